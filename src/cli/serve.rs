//! `aomi serve`: its options.

use std::collections::BTreeMap;
use std::net::{SocketAddr, ToSocketAddrs};
use std::path::{Path, PathBuf};

use super::input::{TextFile, read_text};
use super::options::{setting, variable};
use crate::agent::{BUILTIN_MODEL, Choice, Provider};
use crate::flow::{Task, preferences, secrets};
use crate::report::Report;
use crate::serve::{self, Options};
use crate::store::Session;
use crate::types::{Error, Result, Secret};

#[derive(clap::Args)]
pub struct Args {
    /// Where to listen. Any address but loopback needs API keys
    #[arg(long, value_name = "HOST:PORT", default_value = "127.0.0.1:8080")]
    listen: String,
    /// PostgreSQL, in place of SQLite in the state folder [env: AOMI_DATABASE_URL]
    #[arg(long, value_name = "URL")]
    database_url: Option<String>,
    /// API keys, one to a line, beside those in AOMI_SERVER_KEYS and --api-key
    #[arg(long, value_name = "PATH")]
    keys_file: Option<PathBuf>,
    /// A model that clients may choose at your cost, beside --model; give it once for each
    #[arg(long, value_name = "RIG")]
    offer_model: Vec<String>,
    /// The most turns that run at once
    #[arg(long, value_name = "NUMBER", default_value_t = 1000)]
    #[arg(value_parser = clap::value_parser!(u16).range(1..))]
    max_turns: u16,
    /// The most requests a second from one IP address
    #[arg(long, value_name = "NUMBER", default_value_t = 5000)]
    #[arg(value_parser = clap::value_parser!(u32).range(1..))]
    max_rate: u32,
}

impl Args {
    pub fn run(self, task: &Task) -> Result<Report> {
        let no_session = Session::default();
        let mut models = BTreeMap::new();
        let default_model = offer_model(task, &task.model(&no_session)?, &mut models)?;
        for name in &self.offer_model {
            offer_model(task, name, &mut models)?;
        }
        preferences::warn_of_mistakes(task);
        let options = Options {
            listen: self.address()?,
            folder: task.engine.state.clone(),
            api_keys: self.api_keys(task)?,
            database_url: self.database_url()?,
            master_secret: variable("AOMI_SERVER_SECRET")?.map(Secret::new),
            default_model,
            models,
            etherscan_key: secrets::named(task, "ETHERSCAN_API_KEY")?,
            apps: task.apps().clone(),
            chain_id: task.chain_id(&no_session)?,
            max_turns: self.max_turns.into(),
            max_rate: self.max_rate,
        };
        serve::run(options, task.new_networks()?)?;
        Ok(Report::empty())
    }

    fn address(&self) -> Result<SocketAddr> {
        if let Ok(mut addresses) = self.listen.to_socket_addrs()
            && let Some(address) = addresses.next()
        {
            return Ok(address);
        }
        Err(Error::input(
            "--listen is not a host and a port",
            "Write it as in 127.0.0.1:8080.",
        ))
    }

    fn database_url(&self) -> Result<Option<Secret>> {
        let flag = self.database_url.clone();
        setting(flag, "--database-url", "AOMI_DATABASE_URL", |url| {
            Ok(Secret::new(url))
        })
    }

    fn api_keys(&self, task: &Task) -> Result<Vec<Secret>> {
        let mut keys = split_keys(&variable("AOMI_SERVER_KEYS")?.unwrap_or_default());
        if let Some(key) = &task.settings.api_key {
            keys.push(key.secret.clone());
        }
        if let Some(path) = &self.keys_file {
            keys.extend(keys_in_file(path)?);
        }
        Ok(keys)
    }
}

/// Adds a language model to `models`, with the operator's key, and returns its full name.
fn offer_model(
    task: &Task,
    name: &str,
    models: &mut BTreeMap<String, Option<Secret>>,
) -> Result<String> {
    let Some(choice) = preferences::choice(task, name)? else {
        return Ok(BUILTIN_MODEL.into());
    };
    models.insert(choice.to_string(), operators_key(task, &choice)?);
    Ok(choice.to_string())
}

/// Checked at the start, so that a mistake does not wait for the first turn. Without the
/// operator's key, users bring their own.
fn operators_key(task: &Task, choice: &Choice) -> Result<Option<Secret>> {
    let key = secrets::provider_key(task, choice)?;
    if key.is_some() {
        Provider::connect(task.networks()?, choice, key.clone())?;
    }
    Ok(key)
}

fn keys_in_file(path: &Path) -> Result<Vec<Secret>> {
    let TextFile { name, text } = read_text(path)?;
    let keys: Vec<Secret> = text
        .lines()
        .filter(|line| !line.trim_start().starts_with('#'))
        .flat_map(split_keys)
        .collect();
    if keys.is_empty() {
        let message = format!("{name} holds no key");
        return Err(Error::input(message, "Write one on each line."));
    }
    Ok(keys)
}

fn split_keys(text: &str) -> Vec<Secret> {
    text.split([',', '\n', '\r'])
        .map(str::trim)
        .filter(|key| !key.is_empty())
        .map(Secret::new)
        .collect()
}
