//! A journal entry for a signature over typed data or a message.

use alloy::primitives::{Address, B256, Bytes};
use serde::{Deserialize, Serialize};
use uuid::Uuid;

use crate::store::{Queued, Version};
use crate::types::{ReviewRecord, Spend, Timestamp};

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct SignedMessage {
    pub format_version: Version,
    pub session: Uuid,
    pub request: Queued,
    pub from: Address,
    pub digest: B256,
    pub signature: Bytes,
    pub signed_at: Timestamp,
    pub spending: Vec<Spend>,
    #[serde(default)]
    pub review: ReviewRecord,
}
