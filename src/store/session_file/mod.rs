//! Format 1 of `sessions/session-N.json`, which is the npm client's with fields added.
//!
//! Every name and the order of the fields are fixed by files that exist. Fields that are not known
//! here are written back as they came.

mod backend;
mod pending;
mod signed;
#[cfg(test)]
mod tests;

use std::collections::{BTreeMap, BTreeSet};

use alloy::primitives::{Address, B256};
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};
use uuid::Uuid;

use self::backend::BackendEntry;
use self::signed::SignedTx;
use super::disk::Version;
use super::session::{
    Asked, ClearTextKeys, Conversation, Event, IdempotencyResult, Message, Queue, Queued,
    RetainedFields, Sender, Session, StoredHost,
};
use crate::types::{RequestId, Secret, Timestamp, Untrusted, checksummed};

/// The npm client's fields for its keys.
const PRIVATE_KEY: &str = "privateKey";
const API_KEY: &str = "apiKey";

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct SessionFile {
    #[serde(default)]
    format_version: Version,
    session_id: Uuid,
    #[serde(skip_serializing_if = "Option::is_none")]
    client_id: Option<Uuid>,
    /// The number in the file's name counts, and not this copy of it.
    #[serde(default)]
    local_id: u32,
    #[serde(skip_serializing_if = "Option::is_none")]
    title: Option<Untrusted>,
    #[serde(skip_serializing_if = "Option::is_none")]
    base_url: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    app: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    model: Option<String>,
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    secret_handles: BTreeMap<String, Untrusted>,
    #[serde(default, skip_serializing_if = "BackendEntry::is_empty")]
    backend: BackendEntry,
    #[serde(skip_serializing_if = "Option::is_none")]
    wallet: Option<Address>,
    #[serde(skip_serializing_if = "Option::is_none")]
    #[serde(serialize_with = "checksummed")]
    public_key: Option<Address>,
    #[serde(skip_serializing_if = "Option::is_none")]
    chain_id: Option<u64>,
    /// Each is laid out as a `PendingTx`.
    #[serde(default)]
    pending_txs: Vec<Queued>,
    #[serde(default)]
    signed_txs: Vec<SignedTx>,
    #[serde(default)]
    last_request_id: u32,
    #[serde(default)]
    messages: Vec<MessageEntry>,
    #[serde(default)]
    events: Vec<EventEntry>,
    #[serde(default)]
    named_addresses: BTreeSet<Address>,
    #[serde(default, skip_serializing_if = "BTreeSet::is_empty")]
    relayed: BTreeSet<RequestId>,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    is_relaying: bool,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    last_batch: Vec<RequestId>,
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    keyed: BTreeMap<B256, KeyedEntry>,
    #[serde(default, skip_serializing_if = "Value::is_null")]
    agent_memory: Value,
    #[serde(default, skip_serializing_if = "Value::is_null")]
    model_memory: Value,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    is_memory_relayed: bool,
    #[serde(default, skip_serializing_if = "Asked::is_empty")]
    asked: Asked,
    #[serde(default)]
    created_at: Timestamp,
    #[serde(default)]
    updated_at: Timestamp,
    #[serde(flatten)]
    rest: Map<String, Value>,
}

impl SessionFile {
    /// `number` is the one in the file's name.
    pub fn into_session(mut self, number: u32) -> Session {
        let clear_text_keys = ClearTextKeys {
            private_key: take_key(&mut self.rest, PRIVATE_KEY),
            api_key: take_key(&mut self.rest, API_KEY),
        };
        let host = match self.base_url {
            Some(url) => StoredHost::Remote(Secret::new(url)),
            None => StoredHost::Embedded,
        };
        Session {
            id: self.session_id,
            number,
            title: self.title,
            created_at: self.created_at,
            updated_at: self.updated_at,
            host,
            client_id: self.client_id,
            secret_handles: self.secret_handles,
            backend: self.backend.into(),
            app: self.app,
            model: self.model,
            chain_id: self.chain_id,
            public_key: self.public_key,
            wallet: self.wallet,
            clear_text_keys,
            conversation: Conversation {
                messages: convert_all(self.messages),
                events: convert_all(self.events),
                last_batch: self.last_batch,
                agent_memory: self.agent_memory,
                model_memory: self.model_memory,
                is_memory_relayed: self.is_memory_relayed,
                asked: self.asked,
            },
            queue: Queue {
                pending: self.pending_txs,
                signed: convert_all(self.signed_txs),
                last_id: self.last_request_id,
            },
            named: self.named_addresses,
            relayed: self.relayed,
            is_relaying: self.is_relaying,
            idempotency_results: convert_values(self.keyed),
            retained: RetainedFields(self.rest),
        }
    }
}

