//! The log: a JSON object on each line of stderr. It never gets a message, a key or a session's id.

use std::io::Write;

use alloy::primitives::keccak256;
use serde_json::{Value, json};
use uuid::Uuid;

use crate::types::Timestamp;

pub fn log(event: &str, fields: Value) {
    let mut line = json!({"time": Timestamp::now(), "event": event});
    fields
        .as_object()
        .into_iter()
        .flatten()
        .for_each(|(name, value)| line[name] = value.clone());
    let _ = std::io::stderr().write_all(format!("{line}\n").as_bytes());
}

/// Enough to follow one conversation through the log. Its id would open it.
pub fn tag(session: Uuid) -> String {
    alloy::hex::encode(&keccak256(session)[..4])
}
