//! A session: one conversation with an agent, and the queue that it fills.
//!
//! These types have no file layout. `store::session_file` converts them to and from format 1.

mod backend;
mod catch_up;
mod conversation;
mod duplicates;
mod error;
mod host;
mod listing;
mod npm;
mod queue;
mod queued;
mod retained;
mod signed;

use std::collections::{BTreeMap, BTreeSet};

use alloy::primitives::{Address, B256};
use uuid::Uuid;

pub use backend::{BackendLog, BackendRequest, Doubt, ToldWallet};
pub use conversation::{Asked, Conversation, Event, Message, Sender};
pub use duplicates::QueueWarning;
pub use error::SessionError;
pub use host::Host;
pub(super) use host::StoredHost;
pub use npm::ClearTextKeys;
pub(super) use queue::Queue;
pub use queued::{BatchStatus, Queued};
pub(super) use retained::{RetainedContent, RetainedFields};
pub use signed::Signed;
pub(super) use signed::SignedDetails;

use crate::types::{Request, RequestId, Result, Timestamp, Untrusted, parse_address};

/// In characters.
const LONGEST_TITLE: usize = 80;

#[derive(Clone, Debug, Default)]
pub struct Session {
    pub id: Uuid,
    /// Zero for a blank session that stands in for none.
    pub number: u32,
    pub title: Option<Untrusted>,
    pub created_at: Timestamp,
    pub updated_at: Timestamp,

    /// Where its agent runs. A session stays with the host that it began on.
    pub(super) host: StoredHost,
    /// What a backend knows this client by.
    pub client_id: Option<Uuid>,
    /// The secrets that the backend holds for this session, by name.
    pub secret_handles: BTreeMap<String, Untrusted>,
    pub backend: BackendLog,

    pub app: Option<String>,
    pub model: Option<String>,
    pub chain_id: Option<u64>,
    /// The address to compose for, where one was given.
    pub public_key: Option<Address>,
    /// The wallet whose key the npm client kept in this session. It signs here in place of the
    /// current one.
    pub wallet: Option<Address>,
    pub clear_text_keys: ClearTextKeys,

    pub conversation: Conversation,
    pub(super) queue: Queue,
    /// The addresses that the user typed here, in a message or as an argument.
    pub named: BTreeSet<Address>,
    /// The requests that came from a program's tool call.
    pub relayed: BTreeSet<RequestId>,
    /// Whether the last input came from a program's tool call.
    pub is_relaying: bool,
    /// By the hash of the idempotency key.
    pub idempotency_results: BTreeMap<B256, IdempotencyResult>,

    pub(super) retained: RetainedFields,
}

/// What a command under an idempotency key gave. It is stored in the same write as its requests.
#[derive(Clone, Debug)]
pub struct IdempotencyResult {
    pub reply: String,
    pub requests: Vec<Queued>,
}

impl IdempotencyResult {
    pub fn new(reply: &str, requests: &[Request]) -> Self {
        Self {
            reply: reply.to_owned(),
            requests: requests.iter().cloned().map(Queued::from).collect(),
        }
    }
}

impl Session {
    pub fn new(number: u32, host: &Host) -> Self {
        let now = Timestamp::now();
        Self {
            id: Uuid::new_v4(),
            client_id: Some(Uuid::new_v4()),
            number,
            host: StoredHost::from(host),
            created_at: now,
            updated_at: now,
            ..Self::default()
        }
    }

    pub fn is_stored(&self) -> bool {
        self.number > 0
    }

    /// Whether its agent is on a backend.
    pub fn is_remote(&self) -> bool {
        self.host != StoredHost::Embedded
    }

    pub fn host(&self) -> Result<Host> {
        let place = format_args!("the backend of session-{}", self.number);
        self.host.parse().map_err(|error| error.within(place))
    }

    pub fn is_on(&self, host: &Host) -> bool {
        self.host().is_ok_and(|own| own == *host)
    }

    /// Moves to another host, unless the session has begun on its own. Returns whether it moved.
    pub fn move_if_unused(&mut self, host: &Host) -> bool {
        if self.has_begun() {
            return false;
        }
        self.host = StoredHost::from(host);
        self.app = None;
        self.model = None;
        self.backend = BackendLog::default();
        true
    }

    /// Whether anything has happened in it, here or in another client.
    fn has_begun(&self) -> bool {
        !self.conversation.messages.is_empty()
            || self.queue.last_id != 0
            || !self.secret_handles.is_empty()
            || !self.clear_text_keys.is_empty()
            || !self.retained.is_empty()
    }

    pub fn messages(&self) -> &[Message] {
        &self.conversation.messages
    }

    pub fn events(&self) -> &[Event] {
        &self.conversation.events
    }

    /// Adds to the conversation. The user's first message becomes the title.
    pub fn say(&mut self, sender: Sender, text: &str) {
        if sender == Sender::User && self.title.is_none() {
            self.title = Some(Untrusted::excerpt(text.trim(), LONGEST_TITLE));
        }
        self.conversation.add_message(sender, text);
    }

    /// `text` is what the user typed.
    pub fn name_addresses_in(&mut self, text: &str) {
        self.named.extend(Self::addresses_in(text));
    }

    pub fn addresses_in(text: &str) -> impl Iterator<Item = Address> {
        let words = text.split(|c: char| !c.is_ascii_alphanumeric());
        words.filter_map(|word| parse_address(word).ok())
    }
}
