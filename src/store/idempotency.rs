//! `idempotency/`: a file for each key, which says in which session the key is used. That session
//! holds what the key queued.

use std::time::Duration;

use alloy::primitives::B256;
use serde::{Deserialize, Serialize};
use uuid::Uuid;

use super::disk::{Folder, Version};
use super::lock::Lock;
use crate::types::Result;

/// Written before anything is queued under its key. It outlives the session.
#[derive(Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct IdempotencyRecord {
    pub format_version: Version,
    pub session: u32,
    pub session_id: Uuid,
    /// Of the content, the account and the chain.
    pub fingerprint: B256,
    /// A backend queues by itself, so there a missing result does not mean that nothing was queued.
    pub is_remote: bool,
}

/// Keys go by their hashes, so that any text can be one.
pub struct IdempotencyKeys {
    state: Folder,
    folder: Folder,
}

impl IdempotencyKeys {
    pub fn new(state: &Folder) -> Self {
        Self {
            state: state.clone(),
            folder: state.child("idempotency"),
        }
    }

    /// Keys share 256 locks, so that lock files do not pile up.
    pub async fn lock(&self, key_hash: B256, timeout: Duration) -> Result<Lock> {
        let name = format!("idempotency-{:02x}", key_hash[0]);
        Lock::lasting(&self.state, &name, timeout).await
    }

    pub fn get(&self, key_hash: B256) -> Result<Option<IdempotencyRecord>> {
        self.folder.read_json(&file_name(key_hash))
    }

    pub fn put(&self, key_hash: B256, record: &IdempotencyRecord) -> Result<()> {
        self.folder.write_json(&file_name(key_hash), record)
    }

    pub fn remove(&self, key_hash: B256) -> Result<()> {
        self.folder.remove(&file_name(key_hash))
    }
}

fn file_name(key_hash: B256) -> String {
    format!("{key_hash:x}.json")
}
