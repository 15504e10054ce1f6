//! Tells a backend what became of its requests.
//!
//! What is still to be reported follows from the session itself, so no crash can lose a report.

use std::collections::BTreeMap;

use alloy::primitives::B256;
use serde_json::{Value, json};

use crate::agent::Backend;
use crate::flow::Task;
use crate::store::{Session, Signed, Status, Submission};
use crate::types::{ExecutionKind, RequestId, Result};

const REJECTED: &str = "rejected by the user";
const DONE_BY_ANOTHER: &str =
    "another transaction took its nonce and made the same calls: do not repeat them";

/// One message of the backend's protocol.
struct OutcomeReport {
    /// The backend's numbers of the requests in it.
    numbers: Vec<u32>,
    kind: &'static str,
    payload: Value,
}

/// Requests that were sent together share one report, and so do all that were rejected.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
struct BatchKey {
    tx_hash: Option<B256>,
    journal_id: Option<RequestId>,
}

struct BatchOutcome {
    status: Status,
    numbers: Vec<u32>,
}

/// Returns the last failure, after it has tried every report.
pub async fn send(task: &Task, backend: &Backend, session: &Session) -> Result<()> {
    let mut outcome = Ok(());
    for report in owed(task, session)? {
        // One that the backend will never take must not hold back the others.
        if let Err(error) = backend.report(report.kind, report.payload).await {
            outcome = Err(error);
            continue;
        }
        task.engine.sessions.edit(session.number, |session| {
            session.backend.mark_reported(&report.numbers);
        })?;
    }
    outcome
}

fn owed(task: &Task, session: &Session) -> Result<Vec<OutcomeReport>> {
    let mut reports = Vec::new();
    let mut batches = BTreeMap::new();
    for (&number, request) in &session.backend.requests {
        if request.is_reported || session.is_pending(request.id) {
            continue;
        }
        let signed = session.signed_as(request.id);
        if request.is_typed_data {
            reports.push(signature_report(number, signed));
            continue;
        }
        // A rejected request, like a replaced one, can never run.
        let status = signed.map_or(Status::Replaced, |signed| signed.status);
        if status == Status::Pending {
            continue;
        }
        let key = signed.map(BatchKey::of).unwrap_or_default();
        let numbers = Vec::new();
        let batch = batches
            .entry(key)
            .or_insert(BatchOutcome { status, numbers });
        batch.numbers.push(number);
    }
    if batches.is_empty() {
        return Ok(reports);
    }

    let submissions = task.engine.journal.of_session(session.id, |_| true)?;
    for (key, batch) in batches {
        let submission = submissions
            .iter()
            .find(|one| Some(one.first_id()) == key.journal_id);
        reports.push(transaction_report(key.tx_hash, batch, submission));
    }
    Ok(reports)
}

impl BatchKey {
    fn of(signed: &Signed) -> Self {
        Self {
            tx_hash: signed.tx_hash,
            journal_id: signed.journal_id,
        }
    }
}

/// `signed` is `None` for a request that was rejected.
fn signature_report(number: u32, signed: Option<&Signed>) -> OutcomeReport {
    let mut payload = match signed {
        Some(signed) => json!({
            "status": "success",
            "signature": signed.signature,
            "description": signed.description,
        }),
        None => json!({"status": "failed", "error": REJECTED, "description": ""}),
    };
    payload["pending_eip712_id"] = json!(number);
    OutcomeReport {
        numbers: vec![number],
        kind: "wallet_eip712_response",
        payload,
    }
}

/// `submission` is `None` for requests that were rejected, or that the npm client sent.
fn transaction_report(
    tx_hash: Option<B256>,
    batch: BatchOutcome,
    submission: Option<&Submission>,
) -> OutcomeReport {
    let BatchOutcome { status, numbers } = batch;
    let is_confirmed = status == Status::Confirmed;
    let call_count = submission.map_or(numbers.len(), |sent| sent.requests.len());
    let mut payload = json!({
        "txHash": tx_hash.map(|hash| hash.to_string()).unwrap_or_default(),
        "status": if is_confirmed { "success" } else { "failed" },
        "pending_tx_ids": numbers,
        "execution_kind": submission.map_or(ExecutionKind::Plain, |sent| sent.kind),
        "batched": call_count > 1,
        "call_count": call_count,
        "sponsored": submission.is_some_and(Submission::is_sponsored),
    });

    let was_sent = tx_hash.is_some() || submission.is_some();
    if submission.is_some_and(Submission::has_twin) {
        payload["error"] = json!(DONE_BY_ANOTHER);
    } else if !is_confirmed && was_sent {
        payload["error"] = json!(format!("the transaction was {status}"));
    } else if !is_confirmed {
        payload["error"] = json!(REJECTED);
    }

    if let Some(submission) = submission {
        if let Some(delegate) = submission.attempt().delegate {
            payload["delegation_address"] = json!(delegate.to_string());
        }
        if submission.smart_account.is_some() {
            payload["smart_account_address"] = json!(submission.from.to_string());
        }
    }
    OutcomeReport {
        numbers,
        kind: "wallet:tx_complete",
        payload,
    }
}
