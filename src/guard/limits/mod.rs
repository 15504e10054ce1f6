//! The policy's limits on what leaves the wallet or stays approved.

mod tally;
mod unbounded;
mod wording;

use alloy::primitives::U512;

use self::tally::{SCALE, Tally, size_of};
use super::finding::{FindingKind, Findings, Location};
use super::spending::SignatureSpending;
use super::trust::Trust;
use crate::chain::Contract;
use crate::decode::{Claim, Reading};
use crate::simulate::Evidence;
use crate::types::{Call, Limit, Request, RequestId, Spend};

pub(super) fn judge(
    trust: &Trust<'_>,
    safe_run: Option<&Evidence>,
    spending: &[SignatureSpending],
    findings: &mut Findings<'_>,
) {
    let limits = &trust.mandate.policy.limits;
    if limits.is_empty() {
        return;
    }
    for limit in limits {
        judge_limit(trust, limit, spending, findings);
    }
    unbounded::judge_handovers(trust, findings);
    let in_dollars = limits.iter().find(|limit| limit.scope.is_in_dollars());
    if let Some(limit) = in_dollars {
        unbounded::judge_names(trust, limit, findings);
        if let Some(run) = safe_run {
            unbounded::judge_signed_loan_change(trust, limit, run, findings);
        }
    }
    for signature in spending {
        unbounded::judge_rights(trust, limits, signature, findings);
        let Some(limit) = in_dollars else {
            unbounded::judge_unread_positions(trust, signature, findings);
            continue;
        };
        unbounded::judge_collateral(trust, limit, signature, findings);
        if !only_protects(trust, signature) {
            unbounded::judge_unpriced(trust, limit, signature, findings);
        }
    }
}

/// Every prefix of the batch must keep to the limit.
fn judge_limit(
    trust: &Trust<'_>,
    limit: &Limit,
    spending: &[SignatureSpending],
    findings: &mut Findings<'_>,
) {
    let scaled_limit = limit.amount.scaled(SCALE, "a limit");
    let cap = scaled_limit.map_or(U512::ZERO, U512::from);
    let mut tally = tally_of_history(trust, limit);
    let earlier = tally.total();
    let mut added: Vec<&Spend> = Vec::new();
    for signature in spending {
        let added_before = added.len();
        // A revocation gives back nothing until the chain shows what was left to revoke.
        for spend in signature.spends.iter().filter(|spend| !spend.is_revocation) {
            tally.add(spend);
            if !spend.is_release() && !size_of(limit, spend).is_zero() {
                added.push(spend);
            }
        }
        // A signature that adds nothing passes, even where the history is over the limit.
        let Some(first_addition) = added.get(added_before) else {
            continue;
        };
        if tally.total() > cap && !only_protects(trust, signature) {
            let at = Location::step(signature.last_step);
            let subject = first_addition.token.unwrap_or(trust.signer());
            let total = tally.total();
            let message = wording::over_limit(findings.names, limit, total, earlier, &added);
            findings.add(&at, FindingKind::OverLimit, subject, message);
            return;
        }
    }
}

/// What earlier signatures spent within the limit's period.
fn tally_of_history<'a>(trust: &Trust<'_>, limit: &'a Limit) -> Tally<'a> {
    let mut tally = Tally::new(limit);
    let Some(period) = limit.scope.period.seconds() else {
        return tally;
    };
    for spent in &trust.mandate.history {
        if !spent.is_pending && spent.age > period {
            continue;
        }
        for spend in &spent.spending {
            let is_unconfirmed_release = spent.is_pending && spend.is_release();
            if !is_unconfirmed_release {
                tally.add(spend);
            }
        }
    }
    tally
}

/// The user's own revocation or cancellation costs only gas, and no limit stands in its way.
fn only_protects(trust: &Trust<'_>, signature: &SignatureSpending) -> bool {
    let evidence = trust.evidence;
    let mut spends = signature.spends.iter();
    let costs_only_gas = spends.all(|spend| spend.is_fee || spend.is_release());
    let mut steps = evidence.requests.iter().zip(&evidence.readings);
    costs_only_gas
        && signature.nfts.is_empty()
        && !has_foreign_request(trust)
        && steps.all(|(request, reading)| revokes_or_cancels(trust, request, reading))
}

fn revokes_or_cancels(trust: &Trust<'_>, request: &Request, reading: &Reading) -> bool {
    let cancels = request.call() == Some(&Call::idle(trust.evidence.sender));
    let role = reading.to.and_then(|to| trust.chain().role_of(to));
    let revokes_permission = role == Some(Contract::DELEGATION_MANAGER)
        || role == Some(Contract::SPEND_PERMISSION_MANAGER);
    let mut claims = reading.claims.iter();
    let revokes_grant = claims.any(|(_, claim)| match claim {
        Claim::Grant(grant) => grant.amount.is_zero() || grant.spender.is_zero(),
        Claim::LowersAllowance => true,
        _ => false,
    });
    cancels || revokes_permission || revokes_grant || request.id == RequestId::FOR_GAS
}

fn has_foreign_request(trust: &Trust<'_>) -> bool {
    (0..trust.evidence.requests.len()).any(|step| trust.is_foreign(step))
}
