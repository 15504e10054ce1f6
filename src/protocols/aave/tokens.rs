//! The tokens with which Aave records deposits and debts, and what its pool's events say.

use alloy::primitives::{Address, Log, U256};
use alloy::sol;
use alloy::sol_types::SolEvent;

use super::contracts::POOL;
use crate::chain::State;
use crate::protocol::{Booking, ContractInfo, ContractKind, Position, PositionKind, TracedCall};
use crate::standards::erc20::balanceOfCall;
use crate::types::Asset;

sol! {
    function UNDERLYING_ASSET_ADDRESS() returns (address);
    function getReservesList() returns (address[]);
    // The head of Aave's ReserveData, which is the same in every V3 release.
    function getReserveData(address asset) returns (
        uint256[8] rates, address aToken, address stableDebt, address variableDebt
    );

    event Supply(
        address indexed reserve, address user, address indexed onBehalfOf,
        uint256 amount, uint16 indexed referralCode
    );
    event Repay(
        address indexed reserve, address indexed user, address indexed repayer,
        uint256 amount, bool useATokens
    );
}

/// A deposit or debt token that a pool in the address book lists for its reserve.
pub fn identify(address: Address, state: &mut dyn State) -> Option<ContractInfo> {
    let underlying = state.read(address, &UNDERLYING_ASSET_ADDRESSCall {})?;
    for pool in state.chain().addresses_of(POOL).to_vec() {
        let Some(reserve) = state.read(pool, &getReserveDataCall { asset: underlying }) else {
            continue;
        };
        let (kind, noun) = if [reserve.stableDebt, reserve.variableDebt].contains(&address) {
            (ContractKind::DebtToken { underlying }, "debt")
        } else if reserve.aToken == address {
            (ContractKind::DepositToken { underlying }, "deposit")
        } else {
            continue;
        };
        let name = format!("Aave {} {noun} token", state.token(underlying).symbol);
        return Some(ContractInfo { name, kind });
    }
    None
}

pub fn positions(owner: Address, state: &mut dyn State) -> Vec<Position> {
    let mut positions = Vec::new();
    for pool in state.chain().addresses_of(POOL).to_vec() {
        for asset in state
            .read(pool, &getReservesListCall {})
            .unwrap_or_default()
        {
            let Some(reserve) = state.read(pool, &getReserveDataCall { asset }) else {
                continue;
            };
            for (kind, contract) in [
                (PositionKind::Deposit, reserve.aToken),
                (PositionKind::Debt, reserve.variableDebt),
            ] {
                let units = state
                    .read(contract, &balanceOfCall { owner })
                    .unwrap_or_default();
                if !units.is_zero() {
                    let asset = Asset::Contract(asset);
                    positions.push(Position {
                        kind,
                        contract,
                        asset,
                        units,
                    });
                }
            }
        }
    }
    positions
}

pub fn bookings(call: &TracedCall<'_>) -> Vec<Booking> {
    let pools = call.chain.addresses_of(POOL);
    let mut bookings = Vec::new();
    for log in call.logs.iter().filter(|log| pools.contains(&log.address)) {
        if let Ok(repayment) = Repay::decode_log(log) {
            bookings.push(Booking::Repayment {
                debtor: repayment.user,
            });
        }
        let Some((underlying, units)) = paid_in(log) else {
            continue;
        };
        // A reserve's funds are held by its deposit token.
        for (holder, info) in call.identified {
            if info.kind == (ContractKind::DepositToken { underlying }) {
                bookings.push(Booking::Intake {
                    holder: *holder,
                    asset: Asset::Contract(underlying),
                    units,
                });
            }
        }
    }
    bookings
}

/// The reserve that was paid into, and how much.
fn paid_in(log: &Log) -> Option<(Address, U256)> {
    if let Ok(supply) = Supply::decode_log(log) {
        return Some((supply.reserve, supply.amount));
    }
    let repayment = Repay::decode_log(log).ok()?;
    if repayment.useATokens {
        return None;
    }
    Some((repayment.reserve, repayment.amount))
}
