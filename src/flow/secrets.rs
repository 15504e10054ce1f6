//! Secrets and provider keys. On a remote session its backend holds them, and otherwise the vault.

use std::collections::BTreeMap;

use super::Task;
use super::error::ChatError;
use crate::agent::{Backend, Choice};
use crate::store::Session;
use crate::types::{Error, Result, Secret, SecretMark, SecretSource};
use crate::wallet::{Key, Purpose, holds_mnemonic};

/// In bytes. A shorter word in a message is not taken for a secret.
const SHORTEST_SECRET: usize = 16;

/// Some names, and where their secrets are.
pub struct SecretNames {
    pub names: Vec<String>,
    /// The backend's URL, or `None` for the vault.
    pub backend: Option<String>,
}

impl SecretNames {
    fn in_vault(names: Vec<String>) -> Self {
        Self {
            names,
            backend: None,
        }
    }

    fn on_backend(names: Vec<String>, backend: &Backend) -> Self {
        Self {
            names,
            backend: Some(backend.endpoint.to_string()),
        }
    }
}

/// From the variable of this name, or else from the vault.
pub fn named(task: &Task, name: &str) -> Result<Option<Secret>> {
    match task.settings.keys.get(name) {
        Some(key) => Ok(Some(key.clone())),
        None => from_vault(task, Purpose::Named, name),
    }
}

fn from_vault(task: &Task, purpose: Purpose, name: &str) -> Result<Option<Secret>> {
    task.engine.secrets.get(purpose, name, &*task.terminal)
}

impl SecretSource for Task {
    fn secret(&self, name: &str) -> Result<Option<Secret>> {
        let secret = named(self, name)?;
        if let Some(secret) = &secret {
            refuse_wallet_keys(self, secret.reveal(), name)?;
        }
        Ok(secret)
    }
}

/// A key goes only to the provider that it was given for.
pub fn provider_key(task: &Task, choice: &Choice) -> Result<Option<Secret>> {
    let key = match &task.settings.provider_key {
        Some((provider, key)) if *provider == choice.provider => Some(key.clone()),
        Some((provider, _)) => {
            let provider = provider.clone();
            let model = choice.to_string();
            return Err(ChatError::KeyForOtherProvider { provider, model }.into());
        }
        None => match named(task, &choice.key_name())? {
            Some(key) => Some(key),
            None => from_vault(task, Purpose::ProviderKey, &choice.provider)?,
        },
    };
    if let Some(key) = &key {
        refuse_wallet_keys(task, key.reveal(), "the provider's key")?;
    }
    Ok(key)
}

/// No agent is ever given a wallet's key. `what` names `text` in the error.
pub(super) fn refuse_wallet_keys(task: &Task, text: &str, what: &str) -> Result<()> {
    if holds_own_key(task, text)? || holds_mnemonic(text) {
        let what = what.to_owned();
        return Err(ChatError::HoldsWalletKey { what }.into());
    }
    Ok(())
}

/// Other runs of 64 hex digits pass, since hashes look the same.
fn holds_own_key(task: &Task, text: &str) -> Result<bool> {
    let given = task.given_key()?.map(|key| key.address());
    let mut addresses = Vec::new();
    for digits in text.split(|c: char| !c.is_ascii_hexdigit()) {
        if let Ok(key) = Key::parse(digits) {
            addresses.push(key.address());
        }
    }
    if addresses.is_empty() {
        return Ok(false);
    }
    let wallets = task.engine.vault.wallets()?;
    let has_given = given.is_some_and(|given| addresses.contains(&given));
    let has_stored = wallets
        .iter()
        .any(|wallet| addresses.contains(&wallet.address));
    Ok(has_given || has_stored)
}

/// A message is stored in clear text, and may go to a provider or a backend.
pub(super) fn refuse_secrets(task: &Task, message: &str) -> Result<()> {
    let mut known: Vec<(String, Secret)> = task.settings.keys.clone().into_iter().collect();
    if let Some(provider_key) = &task.settings.provider_key {
        known.push(provider_key.clone());
    }
    // Opening the vault may take a passphrase, so it stays shut unless a word looks like a key.
    if message.split_whitespace().any(looks_like_a_secret) {
        known.extend(readable_secrets(task, Purpose::Named)?);
        known.extend(readable_secrets(task, Purpose::ProviderKey)?);
    }
    for (name, secret) in known {
        if secret.is_in(message) {
            return Err(Error::input(
                format!("the message holds the secret {name}"),
                "It was neither sent nor stored. Leave it out: an app that needs it takes it from \
                 the vault.",
            ));
        }
    }
    Ok(())
}

/// Stops at the first that does not open, so that a passphrase is not asked for again and again.
fn readable_secrets(task: &Task, purpose: Purpose) -> Result<Vec<(String, Secret)>> {
    let mut secrets = Vec::new();
    for name in task.engine.secrets.names(purpose)? {
        match from_vault(task, purpose, &name) {
            Ok(Some(secret)) => secrets.push((name, secret)),
            Ok(None) => {}
            Err(_) => break,
        }
    }
    Ok(secrets)
}

