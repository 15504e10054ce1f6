//! What the assets of a batch are worth, at the prices before it.
//!
//! `prices` picks each asset's source, `assets` finds the assets and what they stand for,
//! `positions` and `health` read what no balance shows, and `readers` has the states that they read.

mod assets;
mod health;
mod positions;
mod prices;
mod readers;
#[cfg(test)]
mod tests;

use std::collections::{BTreeMap, BTreeSet};

use alloy::primitives::{Address, U256, U512};

pub use self::positions::NamedPosition;
use self::prices::PriceFinder;
use super::evidence::{Evidence, ExecutedTx};
use super::fork::Fork;
use super::world::World;
use crate::decode::{Claim, Reading};
use crate::protocol::valuation::PriceRange;
pub use crate::protocol::valuation::{Backing, PositionChange};
use crate::types::{Asset, Dollars, Health, Result};

/// A vault of vaults has two. The bound also ends a loop of tokens that name each other.
const MAX_LAYERS: usize = 3;

/// It covers the native coin, and every asset in the evidence's effects, claims and crossings.
#[derive(Clone, Debug, Default)]
pub struct Valuation {
    prices: BTreeMap<Asset, PriceRange>,
    /// A number of units of each token, and what they stand for.
    backings: BTreeMap<Asset, (U256, Backing)>,
    keepers: BTreeSet<Address>,
    /// By keeper and id.
    named_positions: BTreeMap<(Address, U256), NamedPosition>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct HealthChange {
    /// The account, or another that it acts for.
    pub owner: Address,
    /// The market's contract.
    pub market: Address,
    pub before: Health,
    pub after: Health,
}

impl Valuation {
    /// At the highest recent price, which is the worst for what leaves. `None` where it has no
    /// price, or its pool is too shallow for that amount. A token with a `Backing` is worth what
    /// it stands for.
    pub fn value(&self, asset: Asset, units: U256) -> Option<Dollars> {
        self.appraise(asset, units, true, MAX_LAYERS)?.firm_value()
    }

    /// The same at the lowest recent price, for what arrives.
    pub fn least_value(&self, asset: Asset, units: U256) -> Option<Dollars> {
        self.appraise(asset, units, false, MAX_LAYERS)?.firm_value()
    }

    /// Like `value`, however shallow the pool is. It may warn, and must let nothing pass.
    pub fn estimate(&self, asset: Asset, units: U256) -> Option<Dollars> {
        let appraisal = self.appraise(asset, units, true, MAX_LAYERS)?;
        Some(appraisal.value)
    }

    /// `None` for a token that stands for no other.
    pub fn backing(&self, asset: Asset, units: U256) -> Option<Backing> {
        let (whole, backing) = self.backings.get(&asset)?;
        Some(backing.share(units, *whole))
    }

    /// Whether this collection's NFTs stand for positions, such as liquidity.
    pub fn keeps_positions(&self, collection: Address) -> bool {
        self.keepers.contains(&collection)
    }

    /// The position that this call names by its id.
    pub fn position_named_by(&self, call: &Reading) -> Option<&NamedPosition> {
        self.named_positions.get(&(call.to?, call.position_id()?))
    }

    /// The most of each token that this call lets a pool or an operator take.
    pub fn deposits_of(&self, call: &Reading) -> Vec<(Asset, U256)> {
        let position = self.position_named_by(call);
        let sides = call.claims.iter().filter_map(|(_, claim)| match *claim {
            Claim::Deposits { asset, most } => Some((asset, most)),
            _ => None,
        });
        let mut deposits = Vec::new();
        for (side, (asset, most)) in sides.enumerate() {
            if let Some(asset) = asset.or_else(|| position?.tokens.get(side).copied()) {
                deposits.push((asset, most));
            }
        }
        deposits
    }

