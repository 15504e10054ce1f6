//! Finds out what became of what was signed, and keeps the session in step with that.

use std::time::Duration;

use crate::chain::Receipt;
use crate::flow::follow_ups::deposits;
use crate::flow::{Task, sync};
use crate::send::Tracker;
use crate::store::{Session, Signed, Status, Submission};
use crate::types::{RequestId, Result};

/// An outcome that is on record is reported without a node, so asking one must not hold that up.
const RECONCILE_TIMEOUT: Duration = Duration::from_secs(5);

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
        session.request(id)?;
        return Ok(RequestState::Queued);
    };
    let Some(submission) = submission_of(task, &session, signed)? else {
        return Ok(RequestState::Recorded(signed.clone().into()));
    };
    let tracker = task.tracker(submission.chain_id)?;
    let submission = tracker.check_after_reorg(&submission).await?;
    update_session(task, session.number, &submission);
    sync::report(task, session.number).await;
    deposits::announce(task, &submission).await;
    let receipt = tracker.receipt(&submission).await?;
    Ok(RequestState::Sent(submission.into(), receipt))
}

pub(super) fn submission_of(
    task: &Task,
    session: &Session,
    signed: &Signed,
) -> Result<Option<Submission>> {
    let journal = &task.engine.journal;
    let mut found = journal.of_session(session.id, |id| Some(id) == signed.journal_id)?;
    Ok(found.pop())
}

/// The submission as the chain has it now, or as the journal has it where the node cannot be asked.
pub(super) async fn reconcile(task: &Task, session: u32, submission: Submission) -> Submission {
    let submission = match ask_briefly(task, &submission).await {
        Some(checked) => checked,
        None => last_seen(task, submission),
    };
    if submission.status == Status::Pending
        && let Some(block) = submission.lost_block
    {
        task.terminal.warn(&format!(
            "A reorganisation dropped it from block {block}, so the same bytes are sent again."
        ));
    }
    update_session(task, session, &submission);
    submission
}

async fn ask_briefly(task: &Task, submission: &Submission) -> Option<Submission> {
    let tracker = task.tracker(submission.chain_id).ok()?;
    let check = tracker.check_after_reorg(submission);
    tokio::time::timeout(RECONCILE_TIMEOUT, check)
        .await
        .ok()?
        .ok()
}

fn last_seen(task: &Task, submission: Submission) -> Submission {
    if submission.status != Status::Pending {
        task.terminal
            .warn("The node could not be asked, so this is the outcome as it was last seen.");
    }
    task.engine
        .journal
        .current(&submission)
        .unwrap_or(submission)
}

/// What follows a broadcast: the wait for the outcome, if one is wanted.
pub(super) async fn after_broadcast(
    task: &Task,
    session: u32,
    tracker: &Tracker<'_>,
    submission: &Submission,
    broadcast: Result<()>,
    wait: bool,
) -> Result<Submission> {
    let result = match broadcast {
        Ok(()) if wait => {
            let hash = submission.latest.hash;
            task.terminal
                .activity(&format!("Waiting for {hash} to be mined"));
            tracker.wait_for_outcome(submission).await
        }
        Ok(()) => Ok(submission.clone()),
        // A server's "no" can be its word for "mined long ago".
        Err(error) => if_settled(tracker, submission).await.ok_or(error),
    };
    update_session(task, session, submission);
    result
}

/// The submission with its outcome, if the chain shows one.
pub(super) async fn if_settled(
    tracker: &Tracker<'_>,
    submission: &Submission,
) -> Option<Submission> {
    let checked = tracker.check(submission).await.ok()?;
    (checked.status != Status::Pending).then_some(checked)
}

/// The journal is the record. The session file only repeats it.
pub(super) fn update_session(task: &Task, session: u32, submission: &Submission) {
    if let Err(error) = task.engine.sessions.refresh(session, submission) {
        task.terminal.warn(&format!(
            "The journal has the transaction, but the session was not updated: {error}"
        ));
    }
}
