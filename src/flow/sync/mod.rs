//! Keeps a session and its backend in step: reports outcomes, and picks up what is new.

mod outcomes;

use std::sync::Arc;
use std::time::Duration;

use serde_json::json;

use super::{Task, provenance, queue_warnings};
use crate::agent::{Backend, Event, Line, User};
use crate::store::{Session, ToldWallet};
use crate::types::{Intent, Listing, Provenance, Request, Result};

/// These exchanges go along with a command that has its own job, and may not hold it up for long.
const TIMEOUT: Duration = Duration::from_secs(5);

/// What each failure means for the user.
const OUTCOMES_NOT_TOLD: &str =
    "The backend has not been told of every outcome, and a later command will try again";
const WALLET_NOT_TOLD: &str = "The backend has not been told of the new wallet or chain";
const QUEUE_NOT_READ: &str = "This is the queue as last seen";
const LOG_NOT_READ: &str = "This is only what was recorded here";

/// Runs an exchange with the session's backend, if it has one. A failure is only a warning, which
/// starts with `consequence`.
async fn best_effort<T>(
    task: &Task,
    session: &Session,
    consequence: &str,
    exchange: impl AsyncFnOnce(&Backend) -> Result<T>,
) -> Option<T> {
    match exchange_in_time(task, session, exchange).await {
        Ok(value) => value,
        Err(error) => {
            task.terminal.warn(&format!("{consequence}: {error}"));
            None
        }
    }
}

async fn exchange_in_time<T>(
    task: &Task,
    session: &Session,
    exchange: impl AsyncFnOnce(&Backend) -> Result<T>,
) -> Result<Option<T>> {
    let timeout = TIMEOUT.min(task.settings.timeout);
    let Some(backend) = task.backend(session, timeout)? else {
        return Ok(None);
    };
    match tokio::time::timeout(timeout * 2, exchange(&backend)).await {
        Ok(outcome) => outcome.map(Some),
        Err(_) => Err(backend.unusable("it did not answer in time", "")),
    }
}

/// Tells the backend of every outcome that it has not acknowledged.
pub async fn report(task: &Task, number: u32) {
    let Ok(session) = task.engine.sessions.load(number) else {
        return;
    };
    if !session.is_remote() {
        return;
    }
    let exchange = async |backend: &Backend| outcomes::send(task, backend, &session).await;
    best_effort(task, &session, OUTCOMES_NOT_TOLD, exchange).await;
}

/// The session, with what its backend has queued since the last look. It works without the backend
/// too.
pub async fn refresh(task: &Task, session: Session) -> Result<Session> {
    let exchange = async |backend: &Backend| report_and_pull(task, backend, &session).await;
    best_effort(task, &session, QUEUE_NOT_READ, exchange).await;
    task.engine.sessions.load(session.number)
}

async fn report_and_pull(task: &Task, backend: &Backend, session: &Session) -> Result<()> {
    // What is new answers the last message, so it is for the account and the chain of that.
    let user = match session.backend.told_wallet {
        Some(told) if told.chain_id.is_some() => User {
            address: told.address,
            chain_id: told.chain_id,
        },
        _ => task.user(session).await?,
    };
    let reported = outcomes::send(task, backend, session).await;

    let state = backend.state(user).await?;
    state.warn(&*task.terminal);
    if state.is_processing {
        task.terminal
            .warn("The backend is still working on a message, and may yet queue something for it.");
    } else if session.backend.is_unanswered {
        if let Some(failure) = state.failure() {
            task.terminal
                .warn(&format!("The backend's last turn failed: {failure}"));
        }
        task.engine.sessions.edit(session.number, |session| {
            session.backend.is_unanswered = false;
        })?;
    }
    store_listing(task, session.number, user, state.listing)?;

    if let Err(error) = reported {
        task.terminal.warn(&format!("{OUTCOMES_NOT_TOLD}: {error}"));
    }
    Ok(())
}

/// Most looks find nothing new, and leave the file alone.
fn store_listing(task: &Task, number: u32, user: User, listing: Listing) -> Result<()> {
    let sessions = &task.engine.sessions;
    let mut preview = sessions.load(number)?;
    let log_before = preview.backend.clone();
    let outcome = preview.merge_listing(listing.clone())?;
    if preview.backend == log_before {
        queue_warnings::show(task, &outcome.warnings);
        return Ok(());
    }
    sessions.update(number, |session| {
        let intent = provenance::last_intent(task, session, user)?;
        merge_listing(task, session, user, listing, &intent)
    })?;
    Ok(())
}

/// Queues the new ones among a backend's requests. One that names no account is for the user's.
pub(super) fn merge_listing(
    task: &Task,
    session: &mut Session,
    user: User,
    mut listing: Listing,
    intent: &Arc<Intent>,
) -> Result<Vec<Request>> {
    for (_, proposal) in &mut listing.requests {
        proposal.from = proposal.from.or(user.address);
        proposal.provenance = Some(Provenance::foreign(intent.clone()));
    }
    let outcome = session.merge_listing(listing)?;
    provenance::note_batch(session, &outcome.queued);
    queue_warnings::show(task, &outcome.warnings);
    for request in &outcome.queued {
        warn_unless_for_user(task, request, user);
    }
    Ok(outcome.queued)
}

fn warn_unless_for_user(task: &Task, request: &Request, user: User) {
    let id = request.id;
    if let Some(theirs) = request.proposal.from
        && let Some(ours) = user.address
        && theirs != ours
    {
        let warning = format!("The backend composed {id} for {theirs}, not for your {ours}.");
        task.terminal.warn(&warning);
    }
    let theirs = request.proposal.chain_id;
    if let Some(ours) = user.chain_id
        && theirs != ours
    {
        let warning = format!("{id} is for chain {theirs}, and you are on chain {ours}.");
        task.terminal.warn(&warning);
    }
}

pub(super) fn told_wallet(user: User) -> ToldWallet {
    ToldWallet {
        address: user.address,
        chain_id: user.chain_id,
    }
}

/// Tells the backend that the address or the chain is not what it was told last.
pub(super) async fn announce_wallet(task: &Task, session: &Session, user: User) {
    let wallet = told_wallet(user);
    if session
        .backend
        .told_wallet
        .is_none_or(|told| told == wallet)
    {
        return;
    }
    let payload = json!({
        "address": user.address.map(|address| address.to_string()),
        "chainId": user.chain_id,
        "isConnected": user.address.is_some(),
    });
    let exchange = async |backend: &Backend| {
        backend.report("wallet:state_changed", payload).await?;
        task.engine.sessions.edit(session.number, |session| {
            session.backend.told_wallet = Some(wallet);
        })
    };
    best_effort(task, session, WALLET_NOT_TOLD, exchange).await;
}

/// The conversation as the backend retells it.
pub async fn lines(task: &Task, session: &Session) -> Vec<Line> {
    let exchange = async |backend: &Backend| {
        task.hide_api_key(session, backend);
        let user = task.user(session).await?;
        Ok(backend.state(user).await?.lines)
    };
    let lines = best_effort(task, session, LOG_NOT_READ, exchange).await;
    lines.unwrap_or_default()
}

pub async fn events(task: &Task, session: &Session) -> Vec<Event> {
    let exchange = async |backend: &Backend| {
        task.hide_api_key(session, backend);
        backend.events().await
    };
    let events = best_effort(task, session, LOG_NOT_READ, exchange).await;
    events.unwrap_or_default()
}
