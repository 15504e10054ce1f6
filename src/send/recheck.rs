//! Looks at the chain again after a signer took long, before its signature is recorded and sent.

use std::sync::Arc;

use super::builder::next_operation_nonce;
use super::{Plan, PlanInput, ReservedNonce, SendError};
use crate::chain::Node;
use crate::simulate::{Draft, Fork, Rehearsal, rehearse};
use crate::types::Result;

/// Rehearses the plan's calls on the newest block. It fails if the nonce was used meanwhile, or if
/// the calls no longer do what was reviewed.
pub async fn recheck(
    node: &Arc<Node>,
    input: &PlanInput<'_>,
    plan: &Plan,
    nonce: &ReservedNonce,
) -> Result<Rehearsal> {
    let mut fork = Fork::open(node.clone()).await?;
    if is_nonce_taken(&mut fork, input, plan, nonce).await? {
        return Err(SendError::NonceTakenWhileSigning { from: input.from }.into());
    }

    let planned = plan.rehearsal.transactions();
    let drafts: Vec<Draft> = planned.iter().map(|one| one.draft.clone()).collect();
    let fresh = rehearse(&mut fork, input.actor(), &drafts, plan.rehearsal_price).await?;

    let mut pairs = fresh.transactions().iter().zip(planned);
    let needs_more_gas = pairs.any(|(now, then)| now.gas_used > then.gas_limit);
    let reviewed = plan.evidence();
    let effects = &fresh.evidence().overall;
    if needs_more_gas
        || effects.fall_short_of(&reviewed.overall, reviewed.from, plan.token_paymaster())
    {
        return Err(SendError::ChangedWhileSigning.into());
    }
    Ok(fresh)
}

/// The lock keeps other `aomi` processes off the nonce, but not another wallet with the same key.
async fn is_nonce_taken(
    fork: &mut Fork,
    input: &PlanInput<'_>,
    plan: &Plan,
    nonce: &ReservedNonce,
) -> Result<bool> {
    let from = input.from;
    if let Some(operation) = plan.rehearsal.operation() {
        let next = next_operation_nonce(fork, operation.entry_point.address, from).await?;
        if next != operation.nonce {
            return Ok(true);
        }
        // Without an authorisation it does not use the account's own nonce.
        if operation.setup.delegate().is_none() {
            return Ok(false);
        }
    }
    if fork.nonce(from).await? > nonce.value {
        return Ok(true);
    }
    // What is being replaced is in the mempool itself.
    if input.replacing.is_some() {
        return Ok(false);
    }
    Ok(fork.node.pending_nonce(from).await? > nonce.value)
}
