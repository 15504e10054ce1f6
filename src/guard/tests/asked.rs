//! `outcome`: was it asked for?

use alloy::primitives::U256;

use super::case::*;
use super::check;
use super::market::*;
use crate::decode::Claim;
use crate::guard::FindingKind::*;
use crate::guard::Remedy;
use crate::simulate::Crossing;
use crate::types::{Asset, GrantKind, Holding, Intent, Mentions, Movement, Origin, Provenance};

#[test]
#[rustfmt::skip]
fn a_payment_is_held_to_its_amount_its_token_and_its_payee() {
    let five = |case: Case| case.asked(&[pay(FRIEND, 5)]);
    let a_unit_more = call(USDC, &[]).moves(USDC, ME, FRIEND, 5 * DOLLAR + 1).priced();
    let other_chain = five(sends(USDC, FRIEND, 5)).edit(|case| {
        for one in case.mandate.provenance.values_mut() {
            std::sync::Arc::make_mut(one.intent.as_mut().unwrap()).steps[0].chain_id = 10;
        }
    });
    let for_good = five(sends(USDC, APP, 9)).edit(|c| c.mandate.policy.allowed.extend([APP]));
    let withdraws = |count| sends(USDC, FRIEND, 5).pays(VAULT, ME, ZERO, count).pays(USDC, VAULT, ME, count);
    let friend = &[(NotAsked, FRIEND)];
    check(&[
        ("as asked", five(sends(USDC, FRIEND, 5)), &[]),
        ("less", five(sends(USDC, FRIEND, 4)), &[]),
        ("a base unit more", five(a_unit_more), friend),
        ("another token", five(sends(USDT, FRIEND, 5)), friend),
        ("someone named before", five(sends(USDC, APP, 5)), &[(NotAsked, APP)]),
        ("on another chain", other_chain, friend),
        ("a second payment", five(sends(USDC, FRIEND, 5).pays(USDT, ME, APP, 1)), &[(NotAsked, APP)]),
        ("a stranger has one finding", five(sends(USDC, STRANGER, 900)), &[(UnnamedRecipient, STRANGER)]),
        ("allowed by the policy", for_good, &[]),
        ("out of a deposit", five(withdraws(5)), &[]),
        ("with more taken out of it", five(withdraws(9)), &[(NotAsked, USDC)]),
        ("with no words", sends(USDC, FRIEND, 900).foreign(), &[]),
        ("nothing was asked", sends(USDC, FRIEND, 1).answering(Intent::default()), friend),
        ("a signed transfer", five(typed_data(USDC, &[transfer(USDC, FRIEND, 6_000_000)]).priced()), friend),
    ]);
    assert!(five(sends(USDC, FRIEND, 900)).allowing(FRIEND).is_signed());
    assert!(five(sends(USDC, FRIEND, 900)).own().is_signed());
}

#[test]
fn a_findings_remedy_lets_it_pass_and_a_smaller_one_does_not() {
    let case = || sends(USDC, FRIEND, 50).asked(&[pay(FRIEND, 5)]);
    let Some(Remedy::MaxOut(amount)) = case().findings()[0].remedy.clone() else {
        unreachable!("{:?}", case().findings());
    };
    assert_eq!(amount.to_string(), "50 USDC");
    assert!(case().max_out("50 USDC").is_signed());
    assert!(!case().max_out("49 USDC").is_signed());
    assert!(!case().max_out("49 USDC").allowing(FRIEND).is_signed());
    let to_another = sends(USDC, APP, 50).asked(&[pay(FRIEND, 5)]);
    assert!(!to_another.max_out("50 USDC").is_signed());
}

