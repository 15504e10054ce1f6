//! Makes equal transactions differ, so that the receipt of one cannot pass for the other's.
//!
//! Two state folders can sign the same payment on the same nonce. A deterministic signer would
//! give both one hash, and both would report it as paid. So the maximum price is drawn at random.
//! It is only a cap: what a transaction pays does not depend on it.

use alloy::primitives::FixedBytes;

use crate::chain::Prices;

/// In wei per gas: about a million values to draw from.
const LEAST_SPREAD: u128 = 1 << 20;

/// The range that a transaction's maximum price is drawn from, in wei per gas. The fee that is
/// shown, and checked against the balance, goes by `highest`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct MaxFeeRange {
    lowest: u128,
    pub highest: u128,
}

impl MaxFeeRange {
    /// The range lies just under the usual maximum. A replacement may not go under that, and where
    /// gas is almost free there is no room. Then it reaches above, by no more than the `spare` wei
    /// per gas that the balance can still cover.
    pub fn new(prices: Prices, is_replacement: bool, spare: u128) -> Self {
        let room_below = if is_replacement {
            0
        } else {
            prices.base_fee() / 32
        };
        let room_above = LEAST_SPREAD.saturating_sub(room_below).min(spare);
        Self {
            lowest: prices.max - room_below,
            highest: prices.max.saturating_add(room_above),
        }
    }

    pub fn draw(self) -> u128 {
        self.lowest + random_up_to(self.highest - self.lowest)
    }
}

/// An operation's hash leaves out its signature, so it needs this with any signer. Its limits and
/// its fee are worked out from the result.
pub(super) fn operation_max_fee(prices: Prices) -> u128 {
    prices.max.saturating_add(random_up_to(LEAST_SPREAD - 1))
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
            (GWEI, true, u128::MAX, 0, LEAST_SPREAD),
            (GWEI, true, 9, 0, 9),
            (320, false, u128::MAX, 10, LEAST_SPREAD - 10),
            (7, false, 3, 0, 3),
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
    fn draws_differ() {
        let range = MaxFeeRange::new(prices(100 * GWEI), false, 0);
        let draws: HashSet<u128> = (0..16).map(|_| range.draw()).collect();
        assert_eq!(draws.len(), 16);
    }
}
