//! A JSON-RPC server beside the node: a bundler or a paymaster.

use std::collections::BTreeMap;
use std::time::Duration;

use reqwest::header::{HeaderMap, HeaderName, HeaderValue};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Deserializer};
use serde_json::{Map, Value};

use super::Endpoint;
use super::rpc::{Message, Rejection, Role, Rpc};
use crate::types::Result;

/// A `[[bundler]]` or `[[paymaster]]` row of the config.
#[derive(Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct ServiceRow {
    /// Every chain where `None`.
    pub chain: Option<u64>,
    pub url: Endpoint,
    #[serde(default, deserialize_with = "headers")]
    headers: HeaderMap,
    /// What ERC-7677 passes on to a paymaster.
    #[serde(default)]
    pub context: Map<String, Value>,
}

impl From<Endpoint> for ServiceRow {
    fn from(url: Endpoint) -> Self {
        Self {
            chain: None,
            url,
            headers: HeaderMap::new(),
            context: Map::new(),
        }
    }
}

/// An error never repeats a header, which may be a key.
fn headers<'de, D: Deserializer<'de>>(deserializer: D) -> Result<HeaderMap, D::Error> {
    let invalid = || {
        serde::de::Error::custom(
            "headers must be a table of HTTP names, each with one line of text",
        )
    };
    let header = |(name, value): (String, String)| {
        Some((
            HeaderName::try_from(name).ok()?,
            HeaderValue::try_from(value).ok()?,
        ))
    };
    let table = BTreeMap::<String, String>::deserialize(deserializer).map_err(|_| invalid())?;
    table
        .into_iter()
        .map(header)
        .collect::<Option<_>>()
        .ok_or_else(invalid)
}

pub struct Service {
    pub endpoint: Endpoint,
    rpc: Rpc,
}

impl Service {
    /// It must say that it is on `chain_id` before anything else is asked of it.
    pub fn bundler(row: &ServiceRow, chain_id: u64, timeout: Duration) -> Self {
        Self::new(row, Role::BUNDLER, Some(chain_id), timeout)
    }

    pub fn paymaster(row: &ServiceRow, timeout: Duration) -> Self {
        Self::new(row, Role::PAYMASTER, None, timeout)
    }

    fn new(row: &ServiceRow, role: Role, chain_id: Option<u64>, timeout: Duration) -> Self {
        let rpc = Rpc::new(std::slice::from_ref(&row.url), chain_id, timeout)
            .serving(role, row.headers.clone());
        Self {
            endpoint: row.url.clone(),
            rpc,
        }
    }

    /// The inner error is the server's own answer.
    pub async fn ask<T: DeserializeOwned>(
        &self,
        method: &'static str,
        params: Value,
    ) -> Result<Result<T, Rejection>> {
        match self.rpc.one(Message::refusable(method, params)).await? {
            Ok(result) => serde_json::from_value(result)
                .map(Ok)
                .map_err(|_| self.rpc.nonsense(method)),
            Err(rejection) => Ok(Err(rejection)),
        }
    }
}
