//! The Transaction Builder can save a call as a method and its arguments, each as text.

use alloy::json_abi::Param;
use alloy::primitives::Bytes;
use serde::Deserialize;
use serde_json::Value;

use super::fields::invalid;
use crate::decode::Signature;
use crate::types::{Result, Untrusted};

pub struct EncodedMethod {
    pub data: Bytes,
    pub signature: String,
}

/// `None` for `receive` and `fallback`, which are called with no calldata.
pub fn encode(method: &Value, values: &Value) -> Result<Option<EncodedMethod>> {
    let Some(name) = method["name"].as_str() else {
        return Err(invalid("its contractMethod has no name"));
    };
    let Ok(inputs) = Vec::<Param>::deserialize(&method["inputs"]) else {
        return Err(invalid("its contractMethod has no valid inputs"));
    };
    if matches!(name, "receive" | "fallback") && inputs.is_empty() {
        return Ok(None);
    }

    let mut parameters = Vec::new();
    let mut arguments = Vec::new();
    for (index, input) in inputs.iter().enumerate() {
        // An input without a name goes by its position.
        let Some(value) = values.get(&input.name).or(values.get(index.to_string())) else {
            let name = Untrusted::excerpt(&input.name, 40);
            return Err(invalid(format!("it has no value for \"{name}\"")));
        };
        parameters.push(format!("{} {}", input.selector_type(), input.name));
        arguments.push(argument_text(value, input));
    }
    let signature = format!("{name}({})", parameters.join(", "));
    let (data, _) = signature.parse::<Signature>()?.encode(&arguments)?;
    Ok(Some(EncodedMethod { data, signature }))
}

/// An argument as `cast` takes it. A list or a tuple may come as JSON inside a string.
fn argument_text(value: &Value, input: &Param) -> String {
    let Some(text) = value.as_str() else {
        return cast_text(value, &input.ty, &input.components);
    };
    if input.ty != "string"
        && let Ok(list @ Value::Array(_)) = serde_json::from_str(text)
    {
        return cast_text(&list, &input.ty, &input.components);
    }
    text.to_owned()
}

fn cast_text(value: &Value, abi_type: &str, components: &[Param]) -> String {
    let item_type = abi_type.rsplit_once('[').map(|(item_type, _)| item_type);
    match (value, item_type) {
        (Value::Array(items), Some(item_type)) => {
            let mut texts = Vec::new();
            for item in items {
                texts.push(cast_text(item, item_type, components));
            }
            format!("[{}]", texts.join(","))
        }
        // Safe writes a tuple as a JSON list, where `cast` has parentheses.
        (Value::Array(members), None) if members.len() == components.len() => {
            let mut texts = Vec::new();
            for (member, component) in members.iter().zip(components) {
                texts.push(cast_text(member, &component.ty, &component.components));
            }
            format!("({})", texts.join(","))
        }
        (Value::String(text), _) if abi_type != "string" => text.clone(),
        // The encoder knows no escapes, so a string that needs one becomes a lone quote, which the
        // encoder refuses.
        (Value::String(text), _) if text.contains('"') => "\"".to_owned(),
        (Value::String(text), _) => format!("\"{text}\""),
        (other, _) => other.to_string(),
    }
}
