//! Where Khalani's API is, and how it writes values.

use alloy::primitives::Address;
use serde::Deserialize;
use serde_json::Value;

use crate::chain::{Api, Networks};
use crate::standards::erc7528::NATIVE;
use crate::types::{Asset, Result, Timestamp};

pub const NAME: &str = "Khalani";
const URL: &str = "https://api.hyperstream.dev";

// The ways to pay a deposit that a fork can hold to the quote. A Permit2 signature is not one.
pub const BY_CALL: &str = "CONTRACT_CALL";
pub const BY_TRANSFER: &str = "TRANSFER";

pub fn open(networks: &Networks) -> Result<Api> {
    networks.api("khalani", URL)
}

/// The native coin goes by several names.
pub fn asset_in(value: &Value) -> Option<Asset> {
    if value == "native" {
        return Some(Asset::Native);
    }
    let address = Address::deserialize(value).ok()?;
    if address.is_zero() || address == NATIVE {
        return Some(Asset::Native);
    }
    Some(Asset::Contract(address))
}

pub fn time_in(value: &Value) -> Option<Timestamp> {
    value.as_u64().map(Timestamp::from_seconds)
}
