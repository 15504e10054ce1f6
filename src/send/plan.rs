//! One way to send a batch, rehearsed and priced.

use alloy::primitives::{Address, U256};

use super::account::Kind;
use crate::chain::{Chain, Prices};
use crate::simulate::Rehearsal;
use crate::store::Payer;
use crate::types::{Amount, Code, Error, ExecutionKind, SmartAccount};

#[derive(Clone)]
pub struct Plan {
    pub kind: ExecutionKind,
    pub rehearsal: Rehearsal,
    pub payer: Payer,
    /// In the gas token where there is one, and otherwise in the native coin, whoever pays.
    pub expected_fee: Amount,
    pub max_fee: Amount,
    pub(super) terms: Terms,
}

/// What goes into the signature beside the rehearsal.
#[derive(Clone)]
pub(super) enum Terms {
    /// For each transaction: the rehearsed limit, and what a rollup charges in gas on top.
    Transactions {
        prices: Prices,
        gas_limits: Vec<u64>,
    },
    Operation {
        kind: &'static dyn Kind,
        owner: Address,
        smart_account: Option<SmartAccount>,
        /// The masked URL.
        bundler: String,
    },
}

pub(super) fn short_of_gas(chain: &Chain, from: Address, missing: U256, max: U256) -> Error {
    let native = &chain.native;
    Error::new(
        Code::InsufficientBalance,
        format!(
            "{from} is {} short on {chain}: gas can cost up to {}",
            native.amount(missing),
            native.amount(max)
        ),
        format!(
            "Nothing was signed. Add that much {native} to the account, or send less. The other way is a paymaster \
             (--paymaster-url), which sponsors the gas or takes it in a token."
        ),
    )
}
