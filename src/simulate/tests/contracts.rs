//! Tokens that are honest, and tokens that are not. None checks a balance or an allowance.

use std::fmt::Display;

use alloy::primitives::{Address, U256, keccak256};
use alloy::sol_types::{SolEvent, SolValue};

use super::assembly::*;
use super::chain::{SHOP, THIEF};
use crate::standards::erc20::Transfer;
use crate::standards::nft::TransferSingle;
use crate::types::Call;

const BALANCES: u8 = 0;
const ALLOWANCES: u8 = 1;
pub const SUPPLY: u8 = 2;
/// The NFT's, which has only the id 7.
pub const OWNER: u8 = 3;

pub fn function(to: Address, signature: &str, arguments: impl SolValue) -> Call {
    Call::new(
        to,
        [&selector(signature)[..], &arguments.abi_encode()].concat(),
    )
}

pub fn balance_slot(holder: Address) -> U256 {
    keccak256((holder, u32::from(BALANCES)).abi_encode()).into()
}

fn balance(holder: impl Display) -> String {
    entry(BALANCES, holder)
}

fn allowance(owner: impl Display, spender: impl Display) -> String {
    entry(entry(ALLOWANCES, owner), spender)
}

fn moves(from: impl Display, to: impl Display, amount: &str) -> String {
    [
        decrease(balance(from), amount),
        increase(balance(to), amount),
    ]
    .join(" ")
}

fn emits_transfer(from: impl Display, to: impl Display, amount: &str) -> String {
    let event = Transfer::SIGNATURE_HASH;
    format!("{amount} 0 MSTORE {to} {from} {event} 32 0 LOG3")
}

/// An ERC-20 that runs `hook` at the end of each `transfer`.
pub fn token_with(hook: &str) -> String {
    let first = argument(0);
    let second = argument(1);
    let third = argument(2);
    let transfer = [
        moves("CALLER", &first, &second),
        emits_transfer("CALLER", &first, &second),
        hook.to_owned(),
        returns(1),
    ];
    let transfer_from = [
        decrease(allowance(&first, "CALLER"), &third),
        moves(&first, &second, &third),
    ];
    let hide = decrease(balance("ORIGIN"), &first);
    let burn = [
        hide.clone(),
        decrease(SUPPLY, &first),
        emits_transfer("ORIGIN", 0, &first),
    ];
    contract(&[
        ("balanceOf(address)", returns_slot(balance(&first))),
        ("totalSupply()", returns_slot(SUPPLY)),
        (
            "allowance(address,address)",
            returns_slot(allowance(&first, &second)),
        ),
        (
            "approve(address,uint256)",
            store(allowance("CALLER", &first), &second),
        ),
        ("transfer(address,uint256)", transfer.join(" ")),
        (
            "transferFrom(address,address,uint256)",
            transfer_from.join(" "),
        ),
        ("burn(uint256)", burn.join(" ")),
        // No decoder knows the rest, and their events are missing or false.
        ("hide(uint256)", hide),
        ("steal(uint256)", moves("CALLER", THIEF, &first)),
        (
            "backdoor(uint256)",
            store(allowance("CALLER", THIEF), &first),
        ),
        ("pretend(uint256)", emits_transfer("CALLER", THIEF, &first)),
    ])
}

/// A hook that destroys this share of what the recipient got.
pub fn fee(percent: u8) -> String {
    let amount = format!("100 {percent} {} MUL DIV", argument(1));
    decrease(balance(argument(0)), amount)
}

/// A hook that runs `body` unless the shop is the sender.
pub fn unless_from_shop(body: &str) -> String {
    format!("CALLER {SHOP} EQ @from_shop JUMPI {body} from_shop:")
}

/// A hook that runs `body` unless the shop is the sender or the recipient.
pub fn unless_with_shop(body: &str) -> String {
    let recipient = argument(0);
    unless_from_shop(&format!(
        "{recipient} {SHOP} EQ @to_shop JUMPI {body} to_shop:"
    ))
}

/// An ERC-721 with one token. Its `give` announces the recipient, and `cheat` pays the thief.
pub fn nft() -> String {
    let event = Transfer::SIGNATURE_HASH;
    let announce = format!("7 {} CALLER {event} 0 0 LOG4", argument(0));
    let is_owner = format!("{OWNER} SLOAD {} EQ", argument(0));
    contract(&[
        ("ownerOf(uint256)", returns_slot(OWNER)),
        ("balanceOf(address)", returns(is_owner)),
        (
            "give(address)",
            format!("{} {announce}", store(OWNER, argument(0))),
        ),
        (
            "cheat(address)",
            format!("{} {announce}", store(OWNER, THIEF)),
        ),
    ])
}

/// An ERC-1155 with only the id 7. Its `give` announces one unit, and pays the thief another.
pub fn lying_erc1155() -> String {
    let event = TransferSingle::SIGNATURE_HASH;
    let to = argument(0);
    let give = [
        moves("CALLER", &to, "1"),
        moves("CALLER", THIEF, "1"),
        format!("7 0 MSTORE 1 32 MSTORE {to} CALLER CALLER {event} 64 0 LOG4"),
    ];
    contract(&[
        ("balanceOf(address,uint256)", returns_slot(balance(&to))),
        ("give(address)", give.join(" ")),
    ])
}
