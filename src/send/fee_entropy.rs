//! Makes equal transactions differ, so that the receipt of one cannot pass for the other's.
//!
//! Two state folders can sign the same payment on the same nonce. A deterministic signer would
//! give both one hash, and both would report it as paid. So the maximum price is drawn at random.
//! It is only a cap: what a transaction pays does not depend on it.

use alloy::primitives::FixedBytes;

use crate::chain::Prices;

/// In wei per gas: about a million values to draw from.
const WANTED_SPREAD: u128 = 1 << 20;
/// This much of a balance, in wei per gas, is drawn from even if a speed-up would need it.
const LEAST_SPREAD: u128 = 1 << 16;

/// The range that a transaction's maximum price is drawn from, in wei per gas. The fee that is
/// shown, and checked against the balance, goes by `highest`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct MaxFeeRange {
    lowest: u128,
    pub highest: u128,
}

impl MaxFeeRange {
    /// The range lies just under the usual maximum. A replacement may not go under that, and where
    /// gas is almost free there is little room. Then it reaches above, by no more than the `spare`
    /// wei per gas that the balance can still cover, and failing that further below.
    pub fn new(prices: Prices, is_replacement: bool, spare: u128) -> Self {
        let (usual_below, most_below) = if is_replacement {
            (0, 0)
        } else {
            (prices.base_fee() / 32, prices.base_fee() / 4)
        };
        let wanted_above = WANTED_SPREAD.saturating_sub(usual_below);
        let above = wanted_above.min(room_above(prices.max, spare));
        let below = (WANTED_SPREAD - above).clamp(usual_below, most_below);
        Self {
            lowest: prices.max - below,
            highest: prices.max.saturating_add(above),
        }
    }

    pub fn draw(self) -> u128 {
        self.lowest + random_up_to(self.highest - self.lowest)
    }
}

/// A speed-up must offer an eighth more than was drawn, so the balance for that is left alone.
fn room_above(max: u128, spare: u128) -> u128 {
    let highest_that_can_be_outbid = max.saturating_add(spare) / 9 * 8;
    let room = highest_that_can_be_outbid.saturating_sub(max);
    room.max(LEAST_SPREAD).min(spare)
}

/// An operation's hash leaves out its signature, so it needs this with any signer. Its limits and
/// its fee are worked out from the result.
pub(super) fn operation_max_fee(prices: Prices) -> u128 {
    prices.max.saturating_add(random_up_to(WANTED_SPREAD - 1))
}

fn random_up_to(most: u128) -> u128 {
    u128::from_be_bytes(FixedBytes::random().0) % most.saturating_add(1)
}

#[cfg(test)]
mod tests {
    use std::collections::HashSet;

    use super::*;

    const GWEI: u128 = 1_000_000_000;

    fn prices(base_fee: u128) -> Prices {
        Prices {
            tip: 5,
            expected: base_fee + 5,
            max: 2 * base_fee + 5,
        }
    }

    #[test]
    fn the_range_keeps_to_the_replacement_rule_and_the_balance() {
        // The base fee, whether it replaces, the spare wei, and the room below and above.
        for (base_fee, is_replacement, spare, below, above) in [
            (GWEI, false, u128::MAX, GWEI / 32, 0),
            (GWEI, false, 0, GWEI / 32, 0),
            (GWEI, true, u128::MAX, 0, WANTED_SPREAD),
            (GWEI, true, 9, 0, 9),
            (320, false, u128::MAX, 10, WANTED_SPREAD - 10),
            (7, false, 3, 1, 3),
            (320, false, 0, 80, 0),
            (0, false, 0, 0, 0),
        ] {
            let prices = prices(base_fee);
            let range = MaxFeeRange::new(prices, is_replacement, spare);
            assert_eq!(range.lowest, prices.max - below);
            assert_eq!(range.highest, prices.max + above);
            assert!(range.lowest >= prices.expected);
            assert!((range.lowest..=range.highest).contains(&range.draw()));
        }
    }

    #[test]
    fn sending_all_where_gas_is_almost_free_leaves_room_for_a_speedup() {
        let prices = Prices {
            tip: 1_000_000,
            expected: 1_000_300,
            max: 1_000_600,
        };
        let spare = prices.max / 2;
        let range = MaxFeeRange::new(prices, false, spare);
        assert!(range.highest + range.highest / 8 <= prices.max + spare);
        assert!(range.highest - range.lowest > LEAST_SPREAD);
    }

    #[test]
    fn draws_differ() {
        let range = MaxFeeRange::new(prices(100 * GWEI), false, 0);
        let draws: HashSet<u128> = (0..16).map(|_| range.draw()).collect();
        assert_eq!(draws.len(), 16);
    }
}
