//! The deposits for an aggregator's routes, once they are signed.

use crate::flow::Task;
use crate::protocols::routes;
use crate::store::{Status, Submission};
use crate::types::{Code, Error, Result, Timestamp};

/// Before signed bytes are sent again: a deposit that comes after its quote's end may be lost.
pub(in crate::flow) fn require_unexpired(submission: &Submission) -> Result<()> {
    let ends = submission
        .requests
        .iter()
        .filter_map(|queued| queued.request.route()?.expires_at);
    let Some(end) = ends
        .min()
        .filter(|end| *end < Timestamp::now() && !submission.latest.cancels)
    else {
        return Ok(());
    };
    let id = submission.first_id();
    Err(Error::new(
        Code::Pending,
        format!(
            "{id} is signed and not mined, and its quote ended at {end}, so it was not sent again"
        ),
        format!("It may still run. Stop it with `aomi tx cancel {id}` before you ask for it anew."),
    ))
}

/// It changes no outcome: the money has left whether or not the provider hears of it now.
pub(in crate::flow) async fn announce(task: &Task, submission: &Submission) {
    for request in submission.requests.iter().map(|queued| &queued.request) {
        let Some((quote, ticket)) = request
            .route()
            .and_then(|quote| Some((quote, quote.ticket.as_ref()?)))
        else {
            continue;
        };
        let provider = &quote.provider;
        let retry = format!("`aomi tx status {}`", request.id);
        match (submission.status, submission.tx_hash()) {
            (Status::Confirmed, Some(hash)) => match async { routes::announce(task.networks()?, ticket, hash).await }.await {
                Ok(()) => task.terminal.note(&format!("{provider} has the deposit. Follow it with: aomi chat \"khalani status\"")),
                Err(error) => task.terminal.warn(&format!(
                    "The deposit is mined, so do not send it again. {provider} was not told of it, and {retry} tries again: {error}"
                )),
            },
            (Status::Pending, _) if !submission.latest.cancels && require_unexpired(submission).is_ok() => task.terminal.warn(&format!("Once it is mined, run {retry}, which tells {provider} of the deposit.")),
            _ => {}
        }
    }
}
