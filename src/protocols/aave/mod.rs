//! Aave V3's main market.

mod contracts;
mod decoders;
mod deposits;
mod loans;
mod market;
mod oracle;
mod reports;
mod reserve;
mod tokens;
mod update;
mod valuation;

use alloy::primitives::Address;

use crate::chain::State;
use crate::decode::Decoders;
use crate::protocol::valuation::Valuer;
use crate::protocol::{
    Booking, ContractInfo, DynAction, Info, Oracle, Position, Protocol, TracedCall,
};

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

    fn actions(&self) -> &'static [&'static dyn DynAction] {
        &[
            &deposits::Supply,
            &loans::Borrow,
            &reports::ShowPosition,
            &loans::Repay,
            &deposits::Withdraw,
            &reports::ShowRates,
        ]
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
        tokens::identify(address, state)
    }

    fn bookings(&self, call: &TracedCall<'_>) -> Vec<Booking> {
        tokens::bookings(call)
    }

    fn positions(&self, owner: Address, _: &[Address], state: &mut dyn State) -> Vec<Position> {
        tokens::positions(owner, state)
    }

    fn valuer(&self) -> Option<&dyn Valuer> {
        Some(self)
    }

    fn oracle(&self) -> Option<&dyn Oracle> {
        Some(&oracle::PriceOracle)
    }
}
