//! Idempotency keys. A claim says in which session a key is used, and the session holds what it queued.

use std::time::Duration;

use alloy::primitives::B256;
use serde::{Deserialize, Serialize};
use uuid::Uuid;

use super::{Folder, Lock, Queued, Version};
use crate::types::Result;

/// Written before anything is queued under its key. It outlives the session.
#[derive(Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Claim {
    pub format_version: Version,
    pub session: u32,
    pub session_id: Uuid,
    /// Of the content, the account and the chain.
    pub fingerprint: B256,
    /// A backend queues by itself, so there a missing result does not mean that nothing was queued.
    pub is_remote: bool,
}

/// What a key gave. It is stored in the same write as its requests.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct KeyedResult {
    pub reply: String,
    pub requests: Vec<Queued>,
}

/// Keys go by their hashes, so that any text can be one.
pub struct Claims {
    state: Folder,
    folder: Folder,
}

impl Claims {
    pub fn new(state: &Folder) -> Self {
        Self {
            state: state.clone(),
            folder: state.child("idempotency"),
        }
    }

    /// Keys share 256 locks, so that lock files do not pile up.
    pub async fn lock(&self, key: B256, timeout: Duration) -> Result<Lock> {
        Lock::lasting(&self.state, &format!("idempotency-{:02x}", key[0]), timeout).await
    }

    pub fn get(&self, key: B256) -> Result<Option<Claim>> {
        self.folder.read_json(&file_name(key))
    }

    pub fn put(&self, key: B256, claim: &Claim) -> Result<()> {
        self.folder.write_json(&file_name(key), claim)
    }

    pub fn remove(&self, key: B256) -> Result<()> {
        self.folder.remove(&file_name(key))
    }
}

fn file_name(key: B256) -> String {
    format!("{key:x}.json")
}
