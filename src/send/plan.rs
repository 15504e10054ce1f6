//! One way to send a batch, rehearsed and priced.

use alloy::primitives::{Address, U256};

use super::SendError;
use crate::account::ContractAccount;
use crate::chain::Chain;
use crate::simulate::{Evidence, Rehearsal, StandIn};
use crate::store::Payer;
use crate::types::{Amount, BalanceCheck, Error, ExecutionKind, SmartAccount};

#[derive(Clone)]
pub struct Plan {
    pub kind: ExecutionKind,
    pub rehearsal: Rehearsal,
    pub payer: Payer,
    /// In the gas token where there is one, and otherwise in the native coin, whoever pays.
    pub expected_fee: Amount,
    pub max_fee: Amount,
    /// The price of gas that the rehearsal ran at, in wei.
    pub(super) rehearsal_price: u128,
    pub(super) parameters: Parameters,
}

/// What goes into the signature beside the rehearsal.
#[derive(Clone)]
pub(super) enum Parameters {
    Transaction(TransactionGas),
    Operation {
        account: &'static dyn ContractAccount,
        owner: Address,
        smart_account: Option<SmartAccount>,
        /// The masked URL.
        bundler: String,
        /// The throwaway signature with which the operation is simulated.
        stand_in: StandIn,
    },
}

/// For the first of the plan's transactions, which is the only one that is signed from it.
#[derive(Clone, Copy)]
pub(super) struct TransactionGas {
    /// The rehearsed limit, and what a rollup charges in gas on top.
    pub limit: u64,
    /// In wei per gas, like `tip`.
    pub max_fee: u128,
    pub tip: u128,
}

impl Plan {
    pub fn evidence(&self) -> &Evidence {
        self.rehearsal.evidence()
    }

    /// The balance checks that the batch carries.
    pub fn checks(&self) -> &[BalanceCheck] {
        self.evidence().checks.as_deref().unwrap_or_default()
    }

    /// The paymaster that takes its fee in a token.
    pub fn token_paymaster(&self) -> Option<Address> {
        self.evidence().gas_grant.map(|grant| grant.spender)
    }

    /// For an operation: the contract that counts its nonce.
    pub(super) fn entry_point(&self) -> Option<Address> {
        Some(self.rehearsal.operation()?.entry_point.address)
    }
}

pub(super) fn short_of_gas(chain: &Chain, from: Address, missing: U256, max: U256) -> Error {
    SendError::ShortOfGas {
        from,
        chain: chain.to_string(),
        missing: chain.native.amount(missing),
        max: chain.native.amount(max),
    }
    .into()
}
