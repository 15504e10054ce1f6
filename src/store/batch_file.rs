//! Batches as other tools write and read them: EIP-5792's `wallet_sendCalls`, and Safe's Transaction Builder.

use alloy::hex;
use alloy::json_abi::Param;
use alloy::primitives::{Address, Bytes, U256, keccak256};
use serde::Deserialize;
use serde_json::{Value, json};

use crate::decode::Signature;
use crate::types::{
    Call, Error, MAX_BATCH, Result, Timestamp, Untrusted, parse_address, parse_uint,
};

pub struct BatchFile {
    pub chain_id: Option<u64>,
    pub from: Option<Address>,
    /// Each with its function's signature, where the file has one.
    pub calls: Vec<(Call, Option<String>)>,
}

fn invalid(cause: impl Into<String>) -> Error {
    Error::input(
        cause,
        "Nothing was queued. It must be the params of wallet_sendCalls, or a Safe Transaction Builder file.",
    )
}

impl BatchFile {
    pub fn parse(document: &Value) -> Result<Self> {
        // A whole JSON-RPC request, its params, or the one object in those.
        let params = document.get("params").unwrap_or(document);
        let batch = if let Some([only]) = params.as_array().map(Vec::as_slice) {
            only
        } else {
            params
        };
        let (items, from) = match (batch["calls"].as_array(), batch["transactions"].as_array()) {
            (Some(calls), None) => (calls, &batch["from"]),
            (None, Some(transactions)) => (transactions, &batch["meta"]["createdFromSafeAddress"]),
            _ => {
                return Err(invalid(
                    "it needs one list, named \"calls\" or \"transactions\"",
                ));
            }
        };
        if !(1..=MAX_BATCH).contains(&items.len()) {
            return Err(invalid(format!(
                "it has {} calls, and the limit is 1 to {MAX_BATCH}",
                items.len()
            )));
        }
        require_no_capability(batch)?;
        let chain_id = number(batch, "chainId")?
            .map(u64::try_from)
            .transpose()
            .map_err(|_| invalid("its chainId is too large"))?;
        let call = |(number, item): (usize, &Value)| {
            call(item, chain_id).map_err(|error| error.within(format_args!("call {number}")))
        };
        Ok(Self {
            chain_id,
            from: address(from, "the sender")?,
            calls: (1..).zip(items).map(call).collect::<Result<_>>()?,
        })
    }

    pub fn to_send_calls(&self) -> Value {
        let call = |(call, _): &(Call, _)| json!({"to": call.to.to_string(), "value": call.value, "data": call.data});
        let mut batch = json!({"version": "2.0.0", "chainId": self.chain_id.map(U256::from), "atomicRequired": true});
        if let Some(from) = self.from {
            batch["from"] = json!(from.to_string());
        }
        batch["calls"] = self.calls.iter().map(call).collect();
        batch
    }

    pub fn to_safe(&self, name: &str) -> Value {
        let transaction = |(call, _): &(Call, _)| json!({"to": call.to.to_string(), "value": call.value.to_string(), "data": call.data, "contractMethod": null, "contractInputsValues": null});
        let mut file = json!({
            "version": "1.0",
            "chainId": self.chain_id.map(|id| id.to_string()),
            "createdAt": Timestamp::now(),
            "meta": {"name": null, "createdFromSafeAddress": self.from.map(|from| from.to_string()).unwrap_or_default()},
            "transactions": self.calls.iter().map(transaction).collect::<Vec<_>>(),
        });
        // The Transaction Builder warns of a file whose checksum, taken without the name, does not fit.
        file["meta"]["checksum"] = json!(keccak256(checksum_text(&file)));
        file["meta"]["name"] = json!(name);
        file
    }
}

/// An object is written as its sorted keys, and then each value with a comma after it.
fn checksum_text(value: &Value) -> String {
    match value {
        Value::Array(items) => format!(
            "[{}]",
            items
                .iter()
                .map(checksum_text)
                .collect::<Vec<_>>()
                .join(",")
        ),
        Value::Object(fields) => {
            let mut keys: Vec<&String> = fields.keys().collect();
            keys.sort();
            format!(
                "{{{}{}}}",
                json!(keys),
                keys.iter()
                    .map(|key| checksum_text(&fields[*key]) + ",")
                    .collect::<String>()
            )
        }
        leaf => leaf.to_string(),
    }
}

fn call(item: &Value, chain_id: Option<u64>) -> Result<(Call, Option<String>)> {
    require_no_capability(item)?;
    if number(item, "operation")?.is_some_and(|operation| !operation.is_zero()) {
        return Err(invalid("it is a delegate call, which only a Safe can make"));
    }
    if number(item, "chainId")?.is_some_and(|own| Some(own) != chain_id.map(U256::from)) {
        return Err(invalid("it names another chain than the batch"));
    }
    // A misspelt "data" or "value" would leave a different call.
    const FIELDS: [&str; 9] = [
        "to",
        "value",
        "data",
        "chainId",
        "capabilities",
        "operation",
        "contractMethod",
        "contractInputsValues",
        "description",
    ];
    if let Some(name) = item
        .as_object()
        .and_then(|fields| fields.keys().find(|name| !FIELDS.contains(&name.as_str())))
    {
        return Err(invalid(format!(
            "its field \"{}\" is not known",
            Untrusted::excerpt(name, 40)
        )));
    }
    let to = address(&item["to"], "\"to\"")?
        .ok_or_else(|| invalid("it has no \"to\"; contracts cannot be deployed"))?;
    let raw = match &item["data"] {
        Value::Null => Bytes::new(),
        data => data
            .as_str()
            .and_then(|text| hex::decode(text).ok())
            .ok_or_else(|| invalid("its data is not hex"))?
            .into(),
    };
    let (data, signature) = match &item["contractMethod"] {
        method if method.is_null() || !raw.is_empty() => (raw, None),
        method => encoded(method, &item["contractInputsValues"])?,
    };
    Ok((
        Call {
            to,
            value: number(item, "value")?.unwrap_or_default(),
            data,
        },
        signature,
    ))
}

