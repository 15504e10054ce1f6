//! CoW orders, from the user's words to the real settlement contract.

use alloy::primitives::{U256, keccak256};
use serde_json::{Value, json};

use crate::support::*;

/// Signs the calls and then the order. Returns the order's id.
fn place(aomi: &Aomi, message: &str) -> Value {
    let ids = aomi.queue(message);
    let (calls, order) = ids.rsplit_once(' ').unwrap_or(("", &ids));
    if !calls.is_empty() {
        aomi.signs(calls);
    }
    aomi.signs(order)["orderUid"].take()
}

fn status(aomi: &Aomi, uid: &Value) -> Value {
    aomi.json(&format!("order status {}", uid.as_str().unwrap()))
        .ok()["orders"][0]
        .take()
}

fn obstacles(aomi: &Aomi, uid: &Value) -> Vec<Value> {
    status(aomi, uid)["obstacles"]
        .as_array()
        .unwrap()
        .iter()
        .map(|one| one["code"].clone())
        .collect()
}

#[test]
fn market_orders_settle_for_a_sale_and_a_purchase() {
    let (chain, book, aomi) = setup_book();
    assert_eq!(aomi.queue("sell 3000.5 USDC for WETH on cow"), "tx-1 tx-2");
    assert_eq!(aomi.json("tx simulate tx-1 tx-2").ok()["success"], true);
    aomi.json("tx sign tx-2").fails(3, "may take only 0 USDC");
    aomi.signs("tx-1");
    let uid = aomi.signs("tx-2")["orderUid"].take();
    let held = book.set(json!({}));
    let order = &held["orders"][0];
    assert_eq!(
        (&order["uid"], &order["buyAmount"]),
        (&uid, &json!(ether("0.995").to_string()))
    );
    let app_data = held["appData"][order["appData"].as_str().unwrap()]
        .as_str()
        .unwrap();
    assert_eq!(json!(keccak256(app_data)), order["appData"]);
    assert_eq!(book.solve(&uid, None), "settled");
    assert_eq!(
        (chain.held("USDC", ME), chain.held("WETH", ME)),
        (units("96999.5", 6), ether("1"))
    );
    assert_eq!(chain.allowance("USDC", ME, at("CowRelayer")), U256::ZERO);
    let filled = aomi.json("order status tx-2").ok()["orders"][0].take();
    assert_eq!(
        [&filled["status"], &filled["surplus"]],
        ["fulfilled", &ether("0.005").to_string()]
    );
    aomi.json("order cancel tx-2")
        .fails(1, "is fulfilled already");

    let uid = place(&aomi, "buy 1 ETH with DAI on cow");
    let before = chain.eth(ME);
    assert_eq!(book.solve(&uid, None), "settled");
    assert_eq!(
        (chain.eth(ME) - before, chain.held("DAI", ME)),
        (ether("1"), ether("96999.5"))
    );
    assert_eq!(aomi.json("order list").ok()["orders"][0]["uid"], uid);
}

#[test]
fn a_limit_order_fills_in_parts_and_says_what_holds_it_up() {
    let (chain, book, aomi) = setup_book();
    let partial = place(
        &aomi,
        "sell 2 ETH for at least 5000 USDC, partially fillable, within 2 hours",
    );
    assert_eq!(
        book.solve(&partial, Some(ether("0.5").to_string())),
        "settled"
    );
    assert_eq!(
        (chain.held("WETH", ME), chain.held("USDC", ME)),
        (ether("1.5"), units("101499.5", 6))
    );
    let progress = status(&aomi, &partial);
    assert_eq!(
        [&progress["status"], &progress["executedSellAmount"]],
        ["open", &ether("0.5").to_string()]
    );

    // Its approval also covers what the first has left to sell.
    let dear = place(&aomi, "sell 1 WETH for at least 4000 USDC within 2 hours");
    assert_eq!(chain.allowance("WETH", ME, at("CowRelayer")), ether("2.5"));
    assert_eq!(
        (book.solve(&dear, None).as_str(), obstacles(&aomi, &dear)),
        ("GPv2: limit price not respected", vec![json!("price")])
    );
    chain.write(
        ME,
        at("WETH"),
        "transfer(address,uint256)",
        &[&BOB, &ether("1")],
    );
    chain.write(
        ME,
        at("WETH"),
        "approve(address,uint256)",
        &[&at("CowRelayer"), &0],
    );
    assert_eq!(obstacles(&aomi, &dear), ["balance", "allowance", "price"]);
    let unknown = format!("0x{}", "ab".repeat(56));
    let many = aomi
        .json(&format!(
            "order status {unknown} {}",
            dear.as_str().unwrap()
        ))
        .ok();
    assert_eq!(
        [&many["orders"][0]["status"], &many["orders"][1]["status"]],
        ["unknown", "open"]
    );
    aomi.json("order status 0x12").fails(2, "not an order's id");
}

