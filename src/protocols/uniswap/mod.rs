//! Uniswap: prices and swaps on V3, and how the calls of all its routers read.

mod abi;
pub mod contracts;
mod pools;
mod route;
mod universal;
mod v2_calls;
mod v3_calls;

pub(super) use route::Exact;

use crate::chain::Chain;
use crate::chain::State;
use crate::decode::Decoders;
use crate::protocol::Booking;
use crate::protocol::ContractInfo;
use crate::protocol::Info;
use crate::protocol::Market;
use crate::protocol::Protocol;
use crate::protocol::Sale;
use crate::protocol::TracedCall;
use crate::types::Call;
use alloy::primitives::Address;

pub struct Uniswap;

const INFO: Info = Info {
    deployments: contracts::DEPLOYMENTS,
    spender: Some(contracts::V3_ROUTER),
    ..Info::new("uniswap", "Uniswap", "Quotes and swaps on Uniswap V3")
};

impl Protocol for Uniswap {
    fn info(&self) -> &'static Info {
        &INFO
    }

    fn decoders(&self) -> Decoders {
        Decoders {
            functions: &[
                universal::FUNCTIONS,
                v2_calls::FUNCTIONS,
                v3_calls::FUNCTIONS,
            ],
            errors: abi::ERRORS,
            revert_reasons: abi::REVERT_REASONS,
            ..Decoders::NONE
        }
    }

    fn identify(&self, address: Address, state: &mut dyn State) -> Option<ContractInfo> {
        pools::identify(address, state)
    }

    fn bookings(&self, call: &TracedCall<'_>) -> Vec<Booking> {
        pools::bookings(call)
    }

    fn sale(&self, chain: &Chain, pool: &ContractInfo, sale: Sale) -> Option<Call> {
        pools::Pool::of(pool)?.sale(chain, sale.token, sale.amount, sale.seller)
    }

    fn market(&self) -> Option<&dyn Market> {
        Some(&crate::agent::old::uniswap::Uniswap)
    }
}
