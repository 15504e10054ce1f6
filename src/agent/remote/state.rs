//! A backend's state, read leniently: any field may be missing or null, and one bad entry hides no other.

use alloy::hex;
use serde_json::Value;

use super::Backend;
use crate::chain::number_in;
use crate::decode::TypedData;
use crate::types::{
    Call, Error, Listing, MAX_BATCH, Payload, Proposal, Result, Untrusted, parse_address,
    parse_uint, require_shallow,
};

/// The event by which `aomi serve` says that a turn took requests back. The protocol has none for that.
pub const TAKEN_BACK: &str = "wallet_tx_withdrawn";
/// Above this a key would leave no ids for the session's own requests.
const MAX_KEY: u32 = 1_000_000_000;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Line {
    User(String),
    Agent(String),
    System(String),
    Tool { name: String, result: String },
}

#[derive(Debug, Default)]
pub struct State {
    pub lines: Vec<Line>,
    pub events: Vec<Event>,
    pub title: Option<Untrusted>,
    pub is_processing: bool,
    pub listing: Listing,
    /// What was wrong with each entry that is not in `listing`.
    pub malformed: Vec<String>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Event {
    pub kind: Untrusted,
    pub text: Untrusted,
}

/// A field under its name in snake case or in camel case.
fn field<'v>(holder: &'v Value, snake: &str, camel: &str) -> &'v Value {
    if holder[snake].is_null() {
        &holder[camel]
    } else {
        &holder[snake]
    }
}

fn items(list: &Value) -> impl Iterator<Item = &Value> {
    list.as_array().into_iter().flatten()
}

impl State {
    /// `chain_id` is the session's, for entries that name none. The reply's own wallet and chain are never read.
    pub fn read(backend: &Backend, reply: &Value, chain_id: Option<u64>) -> Result<Self> {
        if !reply.is_object() {
            return Err(backend.unusable(
                "its reply is not a session's state",
                "Check that the URL is that of a backend.",
            ));
        }
        if let Some(words) = reply["error"]
            .as_str()
            .filter(|_| reply["messages"].is_null())
        {
            let cause = format!(
                "it answered with the error \"{}\"",
                backend.quote(words, 200)
            );
            return Err(backend.unusable(&cause, "Try again later, or ask its operator."));
        }
        let mut state = Self {
            lines: items(&reply["messages"])
                .flat_map(|message| lines(backend, message))
                .collect(),
            events: Event::list(backend, field(reply, "system_events", "systemEvents")),
            title: reply["title"]
                .as_str()
                .filter(|title| !title.is_empty())
                .map(|title| backend.quote(title, 80)),
            is_processing: *field(reply, "is_processing", "isProcessing") == true,
            ..Self::default()
        };
        let user_state = field(reply, "user_state", "userState");
        let queues = [
            (field(user_state, "pending_txs", "pendingTxs"), false),
            (field(user_state, "pending_eip712s", "pendingEip712s"), true),
        ];
        for (queue, is_typed) in queues {
            if !queue.is_null() && !queue.is_object() && items(queue).next().is_some() {
                state
                    .malformed
                    .push("its queue is not a map of numbers to requests".into());
            }
            for (key, entry) in queue.as_object().into_iter().flatten() {
                let number = parse_uint(key)
                    .and_then(|number| u32::try_from(number).ok())
                    .filter(|number| (1..=MAX_KEY).contains(number));
                match (number, proposal(backend, entry, is_typed, chain_id)) {
                    _ if state.listing.requests.len() >= MAX_BATCH => state.malformed.push(
                        format!("it lists more than the limit of {MAX_BATCH} requests"),
                    ),
                    (Some(number), Ok(proposal)) => state.listing.requests.push((number, proposal)),
                    (Some(number), Err(error)) => state.malformed.push(format!(
                        "its request {number} (tx-{number}): {}",
                        backend.scrub(&error.message)
                    )),
                    (None, _) => state.malformed.push(format!(
                        "\"{}\" is not a request's number",
                        backend.quote(key, 40)
                    )),
                }
            }
        }
        state.listing.requests.sort_by_key(|(number, _)| *number);
        state.listing.is_whole = user_state.is_object() && state.malformed.is_empty();
        state.malformed.dedup();
        let calls =
            items(field(reply, "system_events", "systemEvents")).map(|event| &event["InlineCall"]);
        let numbers = calls
            .filter(|call| call["type"] == TAKEN_BACK)
            .flat_map(|call| items(&call["payload"]["tx_ids"]));
        state.listing.taken_back = numbers
            .filter_map(|number| number.as_u64()?.try_into().ok())
            .take(MAX_BATCH)
            .collect();
        Ok(state)
    }
}

