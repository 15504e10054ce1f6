//! Runs the very transactions that would be sent, and finds their gas limits.

use alloy::primitives::{Address, U256};

use super::actor::Actor;
use super::error::SimulationError;
use super::evidence::{Evidence, ExecutedTx};
use super::fork::Fork;
use super::frame::{Frame, FrameKind};
use super::world::{TxResult, UnsignedAuthorization, UnsignedTx, World};
use crate::decode::Grant;
use crate::standards::entry_point::{Operation, Setup, sender_creator};
use crate::types::{Call, Error, Request, RequestId, Result, list_ids};

/// A transaction that runs code gets this much gas, and a quarter more than it needs, as a margin
/// for state that moves before it is mined.
const GAS_MARGIN: u64 = 20_000;

/// A transaction to be sent, or an operation's call to its account.
#[derive(Clone, Debug)]
pub struct Draft {
    /// The requests that it carries out.
    pub requests: Vec<Request>,
    /// What the sender calls for each request.
    pub calls: Vec<Vec<Call>>,
    /// The account itself, or an EntryPoint.
    pub caller: Address,
    pub call: Call,
    pub setup: Setup,
    /// The allowance that the requests for gas give to a paymaster.
    pub gas_grant: Option<Grant>,
}

impl Draft {
    /// The requests that came from the queue.
    pub fn queued(&self) -> impl Iterator<Item = &Request> {
        self.requests
            .iter()
            .filter(|request| request.id != RequestId::FOR_GAS)
    }

    pub(super) fn queued_ids(&self) -> String {
        list_ids(self.queued().map(|request| request.id))
    }

