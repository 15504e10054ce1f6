//! A session's queue: its requests from the moment they get an id until they are signed or
//! rejected.

use super::error::SessionError;
use super::queued::{BatchStatus, Queued};
use super::signed::Signed;
use super::{Event, Session};
use crate::types::{Proposal, Request, RequestId, Result, Timestamp, Untrusted};

const QUEUED: &str = "queued";

#[derive(Clone, Debug, Default)]
pub(in crate::store) struct Queue {
    pub pending: Vec<Queued>,
    pub signed: Vec<Signed>,
    /// The highest id that was ever given out, so that none comes back.
    pub last_id: u32,
}

impl Queue {
    pub(super) fn find_pending(&self, id: RequestId) -> Option<&Request> {
        let queued = self.pending.iter().find(|queued| queued.request.id == id)?;
        Some(&queued.request)
    }

    pub(super) fn find_signed(&self, id: RequestId) -> Option<&Signed> {
        self.signed.iter().find(|signed| signed.id == id)
    }

    pub(super) fn next_id(&self) -> Result<RequestId> {
        match self.last_id.checked_add(1).map(RequestId) {
            Some(id) if id != RequestId::FOR_GAS => Ok(id),
            _ => Err(SessionError::OutOfIds.into()),
        }
    }
}

impl Session {
    pub fn pending(&self) -> &[Queued] {
        &self.queue.pending
    }

    pub fn signed(&self) -> &[Signed] {
        &self.queue.signed
    }

    pub fn signed_as(&self, id: RequestId) -> Option<&Signed> {
        self.queue.find_signed(id)
    }

    /// The request under `id`, if it still waits to be signed.
    pub fn request(&self, id: RequestId) -> Result<&Request> {
        if let Some(signed) = self.signed_as(id) {
            let status = signed.status;
            return Err(SessionError::AlreadySigned { id, status }.into());
        }
        if let Some(request) = self.queue.find_pending(id) {
            return Ok(request);
        }
        let session = self.number;
        if self.conversation.has_event_about(id) {
            return Err(SessionError::Rejected { session, id }.into());
        }
        Err(SessionError::UnknownRequest { session, id }.into())
    }

    pub fn is_pending(&self, id: RequestId) -> bool {
        self.request(id).is_ok()
    }

    /// Gives each proposal an id that this session has never used.
    pub fn queue(&mut self, proposals: Vec<Proposal>) -> Result<Vec<Request>> {
        let mut requests = Vec::new();
        for proposal in proposals {
            let id = self.queue.next_id()?;
            if self.is_remote() {
                self.backend.own_ids.insert(id);
            }
            requests.push(self.enqueue(id, proposal));
        }
        self.log_queued(&requests);
        Ok(requests)
    }

    pub(super) fn enqueue(&mut self, id: RequestId, proposal: Proposal) -> Request {
        let request = Request {
            id,
            queued_at: Timestamp::now(),
            proposal,
        };
        self.queue.last_id = self.queue.last_id.max(id.0);
        self.queue.pending.push(Queued::from(request.clone()));
        if self.is_relaying {
            self.relayed.insert(id);
        }
        request
    }

    pub(super) fn log_queued(&mut self, requests: &[Request]) {
        let ids = requests.iter().map(|request| request.id).collect();
        self.conversation
            .add_queue_event(QUEUED, ids, Timestamp::now());
    }

    /// The event of each time that requests were queued, the oldest first.
    pub fn batches(&self) -> impl Iterator<Item = &Event> {
        let queued = Untrusted::new(QUEUED);
        let events = self.events().iter();
        events.filter(move |event| event.kind == queued)
    }

    /// Drops all of `ids` from the queue, or none.
    pub fn reject(&mut self, ids: &[RequestId]) -> Result<()> {
        for id in ids {
            self.request(*id)?;
        }
        self.queue
            .pending
            .retain(|queued| !ids.contains(&queued.request.id));
        self.conversation
            .add_queue_event("rejected", ids.to_vec(), Timestamp::now());
        Ok(())
    }

    pub fn mark_simulated(&mut self, status: &BatchStatus) {
        for queued in &mut self.queue.pending {
            if status.ids.contains(&queued.request.id) {
                queued.batch_status = Some(status.clone());
            }
        }
        let kind = match status.failure {
            None => "simulation-passed",
            Some(_) => "simulation-failed",
        };
        self.conversation
            .add_queue_event(kind, status.ids.clone(), Timestamp::now());
    }
}
