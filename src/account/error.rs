//! Why an account cannot do what is asked of it.

use alloy::primitives::Address;

use crate::types::{AccountKind, Cause, Code};

#[derive(Debug, thiserror::Error)]
pub enum AccountError {
    #[error("SimpleAccount 0.6 cannot send the native coin in a batch of several calls")]
    ValueInBatch,
    #[error("{factory} does not work on {chain}")]
    NoFactory { factory: String, chain: String },
    #[error("{chain} does not have EIP-7702, which gives an account its code")]
    NoEip7702 { chain: String },
    #[error("{delegate} has no code on {chain}, so a batch would confirm and do nothing")]
    EmptyDelegate { delegate: String, chain: String },
    #[error("{account} is a contract, so it cannot delegate")]
    IsContract { account: Address },
    #[error("{account} delegates to {delegate}, which is not a kind of account that aomi knows")]
    UnknownDelegate { account: Address, delegate: Address },
    #[error(
        "an account of the kind {kind} cannot sign typed data or messages: it does not implement \
         ERC-1271"
    )]
    NoErc1271 { kind: AccountKind },
}

impl Cause for AccountError {
    fn code(&self) -> Code {
        Code::Unsupported
    }
}