impl Event {
    pub fn list(backend: &Backend, events: &Value) -> Vec<Self> {
        let event = |item: &Value| {
            let (kind, text) = match item.as_object()?.iter().next()? {
                (name, call) if name == "InlineCall" => {
                    (call["type"].as_str()?, call["payload"].to_string())
                }
                (name, text) => (name.as_str(), text.as_str()?.to_owned()),
            };
            Some(Self {
                kind: backend.quote(kind, 60),
                text: backend.quote(&text, 500),
            })
        };
        items(events).filter_map(event).take(MAX_BATCH).collect()
    }
}

fn lines(backend: &Backend, message: &Value) -> impl Iterator<Item = Line> + use<> {
    let text = |value: &Value| backend.scrub(value.as_str().unwrap_or_default());
    let tool = match field(message, "tool_result", "toolResult")
        .as_array()
        .map(Vec::as_slice)
    {
        Some([name, result]) => Some(Line::Tool {
            name: text(name),
            result: text(result),
        }),
        _ => None,
    };
    let content = text(&message["content"]);
    let said = message["sender"]
        .as_str()
        .filter(|_| tool.is_none() || !content.is_empty())
        .map(|sender| match sender {
            "user" => Line::User(content),
            "agent" | "assistant" => Line::Agent(content),
            _ => Line::System(content),
        });
    tool.into_iter().chain(said)
}

fn proposal(
    backend: &Backend,
    entry: &Value,
    is_typed: bool,
    default_chain: Option<u64>,
) -> Result<Proposal> {
    let invalid = |what: &str| Error::input(format!("it has no valid {what}"), "");
    let address = |name: &str| parse_address(entry[name].as_str().ok_or_else(|| invalid(name))?);
    let payload = if is_typed {
        let document = match field(entry, "typed_data", "typedData") {
            Value::String(text) => serde_json::from_str(text).map_err(|_| invalid("typed_data"))?,
            document => document.clone(),
        };
        require_shallow(&document, "its typed data")?;
        TypedData::parse(&document)?;
        Payload::TypedData(document)
    } else {
        let data = if entry["data"].is_null() {
            Some("")
        } else {
            entry["data"].as_str()
        };
        Payload::Call(Call {
            to: address("to")?,
            value: if entry["value"].is_null() {
                Default::default()
            } else {
                number_in(&entry["value"]).ok_or_else(|| invalid("value"))?
            },
            data: data
                .and_then(|text| hex::decode(text).ok())
                .ok_or_else(|| invalid("data"))?
                .into(),
        })
    };
    let chain_id = match field(entry, "chain_id", "chainId") {
        Value::Null => default_chain,
        given => number_in(given)
            .and_then(|id| u64::try_from(id).ok())
            .filter(|id| *id > 0),
    };
    let from = if entry["from"].is_null() {
        None
    } else {
        Some(address("from")?)
    };
    let label = entry["label"]
        .as_str()
        .or(entry["description"].as_str())
        .unwrap_or("(no description)");
    Ok(Proposal::new(
        chain_id.ok_or_else(|| invalid("chain_id"))?,
        from,
        payload,
        backend.quote(label, 300),
    ))
}
