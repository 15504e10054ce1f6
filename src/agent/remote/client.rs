//! HTTP to a backend: bounded, never redirected, and retried only where that is harmless.

use std::sync::Mutex;
use std::time::Duration;

use reqwest::header::HeaderValue;
use reqwest::{Client, Response, StatusCode, Url};
use serde_json::Value;
use uuid::Uuid;

use super::error::{BackendError, RequestFailure, turn_unanswered};
use super::request::BackendRequest;
use crate::chain::{BodyError, Endpoint, HttpClients, TransportError, read_body};
use crate::logging::RequestLog;
use crate::types::{Code, Delivery, Error, Result, Secret, SecretMark, Untrusted, locked};

const RETRIES: u32 = 3;
const FIRST_PAUSE: Duration = Duration::from_millis(200);
/// Servers and proxies take no longer URL, and a message travels in one.
const MAX_URL: usize = 65_000;
/// A shorter secret would match ordinary words, so it is not hidden.
const SHORTEST_SECRET: usize = 4;

/// One session's connection to its backend.
pub struct Backend {
    pub endpoint: Endpoint,
    pub client_id: Uuid,
    pub timeout: Duration,
    /// Marks of the secrets that earlier commands sent.
    pub marks: Vec<SecretMark>,
    session_id: Uuid,
    api_key: Option<Secret>,
    http: Client,
    /// The secrets that this command has sent. Servers echo such things.
    sent_secrets: Mutex<Vec<Secret>>,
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
            marks: Vec::new(),
            session_id,
            api_key,
            http,
            sent_secrets: Mutex::default(),
        };
        if let Some(key) = &backend.api_key {
            backend.confide(key)?;
        }
        Ok(backend)
    }

    /// Every secret passes here before it is sent. It is refused over plain HTTP, and is hidden in
    /// whatever the backend says afterwards.
    pub fn confide(&self, secret: &Secret) -> Result<()> {
        let endpoint = &self.endpoint;
        if !endpoint.is_private() {
            return Err(Error::input(
                format!(
                    "{endpoint} is plain HTTP, so anyone on the way could read a key or a secret"
                ),
                "Nothing was sent. Use the backend's https:// URL.",
            ));
        }
        locked(&self.sent_secrets).push(secret.clone());
        Ok(())
    }

    /// The backend's words, without any secret that it was sent.
    pub(super) fn scrub(&self, text: &str) -> String {
        let mut scrubbed = text.to_owned();
        for secret in locked(&self.sent_secrets).iter() {
            if secret.reveal().len() >= SHORTEST_SECRET {
                scrubbed = scrubbed.replace(secret.reveal(), "[hidden]");
            }
        }
        for mark in &self.marks {
            if let Some(secret) = mark.find(text, self.session_id.as_bytes()) {
                scrubbed = scrubbed.replace(secret, "[hidden]");
            }
        }
        scrubbed
    }

    pub(super) fn quote(&self, text: &str, limit: usize) -> Untrusted {
        Untrusted::excerpt(&self.scrub(text), limit)
    }

    /// For a request that changes something, the error's `delivery` says whether it can have.
    pub(super) async fn call(&self, request: BackendRequest<'_>) -> Result<Value> {
        let reply = self.fetch_with_retries(&request).await;
        reply.map_err(|failure| self.error_for(&request, failure))
    }

    /// `None` for a 404.
    pub(super) async fn call_if_served(
        &self,
        request: BackendRequest<'_>,
    ) -> Result<Option<Value>> {
        match self.fetch_with_retries(&request).await {
            Ok(reply) => Ok(Some(reply)),
            Err(failure) if failure.status() == Some(404) => Ok(None),
            Err(failure) => Err(self.error_for(&request, failure)),
        }
    }

    /// A reply that has begun, for reading as a stream.
    pub(super) async fn open_stream(&self, request: BackendRequest<'_>) -> Option<Response> {
        let response = self.send(&request, None).await.ok()?;
        response.status().is_success().then_some(response)
    }

    /// Only a read is repeated. Anything else may have taken effect before its reply was lost.
    async fn fetch_with_retries(
        &self,
        request: &BackendRequest<'_>,
    ) -> Result<Value, RequestFailure> {
        let mut retries = 0;
        loop {
            let reply = self.fetch(request).await;
            let is_transient = reply.as_ref().is_err_and(RequestFailure::is_transient);
            if !is_transient || !request.is_read() || retries >= RETRIES {
                return reply;
            }
            let pause = FIRST_PAUSE * 2u32.pow(retries);
            retries += 1;
            tracing::debug!(retry = retries, pause_ms = pause.as_millis(), "retrying");
            tokio::time::sleep(pause).await;
        }
    }

    async fn fetch(&self, request: &BackendRequest<'_>) -> Result<Value, RequestFailure> {
        let api_key = self.api_key.as_ref();
        if request.takes_api_key() {
            let response = self.send(request, api_key).await?;
            return self.read_reply(response).await;
        }
        let mut response = self.send(request, None).await?;
        // A server may want to know whose secrets these are before it has seen a chat.
        if response.status() == StatusCode::UNAUTHORIZED && api_key.is_some() {
            response = self.send(request, api_key).await?;
        }
        self.read_reply(response).await
    }

    async fn send(
        &self,
        request: &BackendRequest<'_>,
        api_key: Option<&Secret>,
    ) -> Result<Response, RequestFailure> {
        let url = self.url_of(request)?;
        let mut builder = self.http.request(request.method.clone(), url);
        if request.takes_session_id() {
            builder = builder.header("X-Session-Id", self.session_id.to_string());
        }
        if let Some(key) = api_key {
            let Ok(mut value) = HeaderValue::from_str(key.reveal()) else {
                return Err(RequestFailure::InvalidApiKey);
            };
            value.set_sensitive(true);
            builder = builder.header("X-API-Key", value);
        }
        if let Some(body) = &request.body {
            builder = builder
                .header("content-type", "application/json")
                .body(body.to_string());
        }
        let mut log = RequestLog::start("backend", &self.endpoint, request);
        let sent = builder.send().await;
        log.record(&sent);
        sent.map_err(|error| RequestFailure::Transport(TransportError::new(&self.endpoint, error)))
    }

    fn url_of(&self, request: &BackendRequest<'_>) -> Result<Url, RequestFailure> {
        let mut url = self.endpoint.url();
        url.path_segments_mut()
            .map_err(|()| RequestFailure::UrlWithoutPath)?
            .pop_if_empty()
            .push("api")
            .extend(request.path);
        if !request.query.is_empty() {
            url.query_pairs_mut().extend_pairs(&request.query);
        }
        if url.as_str().len() > MAX_URL {
            return Err(RequestFailure::UrlTooLong);
        }
        Ok(url)
    }

    async fn read_reply(&self, response: Response) -> Result<Value, RequestFailure> {
        let status = response.status();
        let body = read_body(response).await;
        if !status.is_success() {
            let words = self.error_words(&body.unwrap_or_default());
            return Err(RequestFailure::Status { status, words });
        }
        match body {
            Ok(body) => json_in(&body),
            Err(BodyError::TooLarge) => Err(RequestFailure::ReplyTooLarge),
            Err(BodyError::Broken(error)) if error.is_timeout() => {
                Err(RequestFailure::ReplyTimedOut)
            }
            Err(BodyError::Broken(_)) => Err(RequestFailure::ReplyBrokeOff),
        }
    }

    fn error_words(&self, body: &[u8]) -> Option<Untrusted> {
        let json: Value = serde_json::from_slice(body).ok()?;
        let words = json["error"].as_str().or(json["message"].as_str())?;
        Some(self.quote(words, 200))
    }

    fn error_for(&self, request: &BackendRequest<'_>, failure: RequestFailure) -> Error {
        let may_have_taken_effect = !request.is_read() && failure.may_have_arrived();
        let error = self.explain(failure, request.is_chat());
        if !may_have_taken_effect {
            error
        } else if request.is_chat() {
            turn_unanswered(error)
        } else {
            error.with_delivery(Delivery::Unknown)
        }
    }

    fn explain(&self, failure: RequestFailure, is_chat: bool) -> Error {
        if matches!(failure, RequestFailure::UrlTooLong) {
            return Error::input(failure.to_string(), "Nothing was sent. Give a shorter one.");
        }
        let endpoint = self.endpoint.clone();
        let advice = match failure.status() {
            Some(404) if is_chat && failure.names_a_missing_session() => {
                return BackendError::SessionOfAnotherKey(endpoint, failure).into();
            }
            Some(404) if is_chat => return BackendError::NotABackend(endpoint, failure).into(),
            Some(401 | 403) => return BackendError::KeyRefused(endpoint, failure).into(),
            Some(400 | 413) if is_chat => {
                "Nothing was queued. Put the message right, and send it again."
            }
            Some(409) => "Nothing was sent on. Wait for the running turn, then try again.",
            Some(429) => "It limits the rate of requests. Wait a while, then try again.",
            Some(300..=399) => {
                "Redirects are not followed, since they could carry a key elsewhere. Give the \
                 final URL."
            }
            _ => "Check that the backend is running and that its URL is right.",
        };
        self.unusable(&failure.to_string(), advice)
    }

    pub fn unusable(&self, cause: &str, advice: &str) -> Error {
        let message = format!("cannot use the backend at {}: {cause}", self.endpoint);
        Error::new(Code::Unreachable, message, advice)
    }
}

