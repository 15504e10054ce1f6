//! The prices in Uniswap's pools, and what a share of a V2 pair stands for.

use alloy::primitives::aliases::U24;
use alloy::primitives::{Address, U256};
use alloy::sol;
use alloy::sol_types::SolCall;

use super::abi::{getPoolCall, slot0Call};
use super::contracts::{V2_FACTORY, V3_FACTORY};
use super::pools::{FEE_TIERS, getPairCall};
use super::{Uniswap, liquidity};
use crate::chain::State;
use crate::protocol::ContractKind;
use crate::protocol::valuation::{
    Activity, Backing, Holding, PoolRate, PositionChange, Rate, Valuer,
};
use crate::standards::erc20::balanceOfCall;
use crate::types::{Asset, scale};

sol! {
    function getReserves() returns (uint112 reserve0, uint112 reserve1);
    function factory() returns (address);
    function totalSupply() returns (uint256);

    interface V3 {
        function liquidity() returns (uint128);
    }
}

const Q96: U256 = U256::from_limbs([0, 1 << 32, 0, 0]);

impl Valuer for Uniswap {
    fn pool_rates(&self, token: Address, unit: Address, state: &mut dyn State) -> Vec<PoolRate> {
        let mut rates = Vec::from_iter(v2_rate(token, unit, state));
        for fee in FEE_TIERS {
            rates.extend(v3_rate(token, unit, U24::saturating_from(fee), state));
        }
        rates
    }

    /// A share of a V2 pair's reserves.
    fn backing(&self, holding: Holding, state: &mut dyn State) -> Option<Backing> {
        let Some(ContractKind::Pool { tokens, fee: None }) = holding.kind else {
            return None;
        };
        let supply = state.read(holding.token, &totalSupplyCall {});
        let tokens = tokens.map(|token| state.token(token));
        let reserves = reserves(holding.token, state)?;
        let mut underlying = Vec::new();
        for (token, reserve) in tokens.iter().zip(reserves) {
            underlying.push(token.amount(scale(reserve, holding.units, supply?)));
        }
        Some(Backing {
            underlying,
            is_debt: false,
            is_vouched: true,
        })
    }

    /// A position manager names the factory of its pools.
    fn keeps_positions(&self, collection: Address, state: &mut dyn State) -> bool {
        let factory = state.read(collection, &factoryCall {});
        factory.is_some_and(|factory| state.chain().addresses_of(V3_FACTORY).contains(&factory))
    }

    fn position_changes(&self, activity: &mut Activity<'_>) -> Vec<PositionChange> {
        liquidity::changes(activity)
    }
}

fn reserves(pair: Address, state: &mut dyn State) -> Option<[U256; 2]> {
    let reserves = state.read(pair, &getReservesCall {})?;
    Some([U256::from(reserves.reserve0), U256::from(reserves.reserve1)])
}

fn v2_rate(token: Address, unit: Address, state: &mut dyn State) -> Option<PoolRate> {
    let factory = state.chain().contract(V2_FACTORY).ok()?;
    let pair = state.read(factory, &getPairCall::new((token, unit)))?;
    if pair.is_zero() {
        return None;
    }
    let rate = rate_between(token, unit, reserves(pair, state)?);
    Some(PoolRate {
        rate,
        depth: rate.worth,
    })
}

fn v3_rate(token: Address, unit: Address, fee: U24, state: &mut dyn State) -> Option<PoolRate> {
    let factory = state.chain().contract(V3_FACTORY).ok()?;
    let pool = state.read(factory, &getPoolCall::new((token, unit, fee)))?;
    if pool.is_zero() {
        return None;
    }
    let sqrt_price = state.read(pool, &slot0Call {});
    let liquidity = state.read(pool, &V3::liquidityCall {});
    let balance = state.read(unit, &balanceOfCall { owner: pool });

    // The reserves of a V2 pair that would trade as this pool does at its present price.
    let sqrt_price = U256::from(sqrt_price?);
    let liquidity = U256::from(liquidity?);
    let virtual_reserves = [
        scale(liquidity, Q96, sqrt_price),
        scale(liquidity, sqrt_price, Q96),
    ];
    let rate = rate_between(token, unit, virtual_reserves);
    // A narrow range has less than its virtual reserve. A balance out of range holds up no price.
    Some(PoolRate {
        rate,
        depth: rate.worth.min(balance?),
    })
}

/// A pool orders its tokens by their addresses.
fn rate_between(token: Address, unit: Address, mut reserves: [U256; 2]) -> Rate {
    if unit < token {
        reserves.reverse();
    }
    let [units, worth] = reserves;
    Rate {
        units,
        worth,
        unit: Asset::Contract(unit),
    }
}
