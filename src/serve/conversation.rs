//! One conversation as it is stored, and what can happen to it.

use std::collections::BTreeMap;

use alloy::primitives::{Address, B256, Bytes, U256};
use serde::{Deserialize, Serialize};
use serde_json::Value;
use uuid::Uuid;

use crate::agent::{LastBatch, Note, Response};
use crate::protocol::Sent;
use crate::report::hints;
use crate::types::{
    Call, FollowUp, Payload, RequestId, Timestamp, Untrusted, mask_keys, without_keys_of,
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
    pub messages: Vec<Message>,
    pub events: Vec<Event>,
    /// Where the events of the last turn start.
    pub turn_events: usize,
    pub pending: BTreeMap<u32, Entry>,
    /// What a turn took back. A client may have sent it all the same, and then reports that.
    pub taken_back: BTreeMap<u32, Entry>,
    pub last_number: u32,
    pub last_batch: Vec<u32>,
    pub is_last_batch_signed: bool,
    /// Confirmed transactions: the chain, the callee and the hash.
    pub sent: Vec<(u64, Address, B256)>,
    pub grammar_memory: Value,
    pub model_memory: Value,
    pub turn: Option<Lease>,
}

/// Only the holder may store a turn's result, and only while it is still the conversation's.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Lease {
    pub id: Uuid,
    pub server: Uuid,
}

#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub struct Message {
    pub sender: String,
    pub content: String,
    pub at: Timestamp,
    /// With a tool's name, `content` is its result.
    pub tool: Option<String>,
}

#[derive(Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub enum Event {
    Queued(Vec<u32>),
    ToSign(u32),
    TakenBack(Vec<u32>),
    Error(String),
}

#[derive(Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Entry {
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
        follow_up: Option<FollowUp>,
    },
}

impl Conversation {
    pub fn say(&mut self, sender: &str, content: String) {
        self.messages.push(Message {
            sender: sender.into(),
            content,
            at: Timestamp::now(),
            tool: None,
        });
    }

    pub fn begin_turn(&mut self, message: &str, lease: Lease) {
        self.title
            .get_or_insert_with(|| Untrusted::excerpt(message.trim(), 80).to_string());
        self.say("user", mask_keys(message));
        (self.turn, self.turn_events) = (Some(lease), self.events.len());
    }

    /// Ends the turn with nothing queued. It is never run again: by then its user may have asked anew.
    pub fn abandon_turn(&mut self, cause: &str) {
        if self.turn.take().is_some() {
            self.close_questions();
            self.say("system", cause.into());
            self.events.push(Event::Error(cause.into()));
        }
    }

    pub fn end_turn(&mut self, message: &str, response: &Response, is_model: bool) {
        self.close_questions();
        *(if is_model {
            &mut self.model_memory
        } else {
            &mut self.grammar_memory
        }) = response.memory.clone();
        for note in &response.notes {
            if let Note::Tool { name, result, .. } = note {
                let tool = Some(name.clone());
                self.messages.push(Message {
                    sender: "agent".into(),
                    content: without_keys_of(message, result),
                    at: Timestamp::now(),
                    tool,
                });
            }
        }
        if let Some(error) = &response.failure {
            return self.abandon_turn(&format!("{error}. {}", hints::of(error)));
        }
        self.turn = None;
        self.say("agent", without_keys_of(message, &response.reply));
        let withdrawn: Vec<u32> = response.withdrawn.iter().map(|id| id.0).collect();
        self.taken_back.extend(
            self.pending
                .extract_if(.., |number, _| withdrawn.contains(number)),
        );
        self.events
            .extend((!withdrawn.is_empty()).then_some(Event::TakenBack(withdrawn)));
        let mut numbers = Vec::new();
        for proposal in &response.proposals {
            let content = match proposal.payload.clone() {
                Payload::Call(Call { to, value, data }) => Content::Call { to, value, data },
                Payload::TypedData(document) => Content::TypedData {
                    document,
                    follow_up: proposal.follow_up.clone(),
                },
                Payload::Message(_) | Payload::Delegation { .. } => continue,
            };
            let chain_id = proposal.chain_id;
            let from = proposal.from;
            let label = proposal.description.clone();
            self.last_number += 1;
            self.pending.insert(
                self.last_number,
                Entry {
                    chain_id,
                    from,
                    content,
                    label,
                },
            );
            numbers.push(self.last_number);
        }
        if !numbers.is_empty() {
            let is_call = |number: &u32| {
                self.pending
                    .get(number)
                    .is_some_and(|entry| matches!(entry.content, Content::Call { .. }))
            };
            let (calls, typed): (Vec<u32>, Vec<u32>) = numbers.iter().copied().partition(is_call);
            self.events.extend(
                (!calls.is_empty())
                    .then_some(Event::Queued(calls))
                    .into_iter()
                    .chain(typed.into_iter().map(Event::ToSign)),
            );
            (self.last_batch, self.is_last_batch_signed) = (numbers, false);
        }
    }

    fn close_questions(&mut self) {
        self.grammar_memory = Value::Null;
        self.model_memory.get_mut("offer").map(Value::take);
    }

    /// Drops what a client has signed or rejected, and returns it. A repeated report finds nothing.
    pub fn settle(
        &mut self,
        numbers: &[u32],
        hash: Option<B256>,
        has_succeeded: bool,
    ) -> Vec<Entry> {
        self.is_last_batch_signed |= (hash.is_some() || has_succeeded)
            && numbers
                .iter()
                .any(|number| self.last_batch.contains(number));
        let take = |number| {
            self.pending
                .remove(number)
                .or(self.taken_back.remove(number).filter(|_| hash.is_some()))
        };
        let entries: Vec<Entry> = numbers.iter().filter_map(take).collect();
        self.sent.extend(
            entries
                .iter()
                .filter(|_| has_succeeded)
                .filter_map(|entry| {
                    if let Content::Call { to, .. } = entry.content {
                        Some((entry.chain_id, to, hash?))
                    } else {
                        None
                    }
                }),
        );
        entries
    }

    pub fn last_batch(&self) -> LastBatch {
        let pending: Vec<RequestId> = self
            .last_batch
            .iter()
            .filter(|number| self.pending.contains_key(number))
            .copied()
            .map(RequestId)
            .collect();
        match self.is_last_batch_signed {
            true => LastBatch::Signed,
            false if pending.is_empty() => LastBatch::Gone,
            false => LastBatch::Pending(pending),
        }
    }

    pub fn sent(&self) -> Vec<Sent> {
        self.sent
            .iter()
            .map(|&(chain_id, to, hash)| Sent {
                chain_id,
                to,
                hash,
                ticket: None,
            })
            .collect()
    }
}
