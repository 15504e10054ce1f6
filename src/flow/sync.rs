//! Keeps a session and its backend in step: reports outcomes, and picks up what is new.
//!
//! What is still to be reported follows from the session itself, so no crash can lose a report.

use std::collections::BTreeMap;
use std::time::Duration;

use serde_json::{Value, json};

use super::Task;
use crate::agent::{Backend, Event, Line, User};
use crate::store::{Session, Status, Submission};
use crate::types::{Error, Listing, Proposal, Request, Result};

/// These exchanges go along with a command that has its own job, and may not hold it up for long.
const TIMEOUT: Duration = Duration::from_secs(5);
const UNTOLD: &str =
    "The backend has not been told of every outcome, and a later command will try again";
const REJECTED: &str = "rejected by the user";

/// Runs an exchange with the session's backend, if it has one. A failure is only a warning.
async fn aside<T>(
    task: &Task,
    session: &Session,
    consequence: &str,
    exchange: impl AsyncFnOnce(&Backend) -> Result<T>,
) -> Option<T> {
    let timeout = TIMEOUT.min(task.settings.timeout);
    let outcome = match task.backend(session, timeout) {
        Ok(backend) => {
            let backend = backend?;
            let late = || Err(backend.unusable("it did not answer in time", ""));
            tokio::time::timeout(timeout * 2, exchange(&backend))
                .await
                .unwrap_or_else(|_| late())
        }
        Err(error) => Err(error),
    };
    outcome
        .inspect_err(|error: &Error| task.terminal.warn(&format!("{consequence}: {error}")))
        .ok()
}

/// Tells the backend of every outcome that it has not acknowledged.
pub async fn report(task: &Task, number: u32) {
    let Some(session) = task
        .engine
        .sessions
        .load(number)
        .ok()
        .filter(|session| session.base_url.is_some())
    else {
        return;
    };
    aside(task, &session, UNTOLD, async |backend| {
        send_reports(task, backend, &session).await
    })
    .await;
}

/// The session, with what its backend has queued since the last look. It works without the backend too.
pub async fn refresh(task: &Task, session: Session) -> Result<Session> {
    let exchange = async |backend: &Backend| {
        // What is new answers the last message, so it is for the account and the chain of that.
        let user = match session.backend.told_wallet {
            Some((address, chain_id @ Some(_))) => User { address, chain_id },
            _ => task.user(&session).await?,
        };
        let reported = send_reports(task, backend, &session).await;
        let state = backend.state(user).await?;
        state.warn(&*task.terminal);
        if state.is_processing {
            task.terminal.warn(
                "The backend is still working on a message, and may yet queue something for it.",
            );
        } else if session.backend.is_unanswered {
            state.failure().inspect(|text| {
                task.terminal
                    .warn(&format!("The backend's last turn failed: {text}"))
            });
            task.engine.sessions.update(session.number, |session| {
                Ok(std::mem::take(&mut session.backend.is_unanswered))
            })?;
        }
        let mut preview = task.engine.sessions.load(session.number)?;
        let before = preview.backend.clone();
        let warnings = preview.take_in(state.listing.clone())?.warnings;
        // Most looks find nothing new, and leave the file alone.
        match preview.backend == before {
            true => warnings
                .iter()
                .for_each(|warning| task.terminal.warn(warning)),
            false => drop(task.engine.sessions.update(session.number, |session| {
                take_in(task, session, user, state.listing)
            })?),
        }
        reported.unwrap_or_else(|error| task.terminal.warn(&format!("{UNTOLD}: {error}")));
        Ok(())
    };
    aside(task, &session, "This is the queue as last seen", exchange).await;
    task.engine.sessions.load(session.number)
}

/// Queues the new ones among a backend's requests, for the user's account.
pub(super) fn take_in(
    task: &Task,
    session: &mut Session,
    user: User,
    listing: Listing,
) -> Result<Vec<Request>> {
    let for_user = |(number, proposal): (u32, Proposal)| {
        (
            number,
            Proposal {
                from: proposal.from.or(user.address),
                ..proposal
            },
        )
    };
    let intake = session.take_in(Listing {
        requests: listing.requests.into_iter().map(for_user).collect(),
        ..listing
    })?;
    intake
        .warnings
        .iter()
        .for_each(|warning| task.terminal.warn(warning));
    for Request { id, proposal, .. } in &intake.queued {
        if let Some((theirs, ours)) = proposal
            .from
            .zip(user.address)
            .filter(|(theirs, ours)| theirs != ours)
        {
            task.terminal.warn(&format!(
                "The backend composed {id} for {theirs}, not for your {ours}."
            ));
        }
        if let Some(ours) = user.chain_id.filter(|ours| *ours != proposal.chain_id) {
            task.terminal.warn(&format!(
                "{id} is for chain {}, and you are on chain {ours}.",
                proposal.chain_id
            ));
        }
    }
    Ok(intake.queued)
}

