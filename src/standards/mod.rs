//! The contract interfaces that the core itself speaks: tokens, smart accounts and permissions.

pub mod balance_checks;
pub mod credit;
pub mod ens;
pub mod entry_point;
pub mod erc20;
mod erc4626;
pub mod erc6909;
pub mod erc7528;
pub mod multicall;
pub mod nft;
pub mod permissions;
pub mod permit2;
mod reverts;
pub mod safe;
pub mod smart_account;

pub use reverts::{explain_failed_check, explain_revert};

use crate::decode::Decoders;

pub const DECODERS: &[Decoders] = &[
    Decoders {
        functions: &[smart_account::FUNCTIONS, multicall::FUNCTIONS],
        messages: smart_account::MESSAGES,
        ..Decoders::NONE
    },
    Decoders {
        functions: &[erc20::FUNCTIONS, erc4626::FUNCTIONS, nft::FUNCTIONS],
        messages: erc20::MESSAGES,
        errors: reverts::COMMON_ERRORS,
        ..Decoders::NONE
    },
    Decoders {
        functions: &[permissions::FUNCTIONS],
        messages: permissions::MESSAGES,
        errors: permissions::ERRORS,
        ..Decoders::NONE
    },
    Decoders {
        functions: &[safe::FUNCTIONS],
        messages: safe::MESSAGES,
        ..Decoders::NONE
    },
    Decoders {
        functions: &[ens::FUNCTIONS, erc6909::FUNCTIONS],
        ..Decoders::NONE
    },
    entry_point::deposits::DECODERS,
    Decoders {
        functions: &[permit2::FUNCTIONS],
        messages: permit2::MESSAGES,
        errors: permit2::ERRORS,
        ..Decoders::NONE
    },
];
