//! Managing sessions and their queues.

use super::sending::review::check_ids;
use super::{Task, sync};
use crate::store::{Selector, Session, Status, Summary};
use crate::types::{Code, Error, RequestId, Result};

/// By number. One that cannot be read comes with its error.
pub fn list(task: &Task) -> Result<Vec<(u32, Result<Summary>)>> {
    let engine = &task.engine;
    engine
        .sessions
        .summaries(&engine.cache, |number| task.load_session(number))
}

/// Starts a session on the backend that is given or configured.
pub fn start(task: &Task) -> Result<Session> {
    task.start_session()
}

pub fn resume(task: &Task, selector: Selector) -> Result<Session> {
    let sessions = &task.engine.sessions;
    let session = sessions.load(sessions.find(selector)?)?;
    sessions.activate(Some(session.number))?;
    Ok(session)
}

/// Leaves the active session, and returns its number. Its file stays, and it can be resumed.
pub fn close(task: &Task) -> Result<Option<u32>> {
    let sessions = &task.engine.sessions;
    let active = sessions.active()?;
    if let Some(selector) = task.settings.session
        && Some(sessions.find(selector)?) != active
    {
        return Ok(None);
    }
    if active.is_some() {
        sessions.activate(None)?;
    }
    Ok(active)
}

/// Unless `is_confirmed`, a session with anything unfinished in it is deleted only after a yes on
/// the terminal.
pub fn delete(task: &Task, selector: Selector, is_confirmed: bool) -> Result<u32> {
    let sessions = &task.engine.sessions;
    let number = sessions.find(selector)?;
    let risk = match sessions.load(number) {
        Ok(session) => {
            require_no_clear_keys(task, &session)?;
            warn_of_transaction_in_flight(task, &session);
            unfinished_work(&session)
        }
        Err(error) if error.code == Code::DamagedFile => {
            Some("is damaged, so what it holds is not known".to_owned())
        }
        Err(error) => return Err(error),
    };
    if let Some(risk) = risk
        && !is_confirmed
    {
        task.confirm(&format!("session-{number} {risk}"), "Delete it?")?;
    }
    sessions.delete(number)?;
    Ok(number)
}

/// The session's file may be the only copy of such a key.
fn require_no_clear_keys(task: &Task, session: &Session) -> Result<()> {
    if !task.secured(session.clone()).has_clear_keys() {
        return Ok(());
    }
    let number = session.number;
    Err(Error::new(
        Code::KeyLocked,
        format!("session-{number} holds a key that could not be moved to the vault"),
        "It was kept. Save the key first, and take it out of the file.",
    ))
}

fn warn_of_transaction_in_flight(task: &Task, session: &Session) {
    let mut records = session.signed().iter();
    if let Some(record) = records.find(|record| record.status == Status::Pending) {
        task.terminal.warn(&format!(
            "{} may still run, and without its session it cannot be followed or cancelled.",
            record.id
        ));
    }
}

fn unfinished_work(session: &Session) -> Option<String> {
    let pending = session.pending().len();
    let mut unsettled = 0;
    for record in session.signed() {
        if record.status == Status::Pending || session.backend.awaits_report_of(record.id) {
            unsettled += 1;
        }
    }
    if pending == 0 && unsettled == 0 {
        return None;
    }
    Some(format!(
        "has {pending} pending and {unsettled} unsettled request(s)"
    ))
}

pub async fn reject(task: &Task, ids: &[RequestId]) -> Result<()> {
    check_ids(ids)?;
    let number = task.require_session()?.number;
    task.engine
        .sessions
        .update(number, |session| session.reject(ids))?;
    sync::report(task, number).await;
    Ok(())
}
