//! The user's policy: `denied`, `limits` and `spending`.

use alloy::primitives::{Address, U256};

use super::case::*;
use super::check;
use crate::decode::Claim;
use crate::guard::FindingKind::*;
use crate::simulate::Effects;
use crate::types::{Asset, GrantKind, Spend, SpendKind, Spent};

/// One USDC in base units.
pub(super) const ONE: u64 = 1_000_000;
const DAY: u64 = 86_400;

pub(super) fn limited(limit: &str, mut case: Case) -> Case {
    case.mandate.policy.limits.push(limit.parse().unwrap());
    case
}

fn pays(units: u64) -> Case {
    call(USDC, &[]).moves(USDC, ME, FRIEND, units.try_into().unwrap())
}

fn usdc_spend(way: SpendKind, units: u64) -> Spend {
    Spend {
        chain_id: 1,
        token: Some(USDC),
        symbol: Some("USDC".into()),
        decimals: 6,
        units: U256::from(units),
        way,
        ..Spend::default()
    }
}

fn mined(age: u64, spend: Spend) -> Spent {
    Spent {
        age,
        is_pending: false,
        spending: vec![spend],
    }
}

fn pending(age: u64, spend: Spend) -> Spent {
    Spent {
        is_pending: true,
        ..mined(age, spend)
    }
}

#[test]
#[rustfmt::skip]
fn a_denied_address_is_refused_wherever_it_appears() {
    let denying = |denied, case: Case| case.edit(|c| c.mandate.policy.denied.extend([denied]));
    let deny = |case| denying(FRIEND, case);
    let approves = |units| call(USDC, &[allowance(FRIEND, units)]).mentioning(FRIEND);
    let lowers = call(USDC, &[Claim::LowersAllowance]);
    let reaches = |effects: &mut Effects| effects.reached.extend([(FRIEND, 0)]);
    let denied = &[(Denied, FRIEND)];
    check(&[
        ("in calldata", deny(call(APP, &[]).mentioning(FRIEND)), denied),
        ("in a balance", deny(pays(1)), denied),
        ("in the trace", deny(call(APP, &[]).effects(reaches)), denied),
        ("in an open allowance", deny(call(APP, &[]).approval(FRIEND, 0, Some(1), 1)), denied),
        ("as the signer", denying(ME, call(APP, &[])), &[(Denied, ME)]),
        ("nowhere", deny(call(APP, &[])), &[]),
        ("as a spender", deny(approves(1)), denied),
        ("as the token of a revocation", deny(call(FRIEND, &[allowance(APP, 0)])), denied),
        ("revoked", deny(approves(0).approval(FRIEND, 1, Some(0), 0)), &[]),
        ("lowered", deny(lowers.mentioning(FRIEND)), &[]),
    ]);
}

#[test]
#[rustfmt::skip]
fn a_limit_counts_what_leaves_and_what_stays_approved() {
    let ten = |case| limited("10 usdc/tx", case);
    let approves = |open| call(USDC, &[]).approval(FRIEND, 0, Some(11 * ONE), open);
    let twice = pays(6 * ONE).then_transaction(USDC, &[]).moves(USDC, ME, FRIEND, 6_000_000);
    let meme = || call(APP, &[]).moves(MEME, ME, FRIEND, 11);
    let mut coin = call(APP, &[]).native_balance(ME, -2);
    coin.evidence.valuation.set_price(&CHAIN.native, "3000");
    let over = &[(OverLimit, USDC)];
    check(&[
        ("a unit over", ten(pays(10 * ONE + 1)), over),
        ("at the limit", ten(pays(10 * ONE)), &[]),
        ("over two transactions", ten(twice), over),
        ("an open allowance", ten(approves(11 * ONE)), over),
        ("an allowance that does not stay open", ten(approves(0)), &[]),
        ("a permit", ten(typed_data(USDC, &[allowance(FRIEND, 11 * ONE)])), over),
        ("another token", ten(meme()), &[]),
        ("by address", limited(&format!("10 {MEME}/tx"), meme()), &[(OverLimit, MEME)]),
        ("the coin", limited("0.000000000000000001 ETH/tx", coin), &[(OverLimit, ME)]),
        ("two limits", limited("10 USDC/day", ten(pays(11 * ONE))), &[over[0], over[0]]),
    ]);
}

