//! The keys of rows that serde cannot check, because protocols declare them.

use std::collections::BTreeMap;

use serde::Deserialize;
use toml::Spanned;

use super::rows::ChainRow;
use crate::chain::contract::{Contract, Deployments};

/// The role that a `[[contract]]` row's `key` names, or why it names none.
pub(super) fn role(key: &str, deployments: &[Deployments]) -> Result<Contract, String> {
    let of_protocols = deployments.iter().flat_map(|protocol| protocol.contracts);
    let roles = Contract::SYSTEM.iter().chain(of_protocols);
    match roles.clone().find(|role| role.key == key) {
        Some(role) => Ok(*role),
        None => Err(unknown("variant", key, roles.map(|role| role.key))),
    }
}

/// The number that a further field of a `[[chain]]` row gives, or why it is refused.
pub(super) fn setting(
    key: &str,
    value: &toml::Value,
    deployments: &[Deployments],
) -> Result<u32, String> {
    let declared: Vec<&str> = deployments
        .iter()
        .flat_map(|protocol| protocol.chain_settings)
        .copied()
        .collect();
    if !declared.contains(&key) {
        let fields = ChainRow::FIELDS.into_iter().chain(declared);
        return Err(unknown("field", key, fields));
    }
    u32::deserialize(value.clone()).map_err(|error| error.message().to_owned())
}

/// Worded as serde words it for the keys that it checks.
fn unknown<'a>(what: &str, key: &str, known: impl Iterator<Item = &'a str>) -> String {
    let known: Vec<String> = known.map(|key| format!("`{key}`")).collect();
    format!(
        "unknown {what} `{key}`, expected one of {}",
        known.join(", ")
    )
}

#[derive(Debug, PartialEq, Eq)]
pub struct BadRowKey {
    /// From 1.
    pub line: usize,
    /// It quotes the key as it was written.
    pub reason: String,
}

/// The rows of a file, with the place of each key.
#[derive(Default, Deserialize)]
#[serde(default)]
struct PlacedRows {
    chain: Vec<BTreeMap<Spanned<String>, toml::Value>>,
    contract: Vec<PlacedContractRow>,
}

#[derive(Deserialize)]
struct PlacedContractRow {
    key: Spanned<String>,
}

/// Finds the line of a key that `Chains::load` would refuse, in a text that parses as `Tables`.
pub fn check_row_keys(text: &str, deployments: &[Deployments]) -> Result<(), BadRowKey> {
    let rows: PlacedRows = toml::from_str(text).unwrap_or_default();
    for (key, value) in rows.chain.iter().flatten() {
        if !ChainRow::FIELDS.contains(&key.get_ref().as_str()) {
            let checked = setting(key.get_ref(), value, deployments);
            checked.map_err(|reason| BadRowKey::at(text, key, reason))?;
        }
    }
    for row in &rows.contract {
        let checked = role(row.key.get_ref(), deployments);
        checked.map_err(|reason| BadRowKey::at(text, &row.key, reason))?;
    }
    Ok(())
}

impl BadRowKey {
    fn at(text: &str, key: &Spanned<String>, reason: String) -> Self {
        let before = text.get(..key.span().start).unwrap_or_default();
        Self {
            line: before.matches('\n').count() + 1,
            reason,
        }
    }
}
