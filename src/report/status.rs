//! `tx status`. Its JSON also has the fields of EIP-5792's `wallet_getCallsStatus`.

use alloy::primitives::{B256, Bytes, Log, U64};
use schemars::JsonSchema;
use serde::Serialize;

use super::receipt::{TransactionJson, receipt_text, record_text};
use super::{AsText, Fields, Report};
use crate::chain::Receipt;
use crate::flow::sending::RequestState;
use crate::flow::{RequestOutcome, Task};
use crate::store::Status;
use crate::types::RequestId;

#[derive(Serialize, JsonSchema)]
pub struct StatusJson {
    #[serde(flatten)]
    state: StateJson,
    /// As in tx-1.
    id: AsText<RequestId>,
    /// One, once it is mined and unless it was cancelled.
    #[schemars(extend("x-detail" = true))]
    receipts: Vec<ReceiptJson>,
}

impl Fields for StatusJson {}

#[derive(Serialize, JsonSchema)]
#[serde(untagged, rename_all_fields = "camelCase")]
enum StateJson {
    Queued {
        /// `queued`.
        status: String,
        /// Null.
        status_code: Option<u16>,
    },
    /// A signature, or a transaction of which only the session has a record.
    Recorded {
        /// As the session has it.
        status: AsText<Status>,
        /// Null for a signature.
        status_code: Option<u16>,
        /// Null for a signature.
        tx_hash: Option<AsText<B256>>,
    },
    Sent {
        #[serde(flatten)]
        transaction: Box<TransactionJson>,
        /// 100 pending, 200 confirmed, 400 replaced or cancelled, 500 reverted.
        status_code: Option<u16>,
        /// Always true: the calls of one transaction run together or not at all.
        atomic: bool,
    },
}

/// Its numbers are in hex.
#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
struct ReceiptJson {
    /// Only those of this batch.
    logs: Vec<LogJson>,
    /// 0x1 for a success, and 0x0 for a revert.
    status: AsText<U64>,
    /// Of the block that it is in.
    block_hash: AsText<B256>,
    /// Of the block that it is in.
    block_number: AsText<U64>,
    /// The gas that it used.
    gas_used: AsText<U64>,
    /// Of the transaction that carried it.
    transaction_hash: AsText<B256>,
}

#[derive(Serialize, JsonSchema)]
struct LogJson {
    /// The contract that emitted it.
    address: String,
    /// The arguments that are not indexed.
    data: AsText<Bytes>,
    /// The event's signature hash, and the indexed arguments.
    topics: Vec<AsText<B256>>,
}

impl StateJson {
    fn new(task: &Task, state: &RequestState) -> Self {
        match state {
            RequestState::Queued => Self::Queued {
                status: RequestOutcome::Queued.to_string(),
                status_code: None,
            },
            RequestState::Recorded(record) => Self::Recorded {
                status: AsText(record.status),
                status_code: status_code(record.status),
                tx_hash: record.tx_hash.map(AsText),
            },
            RequestState::Sent(submission, _) => Self::Sent {
                transaction: Box::new(TransactionJson::new(task, submission)),
                status_code: status_code(submission.status),
                atomic: true,
            },
        }
    }
}

impl ReceiptJson {
    fn new(receipt: &Receipt, status: Status) -> Self {
        Self {
            logs: receipt.logs.iter().map(LogJson::from).collect(),
            status: AsText(U64::from(status == Status::Confirmed)),
            block_hash: AsText(receipt.block_hash),
            block_number: AsText(U64::from(receipt.block_number)),
            gas_used: AsText(U64::from(receipt.gas_used)),
            transaction_hash: AsText(receipt.transaction_hash),
        }
    }
}

impl From<&Log> for LogJson {
    fn from(log: &Log) -> Self {
        Self {
            address: log.address.to_string(),
            data: AsText(log.data.data.clone()),
            topics: log.topics().iter().copied().map(AsText).collect(),
        }
    }
}

pub fn report(task: &Task, id: RequestId, state: &RequestState) -> Report {
    let text = match state {
        RequestState::Queued => format!("{id}  queued  It is not signed yet."),
        RequestState::Recorded(record) => record_text(record),
        RequestState::Sent(submission, _) => {
            let receipt = receipt_text(task, submission);
            format!("{id}  {}\n{receipt}", submission.status)
        }
    };
    let mut receipts = Vec::new();
    if let RequestState::Sent(submission, Some(receipt)) = state
        && submission.status != Status::Cancelled
    {
        receipts.push(ReceiptJson::new(receipt, submission.status));
    }
    let json = StatusJson {
        state: StateJson::new(task, state),
        id: AsText(id),
        receipts,
    };
    Report::new(text, json)
}

fn status_code(status: Status) -> Option<u16> {
    match status {
        Status::Pending => Some(100),
        Status::Confirmed => Some(200),
        Status::Replaced | Status::Cancelled => Some(400),
        Status::Reverted => Some(500),
        Status::Signed => None,
    }
}
