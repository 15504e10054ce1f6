//! What some steps did to the account's positions, which no fungible balance shows.

use std::collections::BTreeMap;

use alloy::primitives::{Address, Log, U256};

use super::prices::PriceFinder;
use super::readers::LocalState;
use crate::chain::State;
use crate::decode::Reading;
use crate::protocol::valuation::{Activity, Event, NftChange};
use crate::protocols::registry;
use crate::simulate::effects::Effects;
use crate::simulate::evidence::{Evidence, ExecutedTx};
use crate::simulate::frame::Frame;
use crate::simulate::world::World;
use crate::standards::nft::ownerOfCall;
use crate::types::Asset;

/// A position that a call names by its NFT's id.
#[derive(Clone, Debug)]
pub struct NamedPosition {
    pub tokens: Vec<Asset>,
    /// Who holds it both before the batch and after.
    pub owner: Option<Address>,
}

/// By keeper and id.
pub(super) fn named_in(
    evidence: &Evidence,
    before: &World<'_>,
    after: &World<'_>,
) -> BTreeMap<(Address, U256), NamedPosition> {
    let before: &mut dyn State = &mut LocalState(before.clone());
    let after: &mut dyn State = &mut LocalState(after.clone());
    let mut named = BTreeMap::new();
    for reading in evidence.readings.iter().flat_map(Reading::flatten) {
        let (Some(keeper), Some(id)) = (reading.to, reading.position_id()) else {
            continue;
        };
        let first_owner = before.read(keeper, &ownerOfCall { id });
        let last_owner = after.read(keeper, &ownerOfCall { id });
        let state = if first_owner.is_some() {
            &mut *before
        } else {
            &mut *after
        };
        let tokens = registry()
            .valuers()
            .find_map(|valuer| valuer.position_tokens(keeper, id, state));
        let Some(tokens) = tokens else {
            continue;
        };
        let position = NamedPosition {
            tokens: tokens.into_iter().map(Asset::Contract).collect(),
            owner: if first_owner == last_owner {
                first_owner
            } else {
                None
            },
        };
        named.insert((keeper, id), position);
    }
    named
}

pub(super) fn read(
    effects: &mut Effects,
    transaction: &ExecutedTx<'_, '_>,
    account: Address,
    prices: &mut PriceFinder<'_>,
) {
    let mut before = LocalState(transaction.before.clone());
    let mut after = LocalState(transaction.after.clone());
    let mut events = Vec::new();
    for (step, frames) in effects.steps.clone().zip(&transaction.steps) {
        events.extend(events_in(step, frames));
    }
    let nfts = nft_changes(effects, account);
    let mut activity = Activity {
        account,
        events: &events,
        nfts: &nfts,
        before: &mut before,
        after: &mut after,
        price: &mut |asset| prices.price(asset),
    };
    effects.positions = registry()
        .valuers()
        .flat_map(|valuer| valuer.position_changes(&mut activity))
        .collect();
}

fn events_in(step: usize, frames: &[Frame]) -> Vec<Event<'_>> {
    let mut events = Vec::new();
    let mut callers: Vec<&Frame> = Vec::new();
    for frame in frames.iter().filter(|frame| frame.has_effect()) {
        while callers.last().is_some_and(|last| last.depth >= frame.depth) {
            callers.pop();
        }
        let caller_logs: &[Log] = callers.last().map_or(&[], |caller| &caller.logs);
        for log in &frame.logs {
            events.push(Event {
                step,
                log,
                caller_logs,
            });
        }
        callers.push(frame);
    }
    events
}

fn nft_changes(effects: &Effects, account: Address) -> Vec<NftChange> {
    let mut nfts = Vec::new();
    for change in effects.changes_of(account) {
        if let Some(id) = change.id
            && let Some(collection) = change.token.asset.address()
        {
            nfts.push(NftChange {
                step: change.step,
                collection,
                id,
                is_loss: change.is_loss(),
            });
        }
    }
    nfts
}
