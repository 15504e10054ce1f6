//! Uniswap's pools: telling a real one, what it takes in by right, and how to sell into it.

use alloy::primitives::aliases::{U24, U160};
use alloy::primitives::{Address, I256, Log, U256};
use alloy::sol;
use alloy::sol_types::{SolCall, SolEvent};

use super::abi::{ExactInputSingle, exactInputSingleCall, getPoolCall};
use super::contracts::{V2_FACTORY, V2_ROUTER, V3_FACTORY, V3_ROUTER};
use crate::chain::{Chain, State};
use crate::protocol::{Booking, ContractInfo, ContractKind, Sale, TracedCall};
use crate::standards::erc20;
use crate::types::{Asset, Call, Millionths};

sol! {
    function token0() returns (address);
    function token1() returns (address);
    function fee() returns (uint24);
    function getPair(address tokenA, address tokenB) returns (address);
    function swapExactTokensForTokensSupportingFeeOnTransferTokens(
        uint amountIn, uint amountOutMin, address[] path, address to, uint deadline
    );

    interface V2 {
        event Swap(
            address indexed sender, uint amount0In, uint amount1In, uint amount0Out,
            uint amount1Out, address indexed to
        );
        event Mint(address indexed sender, uint amount0, uint amount1);
        event Sync(uint112 reserve0, uint112 reserve1);
    }

    interface V3 {
        event Swap(
            address indexed sender, address indexed recipient, int256 amount0, int256 amount1,
            uint160 sqrtPriceX96, uint128 liquidity, int24 tick
        );
        event Mint(
            address sender, address indexed owner, int24 indexed tickLower,
            int24 indexed tickUpper, uint128 amount, uint256 amount0, uint256 amount1
        );
    }
}

