//! Brings a backend's requests into a session, also those that the npm client left there.

use super::backend_log::{Doubt, Listed};
use super::{Session, Status};
use crate::types::{Listing, Request, RequestId, Result};

#[derive(Default)]
pub struct Intake {
    pub queued: Vec<Request>,
    pub warnings: Vec<String>,
}

fn paying_again(id: RequestId, twin: RequestId) -> String {
    format!("{id} is the same as {twin}, which was sent already. Signing it pays again.")
}

impl Session {
    /// Queues what is new in a backend's list. A number that was seen before is never queued again.
    pub fn take_in(&mut self, listing: Listing) -> Result<Intake> {
        let mut intake = Intake::default();
        for number in listing
            .taken_back
            .iter()
            .filter(|number| listing.requests.iter().all(|(listed, _)| listed != *number))
        {
            let Some(id) = self.backend.requests.get(number).map(|known| known.id) else {
                continue;
            };
            if self.reject(&[id]).is_ok() && id.0 != *number {
                intake.warnings.push(format!(
                    "What the backend calls tx-{number} is {id} here, and that is dropped."
                ));
            }
        }
        for (number, known) in self
            .backend
            .requests
            .iter_mut()
            .filter(|_| listing.is_whole)
        {
            let is_queued = self
                .pending_txs
                .iter()
                .any(|queued| queued.request.id == known.id);
            let is_listed = listing.requests.iter().any(|(listed, _)| listed == number);
            let is_gone = is_queued && !is_listed;
            // Its outcome has not been reported, so a backend that drops it takes it for unsigned.
            let is_sent = self
                .signed_txs
                .iter()
                .any(|signed| signed.id == known.id && signed.status == Status::Pending);
            if is_sent && !is_listed && known.doubt.replace(Doubt::Withdrawn).is_none() {
                let id = known.id;
                intake.warnings.push(format!("The backend has dropped {id}, but that was sent already and may still be mined. Signing a replacement pays again."));
            }
            if is_gone && known.doubt.replace(Doubt::Withdrawn) != Some(Doubt::Withdrawn) {
                let id = known.id;
                intake.warnings.push(format!(
                    "The backend no longer lists {id}. Unless you still want it, run `aomi tx reject {id}`."
                ));
            }
        }
        for (number, proposal) in listing.requests {
            let offered = Listed::new(RequestId(number), &proposal);
            if let Some(first) = self.backend.requests.get_mut(&number) {
                if first
                    .fingerprint
                    .is_some_and(|fingerprint| Some(fingerprint) != offered.fingerprint)
                {
                    let id = first.id;
                    first.doubt = Some(Doubt::Changed);
                    intake.warnings.push(format!("The backend has changed {id} since it was first shown. The change is ignored, and is never signed. If the backend has restarted, go on with --new-session."));
                } else {
                    // It still lists it, so it has not taken in the outcome, whatever it answered.
                    (first.is_reported, first.doubt) = (false, None);
                }
                continue;
            }
            let is_paid = |id: RequestId| {
                self.signed_as(id).is_some_and(|signed| {
                    matches!(signed.status, Status::Pending | Status::Confirmed)
                })
            };
            let twin = self
                .backend
                .requests
                .values()
                .find(|earlier| earlier.fingerprint == offered.fingerprint && is_paid(earlier.id))
                .map(|twin| twin.id);
            let id = if self.backend.has_used(offered.id) {
                self.next_id()?
            } else {
                offered.id
            };
            intake
                .warnings
                .extend(twin.map(|twin| paying_again(id, twin)));
            self.backend
                .requests
                .insert(number, Listed { id, ..offered });
            intake.queued.push(self.enqueue(id, proposal));
        }
        self.note_queued(&intake.queued);
        Ok(intake)
    }

    /// A warning for each of these new requests that reads like an earlier one, pending or paid.
    pub fn twins_of(&self, requests: &[Request]) -> Vec<String> {
        let twin = |new: &Request| {
            let id = new.id;
            let reading = (Some(new.proposal.chain_id), &new.proposal.description);
            let mut pending = self
                .pending_txs
                .iter()
                .map(|queued| &queued.request)
                .filter(|old| !requests.contains(old));
            let mut paid = self
                .signed_txs
                .iter()
                .filter(|old| matches!(old.status, Status::Pending | Status::Confirmed));
            // A route's description has its minimum, which moves with each quote.
            let stake = |one: &Request| {
                one.route()
                    .map(|quote| (one.proposal.chain_id, quote.pays, quote.most))
            };
            let is_twin = |old: &&Request| {
                (Some(old.proposal.chain_id), &old.proposal.description) == reading
                    || stake(old).is_some_and(|old| stake(new) == Some(old))
            };
            match pending.find(is_twin) {
                Some(old) => Some(format!(
                    "{id} is the same as {}, which is pending. If you want only one: aomi tx reject {id}",
                    old.id
                )),
                None => paid
                    .rfind(|old| (old.chain_id, &old.description) == reading)
                    .map(|old| paying_again(id, old.id)),
            }
        };
        requests
            .iter()
            .filter(|new| !new.proposal.description.to_string().starts_with("Approve"))
            .filter_map(twin)
            .collect()
    }

    /// The npm client kept no list of what it had seen, and left a request's account and chain to its session.
    pub(super) fn adopt_npm_requests(&mut self) {
        if self.base_url.is_none() {
            return;
        }
        let account = self.public_key;
        let chain_id = self.chain_id.unwrap_or(1);
        for queued in self
            .pending_txs
            .iter_mut()
            .filter(|queued| !self.backend.has_used(queued.request.id))
            .collect::<Vec<_>>()
        {
            queued.complete(account, chain_id);
            let Request { id, proposal, .. } = &queued.request;
            self.backend
                .requests
                .entry(queued.backend_number())
                .or_insert_with(|| Listed::new(*id, proposal));
        }
        for signed in &self.signed_txs {
            if !self.backend.has_used(signed.id) {
                let listed = Listed {
                    id: signed.id,
                    fingerprint: None,
                    is_typed_data: signed.signature.is_some(),
                    is_reported: true,
                    doubt: None,
                };
                self.backend.requests.entry(signed.id.0).or_insert(listed);
            }
        }
    }
}
