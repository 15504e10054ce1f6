//! The account's liquidity in V3 pools: what it added, what it took out, and what each is worth.
//!
//! A pool knows only the owner of a position, which is the account or a position manager. The
//! manager's own event, in the call that called the pool, says for which of its NFTs it acted.

use std::collections::BTreeMap;

use alloy::primitives::aliases::I24;
use alloy::primitives::{Address, Log, U256};
use alloy::sol;
use alloy::sol_types::{SolCall, SolEvent};

use super::abi::{getPoolCall, slot0Call};
use super::contracts::V3_FACTORY;
use super::fees;
use super::pools::{self, V3::Mint};
use crate::chain::State;
use crate::protocol::ContractKind;
use crate::protocol::valuation::{Activity, NftChange, PositionChange, Price};
use crate::standards::nft::ownerOfCall;
use crate::types::{Asset, Dollars};

sol! {
    event Burn(
        address indexed owner, int24 indexed tickLower, int24 indexed tickUpper,
        uint128 amount, uint256 amount0, uint256 amount1
    );
    event Collect(
        address indexed owner, address recipient, int24 indexed tickLower,
        int24 indexed tickUpper, uint128 amount0, uint128 amount1
    );

    interface Manager {
        event IncreaseLiquidity(uint256 indexed id, uint128 liquidity, uint amount0, uint amount1);
        event DecreaseLiquidity(uint256 indexed id, uint128 liquidity, uint amount0, uint amount1);
        event Collect(uint256 indexed id, address recipient, uint amount0, uint amount1);

        function positions(uint256 id) returns (
            uint96 nonce, address operator, address token0, address token1, uint24 fee,
            int24 tickLower, int24 tickUpper, uint128 liquidity,
            uint256 feeGrowth0, uint256 feeGrowth1, uint128 owed0, uint128 owed1
        );
    }
}

/// Base units of a pool's two tokens.
type Amounts = [U256; 2];

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct PositionKey {
    keeper: Address,
    /// `None` where the account itself owns the position in the pool.
    id: Option<U256>,
    pool: Address,
    range: Range,
}

/// The sums of a pool's events about one position.
#[derive(Clone, Copy, Default)]
struct Flows {
    step: usize,
    liquidity_added: u128,
    paid_in: Amounts,
    liquidity_removed: u128,
    /// What the removed liquidity became. It stays in the position until it is collected.
    released: Amounts,
    collected: Amounts,
}

pub fn changes(activity: &mut Activity<'_>) -> Vec<PositionChange> {
    let mut changes = Vec::new();
    let mut moved_whole = Vec::new();
    for &nft in activity.nfts {
        if let Some(change) = whole_position(nft, activity) {
            moved_whole.push((change.keeper, change.nft));
            changes.push(change);
        }
    }
    for (key, flows) in flows(activity) {
        if !moved_whole.contains(&(key.keeper, key.id)) {
            changes.extend(changes_from(key, flows, activity));
        }
    }
    changes
}

fn flows(activity: &Activity<'_>) -> BTreeMap<PositionKey, Flows> {
    let mut all: BTreeMap<PositionKey, Flows> = BTreeMap::new();
    for event in activity.events {
        let Some((keeper, range, flows)) = read_pool_event(event.log) else {
            continue;
        };
        let id = nft_named_by(keeper, event.caller_logs);
        if id.is_none() && keeper != activity.account {
            continue;
        }
        let key = PositionKey {
            keeper,
            id,
            pool: event.log.address,
            range,
        };
        all.entry(key).or_default().add(flows, event.step);
    }
    all
}

/// The position's owner and range, and what the event did to it.
fn read_pool_event(log: &Log) -> Option<(Address, Range, Flows)> {
    let mut flows = Flows::default();
    if let Ok(mint) = Mint::decode_log(log) {
        flows.liquidity_added = mint.amount;
        flows.paid_in = [mint.amount0, mint.amount1];
        return Some((mint.owner, Range(mint.tickLower, mint.tickUpper), flows));
    }
    if let Ok(burn) = Burn::decode_log(log) {
        flows.liquidity_removed = burn.amount;
        flows.released = [burn.amount0, burn.amount1];
        return Some((burn.owner, Range(burn.tickLower, burn.tickUpper), flows));
    }
    let collect = Collect::decode_log(log).ok()?;
    flows.collected = [U256::from(collect.amount0), U256::from(collect.amount1)];
    let range = Range(collect.tickLower, collect.tickUpper);
    Some((collect.owner, range, flows))
}

