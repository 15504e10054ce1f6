//! `aomi secret`, and `/key` at the prompt. No value is ever printed.

use std::collections::BTreeMap;

use serde_json::json;

use super::block_on;
use super::input::read_secret;
use crate::flow::Task;
use crate::flow::secrets::{self, Held};
use crate::report::Report;
use crate::types::{Error, Result, Secret, Untrusted};

#[derive(clap::Subcommand)]
pub enum Command {
    /// Give the agent secrets: to a remote session's backend, or else into the vault
    Add {
        /// NAME alone asks for the value, or reads it from stdin, and keeps it out of the shell's history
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
        Ok(match self {
            Self::Add { pairs } => report(
                "Added",
                "added",
                "secrets",
                &block_on(secrets::add(task, &read_pairs(task, pairs)?))?,
            ),
            Self::List => report("Secrets", "secrets", "secrets", &secrets::list(task)?),
            Self::Remove { name } => report(
                "Removed",
                "removed",
                "secrets",
                &block_on(secrets::remove(task, Some(checked(name)?)))?,
            ),
            Self::Clear => report(
                "Removed",
                "removed",
                "secrets",
                &block_on(secrets::remove(task, None))?,
            ),
        })
    }
}

/// `PROVIDER:KEY`, `show` or `clear`.
pub fn key(task: &Task, argument: &str) -> Result<Report> {
    let (heading, field, held) = match argument {
        "" | "show" => (
            "Provider keys",
            "providers",
            block_on(secrets::providers(task))?,
        ),
        "clear" => (
            "Removed",
            "removed",
            block_on(secrets::clear_provider_keys(task))?,
        ),
        pair => {
            let (provider, key) = parse_provider_key(pair)?;
            (
                "Added",
                "added",
                block_on(secrets::add_provider_key(task, &provider, &key))?,
            )
        }
    };
    Ok(report(heading, field, "provider keys", &held))
}

pub fn parse_provider_key(text: &str) -> Result<(String, Secret)> {
    let is_provider = |name: &str| {
        (1..=32).contains(&name.len())
            && name
                .bytes()
                .all(|b| b.is_ascii_alphanumeric() || b"-_".contains(&b))
    };
    match text
        .trim()
        .split_once(':')
        .filter(|(provider, key)| is_provider(provider) && !key.is_empty())
    {
        Some((provider, key)) => Ok((provider.to_lowercase(), Secret::new(key))),
        None => Err(Error::input(
            "a provider's key is written PROVIDER:KEY",
            "For example anthropic:sk-ant-….",
        )),
    }
}

/// What is not a name may be a value in the wrong place, so it is not repeated.
fn checked(name: &str) -> Result<&str> {
    let is_name = name.starts_with(|c: char| c.is_ascii_alphabetic() || c == '_')
        && name.bytes().all(|b| b.is_ascii_alphanumeric() || b == b'_');
    match is_name && name.len() < 48 {
        true => Ok(name),
        false => Err(Error::input(
            "a secret's name is not valid",
            "Write NAME=VALUE, with up to 47 letters, digits and _ in the name.",
        )),
    }
}

fn read_pairs(task: &Task, pairs: &[String]) -> Result<BTreeMap<String, Secret>> {
    let read = |pair: &String| {
        let (name, value) = match pair.split_once('=') {
            Some((name, value)) => (checked(name)?, Secret::new(value)),
            // Beside other words, a bare one is more likely a value that lost its "=".
            None if pairs.len() == 1 => (checked(pair)?, read_secret(task, "Its value")?),
            None => {
                return Err(Error::input(
                    "one of the arguments has no \"=\"",
                    "Write NAME=VALUE for each, or give one NAME alone to be asked.",
                ));
            }
        };
        match value.reveal().is_empty() {
            true => Err(Error::input(
                "a secret's value is empty",
                "Nothing was stored. Write NAME=VALUE.",
            )),
            false => Ok((name.to_owned(), value)),
        }
    };
    pairs.iter().map(read).collect()
}

fn report(heading: &str, field: &str, things: &str, held: &Held) -> Report {
    let place = held.backend.as_ref().map_or_else(
        || "in the vault".into(),
        |backend| format!("for this session at {backend}"),
    );
    let lines: String = held
        .names
        .iter()
        .map(|name| format!("\n  {}", Untrusted::new(name)))
        .collect();
    let text = if lines.is_empty() {
        format!("No {things} {place}")
    } else {
        format!("{heading}, {place}:{lines}")
    };
    Report::new(text, json!({field: held.names, "backend": held.backend}))
}
