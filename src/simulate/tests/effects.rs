//! What is read off the fork: balances, burns, approvals, top-level calls and resales.

use alloy::primitives::{Address, U256};

use super::assembly::*;
use super::chain::*;
use super::contracts::*;
use crate::simulate::bundle::shortfalls;
use crate::simulate::{Change, Effects};
use crate::types::Call;

fn transfer(to: Address, amount: u64) -> Call {
    function(TOKEN, "transfer(address,uint256)", (to, amount))
}

fn approve(spender: Address, amount: u64) -> Call {
    function(TOKEN, "approve(address,uint256)", (spender, amount))
}

/// One of the token's functions that take only an amount.
fn token(name: &str, amount: u64) -> Call {
    function(TOKEN, &format!("{name}(uint256)"), amount)
}

fn name(address: Option<Address>) -> &'static str {
    match address {
        None => "wei",
        Some(ME) => "me",
        Some(FRIEND) => "friend",
        Some(THIEF) => "thief",
        Some(TOKEN) => "token",
        Some(NFT) => "nft",
        Some(SHOP) => "shop",
        Some(_) => "other",
    }
}

fn describe(changes: &[Change]) -> String {
    let mut lines = Vec::new();
    for change in changes {
        let holder = name(Some(change.holder));
        let sign = if change.is_loss() { '-' } else { '+' };
        let asset = name(change.token.asset.address());
        let mut line = format!("{holder} {sign}{} {asset}", change.size().units);
        if let Some(id) = change.id {
            line += &format!(" #{id}");
        }
        lines.push(line);
    }
    lines.join(", ")
}

#[test]
#[rustfmt::skip]
fn balances_are_read_from_the_state_whatever_the_events_say() {
    let gives_and_reverts = format!("{} {REVERT}", makes(&transfer(ME, 9)));
    let chain = MemoryChain::new()
        .with(SHOP, &gives_and_reverts)
        .with(FRIEND, &makes(&Call::idle(SHOP)));
    let rows: &[(&[Call], &str)] = &[
        (&[pays(THIEF, 5)], "me -5 wei, thief +5 wei"),
        (&[pays(ME, 5)], ""),
        (&[transfer(FRIEND, 5)], "me -5 token, friend +5 token"),
        (&[transfer(FRIEND, 5), transfer(FRIEND, 2)], "me -7 token, friend +7 token"),
        (&[transfer(FRIEND, 0)], ""),
        // With no event, and with a false one.
        (&[token("steal", 5)], "me -5 token, thief +5 token"),
        (&[token("pretend", 5)], ""),
        // An inner call that pays and then reverts.
        (&[Call::idle(FRIEND)], ""),
        (&[function(NFT, "give(address)", FRIEND)], "me -1 nft #7, friend +1 nft #7"),
        (&[function(NFT, "cheat(address)", FRIEND)], "me -1 nft #7, thief +1 nft #7"),
    ];
    for (calls, expected) in rows {
        let effects = chain.effects(calls);
        assert_eq!(describe(&effects.changes), *expected, "{calls:?}");
        assert!(effects.unmatched_losses.is_empty(), "{calls:?}");
        assert!(effects.unreadable_tokens.is_empty(), "{calls:?}");
    }
}

#[test]
fn a_token_that_reports_no_balances_is_noted_once_it_is_asked_to_transfer() {
    let chain = MemoryChain::new().with(TOKEN, "STOP");
    let unreadable = |call| Vec::from_iter(chain.effects(&[call]).unreadable_tokens);
    assert_eq!(unreadable(transfer(FRIEND, 5)), [TOKEN]);
    assert!(unreadable(token("steal", 5)).is_empty());
}

#[test]
#[rustfmt::skip]
fn a_loss_that_is_nobodys_gain_is_burned_or_hidden() {
    let redeems = [makes(&token("burn", 5)), makes(&pays(ME, 1))].join(" ");
    let chain = MemoryChain::new().with(SHOP, &redeems);
    let redeem = || Call::idle(SHOP);
    // The calls, the units, whether they were burned, and the calls that gave nothing for them.
    let rows: &[(&[Call], u64, bool, &[usize])] = &[
        (&[token("burn", 5)], 5, true, &[0]),
        (&[token("hide", 5)], 5, false, &[0]),
        (&[redeem()], 5, true, &[]),
        // One call's payment does not excuse another's burn.
        (&[redeem(), token("burn", 3)], 8, true, &[1]),
        // An event says which call burned. Without one, any call to the token may have.
        (&[transfer(FRIEND, 9), token("burn", 5)], 5, true, &[1]),
        (&[transfer(FRIEND, 9), token("hide", 5)], 5, false, &[0, 1]),
    ];
    for (calls, units, is_burned, unpaid_calls) in rows {
        let losses = chain.effects(calls).unmatched_losses;
        let found: Vec<_> = losses
            .iter()
            .map(|loss| (loss.units.to::<u64>(), loss.is_burned, &loss.unpaid_calls[..]))
            .collect();
        assert_eq!(found, [(*units, *is_burned, *unpaid_calls)], "{calls:?}");
    }
}

