//! `policy.json`. Anything in it that is not understood is an error, never an absent rule.

use std::collections::BTreeSet;

use alloy::primitives::Address;
use serde::{Deserialize, Serialize};

use super::{Folder, Version};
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

pub fn load_policy(state: &Folder) -> Result<Policy> {
    Ok(state
        .read_json::<PolicyFile>(FILE)?
        .unwrap_or_default()
        .into())
}

pub fn update_policy(
    state: &Folder,
    change: impl FnOnce(&mut Policy) -> Result<()>,
) -> Result<Policy> {
    state.update_json(FILE, |file: &mut PolicyFile| {
        let mut policy = Policy::from(std::mem::take(file));
        change(&mut policy)?;
        let Policy {
            limits,
            allowed: allow,
            denied: deny,
        } = policy.clone();
        *file = PolicyFile {
            format_version: Version::default(),
            limits,
            allow,
            deny,
        };
        Ok(policy)
    })
}
