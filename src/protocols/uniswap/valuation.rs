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
    Activity, Backing, PoolRate, PositionChange, PricingPool, Rate, TokenUnits, Valuer,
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
    fn pools(&self, token: Address, unit: Address, state: &mut dyn State) -> Vec<PricingPool> {
        let mut pools = Vec::new();
        let mut add = |address: Option<Address>, has_ranges| {
            if let Some(address) = address
                && !address.is_zero()
            {
                pools.push(PricingPool {
                    address,
                    token,
                    unit,
                    has_ranges,
                });
            }
        };
        if let Ok(factory) = state.chain().contract(V2_FACTORY) {
            add(state.read(factory, &getPairCall::new((token, unit))), false);
        }
        if let Ok(factory) = state.chain().contract(V3_FACTORY) {
            for fee in FEE_TIERS {
                let get_pool = getPoolCall::new((token, unit, U24::saturating_from(fee)));
                add(state.read(factory, &get_pool), true);
            }
        }
        pools
    }

    fn pool_rate(&self, pool: PricingPool, state: &mut dyn State) -> Option<PoolRate> {
        if pool.has_ranges {
            return v3_rate(pool, state);
        }
        let rate = rate_in(pool, reserves(pool.address, state)?);
        Some(PoolRate {
            rate,
            depth: rate.worth,
        })
    }

    /// A share of a V2 pair's reserves.
    fn backing(&self, holding: TokenUnits, state: &mut dyn State) -> Option<Backing> {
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

    fn position_tokens(
        &self,
        keeper: Address,
        id: U256,
        state: &mut dyn State,
    ) -> Option<Vec<Address>> {
        let position = state.read(keeper, &liquidity::Manager::positionsCall { id })?;
        Some(vec![position.token0, position.token1])
    }

    fn position_changes(&self, activity: &mut Activity<'_>) -> Vec<PositionChange> {
        liquidity::changes(activity)
    }
}

fn reserves(pair: Address, state: &mut dyn State) -> Option<[U256; 2]> {
    let reserves = state.read(pair, &getReservesCall {})?;
    Some([U256::from(reserves.reserve0), U256::from(reserves.reserve1)])
}

fn v3_rate(pool: PricingPool, state: &mut dyn State) -> Option<PoolRate> {
    let owner = pool.address;
    let sqrt_price = state.read(pool.address, &slot0Call {});
    let liquidity = state.read(pool.address, &V3::liquidityCall {});
    let balance = state.read(pool.unit, &balanceOfCall { owner });

    // The reserves of a V2 pair that would trade as this pool does at its present price.
    let sqrt_price = U256::from(sqrt_price?);
    let liquidity = U256::from(liquidity?);
    let virtual_reserves = [
        scale(liquidity, Q96, sqrt_price),
        scale(liquidity, sqrt_price, Q96),
    ];
    let rate = rate_in(pool, virtual_reserves);
    // A narrow range has less than its virtual reserve. A balance out of range holds up no price.
    Some(PoolRate {
        rate,
        depth: rate.worth.min(balance?),
    })
}

/// A pool orders its tokens by their addresses.
fn rate_in(pool: PricingPool, mut reserves: [U256; 2]) -> Rate {
    if pool.unit < pool.token {
        reserves.reverse();
    }
    let [units, worth] = reserves;
    Rate {
        units,
        worth,
        unit: Asset::Contract(pool.unit),
    }
}
