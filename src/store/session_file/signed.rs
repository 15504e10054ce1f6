//! The layout of an entry of `signedTxs`.

use alloy::primitives::{Address, B256, Bytes};
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value, json};

use super::pending::{MESSAGE, TRANSACTION, TYPED_DATA};
use crate::store::journal::Status;
use crate::store::session::{RetainedFields, Signed, SignedDetails};
use crate::types::{RequestId, Ticket, Untrusted, checksummed};

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct SignedTx {
    id: RequestId,
    #[serde(default = "npm_status")]
    status: Status,
    #[serde(skip_serializing_if = "Option::is_none")]
    tx_hash: Option<B256>,
    #[serde(skip_serializing_if = "Option::is_none")]
    user_op_hash: Option<B256>,
    #[serde(skip_serializing_if = "Option::is_none")]
    journal_id: Option<RequestId>,
    #[serde(skip_serializing_if = "Option::is_none")]
    chain_id: Option<u64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    #[serde(serialize_with = "checksummed")]
    from: Option<Address>,
    #[serde(skip_serializing_if = "Option::is_none")]
    signature: Option<Bytes>,
    #[serde(default)]
    description: Untrusted,
    #[serde(skip_serializing_if = "Option::is_none")]
    ticket: Option<Ticket>,
    /// The npm client's own fields, and unknown ones. No value here makes a file damaged.
    #[serde(flatten)]
    rest: Map<String, Value>,
}

/// The npm client wrote a record only after a success.
fn npm_status() -> Status {
    Status::Confirmed
}

impl From<SignedTx> for Signed {
    fn from(entry: SignedTx) -> Self {
        let to = entry.rest.get("to").and_then(Value::as_str);
        Self {
            id: entry.id,
            status: entry.status,
            tx_hash: entry.tx_hash,
            user_op_hash: entry.user_op_hash,
            journal_id: entry.journal_id,
            chain_id: entry.chain_id,
            from: entry.from,
            to: to.and_then(|text| text.parse().ok()),
            signature: entry.signature,
            description: entry.description,
            ticket: entry.ticket,
            details: SignedDetails::Retained(RetainedFields(entry.rest)),
        }
    }
}

impl From<Signed> for SignedTx {
    fn from(record: Signed) -> Self {
        Self {
            id: record.id,
            status: record.status,
            tx_hash: record.tx_hash,
            user_op_hash: record.user_op_hash,
            journal_id: record.journal_id,
            chain_id: record.chain_id,
            from: record.from,
            signature: record.signature,
            description: record.description,
            ticket: record.ticket,
            rest: npm_fields(record.details, record.tx_hash, record.to),
        }
    }
}

fn npm_fields(
    details: SignedDetails,
    tx_hash: Option<B256>,
    to: Option<Address>,
) -> Map<String, Value> {
    let mut fields = Map::new();
    let mut put = |name: &str, value: Value| {
        fields.insert(name.to_owned(), value);
    };
    match details {
        SignedDetails::Retained(retained) => return retained.0,
        SignedDetails::Transaction {
            execution_kind,
            is_batched,
            is_sponsored,
            value,
            signed_at,
        } => {
            put("kind", json!(TRANSACTION));
            put("txHashes", json!(tx_hash.as_slice()));
            put("executionKind", json!(execution_kind));
            put("batched", json!(is_batched));
            put("sponsored", json!(is_sponsored));
            put("to", json!(to.map(|to| to.to_string())));
            put("value", json!(value.map(|value| value.to_string())));
            put("timestamp", json!(signed_at));
        }
        SignedDetails::Signature {
            is_typed_data,
            signed_at,
        } => {
            let kind = if is_typed_data { TYPED_DATA } else { MESSAGE };
            put("kind", json!(kind));
            put("timestamp", json!(signed_at));
        }
    }
    fields
}
