//! What an account keeps at an EntryPoint to pay for its operations.

use alloy::primitives::{Address, Log};
use alloy::sol;
use alloy::sol_types::SolEvent;

use crate::chain::{Chain, Contract};
use crate::decode::{Decoder, Decoders};
use crate::types::Asset;

sol! {
    event Deposited(address indexed account, uint256 totalDeposit);
}

const FUNCTIONS: &[Decoder] = &[
    Decoder("depositTo(address account)", |r| r.payee("account")),
    Decoder("withdrawTo(address withdrawAddress, uint256 amount)", |r| {
        r.amount("amount", Asset::Native);
        r.payee("withdrawAddress");
    }),
    Decoder("unlockStake()", |_| {}),
    Decoder("incrementNonce(uint192 key)", |_| {}),
];

pub const DECODERS: Decoders = Decoders {
    bound_functions: &[
        (Contract::ENTRY_POINT_06, FUNCTIONS),
        (Contract::ENTRY_POINT_07, FUNCTIONS),
        (Contract::ENTRY_POINT_08, FUNCTIONS),
    ],
    ..Decoders::NONE
};

/// Whether an EntryPoint credits someone with the coin that came with a call. `logs` are the
/// call's own.
pub fn is_deposit(chain: &Chain, callee: Address, logs: &[Log]) -> bool {
    let role = chain.role_of(callee);
    let mut entry_points = DECODERS.bound_functions.iter();
    entry_points.any(|(entry_point, _)| Some(*entry_point) == role)
        && logs.iter().any(|log| Deposited::decode_log(log).is_ok())
}