#[test]
#[rustfmt::skip]
fn a_limit_counts_earlier_signatures_in_its_period() {
    let after = |history: &[Spent], case| {
        limited("10 USDC/day", case).edit(|case| case.mandate.history = history.to_vec())
    };
    let sent = || usdc_spend(SpendKind::Left, 10 * ONE);
    let elsewhere = Spend { chain_id: 56, decimals: 0, ..usdc_spend(SpendKind::Left, 10) };
    let opened = |units| mined(9, usdc_spend(SpendKind::Opened(APP), units));
    let release = |spender| usdc_spend(SpendKind::Released(spender), ONE);
    let full = || opened(10 * ONE);
    let uses_allowance = pays(ONE).approval(APP, 10 * ONE, None, 9 * ONE);
    let revokes = call(USDC, &[]).approval(APP, ONE, Some(0), 0);
    let per_tx = limited("10 USDC/tx", pays(1)).edit(|c| c.mandate.history.push(mined(0, sent())));
    let over = &[(OverLimit, USDC)];
    check(&[
        ("a day ago", after(&[mined(DAY, sent())], pays(1)), over),
        ("a second earlier", after(&[mined(DAY + 1, sent())], pays(1)), &[]),
        ("old and pending", after(&[pending(DAY + 1, sent())], pays(1)), over),
        ("with other decimals", after(&[mined(0, elsewhere)], pays(1)), over),
        ("a limit for each batch", per_tx, &[]),
        ("an open allowance", after(&[full()], pays(1)), over),
        ("a pending release", after(&[full(), pending(0, release(APP))], pays(1)), over),
        ("another's release", after(&[full(), mined(0, release(FRIEND))], pays(1)), over),
        ("a mined release", after(&[full(), mined(0, release(APP))], pays(1)), &[]),
        ("using the allowance", after(&[full()], uses_allowance), &[]),
        ("revoking while over the limit", after(&[opened(50 * ONE)], revokes), &[]),
    ]);
}

#[test]
#[rustfmt::skip]
fn a_release_frees_only_the_allowance_that_it_ends() {
    use crate::types::AllowanceSource::{Permit2, Safe, Signature, Token};
    let after = |opened, released, is_revocation| {
        let opening = Spend { source: opened, ..usdc_spend(SpendKind::Opened(APP), 10 * ONE) };
        let release = Spend { source: released, is_revocation, ..usdc_spend(SpendKind::Released(APP), ONE) };
        let history = vec![mined(9, opening), mined(0, release)];
        limited("10 USDC/day", pays(1)).edit(|case| case.mandate.history = history)
    };
    let revoked = |opened, released| after(opened, released, true);
    let used = |opened, released| after(opened, released, false);
    let over = &[(OverLimit, USDC)];
    check(&[
        ("revoked in the token", revoked(Token, Token), &[]),
        ("revoked in Permit2", revoked(Permit2, Permit2), &[]),
        ("the one in Permit2 is revoked", revoked(Token, Permit2), over),
        ("the one in the token is revoked", revoked(Permit2, Token), over),
        ("the Safe's stays", revoked(Safe, Token), over),
        ("a permit outlives a revocation", revoked(Signature, Permit2), over),
        ("a permit is used", used(Signature, Permit2), &[]),
        ("another allowance is used", used(Token, Permit2), over),
        ("the account's is used, not the Safe's", used(Safe, Token), over),
    ]);
}

#[test]
#[rustfmt::skip]
fn no_limit_survives_handing_over_the_account() {
    let limit = |case| limited("1 ETH/day", case);
    let signs = |claim| limit(typed_data(APP, &[claim]));
    let whole_account = Claim::Grant(grant(GrantKind::Account, FRIEND, U256::MAX));
    let scope = Claim::OpenScope { agent: FRIEND, contract: POOL };
    let new_owner = Claim::ChangesAccount(Some(FRIEND));
    let refused = (OverLimit, FRIEND);
    check(&[
        ("a delegation", signs(whole_account), &[refused, (UnlimitedApproval, FRIEND)]),
        ("with no limit set", typed_data(APP, &[whole_account]), &[(UnlimitedApproval, FRIEND)]),
        ("an open scope", signs(scope), &[refused, (OpenScope, POOL)]),
        ("a bare hash", signs(Claim::Blind), &[(OverLimit, ME), (BlindSignature, APP)]),
        ("a signed new owner", signs(new_owner), &[refused, (AccountChange, FRIEND)]),
        ("a simulated new owner", limit(call(ME, &[new_owner])), &[(AccountChange, FRIEND)]),
    ]);
}

