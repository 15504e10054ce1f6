//! `outcome`: will the chain do what the fork did?

use alloy::primitives::{Address, I256};

use super::case::*;
use super::check;
use super::market::*;
use crate::decode::Claim;
use crate::guard::FindingKind::*;
use crate::guard::Remedy;
use crate::types::{Asset, CheckedBalance, GrantKind};

type LeastChanges = &'static [(Address, i64)];

/// A trade with a contract that the user named, and whose calldata says nothing.
fn trades_with_app() -> Case {
    let case = call(APP, &[]).edit(|case| case.evidence.contracts.extend([APP]));
    case.pays(USDC, ME, APP, 1000)
        .pays(USDT, APP, ME, 1000)
        .priced()
        .foreign()
}

/// Each checked token, with its least change in whole tokens.
fn checks_of(case: &Case) -> Vec<(Address, i64)> {
    let mut found = Vec::new();
    for check in case.assessed().assessment.checks {
        let CheckedBalance::Erc20(token) = check.balance else {
            unreachable!("{check:?}");
        };
        let whole = check.least_change / I256::try_from(DOLLAR).unwrap();
        found.push((token, whole.as_i64()));
    }
    found
}

#[test]
#[rustfmt::skip]
fn a_plain_transaction_is_judged_by_its_calldata() {
    let resells = Claim::Trades { sold: Asset::Contract(USDT), most: None, bought: Asset::Contract(WETH), least: dollars(0) };
    let resold = call(router(), &[trade(1000, 995), resells]).trades(1000, 999).priced();
    let dearer = call(router(), &[trade(2000, 999)]).trades(1000, 999).priced();
    let weak = &[(NotEnforced, ME)];
    check(&[
        ("a near minimum", swaps(1000, 999, 990).foreign(), &[]),
        ("a weak one", swaps(1000, 999, 900).foreign(), weak),
        ("a high maximum", dearer.foreign(), weak),
        ("a minimum that a later trade undoes", resold.foreign(), weak),
        ("none at all", trades_with_app(), weak),
        ("under what was asked", swaps(100, 100, 98).asked(&[exchange(100, 99, None)]), &[(NotEnforced, USDT)]),
    ]);
    assert_eq!(trades_with_app().findings()[0].remedy, Some(Remedy::SendAtomically));
}

#[test]
#[rustfmt::skip]
fn what_a_stranger_could_keep_counts_where_no_check_covers_it() {
    let lends = || call(APP, &[]).pays(USDC, ME, APP, 900).pays(USDC, APP, ME, 900).priced();
    let approves = || call(APP, &[]).approval(APP, 0, Some(900_000_000), 0).priced();
    let credits = || approves().effects(|effects| effects.approvals[0].kind = GrantKind::Credit).joined();
    let deposit = Claim::Deposits { asset: Some(Asset::Contract(USDC)), most: dollars(900) };
    let deposits = || call(VAULT, &[deposit]).pays(USDC, ME, VAULT, 5).pays(VAULT, ZERO, ME, 5).priced().naming(VAULT);
    let five = |case: Case| case.told(mentioning(USDC, Some(5)), &[APP, VAULT]);
    let via_router = || call(router(), &[]).pays(USDC, ME, router(), 900).pays(USDC, router(), ME, 900).priced();
    let beside_a_stranger = || via_router().pays(MEME, POOL, APP, 1).pays(MEME, APP, POOL, 1);
    let repaid_by_app = call(APP, &[]).edit(|case| case.evidence.contracts.extend([APP]))
        .pays(DEBT_TOKEN, ZERO, ME, 900).pays(DEBT_TOKEN, ME, ZERO, 900).priced();
    let weak = &[(NotEnforced, USDC)];
    check(&[
        ("funds that rest in a router", five(via_router()), &[]),
        ("while a stranger's token runs", five(beside_a_stranger()), &[(NotEnforced, ME), (NotEnforced, USDC)]),
        ("the same with no words", beside_a_stranger().foreign(), &[(NotEnforced, ME)]),
        ("words with no amount", lends().told(mentioning(USDC, None), &[APP]), &[(NotEnforced, ME)]),
        ("a debt that a stranger repays", repaid_by_app.atomic().foreign(), &[(NotEnforced, ME), (NotEnforced, DEBT_TOKEN)]),
        ("funds that come back", five(lends()), weak),
        ("with a check", five(lends().atomic()), &[]),
        ("with no words", lends().foreign(), &[]),
        ("an allowance that is revoked", five(approves()), weak),
        ("credit that is revoked", five(credits().atomic()), &[(NotAsked, APP)]),
        ("a deposit that may take more", five(deposits()), weak),
    ]);
    let line = lends().foreign().assessed().assessment.lines.remove(0);
    assert_eq!(line.worst, I256::try_from(-900 * DOLLAR).ok());
}

#[test]
fn a_user_who_insists_on_plain_transactions_is_warned_unless_a_rule_is_set() {
    let plain = || trades_with_app().edit(|case| case.mandate.insists_on_plain = true);
    let limit = "9999 USDC/day".parse().unwrap();
    assert!(plain().is_signed());
    assert!(!plain().max_out("1000 USDC").is_signed());
    assert!(
        !plain()
            .edit(|case| case.mandate.policy.limits.push(limit))
            .is_signed()
    );
}

#[test]
#[rustfmt::skip]
fn a_batch_gets_checks_where_its_calls_do_not_guarantee_the_outcome() {
    let approves_idly = call(USDC, &[allowance(APP, 9)]).then_call(APP, &[])
        .edit(|case| case.evidence.contracts.extend([APP])).priced().foreign();
    let rows: [(&str, Case, LeastChanges); 7] = [
        ("a weak minimum", swaps(1000, 1000, 0).foreign(), &[(USDC, -1000), (USDT, 995)]),
        ("a stranger's contract", trades_with_app(), &[(USDC, -1000), (USDT, 995)]),
        ("within what was asked", swaps(1000, 1000, 0).asked(&[exchange(1000, 999, None)]), &[(USDC, -1000), (USDT, 999)]),
        ("an allowance that the fork sees unused", approves_idly, &[(USDC, 0)]),
        ("a near minimum", swaps(1000, 1000, 995).foreign(), &[]),
        ("a payment", sends(USDC, FRIEND, 5).foreign(), &[]),
        ("the user's own", swaps(1000, 1000, 990), &[]),
    ];
    for (name, case, expected) in rows {
        let case = case.atomic();
        assert_eq!(checks_of(&case), expected, "{name}");
        assert!(case.is_signed(), "{name}: {:?}", case.findings());
    }
}

#[test]
fn a_planned_batch_is_judged_by_the_checks_that_it_carries() {
    let needed = trades_with_app().atomic().assessed().assessment.checks;
    let carrying = |checks| {
        trades_with_app()
            .atomic()
            .edit(|case| case.evidence.checks = Some(checks))
    };
    assert!(carrying(needed.clone()).is_signed());
    assert!(!carrying(needed[..1].to_vec()).is_signed());
}
