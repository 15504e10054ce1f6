//! The payments in a trace, by the calls' values and the tokens' events.
//!
//! A token can announce what it likes, so these only explain a change of balance, and prove none.

use alloy::primitives::{Address, Log, U256};
use alloy::sol_types::SolEvent;

use super::trace::Trace;
use crate::standards::{erc20, nft};
use crate::types::Asset;

#[derive(Clone, Copy, Debug)]
pub struct Transfer {
    pub step: usize,
    pub asset: Asset,
    /// An NFT's id. Its `units` are not read.
    pub id: Option<U256>,
    pub is_erc721: bool,
    pub from: Address,
    pub to: Address,
    pub units: U256,
}

/// In the order of the calls.
pub(super) fn read(trace: &Trace<'_>) -> Vec<Transfer> {
    let mut transfers = Vec::new();
    for traced in &trace.frames {
        let frame = traced.frame;
        if !frame.value.is_zero() && frame.from != frame.to {
            transfers.push(Transfer {
                step: traced.step,
                asset: Asset::Native,
                id: None,
                is_erc721: false,
                from: frame.from,
                to: frame.to,
                units: frame.value,
            });
        }
        for log in &frame.logs {
            add_announced(&mut transfers, traced.step, log);
        }
    }
    transfers
}

fn add_announced(transfers: &mut Vec<Transfer>, step: usize, log: &Log) {
    let asset = Asset::Contract(log.address);
    if let Ok(event) = erc20::Transfer::decode_log(log) {
        transfers.push(Transfer {
            step,
            asset,
            id: None,
            is_erc721: false,
            from: event.from,
            to: event.to,
            units: event.amount,
        });
    }
    for transfer in nft::transfers_in(log) {
        transfers.push(Transfer {
            step,
            asset,
            id: Some(transfer.nft.id),
            is_erc721: transfer.nft.is_erc721,
            from: transfer.from,
            to: transfer.to,
            units: U256::ONE,
        });
    }
}
