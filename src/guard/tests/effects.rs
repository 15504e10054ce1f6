//! What a transaction did: `effects`, `recipients` and `losses`.

use alloy::primitives::{Address, U256};

use super::case::*;
use super::check;
use crate::decode::Claim;
use crate::guard::FindingKind::*;
use crate::simulate::{self, Effects, ProtocolPayment, Repayment, UnmatchedLoss};
use crate::types::Asset;

/// A call whose calldata shows nothing.
fn opaque() -> Case {
    call(APP, &[])
}

/// The signer pays `holder` 100 USDC, of which a protocol accounts for `units`.
fn pays_protocol(holder: Address, units: u64, bridge: Option<Address>) -> Case {
    let payment = ProtocolPayment {
        holder,
        asset: Asset::Contract(USDC),
        units: U256::from(units),
        bridge,
    };
    opaque()
        .moves(USDC, ME, holder, 100)
        .effects(|effects| effects.protocol_payments.push(payment))
}

#[test]
#[rustfmt::skip]
fn whoever_gains_must_be_named_or_doing_a_protocols_job() {
    let pays = |holder| opaque().moves(USDC, ME, holder, 100);
    let bridges = |bridge| pays_protocol(STRANGER, 100, Some(bridge));
    let wrapper = staking_token();
    let pulled = |by, units| pays(wrapper).traced(by, USDC, transfer(USDC, wrapper, units));
    let unnamed = &[(UnnamedRecipient, STRANGER)];
    let kept_by_pool = &[(UnnamedRecipient, POOL)];
    let sunk = &[(Sink, wrapper)];
    check(&[
        ("a stranger", pays(STRANGER), unnamed),
        ("a friend", pays(FRIEND), &[]),
        ("a stranger who loses", opaque().moves(USDC, STRANGER, ME, 100), &[]),
        ("a pool, even if named", pays(POOL).naming(POOL), kept_by_pool),
        ("a pool, beyond its trade", pays_protocol(POOL, 99, None), kept_by_pool),
        ("a pool, in its trade", pays_protocol(POOL, 100, None), &[]),
        ("under a stranger's bridge call", bridges(STRANGER), unnamed),
        ("under the signer's bridge call", bridges(ME), unnamed),
        ("under a known bridge", bridges(bridge()), &[]),
        ("under a named bridge", bridges(APP), &[]),
        ("a wrapper that is sent tokens", pulled(ME, 100), sunk),
        ("a wrapper that pulls less", pulled(wrapper, 99), sunk),
        ("a wrapper that pulls them", pulled(wrapper, 100), &[]),
        ("coin for no receipt", opaque().native_balance(wrapper, 1), sunk),
        ("coin for a receipt", opaque().native_balance(wrapper, 1).balance(ME, wrapper, 1), &[]),
        ("wrapping coin", opaque().native_balance(WETH, 1), &[]),
    ]);
}

/// 100 of a token leave `from` for `to`, and `taker` gets `fee` of them.
fn with_fee(from: Address, to: Address, taker: Address, fee: i64) -> Case {
    opaque()
        .traced(from, MEME, transfer(MEME, to, 100))
        .balance(from, MEME, -100)
        .balance(to, MEME, 100 - fee)
        .balance(taker, MEME, fee)
}

/// On the way out, to a stranger.
fn with_announced_fee(fee: u8) -> Case {
    let event = simulate::Transfer {
        step: 0,
        asset: Asset::Contract(MEME),
        id: None,
        is_erc721: false,
        from: ME,
        to: STRANGER,
        units: U256::from(fee),
    };
    with_fee(ME, FRIEND, STRANGER, fee.into()).effects(|effects| effects.transfers.push(event))
}

#[test]
#[rustfmt::skip]
fn a_tokens_own_small_fee_passes() {
    let asked_for = with_fee(POOL, ME, STRANGER, 5).traced(APP, MEME, transfer(MEME, STRANGER, 5));
    let unnamed = &[(UnnamedRecipient, STRANGER)];
    check(&[
        ("6% on the way in", with_fee(POOL, ME, STRANGER, 6), unnamed),
        ("5% that a call asked for", asked_for, unnamed),
        ("5% on the way in", with_fee(POOL, ME, STRANGER, 5), &[]),
        ("5% on the way out, to a stranger", with_fee(ME, FRIEND, STRANGER, 5), unnamed),
        ("6% that is announced", with_announced_fee(6), unnamed),
        ("5% that is announced", with_announced_fee(5), &[]),
        ("5% on the way out, kept by the token", with_fee(ME, FRIEND, MEME, 5), &[]),
    ]);
}

