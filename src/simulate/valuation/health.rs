//! The health factors of the account and of those that it acts for, before and after some steps.

use std::collections::BTreeSet;

use alloy::primitives::{Address, U256};

use super::HealthChange;
use super::readers::LocalState;
use crate::decode::Reading;
use crate::protocols::registry;
use crate::simulate::effects::Effects;
use crate::simulate::evidence::{Evidence, ExecutedTx};
use crate::simulate::world::World;
use crate::types::Health;

/// A health factor that moves by less than one part in this many was only rounded differently.
const PRECISION: u64 = 1_000_000;

/// The account, each Safe whose transaction it executes, and any other account that its calls act
/// through or name, and whose loan they weaken.
pub(super) fn borrowers(evidence: &Evidence) -> Vec<Address> {
    let mut borrowers = vec![evidence.from];
    borrowers.extend(evidence.safes());
    for owner in evidence.weakened_borrowers() {
        if !borrowers.contains(&owner) && is_acted_for(evidence, owner) {
            borrowers.push(owner);
        }
    }
    borrowers
}

fn is_acted_for(evidence: &Evidence, account: Address) -> bool {
    let mut calls = evidence.readings.iter().flat_map(Reading::flatten);
    calls.any(|call| {
        let is_named = call.addresses().any(|(_, address)| address == account);
        call.caller == account || (is_named && call.to != Some(account))
    })
}

/// Both states are read at the next block's time, so interest is no change.
pub(super) fn changes(
    effects: &Effects,
    transaction: &ExecutedTx<'_, '_>,
    borrowers: &[Address],
) -> Vec<HealthChange> {
    let mut state_before = LocalState(transaction.before.clone());
    let mut state_after = LocalState(transaction.after.clone());
    let mut changes = Vec::new();
    for &owner in borrowers {
        for &market in effects.reached.keys() {
            for valuer in registry().valuers() {
                let before = valuer.health(market, owner, &mut state_before);
                let after = valuer.health(market, owner, &mut state_after);
                if let Some(before) = before
                    && let Some(after) = after
                    && has_moved(before, after)
                {
                    changes.push(HealthChange {
                        owner,
                        market,
                        before,
                        after,
                    });
                }
            }
        }
    }
    changes
}

/// Starts to fetch what the health factors need while the batch's own state is still coming. Until
/// then its calls fail, so their targets count beside what they reached.
pub(super) fn prefetch(evidence: &Evidence, borrowers: &[Address], world: &World<'_>) {
    let mut contracts: BTreeSet<Address> = evidence.overall.reached.keys().copied().collect();
    let readings = evidence.readings.iter().flat_map(Reading::flatten);
    contracts.extend(readings.filter_map(|reading| reading.to));
    let mut listed_tokens = Vec::from_iter(contracts.iter().copied());
    listed_tokens.retain(|address| world.chain.token_at(*address).is_some());

    let mut state = LocalState(world.clone());
    for &owner in borrowers {
        for &market in &contracts {
            for valuer in registry().valuers() {
                valuer.prefetch_health(market, owner, &listed_tokens, &mut state);
                valuer.health(market, owner, &mut state);
            }
        }
    }
}

fn has_moved(before: Health, after: Health) -> bool {
    before.0.abs_diff(after.0) > before.0 / U256::from(PRECISION)
}
