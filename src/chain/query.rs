//! A read-only call of a contract, and its result.

use alloy::primitives::{Address, Bytes};
use alloy::sol_types::SolCall;

use crate::types::Call;

/// The parameters of an `eth_call`.
#[derive(Clone, Debug)]
pub struct Query {
    pub call: Call,
    pub from: Option<Address>,
    pub gas: Option<u64>,
    /// The latest block if `None`.
    pub block: Option<u64>,
}

impl Query {
    pub fn new(to: Address, function: &impl SolCall) -> Self {
        Call::new(to, function.abi_encode()).into()
    }
}

impl From<Call> for Query {
    fn from(call: Call) -> Self {
        Self {
            call,
            from: None,
            gas: None,
            block: None,
        }
    }
}

/// What a contract did with a read-only call. A node's own failure is never one of these.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Answer {
    Returned(Bytes),
    Reverted(Bytes),
}

impl Answer {
    pub fn returned(&self) -> Option<&Bytes> {
        match self {
            Self::Returned(data) => Some(data),
            Self::Reverted(_) => None,
        }
    }

    /// `None` if the call reverted, or returned something other than the function declares.
    pub fn decode<C: SolCall>(&self) -> Option<C::Return> {
        C::abi_decode_returns_validate(self.returned()?).ok()
    }
}
