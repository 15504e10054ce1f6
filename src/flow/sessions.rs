//! Managing sessions and their queues.

use super::Task;
use crate::store::{Selector, Session, Status, Summary};
use crate::types::{Code, Error, RequestId, Result};

pub fn list(task: &Task) -> Result<Vec<(u32, Result<Summary>)>> {
    task.engine
        .sessions
        .summaries(&task.engine.cache, |number| {
            Ok(task.secured(task.engine.sessions.load(number)?))
        })
}

/// Starts a session on the backend that is given or configured.
pub fn start(task: &Task) -> Result<Session> {
    task.engine
        .sessions
        .create(task.default_host()?.endpoint(), task.settings.is_detached)
}

pub fn resume(task: &Task, selector: Selector) -> Result<Session> {
    let session = task
        .engine
        .sessions
        .load(task.engine.sessions.find(selector)?)?;
    task.engine.sessions.activate(Some(session.number))?;
    Ok(session)
}

/// Leaves the active session. Its file stays, and it can be resumed.
pub fn close(task: &Task) -> Result<Option<u32>> {
    let active = task.engine.sessions.active()?;
    let named = task
        .settings
        .session
        .map(|selector| task.engine.sessions.find(selector))
        .transpose()?;
    let closing = active.filter(|active| named.is_none_or(|named| named == *active));
    if closing.is_some() {
        task.engine.sessions.activate(None)?;
    }
    Ok(closing)
}

/// Without `confirmed`, a session with anything unfinished in it is deleted only after a yes on the terminal.
pub fn delete(task: &Task, selector: Selector, confirmed: bool) -> Result<u32> {
    let number = task.engine.sessions.find(selector)?;
    let risk = match task.engine.sessions.load(number) {
        Ok(session) => {
            let is_untold = |id| {
                session
                    .backend
                    .requests
                    .values()
                    .any(|listed| listed.id == id && !listed.is_reported)
            };
            let unsettled = session
                .signed()
                .iter()
                .filter(|signed| signed.status == Status::Pending || is_untold(signed.id))
                .count();
            if task.secured(session.clone()).has_clear_keys() {
                let cause =
                    format!("session-{number} holds a key that could not be moved to the vault");
                return Err(Error::new(
                    Code::KeyLocked,
                    cause,
                    "It was kept. Save the key first, and take it out of the file.",
                ));
            }
            if let Some(open) = session
                .signed()
                .iter()
                .find(|signed| signed.status == Status::Pending)
            {
                task.terminal.warn(&format!(
                    "{} may still run, and without its session it cannot be followed or cancelled.",
                    open.id
                ));
            }
            let pending = session.pending().len();
            (pending + unsettled > 0)
                .then(|| format!("has {pending} pending and {unsettled} unsettled request(s)"))
        }
        Err(error) if error.code == Code::DamagedFile => {
            Some("is damaged, so what it holds is not known".into())
        }
        Err(error) => return Err(error),
    };
    if let Some(risk) = risk.filter(|_| !confirmed) {
        task.confirm(&format!("session-{number} {risk}"), "Delete it?")?;
    }
    task.engine.sessions.delete(number)?;
    Ok(number)
}

pub async fn reject(task: &Task, ids: &[RequestId]) -> Result<()> {
    super::sending::review::check_ids(ids)?;
    let number = task.require_session()?.number;
    task.engine
        .sessions
        .update(number, |session| session.reject(ids))?;
    super::sync::report(task, number).await;
    Ok(())
}