/// A transaction that submits a permit for 7 units to `contract`, and leaves 2 of them.
fn submits_permit(contract: Address) -> Case {
    call(APP, &[])
        .traced(APP, contract, allowance(APP, 7))
        .effects(|effects| effects.claims[0].field = "permit.spender".into())
        .approval(APP, 0, Some(7), 2)
        .moves(USDC, ME, APP, 5)
}

#[test]
#[rustfmt::skip]
fn the_journal_gets_what_the_first_signature_spends() {
    use SpendKind::*;
    let app = || call(APP, &[]);
    let sets = |units| app().traced(ME, USDC, allowance(APP, units));
    let takes_five = |case: Case| case.moves(USDC, ME, APP, 5);
    let settlement = any_contract(|role| role.pulls_through().is_some());
    let relayer = contract(CHAIN.role_of(settlement).unwrap().pulls_through().unwrap());
    let order = Claim::Sells { asset: Asset::Contract(USDC), amount: U256::from(7) };
    let unconfirmed = app()
        .traced(ME, USDC, transfer(USDC, FRIEND, 7))
        .effects(|effects| effects.unreadable_tokens.extend([USDC]));
    let rows: &[(Case, &[(SpendKind, u64)])] = &[
        (pays(7), &[(Left, 7)]),
        (pays(7).then_transaction(APP, &[]).balance(ME, USDC, -1), &[(Left, 7)]),
        (app().balance(ME, USDC, 7), &[]),
        (unconfirmed, &[(Left, 7)]),
        (app().balance(ME, DEBT_TOKEN, 7).balance(ME, USDC, 2), &[(Left, 5)]),
        (app().balance(ME, DEBT_TOKEN, 7).balance(ME, USDC, 7), &[]),
        (takes_five(sets(7).approval(APP, 3, Some(7), 2)), &[(Left, 5), (Opened(APP), 2)]),
        (sets(7).approval(APP, 3, Some(7), 2), &[(Opened(APP), 7)]),
        (sets(0).approval(APP, 3, Some(0), 0), &[(Released(APP), 3)]),
        (takes_five(app().approval(APP, 7, None, 2)), &[(Left, 5), (Released(APP), 5)]),
        (app().approval(APP, 7, None, 2), &[]),
        (submits_permit(USDC), &[(Left, 5), (Released(APP), 7), (Opened(APP), 2)]),
        (submits_permit(MEME), &[(Left, 5), (Opened(APP), 2)]),
        (typed_data(USDC, &[allowance(APP, 7)]), &[(Opened(APP), 7)]),
        (typed_data(settlement, &[order]), &[(Released(relayer), 7), (Left, 7)]),
        (typed_data(APP, &[order]), &[(Left, 7)]),
    ];
    for (row, (case, expected)) in rows.iter().enumerate() {
        let cleared = case.verdict().unwrap();
        let spends = cleared.spending();
        let found: Vec<_> = spends.iter().map(|spend| (spend.way, spend.units.to())).collect();
        assert_eq!(found, *expected, "row {row}");
        assert!(spends.iter().all(|spend| spend.token == Some(USDC)), "row {row}");
    }
}

#[test]
fn a_broken_limit_says_what_it_counted() {
    let mut case = limited("10 USDC/day", pays(6 * ONE));
    let earlier = usdc_spend(SpendKind::Left, 4_500_000);
    case.mandate.history.push(mined(0, earlier));
    assert_eq!(
        case.findings()[0].message,
        "what leaves the wallet or stays approved comes to 10.5 USDC, \
         with the 4.5 USDC signed earlier; your limit is 10 USDC/day"
    );

    let permit = Claim::Grant(grant(GrantKind::Allowance, FRIEND, U256::MAX));
    let case = limited("10 USDC/tx", typed_data(USDC, &[permit]));
    assert_eq!(
        case.findings()[0].message,
        "what leaves the wallet or stays approved comes to an unlimited amount; \
         your limit is 10 USDC/tx"
    );
}
