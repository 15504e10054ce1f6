//! Why a permission cannot be made or read.

use alloy::primitives::Address;

use crate::types::{Cause, Code};

#[derive(Debug, PartialEq, Eq, thiserror::Error)]
pub enum PermissionError {
    #[error("{0} cannot be given a permission")]
    UnfitAgent(Address),
    #[error("this would allow nothing")]
    AllowsNothing,
    #[error("limits times recipients, plus calls, are over the limit of {limit}")]
    TooManyRules { limit: usize },
    #[error("the contracts cannot hold one token to two limits")]
    TwoLimitsOnOneToken,
    #[error("a limit of zero allows nothing")]
    ZeroLimit,
    #[error("it would expire before it starts")]
    ExpiresBeforeStart,
    #[error("the zero address is no token")]
    ZeroToken,
    #[error("recipients bind only --spend, and never a call's arguments")]
    RecipientsWithoutBudget,
    #[error("a call to the account itself or to a permission manager would lift every limit")]
    CallLiftsLimits,
    #[error("a call scope on transfer would go round that token's limit")]
    CallBypassesBudget,
    #[error(
        "a spend permission is one limit on one token: \
         its contract cannot enforce recipients or calls"
    )]
    NotOneBudget,
    #[error("the amount or the expiry is too large for a spend permission")]
    TooLargeForSpendPermission,
    #[error("this is not a grant that aomi can use: {0}")]
    Unusable(String),
}

impl PermissionError {
    pub(super) fn unusable(reason: impl Into<String>) -> Self {
        Self::Unusable(reason.into())
    }
}

impl Cause for PermissionError {
    fn code(&self) -> Code {
        Code::InvalidInput
    }
}
