//! One conversation as it is stored, and what can happen to it.

use std::collections::BTreeMap;

use alloy::primitives::{Address, B256, Bytes, U256, keccak256};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use uuid::Uuid;

use crate::agent::{LastBatch, Note, Response};
use crate::protocol::Sent;
use crate::report::hints;
use crate::types::{
    Call, Error, FollowUp, Payload, Proposal, RequestId, Timestamp, Untrusted, mask_keys,
    without_keys_of,
};

#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct Conversation {
    pub id: Uuid,
    /// The hash of the API key that began it. Empty on a server without keys.
    pub owner: String,
    pub client_id: Option<Uuid>,
    pub address: Option<Address>,
    pub chain_id: Option<u64>,
    pub model: Option<String>,
    pub title: Option<String>,
    pub is_archived: bool,
    pub messages: Vec<ChatMessage>,
    pub events: Vec<SystemEvent>,
    /// Where the events of the last turn start.
    pub turn_events: usize,
    pub pending: BTreeMap<u32, QueuedRequest>,
    /// What a turn took back. A client may have sent it all the same, and then reports that.
    pub taken_back: BTreeMap<u32, QueuedRequest>,
    pub last_number: u32,
    pub last_batch: Vec<u32>,
    pub is_last_batch_signed: bool,
    /// Confirmed transactions: the chain, the callee and the hash.
    pub sent: Vec<(u64, Address, B256)>,
    pub grammar_memory: Value,
    pub model_memory: Value,
    pub turn: Option<Lease>,
}

/// A server's claim on a conversation, for one turn.
///
/// Only the holder may store a turn's result, and only while it is still the conversation's.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Lease {
    pub id: Uuid,
    pub server: Uuid,
}

#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub struct ChatMessage {
    pub sender: String,
    pub content: String,
    pub at: Timestamp,
    /// With a tool's name, `content` is its result.
    pub tool: Option<String>,
}

#[derive(Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub enum SystemEvent {
    Queued(Vec<u32>),
    ToSign(u32),
    TakenBack(Vec<u32>),
    Error(String),
}

#[derive(Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct QueuedRequest {
    pub chain_id: u64,
    pub from: Option<Address>,
    pub content: Content,
    pub label: Untrusted,
}

#[derive(Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub enum Content {
    Call {
        to: Address,
        value: U256,
        data: Bytes,
    },
    /// The client signs it, and the server does what follows.
    TypedData {
        document: Value,
        #[serde(rename = "sequel")]
        follow_up: Option<FollowUp>,
    },
}

/// What a client reports of requests that it was given.
pub struct Settlement<'a> {
    pub numbers: &'a [u32],
    /// Of the transaction, if one was sent.
    pub hash: Option<B256>,
    pub has_succeeded: bool,
}

/// Enough to follow one conversation through the log. Its id would open it.
pub fn session_tag(id: Uuid) -> String {
    alloy::hex::encode(&keccak256(id)[..4])
}

impl Conversation {
    pub fn say(&mut self, sender: &str, content: String) {
        self.messages.push(ChatMessage {
            sender: sender.into(),
            content,
            at: Timestamp::now(),
            tool: None,
        });
    }

    /// Whether the turn with this lease is still the conversation's.
    pub fn is_leased_as(&self, lease_id: Uuid) -> bool {
        self.turn.is_some_and(|lease| lease.id == lease_id)
    }

    pub fn begin_turn(&mut self, message: &str, lease: Lease) {
        if self.title.is_none() {
            self.title = Some(Untrusted::excerpt(message.trim(), 80).to_string());
        }
        self.say("user", mask_keys(message));
        self.turn = Some(lease);
        self.turn_events = self.events.len();
    }

    /// Ends the turn with nothing queued. It is never run again: by then its user may have asked
    /// anew.
    pub fn abandon_turn(&mut self, cause: &str) {
        if self.turn.take().is_none() {
            return;
        }
        self.forget_open_questions();
        self.say("system", cause.into());
        self.events.push(SystemEvent::Error(cause.into()));
    }

    pub fn fail_turn(&mut self, error: &Error) {
        self.abandon_turn(&format!("{error}. {}", hints::of(error)));
    }

    pub fn end_turn(&mut self, message: &str, response: &Response, is_model: bool) {
        self.forget_open_questions();
        if is_model {
            self.model_memory = response.memory.clone();
        } else {
            self.grammar_memory = response.memory.clone();
        }
        self.record_tool_results(message, &response.notes);
        if let Some(error) = &response.failure {
            self.fail_turn(error);
            return;
        }
        self.turn = None;
        self.say("agent", without_keys_of(message, &response.reply));
        self.take_back(&response.withdrawn);
        self.queue(&response.proposals);
    }

    /// A later "yes" must not answer a question from before this turn.
    fn forget_open_questions(&mut self) {
        self.grammar_memory = Value::Null;
        if let Some(offer) = self.model_memory.get_mut("offer") {
            *offer = Value::Null;
        }
    }

