//! Each asset's price before the batch, from the best source that has one.
//!
//! An answer that is not fetched yet reads as none. So the first run asks every source at once,
//! and a source that fails costs no further round trip.

use std::collections::BTreeMap;

use alloy::primitives::{Address, U256};

use super::readers::BaseBlock;
use crate::chain::Contract;
use crate::protocol::valuation::Price;
use crate::protocols::registry;
use crate::simulate::world::World;
use crate::types::{Asset, Dollars};

/// A pool gives a price only against the wrapped coin, or one of these listed tokens.
const POOL_UNITS: [&str; 5] = ["WETH", "USDC", "USDT", "USDT0", "DAI"];
/// A pool prices an amount that is worth at most its depth divided by this.
const DEPTH_DIVISOR: u64 = 4;

pub(super) struct PriceFinder<'w> {
    base: BaseBlock<'w>,
    /// Only for a token's decimals.
    before: World<'w>,
    found: BTreeMap<Address, Option<Price>>,
}

impl<'w> PriceFinder<'w> {
    pub fn new(before: &World<'w>) -> Self {
        Self {
            base: BaseBlock::for_trusted(before),
            before: before.clone(),
            found: BTreeMap::new(),
        }
    }

    pub fn price(&mut self, asset: Asset) -> Option<Price> {
        let token = asset.address().or_else(|| self.wrapped_coin())?;
        if let Some(price) = self.found.get(&token) {
            return *price;
        }
        // A rate that leads back to this token then finds no price, and ends.
        self.found.insert(token, None);
        let price = self
            .published_price(token)
            .or_else(|| self.pool_price(token));
        self.found.insert(token, price);
        price
    }

    fn wrapped_coin(&self) -> Option<Address> {
        self.before.chain.contract(Contract::WRAPPED_NATIVE).ok()
    }

    /// From a feed, else by the token's own rate of redemption, else from an oracle.
    fn published_price(&mut self, address: Address) -> Option<Price> {
        let token = self.before.token(Asset::Contract(address));
        let time = self.base.time();
        let mut rejected_feed = None;
        for valuer in registry().valuers() {
            let Some(feed) = valuer.feed(address, time, &mut self.base) else {
                continue;
            };
            match feed.price {
                Some(dollars) => return Price::per_token(&token, dollars),
                None => rejected_feed = Some(feed.address),
            }
        }
        for valuer in registry().valuers() {
            if let Some(rate) = valuer.redemption_rate(address, &mut self.base)
                && let Some(unit_price) = self.price(rate.unit)
            {
                return unit_price.through(rate);
            }
        }
        registry()
            .valuers()
            .find_map(|valuer| valuer.oracle_price(&token, rejected_feed, &mut self.base))
    }

    /// From the deepest pool against a token that has a published price.
    fn pool_price(&mut self, token: Address) -> Option<Price> {
        let mut prices = Vec::new();
        for unit in self.pool_units() {
            if unit == token {
                continue;
            }
            let mut pools = Vec::new();
            for valuer in registry().valuers() {
                pools.extend(valuer.pool_rates(token, unit, &mut self.base));
            }
            let Some(unit_price) = self.published_price(unit) else {
                continue;
            };
            for pool in pools {
                let Some(mut price) = unit_price.through(pool.rate) else {
                    continue;
                };
                let depth = unit_price.of(pool.depth);
                if depth > Dollars::default() {
                    price.max_value = Some(Dollars(depth.0 / U256::from(DEPTH_DIVISOR)));
                    prices.push(price);
                }
            }
        }
        prices.into_iter().max_by_key(|price| price.max_value)
    }

    fn pool_units(&self) -> Vec<Address> {
        let mut units = Vec::from_iter(self.wrapped_coin());
        for symbol in POOL_UNITS {
            if let Some(token) = self.before.chain.token_named(symbol)
                && let Some(address) = token.asset.address()
                && !units.contains(&address)
            {
                units.push(address);
            }
        }
        units
    }
}
