//! A share of a whole.

use std::fmt;

use alloy::primitives::U256;
use serde::{Deserialize, Serialize};

use super::{decimal_text, scale};

/// A fee, a slippage, a price impact or a loss. It reads in percent.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Millionths(pub u32);

impl fmt::Display for Millionths {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}%", decimal_text(U256::from(self.0), 4))
    }
}

impl Millionths {
    pub const WHOLE: Self = Self(1_000_000);

    /// This share of `units`, rounded down.
    pub fn of(self, units: U256) -> U256 {
        scale(units, U256::from(self.0), U256::from(Self::WHOLE.0))
    }
}
