//! A turn of the agent on a backend. The backend queues by itself, so a message whose reply is
//! lost may still have queued something.

use super::turn::{FinishedTurn, TurnError, TurnInput, remember_input, resolve_names, respond};
use crate::agent::{BUILTIN_MODEL, Backend, Remote, User};
use crate::flow::error::ChatError;
use crate::flow::provenance::Heard;
use crate::flow::{Task, secrets, sync};
use crate::store::Session;
use crate::types::{Result, list_ids};

pub async fn turn(
    task: &Task,
    session: &Session,
    backend: &Backend,
    message: &str,
) -> Result<FinishedTurn, TurnError> {
    let user = task.user(session).await?;
    let app = task.app(session)?;
    let session = &catch_up(task, session).await?;
    let heard = Heard::read(task, session, message, user).await?;
    sync::announce_wallet(task, session, user).await;
    announce_model(task, session, backend, &app).await?;
    lend_provider_key(task, backend).await?;
    store_input(task, session, message, user, &heard)?;

    let agent = Remote { backend, app: &app };
    let input = TurnInput {
        message,
        user,
        memory: session.conversation.agent_memory.clone(),
        recent: &[],
    };
    let outcome = respond(task, session, &agent, input).await;
    let mut outcome = outcome.map_err(TurnError::of_message_to_backend);

    match &mut outcome {
        Ok(turn) => {
            if session.backend.is_unanswered {
                set_unanswered(task, session, false).map_err(TurnError::BackendMayHaveQueued)?;
            }
            turn.heard = Some(heard);
            turn.response.named = resolve_names(task, message, user.chain_id).await;
        }
        Err(TurnError::NothingQueued(_)) => restore_input(task, session)?,
        Err(TurnError::BackendMayHaveQueued(_)) => {
            tracing::debug!(
                session = session.number,
                "the message may have reached the backend"
            );
            set_unanswered(task, session, true).map_err(TurnError::BackendMayHaveQueued)?;
        }
    }
    take_back_provider_key(task, backend).await;
    outcome
}

/// What an unanswered message queued must not pass for the answer to the next one, which may be
/// the same again.
async fn catch_up(task: &Task, session: &Session) -> Result<Session> {
    if !session.backend.is_unanswered {
        sync::report(task, session.number).await;
        return Ok(session.clone());
    }
    let refreshed = sync::refresh(task, session.clone()).await?;
    let mut queued_since = Vec::new();
    for queued in refreshed.pending() {
        if !session.is_pending(queued.request.id) {
            queued_since.push(queued.request.id);
        }
    }
    if queued_since.is_empty() {
        return Ok(refreshed);
    }
    let ids = list_ids(queued_since);
    Err(ChatError::LastMessageArrived { ids }.into())
}

/// The backend keeps a model until it is told another, so one that was given for a single turn is
/// undone at the next.
async fn announce_model(
    task: &Task,
    session: &Session,
    backend: &Backend,
    app: &str,
) -> Result<()> {
    let model = task.model(session)?;
    let told = session.backend.told_model.as_ref();
    if told == Some(&model) {
        return Ok(());
    }
    if model == BUILTIN_MODEL {
        let is_chosen = told.is_some() || task.settings.model.is_some() || session.model.is_some();
        if !is_chosen || !has_builtin_model(backend).await {
            return Ok(());
        }
    }
    backend.set_model(&model, app).await?;
    task.engine.sessions.edit(session.number, |session| {
        session.backend.told_model = Some(model);
    })
}

/// Only `aomi serve` knows the grammar as a model.
async fn has_builtin_model(backend: &Backend) -> bool {
    let Ok(models) = backend.models().await else {
        return false;
    };
    models.iter().any(|name| name.to_string() == BUILTIN_MODEL)
}

async fn lend_provider_key(task: &Task, backend: &Backend) -> Result<()> {
    match &task.settings.provider_key {
        Some((provider, key)) => secrets::send_provider_key(task, backend, provider, key).await,
        None => Ok(()),
    }
}

async fn take_back_provider_key(task: &Task, backend: &Backend) {
    if let Some((provider, _)) = &task.settings.provider_key
        && let Err(error) = backend.remove_provider_key(provider).await
    {
        task.terminal.warn(&format!(
            "The backend may still hold your {provider} key; `/key clear` at the prompt removes \
             it: {error}"
        ));
    }
}

/// If no reply comes, a later command picks up what the message queued. It must do that for the
/// same account, chain and intent, so they are stored first.
fn store_input(
    task: &Task,
    session: &Session,
    message: &str,
    user: User,
    heard: &Heard,
) -> Result<()> {
    task.engine.sessions.update(session.number, |session| {
        session.backend.told_wallet = Some(sync::told_wallet(user));
        heard.store(task, session);
        remember_input(task, session, message)
    })
}

/// A message that the backend never took leaves neither its options nor its intent.
fn restore_input(task: &Task, before: &Session) -> Result<()> {
    task.engine.sessions.edit(before.number, |session| {
        session.chain_id = before.chain_id;
        session.public_key = before.public_key;
        session.app = before.app.clone();
        session.backend.told_wallet = before.backend.told_wallet;
        session.conversation.asked = before.conversation.asked.clone();
    })
}

fn set_unanswered(task: &Task, session: &Session, is_unanswered: bool) -> Result<()> {
    task.engine.sessions.edit(session.number, |session| {
        session.backend.is_unanswered = is_unanswered;
    })
}
