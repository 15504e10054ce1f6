//! MetaMask's EIP7702StatelessDeleGator, an EIP-7702 delegate.

use alloy::primitives::Bytes;
use serde_json::json;

use super::{Account, ContractAccount};
use crate::decode::TypedData;
use crate::signer::SignRequest;
use crate::standards::entry_point::{EntryPointVersion, Operation, TYPED_FIELDS};
use crate::standards::smart_account;
use crate::types::{Call, Result};

pub(super) struct MetamaskDelegator;

impl Account for MetamaskDelegator {}

impl ContractAccount for MetamaskDelegator {
    fn entry_point_version(&self) -> EntryPointVersion {
        EntryPointVersion::V07
    }

    fn encode_calls(&self, calls: &[Call]) -> Result<Bytes> {
        Ok(smart_account::batch_by_mode(calls))
    }

    /// The packed operation and its EntryPoint, in the account's own domain.
    fn operation_request(&self, operation: &Operation) -> SignRequest {
        let domain = json!({
            "name": "EIP7702StatelessDeleGator",
            "version": "1",
            "chainId": operation.entry_point.chain_id,
            "verifyingContract": operation.sender,
        });
        let fields = format!("{TYPED_FIELDS},address entryPoint");
        let mut message = operation.typed_fields();
        message["entryPoint"] = json!(operation.entry_point.address);
        let types = [("PackedUserOperation", fields.as_str())];
        SignRequest::TypedData(TypedData::document(domain, &types, message))
    }
}
