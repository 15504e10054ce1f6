//! Why a call reverted, in words.

use alloy::hex;
use alloy::primitives::{Bytes, U256};
use alloy::sol_types::{Panic, Revert, SolError};

use super::unpack::{Budget, unpack};
use super::{Field, Signature};
use crate::apps::{account, entry_point, lending, uniswap};
use crate::types::Untrusted;

/// Custom errors of ERC-6093 and OpenZeppelin, Solady's tokens, Permit2, the Universal Router and the permission managers.
const KNOWN: &[&str] = &[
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
    "AllowanceExpired(uint256 deadline)",
    "InsufficientAllowance(uint256 amount)",
    "SignatureExpired(uint256 signatureDeadline)",
    "InvalidNonce()",
    "InvalidSigner()",
    "InvalidSignature()",
    "TransactionDeadlinePassed()",
    "InsufficientETH()",
    "InsufficientToken()",
    "V2TooLittleReceived()",
    "V2TooMuchRequested()",
    "V3TooLittleReceived()",
    "V3TooMuchRequested()",
    "CannotUseADisabledDelegation()",
    "InvalidDelegate()",
    "InvalidERC1271Signature()",
    "UnauthorizedSpendPermission()",
    "BeforeSpendPermissionStart(uint48 now, uint48 start)",
    "AfterSpendPermissionEnd(uint48 now, uint48 end)",
    "ExceededSpendPermission(uint256 value, uint256 allowance)",
    "ExecutionFailed(uint256 commandIndex, bytes message)",
];

pub fn explain_revert(output: &Bytes) -> Untrusted {
    let words = match account::ExecuteError::abi_decode(output) {
        // One level only: a contract could nest these as deep as it likes.
        Ok(failed) => format!(
            "call {} of the batch: {}",
            failed.index.saturating_add(U256::ONE),
            plain(&failed.error)
        ),
        Err(_) => plain(output),
    };
    Untrusted::excerpt(&words, 300)
}

fn plain(output: &Bytes) -> String {
    if let Ok(Revert { reason }) = Revert::abi_decode(output) {
        let meaning = uniswap::gloss(&reason).or_else(|| lending::gloss(&reason));
        return meaning.map_or_else(|| reason.clone(), |meaning| format!("{reason} ({meaning})"));
    }
    if let Some(reason) = entry_point::failed_op(output) {
        return entry_point::explain_refusal(&Untrusted::new(reason));
    }
    if let Ok(panic) = Panic::abi_decode(output) {
        return format!(
            "panic {:#04x}: {}",
            panic.code,
            panic
                .kind()
                .map_or("of an unknown kind", |kind| kind.as_str())
        );
    }
    let Some(selector) = output.get(..4) else {
        return "it reverted and gave no reason".into();
    };
    let known = KNOWN
        .iter()
        .filter_map(|text| text.parse::<Signature>().ok())
        .find(|error| error.selector() == *selector);
    match known.and_then(|error| {
        Some((
            unpack(&error, &output.slice(4..), &mut Budget::new()).ok()?,
            error,
        ))
    }) {
        Some((unpacked, error)) => {
            format!(
                "{}({})",
                error.name,
                unpacked
                    .fields
                    .iter()
                    .map(argument)
                    .collect::<Vec<_>>()
                    .join(", ")
            )
        }
        None => format!(
            "it reverted with the undecoded error 0x{}",
            hex::encode(selector)
        ),
    }
}

fn argument(field: &Field) -> String {
    format!("{}: {}", field.path, field.leaf)
}
