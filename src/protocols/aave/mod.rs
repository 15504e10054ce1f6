//! Aave V3's main market.

pub mod contracts;
mod decoders;
mod oracle;
mod reserves;

use crate::chain::State;
use crate::decode::Decoders;
use crate::protocol::Booking;
use crate::protocol::ContractInfo;
use crate::protocol::Info;
use crate::protocol::Oracle;
use crate::protocol::Protocol;
use crate::protocol::TracedCall;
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
