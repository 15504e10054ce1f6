//! Secrets and provider keys: on a remote session they are that session's, and otherwise they stay in the vault.

use std::collections::BTreeMap;

use super::Task;
use crate::agent::{Backend, Choice};
use crate::store::Session;
use crate::types::{Error, Result, Secret, SecretMark, SecretSource};
use crate::wallet::{Key, Purpose, holds_mnemonic};

/// Some names, and where their secrets are.
pub struct SecretNames {
    pub names: Vec<String>,
    /// The backend's URL, or `None` for the vault.
    pub backend: Option<String>,
}

fn held(names: Vec<String>, backend: Option<&Backend>) -> SecretNames {
    SecretNames {
        names,
        backend: backend.map(|backend| backend.endpoint.to_string()),
    }
}

fn backend_of(task: &Task, session: &Session) -> Result<Option<Backend>> {
    task.keyed_backend(session)
}

/// From the variable of this name, or else from the vault.
pub fn named(task: &Task, name: &str) -> Result<Option<Secret>> {
    match task.settings.keys.get(name) {
        Some(key) => Ok(Some(key.clone())),
        None => task
            .engine
            .secrets
            .get(Purpose::Named, name, &*task.terminal),
    }
}

impl SecretSource for Task {
    fn secret(&self, name: &str) -> Result<Option<Secret>> {
        let secret = named(self, name)?;
        secret
            .iter()
            .try_for_each(|secret| refuse_wallet_keys(self, secret.reveal(), name))?;
        Ok(secret)
    }
}

/// A key goes only to the provider that it was given for.
pub fn provider_key(task: &Task, choice: &Choice) -> Result<Option<Secret>> {
    let key = match &task.settings.provider_key {
        Some((provider, key)) if *provider == choice.provider => Some(key.clone()),
        Some((provider, _)) => {
            let cause = format!("--provider-key is for {provider}, and the model is {choice}");
            return Err(Error::input(
                cause,
                "Nothing was sent. Give that provider's key, or another --model.",
            ));
        }
        None => match named(task, &choice.key_name())? {
            None => {
                task.engine
                    .secrets
                    .get(Purpose::ProviderKey, &choice.provider, &*task.terminal)?
            }
            key => key,
        },
    };
    key.iter()
        .try_for_each(|key| refuse_wallet_keys(task, key.reveal(), "the provider's key"))?;
    Ok(key)
}

/// No agent is ever given a key. Other runs of 64 hex digits pass, since hashes look the same.
pub(super) fn refuse_wallet_keys(task: &Task, text: &str, what: &str) -> Result<()> {
    let given = task.given_key()?.map(|key| key.address());
    let mut keys = text
        .split(|c: char| !c.is_ascii_hexdigit())
        .filter_map(|digits| Key::parse(digits).ok())
        .peekable();
    let stored = if keys.peek().is_some() {
        task.engine.vault.wallets()?
    } else {
        Vec::new()
    };
    let is_ours = |key: Key| {
        Some(key.address()) == given || stored.iter().any(|wallet| wallet.address == key.address())
    };
    match keys.any(is_ours) || holds_mnemonic(text) {
        true => Err(Error::input(
            format!("{what} holds a wallet's private key or a seed phrase"),
            "It was neither sent nor stored. No agent needs that; keys go to `aomi wallet set` or `aomi wallet import`.",
        )),
        false => Ok(()),
    }
}

/// A message is stored in clear text, and may go to a provider or a backend.
pub(super) fn refuse_secrets(task: &Task, message: &str) -> Result<()> {
    let mut known: Vec<(String, Secret)> = task.settings.keys.clone().into_iter().collect();
    known.extend(task.settings.provider_key.clone());
    // Opening the vault may take a passphrase, so it is left shut for a message in which nothing looks like a key.
    if message.split_whitespace().any(looks_like_a_secret) {
        for purpose in [Purpose::Named, Purpose::ProviderKey] {
            for name in task.engine.secrets.names(purpose)? {
                let Ok(secret) = task.engine.secrets.get(purpose, &name, &*task.terminal) else {
                    break;
                };
                known.extend(secret.map(|secret| (name, secret)));
            }
        }
    }
    match known.iter().find(|(_, secret)| secret.is_in(message)) {
        Some((name, _)) => Err(Error::input(
            format!("the message holds the secret {name}"),
            "It was neither sent nor stored. Leave it out: an app that needs it takes it from the vault.",
        )),
        None => Ok(()),
    }
}

