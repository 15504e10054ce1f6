//! The failures of flows whose next step depends on the front end.

use std::io;

use alloy::primitives::Address;

use crate::store::{Host, Selector};
use crate::types::{AccountKind, Cause, Code, PermissionId, Timestamp, Untrusted};

#[derive(Debug, thiserror::Error)]
#[error("cannot start network I/O: {0}")]
pub struct RuntimeError(#[source] pub io::Error);

impl Cause for RuntimeError {
    fn code(&self) -> Code {
        Code::Busy
    }
}

/// The options of a request do not fit the state, or each other.
#[derive(Debug, thiserror::Error)]
pub enum TaskError {
    #[error("No active session")]
    NoSession,
    #[error(
        "session-{session} stays with the backend that it began on ({own}), and {given} was given"
    )]
    OtherBackend {
        session: u32,
        own: Box<Host>,
        given: Box<Host>,
    },
    #[error("{risk}")]
    RemovalNotConfirmed { risk: String },
    #[error("the file is for chain {written}, but --chain says {given}")]
    FileForOtherChain { written: u64, given: u64 },
    #[error("only the key's own address can delegate")]
    SmartAccountCannotDelegate,
}

impl Cause for TaskError {
    fn code(&self) -> Code {
        match self {
            Self::NoSession => Code::NoSession,
            Self::OtherBackend { .. } | Self::SmartAccountCannotDelegate => Code::Usage,
            Self::RemovalNotConfirmed { .. } => Code::Declined,
            Self::FileForOtherChain { .. } => Code::WrongChain,
        }
    }
}

#[derive(Debug, thiserror::Error)]
pub enum ChatError {
    #[error("the message is empty")]
    EmptyMessage,
    #[error("{what} holds a wallet's private key or a seed phrase")]
    HoldsWalletKey { what: String },
    #[error("--provider-key is for {provider}, and the model is {model}")]
    KeyForOtherProvider { provider: String, model: String },
    #[error("your last message did arrive, and has queued {ids}")]
    LastMessageArrived { ids: String },
}

impl Cause for ChatError {
    fn code(&self) -> Code {
        match self {
            Self::EmptyMessage | Self::HoldsWalletKey { .. } | Self::KeyForOtherProvider { .. } => {
                Code::InvalidInput
            }
            Self::LastMessageArrived { .. } => Code::ReplyLost,
        }
    }
}

#[derive(Debug, thiserror::Error)]
pub enum IdempotencyError {
    #[error("this idempotency key was used in session-{session}, and not in {given}")]
    UsedInOtherSession { session: u32, given: Selector },
    #[error(
        "the message under this idempotency key may have reached the backend, and its turn did \
         not end here"
    )]
    ReplyLost { session: u32 },
}

impl Cause for IdempotencyError {
    fn code(&self) -> Code {
        match self {
            Self::UsedInOtherSession { .. } => Code::IdempotencyConflict,
            Self::ReplyLost { .. } => Code::ReplyLost,
        }
    }
}

/// A permission cannot be granted.
#[derive(Debug, thiserror::Error)]
pub enum GrantError {
    #[error("a grant needs an agent")]
    NoAgent,
    #[error("a grant always has an expiry, and this has none")]
    NoExpiry,
    #[error("it would expire at {0}, which is past or over ten years away")]
    ExpiryOutOfRange(Timestamp),
    #[error("the request is for chain {requested}, but the options say {given}")]
    RequestForOtherChain { requested: u64, given: u64 },
    #[error("the request names {requested} where you have {ours}")]
    RequestForOtherAddress { requested: Address, ours: Address },
    #[error("an account of the kind {0} cannot grant permissions")]
    UnsupportedAccount(AccountKind),
    #[error(
        "{owner} does not have MetaMask's account code on {chain}, which carries out permissions"
    )]
    NotDelegated { owner: Address, chain: String },
}

impl Cause for GrantError {
    fn code(&self) -> Code {
        match self {
            Self::NoAgent => Code::Usage,
            Self::NoExpiry | Self::ExpiryOutOfRange(_) => Code::InvalidInput,
            Self::RequestForOtherChain { .. } => Code::WrongChain,
            Self::RequestForOtherAddress { .. } => Code::WrongKey,
            Self::UnsupportedAccount(_) | Self::NotDelegated { .. } => Code::Unsupported,
        }
    }
}

/// A permission cannot be used or revoked.
#[derive(Debug, thiserror::Error)]
pub enum PermissionUseError {
    #[error("a permission cannot {action}")]
    OnlyTheAccountCan { action: String },
    #[error("the permission {id} was granted to {agent}, and your account is {account}")]
    GrantedToAnother {
        id: PermissionId,
        agent: Address,
        account: Address,
    },
    #[error("this was composed for {composed_for}, but the permission {id} acts for {owner}")]
    ComposedForAnother {
        id: PermissionId,
        owner: Address,
        composed_for: Address,
    },
    #[error("only {owner} can revoke {id}, and your account is {account}")]
    OnlyOwnerRevokes {
        id: PermissionId,
        owner: Address,
        account: Address,
    },
    #[error("only {owner} or {agent} can revoke {id}, and your account is {account}")]
    OnlyOwnerOrAgentRevokes {
        id: PermissionId,
        owner: Address,
        agent: Address,
        account: Address,
    },
}

impl Cause for PermissionUseError {
    fn code(&self) -> Code {
        match self {
            Self::OnlyTheAccountCan { .. } => Code::Usage,
            Self::GrantedToAnother { .. }
            | Self::ComposedForAnother { .. }
            | Self::OnlyOwnerRevokes { .. }
            | Self::OnlyOwnerOrAgentRevokes { .. } => Code::WrongKey,
        }
    }
}

/// A change to the contacts or the policy does not fit them.
#[derive(Debug, thiserror::Error)]
pub enum RuleError {
    #[error("{name} is already {address}")]
    ContactExists { name: String, address: Address },
    #[error("there is no contact \"{0}\"")]
    UnknownContact(Untrusted),
    #[error("the policy has no rule \"{0}\"")]
    UnknownRule(Untrusted),
}

impl Cause for RuleError {
    fn code(&self) -> Code {
        Code::InvalidInput
    }
}
