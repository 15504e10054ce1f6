//! What the limits count beyond plain payments: receipts, what others gain, dollars and gas.
//!
//! A row here is a batch, and whether it breaks the limit. Other rules have their own tables.

use alloy::primitives::{Address, B256, I256, U256};

use super::case::*;
use super::policy::{ONE, limited};
use crate::decode::{Claim, Reading};
use crate::guard::trust::Trust;
use crate::guard::{AssessedChange, FindingKind, spending};
use crate::simulate::{Backing, Change, OwnCall, PositionChange, Transfer};
use crate::types::{
    Asset, BalanceCheck, CheckedBalance, Dollars, GrantKind, Spend, SpendKind, Spent,
};

/// A deposit token that the address book vouches for, and a vault's share that is worth two USDC.
const DEPOSIT: Address = Address::repeat_byte(0x81);
const SHARE: Address = Address::repeat_byte(0x82);
const SAFE: Address = Address::repeat_byte(0x83);
/// In base units: 400 and 600 USDC, and the ETH that is worth as much.
const UNDER: i64 = 400_000_000;
const OVER: i64 = 600_000_000;
const UNDER_IN_WEI: i64 = 400_000_000_000_000;
const OVER_IN_WEI: i64 = 600_000_000_000_000;

fn batch() -> Case {
    priced(call(APP, &[]))
}

/// ETH costs a million dollars, so that its amounts fit the builder's.
fn priced(case: Case) -> Case {
    case.edit(|case| {
        let usdc = CHAIN.token_at(USDC).unwrap();
        let valuation = &mut case.evidence.valuation;
        valuation.set_price(&usdc, "1");
        valuation.set_price(&CHAIN.native, "1000000");
        valuation.set_price(&CHAIN.token_at(WETH).unwrap(), "1000000");
        for (receipt, units, is_vouched) in [(DEPOSIT, ONE, true), (SHARE, 2 * ONE, false)] {
            let backing = Backing {
                underlying: vec![usdc.amount(U256::from(units))],
                is_debt: false,
                is_vouched,
            };
            valuation.set_backing(Asset::Contract(receipt), U256::from(ONE), backing);
        }
    })
}

/// The account sends the token, whatever its balance does.
fn sends(case: Case, token: Address, to: Address, units: i64) -> Case {
    let transfer = Transfer {
        step: 0,
        asset: Asset::Contract(token),
        id: None,
        is_erc721: false,
        from: ME,
        to,
        units: U256::from(units),
    };
    case.effects(|effects| effects.transfers.push(transfer))
}

fn with_fee(case: Case, wei: i64) -> Case {
    case.edit(|case| case.evidence.max_fee = Some(CHAIN.native.amount(U256::from(wei))))
}

fn with_position(case: Case, is_loss: bool, nft: Option<U256>, units: i64) -> Case {
    let position = PositionChange {
        step: 0,
        keeper: MEME,
        nft,
        is_loss,
        is_vouched: false,
        underlying: vec![CHAIN.token_at(USDC).unwrap().amount(U256::from(units))],
        value: None,
    };
    case.effects(|effects| effects.positions.push(position))
}

fn loses_nft(case: Case) -> Case {
    let change = Change {
        id: Some(U256::ONE),
        ..case.change(ME, Asset::Contract(MEME), -1)
    };
    case.with_change(change)
}

fn messages(case: &Case) -> Vec<String> {
    let mut findings = case.findings();
    findings.retain(|finding| finding.kind == FindingKind::OverLimit);
    findings
        .into_iter()
        .map(|finding| finding.message)
        .collect()
}

/// Fails with every row that is wrong under one of the limits.
#[track_caller]
fn check(limits: &[&str], rows: Vec<(&str, Case, bool)>) {
    let mut wrong = Vec::new();
    for (name, mut case, is_refused) in rows {
        for limit in limits {
            case.mandate.policy.limits = vec![limit.parse().unwrap()];
            let messages = messages(&case);
            if messages.is_empty() == is_refused {
                wrong.push(format!("{name}, under {limit}: {messages:?}"));
            }
        }
    }
    assert!(wrong.is_empty(), "\n{}", wrong.join("\n"));
}

