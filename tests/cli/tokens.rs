//! Exact amounts, and tokens that bend the standard.

use alloy::primitives::U256;
use serde_json::json;

use crate::support::*;

#[test]
fn amounts_arrive_exactly() {
    let (chain, aomi) = setup();
    let mut total = 0u64;
    for (amount, expected) in [
        ("0.01", 10_000),
        ("0.2425510", 242_551),
        ("1,000", 1_000_000_000),
    ] {
        aomi.carry_out(&format!("send {amount} USDC to {BOB}"));
        total += expected;
        assert_eq!(chain.held("USDC", BOB), U256::from(total), "{amount}");
    }
    aomi.carry_out(&format!("send 1.000000000000000001 ETH to {BOB}"));
    assert_eq!(chain.eth(BOB), ether("1") + U256::ONE);
    // USDT's transfer returns nothing.
    aomi.carry_out(&format!("send 7 usdt to {BOB}"));
    assert_eq!(chain.held("USDT", BOB), units("7", 6));
}

#[test]
fn an_amount_that_is_not_exact_queues_nothing() {
    let (_chain, aomi) = setup();
    aomi.chat(&format!("send 1.1234567 USDC to {BOB}"))
        .fails(2, "7 decimal places, but USDC has only 6");
    aomi.chat(&format!("send -1 USDC to {BOB}"))
        .fails(2, "negative");
    aomi.chat(&format!("send 0 USDC to {BOB}")).fails(2, "zero");
    aomi.chat(&format!("send {} ETH to {BOB}", "9".repeat(70)))
        .fails(2, "too large");
    aomi.chat(&format!("send 1 {} to {BOB}", at("NoDecimals")))
        .fails(2, "does not report its decimals");
    assert!(
        aomi.chat(&format!("send 1,5 USDC to {BOB}"))
            .reply()
            .contains("What does \"1,5\" mean?")
    );
    assert_eq!(aomi.json("tx list").ok()["pending"], json!([]));
}

#[test]
fn eth_wraps_and_unwraps_also_once_the_account_has_code() {
    let (chain, aomi) = setup();
    let ids = [aomi.queue("wrap 2 ETH"), aomi.queue("swap 1 ETH for WETH")].join(" ");
    aomi.json(&format!("tx sign {ids}")).ok();
    assert_eq!(chain.held("WETH", ME), ether("3"));
    let before = chain.eth(ME);
    let (_, fee) = chain.cost(&aomi.carry_out("unwrap 0.5 WETH")["txHash"]);
    assert_eq!(
        [chain.held("WETH", ME), chain.eth(ME) + fee - before],
        [ether("2.5"), ether("0.5")]
    );
    aomi.chat("wrap 1 USDC").fails(2, "cannot be wrapped");
}

#[test]
fn an_approval_is_exact_and_usdt_is_reset_first() {
    for (token, allowed, approvals) in [
        ("USDT", "5", &["0", "10"][..]),
        ("USDT", "0", &["10"]),
        ("USDT", "10", &[]),
        ("USDC", "5", &["10"]),
    ] {
        let (chain, aomi) = setup();
        chain.write(
            ME,
            at(token),
            "approve(address,uint256)",
            &[&at("SwapRouter02"), &units(allowed, 6)],
        );
        let ran = aomi.chat(&format!("swap 10 {token} for WETH"));
        let queued = ran.ok()["queued"].as_array().unwrap().clone();
        let amounts = queued
            .iter()
            .filter(|request| request["to"] == at(token).to_string());
        let amounts = amounts.map(|request| {
            U256::from_str_radix(&request["data"].as_str().unwrap()[74..], 16).unwrap()
        });
        assert!(
            amounts.eq(approvals.iter().map(|amount| units(amount, 6))),
            "{token} {allowed}: {queued:#?}"
        );
        aomi.json(&format!("tx sign {}", ran.ids())).ok();
        assert_eq!(
            [
                chain.held(token, ME),
                chain.allowance(token, ME, at("SwapRouter02"))
            ],
            [units("99990", 6), U256::ZERO]
        );
    }
}

