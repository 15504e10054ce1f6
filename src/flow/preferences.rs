//! The app, the model, the chain and the backend. Setting one changes the session in hand, and the
//! default for new ones.

use std::sync::Arc;

use super::{Task, sync};
use crate::agent::{BUILTIN_MODEL, Choice};
use crate::chain::{Chain, Endpoint};
use crate::protocol::Toolset;
use crate::store::{Config, ConfigChange, Host, Session};
use crate::types::{Error, Result, Untrusted, is_unprintable};

/// In bytes.
const LONGEST_NAME: usize = 200;

pub(super) fn toolset(task: &Task, name: &str) -> Result<Toolset> {
    let toolset = task.apps().toolset(name)?;
    // Only the default app would have had the tools of a manifest that has a mistake.
    if toolset.is_default() {
        warn_of_mistakes(task);
    }
    Ok(toolset)
}

pub fn warn_of_mistakes(task: &Task) {
    for mistake in task.apps().mistakes() {
        let hint = task.terminal.hint(mistake);
        task.terminal.warn(&format!("{mistake}. {hint}"));
    }
}

/// The language model of this name, or `None` for the grammar.
pub fn choice(task: &Task, name: &str) -> Result<Option<Choice>> {
    if name == BUILTIN_MODEL {
        return Ok(None);
    }
    let choice: Choice = name.parse()?;
    // A provider that has no usable URL fails here.
    choice.api(task.networks()?)?;
    Ok(Some(choice))
}

/// Each with its description. A backend gives none.
pub async fn apps(task: &Task) -> Result<Vec<(Untrusted, &str)>> {
    let session = task.session_or_blank()?;
    if let Some(backend) = task.keyed_backend(&session)? {
        let names = backend.apps(task.owner(&session)?).await?;
        return Ok(names.into_iter().map(|name| (name, "")).collect());
    }
    warn_of_mistakes(task);
    let mut apps = Vec::new();
    for (name, description) in task.apps().list() {
        apps.push((Untrusted::new(name), description));
    }
    Ok(apps)
}

/// The built-in agent takes any model of a provider, so it lists only the one in use.
pub async fn models(task: &Task) -> Result<Vec<Untrusted>> {
    let session = task.session_or_blank()?;
    if let Some(backend) = task.keyed_backend(&session)? {
        return backend.models().await;
    }
    let providers = Choice::providers().collect::<Vec<_>>().join(", ");
    task.terminal.note(&format!(
        "A language model is PROVIDER:NAME, with one of {providers}."
    ));

    let mut models = vec![Untrusted::new(BUILTIN_MODEL)];
    let current = task.model(&session)?;
    if current != BUILTIN_MODEL {
        models.push(Untrusted::new(current));
    }
    Ok(models)
}

/// The chain that a new request would be for.
pub async fn chain(task: &Task) -> Result<Arc<Chain>> {
    let chain_id = task.chain_id(&task.session_or_blank()?)?;
    let node = task.networks()?.node_or_default(chain_id).await?;
    Ok(node.chain.clone())
}

pub fn set_app(task: &Task, name: &str) -> Result<()> {
    require_name(name)?;
    if !task.session_or_blank()?.is_remote() {
        task.apps().toolset(name)?;
    }
    set(task, ConfigChange::App(name), |session| {
        session.app = Some(name.to_owned());
    })?;
    Ok(())
}

pub async fn set_model(task: &Task, name: &str) -> Result<()> {
    require_name(name)?;
    let mut was_backend_told = false;
    if !task.session_or_blank()?.is_remote() {
        choice(task, name)?;
    } else if name != BUILTIN_MODEL {
        let session = task.session_to_talk()?;
        if let Some(backend) = task.keyed_backend(&session)? {
            backend.set_model(name, &task.app(&session)?).await?;
            was_backend_told = true;
        }
    }
    set(task, ConfigChange::Model(name), |session| {
        session.model = Some(name.to_owned());
        if was_backend_told {
            session.backend.told_model = Some(name.to_owned());
        }
    })?;
    Ok(())
}

pub async fn set_chain(task: &Task, word: &str) -> Result<Arc<Chain>> {
    let chain = task.networks()?.chains.find(word)?;
    let changed = set(task, ConfigChange::Chain(chain.id), |session| {
        session.chain_id = Some(chain.id);
    })?;
    if let Some(session) = changed {
        let user = task.user(&session).await?;
        sync::announce_wallet(task, &session, user).await;
    }
    Ok(chain)
}

fn require_name(name: &str) -> Result<()> {
    if name.is_empty() || name.len() > LONGEST_NAME || name.chars().any(is_unprintable) {
        return Err(Error::input(
            "that is not a name",
            format!("Give up to {LONGEST_NAME} printable characters."),
        ));
    }
    Ok(())
}

/// Changes the config, and then the session in hand. Returns that session, if there is one.
fn set(
    task: &Task,
    config_change: ConfigChange<'_>,
    change_session: impl FnOnce(&mut Session),
) -> Result<Option<Session>> {
    let session = if task.settings.new_session {
        task.session_to_talk()?
    } else {
        task.session_or_blank()?
    };
    Config::apply(&task.engine.config_folder, config_change)?;
    if !session.is_stored() {
        return Ok(None);
    }
    task.engine.sessions.update(session.number, |session| {
        change_session(session);
        Ok(Some(session.clone()))
    })
}

/// Sets the backend of new sessions. Returns the session in hand if that stays with another.
pub fn set_backend(task: &Task, host: &Host) -> Result<Option<Session>> {
    Config::apply(
        &task.engine.config_folder,
        ConfigChange::Backend(host.endpoint()),
    )?;
    if let Some(endpoint) = host.endpoint() {
        task.remember_api_key(endpoint);
    }
    let Some(session) = task.session()? else {
        return Ok(None);
    };
    if session.is_on(host) {
        return Ok(None);
    }
    task.engine.sessions.update(session.number, |session| {
        if session.move_if_unused(host) {
            return Ok(None);
        }
        Ok(Some(session.clone()))
    })
}

pub fn set_rpc(
    task: &Task,
    word: &str,
    endpoints: &[Endpoint],
    for_sending: bool,
) -> Result<Arc<Chain>> {
    let chain = task.networks()?.chains.find(word)?;
    let change = if for_sending {
        ConfigChange::Relays(&chain, endpoints)
    } else {
        ConfigChange::Rpc(&chain, endpoints)
    };
    Config::apply(&task.engine.config_folder, change)?;
    Ok(chain)
}
