//! The resolvers that the ENS names in some steps had before them.

use std::collections::BTreeSet;

use alloy::primitives::{Address, B256};
use alloy::sol_types::SolEvent;

use super::trace::Trace;
use super::world::World;
use crate::chain::Contract;
use crate::decode::Claim;
use crate::standards::ens::{self, NewOwner};

/// For each name whose resolver is set: the one that it had, and its parent's if the steps made it.
pub(super) fn in_use(before: &mut World<'_>, trace: &Trace<'_>) -> BTreeSet<(B256, Address)> {
    let mut in_use = BTreeSet::new();
    let Ok(registry) = before.chain.contract(Contract::ENS_REGISTRY) else {
        return in_use;
    };
    for traced in &trace.claims {
        let Claim::SetsResolver { name, .. } = traced.claim else {
            continue;
        };
        for node in [Some(name), parent_of(name, registry, trace)]
            .into_iter()
            .flatten()
        {
            if let Some(resolver) = before.read(registry, &ens::resolverCall { node }) {
                in_use.insert((name, resolver));
            }
        }
    }
    in_use
}

fn parent_of(name: B256, registry: Address, trace: &Trace<'_>) -> Option<B256> {
    for log in trace.frames.iter().flat_map(|traced| &traced.frame.logs) {
        if log.address == registry
            && let Ok(event) = NewOwner::decode_log(log)
            && ens::child_of(event.node, event.label) == name
        {
            return Some(event.node);
        }
    }
    None
}
