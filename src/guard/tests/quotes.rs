//! An aggregator's route against its quote: `quotes`.

use alloy::primitives::{Address, U256};

use super::case::*;
use super::check;
use crate::guard::FindingKind::*;
use crate::types::{Asset, Payout, Quoted, RequestId, Timestamp, Untrusted};

/// The aggregator's contract, which nobody named.
const ROUTE: Address = Address::repeat_byte(0x88);

/// Pays 100 USDC, and a fee of 3 wei.
fn quote(payout: Payout) -> Quoted {
    Quoted {
        provider: Untrusted::new("the provider"),
        is_approval: false,
        pays: Asset::Contract(USDC),
        most: U256::from(100),
        fee: U256::from(3),
        payout,
        expires_at: None,
        ticket: None,
    }
}

fn swap_quote() -> Quoted {
    quote(Payout::Here {
        asset: Asset::Contract(WETH),
        least: U256::from(50),
    })
}

/// Attaches the quote to the last request.
fn quoted(case: Case, quote: Quoted) -> Case {
    let mut case = case.request(|request| request.proposal.quote = Some(Box::new(quote)));
    case.mandate.routes = case.evidence.requests.clone();
    case
}

/// The last request is a swap for at least 50 WETH, which trades with a stranger.
fn swap_in(case: Case, paid: i64, received: i64) -> Case {
    quoted(case, swap_quote())
        .moves(USDC, ME, STRANGER, paid)
        .moves(WETH, STRANGER, ME, received)
}

fn swap(paid: i64, received: i64) -> Case {
    swap_in(call(ROUTE, &[]), paid, received)
}

fn deposit(recipient: Address, paid: i64) -> Case {
    let what = Untrusted::new("99 USDC on Base");
    let quote = quote(Payout::Far {
        recipient,
        what,
        arrival: None,
    });
    quoted(call(ROUTE, &[]), quote).moves(USDC, ME, ROUTE, paid)
}

#[test]
#[rustfmt::skip]
fn a_swap_keeps_to_its_quote() {
    let kept = || swap(100, 50);
    let mut nft = kept().change(ME, Asset::Contract(USDC), -1);
    nft.id = Some(U256::ONE);
    let broken = &[(BrokenQuote, ROUTE), (UnnamedRecipient, STRANGER)];
    check(&[
        ("exactly", kept(), &[]),
        ("paying more", swap(101, 50), broken),
        ("getting less", swap(100, 49), broken),
        ("losing another token", kept().balance(ME, MEME, -1), broken),
        ("losing an NFT", kept().with_change(nft), broken),
        ("gaining a debt", kept().balance(ME, DEBT_TOKEN, 1), broken),
        ("paying more than the fee", kept().native_balance(ME, -4), broken),
        ("paying the fee", kept().native_balance(ME, -3), &[]),
        ("leaving tokens in a pool", kept().balance(POOL, USDC, 1), &[(UnnamedRecipient, POOL)]),
        ("burning tokens", kept().balance(DEAD, USDC, 1), &[(Sink, DEAD)]),
    ]);
}

#[test]
#[rustfmt::skip]
fn a_route_is_signed_in_time_and_with_only_its_approval() {
    let ends_in = |seconds: u64| {
        let expires_at = Some(Timestamp::from_seconds(NOW + seconds));
        quoted(swap(100, 50), Quoted { expires_at, ..swap_quote() })
    };
    let approval = |spender, units| {
        let quote = Quoted { is_approval: true, ..swap_quote() };
        quoted(call(USDC, &[allowance(spender, units)]), quote)
    };
    let for_gas = call(USDC, &[]).request(|request| request.id = RequestId::FOR_GAS);
    let after = |first: Case| swap_in(first.then_call(ROUTE, &[]), 100, 50);
    let apart = swap_in(call(APP, &[]).then_transaction(ROUTE, &[]), 100, 50);
    check(&[
        ("11 seconds left", ends_in(11), &[(ExpiredQuote, ROUTE)]),
        ("12 seconds left", ends_in(12), &[]),
        (
            "with another call",
            after(call(APP, &[])),
            &[(MixedQuote, ROUTE), (UnnamedRecipient, STRANGER)],
        ),
        ("after another transaction", apart, &[]),
        ("with the approval for gas", after(for_gas), &[]),
        ("with its exact approval", after(approval(ROUTE, 100)), &[]),
        ("with a larger approval", after(approval(ROUTE, 101)), &[(UnknownSpender, ROUTE)]),
        ("with another spender", after(approval(MEME, 100)), &[(UnknownSpender, MEME)]),
        ("its approval alone", approval(ROUTE, 100), &[(UnknownSpender, ROUTE)]),
    ]);
}

#[test]
#[rustfmt::skip]
fn a_deposit_for_another_chain_is_whole_and_for_someone_named() {
    let whole = || deposit(ME, 100);
    let unchecked = (OtherChain, ME);
    check(&[
        ("for the signer", whole(), &[unchecked]),
        ("for a friend", deposit(FRIEND, 100), &[(OtherChain, FRIEND)]),
        (
            "for a stranger",
            deposit(STRANGER, 100),
            &[(UnnamedRecipient, STRANGER), (OtherChain, STRANGER)],
        ),
        (
            "for a named pool",
            deposit(POOL, 100).naming(POOL),
            &[(UnnamedRecipient, POOL), (OtherChain, POOL)],
        ),
        ("for nobody", deposit(DEAD, 100), &[(FatalSink, DEAD), (OtherChain, DEAD)]),
        (
            "3 units short",
            deposit(ME, 97),
            &[(BrokenQuote, ROUTE), (UnnamedRecipient, ROUTE), unchecked],
        ),
        ("2 units short", deposit(ME, 98), &[unchecked]),
        (
            "paying out a position",
            whole().moves(MEME, ROUTE, STRANGER, 7),
            &[(UnnamedRecipient, ROUTE), (UnnamedRecipient, STRANGER), unchecked],
        ),
        (
            "trading on the way",
            whole().moves(MEME, ROUTE, STRANGER, 7).moves(WETH, STRANGER, ROUTE, 1),
            &[unchecked],
        ),
    ]);
}