#[test]
#[rustfmt::skip]
fn a_receipt_counts_as_what_it_stands_for() {
    let withdraws = || batch().balance(ME, DEPOSIT, -OVER).balance(DEPOSIT, USDC, -OVER);
    let deposits = |receipt| batch().moves(USDC, ME, receipt, OVER).balance(ME, receipt, OVER);
    let permit = |token, units: i64| {
        let mut grant = grant(GrantKind::Allowance, FRIEND, U256::from(units));
        grant.asset = Asset::Contract(token);
        priced(typed_data(token, &[Claim::Grant(grant)]))
    };
    let both = batch().moves(DEPOSIT, ME, FRIEND, UNDER).moves(USDC, ME, FRIEND, UNDER);
    let for_friend = batch().moves(USDC, ME, DEPOSIT, UNDER).balance(FRIEND, DEPOSIT, UNDER);
    let for_shares = batch().balance(ME, DEPOSIT, -OVER).balance(ME, SHARE, OVER);
    let position = |units| loses_nft(with_position(batch(), true, Some(U256::ONE), units));
    let removes = with_position(batch(), true, None, OVER).moves(USDC, POOL, ME, OVER);
    check(&["500 USDC/day", "$500/day"], vec![
        ("withdrawn and paid on", withdraws().balance(FRIEND, USDC, OVER), true),
        ("withdrawn and kept", withdraws().balance(ME, USDC, OVER), false),
        ("a deposit token", batch().moves(DEPOSIT, ME, FRIEND, OVER), true),
        ("less of it", batch().moves(DEPOSIT, ME, FRIEND, UNDER), false),
        ("shares", batch().moves(SHARE, ME, FRIEND, OVER / 2), true),
        ("fewer shares", batch().moves(SHARE, ME, FRIEND, UNDER / 2), false),
        ("a receipt and the token", both, true),
        ("a deposit", deposits(DEPOSIT), true),
        ("a deposit for another counts once", for_friend, false),
        ("shares that only claim to be worth it", for_shares, true),
        ("a permit on shares", permit(SHARE, OVER / 2), true),
        ("a smaller one", permit(SHARE, UNDER / 2), false),
        ("a position", position(OVER), true),
        ("a smaller position", position(UNDER), false),
        ("liquidity that is removed and kept", removes, false),
    ]);
}

#[test]
#[rustfmt::skip]
fn a_limit_counts_what_others_gain() {
    let buys = |wei, units: i64| batch().moves(WETH, ME, POOL, wei).balance(POOL, USDC, -units);
    let buys_and_pays = |wei, units| buys(wei, units).balance(FRIEND, USDC, units);
    let from_elsewhere = |units| batch().moves(USDC, APP, FRIEND, units);
    let burns = sends(batch().balance(APP, USDC, -OVER), USDC, ZERO, OVER);
    let dumps = sends(batch().moves(USDC, APP, POOL, OVER), USDC, POOL, OVER);
    let runs_safe = || batch().traced(ME, SAFE, Claim::ActsForOwners);
    let mut of_safe = grant(GrantKind::Allowance, FRIEND, U256::from(OVER));
    of_safe.owner = SAFE;
    let inner = Reading { caller: SAFE, ..reading(USDC, &[]) };
    let through_account = batch().wrapping(inner).traced(SAFE, USDC, Claim::Grant(of_safe));
    check(&["500 USDC/day", "$500/day"], vec![
        ("bought and paid on", buys_and_pays(OVER_IN_WEI, OVER), true),
        ("less, which counts once", buys_and_pays(UNDER_IN_WEI, UNDER), false),
        ("from a position that is not known", from_elsewhere(OVER), true),
        ("less of that", from_elsewhere(UNDER), false),
        ("withdrawn and burned by a bridge", burns, true),
        ("withdrawn and sold for nothing", dumps, true),
        ("a Safe's deposit", runs_safe().moves(DEPOSIT, SAFE, POOL, OVER), true),
        ("a Safe's allowance", runs_safe().traced(SAFE, USDC, Claim::Grant(of_safe)), true),
        ("that of another account", through_account, true),
        ("a Safe pays its owner", runs_safe().moves(USDC, SAFE, ME, OVER), false),
        ("a payment to what acts like a Safe", runs_safe().moves(USDC, ME, SAFE, OVER), true),
    ]);
    check(&["500 USDC/day"], vec![
        ("bought and kept", buys(OVER_IN_WEI, OVER).balance(ME, USDC, OVER), false),
        ("the middle of a route", batch().moves(USDC, APP, POOL, OVER), false),
    ]);
}

