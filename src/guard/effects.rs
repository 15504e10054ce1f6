//! Judges what one transaction did on the fork, through whatever contracts.

use alloy::primitives::Address;

use super::finding::{FindingKind, Findings, Location};
use super::trust::Trust;
use super::{bridges, grants, losses, quotes, recipients};
use crate::decode::{Claim, Grant};
use crate::simulate::{Effects, TracedClaim};
use crate::types::Asset;

pub(super) fn judge(trust: &Trust<'_>, effects: &Effects, findings: &mut Findings<'_>) {
    let keeps_quote = quotes::is_kept(trust, effects);
    recipients::judge(trust, effects, keeps_quote, findings);
    losses::judge(trust, effects, findings);
    judge_approvals(trust, effects, findings);
    judge_traced_claims(trust, effects, keeps_quote, findings);
    judge_repayments(trust, effects, findings);
    judge_bad_tokens(effects, findings);
    judge_account_storage(trust, effects, findings);
}

fn judge_approvals(trust: &Trust<'_>, effects: &Effects, findings: &mut Findings<'_>) {
    for approval in effects.grants() {
        let grant = Grant {
            kind: approval.kind,
            asset: approval.token.asset,
            owner: trust.signer(),
            spender: approval.spender,
            amount: approval.granted.unwrap_or_default(),
        };
        grants::judge(trust, grant, &Location::step(approval.step), findings);
    }
}

/// Judges the calls in the trace whose outcome no balance shows.
fn judge_traced_claims(
    trust: &Trust<'_>,
    effects: &Effects,
    keeps_quote: bool,
    findings: &mut Findings<'_>,
) {
    for traced in &effects.claims {
        let at = Location::field(traced.step, &traced.field);
        let contract = traced.contract;
        match traced.claim {
            Claim::BridgePayee { to, exact } => {
                bridges::judge_recipient(trust, to, exact, &at, findings);
            }
            Claim::Departs(_) | Claim::RunsElsewhere if !keeps_quote => {
                let is_foreign = trust.is_foreign(traced.step);
                bridges::judge_far_side(is_foreign, contract, traced.claim, &at, findings);
            }
            Claim::HiddenPayee => bridges::refuse_hidden_recipient(contract, &at, findings),
            Claim::Payee(payee) if !keeps_quote => judge_payee(trust, traced, payee, &at, findings),
            Claim::Transfer { asset, to, .. } => {
                let is_unreadable = effects.unreadable_tokens.contains(&contract);
                if is_unreadable && asset == Asset::Contract(contract) {
                    judge_unconfirmed_transfer(trust, contract, to, &at, findings);
                }
            }
            _ => {}
        }
    }
}

/// A position in a lending market can change hands with no token moving.
fn judge_payee(
    trust: &Trust<'_>,
    traced: &TracedClaim,
    payee: Address,
    at: &Location,
    findings: &mut Findings<'_>,
) {
    let is_stranger = !trust.may_be_called(payee) && payee != traced.caller;
    if is_stranger && trust.may_be_called(traced.contract) {
        let label = findings.names.label(traced.contract);
        let message = format!("a call to {label} pays or credits {payee}, not you");
        findings.add(at, FindingKind::DrainVector, payee, message);
    }
}

/// With no balances to go by, the calls are all there is.
fn judge_unconfirmed_transfer(
    trust: &Trust<'_>,
    token: Address,
    to: Address,
    at: &Location,
    findings: &mut Findings<'_>,
) {
    let message = format!("{token} does not report balances, so what it moves is not confirmed");
    findings.add(at, FindingKind::Undecoded, token, message);

    let asset = Asset::Contract(token);
    if let Some(objection) = trust.objection_to_holder(to, asset) {
        let label = findings.names.label(to);
        let token = findings.names.token(asset);
        let message = format!("{label} is sent {token}: {}", objection.reason);
        findings.add(at, objection.kind, to, message);
    }
}

fn judge_repayments(trust: &Trust<'_>, effects: &Effects, findings: &mut Findings<'_>) {
    for repayment in &effects.repayments {
        if trust.is_named(repayment.debtor) {
            continue;
        }
        let label = findings.names.label(repayment.debtor);
        let at = Location::step(repayment.step);
        let message = format!("it repays a debt of {label}, not yours");
        findings.add(&at, FindingKind::DrainVector, repayment.debtor, message);
    }
}

fn judge_bad_tokens(effects: &Effects, findings: &mut Findings<'_>) {
    for bad in &effects.bad_tokens {
        let at = Location::step(bad.step);
        let subject = bad.token.asset.address().unwrap_or_default();
        let message = format!("you would get {}, but {}", bad.token, bad.flaw);
        findings.add(&at, FindingKind::BadToken, subject, message);
    }
}

fn judge_account_storage(trust: &Trust<'_>, effects: &Effects, findings: &mut Findings<'_>) {
    let Some(step) = effects.account_change else {
        return;
    };
    if declares_account_change(trust, step) {
        return;
    }
    let at = Location::step(step);
    let message = "it writes to the account's own storage, where its owners and modules are kept";
    findings.add(&at, FindingKind::AccountChange, trust.signer(), message);
}

/// Whether the step's calldata shows a change to the account, which `calls` then judges.
fn declares_account_change(trust: &Trust<'_>, step: usize) -> bool {
    let Some(outermost) = trust.evidence.readings.get(step) else {
        return false;
    };
    outermost
        .flatten()
        .into_iter()
        .filter(|reading| reading.to == Some(trust.signer()))
        .flat_map(|reading| &reading.claims)
        .any(|(_, claim)| matches!(claim, Claim::ChangesAccount(_)))
}
