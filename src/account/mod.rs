//! The kinds of account that a key controls: how each runs calls, and what its owner signs.
//!
//! Each kind has a file, and a line in `registry.rs`.

mod coinbase;
mod error;
mod metamask;
mod plain;
mod registry;
mod resolve;
mod simple;
mod simple_7702;

use alloy::primitives::{Address, B256, Bytes, Signature, U256};

pub use error::AccountError;
pub use resolve::{
    MessageAccount, ResolvedAccount, can_batch_value, require_delegate, smart_address,
};

use crate::chain::Contract;
use crate::signer::SignRequest;
use crate::standards::entry_point::{EntryPointVersion, Operation};
use crate::types::{Call, Result};

/// Typed data or an EIP-191 message, to be signed in an account's name.
pub struct AccountMessage {
    pub account: Address,
    pub chain_id: u64,
    /// What a plain account's key would sign.
    pub request: SignRequest,
    pub digest: B256,
}

pub trait Account: Sync {
    /// What the owner signs so that a verifier accepts the message as the account's. `None` if no
    /// verifier would.
    fn message_request(&self, _message: &AccountMessage) -> Option<SignRequest> {
        None
    }

    /// The owner's signature, in the form that the account verifies.
    fn encode_signature(&self, signature: Signature) -> Bytes {
        signature.as_bytes().into()
    }
}

/// An account with code, which runs batches and ERC-4337 operations.
pub trait ContractAccount: Account {
    fn entry_point_version(&self) -> EntryPointVersion;

    /// The calldata that runs all of `calls`, or none.
    fn encode_calls(&self, calls: &[Call]) -> Result<Bytes>;

    /// What the owner signs for an operation.
    fn operation_request(&self, operation: &Operation) -> SignRequest;
}

/// An account that a factory deploys, at an address that follows from its owner and a salt.
trait FactoryAccount: ContractAccount {
    fn factory(&self) -> Contract;

    /// The calldata that asks the factory for the account's address.
    fn encode_get_address(&self, owner: Address, salt: U256) -> Vec<u8>;

    /// The calldata that has the factory deploy the account.
    fn encode_create(&self, owner: Address, salt: U256) -> Vec<u8>;
}
