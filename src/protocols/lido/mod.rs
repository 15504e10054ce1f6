//! Lido: staked ETH, its wrapped form, and the queue that turns it back into ETH.

mod abi;
mod contracts;
mod facts;
mod stake;
mod valuation;
mod withdrawals;
mod wrap;

use alloy::primitives::Address;

use crate::chain::State;
use crate::decode::Decoders;
use crate::protocol::valuation::Valuer;
use crate::protocol::wrapping::Wrapper;
use crate::protocol::{Booking, DynAction, Info, Position, Protocol, TracedCall};

pub struct Lido;

const INFO: Info = Info {
    deployments: contracts::DEPLOYMENTS,
    ..Info::new(
        "lido",
        "Lido",
        "Stake ETH, wrap and unwrap stETH, request and claim withdrawals",
    )
};

impl Protocol for Lido {
    fn info(&self) -> &'static Info {
        &INFO
    }

    fn actions(&self) -> &'static [&'static dyn DynAction] {
        &[
            &stake::Stake,
            &wrap::WrapSteth,
            &wrap::UnwrapWsteth,
            &withdrawals::Unstake,
            &withdrawals::ListWithdrawals,
            &withdrawals::ClaimWithdrawals,
        ]
    }

    fn decoders(&self) -> Decoders {
        Decoders {
            functions: &[abi::FUNCTIONS],
            ..Decoders::NONE
        }
    }

    fn bookings(&self, call: &TracedCall<'_>) -> Vec<Booking> {
        facts::bookings(call)
    }

    fn positions(&self, owner: Address, _: &[Address], state: &mut dyn State) -> Vec<Position> {
        facts::positions(owner, state)
    }

    fn valuer(&self) -> Option<&dyn Valuer> {
        Some(self)
    }

    fn wrapper(&self) -> Option<&dyn Wrapper> {
        Some(&wrap::Wsteth)
    }
}
