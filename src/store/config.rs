//! `config.toml`: the user's defaults, and their rows for the chain table.

use std::collections::BTreeMap;

use serde::Deserialize;
use serde::de::DeserializeOwned;
use toml_edit::{Array, DocumentMut, table, value};

use super::disk::{Folder, Version};
use super::lock::Lock;
use crate::chain::{Chain, Endpoint, ServiceRow, Tables, check_row_keys};
use crate::protocols::registry;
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

/// The one key that a config of any version has.
#[derive(Deserialize)]
struct VersionedConfig {
    #[serde(default)]
    format_version: Version,
}

/// One change to the file.
#[derive(Clone, Copy)]
pub enum ConfigChange<'a> {
    /// `None` for the embedded agent.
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
    /// The file's text, which is empty where there is no file.
    pub fn read_text(folder: &Folder) -> Result<String> {
        Ok(folder.read_text(FILE)?.unwrap_or_default())
    }

    pub fn parse(folder: &Folder, text: &str) -> Result<Self> {
        let versioned: VersionedConfig = parse_toml(folder, text)?;
        versioned.format_version.require_known(&folder.path(FILE))?;

        let table: toml::Table = parse_toml(folder, text)?;
        // A mistyped `[rpc]` that was skipped would send traffic to a public endpoint.
        if let Some(key) = table.keys().find(|key| !KEYS.contains(&key.as_str())) {
            let reason = format!("\"{key}\" is none of {}", KEYS.join(", "));
            return Err(folder.damaged(FILE, reason));
        }
        let default_chain = match table.get("default_chain") {
            None => None,
            Some(toml::Value::String(name)) => Some(name.clone()),
            Some(toml::Value::Integer(id)) => Some(id.to_string()),
            Some(_) => {
                return Err(folder.damaged(FILE, "default_chain must be a chain's id or name"));
            }
        };
        let tables = parse_toml(folder, text)?;
        require_known_row_keys(folder, text)?;
        Ok(Self {
            default_chain,
            tables,
            ..parse_toml(folder, text)?
        })
    }

    /// Changes one setting, and keeps the user's comments and order.
    pub fn apply(folder: &Folder, change: ConfigChange<'_>) -> Result<()> {
        let _lock = Lock::brief(folder, "config")?;
        let text = Self::read_text(folder)?;
        // A file with a mistake is reported, and left as it is.
        Self::parse(folder, &text)?;
        let Ok(mut document) = text.parse::<DocumentMut>() else {
            return Err(folder.damaged(FILE, "it cannot be edited"));
        };
        document.entry("format_version").or_insert(value(1));
        match change {
            ConfigChange::Backend(Some(endpoint)) => {
                document["backend_url"] = value(endpoint.reveal());
            }
            ConfigChange::Backend(None) => {
                document.remove("backend_url");
            }
            ConfigChange::App(name) => document["default_app"] = value(name),
            ConfigChange::Model(name) => document["default_model"] = value(name),
            ConfigChange::Chain(id) => document["default_chain"] = value(id.to_string()),
            ConfigChange::Rpc(chain, endpoints) => {
                set_endpoints(folder, &mut document, "rpc", chain, endpoints)?;
            }
            ConfigChange::Relays(chain, endpoints) => {
                set_endpoints(folder, &mut document, "send", chain, endpoints)?;
            }
        }
        folder.write_text(FILE, &document.to_string())
    }
}

/// Which keys a `[[chain]]` or `[[contract]]` row may have depends on the protocols.
fn require_known_row_keys(folder: &Folder, text: &str) -> Result<()> {
    let protocols = registry().protocols();
    let deployments: Vec<_> = protocols
        .map(|protocol| protocol.info().deployments)
        .collect();
    check_row_keys(text, &deployments)
        .map_err(|bad| folder.damaged(FILE, format!("line {}: {}", bad.line, bad.reason)))
}

/// Replaces a chain's row in a table of endpoints, by whichever name the user wrote it.
fn set_endpoints(
    folder: &Folder,
    document: &mut DocumentMut,
    table_name: &str,
    chain: &Chain,
    endpoints: &[Endpoint],
) -> Result<()> {
    let item = document.entry(table_name).or_insert(table());
    let Some(rows) = item.as_table_like_mut() else {
        return Err(folder.damaged(FILE, format!("{table_name} is not a table")));
    };
    let keys: Vec<String> = rows.iter().map(|(key, _)| key.to_owned()).collect();
    for key in keys {
        if chain.answers_to(&key) {
            rows.remove(&key);
        }
    }
    if !endpoints.is_empty() {
        let urls: Array = endpoints.iter().map(Endpoint::reveal).collect();
        rows.insert(&chain.id.to_string(), value(urls));
    }
    Ok(())
}

/// Errors give the line's number and never its text, which may hold an API key.
fn parse_toml<T: DeserializeOwned>(folder: &Folder, text: &str) -> Result<T> {
    toml::from_str(text).map_err(|error| {
        let offset = error.span().map_or(0, |span| span.start);
        let bytes_before = text.bytes().take(offset);
        let line = bytes_before.filter(|byte| *byte == b'\n').count() + 1;
        folder.damaged(FILE, format!("line {line}: {}", error.message()))
    })
}
