//! Runs the very transactions that would be sent, and finds their gas limits.

use alloy::primitives::{Address, U256};

use super::actor::Actor;
use super::checks::{self, CarriedCheck, CheckError};
use super::error::SimulationError;
use super::evidence::{Evidence, ExecutedTx, GasUse};
use super::fork::Fork;
use super::frame::{Frame, FrameKind, creation_gas};
use super::world::{TxResult, UnsignedAuthorization, UnsignedTx, World};
use crate::decode::Grant;
use crate::standards::entry_point::{Operation, Setup, sender_creator};
use crate::types::{Amount, Call, Error, Request, RequestId, Result, list_ids};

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
    /// The checks that `call` makes around the queued requests. `None` where it could carry none.
    pub checks: Option<Vec<CarriedCheck>>,
    /// For an operation: the sender of the transaction that carries it.
    pub bundler: Option<Address>,
    /// Whether the gas is paid in advance from the sender's native balance.
    pub is_prepaid: bool,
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

    pub(super) fn carried_checks(&self) -> &[CarriedCheck] {
        self.checks.as_deref().unwrap_or_default()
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

    /// With the most that the sender pays for its gas, which only a plan knows.
    pub fn with_max_fee(mut self, max_fee: Amount) -> Self {
        if max_fee.units.is_zero() {
            self.evidence.gas.price = 0;
        }
        self.evidence.max_fee = Some(max_fee);
        self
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
    let (transactions, evidence) = fork
        .run(|world| run_drafts(world, drafts, &decoded, gas_price))
        .await?;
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
        checks::prepare(world, draft.carried_checks())?;
        if let Some(bundler) = draft.bundler {
            world.add_bundler(bundler);
        }
    }
    let mut states = vec![world.clone()];
    let mut transactions = Vec::new();
    let mut traces = Vec::new();
    let mut gas = GasUse {
        price: gas_price,
        ..GasUse::default()
    };
    for draft in drafts {
        let (rehearsed, mut frames) = run_draft(world, draft, decoded.sender, gas_price)?;
        let checks_gas = checks::remove_frames(&mut frames, draft.carried_checks(), decoded.sender);
        let Some(checks_gas) = checks_gas else {
            let ids = draft.queued_ids();
            return Err(CheckError::NotRun { ids }.into());
        };
        let own_gas = rehearsed.gas_used.saturating_sub(checks_gas);
        gas.used = gas.used.saturating_add(own_gas);
        gas.for_creation = gas.for_creation.saturating_add(creation_gas(&frames));
        transactions.push(rehearsed);
        traces.push(frames);
        states.push(world.clone());
    }
    let mut steps_of_each = Vec::new();
    for (draft, frames) in drafts.iter().zip(&traces) {
        steps_of_each.push(frames_of_each_request(draft, frames));
    }
    let mut evidence = decoded.completed(world, ExecutedTx::between(&states, steps_of_each))?;
    let carried = drafts.iter().flat_map(Draft::carried_checks);
    evidence.checks = Some(carried.map(|carried| carried.check).collect());
    evidence.can_carry_checks = drafts.iter().any(|draft| draft.checks.is_some());
    evidence.gas = gas;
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
    let mut tx = UnsignedTx {
        gas_price,
        authorization: UnsignedAuthorization::setting(sender, draft.setup.delegate()),
        ..world.plain_tx(draft.caller, &draft.call)
    };
    if let Some(bundler) = draft.bundler {
        tx.from = bundler;
        tx.through = Some(draft.caller);
    }
    let (gas_limit, result) = run_with_least_gas(world, tx, sender, draft.is_prepaid)?;
    require_success(world, draft, sender, &result)?;
    let rehearsed = Rehearsed {
        draft: draft.clone(),
        gas_used: result.gas_used,
        gas_limit,
        lowest_balance: lowest_balance(sender, balance, &result.frames),
    };
    Ok((rehearsed, result.frames))
}

fn require_success(
    world: &mut World<'_>,
    draft: &Draft,
    sender: Address,
    result: &TxResult,
) -> Result<()> {
    let ids = draft.queued_ids();
    let carried = draft.carried_checks();
    let frames = &result.frames;
    if !carried.is_empty()
        && let Some(enforcer) = checks::enforcer_reached(world.chain, frames, carried, sender)
    {
        let enforcer = world.chain.label(enforcer);
        return Err(CheckError::Reached { ids, enforcer }.into());
    }
    let Some(reason) = &result.failure else {
        return Ok(());
    };
    match checks::unmet_requirement(world, frames, carried) {
        Some(requirement) => Err(CheckError::Unmet { ids, requirement }.into()),
        None => Err(draft.failure(reason.to_string())),
    }
}

/// Runs the transaction under the gas limit that it would be sent with, and gives that limit. If
/// it `is_prepaid`, then `payer` lacks the price of that gas while it runs.
fn run_with_least_gas(
    world: &mut World<'_>,
    mut tx: UnsignedTx<'_>,
    payer: Address,
    is_prepaid: bool,
) -> Result<(u64, TxResult)> {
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
    // An account that cannot pay in full is told so by the plan, and not by a failing call.
    let mut affordable = U256::ZERO;
    if is_prepaid {
        affordable = lowest_balance(payer, world.account(payer).balance, &with_all_gas.frames);
    }
    loop {
        let cost = U256::from(tx.gas_limit) * U256::from(tx.gas_price);
        let prepaid = cost.min(affordable);
        let mut trial = world.clone();
        let result = trial.transact_prepaid(&tx, payer, prepaid)?;
        let mut does_the_same = is_same_run(&result, &with_all_gas);
        if !does_the_same && !prepaid.is_zero() {
            // The difference may come from the payment, which more gas would not mend.
            let ample = UnsignedTx {
                gas_limit: cap,
                ..tx.clone()
            };
            let with_all_gas = world.clone().transact_prepaid(&ample, payer, prepaid)?;
            if with_all_gas.failure.is_some() && result.failure.is_some() {
                return Ok((cap, with_all_gas));
            }
            does_the_same = is_same_run(&result, &with_all_gas);
        }
        if does_the_same || tx.gas_limit == cap {
            *world = trial;
            return Ok((tx.gas_limit, result));
        }
        tx.gas_limit = tx.gas_limit.saturating_mul(2).min(cap);
    }
}

/// A contract may catch an inner call that ran out of gas, and succeed without doing it.
fn is_same_run(result: &TxResult, with_all_gas: &TxResult) -> bool {
    result.failure.is_none() && completed_calls(result) == completed_calls(with_all_gas)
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