/// The Transaction Builder saves a call as a method and its arguments, each as text.
fn encoded(method: &Value, values: &Value) -> Result<(Bytes, Option<String>)> {
    let name = method["name"]
        .as_str()
        .ok_or_else(|| invalid("its contractMethod has no name"))?;
    let inputs = Vec::<Param>::deserialize(&method["inputs"])
        .map_err(|_| invalid("its contractMethod has no valid inputs"))?;
    if ["receive", "fallback"].contains(&name) && inputs.is_empty() {
        return Ok((Bytes::new(), None));
    }
    let parameters: Vec<String> = inputs
        .iter()
        .map(|input| format!("{} {}", input.selector_type(), input.name))
        .collect();
    let text = format!("{name}({})", parameters.join(", "));
    let argument = |(index, input): (usize, &Param)| {
        let value = values.get(&input.name).or(values.get(index.to_string()));
        let value = value.ok_or_else(|| {
            invalid(format!(
                "it has no value for \"{}\"",
                Untrusted::excerpt(&input.name, 40)
            ))
        })?;
        let nested = value
            .as_str()
            .filter(|_| input.ty != "string")
            .and_then(|text| serde_json::from_str::<Value>(text).ok());
        Ok(match nested.filter(Value::is_array) {
            Some(list) => cast_text(&list, &input.ty, &input.components),
            None => value.as_str().map_or_else(
                || cast_text(value, &input.ty, &input.components),
                str::to_owned,
            ),
        })
    };
    let arguments = inputs
        .iter()
        .enumerate()
        .map(argument)
        .collect::<Result<Vec<_>>>()?;
    Ok((text.parse::<Signature>()?.encode(&arguments)?.0, Some(text)))
}

/// Safe writes tuples as JSON lists, where `cast` has parentheses.
fn cast_text(value: &Value, kind: &str, components: &[Param]) -> String {
    match (value, kind.rsplit_once('[')) {
        (Value::Array(items), Some((item, _))) => {
            format!(
                "[{}]",
                items
                    .iter()
                    .map(|one| cast_text(one, item, components))
                    .collect::<Vec<_>>()
                    .join(",")
            )
        }
        (Value::Array(items), None) if items.len() == components.len() => {
            let members = items
                .iter()
                .zip(components)
                .map(|(one, member)| cast_text(one, &member.ty, &member.components));
            format!("({})", members.collect::<Vec<_>>().join(","))
        }
        (Value::String(text), _) if kind != "string" => text.clone(),
        // The encoder knows no escapes, so a string that needs any becomes something that it refuses.
        (Value::String(text), _) if text.contains('"') => "\"".into(),
        (Value::String(text), _) => format!("\"{text}\""),
        (other, _) => other.to_string(),
    }
}

fn require_no_capability(holder: &Value) -> Result<()> {
    let mut capabilities = holder["capabilities"].as_object().into_iter().flatten();
    match capabilities.find(|(_, terms)| terms["optional"] != true) {
        Some((name, _)) => Err(invalid(format!(
            "it requires the capability \"{}\", which aomi lacks",
            Untrusted::excerpt(name, 40)
        ))),
        None => Ok(()),
    }
}

fn address(value: &Value, what: &str) -> Result<Option<Address>> {
    match value {
        Value::Null => Ok(None),
        Value::String(text) if text.is_empty() => Ok(None),
        Value::String(text) => parse_address(text)
            .map(Some)
            .map_err(|error| error.within(what)),
        _ => Err(invalid(format!("{what} is not an address"))),
    }
}

fn number(holder: &Value, name: &str) -> Result<Option<U256>> {
    let value = &holder[name];
    match value
        .as_str()
        .or(value.as_number().map(|number| number.as_str()))
    {
        _ if value.is_null() => Ok(None),
        Some("0x") => Ok(Some(U256::ZERO)),
        text => text.and_then(parse_uint).map(Some).ok_or_else(|| {
            invalid(format!(
                "its {name} is not a whole number in decimal or 0x hex"
            ))
        }),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_safe_checksum_covers_sorted_keys_and_leaves_out_the_name() {
        assert_eq!(
            checksum_text(&json!({"b": [1, null], "a": "x"})),
            r#"{["a","b"]"x",[1,null],}"#
        );
        let batch = BatchFile {
            chain_id: Some(1),
            from: None,
            calls: vec![(Call::new(Address::ZERO, [1]), None)],
        };
        let mut file = batch.to_safe("any name");
        let checksum = file["meta"].as_object_mut().unwrap().remove("checksum");
        file["meta"]["name"] = Value::Null;
        assert_eq!(checksum, Some(json!(keccak256(checksum_text(&file)))));
    }
}
