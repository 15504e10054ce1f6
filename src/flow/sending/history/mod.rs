//! What the account has spent, for the policy's limits.
//!
//! `refresh` asks the chains what the journal cannot know: when an entry was mined, how late it is
//! there, and how much of a revoked right had been used. `spent` then needs no node, so it can run
//! under the journal's lock. An entry that has not been asked about counts in full, and as new.

mod refresh;

use alloy::primitives::U256;

pub(super) use self::refresh::refresh;
use super::reviewer::Reviewer;
use crate::simulate::Evidence;
use crate::store::journal::{ChainFacts, EntryFacts, KnownPrice, SpendingEntry};
use crate::types::{Asset, Dollars, Policy, Result, Spend, Spent, Timestamp, power_of_ten, scale};

/// What the sender has signed within the policy's periods, and what is being signed, oldest first.
pub(super) fn spent(
    reviewer: &Reviewer<'_>,
    evidence: &Evidence,
    policy: &Policy,
    now: Timestamp,
) -> Result<Vec<Spent>> {
    if !has_period(policy) {
        return Ok(Vec::new());
    }
    let journal = &reviewer.task.engine.journal;
    let account = evidence.sender;
    let facts = journal.chain_facts(account);
    // A commit ends its reservation before it writes its entry. So in this order a review that
    // holds no lock never counts both.
    let mut entries = journal.spending(account, &facts.lapsed, reviewer.replacing.as_ref())?;
    entries.sort_by_key(|entry| entry.signed_at);
    let mut history = Vec::new();
    for entry in &entries {
        history.push(Spent {
            age: age_of(entry, &facts, evidence, now),
            is_pending: entry.is_pending,
            spending: spending_of(entry, &entries, &facts),
        });
    }
    history.extend(journal.reserved(account, &reviewer.queued_requests(evidence))?);
    Ok(history)
}

fn has_period(policy: &Policy) -> bool {
    let mut limits = policy.limits.iter();
    limits.any(|limit| limit.scope.period.seconds().is_some())
}

/// `None` where they are about a block that no longer has the entry.
fn facts_of<'f>(entry: &SpendingEntry, facts: &'f ChainFacts) -> Option<&'f EntryFacts> {
    let known = facts.entries.get(&entry.name)?;
    let block_hash = entry.landing.as_ref().map(|landing| landing.block_hash);
    (known.block_hash == block_hash).then_some(known)
}

/// When it took effect on its chain. `None` for a submission that is pending or not asked about.
fn time_of(entry: &SpendingEntry, facts: &ChainFacts) -> Option<Timestamp> {
    let when_signed = entry.reviewed_at.unwrap_or(entry.signed_at);
    if entry.message.is_some() {
        return Some(when_signed);
    }
    Some(facts_of(entry, facts)?.mined_at.unwrap_or(when_signed))
}

/// By its own chain's time. Where that chain does not answer, both the batch's chain and the local
/// clock must say that it is so old.
fn age_of(entry: &SpendingEntry, facts: &ChainFacts, evidence: &Evidence, now: Timestamp) -> u64 {
    let (Some(time), Some(head_time)) = (time_of(entry, facts), evidence.head_time) else {
        return 0;
    };
    if entry.chain_id == evidence.names.chain.id {
        return seconds_between(time, head_time);
    }
    match facts.head_times.get(&entry.chain_id) {
        Some(own_head_time) => seconds_between(time, *own_head_time),
        None => seconds_between(time, head_time).min(seconds_between(entry.signed_at, now)),
    }
}

fn seconds_between(earlier: Timestamp, later: Timestamp) -> u64 {
    later.seconds().saturating_sub(earlier.seconds())
}

/// The entry's spends, with a value in dollars and less what the chain shows was never used.
fn spending_of(entry: &SpendingEntry, all: &[SpendingEntry], facts: &ChainFacts) -> Vec<Spend> {
    let known = facts_of(entry, facts);
    let mut spending = Vec::new();
    for spend in &entry.spending {
        let mut spend = spend.clone();
        spend.dollars = spend.dollars.or_else(|| value_of(&spend, &facts.prices));
        let taken = known.and_then(|known| known.taken.get(&granted_asset(&spend)));
        if spend.is_revocation {
            if was_revoked_meanwhile(&spend, entry, all) {
                continue;
            }
            spend = spend.resized(unused(&spend, taken));
        } else if let Some(taken) = taken
            && entry.message.is_some()
        {
            spend = spend.resized(used(&spend, *taken));
        }
        spending.push(spend);
    }
    spending
}

/// Two revocations that are pending together both see the allowance, and only one takes it back.
fn was_revoked_meanwhile(revocation: &Spend, entry: &SpendingEntry, all: &[SpendingEntry]) -> bool {
    let Some(landing) = &entry.landing else {
        return false;
    };
    let is_same = |spend: &Spend| {
        spend.is_revocation
            && spend.way == revocation.way
            && granted_asset(spend) == granted_asset(revocation)
    };
    for other in all.iter().filter(|other| other.chain_id == entry.chain_id) {
        let Some(block) = other.landing.as_ref().map(|landing| landing.block) else {
            continue;
        };
        let is_earlier = (block, &other.name) < (landing.block, &entry.name);
        if block > entry.after_block && is_earlier && other.spending.iter().any(is_same) {
            return true;
        }
    }
    false
}

/// How much of a revoked allowance is given back. What was taken of a receipt is in other units.
fn unused(revocation: &Spend, taken: Option<&U256>) -> U256 {
    match taken {
        Some(taken) if taken.is_zero() || revocation.via.is_none() => {
            revocation.units.saturating_sub(*taken)
        }
        _ => U256::ZERO,
    }
}

/// How much of a revoked permission stays counted.
fn used(budget: &Spend, taken: U256) -> U256 {
    if taken.is_zero() || budget.via.is_none() {
        return budget.units.min(taken);
    }
    budget.units
}

/// The token on which the right lies.
fn granted_asset(spend: &Spend) -> Asset {
    spend.via.map_or(spend.asset(), Asset::Contract)
}

fn value_of(spend: &Spend, prices: &[KnownPrice]) -> Option<Dollars> {
    let price = price_of(spend, prices)?.price?;
    let one_token = power_of_ten(spend.decimals);
    Some(Dollars(scale(spend.units, price.0, one_token)))
}

fn price_of<'p>(spend: &Spend, prices: &'p [KnownPrice]) -> Option<&'p KnownPrice> {
    let mut prices = prices.iter();
    prices.find(|known| known.chain_id == spend.chain_id && known.asset == spend.asset())
}
