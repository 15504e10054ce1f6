//! A server's URL. It may hold an API key, so it is only ever shown masked.

use std::fmt;
use std::net::IpAddr;
use std::str::FromStr;
use std::time::Duration;

use reqwest::{Client, Response, Url};
use serde::Deserialize;

use crate::types::{Error, Result, Untrusted};

pub const MAX_REPLY: usize = 32 << 20;

pub enum BodyError {
    TooLarge,
    Broken(reqwest::Error),
}

impl BodyError {
    pub const TOO_LARGE: &str = "its reply is over the limit of 32 MiB";
}

#[derive(Clone, PartialEq, Eq, Deserialize)]
#[serde(try_from = "String")]
pub struct Endpoint(Url);

impl Endpoint {
    pub fn url(&self) -> Url {
        self.0.clone()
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
        if self.0.path() == "/" && self.0.query().is_none() {
            self.0.as_str().trim_end_matches('/')
        } else {
            self.0.as_str()
        }
    }

    /// Whether nobody on the way can read what is sent.
    pub fn is_private(&self) -> bool {
        self.0.scheme() == "https" || self.is_loopback()
    }

    pub fn is_under(&self, domain: &str) -> bool {
        self.0
            .domain()
            .and_then(|host| host.strip_suffix(domain))
            .is_some_and(|rest| rest.ends_with('.'))
    }

    /// Why a request failed, without its URL.
    pub fn explain(&self, error: reqwest::Error) -> String {
        if error.is_timeout() {
            return "it did not answer in time".into();
        }
        let error = error.without_url();
        let root = std::iter::successors(Some(&error as &dyn std::error::Error), |error| {
            error.source()
        })
        .last();
        self.scrub(&root.map(ToString::to_string).unwrap_or_default())
            .to_string()
    }

    pub async fn read_body(mut response: Response) -> Result<Vec<u8>, BodyError> {
        let mut bytes = Vec::new();
        while let Some(piece) = response.chunk().await.map_err(BodyError::Broken)? {
            if bytes.len() + piece.len() > MAX_REPLY {
                return Err(BodyError::TooLarge);
            }
            bytes.extend_from_slice(&piece);
        }
        Ok(bytes)
    }

    pub fn is_loopback(&self) -> bool {
        let host = self.0.host_str().unwrap_or_default();
        host == "localhost"
            || host
                .trim_matches(['[', ']'])
                .parse()
                .is_ok_and(|ip: IpAddr| ip.is_loopback())
    }

    /// A client that talks to this server alone: a redirect could carry the key elsewhere.
    pub fn client(&self, timeout: Duration) -> reqwest::Result<Client> {
        // Fails only when a provider is installed already.
        #[expect(
            deprecated,
            reason = "ring has no post-quantum key exchange; aws-lc costs minutes of C to build"
        )]
        let _ = rustls::crypto::ring::default_provider().install_default();
        let mut builder = Client::builder()
            .user_agent(concat!("aomi/", env!("CARGO_PKG_VERSION")))
            .redirect(reqwest::redirect::Policy::none())
            .timeout(timeout);
        if self.0.scheme() == "http" {
            // Reading the system's root certificates costs more than the whole request.
            builder = builder.tls_certs_only([]);
        }
        if self.is_loopback() {
            builder = builder.no_proxy();
        }
        builder.build()
    }

    /// What a server said, fit to show: servers echo the key that they were called with.
    pub(super) fn scrub(&self, text: &str) -> Untrusted {
        let path = self.0.path().split('/');
        let query = self.0.query().unwrap_or_default().split(['&', '=']);
        let secrets = path
            .chain(query)
            .chain([self.0.username()])
            .chain(self.0.password());
        let scrubbed = secrets
            .filter(|part| part.len() > 5)
            .fold(text.to_owned(), |text, part| text.replace(part, "…"));
        Untrusted::excerpt(&scrubbed, 200)
    }
}

impl FromStr for Endpoint {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let url = Url::parse(text.trim())
            .ok()
            .filter(|url| matches!(url.scheme(), "http" | "https") && url.has_host());
        url.map(Self).ok_or_else(|| {
            Error::input(
                "the endpoint is not an http:// or https:// URL",
                "Write it in full, as in http://127.0.0.1:8545.",
            )
        })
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
        f.write_str(&self.0.origin().ascii_serialization())?;
        if self.0.path() != "/" || self.0.query().is_some() {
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