    fn failure(&self, reason: String) -> Error {
        let ids = self.queued_ids();
        SimulationError::FailedAsSent { ids, reason }.into()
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
    let mut requests = Vec::new();
    for draft in drafts {
        requests.extend_from_slice(&draft.requests);
    }
    let mut decoded = Evidence::of_actor(&fork.node.chain, actor, &requests)?;
    decoded.gas_grant = drafts.iter().find_map(|draft| draft.gas_grant);
    if let Some(grant) = decoded.gas_grant {
        decoded.names.add(grant.spender, "your paymaster");
    }
    let (transactions, mut evidence) = fork
        .run(|world| run_drafts(world, drafts, &decoded, gas_price))
        .await?;
    fork.value(&mut evidence).await?;
    fork.save_forecast();
    for rehearsed in &transactions {
        let gas_used = rehearsed.gas_used;
        let gas_limit = rehearsed.gas_limit;
        tracing::debug!(gas_used, gas_limit, "rehearsed a transaction");
    }
    Ok(Rehearsal {
        block: fork.head.number,
        transactions,
        evidence,
        operation: None,
    })
}

pub(super) fn run_drafts(
    world: &mut World<'_>,
    drafts: &[Draft],
    decoded: &Evidence,
    gas_price: u128,
) -> Result<(Vec<Rehearsed>, Evidence)> {
    for draft in drafts {
        deploy_account(world, draft)?;
    }
    let mut states = vec![world.clone()];
    let mut transactions = Vec::new();
    let mut traces = Vec::new();
    for draft in drafts {
        let (rehearsed, frames) = run_draft(world, draft, decoded.sender, gas_price)?;
        transactions.push(rehearsed);
        traces.push(frames);
        states.push(world.clone());
    }
    let mut steps_of_each = Vec::new();
    for (draft, frames) in drafts.iter().zip(&traces) {
        steps_of_each.push(frames_of_each_request(draft, frames));
    }
    let evidence = decoded.completed(world, ExecutedTx::between(&states, steps_of_each))?;
    Ok((transactions, evidence))
}

fn deploy_account(world: &mut World<'_>, draft: &Draft) -> Result<()> {
    let Setup::Deploy(factory_call) = &draft.setup else {
        return Ok(());
    };
    let result = world.send(sender_creator(draft.caller), factory_call)?;
    if world.has_code(draft.call.to) {
        return Ok(());
    }
    let reason = result.failure.unwrap_or_default();
    Err(draft.failure(format!("the factory did not deploy the account: {reason}")))
}

fn run_draft(
    world: &mut World<'_>,
    draft: &Draft,
    sender: Address,
    gas_price: u128,
) -> Result<(Rehearsed, Vec<Frame>)> {
    let balance = world.account(sender).balance;
    let tx = UnsignedTx {
        gas_price,
        authorization: UnsignedAuthorization::setting(sender, draft.setup.delegate()),
        ..world.plain_tx(draft.caller, &draft.call)
    };
    let (gas_limit, result) = run_with_least_gas(world, tx)?;
    if let Some(reason) = &result.failure {
        return Err(draft.failure(reason.to_string()));
    }
    let rehearsed = Rehearsed {
        draft: draft.clone(),
        gas_used: result.gas_used,
        gas_limit,
        lowest_balance: lowest_balance(sender, balance, &result.frames),
    };
    Ok((rehearsed, result.frames))
}

/// Runs the transaction under the gas limit that it would be sent with, and gives that limit.
fn run_with_least_gas(world: &mut World<'_>, mut tx: UnsignedTx<'_>) -> Result<(u64, TxResult)> {
    let cap = world.gas_cap();
    let with_all_gas = world.clone().transact(&tx)?;
    if with_all_gas.failure.is_some() {
        return Ok((cap, with_all_gas));
    }
    let needed = with_all_gas.gas_needed;
    let runs_code = tx.authorization.is_some() || world.has_code(tx.call.to);
    let margin = if runs_code {
        needed / 4 + GAS_MARGIN
    } else {
        0
    };
    tx.gas_limit = (needed + margin).min(cap);
    loop {
        let mut trial = world.clone();
        let result = trial.transact(&tx)?;
        // A contract may catch an inner call that ran out of gas, and succeed without doing it.
        let does_the_same =
            result.failure.is_none() && completed_calls(&result) == completed_calls(&with_all_gas);
        if does_the_same || tx.gas_limit == cap {
            *world = trial;
            return Ok((tx.gas_limit, result));
        }
        tx.gas_limit = tx.gas_limit.saturating_mul(2).min(cap);
    }
}

fn completed_calls(result: &TxResult) -> usize {
    result.frames.iter().filter(|frame| !frame.undone).count()
}

fn lowest_balance(account: Address, initial: U256, frames: &[Frame]) -> U256 {
    let mut balance = initial;
    let mut lowest = initial;
    for frame in frames.iter().filter(|frame| frame.has_effect()) {
        if frame.from == account {
            balance = balance.saturating_sub(frame.value);
            lowest = lowest.min(balance);
        }
        if frame.to == account {
            balance = balance.saturating_add(frame.value);
        }
    }
    lowest
}

/// In an account's batch, a request's frames are the calls that the account makes for it.
pub(super) fn frames_of_each_request<'f>(draft: &Draft, frames: &'f [Frame]) -> Vec<&'f [Frame]> {
    let is_plain_transaction = draft.calls == [[draft.call.clone()]];
    if is_plain_transaction {
        return vec![frames];
    }
    // The call to the account comes first, and so does a proxy's delegate call.
    let first_call = frames
        .iter()
        .position(|frame| frame.depth > 0 && frame.kind == FrameKind::Call);
    let mut rest = &frames[first_call.unwrap_or(frames.len())..];
    let depth = rest.first().map_or(0, |frame| frame.depth);

    let mut steps = Vec::new();
    for (index, calls) in draft.calls.iter().enumerate() {
        // Nothing that ran is left out: the last request takes whatever remains.
        if index + 1 == draft.calls.len() {
            steps.push(rest);
            break;
        }
        let subtrees = rest.chunk_by(|_, next| next.depth > depth);
        let length = subtrees.take(calls.len()).map(<[Frame]>::len).sum();
        let (own, later) = rest.split_at(length);
        steps.push(own);
        rest = later;
    }
    steps
}
