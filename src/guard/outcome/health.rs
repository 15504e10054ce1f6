//! A batch may not bring a loan close to its liquidation.

use alloy::primitives::{Address, U256};

use super::review::{AccountReview, signed};
use crate::guard::finding::{FindingKind, Findings, Grade, Location, Remedy};
use crate::guard::trust::Trust;
use crate::protocol::ContractKind;
use crate::types::{Asset, CheckedBalance, Health, Millionths, power_of_ten};

/// With this much of its collateral, a health factor of 1.1 is still above 1.08.
const LEAST_SHARE_LEFT: Millionths = Millionths(990_000);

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
            Some(ContractKind::DepositToken { .. }) => (arrives, is_checked_closely(review, token)),
            _ => continue,
        };
        lowers_health |= !raises_health;
        // A deposit that is not minted comes from a router or a pool, which may not have it then.
        let is_handed_in = arrives && !transfer.from.is_zero();
        let is_uncertain = is_handed_in || review.strangers().make_uncertain(transfer.step);
        if raises_health && !is_checked && is_uncertain {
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

/// Whether a check keeps the deposit near what the fork leaves of it. A check's room goes by the
/// change, which can be far larger than that.
fn is_checked_closely(review: &AccountReview<'_>, token: Address) -> bool {
    let mut checks = review.checks.iter();
    let Some(check) = checks.find(|one| one.balance == CheckedBalance::Erc20(token)) else {
        return false;
    };
    let asset = Asset::Contract(token);
    let Some(change) = review.effects.change(review.account, asset, None) else {
        return false;
    };
    let least_left = signed(change.before) + check.least_change;
    least_left >= signed(LEAST_SHARE_LEFT.of(change.after))
}

/// To the hundredth below, which leaves room for the interest until it is signed.
fn rounded_down(health: Health) -> Health {
    let one = power_of_ten(Health::DECIMALS);
    let hundredth = one / U256::from(100);
    let below = health.0.saturating_sub(hundredth / U256::from(100));
    Health((below / hundredth * hundredth).max(one))
}
