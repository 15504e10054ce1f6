//! The apps and the models.

use serde_json::json;

use crate::agent::{BUILTIN_MODEL, Choice};
use crate::serve::gate::Visit;
use crate::serve::refusal::{Outcome, Reply};

pub async fn apps(visit: Visit) -> Outcome<Reply> {
    visit.require_key()?;
    Ok(Reply(
        visit
            .server
            .options
            .apps
            .list()
            .into_iter()
            .map(|(name, _)| name)
            .collect(),
    ))
}

pub async fn models(visit: Visit) -> Outcome<Reply> {
    visit.require_key()?;
    Ok(Reply(
        [BUILTIN_MODEL]
            .into_iter()
            .chain(visit.server.options.models.keys().map(String::as_str))
            .collect(),
    ))
}

/// A model that is not on offer runs on the user's own key, so one that needs none is refused.
pub async fn set_model(visit: Visit) -> Outcome<Reply> {
    visit.require_key()?;
    let rig = visit.required("rig")?;
    let choice = rig.parse::<Choice>().ok();
    let name = choice
        .as_ref()
        .map_or_else(|| rig.to_owned(), ToString::to_string);
    let is_served = name == BUILTIN_MODEL
        || visit.server.options.models.contains_key(&name)
        || choice.is_some_and(|choice| choice.needs_key());
    let is_new = visit.read(visit.session()?).await?.is_none();
    if is_served {
        visit
            .change(visit.session()?, |conversation| {
                Ok(conversation.model.replace(name.clone()))
            })
            .await?;
    }
    Ok(Reply(
        json!({"success": is_served, "rig": name, "baml": name, "created": is_served && is_new}),
    ))
}
