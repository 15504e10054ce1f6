//! Gas far above what the request needs is a loss, and whoever builds the block may share in it.

use alloy::primitives::U256;

use super::holdings;
use super::review::AccountReview;
use super::worth;
use crate::guard::finding::{FindingKind, Findings, Grade, Location, Remedy};
use crate::types::Asset;

/// Enough for an approval and a swap through three pools, twice over.
const GAS_PER_MOVEMENT: u64 = 800_000;
/// For a request whose steps are not known. Contracts that it deploys come on top.
const GAS_FOR_UNREAD: u64 = 1_500_000;
/// For each call of a file, and for each address in words that were not read.
const GAS_PER_ENTRY: u64 = 200_000;

pub(super) fn judge(review: &AccountReview<'_>, findings: &mut Findings<'_>) {
    let evidence = review.trust.evidence;
    let gas = evidence.gas;
    let excess = gas.used.saturating_sub(needed(review));
    let wei = U256::from(excess) * U256::from(gas.price);
    let Some(cost) = evidence.valuation.value(Asset::Native, wei) else {
        return;
    };
    if cost <= worth::least_loss() {
        return;
    }

    let mut callees = review
        .steps
        .clone()
        .filter_map(|step| holdings::callee(review, step));
    let unknown = callees.find(|callee| !review.trust.is_known(*callee));
    let last = holdings::callee(review, review.last_step());
    let subject = unknown.or(last).unwrap_or(review.account);
    let message = format!(
        "it uses {} gas, which costs {cost} more than such a request needs",
        gas.used
    );
    let grade = Grade::blocking_if(review.is_foreign(), Remedy::Allow);
    let at = Location::step(review.last_step());
    findings.add_graded(&at, FindingKind::ValueLoss, subject, message, grade);
}

fn needed(review: &AccountReview<'_>) -> u64 {
    let trust = review.trust;
    let asked = &review.asked;
    let mut needed = GAS_PER_MOVEMENT * asked.movements().len().max(1) as u64;
    let without_words = review
        .steps
        .clone()
        .filter(|step| trust.intent(*step).is_none());
    let mut entries = without_words.count();
    if asked.has_unread_words() {
        entries += asked
            .intents
            .iter()
            .map(|one| one.addresses.len())
            .sum::<usize>();
    }
    if entries > 0 || asked.has_unread_words() {
        needed += GAS_FOR_UNREAD + GAS_PER_ENTRY * entries as u64;
        needed = needed.saturating_add(trust.evidence.gas.for_creation);
    }
    needed
}
