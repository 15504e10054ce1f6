//! HTTP to a backend: bounded, never redirected, and retried only where that is harmless.

use std::sync::{Mutex, PoisonError};
use std::time::Duration;

use reqwest::header::HeaderValue;
use reqwest::{Client, Method, Response, StatusCode};
use serde_json::Value;
use uuid::Uuid;

use crate::chain::{BodyError, Endpoint, HttpClients, TransportError, read_body};
use crate::types::{Code, Delivery, Error, Result, Secret, SecretMark, Untrusted};

const RETRIES: u32 = 3;
const FIRST_PAUSE: Duration = Duration::from_millis(200);
/// Servers and proxies take no longer URL, and a message travels in one.
const MAX_URL: usize = 65_000;

const TOO_LONG: &str = "the message does not fit the limit of 65,000 bytes of a URL";

pub struct Route<'a> {
    pub method: Method,
    /// The segments after `/api`.
    pub path: &'a [&'a str],
    pub query: Vec<(&'a str, String)>,
    pub body: Option<Value>,
}

impl<'a> Route<'a> {
    pub fn new(method: Method, path: &'a [&'a str]) -> Self {
        Self {
            method,
            path,
            query: Vec::new(),
            body: None,
        }
    }

    pub fn with(mut self, name: &'a str, value: Option<impl ToString>) -> Self {
        self.query
            .extend(value.map(|value| (name, value.to_string())));
        self
    }

    pub fn carrying(self, body: Value) -> Self {
        Self {
            body: Some(body),
            ..self
        }
    }

    fn takes_api_key(&self) -> bool {
        matches!(
            self.path,
            ["chat"] | ["control", "apps" | "models" | "model"]
        )
    }
}

struct Fault {
    cause: String,
    status: Option<StatusCode>,
    is_passing: bool,
    /// Whether the backend may have acted on the request.
    may_have_arrived: bool,
}

/// One session's line to its backend.
pub struct Backend {
    pub endpoint: Endpoint,
    pub client_id: Uuid,
    pub timeout: Duration,
    session_id: Uuid,
    api_key: Option<Secret>,
    http: Client,
    /// All that was sent in confidence. Servers echo such things.
    confided: Mutex<Vec<Secret>>,
    /// What earlier commands sent in confidence.
    pub marks: Vec<SecretMark>,
}

impl Backend {
    pub fn new(
        endpoint: Endpoint,
        session_id: Uuid,
        client_id: Uuid,
        api_key: Option<Secret>,
        timeout: Duration,
    ) -> Result<Self> {
        let http = HttpClients::default().get(&endpoint, timeout);
        let http = http.map_err(TransportError::into_setup_error)?;
        let backend = Self {
            endpoint,
            client_id,
            timeout,
            session_id,
            api_key: api_key.clone(),
            http,
            confided: Mutex::default(),
            marks: Vec::new(),
        };
        api_key.iter().try_for_each(|key| backend.confide(key))?;
        Ok(backend)
    }

    /// Every secret passes here before it is sent.
    pub fn confide(&self, secret: &Secret) -> Result<()> {
        if !self.endpoint.is_private() {
            let cause = format!(
                "{} is plain HTTP, so anyone on the way could read a key or a secret",
                self.endpoint
            );
            return Err(Error::input(
                cause,
                "Nothing was sent. Use the backend's https:// URL.",
            ));
        }
        self.confided
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .push(secret.clone());
        Ok(())
    }

    /// The backend's words, without anything that was confided to it.
    pub fn scrub(&self, text: &str) -> String {
        let confided = self.confided.lock().unwrap_or_else(PoisonError::into_inner);
        // A shorter one would match ordinary words.
        let secrets = confided
            .iter()
            .map(Secret::reveal)
            .filter(|secret| secret.len() >= 4);
        let marked = self
            .marks
            .iter()
            .filter_map(|mark| mark.find(text, self.session_id.as_bytes()));
        secrets.chain(marked).fold(text.to_owned(), |text, secret| {
            text.replace(secret, "[hidden]")
        })
    }

    pub fn quote(&self, text: &str, limit: usize) -> Untrusted {
        Untrusted::excerpt(&self.scrub(text), limit)
    }

    pub async fn call(&self, route: Route<'_>) -> Result<Value> {
        self.attempts(&route)
            .await
            .map_err(|fault| self.error(&route, fault))
    }

    /// `None` for a 404.
    pub async fn call_if_served(&self, route: Route<'_>) -> Result<Option<Value>> {
        match self.attempts(&route).await {
            Err(Fault {
                status: Some(StatusCode::NOT_FOUND),
                ..
            }) => Ok(None),
            other => other.map(Some).map_err(|fault| self.error(&route, fault)),
        }
    }

    /// A reply that has begun, for reading as a stream.
    pub async fn open(&self, route: Route<'_>) -> Option<Response> {
        self.send(&route, false)
            .await
            .ok()
            .filter(|response| response.status().is_success())
    }

    /// Only a GET is repeated. Anything else may have taken effect before its reply was lost.
    async fn attempts(&self, route: &Route<'_>) -> Result<Value, Fault> {
        let mut failures = 0;
        loop {
            match self.attempt(route).await {
                Err(fault)
                    if fault.is_passing && route.method == Method::GET && failures < RETRIES =>
                {
                    tokio::time::sleep(FIRST_PAUSE * 2u32.pow(failures)).await;
                    failures += 1;
                }
                outcome => return outcome,
            }
        }
    }