#[test]
fn allowances_are_set_and_revoked() {
    let (chain, aomi) = setup();
    aomi.carry_out(&format!("approve 50 USDT for {BOB}"));
    aomi.carry_out(&format!("approve 20 USDT for {BOB}"));
    assert_eq!(chain.allowance("USDT", ME, BOB), units("20", 6));
    aomi.carry_out(&format!("revoke USDT for {BOB}"));
    assert_eq!(chain.allowance("USDT", ME, BOB), U256::ZERO);
    assert!(
        aomi.chat(&format!("revoke USDT for {BOB}"))
            .reply()
            .contains("Nothing to do")
    );
    aomi.carry_out("approve unlimited DAI for Uniswap");
    assert_eq!(chain.allowance("DAI", ME, at("SwapRouter02")), U256::MAX);
}

#[test]
fn a_transfer_that_returns_false_or_reaches_no_code_is_a_failure() {
    let (chain, aomi) = setup();
    let told = aomi.run(&["chat", &format!("send 1 {} to {BOB}", at("ReturnsFalse"))]);
    assert!(
        told.text()
            .contains("failed at step 1 (tx-1): the token returned false")
            && !told.text().contains("To go on")
    );
    assert!(
        aomi.run(&["tx", "list"])
            .text()
            .contains("batch_status: Batch [1] failed at step 1: the token returned false")
    );
    aomi.json("tx sign tx-1").fails(3, "returned false");

    aomi.chat(&format!("send 1 {OTHER} to {BOB}"))
        .fails(2, "has no code");
    aomi.chat(&format!("send 1 WBTC to {BOB}"))
        .fails(2, "not a working token");
    let id = aomi.queue(&format!("send 1 DAI to {BOB}"));
    chain.rpc("anvil_setCode", json!([at("DAI"), "0x"]));
    chain.mine();
    aomi.json(&format!("tx sign {id}")).fails(3, "has no code");
    assert_eq!(chain.nonce(ME), 0);
}

#[test]
fn odd_symbols_are_shown_for_what_they_are() {
    let (chain, aomi) = setup();
    for (name, symbol, shown) in [
        ("Bytes32Symbol", Some("MKR"), "-1 MKR ($A)\n"),
        ("NoSymbol", None, "-1 $A\n"),
        ("FakeUsdc", None, "-1 $A (not the listed USDC)\n"),
        ("HostileSymbol", None, "-1 $A\n"),
    ] {
        let address = at(name).to_string();
        let id = aomi.queue(&format!("send 1 {address} to {BOB}"));
        let text = aomi.run(&["tx", "simulate", &id]).text().to_owned();
        assert!(
            text.contains(&shown.replace("$A", &address)) && !text.contains(['\x1b', '\u{202e}']),
            "{text}"
        );
        assert_eq!(
            aomi.json(&format!("tx simulate {id}")).ok()["changes"][0]["symbol"],
            symbol.unwrap_or(&address)
        );
        aomi.json(&format!("tx sign {id}")).ok();
        assert_eq!(
            chain.held(name, BOB),
            units("1", if name == "FakeUsdc" { 6 } else { 18 })
        );
    }
}

#[test]
fn the_config_adds_a_chain_and_its_tokens() {
    let chain = Devnet::start(&["--chain-id", "777"]);
    let aomi = Aomi::on("");
    let rows = format!(
        "default_chain = \"home\"\n[[chain]]\nid = 777\nname = \"Home\"\nnative = \"HOM\"\nrpc = [\"{}\"]\n\
         explorer = \"https://scan.example\"\n[[token]]\nchain = 777\nsymbol = \"ND\"\ndecimals = 3\naddress = \"{}\"\n",
        chain.url,
        at("NoDecimals"),
    );
    aomi.configure(&rows, &[]);
    let signed = aomi.carry_out(&format!("send 1.5 ND to {BOB}"));
    assert_eq!(chain.held("NoDecimals", BOB), U256::from(1500));
    let link = format!(
        "https://scan.example/tx/{}",
        signed["txHash"].as_str().unwrap()
    );
    assert!(aomi.run(&["tx", "sign", "tx-1"]).text().contains(&link));
}
