//! One request to a web API, as data.

use std::time::Duration;

use reqwest::Method;
use serde_json::Value;

use crate::types::Secret;

/// It is retried, so it must be harmless to repeat.
#[derive(Clone, Default)]
pub struct ApiRequest<'a> {
    pub method: Method,
    /// Each stays one segment, whatever it holds.
    pub path: Vec<String>,
    pub query: Vec<(String, String)>,
    pub headers: Vec<(&'a str, &'a str)>,
    pub body: Option<Value>,
    pub key: Option<(&'a Secret, KeyPlace<'a>)>,
    /// For how long this process may reuse the reply.
    pub keep: Duration,
    /// Whether the provider acts on it, so that an error must say if it can have been delivered.
    pub changes_state: bool,
}

#[derive(Clone, Copy)]
pub enum KeyPlace<'a> {
    /// The header's name, and what goes before the key.
    Header(&'a str, &'a str),
    /// The parameter's name.
    Query(&'a str),
}

impl ApiRequest<'_> {
    pub fn get(path: &[&str], query: &[(&str, &str)]) -> Self {
        let mut request = Self {
            path: path.iter().map(ToString::to_string).collect(),
            ..Self::default()
        };
        for &(name, value) in query {
            request.query.push((name.to_owned(), value.to_owned()));
        }
        request
    }

    /// A request with a body that changes nothing, such as one for a quote.
    pub fn send(method: Method, path: &[&str], body: Value) -> Self {
        Self {
            method,
            body: Some(body),
            ..Self::get(path, &[])
        }
    }

    /// A request that the provider acts on, such as an order.
    pub fn submit(method: Method, path: &[&str], body: Value) -> Self {
        Self {
            changes_state: true,
            ..Self::send(method, path, body)
        }
    }

    pub(super) fn secret(&self) -> Option<&Secret> {
        self.key.map(|(key, _)| key)
    }
}