#[test]
#[rustfmt::skip]
fn the_wrapped_token_counts_as_the_coin_where_it_is_unwrapped() {
    let unwraps = |wei: i64| batch().balance(ME, WETH, -wei).native_balance(WETH, -wei);
    check(&["0.0005 ETH/day", "$500/day"], vec![
        ("and paid on", unwraps(OVER_IN_WEI).native_balance(FRIEND, OVER_IN_WEI), true),
        ("less of it", unwraps(UNDER_IN_WEI).native_balance(FRIEND, UNDER_IN_WEI), false),
        ("and destroyed", unwraps(OVER_IN_WEI), true),
        ("and kept", unwraps(OVER_IN_WEI).native_balance(ME, OVER_IN_WEI), false),
    ]);
    let pays = || batch().moves(WETH, ME, FRIEND, OVER_IN_WEI);
    check(&["0.0005 ETH/day"], vec![("not unwrapped", pays(), false)]);
    check(&["$500/day"], vec![("not unwrapped", pays(), true)]);
}

#[test]
#[rustfmt::skip]
fn a_limit_in_dollars_counts_every_asset_and_gas_and_needs_a_price() {
    let pays = || batch().moves(USDC, ME, FRIEND, UNDER);
    let signs = |kind, amount| priced(typed_data(USDC, &[Claim::Grant(grant(kind, APP, amount))]));
    let shallow = pays().edit(|case| {
        case.evidence.valuation.set_depth(Asset::Contract(USDC), Dollars::whole(100));
    });
    let revokes = || with_fee(priced(call(USDC, &[allowance(APP, 0)])), OVER_IN_WEI);
    let earlier = |dollars| Spent {
        age: 9,
        is_pending: false,
        spending: vec![Spend { units: U256::ONE, dollars, ..Spend::default() }],
    };
    let after = |dollars| pays().edit(|case| case.mandate.history.push(earlier(dollars)));
    check(&["$500/day"], vec![
        ("two assets", pays().moves(WETH, ME, FRIEND, UNDER_IN_WEI), true),
        ("gas", with_fee(pays(), UNDER_IN_WEI), true),
        ("less gas", with_fee(pays(), UNDER_IN_WEI / 4), false),
        ("gas alone", with_fee(batch(), OVER_IN_WEI), true),
        ("the gas of the user's revocation", revokes(), false),
        ("the gas of a foreign one", revokes().foreign(), true),
        ("after other spending", after(Some(Dollars::whole(101))), true),
        ("after spending that has no price", after(None), false),
        ("debt that is passed on", batch().balance(ME, DEBT_TOKEN, OVER), true),
        ("an unlimited permit", signs(GrantKind::Allowance, U256::MAX), true),
        ("an operator", signs(GrantKind::Operator, U256::ONE), true),
        ("a revoked operator", signs(GrantKind::Operator, U256::ZERO), false),
        ("a manager", signs(GrantKind::Manager, U256::ONE), true),
        ("an NFT's approval", signs(GrantKind::Nft(U256::ONE), U256::ONE), true),
        ("an NFT", loses_nft(batch()), true),
        ("a token with no price", batch().moves(MEME, ME, FRIEND, 1), true),
        ("one that arrives", batch().moves(MEME, FRIEND, ME, 1), false),
        ("more than its pool can price", shallow, true),
    ]);
    check(&["0.0005 ETH/day"], vec![("gas", with_fee(batch(), OVER_IN_WEI), false)]);
    let operator = || signs(GrantKind::Operator, U256::ONE).foreign();
    let paid = Change { id: Some(U256::ONE), ..batch().change(FRIEND, Asset::Contract(MEME), 1) };
    let unread_position = loses_nft(batch().foreign()).with_change(paid);
    let unread_position = unread_position.edit(|case| case.evidence.valuation.set_keeper(MEME));
    let over_positions = operator().edit(|case| case.evidence.valuation.set_keeper(USDC));
    check(&["500 USDC/day"], vec![
        ("a position that was not read", unread_position, true),
        ("a foreign operator of positions", over_positions, true),
        ("of a plain collection", operator(), false),
        ("a foreign manager", signs(GrantKind::Manager, U256::ONE).foreign(), true),
        ("the user's own", signs(GrantKind::Manager, U256::ONE), false),
        ("an NFT", loses_nft(batch()), false),
    ]);
}

