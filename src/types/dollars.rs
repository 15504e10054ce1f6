//! An amount of US dollars.

use std::fmt;

use alloy::primitives::U256;
use serde::{Deserialize, Serialize};

use super::{Amount, power_of_ten, scale};

/// In hundred-millionths, as oracles count.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Dollars(pub U256);

impl Dollars {
    pub const DECIMALS: u8 = 8;

    pub fn whole(dollars: u64) -> Self {
        Self(U256::from(dollars) * power_of_ten(Self::DECIMALS))
    }

    pub fn plus(self, other: Self) -> Self {
        Self(self.0.saturating_add(other.0))
    }

    /// Never below zero.
    pub fn minus(self, other: Self) -> Self {
        Self(self.0.saturating_sub(other.0))
    }

    /// Only an amount that nothing bounds is worth so much.
    pub fn is_unlimited(self) -> bool {
        self.0.bit_len() > 128
    }

    /// The value of `amount`, where this is the price of one token.
    pub fn times(self, amount: &Amount) -> Self {
        let one_token = power_of_ten(amount.token.decimals.unwrap_or_default());
        Self(scale(amount.units, self.0, one_token))
    }
}

impl fmt::Display for Dollars {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let cent = U256::from(1_000_000);
        let rounded = self.0.saturating_add(cent / U256::from(2)) / cent;
        let cents = format!("{:0>3}", rounded.to_string());
        let (whole, fraction) = cents.split_at(cents.len() - 2);
        let groups: Vec<_> = whole
            .as_bytes()
            .rchunks(3)
            .rev()
            .map(String::from_utf8_lossy)
            .collect();
        write!(f, "${}.{fraction}", groups.join(","))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn dollars_read_to_the_cent() {
        let text = |units: u64| Dollars(U256::from(units)).to_string();
        assert_eq!(
            [
                text(0),
                text(499_999),
                text(99_999_999),
                text(123_456_789_000_000)
            ],
            ["$0.00", "$0.00", "$1.00", "$1,234,567.89"]
        );
    }
}
