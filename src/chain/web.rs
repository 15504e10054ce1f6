//! The one way to a provider's JSON API: pooled, bounded in time and size, retried, and never redirected.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use alloy::primitives::{U256, keccak256};
use reqwest::header::HeaderValue;
use reqwest::{Client, Method, StatusCode};
use serde_json::Value;

use super::{BodyError, Endpoint};
use crate::types::{
    Code, Error, Result, Secret, SecretSource, Timestamp, Untrusted, parse_uint, require_shallow,
};

const RETRIES: u32 = 3;
const FIRST_PAUSE: Duration = Duration::from_millis(200);
const LONGEST_PAUSE: Duration = Duration::from_secs(10);
const LONGEST_REQUEST: Duration = Duration::from_secs(15);
const MOST_CACHED: usize = 64;
/// In bytes. A larger reply is not kept.
const LARGEST_CACHED: usize = 1 << 20;
const MOST_PAGES: usize = 10;
/// Where providers put the words of an error.
const COMPLAINTS: [&str; 6] = [
    "/description",
    "/message",
    "/msg",
    "/error/message",
    "/error",
    "/reason",
];

#[derive(Clone)]
pub struct Api {
    /// Its key in the config's `[api]` table.
    pub(super) name: String,
    pub endpoint: Endpoint,
    pub client: Client,
    pub(super) timeout: Duration,
    pub(super) cache: Arc<Mutex<HashMap<String, (Instant, Value)>>>,
}

/// One request. It is retried, so it must be harmless to repeat.
#[derive(Clone, Default)]
pub struct Ask<'a> {
    pub method: Method,
    /// Each stays one segment, whatever it holds.
    pub path: Vec<String>,
    pub query: Vec<(String, String)>,
    pub headers: Vec<(&'a str, &'a str)>,
    pub body: Option<Value>,
    pub key: Option<(&'a Secret, KeyPlace<'a>)>,
    /// For how long this process may reuse the reply.
    pub keep: Duration,
}

#[derive(Clone, Copy)]
pub enum KeyPlace<'a> {
    /// Its name, and what goes before the key.
    Header(&'a str, &'a str),
    Query(&'a str),
}

impl Ask<'_> {
    pub fn get(path: &[&str], query: &[(&str, &str)]) -> Self {
        let query = query
            .iter()
            .map(|(name, value)| ((*name).to_owned(), (*value).to_owned()))
            .collect();
        Self {
            path: path.iter().map(ToString::to_string).collect(),
            query,
            ..Self::default()
        }
    }

    pub fn send(method: Method, path: &[&str], body: Value) -> Self {
        Self {
            method,
            body: Some(body),
            ..Self::get(path, &[])
        }
    }
}

/// A provider's "no": a status of 400 to 499, other than a rate limit.
pub struct Declined {
    pub status: StatusCode,
    pub body: Value,
    /// The status, and the provider's own words.
    pub cause: String,
}

impl Api {
    /// `None` for a 404.
    pub async fn get(&self, path: &[&str], query: &[(&str, &str)]) -> Result<Option<Value>> {
        match self.ask(&Ask::get(path, query)).await? {
            Err(declined) if declined.status == StatusCode::NOT_FOUND => Ok(None),
            reply => reply
                .map(Some)
                .map_err(|declined| self.unusable(&declined.cause)),
        }
    }

    pub async fn ask(&self, ask: &Ask<'_>) -> Result<Result<Value, Declined>> {
        // On a server, what one user's key fetched is not for another.
        let name = format!(
            "{:?} {:?} {:?}",
            ask.path,
            ask.query,
            ask.key.map(|(key, _)| keccak256(key.reveal()))
        );
        let cache = || self.cache.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some((_, reply)) = cache().get(&name).filter(|(at, _)| at.elapsed() < ask.keep) {
            return Ok(Ok(reply.clone()));
        }
        let reply = self.attempts(ask).await?;
        if let Some(reply) = reply
            .as_ref()
            .ok()
            .filter(|reply| !ask.keep.is_zero() && reply.to_string().len() <= LARGEST_CACHED)
        {
            let mut cache = cache();
            if cache.len() >= MOST_CACHED {
                cache.clear();
            }
            cache.insert(name, (Instant::now(), reply.clone()));
        }
        Ok(reply)
    }

