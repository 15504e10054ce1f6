//! ERC-4337's EntryPoint, versions 0.6 to 0.8: operations, their hashes, and their outcomes.

pub mod deposits;
mod operation;
mod outcome;
mod refusal;

use alloy::primitives::aliases::U192;
use alloy::primitives::{Address, U256};
use alloy::sol;
use alloy::sol_types::SolCall;

pub use operation::{Gas, Operation, Setup, TYPED_FIELDS};
pub use outcome::{OperationOutcome, UserOperationEvent, outcomes};
pub use refusal::{OperationRefusal, explain_refusal, failed_op};

use crate::chain::{Answer, Chain, Contract};
use crate::types::{Call, Result};

sol! {
    function getNonce(address sender, uint192 key) returns (uint256);
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum EntryPointVersion {
    V06,
    V07,
    V08,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct EntryPoint {
    pub version: EntryPointVersion,
    pub address: Address,
    pub chain_id: u64,
}

impl EntryPoint {
    pub fn on(chain: &Chain, version: EntryPointVersion) -> Result<Self> {
        let role = match version {
            EntryPointVersion::V06 => Contract::ENTRY_POINT_06,
            EntryPointVersion::V07 => Contract::ENTRY_POINT_07,
            EntryPointVersion::V08 => Contract::ENTRY_POINT_08,
        };
        Ok(Self {
            version,
            address: chain.contract(role)?,
            chain_id: chain.id,
        })
    }
}

/// The helper through which an EntryPoint calls factories. Its constructor deploys it.
pub fn sender_creator(entry_point: Address) -> Address {
    entry_point.create(1)
}

/// Asks for the account's next nonce. Only the key zero is used, so operations run in order.
pub fn nonce_call(entry_point: Address, sender: Address) -> Call {
    let call = getNonceCall {
        sender,
        key: U192::ZERO,
    };
    Call::new(entry_point, call.abi_encode())
}

/// Reads the answer to [`nonce_call`].
pub fn nonce_in(answer: &Answer) -> Option<u64> {
    let nonce: U256 = answer.decode::<getNonceCall>()?;
    nonce.try_into().ok()
}
