//! A conversation's turns, its state and its events.

use std::convert::Infallible;

use axum::http::StatusCode;
use axum::response::IntoResponse;
use axum::response::sse::{Event, KeepAlive, Sse};
use futures_util::stream;
use serde_json::{Value, json};
use tokio::sync::broadcast::Receiver;
use tokio::sync::broadcast::error::RecvError;
use uuid::Uuid;

use crate::protocol::DEFAULT_APP;
use crate::serve::client_request::ClientRequest;
use crate::serve::conversation::Conversation;
use crate::serve::reply::{HttpError, HttpResult, JsonReply};
use crate::serve::server::Server;
use crate::serve::turn::TurnSlot;
use crate::serve::wire;
use crate::types::MAX_MESSAGE;
use crate::wallet::holds_mnemonic;

/// In bytes. Every poll reads all of it.
const LARGEST_CONVERSATION: usize = 2 << 20;

/// Stores the message and starts its turn. The client then polls for the turn's end.
pub async fn chat(request: ClientRequest) -> HttpResult<JsonReply> {
    let server = &request.server;
    let owner = request.require_owner()?;
    let id = request.require_session()?;
    let message = request.require_param("message")?;
    let wallet = request.wallet()?;
    let app = request.param("app").unwrap_or(DEFAULT_APP);
    let toolset = server.options.apps.toolset(app)?;
    check_message(message)?;
    refuse_secrets_in(message, &request, owner).await?;

    let slot = TurnSlot::take(server, id, owner)?;
    let begin_turn = |conversation: &mut Conversation| {
        require_room_for_a_turn(conversation)?;
        let was_untitled = conversation.title.is_none();
        wallet.apply(conversation);
        conversation.begin_turn(message, slot.lease);
        Ok(was_untitled)
    };
    let (was_untitled, conversation) = request.update_conversation(id, begin_turn).await?;
    if was_untitled {
        server
            .turns
            .announce_title(id, conversation.title.as_deref());
    }
    let reply = state_reply(server, &conversation);
    slot.start(conversation, message.to_owned(), toolset);
    Ok(reply)
}

fn check_message(message: &str) -> HttpResult<()> {
    if message.len() > MAX_MESSAGE {
        let cause = "the message is over the limit of 64 KiB";
        return Err(HttpError::too_large(cause));
    }
    if message.trim().is_empty() {
        return Err(HttpError::bad_request("the message is empty"));
    }
    if holds_mnemonic(message) {
        let cause = "the message holds a seed phrase, and was not stored";
        return Err(HttpError::bad_request(cause));
    }
    Ok(())
}

async fn refuse_secrets_in(message: &str, request: &ClientRequest, owner: &str) -> HttpResult<()> {
    let server = &request.server;
    let secrets = server
        .secrets
        .of_client(owner, request.client_id()?)
        .await?;
    let holds_secret = secrets.values().any(|secret| secret.is_in(message));
    let holds_api_key = message
        .split_whitespace()
        .map(|word| word.trim_matches(|c| "\"'.,;:()".contains(c)))
        .any(|word| server.has_key(word.as_bytes()));
    if holds_api_key || holds_secret {
        let cause = "the message holds an API key or one of your secrets, and was not stored";
        return Err(HttpError::bad_request(cause));
    }
    Ok(())
}

fn require_room_for_a_turn(conversation: &Conversation) -> HttpResult<()> {
    if conversation.turn.is_some() {
        let cause = "a turn is still running in this session";
        return Err(HttpError::new(StatusCode::CONFLICT, cause));
    }
    if json!(conversation).to_string().len() > LARGEST_CONVERSATION {
        let cause = "this session is over the limit of 2 MiB; start another";
        return Err(HttpError::too_large(cause));
    }
    Ok(())
}

fn state_reply(server: &Server, conversation: &Conversation) -> JsonReply {
    let lease = conversation.turn;
    let draft = lease.and_then(|lease| server.turns.draft(lease.id));
    JsonReply(wire::state(conversation, draft))
}

pub async fn state(request: ClientRequest) -> HttpResult<JsonReply> {
    let wallet = request.wallet()?;
    let set_wallet = |conversation: &mut Conversation| wallet.apply(conversation);
    let ((), conversation) = request.amend_conversation(set_wallet).await?;
    Ok(state_reply(&request.server, &conversation))
}

pub async fn interrupt(request: ClientRequest) -> HttpResult<JsonReply> {
    let abandon_turn = |conversation: &mut Conversation| {
        let lease = conversation.turn;
        conversation.abandon_turn("The turn was stopped, and nothing was queued.");
        lease
    };
    let (lease, conversation) = request.amend_conversation(abandon_turn).await?;
    if let Some(lease) = lease {
        request.server.turns.stop(lease.id);
    }
    Ok(state_reply(&request.server, &conversation))
}

/// The last `count` events, or all.
pub async fn events(request: ClientRequest) -> HttpResult<JsonReply> {
    let count = match request.param("count").map(str::parse) {
        Some(Ok(count)) => count,
        Some(Err(_)) => return Err(HttpError::bad_request("count is not a whole number")),
        None => usize::MAX,
    };
    let id = request.require_session()?;
    let conversation = request.load_conversation(id).await?.unwrap_or_default();
    let first = conversation.events.len().saturating_sub(count);
    let events = conversation.events[first..].iter().map(wire::event);
    Ok(JsonReply(events.collect()))
}

/// A stream of server-sent events.
pub async fn updates(request: ClientRequest) -> HttpResult<impl IntoResponse> {
    let session = request.require_session()?;
    request.load_conversation(session).await?;
    let subscription = Subscription {
        updates: request.server.turns.listen(session),
        session,
        request,
    };
    let events = stream::unfold(subscription, |mut subscription| async move {
        let update = subscription.next_update().await?;
        let event = Event::default().data(update.to_string());
        Some((Ok::<_, Infallible>(event), subscription))
    });
    Ok(Sse::new(events).keep_alive(KeepAlive::default()))
}

struct Subscription {
    request: ClientRequest,
    session: Uuid,
    updates: Receiver<Value>,
}

impl Subscription {
    /// `None` ends the stream.
    async fn next_update(&mut self) -> Option<Value> {
        loop {
            let update = match self.updates.recv().await {
                Ok(update) => update,
                Err(RecvError::Lagged(_)) => continue,
                Err(RecvError::Closed) => return None,
            };
            // The session may have been made since the stream began, under another key.
            self.request.load_conversation(self.session).await.ok()?;
            return Some(update);
        }
    }
}
