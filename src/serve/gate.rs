//! What every request passes first: where it comes from, how often, with which key, and how large it is.

use std::collections::{BTreeMap, HashMap};
use std::net::{IpAddr, SocketAddr};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use alloy::primitives::keccak256;
use axum::extract::{FromRequest, MatchedPath, Request, State};
use axum::http::{HeaderMap, StatusCode, header};
use axum::middleware::Next;
use axum::response::{IntoResponse, Response};
use reqwest::Url;
use serde_json::{Value, json};
use uuid::Uuid;

use super::Server;
use super::conversation::Conversation;
use super::log::{log, tag};
use super::refusal::{Outcome, Refusal};
use super::wire::{self, Wallet};
use crate::chain::Endpoint;
use crate::store::parse_json;

const MAX_BODY: usize = 1 << 20;
const BODY_TIMEOUT: Duration = Duration::from_secs(30);

/// How many requests each peer has made in the present second.
#[derive(Default)]
pub struct Rates(Mutex<(u64, HashMap<IpAddr, u32>)>);

impl Rates {
    fn count(&self, peer: IpAddr, second: u64) -> u32 {
        let mut rates = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if rates.0 != second {
            *rates = (second, HashMap::new());
        }
        let count = rates.1.entry(peer).or_default();
        *count = count.saturating_add(1);
        *count
    }
}

/// Only hashes of keys are compared and stored.
pub fn owner_of(key: &[u8]) -> String {
    alloy::hex::encode(keccak256(key))
}

fn text<'h>(headers: &'h HeaderMap, name: &str) -> Option<&'h str> {
    headers
        .get(name)
        .map(|value| value.to_str().unwrap_or_default())
}

/// A page on any site can reach loopback: directly, which sets Origin, or under a name of its own, which shows in Host.
fn is_from_the_web(headers: &HeaderMap) -> bool {
    let host = text(headers, header::HOST.as_str()).unwrap_or_default();
    let is_own_host = !host.contains(['@', '/'])
        && format!("http://{host}")
            .parse()
            .is_ok_and(|endpoint: Endpoint| endpoint.is_loopback());
    !is_own_host
        || text(headers, header::ORIGIN.as_str())
            .is_some_and(|origin| origin != format!("http://{host}"))
        || text(headers, "sec-fetch-site")
            .is_some_and(|site| !["same-origin", "none"].contains(&site))
}

pub async fn admit(State(server): State<Arc<Server>>, request: Request, next: Next) -> Response {
    let started = Instant::now();
    let headers = request.headers();
    let session = text(headers, "x-session-id")
        .and_then(|id| id.parse().ok())
        .map(tag);
    // The pattern, since a path can hold an id or a name, and the query the message.
    let route = request
        .extensions()
        .get::<MatchedPath>()
        .map(|path| format!("{} {}", request.method(), path.as_str()));
    let peer = request.extensions().get::<SocketAddr>().map(SocketAddr::ip);
    let response = match peer
        .map(|peer| server.rates.count(peer, server.started.elapsed().as_secs()))
    {
        Some(count) if count > server.options.max_rate => {
            let cause = format!(
                "that is over the limit of {} requests a second",
                server.options.max_rate
            );
            return Refusal::new(StatusCode::TOO_MANY_REQUESTS, cause).into_response();
        }
        _ if server.options.listen.ip().is_loopback() && is_from_the_web(headers) => Refusal::new(
            StatusCode::FORBIDDEN,
            "a request with a foreign Origin or Host is refused",
        )
        .into_response(),
        _ => next.run(request).await,
    };
    let status = response.status().as_u16();
    let ms = started.elapsed().as_millis();
    log(
        "request",
        json!({"route": route, "status": status, "ms": ms, "session": session}),
    );
    response
}

/// A request, read whole.
pub struct Visit {
    pub server: Arc<Server>,
    /// Whose key it has. `None` without one, on a server that has keys.
    pub owner: Option<String>,
    pub session: Option<Uuid>,
    query: BTreeMap<String, String>,
    pub body: Value,
}

impl FromRequest<Arc<Server>> for Visit {
    type Rejection = Refusal;

