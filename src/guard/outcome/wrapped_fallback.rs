//! What a router takes in the wrapped token when the native coin that it holds falls short.
//!
//! A V3 router or position manager pays a pool in the coin if it holds enough. Otherwise it takes
//! the whole amount of the wrapped token by the caller's allowance, and keeps the coin. Anyone can
//! change what it holds before the block, and what a purchase costs.

use alloy::primitives::{Address, U256};

use super::balances;
use super::review::{AccountReview, signed};
use crate::decode::{Claim, Reading};
use crate::types::Asset;

/// A foreign call that may need more of the coin than it carries can cost both.
pub(super) fn widen_worst_case(review: &mut AccountReview<'_>) {
    let trust = review.trust;
    let Some(wrapped) = trust.other_form(Asset::Native) else {
        return;
    };
    let mut balances = std::mem::take(&mut review.balances);
    for step in review.steps.clone().filter(|step| trust.is_foreign(*step)) {
        let Some(reading) = trust.evidence.readings.get(step) else {
            continue;
        };
        let payable = taken_by_allowance(review, &own_calls(review.account, reading));
        if payable.is_zero() {
            continue;
        }
        let index = balances::index_of(&mut balances, review, wrapped, step);
        let balance = &mut balances[index];
        balance.worst = balance.worst.saturating_sub(signed(payable));
        balance.is_bounded &= payable != U256::MAX;
    }
    review.balances = balances;
}

/// The account's calls, without the wrappers around them. A `multicall` is one call, since its
/// parts share its value.
fn own_calls(account: Address, reading: &Reading) -> Vec<&Reading> {
    let mut parts = reading.inner.iter();
    let is_wrapper = parts.any(|part| part.caller == account && part.to != reading.to);
    if reading.caller == account && !is_wrapper {
        return vec![reading];
    }
    let parts = reading.inner.iter();
    parts.flat_map(|part| own_calls(account, part)).collect()
}

/// The most of the wrapped token that they can take, beside the coin that they leave behind.
fn taken_by_allowance(review: &AccountReview<'_>, calls: &[&Reading]) -> U256 {
    let mut taken = U256::ZERO;
    for call in calls {
        let gets_coin = calls
            .iter()
            .any(|one| one.to == call.to && !one.value.is_zero());
        let mut parts = call.flatten();
        parts.retain(|part| part.caller == review.account);
        let payable = payable_in_coin(review, &parts);
        let needed = payable.saturating_add(wrapped_by_router(&parts));
        if gets_coin && needed > call.value {
            taken = taken.saturating_add(payable);
        }
    }
    taken
}

/// The most of the wrapped token that the calls let their contract pay for the caller.
fn payable_in_coin(review: &AccountReview<'_>, calls: &[&Reading]) -> U256 {
    let is_coin = |asset: Asset| review.trust.is_same_coin(asset, Asset::Native);
    let mut total = U256::ZERO;
    for call in calls {
        for (_, claim) in &call.claims {
            if let Claim::Trades {
                sold,
                most: Some(most),
                ..
            } = *claim
                && is_coin(sold)
            {
                total = total.saturating_add(most);
            }
        }
        for (asset, most) in review.trust.evidence.valuation.deposits_of(call) {
            if is_coin(asset) {
                total = total.saturating_add(most);
            }
        }
    }
    total
}

fn wrapped_by_router(calls: &[&Reading]) -> U256 {
    let mut total = U256::ZERO;
    for (_, claim) in calls.iter().flat_map(|call| &call.claims) {
        if let Claim::Wraps(units) = *claim {
            total = total.saturating_add(units);
        }
    }
    total
}
