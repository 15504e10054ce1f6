//! `policy.json`. Anything in it that is not understood is an error, never an absent rule.

use std::collections::BTreeSet;

use alloy::primitives::Address;
use serde::{Deserialize, Serialize};

use super::disk::{Folder, Version};
use crate::types::{Limit, Policy, Result};

const FILE: &str = "policy.json";

#[derive(Default, Serialize, Deserialize)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
struct PolicyFile {
    format_version: Version,
    limits: Vec<Limit>,
    allow: BTreeSet<Address>,
    deny: BTreeSet<Address>,
}

impl From<PolicyFile> for Policy {
    fn from(file: PolicyFile) -> Self {
        Self {
            limits: file.limits,
            allowed: file.allow,
            denied: file.deny,
        }
    }
}

impl From<Policy> for PolicyFile {
    fn from(policy: Policy) -> Self {
        Self {
            format_version: Version::default(),
            limits: policy.limits,
            allow: policy.allowed,
            deny: policy.denied,
        }
    }
}

pub fn load_policy(state: &Folder) -> Result<Policy> {
    let file: PolicyFile = state.read_json(FILE)?.unwrap_or_default();
    Ok(file.into())
}

/// Returns the policy as it is after `change`.
pub fn update_policy(
    state: &Folder,
    change: impl FnOnce(&mut Policy) -> Result<()>,
) -> Result<Policy> {
    state.update_json(FILE, |file: &mut PolicyFile| {
        let mut policy = Policy::from(std::mem::take(file));
        change(&mut policy)?;
        *file = PolicyFile::from(policy.clone());
        Ok(policy)
    })
}
