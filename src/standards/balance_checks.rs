//! MetaMask's balance change enforcers, which any account can call around its own batch.
//!
//! `beforeHook` notes a balance, and `afterHook` reverts if it has not changed as the terms say.
//! The note is kept under the caller's address and a hash of the caller's choice.

use alloy::primitives::{Address, B256, Bytes, U256, keccak256};
use alloy::sol;
use alloy::sol_types::{Revert, SolCall, SolError, SolValue};

use crate::chain::Contract;
use crate::types::{BalanceCheck, CheckedBalance};

sol! {
    function beforeHook(
        bytes terms, bytes args, bytes32 mode, bytes execution,
        bytes32 hash, address delegator, address redeemer
    );
    function afterHook(
        bytes terms, bytes args, bytes32 mode, bytes execution,
        bytes32 hash, address delegator, address redeemer
    );
}

pub const ENFORCERS: [Contract; 4] = [
    Contract::NATIVE_BALANCE_CHECK,
    Contract::ERC20_BALANCE_CHECK,
    Contract::ERC721_BALANCE_CHECK,
    Contract::ERC1155_BALANCE_CHECK,
];

/// The slots of an enforcer's two mappings, `balanceCache` and `isLocked`.
const MAPPING_SLOTS: [U256; 2] = [U256::ZERO, U256::ONE];

pub fn enforcer_of(balance: CheckedBalance) -> Contract {
    match balance {
        CheckedBalance::Native => Contract::NATIVE_BALANCE_CHECK,
        CheckedBalance::Erc20(_) => Contract::ERC20_BALANCE_CHECK,
        CheckedBalance::Erc721(_) => Contract::ERC721_BALANCE_CHECK,
        CheckedBalance::Erc1155 { .. } => Contract::ERC1155_BALANCE_CHECK,
    }
}

pub fn before_hook(check: &BalanceCheck, hash: B256) -> Vec<u8> {
    beforeHookCall::new(arguments(check, hash)).abi_encode()
}

pub fn after_hook(check: &BalanceCheck, hash: B256) -> Vec<u8> {
    afterHookCall::new(arguments(check, hash)).abi_encode()
}

/// The enforcers read only the terms and the hash, and want the default mode, which is zero.
fn arguments(
    check: &BalanceCheck,
    hash: B256,
) -> (Bytes, Bytes, B256, Bytes, B256, Address, Address) {
    (
        terms(check),
        Bytes::new(),
        B256::ZERO,
        Bytes::new(),
        hash,
        Address::ZERO,
        Address::ZERO,
    )
}

/// The first byte is 0 for an increase of at least the amount, and 1 for a decrease of at most it.
fn terms(check: &BalanceCheck) -> Bytes {
    let may_fall = check.least_change.is_negative();
    let amount = check.least_change.unsigned_abs();
    let holder = check.holder;
    let packed = match check.balance {
        CheckedBalance::Native => (may_fall, holder, amount).abi_encode_packed(),
        CheckedBalance::Erc20(token) | CheckedBalance::Erc721(token) => {
            (may_fall, token, holder, amount).abi_encode_packed()
        }
        CheckedBalance::Erc1155 { collection, id } => {
            (may_fall, collection, holder, id, amount).abi_encode_packed()
        }
    };
    packed.into()
}

/// The enforcer's storage slots that this check uses.
pub fn slots(check: &BalanceCheck, caller: Address, hash: B256) -> [U256; 2] {
    let holder = check.holder;
    let key = keccak256(match check.balance {
        CheckedBalance::Native => (caller, hash).abi_encode(),
        CheckedBalance::Erc20(token) => (caller, token, hash).abi_encode(),
        CheckedBalance::Erc721(collection) => (caller, collection, holder, hash).abi_encode(),
        CheckedBalance::Erc1155 { collection, id } => {
            (caller, collection, holder, id, hash).abi_encode()
        }
    });
    MAPPING_SLOTS.map(|mapping| keccak256((key, mapping).abi_encode()).into())
}

/// An enforcer's revert in plain words. `None` for any other revert.
pub fn explain_failure(output: &[u8]) -> Option<String> {
    let Revert { reason } = Revert::abi_decode(output).ok()?;
    let (standard, failure) = reason.split_once("BalanceChangeEnforcer:")?;
    let asset = match standard {
        "Native" => "the native coin",
        "ERC20" => "a token",
        "ERC721" | "ERC1155" => "an NFT",
        _ => return None,
    };
    let outcome = match failure {
        "insufficient-balance-increase" => format!("the account would have had less of {asset}"),
        "exceeded-balance-decrease" => format!("the account would have lost more of {asset}"),
        _ => return None,
    };
    Some(format!(
        "a balance check stopped it: {outcome} than the review allowed"
    ))
}

#[cfg(test)]
mod tests {
    use alloy::primitives::{I256, hex};

    use super::*;

    #[test]
    fn the_terms_are_packed_as_each_enforcer_reads_them() {
        let holder = Address::repeat_byte(0x11);
        let token = Address::repeat_byte(0x22);
        let of_holder = hex::encode(holder);
        let of_token = format!("{}{of_holder}", hex::encode(token));
        let of_id = format!("{of_token}{:064x}", 7);
        let edition = CheckedBalance::Erc1155 {
            collection: token,
            id: U256::from(7),
        };
        for (balance, least_change, flag, subject) in [
            (CheckedBalance::Native, -5_i64, "01", &of_holder),
            (CheckedBalance::Erc20(token), 5, "00", &of_token),
            (CheckedBalance::Erc20(token), 0, "00", &of_token),
            (CheckedBalance::Erc721(token), -1, "01", &of_token),
            (edition, 3, "00", &of_id),
        ] {
            let check = BalanceCheck {
                holder,
                balance,
                least_change: I256::try_from(least_change).unwrap(),
            };
            let expected = format!("{flag}{subject}{:064x}", least_change.unsigned_abs());
            assert_eq!(hex::encode(terms(&check)), expected);
        }
    }

    #[test]
    fn only_a_failed_check_is_explained_as_one() {
        for (reason, words) in [
            (
                "ERC20BalanceChangeEnforcer:insufficient-balance-increase",
                Some("had less of a token"),
            ),
            (
                "NativeBalanceChangeEnforcer:exceeded-balance-decrease",
                Some("lost more of the native coin"),
            ),
            ("ERC20BalanceChangeEnforcer:enforcer-is-locked", None),
            ("Too little received", None),
        ] {
            let explained = explain_failure(&Revert::from(reason).abi_encode());
            assert_eq!(explained.is_some(), words.is_some(), "{reason}");
            let explained = explained.unwrap_or_default();
            assert!(explained.contains(words.unwrap_or_default()), "{reason}");
        }
    }
}
