//! What the assets of a batch are worth, at the prices before it.

use alloy::primitives::{Address, U256};

use super::evidence::Evidence;
use super::fork::Fork;
use crate::types::{Amount, Asset, Dollars, Health, Result};

/// It covers the native coin, and every asset in the evidence's effects, claims and crossings.
#[derive(Clone, Debug, Default)]
pub struct Valuation {}

/// What some units of a token stand for in a protocol.
#[derive(Clone, Debug)]
pub struct Backing {
    pub underlying: Vec<Amount>,
    pub is_debt: bool,
    /// A contract in the address book confirms it. Otherwise it is the token's own claim, as a
    /// vault's is.
    pub is_vouched: bool,
}

/// A change of a position that no fungible balance shows, such as liquidity in a price range.
#[derive(Clone, Debug)]
pub struct PositionChange {
    pub step: usize,
    /// The contract that keeps it for the account.
    pub keeper: Address,
    /// The keeper's NFT that stands for it, if that arrived or left in the same steps.
    pub nft: Option<U256>,
    pub is_loss: bool,
    /// The keeper is in the address book.
    pub is_vouched: bool,
    /// What went into it or came out.
    pub underlying: Vec<Amount>,
    /// At the prices before the batch.
    pub value: Option<Dollars>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct HealthChange {
    /// The market's contract.
    pub market: Address,
    pub before: Health,
    pub after: Health,
}

impl Valuation {
    /// `None` where it has no price, or its pool is too shallow for that amount. A token with a
    /// `Backing` is worth what it stands for.
    pub fn value(&self, _asset: Asset, _units: U256) -> Option<Dollars> {
        None // TEMPORARY
    }

    /// The same, however shallow the pool is. It may warn, and must let nothing pass.
    pub fn estimate(&self, _asset: Asset, _units: U256) -> Option<Dollars> {
        None // TEMPORARY
    }

    /// `None` for a token that stands for no other.
    pub fn backing(&self, _asset: Asset, _units: U256) -> Option<Backing> {
        None // TEMPORARY
    }
}

impl Fork {
    /// Fills in the evidence's valuation, and the positions and the health in its effects.
    pub(super) async fn value(&mut self, _evidence: &mut Evidence) -> Result<()> {
        Ok(()) // TEMPORARY
    }
}
