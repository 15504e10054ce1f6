//! The result of `tx sign`, `tx speedup` and `tx cancel`.

use alloy::primitives::{B256, Bytes};
use schemars::JsonSchema;
use serde::Serialize;

use super::findings::FindingJson;
use super::hints::GivenFlags;
use super::moved::is_outside_review;
use super::preview::add_requests;
use super::receipt::{TransactionJson, receipt_text, record_text};
use super::review::ReviewJson;
use super::summary::add_summary;
use super::{AsText, Fields, Report};
use crate::flow::Task;
use crate::flow::sending::Signing;
use crate::store::{Status, Submission};
use crate::types::{ExecutionKind, Overrides, Page, PermissionId};

/// With several transactions, a field that tells of one tells of the last.
#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct SigningJson {
    /// The simulation, with its own `findings`, where that stopped the signing.
    #[serde(flatten)]
    #[schemars(skip)]
    refusal: Option<ReviewJson>,
    /// What the guard found.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(with = "Vec<FindingJson>")]
    findings: Option<Vec<FindingJson>>,
    /// Null if nothing was signed.
    status: Option<AsText<Status>>,
    /// The account that signed.
    from: Option<String>,
    /// `eoa`, `7702` or `4337`.
    execution_kind: Option<AsText<ExecutionKind>>,
    /// An operation has none until it is mined.
    tx_hash: Option<AsText<B256>>,
    /// Of every transaction.
    tx_hashes: Vec<AsText<B256>>,
    /// Of the ERC-4337 operation.
    user_op_hash: Option<AsText<B256>>,
    /// Whether a paymaster pays for the gas.
    sponsored: bool,
    /// Over typed data or a message.
    signature: Option<AsText<Bytes>>,
    /// The one that was granted, or that the transaction acts by.
    permission: Option<AsText<PermissionId>>,
    /// The order book's id for a signed order.
    order_uid: Option<String>,
    /// Whether one of the transactions left a balance worse than its review allowed.
    outside_review: bool,
    /// Each transaction or operation in full.
    #[schemars(extend("x-detail" = true))]
    transactions: Vec<TransactionJson>,
}

impl Fields for SigningJson {}

impl SigningJson {
    fn new(task: &Task, signing: &Signing) -> Self {
        let hashes = tx_hashes(signing);
        let submissions = signing.submissions.iter();
        let transactions = submissions.map(|submission| TransactionJson::new(task, submission));
        let mut json = Self {
            refusal: None,
            findings: None,
            status: None,
            from: None,
            execution_kind: None,
            tx_hash: hashes.last().copied().map(AsText),
            tx_hashes: hashes.into_iter().map(AsText).collect(),
            user_op_hash: None,
            sponsored: false,
            signature: None,
            permission: signing.permission.map(AsText),
            order_uid: signing.order.clone(),
            outside_review: signing.submissions.iter().any(is_outside_review),
            transactions: transactions.collect(),
        };
        if let Some(refused) = &signing.refused {
            json.refusal = Some(ReviewJson::new(std::slice::from_ref(refused), false));
        } else {
            json.findings = Some(signing.findings.iter().map(FindingJson::from).collect());
        }
        if let Some(record) = signing.records.last() {
            json.status = Some(AsText(record.status));
            json.from = record.from.map(|from| from.to_string());
            json.signature = record.signature.clone().map(AsText);
        }
        if let Some(last) = signing.submissions.last() {
            json.status = Some(AsText(last.status));
            json.from = Some(last.from.to_string());
            json.execution_kind = Some(AsText(last.kind));
            json.tx_hash = last.tx_hash().map(AsText);
            json.user_op_hash = last.operation_hash().map(AsText);
            json.sponsored = last.is_sponsored();
            json.permission = signing.permission.or(last.permission).map(AsText);
        }
        json
    }
}

fn tx_hashes(signing: &Signing) -> Vec<B256> {
    let recorded = signing.records.iter().filter_map(|record| record.tx_hash);
    let submitted = signing.submissions.iter().filter_map(Submission::tx_hash);
    recorded.chain(submitted).collect()
}

pub fn report(task: &Task, overrides: &Overrides, signing: Signing) -> Report {
    let json = SigningJson::new(task, &signing);
    let mut page = Page::default();
    for block in signed_blocks(task, &signing) {
        page.add_gap();
        page.add(block);
    }
    if let Some(refused) = &signing.refused {
        page.add_gap();
        page.add("Not signed:");
        add_summary(&mut page, task, refused, None);
        add_requests(&mut page, refused);
    }
    let given = GivenFlags::new(task, overrides);
    Report::of_page(&page, json).failing_after(signing.error, &given)
}

fn signed_blocks(task: &Task, signing: &Signing) -> Vec<String> {
    let mut blocks: Vec<String> = signing.records.iter().map(record_text).collect();
    if let Some(uid) = &signing.order
        && signing.error.is_none()
    {
        blocks.push(format!(
            "The order book has it as {uid}\n`aomi order status` follows it."
        ));
    }
    if let Some(id) = signing.permission {
        blocks.push(format!(
            "It is kept as {id}. `aomi permission export {id}` prints it for the agent."
        ));
    }
    for submission in &signing.submissions {
        blocks.push(receipt_text(task, submission));
    }
    blocks
}
