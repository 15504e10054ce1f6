//! Permit2: allowances that expire, and signed transfers.

use alloy::primitives::U256;
use alloy::sol;

use crate::decode::{Claim, Decoder, Leaf, Reader, Sense};
use crate::types::GrantKind;

sol! {
    function allowance(address owner, address token, address spender) returns (uint256 amount);
}

pub const FUNCTIONS: &[Decoder] = &[
    Decoder(
        "approve(address token, address spender, uint160 amount, uint48 expiration)",
        approve,
    ),
    Decoder(
        "permit(address owner, \
         ((address token, uint160 amount, uint48 expiration, uint48 nonce) details, \
         address spender, uint256 sigDeadline) permit, bytes signature)",
        |r| allowances(r, "permit."),
    ),
    Decoder(
        "permit(address owner, \
         ((address token, uint160 amount, uint48 expiration, uint48 nonce)[] details, \
         address spender, uint256 sigDeadline) permit, bytes signature)",
        |r| allowances(r, "permit."),
    ),
    Decoder(
        "transferFrom(address from, address to, uint160 amount, address token)",
        |r| transfer(r, ""),
    ),
    Decoder(
        "transferFrom((address from, address to, uint160 amount, address token)[] transfers)",
        batch_transfer,
    ),
    Decoder(
        "lockdown((address token, address spender)[] approvals)",
        lockdown,
    ),
    // These only make signatures void.
    Decoder(
        "invalidateNonces(address token, address spender, uint48 newNonce)",
        |_| {},
    ),
    Decoder(
        "invalidateUnorderedNonces(uint256 wordPos, uint256 mask)",
        |_| {},
    ),
];

pub const MESSAGES: &[Decoder] = &[
    Decoder("PermitSingle", |r| allowances(r, "")),
    Decoder("PermitBatch", |r| allowances(r, "")),
    Decoder("PermitTransferFrom", signed_transfer),
    Decoder("PermitBatchTransferFrom", signed_transfer),
    Decoder("PermitWitnessTransferFrom", signed_transfer),
    Decoder("PermitBatchWitnessTransferFrom", signed_transfer),
];

/// The single and the batch forms differ only in whether `path` is a list.
fn one_or_many(r: &Reader<'_>, path: &str) -> Vec<String> {
    if r.has(path) {
        r.items(path)
    } else {
        vec![path.to_owned()]
    }
}

fn approve(r: &mut Reader<'_>) {
    let token = r.token("token");
    let amount = r.amount("amount", token);
    r.grant(GrantKind::Permit2, token, "spender", amount);
    if !amount.is_zero() {
        r.expiry("expiration");
    }
}

/// Revokes each of the listed allowances.
fn lockdown(r: &mut Reader<'_>) {
    for item in r.items("approvals") {
        let token = r.token(&format!("{item}.token"));
        let spender = format!("{item}.spender");
        r.grant(GrantKind::Permit2, token, &spender, U256::ZERO);
    }
}

/// A `PermitSingle` or a `PermitBatch` at `prefix`, which is empty where it is the typed message.
pub fn allowances(r: &mut Reader<'_>, prefix: &str) {
    let owner = if r.has("owner") && !prefix.is_empty() {
        r.address("owner")
    } else {
        r.caller()
    };
    let spender = format!("{prefix}spender");
    for item in one_or_many(r, &format!("{prefix}details")) {
        let token = r.token(&format!("{item}.token"));
        let amount = r.amount(&format!("{item}.amount"), token);
        r.grant_by(owner, GrantKind::Permit2, token, &spender, amount);
        r.expiry(&format!("{item}.expiration"));
    }
    r.mark(&format!("{prefix}sigDeadline"), Sense::Time);
}

fn signed_transfer(r: &mut Reader<'_>) {
    for item in one_or_many(r, "permitted") {
        let token = r.token(&format!("{item}.token"));
        let amount = r.amount(&format!("{item}.amount"), token);
        r.grant(GrantKind::Permit2, token, "spender", amount);
    }
    r.expiry("deadline");
    // A witness is the spender's own struct, such as an order with its outputs.
    let mut payees = r.all_named("recipient");
    payees.extend(r.all_named("receiver"));
    for path in &payees {
        match r.leaf(path) {
            Some(Leaf::Address(_)) => r.payee(path),
            _ => r.claim(path, Claim::HiddenPayee),
        }
    }
}

fn batch_transfer(r: &mut Reader<'_>) {
    for item in r.items("transfers") {
        transfer(r, &format!("{item}."));
    }
}

fn transfer(r: &mut Reader<'_>, prefix: &str) {
    let token = r.token(&format!("{prefix}token"));
    let from = r.address(&format!("{prefix}from"));
    let amount = r.amount(&format!("{prefix}amount"), token);
    r.transfer(token, from, &format!("{prefix}to"), amount);
}

/// Its custom errors.
pub const ERRORS: &[&str] = &[
    "AllowanceExpired(uint256 deadline)",
    "InsufficientAllowance(uint256 amount)",
    "SignatureExpired(uint256 signatureDeadline)",
    "InvalidNonce()",
    "InvalidSigner()",
    "InvalidSignature()",
];
