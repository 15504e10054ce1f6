//! A wallet's conversations.

use axum::extract::Path;
use serde_json::{Value, json};
use uuid::Uuid;

use crate::serve::conversation::Conversation;
use crate::serve::gate::{Visit, uuid};
use crate::serve::refusal::{Outcome, Refusal, Reply};
use crate::serve::wire;
use crate::types::{Untrusted, parse_address};

async fn stored(visit: &Visit, id: &str) -> Outcome<Conversation> {
    visit
        .read(uuid(id, "the session's id")?)
        .await?
        .ok_or_else(Refusal::no_session)
}

/// Anyone can name an address, and a session's id opens it. So this always needs the key.
pub async fn list(visit: Visit) -> Outcome<Reply> {
    let summaries = visit
        .server
        .database
        .sessions(
            visit.require_key()?,
            parse_address(visit.required("public_key")?)?,
        )
        .await?;
    Ok(Reply(
        summaries
            .iter()
            .filter_map(|summary| serde_json::from_str::<Value>(summary).ok())
            .collect(),
    ))
}

pub async fn create(visit: Visit) -> Outcome<Reply> {
    visit.require_key()?;
    let address = wire::address(&visit.body["public_key"])?;
    let bind = |conversation: &mut Conversation| {
        conversation.address = address.or(conversation.address);
        Ok(())
    };
    Ok(Reply(wire::session(
        &visit
            .change(visit.session.unwrap_or_else(Uuid::new_v4), bind)
            .await?
            .1,
    )))
}

pub async fn show(Path(id): Path<String>, visit: Visit) -> Outcome<Reply> {
    Ok(Reply(wire::session(&stored(&visit, &id).await?)))
}

pub async fn rename(Path(id): Path<String>, visit: Visit) -> Outcome<Reply> {
    let id = stored(&visit, &id).await?.id;
    let title = visit.body["title"]
        .as_str()
        .ok_or_else(|| Refusal::bad("title is not a string"))?;
    let title = Untrusted::excerpt(title, 200).to_string();
    let (_, conversation) = visit
        .change(id, |conversation| {
            Ok(conversation.title.replace(title.clone()))
        })
        .await?;
    visit
        .server
        .turns
        .announce(id, json!({"type": "title_changed", "new_title": title}));
    Ok(Reply(wire::session(&conversation)))
}

pub async fn archive<const IS_ARCHIVED: bool>(
    Path(id): Path<String>,
    visit: Visit,
) -> Outcome<Reply> {
    let mark = |conversation: &mut Conversation| {
        conversation.is_archived = IS_ARCHIVED;
        Ok(())
    };
    Ok(Reply(wire::session(
        &visit.change(stored(&visit, &id).await?.id, mark).await?.1,
    )))
}

pub async fn delete(Path(id): Path<String>, visit: Visit) -> Outcome<Reply> {
    visit
        .server
        .database
        .delete(&stored(&visit, &id).await?)
        .await?;
    Ok(Reply(json!({"deleted": true})))
}
