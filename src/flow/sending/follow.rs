//! Finds out what became of what was signed, and keeps the session in step with that.

use std::time::Duration;

use crate::chain::Receipt;
use crate::flow::follow_ups::deposits;
use crate::flow::{Task, sync};
use crate::send::Tracker;
use crate::store::{Session, Signed, Status, Submission};
use crate::types::{RequestId, Result};

/// An outcome that is on record is reported without a node, so asking one must not hold that up.
const TIMEOUT: Duration = Duration::from_secs(5);

pub enum RequestState {
    Queued,
    /// Typed data, or what the npm client sent.
    Recorded(Box<Signed>),
    Sent(Box<Submission>, Option<Receipt>),
}

/// Asks the chain. It sends nothing.
pub async fn status(task: &Task, id: RequestId) -> Result<RequestState> {
    let session = task.require_session()?;
    let Some(signed) = session.signed_as(id) else {
        return session.request(id).map(|_| RequestState::Queued);
    };
    let Some(submission) = journalled(task, &session, signed)? else {
        return Ok(RequestState::Recorded(signed.clone().into()));
    };
    let tracker = task.tracker(submission.chain_id)?;
    let submission = tracker.recheck(&submission).await?;
    note(task, session.number, &submission);
    sync::report(task, session.number).await;
    deposits::announce(task, &submission).await;
    let receipt = tracker.receipt(&submission).await?;
    Ok(RequestState::Sent(submission.into(), receipt))
}

pub(in crate::flow) fn journalled(
    task: &Task,
    session: &Session,
    signed: &Signed,
) -> Result<Option<Submission>> {
    Ok(task
        .engine
        .journal
        .of_session(session.id, |id| Some(id) == signed.journal_id)?
        .pop())
}

/// The submission as the chain has it now, or as the journal has it where the node cannot be asked.
pub(in crate::flow) async fn reconcile(
    task: &Task,
    session: u32,
    submission: Submission,
) -> Submission {
    let recheck = async {
        task.tracker(submission.chain_id)?
            .recheck(&submission)
            .await
    };
    let checked = tokio::time::timeout(TIMEOUT, recheck)
        .await
        .ok()
        .and_then(Result::ok);
    let submission = checked.unwrap_or_else(|| {
        if submission.status != Status::Pending {
            task.terminal
                .warn("The node could not be asked, so this is the outcome as it was last seen.");
        }
        task.engine
            .journal
            .current(&submission)
            .unwrap_or(submission)
    });
    if let Some(block) = submission
        .lost_block
        .filter(|_| submission.status == Status::Pending)
    {
        task.terminal.warn(&format!(
            "A reorganisation dropped it from block {block}, so the same bytes are sent again."
        ));
    }
    note(task, session, &submission);
    submission
}

/// What follows a delivery: the wait for the outcome, if one is wanted.
pub(in crate::flow) async fn settle(
    task: &Task,
    session: u32,
    tracker: &Tracker<'_>,
    submission: &Submission,
    delivered: Result<()>,
    wait: bool,
) -> Result<Submission> {
    let settled = match delivered {
        Ok(()) if !wait => Ok(submission.clone()),
        Ok(()) => {
            task.terminal.activity(&format!(
                "Waiting for {} to be mined",
                submission.latest.hash
            ));
            tracker.follow(submission).await
        }
        // A server's "no" can be its word for "mined long ago".
        Err(error) => tracker
            .look(submission)
            .await
            .ok()
            .filter(|looked| looked.status != Status::Pending)
            .ok_or(error),
    };
    note(task, session, submission);
    settled
}

/// The journal is the record. The session file only repeats it.
fn note(task: &Task, session: u32, submission: &Submission) {
    if let Err(error) = task.engine.sessions.refresh(session, submission) {
        task.terminal.warn(&format!(
            "The journal has the transaction, but the session was not updated: {error}"
        ));
    }
}
