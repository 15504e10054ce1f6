//! All that the guard needs to know of a batch or a typed message, gathered on the fork.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use alloy::primitives::Address;

use super::actor::Actor;
use super::crossings;
use super::effects::{Effects, Repayment};
use super::frame::Frame;
use super::resale;
use super::trace::ProtocolPayment;
use super::valuation::{self, Valuation};
use super::world::World;
use crate::chain::{Chain, Names};
use crate::decode::{Claim, Grant, Reading, Sense, TypedData, read_message};
use crate::protocol::{Booking, ContractInfo, ContractKind, TracedCall};
use crate::protocols::registry;
use crate::types::{
    Amount, Asset, BalanceCheck, Payload, PermissionId, Request, Result, Timestamp,
};

#[derive(Clone, Debug)]
pub struct Evidence {
    /// The account whose calls these are.
    pub from: Address,
    /// That account, or the agent that acts for it by `permission`.
    pub sender: Address,
    pub permission: Option<PermissionId>,
    pub requests: Vec<Request>,
    /// One for each request.
    pub readings: Vec<Reading>,
    /// The effects of each transaction by itself, since anyone can act between two. Empty for
    /// typed data, and after a failure.
    pub transactions: Vec<Effects>,
    /// All of them taken together.
    pub overall: Effects,
    /// The contracts outside the address book that a protocol recognises as its own.
    pub identified: BTreeMap<Address, ContractInfo>,
    /// Which of the addresses involved have code.
    pub contracts: BTreeSet<Address>,
    pub names: Names,
    /// The approval by which the user's own paymaster takes its fee.
    pub gas_grant: Option<Grant>,
    pub valuation: Valuation,
    /// The next block's time. `None` where no node was asked.
    pub time: Option<Timestamp>,
    /// The time of the fork's block, which owes nothing to the local clock.
    pub head_time: Option<Timestamp>,
    /// Whether the steps go as one batch of an account, on a chain that can check balances.
    pub can_carry_checks: bool,
    /// The checks that it carries. `None` until the way to send it is planned.
    pub checks: Option<Vec<BalanceCheck>>,
    pub gas: GasUse,
    /// The most that the sender pays for gas, in the native coin or the gas token. Of several
    /// plain transactions it is the first one's, since each later one is planned and judged again.
    /// It is zero under a sponsor, and `None` until the way to send it is planned.
    pub max_fee: Option<Amount>,
}

/// The gas of the requests' own calls.
#[derive(Clone, Copy, Debug, Default)]
pub struct GasUse {
    pub used: u64,
    /// The part of it that deployed contracts.
    pub for_creation: u64,
    /// In wei. It is zero where a sponsor pays.
    pub price: u128,
}

/// A transaction that ran: the state around it, and the frames of each step in it.
pub(super) struct ExecutedTx<'w, 'f> {
    pub before: World<'w>,
    pub after: World<'w>,
    pub steps: Vec<&'f [Frame]>,
}

impl<'w, 'f> ExecutedTx<'w, 'f> {
    /// One transaction between each state and the next.
    pub fn between(states: &[World<'w>], steps_of_each: Vec<Vec<&'f [Frame]>>) -> Vec<Self> {
        let mut transactions = Vec::new();
        for ([before, after], steps) in states.array_windows::<2>().zip(steps_of_each) {
            transactions.push(Self {
                before: before.clone(),
                after: after.clone(),
                steps,
            });
        }
        transactions
    }

    /// All of them as one, from the state before the first to that after the last.
    pub fn joined(executed: &[Self]) -> Option<Self> {
        let mut steps = Vec::new();
        for transaction in executed {
            steps.extend_from_slice(&transaction.steps);
        }
        Some(Self {
            before: executed.first()?.before.clone(),
            after: executed.last()?.after.clone(),
            steps,
        })
    }
}

impl Evidence {
    /// What the requests say, decoded without a node.
    pub fn of_words(chain: &Arc<Chain>, from: Address, requests: &[Request]) -> Result<Self> {
        let mut readings = Vec::new();
        let mut names = Names::new(chain.clone());
        for request in requests {
            let reading = decode(chain, from, request)?;
            if let Some(quote) = request.route()
                && let Some(address) = deposit_address(&reading)
            {
                let provider = &quote.provider;
                names.add(address, format!("the deposit address from {provider}"));
            }
            readings.push(reading);
        }
        Ok(Self {
            from,
            sender: from,
            permission: None,
            requests: requests.to_vec(),
            readings,
            transactions: Vec::new(),
            overall: Effects::default(),
            identified: BTreeMap::new(),
            contracts: BTreeSet::new(),
            names,
            gas_grant: None,
            valuation: Valuation::default(),
            time: None,
            head_time: None,
            can_carry_checks: false,
            checks: None,
            gas: GasUse::default(),
            max_fee: None,
        })
    }

