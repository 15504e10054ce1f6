//! What the account has spent, for the policy's limits.

use super::reviewer::Reviewer;
use crate::simulate::Evidence;
use crate::types::{Policy, Result, Spent, Timestamp};

/// What the sender has signed within the policy's longest period, and what is being signed.
pub(super) fn spent(
    reviewer: &Reviewer<'_>,
    evidence: &Evidence,
    policy: &Policy,
    now: Timestamp,
) -> Result<Vec<Spent>> {
    let periods = policy
        .limits
        .iter()
        .filter_map(|limit| limit.scope.period.seconds());
    let Some(longest_period) = periods.max() else {
        return Ok(Vec::new());
    };
    let journal = &reviewer.task.engine.journal;
    let since = now.seconds().saturating_sub(longest_period);
    // A commit ends its reservation before it writes its entry. So in this order a review that
    // holds no lock never counts both.
    let mut history = journal.spent(evidence.sender, since, reviewer.replacing.as_ref())?;
    history.extend(journal.reserved(evidence.sender, &reviewer.queued_requests(evidence))?);
    Ok(history)
}
