//! What a batch sends to other chains.

use alloy::primitives::{Address, U256};
use alloy::sol_types::SolEvent;

use super::evidence::Evidence;
use super::trace::{Trace, TracedFrame};
use super::world::World;
use crate::chain::{Contract, Names};
use crate::decode::{Departure, Destination};
use crate::standards::erc20;
use crate::types::{Amount, Asset, Payout, Request, scale};

/// Any contract can take a bridge's calldata, so it counts only where `bridge` may be one, or its
/// step is a route.
#[derive(Clone, Debug)]
pub struct Crossing {
    pub step: usize,
    /// The contract that is called.
    pub bridge: Address,
    /// What the bridge takes for it here.
    pub sent: Amount,
    /// `None` where the call does not show it, or it is no chain in the table.
    pub to_chain: Option<u64>,
    /// The least that arrives after the bridge's fee, as this chain's token of the same symbol.
    /// `None` where that is not known.
    pub arrives: Option<Amount>,
}

/// One for each bridge's call. Of a call inside another, the one to a known bridge counts, and else
/// the outer one.
pub(super) fn read(world: &mut World<'_>, trace: &Trace<'_>) -> Vec<Crossing> {
    let chain = world.chain;
    let is_known = |bridge| chain.role_of(bridge).is_some_and(Contract::is_bridge);
    let mut crossings: Vec<Crossing> = Vec::new();
    let mut end_of_outer = 0;
    for &(index, departure) in &trace.departures {
        let tree = trace.tree(index);
        let Some(crossing) = crossing_of(world, tree, departure) else {
            continue;
        };
        if index < end_of_outer {
            let outer_is_known = crossings.last().is_some_and(|outer| is_known(outer.bridge));
            if outer_is_known || !is_known(crossing.bridge) {
                continue;
            }
            crossings.pop();
        }
        end_of_outer = index + tree.len();
        crossings.push(crossing);
    }
    crossings
}

/// `tree` is the bridge's call and all that ran inside it.
fn crossing_of(
    world: &mut World<'_>,
    tree: &[TracedFrame<'_>],
    departure: Departure,
) -> Option<Crossing> {
    let call = tree.first()?;
    let bridge = call.frame.to;
    let (asset, taken) = taken_by(tree, departure.asset)?;
    let sent = taken.min(departure.amount);
    if sent.is_zero() || !world.has_code(bridge) {
        return None;
    }
    let arriving = departure.arrives_as.unwrap_or(asset);
    let mut least = departure
        .least
        .map(|least| scale(least, sent, departure.amount));
    // Whatever the call asks for, nobody delivers more than was paid in.
    if arriving == asset {
        least = least.map(|least| least.min(sent));
    }
    let mut crossing = Crossing {
        step: call.step,
        bridge,
        sent: world.token(asset).amount(sent),
        to_chain: None,
        arrives: least.map(|units| world.token(arriving).amount(units)),
    };
    if let Destination::Listed(id) = departure.destination {
        crossing.to_chain = Some(id);
    }
    Some(crossing)
}

/// What the first of these frames takes from its caller. Where the call names no asset, that is the
/// first token that leaves, or else the native coin.
fn taken_by(tree: &[TracedFrame<'_>], named: Option<Asset>) -> Option<(Asset, U256)> {
    let call = tree.first()?.frame;
    let mut asset = named;
    let mut taken = U256::ZERO;
    for log in tree.iter().flat_map(|traced| &traced.frame.logs) {
        let token = Asset::Contract(log.address);
        if let Ok(event) = erc20::Transfer::decode_log(log)
            && event.from == call.from
            && *asset.get_or_insert(token) == token
        {
            taken = taken.saturating_add(event.amount);
        }
    }
    match asset {
        Some(token @ Asset::Contract(_)) => Some((token, taken)),
        _ => Some((Asset::Native, call.value)),
    }
}

/// A route's quote takes the place of whatever bridge its call goes through.
pub(super) fn add_routes(evidence: &mut Evidence) {
    for (step, request) in evidence.requests.iter().enumerate() {
        let Some(crossing) = of_route(&evidence.names, step, request) else {
            continue;
        };
        let transactions = evidence.transactions.iter_mut();
        for effects in transactions.chain([&mut evidence.overall]) {
            if effects.steps.contains(&step) {
                effects.crossings.retain(|traced| traced.step != step);
                effects.crossings.push(crossing.clone());
            }
        }
    }
}

fn of_route(names: &Names, step: usize, request: &Request) -> Option<Crossing> {
    let quote = request.route()?;
    let Payout::Far { arrival, .. } = &quote.payout else {
        return None;
    };
    let least = arrival.and_then(|arrival| arrival.least);
    Some(Crossing {
        step,
        bridge: request.call()?.to,
        sent: names.token(quote.pays).amount(quote.most),
        to_chain: arrival.map(|arrival| arrival.chain_id),
        arrives: least.map(|(asset, units)| names.token(asset).amount(units)),
    })
}
