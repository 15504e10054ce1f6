//! Reads a batch in either format.

use alloy::primitives::U256;
use serde_json::Value;

use super::fields::{self, invalid};
use super::{BatchCall, BatchFile, safe_method};
use crate::types::{Call, MAX_BATCH, Result, Untrusted};

const CALL_FIELDS: [&str; 9] = [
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

impl BatchFile {
    pub fn parse(document: &Value) -> Result<Self> {
        let batch = find_batch(document);
        let (items, sender) = match (batch["calls"].as_array(), batch["transactions"].as_array()) {
            (Some(calls), None) => (calls, &batch["from"]),
            (None, Some(transactions)) => (transactions, &batch["meta"]["createdFromSafeAddress"]),
            _ => {
                let message = "it needs one list, named \"calls\" or \"transactions\"";
                return Err(invalid(message));
            }
        };
        let count = items.len();
        if !(1..=MAX_BATCH).contains(&count) {
            let message = format!("it has {count} calls, and the limit is 1 to {MAX_BATCH}");
            return Err(invalid(message));
        }
        require_no_capability(batch)?;
        let chain_id = read_chain_id(batch)?;
        let from = fields::address(sender, "the sender")?;

        let mut calls = Vec::new();
        for (index, item) in items.iter().enumerate() {
            let call = read_call(item, chain_id)
                .map_err(|error| error.within(format_args!("call {}", index + 1)))?;
            calls.push(call);
        }
        Ok(Self {
            chain_id,
            from,
            calls,
        })
    }
}

/// A document is a whole JSON-RPC request, its params, or the one object in those.
fn find_batch(document: &Value) -> &Value {
    let params = document.get("params").unwrap_or(document);
    match params.as_array().map(Vec::as_slice) {
        Some([only]) => only,
        _ => params,
    }
}

fn read_chain_id(batch: &Value) -> Result<Option<u64>> {
    let Some(number) = fields::number(batch, "chainId")? else {
        return Ok(None);
    };
    let chain_id = u64::try_from(number).map_err(|_| invalid("its chainId is too large"))?;
    Ok(Some(chain_id))
}

fn read_call(item: &Value, batch_chain_id: Option<u64>) -> Result<BatchCall> {
    require_no_capability(item)?;
    if fields::number(item, "operation")?.is_some_and(|operation| !operation.is_zero()) {
        return Err(invalid("it is a delegate call, which only a Safe can make"));
    }
    let own_chain_id = fields::number(item, "chainId")?;
    if own_chain_id.is_some() && own_chain_id != batch_chain_id.map(U256::from) {
        return Err(invalid("it names another chain than the batch"));
    }
    require_known_fields(item)?;

    let Some(to) = fields::address(&item["to"], "\"to\"")? else {
        return Err(invalid("it has no \"to\"; contracts cannot be deployed"));
    };
    let mut data = fields::calldata(&item["data"])?;
    let mut signature = None;
    let method = &item["contractMethod"];
    if data.is_empty()
        && !method.is_null()
        && let Some(encoded) = safe_method::encode(method, &item["contractInputsValues"])?
    {
        data = encoded.data;
        signature = Some(encoded.signature);
    }
    let value = fields::number(item, "value")?.unwrap_or_default();
    let call = Call { to, value, data };
    Ok(BatchCall { call, signature })
}

/// A misspelt "data" or "value" would leave a different call.
fn require_known_fields(item: &Value) -> Result<()> {
    let Some(fields) = item.as_object() else {
        return Ok(());
    };
    for name in fields.keys() {
        if !CALL_FIELDS.contains(&name.as_str()) {
            let name = Untrusted::excerpt(name, 40);
            return Err(invalid(format!("its field \"{name}\" is not known")));
        }
    }
    Ok(())
}

/// EIP-5792 lets a wallet ignore only a capability that is marked optional.
fn require_no_capability(object: &Value) -> Result<()> {
    let Some(capabilities) = object["capabilities"].as_object() else {
        return Ok(());
    };
    for (name, terms) in capabilities {
        if terms["optional"] != true {
            let name = Untrusted::excerpt(name, 40);
            let message = format!("it requires the capability \"{name}\", which aomi lacks");
            return Err(invalid(message));
        }
    }
    Ok(())
}
