//! Which state a batch is likely to read, so that all of it can be fetched in one round trip.
//!
//! It holds keys and never a value. A wrong one costs time, and cannot change a result.

use std::collections::BTreeSet;

use alloy::primitives::{Address, B256, keccak256};

use crate::chain::{Node, StateKey};
use crate::store::Cache;
use crate::types::{Call, Request};

const MOST_KEYS: usize = 4_000;
/// A batch's hash picks one of so many files, so the cache needs no pruning.
const FILES: u8 = 64;

#[derive(Clone, Default)]
pub struct Forecast {
    pub(super) keys: BTreeSet<StateKey>,
    /// Where to keep what the batch really reads.
    place: Option<(Cache, B256)>,
    is_kept: bool,
}

fn file_name(batch: B256) -> String {
    format!("touched-{}.json", batch[0] % FILES)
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
        let hashes = calls.iter().flat_map(|call| {
            keccak256([call.to.as_slice(), call.value.as_le_slice(), &call.data].concat()).0
        });
        let batch = keccak256(
            hashes
                .chain(from.0.0)
                .chain(node.chain.id.to_be_bytes())
                .collect::<Vec<u8>>(),
        );
        let kept = cache
            .and_then(|cache| cache.read::<(B256, Vec<StateKey>)>(&file_name(batch)))
            .filter(|(own, _)| *own == batch);
        let (is_kept, keys) = match kept {
            Some((_, keys)) => (true, keys),
            // A call without data is most likely a plain payment, and reads only accounts that are known beforehand.
            None if calls.iter().all(|call| call.data.is_empty()) => (false, Vec::new()),
            None => (false, node.touched(from, &calls).await),
        };
        Self {
            keys: keys.into_iter().take(MOST_KEYS).collect(),
            place: cache.map(|cache| (cache.clone(), batch)),
            is_kept,
        }
    }

    pub(super) fn learn(&mut self, read: &BTreeSet<StateKey>) {
        let is_news = !self.is_kept || !read.is_subset(&self.keys);
        if let Some((cache, batch)) = self
            .place
            .as_ref()
            .filter(|_| is_news && read.len() <= MOST_KEYS)
        {
            cache.write(&file_name(*batch), &(batch, read));
            (self.keys, self.is_kept) = (read.clone(), true);
        }
    }
}
