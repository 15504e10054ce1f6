//! An `ApiRequest` on the wire: its URL and key, its retries, and the reading of its reply.

use std::time::Duration;

use jiff::fmt::rfc2822::DateTimeParser;
use reqwest::header::HeaderValue;
use reqwest::{RequestBuilder, Response, StatusCode, Url};
use serde_json::Value;

use super::request::{ApiRequest, KeyPlace};
use super::{Api, Declined, without_key};
use crate::chain::http::{BodyError, TransportError, read_body};
use crate::logging::RequestLog;
use crate::types::{Delivery, Error, Result, Secret, Timestamp, require_shallow};

const RETRIES: u32 = 3;
const FIRST_PAUSE: Duration = Duration::from_millis(200);
const LONGEST_PAUSE: Duration = Duration::from_secs(10);
const LONGEST_REQUEST: Duration = Duration::from_secs(15);
/// Where providers put the words of an error, as JSON pointers.
const ERROR_FIELDS: [&str; 6] = [
    "/description",
    "/message",
    "/msg",
    "/error/message",
    "/error",
    "/reason",
];

impl Api {
    pub(super) async fn fetch(&self, request: &ApiRequest<'_>) -> Result<Result<Value, Declined>> {
        let mut delivery = Delivery::NotDelivered;
        let mut retries = 0;
        loop {
            let http_request = self.build(request)?;
            let mut log = RequestLog::start(&self.name, &self.endpoint, &request.method);
            let sent = http_request.send().await;
            log.record(&sent);

            let sent = sent.map_err(|error| TransportError::new(&self.endpoint, error));
            if request.changes_state && !sent.as_ref().is_err_and(TransportError::was_never_sent) {
                delivery = Delivery::Unknown;
            }
            let Some(pause) = self.pause_before_retry(&sent, retries) else {
                let reply = match sent {
                    Ok(response) => self.read_reply(response, request.secret()).await,
                    Err(error) => Err(self.unusable(&error.to_string())),
                };
                return reply.map_err(|error| error.with_delivery(delivery));
            };
            log.finish();
            retries += 1;
            tracing::debug!(retry = retries, pause_ms = pause.as_millis(), "retrying");
            tokio::time::sleep(pause).await;
        }
    }

    /// `None` if this outcome is the final one.
    fn pause_before_retry(
        &self,
        sent: &Result<Response, TransportError>,
        retries: u32,
    ) -> Option<Duration> {
        if retries >= RETRIES {
            return None;
        }
        let backoff = FIRST_PAUSE * 2u32.pow(retries);
        match sent {
            Err(error) if !error.is_timeout() => Some(backoff),
            Ok(response) if is_transient(response.status()) => {
                let pause = backoff.max(retry_after(response).unwrap_or_default());
                let is_bearable = pause <= LONGEST_PAUSE.min(self.timeout);
                is_bearable.then_some(pause)
            }
            _ => None,
        }
    }

    fn build(&self, request: &ApiRequest<'_>) -> Result<RequestBuilder> {
        let url = self.url_of(request)?;
        if request.key.is_some() {
            self.require_private()?;
        }
        let mut builder = self
            .client
            .request(request.method.clone(), url)
            .timeout(self.timeout.min(LONGEST_REQUEST));
        if let Some((key, KeyPlace::Header(name, prefix))) = request.key {
            builder = builder.header(name, self.key_header(prefix, key)?);
        }
        for &(name, value) in &request.headers {
            builder = builder.header(name, value);
        }
        if let Some(body) = &request.body {
            builder = builder
                .header("content-type", "application/json")
                .body(body.to_string());
        }
        Ok(builder)
    }

