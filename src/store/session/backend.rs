//! What a session knows of its backend, so that nothing in the backend's queue is queued twice or
//! changed unseen.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;

use alloy::primitives::{Address, B256, keccak256};
use serde::{Deserialize, Serialize};

use crate::types::{Payload, Proposal, RequestId, SecretMark};

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct BackendLog {
    /// Every request that the backend ever listed, by its own number.
    pub requests: BTreeMap<u32, BackendRequest>,
    /// Ids of requests that were composed here. The backend does not know them, and may use their
    /// numbers.
    pub own_ids: BTreeSet<RequestId>,
    pub told_wallet: Option<ToldWallet>,
    /// The model that the backend was last told.
    pub told_model: Option<String>,
    /// The last message may have arrived, and its turn was not seen to end.
    pub is_unanswered: bool,
    /// Of each secret that it was given, so that an echo of one can be hidden.
    pub secret_marks: BTreeSet<SecretMark>,
}

/// The address and the chain that the backend was last told.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ToldWallet {
    pub address: Option<Address>,
    pub chain_id: Option<u64>,
}

/// A request that the backend has listed.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct BackendRequest {
    /// Its id in this session, which need not have the backend's number.
    pub id: RequestId,
    /// Of the request as first seen. `None` for what the npm client signed.
    pub fingerprint: Option<B256>,
    /// Typed data or a message, and no transaction.
    pub is_typed_data: bool,
    /// Whether the backend has acknowledged its outcome.
    pub is_reported: bool,
    pub doubt: Option<Doubt>,
}

/// How the backend's queue differed from a request when it was last read.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub enum Doubt {
    Changed,
    Withdrawn,
}

impl fmt::Display for Doubt {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Changed => "the backend has changed it since",
            Self::Withdrawn => "the backend no longer lists it",
        })
    }
}

impl BackendLog {
    pub fn doubt_about(&self, id: RequestId) -> Option<Doubt> {
        self.find(id)?.doubt
    }

    /// Whether the backend has yet to acknowledge this request's outcome.
    pub fn awaits_report_of(&self, id: RequestId) -> bool {
        self.requests
            .values()
            .any(|entry| entry.id == id && !entry.is_reported)
    }

    pub fn mark_reported(&mut self, numbers: &[u32]) {
        for number in numbers {
            if let Some(entry) = self.requests.get_mut(number) {
                entry.is_reported = true;
            }
        }
    }

    pub(super) fn has_used(&self, id: RequestId) -> bool {
        self.own_ids.contains(&id) || self.find(id).is_some()
    }

    fn find(&self, id: RequestId) -> Option<&BackendRequest> {
        self.requests.values().find(|entry| entry.id == id)
    }
}

impl BackendRequest {
    pub(super) fn new(id: RequestId, proposal: &Proposal) -> Self {
        Self {
            id,
            fingerprint: Some(fingerprint(proposal)),
            is_typed_data: matches!(
                proposal.payload,
                Payload::Message(_) | Payload::TypedData(_)
            ),
            is_reported: false,
            doubt: None,
        }
    }
}

/// It is stored, so the text that is hashed must not change.
pub(super) fn fingerprint(proposal: &Proposal) -> B256 {
    let content = match &proposal.payload {
        Payload::Call(call) => format!("{} {} {}", call.to, call.value, call.data),
        Payload::Delegation { code, .. } => code.to_string(),
        Payload::Message(bytes) => bytes.to_string(),
        Payload::TypedData(document) => {
            // Servers do not keep the order of an object's keys.
            let mut document = document.clone();
            document.sort_all_objects();
            document.to_string()
        }
    };
    keccak256(format!("{} {content}", proposal.chain_id))
}
