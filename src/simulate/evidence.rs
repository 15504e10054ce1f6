//! All that the guard needs to know of a batch or a typed message, gathered on the fork.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use alloy::primitives::{Address, U256};
use alloy::sol_types::SolEvent;

use super::effects::{Effects, Intake};
use super::tracer::Frame;
use super::world::World;
use super::{Actor, resale};
use crate::chain::{Chain, Names};
use crate::decode::{Claim, Grant, Reading, Sense, TypedData, read_message};
use crate::protocol::{Booking, ContractInfo, ContractKind, TracedCall};
use crate::protocols::registry;
use crate::types::{Payload, PermissionId, Request, Result, TokenStatus};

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
    /// One for each transaction, since anyone can act between two. None for typed data, or after a failure.
    pub transactions: Vec<Effects>,
    // TEMPORARY: use `transactions`.
    pub scopes: Vec<Effects>,
    /// All of them taken together.
    pub overall: Effects,
    pub roles: BTreeMap<Address, ContractInfo>,
    /// Which of the addresses that the requests call have code.
    pub contracts: BTreeSet<Address>,
    pub names: Names,
    /// The approval by which the user's own paymaster takes its fee.
    pub gas_grant: Option<Grant>,
}

/// The state around one transaction, and the frames of each step in it.
pub(super) struct Scope<'w, 'f> {
    pub before: World<'w>,
    pub after: World<'w>,
    pub steps: Vec<&'f [Frame]>,
}

impl<'w, 'f> Scope<'w, 'f> {
    /// One scope between each state and the next.
    pub fn between(
        states: &[World<'w>],
        steps: impl Iterator<Item = Vec<&'f [Frame]>>,
    ) -> Vec<Self> {
        let pairs = states.iter().zip(states.iter().skip(1)).zip(steps);
        pairs
            .map(|((before, after), steps)| Self {
                before: before.clone(),
                after: after.clone(),
                steps,
            })
            .collect()
    }
}

impl Evidence {
    /// What can be said without a node.
    pub fn of_words(chain: &Arc<Chain>, from: Address, requests: &[Request]) -> Result<Self> {
        let read = |request: &Request| match &request.proposal.payload {
            Payload::Call(call) => {
                let hint = request
                    .proposal
                    .signature
                    .as_ref()
                    .and_then(|text| text.parse().ok());
                Ok(registry()
                    .decoders()
                    .read_call(chain, from, call, hint.as_ref()))
            }
            Payload::Delegation { code, .. } => Ok(Reading::of_delegation(from, *code)),
            Payload::Message(bytes) => Ok(read_message(from, bytes)),
            Payload::TypedData(document) => Ok(registry().decoders().read_typed_data(
                chain,
                from,
                &TypedData::parse(document).map_err(|error| error.within(request.id))?,
            )),
        };
        let readings = requests
            .iter()
            .map(read)
            .collect::<Result<Vec<Reading>>>()?;
        let mut names = Names::new(chain.clone());
        for (quote, reading) in requests
            .iter()
            .zip(&readings)
            .filter_map(|(request, reading)| Some((request.route()?, reading)))
        {
            let paid = reading.claims.iter().find_map(|(_, claim)| {
                if let Claim::Transfer { to, .. } = claim {
                    Some(*to)
                } else {
                    None
                }
            });
            let deposit = paid.or(reading.to.filter(|_| reading.is_plain_payment()));
            deposit.into_iter().for_each(|address| {
                names.add(
                    address,
                    format!("the deposit address from {}", quote.provider),
                )
            });
        }
        Ok(Self {
            from,
            sender: from,
            permission: None,
            requests: requests.to_vec(),
            readings,
            transactions: Vec::new(),
            scopes: Vec::new(),
            overall: Effects::default(),
            roles: BTreeMap::new(),
            contracts: BTreeSet::new(),
            names,
            gas_grant: None,
        })
    }

    pub(super) fn of_actor(
        chain: &Arc<Chain>,
        actor: Actor<'_>,
        requests: &[Request],
    ) -> Result<Self> {
        let permission = if let Actor::Agent(permission) = actor {
            Some(permission.id())
        } else {
            None
        };
        Ok(Self {
            sender: actor.sender(),
            permission,
            ..Self::of_words(chain, actor.account(), requests)?
        })
    }