    fn url_of(&self, request: &ApiRequest<'_>) -> Result<Url> {
        for segment in &request.path {
            if matches!(segment.as_str(), "" | "." | "..") {
                return Err(Error::input(
                    "a value for the URL's path is empty, or is only dots",
                    "Give a real one.",
                ));
            }
        }
        let mut url = self.endpoint.url();
        url.path_segments_mut()
            .map_err(|()| self.unusable("its URL can have no path"))?
            .pop_if_empty()
            .extend(&request.path);
        if !request.query.is_empty() {
            url.query_pairs_mut().extend_pairs(&request.query);
        }
        if let Some((key, KeyPlace::Query(name))) = request.key {
            url.query_pairs_mut().append_pair(name, key.reveal());
        }
        Ok(url)
    }

    fn key_header(&self, prefix: &str, key: &Secret) -> Result<HeaderValue> {
        let Ok(mut value) = HeaderValue::try_from(format!("{prefix}{}", key.reveal())) else {
            let message = format!("the {} key is not one line of plain text", self.name);
            return Err(Error::input(message, "Add it again."));
        };
        value.set_sensitive(true);
        Ok(value)
    }

    async fn read_reply(
        &self,
        response: Response,
        key: Option<&Secret>,
    ) -> Result<Result<Value, Declined>> {
        let status = response.status();
        let retry_after = retry_after(&response);
        let text = without_key(&self.read_text(response).await?, key);
        let body = json_in(&text);
        if status.is_success() {
            let body = body.ok_or_else(|| self.unusable("its reply is not JSON"))?;
            return Ok(Ok(body));
        }

        let mut cause = format!("it answered HTTP {status}");
        if status.is_redirection() {
            cause += ", and a redirect is never followed";
            return Err(self.unusable(&cause));
        }
        if let Some(words) = error_words(body.as_ref(), &text) {
            cause += &format!(" (\"{}\")", self.quote(words, None));
        }
        if status.is_client_error() && !is_transient(status) {
            return Ok(Err(Declined {
                status,
                body: body.unwrap_or_default(),
                cause,
            }));
        }
        if let Some(wait) = retry_after
            && is_transient(status)
        {
            cause += &format!(", and asks to wait {} s", wait.as_secs());
        }
        Err(self.unusable(&cause))
    }

    async fn read_text(&self, response: Response) -> Result<String> {
        match read_body(response).await {
            Ok(bytes) => Ok(String::from_utf8_lossy(&bytes).into_owned()),
            Err(BodyError::TooLarge) => Err(self.unusable(BodyError::TOO_LARGE)),
            Err(BodyError::Broken(error)) => Err(self.unusable(&self.endpoint.explain(error))),
        }
    }
}

fn is_transient(status: StatusCode) -> bool {
    status.is_server_error() || status == StatusCode::TOO_MANY_REQUESTS
}

/// An empty reply counts as null, and one that is nested too deeply as no JSON.
fn json_in(text: &str) -> Option<Value> {
    if text.is_empty() {
        return Some(Value::Null);
    }
    let body = serde_json::from_str(text).ok()?;
    require_shallow(&body, "the reply").ok()?;
    Some(body)
}

/// What the provider says is wrong, in its JSON or in plain text. A page of HTML is not quoted.
fn error_words<'a>(body: Option<&'a Value>, text: &'a str) -> Option<&'a str> {
    let Some(body) = body else {
        let text = text.trim();
        return (!text.starts_with('<')).then_some(text);
    };
    for field in ERROR_FIELDS {
        if let Some(Value::String(words)) = body.pointer(field) {
            return Some(words);
        }
    }
    body.as_str()
}

/// The header `Retry-After` holds seconds, or a date.
fn retry_after(response: &Response) -> Option<Duration> {
    let text = response.headers().get("retry-after")?.to_str().ok()?;
    if let Ok(seconds) = text.trim().parse() {
        return Some(Duration::from_secs(seconds));
    }
    let date = DateTimeParser::new().parse_timestamp(text).ok()?;
    let until = u64::try_from(date.as_second()).ok()?;
    let seconds = until.saturating_sub(Timestamp::now().seconds());
    Some(Duration::from_secs(seconds))
}
