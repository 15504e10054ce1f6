//! Reading contracts synchronously.

use alloy::primitives::Address;
use alloy::sol_types::SolCall;

use super::query::Answer;
use super::table::Chain;
use super::token_metadata::{describe_token, metadata_calls};
use crate::types::{Call, Token};

/// Contracts that can be read without waiting: a fork, or answers that were fetched ahead.
pub trait State {
    fn chain(&self) -> &Chain;

    fn ask(&mut self, call: &Call) -> Answer;
}

impl dyn State + '_ {
    /// `None` if the call reverts, or returns something other than the function declares.
    pub fn read<C: SolCall>(&mut self, contract: Address, function: &C) -> Option<C::Return> {
        let call = Call::new(contract, function.abi_encode());
        self.ask(&call).decode::<C>()
    }

    /// A listed token, or else what the contract says of itself.
    pub fn token(&mut self, address: Address) -> Token {
        if let Some(token) = self.chain().token_at(address) {
            return token;
        }
        let answers = metadata_calls(address).map(|call| self.ask(&call));
        describe_token(self.chain(), address, &answers)
    }
}