/// Calldata, a function's signature and an ENS name are long too.
fn looks_like_a_secret(word: &str) -> bool {
    let word = word.trim_matches(|c: char| !c.is_alphanumeric());
    word.len() >= SHORTEST_SECRET && !word.starts_with("0x") && !word.contains(['(', '.'])
}

/// Checks that secrets may go to this backend, and then tells the user that they will.
fn clear_for_sending<'s>(
    task: &Task,
    backend: &Backend,
    what: &str,
    secrets: impl IntoIterator<Item = &'s Secret>,
) -> Result<()> {
    for secret in secrets {
        refuse_wallet_keys(task, secret.reveal(), "a secret")?;
        backend.confide(secret)?;
    }
    task.terminal.warn(&format!(
        "{what} will now leave this machine for {}, whose operator can read it.",
        backend.endpoint
    ));
    Ok(())
}

pub(super) async fn send_provider_key(
    task: &Task,
    backend: &Backend,
    provider: &str,
    key: &Secret,
) -> Result<()> {
    clear_for_sending(task, backend, &format!("Your {provider} key"), [key])?;
    backend.add_provider_key(provider, key).await
}

/// A session is started only where a backend needs one.
fn remote_session(task: &Task) -> Result<Option<(Session, Backend)>> {
    if !task.session_or_blank()?.is_remote() {
        return Ok(None);
    }
    let session = task.session_to_talk()?;
    let backend = task.keyed_backend(&session)?;
    Ok(backend.map(|backend| (session, backend)))
}

pub async fn add(task: &Task, secrets: &BTreeMap<String, Secret>) -> Result<SecretNames> {
    let names: Vec<String> = secrets.keys().cloned().collect();
    let Some((session, backend)) = remote_session(task)? else {
        for (name, secret) in secrets {
            task.engine
                .secrets
                .put(Purpose::Named, name, secret, &*task.terminal)?;
        }
        return Ok(SecretNames::in_vault(names));
    };

    let what = format!("The value of {}", names.join(", "));
    clear_for_sending(task, &backend, &what, secrets.values())?;
    let handles = backend.add_secrets(secrets).await?;
    task.engine.sessions.edit(session.number, |session| {
        session.secret_handles.extend(handles);
        for secret in secrets.values() {
            if let Some(mark) = SecretMark::of(secret.reveal(), session.id.as_bytes()) {
                session.backend.secret_marks.insert(mark);
            }
        }
    })?;
    Ok(SecretNames::on_backend(names, &backend))
}

pub fn list(task: &Task) -> Result<SecretNames> {
    let session = task.session_or_blank()?;
    let Some(backend) = task.backend(&session, task.settings.timeout)? else {
        let names = task.engine.secrets.names(Purpose::Named)?;
        return Ok(SecretNames::in_vault(names));
    };
    let names = session.secret_handles.into_keys().collect();
    Ok(SecretNames::on_backend(names, &backend))
}

/// Removes one secret or all, and returns what it removed. It never touches a wallet.
pub async fn remove(task: &Task, name: Option<&str>) -> Result<SecretNames> {
    let session = task.session_or_blank()?;
    let Some(backend) = task.keyed_backend(&session)? else {
        let removed = task
            .engine
            .secrets
            .remove(Purpose::Named, name, &*task.terminal)?;
        return Ok(SecretNames::in_vault(removed));
    };
    if !session.is_stored() {
        return Ok(SecretNames::on_backend(Vec::new(), &backend));
    }
    backend.remove_secrets(name).await?;
    let removed = task.engine.sessions.update(session.number, |session| {
        let mut removed: Vec<String> = session.secret_handles.keys().cloned().collect();
        if let Some(name) = name {
            removed.retain(|stored| stored == name);
        }
        session
            .secret_handles
            .retain(|stored, _| !removed.contains(stored));
        Ok(removed)
    })?;
    Ok(SecretNames::on_backend(removed, &backend))
}

pub async fn add_provider_key(task: &Task, provider: &str, key: &Secret) -> Result<SecretNames> {
    let names = vec![provider.to_owned()];
    let Some((_, backend)) = remote_session(task)? else {
        task.engine
            .secrets
            .put(Purpose::ProviderKey, provider, key, &*task.terminal)?;
        return Ok(SecretNames::in_vault(names));
    };
    send_provider_key(task, &backend, provider, key).await?;
    Ok(SecretNames::on_backend(names, &backend))
}

pub async fn providers(task: &Task) -> Result<SecretNames> {
    let Some(backend) = task.keyed_backend(&task.session_or_blank()?)? else {
        let providers = task.engine.secrets.names(Purpose::ProviderKey)?;
        return Ok(SecretNames::in_vault(providers));
    };
    let providers = backend.providers().await?;
    Ok(SecretNames::on_backend(providers, &backend))
}

pub async fn clear_provider_keys(task: &Task) -> Result<SecretNames> {
    let Some(backend) = task.keyed_backend(&task.session_or_blank()?)? else {
        let removed = task
            .engine
            .secrets
            .remove(Purpose::ProviderKey, None, &*task.terminal)?;
        return Ok(SecretNames::in_vault(removed));
    };
    let providers = backend.providers().await?;
    for provider in &providers {
        backend.remove_provider_key(provider).await?;
    }
    Ok(SecretNames::on_backend(providers, &backend))
}
