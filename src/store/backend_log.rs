//! What a session knows of its backend's queue, so that nothing in it is queued twice or changed unseen.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;

use alloy::primitives::{Address, B256, keccak256};
use serde::{Deserialize, Serialize};

use crate::types::{Payload, Proposal, RequestId, SecretMark};

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase", default)]
pub struct BackendLog {
    /// Every request that the backend ever listed, by its own number.
    pub requests: BTreeMap<u32, Listed>,
    /// Ids that `tx add` took. The backend does not know them, and may use their numbers.
    pub own_ids: BTreeSet<RequestId>,
    /// The address and the chain that the backend was last told.
    pub told_wallet: Option<(Option<Address>, Option<u64>)>,
    /// The model that it was last told.
    pub told_model: Option<String>,
    /// The last message may have arrived, and its turn was not seen to end.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub is_unanswered: bool,
    /// Of each secret that it was given, so that an echo of one can be hidden.
    pub secret_marks: BTreeSet<SecretMark>,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Listed {
    pub id: RequestId,
    /// Of the request as first seen. `None` for what the npm client signed.
    pub fingerprint: Option<B256>,
    pub is_typed_data: bool,
    /// Whether the backend has acknowledged its outcome.
    pub is_reported: bool,
    /// How the backend's queue differed from this when it was last read.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub doubt: Option<Doubt>,
}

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
    pub fn is_empty(&self) -> bool {
        *self == Self::default()
    }

    pub fn number_of(&self, id: RequestId) -> Option<u32> {
        self.requests
            .iter()
            .find(|(_, listed)| listed.id == id)
            .map(|(number, _)| *number)
    }

    pub fn doubt_about(&self, id: RequestId) -> Option<Doubt> {
        self.requests.values().find(|listed| listed.id == id)?.doubt
    }

    pub fn has_used(&self, id: RequestId) -> bool {
        self.own_ids.contains(&id) || self.number_of(id).is_some()
    }
}

impl Listed {
    pub fn new(id: RequestId, proposal: &Proposal) -> Self {
        let (content, is_typed_data) = match &proposal.payload {
            Payload::Call(call) => (format!("{} {} {}", call.to, call.value, call.data), false),
            Payload::Delegation { code, .. } => (code.to_string(), false),
            Payload::Message(bytes) => (bytes.to_string(), true),
            Payload::TypedData(document) => {
                // Servers do not keep the order of an object's keys.
                let mut document = document.clone();
                document.sort_all_objects();
                (document.to_string(), true)
            }
        };
        Self {
            id,
            fingerprint: Some(keccak256(format!("{} {content}", proposal.chain_id))),
            is_typed_data,
            is_reported: false,
            doubt: None,
        }
    }
}
