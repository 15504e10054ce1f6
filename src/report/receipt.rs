//! What became of something signed: the receipt of `tx sign`, and `tx status`.

use alloy::primitives::{Log, U64};
use serde_json::{Value, json};

use super::Report;
use crate::chain::{Names, Receipt};
use crate::flow::Task;
use crate::flow::sending::RequestState;
use crate::store::{Mined, Payer, Signed, Status, Submission};
use crate::types::{Asset, RequestId, list_ids};

pub fn status(task: &Task, id: RequestId, standing: &RequestState) -> Report {
    let (text, mut json) = match standing {
        RequestState::Queued => (
            format!("{id}  queued  It is not signed yet."),
            json!({"status": "queued", "statusCode": null}),
        ),
        RequestState::Recorded(signed) => {
            let Signed {
                status, tx_hash, ..
            } = **signed;
            (
                record_text(signed),
                json!({"status": status, "statusCode": status_code(status), "txHash": tx_hash}),
            )
        }
        RequestState::Sent(submission, _) => {
            let text = format!(
                "{id}  {}\n{}",
                submission.status,
                receipt_text(task, submission)
            );
            let mut json = receipt_json(task, submission);
            json["statusCode"] = json!(status_code(submission.status));
            json["atomic"] = json!(true);
            (text, json)
        }
    };
    json["id"] = json!(id);
    json["receipts"] = match standing {
        RequestState::Sent(submission, Some(receipt)) if submission.status != Status::Cancelled => {
            json!([call_receipt(
                receipt,
                submission.status == Status::Confirmed
            )])
        }
        _ => json!([]),
    };
    Report::new(text, json)
}

/// As EIP-5792's `wallet_getCallsStatus` has them.
fn status_code(status: Status) -> Option<u16> {
    match status {
        Status::Pending => Some(100),
        Status::Confirmed => Some(200),
        Status::Replaced | Status::Cancelled => Some(400),
        Status::Reverted => Some(500),
        Status::Signed => None,
    }
}

fn call_receipt(receipt: &Receipt, succeeded: bool) -> Value {
    let log = |log: &Log| json!({"address": log.address.to_string(), "data": log.data.data, "topics": log.topics()});
    json!({
        "logs": receipt.logs.iter().map(log).collect::<Vec<_>>(),
        "status": U64::from(succeeded),
        "blockHash": receipt.block_hash,
        "blockNumber": U64::from(receipt.block_number),
        "gasUsed": U64::from(receipt.gas_used),
        "transactionHash": receipt.transaction_hash,
    })
}

pub fn record_text(record: &Signed) -> String {
    match &record.signature {
        Some(signature) => format!("✅ Signed {}! Signature: {signature}", record.id),
        None => super::queue::signed_line(record).trim().to_owned(),
    }
}

pub fn receipt_text(task: &Task, submission: &Submission) -> String {
    let headline = match submission.status {
        Status::Confirmed | Status::Signed => "✅ Sent!",
        Status::Pending if submission.latest.cancels => "⏳ Being cancelled; it may still run.",
        Status::Pending => "⏳ Signed; its outcome is not known yet.",
        Status::Reverted => "❌ Reverted.",
        Status::Replaced => "❌ Replaced; it never ran.",
        Status::Cancelled => "🚫 Cancelled; it never ran.",
    };
    let landing = submission.landing.as_ref();
    let mined = submission.mined();
    let twin = if submission.has_twin() {
        ", which made the same call"
    } else {
        ""
    };
    let rival = landing
        .filter(|_| mined.is_none())
        .map(|landing| format!("{}{twin}", landing.tx_hash));
    let lines = [
        ("requests", Some(list_ids(submission.ids()))),
        (
            "userOp",
            submission.operation_hash().map(|hash| hash.to_string()),
        ),
        ("block", landing.map(|landing| landing.block.to_string())),
        (
            "reorg",
            submission
                .lost_block
                .map(|block| format!("a reorganisation dropped it from block {block}")),
        ),
        ("taken by", rival),
        (
            "reason",
            mined
                .and_then(|mined| mined.failure.as_ref())
                .map(ToString::to_string)
                .filter(|text| !text.is_empty()),
        ),
        ("fee", mined.map(|mined| fee_text(task, submission, mined))),
        ("explorer", link(task, submission)),
    ];
    let mut text = headline.to_owned();
    text.extend(submission.tx_hash().map(|hash| format!(" Hash: {hash}")));
    text.extend(
        lines
            .into_iter()
            .filter_map(|(name, value)| Some(format!("\n   {:<10}{}", format!("{name}:"), value?))),
    );
    text
}

fn fee_text(task: &Task, submission: &Submission, mined: &Mined) -> String {
    let chain = task
        .networks()
        .and_then(|networks| networks.chains.find(submission.chain_id));
    let (asset, units, note) = match submission.attempt().payer {
        Payer::Account => (Asset::Native, mined.fee, ""),
        Payer::Sponsor => (Asset::Native, mined.fee, ", sponsored"),
        Payer::Token(token) => (
            Asset::Contract(token),
            mined.token_fee.unwrap_or_default(),
            "",
        ),
    };
    let fee = chain.map_or_else(
        |_| format!("{units} base units"),
        |chain| Names::new(chain).token(asset).amount(units).to_string(),
    );
    format!("{fee} for {} gas{note}", mined.gas_used)
}

pub fn receipt_json(task: &Task, submission: &Submission) -> Value {
    let landing = submission.landing.as_ref();
    let mined = submission.mined();
    let gas_token = if let Payer::Token(token) = submission.attempt().payer {
        Some(token.to_string())
    } else {
        None
    };
    json!({
        "ids": submission.ids().collect::<Vec<_>>(),
        "status": submission.status,
        "chainId": submission.chain_id,
        "from": submission.from.to_string(),
        "executionKind": submission.kind,
        "txHash": submission.tx_hash(),
        "userOpHash": submission.operation_hash(),
        "attempts": submission.attempts().map(|attempt| attempt.hash).collect::<Vec<_>>(),
        "nonce": submission.nonce,
        "block": landing.map(|landing| landing.block),
        "gasUsed": mined.map(|mined| mined.gas_used),
        "fee": mined.map(|mined| mined.fee.to_string()),
        "sponsored": submission.is_sponsored(),
        "gasToken": gas_token,
        "gasTokenFee": mined.and_then(|mined| mined.token_fee).map(|fee| fee.to_string()),
        "revertReason": mined.and_then(|mined| mined.failure.as_ref()),
        "replacedBy": landing.filter(|_| mined.is_none()).map(|landing| landing.tx_hash),
        "replacedBySameCall": submission.has_twin(),
        "droppedFromBlock": submission.lost_block,
        "explorerUrl": link(task, submission),
    })
}

fn link(task: &Task, submission: &Submission) -> Option<String> {
    task.networks()
        .ok()?
        .chains
        .find(submission.chain_id)
        .ok()?
        .transaction_link(submission.tx_hash()?)
}
