//! A journal entry for calls: everything that was signed for some requests, and what became of it.

use std::fmt;

use alloy::primitives::{Address, B256, Bytes, U256};
use serde::{Deserialize, Serialize};
use serde_json::Value;
use uuid::Uuid;

use crate::store::{Queued, Version};
use crate::types::{
    ExecutionKind, PermissionId, RequestId, SmartAccount, Spend, Timestamp, Untrusted,
};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub enum Status {
    Pending,
    Confirmed,
    Reverted,
    /// Something else took its nonce, so it can never run.
    Replaced,
    /// What `tx cancel` sent took its nonce.
    Cancelled,
    /// Typed data. What its holder does with the signature is not known.
    Signed,
}

impl fmt::Display for Status {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Pending => "pending",
            Self::Confirmed => "confirmed",
            Self::Reverted => "reverted",
            Self::Replaced => "replaced",
            Self::Cancelled => "cancelled",
            Self::Signed => "signed",
        })
    }
}

/// Who pays for the gas.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub enum Payer {
    /// In the native coin.
    Account,
    Sponsor,
    /// The account, in this token, through a paymaster.
    Token(Address),
}

/// Exactly what goes out.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub enum Sealed {
    Transaction(Bytes),
    /// `bundler` is the masked URL that it was meant for.
    Operation {
        bundler: String,
        operation: Value,
    },
}

/// One signature.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Attempt {
    /// The transaction's or the operation's.
    pub hash: B256,
    pub signed: Sealed,
    pub signed_at: Timestamp,
    /// The code that it delegates the account to. That uses up a transaction nonce as well.
    pub delegate: Option<Address>,
    /// In wei per gas, like `tip`.
    pub max_fee: u128,
    pub tip: u128,
    pub payer: Payer,
    /// It does nothing but use the nonce.
    pub cancels: bool,
    /// Whoever it was handed to said no. It may run all the same.
    pub was_refused: bool,
}

/// The block in which the nonce was used.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Landing {
    pub block: u64,
    pub block_hash: B256,
    pub tx_hash: B256,
    pub by: Author,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "camelCase", rename_all_fields = "camelCase")]
pub enum Author {
    Us(Mined),
    Another { made_same_call: bool },
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Mined {
    /// The hash of the attempt that ran.
    pub attempt: B256,
    pub gas_used: u64,
    /// In wei, whoever paid it.
    pub fee: U256,
    /// What a paymaster took of the gas token.
    pub token_fee: Option<U256>,
    pub failure: Option<Untrusted>,
}

/// All attempts share one nonce, so at most one of them can run.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Submission {
    pub format_version: Version,
    pub session: Uuid,
    pub requests: Vec<Queued>,
    pub chain_id: u64,
    pub from: Address,
    pub smart_account: Option<SmartAccount>,
    /// The permission by which `from` acts for another account.
    pub permission: Option<PermissionId>,
    pub kind: ExecutionKind,
    /// For an operation: the contract that counts its nonce.
    pub entry_point: Option<Address>,
    pub nonce: u64,
    pub latest: Attempt,
    pub earlier: Vec<Attempt>,
    /// The block that it was first simulated on. Its nonce was still unused there.
    pub after_block: u64,
    pub spending: Vec<Spend>,
    pub status: Status,
    pub landing: Option<Landing>,
    /// The block that it had landed in, before a reorganisation took that away.
    pub lost_block: Option<u64>,
}

impl Submission {
    pub fn ids(&self) -> impl Iterator<Item = RequestId> + '_ {
        self.requests.iter().map(|queued| queued.request.id)
    }

    /// The id that the journal files it under.
    pub fn first_id(&self) -> RequestId {
        self.ids().next().unwrap_or(RequestId(0))
    }

    pub fn signed_at(&self) -> Timestamp {
        self.earlier.first().unwrap_or(&self.latest).signed_at
    }

    /// The newest first.
    pub fn attempts(&self) -> impl Iterator<Item = &Attempt> {
        [&self.latest].into_iter().chain(self.earlier.iter().rev())
    }

    pub fn mined(&self) -> Option<&Mined> {
        if let Author::Us(mined) = &self.landing.as_ref()?.by {
            Some(mined)
        } else {
            None
        }
    }

    /// The attempt that ran, or else the latest.
    pub fn attempt(&self) -> &Attempt {
        self.attempts()
            .find(|one| self.mined().is_some_and(|mined| mined.attempt == one.hash))
            .unwrap_or(&self.latest)
    }

    /// An operation has none until a bundle includes it.
    pub fn tx_hash(&self) -> Option<B256> {
        match self.entry_point {
            None => Some(self.attempt().hash),
            Some(_) => self.mined().and(Some(self.landing.as_ref()?.tx_hash)),
        }
    }

    pub fn operation_hash(&self) -> Option<B256> {
        self.entry_point.map(|_| self.attempt().hash)
    }

    /// Whether something else did its job.
    pub fn has_twin(&self) -> bool {
        self.landing.as_ref().is_some_and(|landing| {
            matches!(
                landing.by,
                Author::Another {
                    made_same_call: true
                }
            )
        })
    }

    pub fn is_sponsored(&self) -> bool {
        self.attempt().payer == Payer::Sponsor
    }
}
