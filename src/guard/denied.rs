//! The policy's list of denied addresses.

use alloy::primitives::Address;

use super::finding::{FindingKind, Findings, Location};
use super::trust::{Trust, mentions};
use crate::decode::{Claim, Reading};
use crate::simulate::Effects;

pub(super) fn judge(trust: &Trust<'_>, findings: &mut Findings<'_>) {
    for &denied in &trust.mandate.policy.denied {
        let Some(step) = step_involving(trust, denied) else {
            continue;
        };
        let label = findings.names.label(denied);
        let message = format!("it involves {label}, which your policy denies");
        findings.add(&Location::step(step), FindingKind::Denied, denied, message);
    }
}

fn step_involving(trust: &Trust<'_>, denied: Address) -> Option<usize> {
    let evidence = trust.evidence;
    let steps = evidence.requests.iter().zip(&evidence.readings);
    for (step, (request, reading)) in steps.enumerate() {
        if mentions(request, denied) && !only_revokes(reading, denied) {
            return Some(step);
        }
    }
    for effects in &evidence.transactions {
        if let Some(step) = step_affecting(effects, denied) {
            return Some(step);
        }
    }
    (denied == trust.signer()).then_some(0)
}

/// Taking an allowance back from a denied address is just what its owner wants.
fn only_revokes(reading: &Reading, denied: Address) -> bool {
    if reading.to == Some(denied) {
        return false;
    }
    let lowers = |claim: &Claim| match claim {
        Claim::Grant(grant) => grant.amount.is_zero(),
        other => *other == Claim::LowersAllowance,
    };
    !reading.claims.is_empty() && reading.claims.iter().all(|(_, claim)| lowers(claim))
}

/// The step that changed the address's balance, left it an allowance, or called it.
fn step_affecting(effects: &Effects, denied: Address) -> Option<usize> {
    if let Some(change) = effects.changes_of(denied).next() {
        return Some(change.step);
    }
    for approval in effects.grants() {
        if approval.spender == denied && !approval.remaining.is_zero() {
            return Some(approval.step);
        }
    }
    effects.reached.get(&denied).copied()
}
