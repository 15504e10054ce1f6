//! What a protocol says that an asset is worth, in terms that name no protocol.

use alloy::primitives::{Address, Log, U256};

use super::{ContractKind, Registry};
use crate::chain::{Chain, State};
use crate::types::{Amount, Asset, Call, Dollars, Health, Token, power_of_ten, scale};

/// A protocol's part in valuing a batch. Every method is optional.
///
/// A read that is not fetched yet reverts, and the method then runs again. So it should make its
/// independent reads before it uses any of them, or each costs a round trip.
///
/// The first five give prices, best source first. Their reads share one `eth_call`, so they may
/// call only contracts that `data/` lists, and those that such a contract names.
pub trait Valuer: Sync {
    /// The feed for this token. `time` is the chain's.
    fn feed(&self, _token: Address, _time: u64, _state: &mut dyn State) -> Option<Feed> {
        None
    }

    /// The rate at which the protocol itself redeems this token.
    fn redemption_rate(&self, _token: Address, _state: &mut dyn State) -> Option<Rate> {
        None
    }

    /// An oracle's price, unless the oracle takes it from `rejected_feed`.
    fn oracle_price(
        &self,
        _token: &Token,
        _rejected_feed: Option<Address>,
        _state: &mut dyn State,
    ) -> Option<Price> {
        None
    }

    /// The pools that trade `token` against the listed token `unit`.
    fn pools(&self, _token: Address, _unit: Address, _state: &mut dyn State) -> Vec<PricingPool> {
        Vec::new()
    }

    /// The rate in one of those pools.
    fn pool_rate(&self, _pool: PricingPool, _state: &mut dyn State) -> Option<PoolRate> {
        None
    }

    /// What these units of an unlisted token stand for.
    fn backing(&self, _holding: TokenUnits, _state: &mut dyn State) -> Option<Backing> {
        None
    }

    /// The call by which `owner` redeems a holding whose backing is only the token's own claim.
    fn redemption(&self, _holding: TokenUnits, _owner: Address) -> Option<Call> {
        None
    }

    /// Whether this contract's NFTs stand for positions in the protocol.
    fn keeps_positions(&self, _collection: Address, _state: &mut dyn State) -> bool {
        false
    }

    /// The tokens that the position with this NFT can take, in the order of its keeper's calls.
    fn position_tokens(
        &self,
        _keeper: Address,
        _id: U256,
        _state: &mut dyn State,
    ) -> Option<Vec<Address>> {
        None
    }

    /// How some steps changed the account's positions.
    fn position_changes(&self, _activity: &mut Activity<'_>) -> Vec<PositionChange> {
        Vec::new()
    }

    /// The owner's health factor, if `market` is one of its lending markets.
    fn health(&self, _market: Address, _owner: Address, _state: &mut dyn State) -> Option<Health> {
        None
    }

    /// Reads side by side what `health` reads one after another, also for the `tokens` that may
    /// join the owner's position. It only saves round trips.
    fn prefetch_health(
        &self,
        _market: Address,
        _owner: Address,
        _tokens: &[Address],
        _state: &mut dyn State,
    ) {
    }

    /// A call that reads the state which `health` reads, so that a node can forecast it.
    fn health_call(&self, _chain: &Chain, _market: Address, _owner: Address) -> Option<Call> {
        None
    }
}

impl Registry {
    pub fn valuers(&self) -> impl Iterator<Item = &'static dyn Valuer> + use<> {
        self.protocols().filter_map(|protocol| protocol.valuer())
    }
}

/// A dollar price that needs no decimals.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Price {
    /// What `10^LOT_DIGITS` base units are worth.
    lot: Dollars,
    /// Where it comes from a pool, the largest value for which that pool is deep enough.
    pub max_value: Option<Dollars>,
}

impl Price {
    const LOT_DIGITS: u8 = 48;
    /// With fewer digits than this, a price has lost too much to rounding.
    const LEAST_DIGITS: u8 = 6;

    /// From what some base units are worth. `None` where that is next to nothing.
    pub fn new(units: U256, worth: Dollars) -> Option<Self> {
        Self::of_lot(scale(power_of_ten(Self::LOT_DIGITS), worth.0, units))
    }

