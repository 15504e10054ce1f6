//! Merges a backend's list of requests into a session.

use super::Session;
use super::backend::{BackendRequest, Doubt, fingerprint};
use super::duplicates::QueueWarning;
use super::signed::Signed;
use crate::store::journal::Status;
use crate::types::{Listing, Proposal, Request, RequestId, Result};

/// What a backend's list changed in the queue.
#[derive(Default)]
pub struct MergeOutcome {
    pub queued: Vec<Request>,
    pub warnings: Vec<QueueWarning>,
}

impl Session {
    /// Queues what is new in a backend's list. A number that was seen before is never queued again.
    pub fn merge_listing(&mut self, listing: Listing) -> Result<MergeOutcome> {
        let mut outcome = MergeOutcome::default();
        self.reject_taken_back(&listing, &mut outcome);
        if listing.is_whole {
            self.mark_withdrawn(&listing, &mut outcome);
        }
        for (number, proposal) in listing.requests {
            match self.backend.requests.get_mut(&number) {
                Some(first_seen) => compare_with_first_seen(first_seen, &proposal, &mut outcome),
                None => self.queue_listed(number, proposal, &mut outcome)?,
            }
        }
        self.log_queued(&outcome.queued);
        Ok(outcome)
    }

    /// Drops what the backend dropped because the user corrected or cancelled it.
    fn reject_taken_back(&mut self, listing: &Listing, outcome: &mut MergeOutcome) {
        for &number in &listing.taken_back {
            if is_listed(listing, number) {
                continue;
            }
            let Some(entry) = self.backend.requests.get(&number) else {
                continue;
            };
            let id = entry.id;
            let was_pending = self.reject(&[id]).is_ok();
            if was_pending && id.0 != number {
                outcome
                    .warnings
                    .push(QueueWarning::DroppedUnderOtherId { number, id });
            }
        }
    }

    /// Marks what has left the backend's queue and is still open here.
    fn mark_withdrawn(&mut self, listing: &Listing, outcome: &mut MergeOutcome) {
        for (&number, entry) in &mut self.backend.requests {
            if is_listed(listing, number) {
                continue;
            }
            let id = entry.id;

            // Its outcome has not been reported, so a backend that drops it takes it for unsigned.
            let is_in_flight =
                |record: &Signed| record.id == id && record.status == Status::Pending;
            if self.queue.signed.iter().any(is_in_flight) {
                if entry.doubt.is_none() {
                    outcome
                        .warnings
                        .push(QueueWarning::WithdrawnAfterSending(id));
                }
                entry.doubt = Some(Doubt::Withdrawn);
            }

            if self.queue.find_pending(id).is_some() {
                if entry.doubt != Some(Doubt::Withdrawn) {
                    outcome.warnings.push(QueueWarning::Withdrawn(id));
                }
                entry.doubt = Some(Doubt::Withdrawn);
            }
        }
    }

    /// Queues a request under the backend's number, or under a new id where that one is taken.
    fn queue_listed(
        &mut self,
        number: u32,
        proposal: Proposal,
        outcome: &mut MergeOutcome,
    ) -> Result<()> {
        let id = if self.backend.has_used(RequestId(number)) {
            self.queue.next_id()?
        } else {
            RequestId(number)
        };
        let entry = BackendRequest::new(id, &proposal);
        if let Some(earlier) = self.paid_with_same_content(&entry) {
            outcome
                .warnings
                .push(QueueWarning::SameAsSent { id, earlier });
        }
        self.backend.requests.insert(number, entry);
        outcome.queued.push(self.enqueue(id, proposal));
        Ok(())
    }

    fn paid_with_same_content(&self, new: &BackendRequest) -> Option<RequestId> {
        for earlier in self.backend.requests.values() {
            if earlier.fingerprint == new.fingerprint
                && self
                    .signed_as(earlier.id)
                    .is_some_and(Signed::may_have_paid)
            {
                return Some(earlier.id);
            }
        }
        None
    }
}

fn compare_with_first_seen(
    first_seen: &mut BackendRequest,
    proposal: &Proposal,
    outcome: &mut MergeOutcome,
) {
    let current = fingerprint(proposal);
    if first_seen.fingerprint.is_some_and(|first| first != current) {
        first_seen.doubt = Some(Doubt::Changed);
        outcome.warnings.push(QueueWarning::Changed(first_seen.id));
        return;
    }
    // The backend still lists it, so it has not taken in the outcome, whatever it answered.
    first_seen.is_reported = false;
    first_seen.doubt = None;
}

fn is_listed(listing: &Listing, number: u32) -> bool {
    listing.requests.iter().any(|(listed, _)| *listed == number)
}
