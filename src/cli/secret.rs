//! `aomi secret`, and `/key` at the prompt. No value is ever printed.

use std::collections::BTreeMap;

use super::input::read_secret;
use crate::flow::{Task, secrets};
use crate::report::Report;
use crate::report::secrets::{SecretKind, added, list, removed};
use crate::types::{Error, Result, Secret};

const MAX_NAME: usize = 47;
const MAX_PROVIDER_NAME: usize = 32;

#[derive(clap::Subcommand)]
pub enum Command {
    /// Give the agent secrets: to a remote session's backend, or else into the vault
    Add {
        /// NAME alone asks for the value, or reads it from stdin, and keeps it out of the shell's
        /// history
        #[arg(required = true, value_name = "NAME=VALUE")]
        pairs: Vec<String>,
    },
    /// Show the secrets' names
    List,
    /// Remove one secret
    Remove {
        /// The secret
        name: String,
    },
    /// Remove all secrets. Wallets stay
    Clear,
}

impl Command {
    pub fn run(&self, task: &Task) -> Result<Report> {
        let kind = SecretKind::Secret;
        match self {
            Self::Add { pairs } => {
                let values = read_pairs(task, pairs)?;
                let names = task.block_on(secrets::add(task, &values))?;
                Ok(added(kind, names))
            }
            Self::List => Ok(list(kind, secrets::list(task)?)),
            Self::Remove { name } => {
                require_name(name)?;
                let names = task.block_on(secrets::remove(task, Some(name)))?;
                Ok(removed(kind, names))
            }
            Self::Clear => {
                let names = task.block_on(secrets::remove(task, None))?;
                Ok(removed(kind, names))
            }
        }
    }
}

/// `/key` at the prompt. Its argument is `PROVIDER:KEY`, `show` or `clear`.
pub fn key(task: &Task, argument: &str) -> Result<Report> {
    let kind = SecretKind::ProviderKey;
    match argument {
        "" | "show" => {
            let names = task.block_on(secrets::providers(task))?;
            Ok(list(kind, names))
        }
        "clear" => {
            let names = task.block_on(secrets::clear_provider_keys(task))?;
            Ok(removed(kind, names))
        }
        pair => {
            let (provider, key) = parse_provider_key(pair)?;
            let names = task.block_on(secrets::add_provider_key(task, &provider, &key))?;
            Ok(added(kind, names))
        }
    }
}

pub fn parse_provider_key(text: &str) -> Result<(String, Secret)> {
    if let Some((provider, key)) = text.trim().split_once(':')
        && is_provider_name(provider)
        && !key.is_empty()
    {
        return Ok((provider.to_lowercase(), Secret::new(key)));
    }
    Err(Error::input(
        "a provider's key is written PROVIDER:KEY",
        "For example anthropic:sk-ant-….",
    ))
}

fn is_provider_name(name: &str) -> bool {
    let is_allowed = |c: char| c.is_ascii_alphanumeric() || c == '-' || c == '_';
    (1..=MAX_PROVIDER_NAME).contains(&name.len()) && name.chars().all(is_allowed)
}

/// What is not a name may be a value in the wrong place, so the error does not repeat it.
fn require_name(name: &str) -> Result<()> {
    let starts_well = name.starts_with(|c: char| c.is_ascii_alphabetic() || c == '_');
    let is_one_word = name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_');
    if starts_well && is_one_word && name.len() <= MAX_NAME {
        return Ok(());
    }
    Err(Error::input(
        "a secret's name is not valid",
        format!("Write NAME=VALUE, with up to {MAX_NAME} letters, digits and _ in the name."),
    ))
}

fn read_pairs(task: &Task, pairs: &[String]) -> Result<BTreeMap<String, Secret>> {
    let mut values = BTreeMap::new();
    for pair in pairs {
        let (name, value) = read_pair(task, pair, pairs.len() == 1)?;
        if value.reveal().is_empty() {
            return Err(Error::input(
                "a secret's value is empty",
                "Nothing was stored. Write NAME=VALUE.",
            ));
        }
        values.insert(name.to_owned(), value);
    }
    Ok(values)
}

fn read_pair<'a>(task: &Task, pair: &'a str, is_alone: bool) -> Result<(&'a str, Secret)> {
    if let Some((name, value)) = pair.split_once('=') {
        require_name(name)?;
        return Ok((name, Secret::new(value)));
    }
    // Beside other words, a bare one is more likely a value that lost its "=".
    if !is_alone {
        return Err(Error::input(
            "one of the arguments has no \"=\"",
            "Write NAME=VALUE for each, or give one NAME alone to be asked.",
        ));
    }
    require_name(pair)?;
    Ok((pair, read_secret(task, "Its value")?))
}
