//! Lido, on stand-ins with its ABI. The calldata is held to that of its own SDK.

use alloy::primitives::U256;
use serde_json::json;

use crate::support::*;

#[test]
fn eth_is_staked_wrapped_unwrapped_withdrawn_and_claimed() {
    let (chain, aomi) = setup();
    let sign = |message: &str, function: &str| {
        let ran = aomi.chat(message);
        assert_eq!(
            ran.ok()["queued"].as_array().unwrap().last().unwrap()["data"],
            published(function),
            "{message}"
        );
        assert_eq!(aomi.signs(&ran.ids())["findings"], json!([]), "{message}");
    };
    sign("stake 5 ETH with Lido", "submit");
    assert!(chain.held("stETH", ME).abs_diff(ether("1005")) <= U256::from(2));
    aomi.carry_out("stake 3 ETH and wrap it");
    sign("wrap 1 stETH", "wrap");
    assert!(chain.held("wstETH", ME) > ether("3.24"));
    sign("unwrap 1 wstETH", "unwrap");
    sign("unstake 1 stETH", "requestWithdrawals");
    sign(
        "request a withdrawal of 1 wstETH",
        "requestWithdrawalsWstETH",
    );
    assert!(
        aomi.chat("claim my Lido withdrawals")
            .reply()
            .contains("#1: 1 ETH, waiting since")
    );

    chain.write(OTHER, at("LidoQueue"), "finalize()", &[]);
    assert!(
        aomi.chat("are my Lido withdrawals ready?")
            .reply()
            .contains("#2: 1.23")
    );
    let before = chain.eth(ME);
    sign("claim withdrawal #1", "claimWithdrawal");
    aomi.carry_out("claim my Lido withdrawals");
    assert!(chain.eth(ME) - before > ether("2.22"));
    // The queue takes at most 1,000 stETH in one request.
    aomi.carry_out("unstake all my stETH");
    assert!(
        aomi.chat("lido withdrawals")
            .reply()
            .contains("2 unclaimed")
            && chain.held("stETH", ME) < U256::from(9)
    );
}

#[test]
fn a_withdrawal_for_someone_else_is_refused_and_other_chains_have_no_lido() {
    let (chain, aomi) = setup();
    let request = call(
        at("LidoQueue"),
        "requestWithdrawals(uint256[],address)",
        &[&format!("[{}]", ether("1")), &THIEF],
    );
    aomi.refuses(
        &chain,
        &aomi.add(&[approve("stETH", at("LidoQueue"), ether("1")), request]),
        "drain-vector",
        THIEF,
    );
    aomi.chat("stake 5 USDC").fails(2, "only ETH");
    let base = Devnet::start(&["--chain-id", "8453"]);
    Aomi::on(&base.url)
        .chat("stake 1 ETH")
        .fails(1, "Lido is not on Base");
}
