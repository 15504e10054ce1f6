//! What the npm client left in a session: keys in clear text, and requests with no backend log.

use super::Session;
use super::backend::BackendRequest;
use crate::types::Secret;

/// The npm client's chain where a session names none.
const DEFAULT_CHAIN_ID: u64 = 1;

/// They stay in the session until the vault has taken them.
#[derive(Clone, Debug, Default)]
pub struct ClearTextKeys {
    pub private_key: Option<Secret>,
    pub api_key: Option<Secret>,
}

impl ClearTextKeys {
    pub(super) fn is_empty(&self) -> bool {
        self.private_key.is_none() && self.api_key.is_none()
    }
}

impl Session {
    /// Whether it holds a key that belongs in the vault. An API key with no backend has no place
    /// there.
    pub fn has_clear_keys(&self) -> bool {
        let keys = &self.clear_text_keys;
        keys.private_key.is_some() || (keys.api_key.is_some() && self.is_remote())
    }

    /// The npm client kept no list of what its backend had shown it.
    pub(super) fn adopt_npm_requests(&mut self) {
        if self.is_remote() {
            self.adopt_npm_pending();
            self.adopt_npm_signed();
        }
    }

    fn adopt_npm_pending(&mut self) {
        let mut unlogged = Vec::new();
        for queued in &mut self.queue.pending {
            if !self.backend.has_used(queued.request.id) {
                unlogged.push(queued);
            }
        }
        for queued in unlogged {
            // It left a request's account and chain to the session. They are fixed here, so that
            // they no longer change with it.
            let proposal = &mut queued.request.proposal;
            proposal.from = proposal.from.or(self.public_key);
            if proposal.chain_id == 0 {
                proposal.chain_id = self.chain_id.unwrap_or(DEFAULT_CHAIN_ID);
            }

            let id = queued.request.id;
            let number = queued.npm_number.unwrap_or(id.0);
            let entry = BackendRequest::new(id, proposal);
            self.backend.requests.entry(number).or_insert(entry);
        }
    }

    fn adopt_npm_signed(&mut self) {
        for record in &self.queue.signed {
            if self.backend.has_used(record.id) {
                continue;
            }
            let entry = BackendRequest {
                id: record.id,
                fingerprint: None,
                is_typed_data: record.signature.is_some(),
                is_reported: true,
                doubt: None,
            };
            self.backend.requests.entry(record.id.0).or_insert(entry);
        }
    }
}
