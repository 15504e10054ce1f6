//! The requests that a backend lists. One bad entry hides no other.

use alloy::hex;
use alloy::primitives::{Address, Bytes, U256};
use serde_json::Value;

use super::client::Backend;
use crate::chain::number_in;
use crate::decode::TypedData;
use crate::types::{
    Call, Error, MAX_BATCH, Payload, Proposal, Result, field_in_either_case, parse_address,
    parse_uint, require_shallow,
};

/// A higher number would leave no ids for the session's own requests.
const MAX_NUMBER: u32 = 1_000_000_000;

type ReadPayload = fn(&Value) -> Result<Payload>;

pub struct ListedQueue {
    /// In the order of their numbers.
    pub requests: Vec<(u32, Proposal)>,
    /// What was wrong with each entry that is not in `requests`.
    pub malformed: Vec<String>,
}

impl ListedQueue {
    /// `chain_id` is the session's, for entries that name none.
    pub fn read(backend: &Backend, user_state: &Value, chain_id: Option<u64>) -> Self {
        let mut queue = Self {
            requests: Vec::new(),
            malformed: Vec::new(),
        };
        let calls = field_in_either_case(user_state, "pending_txs", "pendingTxs");
        queue.add_entries(backend, calls, read_call, chain_id);
        let documents = field_in_either_case(user_state, "pending_eip712s", "pendingEip712s");
        queue.add_entries(backend, documents, read_typed_data, chain_id);
        queue.requests.sort_by_key(|(number, _)| *number);
        queue.malformed.dedup();
        queue
    }

    fn add_entries(
        &mut self,
        backend: &Backend,
        entries: &Value,
        read_payload: ReadPayload,
        chain_id: Option<u64>,
    ) {
        if entries.as_array().is_some_and(|list| !list.is_empty()) {
            let problem = "its queue is not a map of numbers to requests";
            self.malformed.push(problem.into());
        }
        for (key, entry) in entries.as_object().into_iter().flatten() {
            if self.requests.len() >= MAX_BATCH {
                let problem = format!("it lists more than the limit of {MAX_BATCH} requests");
                self.malformed.push(problem);
                return;
            }
            let Some(number) = request_number(key) else {
                let key = backend.quote(key, 40);
                let problem = format!("\"{key}\" is not a request's number");
                self.malformed.push(problem);
                continue;
            };
            match read_proposal(backend, entry, read_payload, chain_id) {
                Ok(proposal) => self.requests.push((number, proposal)),
                Err(error) => {
                    let reason = backend.scrub(&error.message);
                    let problem = format!("its request {number} (tx-{number}): {reason}");
                    self.malformed.push(problem);
                }
            }
        }
    }
}

fn request_number(key: &str) -> Option<u32> {
    let number = u32::try_from(parse_uint(key)?).ok()?;
    (1..=MAX_NUMBER).contains(&number).then_some(number)
}

fn read_proposal(
    backend: &Backend,
    entry: &Value,
    read_payload: ReadPayload,
    default_chain_id: Option<u64>,
) -> Result<Proposal> {
    let payload = read_payload(entry)?;
    let from = match entry["from"] {
        Value::Null => None,
        _ => Some(read_address(entry, "from")?),
    };
    let chain_id = match field_in_either_case(entry, "chain_id", "chainId") {
        Value::Null => default_chain_id,
        given => chain_id_in(given),
    };
    let chain_id = chain_id.ok_or_else(|| invalid("chain_id"))?;
    let label = entry["label"].as_str().or(entry["description"].as_str());
    let description = backend.quote(label.unwrap_or("(no description)"), 300);
    Ok(Proposal::new(chain_id, from, payload, description))
}

fn read_call(entry: &Value) -> Result<Payload> {
    let to = read_address(entry, "to")?;
    let value = match &entry["value"] {
        Value::Null => U256::ZERO,
        given => number_in(given).ok_or_else(|| invalid("value"))?,
    };
    let data = match &entry["data"] {
        Value::Null => Bytes::new(),
        Value::String(text) => hex::decode(text).map_err(|_| invalid("data"))?.into(),
        _ => return Err(invalid("data")),
    };
    Ok(Payload::Call(Call { to, value, data }))
}

fn read_typed_data(entry: &Value) -> Result<Payload> {
    let document = match field_in_either_case(entry, "typed_data", "typedData") {
        Value::String(text) => serde_json::from_str(text).map_err(|_| invalid("typed_data"))?,
        document => document.clone(),
    };
    require_shallow(&document, "its typed data")?;
    TypedData::parse(&document)?;
    Ok(Payload::TypedData(document))
}

fn read_address(entry: &Value, field: &str) -> Result<Address> {
    let text = entry[field].as_str().ok_or_else(|| invalid(field))?;
    parse_address(text)
}

fn chain_id_in(value: &Value) -> Option<u64> {
    let id = u64::try_from(number_in(value)?).ok()?;
    (id > 0).then_some(id)
}

/// Only its message is shown, in a warning.
fn invalid(field: &str) -> Error {
    Error::input(format!("it has no valid {field}"), "")
}
