//! Simulates queued requests and puts them before the guard, without signing.

use std::collections::HashSet;

use alloy::primitives::Address;

use super::batches::{by_chain, simulate_and_note};
use super::checks::plan_with_checks;
use super::history;
use super::reviewer::{Reviewed, Reviewer, local_names};
use crate::chain::Names;
use crate::flow::{Task, permissions};
use crate::send::PlanInput;
use crate::simulate::{Actor, Evidence, Fork, Simulation, examine};
use crate::store::{Session, Signed};
use crate::types::{Error, MAX_BATCH, Overrides, Request, RequestId, Result};

/// What a permission cannot do.
pub(super) const NO_SIGNATURES: &str = "sign typed data, a message or an order";

/// Routers read this address as "the caller".
const CALLER: Address = Address::with_last_byte(1);

/// One part for each chain's calls, and one for each signature.
pub struct Review {
    pub parts: Vec<Reviewed>,
}

impl Review {
    pub fn error(&self) -> Option<Error> {
        let failed = self.parts.iter().find_map(|part| part.simulation.error());
        failed.or_else(|| self.parts.iter().find_map(Reviewed::refusal))
    }
}

pub async fn review(task: &Task, ids: &[RequestId], overrides: &Overrides) -> Result<Review> {
    check_ids(ids)?;
    let session = task.require_session()?;
    let mut requests = Vec::new();
    for id in ids {
        requests.push(session.request(*id)?.clone());
    }
    of_requests(task, &session, &requests, overrides).await
}

pub(in crate::flow) async fn of_requests(
    task: &Task,
    session: &Session,
    requests: &[Request],
    overrides: &Overrides,
) -> Result<Review> {
    let composed_for = composed_for(requests)?;
    let reviewer = Reviewer::new(task, session, requests, overrides)?;
    let mut parts = Vec::new();
    for batch in by_chain(task, requests)? {
        let node = task.networks()?.node(batch.chain_id)?;
        let from = reviewed_account(task, session, batch.chain_id, composed_for).await?;
        let (calls, messages): (Vec<Request>, Vec<Request>) = batch
            .requests
            .into_iter()
            .partition(|request| request.call().is_some());
        if !calls.is_empty() {
            let cache = Some(&task.engine.cache);
            let mut fork = Fork::open_for(node.clone(), cache, from, &calls).await?;
            let actor = Actor::new(from, task.permission()?);
            parts.push(of_calls(&reviewer, session, &mut fork, actor, &calls).await?);
        }
        for request in &messages {
            task.require_no_permission(NO_SIGNATURES)?;
            let examination = examine(node.clone(), from, request).await?;
            history::refresh(task, examination.evidence()).await;
            parts.push(reviewer.review(Simulation::of_typed_data(&examination), &examination)?);
        }
    }
    Ok(Review { parts })
}

/// The account whose funds the requests would move.
async fn reviewed_account(
    task: &Task,
    session: &Session,
    chain_id: u64,
    composed_for: Option<Address>,
) -> Result<Address> {
    let permission = task.permission()?;
    if permission.is_none()
        && let Some(account) = composed_for
    {
        return Ok(account);
    }
    let account = task.account(session, Some(chain_id)).await?;
    let account = account.ok_or_else(Error::no_wallet)?;
    if let Some(permission) = permission {
        permissions::require_owner(permission, composed_for)?;
    }
    Ok(account)
}

async fn of_calls(
    reviewer: &Reviewer<'_>,
    session: &Session,
    fork: &mut Fork,
    actor: Actor<'_>,
    calls: &[Request],
) -> Result<Reviewed> {
    let task = reviewer.task;
    let sending = &task.settings.sending;
    let from = actor.sender();
    let input = task.plan_input(from, from, calls)?;
    let simulation = simulate_and_note(task, session.number, fork, &input).await?;
    reviewer.learn_names(&fork.node, &simulation.evidence).await;
    let reviewed = reviewer.review(simulation.clone(), &simulation.evidence)?;
    let is_stopped = simulation.failure().is_some() || reviewed.refusal().is_some();
    if sending.gas_token.is_none() || is_stopped {
        return Ok(reviewed);
    }

    // Paying in a token adds a call, and only the paymaster can say what that is.
    let owner = match task.owner(session)? {
        Some(owner) if sending.smart_account.is_some() => owner,
        _ => from,
    };
    let input = PlanInput { owner, ..input };
    let plan = plan_with_checks(fork, &input, &reviewed, None, &*task.terminal).await?;
    reviewer.review(simulation, &plan.rehearsal)
}

/// One request as it reads without a node.
pub struct Shown {
    /// `None` for what the npm client signed, which kept no calldata.
    pub request: Option<(Evidence, Names)>,
    pub signed: Option<Signed>,
}

pub fn show(task: &Task, id: RequestId) -> Result<Shown> {
    let session = task.require_session()?;
    let signed = session.signed_as(id).cloned();
    let request = match signed {
        Some(_) => task.engine.journal.request(session.id, id)?,
        None => Some(session.request(id)?.clone()),
    };
    let Some(request) = request else {
        return Ok(Shown {
            request: None,
            signed,
        });
    };
    let chain = task.networks()?.chains.find(request.proposal.chain_id)?;
    let account = request.proposal.from.or(task.owner(&session)?);
    // With no account at all, the routers' shorthand for the caller stands in for one.
    let evidence = Evidence::of_words(&chain, account.unwrap_or(CALLER), &[request])?;
    let names = local_names(&evidence, &task.contacts()?);
    Ok(Shown {
        request: Some((evidence, names)),
        signed,
    })
}

pub(in crate::flow) fn check_ids(ids: &[RequestId]) -> Result<()> {
    let count = ids.len();
    if count > MAX_BATCH {
        let message = format!("{count} ids are over the limit of {MAX_BATCH} calls in a batch");
        return Err(Error::input(message, "Split them into smaller batches."));
    }
    let mut seen = HashSet::new();
    for id in ids {
        if !seen.insert(id) {
            return Err(Error::input(
                format!("{id} is given twice"),
                "A request runs only once. Give each id once.",
            ));
        }
    }
    Ok(())
}

/// The one account that the requests were composed for, if any of them names one.
pub(in crate::flow) fn composed_for(requests: &[Request]) -> Result<Option<Address>> {
    let mut first = None;
    for request in requests {
        let id = request.id;
        let Some(other) = request.proposal.from else {
            continue;
        };
        let (first_id, account) = *first.get_or_insert((id, other));
        if other != account {
            return Err(Error::input(
                format!("{first_id} was composed for {account}, and {id} for {other}"),
                "Give the requests of one account at a time.",
            ));
        }
    }
    Ok(first.map(|(_, account)| account))
}
