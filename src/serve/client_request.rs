//! A client's request, read whole, and the conversations that its key may open.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use axum::body::{Body, to_bytes};
use axum::extract::{FromRequest, Request};
use axum::http::{HeaderMap, StatusCode};
use reqwest::Url;
use serde_json::Value;
use uuid::Uuid;

use super::conversation::Conversation;
use super::gate::header_text;
use super::reply::{HttpError, HttpResult};
use super::server::{Server, owner_of};
use super::wire::ClientWallet;
use crate::store::parse_json;
use crate::types::parse_address;

const MAX_BODY: usize = 1 << 20;
const BODY_TIMEOUT: Duration = Duration::from_secs(30);

pub struct ClientRequest {
    pub server: Arc<Server>,
    /// Whose key it has. Empty on a server without keys, and `None` if it lacks one on another.
    pub owner: Option<String>,
    pub session: Option<Uuid>,
    query: BTreeMap<String, String>,
    pub body: Value,
}

impl FromRequest<Arc<Server>> for ClientRequest {
    type Rejection = HttpError;

    async fn from_request(request: Request, server: &Arc<Server>) -> HttpResult<Self> {
        let (head, body) = request.into_parts();
        let owner = authenticate(server, &head.headers)?;
        let session = match header_text(&head.headers, "x-session-id") {
            Some(id) => Some(parse_uuid(id, "X-Session-Id")?),
            None => None,
        };
        Ok(Self {
            server: server.clone(),
            owner,
            session,
            query: parse_query(head.uri.query().unwrap_or_default()),
            body: read_json(body).await?,
        })
    }
}

/// A wrong key is refused on every route. A missing one is left to the route.
fn authenticate(server: &Server, headers: &HeaderMap) -> HttpResult<Option<String>> {
    if server.key_count() == 0 {
        return Ok(Some(String::new()));
    }
    match headers.get("x-api-key") {
        Some(key) if server.has_key(key.as_bytes()) => Ok(Some(owner_of(key.as_bytes()))),
        Some(_) => Err(HttpError::no_key()),
        None => Ok(None),
    }
}

/// An empty value counts as not given.
fn parse_query(query: &str) -> BTreeMap<String, String> {
    let Ok(url) = Url::parse(&format!("http://server/?{query}")) else {
        return BTreeMap::new();
    };
    let pairs = url.query_pairs().into_owned();
    pairs.filter(|(_, value)| !value.is_empty()).collect()
}

/// An empty body counts as null.
async fn read_json(body: Body) -> HttpResult<Value> {
    let Ok(read) = tokio::time::timeout(BODY_TIMEOUT, to_bytes(body, MAX_BODY)).await else {
        let cause = "the body did not arrive in time";
        return Err(HttpError::new(StatusCode::REQUEST_TIMEOUT, cause));
    };
    let Ok(bytes) = read else {
        return Err(HttpError::too_large("the body is over the limit of 1 MiB"));
    };
    if bytes.is_empty() {
        return Ok(Value::Null);
    }
    Ok(parse_json(&String::from_utf8_lossy(&bytes), "the body")?)
}

pub fn parse_uuid(text: &str, name: &str) -> HttpResult<Uuid> {
    text.parse()
        .map_err(|_| HttpError::bad_request(format!("{name} is not a UUID")))
}

impl ClientRequest {
    pub fn param(&self, name: &str) -> Option<&str> {
        self.query.get(name).map(String::as_str)
    }

    pub fn require_param(&self, name: &str) -> HttpResult<&str> {
        self.param(name)
            .ok_or_else(|| HttpError::bad_request(format!("the parameter {name} is missing")))
    }

    pub fn require_owner(&self) -> HttpResult<&str> {
        self.owner.as_deref().ok_or_else(HttpError::no_key)
    }

    pub fn require_session(&self) -> HttpResult<Uuid> {
        self.session
            .ok_or_else(|| HttpError::bad_request("the header X-Session-Id is missing"))
    }

    pub fn client_id(&self) -> HttpResult<Option<Uuid>> {
        match self.param("client_id").or(self.body["client_id"].as_str()) {
            Some(id) => parse_uuid(id, "client_id").map(Some),
            None => Ok(None),
        }
    }

    /// From `user_state`, whose address `public_key` outranks.
    pub fn wallet(&self) -> HttpResult<ClientWallet> {
        let user_state = match self.param("user_state") {
            Some(text) => parse_json(text, "user_state")?,
            None => Value::Null,
        };
        let mut wallet = ClientWallet::read(&user_state)?;
        if let Some(text) = self.param("public_key") {
            wallet.address = Some(parse_address(text)?);
        }
        Ok(wallet)
    }

    /// The protocol sends no key on most routes. There the session's id, which only its owner
    /// knows, stands for the key.
    fn require_access(&self, conversation: &Conversation) -> HttpResult<()> {
        let has_other_key = self
            .owner
            .as_ref()
            .is_some_and(|owner| *owner != conversation.owner);
        if has_other_key || !self.server.serves(&conversation.owner) {
            return Err(HttpError::no_session());
        }
        Ok(())
    }

    pub async fn load_conversation(&self, id: Uuid) -> HttpResult<Option<Conversation>> {
        let Some(stored) = self.server.database.load(id).await? else {
            return Ok(None);
        };
        self.require_access(&stored.conversation)?;
        Ok(Some(stored.conversation))
    }

    /// Returns what `change` gave, and the conversation after it. The conversation is created if
    /// need be, but only for a caller with a key.
    pub async fn update_conversation<T>(
        &self,
        id: Uuid,
        change: impl Fn(&mut Conversation) -> HttpResult<T>,
    ) -> HttpResult<(T, Conversation)> {
        let blank = self.owner.clone().map(|owner| Conversation {
            id,
            owner,
            ..Conversation::default()
        });
        let client_id = self.client_id()?;
        let checked_change = |conversation: &mut Conversation| {
            self.require_access(conversation)?;
            conversation.client_id = conversation.client_id.or(client_id);
            change(conversation)
        };
        let database = &self.server.database;
        database.update(id, blank.as_ref(), checked_change).await
    }

    /// Like `update_conversation` for the request's own session, on routes that may come without a
    /// key. Nothing is written unless `change` changes something. Without a key, a session that is
    /// not stored yet is blank, and stays unstored.
    pub async fn amend_conversation<T>(
        &self,
        change: impl Fn(&mut Conversation) -> T,
    ) -> HttpResult<(T, Conversation)> {
        let id = self.require_session()?;
        let stored = self.load_conversation(id).await?;
        let may_store = stored.is_some() || self.owner.is_some();
        let before = stored.unwrap_or_default();
        let mut after = before.clone();
        let outcome = change(&mut after);
        if !may_store || after == before {
            return Ok((outcome, after));
        }
        self.update_conversation(id, |conversation| Ok(change(conversation)))
            .await
    }
}
