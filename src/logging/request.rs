//! The log's line for one HTTP request.

use std::fmt;
use std::time::Instant;

use tracing::Level;

/// Times a request, and logs it when dropped, so that one that is abandoned shows too.
///
/// It is given nothing that a server wrote: servers echo keys, URLs and parameters.
pub struct RequestLog(Option<Timing>);

struct Timing {
    service: String,
    origin: String,
    method: String,
    started: Instant,
    status: Option<u16>,
    failure: Option<&'static str>,
}

impl RequestLog {
    /// `service` says what the server is, such as `node`. `origin` is its URL without the path.
    /// Nothing is formatted unless the line will be shown.
    pub fn start(service: &str, origin: &dyn fmt::Display, method: &dyn fmt::Display) -> Self {
        if !tracing::enabled!(target: "aomi::http", Level::DEBUG) {
            return Self(None);
        }
        Self(Some(Timing {
            service: service.to_owned(),
            origin: origin.to_string(),
            method: method.to_string(),
            started: Instant::now(),
            status: None,
            failure: Some("abandoned"),
        }))
    }

    pub fn record(&mut self, sent: &reqwest::Result<reqwest::Response>) {
        let Some(timing) = &mut self.0 else {
            return;
        };
        match sent {
            Ok(response) => {
                timing.status = Some(response.status().as_u16());
                timing.failure = None;
            }
            Err(error) if error.is_timeout() => timing.failure = Some("timeout"),
            Err(error) if error.is_connect() => timing.failure = Some("no-connection"),
            Err(_) => timing.failure = Some("broken"),
        }
    }

    /// Logs the request at once, so that a pause after it is not counted as its time.
    pub fn finish(self) {}
}

impl Drop for RequestLog {
    fn drop(&mut self) {
        let Some(timing) = &self.0 else {
            return;
        };
        tracing::debug!(
            target: "aomi::http",
            service = timing.service,
            method = timing.method,
            ms = timing.started.elapsed().as_millis(),
            status = timing.status,
            failure = timing.failure,
            origin = timing.origin,
            "call"
        );
    }
}
