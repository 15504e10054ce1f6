//! A wallet's conversations.

use axum::extract::Path;
use serde_json::{Value, json};
use uuid::Uuid;

use crate::serve::client_request::{ClientRequest, parse_uuid};
use crate::serve::conversation::Conversation;
use crate::serve::reply::{HttpError, HttpResult, JsonReply};
use crate::serve::wire;
use crate::types::{Untrusted, parse_address};

/// Anyone can name an address, and a session's id opens the session. So this always needs the key.
pub async fn list(request: ClientRequest) -> HttpResult<JsonReply> {
    let owner = request.require_owner()?;
    let address = parse_address(request.require_param("public_key")?)?;
    let rows = request.server.database.summaries(owner, address).await?;
    let summaries = rows
        .iter()
        .filter_map(|row| serde_json::from_str::<Value>(row).ok())
        .collect();
    Ok(JsonReply(summaries))
}

pub async fn create(request: ClientRequest) -> HttpResult<JsonReply> {
    request.require_owner()?;
    let address = wire::read_address(&request.body["public_key"])?;
    let id = request.session.unwrap_or_else(Uuid::new_v4);
    let set_address = |conversation: &mut Conversation| {
        conversation.address = address.or(conversation.address);
    };
    update(&request, id, set_address).await
}

pub async fn show(Path(id): Path<String>, request: ClientRequest) -> HttpResult<JsonReply> {
    let conversation = existing(&request, &id).await?;
    Ok(JsonReply(conversation.summary()))
}

pub async fn rename(Path(id): Path<String>, request: ClientRequest) -> HttpResult<JsonReply> {
    let id = existing(&request, &id).await?.id;
    let Some(title) = request.body["title"].as_str() else {
        return Err(HttpError::bad_request("title is not a string"));
    };
    let title = Untrusted::excerpt(title, 200).to_string();
    let set_title = |conversation: &mut Conversation| conversation.title = Some(title.clone());
    let reply = update(&request, id, set_title).await?;
    request.server.turns.announce_title(id, Some(&title));
    Ok(reply)
}

pub async fn archive(Path(id): Path<String>, request: ClientRequest) -> HttpResult<JsonReply> {
    let id = existing(&request, &id).await?.id;
    update(&request, id, |conversation| conversation.is_archived = true).await
}

pub async fn unarchive(Path(id): Path<String>, request: ClientRequest) -> HttpResult<JsonReply> {
    let id = existing(&request, &id).await?.id;
    update(&request, id, |conversation| {
        conversation.is_archived = false
    })
    .await
}

pub async fn delete(Path(id): Path<String>, request: ClientRequest) -> HttpResult<JsonReply> {
    let conversation = existing(&request, &id).await?;
    request.server.database.delete(&conversation).await?;
    Ok(JsonReply(json!({"deleted": true})))
}

async fn existing(request: &ClientRequest, id: &str) -> HttpResult<Conversation> {
    let id = parse_uuid(id, "the session's id")?;
    let conversation = request.load_conversation(id).await?;
    conversation.ok_or_else(HttpError::no_session)
}

/// Answers with the conversation's summary after the change.
async fn update(
    request: &ClientRequest,
    id: Uuid,
    change: impl Fn(&mut Conversation),
) -> HttpResult<JsonReply> {
    let infallible = |conversation: &mut Conversation| {
        change(conversation);
        Ok(())
    };
    let ((), conversation) = request.update_conversation(id, infallible).await?;
    Ok(JsonReply(conversation.summary()))
}
