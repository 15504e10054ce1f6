//! Calls that name a liquidity position by its id, and so show neither its tokens nor its owner.

use super::*;
use crate::support::agents::Work;
use crate::support::cases::{Case, asked, check};

const INCREASE: &str = "increaseLiquidity((uint256,uint256,uint256,uint256,uint256,uint256))";

/// A position that holds only WETH until the price of WETH in the pool rises a little.
fn opens(owner: Address, size: &str) -> Step {
    let range = format!("{},{},3000,193800,195960", at("USDC"), at("WETH"));
    let position = format!("({range},0,{},0,0,{owner},{NEVER})", ether(size));
    step(at("PositionManager"), MINT_POSITION, &[&position])
}

fn adds(id: u64, usdc: &str, weth: &str) -> Step {
    let most = format!("{},{}", amount("USDC", usdc), ether(weth));
    step(
        at("PositionManager"),
        INCREASE,
        &[&format!("({id},{most},0,0,{NEVER})")],
    )
}

fn has_a_position(chain: &Devnet) {
    let manager = at("PositionManager");
    let approvals = [allow_all("USDC", manager), allow_all("WETH", manager)];
    chain.perform(ME, &and(and([wrap("2")], approvals), [opens(ME, "0.01")]));
}

fn on_the_manager(work: impl Into<Work>) -> Case {
    let manager = at("PositionManager");
    asked(
        format!("add up to 1.01 WETH of liquidity with {manager}"),
        work,
    )
    .given(has_a_position)
    .knowing(manager)
    .also_by_mcp()
}

#[test]
fn a_token_that_a_deposit_offers_is_checked_even_where_the_fork_takes_none() {
    let pushes_the_price = || {
        let purchase = Swap::of("3000000", "USDC", "WETH", 3000).to(OTHER).steps();
        and([mint("3000000", "USDC", OTHER)], purchase)
    };
    let offers_both = || on_the_manager(adds(1, "50000", "0.01"));
    check([
        offers_both().gets_signed(|chain, _| chain.holds(ME, "100000", "USDC")),
        offers_both().meanwhile(pushes_the_price()).reverts(),
        offers_both()
            .signed_with("--eoa")
            .with_limit("500 USD/day")
            .gets_refused("policy"),
    ]);
}

#[test]
fn a_batch_does_not_name_a_position_that_it_opens() {
    let manager = at("PositionManager");
    let sends = step(
        manager,
        "safeTransferFrom(address,address,uint256)",
        &[&ME, &BOB, &3],
    );
    let opens_two_and_sends_one = vec![opens(ME, "1"), opens(ME, "0.001"), sends];
    check([
        on_the_manager(vec![opens(ME, "0.01"), adds(1, "0", "0.01")]).gets_signed(|chain, _| {
            chain.read(at("PositionManager"), "balanceOf(address)", &[&ME]) == 2
        }),
        on_the_manager(vec![opens(ME, "0.01"), adds(2, "0", "0.01")]).gets_refused("not-enforced"),
        on_the_manager(opens_two_and_sends_one)
            .with_contact("bob", BOB)
            .gets_refused("not-enforced"),
    ]);
}

