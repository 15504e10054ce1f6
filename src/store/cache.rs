//! `cache/`: what only saves time. A file there may be missing, stale or damaged, and none of that
//! is an error.

use std::fs;

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::disk::{Durability, Folder};

/// The summaries that the last list of sessions read.
pub(super) const SESSION_INDEX: &str = "sessions.json";

#[derive(Clone)]
pub struct Cache(Folder);

impl Cache {
    pub fn new(state: &Folder) -> Self {
        Self(state.child("cache"))
    }

    pub fn read<T: DeserializeOwned>(&self, name: &str) -> Option<T> {
        let bytes = fs::read(self.0.path(name)).ok()?;
        serde_json::from_slice(&bytes).ok()
    }

    pub fn write(&self, name: &str, value: &impl Serialize) {
        let Ok(text) = serde_json::to_string(value) else {
            return;
        };
        if let Err(error) = self.0.replace(name, &text, Durability::Unsynced) {
            tracing::debug!(name, %error, "a cache file was not written");
        }
    }

    pub(super) fn forget(&self, name: &str) {
        let _ = fs::remove_file(self.0.path(name));
    }
}
