//! The one way to a provider's JSON API: pooled, bounded in time and size, retried, and never
//! redirected.

mod cache;
mod request;
mod transport;

use std::fmt::Display;
use std::time::Duration;

use alloy::primitives::U256;
use reqwest::{Client, StatusCode};
use serde_json::Value;

pub use request::{ApiRequest, KeyPlace};

use self::cache::ReplyCache;
use super::endpoint::Endpoint;
use super::error::ChainError;
use crate::types::{Code, Error, Result, Secret, SecretSource, Untrusted, parse_uint};

const MOST_PAGES: usize = 10;

#[derive(Clone)]
pub struct Api {
    /// Its key in the config's `[api]` table.
    name: String,
    pub endpoint: Endpoint,
    pub client: Client,
    timeout: Duration,
    cache: ReplyCache,
}

/// A provider's "no": a status of 400 to 499, other than a rate limit.
pub struct Declined {
    pub status: StatusCode,
    pub body: Value,
    /// The status, and the provider's own words.
    pub cause: String,
}

impl Api {
    pub(super) fn new(name: &str, endpoint: Endpoint, client: Client, timeout: Duration) -> Self {
        Self {
            name: name.to_owned(),
            endpoint,
            client,
            timeout,
            cache: ReplyCache::default(),
        }
    }

    /// `None` for a 404.
    pub async fn get(&self, path: &[&str], query: &[(&str, &str)]) -> Result<Option<Value>> {
        match self.ask(&ApiRequest::get(path, query)).await? {
            Ok(body) => Ok(Some(body)),
            Err(declined) if declined.status == StatusCode::NOT_FOUND => Ok(None),
            Err(declined) => Err(self.unusable(&declined.cause)),
        }
    }

    /// The inner error is the provider's own answer.
    pub async fn ask(&self, request: &ApiRequest<'_>) -> Result<Result<Value, Declined>> {
        if let Some(body) = self.cache.get(request) {
            tracing::trace!(api = self.name, "using a cached reply");
            return Ok(Ok(body));
        }
        let reply = self.fetch(request).await?;
        if let Ok(body) = &reply {
            self.cache.put(request, body);
        }
        Ok(reply)
    }

    /// The pages of a list, until `has_enough` or their end. `next_cursor` is given a page and how
    /// many there are so far, and gives the value of `parameter` for the page after it.
    pub async fn pages(
        &self,
        request: &ApiRequest<'_>,
        parameter: &str,
        next_cursor: impl Fn(&Value, usize) -> Option<String>,
        has_enough: impl Fn(&[Value]) -> bool,
    ) -> Result<Result<Vec<Value>, Declined>> {
        let mut request = request.clone();
        let mut pages = Vec::new();
        let mut used_cursors = Vec::new();
        loop {
            let page = match self.ask(&request).await? {
                Ok(page) => page,
                Err(declined) => return Ok(Err(declined)),
            };
            let cursor = next_cursor(&page, pages.len() + 1).unwrap_or_default();
            pages.push(page);
            let is_last = cursor.is_empty() || used_cursors.contains(&cursor);
            if is_last || pages.len() >= MOST_PAGES || has_enough(&pages) {
                return Ok(Ok(pages));
            }
            request.query.retain(|(name, _)| name != parameter);
            request.query.push((parameter.to_owned(), cursor.clone()));
            used_cursors.push(cursor);
        }
    }

    /// The app's own key. No other secret can go to its host.
    pub fn key(&self, secrets: &dyn SecretSource) -> Result<Secret> {
        let secret_name = self.key_name();
        match secrets.secret(&secret_name)? {
            Some(key) => Ok(key),
            None => Err(Error::from(ChainError::NoApiKey {
                app: self.name.clone(),
                secret_name,
            })),
        }
    }

    fn key_name(&self) -> String {
        format!("{}_API_KEY", self.name.to_uppercase())
    }

    /// A key goes only where nobody on the way can read it.
    pub fn require_private(&self) -> Result<()> {
        if self.endpoint.is_private() {
            return Ok(());
        }
        let Self { name, endpoint, .. } = self;
        Err(Error::input(
            format!("{endpoint} is plain HTTP, so anyone on the way could read the {name} key"),
            "Nothing was sent. Use an https:// URL.",
        ))
    }

    /// What the server said, without the key that it was called with.
    pub fn quote(&self, text: &str, key: Option<&Secret>) -> Untrusted {
        self.endpoint.scrub(&without_key(text, key))
    }

    /// A provider's "no", with its own words.
    pub fn refusal(&self, declined: &Declined) -> Error {
        let advice = match declined.status.as_u16() {
            401..=403 => format!("If it takes a key, check {} and its plan.", self.key_name()),
            _ => "Check what you asked for against the provider's words.".into(),
        };
        let message = format!("the {} API turned that down: {}", self.name, declined.cause);
        Error::input(message, advice)
    }

    /// For a reply that lacks something that its provider documents.
    pub fn misshapen(&self, what: impl Display) -> Error {
        self.unusable(&format!("its reply has no valid {what}"))
    }

    pub fn unusable(&self, cause: &str) -> Error {
        let Self { name, endpoint, .. } = self;
        let variable = format!("AOMI_{}_API_URL", name.to_uppercase());
        Error::new(
            Code::Unreachable,
            format!("cannot use the {name} API at {endpoint}: {cause}"),
            format!("Try again later, or give another URL in {variable}."),
        )
    }
}

/// Servers echo the key that they were called with.
fn without_key(text: &str, key: Option<&Secret>) -> String {
    match key {
        Some(key) => text.replace(key.reveal(), "[hidden]"),
        None => text.to_owned(),
    }
}

/// A whole number, which providers write as a number, or as decimal or hex text.
pub fn number_in(value: &Value) -> Option<U256> {
    match value {
        Value::String(text) => parse_uint(text),
        Value::Number(number) => parse_uint(number.as_str()),
        _ => None,
    }
}
