//! eth-infinitism's SimpleAccount, for each version of the EntryPoint. None implements ERC-1271.

use alloy::primitives::{Address, Bytes, U256};
use alloy::sol;
use alloy::sol_types::SolCall;

use super::{Account, AccountError, ContractAccount, FactoryAccount};
use crate::chain::Contract;
use crate::signer::SignRequest;
use crate::standards::entry_point::EntryPointVersion::{self, V06, V07, V08};
use crate::standards::entry_point::Operation;
use crate::standards::smart_account;
use crate::types::{Call, Result};

sol! {
    function createAccount(address owner, uint256 salt) returns (address);
    function getAddress(address owner, uint256 salt) returns (address);
}

pub(super) struct SimpleAccount(pub EntryPointVersion);

impl Account for SimpleAccount {}

impl ContractAccount for SimpleAccount {
    fn entry_point_version(&self) -> EntryPointVersion {
        self.0
    }

    fn encode_calls(&self, calls: &[Call]) -> Result<Bytes> {
        match self.0 {
            V06 => smart_account::batch_without_values(calls)
                .ok_or_else(|| AccountError::ValueInBatch.into()),
            V07 => Ok(smart_account::batch_in_columns(calls)),
            V08 => Ok(smart_account::batch(calls)),
        }
    }

    fn operation_request(&self, operation: &Operation) -> SignRequest {
        match self.0 {
            V06 | V07 => SignRequest::Message(operation.hash().into()),
            V08 => SignRequest::TypedData(operation.typed_data()),
        }
    }
}

impl FactoryAccount for SimpleAccount {
    fn factory(&self) -> Contract {
        match self.0 {
            V06 => Contract::SIMPLE_ACCOUNT_FACTORY_06,
            V07 => Contract::SIMPLE_ACCOUNT_FACTORY_07,
            V08 => Contract::SIMPLE_ACCOUNT_FACTORY_08,
        }
    }

    fn encode_get_address(&self, owner: Address, salt: U256) -> Vec<u8> {
        getAddressCall { owner, salt }.abi_encode()
    }

    fn encode_create(&self, owner: Address, salt: U256) -> Vec<u8> {
        createAccountCall { owner, salt }.abi_encode()
    }
}