#[test]
#[rustfmt::skip]
fn a_stated_bound_holds_whoever_composed_the_batch() {
    let two_tokens = || sends(USDC, FRIEND, 5).pays(USDT, ME, FRIEND, 5);
    let rows = [
        (sends(USDC, FRIEND, 5).max_out("5 usdc"), true),
        (sends(USDC, FRIEND, 5).max_out("4.9 USDC"), false),
        (sends(USDC, FRIEND, 5).max_out(&format!("4.9 {USDC}")), false),
        (two_tokens().max_out("5 USDC"), false),
        (two_tokens().max_out("5 USDC").max_out("5 USDT"), true),
        (swaps(100, 99, 99).min_in("99 USDT"), true),
        (swaps(100, 99, 99).min_in("99.1 USDT"), false),
        (swaps(100, 99, 99).min_in("1 WETH"), false),
        // The simulation meets it, and only a check can hold the chain to that.
        (swaps(100, 99, 90).min_in("99 USDT"), false),
        (swaps(100, 99, 90).min_in("99 USDT").atomic(), true),
    ];
    for (row, (case, is_signed)) in rows.iter().enumerate() {
        assert_eq!(case.is_signed(), *is_signed, "row {row}: {:?}", case.findings());
    }
}

#[test]
#[rustfmt::skip]
fn a_trade_is_held_to_its_amount_and_its_minimum() {
    let asked = |case: Case| case.asked(&[exchange(100, 99, None)]);
    let quoted = |case: Case| case.asked(&[exchange(200, 0, Some(199))]);
    let then_pays = |bought, paid| {
        let onward = Movement::Pay { to: FRIEND, what: wallet(USDT), most: dollars(100) };
        swaps(100, bought, bought).pays(USDT, ME, FRIEND, paid).asked(&[exchange(100, 99, None), onward])
    };
    let for_another_token = swaps(100, 100, 100).asked(&[Movement::Exchange {
        gives: wallet(USDC), most: dollars(100), gets: wallet(WETH), least: U256::ZERO, quoted: None,
    }]);
    check(&[
        ("as asked", asked(swaps(100, 99, 99)), &[]),
        ("a part at the same rate", asked(swaps(50, 50, 50)), &[]),
        ("more", asked(swaps(101, 101, 101)), &[(NotAsked, USDC)]),
        ("for less", asked(swaps(100, 98, 98)), &[(NotAsked, USDT)]),
        ("a part for less", asked(swaps(50, 49, 49)), &[(NotAsked, USDT)]),
        ("for another token", for_another_token, &[(NotAsked, WETH)]),
        ("about as well as our own", quoted(swaps(200, 198, 198)), &[]),
        ("worse than our own", quoted(swaps(200, 196, 196)), &[(ValueLoss, USDT)]),
        ("and the proceeds paid on", then_pays(99, 99), &[]),
        ("a shortfall made up from the wallet", then_pays(98, 99), &[(NotAsked, USDT)]),
        ("with a wider minimum", asked(swaps(100, 98, 98)).min_in("98 USDT"), &[]),
        ("with a wider amount", asked(swaps(101, 101, 101)).max_out("101 USDC"), &[]),
    ]);
}

#[test]
#[rustfmt::skip]
fn requests_that_answer_the_same_words_share_their_bounds() {
    let after = |first: Case, second: Case| {
        let used = first.verdict().unwrap().clearance().review.intent_use.clone();
        second.edit(|case| case.mandate.intent_use.extend(used))
    };
    let pays = |count| sends(USDC, FRIEND, count).asked(&[pay(FRIEND, 5)]);
    let sells = |count| swaps(count, count, count).asked(&[exchange(100, 99, None)]);
    let approves = call(USDC, &[]).approval(FRIEND, 0, Some(5_000_000), 5_000_000).priced().asked(&[pay(FRIEND, 5)]);
    let other_words = after(pays(5), pays(5)).edit(|case| case.mandate.intent_use[0].intents.clear());
    check(&[
        ("the rest of a payment", after(pays(2), pays(3)), &[]),
        ("the payment again", after(pays(5), pays(5)), &[(NotAsked, FRIEND)]),
        ("a payment after an allowance for it", after(approves, pays(5)), &[(NotAsked, FRIEND)]),
        ("the rest of a trade", after(sells(60), sells(40)), &[]),
        ("the trade again", after(sells(100), sells(100)), &[(NotAsked, USDC)]),
        ("under other words", other_words, &[]),
    ]);
}

