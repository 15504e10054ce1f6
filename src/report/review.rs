//! How a simulation, its effects and the guard's findings read.

use serde_json::{Value, json};

use super::Report;
use super::reading::{reading_json, request_text, trace_json, trace_text};
use crate::decode::Claim;
use crate::flow::sending::{Review, Reviewed};
use crate::guard::{Finding, Severity};
use crate::simulate::{Approval, Change, Step, StepOutcome};
use crate::types::Amount;

const NOT_RUN: &str = "not run, because an earlier step failed";

pub fn report(review: &Review, with_trace: bool) -> Report {
    let text: Vec<String> = review
        .parts
        .iter()
        .map(|part| simulation_text(part, with_trace))
        .collect();
    Report::new(text.join("\n\n"), review_json(&review.parts, with_trace)).failing(review.error())
}

fn simulation_text(part: &Reviewed, with_trace: bool) -> String {
    let Reviewed {
        simulation, names, ..
    } = part;
    let evidence = &simulation.evidence;
    let passed = simulation.failure().is_none();
    let mut text = format!(
        "Simulation result:\n  Batch success: {passed}\n  Stateful: true\n  Total gas: {}",
        simulation.total_gas()
    );
    text += &format!("\n  From: {} on {}", evidence.from, names.chain);
    text.extend(simulation.block.map(|block| format!(", at block {block}")));
    text.extend(
        evidence
            .permission
            .map(|id| format!("\n  Sent by: {}, by the permission {id}", evidence.sender)),
    );
    for (index, (step, reading)) in simulation.steps.iter().zip(&evidence.readings).enumerate() {
        let description = &step.request.proposal.description;
        let success = step.outcome == StepOutcome::Passed;
        text += &format!(
            "\n\nStep {} — {description}\n  success: {success}\n  gas_used: {}",
            index + 1,
            step.gas_used
        );
        text.extend(reason(step).map(|reason| format!("\n  revert_reason: {reason}")));
        text += &request_text(names, &step.request, reading, 2);
        if with_trace && !step.trace.is_empty() {
            text += &format!("\n  trace:{}", trace_text(names, &step.trace));
        }
    }
    format!("{text}\n{}", outcome_text(part))
}

fn reason(step: &Step) -> Option<String> {
    match &step.outcome {
        StepOutcome::Passed => None,
        StepOutcome::Failed(reason) => Some(reason.to_string()),
        StepOutcome::NotRun => Some(NOT_RUN.into()),
    }
}

/// The effects and the findings, as lines that start with a line break.
pub fn outcome_text(part: &Reviewed) -> String {
    let Reviewed {
        simulation,
        names,
        findings,
    } = part;
    let effects = &simulation.evidence.overall;
    let signer = simulation.evidence.from;
    let section = |title: &str, lines: Vec<String>| match lines.is_empty() {
        true => String::new(),
        false => format!("\n{title}\n  {}", lines.join("\n  ")),
    };
    let mut own: Vec<String> = effects
        .changes_of(signer)
        .map(|change| format!("{}{change}", sign(change, "+")))
        .collect();
    if own.is_empty() && !simulation.evidence.scopes.is_empty() {
        own.push("none".into());
    }
    let others = effects
        .changes
        .iter()
        .filter(|change| change.holder != signer && !change.is_loss());
    [
        section(
            if simulation.evidence.permission.is_some() {
                "The granting account's balance changes:"
            } else {
                "Your balance changes, without gas:"
            },
            own,
        ),
        section(
            "At worst, if it fills whole:",
            worst_case(part)
                .map(|(sign, amount)| format!("{sign}{amount}"))
                .collect(),
        ),
        section(
            "Others get:",
            others
                .map(|change| format!("{change} to {}", names.label(change.holder)))
                .collect(),
        ),
        section(
            "Approvals:",
            effects
                .grants()
                .map(|approval| approval_text(part, approval))
                .collect(),
        ),
        section("Findings:", findings.iter().map(finding_text).collect()),
    ]
    .concat()
}

/// What a signed order gives and gets at its limit.
fn worst_case(part: &Reviewed) -> impl Iterator<Item = (char, Amount)> {
    let claims = part
        .simulation
        .evidence
        .readings
        .iter()
        .flat_map(|reading| &reading.claims);
    claims.filter_map(|(_, claim)| match *claim {
        Claim::Sells { asset, amount } => Some(('-', part.names.token(asset).amount(amount))),
        Claim::Buys { asset, amount } => Some(('+', part.names.token(asset).amount(amount))),
        _ => None,
    })
}

