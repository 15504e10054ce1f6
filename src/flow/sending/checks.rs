//! Which balance checks a batch is planned with.

use super::reviewer::Reviewed;
use crate::send::{self, Plan, PlanInput};
use crate::simulate::{Fork, WantedChecks};
use crate::types::{BalanceCheck, Progress, Result};

/// Plans the batch with the checks that the guard asks for, and none weaker than those of the plan
/// that was `shown`. A shown check that the batch no longer meets is left out, so that the person
/// can be asked about the new outcome.
pub(super) async fn plan_with_checks(
    fork: &mut Fork,
    input: &PlanInput<'_>,
    reviewed: &Reviewed,
    shown: Option<&Plan>,
    progress: &dyn Progress,
) -> Result<Plan> {
    let simulated = &reviewed.simulation.evidence;
    let mut checks = Vec::new();
    for check in &reviewed.assessment.checks {
        add_check(&mut checks, check);
    }
    for check in shown.map(Plan::checks).unwrap_or_default() {
        if simulated.overall.meet(check) {
            add_check(&mut checks, check);
        }
    }
    for check in input.kept_checks {
        add_check(&mut checks, check);
    }

    let wanted = WantedChecks {
        checks: &checks,
        simulated,
    };
    // Checks that must be kept are planned in any case, so that the plan fails without them.
    let carries = simulated.can_carry_checks || !input.kept_checks.is_empty();
    let input = PlanInput {
        checks: carries.then_some(wanted),
        ..*input
    };
    send::plan(fork, &input, progress).await
}

/// Of two checks on one balance, the stricter stays.
fn add_check(checks: &mut Vec<BalanceCheck>, new: &BalanceCheck) {
    for check in checks.iter_mut() {
        if new.implies(check) {
            *check = *new;
        }
        if check.implies(new) {
            return;
        }
    }
    checks.push(*new);
}

/// Whether something could pass `checks` and fail those that were `agreed`.
pub(super) fn are_weaker(checks: &[BalanceCheck], agreed: &[BalanceCheck]) -> bool {
    let is_kept = |old: &BalanceCheck| checks.iter().any(|check| check.implies(old));
    !agreed.iter().all(is_kept)
}

#[cfg(test)]
mod tests {
    use alloy::primitives::{Address, I256};

    use super::*;
    use crate::types::CheckedBalance;

    /// A token's last byte, and its least change.
    type Row = &'static [(u8, i64)];

    fn checks(rows: Row) -> Vec<BalanceCheck> {
        let check = |&(token, least_change): &(u8, i64)| BalanceCheck {
            holder: Address::ZERO,
            balance: CheckedBalance::Erc20(Address::with_last_byte(token)),
            least_change: I256::try_from(least_change).unwrap(),
        };
        rows.iter().map(check).collect()
    }

    #[test]
    fn merged_checks_are_as_strict_as_either() {
        // The new ones, the agreed ones, whether the new are weaker, and both merged.
        let rows: &[(Row, Row, bool, Row)] = &[
            (&[(1, 99)], &[(1, 99)], false, &[(1, 99)]),
            (&[(1, 100)], &[(1, 99)], false, &[(1, 100)]),
            (&[(1, 98)], &[(1, 99)], true, &[(1, 99)]),
            (&[(1, -101)], &[(1, -100)], true, &[(1, -100)]),
            (&[(1, 5)], &[(2, 5)], true, &[(1, 5), (2, 5)]),
            (&[(1, 5)], &[], false, &[(1, 5)]),
            (&[], &[(1, 0)], true, &[(1, 0)]),
        ];
        for (new, agreed, is_weaker, expected) in rows {
            let mut merged = checks(new);
            assert_eq!(are_weaker(&merged, &checks(agreed)), *is_weaker, "{new:?}");
            for check in checks(agreed) {
                add_check(&mut merged, &check);
            }
            assert_eq!(merged, checks(expected));
        }
    }
}
