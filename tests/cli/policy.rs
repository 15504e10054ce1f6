//! Spending limits and lists.

use std::fs;

use alloy::primitives::U256;
use serde_json::json;

use crate::support::*;

fn send(aomi: &Aomi, what: &str) -> String {
    aomi.queue(&format!("send {what} to {BOB}"))
}

#[test]
fn a_limit_counts_every_session_and_no_flag_lifts_it() {
    let (chain, aomi) = setup();
    assert_eq!(aomi.run(&["policy", "show"]).text(), "No policy is set\n");
    aomi.signs(&send(&aomi, "300 USDC"));
    aomi.json("session delete 1").ok();
    aomi.run(&["policy", "limit", "900 usdc/day"]).text();
    assert_eq!(
        aomi.run(&["policy", "limit", "500 USDC/day", "--json"])
            .ok()["limits"],
        json!(["500 USDC/day"])
    );

    let over = format!(
        "{} --allow {} --allow {BOB}",
        send(&aomi, "200.000001 USDC"),
        at("USDC")
    );
    let refusal = aomi.refuses(&chain, &over, "policy", at("USDC"));
    assert!(
        refusal["error"]["message"]
            .as_str()
            .unwrap()
            .contains("500.000001 USDC, with the 300 USDC signed earlier")
    );
    aomi.signs(&send(&aomi, "200 USDC"));
    aomi.refuses(
        &chain,
        &aomi.queue("swap 1 USDC for WETH"),
        "policy",
        at("USDC"),
    );
    aomi.signs(&send(&aomi, "900 DAI"));
    aomi.with("PRIVATE_KEY", OTHER_KEY)
        .carry_out(&format!("send 500 USDC to {THIEF}"));

    aomi.json("policy remove USDC/day").ok();
    aomi.signs(&over);
    assert_eq!(chain.held("USDC", BOB), units("700.000001", 6));
}

#[test]
fn a_limit_per_transaction_holds_for_the_whole_batch() {
    let (chain, aomi) = setup();
    aomi.json("policy limit 1 ETH/tx").ok();
    let pair = [send(&aomi, "0.6 ETH"), send(&aomi, "0.6 ETH")];
    for mode in ["--aa", "--eoa"] {
        aomi.refuses(&chain, &format!("{} {mode}", pair.join(" ")), "policy", ME);
    }
    pair.iter().for_each(|id| drop(aomi.signs(id)));
    aomi.signs(&send(&aomi, "1 ETH"));
    assert_eq!(chain.eth(BOB), ether("2.2"));
}

#[test]
fn an_open_allowance_counts_once_until_it_is_used_or_revoked() {
    let (chain, aomi) = setup();
    aomi.json("policy limit 500 USDC/week").ok();
    aomi.refuses(
        &chain,
        &aomi.queue("approve unlimited USDC for Uniswap"),
        "policy",
        at("USDC"),
    );
    aomi.signs(&format!("{} --eoa", aomi.queue("swap 300 USDC for WETH")));
    aomi.carry_out(&format!("approve 200 USDC for {BOB}"));
    let one_more = send(&aomi, "1 USDC");
    aomi.refuses(&chain, &one_more, "policy", at("USDC"));

    // What the spender took stays counted; the rest comes back.
    chain.rpc("anvil_setBalance", json!([BOB, ether("1")]));
    chain.rpc("anvil_impersonateAccount", json!([BOB]));
    chain.write(
        BOB,
        at("USDC"),
        "transferFrom(address,address,uint256)",
        &[&ME, &BOB, &units("150", 6)],
    );
    aomi.carry_out(&format!("revoke USDC for {BOB}"));
    aomi.refuses(&chain, &send(&aomi, "51 USDC"), "policy", at("USDC"));
    aomi.signs(&send(&aomi, "50 USDC"));
    assert_eq!(chain.held("USDC", ME), units("99500", 6));
}

#[test]
fn what_is_borrowed_counts_once_it_leaves() {
    let (chain, aomi) = setup();
    let pool = at("AavePool");
    let usdc = at("USDC");
    aomi.name(&[BOB]);
    let supply = call(
        pool,
        "supply(address,uint256,address,uint16)",
        &[&at("DAI"), &ether("5000"), &ME, &0],
    );
    aomi.signs(&aomi.add(&[approve("DAI", pool, ether("5000")), supply]));
    aomi.json("policy limit 100 USDC/day").ok();
    let borrow = call(
        pool,
        "borrow(address,uint256,uint256,uint16,address)",
        &[&usdc, &units("500", 6), &2, &0, &ME],
    );
    let give = call(usdc, "transfer(address,uint256)", &[&BOB, &units("500", 6)]);
    aomi.refuses(&chain, &aomi.add(&[borrow.clone(), give]), "policy", usdc);
    aomi.signs(&aomi.add(&[borrow]));
    assert_eq!(chain.held("USDC", ME), units("100500", 6));
}