/// Tells the backend that the address or the chain is not what it was told last.
pub(super) async fn announce_wallet(task: &Task, session: &Session, user: User) {
    let now = (user.address, user.chain_id);
    if session.backend.told_wallet.is_none_or(|told| told == now) {
        return;
    }
    let payload = json!({"address": user.address.map(|address| address.to_string()), "chainId": user.chain_id, "isConnected": user.address.is_some()});
    let exchange = async |backend: &Backend| {
        backend.report("wallet:state_changed", payload).await?;
        task.engine.sessions.update(session.number, |session| {
            Ok(session.backend.told_wallet.replace(now))
        })
    };
    aside(
        task,
        session,
        "The backend has not been told of the new wallet or chain",
        exchange,
    )
    .await;
}

/// The conversation as the backend retells it.
pub async fn lines(task: &Task, session: &Session) -> Vec<Line> {
    let exchange = async |backend: &Backend| {
        task.hide_api_key(session, backend);
        Ok(backend.state(task.user(session).await?).await?.lines)
    };
    aside(
        task,
        session,
        "This is only what was recorded here",
        exchange,
    )
    .await
    .unwrap_or_default()
}

pub async fn events(task: &Task, session: &Session) -> Vec<Event> {
    let exchange = async |backend: &Backend| {
        task.hide_api_key(session, backend);
        backend.events().await
    };
    aside(
        task,
        session,
        "This is only what was recorded here",
        exchange,
    )
    .await
    .unwrap_or_default()
}

async fn send_reports(task: &Task, backend: &Backend, session: &Session) -> Result<()> {
    let mut outcome = Ok(());
    for (numbers, kind, payload) in owed(task, session)? {
        // One that the backend will never take must not hold back the others.
        if let Err(error) = backend.report(kind, payload).await {
            outcome = Err(error);
            continue;
        }
        task.engine.sessions.update(session.number, |session| {
            session
                .backend
                .requests
                .iter_mut()
                .filter(|(number, _)| numbers.contains(number))
                .for_each(|(_, listed)| listed.is_reported = true);
            Ok(())
        })?;
    }
    outcome
}

/// Each report that is owed: the backend's numbers in it, its type and its payload.
fn owed(task: &Task, session: &Session) -> Result<Vec<(Vec<u32>, &'static str, Value)>> {
    let (mut reports, mut by_hash) = (Vec::new(), BTreeMap::<_, (Status, Vec<u32>)>::new());
    for (&number, listed) in session
        .backend
        .requests
        .iter()
        .filter(|(_, listed)| !listed.is_reported && session.request(listed.id).is_err())
    {
        match (session.signed_as(listed.id), listed.is_typed_data) {
            (Some(signed), false) if signed.status == Status::Pending => {}
            (Some(signed), false) => by_hash
                .entry((signed.tx_hash, signed.journal_id))
                .or_insert((signed.status, Vec::new()))
                .1
                .push(number),
            (None, false) => by_hash
                .entry((None, None))
                .or_insert((Status::Replaced, Vec::new()))
                .1
                .push(number),
            (signed, true) => {
                let mut payload = match signed {
                    Some(signed) => {
                        json!({"status": "success", "signature": signed.signature, "description": signed.description})
                    }
                    None => json!({"status": "failed", "error": REJECTED, "description": ""}),
                };
                payload["pending_eip712_id"] = json!(number);
                reports.push((vec![number], "wallet_eip712_response", payload));
            }
        }
    }
    let submissions = if by_hash.is_empty() {
        Vec::new()
    } else {
        task.engine.journal.of_session(session.id, |_| true)?
    };
    for ((hash, journal_id), (status, numbers)) in by_hash {
        let sent = submissions
            .iter()
            .find(|submission| Some(submission.first_id()) == journal_id);
        let call_count = sent.map_or(numbers.len(), |submission| submission.requests.len());
        let mut payload = json!({
            "txHash": hash.map(|hash| hash.to_string()).unwrap_or_default(),
            "status": if status == Status::Confirmed { "success" } else { "failed" },
            "pending_tx_ids": numbers,
            "execution_kind": sent.map_or(json!("eoa"), |submission| json!(submission.kind)),
            "batched": call_count > 1,
            "call_count": call_count,
            "sponsored": sent.is_some_and(Submission::is_sponsored),
        });
        if status != Status::Confirmed {
            payload["error"] = if hash.is_some() || sent.is_some() {
                json!(format!("the transaction was {status}"))
            } else {
                json!(REJECTED)
            };
        }
        if sent.is_some_and(Submission::has_twin) {
            payload["error"] = json!(
                "another transaction took its nonce and made the same calls: do not repeat them"
            );
        }
        if let Some(delegate) = sent.and_then(|submission| submission.attempt().delegate) {
            payload["delegation_address"] = json!(delegate.to_string());
        }
        if let Some(smart) = sent.filter(|submission| submission.smart_account.is_some()) {
            payload["smart_account_address"] = json!(smart.from.to_string());
        }
        reports.push((numbers, "wallet:tx_complete", payload));
    }
    Ok(reports)
}
