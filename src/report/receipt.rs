//! What became of something signed, as `tx sign` and `tx status` both tell it.

use alloy::primitives::B256;
use schemars::JsonSchema;
use serde::Serialize;

use super::AsText;
use super::moved::{self, MovedJson};
use super::queue::signed_line;
use crate::chain::Names;
use crate::flow::Task;
use crate::store::{Mined, Payer, Signed, Status, Submission};
use crate::types::{Asset, ExecutionKind, RequestId, Untrusted, list_ids};

/// A transaction, or an ERC-4337 operation.
#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub(super) struct TransactionJson {
    /// The requests that it carries.
    ids: Vec<AsText<RequestId>>,
    /// `pending`, `confirmed`, `reverted`, `replaced` or `cancelled`.
    status: AsText<Status>,
    /// The chain that it was sent to.
    chain_id: u64,
    /// The account that sent it.
    from: String,
    /// `eoa`, `7702` or `4337`.
    execution_kind: AsText<ExecutionKind>,
    /// An operation has none until it is mined.
    tx_hash: Option<AsText<B256>>,
    /// Only an operation has one.
    user_op_hash: Option<AsText<B256>>,
    /// The hash of each attempt on its nonce, the newest first.
    #[schemars(extend("x-detail" = true))]
    attempts: Vec<AsText<B256>>,
    /// The nonce that all attempts share.
    #[schemars(extend("x-detail" = true))]
    nonce: u64,
    /// The block in which that nonce was used.
    block: Option<u64>,
    /// Once it is mined.
    #[schemars(extend("x-detail" = true))]
    gas_used: Option<u64>,
    /// In wei, whoever paid.
    fee: Option<String>,
    /// Whether a paymaster pays for the gas.
    sponsored: bool,
    /// The token in which the gas is paid.
    #[schemars(extend("x-detail" = true))]
    gas_token: Option<String>,
    /// The fee in base units of that token.
    #[schemars(extend("x-detail" = true))]
    gas_token_fee: Option<String>,
    /// Why it reverted.
    revert_reason: Option<AsText<Untrusted>>,
    /// The transaction that used its nonce instead.
    replaced_by: Option<AsText<B256>>,
    /// Whether that transaction made the same call.
    #[schemars(extend("x-detail" = true))]
    replaced_by_same_call: bool,
    /// The block that it was in before a reorganisation.
    #[schemars(extend("x-detail" = true))]
    dropped_from_block: Option<u64>,
    /// Its page on the chain's explorer.
    explorer_url: Option<String>,
    #[serde(flatten)]
    moved: MovedJson,
}

impl TransactionJson {
    pub(super) fn new(task: &Task, submission: &Submission) -> Self {
        let mined = submission.mined();
        let gas_token = match submission.attempt().payer {
            Payer::Token(token) => Some(token.to_string()),
            Payer::Account | Payer::Sponsor => None,
        };
        let token_fee = mined.and_then(|mined| mined.token_fee);
        let attempts = submission.attempts().map(|attempt| AsText(attempt.hash));
        Self {
            ids: submission.ids().map(AsText).collect(),
            status: AsText(submission.status),
            chain_id: submission.chain_id,
            from: submission.from.to_string(),
            execution_kind: AsText(submission.kind),
            tx_hash: submission.tx_hash().map(AsText),
            user_op_hash: submission.operation_hash().map(AsText),
            attempts: attempts.collect(),
            nonce: submission.nonce,
            block: submission.landing.as_ref().map(|landing| landing.block),
            gas_used: mined.map(|mined| mined.gas_used),
            fee: mined.map(|mined| mined.fee.to_string()),
            sponsored: submission.is_sponsored(),
            gas_token,
            gas_token_fee: token_fee.map(|fee| fee.to_string()),
            revert_reason: mined.and_then(|mined| mined.failure.clone()).map(AsText),
            replaced_by: replaced_by(submission).map(AsText),
            replaced_by_same_call: submission.has_twin(),
            dropped_from_block: submission.lost_block,
            explorer_url: explorer_url(task, submission),
            moved: MovedJson::new(task, submission),
        }
    }
}

/// A signature, or a transaction of which only the session has a record.
pub(super) fn record_text(record: &Signed) -> String {
    match &record.signature {
        Some(signature) => format!("✅ Signed {}! Signature: {signature}", record.id),
        None => signed_line(record),
    }
}

pub(super) fn receipt_text(task: &Task, submission: &Submission) -> String {
    let mut text = headline(submission).to_owned();
    if let Some(hash) = submission.tx_hash() {
        text += &format!(" Hash: {hash}");
    }
    text += &row("requests:", list_ids(submission.ids()));
    if let Some(hash) = submission.operation_hash() {
        text += &row("userOp:", hash);
    }
    if let Some(landing) = &submission.landing {
        text += &row("block:", landing.block);
    }
    if let Some(block) = submission.lost_block {
        text += &row(
            "reorg:",
            format!("a reorganisation dropped it from block {block}"),
        );
    }
    if let Some(hash) = replaced_by(submission) {
        text += &row("taken by:", hash);
        if submission.has_twin() {
            text += ", which made the same call";
        }
    }
    if let Some(mined) = submission.mined() {
        let reason = mined.failure.clone().unwrap_or_default().to_string();
        if !reason.is_empty() {
            text += &row("reason:", reason);
        }
        let mut label = "moved:";
        for change in moved::moved_texts(task, submission) {
            text += &row(label, change);
            label = "";
        }
        text += &row("fee:", fee_text(task, submission, mined));
    }
    if let Some(url) = explorer_url(task, submission) {
        text += &row("explorer:", url);
    }
    for warning in moved::warnings(task, submission) {
        text += &format!("\n{warning}");
    }
    text
}

fn headline(submission: &Submission) -> &'static str {
    match submission.status {
        Status::Confirmed | Status::Signed => "✅ Sent!",
        Status::Pending if submission.latest.cancels => "⏳ Being cancelled; it may still run.",
        Status::Pending => "⏳ Signed; its outcome is not known yet.",
        Status::Reverted => "❌ Reverted.",
        Status::Replaced => "❌ Replaced; it never ran.",
        Status::Cancelled => "🚫 Cancelled; it never ran.",
    }
}

fn row(label: &str, value: impl std::fmt::Display) -> String {
    format!("\n   {label:<10}{value}")
}

/// The transaction that used the nonce, if it is none of the submission's own attempts.
fn replaced_by(submission: &Submission) -> Option<B256> {
    if submission.mined().is_some() {
        return None;
    }
    Some(submission.landing.as_ref()?.tx_hash)
}

fn fee_text(task: &Task, submission: &Submission, mined: &Mined) -> String {
    let payer = submission.attempt().payer;
    let (asset, units) = match payer {
        Payer::Account | Payer::Sponsor => (Asset::Native, mined.fee),
        Payer::Token(token) => (Asset::Contract(token), mined.token_fee.unwrap_or_default()),
    };
    let chain = task
        .networks()
        .and_then(|networks| networks.chains.find(submission.chain_id));
    let mut text = match chain {
        Ok(chain) => Names::new(chain).token(asset).amount(units).to_string(),
        Err(_) => format!("{units} base units"),
    };
    text += &format!(" for {} gas", mined.gas_used);
    if payer == Payer::Sponsor {
        text += ", sponsored";
    }
    text
}

fn explorer_url(task: &Task, submission: &Submission) -> Option<String> {
    let networks = task.networks().ok()?;
    let chain = networks.chains.find(submission.chain_id).ok()?;
    chain.transaction_link(submission.tx_hash()?)
}