#[test]
fn pending_transactions_count_and_old_or_reverted_ones_do_not() {
    let (chain, aomi) = setup();
    aomi.json("policy limit 1 ETH/hour").ok();
    let [doomed, second, third] = [
        aomi.queue(&format!("send 1 ETH to {}", at("Switch"))),
        send(&aomi, "1 ETH"),
        send(&aomi, "1 ETH"),
    ];
    chain.automine(false);
    aomi.signs(&format!("{doomed} --no-wait"));
    aomi.refuses(&chain, &second, "policy", ME);
    let tip = json!(units("100", 9));
    chain.submit(json!({"from": OTHER, "to": at("Switch"), "data": calldata("close()", &[]), "maxFeePerGas": tip, "maxPriorityFeePerGas": tip}));
    chain.mine();
    chain.automine(true);
    aomi.signs(&second);
    aomi.refuses(&chain, &third, "policy", ME);

    chain.skip(7200);
    aomi.signs(&third);
    assert_eq!(chain.eth(BOB), ether("2"));
}

#[test]
fn racing_processes_on_two_chains_cannot_each_spend_the_limit() {
    let local = Devnet::start(&[]);
    let ethereum = Devnet::start(&["--chain-id", "1"]);
    let aomi = Aomi::on("");
    aomi.configure("", &[(31337, &[&local.url]), (1, &[&ethereum.url])]);
    aomi.json("policy limit 2.5 ETH/day").ok();
    let ids: Vec<String> = [1, 31337]
        .repeat(4)
        .iter()
        .map(|chain| aomi.queue(&format!("send 1 ETH to {BOB} on {chain}")))
        .collect();
    let racers: Vec<_> = ids
        .iter()
        .map(|id| aomi.spawn(&["tx", "sign", id]))
        .collect();
    let mut codes: Vec<i32> = racers
        .into_iter()
        .map(|racer| Ran::of(racer).code)
        .collect();
    codes.sort_unstable();
    assert_eq!(
        (codes, local.eth(BOB) + ethereum.eth(BOB)),
        (vec![0, 0, 4, 4, 4, 4, 4, 4], ether("2"))
    );
}

#[test]
fn a_denied_address_is_refused_everywhere_but_in_a_revocation() {
    let (chain, aomi) = setup();
    aomi.carry_out(&format!("approve 5 USDC for {BOB}"));
    for denied in [BOB, THIEF, at("USDC/WETH/500")] {
        aomi.json(&format!("policy deny {denied}")).ok();
    }
    for (message, denied) in [
        (format!("send 1 ETH to {BOB}"), BOB),
        (format!("approve 6 USDC for {BOB}"), BOB),
        (format!("send 100 {} to {OTHER}", at("Liar")), THIEF),
        ("swap 100 USDC for WETH".into(), at("USDC/WETH/500")),
    ] {
        aomi.refuses(
            &chain,
            &format!("{} --allow {denied}", aomi.queue(&message)),
            "policy",
            denied,
        );
    }
    let both = format!("[({},{BOB}),({},{THIEF})]", at("USDC"), at("DAI"));
    aomi.signs(&aomi.add(&[call(
        at("Permit2"),
        "lockdown((address,address)[])",
        &[&both],
    )]));
    aomi.signs(&aomi.add(&[call(
        at("USDC"),
        "decreaseAllowance(address,uint256)",
        &[&BOB, &1],
    )]));
    aomi.carry_out(&format!("revoke USDC for {BOB}"));
    assert_eq!(chain.allowance("USDC", ME, BOB), U256::ZERO);
    aomi.json(&format!("policy remove {BOB}")).ok();
    aomi.signs("tx-2");
}

#[test]
fn a_policy_that_cannot_be_read_stops_signing_and_is_left_alone() {
    let (chain, aomi) = setup();
    let id = send(&aomi, "1 ETH");
    for (line, cause) in [
        ("limit 5 FOO/day", "unknown token"),
        ("limit 5 ETH/year", "not a limit"),
        ("limit 1,5 ETH/day", "not a limit"),
        ("remove ETH/day", "no rule"),
    ] {
        aomi.json(&format!("policy {line}")).fails(2, cause);
    }
    aomi.json("policy limit 5 ETH/day").ok();
    let whole = fs::read_to_string(aomi.file("policy.json")).unwrap();
    for text in [
        String::new(),
        "{}".into(),
        whole[..20].into(),
        whole.replace("limits", "limit"),
        whole.replace("/day", "/dy"),
    ] {
        fs::write(aomi.file("policy.json"), &text).unwrap();
        for command in [
            &format!("tx sign {id}"),
            "policy show",
            "policy limit 9 ETH/day",
        ] {
            aomi.json(command).fails(1, "policy.json is damaged");
        }
        assert_eq!(fs::read_to_string(aomi.file("policy.json")).unwrap(), text);
    }
    assert_eq!(chain.nonce(ME), 0);
}
