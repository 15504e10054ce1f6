//! A line for the queue, for a request that came with none.

use alloy::primitives::Address;
use serde_json::Value;

use crate::chain::Names;
use crate::decode::{SignIn, Signature, TypedData};
use crate::protocols::registry;
use crate::types::{Call, Payload, Result};

/// Fails for typed data that is malformed.
pub fn describe(names: &Names, payload: &Payload, signature: Option<&str>) -> Result<String> {
    let description = match payload {
        Payload::Call(call) => describe_call(names, call, signature),
        Payload::Delegation { code, .. } if code.is_zero() => "Clear the account's code".to_owned(),
        Payload::Delegation { code, .. } => {
            format!("Give the account the code of {}", names.label(*code))
        }
        Payload::Message(bytes) => match SignIn::parse(bytes) {
            Some(sign_in) => format!("Sign in to {}", sign_in.domain()),
            None => "Sign a message".to_owned(),
        },
        Payload::TypedData(document) => describe_typed_data(names, document)?,
    };
    Ok(description)
}

fn describe_typed_data(names: &Names, document: &Value) -> Result<String> {
    let typed_data = TypedData::parse(document)?;
    let mut text = format!("Sign {}", typed_data.primary_type);
    if let Some(contract) = typed_data.verifying_contract() {
        text += &format!(" for {}", names.label(contract));
    }
    Ok(text)
}

fn describe_call(names: &Names, call: &Call, signature: Option<&str>) -> String {
    let to = names.label(call.to);
    let value = names.chain.native.amount(call.value);
    if call.data.is_empty() {
        return format!("Send {value} to {to}");
    }
    let signature: Option<Signature> = signature.and_then(|text| text.parse().ok());
    let decoders = registry().decoders();
    let decoded = decoders.read_call(&names.chain, Address::ZERO, call, signature.as_ref());
    let mut text = match decoded.name {
        Some(function) => format!("Call {function} on {to}"),
        None => format!("Call {to}"),
    };
    if !call.value.is_zero() {
        text += &format!(" with {value}");
    }
    text
}
