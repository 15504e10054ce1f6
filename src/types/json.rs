//! Helpers for the JSON that is read and written.

use alloy::primitives::Address;
use serde::{Serialize, Serializer};
use serde_json::Value;

use super::{Error, Result};

const MAX_DEPTH: usize = 64;

/// Refuses JSON from outside that is nested too deeply. `name` says what it is, for the error.
pub fn require_shallow(value: &Value, name: &str) -> Result<()> {
    if depth(value) > MAX_DEPTH {
        return Err(Error::too_deep(name));
    }
    Ok(())
}

fn depth(value: &Value) -> usize {
    let deepest_child = match value {
        Value::Array(items) => items.iter().map(depth).max(),
        Value::Object(fields) => fields.values().map(depth).max(),
        _ => return 0,
    };
    1 + deepest_child.unwrap_or_default()
}

/// A field that its writer may name in snake case or in camel case. Null if it has neither.
pub fn field_in_either_case<'v>(object: &'v Value, snake: &str, camel: &str) -> &'v Value {
    if object[snake].is_null() {
        &object[camel]
    } else {
        &object[snake]
    }
}

/// Writes an address with its checksum, as the npm client does.
pub fn checksummed<S: Serializer>(
    address: &Option<Address>,
    serializer: S,
) -> Result<S::Ok, S::Error> {
    address
        .map(|address| address.to_string())
        .serialize(serializer)
}
