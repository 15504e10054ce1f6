//! The apps and the models.

use serde_json::json;

use crate::agent::{BUILTIN_MODEL, Choice};
use crate::serve::client_request::ClientRequest;
use crate::serve::conversation::Conversation;
use crate::serve::reply::{HttpResult, JsonReply};

pub async fn apps(request: ClientRequest) -> HttpResult<JsonReply> {
    request.require_owner()?;
    let apps = request.server.options.apps.list();
    let names = apps.into_iter().map(|(name, _)| name).collect();
    Ok(JsonReply(names))
}

pub async fn models(request: ClientRequest) -> HttpResult<JsonReply> {
    request.require_owner()?;
    let mut names = vec![BUILTIN_MODEL];
    names.extend(request.server.options.models.keys().map(String::as_str));
    Ok(JsonReply(json!(names)))
}

/// A model that is not on offer runs on the user's own key, so one that needs no key is refused.
pub async fn set_model(request: ClientRequest) -> HttpResult<JsonReply> {
    request.require_owner()?;
    let rig = request.require_param("rig")?;
    let choice = rig.parse::<Choice>().ok();
    let name = match &choice {
        Some(choice) => choice.to_string(),
        None => rig.to_owned(),
    };
    let is_offered = name == BUILTIN_MODEL || request.server.options.models.contains_key(&name);
    let is_served = is_offered || choice.is_some_and(|choice| choice.needs_key());

    let id = request.require_session()?;
    let is_new = request.load_conversation(id).await?.is_none();
    if is_served {
        let set_model = |conversation: &mut Conversation| {
            conversation.model = Some(name.clone());
            Ok(())
        };
        request.update_conversation(id, set_model).await?;
    }
    Ok(JsonReply(json!({
        "success": is_served,
        "rig": name,
        "baml": name,
        "created": is_served && is_new,
    })))
}
