//! Each asset's price before the batch, from the best source that has one.
//!
//! An answer that is not fetched yet reads as none. So the first run asks every source at once,
//! and a source that fails costs no further round trip.

use std::collections::BTreeMap;

use alloy::primitives::{Address, U256};

use super::readers::BaseBlock;
use crate::chain::Contract;
use crate::protocol::valuation::{Price, PriceRange, PricingPool, Valuer};
use crate::protocols::registry;
use crate::simulate::world::World;
use crate::types::{Asset, Dollars};

/// A pool gives a price only against the wrapped coin, or one of these listed tokens.
const POOL_UNITS: [&str; 5] = ["WETH", "USDC", "USDT", "USDT0", "DAI"];
/// A pool prices an amount that is worth at most its depth divided by this.
const DEPTH_DIVISOR: u64 = 4;
/// A pool that is not the deepest can raise the price of what leaves, if it holds this much.
const LEAST_DEPTH_DOLLARS: u64 = 1_000;
/// A pool is also read this many blocks earlier. A node that is no archive keeps 128.
const BLOCKS_BACK: [u64; 3] = [1, 8, 64];

pub(super) struct PriceFinder<'w> {
    base: BaseBlock<'w>,
    /// Only for a token's decimals.
    before: World<'w>,
    found: BTreeMap<Address, Option<PriceRange>>,
}

impl<'w> PriceFinder<'w> {
    pub fn new(before: &World<'w>) -> Self {
        Self {
            base: BaseBlock::for_trusted(before),
            before: before.clone(),
            found: BTreeMap::new(),
        }
    }

    pub fn price(&mut self, asset: Asset) -> Option<PriceRange> {
        let token = asset.address().or_else(|| self.wrapped_coin())?;
        if let Some(price) = self.found.get(&token) {
            return *price;
        }
        // A rate that leads back to this token then finds no price, and ends.
        self.found.insert(token, None);
        let price = match self.published_price(token) {
            Some(price) => Some(PriceRange::of(price)),
            None => self.pool_prices(token),
        };
        self.found.insert(token, price);
        price
    }

    fn wrapped_coin(&self) -> Option<Address> {
        self.before.chain.contract(Contract::WRAPPED_NATIVE).ok()
    }

    /// From a feed, else by its rate of redemption in a token whose price is from no pool, else
    /// from an oracle.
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
                && let Some(unit_prices) = self.price(rate.unit)
                && unit_prices.highest.max_value.is_none()
            {
                return unit_prices.highest.through(rate);
            }
        }
        registry()
            .valuers()
            .find_map(|valuer| valuer.oracle_price(&token, rejected_feed, &mut self.base))
    }

    /// From the deepest pool against a token that has a published price, now and a little earlier.
    fn pool_prices(&mut self, token: Address) -> Option<PriceRange> {
        let sources = self.pool_sources(token);
        let present = pool_prices_at(&sources, &mut self.base);
        let earlier =
            BLOCKS_BACK.map(|blocks| pool_prices_at(&sources, &mut self.base.earlier(blocks)));
        let mut range = PriceRange::of(deepest(&present)?);
        for prices in earlier.iter().chain([&present]) {
            let Some(deepest) = deepest(prices) else {
                continue;
            };
            range.include(deepest);
            // Whoever opens a deeper pool at a low price must not make the token cheap to lose.
            for price in prices.iter().filter(|price| is_deep(price)) {
                range.raise_to(*price);
            }
        }
        Some(range)
    }

    fn pool_sources(&mut self, token: Address) -> Vec<PoolSource> {
        let mut sources = Vec::new();
        for unit in self.pool_units() {
            if unit == token {
                continue;
            }
            let unit_price = self.published_price(unit);
            for valuer in registry().valuers() {
                for pool in valuer.pools(token, unit, &mut self.base) {
                    sources.push(PoolSource {
                        valuer,
                        pool,
                        unit_price,
                    });
                }
            }
        }
        sources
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

struct PoolSource {
    valuer: &'static dyn Valuer,
    pool: PricingPool,
    unit_price: Option<Price>,
}

impl PoolSource {
    fn price(&self, block: &mut BaseBlock<'_>) -> Option<Price> {
        let pool = self.valuer.pool_rate(self.pool, block)?;
        let unit_price = self.unit_price?;
        let depth = unit_price.of(pool.depth);
        if depth.0.is_zero() {
            return None;
        }
        let mut price = unit_price.through(pool.rate)?;
        price.max_value = Some(Dollars(depth.0 / U256::from(DEPTH_DIVISOR)));
        Some(price)
    }
}

fn pool_prices_at(sources: &[PoolSource], block: &mut BaseBlock<'_>) -> Vec<Price> {
    sources
        .iter()
        .filter_map(|source| source.price(block))
        .collect()
}

fn deepest(prices: &[Price]) -> Option<Price> {
    prices.iter().copied().max_by_key(|price| price.max_value)
}

fn is_deep(price: &Price) -> bool {
    price.max_value >= Some(Dollars::whole(LEAST_DEPTH_DOLLARS / DEPTH_DIVISOR))
}
