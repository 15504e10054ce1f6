//! What an account has staked, and what the queue's events say.

use alloy::primitives::{Address, U256};
use alloy::sol_types::SolEvent;

use super::abi::{
    WithdrawalRequested, getStETHByWstETHCall, getWithdrawalRequestsCall, getWithdrawalStatusCall,
};
use super::contracts::{Deployment, ROUNDING, STETH, WITHDRAWAL_QUEUE};
use crate::chain::State;
use crate::protocol::{Booking, Position, PositionKind, TracedCall};
use crate::standards::erc20::balanceOfCall;
use crate::types::Asset;

/// The queue takes the stETH of a request, unless that is made for someone else.
pub fn bookings(call: &TracedCall<'_>) -> Vec<Booking> {
    let queues = call.chain.addresses_of(WITHDRAWAL_QUEUE);
    let mut bookings = Vec::new();
    for log in call.logs.iter().filter(|log| queues.contains(&log.address)) {
        if let Ok(request) = WithdrawalRequested::decode_log(log)
            && let Some(steth) = call.chain.token_named(STETH)
        {
            let units = if request.owner == call.account {
                request.stEth.saturating_add(ROUNDING)
            } else {
                U256::ZERO
            };
            bookings.push(Booking::Intake {
                holder: call.to,
                asset: steth.asset,
                units,
            });
        }
    }
    bookings
}

/// All in ETH, which stETH counts one for one.
pub fn positions(owner: Address, state: &mut dyn State) -> Vec<Position> {
    let Some(lido) = Deployment::find(state.chain()) else {
        return Vec::new();
    };
    let staked = state.read(lido.steth_address, &balanceOfCall { owner });
    let wrapped = wrapped(&lido, owner, state);
    let queued = queued(&lido, owner, state);
    let mut positions = Vec::new();
    for (kind, contract, units) in [
        (PositionKind::Deposit, lido.steth_address, staked),
        (PositionKind::Deposit, lido.wsteth_address, wrapped),
        (PositionKind::Withdrawal, lido.queue, queued),
    ] {
        if let Some(units) = units
            && !units.is_zero()
        {
            positions.push(Position {
                kind,
                contract,
                asset: Asset::Native,
                units,
            });
        }
    }
    positions
}

fn wrapped(lido: &Deployment, owner: Address, state: &mut dyn State) -> Option<U256> {
    let amount = state.read(lido.wsteth_address, &balanceOfCall { owner })?;
    state.read(lido.wsteth_address, &getStETHByWstETHCall { amount })
}

fn queued(lido: &Deployment, owner: Address, state: &mut dyn State) -> Option<U256> {
    let ids = state.read(lido.queue, &getWithdrawalRequestsCall { owner })?;
    let requests = state.read(lido.queue, &getWithdrawalStatusCall { ids })?;
    let unclaimed = requests.iter().filter(|request| !request.isClaimed);
    Some(unclaimed.fold(U256::ZERO, |sum, request| sum.saturating_add(request.stEth)))
}
