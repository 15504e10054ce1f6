//! What is shown before a signature.

use std::collections::BTreeSet;

use super::changes::Changes;
use super::decoded::request_text;
use super::summary::{add_summary, order_limits};
use crate::chain::Names;
use crate::flow::Task;
use crate::flow::sending::{Preview, Reviewed};
use crate::send::Plan;
use crate::standards::entry_point::Setup;
use crate::types::{ExecutionKind, Page, Request, Tone};

/// The most changes that the last line before the question repeats.
const MAX_REPEATED: usize = 4;

pub(super) fn preview_page(task: &Task, preview: &Preview) -> Page {
    let reviewed = &preview.reviewed;
    let plan = preview.plan.as_ref();
    let mut page = Page::default();
    page.add(heading(reviewed, plan));
    if let Some(setup) = plan.and_then(|plan| setup_text(&reviewed.names, plan)) {
        page.add(setup);
    }
    page.add_gap();
    add_summary(&mut page, task, reviewed, plan);
    add_requests(&mut page, reviewed);
    page.add_gap();
    page
}

fn heading(reviewed: &Reviewed, plan: Option<&Plan>) -> String {
    let evidence = &reviewed.simulation.evidence;
    let from = evidence.from;
    let chain = &reviewed.names.chain;
    let Some(plan) = plan else {
        return format!("{from} signs this for {chain}. Whoever holds the signature can use it.");
    };
    let mut text = format!("{} signs", evidence.sender);
    if let Some(id) = evidence.permission {
        text += &format!(" for {from} by {id},");
    }
    let execution = execution_text(plan, &evidence.requests);
    format!("{text} on {chain}, as {execution}.")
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

/// Each request, decoded.
pub(super) fn add_requests(page: &mut Page, reviewed: &Reviewed) {
    let evidence = &reviewed.simulation.evidence;
    let is_signature = reviewed.simulation.block.is_none();
    page.add_gap();
    page.add(if is_signature { "Message:" } else { "Calls:" });
    for (request, reading) in evidence.requests.iter().zip(&evidence.readings) {
        let decoded = request_text(&reviewed.names, request, reading, 4);
        let description = &request.proposal.description;
        page.add(format!("  {}  {description}{decoded}", request.id));
    }
}

/// For just above the question, since long calls can push the summary off the screen.
pub(super) fn add_reminder(page: &mut Page, reviewed: &Reviewed) {
    let changes = Changes::of(reviewed);
    let mut rows = changes.own_rows();
    for delta in order_limits(reviewed) {
        rows.push(changes.bound_row(&delta));
    }
    let mut parts = Vec::new();
    for row in rows.iter().take(MAX_REPEATED) {
        parts.push(row.text.clone());
    }
    if rows.len() > MAX_REPEATED {
        parts.push(format!("and {} more", rows.len() - MAX_REPEATED));
    }
    if !parts.is_empty() {
        page.add_toned(Tone::Strong, format!("In short: {}", parts.join("; ")));
    }

    let codes: BTreeSet<&str> = reviewed.findings.iter().map(|found| found.code).collect();
    if !codes.is_empty() {
        let codes = Vec::from_iter(codes).join(", ");
        page.add_toned(Tone::Warning, format!("Mind the findings above: {codes}"));
    }
}
