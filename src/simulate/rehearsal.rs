//! Runs the very transactions that would be sent, and finds their gas limits.

use alloy::primitives::{Address, U256};

use super::evidence::{Evidence, Scope};
use super::world::{Attempt, Run, World};
use super::{Actor, Fork, Frame, FrameKind};
use crate::decode::Grant;
use crate::standards::entry_point::{Operation, Setup, sender_creator};
use crate::types::{Call, Code, Error, Request, RequestId, Result, list_ids};

/// A transaction to be, or an operation's call to its account, and the requests that it carries out.
#[derive(Clone, Debug)]
pub struct Draft {
    pub requests: Vec<Request>,
    /// What the sender calls for each request.
    pub calls: Vec<Vec<Call>>,
    /// The account itself, or an EntryPoint.
    pub caller: Address,
    pub call: Call,
    pub setup: Setup,
    /// What those of the requests that pay for gas grant.
    pub gas_grant: Option<Grant>,
}

impl Draft {
    /// The requests that came from the queue.
    pub fn queued(&self) -> impl Iterator<Item = &Request> {
        self.requests
            .iter()
            .filter(|request| request.id != RequestId::FOR_GAS)
    }
}

#[derive(Clone, Debug)]
pub struct Rehearsed {
    pub draft: Draft,
    pub gas_used: u64,
    pub gas_limit: u64,
    /// The lowest that the sender's balance gets while it runs, before any fee.
    pub lowest_balance: U256,
}

/// Proof that these transactions succeeded on the fork, in this order and with these gas limits.
/// Only `rehearse` makes one.
#[derive(Clone, Debug)]
pub struct Rehearsal {
    block: u64,
    transactions: Vec<Rehearsed>,
    evidence: Evidence,
    /// Set once the EntryPoint has run it, with the same effects.
    pub(super) operation: Option<Operation>,
}

impl Rehearsal {
    pub fn block(&self) -> u64 {
        self.block
    }

    pub fn transactions(&self) -> &[Rehearsed] {
        &self.transactions
    }

    pub fn evidence(&self) -> &Evidence {
        &self.evidence
    }

    pub fn operation(&self) -> Option<&Operation> {
        self.operation.as_ref()
    }
}

pub async fn rehearse(
    fork: &mut Fork,
    actor: Actor<'_>,
    drafts: &[Draft],
    gas_price: u128,
) -> Result<Rehearsal> {
    let requests: Vec<Request> = drafts
        .iter()
        .flat_map(|draft| draft.requests.clone())
        .collect();
    let from = actor.sender();
    let mut words = Evidence::of_actor(&fork.node.chain, actor, &requests)?;
    words.gas_grant = drafts.iter().find_map(|draft| draft.gas_grant);
    words
        .gas_grant
        .iter()
        .for_each(|grant| words.names.add(grant.spender, "your paymaster"));
    let (transactions, evidence) = fork
        .run(|world| {
            drafts.iter().try_for_each(|draft| deploy(world, draft))?;
            let mut states = vec![world.clone()];
            let mut transactions = Vec::new();
            let mut runs = Vec::new();
            for draft in drafts {
                let balance = world.account(from).balance;
                let delegation = draft.setup.delegate().map(|code| (from, code));
                let attempt = Attempt {
                    gas_price,
                    delegation,
                    ..world.attempt(draft.caller, &draft.call)
                };
                let (gas_limit, run) = with_least_gas(world, attempt)?;
                if let Some(reason) = &run.failure {
                    return Err(failure(draft, &reason.to_string()));
                }
                let lowest_balance = lowest_balance(from, balance, &run);
                transactions.push(Rehearsed {
                    draft: draft.clone(),
                    gas_used: run.gas_used,
                    gas_limit,
                    lowest_balance,
                });
                runs.push(run);
                states.push(world.clone());
            }
            let steps = drafts
                .iter()
                .zip(&runs)
                .map(|(draft, run)| steps_of(draft, &run.frames));
            Ok((
                transactions,
                words
                    .clone()
                    .complete(world, Scope::between(&states, steps))?,
            ))
        })
        .await?;
    fork.remember();
    Ok(Rehearsal {
        block: fork.head.number,
        transactions,
        evidence,
        operation: None,
    })
}

