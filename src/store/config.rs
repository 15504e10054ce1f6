//! `config.toml`: the user's defaults, and their rows for the chain table.

use std::collections::BTreeMap;

use serde::Deserialize;
use serde::de::DeserializeOwned;
use toml_edit::{Array, DocumentMut, value};

use super::{Folder, Lock, Version};
use crate::chain::{Chain, Endpoint, ServiceRow, Tables};
use crate::types::Result;

const FILE: &str = "config.toml";
const KEYS: [&str; 13] = [
    "format_version",
    "backend_url",
    "default_app",
    "default_model",
    "default_chain",
    "rpc",
    "send",
    "api",
    "bundler",
    "paymaster",
    "chain",
    "token",
    "contract",
];

#[derive(Default, Deserialize)]
pub struct Config {
    /// `None` for the embedded agent.
    pub backend_url: Option<String>,
    pub default_app: Option<String>,
    pub default_model: Option<String>,
    #[serde(default, rename = "bundler")]
    pub bundlers: Vec<ServiceRow>,
    #[serde(default, rename = "paymaster")]
    pub paymasters: Vec<ServiceRow>,
    #[serde(default)]
    pub api: BTreeMap<String, Endpoint>,
    /// An id or a name.
    #[serde(skip)]
    pub default_chain: Option<String>,
    #[serde(skip)]
    pub tables: Tables,
}

#[derive(Deserialize)]
struct Head {
    #[serde(default)]
    format_version: Version,
}

pub enum Setting<'a> {
    Backend(Option<&'a Endpoint>),
    App(&'a str),
    Model(&'a str),
    Chain(u64),
    /// With no endpoints, the chain goes back to its own.
    Rpc(&'a Chain, &'a [Endpoint]),
    /// With no endpoints, transactions go to those for reading.
    Relays(&'a Chain, &'a [Endpoint]),
}

impl Config {
    pub fn load(folder: &Folder) -> Result<Self> {
        folder
            .read_text(FILE)?
            .map_or_else(|| Ok(Self::default()), |text| Self::parse(folder, &text))
    }

    /// Changes one setting, and keeps the user's comments and order.
    pub fn set(folder: &Folder, setting: &Setting<'_>) -> Result<()> {
        let _lock = Lock::brief(folder, "config")?;
        let text = folder.read_text(FILE)?.unwrap_or_default();
        Self::parse(folder, &text)?;
        let mut document: DocumentMut = text
            .parse()
            .map_err(|_| folder.damaged(FILE, "it cannot be edited"))?;
        document.entry("format_version").or_insert(value(1));
        match *setting {
            Setting::Backend(Some(endpoint)) => document["backend_url"] = value(endpoint.reveal()),
            Setting::Backend(None) => drop(document.remove("backend_url")),
            Setting::App(name) => document["default_app"] = value(name),
            Setting::Model(name) => document["default_model"] = value(name),
            Setting::Chain(id) => document["default_chain"] = value(id.to_string()),
            Setting::Rpc(chain, endpoints) | Setting::Relays(chain, endpoints) => {
                let name = if matches!(setting, Setting::Rpc(..)) {
                    "rpc"
                } else {
                    "send"
                };
                let table = document
                    .entry(name)
                    .or_insert(toml_edit::table())
                    .as_table_like_mut();
                let table =
                    table.ok_or_else(|| folder.damaged(FILE, format!("{name} is not a table")))?;
                let keys: Vec<String> = table
                    .iter()
                    .map(|(key, _)| key.to_owned())
                    .filter(|key| chain.answers_to(key))
                    .collect();
                keys.iter().for_each(|key| drop(table.remove(key)));
                if !endpoints.is_empty() {
                    table.insert(
                        &chain.id.to_string(),
                        value(endpoints.iter().map(Endpoint::reveal).collect::<Array>()),
                    );
                }
            }
        }
        folder.write_text(FILE, &document.to_string())
    }

    fn parse(folder: &Folder, text: &str) -> Result<Self> {
        parse::<Head>(folder, text)?
            .format_version
            .require_known(&folder.path(FILE))?;
        let table: toml::Table = parse(folder, text)?;
        // A mistyped `[rpc]` that was skipped would send traffic to a public endpoint.
        if let Some(key) = table.keys().find(|key| !KEYS.contains(&key.as_str())) {
            return Err(folder.damaged(FILE, format!("\"{key}\" is none of {}", KEYS.join(", "))));
        }
        let default_chain = table.get("default_chain").map(|value| match value {
            toml::Value::String(name) => Ok(name.clone()),
            toml::Value::Integer(id) => Ok(id.to_string()),
            _ => Err(folder.damaged(FILE, "default_chain must be a chain's id or name")),
        });
        Ok(Self {
            default_chain: default_chain.transpose()?,
            tables: parse(folder, text)?,
            ..parse(folder, text)?
        })
    }
}

/// Errors give the line's number and never its text, which may hold an API key.
fn parse<T: DeserializeOwned>(folder: &Folder, text: &str) -> Result<T> {
    toml::from_str(text).map_err(|error| {
        let start = error.span().map_or(0, |span| span.start);
        let line = text
            .bytes()
            .take(start)
            .filter(|byte| *byte == b'\n')
            .count()
            + 1;
        folder.damaged(FILE, format!("line {line}: {}", error.message()))
    })
}
