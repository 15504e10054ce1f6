//! `contacts.json`: addresses that the user has named for good.

use std::collections::BTreeMap;

use alloy::primitives::Address;
use serde::{Deserialize, Serialize};

use super::disk::{Folder, Version};
use crate::types::Result;

const FILE: &str = "contacts.json";

#[derive(Default, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Contacts {
    format_version: Version,
    /// Names are in lower case.
    #[serde(rename = "contacts")]
    pub by_name: BTreeMap<String, Address>,
}

impl Contacts {
    pub fn load(state: &Folder) -> Result<Self> {
        Ok(state.read_json(FILE)?.unwrap_or_default())
    }

    pub fn update<T>(state: &Folder, change: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        state.update_json(FILE, change)
    }
}