/// The signer loses 100 of a token, and `units` of those reach nobody, for nothing in return.
fn unmatched(token: Address, units: u64, is_burned: bool) -> Case {
    let case = opaque();
    let unmatched = UnmatchedLoss {
        loss: case.change(ME, Asset::Contract(token), -100),
        units: U256::from(units),
        is_burned,
        unpaid_calls: vec![0],
    };
    case.with_change(unmatched.loss.clone())
        .effects(|effects| effects.unmatched_losses.push(unmatched))
}

#[test]
#[rustfmt::skip]
fn a_burn_needs_something_in_return() {
    let burns = |token| unmatched(token, 100, true);
    let paid = |effects: &mut Effects| effects.unmatched_losses[0].unpaid_calls.clear();
    let twice = |effects: &mut Effects| effects.unmatched_losses[0].unpaid_calls.push(1);
    let bridged = |bridge| burns(USDC).traced(ME, bridge, bridges_to(ME));
    let lost = &[(Sink, ZERO)];
    check(&[
        ("for nothing", burns(USDC), lost),
        ("a staking token", burns(staking_token()), &[(FatalSink, ZERO)]),
        ("for something", burns(USDC).effects(paid), &[]),
        ("unwrapping", burns(WETH), &[]),
        ("repaying", burns(DEBT_TOKEN), &[]),
        ("through a stranger's bridge", bridged(STRANGER), lost),
        ("beside a bridge call", bridged(bridge()).effects(twice), lost),
        ("through a bridge", bridged(bridge()), &[]),
        ("another contract's payee", burns(USDC).traced(ME, APP, Claim::Payee(ME)), lost),
        ("redeeming for a payee", burns(USDC).traced(ME, USDC, Claim::Payee(ME)), &[]),
        ("6% hidden", unmatched(MEME, 6, false), &[(UnnamedRecipient, MEME)]),
        ("5% hidden", unmatched(MEME, 5, false), &[]),
    ]);
}

#[test]
#[rustfmt::skip]
fn the_trace_shows_what_the_calldata_hides() {
    let credits = |by, contract, payee| opaque().traced(by, contract, Claim::Payee(payee));
    let bridging = |claim| opaque().traced(APP, bridge(), claim);
    let repays = |debtor| opaque().effects(|e| e.repayments.push(Repayment { step: 0, debtor }));
    let sends = |to| opaque().traced(ME, MEME, transfer(MEME, to, 1));
    let unreadable = |effects: &mut Effects| effects.unreadable_tokens.extend([MEME]);
    let drained = &[(DrainVector, STRANGER)];
    check(&[
        ("an allowance", opaque().approval(STRANGER, 0, Some(5), 0), &[(UnknownSpender, STRANGER)]),
        ("an allowance that is only used", opaque().approval(STRANGER, 5, None, 1), &[]),
        ("a bridge to a friend", bridging(bridges_to(FRIEND)), &[(DrainVector, FRIEND)]),
        ("a hidden payee", bridging(Claim::HiddenPayee), &[(DrainVector, bridge())]),
        ("a bridge to the signer", bridging(bridges_to(ME)), &[]),
        ("crediting a stranger", credits(APP, POOL, STRANGER), drained),
        ("crediting a friend", credits(APP, POOL, FRIEND), &[]),
        ("a stranger crediting itself", credits(STRANGER, POOL, STRANGER), &[]),
        ("in an unknown contract", credits(APP, MEME, STRANGER), &[]),
        ("a stranger's debt", repays(STRANGER), drained),
        ("a friend's debt", repays(FRIEND), &[]),
        (
            "a token with no balances, to a stranger",
            sends(STRANGER).effects(unreadable),
            &[(UnnamedRecipient, STRANGER), (Undecoded, MEME)],
        ),
        ("to a friend", sends(FRIEND).effects(unreadable), &[(Undecoded, MEME)]),
        ("a token whose balances did not move", sends(STRANGER), &[]),
    ]);
}

#[test]
#[rustfmt::skip]
fn bad_tokens_and_writes_to_the_account_are_blocked() {
    let bad_token = simulate::BadToken {
        step: 0,
        token: opaque().evidence.names.token(Asset::Contract(MEME)),
        flaw: "selling it back fails".into(),
    };
    let writes = |case: Case| case.effects(|effects| effects.account_change = Some(0));
    let new_owner = &[Claim::ChangesAccount(Some(FRIEND))];
    check(&[
        ("unsellable", opaque().effects(|e| e.bad_tokens.push(bad_token)), &[(BadToken, MEME)]),
        ("sellable", opaque().balance(ME, MEME, 1), &[]),
        ("a write", writes(opaque()), &[(AccountChange, ME)]),
        ("beside another's new owner", writes(call(APP, new_owner)), &[(AccountChange, ME)]),
        ("a write that the call explains", writes(call(ME, new_owner)), &[(AccountChange, FRIEND)]),
    ]);
}
