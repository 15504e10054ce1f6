//! What a call can take by an allowance from before the batch.
//!
//! An honest contract takes what its own price says, and anyone may be able to move that price.
//! A vault's `mint` after a donation is such a call.

use alloy::primitives::{Address, U256};

use super::balances;
use super::review::{AccountReview, signed};
use crate::decode::Claim;
use crate::simulate::TracedClaim;
use crate::types::Asset;

/// Where nothing bounds such a call, at worst it takes the whole balance.
pub(super) fn widen_worst_case(review: &mut AccountReview<'_>) {
    let mut balances = std::mem::take(&mut review.balances);
    for traced in &review.effects.claims {
        let Some(asset) = pulled_by_stranger(review, traced) else {
            continue;
        };
        if has_no_maximum(review, traced.step) && !was_just_approved(review, traced, asset) {
            let index = balances::index_of(&mut balances, review, asset, traced.step);
            let balance = &mut balances[index];
            let all = balance.before.unwrap_or(U256::MAX);
            balance.is_bounded = false;
            balance.worst = balance.worst.min(-signed(all));
        }
    }
    review.balances = balances;
}

fn pulled_by_stranger(review: &AccountReview<'_>, traced: &TracedClaim) -> Option<Asset> {
    let Claim::Transfer { asset, from, .. } = traced.claim else {
        return None;
    };
    let is_stranger = |caller: Address| caller != review.account && !review.trust.is_known(caller);
    let is_fungible = review.trust.evidence.names.token(asset).decimals.is_some();
    (from == review.account && is_stranger(traced.caller) && is_fungible).then_some(asset)
}

/// An undecoded call to a contract that the user named is believed to take what it took on the
/// fork, unless a limit in dollars has to count it.
fn has_no_maximum(review: &AccountReview<'_>, step: usize) -> bool {
    let trust = review.trust;
    let Some(reading) = trust.evidence.readings.get(step) else {
        return false;
    };
    let is_undecoded = reading.flatten().iter().any(|one| one.gap.is_some());
    let is_open_ended = reading.claims_anywhere(Claim::PaysAnyPrice)
        || (is_undecoded && trust.has_limit_in_dollars());
    trust.is_foreign(step) && is_open_ended
}

/// Whether the batch replaces the allowance before this use of it. That amount is judged as an
/// allowance.
fn was_just_approved(review: &AccountReview<'_>, pull: &TracedClaim, asset: Asset) -> bool {
    let claims = review.effects.claims.iter();
    let mut earlier = claims.take_while(|one| !std::ptr::eq(*one, pull));
    earlier.any(|one| {
        let Claim::Grant(grant) = one.claim else {
            return false;
        };
        one.field.starts_with("approve.")
            && one.contract == pull.contract
            && grant.owner == review.account
            && grant.spender == pull.caller
            && grant.asset == asset
    })
}
