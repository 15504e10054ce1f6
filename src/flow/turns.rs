//! What each kind of agent needs before it is asked, and after.

use alloy::primitives::Address;
use serde_json::Value;

use super::ask::remember;
use super::{Task, preferences, secrets, sync};
use crate::agent::{
    Agent, BUILTIN_MODEL, Backend, Choice, Embedded, LastBatch, Model, Provider, Remote, Response,
    Turn, User, unless_interrupted,
};
use crate::chain::ens;
use crate::protocol::Sent;
use crate::store::{Session, Status};
use crate::types::{Code, Delivery, Error, RequestId, Result, list_ids};

/// How many of the account's last transactions a model is told of.
const RECENT: usize = 5;

/// If no reply comes, a later command picks up what the message queued. It must do that for the same
/// account and chain, so they are stored first. Returns whether that changed anything.
fn prepare_for_silence(task: &Task, session: &Session, message: &str, user: User) -> Result<bool> {
    let prepare = |session: &mut Session| {
        session.backend.told_wallet = Some((user.address, user.chain_id));
        remember(task, session, message)
    };
    let mut changed = session.clone();
    prepare(&mut changed)?;
    let terms = |one: &Session| {
        (
            one.chain_id,
            one.public_key,
            one.app.clone(),
            one.named.len(),
            one.is_relaying,
            one.backend.told_wallet,
        )
    };
    if terms(&changed) == terms(session) {
        return Ok(false);
    }
    task.engine
        .sessions
        .update(session.number, prepare)
        .map(|()| true)
}

async fn respond(
    task: &Task,
    session: &Session,
    agent: &dyn Agent,
    message: &str,
    user: User,
    (memory, recent): (Value, &[String]),
) -> Result<(Response, User)> {
    let confirmed = session
        .signed()
        .iter()
        .filter(|signed| signed.status == Status::Confirmed);
    let sent = confirmed.filter_map(|one| {
        Some(Sent {
            chain_id: one.chain_id?,
            to: one.target()?,
            hash: one.tx_hash?,
            ticket: one.ticket.clone(),
        })
    });
    let pending: Vec<RequestId> = session
        .last_batch
        .iter()
        .copied()
        .filter(|id| session.request(*id).is_ok())
        .collect();
    // A route whose approval alone was signed has moved nothing, and another can take its place.
    let has_route = pending.iter().any(|id| {
        session
            .request(*id)
            .is_ok_and(|request| request.route().is_some())
    });
    let last_batch = match !has_route
        && session
            .last_batch
            .iter()
            .any(|id| session.signed_as(*id).is_some())
    {
        true => LastBatch::Signed,
        false if pending.is_empty() => LastBatch::Gone,
        false => LastBatch::Pending(pending),
    };
    let turn = Turn {
        last_batch,
        sent: &sent.collect::<Vec<_>>(),
        message,
        account: user.address,
        chain_id: user.chain_id,
        chain_is_fixed: task.settings.chain_is_flag,
        contacts: &task.contacts()?.by_name,
        memory,
        recent,
        secrets: task,
        progress: &*task.terminal,
    };
    Ok((agent.respond(turn).await?, user))
}

/// A backend's or a model's word for what a name stands for does not count, so the names in a message are resolved here.
async fn resolve_names(task: &Task, message: &str, user: User) -> Vec<Address> {
    let words = message
        .split(|c: char| c.is_whitespace() || ",;:!?()\"'".contains(c))
        .map(|word| word.trim_end_matches('.'));
    let mut named = Vec::new();
    for word in words
        .filter(|word| word.to_lowercase().ends_with(".eth"))
        .take(10)
    {
        let resolve = async {
            let networks = task.networks()?;
            ens::resolve(
                networks,
                &networks.node_or_default(user.chain_id).await?,
                &word.parse()?,
            )
            .await
        };
        named.extend(resolve.await.inspect_err(|error| {
            task.terminal
                .warn(&format!("A name was not resolved here: {error}"))
        }));
    }
    named
}

pub async fn embedded_turn(
    task: &Task,
    session: &Session,
    message: &str,
) -> Result<(Response, User)> {
    let toolset = preferences::toolset(task, &task.app(session)?)?;
    if task.settings.provider_key.is_some() {
        task.terminal
            .warn("The built-in agent uses no language model, so --provider-key was not used.");
    }
    let memory = match session.agent_memory.is_null() {
        true => Value::Null,
        // Taken, so that two processes cannot both answer one question.
        false => task
            .engine
            .sessions
            .update(session.number, |session| Ok(session.agent_memory.take()))?,
    };
    let chain_id = task.chain_id(session)?;
    let user = User {
        address: task.account(session, chain_id).await?,
        chain_id,
    };
    let agent = Embedded {
        networks: task.networks()?,
        toolset,
    };
    unless_interrupted(
        &*task.terminal,
        respond(task, session, &agent, message, user, (memory, &[])),
    )
    .await
    .unwrap_or_else(|| Err(Error::interrupted()))
}

