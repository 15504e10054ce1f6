//! A client's secrets, and a session's provider keys. No route gives one back.

use axum::extract::Path;
use serde_json::{Map, Value, json};
use uuid::Uuid;

use crate::serve::gate::Visit;
use crate::serve::refusal::{Outcome, Refusal, Reply};
use crate::serve::safe::Holder;
use crate::types::Secret;

const LONGEST_SECRET: usize = 8192;

fn checked(name: &str) -> Outcome<&str> {
    let is_name = (1..=64).contains(&name.len())
        && name
            .bytes()
            .all(|byte| byte.is_ascii_alphanumeric() || b"_-".contains(&byte));
    if is_name {
        Ok(name)
    } else {
        Err(Refusal::bad("a name has 1 to 64 letters, digits, _ and -"))
    }
}

fn secret(value: &Value) -> Outcome<Secret> {
    let text = value
        .as_str()
        .filter(|text| (1..=LONGEST_SECRET).contains(&text.len()));
    text.map(Secret::new).ok_or_else(|| {
        Refusal::bad(format!(
            "a secret is a string of 1 to {LONGEST_SECRET} bytes"
        ))
    })
}

/// Without a key, a client is known by its id, once that has come with one.
async fn client(visit: &Visit) -> Outcome<(String, Uuid)> {
    let id = visit
        .client_id()?
        .ok_or_else(|| Refusal::bad("client_id is missing"))?;
    let owner = match &visit.owner {
        Some(owner) => Some(owner.clone()),
        None => visit
            .server
            .database
            .owner_of_client(id)
            .await?
            .filter(|owner| visit.server.serves(owner)),
    };
    Ok((owner.ok_or_else(Refusal::no_key)?, id))
}

async fn session(visit: &Visit) -> Outcome<(String, Uuid)> {
    let id = visit.session()?;
    let owner = visit
        .read(id)
        .await?
        .map(|conversation| conversation.owner)
        .or(visit.owner.clone());
    Ok((owner.ok_or_else(Refusal::no_key)?, id))
}

pub async fn add(visit: Visit) -> Outcome<Reply> {
    let (owner, id) = client(&visit).await?;
    let given = visit.body["secrets"]
        .as_object()
        .ok_or_else(|| Refusal::bad("secrets is not an object"))?;
    let secrets = given
        .iter()
        .map(|(name, value)| Ok((checked(name)?, secret(value)?)))
        .collect::<Outcome<Vec<_>>>()?;
    let mut handles = Map::new();
    for (name, secret) in secrets {
        visit
            .server
            .safe
            .put(&Holder::client(&owner, id), name, &secret)
            .await?;
        handles.insert(name.into(), json!(format!("$SECRET:{name}")));
    }
    Ok(Reply(json!({"handles": handles})))
}

pub async fn clear(visit: Visit) -> Outcome<Reply> {
    let (owner, id) = client(&visit).await?;
    Ok(Reply(
        json!({"cleared": visit.server.safe.remove(&Holder::client(&owner, id), None).await?}),
    ))
}

pub async fn remove(Path(name): Path<String>, visit: Visit) -> Outcome<Reply> {
    let (owner, id) = client(&visit).await?;
    Ok(Reply(
        json!({"deleted": visit.server.safe.remove(&Holder::client(&owner, id), Some(checked(&name)?)).await?}),
    ))
}

/// The prefix tells keys of different kinds apart, and is left out of a short one.
fn entry(provider: &str, key: &Secret, label: Option<&Secret>) -> Value {
    let prefix = key
        .reveal()
        .get(..7)
        .filter(|_| key.reveal().len() >= 28)
        .unwrap_or_default();
    json!({"provider": provider, "key_prefix": prefix, "label": label.map(Secret::reveal), "is_active": true})
}

/// No provider's name has a blank.
fn label_name(provider: &str) -> String {
    format!("{provider} label")
}

pub async fn provider_keys(visit: Visit) -> Outcome<Reply> {
    let (owner, id) = session(&visit).await?;
    let safe = &visit.server.safe;
    let mut entries = Vec::new();
    let holder = Holder::session(&owner, id);
    for provider in safe
        .names(&holder)
        .await?
        .iter()
        .filter(|name| checked(name).is_ok())
    {
        let key = safe.get(&holder, provider).await?;
        let label = safe.get(&holder, &label_name(provider)).await?;
        entries.extend(key.map(|key| entry(provider, &key, label.as_ref())));
    }
    Ok(Reply(json!({"provider_keys": entries})))
}

pub async fn add_provider_key(visit: Visit) -> Outcome<Reply> {
    let (owner, id) = session(&visit).await?;
    let safe = &visit.server.safe;
    let holder = Holder::session(&owner, id);
    let provider = checked(visit.body["provider"].as_str().unwrap_or_default())?.to_lowercase();
    let key = secret(&visit.body["api_key"])?;
    let label = secret(&visit.body["label"]).ok();
    safe.put(&holder, &provider, &key).await?;
    match &label {
        Some(label) => safe.put(&holder, &label_name(&provider), label).await?,
        None => drop(safe.remove(&holder, Some(&label_name(&provider))).await?),
    }
    Ok(Reply(
        json!({"key": entry(&provider, &key, label.as_ref())}),
    ))
}

pub async fn remove_provider_key(Path(provider): Path<String>, visit: Visit) -> Outcome<Reply> {
    let (owner, id) = session(&visit).await?;
    let safe = &visit.server.safe;
    let provider = checked(&provider)?.to_lowercase();
    let holder = Holder::session(&owner, id);
    safe.remove(&holder, Some(&label_name(&provider))).await?;
    Ok(Reply(
        json!({"deleted": safe.remove(&holder, Some(&provider)).await?}),
    ))
}
