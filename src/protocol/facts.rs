//! What a protocol tells the simulation and the guard, in terms that name no protocol.

use std::collections::BTreeMap;

use alloy::primitives::{Address, Log, U256};

use crate::chain::Chain;
use crate::types::Asset;

/// A contract that is not in the address book, and that an entry there vouches for.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ContractInfo {
    /// How it is labelled in a review.
    pub name: String,
    pub kind: ContractKind,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ContractKind {
    /// It trades two tokens against each other. The fee is in millionths, where pools differ in it.
    Pool {
        tokens: [Address; 2],
        fee: Option<u32>,
    },
    /// A token that records deposits of `underlying`.
    DepositToken { underlying: Address },
    /// A token that records debts of `underlying`.
    DebtToken { underlying: Address },
}

/// One call in a simulated transaction that did not revert.
pub struct TracedCall<'a> {
    pub chain: &'a Chain,
    /// The account whose batch this is.
    pub account: Address,
    pub to: Address,
    /// Those that the call itself emitted.
    pub logs: &'a [Log],
    /// The contracts in the batch that any protocol identified.
    pub identified: &'a BTreeMap<Address, ContractInfo>,
}

/// What the events of a protocol's own contracts say that it did.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Booking {
    /// `holder` took this much in a trade or as a deposit, so it is no gift to `holder`.
    Intake {
        holder: Address,
        asset: Asset,
        units: U256,
    },
    /// A debt of `debtor` was paid.
    Repayment { debtor: Address },
}

/// What an account has in a protocol, or owes it, in the underlying asset.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Position {
    pub kind: PositionKind,
    /// The contract that records it.
    pub contract: Address,
    pub asset: Asset,
    pub units: U256,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum PositionKind {
    Deposit,
    Debt,
    /// A withdrawal that was requested and is not claimed yet.
    Withdrawal,
}