#[test]
#[rustfmt::skip]
fn an_allowance_is_freed_only_by_what_is_counted() {
    let units = UNDER.unsigned_abs();
    let opened = Spend {
        chain_id: 1,
        token: Some(USDC),
        symbol: Some("USDC".into()),
        decimals: 6,
        units: U256::from(units),
        way: SpendKind::Opened(APP),
        dollars: Some(Dollars::whole(400)),
        ..Spend::default()
    };
    let earlier = Spent { age: 9, is_pending: false, spending: vec![opened] };
    let after = || batch().edit(|case| case.mandate.history.push(earlier.clone()));
    let sets = |new| {
        after().traced(ME, USDC, allowance(APP, new)).approval(APP, units, Some(new), new)
    };
    let uses = || sends(after().approval(APP, units, None, 0), USDC, APP, UNDER);
    let pays = |case| sends(case, USDC, FRIEND, UNDER).moves(USDC, ME, FRIEND, UNDER);
    check(&["500 USDC/day", "$500/day"], vec![
        ("approving again", sets(units), true),
        ("revoking", sets(0), false),
        ("paying before the revocation is mined", pays(sets(0)), true),
        ("using it", uses().moves(USDC, ME, APP, UNDER), false),
        ("a spender that gives it back on the fork", pays(uses()), true),
    ]);
}

#[test]
#[rustfmt::skip]
fn a_right_that_no_check_covers_counts_even_if_the_batch_takes_it_back() {
    let lends = |kind, token, amounts: &[i64]| {
        let mut case = batch().approval(APP, 0, Some(amounts[0].unsigned_abs()), 0);
        for amount in amounts.iter().chain(&[0]) {
            let mut grant = grant(kind, APP, U256::from(*amount));
            grant.asset = Asset::Contract(token);
            case = case.traced(ME, token, Claim::Grant(grant));
        }
        let token = case.evidence.names.token(Asset::Contract(token));
        case.effects(|effects| {
            effects.approvals[0].kind = kind;
            effects.approvals[0].token = token;
        })
    };
    let allows = |amounts: &[i64]| lends(GrantKind::Allowance, USDC, amounts);
    let checked = |case: Case| case.foreign().edit(|case| {
        let balance = CheckedBalance::Erc20(USDC);
        let check = BalanceCheck { holder: ME, balance, least_change: I256::ZERO };
        case.evidence.checks = Some(vec![check]);
    });
    let pull = transfer(USDC, APP, UNDER.unsigned_abs());
    let used = allows(&[UNDER]).traced(APP, USDC, pull).moves(USDC, ME, APP, UNDER);
    let keeper = || batch().foreign().edit(|case| case.evidence.valuation.set_keeper(MEME));
    let mut of_nft = grant(GrantKind::Allowance, APP, U256::ONE);
    of_nft.asset = Asset::Contract(MEME);
    let approves_nft = keeper()
        .traced(ME, MEME, Claim::Grant(of_nft))
        .effects(|effects| effects.claims[0].field = "approve.spender".into());
    let lends_nft = sends(keeper(), MEME, APP, 1)
        .effects(|effects| effects.transfers[0].id = Some(U256::ONE));
    check(&["500 USDC/day", "$500/day"], vec![
        ("an allowance", allows(&[OVER]).foreign(), true),
        ("a smaller one", allows(&[UNDER]).foreign(), false),
        ("that one twice", allows(&[UNDER, UNDER]).foreign(), true),
        ("one that is used counts once", used.foreign(), false),
        ("the user's own", allows(&[OVER]), false),
        ("twice under a check", checked(allows(&[UNDER, UNDER])), true),
        ("a credit", checked(lends(GrantKind::Credit, DEBT_TOKEN, &[OVER])), true),
        ("a position's approval", approves_nft, true),
        ("a position that comes back", lends_nft, true),
    ]);
    check(&["500 USDC/day"], vec![("under a check", checked(allows(&[OVER])), false)]);
    check(&["$500/day"], vec![("no check is relied on", checked(allows(&[OVER])), true)]);
}

