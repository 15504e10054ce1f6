//! A server's URL. It may hold an API key, so it is only ever shown masked.

use std::fmt;
use std::net::IpAddr;
use std::str::FromStr;

use reqwest::Url;
use serde::Deserialize;

use crate::types::{Error, Result, Untrusted};

/// A shorter part of a URL or a header would match ordinary words.
const SHORTEST_SECRET: usize = 6;

#[derive(Clone, PartialEq, Eq, Deserialize)]
#[serde(try_from = "String")]
pub struct Endpoint(Url);

impl Endpoint {
    pub fn url(&self) -> Url {
        self.0.clone()
    }

    /// The scheme, the host and the port.
    pub fn origin(&self) -> String {
        self.0.origin().ascii_serialization()
    }

    /// The same path on another server.
    pub fn at(&self, origin: &Self) -> Self {
        let mut url = origin.url();
        url.set_path(self.0.path());
        url.set_query(self.0.query());
        Self(url)
    }

    /// The whole URL, only for storing it.
    pub fn reveal(&self) -> &str {
        if self.has_path_or_query() {
            self.0.as_str()
        } else {
            self.0.as_str().trim_end_matches('/')
        }
    }

    fn has_path_or_query(&self) -> bool {
        self.0.path() != "/" || self.0.query().is_some()
    }

    pub(super) fn uses_tls(&self) -> bool {
        self.0.scheme() == "https"
    }

    /// Whether nobody on the way can read what is sent.
    pub fn is_private(&self) -> bool {
        self.uses_tls() || self.is_loopback()
    }

    /// Whether its host is a subdomain of `domain`.
    pub fn is_under(&self, domain: &str) -> bool {
        let host = self.0.domain().unwrap_or_default();
        host.ends_with(&format!(".{domain}"))
    }

    pub fn is_loopback(&self) -> bool {
        let host = self.0.host_str().unwrap_or_default();
        match host.trim_matches(['[', ']']).parse::<IpAddr>() {
            Ok(ip) => ip.is_loopback(),
            Err(_) => host == "localhost",
        }
    }

    /// What a server said, fit to show: servers echo the key that they were called with.
    pub(super) fn scrub(&self, text: &str) -> Untrusted {
        let mut parts: Vec<&str> = self.0.path().split('/').collect();
        parts.extend(self.0.query().unwrap_or_default().split(['&', '=']));
        parts.push(self.0.username());
        parts.push(self.0.password().unwrap_or_default());
        Untrusted::excerpt(&without_secrets(text, parts), 200)
    }
}

/// `text`, without each of `candidates` that is long enough to be a secret.
pub(super) fn without_secrets<'a>(
    text: &str,
    candidates: impl IntoIterator<Item = &'a str>,
) -> String {
    let mut text = text.to_owned();
    for candidate in candidates {
        if candidate.len() >= SHORTEST_SECRET {
            text = text.replace(candidate, "…");
        }
    }
    text
}

impl FromStr for Endpoint {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        match Url::parse(text.trim()) {
            Ok(url) if matches!(url.scheme(), "http" | "https") && url.has_host() => Ok(Self(url)),
            _ => Err(Error::input(
                "the endpoint is not an http:// or https:// URL",
                "Write it in full, as in http://127.0.0.1:8545.",
            )),
        }
    }
}

impl TryFrom<String> for Endpoint {
    type Error = Error;

    fn try_from(text: String) -> Result<Self> {
        text.parse()
    }
}

impl fmt::Display for Endpoint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.origin())?;
        if self.has_path_or_query() {
            f.write_str("/…")?;
        }
        Ok(())
    }
}

impl fmt::Debug for Endpoint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_part_that_can_hold_a_key_is_shown() {
        let endpoint: Endpoint = "https://user:hunter22@node.example/v2/pathkey?apikey=querykey"
            .parse()
            .unwrap();
        assert_eq!(
            format!("{endpoint} {endpoint:?}"),
            "https://node.example/… https://node.example/…"
        );
        assert_eq!(
            endpoint
                .scrub("bad pathkey, querykey or hunter22")
                .to_string(),
            "bad …, … or …"
        );
    }
}