impl From<Session> for SessionFile {
    fn from(session: Session) -> Self {
        let mut rest = session.retained.0;
        put_key(&mut rest, API_KEY, session.clear_text_keys.api_key);
        put_key(&mut rest, PRIVATE_KEY, session.clear_text_keys.private_key);
        let base_url = match session.host {
            StoredHost::Remote(url) => Some(url.reveal().to_owned()),
            StoredHost::Embedded => None,
        };
        Self {
            format_version: Version::default(),
            session_id: session.id,
            client_id: session.client_id,
            local_id: session.number,
            title: session.title,
            base_url,
            app: session.app,
            model: session.model,
            secret_handles: session.secret_handles,
            backend: session.backend.into(),
            wallet: session.wallet,
            public_key: session.public_key,
            chain_id: session.chain_id,
            pending_txs: session.queue.pending,
            signed_txs: convert_all(session.queue.signed),
            last_request_id: session.queue.last_id,
            messages: convert_all(session.conversation.messages),
            events: convert_all(session.conversation.events),
            named_addresses: session.named,
            relayed: session.relayed,
            is_relaying: session.is_relaying,
            last_batch: session.conversation.last_batch,
            keyed: convert_values(session.idempotency_results),
            agent_memory: session.conversation.agent_memory,
            model_memory: session.conversation.model_memory,
            is_memory_relayed: session.conversation.is_memory_relayed,
            asked: session.conversation.asked,
            created_at: session.created_at,
            updated_at: session.updated_at,
            rest,
        }
    }
}

/// A value that is not text is no key, and stays among the unknown fields.
fn take_key(fields: &mut Map<String, Value>, name: &str) -> Option<Secret> {
    let key = Secret::new(fields.get(name)?.as_str()?);
    fields.shift_remove(name);
    Some(key)
}

fn put_key(fields: &mut Map<String, Value>, name: &str, key: Option<Secret>) {
    if let Some(key) = key {
        fields.insert(name.to_owned(), key.reveal().into());
    }
}

fn convert_all<A, B: From<A>>(items: Vec<A>) -> Vec<B> {
    items.into_iter().map(B::from).collect()
}

fn convert_values<K: Ord, A, B: From<A>>(map: BTreeMap<K, A>) -> BTreeMap<K, B> {
    map.into_iter()
        .map(|(key, value)| (key, value.into()))
        .collect()
}

/// An entry of `messages`.
#[derive(Serialize, Deserialize)]
struct MessageEntry {
    sender: Sender,
    content: Untrusted,
    timestamp: Timestamp,
}

impl From<MessageEntry> for Message {
    fn from(entry: MessageEntry) -> Self {
        Self {
            sender: entry.sender,
            content: entry.content,
            timestamp: entry.timestamp,
        }
    }
}

impl From<Message> for MessageEntry {
    fn from(message: Message) -> Self {
        Self {
            sender: message.sender,
            content: message.content,
            timestamp: message.timestamp,
        }
    }
}

/// An entry of `events`.
#[derive(Serialize, Deserialize)]
struct EventEntry {
    #[serde(rename = "type")]
    kind: Untrusted,
    ids: Vec<RequestId>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    text: Option<Untrusted>,
    timestamp: Timestamp,
}

impl From<EventEntry> for Event {
    fn from(entry: EventEntry) -> Self {
        Self {
            kind: entry.kind,
            ids: entry.ids,
            text: entry.text,
            timestamp: entry.timestamp,
        }
    }
}

impl From<Event> for EventEntry {
    fn from(event: Event) -> Self {
        Self {
            kind: event.kind,
            ids: event.ids,
            text: event.text,
            timestamp: event.timestamp,
        }
    }
}

/// A value of `keyed`.
#[derive(Serialize, Deserialize)]
struct KeyedEntry {
    reply: String,
    requests: Vec<Queued>,
}

impl From<KeyedEntry> for IdempotencyResult {
    fn from(entry: KeyedEntry) -> Self {
        Self {
            reply: entry.reply,
            requests: entry.requests,
        }
    }
}

impl From<IdempotencyResult> for KeyedEntry {
    fn from(result: IdempotencyResult) -> Self {
        Self {
            reply: result.reply,
            requests: result.requests,
        }
    }
}