#[test]
#[rustfmt::skip]
fn an_approval_has_its_highest_amount_and_what_is_left() {
    let pulls = function(TOKEN, "transferFrom(address,address,uint256)", (ME, SHOP, 3u64));
    let approves_for_itself = makes(&approve(THIEF, 9));
    let chain = MemoryChain::new().with(SHOP, &makes(&pulls)).with(FRIEND, &approves_for_itself);
    let pull = || Call::idle(SHOP);
    // The calls, and the spender, before, granted and remaining of the last transaction.
    type Expected = Option<(Address, u64, Option<u64>, u64)>;
    let rows: &[(&[Call], bool, Expected)] = &[
        (&[approve(SHOP, 5)], true, Some((SHOP, 0, Some(5), 5))),
        (&[approve(SHOP, 5), pull()], true, Some((SHOP, 0, Some(5), 2))),
        (&[approve(SHOP, 5), approve(SHOP, 0)], true, Some((SHOP, 0, Some(5), 0))),
        (&[approve(SHOP, 5), pull()], false, Some((SHOP, 5, None, 2))),
        (&[approve(SHOP, 5), approve(SHOP, 0)], false, Some((SHOP, 5, Some(0), 0))),
        // With no event and no known function.
        (&[token("backdoor", 5)], true, Some((THIEF, 0, Some(5), 5))),
        (&[transfer(FRIEND, 5)], true, None),
        (&[Call::idle(FRIEND)], true, None),
    ];
    for (calls, is_atomic, expected) in rows {
        let (_, evidence) = chain.simulate(calls, *is_atomic).unwrap();
        let mut found = Vec::new();
        for one in &evidence.transactions.last().unwrap().approvals {
            let granted = one.granted.map(|amount| amount.to::<u64>());
            found.push((one.spender, one.before.to::<u64>(), granted, one.remaining.to::<u64>()));
        }
        assert_eq!(found, expected.as_slice(), "{calls:?}");
    }
}

#[test]
fn each_call_that_the_account_makes_is_a_top_level_call() {
    let batch = [makes(&approve(SHOP, 1)), makes(&Call::idle(SHOP))].join(" ");
    let chain = MemoryChain::new()
        .with(ME, &batch)
        .with(SHOP, &makes(&transfer(ME, 1)));
    let effects = chain.effects(&[Call::idle(ME), transfer(FRIEND, 1)]);
    let claims: Vec<_> = effects
        .claims
        .iter()
        .map(|one| (one.step, one.top_level_call, one.caller, one.field.as_str()))
        .collect();
    let expected = [
        (0, 1, ME, "approve.spender"),
        (0, 2, SHOP, "transfer.to"),
        (1, 3, ME, "transfer.to"),
    ];
    assert_eq!(claims, expected);
    assert_eq!(effects.reached[&TOKEN], 0);
}

#[test]
fn only_what_is_paid_under_a_bridges_function_is_the_bridges() {
    let signature = "depositForBurn(uint256,uint32,bytes32,address)";
    let bridges = function(SHOP, signature, (5u64, 6u32, ME.into_word(), TOKEN));
    let chain = MemoryChain::new().with(SHOP, &makes(&transfer(THIEF, 5)));
    let payments = |calls: &[Call]| {
        let mut payments = chain.effects(calls).protocol_payments;
        payments.retain(|payment| !payment.units.is_zero());
        Vec::from_iter(payments.iter().map(|one| (one.holder, one.bridge)))
    };
    assert_eq!(
        payments(&[bridges, transfer(FRIEND, 1)]),
        [(THIEF, Some(SHOP))]
    );
    assert!(payments(&[Call::idle(SHOP)]).is_empty());
}

#[test]
fn a_bridges_function_ends_with_its_frame() {
    let signature = "depositForBurn(uint256,uint32,bytes32,address)";
    let bridges = function(FRIEND, signature, (5u64, 6u32, ME.into_word(), TOKEN));
    let then_pays = [makes(&bridges), makes(&transfer(THIEF, 5))].join(" ");
    let chain = MemoryChain::new().with(SHOP, &then_pays);
    let payments = chain.effects(&[Call::idle(SHOP)]).protocol_payments;
    let holders: Vec<Address> = payments.iter().map(|payment| payment.holder).collect();
    assert_eq!(holders, [FRIEND]);
}

