//! Sorts requests by chain, and simulates one chain's batch.

use super::SigningError;
use crate::flow::Task;
use crate::send::PlanInput;
use crate::simulate::{Fork, Simulation, simulate_for};
use crate::store::BatchStatus;
use crate::types::{Code, Error, Request, Result};

pub(super) struct ChainBatch {
    pub chain_id: u64,
    /// In the order given.
    pub requests: Vec<Request>,
}

pub(super) fn by_chain(task: &Task, requests: &[Request]) -> Result<Vec<ChainBatch>> {
    let mut batches: Vec<ChainBatch> = Vec::new();
    for request in requests {
        let chain_id = request.proposal.chain_id;
        match batches.iter_mut().find(|batch| batch.chain_id == chain_id) {
            Some(batch) => batch.requests.push(request.clone()),
            None => batches.push(ChainBatch {
                chain_id,
                requests: vec![request.clone()],
            }),
        }
    }
    if batches.len() > 1 && task.settings.rpc_url.is_some() {
        return Err(Error::new(
            Code::Usage,
            "these ids are on several chains, and --rpc-url or CHAIN_RPC_URL is the endpoint of \
             only one",
            "Give one chain's ids at a time, or leave the endpoint out and list one per chain in \
             config.toml.",
        ));
    }
    require_given_chain(task, requests)?;
    Ok(batches)
}

/// A chain that was given for this very command must be that of every request.
pub(super) fn require_given_chain(task: &Task, requests: &[Request]) -> Result<()> {
    let Some(given) = task.given_chain()? else {
        return Ok(());
    };
    if !task.settings.chain_is_flag {
        return Ok(());
    }
    for request in requests {
        let composed_for = request.proposal.chain_id;
        if composed_for != given {
            let id = request.id;
            return Err(SigningError::OtherChain {
                id,
                composed_for,
                given,
            }
            .into());
        }
    }
    Ok(())
}

/// Simulates a batch, and notes in the session how that went.
pub(super) async fn simulate_and_note(
    task: &Task,
    session: u32,
    fork: &mut Fork,
    input: &PlanInput<'_>,
) -> Result<Simulation> {
    task.terminal
        .activity(&format!("Simulating on {}", fork.node.chain.name));
    let requests = input.requests;
    let outlook = input.outlook(&fork.node);
    let simulation = simulate_for(outlook, fork, input.actor(), requests).await?;
    let status = BatchStatus {
        ids: requests.iter().map(|request| request.id).collect(),
        failure: simulation
            .failure()
            .map(|(step, _, reason)| (step, reason.clone())),
    };
    task.engine.sessions.update(session, |session| {
        session.mark_simulated(&status);
        Ok(())
    })?;
    Ok(simulation)
}
