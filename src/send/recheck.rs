//! Looks at the chain again after a signer took long, before its signature is recorded and sent.

use std::sync::Arc;

use super::builder::next_operation_nonce;
use super::plan::Parameters;
use super::{Plan, PlanInput, ReservedNonce, SendError};
use crate::chain::Node;
use crate::simulate::{CheckError, Draft, Fork, Rehearsal, bundle, rehearse};
use crate::types::{Code, Result};

/// Rehearses the plan's calls on the newest block. It fails if the nonce was used meanwhile, if
/// the calls no longer do what was reviewed, or if the signed bytes could no longer run.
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
    let mut fresh = match rehearse(&mut fork, input.actor(), &drafts, plan.rehearsal_price).await {
        Err(error) if error.cause::<CheckError>().is_some() => {
            return Err(SendError::ChangedWhileSigning.into());
        }
        rehearsed => rehearsed?,
    };

    let reviewed = plan.evidence();
    if let Some(max_fee) = &reviewed.max_fee {
        fresh = fresh.with_max_fee(max_fee.clone());
    }
    let effects = &fresh.evidence().overall;
    if needs_more_gas(plan, &fresh)
        || effects.fall_short_of(&reviewed.overall, reviewed.from, plan.token_paymaster())
        || !can_be_included(&mut fork, plan, &fresh).await?
    {
        return Err(SendError::ChangedWhileSigning.into());
    }
    Ok(fresh)
}

/// A limit has a margin of a quarter, so the signed one still does for a sixteenth more.
fn needs_more_gas(plan: &Plan, fresh: &Rehearsal) -> bool {
    let mut pairs = fresh
        .transactions()
        .iter()
        .zip(plan.rehearsal.transactions());
    pairs.any(|(now, signed)| now.gas_limit > signed.gas_limit + signed.gas_limit / 16)
}

/// Whether the fee can still be paid: from the balance, or as the EntryPoint and the paymaster
/// demand. What no node or bundler takes would stay pending.
async fn can_be_included(fork: &mut Fork, plan: &Plan, fresh: &Rehearsal) -> Result<bool> {
    let (Parameters::Operation { stand_in, .. }, Some(operation)) =
        (&plan.parameters, plan.rehearsal.operation())
    else {
        // The maximum is that of all the transactions, which a balance that has not fallen covered.
        let mut pairs = fresh
            .transactions()
            .iter()
            .zip(plan.rehearsal.transactions());
        return Ok(pairs
            .all(|(now, then)| now.lowest_balance >= then.lowest_balance.min(plan.max_fee.units)));
    };
    match bundle(fork, fresh.clone(), operation.clone(), *stand_in).await {
        Ok(_) => Ok(true),
        Err(error) if error.code == Code::SimulationFailed => Ok(false),
        Err(error) => Err(error),
    }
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
