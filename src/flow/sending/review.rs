//! Simulates queued requests and puts them before the guard, without signing.

use std::collections::HashSet;

use alloy::primitives::Address;

use super::judging::{Judge, Reviewed};
use crate::chain::Names;
use crate::flow::Task;
use crate::send::{self, Mode};
use crate::simulate::{Actor, Evidence, Fork, Simulation, examine, simulate};
use crate::store::{BatchStatus, Session, Signed};
use crate::types::{Code, Error, MAX_BATCH, Request, RequestId, Result};

pub(in crate::flow) const NO_SIGNATURES: &str = "sign typed data, a message or an order";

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

/// `lifted` holds the addresses from `--allow`.
pub async fn review(task: &Task, ids: &[RequestId], lifted: &[Address]) -> Result<Review> {
    check_ids(ids)?;
    let session = task.require_session()?;
    let requests = ids
        .iter()
        .map(|id| session.request(*id).cloned())
        .collect::<Result<Vec<_>>>()?;
    of_requests(task, &session, &requests, lifted).await
}

pub(in crate::flow) async fn of_requests(
    task: &Task,
    session: &Session,
    requests: &[Request],
    lifted: &[Address],
) -> Result<Review> {
    let composed_for = composed_for(requests)?;
    let judge = Judge::new(task, session, requests, lifted)?;
    let mut parts = Vec::new();
    for (chain_id, batch) in by_chain(task, requests)? {
        let node = task.networks()?.node(chain_id)?;
        let permission = task.permission()?;
        let from = match composed_for.filter(|_| permission.is_none()) {
            Some(address) => address,
            None => task
                .account(session, Some(chain_id))
                .await?
                .ok_or_else(Error::no_wallet)?,
        };
        permission.iter().try_for_each(|permission| {
            crate::flow::permissions::require_owner(permission, composed_for)
        })?;
        let (calls, signatures): (Vec<Request>, Vec<Request>) = batch
            .into_iter()
            .partition(|request| request.call().is_some());
        if !calls.is_empty() {
            parts.push(
                of_calls(
                    task,
                    session,
                    &judge,
                    Fork::open_for(node.clone(), Some(&task.engine.cache), from, &calls).await?,
                    Actor::new(from, permission),
                    &calls,
                )
                .await?,
            );
        }
        for request in &signatures {
            task.require_no_permission(NO_SIGNATURES)?;
            let examination = examine(node.clone(), from, request).await?;
            parts.push(judge.review(Simulation::of_typed_data(&examination), &examination)?);
        }
    }
    Ok(Review { parts })
}

async fn of_calls(
    task: &Task,
    session: &Session,
    judge: &Judge<'_>,
    mut fork: Fork,
    actor: Actor<'_>,
    batch: &[Request],
) -> Result<Reviewed> {
    let sending = &task.settings.sending;
    let simulation =
        simulate_and_note(task, session.number, &mut fork, actor, batch, sending.mode).await?;
    judge.learn_names(&fork.node, &simulation.evidence).await;
    let reviewed = judge.review(simulation.clone(), &simulation.evidence)?;
    // Paying in a token adds a call, and only the paymaster can say what that is.
    if sending.gas_token.is_none() || simulation.failure().is_some() || reviewed.refusal().is_some()
    {
        return Ok(reviewed);
    }
    let from = actor.sender();
    let owner = task
        .owner(session)?
        .filter(|_| sending.smart_account.is_some())
        .unwrap_or(from);
    let order = task.order(&task.tracker(fork.node.chain.id)?, owner, from, batch)?;
    let plan = send::plan(&mut fork, &order, &*task.terminal).await?;
    judge.review(simulation, &plan.rehearsal)
}

pub(in crate::flow) async fn simulate_and_note(
    task: &Task,
    session: u32,
    fork: &mut Fork,
    actor: Actor<'_>,
    requests: &[Request],
    mode: Mode,
) -> Result<Simulation> {
    task.terminal
        .activity(&format!("Simulating on {}", fork.node.chain.name));
    let simulation = simulate(fork, actor, requests, mode != Mode::PLAIN).await?;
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
    let read = |request: Request| -> Result<(Evidence, Names)> {
        let chain = task.networks()?.chains.find(request.proposal.chain_id)?;
        // With no account at all, the routers' shorthand for the caller stands in for one.
        let from = request.proposal.from.or(task.owner(&session)?);
        let evidence = Evidence::of_words(&chain, from.unwrap_or(CALLER), &[request])?;
        let names = super::judging::names(&evidence, &task.contacts()?);
        Ok((evidence, names))
    };
    Ok(Shown {
        request: request.map(read).transpose()?,
        signed,
    })
}

pub(in crate::flow) fn check_ids(ids: &[RequestId]) -> Result<()> {
    if ids.len() > MAX_BATCH {
        let cause = format!(
            "{} ids are over the limit of {MAX_BATCH} calls in a batch",
            ids.len()
        );
        return Err(Error::input(cause, "Split them into smaller batches."));
    }
    let mut seen = HashSet::new();
    match ids.iter().find(|id| !seen.insert(**id)) {
        Some(id) => Err(Error::input(
            format!("{id} is given twice"),
            "A request runs only once. Give each id once.",
        )),
        None => Ok(()),
    }
}

/// The one account that the requests were composed for, if any of them names one.
pub(in crate::flow) fn composed_for(requests: &[Request]) -> Result<Option<Address>> {
    let mut named = requests
        .iter()
        .filter_map(|request| Some((request.id, request.proposal.from?)));
    let Some((first, account)) = named.next() else {
        return Ok(None);
    };
    match named.find(|(_, other)| *other != account) {
        Some((id, other)) => Err(Error::input(
            format!("{first} was composed for {account}, and {id} for {other}"),
            "Give the requests of one account at a time.",
        )),
        None => Ok(Some(account)),
    }
}

/// The requests of each chain, in the order given.
pub(in crate::flow) fn by_chain(
    task: &Task,
    requests: &[Request],
) -> Result<Vec<(u64, Vec<Request>)>> {
    let mut batches: Vec<(u64, Vec<Request>)> = Vec::new();
    for request in requests {
        match batches
            .iter_mut()
            .find(|(chain_id, _)| *chain_id == request.proposal.chain_id)
        {
            Some((_, batch)) => batch.push(request.clone()),
            None => batches.push((request.proposal.chain_id, vec![request.clone()])),
        }
    }
    if batches.len() > 1 && task.settings.rpc_url.is_some() {
        return Err(Error::new(
            Code::Usage,
            "these ids are on several chains, and --rpc-url or CHAIN_RPC_URL is the endpoint of only one",
            "Give one chain's ids at a time, or leave the endpoint out and list one per chain in config.toml.",
        ));
    }
    let flagged = task.given_chain()?.filter(|_| task.settings.chain_is_flag);
    match flagged.zip(
        requests
            .iter()
            .find(|request| Some(request.proposal.chain_id) != flagged),
    ) {
        Some((flagged, request)) => Err(Error::new(
            Code::WrongChain,
            format!(
                "{} is for chain {}, but --chain says {flagged}",
                request.id, request.proposal.chain_id
            ),
            "A request keeps the chain it was composed for. Leave --chain out, or ask again for the other chain.",
        )),
        None => Ok(batches),
    }
}
