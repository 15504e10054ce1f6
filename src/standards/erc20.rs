//! ERC-20, with the permits of ERC-2612 and DAI and the signed transfers of ERC-3009.

use alloy::primitives::U256;
use alloy::sol;
use alloy::sol_types::SolCall;

use crate::decode::{Claim, Decoder, Reader, Sense};
use crate::types::{Call, GrantKind, Untrusted};

sol! {
    function balanceOf(address owner) returns (uint256);
    function totalSupply() returns (uint256);
    function allowance(address owner, address spender) returns (uint256);
    function DOMAIN_SEPARATOR() returns (bytes32);
    function transfer(address to, uint256 amount) returns (bool);
    function transferFrom(address from, address to, uint256 amount) returns (bool);
    function approve(address spender, uint256 amount) returns (bool);

    event Transfer(address indexed from, address indexed to, uint256 amount);
    event Approval(address indexed owner, address indexed spender, uint256 amount);
}

pub const FUNCTIONS: &[Decoder] = &[
    Decoder("transfer(address to, uint256 amount)", |r| {
        let amount = r.amount("amount", r.itself());
        r.transfer(r.itself(), r.caller(), "to", amount);
    }),
    Decoder(
        "transferFrom(address from, address to, uint256 amount)",
        |r| transfer_from(r, "amount"),
    ),
    Decoder("balanceOf(address owner)", |_| {}),
    Decoder("allowance(address owner, address spender)", |_| {}),
    Decoder("approve(address spender, uint256 amount)", approve),
    Decoder(
        "increaseAllowance(address spender, uint256 amount)",
        approve,
    ),
    Decoder("decreaseAllowance(address spender, uint256 amount)", |r| {
        r.mark("amount", Sense::Amount(r.itself()));
        r.claim("spender", Claim::LowersAllowance);
    }),
    // ERC-5805: the caller's votes.
    Decoder("delegate(address delegatee)", |r| {
        let delegatee = r.address("delegatee");
        if !delegatee.is_zero() {
            r.claim("delegatee", Claim::HandsOver(Some(delegatee)));
        }
    }),
    Decoder(
        "permit(address owner, address spender, uint256 value, uint256 deadline, \
         uint8 v, bytes32 r, bytes32 s)",
        permit,
    ),
    Decoder(
        "permit(address holder, address spender, uint256 nonce, uint256 expiry, bool allowed, \
         uint8 v, bytes32 r, bytes32 s)",
        dai_permit,
    ),
];

pub const MESSAGES: &[Decoder] = &[
    Decoder("Permit", |r| {
        permit(r);
        r.expiry("deadline");
    }),
    Decoder("Permit", |r| {
        dai_permit(r);
        // DAI reads an expiry of zero as never.
        if r.uint("expiry").is_zero() {
            r.claim("expiry", Claim::Expiry(U256::MAX));
        } else {
            r.expiry("expiry");
        }
    }),
    // ERC-4494: a permit for one NFT, such as a liquidity position.
    Decoder("Permit", |r| {
        let id = r.uint("tokenId");
        r.grant(GrantKind::Nft(id), r.itself(), "spender", U256::ONE);
        r.expiry("deadline");
    }),
    Decoder("TransferWithAuthorization", authorised_transfer),
    Decoder("ReceiveWithAuthorization", authorised_transfer),
];

fn transfer_from(r: &mut Reader<'_>, amount_field: &str) {
    let from = r.address("from");
    let amount = r.amount(amount_field, r.itself());
    r.transfer(r.itself(), from, "to", amount);
}

fn approve(r: &mut Reader<'_>) {
    let amount = r.amount("amount", r.itself());
    r.grant(GrantKind::Allowance, r.itself(), "spender", amount);
}

fn permit(r: &mut Reader<'_>) {
    let owner = r.address("owner");
    let amount = r.amount("value", r.itself());
    r.grant_by(owner, GrantKind::Allowance, r.itself(), "spender", amount);
}

fn dai_permit(r: &mut Reader<'_>) {
    let owner = r.address("holder");
    let amount = if r.flag("allowed") {
        U256::MAX
    } else {
        U256::ZERO
    };
    r.grant_by(owner, GrantKind::Allowance, r.itself(), "spender", amount);
}

fn authorised_transfer(r: &mut Reader<'_>) {
    transfer_from(r, "value");
    r.mark("validAfter", Sense::Time);
    r.expiry("validBefore");
}

/// A token's function can return normally and still not have done its job.
pub fn silent_failure(call: &Call, has_code: bool, output: &[u8]) -> Option<Untrusted> {
    let function = match *call.data.first_chunk()? {
        transferCall::SELECTOR => "transfer",
        transferFromCall::SELECTOR => "transferFrom",
        approveCall::SELECTOR => "approve",
        _ => return None,
    };
    let returned_false = output == [0; 32];
    let reason = if !has_code {
        format!("{} has no code, so {function} would do nothing", call.to)
    } else if returned_false {
        format!("the token returned false from {function}")
    } else {
        return None;
    };
    Some(Untrusted::new(reason))
}
