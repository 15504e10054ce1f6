//! What the assets of a batch are worth, at the prices before it.

use std::collections::BTreeMap;

use alloy::primitives::{Address, U256};

use super::evidence::Evidence;
use super::fork::Fork;
pub use crate::protocol::valuation::Backing;
use crate::protocol::valuation::Price;
use crate::types::{Amount, Asset, Dollars, Health, Result};

/// A vault of vaults has two. The bound also ends a loop of tokens that name each other.
const MAX_LAYERS: usize = 3;

/// It covers the native coin, and every asset in the evidence's effects, claims and crossings.
#[derive(Clone, Debug, Default)]
pub struct Valuation {
    prices: BTreeMap<Asset, Price>,
    /// A number of units of each token, and what they stand for.
    backings: BTreeMap<Asset, (U256, Backing)>,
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
    pub fn value(&self, asset: Asset, units: U256) -> Option<Dollars> {
        let appraisal = self.appraise(asset, units, MAX_LAYERS)?;
        appraisal.is_deep_enough.then_some(appraisal.value)
    }

    /// The same, however shallow the pool is. It may warn, and must let nothing pass.
    pub fn estimate(&self, asset: Asset, units: U256) -> Option<Dollars> {
        let appraisal = self.appraise(asset, units, MAX_LAYERS)?;
        Some(appraisal.value)
    }

    /// `None` for a token that stands for no other.
    pub fn backing(&self, asset: Asset, units: U256) -> Option<Backing> {
        let (whole, backing) = self.backings.get(&asset)?;
        Some(backing.share(units, *whole))
    }

    fn appraise(&self, asset: Asset, units: U256, layers_left: usize) -> Option<Appraisal> {
        let Some(backing) = self.backing(asset, units) else {
            let price = self.prices.get(&asset)?;
            let value = price.of(units);
            return Some(Appraisal {
                value,
                is_deep_enough: price.max_value.is_none_or(|most| value <= most),
            });
        };
        let layers_left = layers_left.checked_sub(1)?;
        let mut total = Appraisal {
            value: Dollars::default(),
            is_deep_enough: true,
        };
        for amount in &backing.underlying {
            let part = self.appraise(amount.token.asset, amount.units, layers_left)?;
            total.value = total.value.plus(part.value);
            total.is_deep_enough &= part.is_deep_enough;
        }
        Some(total)
    }
}

struct Appraisal {
    value: Dollars,
    is_deep_enough: bool,
}

#[cfg(test)]
impl Valuation {
    /// `dollars` is the price of one whole token, as in "3000" or "0.25".
    pub fn set_price(&mut self, token: &crate::types::Token, dollars: &str) {
        let dollars: crate::types::Decimal = dollars.parse().unwrap();
        let price = Price {
            units: crate::types::power_of_ten(token.decimals.unwrap_or_default()),
            worth: Dollars(dollars.scaled(Dollars::DECIMALS, "a dollar").unwrap()),
            max_value: None,
        };
        self.prices.insert(token.asset, price);
    }

    /// An amount of this priced token that is worth more has only an estimate.
    pub fn set_depth(&mut self, asset: Asset, max_value: Dollars) {
        self.prices.get_mut(&asset).unwrap().max_value = Some(max_value);
    }

    /// `units` of the token stand for `backing`, and other amounts in proportion.
    pub fn set_backing(&mut self, asset: Asset, units: U256, backing: Backing) {
        self.backings.insert(asset, (units, backing));
    }
}

impl Fork {
    /// Fills in the evidence's valuation, and the positions and the health in its effects.
    pub(super) async fn value(&mut self, _evidence: &mut Evidence) -> Result<()> {
        Ok(()) // TEMPORARY
    }
}
