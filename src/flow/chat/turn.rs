//! What a turn is, whichever kind of agent takes it.

use alloy::primitives::Address;
use serde_json::Value;

use crate::agent::{Agent, Backend, Choice, LastBatch, Response, Turn, User};
use crate::chain::ens;
use crate::flow::Task;
use crate::flow::provenance::Heard;
use crate::protocol::Sent;
use crate::store::{Session, Signed, Status};
use crate::types::{Delivery, Error, Result};

/// The most ENS names that are resolved for one message.
const MOST_NAMES: usize = 10;

pub enum AgentKind {
    Grammar,
    Model(Choice),
    Remote(Box<Backend>),
}

impl AgentKind {
    pub fn is_remote(&self) -> bool {
        matches!(self, Self::Remote(_))
    }

    pub fn name(&self) -> &'static str {
        match self {
            Self::Grammar => "grammar",
            Self::Model(_) => "model",
            Self::Remote(_) => "backend",
        }
    }
}

pub struct FinishedTurn {
    pub response: Response,
    /// The account and the chain that the agent was told.
    pub user: User,
    /// What was asked of a backend or a model. The grammar's response has its own intent.
    pub heard: Option<Heard>,
}

/// Why a turn gave no response. The variant decides whether an idempotency key is freed.
#[derive(Debug)]
pub enum TurnError {
    NothingQueued(Error),
    /// The message may have reached the backend, which queues by itself.
    BackendMayHaveQueued(Error),
}

impl TurnError {
    /// For the failure of the exchange that carries the message to a backend, and for no other.
    pub fn of_message_to_backend(error: Error) -> Self {
        match error.delivery {
            Delivery::NotDelivered => Self::NothingQueued(error),
            Delivery::Unknown => Self::BackendMayHaveQueued(error),
        }
    }
}

/// Whatever else may have been delivered, to a node, an API or a backend, was not the message.
impl From<Error> for TurnError {
    fn from(error: Error) -> Self {
        Self::NothingQueued(error)
    }
}

/// What an agent is given beside what the session says.
pub struct TurnInput<'a> {
    pub message: &'a str,
    pub user: User,
    pub memory: Value,
    /// The account's last transactions, in words.
    pub recent: &'a [String],
}

pub async fn respond(
    task: &Task,
    session: &Session,
    agent: &dyn Agent,
    input: TurnInput<'_>,
) -> Result<FinishedTurn> {
    let user = input.user;
    let contacts = task.contacts()?;
    let sent: Vec<Sent> = session.signed().iter().filter_map(confirmed_call).collect();
    let turn = Turn {
        message: input.message,
        account: user.address,
        chain_id: user.chain_id,
        chain_is_fixed: task.settings.chain_is_flag,
        contacts: &contacts.by_name,
        memory: input.memory,
        last_batch: last_batch(session),
        sent: &sent,
        recent: input.recent,
        secrets: task,
        progress: &*task.terminal,
    };
    let response = agent.respond(turn).await?;
    Ok(FinishedTurn {
        response,
        user,
        heard: None,
    })
}

fn confirmed_call(record: &Signed) -> Option<Sent> {
    if record.status != Status::Confirmed {
        return None;
    }
    Some(Sent {
        chain_id: record.chain_id?,
        to: record.to?,
        hash: record.tx_hash?,
        ticket: record.ticket.clone(),
    })
}

fn last_batch(session: &Session) -> LastBatch {
    let mut pending = Vec::new();
    let mut has_pending_route = false;
    let mut has_signed = false;
    for &id in &session.conversation.last_batch {
        has_signed |= session.signed_as(id).is_some();
        if let Ok(request) = session.request(id) {
            has_pending_route |= request.route().is_some();
            pending.push(id);
        }
    }
    // A route whose approval alone was signed has moved nothing, and another can take its place.
    if has_signed && !has_pending_route {
        LastBatch::Signed
    } else if pending.is_empty() {
        LastBatch::Gone
    } else {
        LastBatch::Pending(pending)
    }
}

/// What a message and its options leave in the session, whatever the reply is.
pub fn remember_input(task: &Task, session: &mut Session, message: &str) -> Result<()> {
    if !task.settings.is_relayed {
        session.name_addresses_in(message);
    }
    if let Some(app) = &task.settings.app {
        session.app = Some(app.clone());
    }
    task.remember_options(session)
}

/// A backend's or a model's word for what a name stands for does not count, so the ENS names in a
/// message are resolved here.
pub async fn resolve_names(task: &Task, message: &str, chain_id: Option<u64>) -> Vec<Address> {
    let names = message
        .split(|c: char| c.is_whitespace() || ",;:!?()\"'".contains(c))
        .map(|word| word.trim_end_matches('.'))
        .filter(|word| word.to_lowercase().ends_with(".eth"));
    let mut addresses = Vec::new();
    for name in names.take(MOST_NAMES) {
        match resolve_name(task, name, chain_id).await {
            Ok(address) => addresses.push(address),
            Err(error) => task
                .terminal
                .warn(&format!("A name was not resolved here: {error}")),
        }
    }
    addresses
}

async fn resolve_name(task: &Task, name: &str, chain_id: Option<u64>) -> Result<Address> {
    let networks = task.networks()?;
    let node = networks.node_or_default(chain_id).await?;
    ens::resolve(networks, &node, &name.parse()?).await
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::types::Code;

    #[test]
    fn only_the_message_to_a_backend_can_have_queued() {
        let refused = Error::new(Code::Unreachable, "no answer", "Try again.");
        let lost = refused.clone().with_delivery(Delivery::Unknown);
        let may_have_queued = |error| matches!(error, TurnError::BackendMayHaveQueued(_));

        assert!(may_have_queued(TurnError::of_message_to_backend(
            lost.clone()
        )));
        assert!(!may_have_queued(TurnError::of_message_to_backend(refused)));
        assert!(!may_have_queued(TurnError::from(lost)));
    }
}