    fn record_tool_results(&mut self, message: &str, notes: &[Note]) {
        for note in notes {
            if let Note::Tool { name, result, .. } = note {
                self.messages.push(ChatMessage {
                    sender: "agent".into(),
                    content: without_keys_of(message, result),
                    at: Timestamp::now(),
                    tool: Some(name.clone()),
                });
            }
        }
    }

    fn take_back(&mut self, ids: &[RequestId]) {
        if ids.is_empty() {
            return;
        }
        let numbers: Vec<u32> = ids.iter().map(|id| id.0).collect();
        for number in &numbers {
            if let Some(request) = self.pending.remove(number) {
                self.taken_back.insert(*number, request);
            }
        }
        self.events.push(SystemEvent::TakenBack(numbers));
    }

    /// Numbers the proposals. If there are any, they become the last batch.
    fn queue(&mut self, proposals: &[Proposal]) {
        let mut batch = Vec::new();
        let mut calls = Vec::new();
        let mut documents = Vec::new();
        for request in proposals.iter().filter_map(QueuedRequest::of) {
            self.last_number += 1;
            let number = self.last_number;
            match request.content {
                Content::Call { .. } => calls.push(number),
                Content::TypedData { .. } => documents.push(number),
            }
            batch.push(number);
            self.pending.insert(number, request);
        }
        if !calls.is_empty() {
            self.events.push(SystemEvent::Queued(calls));
        }
        for number in documents {
            self.events.push(SystemEvent::ToSign(number));
        }
        if !batch.is_empty() {
            self.last_batch = batch;
            self.is_last_batch_signed = false;
        }
    }

    /// Drops what a client has signed or rejected, and returns it. A repeated report finds nothing.
    pub fn settle(&mut self, settlement: &Settlement<'_>) -> Vec<QueuedRequest> {
        let was_sent = settlement.hash.is_some();
        let was_signed = was_sent || settlement.has_succeeded;
        let mut settled = Vec::new();
        for number in settlement.numbers {
            if was_signed && self.last_batch.contains(number) {
                self.is_last_batch_signed = true;
            }
            let pending = self.pending.remove(number);
            let taken_back = self.taken_back.remove(number);
            match (pending, taken_back) {
                (Some(request), _) => settled.push(request),
                (None, Some(request)) if was_sent => settled.push(request),
                _ => {}
            }
        }
        if let Some(hash) = settlement.hash
            && settlement.has_succeeded
        {
            self.record_confirmed(&settled, hash);
        }
        settled
    }

    fn record_confirmed(&mut self, requests: &[QueuedRequest], hash: B256) {
        for request in requests {
            if let Content::Call { to, .. } = request.content {
                self.sent.push((request.chain_id, to, hash));
            }
        }
    }

    pub fn last_batch(&self) -> LastBatch {
        if self.is_last_batch_signed {
            return LastBatch::Signed;
        }
        let pending: Vec<RequestId> = self
            .last_batch
            .iter()
            .filter(|number| self.pending.contains_key(number))
            .map(|number| RequestId(*number))
            .collect();
        if pending.is_empty() {
            LastBatch::Gone
        } else {
            LastBatch::Pending(pending)
        }
    }

    pub fn sent(&self) -> Vec<Sent> {
        let mut sent = Vec::new();
        for &(chain_id, to, hash) in &self.sent {
            sent.push(Sent {
                chain_id,
                to,
                hash,
                ticket: None,
            });
        }
        sent
    }

    /// What a list of sessions shows of it.
    pub fn summary(&self) -> Value {
        json!({"session_id": self.id, "title": self.title, "is_archived": self.is_archived})
    }
}

impl QueuedRequest {
    /// `None` for what the protocol cannot carry.
    fn of(proposal: &Proposal) -> Option<Self> {
        let content = match proposal.payload.clone() {
            Payload::Call(Call { to, value, data }) => Content::Call { to, value, data },
            Payload::TypedData(document) => Content::TypedData {
                document,
                follow_up: proposal.follow_up.clone(),
            },
            Payload::Message(_) | Payload::Delegation { .. } => return None,
        };
        Some(Self {
            chain_id: proposal.chain_id,
            from: proposal.from,
            content,
            label: proposal.description.clone(),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn stored_content_is_read_and_written_back_unchanged() {
        let to = format!("0x{}", "22".repeat(20));
        let post_order = json!({"postOrder": {"appData": "{}"}});
        for stored in [
            json!({"call": {"to": to, "value": "0x1", "data": "0x1234"}}),
            json!({"typedData": {"document": {}, "sequel": post_order}}),
            json!({"typedData": {"document": {}, "sequel": "cancelOrders"}}),
            json!({"typedData": {"document": {}, "sequel": null}}),
        ] {
            let content = Content::deserialize(&stored).unwrap();
            assert_eq!(json!(content), stored);
        }
    }
}
