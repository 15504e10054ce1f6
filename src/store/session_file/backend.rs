//! The layout of `backend`.

use std::collections::{BTreeMap, BTreeSet};

use alloy::primitives::{Address, B256};
use serde::{Deserialize, Serialize};

use crate::store::session::{BackendLog, BackendRequest, Doubt, ToldWallet};
use crate::types::{RequestId, SecretMark};

#[derive(Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase", default)]
pub(super) struct BackendEntry {
    requests: BTreeMap<u32, RequestEntry>,
    own_ids: BTreeSet<RequestId>,
    /// The address and the chain, as a list of two.
    told_wallet: Option<(Option<Address>, Option<u64>)>,
    told_model: Option<String>,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    is_unanswered: bool,
    secret_marks: BTreeSet<SecretMark>,
}

#[derive(PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
struct RequestEntry {
    id: RequestId,
    fingerprint: Option<B256>,
    is_typed_data: bool,
    is_reported: bool,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    doubt: Option<Doubt>,
}

impl BackendEntry {
    pub fn is_empty(&self) -> bool {
        *self == Self::default()
    }
}

impl From<BackendEntry> for BackendLog {
    fn from(entry: BackendEntry) -> Self {
        let mut requests = BTreeMap::new();
        for (number, request) in entry.requests {
            let request = BackendRequest {
                id: request.id,
                fingerprint: request.fingerprint,
                is_typed_data: request.is_typed_data,
                is_reported: request.is_reported,
                doubt: request.doubt,
            };
            requests.insert(number, request);
        }
        Self {
            requests,
            own_ids: entry.own_ids,
            told_wallet: entry
                .told_wallet
                .map(|(address, chain_id)| ToldWallet { address, chain_id }),
            told_model: entry.told_model,
            is_unanswered: entry.is_unanswered,
            secret_marks: entry.secret_marks,
        }
    }
}

impl From<BackendLog> for BackendEntry {
    fn from(log: BackendLog) -> Self {
        let mut requests = BTreeMap::new();
        for (number, request) in log.requests {
            let entry = RequestEntry {
                id: request.id,
                fingerprint: request.fingerprint,
                is_typed_data: request.is_typed_data,
                is_reported: request.is_reported,
                doubt: request.doubt,
            };
            requests.insert(number, entry);
        }
        Self {
            requests,
            own_ids: log.own_ids,
            told_wallet: log.told_wallet.map(|told| (told.address, told.chain_id)),
            told_model: log.told_model,
            is_unanswered: log.is_unanswered,
            secret_marks: log.secret_marks,
        }
    }
}
