//! What a mined transaction or operation really did to the account's balances.

use alloy::primitives::{I256, U256};
use serde::{Deserialize, Serialize};

use crate::types::Asset;

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Moved {
    /// Losses first. A balance that stayed as it was is here only if the review had it change.
    pub changes: Vec<MovedBalance>,
    /// If not, `changes` says nothing of the native coin.
    pub is_native_known: bool,
}

/// The fee is not part of it.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct MovedBalance {
    pub asset: Asset,
    /// An NFT's id.
    pub id: Option<U256>,
    /// In base units. A fall is negative.
    pub change: I256,
    pub is_outside_review: bool,
}

impl Moved {
    /// What a revert or a cancellation moves.
    pub const NOTHING: Self = Self {
        changes: Vec::new(),
        is_native_known: true,
    };

    pub fn is_outside_review(&self) -> bool {
        self.changes.iter().any(|moved| moved.is_outside_review)
    }
}
