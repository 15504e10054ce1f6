//! Which state a batch is likely to read, so that all of it can be fetched in one round trip.
//!
//! It holds keys and never a value. A wrong one costs time, and cannot change a result.

use std::collections::BTreeSet;

use alloy::primitives::{Address, B256, keccak256};

use crate::chain::{Node, StateKey};
use crate::protocols::registry;
use crate::store::Cache;
use crate::types::{Call, Request};

const MAX_KEYS: usize = 4_000;
/// A batch's hash picks one of this many files, so the cache needs no pruning.
const FILES: u8 = 64;

#[derive(Clone, Default)]
pub struct Forecast {
    pub(super) keys: BTreeSet<StateKey>,
    /// Where to keep what the batch really reads.
    file: Option<ForecastFile>,
    /// Whether that file holds `keys`.
    is_saved: bool,
}

impl Forecast {
    /// What the same batch read last time, or else what the node expects.
    pub async fn of(
        node: &Node,
        cache: Option<&Cache>,
        from: Address,
        requests: &[Request],
    ) -> Self {
        let calls: Vec<&Call> = requests.iter().filter_map(Request::call).collect();
        let file = cache.map(|cache| ForecastFile {
            cache: cache.clone(),
            batch: batch_hash(node.chain.id, from, &calls),
        });
        let saved = file.as_ref().and_then(ForecastFile::read);
        let is_saved = saved.is_some();
        // A call without data is most likely a plain payment, which reads only the accounts that
        // it names.
        let only_pays = calls.iter().all(|call| call.data.is_empty());
        let keys = match saved {
            Some(keys) => keys,
            None if only_pays => Vec::new(),
            None => touched(node, from, &calls).await,
        };
        tracing::debug!(keys = keys.len(), is_saved, "forecast the state to fetch");
        Self {
            keys: keys.into_iter().take(MAX_KEYS).collect(),
            file,
            is_saved,
        }
    }

    /// Saves what the batch really read, unless the file has all of it already.
    pub(super) fn update(&mut self, keys_read: &BTreeSet<StateKey>) {
        let Some(file) = &self.file else {
            return;
        };
        let is_up_to_date = self.is_saved && keys_read.is_subset(&self.keys);
        if is_up_to_date || keys_read.len() > MAX_KEYS {
            return;
        }
        file.write(keys_read);
        self.keys = keys_read.clone();
        self.is_saved = true;
    }
}

/// What the node expects the calls to read, and the reading of the account's health after them.
async fn touched(node: &Node, from: Address, calls: &[&Call]) -> Vec<StateKey> {
    let targets: BTreeSet<Address> = calls.iter().map(|call| call.to).collect();
    let mut health_calls = Vec::new();
    for target in targets {
        for valuer in registry().valuers() {
            health_calls.extend(valuer.health_call(&node.chain, target, from));
        }
    }
    let all: Vec<&Call> = calls.iter().copied().chain(&health_calls).collect();
    node.touched(from, &all).await
}

/// A batch's file in the cache. Other batches share it, so it holds the hash beside the keys.
#[derive(Clone)]
struct ForecastFile {
    cache: Cache,
    batch: B256,
}

impl ForecastFile {
    fn name(&self) -> String {
        format!("touched-{}.json", self.batch[0] % FILES)
    }

    fn read(&self) -> Option<Vec<StateKey>> {
        let (batch, keys): (B256, Vec<StateKey>) = self.cache.read(&self.name())?;
        (batch == self.batch).then_some(keys)
    }

    fn write(&self, keys: &BTreeSet<StateKey>) {
        self.cache.write(&self.name(), &(self.batch, keys));
    }
}

fn batch_hash(chain_id: u64, from: Address, calls: &[&Call]) -> B256 {
    let mut bytes = Vec::new();
    for call in calls {
        let packed = [call.to.as_slice(), call.value.as_le_slice(), &call.data].concat();
        bytes.extend_from_slice(keccak256(packed).as_slice());
    }
    bytes.extend_from_slice(from.as_slice());
    bytes.extend_from_slice(&chain_id.to_be_bytes());
    keccak256(bytes)
}