fn nft_named_by(keeper: Address, logs: &[Log]) -> Option<U256> {
    let signatures = [
        Manager::IncreaseLiquidity::SIGNATURE_HASH,
        Manager::DecreaseLiquidity::SIGNATURE_HASH,
        Manager::Collect::SIGNATURE_HASH,
    ];
    for log in logs.iter().filter(|log| log.address == keeper) {
        if let [signature, id] = log.topics()
            && signatures.contains(signature)
        {
            return Some(U256::from_be_bytes(id.0));
        }
    }
    None
}

impl Flows {
    fn add(&mut self, other: Self, step: usize) {
        self.step = step;
        self.liquidity_added = self.liquidity_added.saturating_add(other.liquidity_added);
        self.liquidity_removed = self
            .liquidity_removed
            .saturating_add(other.liquidity_removed);
        self.paid_in = sum(self.paid_in, other.paid_in);
        self.released = sum(self.released, other.released);
        self.collected = sum(self.collected, other.collected);
    }
}

fn sum([one0, one1]: Amounts, [other0, other1]: Amounts) -> Amounts {
    [one0.saturating_add(other0), one1.saturating_add(other1)]
}

/// A gain for what was paid in, and a loss for what was collected. The account's balances show
/// the other side of each, unless someone else paid or was paid.
fn changes_from(
    key: PositionKey,
    flows: Flows,
    activity: &mut Activity<'_>,
) -> Vec<PositionChange> {
    let mut nfts = activity.nfts.iter();
    let moved = nfts.find(|nft| nft.collection == key.keeper && Some(nft.id) == key.id);
    let is_own = match key.id {
        Some(id) => activity.after.read(key.keeper, &ownerOfCall { id }) == Some(activity.account),
        None => true,
    };
    if !is_own && moved.is_none() {
        return Vec::new();
    }
    let kind = pools::identify(key.pool, activity.after).map(|info| info.kind);
    let Some(ContractKind::Pool { tokens, .. }) = kind else {
        return Vec::new();
    };
    let position = Position {
        keeper: key.keeper,
        nft: moved.map(|nft| nft.id),
        tokens,
        step: flows.step,
    };

    let mut changes = Vec::new();
    if flows.liquidity_added > 0 {
        let value = PoolPrices::of(tokens, false, activity).and_then(|prices| {
            prices.if_deep_enough(prices.of_liquidity(flows.liquidity_added, key.range))
        });
        changes.push(position.gain(flows.paid_in, value, activity));
    }
    if flows.collected != Amounts::default() {
        let value = PoolPrices::of(tokens, true, activity).and_then(|prices| {
            let removed = prices.of_liquidity(flows.liquidity_removed, key.range);
            let taken_out = removed.plus(prices.of_amounts(flows.collected));
            prices.if_deep_enough(taken_out.minus(prices.of_amounts(flows.released)))
        });
        let mut loss = position.gain(flows.collected, value, activity);
        loss.is_loss = true;
        changes.push(loss);
    }
    changes
}

/// A position that changes hands. `None` for one that these steps open or close.
fn whole_position(nft: NftChange, activity: &mut Activity<'_>) -> Option<PositionChange> {
    let question = Manager::positionsCall { id: nft.id };
    let before = activity.before.read(nft.collection, &question)?;
    let after = activity.after.read(nft.collection, &question)?;
    let (held, state): (_, &mut dyn State) = if nft.is_loss {
        (before, activity.before)
    } else {
        (after, activity.after)
    };
    let factory = state.chain().contract(V3_FACTORY).ok()?;
    let get_pool = getPoolCall::new((held.token0, held.token1, held.fee));
    let pool = state.read(factory, &get_pool)?;
    let unbooked = fees::unbooked(&held, pool, state)?;
    let sqrt_price = f64::from(state.read(pool, &slot0Call {})?) / 2f64.powi(96);

    let position = Position {
        keeper: nft.collection,
        nft: Some(nft.id),
        tokens: [held.token0, held.token1],
        step: nft.step,
    };
    let range = Range(held.tickLower, held.tickUpper);
    let owed = sum([U256::from(held.owed0), U256::from(held.owed1)], unbooked);
    let amounts = sum(range.amounts(held.liquidity, sqrt_price), owed);
    let value = PoolPrices::of(position.tokens, nft.is_loss, activity).and_then(|prices| {
        let in_range = prices.of_liquidity(held.liquidity, range);
        prices.if_deep_enough(in_range.plus(prices.of_amounts(owed)))
    });
    let mut change = position.gain(amounts, value, activity);
    change.is_loss = nft.is_loss;
    Some(change)
}