fn looks_like_a_secret(word: &str) -> bool {
    let word = word.trim_matches(|c: char| !c.is_alphanumeric());
    word.len() >= 16 && !word.starts_with("0x") && !word.contains(['(', '.'])
}

/// Says that secrets are about to leave the machine, once it is sure that they may.
pub(super) fn announce_departure<'s>(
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

/// A session is started only where a backend needs one.
fn remote_session(task: &Task) -> Result<Option<(Session, Backend)>> {
    if task.session_or_blank()?.base_url.is_none() {
        return Ok(None);
    }
    let session = task.session_to_talk()?;
    Ok(backend_of(task, &session)?.map(|backend| (session, backend)))
}

pub async fn add(task: &Task, secrets: &BTreeMap<String, Secret>) -> Result<SecretNames> {
    let names: Vec<String> = secrets.keys().cloned().collect();
    let Some((session, backend)) = remote_session(task)? else {
        secrets.iter().try_for_each(|(name, secret)| {
            task.engine
                .secrets
                .put(Purpose::Named, name, secret, &*task.terminal)
        })?;
        return Ok(held(names, None));
    };
    announce_departure(
        task,
        &backend,
        &format!("The value of {}", names.join(", ")),
        secrets.values(),
    )?;
    let handles = backend.add_secrets(secrets).await?;
    task.engine.sessions.update(session.number, |session| {
        session.secret_handles.extend(handles);
        let marks = secrets
            .values()
            .filter_map(|secret| SecretMark::of(secret.reveal(), session.id.as_bytes()));
        session.backend.secret_marks.extend(marks);
        Ok(())
    })?;
    Ok(held(names, Some(&backend)))
}

pub fn list(task: &Task) -> Result<SecretNames> {
    let session = task.session_or_blank()?;
    match task.backend(&session, task.settings.timeout)? {
        Some(backend) => Ok(held(
            session.secret_handles.into_keys().collect(),
            Some(&backend),
        )),
        None => Ok(held(task.engine.secrets.names(Purpose::Named)?, None)),
    }
}

/// Removes one secret or all. It never touches a wallet.
pub async fn remove(task: &Task, name: Option<&str>) -> Result<SecretNames> {
    let session = task.session_or_blank()?;
    let Some(backend) = backend_of(task, &session)? else {
        return Ok(held(
            task.engine
                .secrets
                .remove(Purpose::Named, name, &*task.terminal)?,
            None,
        ));
    };
    if !session.is_stored() {
        return Ok(held(Vec::new(), Some(&backend)));
    }
    backend.remove_secrets(name).await?;
    let names = task.engine.sessions.update(session.number, |session| {
        Ok(session
            .secret_handles
            .extract_if(.., |known, _| name.is_none_or(|name| name == known))
            .map(|(name, _)| name)
            .collect())
    })?;
    Ok(held(names, Some(&backend)))
}

pub async fn add_provider_key(task: &Task, provider: &str, key: &Secret) -> Result<SecretNames> {
    let remote = remote_session(task)?;
    match &remote {
        Some((_, backend)) => {
            announce_departure(task, backend, &format!("Your {provider} key"), [key])?;
            backend.add_provider_key(provider, key).await?;
        }
        None => task
            .engine
            .secrets
            .put(Purpose::ProviderKey, provider, key, &*task.terminal)?,
    }
    Ok(held(
        vec![provider.to_owned()],
        remote.as_ref().map(|(_, backend)| backend),
    ))
}

pub async fn providers(task: &Task) -> Result<SecretNames> {
    match backend_of(task, &task.session_or_blank()?)? {
        Some(backend) => Ok(held(backend.providers().await?, Some(&backend))),
        None => Ok(held(task.engine.secrets.names(Purpose::ProviderKey)?, None)),
    }
}

pub async fn clear_provider_keys(task: &Task) -> Result<SecretNames> {
    let Some(backend) = backend_of(task, &task.session_or_blank()?)? else {
        return Ok(held(
            task.engine
                .secrets
                .remove(Purpose::ProviderKey, None, &*task.terminal)?,
            None,
        ));
    };
    let providers = backend.providers().await?;
    for provider in &providers {
        backend.remove_provider_key(provider).await?;
    }
    Ok(held(providers, Some(&backend)))
}

pub type Held = SecretNames; // TEMPORARY