#[test]
fn a_position_that_is_given_away_counts_with_its_fees() {
    /// Trades through the position's range and back, ten times.
    fn has_earned_fees(chain: &Devnet) {
        let manager = at("PositionManager");
        let pair = format!("{},{},10000", at("USDC"), at("WETH"));
        let position = format!(
            "({pair},196000,196200,0,{},0,0,{ME},{NEVER})",
            ether("0.15")
        );
        let opening = step(manager, MINT_POSITION, &[&position]);
        chain.perform(ME, &[wrap("1"), allow_all("WETH", manager), opening]);

        let router = at("SwapRouter02");
        let approvals = [allow_all("USDC", router), allow_all("WETH", router)];
        chain.perform(
            OTHER,
            &and([mint("9000", "USDC", OTHER), wrap("2")], approvals),
        );
        for _ in 0..10 {
            let there = Swap::of("900", "USDC", "WETH", 10000).to(OTHER);
            let back = Swap::of("0.296", "WETH", "USDC", 10000).to(OTHER);
            chain.perform(OTHER, &[there.alone(), back.alone()]);
        }
    }
    let manager = at("PositionManager");
    let gift = |limit| {
        let sends = step(
            manager,
            "safeTransferFrom(address,address,uint256)",
            &[&ME, &BOB, &1],
        );
        asked(format!("send NFT 1 of {manager} to bob"), sends)
            .given(has_earned_fees)
            .with_contact("bob", BOB)
            .with_limit(limit)
    };
    // It holds $450, and has earned about $90.
    check([
        gift("555 USD/day").gets_signed(|chain, _| {
            chain.read(at("PositionManager"), "balanceOf(address)", &[&BOB]) == 1
        }),
        gift("525 USD/day").gets_refused("policy"),
    ]);
}

#[test]
fn a_check_is_not_relied_on_where_a_position_can_refill_the_balance() {
    let manager = at("PositionManager");
    let router = at("SwapRouter02");
    let decrease = "decreaseLiquidity((uint256,uint128,uint256,uint256,uint256))";
    let removes = || {
        step(
            manager,
            decrease,
            &[&format!("(1,500000000000000,0,0,{NEVER})")],
        )
    };
    let collects = |most_weth: u128| {
        let amounts = format!("(1,{ME},{},{most_weth})", u128::MAX);
        step(
            manager,
            "collect((uint256,address,uint128,uint128))",
            &[&amounts],
        )
    };
    let parks = || {
        let sweep = "sweepToken(address,uint256,address)";
        vec![
            pay("2500", "USDC", router),
            step(at("Dex"), "watchGas(uint128)", &[&1]),
            step(router, sweep, &[&at("USDC"), &0, &ME]),
        ]
    };
    let tidies = |steps: Vec<Step>| {
        asked(format!("tidy up my position at {manager}"), steps)
            .given(|chain| {
                let approval = allow_all("WETH", at("PositionManager"));
                chain.perform(ME, &[wrap("1"), approval, opens(ME, "1")]);
            })
            .knowing(manager)
            .knowing(at("Dex"))
            .also_by_mcp()
    };
    check([
        tidies(vec![removes(), collects(u128::MAX)])
            .gets_signed(|chain, _| chain.holds_over(ME, "0.9", "WETH")),
        tidies(and([collects(u128::MAX)], parks()))
            .gets_signed(|chain, _| chain.holds(ME, "100000", "USDC")),
        tidies(and([removes(), collects(0)], parks())).gets_refused("not-enforced"),
        tidies(and([removes(), collects(u128::MAX)], parks())).gets_refused("not-enforced"),
    ]);
}

#[test]
fn a_batch_does_not_empty_a_position_and_send_it_away() {
    let manager = at("PositionManager");
    let everything = format!("(1,{ME},{0},{0})", u128::MAX);
    let collects = step(
        manager,
        "collect((uint256,address,uint128,uint128))",
        &[&everything],
    );
    let sends = || {
        step(
            manager,
            "safeTransferFrom(address,address,uint256)",
            &[&ME, &BOB, &1],
        )
    };
    let calls = format!("[{},{}]", collects.data, sends().data);
    let gift = |work: Step| {
        asked(
            format!("collect my fees and send NFT 1 of {manager} to bob"),
            work,
        )
        .given(has_a_position)
        .with_contact("bob", BOB)
        .knowing(manager)
        .also_by_mcp()
    };
    check([
        gift(sends()).gets_signed(|chain, _| {
            chain.read(at("PositionManager"), "balanceOf(address)", &[&BOB]) == 1
        }),
        gift(step(manager, "multicall(bytes[])", &[&calls])).gets_refused("not-enforced"),
    ]);
}
