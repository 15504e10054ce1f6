//! The app, the model, the chain and the backend. `set` changes the session in hand and the default for new ones.

use std::sync::Arc;

use super::agents::Host;
use super::{Task, sync};
use crate::agent::{BUILTIN_MODEL, Choice};
use crate::chain::{Chain, Endpoint};
use crate::protocol::Toolset;
use crate::store::{Config, Session, Setting};
use crate::types::{Error, Result, Untrusted, is_unprintable};

/// Only the default app speaks of a manifest's mistake, since only it would have had that manifest's tools.
pub(super) fn toolset(task: &Task, name: &str) -> Result<Toolset> {
    let toolset = task.apps().toolset(name)?;
    if toolset.is_default() {
        warn_of_mistakes(task);
    }
    Ok(toolset)
}

pub fn warn_of_mistakes(task: &Task) {
    task.apps().mistakes().for_each(|mistake| {
        task.terminal
            .warn(&format!("{mistake}. {}", task.terminal.hint(mistake)))
    });
}

/// The language model of this name, or `None` for the grammar.
pub fn choice(task: &Task, name: &str) -> Result<Option<Choice>> {
    let choice = (name != BUILTIN_MODEL)
        .then(|| name.parse::<Choice>())
        .transpose()?;
    choice
        .iter()
        .try_for_each(|choice| choice.api(task.networks()?).map(drop))?;
    Ok(choice)
}

fn require_name(name: &str) -> Result<()> {
    match name.is_empty() || name.len() > 200 || name.chars().any(is_unprintable) {
        true => Err(Error::input(
            "that is not a name",
            "Give up to 200 printable characters.",
        )),
        false => Ok(()),
    }
}

/// Each with its description. A backend gives none.
pub async fn apps(task: &Task) -> Result<Vec<(Untrusted, &str)>> {
    let session = task.session_or_blank()?;
    match task.keyed_backend(&session)? {
        Some(backend) => Ok(backend
            .apps(task.owner(&session)?)
            .await?
            .into_iter()
            .map(|name| (name, ""))
            .collect()),
        None => {
            warn_of_mistakes(task);
            Ok(task
                .apps()
                .list()
                .into_iter()
                .map(|(name, about)| (Untrusted::new(name), about))
                .collect())
        }
    }
}

/// The built-in agent takes any model of a provider, so it lists only the one in use.
pub async fn models(task: &Task) -> Result<Vec<Untrusted>> {
    let session = task.session_or_blank()?;
    match task.keyed_backend(&session)? {
        Some(backend) => backend.models().await,
        None => {
            let providers = Choice::providers().collect::<Vec<_>>().join(", ");
            task.terminal.note(&format!(
                "A language model is PROVIDER:NAME, with one of {providers}."
            ));
            let current = Some(task.model(&session)?).filter(|name| name != BUILTIN_MODEL);
            Ok([BUILTIN_MODEL.to_owned()]
                .into_iter()
                .chain(current)
                .map(Untrusted::new)
                .collect())
        }
    }
}

pub fn set_app(task: &Task, name: &str) -> Result<()> {
    require_name(name)?;
    if task.session_or_blank()?.base_url.is_none() {
        task.apps().toolset(name)?;
    }
    set(task, &Setting::App(name), |session| {
        session.app = Some(name.to_owned())
    })
    .map(drop)
}

pub async fn set_model(task: &Task, name: &str) -> Result<()> {
    require_name(name)?;
    let mut told = None;
    if task.session_or_blank()?.base_url.is_none() {
        choice(task, name)?;
    } else if name != BUILTIN_MODEL {
        let session = task.session_to_talk()?;
        if let Some(backend) = task.keyed_backend(&session)? {
            backend.set_model(name, &task.app(&session)?).await?;
            told = Some(name.to_owned());
        }
    }
    let change = |session: &mut Session| {
        session.model = Some(name.to_owned());
        session.backend.told_model = told.or(session.backend.told_model.take());
    };
    set(task, &Setting::Model(name), change).map(drop)
}

/// The chain that a new request would be for.
pub async fn chain(task: &Task) -> Result<Arc<Chain>> {
    let chain_id = task.chain_id(&task.session_or_blank()?)?;
    Ok(task
        .networks()?
        .node_or_default(chain_id)
        .await?
        .chain
        .clone())
}

pub async fn set_chain(task: &Task, word: &str) -> Result<Arc<Chain>> {
    let chain = task.networks()?.chains.find(word)?;
    if let Some(session) = set(task, &Setting::Chain(chain.id), |session| {
        session.chain_id = Some(chain.id)
    })? {
        sync::announce_wallet(task, &session, task.user(&session).await?).await;
    }
    Ok(chain)
}

fn set(
    task: &Task,
    setting: &Setting<'_>,
    change: impl FnOnce(&mut Session),
) -> Result<Option<Session>> {
    let session = if task.settings.new_session {
        task.session_to_talk()?
    } else {
        task.session_or_blank()?
    };
    Config::set(&task.engine.config_folder, setting)?;
    let update = |session: &mut Session| {
        change(session);
        Ok(session.clone())
    };
    session
        .is_stored()
        .then(|| task.engine.sessions.update(session.number, update))
        .transpose()
}

/// Sets the backend of new sessions. Returns the session in hand if that stays with another.
pub fn set_backend(task: &Task, host: &Host) -> Result<Option<Session>> {
    Config::set(
        &task.engine.config_folder,
        &Setting::Backend(host.endpoint()),
    )?;
    host.endpoint()
        .into_iter()
        .for_each(|endpoint| task.remember_api_key(endpoint));
    let Some(session) = task
        .session()?
        .filter(|session| Host::of(session).ok().as_ref() != Some(host))
    else {
        return Ok(None);
    };
    task.engine.sessions.update(session.number, |session| {
        Ok((!session.move_if_unused(host.endpoint())).then(|| session.clone()))
    })
}

pub fn set_rpc(
    task: &Task,
    word: &str,
    endpoints: &[Endpoint],
    for_sending: bool,
) -> Result<Arc<Chain>> {
    let chain = task.networks()?.chains.find(word)?;
    let setting = if for_sending {
        Setting::Relays(&chain, endpoints)
    } else {
        Setting::Rpc(&chain, endpoints)
    };
    Config::set(&task.engine.config_folder, &setting)?;
    Ok(chain)
}