    /// The pages of a list, until `has_enough` or their end. `next` gives the value of `parameter` that follows a page.
    pub async fn pages(
        &self,
        ask: &Ask<'_>,
        parameter: &str,
        next: impl Fn(&Value, usize) -> Option<String>,
        has_enough: impl Fn(&[Value]) -> bool,
    ) -> Result<Result<Vec<Value>, Declined>> {
        let mut ask = ask.clone();
        let mut pages = Vec::new();
        let mut seen = Vec::new();
        loop {
            let page = match self.ask(&ask).await? {
                Ok(page) => page,
                Err(declined) => return Ok(Err(declined)),
            };
            let cursor = next(&page, pages.len() + 1)
                .filter(|cursor| !cursor.is_empty() && !seen.contains(cursor));
            pages.push(page);
            let Some(cursor) = cursor.filter(|_| pages.len() < MOST_PAGES && !has_enough(&pages))
            else {
                return Ok(Ok(pages));
            };
            ask.query.retain(|(name, _)| name != parameter);
            ask.query.push((parameter.to_owned(), cursor.clone()));
            seen.push(cursor);
        }
    }

    /// The app's own key. No other secret can go to its host.
    pub fn key(&self, secrets: &dyn SecretSource) -> Result<Secret> {
        let name = format!("{}_API_KEY", self.name.to_uppercase());
        secrets.secret(&name)?.ok_or_else(|| {
            let hint = format!("Add it with `aomi secret add {name}`, or set the variable {name}.");
            Error::new(
                Code::NoSecret,
                format!("the app {} needs the secret {name}", self.name),
                hint,
            )
        })
    }

    /// A provider's "no", with its own words.
    pub fn refusal(&self, declined: &Declined) -> Error {
        let hint = match declined.status.as_u16() {
            401..=403 => format!(
                "If it takes a key, check {}_API_KEY and its plan.",
                self.name.to_uppercase()
            ),
            _ => "Check what you asked for against the provider's words.".into(),
        };
        Error::input(
            format!("the {} API turned that down: {}", self.name, declined.cause),
            hint,
        )
    }

    /// For a reply that lacks something that its provider documents.
    pub fn misshapen(&self, what: impl std::fmt::Display) -> Error {
        self.unusable(&format!("its reply has no valid {what}"))
    }

    async fn attempts(&self, ask: &Ask<'_>) -> Result<Result<Value, Declined>> {
        let broken = |error: reqwest::Error| self.unusable(&self.endpoint.explain(error));
        for failures in 0.. {
            let mut pause = FIRST_PAUSE * 2u32.pow(failures);
            let response = match self.request(ask)?.send().await {
                Err(error) if failures < RETRIES && !error.is_timeout() => {
                    tokio::time::sleep(pause).await;
                    continue;
                }
                response => response.map_err(broken)?,
            };
            let status = response.status();
            let asked = response.headers().get("retry-after");
            let asked = asked.and_then(|value| wait_in(value.to_str().ok()?));
            let is_passing = status.is_server_error() || status == StatusCode::TOO_MANY_REQUESTS;
            pause = pause.max(asked.unwrap_or_default());
            if is_passing && failures < RETRIES && pause <= LONGEST_PAUSE.min(self.timeout) {
                tokio::time::sleep(pause).await;
                continue;
            }
            let bytes = Endpoint::read_body(response)
                .await
                .map_err(|error| match error {
                    BodyError::TooLarge => self.unusable(BodyError::TOO_LARGE),
                    BodyError::Broken(error) => broken(error),
                })?;
            // Servers echo the key that they were called with.
            let mut text = String::from_utf8_lossy(&bytes).into_owned();
            ask.key
                .iter()
                .for_each(|(key, _)| text = text.replace(key.reveal(), "[hidden]"));
            let body = serde_json::from_str(if text.is_empty() { "null" } else { &text }).ok();
            let body = body.filter(|body| require_shallow(body, "").is_ok());
            if status.is_success() {
                return body
                    .map(Ok)
                    .ok_or_else(|| self.unusable("its reply is not JSON"));
            }
            if status.is_redirection() {
                return Err(self.unusable(&format!(
                    "it answered HTTP {status}, and a redirect is never followed"
                )));
            }
            let plain = Some(text.trim()).filter(|text| body.is_none() && !text.starts_with('<'));
            let body = body.unwrap_or_default();
            let words = COMPLAINTS
                .iter()
                .find_map(|place| body.pointer(place)?.as_str())
                .or(body.as_str())
                .or(plain);
            let mut cause = format!("it answered HTTP {status}");
            cause.extend(words.map(|words| format!(" (\"{}\")", self.quote(words, None))));
            cause.extend(
                asked
                    .filter(|_| is_passing)
                    .map(|wait| format!(", and asks to wait {} s", wait.as_secs())),
            );
            return if status.is_client_error() && !is_passing {
                Ok(Err(Declined {
                    status,
                    body,
                    cause,
                }))
            } else {
                Err(self.unusable(&cause))
            };
        }
        Err(self.unusable("it kept failing"))
    }

