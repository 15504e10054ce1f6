//! The protocol's JSON: what a client says of its wallet, and how a conversation is shown.

use alloy::primitives::Address;
use serde_json::{Map, Value, json};

use super::conversation::{Content, Conversation, Entry, Event, Message};
use super::refusal::{Outcome, Refusal};
use crate::agent::TAKEN_BACK;
use crate::chain::number_in;
use crate::types::{Timestamp, parse_address};

/// All that is taken from a client's `user_state`. Its copy of the queue never is.
#[derive(Clone, Copy, Default)]
pub struct Wallet {
    pub address: Option<Address>,
    pub chain_id: Option<u64>,
    is_disconnected: bool,
}

impl Wallet {
    pub fn read(state: &Value) -> Outcome<Self> {
        let field = |snake: &str, camel: &str| {
            if state[snake].is_null() {
                &state[camel]
            } else {
                &state[snake]
            }
        };
        let is_disconnected = *field("is_connected", "isConnected") == false;
        Ok(Self {
            address: address(&state["address"])?,
            chain_id: chain_id(field("chain_id", "chainId"))?,
            is_disconnected,
        })
    }

    pub fn apply(self, conversation: &mut Conversation) {
        conversation.address = self
            .address
            .or(conversation.address.filter(|_| !self.is_disconnected));
        conversation.chain_id = self.chain_id.or(conversation.chain_id);
    }
}

pub fn address(value: &Value) -> Outcome<Option<Address>> {
    match value {
        Value::Null => Ok(None),
        Value::String(text) if text.is_empty() => Ok(None),
        value => Ok(Some(parse_address(value.as_str().unwrap_or_default())?)),
    }
}

pub fn chain_id(value: &Value) -> Outcome<Option<u64>> {
    let id = || {
        number_in(value)
            .and_then(|id| u64::try_from(id).ok())
            .ok_or_else(|| Refusal::bad("the chain id is not a whole number"))
    };
    (!value.is_null()).then(id).transpose()
}

/// `draft` is the reply so far, of a turn that runs on this server.
pub fn state(conversation: &Conversation, draft: Option<String>) -> Value {
    let mut messages: Vec<Value> = conversation.messages.iter().map(message).collect();
    let drafted = |content| json!({"sender": "agent", "content": content, "timestamp": time(Timestamp::now()), "is_streaming": true});
    messages.extend(draft.filter(|text| !text.is_empty()).map(drafted));
    let is_news = |event: &&Event| match event {
        Event::Queued(numbers) => numbers
            .iter()
            .any(|number| conversation.pending.contains_key(number)),
        Event::ToSign(number) => conversation.pending.contains_key(number),
        Event::TakenBack(numbers) => numbers
            .iter()
            .any(|number| conversation.taken_back.contains_key(number)),
        Event::Error(_) => true,
    };
    let events: Vec<Value> = conversation
        .events
        .iter()
        .skip(conversation.turn_events)
        .filter(is_news)
        .map(event)
        .collect();
    let (calls, typed): (Map<String, Value>, Map<String, Value>) = conversation
        .pending
        .iter()
        .map(|(number, one)| (number.to_string(), entry(one)))
        .partition(|(_, one)| one["typed_data"].is_null());
    json!({
        "messages": messages,
        "system_events": events,
        "title": conversation.title,
        "is_processing": conversation.turn.is_some(),
        "user_state": {
            "address": conversation.address.map(|address| address.to_string()),
            "chain_id": conversation.chain_id,
            "is_connected": conversation.address.is_some(),
            "pending_txs": calls,
            "pending_eip712s": typed,
        },
    })
}

fn time(at: Timestamp) -> String {
    let time = i64::try_from(at.seconds())
        .ok()
        .and_then(|seconds| jiff::Timestamp::from_second(seconds).ok());
    time.unwrap_or_default().to_string()
}

pub fn message(
    Message {
        sender,
        content,
        at,
        tool,
    }: &Message,
) -> Value {
    let said = if tool.is_some() { "" } else { content };
    let result = tool.as_ref().map(|name| [name, content]);
    json!({"sender": sender, "content": said, "timestamp": time(*at), "is_streaming": false, "tool_result": result})
}

pub fn event(event: &Event) -> Value {
    match event {
        Event::Queued(numbers) => {
            json!({"InlineCall": {"type": "wallet_tx_request", "payload": {"tx_ids": numbers}}})
        }
        Event::ToSign(number) => {
            json!({"InlineCall": {"type": "wallet_eip712_request", "payload": {"eip712_id": number}}})
        }
        Event::TakenBack(numbers) => {
            json!({"InlineCall": {"type": TAKEN_BACK, "payload": {"tx_ids": numbers}}})
        }
        Event::Error(text) => json!({"SystemError": text}),
    }
}

fn entry(
    Entry {
        chain_id,
        from,
        content,
        label,
    }: &Entry,
) -> Value {
    let from = from.map(|from| from.to_string());
    match content {
        Content::Call { to, value, data } => {
            json!({"to": to.to_string(), "value": value.to_string(), "data": data, "chain_id": chain_id, "label": label, "from": from})
        }
        Content::TypedData { document, .. } => {
            json!({"typed_data": document, "chain_id": chain_id, "description": label, "from": from})
        }
    }
}

pub fn session(conversation: &Conversation) -> Value {
    json!({"session_id": conversation.id, "title": conversation.title, "is_archived": conversation.is_archived})
}
