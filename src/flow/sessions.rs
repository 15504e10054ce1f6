//! Managing sessions and their queues.

use super::Context;
use crate::store::{Selector, Session, Status, Summary};
use crate::types::{Code, Error, RequestId, Result};

pub fn list(context: &Context) -> Result<Vec<(u32, Result<Summary>)>> {
    context.sessions.summaries(&context.cache, |number| {
        Ok(context.secured(context.sessions.load(number)?))
    })
}

/// Starts a session on the backend that is given or configured.
pub fn start(context: &Context) -> Result<Session> {
    context.sessions.create(
        context.default_host()?.endpoint(),
        context.settings.is_detached,
    )
}

pub fn resume(context: &Context, selector: Selector) -> Result<Session> {
    let session = context.sessions.load(context.sessions.find(selector)?)?;
    context.sessions.activate(Some(session.number))?;
    Ok(session)
}

/// Leaves the active session. Its file stays, and it can be resumed.
pub fn close(context: &Context) -> Result<Option<u32>> {
    let active = context.sessions.active()?;
    let named = context
        .settings
        .session
        .map(|selector| context.sessions.find(selector))
        .transpose()?;
    let closing = active.filter(|active| named.is_none_or(|named| named == *active));
    if closing.is_some() {
        context.sessions.activate(None)?;
    }
    Ok(closing)
}

/// Without `confirmed`, a session with anything unfinished in it is deleted only after a yes on the terminal.
pub fn delete(context: &Context, selector: Selector, confirmed: bool) -> Result<u32> {
    let number = context.sessions.find(selector)?;
    let risk = match context.sessions.load(number) {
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
            if context.secured(session.clone()).has_clear_keys() {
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
                context.terminal.warn(&format!(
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
        context.confirm(&format!("session-{number} {risk}"), "Delete it?")?;
    }
    context.sessions.delete(number)?;
    Ok(number)
}

pub async fn reject(context: &Context, ids: &[RequestId]) -> Result<()> {
    super::review::check_ids(ids)?;
    let number = context.require_session()?.number;
    context
        .sessions
        .update(number, |session| session.reject(ids))?;
    super::sync::report(context, number).await;
    Ok(())
}
