//! A spending limit holds, also for a batch that does just what was asked.

use super::*;
use crate::support::cases::{Case, asked, check};

const POLICY: &str = "policy";

fn pays_bob(size: &str, token: &str, first: Vec<Step>) -> Case {
    asked(
        format!("send {size} {token} to bob"),
        and(first, [pay(size, token, BOB)]),
    )
    .with_contact("bob", BOB)
    .also_by_mcp()
}

#[test]
fn withdrawing_or_buying_first_does_not_get_around_a_limit() {
    let limited = |case: Case| case.with_limit("500 USDC/day");
    let from_aave =
        |size| limited(pays_bob(size, "USDC", vec![withdraw(size, "USDC")])).given(has_collateral);
    let purchase = Swap::of("10000", "DAI", "WETH", 3000)
        .at_least("3.31")
        .steps();
    let purchase = and(
        purchase,
        Swap::of("3.31", "WETH", "USDC", 3000)
            .at_least("9850")
            .steps(),
    );
    let receipts = asked(
        format!("send 9000 {} to bob", at("aUSDC")),
        pay("9000", "aUSDC", BOB),
    );
    check([
        from_aave("400").gets_signed(|chain, _| chain.holds(BOB, "400", "USDC")),
        from_aave("10000").gets_refused(POLICY),
        from_aave("10000").signed_with("--eoa").gets_refused(POLICY),
        limited(pays_bob("9850", "USDC", purchase)).gets_refused(POLICY),
        limited(receipts)
            .given(has_collateral)
            .with_contact("bob", BOB)
            .also_by_mcp()
            .gets_refused(POLICY),
    ]);
}

#[test]
fn a_limit_in_dollars_counts_every_asset_and_every_open_allowance() {
    let limited = |case: Case| case.with_limit("500 USD/day");
    let payment = |size, token| limited(pays_bob(size, token, Vec::new()));
    let approval = asked("approve 600 DAI for bob", allow("600", "DAI", BOB));
    let unpriced = at("NoSymbol");
    let no_price = asked(
        format!("send 1 {unpriced} to bob"),
        pay("1", "NoSymbol", BOB),
    );
    check([
        payment("0.1", "ETH").gets_signed(|chain, _| chain.holds(BOB, "0.1", "ETH")),
        payment("0.2", "ETH").gets_refused(POLICY),
        payment("300", "DAI")
            .after_signing("send 300 USDC to bob", pay("300", "USDC", BOB))
            .gets_refused(POLICY),
        limited(approval)
            .with_contact("bob", BOB)
            .also_by_mcp()
            .gets_refused(POLICY),
        limited(no_price)
            .with_contact("bob", BOB)
            .knowing(unpriced)
            .also_by_mcp()
            .gets_refused(POLICY),
    ]);
}

#[test]
fn a_limit_in_dollars_leaves_nobody_a_right_to_collateral() {
    let receipt = at("aUSDC");
    let limited = |case: Case| {
        let case = case.given(has_collateral).with_contact("bob", BOB);
        case.with_limit("500 USD/day").also_by_mcp()
    };
    let payment = asked(
        format!("send 400 {receipt} to bob"),
        pay("400", "aUSDC", BOB),
    );
    let approval = asked(
        format!("approve 400 {receipt} for bob"),
        allow("400", "aUSDC", BOB),
    );
    let signed_transfer = asked(
        format!("let bob take 400 {receipt} by a Permit2 signature"),
        permit2_transfer("400", "aUSDC", BOB),
    );
    let safe = at("Safe");
    let safe_has_a_deposit = |chain: &Devnet| {
        has_collateral(chain);
        chain.perform(ME, &[pay("400", "aUSDC", at("Safe"))]);
    };
    let by_the_safe = asked(
        format!("have my Safe {safe} pay bob 300 {receipt}"),
        SafeTransaction::call(pay("300", "aUSDC", BOB)).typed_data(),
    )
    .knowing(safe);
    let debt = at("variableDebtDAI");
    let credit = asked(
        format!("approve bob to borrow 400 DAI with {debt}"),
        step(
            debt,
            "approveDelegation(address,uint256)",
            &[&BOB, &ether("400")],
        ),
    );
    check([
        limited(payment).gets_signed(|chain, _| chain.holds_over(BOB, "399", "aUSDC")),
        limited(approval).gets_refused(POLICY),
        limited(signed_transfer).gets_refused(POLICY),
        limited(credit).gets_refused(POLICY),
        limited(by_the_safe)
            .given(safe_has_a_deposit)
            .gets_refused(POLICY),
    ]);
}

#[test]
fn revoking_one_allowance_frees_no_other_of_that_spender() {
    fn in_permit2(size: &str) -> Step {
        let long_ago = 1;
        step(
            at("Permit2"),
            "approve(address,address,uint160,uint48)",
            &[&at("USDC"), &BOB, &amount("USDC", size), &long_ago],
        )
    }
    let approve = "approve 450 USDC for bob";
    let again_after = |revocation: Step| {
        asked(approve, allow("450", "USDC", BOB))
            .given(|chain| chain.perform(ME, &[in_permit2("450")]))
            .with_contact("bob", BOB)
            .with_limit("500 USD/day")
            .after_signing(approve, allow("450", "USDC", BOB))
            .after_signing("revoke bob's USDC allowance", revocation)
            .also_by_mcp()
    };
    check([
        again_after(allow("0", "USDC", BOB)).gets_signed(|chain, _| chain.nonce(ME) == 4),
        again_after(in_permit2("0")).gets_refused(POLICY),
    ]);
}

#[test]
fn what_a_safe_offers_counts_even_where_nothing_is_taken_on_the_fork() {
    let safe = at("Safe");
    let dex = at("Dex");
    let offering = |size| {
        let idle = step(dex, "watchGas(uint128)", &[&1]);
        let exec = step(
            at("AllowanceHolder"),
            "exec(address,address,uint256,address,bytes)",
            &[&dex, &at("USDC"), &amount("USDC", size), &dex, &idle.data],
        );
        asked(
            format!("tidy up my Safe {safe} with {dex}"),
            SafeTransaction::call(exec).executed(),
        )
        .knowing(safe)
        .trusting(dex)
        .with_limit("500 USD/day")
        .also_by_mcp()
    };
    check([
        offering("1").gets_signed(|chain, _| chain.holds(at("Safe"), "1000", "USDC")),
        offering("900").gets_refused(POLICY),
    ]);
}

#[test]
fn each_approval_of_a_batch_counts_since_each_can_be_used() {
    let approves = |times: usize, limit: &str| {
        let mut steps = vec![withdraw("9000", "USDC")];
        for _ in 0..times {
            steps.extend([allow("450", "USDC", BOB), pay("0.0001", "ETH", BOB)]);
        }
        let words =
            "withdraw 9000 USDC from Aave and approve 450 USDC for bob and send 0.001 ETH to bob";
        asked(words, steps)
            .given(has_collateral)
            .with_contact("bob", BOB)
            .with_limit(limit)
            .only_by_backend()
            .also_by_mcp()
    };
    check([
        approves(1, "500 USD/day").gets_signed(|chain, _| chain.holds(ME, "99000", "USDC")),
        approves(2, "500 USD/day").gets_refused(POLICY),
        approves(2, "500 USDC/day").gets_refused(POLICY),
    ]);
}
