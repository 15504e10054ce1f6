//! The failures of signing commands that a front end has advice for.

use crate::types::{Cause, Code, RequestId};

#[derive(Debug, thiserror::Error)]
pub enum SigningError {
    #[error("you did not confirm")]
    Declined,
    #[error("{id} is not a pending transaction")]
    NothingToReplace { id: RequestId },
    #[error("{id} is for chain {composed_for}, but --chain says {given}")]
    OtherChain {
        id: RequestId,
        composed_for: u64,
        given: u64,
    },
}

impl Cause for SigningError {
    fn code(&self) -> Code {
        match self {
            Self::Declined => Code::Declined,
            Self::NothingToReplace { .. } => Code::Usage,
            Self::OtherChain { .. } => Code::WrongChain,
        }
    }
}
