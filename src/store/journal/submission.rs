//! A journal entry for calls: everything that was signed for some requests, and its outcome.

use std::fmt;

use alloy::primitives::{Address, B256, Bytes, U256};
use serde::{Deserialize, Serialize};
use serde_json::Value;
use uuid::Uuid;

use crate::store::{Moved, Queued, Version};
use crate::types::{
    ExecutionKind, PermissionId, RequestId, ReviewRecord, SmartAccount, Spend, Timestamp, Untrusted,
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
pub enum SignedPayload {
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
    pub signed: SignedPayload,
    pub signed_at: Timestamp,
    /// The code that it delegates the account to. That uses up a transaction nonce as well.
    pub delegate: Option<Address>,
    /// In wei per gas, like `tip`.
    pub max_fee: u128,
    pub tip: u128,
    pub payer: Payer,
    /// It does nothing but use the nonce.
    pub cancels: bool,
    /// The node or the bundler rejected it. It may run all the same.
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

/// Whose transaction or operation used the nonce.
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
    /// `None` where the node could not say.
    #[serde(default)]
    pub moved: Option<Moved>,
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
    /// That other account. The first release did not record it.
    #[serde(default)]
    pub granted_by: Option<Address>,
    pub kind: ExecutionKind,
    /// For an operation: the contract that counts its nonce.
    pub entry_point: Option<Address>,
    pub nonce: u64,
    pub latest: Attempt,
    pub earlier: Vec<Attempt>,
    /// The block that it was first simulated on. Its nonce was still unused there.
    pub after_block: u64,
    pub spending: Vec<Spend>,
    #[serde(default)]
    pub review: ReviewRecord,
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

    /// When its first attempt was signed.
    pub fn signed_at(&self) -> Timestamp {
        self.earlier.first().unwrap_or(&self.latest).signed_at
    }

    /// The newest first.
    pub fn attempts(&self) -> impl Iterator<Item = &Attempt> {
        std::iter::once(&self.latest).chain(self.earlier.iter().rev())
    }

    /// What one of its own attempts did, if one ran.
    pub fn mined(&self) -> Option<&Mined> {
        match &self.landing.as_ref()?.by {
            Author::Us(mined) => Some(mined),
            Author::Another { .. } => None,
        }
    }

    /// The attempt that ran, or else the latest.
    pub fn attempt(&self) -> &Attempt {
        let Some(mined) = self.mined() else {
            return &self.latest;
        };
        let ran = self
            .attempts()
            .find(|attempt| attempt.hash == mined.attempt);
        ran.unwrap_or(&self.latest)
    }

    /// The account whose funds its requests move, if that is on record.
    pub fn holder(&self) -> Option<Address> {
        match self.permission {
            Some(_) => self.granted_by,
            None => Some(self.from),
        }
    }

    pub fn is_operation(&self) -> bool {
        self.entry_point.is_some()
    }

    /// An operation has none until a bundle includes it.
    pub fn tx_hash(&self) -> Option<B256> {
        if !self.is_operation() {
            return Some(self.attempt().hash);
        }
        let landing = self.landing.as_ref()?;
        match landing.by {
            Author::Us(_) => Some(landing.tx_hash),
            Author::Another { .. } => None,
        }
    }

    pub fn operation_hash(&self) -> Option<B256> {
        self.is_operation().then(|| self.attempt().hash)
    }

    /// Whether what took its nonce made the same calls.
    pub fn has_twin(&self) -> bool {
        match self.landing.as_ref().map(|landing| &landing.by) {
            Some(Author::Another { made_same_call }) => *made_same_call,
            Some(Author::Us(_)) | None => false,
        }
    }

    pub fn is_sponsored(&self) -> bool {
        self.attempt().payer == Payer::Sponsor
    }
}
