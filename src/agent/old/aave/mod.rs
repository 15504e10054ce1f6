//! Aave V3's main market.

mod actions;
pub mod contracts;
mod decoders;
mod market;
mod oracle;
mod reports;
mod reserves;

pub(super) use actions::{borrow, repay, supply, withdraw};
pub use market::Market;
pub(super) use reports::{position, rates};

use crate::chain::State;
use crate::decode::Decoders;
use crate::protocol::{Booking, ContractInfo, Info, Oracle, Protocol, TracedCall};
use alloy::primitives::Address;

pub struct Aave;

const INFO: Info = Info {
    deployments: contracts::DEPLOYMENTS,
    spender: Some(contracts::POOL),
    ..Info::new(
        "aave",
        "Aave",
        "Supply, withdraw, borrow and repay on Aave V3; positions and rates",
    )
};

impl Protocol for Aave {
    fn info(&self) -> &'static Info {
        &INFO
    }

    fn decoders(&self) -> Decoders {
        Decoders {
            functions: &[decoders::FUNCTIONS],
            messages: decoders::MESSAGES,
            revert_reasons: decoders::REVERT_REASONS,
            ..Decoders::NONE
        }
    }

    fn identify(&self, address: Address, state: &mut dyn State) -> Option<ContractInfo> {
        reserves::identify(address, state)
    }

    fn bookings(&self, call: &TracedCall<'_>) -> Vec<Booking> {
        reserves::bookings(call)
    }

    fn oracle(&self) -> Option<&dyn Oracle> {
        Some(self)
    }
}
