//! Finds out what became of what was signed, and keeps the session in step with that.

use std::time::Duration;

use super::{Context, deposits, sync};
use crate::chain::Receipt;
use crate::send::Tracker;
use crate::store::{Session, Signed, Status, Submission};
use crate::types::{RequestId, Result};

/// An outcome that is on record is reported without a node, so asking one must not hold that up.
const PATIENCE: Duration = Duration::from_secs(5);

pub enum Standing {
    Queued,
    /// Typed data, or what the npm client sent.
    Recorded(Box<Signed>),
    Sent(Box<Submission>, Option<Receipt>),
}

/// Asks the chain. It sends nothing.
pub async fn status(context: &Context, id: RequestId) -> Result<Standing> {
    let session = context.require_session()?;
    let Some(signed) = session.signed_as(id) else {
        return session.request(id).map(|_| Standing::Queued);
    };
    let Some(submission) = journalled(context, &session, signed)? else {
        return Ok(Standing::Recorded(signed.clone().into()));
    };
    let tracker = context.tracker(submission.chain_id)?;
    let submission = tracker.recheck(&submission).await?;
    note(context, session.number, &submission);
    sync::report(context, session.number).await;
    deposits::announce(context, &submission).await;
    let receipt = tracker.receipt(&submission).await?;
    Ok(Standing::Sent(submission.into(), receipt))
}

pub(super) fn journalled(
    context: &Context,
    session: &Session,
    signed: &Signed,
) -> Result<Option<Submission>> {
    Ok(context
        .journal
        .of_session(session.id, |id| Some(id) == signed.journal_id)?
        .pop())
}

/// The submission as the chain has it now, or as the journal has it where the node cannot be asked.
pub(super) async fn reconcile(
    context: &Context,
    session: u32,
    submission: Submission,
) -> Submission {
    let recheck = async {
        context
            .tracker(submission.chain_id)?
            .recheck(&submission)
            .await
    };
    let checked = tokio::time::timeout(PATIENCE, recheck)
        .await
        .ok()
        .and_then(Result::ok);
    let submission = checked.unwrap_or_else(|| {
        if submission.status != Status::Pending {
            context
                .terminal
                .warn("The node could not be asked, so this is the outcome as it was last seen.");
        }
        context.journal.current(&submission).unwrap_or(submission)
    });
    if let Some(block) = submission
        .lost_block
        .filter(|_| submission.status == Status::Pending)
    {
        context.terminal.warn(&format!(
            "A reorganisation dropped it from block {block}, so the same bytes are sent again."
        ));
    }
    note(context, session, &submission);
    submission
}

/// What follows a delivery: the wait for the outcome, if one is wanted.
pub(super) async fn settle(
    context: &Context,
    session: u32,
    tracker: &Tracker<'_>,
    submission: &Submission,
    delivered: Result<()>,
    wait: bool,
) -> Result<Submission> {
    let settled = match delivered {
        Ok(()) if !wait => Ok(submission.clone()),
        Ok(()) => {
            context.terminal.activity(&format!(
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
    note(context, session, submission);
    settled
}

/// The journal is the record. The session file only repeats it.
fn note(context: &Context, session: u32, submission: &Submission) {
    if let Err(error) = context.sessions.refresh(session, submission) {
        context.terminal.warn(&format!(
            "The journal has the transaction, but the session was not updated: {error}"
        ));
    }
}
