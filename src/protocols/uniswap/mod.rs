//! Uniswap: prices and swaps on V3, and how the calls of all its routers read.

mod abi;
mod contracts;
mod fees;
mod liquidity;
mod path;
mod pools;
mod price;
mod router;
mod swap;
mod swap_fields;
mod terms;
mod universal;
mod v2_calls;
mod v3_calls;
mod valuation;

use alloy::primitives::Address;

use crate::chain::{Chain, State};
use crate::decode::Decoders;
use crate::protocol::valuation::Valuer;
use crate::protocol::{Booking, ContractInfo, DynAction, Info, Market, Protocol, Sale, TracedCall};
use crate::types::Call;

pub struct Uniswap;

const INFO: Info = Info {
    aliases: &["uniswaps"],
    deployments: contracts::DEPLOYMENTS,
    spender: Some(contracts::V3_ROUTER),
    ..Info::new("uniswap", "Uniswap", "Quotes and swaps on Uniswap V3")
};

impl Protocol for Uniswap {
    fn info(&self) -> &'static Info {
        &INFO
    }

    fn actions(&self) -> &'static [&'static dyn DynAction] {
        &[&swap::Swap, &swap::Quote, &price::Price]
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
        pools::Pool::of(pool)?.sale(chain, sale)
    }

    fn valuer(&self) -> Option<&dyn Valuer> {
        Some(self)
    }

    fn market(&self) -> Option<&dyn Market> {
        Some(&price::V3Market)
    }
}