    /// The same, for requests that an agent may be sending.
    pub(super) fn of_actor(
        chain: &Arc<Chain>,
        actor: Actor<'_>,
        requests: &[Request],
    ) -> Result<Self> {
        let mut evidence = Self::of_words(chain, actor.account(), requests)?;
        evidence.sender = actor.sender();
        if let Actor::Agent(permission) = actor {
            evidence.permission = Some(permission.id());
        }
        Ok(evidence)
    }

    /// What a protocol says that this token or contract is.
    pub fn kind_of(&self, address: Address) -> Option<ContractKind> {
        self.identified.get(&address).map(|info| info.kind)
    }

    /// Whose deposit in a lending market falls, or whose debt there rises.
    pub fn weakened_borrowers(&self) -> BTreeSet<Address> {
        let mut borrowers = BTreeSet::new();
        for change in &self.overall.changes {
            let kind = change
                .token
                .asset
                .address()
                .and_then(|token| self.kind_of(token));
            let is_weakened = match kind {
                Some(ContractKind::DepositToken { .. }) => change.is_loss(),
                Some(ContractKind::DebtToken { .. }) => !change.is_loss(),
                _ => false,
            };
            if is_weakened {
                borrowers.insert(change.holder);
            }
        }
        borrowers
    }

    /// A copy with what the fork knows of the addresses in the requests, and with what the
    /// transactions did.
    pub(super) fn completed<'w>(
        &self,
        world: &mut World<'w>,
        mut executed: Vec<ExecutedTx<'w, '_>>,
    ) -> Result<Self> {
        let mut evidence = self.clone();
        evidence.time = Some(Timestamp::from_seconds(world.time()));
        evidence.head_time = Some(Timestamp::from_seconds(world.db().block_time));
        evidence.look_up_requests(world);
        let mut first_step = 0;
        for transaction in &mut executed {
            let effects = evidence.read_transaction(transaction, first_step)?;
            first_step = effects.steps.end;
            evidence.transactions.push(effects);
        }
        evidence.overall = evidence.read_overall(&executed);
        crossings::add_routes(&mut evidence);
        valuation::complete(&mut evidence, world, &executed);
        Ok(evidence)
    }

    /// Looks up the contracts, recipients, spenders and tokens that the requests name.
    fn look_up_requests(&mut self, world: &mut World<'_>) {
        let mut addresses = BTreeSet::new();
        let mut assets = BTreeSet::new();
        let mut offered = BTreeSet::new();
        for reading in self.readings.iter().flat_map(Reading::flatten) {
            if let Some(to) = reading.to {
                addresses.insert(to);
            }
            for field in &reading.fields {
                if let Sense::Amount(asset) = field.sense {
                    assets.insert(asset);
                }
            }
            for (_, claim) in &reading.claims {
                match *claim {
                    Claim::Transfer { asset, to, .. } => {
                        addresses.insert(to);
                        assets.insert(asset);
                        offered.insert(asset);
                    }
                    Claim::Grant(grant) => {
                        addresses.insert(grant.spender);
                        assets.insert(grant.asset);
                        offered.insert(grant.asset);
                    }
                    Claim::Sells { asset, .. } => {
                        offered.insert(asset);
                    }
                    _ => {}
                }
            }
        }
        // A signature can hand over a deposit token that it is not addressed to.
        let tokens = offered.into_iter().filter_map(Asset::address);
        addresses.extend(tokens.filter(|token| world.chain.token_at(*token).is_none()));
        for address in addresses {
            self.look_up(world, address);
        }
        for asset in assets {
            self.names.add_token(world.token(asset));
        }
    }

