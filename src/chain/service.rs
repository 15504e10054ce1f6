//! A JSON-RPC server beside the node: a bundler or a paymaster.

use std::collections::BTreeMap;
use std::slice;
use std::time::Duration;

use reqwest::header::{HeaderMap, HeaderName, HeaderValue};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Deserializer};
use serde_json::{Map, Value};

use super::rpc::{Message, RpcClient, RpcError};
use super::{Endpoint, HttpClients, ServerRole};
use crate::types::Result;

/// A `[[bundler]]` or `[[paymaster]]` row of the config.
#[derive(Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct ServiceRow {
    /// Every chain if `None`.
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
    let table = BTreeMap::deserialize(deserializer).ok();
    table.and_then(header_map).ok_or_else(|| {
        let reason = "headers must be a table of HTTP names, each with one line of text";
        serde::de::Error::custom(reason)
    })
}

fn header_map(table: BTreeMap<String, String>) -> Option<HeaderMap> {
    let mut headers = HeaderMap::new();
    for (name, value) in table {
        let name = HeaderName::try_from(name).ok()?;
        let value = HeaderValue::try_from(value).ok()?;
        headers.append(name, value);
    }
    Some(headers)
}

pub struct Service {
    pub endpoint: Endpoint,
    rpc: RpcClient,
}

impl Service {
    /// It must say that it is on `chain_id` before anything else is asked of it.
    pub fn bundler(row: &ServiceRow, chain_id: u64, timeout: Duration) -> Self {
        Self::new(row, ServerRole::Bundler, Some(chain_id), timeout)
    }

    pub fn paymaster(row: &ServiceRow, timeout: Duration) -> Self {
        Self::new(row, ServerRole::Paymaster, None, timeout)
    }

    fn new(row: &ServiceRow, role: ServerRole, chain_id: Option<u64>, timeout: Duration) -> Self {
        let endpoints = slice::from_ref(&row.url);
        let rpc = RpcClient::new(endpoints, chain_id, timeout, &HttpClients::default());
        Self {
            endpoint: row.url.clone(),
            rpc: rpc.with_role(role, &row.headers),
        }
    }

    /// Calls a method that changes nothing. The inner error is the server's own answer.
    pub async fn ask<T: DeserializeOwned>(
        &self,
        method: &'static str,
        params: Value,
    ) -> Result<Result<T, RpcError>> {
        match self.rpc.call(Message::refusable(method, params)).await? {
            Ok(result) => self.rpc.parse(method, result).map(Ok),
            Err(refusal) => Ok(Err(refusal)),
        }
    }

    /// Sends something signed. The inner error is the server's own answer, and the outer one's
    /// `delivery` says whether the server can have received it.
    pub async fn submit(
        &self,
        method: &'static str,
        params: Value,
    ) -> Result<Result<Value, RpcError>> {
        self.rpc.submit(method, params).await
    }
}
