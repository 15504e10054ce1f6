//! Lays the journal over a session. The journal is written first, so a crash may leave it ahead.

use super::Session;
use super::signed::Signed;
use crate::store::journal::{SignedMessage, Status, Submission};
use crate::types::{RequestId, Timestamp};

impl Session {
    pub(in crate::store) fn catch_up(
        &mut self,
        submissions: &[Submission],
        messages: &[SignedMessage],
    ) {
        self.adopt_npm_requests();
        for message in messages {
            self.copy_message(message);
        }
        for submission in submissions {
            self.copy_submission(submission);
        }
        self.drop_signed_from_pending();
        self.raise_last_id();
    }

    fn copy_message(&mut self, message: &SignedMessage) {
        let record = Signed::of_message(message);
        self.conversation
            .add_queue_event("signed", vec![record.id], message.signed_at);
        self.queue.signed.push(record);
    }

    fn copy_submission(&mut self, submission: &Submission) {
        let ids: Vec<RequestId> = submission.ids().collect();
        let previous_status = match self.queue.find_signed(submission.first_id()) {
            Some(record) if record.is_copy_of(submission) => return,
            Some(record) => record.status,
            None => {
                self.conversation
                    .add_queue_event("signed", ids.clone(), submission.signed_at());
                Status::Pending
            }
        };

        self.queue.signed.retain(|record| !ids.contains(&record.id));
        for queued in &submission.requests {
            let record = Signed::of_submission(&queued.request, submission);
            self.queue.signed.push(record);
        }
        if submission.status != previous_status {
            let kind = submission.status.to_string();
            self.conversation
                .add_queue_event(&kind, ids, Timestamp::now());
        }
    }

    fn drop_signed_from_pending(&mut self) {
        self.queue.signed.sort_by_key(|record| record.id);
        let signed = &self.queue.signed;
        let is_signed = |id| signed.binary_search_by_key(&id, |record| record.id).is_ok();
        self.queue
            .pending
            .retain(|queued| !is_signed(queued.request.id));
    }

    fn raise_last_id(&mut self) {
        let queue = &mut self.queue;
        for queued in &queue.pending {
            queue.last_id = queue.last_id.max(queued.request.id.0);
        }
        for record in &queue.signed {
            queue.last_id = queue.last_id.max(record.id.0);
        }
    }
}
