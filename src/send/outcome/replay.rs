//! Finds out whether a balance check is what reverted a submission.
//!
//! A receipt has no reason. An operation logs one, but loses that log if its paymaster then fails
//! for want of the approval that was reverted with the batch.

use alloy::consensus::Transaction;
use alloy::primitives::Bytes;

use super::transaction::decode_unless_cancelling;
use crate::chain::{Answer, Node, Query};
use crate::standards::explain_failed_check;
use crate::store::Submission;
use crate::store::journal::SignedPayload;
use crate::types::{Call, Untrusted};

/// Makes the account's call again on the state after `block`. If a check fails there too, this is
/// its reason in words.
pub(in crate::send) async fn failed_check(
    node: &Node,
    submission: &Submission,
    block: u64,
) -> Option<Untrusted> {
    let attempt = submission.attempt();
    let calldata: Bytes = match &attempt.signed {
        SignedPayload::Transaction(_) => decode_unless_cancelling(attempt)?.input().clone(),
        SignedPayload::Operation { operation, .. } => {
            operation["callData"].as_str()?.parse().ok()?
        }
    };
    let query = Query {
        from: Some(submission.entry_point.unwrap_or(submission.from)),
        block: Some(block),
        ..Call::new(submission.from, calldata).into()
    };
    match node.query(query).await.ok()? {
        Answer::Reverted(output) => explain_failed_check(&output),
        Answer::Returned(_) => None,
    }
}
