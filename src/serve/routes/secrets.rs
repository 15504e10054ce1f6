//! A client's secrets, and a session's provider keys. No route gives one back.

use axum::extract::Path;
use serde_json::{Map, Value, json};

use crate::serve::client_request::ClientRequest;
use crate::serve::reply::{HttpError, HttpResult, JsonReply};
use crate::serve::secret_store::SecretHolder;
use crate::types::Secret;

const LONGEST_NAME: usize = 64;
const LONGEST_SECRET: usize = 8192;
/// The start of a provider key tells keys of different kinds apart.
const PREFIX_LENGTH: usize = 7;

pub async fn add(request: ClientRequest) -> HttpResult<JsonReply> {
    let holder = client_holder(&request).await?;
    let Some(given) = request.body["secrets"].as_object() else {
        return Err(HttpError::bad_request("secrets is not an object"));
    };
    // All are checked before any is stored.
    let mut secrets = Vec::new();
    for (name, value) in given {
        require_valid_name(name)?;
        secrets.push((name, read_secret(value)?));
    }
    let mut handles = Map::new();
    for (name, secret) in secrets {
        request.server.secrets.put(&holder, name, &secret).await?;
        handles.insert(name.clone(), json!(format!("$SECRET:{name}")));
    }
    Ok(JsonReply(json!({"handles": handles})))
}

pub async fn clear(request: ClientRequest) -> HttpResult<JsonReply> {
    let holder = client_holder(&request).await?;
    let cleared = request.server.secrets.remove(&holder, None).await?;
    Ok(JsonReply(json!({"cleared": cleared})))
}

pub async fn remove(Path(name): Path<String>, request: ClientRequest) -> HttpResult<JsonReply> {
    let holder = client_holder(&request).await?;
    require_valid_name(&name)?;
    let deleted = request.server.secrets.remove(&holder, Some(&name)).await?;
    Ok(JsonReply(json!({"deleted": deleted})))
}

pub async fn provider_keys(request: ClientRequest) -> HttpResult<JsonReply> {
    let holder = session_holder(&request).await?;
    let store = &request.server.secrets;
    let mut listed = Vec::new();
    for provider in store.names(&holder).await? {
        if !is_valid_name(&provider) {
            continue;
        }
        let key = store.get(&holder, &provider).await?;
        let label = store.get(&holder, &label_name(&provider)).await?;
        if let Some(key) = key {
            listed.push(describe_key(&provider, &key, label.as_ref()));
        }
    }
    Ok(JsonReply(json!({"provider_keys": listed})))
}

pub async fn add_provider_key(request: ClientRequest) -> HttpResult<JsonReply> {
    let holder = session_holder(&request).await?;
    let provider = provider_name(request.body["provider"].as_str().unwrap_or_default())?;
    let key = read_secret(&request.body["api_key"])?;
    let label = read_secret(&request.body["label"]).ok();

    let store = &request.server.secrets;
    store.put(&holder, &provider, &key).await?;
    if let Some(label) = &label {
        store.put(&holder, &label_name(&provider), label).await?;
    } else {
        store.remove(&holder, Some(&label_name(&provider))).await?;
    }
    let described = describe_key(&provider, &key, label.as_ref());
    Ok(JsonReply(json!({"key": described})))
}

pub async fn remove_provider_key(
    Path(provider): Path<String>,
    request: ClientRequest,
) -> HttpResult<JsonReply> {
    let holder = session_holder(&request).await?;
    let provider = provider_name(&provider)?;
    let store = &request.server.secrets;
    store.remove(&holder, Some(&label_name(&provider))).await?;
    let deleted = store.remove(&holder, Some(&provider)).await?;
    Ok(JsonReply(json!({"deleted": deleted})))
}

/// Without a key, a client is known by its id, once that id has come with a key.
async fn client_holder(request: &ClientRequest) -> HttpResult<SecretHolder> {
    let Some(id) = request.client_id()? else {
        return Err(HttpError::bad_request("client_id is missing"));
    };
    if let Some(owner) = &request.owner {
        return Ok(SecretHolder::client(owner, id));
    }
    match request.server.database.owner_of_client(id).await? {
        Some(owner) if request.server.serves(&owner) => Ok(SecretHolder::client(&owner, id)),
        _ => Err(HttpError::no_key()),
    }
}

async fn session_holder(request: &ClientRequest) -> HttpResult<SecretHolder> {
    let id = request.require_session()?;
    match request.load_conversation(id).await? {
        Some(conversation) => Ok(SecretHolder::session(&conversation.owner, id)),
        None => Ok(SecretHolder::session(request.require_owner()?, id)),
    }
}

fn is_valid_name(name: &str) -> bool {
    let is_allowed = |byte: u8| byte.is_ascii_alphanumeric() || byte == b'_' || byte == b'-';
    (1..=LONGEST_NAME).contains(&name.len()) && name.bytes().all(is_allowed)
}

fn require_valid_name(name: &str) -> HttpResult<()> {
    if is_valid_name(name) {
        return Ok(());
    }
    let cause = format!("a name has 1 to {LONGEST_NAME} letters, digits, _ and -");
    Err(HttpError::bad_request(cause))
}

fn provider_name(given: &str) -> HttpResult<String> {
    require_valid_name(given)?;
    Ok(given.to_lowercase())
}

/// The name under which a provider key's label is stored. It has a blank, so it is no provider's.
fn label_name(provider: &str) -> String {
    format!("{provider} label")
}

fn read_secret(value: &Value) -> HttpResult<Secret> {
    if let Some(text) = value.as_str()
        && (1..=LONGEST_SECRET).contains(&text.len())
    {
        return Ok(Secret::new(text));
    }
    let cause = format!("a secret is a string of 1 to {LONGEST_SECRET} bytes");
    Err(HttpError::bad_request(cause))
}

/// The prefix is left out where it would be more than a quarter of the key.
fn describe_key(provider: &str, key: &Secret, label: Option<&Secret>) -> Value {
    let key = key.reveal();
    let prefix = match key.get(..PREFIX_LENGTH) {
        Some(prefix) if key.len() >= 4 * PREFIX_LENGTH => prefix,
        _ => "",
    };
    json!({
        "provider": provider,
        "key_prefix": prefix,
        "label": label.map(Secret::reveal),
        "is_active": true,
    })
}
