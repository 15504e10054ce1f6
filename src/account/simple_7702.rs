//! eth-infinitism's Simple7702Account, an EIP-7702 delegate.

use alloy::primitives::Bytes;

use super::{Account, ContractAccount};
use crate::signer::SignRequest;
use crate::standards::entry_point::{EntryPointVersion, Operation};
use crate::standards::smart_account;
use crate::types::{Call, Result};

pub(super) struct Simple7702Account;

impl Account for Simple7702Account {}

impl ContractAccount for Simple7702Account {
    fn entry_point_version(&self) -> EntryPointVersion {
        EntryPointVersion::V08
    }

    fn encode_calls(&self, calls: &[Call]) -> Result<Bytes> {
        Ok(smart_account::batch(calls))
    }

    fn operation_request(&self, operation: &Operation) -> SignRequest {
        SignRequest::TypedData(operation.typed_data())
    }
}
