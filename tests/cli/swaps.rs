//! Swaps against Uniswap's own contracts.

use alloy::primitives::U256;
use serde_json::{Value, json};

use crate::support::*;

fn delta(simulation: &Value, symbol: &str) -> String {
    let change = simulation["changes"]
        .as_array()
        .unwrap()
        .iter()
        .find(|change| change["symbol"] == symbol);
    change.unwrap_or_else(|| panic!("no {symbol} in {simulation:#}"))["delta"]
        .as_str()
        .unwrap()
        .to_owned()
}

/// What the quoter gives for one pool.
fn quoted(chain: &Devnet, sell: &str, buy: &str, amount: U256, fee: u32) -> U256 {
    let params = format!("({},{},{amount},{fee},0)", at(sell), at(buy));
    chain.read(
        at("QuoterV2"),
        "quoteExactInputSingle((address,address,uint256,uint24,uint160))",
        &[&params],
    )
}

#[test]
fn the_main_job_reads_as_documented() {
    let (chain, aomi) = setup();
    let mut transcript = String::new();
    for args in [
        &["chat", "swap 100 USDC for WETH", "--new-session"][..],
        &["tx", "list"],
        &["tx", "simulate", "tx-1", "tx-2"],
        &["tx", "sign", "tx-1", "tx-2"],
        &["tx", "list"],
    ] {
        let ran = aomi.run(args);
        transcript += &format!("$ aomi {}\n{}{}\n", args.join(" "), ran.stderr, ran.text());
    }
    // The deadline's bytes move the gas a little.
    let filters = vec![
        ("0x[0-9a-f]{64}", "[hash]"),
        (r"\d{4}-\d\d-\d\d [\d:]+ UTC", "[time]"),
        (r"0\.00\d+ ETH", "[fee]"),
        (r"\[fee\] \(\$[\d.]+\)", "[fee] ([dollars])"),
        (r"(gas: |gas_used: |for )\d{5,}", "$1[gas]"),
    ];
    insta::with_settings!({filters => filters}, { insta::assert_snapshot!(transcript) });
    assert_eq!(chain.held("USDC", ME), units("99900", 6));
    assert_eq!(chain.held("WETH", ME), ether("0.033305570360808124"));
}

#[test]
fn the_preview_equals_what_the_chain_does() {
    let (chain, aomi) = setup();
    let ids = aomi.queue("swap 100 USDC for WETH");
    let preview = aomi
        .with("PRIVATE_KEY", "")
        .json(&format!("tx simulate {ids}"))
        .ok();
    assert_eq!(chain.nonce(ME), 0);
    let eth = chain.eth(ME);
    let usdc = chain.held("USDC", ME);

    let signed = aomi.json(&format!("tx sign {ids} --eoa")).ok();
    let costs: Vec<_> = signed["txHashes"]
        .as_array()
        .unwrap()
        .iter()
        .map(|hash| chain.cost(hash))
        .collect();
    for (index, (gas, fee)) in costs.iter().enumerate() {
        assert_eq!(preview["steps"][index]["gasUsed"], *gas);
        assert_eq!(signed["transactions"][index]["fee"], fee.to_string());
    }
    assert_eq!(preview["totalGas"], costs[0].0 + costs[1].0);
    assert_eq!(
        delta(&preview, "USDC"),
        format!("-{}", usdc - chain.held("USDC", ME))
    );
    assert_eq!(delta(&preview, "WETH"), chain.held("WETH", ME).to_string());
    assert_eq!(eth - chain.eth(ME), costs[0].1 + costs[1].1);
    assert_eq!(preview["changes"].as_array().unwrap().len(), 2);
    let approval = &preview["approvals"][0];
    assert_eq!(
        [&approval["spender"], &approval["amount"]],
        [&json!(at("SwapRouter02").to_string()), &json!("100000000")]
    );
    assert_eq!(chain.allowance("USDC", ME, at("SwapRouter02")), U256::ZERO);
}