    pub fn per_token(token: &Token, dollars: Dollars) -> Option<Self> {
        Self::new(power_of_ten(token.decimals?), dollars)
    }

    /// The price of a token whose `rate` is in an asset with this price.
    pub fn through(self, rate: Rate) -> Option<Self> {
        let price = Self::of_lot(scale(self.lot.0, rate.worth, rate.units))?;
        Some(Self {
            max_value: self.max_value,
            ..price
        })
    }

    fn of_lot(worth: U256) -> Option<Self> {
        if worth < power_of_ten(Self::LEAST_DIGITS) {
            return None;
        }
        Some(Self {
            lot: Dollars(worth),
            max_value: None,
        })
    }

    pub fn of(self, units: U256) -> Dollars {
        Dollars(scale(units, self.lot.0, power_of_ten(Self::LOT_DIGITS)))
    }

    pub fn is_deep_enough_for(self, value: Dollars) -> bool {
        self.max_value.is_none_or(|most| value <= most)
    }

    /// How many base units of the other token one base unit of this one is worth.
    pub fn ratio_to(self, other: Self) -> f64 {
        f64::from(self.lot.0) / f64::from(other.lot.0)
    }
}

/// The prices that an asset had lately. They differ only where they come from a pool, which
/// anyone can push for a block.
#[derive(Clone, Copy, Debug)]
pub struct PriceRange {
    pub lowest: Price,
    pub highest: Price,
}

impl PriceRange {
    pub fn of(price: Price) -> Self {
        Self {
            lowest: price,
            highest: price,
        }
    }

    /// The depth stays as it is.
    pub fn include(&mut self, price: Price) {
        self.lowest.lot = self.lowest.lot.min(price.lot);
        self.raise_to(price);
    }

    /// Only the highest price, and only where this one is higher.
    pub fn raise_to(&mut self, price: Price) {
        self.highest.lot = self.highest.lot.max(price.lot);
    }

    /// The price that is worst for an account that loses the asset, or gains it.
    pub fn worst(self, is_loss: bool) -> Price {
        if is_loss { self.highest } else { self.lowest }
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Feed {
    pub address: Address,
    /// Of one whole token. `None` where the answer is missing, stale or not positive.
    pub price: Option<Dollars>,
}

/// `units` of a token are worth `worth` of the asset `unit`, both in base units.
#[derive(Clone, Copy, Debug)]
pub struct Rate {
    pub units: U256,
    pub worth: U256,
    pub unit: Asset,
}

/// A pool that gives `token` a price in `unit`.
#[derive(Clone, Copy, Debug)]
pub struct PricingPool {
    pub address: Address,
    pub token: Address,
    pub unit: Address,
    /// Its liquidity is in price ranges.
    pub has_ranges: bool,
}

#[derive(Clone, Copy, Debug)]
pub struct PoolRate {
    pub rate: Rate,
    /// How much of the rate's unit the pool offers.
    pub depth: U256,
}

/// Some units of an unlisted token.
#[derive(Clone, Copy, Debug)]
pub struct TokenUnits {
    pub token: Address,
    pub units: U256,
    /// What a protocol identified the token as.
    pub kind: Option<ContractKind>,
}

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

/// What some steps did, and the states around them.
pub struct Activity<'a> {
    pub account: Address,
    /// The events that lasted.
    pub events: &'a [Event<'a>],
    /// The NFTs that the account gained or lost.
    pub nfts: &'a [NftChange],
    pub before: &'a mut dyn State,
    pub after: &'a mut dyn State,
    /// An asset's own price before the batch.
    pub price: &'a mut dyn FnMut(Asset) -> Option<PriceRange>,
}

pub struct Event<'a> {
    pub step: usize,
    pub log: &'a Log,
    /// The events of the call that called the emitter.
    pub caller_logs: &'a [Log],
}

#[derive(Clone, Copy, Debug)]
pub struct NftChange {
    pub step: usize,
    pub collection: Address,
    pub id: U256,
    pub is_loss: bool,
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
    /// The keeper is in the address book, or is the account itself.
    pub is_vouched: bool,
    /// What went into it or came out.
    pub underlying: Vec<Amount>,
    /// At the prices before the batch.
    pub value: Option<Dollars>,
}