/// An empty reply counts as null.
fn json_in(body: &[u8]) -> Result<Value, RequestFailure> {
    if body.is_empty() {
        return Ok(Value::Null);
    }
    match serde_json::from_slice(body) {
        Ok(json) => Ok(json),
        Err(_) if body.trim_ascii_start().starts_with(b"<") => Err(RequestFailure::ReplyIsHtml),
        Err(error) if error.is_eof() => Err(RequestFailure::ReplyBrokeOff),
        Err(_) => Err(RequestFailure::ReplyIsNotJson),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_change_that_the_backend_may_have_taken_has_an_unknown_delivery() {
        use Delivery::{NotDelivered, Unknown};
        let endpoint = "http://127.0.0.1:9".parse().unwrap();
        let timeout = Duration::from_secs(1);
        let backend = Backend::new(endpoint, Uuid::nil(), Uuid::nil(), None, timeout).unwrap();
        for (request, status, delivery) in [
            (BackendRequest::post(&["chat"]), 502, Unknown),
            (BackendRequest::post(&["chat"]), 409, NotDelivered),
            (BackendRequest::post(&["chat"]), 307, NotDelivered),
            (BackendRequest::post(&["secrets"]), 500, Unknown),
            (BackendRequest::get(&["state"]), 502, NotDelivered),
        ] {
            let failure = RequestFailure::Status {
                status: StatusCode::from_u16(status).unwrap(),
                words: None,
            };
            let error = backend.error_for(&request, failure);
            assert_eq!(error.delivery, delivery, "{request} {status}");
        }
    }
}
