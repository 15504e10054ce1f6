//! What the chains have said of an account's entries, as far as the policy's limits need it.
//!
//! All of it can be asked again, so a file that is missing or damaged reads as empty.

use std::collections::{BTreeMap, BTreeSet};

use alloy::primitives::{Address, B256, U256};
use serde::{Deserialize, Serialize};

use super::{Journal, file_name};
use crate::store::Version;
use crate::types::{Asset, Dollars, Result, Timestamp};

#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct ChainFacts {
    format_version: Version,
    /// The time of each chain's head. A chain that did not answer when it was last asked has none.
    pub head_times: BTreeMap<u64, Timestamp>,
    /// By the entry's name.
    pub entries: BTreeMap<String, EntryFacts>,
    /// The names of the entries that are older than any period, and need not be read again.
    pub lapsed: BTreeSet<String>,
    /// For spends that were signed without a value in dollars.
    pub prices: Vec<KnownPrice>,
}

#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct EntryFacts {
    /// The block that these are about. A reorganisation may move the entry to another.
    pub block_hash: Option<B256>,
    /// `None` where the node did not have the block.
    pub mined_at: Option<Timestamp>,
    /// The most that was taken of each token by a right that is revoked: by an allowance since the
    /// revocation was simulated, and by a permission in all. A token is missing while that is not
    /// known.
    pub taken: BTreeMap<Asset, U256>,
}

#[derive(Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct KnownPrice {
    pub chain_id: u64,
    pub asset: Asset,
    /// Of one whole token. `None` where it has no price.
    pub price: Option<Dollars>,
}

impl Journal {
    pub fn chain_facts(&self, account: Address) -> ChainFacts {
        let name = file_name::of_chain_facts(account);
        let stored = self.accounts().read_json(&name);
        stored.ok().flatten().unwrap_or_default()
    }

    pub fn set_chain_facts(&self, account: Address, facts: &ChainFacts) -> Result<()> {
        let name = file_name::of_chain_facts(account);
        self.accounts().write_json(&name, facts)
    }
}
