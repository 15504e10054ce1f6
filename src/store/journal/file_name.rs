//! An entry's file name: `CHAIN_ACCOUNT_SESSION_SECONDS_ID.json`.
//!
//! The name holds all that a lookup goes by, so that it opens only the files that concern it. A
//! name that cannot be parsed is taken to match, so that no record is passed over.

use alloy::primitives::Address;
use uuid::Uuid;

use super::{SignedMessage, Submission};
use crate::types::RequestId;

pub(super) fn of_submission(submission: &Submission) -> String {
    let prefix = account_prefix(submission.chain_id, submission.from);
    let seconds = submission.signed_at().seconds();
    format!(
        "{prefix}{}_{seconds}_{}.json",
        submission.session,
        submission.first_id()
    )
}

pub(super) fn of_message(message: &SignedMessage) -> String {
    let request = &message.request.request;
    let prefix = account_prefix(request.proposal.chain_id, message.from);
    let seconds = message.signed_at.seconds();
    format!("{prefix}{}_{seconds}_{}.json", message.session, request.id)
}

pub(super) fn of_last_mined(chain_id: u64, account: Address) -> String {
    format!("{}last.json", account_prefix(chain_id, account))
}

pub(super) fn of_chain_facts(account: Address) -> String {
    format!("{account:#x}_facts.json")
}

/// How the names of an account's entries on one chain start.
pub(super) fn account_prefix(chain_id: u64, account: Address) -> String {
    format!("{chain_id}_{account:#x}_")
}

/// What the names of an account's entries on any chain contain.
pub(super) fn account_infix(account: Address) -> String {
    format!("_{account:#x}_")
}

pub(super) fn session_infix(session: Uuid) -> String {
    format!("_{session}_")
}

pub(super) fn first_id_matches(name: &str, wanted: impl Fn(RequestId) -> bool) -> bool {
    let last_part = name.rsplit('_').next().unwrap_or(name);
    match last_part.trim_end_matches(".json").parse() {
        Ok(id) => wanted(id),
        Err(_) => true,
    }
}

/// In seconds.
pub(super) fn signing_time(name: &str) -> Option<u64> {
    name.rsplit('_').nth(1)?.parse().ok()
}
