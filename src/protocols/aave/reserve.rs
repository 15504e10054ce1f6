//! One asset of the market, with an account's balances in it.

use std::fmt;

use alloy::primitives::{Address, U256};

use crate::types::{Dollars, Token};

#[derive(Clone, Debug)]
pub struct Reserve {
    pub address: Address,
    pub token: Token,
    pub price: Dollars,
    pub supplied: U256,
    /// At the variable rate, the only one that Aave still offers.
    pub debt: U256,
    pub is_collateral: bool,
    pub supply_rate: Rate,
    pub borrow_rate: Rate,
    pub configuration: Configuration,
}

impl Reserve {
    pub fn value(&self, units: U256) -> Dollars {
        self.price.times(&self.token.amount(units))
    }
}

/// Aave's `ReserveConfigurationMap`.
#[derive(Clone, Copy, Debug)]
pub struct Configuration(pub U256);

impl Configuration {
    pub fn is_open(self) -> bool {
        let is_active = self.0.bit(56);
        let is_frozen = self.0.bit(57);
        let is_paused = self.0.bit(60);
        is_active && !is_frozen && !is_paused
    }

    pub fn can_be_borrowed(self) -> bool {
        let is_borrowing_enabled = self.0.bit(58);
        self.is_open() && is_borrowing_enabled
    }

    /// In basis points.
    pub fn loan_to_value(self) -> U256 {
        self.bits(0, 16)
    }

    /// In basis points.
    pub fn liquidation_threshold(self) -> U256 {
        self.bits(16, 16)
    }

    /// Whether a first deposit counts as collateral by itself.
    pub fn starts_as_collateral(self) -> bool {
        let debt_ceiling = self.bits(212, 40);
        !self.loan_to_value().is_zero() && debt_ceiling.is_zero()
    }

    fn bits(self, first: usize, count: usize) -> U256 {
        (self.0 >> first) & ((U256::ONE << count) - U256::ONE)
    }
}

/// A yearly rate in units of 10^-27. It reads as an APY, compounded by the second.
#[derive(Clone, Copy, Debug)]
pub struct Rate(pub U256);

impl fmt::Display for Rate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:.2}%", (f64::from(self.0) / 1e27).exp_m1() * 100.0)
    }
}