fn sign(change: &Change, plus: &'static str) -> &'static str {
    if change.is_loss() { "-" } else { plus }
}

fn approval_text(part: &Reviewed, approval: &Approval) -> String {
    let spender = part.names.label(approval.spender);
    let token = &approval.token;
    let granted = approval.granted.unwrap_or_default();
    let right = approval.kind.describe(&token.amount(granted));
    match () {
        () if granted.is_zero() => format!(
            "revoked: the {} for {token} of {spender}",
            approval.kind.name()
        ),
        () if approval.remaining.is_zero() => format!("{spender} may {right}; nothing stays open"),
        () if approval.remaining == granted => format!("{spender} may {right}; it stays open"),
        () => format!(
            "{spender} may {right}; {} stays open",
            token.amount(approval.remaining).as_allowance()
        ),
    }
}

fn finding_text(finding: &Finding) -> String {
    let severity = match finding.severity {
        _ if finding.lifted => "lifted by --allow",
        Severity::HardBlock => "hard-block",
        Severity::Block => "block",
        Severity::Warning => "warning",
    };
    let field = finding
        .field
        .as_ref()
        .map(|field| format!(", {field}"))
        .unwrap_or_default();
    let hint = if finding.lifted {
        String::new()
    } else {
        format!("\n    {}", finding.hint)
    };
    format!(
        "[{severity}] {} (step {}{field}): {}{hint}",
        finding.code, finding.step, finding.message
    )
}

pub fn review_json(parts: &[Reviewed], with_trace: bool) -> Value {
    let each =
        |items: &dyn Fn(&Reviewed) -> Vec<Value>| parts.iter().flat_map(items).collect::<Vec<_>>();
    let changes = |part: &Reviewed, own: bool| {
        let evidence = &part.simulation.evidence;
        let changes = evidence
            .overall
            .changes
            .iter()
            .filter(|change| (change.holder == evidence.from) == own);
        changes.map(|change| change_json(part, change)).collect()
    };
    let steps = |part: &Reviewed| {
        let steps = part
            .simulation
            .steps
            .iter()
            .zip(&part.simulation.evidence.readings);
        let step = |(step, reading): (&Step, _)| {
            let success = step.outcome == StepOutcome::Passed;
            let mut json = json!({"id": step.request.id, "success": success, "gasUsed": step.gas_used, "revertReason": reason(step)});
            json["decoded"] = reading_json(&part.names, reading);
            if with_trace {
                json["trace"] = trace_json(&part.names, &step.trace);
            }
            json
        };
        steps.map(step).collect()
    };
    json!({
        "success": parts.iter().all(|part| part.simulation.failure().is_none()),
        "stateful": true,
        "totalGas": parts.iter().map(|part| part.simulation.total_gas()).sum::<u64>(),
        "steps": each(&steps),
        "changes": each(&|part| changes(part, true)),
        "otherChanges": each(&|part| changes(part, false)),
        "worstCase": each(&|part| worst_case(part).map(|(sign, Amount { units, token })| {
            let delta = format!("{}{units}", if sign == '-' { "-" } else { "" });
            json!({"asset": token.asset, "symbol": token.symbol, "decimals": token.decimals, "delta": delta})
        }).collect()),
        "approvals": each(&|part| part.simulation.evidence.overall.grants().map(|one| approval_json(part, one)).collect()),
        "findings": each(&|part| part.findings.iter().map(finding_json).collect()),
    })
}

fn change_json(part: &Reviewed, change: &Change) -> Value {
    json!({
        "asset": change.token.asset,
        "symbol": change.token.symbol,
        "decimals": change.token.decimals,
        "delta": format!("{}{}", sign(change, ""), change.size().units),
        "tokenId": change.id.map(|id| id.to_string()),
        "holder": change.holder.to_string(),
        "chainId": part.names.chain.id,
    })
}

fn approval_json(part: &Reviewed, approval: &Approval) -> Value {
    json!({
        "token": approval.token.asset,
        "spender": approval.spender.to_string(),
        "amount": approval.granted.unwrap_or_default().to_string(),
        "remaining": approval.remaining.to_string(),
        "kind": approval.kind.name(),
        "tokenId": approval.kind.nft_id().map(|id| id.to_string()),
        "chainId": part.names.chain.id,
    })
}

pub fn finding_json(finding: &Finding) -> Value {
    let Finding {
        code,
        severity,
        step,
        id,
        field,
        subject,
        message,
        hint,
        lifted,
    } = finding;
    json!({
        "code": code, "severity": severity, "subject": subject.to_string(), "message": message,
        "step": step, "id": id, "field": field, "hint": hint, "lifted": lifted,
    })
}
