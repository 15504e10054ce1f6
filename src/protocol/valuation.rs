//! What a protocol says that an asset is worth, in terms that name no protocol.

use alloy::primitives::U256;

use crate::types::{Amount, Dollars, scale};

/// What some units of a token stand for in a protocol.
#[derive(Clone, Debug)]
pub struct Backing {
    pub underlying: Vec<Amount>,
    pub is_debt: bool,
    /// A contract in the address book confirms it. Otherwise it is the token's own claim, as a
    /// vault's is.
    pub is_vouched: bool,
}

impl Backing {
    /// The backing of `part` units, where this is that of `whole`.
    pub fn share(&self, part: U256, whole: U256) -> Self {
        let mut share = self.clone();
        for amount in &mut share.underlying {
            amount.units = scale(amount.units, part, whole);
        }
        share
    }
}

/// A dollar price, as a ratio that needs no decimals.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Price {
    pub units: U256,
    /// What `units` are worth.
    pub worth: Dollars,
    /// Where it comes from a pool, the largest value for which that pool is deep enough.
    pub max_value: Option<Dollars>,
}

impl Price {
    pub fn of(self, units: U256) -> Dollars {
        Dollars(scale(units, self.worth.0, self.units))
    }
}