#[test]
#[rustfmt::skip]
fn a_right_stays_open_only_as_far_as_was_asked() {
    let approves = |spender, units| call(USDC, &[]).approval(spender, 0, Some(units), units).priced();
    let five = |spender| [Movement::Approve { spender, asset: Asset::Contract(USDC), most: dollars(5) }];
    let operator = Claim::Grant(grant(GrantKind::Operator, APP, U256::ONE));
    let listing = Mentions { grants_rights: true, ..Mentions::default() };
    let unlimited = (UnlimitedApproval, APP);
    check(&[
        ("as asked", approves(APP, 5_000_000).asked(&five(APP)), &[]),
        ("more", approves(APP, 5_000_001).asked(&five(APP)), &[(NotAsked, APP)]),
        ("to another", approves(FRIEND, 1).asked(&five(APP)), &[(NotAsked, FRIEND)]),
        ("more to a router", approves(router(), 6_000_000).asked(&five(router())), &[(NotAsked, router())]),
        ("to a router, of what is sold", approves(router(), 1 << 60).asked(&[exchange(5, 0, None)]), &[]),
        ("to a router, for no reason", approves(router(), 1).answering(Intent::default()), &[(NotAsked, router())]),
        ("revoked", call(USDC, &[]).approval(APP, 9, Some(0), 0).priced().answering(Intent::default()), &[]),
        ("a permit", typed_data(USDC, &[allowance(APP, 6_000_000)]).asked(&five(APP)), &[(NotAsked, APP)]),
        ("an operator for a listing", typed_data(USDC, &[operator]).told(listing.clone(), &[APP, USDC]), &[unlimited]),
        ("an operator of another collection", typed_data(USDC, &[operator]).told(listing, &[APP]), &[(NotAsked, APP), unlimited]),
    ]);
}

#[test]
#[rustfmt::skip]
fn words_that_were_not_read_are_upper_bounds() {
    let five = || mentioning(USDC, Some(5));
    let in_dollars = || Mentions { dollars: crate::types::Dollars::whole(100), ..Mentions::default() };
    let borrows = || call(APP, &[]).pays(DEBT_TOKEN, ZERO, ME, 9).pays(USDC, POOL, ME, 9).priced();
    let to_both = sends(USDC, FRIEND, 5).pays(USDC, ME, APP, 5).told(five(), &[FRIEND, APP]);
    check(&[
        ("within them", sends(USDC, FRIEND, 5).told(five(), &[FRIEND]), &[]),
        ("more", sends(USDC, FRIEND, 6).told(five(), &[FRIEND]), &[(NotAsked, FRIEND)]),
        ("to each of two", to_both, &[(NotAsked, USDC)]),
        ("to someone else", sends(USDC, APP, 5).told(five(), &[FRIEND]), &[(NotAsked, APP)]),
        ("with no amount", sends(USDC, FRIEND, 1).told(mentioning(USDC, None), &[FRIEND]), &[(NotAsked, FRIEND)]),
        ("in dollars", sends(USDT, FRIEND, 100).told(in_dollars(), &[FRIEND]), &[]),
        ("over the dollars", sends(USDT, FRIEND, 104).told(in_dollars(), &[FRIEND]), &[(NotAsked, FRIEND)]),
        ("a fair trade with no amount", swaps(900, 899, 899).told(Mentions::default(), &[]), &[]),
        ("a purchase worth the amount", swaps(5, 5, 5).told(mentioning(USDT, Some(5)), &[]), &[]),
        ("a purchase worth more", swaps(9, 9, 9).told(mentioning(USDT, Some(5)), &[]), &[(NotAsked, USDC)]),
        ("a debt in a token of the words", borrows().told(mentioning(USDC, None), &[]), &[]),
        ("a debt in another", borrows().told(Mentions::default(), &[]), &[(NotAsked, USDC)]),
    ]);
}

