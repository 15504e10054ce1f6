//! Writes a batch in either format.

use alloy::primitives::{U256, keccak256};
use serde_json::{Value, json};

use super::{BatchCall, BatchFile};
use crate::types::Timestamp;

impl BatchFile {
    pub fn to_send_calls(&self) -> Value {
        let mut calls = Vec::new();
        for BatchCall { call, .. } in &self.calls {
            calls.push(json!({
                "to": call.to.to_string(),
                "value": call.value,
                "data": call.data,
            }));
        }
        let mut batch = json!({
            "version": "2.0.0",
            "chainId": self.chain_id.map(U256::from),
            "atomicRequired": true,
        });
        if let Some(from) = self.from {
            batch["from"] = json!(from.to_string());
        }
        batch["calls"] = Value::Array(calls);
        batch
    }

    pub fn to_safe(&self, name: &str) -> Value {
        let mut transactions = Vec::new();
        for BatchCall { call, .. } in &self.calls {
            transactions.push(json!({
                "to": call.to.to_string(),
                "value": call.value.to_string(),
                "data": call.data,
                "contractMethod": null,
                "contractInputsValues": null,
            }));
        }
        let safe_address = self.from.map(|from| from.to_string()).unwrap_or_default();
        let mut file = json!({
            "version": "1.0",
            "chainId": self.chain_id.map(|id| id.to_string()),
            "createdAt": Timestamp::now(),
            "meta": {"name": null, "createdFromSafeAddress": safe_address},
            "transactions": transactions,
        });
        // The Transaction Builder warns of a file whose checksum does not fit. It takes the
        // checksum without the name.
        file["meta"]["checksum"] = json!(keccak256(checksum_text(&file)));
        file["meta"]["name"] = json!(name);
        file
    }
}

/// An object is written as its sorted keys, and then each value with a comma after it.
fn checksum_text(value: &Value) -> String {
    match value {
        Value::Array(items) => {
            let texts: Vec<String> = items.iter().map(checksum_text).collect();
            format!("[{}]", texts.join(","))
        }
        Value::Object(fields) => {
            let mut keys: Vec<&String> = fields.keys().collect();
            keys.sort();
            let mut text = json!(keys).to_string();
            for key in keys {
                text += &checksum_text(&fields[key]);
                text += ",";
            }
            format!("{{{text}}}")
        }
        leaf => leaf.to_string(),
    }
}

#[cfg(test)]
mod tests {
    use alloy::primitives::Address;

    use super::*;
    use crate::types::Call;

    #[test]
    fn a_safe_checksum_covers_sorted_keys_and_leaves_out_the_name() {
        assert_eq!(
            checksum_text(&json!({"b": [1, null], "a": "x"})),
            r#"{["a","b"]"x",[1,null],}"#
        );
        let batch = BatchFile {
            chain_id: Some(1),
            from: None,
            calls: vec![BatchCall {
                call: Call::new(Address::ZERO, [1]),
                signature: None,
            }],
        };
        let mut file = batch.to_safe("any name");
        let checksum = file["meta"].as_object_mut().unwrap().remove("checksum");
        file["meta"]["name"] = Value::Null;
        assert_eq!(checksum, Some(json!(keccak256(checksum_text(&file)))));
    }
}
