//! A lending market's health factor.

use std::fmt;

use alloy::primitives::U256;

use super::power_of_ten;

/// In units of 10^-18. Below 1 the account can be liquidated.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Health(pub U256);

impl Health {
    pub const DECIMALS: u8 = 18;
    pub const NO_DEBT: Self = Self(U256::MAX);
    /// 1.1: below it, a small move of a price leads to a liquidation.
    pub const RISKY: Self = Self(U256::from_limbs([1_100_000_000_000_000_000, 0, 0, 0]));
}

/// To two decimals, rounded down.
impl fmt::Display for Health {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if *self == Self::NO_DEBT {
            return f.write_str("no debt");
        }
        let hundred = U256::from(100);
        let hundredths = self.0 / power_of_ten(Self::DECIMALS - 2);
        let fraction = (hundredths % hundred).to_string();
        write!(f, "{}.{fraction:0>2}", hundredths / hundred)
    }
}
