//! The chain's state at one block, fetched as it is needed.
//!
//! The EVM cannot wait for the network. So work runs on guesses: each piece of state that is not
//! here yet reads as zero and is noted. All of it is then fetched in one round trip, and the work
//! starts over. Only a run that needed no guess counts. A forecast joins the first round trip.

use std::collections::BTreeSet;
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::error::SimulationError;
use super::meter::Meter;
use super::rules::EvmRules;
use super::state::{AccessLog, FetchedState, GuessingDb, MAX_KEYS_PER_ROUND};
use super::world::World;
use crate::chain::{Chain, Header, Node, StateKey, StateValue};
use crate::types::{Code, Error, Result};

const MAX_ROUNDS: usize = 400;
const MAX_KEYS: usize = 20_000;
/// How many missing keys one call may note at first. On a guessed zero, a loop can run through
/// hundreds that it would never really read. It is four times as many after each round in which
/// that was too few.
const FIRST_MISSES_PER_CALL: usize = 24;

/// Where missing state comes from.
pub(super) trait StateSource {
    /// How long one piece of work may take, with all its round trips.
    fn time_limit(&self) -> Duration;

    async fn fetch(&self, keys: &[StateKey], block: u64) -> Result<Vec<StateValue>>;
}

impl StateSource for Node {
    fn time_limit(&self) -> Duration {
        self.timeout
    }

    async fn fetch(&self, keys: &[StateKey], block: u64) -> Result<Vec<StateValue>> {
        self.state(keys, block).await
    }
}

pub(super) struct Snapshot {
    chain: Arc<Chain>,
    block_number: u64,
    block_time: u64,
    pub rules: EvmRules,
    fetched: FetchedState,
    /// What the runs that counted have read.
    pub keys_read: BTreeSet<StateKey>,
}

impl Snapshot {
    pub fn new(chain: Arc<Chain>, head: &Header, rules: EvmRules) -> Self {
        Self {
            chain,
            block_number: head.number,
            block_time: head.timestamp,
            rules,
            fetched: FetchedState::default(),
            keys_read: BTreeSet::new(),
        }
    }

    /// Runs `work` until it needs no guess. Nothing that it changes is kept.
    pub async fn run<T>(
        &mut self,
        source: &impl StateSource,
        forecast: &BTreeSet<StateKey>,
        work: impl Fn(&mut World<'_>) -> Result<T>,
    ) -> Result<T> {
        let started = Instant::now();
        let mut misses_per_call = FIRST_MISSES_PER_CALL;
        let mut missed_in_all = 0;
        for round in 0..MAX_ROUNDS {
            let log = AccessLog::new(misses_per_call);
            let outcome = self.run_once(&work, &log);
            let missing = log.missing.into_inner();
            if missing.is_empty() {
                self.keys_read.extend(log.found.into_inner());
                return outcome;
            }
            tracing::debug!(round, missing = missing.len(), "the fork lacks state");

            missed_in_all += missing.len();
            if missed_in_all > MAX_KEYS {
                break;
            }
            if log.was_truncated.get() {
                misses_per_call = (misses_per_call * 4).min(MAX_KEYS_PER_ROUND);
            }
            if started.elapsed() > source.time_limit() {
                let seconds = source.time_limit().as_secs();
                return Err(SimulationError::TimedOut { seconds }.into());
            }
            self.fetch(source, &missing, forecast).await?;
        }
        Err(too_much_state())
    }

    fn run_once<T>(
        &self,
        work: impl Fn(&mut World<'_>) -> Result<T>,
        log: &AccessLog,
    ) -> Result<T> {
        let db = GuessingDb {
            fetched: &self.fetched,
            log,
            block_number: self.block_number,
            block_time: self.block_time,
        };
        let meter = Meter::default();
        let mut world = World::new(db, &self.rules, &self.chain, &meter);
        let outcome = work(&mut world);
        // Past the limit, read-only calls fail, so nothing that the work concluded holds.
        meter.check(false)?;
        outcome
    }

    async fn fetch(
        &mut self,
        source: &impl StateSource,
        missing: &BTreeSet<StateKey>,
        forecast: &BTreeSet<StateKey>,
    ) -> Result<()> {
        let mut keys = Vec::from_iter(missing.iter().cloned());
        let is_first_round = !self.fetched.has_accounts();
        if is_first_round {
            for key in forecast.difference(missing) {
                if !matches!(key, StateKey::BlockHash(_)) {
                    keys.push(key.clone());
                }
            }
        }
        let mut values = source.fetch(&keys, self.block_number).await;
        // What was only forecast may fail to come. It is asked for again if it is really needed.
        if values.is_err() && keys.len() > missing.len() {
            tracing::debug!("the fetch failed with the forecast, and is retried without it");
            keys.truncate(missing.len());
            values = source.fetch(&keys, self.block_number).await;
        }
        for value in values? {
            self.fetched.insert(value);
        }
        Ok(())
    }
}

fn too_much_state() -> Error {
    Error::new(
        Code::CannotSimulate,
        format!(
            "the calls read more state than the limit of {MAX_KEYS} entries \
             in {MAX_ROUNDS} round trips"
        ),
        "Split the batch. A single call that reads this much cannot be checked here.",
    )
}