    /// Adds what the fork knows of the addresses in the requests, and what the scopes did.
    pub(super) fn complete<'w>(
        mut self,
        world: &mut World<'w>,
        mut scopes: Vec<Scope<'w, '_>>,
    ) -> Result<Self> {
        self.survey_words(world);
        let mut first = 0;
        for Scope {
            before,
            after,
            steps,
        } in &mut scopes
        {
            let mut effects = Effects::read(before, after, self.from, first, steps);
            for change in &effects.changes {
                self.survey(after, change.holder);
                change
                    .token
                    .asset
                    .address()
                    .into_iter()
                    .for_each(|token| self.survey(after, token));
            }
            effects
                .approvals
                .iter()
                .filter_map(|one| one.token.asset.address())
                .for_each(|token| self.survey(after, token));
            self.read_protocol_events(&mut effects, steps);
            // On a guess the purchase may not be real, and trying to undo it would fetch the wrong state.
            if !after.has_guessed() {
                self.try_resales(after, &mut effects)?;
            }
            first += steps.len();
            self.scopes.push(effects.clone());
            self.transactions.push(effects);
        }
        self.overall = match &mut scopes[..] {
            [opening, .., closing] => {
                let mut before = opening.before.clone();
                let mut after = closing.after.clone();
                let steps: Vec<&[Frame]> = scopes
                    .iter()
                    .flat_map(|scope| scope.steps.iter().copied())
                    .collect();
                Effects::read(&mut before, &mut after, self.from, 0, &steps)
            }
            _ => self.scopes.first().cloned().unwrap_or_default(),
        };
        Ok(self)
    }

    fn survey_words(&mut self, world: &mut World<'_>) {
        let mut parties = BTreeSet::new();
        let mut assets = BTreeSet::new();
        for reading in self.readings.iter().flat_map(Reading::flatten) {
            parties.extend(reading.to);
            assets.extend(reading.fields.iter().filter_map(|field| {
                if let Sense::Amount(asset) = field.sense {
                    Some(asset)
                } else {
                    None
                }
            }));
            for (_, claim) in &reading.claims {
                match *claim {
                    Claim::Transfer {
                        asset, to: party, ..
                    }
                    | Claim::Grant(Grant {
                        asset,
                        spender: party,
                        ..
                    }) => {
                        parties.insert(party);
                        assets.insert(asset);
                    }
                    _ => {}
                }
            }
        }
        parties
            .into_iter()
            .for_each(|party| self.survey(world, party));
        assets
            .into_iter()
            .for_each(|asset| self.names.add_token(world.token(asset)));
    }

    fn survey(&mut self, world: &mut World<'_>, address: Address) {
        let chain = world.chain;
        if world.code(address).is_empty()
            || !self.contracts.insert(address)
            || chain.name_of(address).is_some()
        {
            return;
        }
        if let Some(info) = registry().identify(address, world) {
            self.names.add(address, &info.name);
            self.roles.insert(address, info);
        }
    }

    /// What real pools, reserves and queues say they did. Their own events can be believed.
    fn read_protocol_events(&self, effects: &mut Effects, steps: &[&[Frame]]) {
        for (step, frames) in effects.steps.clone().zip(steps) {
            for frame in frames.iter().filter(|frame| frame.counts()) {
                let call = TracedCall {
                    chain: &self.names.chain,
                    account: self.from,
                    to: frame.to,
                    logs: &frame.logs,
                    identified: &self.roles,
                };
                for booking in registry().bookings(&call) {
                    match booking {
                        Booking::Intake {
                            holder,
                            asset,
                            units,
                        } => effects.intakes.push(Intake {
                            holder,
                            asset,
                            units,
                            bridge: None,
                        }),
                        Booking::Repayment { debtor } => effects.relieved.push((step, debtor)),
                    }
                }
            }
        }
    }

    /// What a protocol says that this token or contract is.
    pub fn kind_of(&self, address: Address) -> Option<ContractKind> {
        self.roles.get(&address).map(|info| info.kind)
    }

    /// A purchase is an unlisted token that came out of someone's balance while the signer paid something.
    fn try_resales(&self, after: &World<'_>, effects: &mut Effects) -> Result<()> {
        let has_paid = effects.changes_of(self.from).any(|change| change.is_loss());
        for bought in effects
            .changes
            .iter()
            .filter(|change| has_paid && change.holder == self.from && !change.is_loss())
        {
            let is_vouched_for = bought.token.standing == TokenStatus::Listed
                || bought
                    .token
                    .asset
                    .address()
                    .is_some_and(|token| self.roles.contains_key(&token));
            let same_token = || {
                effects
                    .changes
                    .iter()
                    .filter(|other| other.token.asset == bought.token.asset)
            };
            let Some(seller) = same_token()
                .filter(|other| other.is_loss())
                .max_by_key(|other| other.loss())
            else {
                continue;
            };
            if is_vouched_for || bought.id.is_some() {
                continue;
            }
            let pool = self.roles.get(&seller.holder);
            // What the batch itself passed on is no part of the token's toll.
            let arrived = same_token()
                .filter(|other| effects.was_sent_to(other))
                .fold(U256::ZERO, |sum, other| sum.saturating_add(other.gain()));
            if let Some(flaw) =
                resale::flaw(after, bought, seller, pool, arrived.max(bought.gain()))?
            {
                effects
                    .unsellable
                    .push((bought.step, bought.token.clone(), flaw));
            }
        }
        Ok(())
    }
}
