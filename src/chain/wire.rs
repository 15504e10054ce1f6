//! The parts of a node's replies that we use. Every chain adds fields and transaction types of
//! its own, so these are narrower and more lenient than alloy's.

use alloy::eips::eip7702::SignedAuthorization;
use alloy::primitives::{Address, B256, Bytes, Log, U64, U128, U256};
use serde::{Deserialize, Deserializer};

fn quantity<'de, D: Deserializer<'de>>(deserializer: D) -> Result<u64, D::Error> {
    U64::deserialize(deserializer).map(|number| number.to())
}

fn optional_quantity<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Option<u64>, D::Error> {
    let number = Option::<U64>::deserialize(deserializer)?;
    Ok(number.map(|number| number.to()))
}

#[derive(Clone, Debug, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Header {
    pub hash: B256,
    #[serde(deserialize_with = "quantity")]
    pub number: u64,
    #[serde(deserialize_with = "quantity")]
    pub timestamp: u64,
    #[serde(deserialize_with = "quantity")]
    pub gas_limit: u64,
    #[serde(default, deserialize_with = "optional_quantity")]
    pub base_fee_per_gas: Option<u64>,
    #[serde(default)]
    pub miner: Address,
    pub mix_hash: Option<B256>,
    /// On Arbitrum, the number that contracts see as `block.number`.
    #[serde(default, deserialize_with = "optional_quantity")]
    pub l1_block_number: Option<u64>,
    #[serde(default, deserialize_with = "optional_quantity")]
    pub slot_number: Option<u64>,
    pub withdrawals_root: Option<B256>,
    pub parent_beacon_block_root: Option<B256>,
    pub requests_hash: Option<B256>,
    #[serde(default)]
    pub transactions: Vec<B256>,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Receipt {
    pub transaction_hash: B256,
    pub block_hash: B256,
    #[serde(default)]
    pub from: Address,
    #[serde(default)]
    pub logs: Vec<Log>,
    #[serde(deserialize_with = "quantity")]
    pub block_number: u64,
    #[serde(deserialize_with = "quantity")]
    pub gas_used: u64,
    status: U64,
    #[serde(default)]
    effective_gas_price: U128,
    /// What an OP-stack chain charged for publishing the transaction on Ethereum.
    l1_fee: Option<U128>,
}

impl Receipt {
    pub fn succeeded(&self) -> bool {
        self.status == U64::ONE
    }

    pub fn fee(&self) -> U256 {
        let gas_fee = U256::from(self.gas_used) * U256::from(self.effective_gas_price);
        let l1_fee = U256::from(self.l1_fee.unwrap_or_default());
        gas_fee + l1_fee
    }
}

#[derive(Clone, Debug, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct MinedLog {
    pub transaction_hash: B256,
    pub address: Address,
    pub topics: Vec<B256>,
    pub data: Bytes,
}

/// A transaction as a node reports it.
#[derive(Clone, Debug, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Transaction {
    pub hash: B256,
    pub from: Address,
    #[serde(deserialize_with = "quantity")]
    pub nonce: u64,
    pub to: Option<Address>,
    pub value: U256,
    pub input: Bytes,
    authorization_list: Option<Vec<SignedAuthorization>>,
}

impl Transaction {
    /// Whether it carries an EIP-7702 authorisation of the account with this nonce.
    pub(super) fn authorizes(&self, account: Address, nonce: u64) -> bool {
        let mut authorizations = self.authorization_list.iter().flatten();
        authorizations.any(|authorization| {
            authorization.nonce == nonce && authorization.recover_authority().ok() == Some(account)
        })
    }
}