    /// Notes whether the address has code, and whether a protocol recognises it.
    fn look_up(&mut self, world: &mut World<'_>, address: Address) {
        if !world.has_code(address) {
            return;
        }
        let is_new = self.contracts.insert(address);
        if !is_new || world.chain.name_of(address).is_some() {
            return;
        }
        if let Some(info) = registry().identify(address, world) {
            self.names.add(address, &info.name);
            self.identified.insert(address, info);
        }
    }

    fn read_transaction(
        &mut self,
        transaction: &mut ExecutedTx<'_, '_>,
        first_step: usize,
    ) -> Result<Effects> {
        let ExecutedTx {
            before,
            after,
            steps,
        } = transaction;
        let mut effects = Effects::read(before, after, self.from, first_step, steps);
        self.look_up_effects(after, &effects);
        self.add_bookings(&mut effects, steps);
        // On a guess the purchase may not be real, and a resale would fetch the wrong state.
        if !after.has_guessed() {
            effects.bad_tokens = resale::bad_tokens(after, &effects, self.from, &self.identified)?;
        }
        Ok(effects)
    }

    fn look_up_effects(&mut self, world: &mut World<'_>, effects: &Effects) {
        for change in &effects.changes {
            self.look_up(world, change.holder);
            if let Some(token) = change.token.asset.address() {
                self.look_up(world, token);
            }
        }
        // A deposit or a debt can come and go, and leave no change.
        let moved = effects.transfers.iter().map(|transfer| transfer.asset);
        let approved = effects.approvals.iter().map(|one| one.token.asset);
        for token in moved.chain(approved).filter_map(Asset::address) {
            self.look_up(world, token);
        }
    }

    /// Adds what real pools, reserves and queues say they did. Their own events can be believed.
    fn add_bookings(&self, effects: &mut Effects, steps: &[&[Frame]]) {
        for (step, frames) in effects.steps.clone().zip(steps) {
            for frame in frames.iter().filter(|frame| frame.has_effect()) {
                let call = TracedCall {
                    chain: &self.names.chain,
                    account: self.from,
                    to: frame.to,
                    logs: &frame.logs,
                    identified: &self.identified,
                };
                for booking in registry().bookings(&call) {
                    add_booking(effects, step, booking);
                }
            }
        }
    }

    /// Compares the state before the first transaction with that after the last.
    fn read_overall(&self, executed: &[ExecutedTx<'_, '_>]) -> Effects {
        if let [only] = &self.transactions[..] {
            return only.clone();
        }
        let Some(mut all) = ExecutedTx::joined(executed) else {
            return Effects::default();
        };
        Effects::read(&mut all.before, &mut all.after, self.from, 0, &all.steps)
    }
}

fn decode(chain: &Chain, from: Address, request: &Request) -> Result<Reading> {
    let reading = match &request.proposal.payload {
        Payload::Call(call) => {
            let signature = request.proposal.signature.as_deref();
            let signature = signature.and_then(|text| text.parse().ok());
            let decoders = registry().decoders();
            decoders.read_call(chain, from, call, signature.as_ref())
        }
        Payload::TypedData(document) => {
            let typed = TypedData::parse(document).map_err(|error| error.within(request.id))?;
            registry().decoders().read_typed_data(chain, from, &typed)
        }
        Payload::Delegation { code, .. } => Reading::of_delegation(from, *code),
        Payload::Message(bytes) => read_message(from, bytes),
    };
    Ok(reading)
}

/// Whom a route pays, where its call is only a transfer.
fn deposit_address(reading: &Reading) -> Option<Address> {
    for (_, claim) in &reading.claims {
        if let Claim::Transfer { to, .. } = claim {
            return Some(*to);
        }
    }
    if reading.is_plain_payment() {
        return reading.to;
    }
    None
}

fn add_booking(effects: &mut Effects, step: usize, booking: Booking) {
    match booking {
        Booking::Intake {
            holder,
            asset,
            units,
        } => effects.protocol_payments.push(ProtocolPayment {
            holder,
            asset,
            units,
            bridge: None,
        }),
        Booking::Repayment { debtor } => effects.repayments.push(Repayment { step, debtor }),
    }
}