    fn appraise(
        &self,
        asset: Asset,
        units: U256,
        is_loss: bool,
        layers_left: usize,
    ) -> Option<Appraisal> {
        let Some(backing) = self.backing(asset, units) else {
            let price = self.prices.get(&asset)?.worst(is_loss);
            return Some(Appraisal {
                value: price.of(units),
                max_value: price.max_value.unwrap_or(Dollars(U256::MAX)),
            });
        };
        let layers_left = layers_left.checked_sub(1)?;
        let mut parts = Vec::new();
        for amount in &backing.underlying {
            parts.push(self.appraise(amount.token.asset, amount.units, is_loss, layers_left)?);
        }
        match parts[..] {
            [only] => Some(only),
            [first, second] => Some(Appraisal::of_pair(first, second)),
            _ => None,
        }
    }
}

#[derive(Clone, Copy)]
struct Appraisal {
    value: Dollars,
    /// The largest value for which the sources of its prices are deep enough.
    max_value: Dollars,
}

impl Appraisal {
    fn firm_value(self) -> Option<Dollars> {
        (self.value <= self.max_value).then_some(self.value)
    }

    /// Arbitrage keeps the product of a pair's reserves, and makes its sides equal in value. So
    /// each ends at the geometric mean of the two.
    fn of_pair(first: Self, second: Self) -> Self {
        let product = U512::from(first.value.0) * U512::from(second.value.0);
        let side = Dollars(U256::saturating_from(product.root(2)));
        let max_side = first.max_value.min(second.max_value);
        Self {
            value: side.plus(side),
            max_value: max_side.plus(max_side),
        }
    }
}

/// Fills in the evidence's valuation, and the positions and the health in its effects.
pub(super) fn complete<'w>(
    evidence: &mut Evidence,
    world: &World<'w>,
    executed: &[ExecutedTx<'w, '_>],
) {
    let before = executed.first().map_or(world, |first| &first.before);
    let mut prices = PriceFinder::new(before);
    let borrowers = health::borrowers(evidence);
    for (effects, transaction) in evidence.transactions.iter_mut().zip(executed) {
        effects.health = health::changes(effects, transaction, &borrowers);
        positions::read(effects, transaction, evidence.from, &mut prices);
    }
    if let Some(whole) = ExecutedTx::joined(executed) {
        evidence.overall.health = health::changes(&evidence.overall, &whole, &borrowers);
        positions::read(&mut evidence.overall, &whole, evidence.from, &mut prices);
    }
    // Only in a run that will be repeated anyway, so that it adds no round trip.
    if world.has_guessed() && !executed.is_empty() {
        health::prefetch(evidence, &borrowers, before);
        health::prefetch(evidence, &borrowers, world);
    }
    let named_positions = positions::named_in(evidence, before, world);
    let mut assets = assets::assets_in(evidence);
    for position in named_positions.values() {
        assets.extend(&position.tokens);
    }
    evidence.valuation = assets::value(&assets, evidence, before, world, prices);
    evidence.valuation.named_positions = named_positions;
}

/// What these assets are worth at the fork's block.
pub async fn valuation_of(fork: &mut Fork, assets: &[Asset]) -> Result<Valuation> {
    let no_batch = Evidence::of_words(&fork.node.chain, Address::ZERO, &[])?;
    fork.run(|world| {
        let prices = PriceFinder::new(world);
        Ok(assets::value(assets, &no_batch, world, world, prices))
    })
    .await
}

#[cfg(test)]
impl Valuation {
    /// `dollars` is the price of one whole token, as in "3000" or "0.25".
    pub fn set_price(&mut self, token: &crate::types::Token, dollars: &str) {
        let dollars: crate::types::Decimal = dollars.parse().unwrap();
        let worth = Dollars(dollars.scaled(Dollars::DECIMALS, "a dollar").unwrap());
        let units = crate::types::power_of_ten(token.decimals.unwrap_or_default());
        let price = crate::protocol::valuation::Price::new(units, worth).unwrap();
        self.prices.insert(token.asset, PriceRange::of(price));
    }

    /// An amount of this priced token that is worth more has only an estimate.
    pub fn set_depth(&mut self, asset: Asset, max_value: Dollars) {
        let range = self.prices.get_mut(&asset).unwrap();
        range.lowest.max_value = Some(max_value);
        range.highest.max_value = Some(max_value);
    }

    /// `units` of the token stand for `backing`, and other amounts in proportion.
    pub fn set_backing(&mut self, asset: Asset, units: U256, backing: Backing) {
        self.backings.insert(asset, (units, backing));
    }

    pub fn set_keeper(&mut self, collection: Address) {
        self.keepers.insert(collection);
    }
}