#[test]
fn a_cancelled_and_an_expired_order_cannot_settle() {
    let (chain, book, aomi) = setup_book();
    let [soft, hard, late] = [1, 2, 3].map(|number| {
        place(
            &aomi,
            &format!("sell {number}00 USDC for at least 50 DAI within 1 hour"),
        )
    });
    let cancel = |uid: &Value, flag: &str| {
        aomi.signs(
            &aomi
                .json(&format!("order cancel {}{flag}", uid.as_str().unwrap()))
                .ids(),
        )
    };
    let nonce = chain.nonce(ME);
    cancel(&soft, "");
    assert_eq!(
        (&status(&aomi, &soft)["status"], chain.nonce(ME)),
        (&json!("cancelled"), nonce)
    );
    cancel(&hard, " --on-chain");
    assert_eq!(status(&aomi, &hard)["status"], "cancelled");
    assert_eq!(book.solve(&hard, None), "SafeMath: addition overflow");
    aomi.with("PRIVATE_KEY", OTHER_KEY)
        .json(&format!(
            "order cancel --new-session {}",
            late.as_str().unwrap()
        ))
        .fails(2, "that order is");
    chain.rpc("evm_increaseTime", json!([4000]));
    chain.mine();
    assert_eq!(
        (book.solve(&late, None).as_str(), obstacles(&aomi, &late)),
        ("GPv2: order expired", vec![json!("expiry")])
    );
    assert_eq!(chain.held("USDC", ME), units("100000", 6));
}

#[test]
fn a_quote_can_only_tighten_an_order() {
    let (_chain, book, aomi) = setup_book();
    for (forgery, cause) in [
        (json!({"buyToken": at("DAI")}), "other tokens"),
        (json!({"sellAmount": "999000000"}), "another amount"),
        (json!({"receiver": THIEF}), "another receiver"),
    ] {
        book.set(json!({"forgery": forgery}));
        aomi.chat("sell 100 USDC for WETH on cow").fails(4, cause);
    }
    book.set(json!({"forgery": {"buyAmount": "1000"}}));
    assert!(
        aomi.chat("sell 100 USDC for WETH on cow")
            .reply()
            .contains("more than 3%")
    );
    place(&aomi, "sell 100 USDC for at least 0.03 WETH on cow");
    assert_eq!(
        book.set(json!({}))["orders"][0]["buyAmount"],
        ether("0.03").to_string()
    );
    aomi.with("AOMI_COW_URL", "")
        .chat("sell 100 USDC for WETH on cow")
        .fails(1, "the order book is the real one");
}

#[test]
fn an_order_is_posted_once_and_counts_once_against_the_policy() {
    let (chain, book, aomi) = setup_book();
    aomi.json("policy limit 150 USDC/day").ok();
    assert_eq!(
        aomi.queue("sell 100 USDC for at least 90 DAI within 1 hour"),
        "tx-1 tx-2"
    );
    assert!(
        aomi.run(&["tx", "simulate", "tx-2"])
            .text()
            .contains("at least 90 DAI")
    );
    aomi.signs("tx-1");
    book.set(json!({"failsAfterPost": true}));
    aomi.json("tx sign tx-2")
        .fails(6, "whether the order book has it is not known");
    let posts = |state: &Value| {
        state["seen"]
            .as_array()
            .unwrap()
            .iter()
            .filter(|route| *route == "POST orders")
            .count()
    };
    let before = book.set(json!({"failsAfterPost": false, "isDown": false}));
    assert_eq!(aomi.signs("tx-2")["orderUid"], before["orders"][0]["uid"]);
    let after = book.set(json!({}));
    assert_eq!(
        (posts(&after), after["orders"].as_array().unwrap().len()),
        (posts(&before), 1)
    );
    aomi.refuses(
        &chain,
        &aomi.queue(&format!("send 51 USDC to {BOB}")),
        "policy",
        at("USDC"),
    );
    aomi.carry_out(&format!("send 50 USDC to {BOB}"));
}

#[test]
fn a_smart_account_and_a_client_of_the_server_can_order() {
    let (chain, bundler, smart) = setup_bundled(&[]);
    let book = OrderBook::start(&chain);
    let smart = smart
        .with("AOMI_COW_URL", &book.url)
        .flagged("--account coinbase")
        .with("AOMI_PAYMASTER_URL", &bundler.paymaster);
    let account = smart.json("wallet current").ok()["address"]
        .as_str()
        .unwrap()
        .parse()
        .unwrap();
    chain.give_usdc(account, "100");
    assert_eq!(
        book.solve(
            &place(&smart, "sell 100 USDC for at least 90 DAI within 1 hour"),
            None
        ),
        "settled"
    );
    assert_eq!(chain.held("DAI", account), ether("99.5"));

    let server = Server::start(
        &Server::home(&chain.url).with("AOMI_COW_URL", &book.url),
        &[],
    );
    place(
        &Aomi::on(&chain.url).with("AOMI_BACKEND_URL", &server.url),
        "sell 100 USDC for at least 90 DAI within 1 hour",
    );
    assert_eq!(
        book.solve(&book.set(json!({}))["orders"][1]["uid"], None),
        "settled"
    );
    assert_eq!(chain.held("DAI", ME), ether("100099.5"));
}

#[test]
fn two_orders_that_were_queued_together_are_said_to_share_one_allowance() {
    let (chain, _book, aomi) = setup_book();
    assert!(
        aomi.chat("sell 100 USDC for at least 1 DAI on cow")
            .stdout
            .contains("more than 10% worse")
    );
    assert_eq!(
        aomi.queue("sell 50 USDC for at least 49 DAI on cow"),
        "tx-3 tx-4"
    );
    for id in ["tx-1", "tx-2", "tx-3"] {
        aomi.signs(id);
    }
    assert!(
        aomi.json("tx sign tx-4")
            .stderr
            .contains("aomi chat \"approve 150 USDC for CoW\"")
    );
    aomi.carry_out("approve 150 USDC for CoW");
    assert_eq!(
        chain.allowance("USDC", ME, at("CowRelayer")),
        units("150", 6)
    );
}
