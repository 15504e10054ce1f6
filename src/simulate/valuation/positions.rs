//! What some steps did to the account that no fungible balance shows: positions, and health.

use std::collections::BTreeSet;

use alloy::primitives::{Address, Log, U256};

use super::HealthChange;
use super::prices::PriceFinder;
use super::readers::LocalState;
use crate::decode::Reading;
use crate::protocol::valuation::{Activity, Event, NftChange};
use crate::protocols::registry;
use crate::simulate::effects::Effects;
use crate::simulate::evidence::{Evidence, ExecutedTx};
use crate::simulate::frame::Frame;
use crate::simulate::world::World;
use crate::types::Health;

/// A health factor that moves by less than one part in this many was only rounded differently.
const HEALTH_PRECISION: u64 = 1_000_000;

pub(super) fn read(
    effects: &mut Effects,
    transaction: &ExecutedTx<'_, '_>,
    account: Address,
    prices: &mut PriceFinder<'_>,
) {
    let mut before = LocalState(transaction.before.clone());
    let mut after = LocalState(transaction.after.clone());
    effects.health = health_changes(effects, account, &mut before, &mut after);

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

/// Both states are read at the next block's time, so interest is no change.
fn health_changes(
    effects: &Effects,
    account: Address,
    state_before: &mut LocalState<'_>,
    state_after: &mut LocalState<'_>,
) -> Vec<HealthChange> {
    let mut changes = Vec::new();
    for &market in effects.reached.keys() {
        for valuer in registry().valuers() {
            let before = valuer.health(market, account, state_before);
            let after = valuer.health(market, account, state_after);
            if let Some(before) = before
                && let Some(after) = after
                && has_moved(before, after)
            {
                changes.push(HealthChange {
                    market,
                    before,
                    after,
                });
            }
        }
    }
    changes
}

/// Starts to fetch what the health factor needs while the batch's own state is still coming. Until
/// then its calls fail, so their targets count beside what they reached.
pub(super) fn prefetch_health(evidence: &Evidence, world: &World<'_>) {
    let mut contracts: BTreeSet<Address> = evidence.overall.reached.keys().copied().collect();
    let readings = evidence.readings.iter().flat_map(Reading::flatten);
    contracts.extend(readings.filter_map(|reading| reading.to));
    let mut listed_tokens = Vec::from_iter(contracts.iter().copied());
    listed_tokens.retain(|address| world.chain.token_at(*address).is_some());

    let mut state = LocalState(world.clone());
    for &market in &contracts {
        for valuer in registry().valuers() {
            valuer.prefetch_health(market, evidence.from, &listed_tokens, &mut state);
            valuer.health(market, evidence.from, &mut state);
        }
    }
}

fn has_moved(before: Health, after: Health) -> bool {
    before.0.abs_diff(after.0) > before.0 / U256::from(HEALTH_PRECISION)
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
