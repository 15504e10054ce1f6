//! The chain's state at one block, fetched as it is needed.
//!
//! The EVM cannot wait for the network. So work runs on guesses: each piece of state that is not
//! here yet reads as zero and is noted. All of it is then fetched in one round trip, and the work
//! starts over. Only a run that needed no guess counts. A forecast joins the first round trip.

use std::cell::{Cell, RefCell};
use std::collections::{BTreeSet, HashMap};
use std::convert::Infallible;
use std::sync::Arc;
use std::time::Instant;

use alloy::primitives::{Address, B256, Bytes, U256};
use alloy::sol_types::SolCall;
use revm::DatabaseRef;
use revm::bytecode::Bytecode;
use revm::state::AccountInfo;

use super::Forecast;
use super::rules::Rules;
use super::world::World;
use crate::chain::{Answer, Header, Node, State, StateKey, StateValue};
use crate::store::Cache;
use crate::types::{Call, Code, Error, Request, Result};

const MAX_ROUNDS: usize = 400;
const MAX_KEYS: usize = 20_000;
const MAX_KEYS_PER_ROUND: usize = 2_000;
/// How many keys one call may note at first. On a zero, a loop can run through hundreds that it would never
/// really read. It is four times as many after each round in which that was too few.
const FIRST_REACH: usize = 24;

const MAX_GAS: u64 = 1_000_000_000;
/// A run that already rests on a guess only looks ahead for more missing state.
const LOOK_AHEAD_GAS: u64 = 100_000_000;
const MAX_TRACE_BYTES: usize = 256 << 20;

/// The work of one run, in all its copies of the world. It bounds the run's time and memory.
#[derive(Default)]
pub(super) struct Meter {
    gas: Cell<u64>,
    bytes: Cell<usize>,
}

impl Meter {
    pub fn burn(&self, gas: u64) {
        self.gas.set(self.gas.get().saturating_add(gas));
    }

    /// Whether this many more bytes of trace may be kept.
    pub fn hold(&self, bytes: usize) -> bool {
        self.bytes.set(self.bytes.get().saturating_add(bytes));
        self.bytes.get() <= MAX_TRACE_BYTES
    }

    pub fn check(&self, has_guessed: bool) -> Result<()> {
        if self.gas.get() <= if has_guessed { LOOK_AHEAD_GAS } else { MAX_GAS } && self.hold(0) {
            return Ok(());
        }
        Err(Error::new(
            Code::CannotSimulate,
            format!("checking this takes more than the limit of {MAX_GAS} gas or 256 MiB of trace"),
            "Split the batch. A single call that does this much cannot be checked here.",
        ))
    }
}

#[derive(Default)]
struct Fetched {
    accounts: HashMap<Address, AccountInfo>,
    slots: HashMap<(Address, U256), U256>,
    block_hashes: HashMap<u64, B256>,
}

pub struct Fork {
    pub node: Arc<Node>,
    pub head: Header,
    rules: Rules,
    fetched: Fetched,
    forecast: Forecast,
    /// What the runs that counted have read.
    read: BTreeSet<StateKey>,
}

/// What one run notes of the state that it asks for.
#[derive(Default)]
struct Notes {
    missing: RefCell<BTreeSet<StateKey>>,
    read: RefCell<Vec<StateKey>>,
    reach: usize,
    /// How many more missing keys the running call may note.
    room: Cell<usize>,
    was_cut: Cell<bool>,
}

impl Fork {
    /// Forks at the node's latest block.
    pub async fn open(node: Arc<Node>) -> Result<Self> {
        let (rules, head) = Rules::learn(&node).await?;
        Ok(Self {
            node,
            head,
            rules,
            fetched: Fetched::default(),
            forecast: Forecast::default(),
            read: BTreeSet::new(),
        })
    }

    /// The same, for running these requests.
    pub async fn open_for(
        node: Arc<Node>,
        cache: Option<&Cache>,
        from: Address,
        requests: &[Request],
    ) -> Result<Self> {
        let forecast = async { Ok(Forecast::of(&node, cache, from, requests).await) };
        let (fork, forecast) = tokio::try_join!(Self::open(node.clone()), forecast)?;
        Ok(fork.expecting(forecast))
    }

    pub fn expecting(self, forecast: Forecast) -> Self {
        Self { forecast, ..self }
    }

    /// Keeps what was read so far as the forecast for the same batch.
    pub(super) fn remember(&mut self) {
        self.forecast.learn(&self.read);
    }

    /// When the next block is taken to be, in seconds since 1970.
    pub fn time(&self) -> u64 {
        self.rules.block.timestamp.saturating_to()
    }

    pub fn has_eip7702(&self) -> bool {
        self.rules.has_eip7702()
    }

    pub async fn nonce(&mut self, address: Address) -> Result<u64> {
        self.run(|world| Ok(world.account(address).nonce)).await
    }

    pub async fn code(&mut self, address: Address) -> Result<Bytes> {
        self.run(|world| Ok(world.code(address))).await
    }

    pub async fn ask(&mut self, call: &Call) -> Result<Answer> {
        self.run(|world| Ok(world.ask(call))).await
    }

    pub async fn read<C: SolCall>(
        &mut self,
        contract: Address,
        function: &C,
    ) -> Result<Option<C::Return>> {
        self.run(|world| Ok(world.read(contract, function))).await
    }

