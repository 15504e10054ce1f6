//! A batch may not bring a loan close to its liquidation.

use alloy::primitives::U256;

use crate::guard::finding::{FindingKind, Findings, Grade, Location, Remedy};
use crate::guard::trust::Trust;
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

/// To the hundredth below, which leaves room for the interest until it is signed.
fn rounded_down(health: Health) -> Health {
    let one = power_of_ten(Health::DECIMALS);
    let hundredth = one / U256::from(100);
    let below = health.0.saturating_sub(hundredth / U256::from(100));
    Health((below / hundredth * hundredth).max(one))
}
