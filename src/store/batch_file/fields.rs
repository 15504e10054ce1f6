//! The values in a batch file's fields.

use alloy::hex;
use alloy::primitives::{Address, Bytes, U256};
use serde_json::Value;

use crate::types::{Error, Result, parse_address, parse_uint};

pub fn invalid(message: impl Into<String>) -> Error {
    Error::input(
        message,
        "Nothing was queued. It must be the params of wallet_sendCalls, or a Safe Transaction \
         Builder file.",
    )
}

/// `what` names the field in an error.
pub fn address(value: &Value, what: &str) -> Result<Option<Address>> {
    match value {
        Value::Null => Ok(None),
        Value::String(text) if text.is_empty() => Ok(None),
        Value::String(text) => match parse_address(text) {
            Ok(address) => Ok(Some(address)),
            Err(error) => Err(error.within(what)),
        },
        _ => Err(invalid(format!("{what} is not an address"))),
    }
}

pub fn number(object: &Value, name: &str) -> Result<Option<U256>> {
    let number = match &object[name] {
        Value::Null => return Ok(None),
        Value::String(text) if text == "0x" => Some(U256::ZERO),
        Value::String(text) => parse_uint(text),
        Value::Number(number) => parse_uint(number.as_str()),
        _ => None,
    };
    if number.is_none() {
        let message = format!("its {name} is not a whole number in decimal or 0x hex");
        return Err(invalid(message));
    }
    Ok(number)
}

pub fn calldata(value: &Value) -> Result<Bytes> {
    if value.is_null() {
        return Ok(Bytes::new());
    }
    match value.as_str().map(hex::decode) {
        Some(Ok(bytes)) => Ok(bytes.into()),
        _ => Err(invalid("its data is not hex")),
    }
}
