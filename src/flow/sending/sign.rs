//! Signs queued requests: simulate, get consent, journal, send, wait. An id that was signed before
//! is only followed up.

use alloy::primitives::Address;

use super::batches::by_chain;
use super::chain_sender::{Agreement, ChainSender};
use super::command::SignCommand;
use super::consent::{self, Consent};
use super::review::{check_ids, composed_for};
use super::reviewer::Reviewer;
use super::sign_message::sign_message;
use super::signing::Signing;
use crate::flow::follow_ups::deposits;
use crate::flow::{Task, sync, wallets};
use crate::send::{Plan, Tracker};
use crate::signer::Signer;
use crate::types::{Code, Error, Overrides, Request, RequestId, Result, list_ids};

/// One chain's part of the command.
struct ChainPart<'a> {
    tracker: Tracker<'a>,
    from: Address,
    requests: Vec<Request>,
    /// The plan that the user has seen, if any.
    shown: Option<Plan>,
}

/// Without `wait`, the last transaction is sent and not followed.
pub async fn sign(
    task: &Task,
    ids: &[RequestId],
    overrides: &Overrides,
    wait: bool,
    consent: &dyn Consent,
) -> Result<Signing> {
    check_ids(ids)?;
    let session = task.require_session()?;
    let queued: Vec<Request> = ids
        .iter()
        .filter_map(|id| session.request(*id).ok().cloned())
        .collect();
    let mut reviewer = None;
    if !queued.is_empty() {
        reviewer = Some(Reviewer::new(task, &session, &queued, overrides)?);
    }
    let mut command = SignCommand {
        task,
        ids,
        wait,
        consent,
        session,
        report: Signing::default(),
    };
    let result = run(&mut command, reviewer.as_ref()).await;

    // Only now, with the outcome on disk, is the backend told.
    sync::report(task, command.session.number).await;
    for submission in &command.report.submissions {
        deposits::announce(task, submission).await;
    }
    match result {
        Ok(()) => Ok(command.report),
        Err(error) => report_failure(command, error),
    }
}

async fn run(command: &mut SignCommand<'_>, reviewer: Option<&Reviewer<'_>>) -> Result<()> {
    // An unknown id stops the command before anything is sent again.
    command.unsigned()?;
    command.resume_signed().await?;
    let requests = command.unsigned()?;
    let Some((reviewer, first)) = reviewer.zip(requests.first()) else {
        return Ok(());
    };
    if command.ids.len() == 1 && first.call().is_none() {
        return sign_message(command, reviewer, first).await;
    }
    for request in &requests {
        request.require_call()?;
    }
    sign_calls(command, reviewer, &requests).await
}

async fn sign_calls(
    command: &mut SignCommand<'_>,
    reviewer: &Reviewer<'_>,
    requests: &[Request],
) -> Result<()> {
    let task = command.task;
    let signer = wallets::signer(task, &command.session)?;
    let composed_for = composed_for(requests)?;
    let mut parts = Vec::new();
    for batch in by_chain(task, requests)? {
        let from = wallets::sender(task, signer.address(), batch.chain_id, composed_for).await?;
        parts.push(ChainPart {
            tracker: task.tracker(batch.chain_id)?,
            from,
            requests: batch.requests,
            shown: None,
        });
    }

    // With a person to ask, or a second chain that could fail, everything is shown before the
    // first signature.
    if command.consent.asks() || parts.len() > 1 {
        show_all(command, reviewer, &*signer, &mut parts).await?;
    }
    signer.unlock().await?;
    for part in parts {
        let sender = ChainSender {
            command,
            reviewer,
            signer: &*signer,
            tracker: &part.tracker,
            from: part.from,
            agreement: Agreement::to(part.shown),
        };
        sender.run().await?;
    }
    Ok(())
}

async fn show_all(
    command: &mut SignCommand<'_>,
    reviewer: &Reviewer<'_>,
    signer: &dyn Signer,
    parts: &mut [ChainPart<'_>],
) -> Result<()> {
    let mut previews = Vec::new();
    for part in parts {
        let input = command.plan_input(signer, part.from, &part.requests)?;
        let planned = command.preview(reviewer, &part.tracker, &input).await?;
        previews.push(planned.preview());
        part.shown = Some(planned.plan);
    }
    consent::require(command.consent, &previews).await
}

/// The failure becomes part of the report, if there is anything else to report.
fn report_failure(command: SignCommand<'_>, mut error: Error) -> Result<Signing> {
    let unsigned = command.unreported();
    let mut report = command.report;
    if !report.submissions.is_empty() {
        let has_sent_new = report.submissions.len() > report.repeated;
        error = after_a_send(error, &unsigned, has_sent_new);
    } else if report.refused.is_none() && report.order.is_none() {
        return Err(error);
    }
    report.error = Some(error);
    Ok(report)
}

/// Exit codes 2 to 5 promise that nothing was sent, which does not hold once this command has sent
/// something new.
fn after_a_send(error: Error, unsigned: &[RequestId], has_sent_new: bool) -> Error {
    let message = if unsigned.is_empty() {
        error.message.clone()
    } else {
        let ids = list_ids(unsigned.iter().copied());
        format!("{}; {ids} not signed", error.message)
    };
    let is_about_a_send = matches!(
        error.code,
        Code::Pending | Code::Reverted | Code::Replaced | Code::Cancelled
    );
    if is_about_a_send || !has_sent_new {
        return error.with_message(message);
    }
    let code = if error.code == Code::Unreachable {
        Code::Pending
    } else {
        Code::Incomplete
    };
    let advice = "What is listed as sent stays sent. The same command goes on from there.";
    Error::new(code, message, advice)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::flow::sending::{Replacement, replace_pending};

    #[test]
    fn an_error_after_a_new_send_does_not_promise_that_nothing_was_sent() {
        for (code, has_sent_new, expected) in [
            (Code::Refused, true, Code::Incomplete),
            (Code::Unreachable, true, Code::Pending),
            (Code::Reverted, true, Code::Reverted),
            (Code::Refused, false, Code::Refused),
            (Code::Unreachable, false, Code::Unreachable),
        ] {
            let error = Error::new(code, "it failed", "Try again.");
            let error = after_a_send(error, &[RequestId(2)], has_sent_new);
            assert_eq!(error.code, expected);
            assert_eq!(error.message, "it failed; tx-2 not signed");
        }
    }

    /// A server can spawn the flows that sign. This is checked when it compiles.
    const _: fn(&Task, &Overrides, &dyn Consent) = |task, overrides, consent| {
        fn require_send(_future: impl Future + Send) {}
        require_send(sign(task, &[], overrides, true, consent));
        require_send(replace_pending(
            task,
            RequestId(1),
            Replacement::Faster,
            overrides,
            true,
            consent,
        ));
    };
}
