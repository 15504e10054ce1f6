//! `aomi serve`: its options.

use std::collections::BTreeMap;
use std::net::{SocketAddr, ToSocketAddrs};
use std::path::PathBuf;

use serde_json::json;

use super::input::read_path;
use super::options::{setting, variable};
use crate::agent::{BUILTIN_MODEL, Provider};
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
    #[arg(long, value_name = "NUMBER", default_value_t = 1000, value_parser = clap::value_parser!(u16).range(1..))]
    max_turns: u16,
    /// The most requests a second from one IP address
    #[arg(long, value_name = "NUMBER", default_value_t = 5000, value_parser = clap::value_parser!(u32).range(1..))]
    max_rate: u32,
}

impl Args {
    pub fn run(self, task: &Task) -> Result<Report> {
        let mut default_model = None;
        let mut models = BTreeMap::new();
        for name in [task.model(&Session::default())?]
            .iter()
            .chain(&self.offer_model)
        {
            let choice = preferences::choice(task, name)?;
            default_model.get_or_insert(
                choice
                    .as_ref()
                    .map_or(BUILTIN_MODEL.into(), ToString::to_string),
            );
            if let Some(choice) = choice {
                let key = secrets::provider_key(task, &choice)?;
                // Without the operator's key, users bring their own.
                key.iter().try_for_each(|key| {
                    Provider::connect(task.networks()?, &choice, Some(key.clone())).map(drop)
                })?;
                models.insert(choice.to_string(), key);
            }
        }
        preferences::warn_of_mistakes(task);
        let options = Options {
            listen: self.address()?,
            folder: task.engine.state.clone(),
            api_keys: self.api_keys(task)?,
            database_url: setting(
                self.database_url,
                "--database-url",
                "AOMI_DATABASE_URL",
                |url| Ok(Secret::new(url)),
            )?,
            master_secret: variable("AOMI_SERVER_SECRET")?.map(Secret::new),
            default_model: default_model.unwrap_or_default(),
            models,
            etherscan_key: secrets::named(task, "ETHERSCAN_API_KEY")?,
            apps: task.apps().clone(),
            chain_id: task.chain_id(&Session::default())?,
            max_turns: self.max_turns.into(),
            max_rate: self.max_rate,
        };
        serve::run(options, task.new_networks()?).map(|()| Report::new("", json!({})))
    }

    fn address(&self) -> Result<SocketAddr> {
        let address = self
            .listen
            .to_socket_addrs()
            .ok()
            .and_then(|mut addresses| addresses.next());
        address.ok_or_else(|| {
            Error::input(
                "--listen is not a host and a port",
                "Write it as in 127.0.0.1:8080.",
            )
        })
    }

    fn api_keys(&self, task: &Task) -> Result<Vec<Secret>> {
        let split = |text: &str| {
            text.split([',', '\n', '\r'])
                .map(str::trim)
                .filter(|key| !key.is_empty())
                .map(Secret::new)
                .collect::<Vec<_>>()
        };
        let mut keys = split(&variable("AOMI_SERVER_KEYS")?.unwrap_or_default());
        keys.extend(task.settings.api_key.iter().map(|key| key.secret.clone()));
        if let Some(path) = &self.keys_file {
            let (name, text) = read_path(path)?;
            let listed: Vec<Secret> = text
                .lines()
                .filter(|line| !line.trim_start().starts_with('#'))
                .flat_map(split)
                .collect();
            if listed.is_empty() {
                return Err(Error::input(
                    format!("{name} holds no key"),
                    "Write one on each line.",
                ));
            }
            keys.extend(listed);
        }
        Ok(keys)
    }
}
