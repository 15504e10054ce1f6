//! The protocol's JSON: what a client says of its wallet, and how a conversation is shown.

use alloy::primitives::Address;
use serde_json::{Map, Value, json};

use super::conversation::{ChatMessage, Content, Conversation, QueuedRequest, SystemEvent};
use super::reply::{HttpError, HttpResult};
use crate::agent::TAKEN_BACK;
use crate::chain::number_in;
use crate::types::{Timestamp, field_in_either_case, parse_address};

/// All that is taken from a client's `user_state`. Its copy of the queue never is.
#[derive(Clone, Copy)]
pub struct ClientWallet {
    pub address: Option<Address>,
    chain_id: Option<u64>,
    is_disconnected: bool,
}

impl ClientWallet {
    pub fn read(state: &Value) -> HttpResult<Self> {
        let is_connected = field_in_either_case(state, "is_connected", "isConnected");
        Ok(Self {
            address: read_address(&state["address"])?,
            chain_id: read_chain_id(field_in_either_case(state, "chain_id", "chainId"))?,
            is_disconnected: *is_connected == false,
        })
    }

    /// What the client leaves out stays as it was.
    pub fn apply(self, conversation: &mut Conversation) {
        if self.address.is_some() || self.is_disconnected {
            conversation.address = self.address;
        }
        if self.chain_id.is_some() {
            conversation.chain_id = self.chain_id;
        }
    }
}

/// `None` for null and for an empty string.
pub fn read_address(value: &Value) -> HttpResult<Option<Address>> {
    if value.is_null() || *value == "" {
        return Ok(None);
    }
    let address = parse_address(value.as_str().unwrap_or_default())?;
    Ok(Some(address))
}

pub fn read_chain_id(value: &Value) -> HttpResult<Option<u64>> {
    if value.is_null() {
        return Ok(None);
    }
    match number_in(value).map(u64::try_from) {
        Some(Ok(id)) => Ok(Some(id)),
        _ => Err(HttpError::bad_request("the chain id is not a whole number")),
    }
}

/// `draft` is the reply so far, of a turn that runs on this server.
pub fn state(conversation: &Conversation, draft: Option<String>) -> Value {
    let mut messages: Vec<Value> = conversation.messages.iter().map(message).collect();
    if let Some(draft) = draft
        && !draft.is_empty()
    {
        messages.push(json!({
            "sender": "agent",
            "content": draft,
            "timestamp": time(Timestamp::now()),
            "is_streaming": true,
        }));
    }
    let of_last_turn = conversation.events.iter().skip(conversation.turn_events);
    let events: Vec<Value> = of_last_turn
        .filter(|event| still_matters(conversation, event))
        .map(event)
        .collect();
    json!({
        "messages": messages,
        "system_events": events,
        "title": conversation.title,
        "is_processing": conversation.turn.is_some(),
        "user_state": user_state(conversation),
    })
}

/// An event about requests stops mattering once all of them are settled.
fn still_matters(conversation: &Conversation, event: &SystemEvent) -> bool {
    let is_pending = |number: &u32| conversation.pending.contains_key(number);
    let is_taken_back = |number: &u32| conversation.taken_back.contains_key(number);
    match event {
        SystemEvent::Queued(numbers) => numbers.iter().any(is_pending),
        SystemEvent::ToSign(number) => is_pending(number),
        SystemEvent::TakenBack(numbers) => numbers.iter().any(is_taken_back),
        SystemEvent::Error(_) => true,
    }
}

fn user_state(conversation: &Conversation) -> Value {
    let mut calls = Map::new();
    let mut documents = Map::new();
    for (number, request) in &conversation.pending {
        let queue = match request.content {
            Content::Call { .. } => &mut calls,
            Content::TypedData { .. } => &mut documents,
        };
        queue.insert(number.to_string(), queued_request(request));
    }
    json!({
        "address": conversation.address.map(|address| address.to_string()),
        "chain_id": conversation.chain_id,
        "is_connected": conversation.address.is_some(),
        "pending_txs": calls,
        "pending_eip712s": documents,
    })
}

fn queued_request(request: &QueuedRequest) -> Value {
    let from = request.from.map(|from| from.to_string());
    match &request.content {
        Content::Call { to, value, data } => json!({
            "to": to.to_string(),
            "value": value.to_string(),
            "data": data,
            "chain_id": request.chain_id,
            "label": request.label,
            "from": from,
        }),
        Content::TypedData { document, .. } => json!({
            "typed_data": document,
            "chain_id": request.chain_id,
            "description": request.label,
            "from": from,
        }),
    }
}

pub fn message(message: &ChatMessage) -> Value {
    let tool_result = message.tool.as_ref().map(|name| [name, &message.content]);
    let content = match tool_result {
        Some(_) => "",
        None => &message.content,
    };
    json!({
        "sender": message.sender,
        "content": content,
        "timestamp": time(message.at),
        "is_streaming": false,
        "tool_result": tool_result,
    })
}

pub fn event(event: &SystemEvent) -> Value {
    match event {
        SystemEvent::Queued(numbers) => {
            inline_call("wallet_tx_request", json!({"tx_ids": numbers}))
        }
        SystemEvent::ToSign(number) => {
            inline_call("wallet_eip712_request", json!({"eip712_id": number}))
        }
        SystemEvent::TakenBack(numbers) => inline_call(TAKEN_BACK, json!({"tx_ids": numbers})),
        SystemEvent::Error(text) => json!({"SystemError": text}),
    }
}

fn inline_call(kind: &str, payload: Value) -> Value {
    json!({"InlineCall": {"type": kind, "payload": payload}})
}

/// In RFC 3339.
fn time(at: Timestamp) -> String {
    at.on_calendar().unwrap_or_default().to_string()
}
