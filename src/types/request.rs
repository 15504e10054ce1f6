//! What waits in the queue.

use std::fmt;
use std::str::FromStr;

use alloy::primitives::{Address, Bytes, U256};
use serde::{Deserialize, Serialize};

use super::{Code, CommonError, Error, Provenance, Quoted, Result, Timestamp, Untrusted};

/// `tx-3`: unique within its session, for ever.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub struct RequestId(pub u32);

impl RequestId {
    /// The id of a step that was never queued: the approval that pays for gas in a token.
    pub const FOR_GAS: Self = Self(u32::MAX);
}

impl FromStr for RequestId {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        if let Some(digits) = text.strip_prefix("tx-")
            && digits.bytes().all(|byte| byte.is_ascii_digit())
            && let Ok(number) = digits.parse()
            && Self(number) != Self::FOR_GAS
        {
            return Ok(Self(number));
        }
        Err(CommonError::NotARequestId(Untrusted::excerpt(text, 40)).into())
    }
}

impl fmt::Display for RequestId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if *self == Self::FOR_GAS {
            f.write_str("gas")
        } else {
            write!(f, "tx-{}", self.0)
        }
    }
}

impl TryFrom<String> for RequestId {
    type Error = Error;

    fn try_from(text: String) -> Result<Self> {
        text.parse()
    }
}

impl From<RequestId> for String {
    fn from(id: RequestId) -> Self {
        id.to_string()
    }
}

/// Ids as they are typed on the command line.
pub fn parse_ids(words: &[String]) -> Result<Vec<RequestId>> {
    words.iter().map(|word| word.parse()).collect()
}

pub fn list_ids(ids: impl IntoIterator<Item = RequestId>) -> String {
    let words: Vec<String> = ids.into_iter().map(String::from).collect();
    words.join(" ")
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Call {
    pub to: Address,
    pub value: U256,
    pub data: Bytes,
}

impl Call {
    /// A call that carries no value.
    pub fn new(to: Address, data: impl Into<Bytes>) -> Self {
        Self {
            to,
            value: U256::ZERO,
            data: data.into(),
        }
    }

    /// A call of the account to itself that does nothing.
    pub fn idle(account: Address) -> Self {
        Self::new(account, Bytes::new())
    }

    pub fn paying(self, value: U256) -> Self {
        Self { value, ..self }
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Payload {
    Call(Call),
    /// An EIP-712 document, as its author wrote it.
    TypedData(serde_json::Value),
    /// To sign as EIP-191 has it for `personal_sign`.
    Message(Bytes),
    /// A change of the account's EIP-7702 code, which the zero address clears. The call only
    /// carries it.
    Delegation {
        code: Address,
        carrier: Call,
    },
}

/// Something to sign, as its author composed it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Proposal {
    pub chain_id: u64,
    /// The account it was composed for, where the author knew one.
    pub from: Option<Address>,
    pub payload: Payload,
    /// The author's claim of what it does.
    pub description: Untrusted,
    /// The function's signature, where the author gave one. It is believed only if it fits the
    /// selector.
    pub signature: Option<String>,
    /// Whether the user vouched for every address in it.
    pub trusted: bool,
    pub follow_up: Option<FollowUp>,
    pub quote: Option<Box<Quoted>>,
    /// It is set when the request is queued. `None` for one that the first release stored.
    pub provenance: Option<Provenance>,
}

/// What is done with a signature once it is in the journal. Doing it again changes nothing.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase", rename_all_fields = "camelCase")]
pub enum FollowUp {
    /// To the order book, with the document whose hash the order holds.
    PostOrder {
        app_data: String,
    },
    CancelOrders,
    /// Among the permissions, from where it is exported and revoked.
    KeepPermission,
}

impl Proposal {
    pub fn new(
        chain_id: u64,
        from: Option<Address>,
        payload: Payload,
        description: Untrusted,
    ) -> Self {
        Self {
            chain_id,
            from,
            payload,
            description,
            signature: None,
            trusted: false,
            follow_up: None,
            quote: None,
            provenance: None,
        }
    }
}

/// A backend's queue, by its own numbers.
#[derive(Clone, Debug, Default)]
pub struct Listing {
    pub requests: Vec<(u32, Proposal)>,
    /// Whether a number that is not here is known to have left the queue.
    pub is_whole: bool,
    /// What it dropped because the user corrected or cancelled it.
    pub taken_back: Vec<u32>,
}

/// A proposal under its id. It never changes once queued.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Request {
    pub id: RequestId,
    pub queued_at: Timestamp,
    pub proposal: Proposal,
}

impl Request {
    pub fn call(&self) -> Option<&Call> {
        match &self.proposal.payload {
            Payload::Call(call) | Payload::Delegation { carrier: call, .. } => Some(call),
            Payload::TypedData(_) | Payload::Message(_) => None,
        }
    }

    /// The quote, if this is the provider's own call.
    pub fn route(&self) -> Option<&Quoted> {
        let quote = self.proposal.quote.as_deref();
        quote.filter(|quote| !quote.is_approval)
    }

    /// The code that it sets for the account.
    pub fn delegation(&self) -> Option<Address> {
        match self.proposal.payload {
            Payload::Delegation { code, .. } => Some(code),
            _ => None,
        }
    }

    pub fn require_call(&self) -> Result<&Call> {
        self.call().ok_or_else(|| {
            Error::new(
                Code::Usage,
                format!("{} is typed data or a message, not a transaction", self.id),
                "Those are signed alone. Give its id in a command of its own.",
            )
        })
    }
}

/// The way signed calls reach the chain.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum ExecutionKind {
    /// A plain transaction for each call.
    #[serde(rename = "eoa")]
    Plain,
    /// One transaction from the account to its own EIP-7702 code.
    #[serde(rename = "7702")]
    Delegated,
    /// One ERC-4337 operation, through a bundler.
    #[serde(rename = "4337")]
    Operation,
}

impl fmt::Display for ExecutionKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Plain => "a plain transaction",
            Self::Delegated => "EIP-7702",
            Self::Operation => "ERC-4337",
        })
    }
}