    fn request(&self, ask: &Ask<'_>) -> Result<reqwest::RequestBuilder> {
        let mut url = self.endpoint.url();
        if ask
            .path
            .iter()
            .any(|segment| ["", ".", ".."].contains(&segment.as_str()))
        {
            return Err(Error::input(
                "a value for the URL's path is empty, or is only dots",
                "Give a real one.",
            ));
        }
        url.path_segments_mut()
            .map_err(|()| self.unusable("its URL can have no path"))?
            .pop_if_empty()
            .extend(&ask.path);
        if !ask.query.is_empty() {
            url.query_pairs_mut().extend_pairs(&ask.query);
        }
        if let Some((key, KeyPlace::Query(name))) = ask.key {
            url.query_pairs_mut().append_pair(name, key.reveal());
        }
        let mut request = self
            .client
            .request(ask.method.clone(), url)
            .timeout(self.timeout.min(LONGEST_REQUEST));
        ask.key.iter().try_for_each(|_| self.require_private())?;
        if let Some((key, KeyPlace::Header(name, prefix))) = ask.key {
            let mut value =
                HeaderValue::try_from(format!("{prefix}{}", key.reveal())).map_err(|_| {
                    Error::input(
                        format!("the {} key is not one line of plain text", self.name),
                        "Add it again.",
                    )
                })?;
            value.set_sensitive(true);
            request = request.header(name, value);
        }
        let request = ask.headers.iter().fold(request, |request, (name, value)| {
            request.header(*name, *value)
        });
        Ok(match &ask.body {
            Some(body) => request
                .header("content-type", "application/json")
                .body(body.to_string()),
            None => request,
        })
    }

    /// A key goes only where nobody on the way can read it.
    pub fn require_private(&self) -> Result<()> {
        let cause = format!(
            "{} is plain HTTP, so anyone on the way could read the {} key",
            self.endpoint, self.name
        );
        if self.endpoint.is_private() {
            Ok(())
        } else {
            Err(Error::input(
                cause,
                "Nothing was sent. Use an https:// URL.",
            ))
        }
    }

    /// What the server said, without the key that it was called with.
    pub fn quote(&self, text: &str, key: Option<&Secret>) -> Untrusted {
        self.endpoint.scrub(&key.map_or_else(
            || text.to_owned(),
            |key| text.replace(key.reveal(), "[hidden]"),
        ))
    }

    pub fn unusable(&self, cause: &str) -> Error {
        Error::new(
            Code::Unreachable,
            format!(
                "cannot use the {} API at {}: {cause}",
                self.name, self.endpoint
            ),
            format!(
                "Try again later, or give another URL in AOMI_{}_API_URL.",
                self.name.to_uppercase()
            ),
        )
    }
}

/// A whole number, which providers write as a number, or as decimal or hex text.
pub fn number_in(value: &Value) -> Option<U256> {
    parse_uint(
        value
            .as_str()
            .or(value.as_number().map(|number| number.as_str()))?,
    )
}

/// `Retry-After` holds seconds, or a date.
fn wait_in(text: &str) -> Option<Duration> {
    let until = || {
        u64::try_from(
            jiff::fmt::rfc2822::DateTimeParser::new()
                .parse_timestamp(text)
                .ok()?
                .as_second(),
        )
        .ok()
    };
    let seconds = text
        .trim()
        .parse()
        .ok()
        .or_else(|| Some(until()?.saturating_sub(Timestamp::now().seconds())));
    seconds.map(Duration::from_secs)
}
