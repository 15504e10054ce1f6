//! The state that was fetched so far, and the database that guesses zero for the rest.

use std::cell::{Cell, RefCell};
use std::collections::{BTreeSet, HashMap};
use std::convert::Infallible;

use alloy::primitives::{Address, B256, Bytes, U256};
use revm::DatabaseRef;
use revm::bytecode::Bytecode;
use revm::state::AccountInfo;

use crate::chain::{Answer, StateKey, StateValue, View};

pub(super) const MAX_KEYS_PER_ROUND: usize = 2_000;

#[derive(Default)]
pub(super) struct FetchedState {
    accounts: HashMap<Address, AccountInfo>,
    slots: HashMap<(Address, U256), U256>,
    block_hashes: HashMap<u64, B256>,
    views: HashMap<View, Answer>,
}

impl FetchedState {
    pub fn has_accounts(&self) -> bool {
        !self.accounts.is_empty()
    }

    pub fn insert(&mut self, value: StateValue) {
        match value {
            StateValue::Account {
                address,
                balance,
                nonce,
                code,
            } => {
                // Code that only starts like a delegation fails at its first opcode, as on chain.
                let code = Bytecode::new_raw_checked(code.clone())
                    .unwrap_or_else(|_| Bytecode::new_legacy(code));
                let account = AccountInfo::new(balance, nonce, code.hash_slow(), code);
                self.accounts.insert(address, account);
            }
            StateValue::Slot {
                address,
                index,
                value,
            } => {
                self.slots.insert((address, index), value);
            }
            StateValue::BlockHash { number, hash } => {
                self.block_hashes.insert(number, hash);
            }
            StateValue::View { view, answer } => {
                self.views.insert(view, answer);
            }
        }
    }
}

/// The keys that one run asked for.
pub(super) struct AccessLog {
    pub found: RefCell<Vec<StateKey>>,
    pub missing: RefCell<BTreeSet<StateKey>>,
    /// Whether a call missed more slots than it was allowed to note.
    pub was_truncated: Cell<bool>,
    /// Whether the EVM ran on a guess. A missing view is none, since no transaction reads it.
    has_guessed: Cell<bool>,
    misses_per_call: usize,
    /// How many more missing keys the running call may note.
    misses_left: Cell<usize>,
}

impl AccessLog {
    pub fn new(misses_per_call: usize) -> Self {
        Self {
            found: RefCell::default(),
            missing: RefCell::default(),
            was_truncated: Cell::new(false),
            has_guessed: Cell::new(false),
            misses_per_call,
            misses_left: Cell::new(MAX_KEYS_PER_ROUND),
        }
    }

    /// Either limit is reached only once some key is noted, so no guess passes unseen.
    fn note_missing(&self, key: StateKey) {
        let mut missing = self.missing.borrow_mut();
        if missing.len() >= MAX_KEYS_PER_ROUND {
            return;
        }
        let misses_left = self.misses_left.get();
        if misses_left == 0 && matches!(key, StateKey::Slot(..)) {
            self.was_truncated.set(true);
            return;
        }
        if missing.insert(key) {
            self.misses_left.set(misses_left.saturating_sub(1));
        }
    }
}

/// The fetched state, with zero for whatever is missing.
#[derive(Clone)]
pub(super) struct GuessingDb<'a> {
    pub fetched: &'a FetchedState,
    pub log: &'a AccessLog,
    pub block_number: u64,
    pub block_time: u64,
}

impl GuessingDb<'_> {
    pub fn has_guessed(&self) -> bool {
        self.log.has_guessed.get()
    }

    /// The node's answer at the fork's block. Until that is fetched, it is a revert.
    pub fn view(&self, view: View) -> Answer {
        let fetched = self.fetched.views.get(&view).cloned();
        let Some(answer) = fetched else {
            self.log.note_missing(StateKey::View(view));
            return Answer::Reverted(Bytes::new());
        };
        self.log.found.borrow_mut().push(StateKey::View(view));
        answer
    }

    pub fn begin_call(&self) {
        self.log.misses_left.set(self.log.misses_per_call);
    }

    fn value_or_guess<T: Default>(&self, key: StateKey, fetched: Option<T>) -> T {
        let Some(value) = fetched else {
            self.log.has_guessed.set(true);
            self.log.note_missing(key);
            return T::default();
        };
        self.log.found.borrow_mut().push(key);
        value
    }
}

impl DatabaseRef for GuessingDb<'_> {
    type Error = Infallible;

    fn basic_ref(&self, address: Address) -> Result<Option<AccountInfo>, Infallible> {
        let fetched = self.fetched.accounts.get(&address).cloned();
        let account = self.value_or_guess(StateKey::Account(address), fetched);
        let exists = !account.is_empty();
        Ok(exists.then_some(account))
    }

    fn code_by_hash_ref(&self, hash: B256) -> Result<Bytecode, Infallible> {
        let mut accounts = self.fetched.accounts.values();
        let account = accounts.find(|account| account.code_hash == hash);
        let code = account.and_then(|account| account.code.clone());
        Ok(code.unwrap_or_default())
    }

    fn storage_ref(&self, address: Address, index: U256) -> Result<U256, Infallible> {
        let fetched = self.fetched.slots.get(&(address, index)).copied();
        Ok(self.value_or_guess(StateKey::Slot(address, index), fetched))
    }

    fn block_hash_ref(&self, number: u64) -> Result<B256, Infallible> {
        if number > self.block_number {
            return Ok(B256::ZERO);
        }
        let fetched = self.fetched.block_hashes.get(&number).copied();
        Ok(self.value_or_guess(StateKey::BlockHash(number), fetched))
    }
}