#[test]
fn a_call_that_was_reverted_claims_nothing() {
    for (ending, claims) in [("STOP", 1), (REVERT, 0)] {
        let chain = MemoryChain::new()
            .with(SHOP, &format!("{} {ending}", makes(&transfer(THIEF, 5))))
            .with(FRIEND, &makes(&Call::idle(SHOP)));
        let effects = chain.effects(&[Call::idle(FRIEND)]);
        assert_eq!(effects.claims.len(), claims, "{ending}");
    }
}

#[test]
fn an_erc1155_is_read_by_id_also_for_a_holder_that_no_event_names() {
    let mut chain = MemoryChain::new().with(NFT, &lying_erc1155());
    chain.slots.insert((NFT, balance_slot(ME)), U256::from(5));
    let effects = chain.effects(&[function(NFT, "give(address)", FRIEND)]);
    let expected = "me -2 nft #7, friend +1 nft #7, thief +1 nft #7";
    assert_eq!(describe(&effects.changes), expected);
}

#[test]
fn a_write_to_the_accounts_own_storage_is_noted_with_its_step() {
    let calls = [pays(FRIEND, 1), function(ME, "configure(uint256)", 1u64)];
    for (source, expected) in [(store(0, 1), Some(1)), (store(0, 0), None)] {
        let effects = MemoryChain::new().with(ME, &source).effects(&calls);
        assert_eq!(effects.account_change, expected, "{source}");
    }
}

#[test]
#[rustfmt::skip]
fn a_bought_token_must_arrive_and_leave_again() {
    // The token's hook, the price, and how the flaw starts.
    for (hook, price, expected) in [
        (String::new(), 1, None),
        (fee(5), 1, None),
        (fee(6), 1, Some("only 94 ")),
        (unless_from_shop(REVERT), 1, Some("selling it back fails: ")),
        (unless_from_shop(&fee(6)), 1, Some("selling it back delivers only 94 ")),
        (unless_with_shop(REVERT), 1, Some("sending it on fails: ")),
        (unless_with_shop(&fee(6)), 1, Some("sending it on delivers only 94 ")),
        // A gift is no purchase.
        (unless_from_shop(REVERT), 0, None),
    ] {
        let chain = MemoryChain::new()
            .with(TOKEN, &token_with(&hook))
            .with(SHOP, &makes(&transfer(ME, 100)));
        let bad_tokens = chain.effects(&[pays(SHOP, price)]).bad_tokens;
        let flaw = bad_tokens.first().map(|bad| bad.flaw.as_str());
        assert_eq!(flaw.is_some(), expected.is_some(), "{flaw:?} for {expected:?}");
        let start = expected.unwrap_or_default();
        assert!(flaw.unwrap_or_default().starts_with(start), "{flaw:?} for {expected:?}");
    }
}

#[test]
#[rustfmt::skip]
fn a_fresh_simulation_may_be_half_a_percent_worse_than_the_one_shown() {
    let trade = |paid: u64, received: u64, more: &[Call]| {
        let chain = MemoryChain::new().with(SHOP, &makes(&transfer(ME, received)));
        chain.effects(&[&[pays(SHOP, paid)], more].concat())
    };
    let shown = trade(200, 200, &[]);
    let rows: &[(Effects, bool)] = &[
        (trade(201, 199, &[]), false),
        (trade(100, 300, &[]), false),
        (trade(202, 200, &[]), true),
        (trade(200, 198, &[]), true),
        (trade(200, 0, &[]), true),
        (trade(200, 200, &[approve(THIEF, 1)]), true),
        (trade(200, 200, &[approve(FRIEND, 1)]), false),
    ];
    for (row, (fresh, falls_short)) in rows.iter().enumerate() {
        assert_eq!(fresh.fall_short_of(&shown, ME, Some(FRIEND)), *falls_short, "row {row}");
    }
}

#[test]
fn an_operations_charge_is_what_it_takes_beyond_the_rehearsal() {
    let chain = MemoryChain::new();
    let rehearsed = chain.effects(&[transfer(FRIEND, 5)]);
    let charge = |calls: &[Call]| {
        let charges = shortfalls(&rehearsed, &chain.effects(calls), ME);
        charges.first().map(Change::loss)
    };
    assert_eq!(charge(&[transfer(FRIEND, 5)]), None);
    assert_eq!(charge(&[transfer(FRIEND, 4)]), None);
    assert_eq!(charge(&[transfer(FRIEND, 7)]), Some(U256::from(2)));
    assert_eq!(
        charge(&[transfer(FRIEND, 5), pays(THIEF, 3)]),
        Some(U256::from(3))
    );
}
