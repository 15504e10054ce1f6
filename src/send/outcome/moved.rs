//! What really moved, and whether the review allowed it.
//!
//! The events say what this one transaction or operation did, but a token can leave out a tax, or
//! count old interest in. The balances around the block are exact, but hold what others paid in
//! that block. So where both are known, the lower counts.

use alloy::primitives::{Address, I256, Log, U256};

use super::balances::Measured;
use super::logged::{self, Changes, signed};
use crate::chain::{Chain, Contract};
use crate::store::{Mined, Moved, MovedBalance, Payer, Submission};
use crate::types::{Asset, ExpectedChange, ReviewRecord};

/// A token that keeps its balances in shares is off by up to this many base units.
const ROUNDING: u64 = 2;
/// Interest until the block adds less than one part in this many to a payment of a whole debt.
const WAITING_INTEREST: u64 = 10_000;
/// Where the review's worst case was no real limit, a balance may end this many percent worse than
/// in the simulation.
const UNLIMITED_SLIPPAGE: u64 = 3;
/// A debt grows by less than one part in this many during a block.
const BLOCK_INTEREST: u64 = 1_000_000;

/// For a submission that succeeded. `logs` are its own.
pub(in crate::send) fn what_moved(
    chain: &Chain,
    submission: &Submission,
    holder: Address,
    logs: &[Log],
    measured: &Measured,
) -> Moved {
    let review = &submission.review;
    let wrapped_native = chain.addresses_of(Contract::WRAPPED_NATIVE);
    let mut changes = logged::changes(logs, holder, wrapped_native);
    for (asset, around) in &measured.balances {
        let change = changes.entry((*asset, None)).or_insert(around.change());
        *change = around.change().min(*change);
    }
    for line in review
        .expected
        .iter()
        .filter(|line| line.asset != Asset::Native)
    {
        changes.entry((line.asset, line.id)).or_default();
    }
    if let Some(mined) = submission.mined()
        && holder == submission.from
    {
        leave_out_fee(&mut changes, submission, mined, measured);
    }

    let mut moved = Moved {
        changes: Vec::new(),
        is_native_known: changes.contains_key(&(Asset::Native, None)),
    };
    for ((asset, id), change) in changes {
        let around = measured.balances.get(&asset);
        let held = around.map_or(U256::ZERO, |around| around.before);
        let is_outside_review = is_outside(review, review.expected_of(asset, id), change, held);
        if is_outside_review || !change.is_zero() {
            moved.changes.push(MovedBalance {
                asset,
                id,
                change,
                is_outside_review,
            });
        }
    }
    moved.changes.sort_by_key(|one| !one.change.is_negative());
    moved
}

fn leave_out_fee(
    changes: &mut Changes,
    submission: &Submission,
    mined: &Mined,
    measured: &Measured,
) {
    let (asset, mut fee) = match submission.attempt().payer {
        Payer::Sponsor => return,
        Payer::Account => (Asset::Native, signed(mined.fee)),
        Payer::Token(token) => (
            Asset::Contract(token),
            signed(mined.token_fee.unwrap_or_default()),
        ),
    };
    // An operation pays its maximum into the account's deposit, where the unused part stays.
    if asset == Asset::Native
        && let Some(entry_point) = submission.entry_point
    {
        let deposit = Asset::Contract(entry_point);
        changes.remove(&(deposit, None));
        let is_used_by_batch = submission.review.expected_of(deposit, None).is_some();
        match measured.balances.get(&deposit) {
            Some(around) if !is_used_by_batch => fee = fee.saturating_add(around.change()),
            _ => {
                changes.remove(&(Asset::Native, None));
            }
        }
    }
    if let Some(change) = changes.get_mut(&(asset, None)) {
        *change = change.saturating_add(fee);
    }
}

/// `held` is the balance before, where that is known.
fn is_outside(
    review: &ReviewRecord,
    line: Option<&ExpectedChange>,
    change: I256,
    held: U256,
) -> bool {
    // The first release kept no review.
    if review.chain_time.is_none() {
        return false;
    }
    let Some(line) = line else {
        return change.is_negative();
    };
    let mut slack = U256::ZERO;
    if line.id.is_none() && line.decimals.is_some_and(|decimals| decimals > 0) {
        let interest = line.worst.unsigned_abs() / U256::from(WAITING_INTEREST);
        slack = U256::from(ROUNDING) + interest;
    }
    if line.is_debt {
        let interest = held / U256::from(BLOCK_INTEREST);
        return change > line.worst.saturating_add(signed(slack + interest));
    }
    change < least_expected(line).saturating_sub(signed(slack))
}

/// The worst case, unless that is off by over half of the simulated change. A user who signs a
/// trade with no limit still expects about what was simulated.
fn least_expected(line: &ExpectedChange) -> I256 {
    let size = line.simulated.unsigned_abs();
    let room = line.simulated.saturating_sub(line.worst);
    if room <= signed(size / U256::from(2)) {
        return line.worst;
    }
    let slippage = size / U256::from(100) * U256::from(UNLIMITED_SLIPPAGE);
    line.simulated.saturating_sub(signed(slippage))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::types::Timestamp;

    #[test]
    fn only_a_change_beyond_the_worst_case_is_outside_the_review() {
        let number = |value: i64| I256::try_from(value).unwrap();
        let review = ReviewRecord {
            chain_time: Some(Timestamp::from_seconds(1)),
            ..ReviewRecord::default()
        };
        let held = U256::from(10 * BLOCK_INTEREST);
        // The simulated and the worst change if there is a line, whether it is a debt, the change.
        for (reviewed, is_debt, change, expected) in [
            (Some((1000, 990)), false, 1001, false),
            (Some((1000, 990)), false, 988, false),
            (Some((1000, 990)), false, 987, true),
            (Some((1000, 800)), false, 810, false),
            (Some((1000, 0)), false, 970, false),
            (Some((1000, 0)), false, 960, true),
            (Some((-100, -100)), false, -103, true),
            (Some((-100, -5000)), false, -200, true),
            (Some((-100_000, -100_000)), false, -100_012, false),
            (Some((100, 100)), true, 112, false),
            (Some((100, 100)), true, 113, true),
            (Some((-100, -100)), true, -200, false),
            (Some((-100, -100)), true, 0, true),
            (None, false, 5, false),
            (None, false, -1, true),
        ] {
            let line = reviewed.map(|(simulated, worst)| ExpectedChange {
                asset: Asset::Native,
                id: None,
                symbol: String::new(),
                decimals: Some(18),
                is_debt,
                simulated: number(simulated),
                worst: number(worst),
            });
            let found = is_outside(&review, line.as_ref(), number(change), held);
            assert_eq!(found, expected, "{reviewed:?} {is_debt} {change}");
        }
        assert!(!is_outside(
            &ReviewRecord::default(),
            None,
            number(-1),
            held
        ));
    }
}
