//! The fees that a V3 position has earned since its manager last booked them.

use alloy::primitives::aliases::I24;
use alloy::primitives::{Address, U256};
use alloy::sol;

use super::liquidity::Manager::positionsReturn;
use crate::chain::State;
use crate::types::scale;

sol! {
    function slot0() returns (uint160 sqrtPriceX96, int24 tick);
    function feeGrowthGlobal0X128() returns (uint256);
    function feeGrowthGlobal1X128() returns (uint256);
    function ticks(int24 tick) returns (
        uint128 liquidityGross, int128 liquidityNet, uint256 outside0, uint256 outside1
    );
}

const Q128: U256 = U256::from_limbs([0, 0, 1, 0]);

/// In base units of the pool's two tokens.
pub fn unbooked(
    position: &positionsReturn,
    pool: Address,
    state: &mut dyn State,
) -> Option<[U256; 2]> {
    let current = state.read(pool, &slot0Call {});
    let global0 = state.read(pool, &feeGrowthGlobal0X128Call {});
    let global1 = state.read(pool, &feeGrowthGlobal1X128Call {});
    let lower = state.read(
        pool,
        &ticksCall {
            tick: position.tickLower,
        },
    );
    let upper = state.read(
        pool,
        &ticksCall {
            tick: position.tickUpper,
        },
    );

    let place = Place::of(current?.tick, position);
    let lower = lower?;
    let upper = upper?;
    let inside0 = place.growth_inside(global0?, lower.outside0, upper.outside0);
    let inside1 = place.growth_inside(global1?, lower.outside1, upper.outside1);
    let earned = |inside: U256, booked: U256| {
        scale(
            inside.wrapping_sub(booked),
            U256::from(position.liquidity),
            Q128,
        )
    };
    Some([
        earned(inside0, position.feeGrowth0),
        earned(inside1, position.feeGrowth1),
    ])
}

/// Where the pool's price is, seen from a position's range.
#[derive(Clone, Copy)]
enum Place {
    Below,
    Inside,
    Above,
}

impl Place {
    fn of(tick: I24, position: &positionsReturn) -> Self {
        if tick < position.tickLower {
            Self::Below
        } else if tick < position.tickUpper {
            Self::Inside
        } else {
            Self::Above
        }
    }

    /// Each tick records the growth on its side that is away from the price. The counters are
    /// meant to wrap.
    fn growth_inside(self, global: U256, at_lower: U256, at_upper: U256) -> U256 {
        match self {
            Self::Below => at_lower.wrapping_sub(at_upper),
            Self::Inside => global.wrapping_sub(at_lower).wrapping_sub(at_upper),
            Self::Above => at_upper.wrapping_sub(at_lower),
        }
    }
}
