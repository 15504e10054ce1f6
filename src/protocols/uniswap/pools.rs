//! Uniswap's pools: telling a real one, what it takes in by right, and how to sell into it.

use alloy::primitives::aliases::{U24, U160};
use alloy::primitives::{Address, Log, U256};
use alloy::sol;
use alloy::sol_types::{SolCall, SolEvent};

use super::abi::{ExactInputSingle, exactInputSingleCall, getPoolCall};
use super::contracts::{V2_FACTORY, V2_ROUTER, V3_FACTORY, V3_ROUTER};
use crate::chain::{Chain, State};
use crate::protocol::trade::Millionths;
use crate::protocol::{Booking, ContractInfo, ContractKind, TracedCall};
use crate::types::{Asset, Call};

sol! {
    function token0() returns (address);
    function token1() returns (address);
    function fee() returns (uint24);
    function getPair(address tokenA, address tokenB) returns (address);
    function swapExactTokensForTokensSupportingFeeOnTransferTokens(uint amountIn, uint amountOutMin, address[] path, address to, uint deadline);

    interface V2 {
        event Swap(address indexed sender, uint amount0In, uint amount1In, uint amount0Out, uint amount1Out, address indexed to);
        event Mint(address indexed sender, uint amount0, uint amount1);
        event Sync(uint112 reserve0, uint112 reserve1);
    }

    interface V3 {
        event Swap(address indexed sender, address indexed recipient, int256 amount0, int256 amount1, uint160 sqrtPriceX96, uint128 liquidity, int24 tick);
        event Mint(address sender, address indexed owner, int24 indexed tickLower, int24 indexed tickUpper, uint128 amount, uint256 amount0, uint256 amount1);
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Version {
    V2,
    V3 { fee: U24 },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Pool {
    pub version: Version,
    pub tokens: [Address; 2],
}

pub fn identify(address: Address, state: &mut dyn State) -> Option<ContractInfo> {
    let pool = Pool::at(address, state)?;
    let fee = match pool.version {
        Version::V2 => None,
        Version::V3 { fee } => Some(fee.to()),
    };
    Some(ContractInfo {
        name: pool.name(),
        kind: ContractKind::Pool {
            tokens: pool.tokens,
            fee,
        },
    })
}

pub fn bookings(call: &TracedCall<'_>) -> Vec<Booking> {
    let Some(pool) = call.identified.get(&call.to).and_then(Pool::of) else {
        return Vec::new();
    };
    let Some(amounts) = pool.intake(call.logs) else {
        return Vec::new();
    };
    let intake = |(token, units)| Booking::Intake {
        holder: call.to,
        asset: Asset::Contract(token),
        units,
    };
    pool.tokens.into_iter().zip(amounts).map(intake).collect()
}

impl Pool {
    /// Anything can claim to be a pool, so the factory in the address book must name it.
    fn at(address: Address, state: &mut dyn State) -> Option<Self> {
        let tokens = [
            state.read(address, &token0Call {})?,
            state.read(address, &token1Call {})?,
        ];
        let (version, registered) = match state.read(address, &feeCall {}) {
            Some(fee) => {
                let question = getPoolCall {
                    tokenA: tokens[0],
                    tokenB: tokens[1],
                    fee,
                };
                (
                    Version::V3 { fee },
                    state.read(state.chain().contract(V3_FACTORY).ok()?, &question)?,
                )
            }
            None => {
                let question = getPairCall {
                    tokenA: tokens[0],
                    tokenB: tokens[1],
                };
                (
                    Version::V2,
                    state.read(state.chain().contract(V2_FACTORY).ok()?, &question)?,
                )
            }
        };
        (registered == address).then_some(Self { version, tokens })
    }

    pub fn of(info: &ContractInfo) -> Option<Self> {
        let ContractKind::Pool { tokens, fee } = info.kind else {
            return None;
        };
        let version = match fee {
            Some(fee) => Version::V3 {
                fee: U24::saturating_from(fee),
            },
            None => Version::V2,
        };
        Some(Self { version, tokens })
    }

    fn name(&self) -> String {
        match self.version {
            Version::V2 => "Uniswap V2 pool".into(),
            Version::V3 { fee } => format!("Uniswap V3 {} pool", Millionths(fee.to())),
        }
    }

    /// How much of each token the pool took in a trade or as liquidity, by the events of one call to it.
    pub fn intake(&self, logs: &[Log]) -> Option<[U256; 2]> {
        match (self.version, logs) {
            (Version::V2, [.., sync, last]) => due_to_pair(sync, last),
            (Version::V3 { .. }, [.., last]) => V3::Swap::decode_log(last)
                .map(|swap| {
                    [swap.amount0, swap.amount1]
                        .map(|amount| U256::try_from(amount).unwrap_or_default())
                })
                .or_else(|_| V3::Mint::decode_log(last).map(|mint| [mint.amount0, mint.amount1]))
                .ok(),
            _ => None,
        }
    }

    /// The router's call that sells `amount` of `token` here at any price.
    pub fn sale(
        &self,
        chain: &Chain,
        token: Address,
        amount: U256,
        seller: Address,
    ) -> Option<Call> {
        let other = self.tokens.into_iter().find(|other| *other != token)?;
        Some(match self.version {
            Version::V2 => {
                let arguments = (amount, U256::ZERO, vec![token, other], seller, U256::MAX);
                let call =
                    swapExactTokensForTokensSupportingFeeOnTransferTokensCall::new(arguments);
                Call::new(chain.contract(V2_ROUTER).ok()?, call.abi_encode())
            }
            Version::V3 { fee } => {
                let params = ExactInputSingle {
                    tokenIn: token,
                    tokenOut: other,
                    fee,
                    recipient: seller,
                    amountIn: amount,
                    amountOutMinimum: U256::ZERO,
                    sqrtPriceLimitX96: U160::ZERO,
                };
                Call::new(
                    chain.contract(V3_ROUTER).ok()?,
                    exactInputSingleCall { params }.abi_encode(),
                )
            }
        })
    }
}

/// A V2 pair reports all that it was sent, also a gift. Only what its side of the deal was worth is its due.
fn due_to_pair(sync: &Log, deal: &Log) -> Option<[U256; 2]> {
    let after = V2::Sync::decode_log(sync)
        .ok()
        .map(|sync| [sync.reserve0, sync.reserve1].map(U256::from))?;
    let swap = V2::Swap::decode_log(deal).ok();
    let (paid, taken) = match &swap {
        Some(swap) => (
            [swap.amount0In, swap.amount1In],
            [swap.amount0Out, swap.amount1Out],
        ),
        None => (
            V2::Mint::decode_log(deal)
                .ok()
                .map(|mint| [mint.amount0, mint.amount1])?,
            [U256::ZERO; 2],
        ),
    };
    let before = [0, 1].map(|side| {
        after[side]
            .saturating_add(taken[side])
            .saturating_sub(paid[side])
    });
    // One unit more than the other side's amount allows for rounding.
    let worth = |side: usize, other: usize| match swap {
        Some(_) => {
            let bought = taken[other].saturating_add(U256::ONE);
            let fee_factor = [1000, 997].map(U256::from);
            let price = before[side]
                .saturating_mul(bought)
                .saturating_mul(fee_factor[0]);
            price.checked_div(
                before[other]
                    .saturating_sub(bought)
                    .saturating_mul(fee_factor[1]),
            )
        }
        None => before[side]
            .saturating_mul(paid[other].saturating_add(U256::ONE))
            .checked_div(before[other]),
    };
    Some([0, 1].map(|side| {
        paid[side].min(
            worth(side, 1 - side)
                .unwrap_or(U256::MAX)
                .saturating_add(U256::ONE),
        )
    }))
}