#[test]
#[rustfmt::skip]
fn a_name_has_no_price() {
    let hands = |to| priced(call(APP, &[Claim::HandsOver(Some(to))]));
    let resolver = Claim::SetsResolver { name: B256::ZERO, resolver: FRIEND };
    check(&["$500/day"], vec![
        ("to a named address", hands(FRIEND).foreign(), true),
        ("to the account", hands(ME).foreign(), false),
        ("by the user", hands(FRIEND), false),
        ("a new resolver", priced(call(APP, &[resolver])).foreign(), true),
    ]);
    check(&["500 USDC/day"], vec![("to a named address", hands(FRIEND).foreign(), false)]);
}

#[test]
fn under_a_limit_in_dollars_a_foreign_call_may_not_only_write_to_a_named_contract() {
    let write = OwnCall {
        caller: ME,
        contract: APP,
        input: [0xde, 0xad, 0xbe, 0xef].into(),
        written: [APP].into(),
        ..OwnCall::default()
    };
    let lists = || {
        let case = batch().undecoded().foreign();
        case.effects(|effects| effects.own_calls.push(write.clone()))
    };
    let allowed = lists().edit(|case| case.mandate.policy.allowed.extend([APP]));
    assert!(limited("$500/day", lists()).verdict().is_err());
    assert!(limited("$500/day", allowed).verdict().is_ok());
    assert!(limited("500 USDC/day", lists()).verdict().is_ok());
}

#[test]
fn the_worst_case_counts_in_place_of_the_simulated_one() {
    let case = batch().moves(USDC, ME, POOL, UNDER);
    let trust = Trust {
        evidence: &case.evidence,
        mandate: &case.mandate,
        is_only_signed: false,
    };
    let line = AssessedChange {
        token: CHAIN.token_at(USDC).unwrap(),
        id: None,
        simulated: I256::try_from(-UNDER).unwrap(),
        worst: I256::try_from(-OVER).ok(),
    };
    let spend = &spending::count(&trust, None, &[line])[0].spends[0];
    assert_eq!(spend.units, U256::from(OVER));
    assert_eq!(spend.dollars, Some(Dollars::whole(600)));
}

#[test]
fn a_limit_in_dollars_says_what_it_counted() {
    let pays = batch().moves(USDC, ME, FRIEND, UNDER);
    let case = limited("$500/tx", with_fee(pays, UNDER_IN_WEI));
    assert_eq!(
        messages(&case),
        [
            "what leaves the wallet or stays approved comes to $800.00; your limit is 500 USD/tx; \
             this counts 400 USDC that leaves ($400.00), up to 0.0004 ETH of gas ($400.00)"
        ]
    );
}

#[test]
#[rustfmt::skip]
fn what_an_agent_hands_to_a_stranger_counts_whatever_comes_back() {
    let hands = |to, units| sends(batch(), USDC, to, units);
    check(&["500 USD/day", "500 USDC/day"], vec![
        ("over the limit", hands(APP, OVER).foreign(), true),
        ("under it", hands(APP, UNDER).foreign(), false),
        ("to a router", sends(call(router(), &[]).priced(), USDC, router(), OVER).foreign(), false),
        ("to a router, while a stranger runs", hands(router(), OVER).foreign(), true),
        ("the user's own", hands(APP, OVER), false),
    ]);
}

#[test]
#[rustfmt::skip]
fn a_loan_that_is_kept_counts_with_a_days_interest() {
    let borrows = |dollars: i64| batch().edit(|case| {
        let underlying = vec![CHAIN.token_at(USDC).unwrap().amount(U256::ONE)];
        let backing = Backing { underlying, is_debt: true, is_vouched: true };
        case.evidence.valuation.set_backing(Asset::Contract(DEBT_TOKEN), U256::ONE, backing);
    }).balance(ME, DEBT_TOKEN, dollars * 1_000_000).balance(ME, USDC, dollars * 1_000_000);
    check(&["500 USD/day"], vec![
        ("a large one", borrows(170_000).foreign(), true),
        ("a smaller one", borrows(160_000).foreign(), false),
        ("the user's own", borrows(170_000), false),
    ]);
}

#[test]
fn under_a_limit_in_dollars_no_unknown_message_of_an_agents_is_signed() {
    let message = |limit: &str| {
        let mut case = typed_data(APP, &[]).undecoded().foreign();
        case.mandate.policy.limits.push(limit.parse().unwrap());
        case
    };
    assert!(message("500 USD/day").verdict().is_err());
    assert!(message("500 USDC/day").verdict().is_ok());
}