fn deploy(world: &mut World<'_>, draft: &Draft) -> Result<()> {
    let Setup::Deploy(call) = &draft.setup else {
        return Ok(());
    };
    let run = world.transact(&world.attempt(sender_creator(draft.caller), call))?;
    match world.code(draft.call.to).is_empty() {
        true => Err(failure(
            draft,
            &format!(
                "the factory did not deploy the account: {}",
                run.failure.unwrap_or_default()
            ),
        )),
        false => Ok(()),
    }
}

pub(super) fn failure(draft: &Draft, reason: &str) -> Error {
    let ids = list_ids(draft.queued().map(|request| request.id));
    let cause = format!("{ids} failed when run as it would be sent: {reason}");
    Error::new(
        Code::SimulationFailed,
        cause,
        "Nothing was signed. It stays queued until `aomi tx reject` drops it.",
    )
}

/// The frames of each request. In an account's batch those are the calls that the account makes for it.
fn steps_of<'f>(draft: &Draft, frames: &'f [Frame]) -> Vec<&'f [Frame]> {
    if draft.calls == [[draft.call.clone()]] {
        return vec![frames];
    }
    // A proxy's own delegate call comes first.
    let first = frames
        .iter()
        .position(|frame| frame.depth > 0 && frame.kind == FrameKind::Call);
    let steps = first
        .and_then(|first| frames.get(first..))
        .unwrap_or_default();
    let depth = steps.first().map_or(0, |frame| frame.depth);
    let mut calls = steps.chunk_by(|_, next| next.depth > depth);
    let mut rest = steps;
    let mut take = |count: usize| {
        rest.split_off(..calls.by_ref().take(count).map(<[Frame]>::len).sum())
            .unwrap_or_default()
    };
    // Nothing that ran is left out: the last request takes whatever remains.
    let last = draft.calls.len().saturating_sub(1);
    draft
        .calls
        .iter()
        .enumerate()
        .map(|(index, own)| take(if index == last { usize::MAX } else { own.len() }))
        .collect()
}

fn lowest_balance(owner: Address, mut balance: U256, run: &Run) -> U256 {
    let mut lowest = balance;
    for frame in run.frames.iter().filter(|frame| frame.counts()) {
        if frame.from == owner {
            balance = balance.saturating_sub(frame.value);
            lowest = lowest.min(balance);
        }
        if frame.to == owner {
            balance = balance.saturating_add(frame.value);
        }
    }
    lowest
}

/// Runs the attempt under the limit that it would be sent with: what it needs, and room for state
/// that moves before it is mined.
fn with_least_gas(world: &mut World<'_>, attempt: Attempt<'_>) -> Result<(u64, Run)> {
    let cap = world.gas_cap();
    let generous = world.clone().transact(&attempt)?;
    if generous.failure.is_some() {
        return Ok((cap, generous));
    }
    let runs_code = attempt.delegation.is_some() || !world.code(attempt.call.to).is_empty();
    let room = if runs_code {
        generous.gas_needed / 4 + 20_000
    } else {
        0
    };
    let lasting = |run: &Run| run.frames.iter().filter(|frame| !frame.undone).count();
    let mut gas_limit = (generous.gas_needed + room).min(cap);
    loop {
        let mut trial = world.clone();
        let run = trial.transact(&Attempt {
            gas_limit,
            ..attempt.clone()
        })?;
        // A contract may catch an inner call that ran out of gas, and succeed without doing it.
        if gas_limit == cap || (run.failure.is_none() && lasting(&run) == lasting(&generous)) {
            *world = trial;
            return Ok((gas_limit, run));
        }
        gas_limit = gas_limit.saturating_mul(2).min(cap);
    }
}