#[test]
fn the_better_pool_is_taken_for_each_size() {
    let (chain, aomi) = setup();
    for (amount, best_fee) in [("100", 500), ("50000", 3000)] {
        let quotes =
            [500, 3000, 10000].map(|fee| quoted(&chain, "USDC", "WETH", units(amount, 6), fee));
        let pool = at(&format!("USDC/WETH/{best_fee}"));
        let mine = chain.held("WETH", ME);
        let pooled = chain.held("USDC", pool);
        aomi.carry_out(&format!("swap {amount} USDC for WETH"));
        assert_eq!(
            chain.held("WETH", ME) - mine,
            quotes.into_iter().max().unwrap()
        );
        assert_eq!(chain.held("USDC", pool) - pooled, units(amount, 6));
    }
}

#[test]
fn a_route_through_weth_is_taken_where_it_gives_more() {
    let (chain, aomi) = setup();
    let direct = quoted(&chain, "DAI", "USDC", ether("5000"), 500);
    aomi.carry_out("swap 5,000 DAI for USDC");
    assert_eq!(
        chain.held("USDC", ME) - units("100000", 6),
        units("4968.396313", 6)
    );
    assert!(direct < units("4968", 6));

    aomi.carry_out("buy 250 USDT with DAI");
    assert_eq!(chain.held("USDT", ME), units("100250", 6));
}

#[test]
fn eth_works_on_either_side_exact_in_and_exact_out() {
    let (chain, aomi) = setup();
    for (message, fixed, expected) in [
        ("swap 1 ETH for USDC", "ETH", "-1000000000000000000"),
        ("buy 100 USDC with ETH", "USDC", "100000000"),
        ("swap 300 USDC for ETH", "USDC", "-300000000"),
        ("buy 0.5 ETH with USDC", "ETH", "500000000000000000"),
    ] {
        let ids = aomi.queue(message);
        let preview = aomi.json(&format!("tx simulate {ids}")).ok();
        let before = [chain.eth(ME), chain.held("USDC", ME)];
        let (_, fee) = chain.cost(&aomi.json(&format!("tx sign {ids}")).ok()["txHash"]);
        let after = [chain.eth(ME) + fee, chain.held("USDC", ME)];
        for ((symbol, before), after) in ["ETH", "USDC"].into_iter().zip(before).zip(after) {
            let real = format!(
                "{}{}",
                if after < before { "-" } else { "" },
                after.abs_diff(before)
            );
            assert_eq!(delta(&preview, symbol), real, "{message}");
        }
        assert_eq!(delta(&preview, fixed), expected, "{message}");
        let router = at("SwapRouter02");
        assert_eq!(
            [
                chain.eth(router),
                chain.held("WETH", router),
                chain.held("WETH", ME)
            ],
            [U256::ZERO; 3],
            "{message}"
        );
    }
}