pub async fn model_turn(
    task: &Task,
    session: &Session,
    choice: &Choice,
    message: &str,
) -> Result<(Response, User)> {
    let toolset = preferences::toolset(task, &task.app(session)?)?;
    let networks = task.networks()?;
    let provider = Provider::connect(networks, choice, secrets::provider_key(task, choice)?)?;
    let etherscan_key = secrets::named(task, "ETHERSCAN_API_KEY")?;
    let agent = Model {
        networks,
        toolset,
        provider,
        etherscan_key,
        secrets: task.settings.keys.values().cloned().collect(),
    };
    let chain_id = task.chain_id(session)?;
    let user = User {
        address: task.account(session, chain_id).await?,
        chain_id,
    };
    let mut recent = Vec::new();
    for sent in user
        .address
        .map(|account| task.engine.journal.recent(account, RECENT))
        .transpose()?
        .unwrap_or_default()
    {
        let what: Vec<String> = sent
            .requests
            .iter()
            .take(10)
            .map(|queued| queued.request.proposal.description.to_string())
            .collect();
        let hash = sent
            .tx_hash()
            .map(|hash| format!(", {hash}"))
            .unwrap_or_default();
        recent.push(format!(
            "{}, chain {}, {}{hash}: {}",
            sent.signed_at(),
            sent.chain_id,
            sent.status,
            what.join("; ")
        ));
    }
    // Taken, so that two processes cannot both act on one yes or one list of routes.
    let memory = task.engine.sessions.update(session.number, |session| {
        let memory = session.model_memory.clone();
        for open in ["offer", "routes"] {
            session.model_memory.get_mut(open).map(Value::take);
        }
        Ok(memory)
    })?;
    let (mut response, user) =
        respond(task, session, &agent, message, user, (memory, &recent)).await?;
    if response.failure.is_none() {
        response.named = resolve_names(task, message, user).await;
    }
    Ok((response, user))
}

/// What an unanswered message queued must not pass for the answer to the next one, which may be the same again.
async fn caught_up(task: &Task, session: &Session) -> Result<Session> {
    if !session.backend.is_unanswered {
        sync::report(task, session.number).await;
        return Ok(session.clone());
    }
    let now = sync::refresh(task, session.clone()).await?;
    let ids = now.pending().iter().map(|queued| queued.request.id);
    let late = list_ids(ids.filter(|id| session.request(*id).is_err()));
    if late.is_empty() {
        return Ok(now);
    }
    let cause = format!("your last message did arrive, and has queued {late}");
    Err(Error::new(
        Code::ReplyLost,
        cause,
        "This one was not sent. See `aomi tx list`, and send it again if you want it too.",
    ))
}

/// Only `aomi serve` knows the grammar as a model.
async fn has_grammar(backend: &Backend) -> bool {
    backend
        .models()
        .await
        .is_ok_and(|models| models.iter().any(|name| name.to_string() == BUILTIN_MODEL))
}

pub async fn remote_turn(
    task: &Task,
    session: &Session,
    backend: &Backend,
    message: &str,
) -> Result<(Response, User)> {
    let user = task.user(session).await?;
    let app = task.app(session)?;
    let session = &caught_up(task, session).await?;
    sync::announce_wallet(task, session, user).await;
    let model = task.model(session)?;
    // The backend keeps a model until it is told another, so one from --model is undone at the next turn.
    let told = session.backend.told_model.as_ref();
    let is_chosen = told.is_some() || task.settings.model.is_some() || session.model.is_some();
    if told != Some(&model) && (model != BUILTIN_MODEL || (is_chosen && has_grammar(backend).await))
    {
        backend.set_model(&model, &app).await?;
        task.engine.sessions.update(session.number, |session| {
            Ok(session.backend.told_model.replace(model))
        })?;
    }
    let lent = task.settings.provider_key.as_ref();
    if let Some((provider, key)) = lent {
        secrets::announce_departure(task, backend, &format!("Your {provider} key"), [key])?;
        backend.add_provider_key(provider, key).await?;
    }
    let has_prepared = prepare_for_silence(task, session, message, user)?;
    let mut outcome = respond(
        task,
        session,
        &Remote { backend, app: &app },
        message,
        user,
        (session.agent_memory.clone(), &[]),
    )
    .await;
    if has_prepared
        && outcome
            .as_ref()
            .is_err_and(|error| error.delivery == Delivery::NotDelivered)
    {
        task.engine.sessions.update(session.number, |now| {
            (now.chain_id, now.public_key, now.app) =
                (session.chain_id, session.public_key, session.app.clone());
            now.backend.told_wallet = session.backend.told_wallet;
            Ok(())
        })?;
    }
    let is_unanswered = outcome
        .as_ref()
        .is_err_and(|error| error.delivery == Delivery::Unknown);
    if is_unanswered || (outcome.is_ok() && session.backend.is_unanswered) {
        task.engine.sessions.update(session.number, |now| {
            Ok(std::mem::replace(
                &mut now.backend.is_unanswered,
                is_unanswered,
            ))
        })?;
    }
    if let Ok((response, _)) = &mut outcome {
        response.named = resolve_names(task, message, user).await;
    }
    if let Some((provider, _)) = lent
        && let Err(error) = backend.remove_provider_key(provider).await
    {
        task.terminal.warn(&format!(
            "The backend may still hold your {provider} key; `/key clear` at the prompt removes it: {error}"
        ));
    }
    outcome
}
