//! What is shown before a signature, and the report after it.

use serde_json::json;

use super::Report;
use super::reading::request_text;
use super::receipt::{receipt_json, receipt_text, record_text};
use super::review::{finding_json, outcome_text, review_json};
use crate::flow::Task;
use crate::flow::sending::{Preview, Reviewed, Signing};
use crate::send::Plan;
use crate::standards::entry_point::Setup;
use crate::store::{Payer, Submission};
use crate::types::ExecutionKind;

pub(super) fn preview_text(Preview { reviewed, plan }: &Preview) -> String {
    let from = reviewed.simulation.evidence.from;
    let names = &reviewed.names;
    let Some(plan) = plan else {
        return format!(
            "{from} signs this for {}. Whoever holds the signature can use it:{}\n",
            names.chain,
            review_text(reviewed)
        );
    };
    let transactions = plan.rehearsal.transactions();
    let way = match (plan.kind, transactions.len()) {
        (ExecutionKind::Delegated, _)
            if reviewed
                .simulation
                .evidence
                .requests
                .iter()
                .any(|one| one.delegation().is_some()) =>
        {
            "an EIP-7702 transaction".to_owned()
        }
        (ExecutionKind::Delegated, _) => "one atomic EIP-7702 batch".to_owned(),
        (ExecutionKind::Operation, _) => "one atomic ERC-4337 operation".to_owned(),
        (ExecutionKind::Plain, 1) => "a plain transaction".to_owned(),
        (ExecutionKind::Plain, count) => format!("{count} plain transactions, one after another"),
    };
    let setup = match transactions
        .first()
        .map(|transaction| &transaction.draft.setup)
    {
        Some(Setup::Delegate(code)) if !code.is_zero() => {
            format!(
                "\nThe account gets the code of {}, and keeps it afterwards.",
                names.label(*code)
            )
        }
        Some(Setup::Deploy(call)) => format!(
            "\nThe account is deployed first, by {}.",
            names.label(call.to)
        ),
        _ => String::new(),
    };
    let evidence = &reviewed.simulation.evidence;
    let sender = evidence.sender;
    let behalf = evidence
        .permission
        .map(|id| format!(" for {from} by {id},"))
        .unwrap_or_default();
    format!(
        "{sender} signs{behalf} on {}, as {way}:{}{setup}\n{}\n",
        names.chain,
        review_text(reviewed),
        fee_text(plan)
    )
}

fn fee_text(plan: &Plan) -> String {
    let Plan {
        expected_fee,
        max_fee,
        ..
    } = plan;
    match plan.payer {
        Payer::Sponsor => format!("Fee: none for you. The paymaster sponsors about {expected_fee}"),
        Payer::Token(_) => {
            format!("Fee: about {expected_fee}, at most {max_fee}, paid by you to the paymaster")
        }
        Payer::Account if plan.kind == ExecutionKind::Operation => format!(
            "Fee: about {expected_fee}, at most {max_fee}, paid by you. What is not used stays as your deposit at the \
             EntryPoint, and pays for your next operation"
        ),
        Payer::Account => format!("Fee: about {expected_fee}, at most {max_fee}, paid by you"),
    }
}

fn review_text(reviewed: &Reviewed) -> String {
    let evidence = &reviewed.simulation.evidence;
    let steps = evidence
        .requests
        .iter()
        .zip(&evidence.readings)
        .map(|(request, reading)| {
            format!(
                "\n  {}  {}{}",
                request.id,
                request.proposal.description,
                request_text(&reviewed.names, request, reading, 4)
            )
        });
    steps.chain([outcome_text(reviewed)]).collect()
}

pub fn report(task: &Task, signing: Signing) -> Report {
    let Signing {
        submissions,
        records,
        findings,
        refused,
        error,
        order,
        permission,
        ..
    } = signing;
    let mut blocks: Vec<String> = records.iter().map(record_text).collect();
    blocks.extend(
        order
            .as_ref()
            .filter(|_| error.is_none())
            .map(|uid| format!("The order book has it as {uid}\n`aomi order status` follows it.")),
    );
    blocks.extend(permission.map(|id| {
        format!("It is kept as {id}. `aomi permission export {id}` prints it for the agent.")
    }));
    blocks.extend(
        submissions
            .iter()
            .map(|submission| receipt_text(task, submission)),
    );
    blocks.extend(
        refused
            .iter()
            .map(|reviewed| format!("Not signed:{}", review_text(reviewed))),
    );
    let mut json = refused.as_ref().map_or(json!({}), |reviewed| {
        review_json(std::slice::from_ref(reviewed), false)
    });
    if refused.is_none() {
        json["findings"] = findings.iter().map(finding_json).collect();
    }
    let hashes: Vec<_> = records
        .iter()
        .filter_map(|signed| signed.tx_hash)
        .chain(submissions.iter().filter_map(Submission::tx_hash))
        .collect();
    let last = submissions.last();
    let record = records.last();
    let fields = [
        (
            "status",
            json!(last.map(|one| one.status).or(record.map(|one| one.status))),
        ),
        (
            "from",
            json!(
                last.map(|one| one.from)
                    .or(record.and_then(|one| one.from))
                    .map(|from| from.to_string())
            ),
        ),
        ("executionKind", json!(last.map(|one| one.kind))),
        (
            "txHash",
            json!(last.map_or(hashes.last().copied(), Submission::tx_hash)),
        ),
        ("txHashes", json!(hashes)),
        (
            "userOpHash",
            json!(last.and_then(Submission::operation_hash)),
        ),
        (
            "sponsored",
            json!(last.is_some_and(Submission::is_sponsored)),
        ),
        (
            "signature",
            json!(record.and_then(|one| one.signature.as_ref())),
        ),
        (
            "permission",
            json!(permission.or(last.and_then(|one| one.permission))),
        ),
        ("orderUid", json!(order)),
        (
            "transactions",
            submissions
                .iter()
                .map(|submission| receipt_json(task, submission))
                .collect(),
        ),
    ];
    fields
        .into_iter()
        .for_each(|(name, value)| json[name] = value);
    Report::new(blocks.join("\n\n"), json).failing(error)
}
