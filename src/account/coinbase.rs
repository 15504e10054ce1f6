//! Coinbase Smart Wallet, with the key as its only owner.

use alloy::primitives::{Address, Bytes, Signature, U256};
use alloy::sol;
use alloy::sol_types::{SolCall, SolValue};
use serde_json::json;

use super::{Account, AccountMessage, ContractAccount, FactoryAccount};
use crate::chain::Contract;
use crate::decode::TypedData;
use crate::signer::SignRequest;
use crate::standards::entry_point::{EntryPointVersion, Operation};
use crate::standards::smart_account;
use crate::types::{Call, Result};

sol! {
    function createAccount(bytes[] owners, uint256 nonce) returns (address);
    function getAddress(bytes[] owners, uint256 nonce) returns (address);
}

/// The key's place among the account's owners.
const OWNER_INDEX: U256 = U256::ZERO;

pub(super) struct CoinbaseSmartWallet;

impl Account for CoinbaseSmartWallet {
    /// The digest inside the account's own domain, so that no other account of the owner takes it.
    fn message_request(&self, message: &AccountMessage) -> Option<SignRequest> {
        let domain = json!({
            "name": "Coinbase Smart Wallet",
            "version": "1",
            "chainId": message.chain_id,
            "verifyingContract": message.account,
        });
        let types = [("CoinbaseSmartWalletMessage", "bytes32 hash")];
        let document = TypedData::document(domain, &types, json!({"hash": message.digest}));
        Some(SignRequest::TypedData(document))
    }

    fn encode_signature(&self, signature: Signature) -> Bytes {
        let signature = Bytes::from(signature.as_bytes());
        (OWNER_INDEX, signature).abi_encode().into()
    }
}

impl ContractAccount for CoinbaseSmartWallet {
    fn entry_point_version(&self) -> EntryPointVersion {
        EntryPointVersion::V06
    }

    fn encode_calls(&self, calls: &[Call]) -> Result<Bytes> {
        Ok(match calls {
            [call] => smart_account::single(call),
            _ => smart_account::batch(calls),
        })
    }

    /// The contract recovers the owner from the operation's hash itself, with no prefix.
    fn operation_request(&self, operation: &Operation) -> SignRequest {
        SignRequest::BareHash(operation.hash())
    }
}

impl FactoryAccount for CoinbaseSmartWallet {
    fn factory(&self) -> Contract {
        Contract::COINBASE_ACCOUNT_FACTORY
    }

    fn encode_get_address(&self, owner: Address, salt: U256) -> Vec<u8> {
        let call = getAddressCall {
            owners: owners(owner),
            nonce: salt,
        };
        call.abi_encode()
    }

    fn encode_create(&self, owner: Address, salt: U256) -> Vec<u8> {
        let call = createAccountCall {
            owners: owners(owner),
            nonce: salt,
        };
        call.abi_encode()
    }
}

fn owners(owner: Address) -> Vec<Bytes> {
    vec![Bytes::from(owner.into_word())]
}
