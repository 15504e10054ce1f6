//! The deposits for an aggregator's routes, once they are signed.

use alloy::primitives::B256;

use super::FollowUpError;
use crate::flow::Task;
use crate::protocols::registry;
use crate::store::{Status, Submission};
use crate::types::{Quoted, RequestId, Result, Ticket, Timestamp};

/// Runs before signed bytes are sent again: a deposit that comes after its quote's end may be lost.
pub(in crate::flow) fn require_unexpired(submission: &Submission) -> Result<()> {
    let ends = submission
        .requests
        .iter()
        .filter_map(|queued| queued.request.route()?.expires_at);
    if let Some(end) = ends.min()
        && end < Timestamp::now()
        && !submission.latest.cancels
    {
        let id = submission.first_id();
        return Err(FollowUpError::QuoteEnded { id, end }.into());
    }
    Ok(())
}

/// Tells the provider of each deposit that is mined. It changes no outcome: the money has left
/// whether or not the provider hears of it now.
pub(in crate::flow) async fn announce(task: &Task, submission: &Submission) {
    for queued in &submission.requests {
        let id = queued.request.id;
        let Some(quote) = queued.request.route() else {
            continue;
        };
        let Some(ticket) = &quote.ticket else {
            continue;
        };
        match (submission.status, submission.tx_hash()) {
            (Status::Confirmed, Some(hash)) => announce_mined(task, id, quote, ticket, hash).await,
            (Status::Pending, _) if is_worth_mining(submission) => {
                task.terminal.warn(&format!(
                    "Once it is mined, run `aomi tx status {id}`, which tells {} of the deposit.",
                    quote.provider
                ));
            }
            _ => {}
        }
    }
}

fn is_worth_mining(submission: &Submission) -> bool {
    !submission.latest.cancels && require_unexpired(submission).is_ok()
}

async fn announce_mined(task: &Task, id: RequestId, quote: &Quoted, ticket: &Ticket, hash: B256) {
    let provider = &quote.provider;
    match tell_provider(task, quote, ticket, hash).await {
        Ok(status_request) => task.terminal.note(&format!(
            "{provider} has the deposit. Follow it with: aomi chat \"{status_request}\""
        )),
        Err(error) => task.terminal.warn(&format!(
            "The deposit is mined, so do not send it again. {provider} was not told of it, and \
             `aomi tx status {id}` tries again: {error}"
        )),
    }
}

/// Gives the request by which the user can follow the deposit.
async fn tell_provider(
    task: &Task,
    quote: &Quoted,
    ticket: &Ticket,
    hash: B256,
) -> Result<&'static str> {
    let follow_up = registry().deposit_follow_up(quote)?;
    tracing::debug!(provider = %quote.provider, tx_hash = %hash, "announcing a deposit");
    follow_up.announce(task.networks()?, ticket, hash).await?;
    Ok(follow_up.status_request())
}
