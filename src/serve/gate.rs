//! What every request passes first: how often its peer asks, and whether a web page sent it.

use std::collections::HashMap;
use std::net::{IpAddr, SocketAddr};
use std::sync::{Arc, Mutex};
use std::time::Instant;

use axum::extract::{MatchedPath, Request, State};
use axum::http::{HeaderMap, StatusCode};
use axum::middleware::Next;
use axum::response::{IntoResponse, Response};

use super::conversation::session_tag;
use super::reply::{HttpError, HttpResult};
use super::server::Options;
use crate::chain::Endpoint;
use crate::types::locked;

pub struct Gate {
    /// Requests a second from one peer.
    max_rate: u32,
    is_on_loopback: bool,
    started: Instant,
    window: Mutex<RateWindow>,
}

/// How many requests each peer has made in one second.
#[derive(Default)]
struct RateWindow {
    second: u64,
    counts: HashMap<IpAddr, u32>,
}

impl Gate {
    pub fn new(options: &Options) -> Self {
        Self {
            max_rate: options.max_rate,
            is_on_loopback: options.listen.ip().is_loopback(),
            started: Instant::now(),
            window: Mutex::default(),
        }
    }

    fn check_rate(&self, peer: IpAddr) -> HttpResult<()> {
        let second = self.started.elapsed().as_secs();
        let mut window = locked(&self.window);
        if window.second != second {
            window.second = second;
            window.counts = HashMap::new();
        }
        let count = window.counts.entry(peer).or_default();
        *count = count.saturating_add(1);
        if *count > self.max_rate {
            let limit = self.max_rate;
            let cause = format!("that is over the limit of {limit} requests a second");
            return Err(HttpError::too_many(cause));
        }
        Ok(())
    }
}

/// The middleware. It also logs each request.
pub async fn admit(State(gate): State<Arc<Gate>>, request: Request, next: Next) -> Response {
    let started = Instant::now();
    // A request over the rate is not logged, or a flood would fill the log.
    if let Some(peer) = request.extensions().get::<SocketAddr>()
        && let Err(error) = gate.check_rate(peer.ip())
    {
        return error.into_response();
    }
    let route = route_of(&request);
    let session = session_tag_of(&request);
    let response = if gate.is_on_loopback && is_from_a_web_page(request.headers()) {
        let cause = "a request with a foreign Origin or Host is refused";
        HttpError::new(StatusCode::FORBIDDEN, cause).into_response()
    } else {
        next.run(request).await
    };
    let status = response.status().as_u16();
    let ms = started.elapsed().as_millis();
    tracing::info!(route, status, ms, session, "request");
    response
}

/// The method and the route's pattern. The path can hold an id or a name, and the query a message.
fn route_of(request: &Request) -> Option<String> {
    let pattern = request.extensions().get::<MatchedPath>()?;
    Some(format!("{} {}", request.method(), pattern.as_str()))
}

fn session_tag_of(request: &Request) -> Option<String> {
    let id = header_text(request.headers(), "x-session-id")?;
    id.parse().ok().map(session_tag)
}

/// Empty for a header that is not text.
pub fn header_text<'h>(headers: &'h HeaderMap, name: &str) -> Option<&'h str> {
    let value = headers.get(name)?;
    Some(value.to_str().unwrap_or_default())
}

/// A page on any site can reach loopback: directly, which sets Origin, or under a name of its own,
/// which shows in Host.
fn is_from_a_web_page(headers: &HeaderMap) -> bool {
    let host = header_text(headers, "host").unwrap_or_default();
    let own_origin = format!("http://{host}");
    let names_loopback = own_origin
        .parse::<Endpoint>()
        .is_ok_and(|url| url.is_loopback());
    if host.contains(['@', '/']) || !names_loopback {
        return true;
    }
    if header_text(headers, "origin").is_some_and(|origin| origin != own_origin) {
        return true;
    }
    let site = header_text(headers, "sec-fetch-site");
    !matches!(site, None | Some("same-origin" | "none"))
}