    async fn from_request(request: Request, server: &Arc<Server>) -> Outcome<Self> {
        let (head, body) = request.into_parts();
        let owner = match head
            .headers
            .get("x-api-key")
            .map(|key| owner_of(key.as_bytes()))
        {
            _ if server.owners.is_empty() => Some(String::new()),
            Some(owner) if !server.owners.contains(&owner) => return Err(Refusal::no_key()),
            owner => owner,
        };
        let session = text(&head.headers, "x-session-id")
            .map(|id| uuid(id, "X-Session-Id"))
            .transpose()?;
        let url = Url::parse(&format!(
            "http://server/?{}",
            head.uri.query().unwrap_or_default()
        ));
        let query = url
            .iter()
            .flat_map(|url| url.query_pairs().into_owned())
            .filter(|(_, value)| !value.is_empty())
            .collect();
        let bytes = tokio::time::timeout(BODY_TIMEOUT, axum::body::to_bytes(body, MAX_BODY)).await;
        let bytes = bytes.map_err(|_| {
            Refusal::new(
                StatusCode::REQUEST_TIMEOUT,
                "the body did not arrive in time",
            )
        })?;
        let bytes = bytes.map_err(|_| {
            Refusal::new(
                StatusCode::PAYLOAD_TOO_LARGE,
                "the body is over the limit of 1 MiB",
            )
        })?;
        let body = if bytes.is_empty() {
            Value::Null
        } else {
            parse_json(&String::from_utf8_lossy(&bytes), "the body")?
        };
        Ok(Self {
            server: server.clone(),
            owner,
            session,
            query,
            body,
        })
    }
}

pub fn uuid(text: &str, name: &str) -> Outcome<Uuid> {
    text.parse()
        .map_err(|_| Refusal::bad(format!("{name} is not a UUID")))
}

impl Visit {
    pub fn given(&self, name: &str) -> Option<&str> {
        self.query.get(name).map(String::as_str)
    }

    pub fn required(&self, name: &str) -> Outcome<&str> {
        self.given(name)
            .ok_or_else(|| Refusal::bad(format!("the parameter {name} is missing")))
    }

    pub fn require_key(&self) -> Outcome<&str> {
        self.owner.as_deref().ok_or_else(Refusal::no_key)
    }

    pub fn session(&self) -> Outcome<Uuid> {
        self.session
            .ok_or_else(|| Refusal::bad("the header X-Session-Id is missing"))
    }

    pub fn client_id(&self) -> Outcome<Option<Uuid>> {
        self.given("client_id")
            .or(self.body["client_id"].as_str())
            .map(|id| uuid(id, "client_id"))
            .transpose()
    }

    pub fn wallet(&self) -> Outcome<Wallet> {
        let state = self
            .given("user_state")
            .map(|text| parse_json(text, "user_state"))
            .transpose()?;
        let mut wallet = Wallet::read(&state.unwrap_or_default())?;
        wallet.address = wire::address(&json!(self.given("public_key")))?.or(wallet.address);
        Ok(wallet)
    }

    /// The protocol sends no key on most routes. There the session's id, which only its owner knows, stands for it.
    fn may_open(&self, conversation: &Conversation) -> Outcome<()> {
        if self
            .owner
            .as_ref()
            .is_none_or(|owner| *owner == conversation.owner)
            && self.server.serves(&conversation.owner)
        {
            Ok(())
        } else {
            Err(Refusal::no_session())
        }
    }

    pub async fn read(&self, id: Uuid) -> Outcome<Option<Conversation>> {
        let stored = self
            .server
            .database
            .load(id)
            .await?
            .map(|(conversation, _)| conversation);
        stored
            .iter()
            .try_for_each(|conversation| self.may_open(conversation))?;
        Ok(stored)
    }

    /// It is created if need be, but only for a caller with a key.
    pub async fn change<T>(
        &self,
        id: Uuid,
        change: impl Fn(&mut Conversation) -> Outcome<T>,
    ) -> Outcome<(T, Conversation)> {
        let blank = self.owner.clone().map(|owner| Conversation {
            id,
            owner,
            ..Conversation::default()
        });
        let client_id = self.client_id()?;
        let checked = |conversation: &mut Conversation| {
            self.may_open(conversation)?;
            conversation.client_id = conversation.client_id.or(client_id);
            change(conversation)
        };
        self.server
            .database
            .update(id, blank.as_ref(), checked)
            .await
    }
}
