//! All that the guard needs to know of a batch or a typed message, gathered on the fork.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use alloy::primitives::{Address, U256};
use alloy::sol_types::SolEvent;

use super::effects::{Effects, Intake};
use super::tracer::Frame;
use super::world::World;
use super::{Actor, resale};
use crate::apps::decode::{
    Claim, Grant, Reading, Sense, TypedData, read_call, read_message, read_typed_data,
};
use crate::apps::lending::{ReserveToken, relieved_debtor, reserve_intake};
use crate::apps::lido::{STETH, WithdrawalRequested};
use crate::apps::uniswap::Pool;
use crate::chain::{Chain, Contract, Names};
use crate::types::{Asset, Payload, PermissionId, Request, Result, Standing};

/// What a contract is, on the word of an entry in the address book.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Pool(Pool),
    Reserve(ReserveToken),
}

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
    pub scopes: Vec<Effects>,
    /// All of them taken together.
    pub overall: Effects,
    pub roles: BTreeMap<Address, Role>,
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
                Ok(read_call(from, call, hint.as_ref()))
            }
            Payload::Delegation { code, .. } => Ok(Reading::of_delegation(from, *code)),
            Payload::Message(bytes) => Ok(read_message(from, bytes)),
            Payload::TypedData(document) => Ok(read_typed_data(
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
            self.scopes.push(effects);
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
        if let Some(pool) = Pool::at(address, chain, world) {
            self.names.add(address, pool.name());
            self.roles.insert(address, Role::Pool(pool));
        } else if let Some(reserve) = ReserveToken::at(address, chain, world) {
            let kind = if reserve.is_debt { "debt" } else { "deposit" };
            self.names.add(
                address,
                format!(
                    "Aave {} {kind} token",
                    world.token(Asset::Contract(reserve.underlying)).symbol
                ),
            );
            self.roles.insert(address, Role::Reserve(reserve));
        }
    }

    /// What real pools, reserves and queues say they did. Their own events can be believed.
    fn read_protocol_events(&self, effects: &mut Effects, steps: &[&[Frame]]) {
        let aave = self.names.chain.contract(Contract::AaveV3Pool).ok();
        let queue = self
            .names
            .chain
            .contract(Contract::LidoWithdrawalQueue)
            .ok();
        let steth = self.names.chain.token_named(STETH).map(|token| token.asset);
        let frames = effects
            .steps
            .clone()
            .zip(steps)
            .flat_map(|(step, all)| all.iter().map(move |one| (step, one)));
        let mut note = |holder, asset, units| {
            effects.intakes.push(Intake {
                holder,
                asset,
                units,
                bridge: None,
            })
        };
        for (step, frame) in frames.filter(|(_, frame)| frame.counts()) {
            if let Some(Role::Pool(pool)) = self.roles.get(&frame.to) {
                for (token, units) in pool
                    .tokens
                    .into_iter()
                    .zip(pool.intake(&frame.logs).into_iter().flatten())
                {
                    note(frame.to, Asset::Contract(token), units);
                }
            }
            let requests = frame.logs.iter().filter(|log| Some(log.address) == queue);
            for (request, steth) in
                requests.filter_map(|log| WithdrawalRequested::decode_log(log).ok().zip(steth))
            {
                // A request for someone else is no protocol's doing.
                note(
                    frame.to,
                    steth,
                    if request.owner == self.from {
                        request.stEth.saturating_add(U256::from(2))
                    } else {
                        U256::ZERO
                    },
                );
            }
            for log in frame.logs.iter().filter(|log| Some(log.address) == aave) {
                effects
                    .relieved
                    .extend(relieved_debtor(log).map(|debtor| (step, debtor)));
                let Some((asset, units)) = reserve_intake(log) else {
                    continue;
                };
                let deposits = asset.address().map(|underlying| {
                    Role::Reserve(ReserveToken {
                        underlying,
                        is_debt: false,
                    })
                });
                let holders = self
                    .roles
                    .iter()
                    .filter(|(_, role)| Some(**role) == deposits);
                holders.for_each(|(holder, _)| note(*holder, asset, units));
            }
        }
    }

    /// A purchase is an unlisted token that came out of someone's balance while the signer paid something.
    fn try_resales(&self, after: &World<'_>, effects: &mut Effects) -> Result<()> {
        let has_paid = effects.changes_of(self.from).any(|change| change.is_loss());
        for bought in effects
            .changes
            .iter()
            .filter(|change| has_paid && change.holder == self.from && !change.is_loss())
        {
            let is_vouched_for = bought.token.standing == Standing::Listed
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
            let pool = if let Some(Role::Pool(pool)) = self.roles.get(&seller.holder) {
                Some(*pool)
            } else {
                None
            };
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