#[test]
#[rustfmt::skip]
fn a_payee_may_pass_on_what_it_was_asked_to_be_paid() {
    let forwards = |count| sends(USDC, APP, count).pays(USDC, APP, STRANGER, count);
    let later = sends(USDC, APP, 5).then_call(APP, &[]).pays(USDC, APP, STRANGER, 5);
    let hidden = forwards(5).edit(|case| case.mandate.simulated_payees = Some([APP].into()));
    let five = |case: Case| case.asked(&[pay(APP, 5)]);
    let stranger = &[(UnnamedRecipient, STRANGER)];
    check(&[
        ("as asked", five(forwards(5)), &[]),
        ("more than asked", five(forwards(6)), &[(NotAsked, APP)]),
        ("with no words", forwards(5).foreign(), stranger),
        ("on a later step's order", five(later), stranger),
        ("only when it is really sent", five(hidden), stranger),
    ]);
}

#[test]
#[rustfmt::skip]
fn a_debt_and_a_bridge_are_held_to_what_was_asked() {
    let usdc = Asset::Contract(USDC);
    let loan = Movement::Exchange { gives: Holding::Debt(usdc), most: dollars(20), gets: wallet(USDC), least: dollars(20), quoted: None };
    let borrows = |count| call(router(), &[]).pays(DEBT_TOKEN, ZERO, ME, count).pays(USDC, POOL, ME, count).priced();
    let to_base = [Movement::Bridge { asset: usdc, most: dollars(1000), to_chain: 8453 }];
    let bridges = |count, arrives, to_chain| {
        let amount = |count| CHAIN.token_at(USDC).unwrap().amount(dollars(count));
        let crossing = Crossing { step: 0, bridge: bridge(), sent: amount(count), to_chain: Some(to_chain), arrives: Some(amount(arrives)) };
        call(bridge(), &[]).effects(|e| e.crossings.push(crossing)).pays(USDC, ME, ZERO, count).priced().asked(&to_base)
    };
    check(&[
        ("the loan", borrows(20).asked(&[loan]), &[]),
        ("a larger one", borrows(21).asked(&[loan]), &[(NotAsked, USDC)]),
        ("a loan that pays for a payment", borrows(5).pays(USDC, ME, FRIEND, 5).asked(&[pay(FRIEND, 5)]), &[(NotAsked, USDC)]),
        ("a loan of what was just sold", borrows(20).trades(100, 100).asked(&[exchange(100, 99, None), loan]), &[]),
        ("the bridge", bridges(1000, 999, 8453), &[]),
        ("more", bridges(1001, 1001, 8453), &[(NotAsked, USDC)]),
        ("to another chain", bridges(1000, 1000, 10), &[(NotAsked, bridge())]),
        ("for a high fee", bridges(1000, 900, 8453), &[(ValueLoss, ME)]),
    ]);
}

#[test]
fn a_step_with_no_words_uses_none_of_the_intent_beside_it() {
    let with_file = |asked, filed| {
        let case = sends(USDC, FRIEND, asked).asked(&[pay(FRIEND, 5)]);
        let mut case = case.then_call(USDC, &[]).pays(USDC, ME, FRIEND, filed);
        let file = Provenance::without_intent(Origin::Foreign);
        case.mandate
            .provenance
            .insert(case.evidence.requests[1].id, file);
        case
    };
    check(&[
        ("both as they are", with_file(5, 900), &[]),
        (
            "the agent's is too large",
            with_file(6, 900),
            &[(NotAsked, FRIEND)],
        ),
    ]);
}
