//! What some steps did to the account's positions, which no fungible balance shows.

use alloy::primitives::{Address, Log};

use super::prices::PriceFinder;
use super::readers::LocalState;
use crate::protocol::valuation::{Activity, Event, NftChange};
use crate::protocols::registry;
use crate::simulate::effects::Effects;
use crate::simulate::evidence::ExecutedTx;
use crate::simulate::frame::Frame;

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
