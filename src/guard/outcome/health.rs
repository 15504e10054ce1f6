//! A batch may not bring a loan close to its liquidation.

use alloy::primitives::U256;

use super::review::AccountReview;
use crate::guard::finding::{FindingKind, Findings, Grade, Location, Remedy};
use crate::guard::trust::Trust;
use crate::protocol::ContractKind;
use crate::types::{Health, power_of_ten};

pub(super) fn judge(trust: &Trust<'_>, findings: &mut Findings<'_>) {
    let stated = trust.mandate.bounds.min_health;
    let least = stated.unwrap_or(Health::RISKY);
    for effects in &trust.evidence.transactions {
        let is_foreign = effects.steps.clone().any(|step| trust.is_foreign(step));
        for change in &effects.health {
            if change.after >= change.before || change.after >= least {
                continue;
            }
            let market = findings.names.label(change.market);
            let whose = if change.owner == trust.signer() {
                "your health factor".to_owned()
            } else {
                format!(
                    "the health factor of {}",
                    findings.names.label(change.owner)
                )
            };
            let message = format!(
                "{whose} at {market} falls to {}, which is under {least}; \
                 at 1 you are liquidated",
                change.after
            );
            let remedy = Remedy::MinHealth(rounded_down(change.after));
            let grade = Grade::blocking_if(is_foreign || stated.is_some(), remedy);
            let at = Location::step(effects.steps.end.saturating_sub(1));
            findings.add_graded(&at, FindingKind::LowHealth, change.market, message, grade);
        }
    }
}

/// No check can hold a debt. So where a foreign transaction borrows or takes collateral out, its
/// health factor must not rest on a repayment or a deposit that may not happen in a block.
pub(super) fn judge_reliance(review: &AccountReview<'_>, findings: &mut Findings<'_>) {
    let evidence = review.trust.evidence;
    if !review.is_foreign() || evidence.transactions.len() != 1 {
        return;
    }
    let mut lowers_health = false;
    let mut uncertain_help = None;
    for transfer in &review.effects.transfers {
        let Some(token) = transfer.asset.address() else {
            continue;
        };
        let arrives = transfer.to == review.account;
        if transfer.units.is_zero() || (!arrives && transfer.from != review.account) {
            continue;
        }
        let (raises_health, is_checked) = match evidence.kind_of(token) {
            Some(ContractKind::DebtToken { .. }) => (!arrives, false),
            Some(ContractKind::DepositToken { .. }) => (arrives, !review.checks.is_empty()),
            _ => continue,
        };
        lowers_health |= !raises_health;
        if raises_health && !is_checked && review.strangers().make_uncertain(transfer.step) {
            uncertain_help = Some((transfer.step, token));
        }
    }
    if let Some((step, token)) = uncertain_help
        && lowers_health
    {
        let message = "the chain would not hold it to this review: the health factor rests on a \
                       repayment or a deposit that may not happen in a block";
        let grade = Grade::blocking_if(true, Remedy::Allow);
        let at = Location::step(step);
        findings.add_graded(&at, FindingKind::NotEnforced, token, message, grade);
    }
}

/// To the hundredth below, which leaves room for the interest until it is signed.
fn rounded_down(health: Health) -> Health {
    let one = power_of_ten(Health::DECIMALS);
    let hundredth = one / U256::from(100);
    let below = health.0.saturating_sub(hundredth / U256::from(100));
    Health((below / hundredth * hundredth).max(one))
}
