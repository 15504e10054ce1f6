//! The failures of sending that a caller branches on, or that a front end has advice for.

use alloy::primitives::{Address, B256};
use uuid::Uuid;

use crate::standards::entry_point::OperationRefusal;
use crate::types::{Amount, Cause, Code, RequestId};

#[derive(Debug, thiserror::Error)]
pub enum SendError {
    #[error("a permission does not pay for gas, so it excludes --gas-token")]
    GasTokenUnderPermission,
    #[error("an operation cannot clear the code that it runs by")]
    OperationClearsCode,
    #[error("under this permission {id} takes several calls, which must not be parted")]
    InseparableCalls { id: RequestId },
    #[error("the provider alchemy needs ALCHEMY_API_KEY")]
    NoAlchemyKey,
    #[error("{option} needs a paymaster on {chain}")]
    OptionNeedsPaymaster { option: &'static str, chain: String },
    #[error("no paymaster is set")]
    NoPaymaster,
    #[error("no bundler is set for {place}")]
    NoBundler { place: String },
    #[error("it went to the bundler at {bundler}, which is not set now")]
    OtherBundler { bundler: String },
    #[error("{from} is {missing} short on {chain}: gas can cost up to {max}")]
    ShortOfGas {
        from: Address,
        chain: String,
        missing: Amount,
        max: Amount,
    },
    #[error("the bundler at {bundler} will not take the operation: {refusal}")]
    BundlerRefused {
        bundler: String,
        refusal: OperationRefusal,
    },
    #[error(
        "the bundler at {bundler} will not take the operation: it asks for {gas} gas for \
         {purpose}, far more than that costs"
    )]
    BundlerOvercharges {
        bundler: String,
        gas: u64,
        purpose: &'static str,
    },
    #[error("the paymaster at {paymaster} will not pay for this: {refusal}")]
    PaymasterRefused {
        paymaster: String,
        refusal: OperationRefusal,
    },
    #[error("{id} makes the same calls, is signed, and may still run beside this")]
    SameCallsPending { id: RequestId, session: Uuid },
    #[error("{id} is signed, and may still run and change what this does")]
    UnseenPending { id: RequestId, session: Uuid },
    #[error("{id} of {from} is signed and may still run")]
    NonceHeldElsewhere {
        id: RequestId,
        from: Address,
        session: Uuid,
    },
    #[error("the account is no longer at the nonce that {id} was signed for")]
    NonceMoved { id: RequestId },
    #[error("something else used the nonce of {from} while the signer was at work")]
    NonceTakenWhileSigning { from: Address },
    #[error("the outcome changed while the signer was at work")]
    ChangedWhileSigning,
    #[error("the outcome of {hash} is not known yet: {reason}")]
    OutcomeUnknown {
        hash: B256,
        ids: Vec<RequestId>,
        first_id: RequestId,
        reason: String,
    },
}

impl Cause for SendError {
    fn code(&self) -> Code {
        match self {
            Self::GasTokenUnderPermission
            | Self::OperationClearsCode
            | Self::InseparableCalls { .. }
            | Self::NoAlchemyKey
            | Self::OptionNeedsPaymaster { .. }
            | Self::NoPaymaster
            | Self::OtherBundler { .. } => Code::Usage,
            Self::NoBundler { .. } => Code::Unsupported,
            Self::ShortOfGas { .. } => Code::InsufficientBalance,
            Self::BundlerRefused { .. } | Self::BundlerOvercharges { .. } => Code::OperationRefused,
            Self::PaymasterRefused { .. } => Code::NotSponsored,
            Self::SameCallsPending { .. }
            | Self::UnseenPending { .. }
            | Self::NonceHeldElsewhere { .. }
            | Self::NonceMoved { .. }
            | Self::NonceTakenWhileSigning { .. } => Code::Busy,
            Self::ChangedWhileSigning => Code::SimulationFailed,
            Self::OutcomeUnknown { .. } => Code::Pending,
        }
    }
}

/// A way to send that would work, and that only the user may choose. It is added to the hints of
/// the error that the other ways gave.
#[derive(Debug, thiserror::Error)]
pub enum SendAdvice {
    #[error("the calls could be sent one by one")]
    SendOneByOne,
    #[error("the account could pay the gas")]
    PayFromAccount,
}

impl Cause for SendAdvice {
    fn code(&self) -> Code {
        Code::Usage
    }
}