struct Position {
    keeper: Address,
    /// Where it arrived or left.
    nft: Option<U256>,
    tokens: [Address; 2],
    step: usize,
}

impl Position {
    fn gain(
        &self,
        amounts: Amounts,
        value: Option<Dollars>,
        activity: &mut Activity<'_>,
    ) -> PositionChange {
        let mut underlying = Vec::new();
        for (token, units) in self.tokens.into_iter().zip(amounts) {
            if !units.is_zero() {
                underlying.push(activity.after.token(token).amount(units));
            }
        }
        let is_in_address_book = activity.after.chain().role_of(self.keeper).is_some();
        PositionChange {
            step: self.step,
            keeper: self.keeper,
            nft: self.nft,
            is_loss: false,
            is_vouched: is_in_address_book || self.keeper == activity.account,
            underlying,
            value,
        }
    }
}

/// The dollar prices of a pool's two tokens before the batch.
#[derive(Clone, Copy)]
struct PoolPrices(Price, Price);

impl PoolPrices {
    fn of(tokens: [Address; 2], is_loss: bool, activity: &mut Activity<'_>) -> Option<Self> {
        let [price0, price1] = tokens.map(|token| (activity.price)(Asset::Contract(token)));
        Some(Self(price0?.worst(is_loss), price1?.worst(is_loss)))
    }

    fn of_amounts(self, [amount0, amount1]: Amounts) -> Dollars {
        self.0.of(amount0).plus(self.1.of(amount1))
    }

    /// What it would hold once arbitrage has moved the pool to these prices.
    fn of_liquidity(self, liquidity: u128, range: Range) -> Dollars {
        let sqrt_price = self.0.ratio_to(self.1).sqrt();
        self.of_amounts(range.amounts(liquidity, sqrt_price))
    }

    /// All of a position can turn into either token, so both prices must hold for all of it.
    fn if_deep_enough(self, value: Dollars) -> Option<Dollars> {
        let holds = self.0.is_deep_enough_for(value) && self.1.is_deep_enough_for(value);
        holds.then_some(value)
    }
}

/// The lower tick and the upper.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Range(I24, I24);

impl Range {
    /// What this liquidity holds where the square root of token 0's price in token 1 is
    /// `sqrt_price`. Floating point is exact enough for a value, and cannot overflow.
    fn amounts(self, liquidity: u128, sqrt_price: f64) -> Amounts {
        let liquidity = liquidity as f64;
        let lower = sqrt_price_at(self.0);
        let upper = sqrt_price_at(self.1);
        let inside = sqrt_price.max(lower).min(upper);
        let amount0 = liquidity * (1.0 / inside - 1.0 / upper);
        let amount1 = liquidity * (inside - lower);
        [amount0, amount1].map(|amount| U256::saturating_from(amount.max(0.0)))
    }
}

fn sqrt_price_at(tick: I24) -> f64 {
    1.0001f64.powf(f64::from(tick.as_i32()) / 2.0)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_range_holds_one_token_on_each_side_and_both_inside() {
        // The square roots of the prices at these ticks are about 1/2 and 2.
        let ticks = [-13_864, 13_864].map(|tick| I24::try_from(tick).unwrap());
        let range = Range(ticks[0], ticks[1]);
        for (sqrt_price, expected) in [
            (0.0, [1500, 0]),
            (0.25, [1500, 0]),
            (1.0, [500, 500]),
            (1.25, [300, 750]),
            (4.0, [0, 1500]),
            (f64::INFINITY, [0, 1500]),
        ] {
            let amounts = range.amounts(1000, sqrt_price);
            assert_eq!(amounts, expected.map(U256::from), "{sqrt_price}");
        }
    }

    #[test]
    fn a_range_that_no_pool_allows_does_not_overflow() {
        assert_eq!(
            Range(I24::MAX, I24::MIN).amounts(u128::MAX, 1.0),
            [U256::ZERO; 2]
        );
        assert_eq!(
            Range(I24::MIN, I24::MAX).amounts(u128::MAX, 0.0),
            [U256::MAX, U256::ZERO]
        );
    }
}
