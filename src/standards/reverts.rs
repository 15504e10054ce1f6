//! Why a call reverted, also where an account or an EntryPoint wrapped the reason.

use alloy::primitives::{Bytes, U256};
use alloy::sol_types::SolError;

use super::smart_account::ExecuteError;
use super::{balance_checks, entry_point};
use crate::decode::Catalog;
use crate::types::Untrusted;

/// The custom errors of ERC-6093, of OpenZeppelin's contracts and of Solady's tokens.
pub const COMMON_ERRORS: &[&str] = &[
    "ERC20InsufficientBalance(address sender, uint256 balance, uint256 needed)",
    "ERC20InsufficientAllowance(address spender, uint256 allowance, uint256 needed)",
    "ERC20InvalidReceiver(address receiver)",
    "ERC20InvalidSpender(address spender)",
    "ERC721NonexistentToken(uint256 tokenId)",
    "ERC721IncorrectOwner(address sender, uint256 tokenId, address owner)",
    "ERC721InsufficientApproval(address operator, uint256 tokenId)",
    "ERC721InvalidReceiver(address receiver)",
    "ERC1155InsufficientBalance(address sender, uint256 balance, uint256 needed, uint256 tokenId)",
    "ERC1155MissingApprovalForAll(address operator, address owner)",
    "ERC1155InvalidReceiver(address receiver)",
    "ERC2612ExpiredSignature(uint256 deadline)",
    "ERC2612InvalidSigner(address signer, address owner)",
    "SafeERC20FailedOperation(address token)",
    "OwnableUnauthorizedAccount(address account)",
    "AccessControlUnauthorizedAccount(address account, bytes32 neededRole)",
    "EnforcedPause()",
    "InsufficientBalance()",
    "InsufficientAllowance()",
    "TransferFailed()",
    "TransferFromFailed()",
];

pub fn explain_revert(catalog: &Catalog, output: &Bytes) -> Untrusted {
    if let Some(words) = explain_failed_check(output) {
        return words;
    }
    // Only one level is unwrapped: a contract could nest these as deep as it likes.
    let words = match ExecuteError::abi_decode(output) {
        Ok(failed) => {
            let number = failed.index.saturating_add(U256::ONE);
            let reason = describe(catalog, &failed.error);
            format!("call {number} of the batch: {reason}")
        }
        Err(_) => describe(catalog, output),
    };
    Untrusted::excerpt(&words, 300)
}

/// `None` unless it is a balance check's revert.
pub fn explain_failed_check(output: &Bytes) -> Option<Untrusted> {
    let words = match ExecuteError::abi_decode(output) {
        Ok(failed) => balance_checks::explain_failure(&failed.error),
        Err(_) => balance_checks::explain_failure(output),
    };
    words.map(Untrusted::new)
}

fn describe(catalog: &Catalog, output: &Bytes) -> String {
    match entry_point::failed_op(output) {
        Some(reason) => entry_point::explain_refusal(&Untrusted::new(reason)),
        None => catalog.describe_revert(output),
    }
}
