//! The app, the model, the chain and the backend. `set` changes the session in hand and the default for new ones.

use std::sync::Arc;

use super::agents::Host;
use super::{Context, sync};
use crate::agent::{BUILTIN_MODEL, Choice};
use crate::apps::{App, Kit};
use crate::chain::{Chain, Endpoint};
use crate::store::{Config, Session, Setting};
use crate::types::{Error, Result, Untrusted, is_unprintable};

/// Only the default app speaks of a manifest's mistake, since only it would have had that manifest's tools.
pub(super) fn kit(context: &Context, name: &str) -> Result<Kit> {
    let kit = context.shelf().kit(name)?;
    if kit.app == App::DEFAULT {
        warn_of_mistakes(context);
    }
    Ok(kit)
}

pub fn warn_of_mistakes(context: &Context) {
    context.shelf().mistakes().for_each(|mistake| {
        context
            .terminal
            .warn(&format!("{mistake}. {}", mistake.hint))
    });
}

/// The language model of this name, or `None` for the grammar.
pub fn choice(context: &Context, name: &str) -> Result<Option<Choice>> {
    let choice = (name != BUILTIN_MODEL)
        .then(|| name.parse::<Choice>())
        .transpose()?;
    choice
        .iter()
        .try_for_each(|choice| choice.api(context.networks()?).map(drop))?;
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
pub async fn apps(context: &Context) -> Result<Vec<(Untrusted, &str)>> {
    let session = context.session_or_blank()?;
    match context.keyed_backend(&session)? {
        Some(backend) => Ok(backend
            .apps(context.owner(&session)?)
            .await?
            .into_iter()
            .map(|name| (name, ""))
            .collect()),
        None => {
            warn_of_mistakes(context);
            Ok(context
                .shelf()
                .list()
                .into_iter()
                .map(|(name, about)| (Untrusted::new(name), about))
                .collect())
        }
    }
}

/// The built-in agent takes any model of a provider, so it lists only the one in use.
pub async fn models(context: &Context) -> Result<Vec<Untrusted>> {
    let session = context.session_or_blank()?;
    match context.keyed_backend(&session)? {
        Some(backend) => backend.models().await,
        None => {
            let providers = Choice::providers().collect::<Vec<_>>().join(", ");
            context.terminal.note(&format!(
                "A language model is PROVIDER:NAME, with one of {providers}."
            ));
            let current = Some(context.model(&session)?).filter(|name| name != BUILTIN_MODEL);
            Ok([BUILTIN_MODEL.to_owned()]
                .into_iter()
                .chain(current)
                .map(Untrusted::new)
                .collect())
        }
    }
}

pub fn set_app(context: &Context, name: &str) -> Result<()> {
    require_name(name)?;
    if context.session_or_blank()?.base_url.is_none() {
        context.shelf().kit(name)?;
    }
    set(context, &Setting::App(name), |session| {
        session.app = Some(name.to_owned())
    })
    .map(drop)
}

pub async fn set_model(context: &Context, name: &str) -> Result<()> {
    require_name(name)?;
    let mut told = None;
    if context.session_or_blank()?.base_url.is_none() {
        choice(context, name)?;
    } else if name != BUILTIN_MODEL {
        let session = context.session_to_talk()?;
        if let Some(backend) = context.keyed_backend(&session)? {
            backend.set_model(name, &context.app(&session)?).await?;
            told = Some(name.to_owned());
        }
    }
    let change = |session: &mut Session| {
        session.model = Some(name.to_owned());
        session.backend.told_model = told.or(session.backend.told_model.take());
    };
    set(context, &Setting::Model(name), change).map(drop)
}

/// The chain that a new request would be for.
pub async fn chain(context: &Context) -> Result<Arc<Chain>> {
    let chain_id = context.chain_id(&context.session_or_blank()?)?;
    Ok(context
        .networks()?
        .node_or_default(chain_id)
        .await?
        .chain
        .clone())
}

pub async fn set_chain(context: &Context, word: &str) -> Result<Arc<Chain>> {
    let chain = context.networks()?.chains.find(word)?;
    if let Some(session) = set(context, &Setting::Chain(chain.id), |session| {
        session.chain_id = Some(chain.id)
    })? {
        sync::announce_wallet(context, &session, context.user(&session).await?).await;
    }
    Ok(chain)
}

fn set(
    context: &Context,
    setting: &Setting<'_>,
    change: impl FnOnce(&mut Session),
) -> Result<Option<Session>> {
    let session = if context.settings.new_session {
        context.session_to_talk()?
    } else {
        context.session_or_blank()?
    };
    Config::set(&context.settings.config, setting)?;
    let update = |session: &mut Session| {
        change(session);
        Ok(session.clone())
    };
    session
        .is_stored()
        .then(|| context.sessions.update(session.number, update))
        .transpose()
}

/// Sets the backend of new sessions. Returns the session in hand if that stays with another.
pub fn set_backend(context: &Context, host: &Host) -> Result<Option<Session>> {
    Config::set(&context.settings.config, &Setting::Backend(host.endpoint()))?;
    host.endpoint()
        .into_iter()
        .for_each(|endpoint| context.remember_api_key(endpoint));
    let Some(session) = context
        .session()?
        .filter(|session| Host::of(session).ok().as_ref() != Some(host))
    else {
        return Ok(None);
    };
    context.sessions.update(session.number, |session| {
        Ok((!session.move_if_unused(host.endpoint())).then(|| session.clone()))
    })
}

pub fn set_rpc(
    context: &Context,
    word: &str,
    endpoints: &[Endpoint],
    for_sending: bool,
) -> Result<Arc<Chain>> {
    let chain = context.networks()?.chains.find(word)?;
    let setting = if for_sending {
        Setting::Relays(&chain, endpoints)
    } else {
        Setting::Rpc(&chain, endpoints)
    };
    Config::set(&context.settings.config, &setting)?;
    Ok(chain)
}
