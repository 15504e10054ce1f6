//! What is shown before a signature.

use super::decoded::request_text;
use super::effects::outcome_text;
use crate::chain::Names;
use crate::flow::sending::{Preview, Reviewed};
use crate::send::Plan;
use crate::standards::entry_point::Setup;
use crate::store::Payer;
use crate::types::{ExecutionKind, Request};

pub(super) fn preview_text(preview: &Preview) -> String {
    let reviewed = &preview.reviewed;
    let evidence = &reviewed.simulation.evidence;
    let from = evidence.from;
    let chain = &reviewed.names.chain;
    let review = review_text(reviewed);
    let Some(plan) = &preview.plan else {
        return format!(
            "{from} signs this for {chain}. Whoever holds the signature can use it:{review}\n"
        );
    };
    let mut text = format!("{} signs", evidence.sender);
    if let Some(id) = evidence.permission {
        text += &format!(" for {from} by {id},");
    }
    let execution = execution_text(plan, &evidence.requests);
    text += &format!(" on {chain}, as {execution}:{review}");
    if let Some(setup) = setup_text(&reviewed.names, plan) {
        text += &format!("\n{setup}");
    }
    text += &format!("\n{}\n", fee_text(plan));
    text
}

fn execution_text(plan: &Plan, requests: &[Request]) -> String {
    let sets_code = requests
        .iter()
        .any(|request| request.delegation().is_some());
    let count = plan.rehearsal.transactions().len();
    match plan.kind {
        ExecutionKind::Delegated if sets_code => "an EIP-7702 transaction".into(),
        ExecutionKind::Delegated => "one atomic EIP-7702 batch".into(),
        ExecutionKind::Operation => "one atomic ERC-4337 operation".into(),
        ExecutionKind::Plain if count == 1 => "a plain transaction".into(),
        ExecutionKind::Plain => format!("{count} plain transactions, one after another"),
    }
}

/// What happens to the account itself before the calls run.
fn setup_text(names: &Names, plan: &Plan) -> Option<String> {
    match &plan.rehearsal.transactions().first()?.draft.setup {
        Setup::Delegate(code) if !code.is_zero() => {
            let code = names.label(*code);
            Some(format!(
                "The account gets the code of {code}, and keeps it afterwards."
            ))
        }
        Setup::Deploy(call) => {
            let factory = names.label(call.to);
            Some(format!("The account is deployed first, by {factory}."))
        }
        _ => None,
    }
}

fn fee_text(plan: &Plan) -> String {
    let expected = &plan.expected_fee;
    let own_fee = format!(
        "Fee: about {expected}, at most {}, paid by you",
        plan.max_fee
    );
    match plan.payer {
        Payer::Sponsor => format!("Fee: none for you. The paymaster sponsors about {expected}"),
        Payer::Token(_) => format!("{own_fee} to the paymaster"),
        Payer::Account if plan.kind == ExecutionKind::Operation => format!(
            "{own_fee}. What is not used stays as your deposit at the EntryPoint, and pays for \
             your next operation"
        ),
        Payer::Account => own_fee,
    }
}

/// Each request decoded, then the effects and the findings. It starts with a line break.
pub(super) fn review_text(reviewed: &Reviewed) -> String {
    let evidence = &reviewed.simulation.evidence;
    let mut text = String::new();
    for (request, reading) in evidence.requests.iter().zip(&evidence.readings) {
        text += &format!("\n  {}  {}", request.id, request.proposal.description);
        text += &request_text(&reviewed.names, request, reading, 4);
    }
    text + &outcome_text(reviewed)
}