    /// Runs `work` on the state of the fork's block. Nothing that it changes is kept.
    pub(super) async fn run<T>(&mut self, work: impl Fn(&mut World<'_>) -> Result<T>) -> Result<T> {
        let started = Instant::now();
        let mut reach = FIRST_REACH;
        let mut count = 0;
        for _ in 0..MAX_ROUNDS {
            let notes = Notes {
                reach,
                room: Cell::new(MAX_KEYS_PER_ROUND),
                ..Notes::default()
            };
            let outcome = self.attempt(&work, &notes);
            let missing = notes.missing.into_inner();
            if missing.is_empty() {
                self.read.extend(notes.read.into_inner());
                return outcome;
            }
            count += missing.len();
            if count > MAX_KEYS {
                break;
            }
            reach = if notes.was_cut.get() {
                (reach * 4).min(MAX_KEYS_PER_ROUND)
            } else {
                reach
            };
            if started.elapsed() > self.node.timeout {
                let cause = format!(
                    "the simulation was not done after {} seconds",
                    self.node.timeout.as_secs()
                );
                return Err(Error::new(
                    Code::CannotSimulate,
                    cause,
                    "Use a faster node, or raise --timeout.",
                ));
            }
            self.fetch(missing).await?;
        }
        Err(Error::new(
            Code::CannotSimulate,
            format!(
                "the calls read more state than the limit of {MAX_KEYS} entries in {MAX_ROUNDS} round trips"
            ),
            "Split the batch. A single call that reads this much cannot be checked here.",
        ))
    }

    /// What was only expected may fail to come: it is asked for again if it is really needed.
    async fn fetch(&mut self, missing: BTreeSet<StateKey>) -> Result<()> {
        let is_first = self.fetched.accounts.is_empty();
        let expected = self.forecast.keys.iter().filter(|key| {
            is_first && !matches!(key, StateKey::BlockHash(_)) && !missing.contains(key)
        });
        let keys: Vec<StateKey> = missing.iter().chain(expected).copied().collect();
        let values = match self.node.state(&keys, self.head.number).await {
            Err(_) if keys.len() > missing.len() => {
                self.node
                    .state(&Vec::from_iter(missing), self.head.number)
                    .await?
            }
            values => values?,
        };
        values
            .into_iter()
            .for_each(|value| self.fetched.insert(value));
        Ok(())
    }

    fn attempt<T>(&self, work: impl Fn(&mut World<'_>) -> Result<T>, notes: &Notes) -> Result<T> {
        let state = Guessing {
            fetched: &self.fetched,
            notes,
            head: self.head.number,
        };
        let meter = Meter::default();
        let outcome = work(&mut World::new(
            state,
            &self.rules,
            &self.node.chain,
            &meter,
        ));
        // Past the limit questions go unanswered, so nothing that the work concluded holds.
        meter.check(false).and(outcome)
    }
}

impl Fetched {
    fn insert(&mut self, value: StateValue) {
        match value {
            StateValue::Account {
                address,
                balance,
                nonce,
                code,
            } => {
                // Code that only starts like a delegation fails at its first opcode, as it does on chain.
                let code = Bytecode::new_raw_checked(code.clone())
                    .unwrap_or_else(|_| Bytecode::new_legacy(code));
                self.accounts.insert(
                    address,
                    AccountInfo::new(balance, nonce, code.hash_slow(), code),
                );
            }
            StateValue::Slot {
                address,
                index,
                value,
            } => drop(self.slots.insert((address, index), value)),
            StateValue::BlockHash { number, hash } => drop(self.block_hashes.insert(number, hash)),
        }
    }
}

/// The fetched state, with zero for whatever is missing.
#[derive(Clone)]
pub(super) struct Guessing<'a> {
    fetched: &'a Fetched,
    notes: &'a Notes,
    head: u64,
}

impl Guessing<'_> {
    pub fn has_guessed(&self) -> bool {
        !self.notes.missing.borrow().is_empty()
    }

    pub fn begin_call(&self) {
        self.notes.room.set(self.notes.reach);
    }

    fn or_guess<T: Default>(&self, known: Option<T>, key: StateKey) -> T {
        let Notes {
            missing,
            read,
            room,
            was_cut,
            ..
        } = self.notes;
        if let Some(known) = known {
            read.borrow_mut().push(key);
            return known;
        }
        // Either limit is reached only once some key is noted, so no guess passes unseen.
        let mut missing = missing.borrow_mut();
        match (room.get(), key) {
            _ if missing.len() >= MAX_KEYS_PER_ROUND => {}
            (0, StateKey::Slot(..)) => was_cut.set(true),
            (left, _) => room.set(left.saturating_sub(missing.insert(key).into())),
        }
        T::default()
    }
}

impl DatabaseRef for Guessing<'_> {
    type Error = Infallible;

    fn basic_ref(&self, address: Address) -> Result<Option<AccountInfo>, Infallible> {
        let account = self.or_guess(
            self.fetched.accounts.get(&address).cloned(),
            StateKey::Account(address),
        );
        Ok(Some(account).filter(|account| !account.is_empty()))
    }

    fn code_by_hash_ref(&self, hash: B256) -> Result<Bytecode, Infallible> {
        let owner = self
            .fetched
            .accounts
            .values()
            .find(|account| account.code_hash == hash);
        Ok(owner
            .and_then(|account| account.code.clone())
            .unwrap_or_default())
    }

    fn storage_ref(&self, address: Address, index: U256) -> Result<U256, Infallible> {
        Ok(self.or_guess(
            self.fetched.slots.get(&(address, index)).copied(),
            StateKey::Slot(address, index),
        ))
    }

    fn block_hash_ref(&self, number: u64) -> Result<B256, Infallible> {
        if number > self.head {
            return Ok(B256::ZERO);
        }
        Ok(self.or_guess(
            self.fetched.block_hashes.get(&number).copied(),
            StateKey::BlockHash(number),
        ))
    }
}
