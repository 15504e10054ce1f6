use alloy::primitives::Address;
use serde::{Serialize, Serializer};
use serde_json::Value;

use super::{Error, Result};

/// Holds JSON from outside to the limit on nesting.
pub fn require_shallow(value: &Value, name: &str) -> Result<()> {
    fn depth(value: &Value) -> usize {
        let children = value.as_array().into_iter().flatten().chain(
            value
                .as_object()
                .into_iter()
                .flat_map(|fields| fields.values()),
        );
        usize::from(value.is_array() || value.is_object())
            + children.map(depth).max().unwrap_or_default()
    }
    if depth(value) <= 64 {
        Ok(())
    } else {
        Err(Error::too_deep(name))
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
