//! Where a balance check cannot be relied on.
//!
//! A check sees only the net change of a balance. If more of the account's own funds can flow in
//! than on the fork, from a place that no check covers, then as much more can leave unseen.

use std::collections::BTreeSet;

use super::review::AccountReview;
use crate::decode::{Claim, Reading};
use crate::types::Asset;

/// The tokens that a foreign batch collects from a position, in amounts that a pool's price decides.
pub(super) fn from_positions(review: &AccountReview<'_>) -> BTreeSet<Asset> {
    let trust = review.trust;
    let mut assets = BTreeSet::new();
    if !review.is_foreign() {
        return assets;
    }
    let readings = trust
        .evidence
        .readings
        .get(review.steps.clone())
        .unwrap_or_default();
    let removes_liquidity = readings
        .iter()
        .any(|one| one.claims_anywhere(Claim::RemovesLiquidity));
    for reading in readings.iter().flat_map(Reading::flatten) {
        let mut claims = reading.claims.iter();
        let collects = claims.any(|(_, claim)| matches!(claim, Claim::PaysFromPosition(_)));
        // A Safe's liquidity can be removed before the block, by a transaction signed earlier.
        let may_pay_more = removes_liquidity || reading.caller != trust.signer();
        if collects
            && may_pay_more
            && let Some(position) = trust.evidence.valuation.position_named_by(reading)
        {
            assets.extend(&position.tokens);
        }
    }
    if assets
        .iter()
        .any(|asset| trust.is_same_coin(*asset, Asset::Native))
    {
        assets.insert(Asset::Native);
    }
    assets
}