    async fn attempt(&self, route: &Route<'_>) -> Result<Value, Fault> {
        let mut response = self.send(route, route.takes_api_key()).await?;
        // A server may want to know whose secrets these are before it has seen a chat.
        if response.status() == StatusCode::UNAUTHORIZED
            && self.api_key.is_some()
            && !route.takes_api_key()
        {
            response = self.send(route, true).await?;
        }
        let status = response.status();
        let fault = |cause: String, is_passing: bool| Fault {
            cause,
            status: Some(status),
            is_passing,
            may_have_arrived: !status.is_client_error(),
        };
        let body = read_body(response).await;
        if !status.is_success() {
            let json: Value = body
                .ok()
                .and_then(|body| serde_json::from_slice(&body).ok())
                .unwrap_or_default();
            let words = json["error"]
                .as_str()
                .or(json["message"].as_str())
                .map(|text| format!(" (\"{}\")", self.quote(text, 200)));
            let is_passing = status.is_server_error() || status == StatusCode::TOO_MANY_REQUESTS;
            return Err(fault(
                format!("it answered HTTP {status}{}", words.unwrap_or_default()),
                is_passing,
            ));
        }
        let body = body.map_err(|error| match error {
            BodyError::TooLarge => fault(BodyError::TOO_LARGE.into(), false),
            BodyError::Broken(error) if error.is_timeout() => {
                fault("it did not answer in time".into(), false)
            }
            BodyError::Broken(_) => fault("its reply broke off".into(), true),
        })?;
        serde_json::from_slice(if body.is_empty() { b"null" } else { &body }).map_err(|error| {
            match body.trim_ascii_start().first() {
                Some(b'<') => fault("it answered with HTML, not JSON".into(), false),
                _ if error.is_eof() => fault("its reply broke off".into(), true),
                _ => fault("its reply is not JSON".into(), false),
            }
        })
    }

    async fn send(&self, route: &Route<'_>, with_key: bool) -> Result<Response, Fault> {
        let unsent = |cause: &str| Fault {
            cause: cause.into(),
            status: None,
            is_passing: false,
            may_have_arrived: false,
        };
        let mut url = self.endpoint.url();
        url.path_segments_mut()
            .map_err(|()| unsent("its URL can have no path"))?
            .pop_if_empty()
            .push("api")
            .extend(route.path);
        if !route.query.is_empty() {
            url.query_pairs_mut().extend_pairs(&route.query);
        }
        if url.as_str().len() > MAX_URL {
            return Err(unsent(TOO_LONG));
        }
        let mut request = self.http.request(route.method.clone(), url);
        if route.path.first() != Some(&"secrets") {
            request = request.header("X-Session-Id", self.session_id.to_string());
        }
        if let Some(key) = self.api_key.as_ref().filter(|_| with_key) {
            let mut value = HeaderValue::from_str(key.reveal())
                .map_err(|_| unsent("the API key holds a character that no header can"))?;
            value.set_sensitive(true);
            request = request.header("X-API-Key", value);
        }
        if let Some(body) = &route.body {
            request = request
                .header("content-type", "application/json")
                .body(body.to_string());
        }
        request.send().await.map_err(|error| {
            let is_passing = !error.is_connect() && !error.is_timeout();
            let may_have_arrived = !error.is_connect();
            Fault {
                cause: TransportError::new(&self.endpoint, error).to_string(),
                status: None,
                is_passing,
                may_have_arrived,
            }
        })
    }

    fn error(&self, route: &Route<'_>, fault: Fault) -> Error {
        if fault.cause == TOO_LONG {
            return Error::input(TOO_LONG, "Nothing was sent. Give a shorter one.");
        }
        let is_chat = route.path == ["chat"];
        let (cause, hint) = match fault.status.map(|status| status.as_u16()) {
            Some(404) if is_chat && fault.cause.contains("no such session") => (
                fault.cause,
                "The session was begun under another API key. Go on with --new-session.",
            ),
            Some(404) if is_chat => (
                format!(
                    "{}, so that URL does not speak backend protocol 0.1",
                    fault.cause
                ),
                "Check the URL. `aomi config set-backend embedded` returns to the built-in agent.",
            ),
            Some(400 | 413) if is_chat => (
                fault.cause,
                "Nothing was queued. Put the message right, and send it again.",
            ),
            Some(401 | 403) => (
                fault.cause,
                "Give this backend's key with --api-key or AOMI_API_KEY.",
            ),
            Some(409) => (
                fault.cause,
                "Nothing was sent on. Wait for the running turn, then try again.",
            ),
            Some(429) => (
                fault.cause,
                "It limits the rate of requests. Wait a while, then try again.",
            ),
            Some(300..=399) => (
                fault.cause,
                "Redirects are not followed, since they could carry a key elsewhere. Give the final URL.",
            ),
            _ if is_chat && fault.may_have_arrived => {
                return self
                    .unusable(&fault.cause, MAY_HAVE_ARRIVED)
                    .with_delivery(Delivery::Unknown);
            }
            _ => (
                fault.cause,
                "Check that the backend is running and that its URL is right.",
            ),
        };
        self.unusable(&cause, hint)
    }

    pub fn unusable(&self, cause: &str, hint: &str) -> Error {
        Error::new(
            Code::Unreachable,
            format!("cannot use the backend at {}: {cause}", self.endpoint),
            hint,
        )
    }
}

pub const MAY_HAVE_ARRIVED: &str = "The message was sent once and may have arrived. Before you send it again, see what it queued with `aomi tx list`.";
