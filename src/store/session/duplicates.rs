//! Finds new requests that would pay a second time.

use super::Session;
use crate::types::{Request, RequestId};

/// Something about the queue that the user should know before signing.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum QueueWarning {
    SameAsPending {
        id: RequestId,
        earlier: RequestId,
    },
    SameAsSent {
        id: RequestId,
        earlier: RequestId,
    },
    /// The backend took back its request `number`, which has another id here.
    DroppedUnderOtherId {
        number: u32,
        id: RequestId,
    },
    /// The backend no longer lists a pending request.
    Withdrawn(RequestId),
    /// The backend no longer lists a request that may still be mined.
    WithdrawnAfterSending(RequestId),
    /// The backend lists other content under a number that it has used.
    Changed(RequestId),
}

impl Session {
    /// A warning for each of these new requests that reads like an earlier one, pending or paid.
    pub fn duplicates_among(&self, new_requests: &[Request]) -> Vec<QueueWarning> {
        let mut warnings = Vec::new();
        for request in new_requests {
            // The same approval twice pays nothing twice.
            if request
                .proposal
                .description
                .to_string()
                .starts_with("Approve")
            {
                continue;
            }
            let id = request.id;
            if let Some(earlier) = self.pending_like(request, new_requests) {
                warnings.push(QueueWarning::SameAsPending { id, earlier });
            } else if let Some(earlier) = self.last_paid_like(request) {
                warnings.push(QueueWarning::SameAsSent { id, earlier });
            }
        }
        warnings
    }

    fn pending_like(&self, new: &Request, new_requests: &[Request]) -> Option<RequestId> {
        for queued in self.pending() {
            let earlier = &queued.request;
            if !new_requests.contains(earlier) && are_alike(earlier, new) {
                return Some(earlier.id);
            }
        }
        None
    }

    fn last_paid_like(&self, new: &Request) -> Option<RequestId> {
        let record = self.signed().iter().rfind(|record| {
            record.may_have_paid()
                && record.chain_id == Some(new.proposal.chain_id)
                && record.description == new.proposal.description
        })?;
        Some(record.id)
    }
}

fn are_alike(one: &Request, other: &Request) -> bool {
    if one.proposal.chain_id != other.proposal.chain_id {
        return false;
    }
    if one.proposal.description == other.proposal.description {
        return true;
    }
    // A route's description has its minimum, which moves with each quote, so what it pays counts.
    match (one.route(), other.route()) {
        (Some(one), Some(other)) => one.pays == other.pays && one.most == other.most,
        _ => false,
    }
}
