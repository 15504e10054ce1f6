//! What Lido's tokens and its withdrawal requests are worth, by its own rates.

use alloy::primitives::{Address, U256};

use super::Lido;
use super::abi::{getStETHByWstETHCall, getWithdrawalStatusCall};
use super::contracts::{Deployment, WITHDRAWAL_QUEUE};
use crate::chain::State;
use crate::protocol::valuation::{Activity, NftChange, PositionChange, Rate, Valuer};
use crate::types::{Asset, power_of_ten};

impl Valuer for Lido {
    fn redemption_rate(&self, token: Address, state: &mut dyn State) -> Option<Rate> {
        let lido = Deployment::find(state.chain())?;
        if token == lido.steth_address {
            return Some(Rate {
                units: U256::ONE,
                worth: U256::ONE,
                unit: Asset::Native,
            });
        }
        if token != lido.wsteth_address {
            return None;
        }
        let amount = power_of_ten(lido.wsteth.decimals?);
        Some(Rate {
            units: amount,
            worth: state.read(token, &getStETHByWstETHCall { amount })?,
            unit: lido.steth.asset,
        })
    }

    fn keeps_positions(&self, collection: Address, state: &mut dyn State) -> bool {
        let queues = state.chain().addresses_of(WITHDRAWAL_QUEUE);
        queues.contains(&collection)
    }

    fn position_changes(&self, activity: &mut Activity<'_>) -> Vec<PositionChange> {
        let nfts = activity.nfts.iter();
        nfts.filter_map(|nft| withdrawal(*nft, activity)).collect()
    }
}

/// A request is a claim on as much ETH as it took stETH.
fn withdrawal(nft: NftChange, activity: &mut Activity<'_>) -> Option<PositionChange> {
    let state: &mut dyn State = if nft.is_loss {
        activity.before
    } else {
        activity.after
    };
    if !Lido.keeps_positions(nft.collection, state) {
        return None;
    }
    let ids = vec![nft.id];
    let requests = state.read(nft.collection, &getWithdrawalStatusCall { ids })?;
    let ether = state.chain().native.amount(requests.first()?.stEth);
    let price = (activity.price)(Asset::Native);
    Some(PositionChange {
        step: nft.step,
        keeper: nft.collection,
        nft: Some(nft.id),
        is_loss: nft.is_loss,
        is_vouched: true,
        value: price.map(|range| range.worst(nft.is_loss).of(ether.units)),
        underlying: vec![ether],
    })
}
