//! Agents turn a message into a reply and into calls to queue. None of them is trusted, or
//! sees a key.

mod embedded;
mod escape;
mod grammar;
mod help;
mod intent;
mod model;
mod remote;
mod steps;

use std::collections::BTreeMap;
use std::time::Duration;

use alloy::primitives::Address;
use async_trait::async_trait;
use serde_json::Value;

pub use embedded::Embedded;
pub use intent::{IntentReader, Thread};
pub use model::{Choice, Model, ModelError, Note, Provider};
pub use remote::{Backend, BackendError, Event, Line, Remote, TAKEN_BACK, User};

use crate::protocol::Sent;
use crate::types::{
    Error, Intent, Listing, Progress, Proposal, RequestId, Result, SecretSource, Untrusted,
};

pub const BUILTIN_MODEL: &str = "builtin";

pub struct Turn<'a> {
    pub message: &'a str,
    /// The address to compose for.
    pub account: Option<Address>,
    /// The chain that the flags, the session or the config name.
    pub chain_id: Option<u64>,
    /// Whether that chain was given with this very message, which then may not name another.
    pub chain_is_fixed: bool,
    /// By their names in lower case.
    pub contacts: &'a BTreeMap<String, Address>,
    /// What the agent asked to have kept at the end of its last turn.
    pub memory: Value,
    pub last_batch: LastBatch,
    /// The session's confirmed transactions, the oldest first.
    pub sent: &'a [Sent],
    /// What the account did last in any conversation, in words, the oldest first.
    pub recent: &'a [String],
    pub secrets: &'a dyn SecretSource,
    pub progress: &'a dyn Progress,
}

/// What became of the requests that the agent queued last.
pub enum LastBatch {
    Pending(Vec<RequestId>),
    /// One of them at least.
    Signed,
    Gone,
}

#[derive(Debug, Default)]
pub struct Response {
    pub reply: String,
    /// New requests, for the session to number.
    pub proposals: Vec<Proposal>,
    /// What the user asked of the proposals. Only our own grammar says.
    pub intent: Option<Intent>,
    /// The whole queue of an agent that numbers requests itself, also those seen before.
    pub listing: Listing,
    /// Requests of the last batch that the user took back.
    pub withdrawn: Vec<RequestId>,
    /// Addresses that the user gave by an ENS name or picked from a list.
    pub named: Vec<Address>,
    pub title: Option<Untrusted>,
    /// The user stopped the turn, and this is how far it got.
    pub is_interrupted: bool,
    pub memory: Value,
    /// What happened on the way, for the log.
    pub notes: Vec<Note>,
    /// Why the turn ended early. It then queues nothing, but its notes are kept.
    pub failure: Option<Error>,
}

#[async_trait]
pub trait Agent: Send + Sync {
    async fn respond(&self, turn: Turn<'_>) -> Result<Response>;
}

/// The work's outcome, or `None` if the user interrupts it first.
pub async fn unless_interrupted<T>(
    progress: &dyn Progress,
    work: impl Future<Output = T>,
) -> Option<T> {
    let interruption = async {
        while !progress.is_interrupted() {
            tokio::time::sleep(Duration::from_millis(25)).await;
        }
    };
    tokio::select! {
        biased;
        () = interruption => None,
        outcome = work => Some(outcome),
    }
}
