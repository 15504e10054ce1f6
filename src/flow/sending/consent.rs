//! The user's consent to a signature, and when it has to be asked for again.

use alloy::primitives::U256;
use async_trait::async_trait;

use super::checks::are_weaker;
use super::{Reviewed, SigningError};
use crate::send::Plan;
use crate::store::Payer;
use crate::types::Result;

/// What signing one chain's requests would do.
pub struct Preview {
    pub reviewed: Reviewed,
    /// `None` for typed data.
    pub plan: Option<Plan>,
}

#[async_trait]
pub trait Consent: Send + Sync {
    /// Whether a person is asked. If not, the command itself is the consent.
    fn asks(&self) -> bool;

    /// Where nobody is asked: shows what is about to be signed. It must not wait, since the
    /// account's nonce may be reserved.
    fn show(&self, previews: &[Preview]);

    /// Where a person is asked: shows the same, and waits for a yes. It may take minutes, and no
    /// lock is held meanwhile.
    async fn obtain(&self, previews: &[Preview]) -> bool;
}

/// One chain's calls, planned and passed by the guard.
#[derive(Clone)]
pub(super) struct ReviewedPlan {
    pub reviewed: Reviewed,
    pub plan: Plan,
}

impl ReviewedPlan {
    pub fn preview(&self) -> Preview {
        Preview {
            reviewed: self.reviewed.clone(),
            plan: Some(self.plan.clone()),
        }
    }
}

/// Shows the previews, and fails unless whoever is asked says yes. The caller holds no lock.
pub(super) async fn require(consent: &dyn Consent, previews: &[Preview]) -> Result<()> {
    if !consent.asks() {
        consent.show(previews);
        return Ok(());
    }
    if consent.obtain(previews).await {
        Ok(())
    } else {
        Err(SigningError::Declined.into())
    }
}

/// Whether a person who agreed to one plan must be asked again about the other.
pub(super) fn is_worse(plan: &Plan, agreed: &Plan) -> bool {
    // The paymaster's allowance moves with the price of gas, and is judged as a fee.
    let paymaster = plan.token_paymaster();
    let is_sent_otherwise = plan.kind != agreed.kind
        || plan.payer != agreed.payer
        || paymaster != agreed.token_paymaster();
    let is_dearer = plan.payer != Payer::Sponsor
        && has_fee_outgrown(
            plan.expected_fee.units,
            plan.max_fee.units,
            agreed.max_fee.units,
        );
    let now = plan.evidence();
    let then = agreed.evidence();
    is_sent_otherwise
        || is_dearer
        || are_weaker(plan.checks(), agreed.checks())
        || now
            .overall
            .fall_short_of(&then.overall, now.from, paymaster)
}

/// The same for a later one of several plain transactions, after those before it cost `fees_paid`.
pub(super) fn is_step_worse(step: &Plan, agreed: &Plan, fees_paid: U256) -> bool {
    if fees_paid.saturating_add(step.expected_fee.units) > agreed.max_fee.units {
        return true;
    }
    let now = step.evidence();
    let then = agreed.evidence();
    let index = then
        .requests
        .iter()
        .position(|request| Some(request) == now.requests.first());
    match index.and_then(|index| then.transactions.get(index)) {
        Some(shown) => now.overall.fall_short_of(shown, now.from, None),
        None => true,
    }
}

/// The fee is expected above the maximum that was shown, or that maximum has risen by a quarter.
fn has_fee_outgrown(expected: U256, max: U256, agreed_max: U256) -> bool {
    let tolerated_max = agreed_max.saturating_add(agreed_max / U256::from(4));
    expected > agreed_max || max > tolerated_max
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_fee_may_move_within_what_was_agreed() {
        for (expected, max, has_outgrown) in [
            (50, 100, false),
            (10, 20, false),
            (100, 125, false),
            (101, 125, true),
            (50, 126, true),
        ] {
            let agreed_max = U256::from(100);
            let found = has_fee_outgrown(U256::from(expected), U256::from(max), agreed_max);
            assert_eq!(found, has_outgrown, "{expected} {max}");
        }
    }
}
