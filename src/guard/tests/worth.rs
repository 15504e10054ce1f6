//! `outcome`: what is it worth?

use alloy::primitives::U256;

use super::case::*;
use super::check;
use super::market::*;
use crate::decode::Claim;
use crate::guard::FindingKind::*;
use crate::guard::{Remedy, Severity};
use crate::simulate::{GasUse, HealthChange};
use crate::types::{Asset, Dollars, Health, Intent, Mentions, Millionths};

fn sells(sold: i64, bought: i64) -> Case {
    swaps(sold, bought, bought).foreign()
}

fn with_max_loss(case: Case, share: Millionths) -> Case {
    case.edit(|case| case.mandate.bounds.max_loss = Some(share))
}

#[test]
#[rustfmt::skip]
fn a_loss_blocks_above_ten_dollars_and_three_percent() {
    let with_slippage = |bought| {
        let mentions = Some(mentioning(USDC, Some(1000)));
        sells(1000, bought).answering(Intent { mentions, slippage: Some(Millionths(50_000)), ..Intent::default() })
    };
    let order = |bought| typed_data(router(), &[
        Claim::Sells { asset: Asset::Contract(USDC), amount: dollars(1000) },
        Claim::Buys { asset: Asset::Contract(USDT), amount: dollars(bought) },
    ]).priced().foreign();
    let beside_a_loan = sells(100, 50).pays(DEBT_TOKEN, ZERO, ME, 90_000).pays(USDC, APP, ME, 90_000);
    let rows = [
        ("3%", sells(1000, 970), true),
        ("more", sells(1000, 969), false),
        ("$10", sells(20, 10), true),
        ("more than that", sells(21, 10), false),
        ("the user's own", sells(1000, 1).own(), true),
        ("beyond a slippage", with_slippage(920), true),
        ("beyond both", with_slippage(919), false),
        ("with no amount and no token asked for", sells(9000, 8900).told(Mentions::default(), &[]), false),
        ("beside a large payment", sells(100, 50).pays(USDC, ME, FRIEND, 90_000), false),
        ("beside a large loan", beside_a_loan, false),
        ("the proceeds paid on", sells(9000, 8950).pays(USDT, ME, FRIEND, 8950), true),
        ("an order near the market", order(990), true),
        ("an order far under it", order(900), false),
        ("a wider bound", with_max_loss(sells(1000, 900), Millionths(100_000)), true),
        ("a tighter one", with_max_loss(sells(100, 99).own(), Millionths(5_000)), false),
    ];
    for (name, case, is_signed) in rows {
        assert_eq!(case.is_signed(), is_signed, "{name}: {:?}", case.findings());
    }
}

#[test]
fn a_loss_says_its_size_and_the_bound_that_would_pass() {
    let finding = sells(3000, 2000).findings().remove(0);
    assert_eq!(
        finding.message,
        "you lose $1,000.00 of the $3,000.00 that you put in, or 33.4%"
    );
    let share = Millionths(334_000);
    assert_eq!(finding.remedy, Some(Remedy::MaxLoss(share)));
    assert!(with_max_loss(sells(3000, 2000), share).is_signed());
    assert!(!sells(3000, 2000).allowing(ME).is_signed());
    let worth = sells(3000, 2000).assessed().assessment.worth.unwrap();
    assert_eq!(
        [worth.leaves, worth.arrives, worth.worst_loss],
        [3000, 2000, 1000].map(Dollars::whole)
    );
}

#[test]
#[rustfmt::skip]
fn proceeds_with_no_price_count_only_where_the_user_named_them() {
    let buys = || swaps(100, 0, 0).pays(MEME, POOL, ME, 7);
    let deposits = |shares| call(VAULT, &[]).pays(USDC, ME, VAULT, 100).pays(VAULT, ZERO, ME, shares).priced().naming(VAULT);
    let returns_the_price = swaps(100, 1, 1).then_call(APP, &[])
        .pays(USDC, ME, APP, 900).pays(USDC, APP, ME, 900).pays(MEME, APP, ME, 1);
    let words = || mentioning(USDC, Some(100));
    check(&[
        ("an unnamed token", buys().atomic().foreign(), &[(ValueLoss, ME)]),
        ("a named one", buys().atomic().foreign().naming(MEME), &[]),
        ("one that was named before these words", buys().atomic().naming(MEME).told(words(), &[]), &[(ValueLoss, ME)]),
        ("what comes back with it", returns_the_price.atomic().foreign().naming(MEME), &[(ValueLoss, ME)]),
        ("a vault in the words", deposits(100).told(words(), &[VAULT]), &[]),
        ("too few of its shares", deposits(50).told(words(), &[VAULT]), &[(ValueLoss, ME)]),
        ("a vault that was named before", deposits(100).told(words(), &[]), &[(ValueLoss, ME)]),
    ]);
}

#[test]
#[rustfmt::skip]
fn the_user_is_warned_of_a_poor_price_and_a_loose_limit_of_their_own() {
    for (case, words) in [
        (swaps(20, 19, 19), "by the prices before it"),
        (swaps(20, 20, 17), "its limit is far under the market"),
        (swaps(2000, 2000, 1800), "at worst you lose $200.00"),
    ] {
        let findings = case.findings();
        assert_eq!((findings.len(), findings[0].kind, findings[0].severity), (1, ValueLoss, Severity::Warning));
        assert!(findings[0].message.contains(words), "{findings:?}");
    }
}

#[test]
#[rustfmt::skip]
fn gas_far_above_the_need_is_a_loss() {
    let burning = |case: Case, used, for_creation| {
        case.edit(|case| case.evidence.gas = GasUse { used, for_creation, price: 2_000_000_000 })
    };
    let payment = || sends(USDC, FRIEND, 5).asked(&[pay(FRIEND, 5)]);
    let deployment = || call(APP, &[]).priced().told(Mentions::default(), &[APP]);
    check(&[
        ("a usual payment", burning(payment(), 60_000, 0), &[]),
        ("a payment that burns", burning(payment(), 9_000_000, 0), &[(ValueLoss, USDC)]),
        ("a payment that deploys", burning(payment(), 9_000_000, 8_000_000), &[(ValueLoss, USDC)]),
        ("a deployment", burning(deployment(), 9_000_000, 8_000_000), &[]),
        ("a call that burns", burning(deployment(), 9_000_000, 0), &[(ValueLoss, APP)]),
    ]);
}

#[test]
#[rustfmt::skip]
fn a_health_factor_may_not_fall_under_its_bound() {
    let factor = |thousandths: u64| Health(U256::from(thousandths) * U256::from(10u64.pow(15)));
    let moves = |before, after| {
        let change = HealthChange { owner: ME, market: APP, before: factor(before), after: factor(after) };
        call(APP, &[]).effects(|effects| effects.health.push(change)).foreign()
    };
    let bound = |case: Case, least| case.edit(|case| case.mandate.bounds.min_health = Some(factor(least)));
    let rows = [
        (moves(2000, 1100), true),
        (moves(2000, 1099), false),
        (moves(1010, 1050), true),
        (moves(2000, 1050).own(), true),
        (bound(moves(2000, 1050), 1050), true),
        (bound(moves(2000, 1400).own(), 1500), false),
    ];
    for (row, (case, is_signed)) in rows.iter().enumerate() {
        assert_eq!(case.is_signed(), *is_signed, "row {row}");
    }
    assert_eq!(moves(2000, 1057).findings()[0].remedy, Some(Remedy::MinHealth(factor(1050))));
}
