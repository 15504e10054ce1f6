//! What every HTTP client here shares: no redirects, bounded replies, and errors without URLs.

use std::collections::HashMap;
use std::error::Error as _;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use reqwest::{Client, Response};

use super::endpoint::Endpoint;
use crate::types::{Code, Error, locked};

/// In bytes.
pub const MAX_REPLY: usize = 32 << 20;

/// One client for each server and timeout, so that connections and root certificates are reused.
/// Clones share the clients.
#[derive(Clone, Default)]
pub struct HttpClients(Arc<Mutex<HashMap<(String, Duration), Client>>>);

impl HttpClients {
    pub fn get(&self, endpoint: &Endpoint, timeout: Duration) -> Result<Client, TransportError> {
        let key = (endpoint.origin(), timeout);
        let mut clients = locked(&self.0);
        if let Some(client) = clients.get(&key) {
            return Ok(client.clone());
        }
        let client = new_client(endpoint, timeout);
        let client = client.map_err(|error| TransportError::new(endpoint, error))?;
        clients.insert(key, client.clone());
        Ok(client)
    }
}

/// A client that talks to this server alone: a redirect could carry the key elsewhere.
fn new_client(endpoint: &Endpoint, timeout: Duration) -> reqwest::Result<Client> {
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
    if !endpoint.uses_tls() {
        // Reading the system's root certificates costs more than the whole request.
        builder = builder.tls_certs_only([]);
    }
    if endpoint.is_loopback() {
        builder = builder.no_proxy();
    }
    builder.build()
}

/// Why a request got no whole reply. It holds no part of the URL that may be a key.
#[derive(Debug, thiserror::Error)]
#[error("{reason}")]
pub struct TransportError {
    reason: String,
    source: reqwest::Error,
}

impl TransportError {
    pub fn new(endpoint: &Endpoint, error: reqwest::Error) -> Self {
        let source = error.without_url();
        let reason = if source.is_timeout() {
            "it did not answer in time".to_owned()
        } else {
            endpoint.scrub(&root_cause(&source)).to_string()
        };
        Self { reason, source }
    }

    pub fn is_timeout(&self) -> bool {
        self.source.is_timeout()
    }

    pub fn is_connect(&self) -> bool {
        self.source.is_connect()
    }

    /// Whether the request is known not to have left this machine.
    pub fn was_never_sent(&self) -> bool {
        self.source.is_connect() || self.source.is_builder()
    }

    /// For a failure of `HttpClients::get`.
    pub fn into_setup_error(self) -> Error {
        Error::new(
            Code::Unreachable,
            format!("cannot set up HTTP: {self}"),
            "Check the system's certificates and proxy settings.",
        )
    }
}

impl Endpoint {
    /// Why a request to this server failed, without its URL.
    pub fn explain(&self, error: reqwest::Error) -> String {
        TransportError::new(self, error).reason
    }
}

fn root_cause(error: &reqwest::Error) -> String {
    let Some(mut root) = error.source() else {
        return error.to_string();
    };
    while let Some(source) = root.source() {
        root = source;
    }
    root.to_string()
}

pub enum BodyError {
    TooLarge,
    Broken(reqwest::Error),
}

impl BodyError {
    pub const TOO_LARGE: &str = "its reply is over the limit of 32 MiB";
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