#[test]
fn the_minimum_follows_the_slippage_and_stops_a_worse_trade() {
    let (chain, aomi) = setup();
    let quote = quoted(&chain, "USDC", "WETH", units("100", 6), 500);
    let has_minimum = |message: &str, minimum: U256| {
        let ran = aomi.chat(message);
        assert!(
            ran.ok()["queued"][1]["data"]
                .as_str()
                .unwrap()
                .contains(&format!("{minimum:064x}")),
            "{message}"
        );
        ran.ids()
    };
    let share = |per_mille: u64| (quote * U256::from(per_mille)).div_ceil(U256::from(1000));
    let tight = has_minimum("swap 100 USDC for WETH", share(995));
    let loose = has_minimum("swap 100 USDC for WETH with 5% slippage", share(950));
    has_minimum("swap 100 USDC for at least 0.03 WETH", ether("0.03"));
    assert!(
        aomi.run(&["chat", "swap 100 USDC for at least 0.001 WETH"])
            .text()
            .contains("more than 10% from the quote")
    );
    aomi.chat("swap 100 USDC for at least 1 WETH")
        .fails(3, "the best quote is 0.0333");
    aomi.chat("swap 100 USDC for WETH with 90% slippage")
        .fails(2, "above 50%");

    // Someone else moves that pool's price by about 2%.
    chain.write(
        OTHER,
        at("USDC"),
        "approve(address,uint256)",
        &[&at("SwapRouter02"), &U256::MAX],
    );
    let params = format!(
        "({},{},500,{OTHER},{},0,0)",
        at("USDC"),
        at("WETH"),
        units("3000", 6)
    );
    chain.write(
        OTHER,
        at("SwapRouter02"),
        "exactInputSingle((address,address,uint24,address,uint256,uint256,uint160))",
        &[&params],
    );
    aomi.json(&format!("tx sign {tight}"))
        .fails(3, "Too little received");
    assert_eq!(chain.nonce(ME), 0);
    aomi.json(&format!("tx sign {loose}")).ok();
    assert!((share(950)..share(995)).contains(&chain.held("WETH", ME)));
}

#[test]
fn a_swap_past_its_deadline_is_not_signed() {
    let (chain, aomi) = setup();
    let ids = aomi.queue("swap 1 ETH for USDC");
    chain.rpc("evm_increaseTime", json!([3600]));
    chain.mine();
    aomi.json(&format!("tx sign {ids}"))
        .fails(3, "deadline has passed");
    assert_eq!(chain.nonce(ME), 0);
}

#[test]
fn a_high_price_impact_asks_first() {
    let (chain, aomi) = setup();
    let message = format!("swap 1 ETH for {}", at("Thin"));
    assert!(aomi.chat(&message).reply().contains("price impact 9.98%"));
    assert!(aomi.chat("no").reply().contains("Nothing was queued"));
    assert!(aomi.chat("yes").reply().contains("no open question"));

    aomi.chat(&message).reply();
    aomi.chat("what is my balance").reply();
    assert!(aomi.chat("yes").reply().contains("no open question"));

    aomi.chat(&message).reply();
    let expected = quoted(&chain, "WETH", "Thin", ether("1"), 3000);
    aomi.carry_out("yes");
    assert!(aomi.chat("yes").reply().contains("no open question"));
    assert_eq!(chain.held("Thin", ME), ether("1000") + expected);
}

#[test]
fn a_yes_holds_only_for_the_price_that_was_shown() {
    let (chain, aomi) = setup();
    let message = format!("swap 1 ETH for {}", at("Thin"));
    aomi.chat(&message).reply();
    let other = Aomi::on(&chain.url).with("PRIVATE_KEY", OTHER_KEY);
    other.chat(&message).reply();
    other.carry_out("yes");
    assert!(
        aomi.chat("yes")
            .reply()
            .contains("The price has moved against you")
    );
}

#[test]
fn prices_and_quotes_need_no_wallet_and_queue_nothing() {
    let (chain, aomi) = setup();
    let aomi = aomi.with("PRIVATE_KEY", "");
    let price = aomi.chat("what is the price of ETH?").reply();
    assert!(
        price.starts_with("1 ETH = 3000") || price.starts_with("1 ETH = 2999.99"),
        "{price}"
    );
    assert!(
        aomi.chat("quote 100 USDC for WETH")
            .reply()
            .starts_with("100 USDC buys 0.033305570360808124 WETH")
    );
    let balances = aomi.chat(&format!("balance of {ME}")).reply();
    assert!(
        balances.contains("100000 DAI ($100,000.00)\n  1000 stETH\nIn all $30,300,000.00"),
        "{balances}"
    );
    aomi.chat(&format!("quote 1 USDC for {}", at("Bytes32Symbol")))
        .fails(1, "no Uniswap V3 pool");
    assert_eq!(chain.nonce(ME), 0);
}
