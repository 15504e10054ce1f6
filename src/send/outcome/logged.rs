//! The changes of one account's balances that a receipt's events announce.

use std::collections::BTreeMap;

use alloy::primitives::{Address, I256, Log, U256};
use alloy::sol;
use alloy::sol_types::SolEvent;

use crate::standards::{erc20, nft};
use crate::types::Asset;

sol! {
    // The wrapped native token announces no transfer when it mints or burns.
    event Deposit(address indexed owner, uint256 amount);
    event Withdrawal(address indexed owner, uint256 amount);
}

/// In base units, by the asset and an NFT's id.
pub(super) type Changes = BTreeMap<(Asset, Option<U256>), I256>;

struct Movement {
    id: Option<U256>,
    from: Address,
    to: Address,
    units: U256,
}

pub(super) fn changes(logs: &[Log], holder: Address, wrapped_native: &[Address]) -> Changes {
    let mut changes = Changes::new();
    for log in logs {
        for movement in movements(log, wrapped_native.contains(&log.address)) {
            let key = (Asset::Contract(log.address), movement.id);
            let units = signed(movement.units);
            if movement.from == holder {
                let change = changes.entry(key).or_default();
                *change = change.saturating_sub(units);
            }
            if movement.to == holder {
                let change = changes.entry(key).or_default();
                *change = change.saturating_add(units);
            }
        }
    }
    changes
}

fn movements(log: &Log, is_wrapped_native: bool) -> Vec<Movement> {
    let mut movements = Vec::new();
    let mut add = |id, from, to, units| {
        movements.push(Movement {
            id,
            from,
            to,
            units,
        });
    };
    if let Ok(event) = nft::Transfer::decode_log(log) {
        add(Some(event.id), event.from, event.to, U256::ONE);
    } else if let Ok(event) = erc20::Transfer::decode_log(log) {
        add(None, event.from, event.to, event.amount);
    } else if let Ok(event) = nft::TransferSingle::decode_log(log) {
        add(Some(event.id), event.from, event.to, event.value);
    } else if let Ok(event) = nft::TransferBatch::decode_log(log) {
        for (id, units) in event.ids.iter().zip(&event.values) {
            add(Some(*id), event.from, event.to, *units);
        }
    } else if is_wrapped_native && let Ok(event) = Deposit::decode_log(log) {
        add(None, Address::ZERO, event.owner, event.amount);
    } else if is_wrapped_native && let Ok(event) = Withdrawal::decode_log(log) {
        add(None, event.owner, Address::ZERO, event.amount);
    }
    movements
}

pub(super) fn signed(units: U256) -> I256 {
    I256::try_from(units).unwrap_or(I256::MAX)
}