/// The fees that V3 pools have, in millionths.
pub const FEE_TIERS: [u32; 4] = [100, 500, 3000, 10_000];
/// What a V2 pair trades of each 1000 units that it is paid. The rest is its fee.
const V2_PER_MILLE_AFTER_FEE: u64 = 997;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Version {
    V2,
    V3 { fee: U24 },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Pool {
    version: Version,
    tokens: [Address; 2],
}

pub fn identify(address: Address, state: &mut dyn State) -> Option<ContractInfo> {
    let Pool { version, tokens } = Pool::at(address, state)?;
    let fee = match version {
        Version::V2 => None,
        Version::V3 { fee } => Some(fee.to()),
    };
    let name = match fee {
        None => "Uniswap V2 pool".into(),
        Some(fee) => format!("Uniswap V3 {} pool", Millionths(fee)),
    };
    let kind = ContractKind::Pool { tokens, fee };
    Some(ContractInfo { name, kind })
}

pub fn bookings(call: &TracedCall<'_>) -> Vec<Booking> {
    let Some(pool) = call.identified.get(&call.to).and_then(Pool::of) else {
        return Vec::new();
    };
    let mut bookings = shares_by_rule(call);
    let Some(amounts) = pool.intake(call.logs) else {
        return bookings;
    };
    for (token, units) in pool.tokens.into_iter().zip(amounts) {
        bookings.push(Booking::Intake {
            holder: call.to,
            asset: Asset::Contract(token),
            units,
        });
    }
    bookings
}

/// The shares that a V2 pair mints by its own rules: those that it locks at the zero address when
/// it starts, and the protocol's fee.
fn shares_by_rule(call: &TracedCall<'_>) -> Vec<Booking> {
    let mut bookings = Vec::new();
    for log in call.logs {
        if let Ok(event) = erc20::Transfer::decode_log(log)
            && event.from.is_zero()
        {
            bookings.push(Booking::Intake {
                holder: event.to,
                asset: Asset::Contract(call.to),
                units: event.amount,
            });
        }
    }
    // The last shares that a mint makes are the provider's.
    if call
        .logs
        .iter()
        .any(|log| V2::Mint::decode_log(log).is_ok())
    {
        bookings.pop();
    }
    bookings
}

impl Pool {
    /// Anything can claim to be a pool, so the factory in the address book must name it.
    fn at(address: Address, state: &mut dyn State) -> Option<Self> {
        let token0 = state.read(address, &token0Call {})?;
        let token1 = state.read(address, &token1Call {})?;
        let version = match state.read(address, &feeCall {}) {
            Some(fee) => Version::V3 { fee },
            None => Version::V2,
        };
        let registered = match version {
            Version::V2 => {
                let factory = state.chain().contract(V2_FACTORY).ok()?;
                state.read(factory, &getPairCall::new((token0, token1)))?
            }
            Version::V3 { fee } => {
                let factory = state.chain().contract(V3_FACTORY).ok()?;
                state.read(factory, &getPoolCall::new((token0, token1, fee)))?
            }
        };
        let tokens = [token0, token1];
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

    /// How much of each token the pool took in a trade or as liquidity, by the events of one call
    /// to it.
    fn intake(&self, logs: &[Log]) -> Option<[U256; 2]> {
        match (self.version, logs) {
            (Version::V2, [.., sync, last]) => v2_intake(sync, last),
            (Version::V3 { .. }, [.., last]) => v3_intake(last),
            _ => None,
        }
    }

    /// The router's call that makes this sale here at any price.
    pub fn sale(&self, chain: &Chain, sale: Sale) -> Option<Call> {
        let other = self.tokens.into_iter().find(|token| *token != sale.token)?;
        match self.version {
            Version::V2 => {
                let swap = swapExactTokensForTokensSupportingFeeOnTransferTokensCall {
                    amountIn: sale.amount,
                    amountOutMin: U256::ZERO,
                    path: vec![sale.token, other],
                    to: sale.seller,
                    deadline: U256::MAX,
                };
                let router = chain.contract(V2_ROUTER).ok()?;
                Some(Call::new(router, swap.abi_encode()))
            }
            Version::V3 { fee } => {
                let params = ExactInputSingle {
                    tokenIn: sale.token,
                    tokenOut: other,
                    fee,
                    recipient: sale.seller,
                    amountIn: sale.amount,
                    amountOutMinimum: U256::ZERO,
                    sqrtPriceLimitX96: U160::ZERO,
                };
                let swap = exactInputSingleCall { params };
                let router = chain.contract(V3_ROUTER).ok()?;
                Some(Call::new(router, swap.abi_encode()))
            }
        }
    }
}

fn v3_intake(event: &Log) -> Option<[U256; 2]> {
    if let Ok(swap) = V3::Swap::decode_log(event) {
        // A negative amount is one that the pool paid out.
        let taken = |amount: I256| U256::try_from(amount).unwrap_or_default();
        return Some([taken(swap.amount0), taken(swap.amount1)]);
    }
    let mint = V3::Mint::decode_log(event).ok()?;
    Some([mint.amount0, mint.amount1])
}

/// A V2 pair reports all that it was sent, also a gift. It takes by right only what its own side of
/// the swap or the mint was worth.
fn v2_intake(sync: &Log, event: &Log) -> Option<[U256; 2]> {
    let sync = V2::Sync::decode_log(sync).ok()?;
    let reserve0 = U256::from(sync.reserve0);
    let reserve1 = U256::from(sync.reserve1);
    if let Ok(swap) = V2::Swap::decode_log(event) {
        let side0 = PairSide::new(reserve0, swap.amount0In, swap.amount0Out);
        let side1 = PairSide::new(reserve1, swap.amount1In, swap.amount1Out);
        return Some([side0.due_in_swap(side1), side1.due_in_swap(side0)]);
    }
    let mint = V2::Mint::decode_log(event).ok()?;
    let side0 = PairSide::new(reserve0, mint.amount0, U256::ZERO);
    let side1 = PairSide::new(reserve1, mint.amount1, U256::ZERO);
    Some([side0.due_in_mint(side1), side1.due_in_mint(side0)])
}

/// One token of a V2 pair in a swap or a mint. Each sum allows one unit for rounding.
#[derive(Clone, Copy)]
struct PairSide {
    reserve_before: U256,
    paid_in: U256,
    paid_out: U256,
}

impl PairSide {
    fn new(reserve_after: U256, paid_in: U256, paid_out: U256) -> Self {
        let reserve_before = reserve_after
            .saturating_add(paid_out)
            .saturating_sub(paid_in);
        Self {
            reserve_before,
            paid_in,
            paid_out,
        }
    }

    /// The router's `getAmountIn` for what the other side paid out.
    fn due_in_swap(self, other: Self) -> U256 {
        let bought = other.paid_out.saturating_add(U256::ONE);
        let numerator = self
            .reserve_before
            .saturating_mul(bought)
            .saturating_mul(U256::from(1000));
        let denominator = other
            .reserve_before
            .saturating_sub(bought)
            .saturating_mul(U256::from(V2_PER_MILLE_AFTER_FEE));
        self.paid_up_to(numerator.checked_div(denominator))
    }

    /// What matches the other side's deposit, in the ratio of the reserves.
    fn due_in_mint(self, other: Self) -> U256 {
        let deposit = other.paid_in.saturating_add(U256::ONE);
        let numerator = self.reserve_before.saturating_mul(deposit);
        self.paid_up_to(numerator.checked_div(other.reserve_before))
    }

    /// Where the reserves give no price, all that was paid in is due.
    fn paid_up_to(self, worth: Option<U256>) -> U256 {
        match worth {
            Some(worth) => self.paid_in.min(worth.saturating_add(U256::ONE)),
            None => self.paid_in,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn side(reserve_before: u64, paid_in: u64, paid_out: u64) -> PairSide {
        let reserve_after = U256::from(reserve_before + paid_in - paid_out);
        PairSide::new(reserve_after, U256::from(paid_in), U256::from(paid_out))
    }

    #[test]
    fn a_gift_to_a_v2_pair_is_not_its_due() {
        // 996 of the other token cost 1000, and rounding allows 1 more.
        let bought = side(1_000_000, 0, 996);
        for (paid_in, due) in [(1000, 1000), (50_000, 1001)] {
            let paid = side(1_000_000, paid_in, 0);
            assert_eq!(paid.due_in_swap(bought), U256::from(due));
        }

        let deposit = side(2_000_000, 2000, 0);
        for (paid_in, due) in [(1000, 1000), (50_000, 1001)] {
            let paid = side(1_000_000, paid_in, 0);
            assert_eq!(paid.due_in_mint(deposit), U256::from(due));
        }
    }

    #[test]
    fn the_first_deposit_into_a_v2_pair_is_all_due() {
        let due = side(0, 5000, 0).due_in_mint(side(0, 1, 0));
        assert_eq!(due, U256::from(5000));
    }
}
