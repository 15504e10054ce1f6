//! 0x and Khalani: routes are listed, one is queued, and the guard holds it to its quote.

use std::time::{SystemTime, UNIX_EPOCH};

use alloy::primitives::{Address, U256};
use serde_json::{Value, json};

use crate::support::*;

const SWAP: &str = "swap 100 USDC for WETH on 0x";
const CROSS: &str = "bridge 100 USDC to Base via Khalani";

fn setup_zerox() -> (Devnet, Web, Aomi) {
    let (chain, aomi) = setup();
    let api = zerox(&chain);
    let aomi = aomi
        .with("AOMI_ZEROX_URL", &api.url)
        .with("ZEROX_API_KEY", ZEROX_KEY);
    (chain, api, aomi)
}

fn setup_khalani() -> (Devnet, Web, Aomi) {
    let (chain, aomi) = setup();
    let api = khalani();
    let aomi = aomi.with("AOMI_KHALANI_URL", &api.url);
    (chain, api, aomi)
}

fn pending(aomi: &Aomi) -> usize {
    aomi.json("tx list").ok()["pending"]
        .as_array()
        .unwrap()
        .len()
}

fn now() -> u64 {
    SystemTime::now()
        .duration_since(UNIX_EPOCH)
        .unwrap()
        .as_secs()
}

#[test]
fn a_quoted_swap_lands_in_every_way_with_no_finding() {
    let (chain, _api, aomi) = setup_zerox();
    let listed = aomi.chat("quote 100 USDC for WETH on 0x").reply();
    assert!(
        listed.contains("1. Uniswap_V3: you get 0.033")
            && listed.contains("0x's fee is 0.15 USDC; gas is about 0.0002 ETH"),
        "{listed}"
    );
    let turn = aomi.chat("proceed");
    let least: U256 = turn.ok()["queued"][1]["quote"]["least"]
        .as_str()
        .unwrap()
        .parse()
        .unwrap();
    assert!(
        aomi.run(&["tx", "show", "tx-2"])
            .text()
            .contains("held to 0x's quote: at most 100 USDC may leave, and at least 0.033")
    );
    assert_eq!(aomi.signs(&turn.ids())["findings"], json!([]));
    assert!(chain.held("USDC", ME) == units("99900", 6) && chain.held("WETH", ME) >= least);
    assert!(
        aomi.chat("the first one")
            .reply()
            .contains("signed already")
    );
    assert_eq!(
        chain.allowance("USDC", ME, at("AllowanceHolder")),
        U256::ZERO
    );

    let narrowed = aomi.with("AOMI_APP", "zerox");
    for (message, flags) in [
        ("swap 1 ETH for USDC", ""),
        ("sell 50 USDC for at least 0.016 ETH", " --eoa"),
    ] {
        assert_eq!(
            narrowed.signs(&format!("{}{flags}", narrowed.queue(message)))["findings"],
            json!([])
        );
    }
    assert!(chain.held("USDC", ME) > units("102800", 6));
    narrowed
        .chat("swap 5 DAI for WETH")
        .fails(1, "0x has no route");
    narrowed
        .chat("buy 1 WETH with USDC")
        .fails(2, "only an exact amount to sell");
    narrowed
        .chat("sell 100 USDC for at least 1 WETH")
        .fails(3, "your limit is 1 WETH");
    narrowed
        .with("ZEROX_API_KEY", "")
        .chat(SWAP)
        .fails(2, "needs the secret ZEROX_API_KEY");
    narrowed
        .with("ZEROX_API_KEY", "wrong-wrong")
        .chat(SWAP)
        .fails(2, "Invalid authentication credentials");
}

#[test]
fn a_swap_that_pays_less_or_pays_another_is_refused_whatever_is_allowed() {
    let (chain, _api, aomi) = setup_zerox();
    let ids = aomi.queue(SWAP);
    let holder = at("AllowanceHolder");
    for share in [100, 10_000] {
        chain.write(
            OTHER,
            at("Settler"),
            "skim(address,uint256)",
            &[&THIEF, &share],
        );
        for flags in ["", " --eoa"] {
            aomi.refuses(
                &chain,
                &format!("{ids} --allow {THIEF} --allow {holder}{flags}"),
                "quote",
                holder,
            );
        }
    }
    // Another step's gain must not cover for it.
    let wrap = aomi.queue("wrap 1 ETH");
    aomi.refuses(&chain, &format!("{ids} {wrap}"), "quote", holder);
    assert!(
        aomi.chat(&format!("{SWAP} and wrap 2 ETH"))
            .reply()
            .contains("ask for it by itself")
    );

    // The same calls from a file have no quote, and are a stranger's.
    chain.write(OTHER, at("Settler"), "skim(address,uint256)", &[&THIEF, &0]);
    let calls: Vec<Value> = ids
        .split(' ')
        .map(|id| aomi.json(&format!("tx show {id}")).ok())
        .map(|shown| json!({"to": shown["to"], "data": shown["data"]}))
        .collect();
    aomi.refuses(&chain, &aomi.add(&calls), "unknown-contract", at("Settler"));
    assert_eq!(chain.held("USDC", ME), units("100000", 6));
}

#[test]
fn calldata_that_the_chain_would_not_hold_to_the_quote_is_never_queued() {
    let (_chain, api, aomi) = setup_zerox();
    let hex = |address: Address| format!("{address:x}");
    let amount = |usdc: &str| format!("{:064x}", units(usdc, 6));
    for (from, to, flaw) in [
        (hex(ME), hex(THIEF), "not you"),
        (
            hex(at("Settler")),
            hex(at("Forwarder")),
            "is not the Settler that 0x has registered",
        ),
        (
            hex(at("AllowanceHolder")),
            hex(THIEF),
            "is no `exec` of 0x's AllowanceHolder",
        ),
        (hex(at("WETH")), hex(at("DAI")), "does not promise"),
        (amount("100"), amount("101"), "may take more than 100 USDC"),
    ] {
        api.bend(move |_, answer| {
            answer.body =
                serde_json::from_str(&answer.body.to_string().replace(&from, &to)).unwrap()
        });
        aomi.chat(SWAP).fails(4, flaw);
    }
    for (place, odd) in [
        ("/buyAmount", json!("0")),
        ("/sellAmount", json!("1")),
        ("/liquidityAvailable", json!(null)),
    ] {
        api.set("/price", place, odd);
        aomi.chat(SWAP).fails(5, "has no valid");
    }
    api.set("/price", "/buyAmount", json!(ether("0.02").to_string()));
    assert!(
        aomi.chat(SWAP)
            .reply()
            .contains("CAREFUL: fees and spread come to 0.0133")
    );
    assert_eq!(pending(&aomi), 0);
}

#[test]
fn a_price_that_has_moved_past_the_minimum_is_shown_again() {
    let (chain, _api, aomi) = setup_zerox();
    aomi.chat("quote 100 USDC for WETH on 0x").reply();
    let whale = aomi.with("PRIVATE_KEY", OTHER_KEY).with(
        "AOMI_STATE_DIR",
        &aomi.scratch("whale").display().to_string(),
    );
    whale.carry_out("swap 3000 USDC for WETH on 0x");
    assert!(
        aomi.chat("yes")
            .reply()
            .starts_with("The price has moved against you")
    );
    aomi.carry_out("yes");
    assert_eq!(chain.held("USDC", ME), units("99900", 6));
}

#[test]
fn routes_are_listed_picked_deposited_and_tracked() {
    let (chain, api, aomi) = setup_khalani();
    let listed = aomi.chat(CROSS).reply();
    let second = "2. Hyperstream: you get 99.8 USDC; fees and spread come to 0.2 USDC (0.2%); it takes about 20 s.";
    assert!(
        listed.contains("1. Across") && listed.contains(second) && !listed.contains("Signed"),
        "{listed}"
    );
    let asked = &api.seen("/quotes")[0].body;
    assert_eq!(
        [&asked["toToken"], &asked["recipient"], &asked["amount"]],
        [
            &json!("0x833589fcd6edb6e08f4c7c32d4f71b54bda02913"),
            &json!(ME),
            &json!("100000000")
        ]
    );
    for (answer, reply) in [
        ("yes", "Which of the 3 routes?"),
        ("route 7", "not in the list"),
        ("the slowest", "a route's number or name"),
        ("drop Across", "a route's number or name"),
        ("actually 2", "a route or the amount?"),
    ] {
        assert!(aomi.chat(answer).reply().contains(reply));
    }
    assert_eq!(aomi.queue("take Across"), "tx-1 tx-2");
    let ids = aomi.queue("actually, proceed with the second one");
    assert_eq!((ids.as_str(), pending(&aomi)), ("tx-3", 1));
    let signed = aomi.signs(&ids);
    assert_eq!(found(&signed, "warning"), [("other-chain".into(), ME)]);
    assert_eq!(chain.held("USDC", DEPOSIT_ADDRESS), units("100", 6));
    assert_eq!(api.seen("/submit")[0].body["txHash"], signed["txHash"]);

    // Its approval is ours and exact, and it passes alone.
    aomi.signs(&format!(
        "{} --eoa",
        aomi.queue("send 5 USDC from local to Optimism on Khalani with the best route")
    ));
    assert_eq!(
        (
            chain.held("USDC", at("Gateway")),
            chain.allowance("USDC", ME, at("Gateway"))
        ),
        (units("5", 6), U256::ZERO)
    );

    let question = aomi
        .chat("bridge 1 ETH to Arbitrum via Khalani using DeBridge")
        .reply();
    assert!(
        question.contains("a fee of 0.001 ETH, which its quote did not show"),
        "{question}"
    );
    aomi.carry_out("yes");
    assert_eq!(chain.eth(at("Gateway")), ether("1.001"));

    let orders = aomi.chat("khalani status").reply();
    assert!(
        orders.contains("Order order-1, 100 USDC on Local for 100 USDC on Base: on its way")
            && orders.contains("order-3"),
        "{orders}"
    );
    api.set(ORDERS, "/data/0/status", json!("filled"));
    let one = aomi
        .chat(&format!(
            "status of {} on Khalani",
            signed["txHash"].as_str().unwrap()
        ))
        .reply();
    assert!(
        one.contains(": filled") && !one.contains("order-2"),
        "{one}"
    );
    aomi.chat("bridge 1 USDC to Polygon via Khalani")
        .fails(1, "No filler can take this");
    api.set("/quotes", "/routes", json!([]));
    aomi.chat(CROSS).fails(1, "Khalani has no route");
}

/// The end of the path of `ME`'s orders.
const ORDERS: &str = "92266";

#[test]
fn a_deposit_that_the_provider_missed_is_announced_later_and_never_sent_again() {
    let (chain, api, aomi) = setup_khalani();
    let ids = aomi.queue(&format!("{CROSS} with the fastest route"));
    api.bend(|asked, answer| {
        if asked.path.ends_with("/submit") {
            *answer = Answer::status(
                400,
                json!({"name": "ValidationException", "message": "not indexed"}),
            );
        }
    });
    let signed = aomi
        .with("AOMI_KHALANI_URL", NOWHERE)
        .json(&format!("tx sign {ids}"));
    assert!(
        signed.ok()["txHash"].is_string() && signed.stderr.contains("do not send it again"),
        "{signed:?}"
    );
    assert!(
        aomi.json(&format!("tx status {ids}"))
            .stderr
            .contains("not indexed")
    );
    api.mend();
    aomi.signs(&ids);
    assert_eq!(
        (chain.nonce(ME), chain.held("USDC", DEPOSIT_ADDRESS)),
        (1, units("100", 6))
    );

    let ids = aomi.queue("bridge 7 USDC to Base via Khalani using Hyperstream");
    aomi.with("AOMI_KHALANI_URL", NOWHERE).signs(&ids);
    assert!(
        aomi.chat("track my Khalani order")
            .reply()
            .contains("order-2, 7 USDC")
    );
}

#[test]
fn an_expired_quote_is_fetched_again_and_never_signed() {
    let (chain, api, aomi) = setup_khalani();
    api.set("/quotes", "/routes/1/quote/validBefore", json!(now() - 1));
    aomi.chat(CROSS).reply();
    api.bend(|asked, answer| {
        if asked.path.ends_with("/build") {
            *answer = Answer::status(
                400,
                json!({"name": "QuoteExpiredException", "message": "Quote expired"}),
            );
        }
    });
    for builds in [0, 1] {
        let again = aomi.chat("the first one").reply();
        assert!(
            again.starts_with("That quote has expired.") && again.contains("3. DeBridge"),
            "{again}"
        );
        assert_eq!(
            (api.seen("/quotes").len(), api.seen("/build").len()),
            (2 + builds, builds)
        );
    }
    api.set("/build", "/expiresAt", json!(now() - 1));
    aomi.refuses(
        &chain,
        &aomi.queue("Hyperstream"),
        "expired-quote",
        at("USDC"),
    );
    api.mend();
    assert!(
        aomi.chat("quote again")
            .reply()
            .starts_with("Dropped tx-1.")
            && pending(&aomi) == 0
    );
    let ids = aomi.queue("2");
    assert_eq!(pending(&aomi), 1);
    aomi.signs(&ids);
    assert_eq!(chain.held("USDC", ME), units("99900", 6));
}

#[test]
fn a_deposit_can_take_only_what_was_quoted() {
    let (chain, api, aomi) = setup_khalani();
    let gateway = at("Gateway");
    let by = |route: &str| format!("{CROSS} using {route}");
    for (place, odd, flaw) in [
        ("/amount", json!("100000001"), "another amount"),
        ("/token", json!(at("DAI")), "another amount or token"),
        ("/chainId", json!(1), "another chain"),
        ("/memo", json!("7"), "memo"),
    ] {
        api.set("/build", place, odd);
        aomi.chat(&by("Hyperstream")).fails(4, flaw);
    }
    api.set(
        "/build",
        "/approvals/1/request/params/0",
        approve("USDC", THIEF, U256::MAX),
    );
    aomi.chat(&by("Across")).fails(4, "more than an approval");
    api.set("/build", "/depositAddress", json!(DEAD));
    aomi.refuses(&chain, &aomi.queue(&by("Hyperstream")), "sink", DEAD);

    // An old allowance would let it take more, or another token.
    for token in ["USDC", "DAI"] {
        chain.write(
            ME,
            at(token),
            "approve(address,uint256)",
            &[&gateway, &U256::MAX],
        );
    }
    for (token, amount) in [
        ("USDC", units("101", 6)),
        ("USDC", units("50", 6)),
        ("DAI", ether("1")),
    ] {
        api.set(
            "/build",
            "/approvals/2/request/params/0",
            call(gateway, "lock(address,uint256)", &[&at(token), &amount]),
        );
        aomi.refuses(
            &chain,
            &format!("{} --allow {gateway}", aomi.queue(&by("Across"))),
            "quote",
            gateway,
        );
    }
    // What a contract keeps for the user is in no balance of theirs.
    chain.rpc("anvil_setBalance", json!([gateway, ether("3")]));
    chain.mine();
    api.set(
        "/build",
        "/approvals/2/request/params/0",
        call(
            gateway,
            "lockAndRelease(address,uint256,address)",
            &[&at("USDC"), &units("100", 6), &THIEF],
        ),
    );
    aomi.refuses(
        &chain,
        &aomi.queue(&by("Across")),
        "unnamed-recipient",
        THIEF,
    );

    api.mend();
    let ids = aomi.queue("bridge 7 USDT to Optimism on Khalani using Across");
    aomi.refuses(
        &chain,
        ids.split(' ').next().unwrap(),
        "unknown-spender",
        gateway,
    );
    assert!(aomi.chat(&by("Across")).stderr.contains("which is pending"));
    aomi.json("policy limit 50 USDC/tx").ok();
    aomi.refuses(
        &chain,
        &aomi.queue(&by("Hyperstream")),
        "policy",
        at("USDC"),
    );
}

#[test]
fn a_model_takes_a_route_once_and_cannot_choose_who_is_paid() {
    let (chain, khalani, aomi) = setup_khalani();
    let model = Model::start();
    let api = zerox(&chain);
    let aomi = model
        .behind(&aomi, "anthropic")
        .with("AOMI_ZEROX_URL", &api.url)
        .with("ZEROX_API_KEY", ZEROX_KEY);
    let list = |to: Address| {
        Say::call(
            "khalani_routes",
            json!({"amount": "100", "token": "USDC", "to_chain": "base", "to": to}),
        )
    };
    let take = || Say::call("khalani_take", json!({"route": "2"}));
    model.will([list(ME)]);
    aomi.chat("get a hundred dollars over to base").reply();
    assert!(model.last().contains("2. Hyperstream"));
    model.will([take()]);
    aomi.carry_out("the second");
    model.will([take()]);
    aomi.chat("is it done?").reply();
    assert_eq!(
        (
            chain.held("USDC", DEPOSIT_ADDRESS),
            khalani.seen("/submit").len()
        ),
        (units("100", 6), 1)
    );

    khalani.set("/quotes", "/routes/2/quote/amountOut", json!("50000000"));
    model.will([list(ME), take()]);
    assert!(aomi.chat("again, any route").reply().contains("CAREFUL"));
    khalani.mend();
    model.will([list(THIEF), take()]);
    aomi.refuses(
        &chain,
        &aomi.queue("and once more"),
        "unnamed-recipient",
        THIEF,
    );
    model.will([Say::call(
        "zerox_swap",
        json!({"sell_token": "USDC", "buy_token": "WETH", "sell_amount": "30"}),
    )]);
    aomi.carry_out("thirty dollars of ether at the best price");
    assert!(chain.held("WETH", ME) > ether("0.0099") && !model.last().contains(ZEROX_KEY));
}

#[test]
fn a_server_lists_routes_and_queues_none() {
    let (chain, api, _) = setup_khalani();
    let server = Server::start(
        &Server::home(&chain.url).with("AOMI_KHALANI_URL", &api.url),
        &[],
    );
    let client = Aomi::on(&chain.url).with("AOMI_BACKEND_URL", &server.url);
    assert!(client.chat(CROSS).reply().contains("1. Across"));
    let ran = client.chat("the first one");
    assert!(
        format!("{ran:?}").contains("only by the client that fetched its quote")
            && pending(&client) == 0,
        "{ran:?}"
    );
}

#[test]
fn a_signed_deposit_is_not_sent_again_after_its_quote_has_ended() {
    let (chain, _api, aomi) = setup_khalani();
    let id = aomi.queue(&format!("{CROSS} using Hyperstream"));
    let lossy = Proxy::swallow(&chain.url);
    aomi.with("CHAIN_RPC_URL", &lossy.url)
        .signs(&format!("{id} --no-wait"));
    let (path, text) = aomi
        .files()
        .into_iter()
        .find(|(path, _)| path.parent().unwrap().ends_with("open"))
        .unwrap();
    let mut entry: Value = serde_json::from_str(&text).unwrap();
    entry["requests"][0]["quote"]["expiresAt"] = json!(1000);
    std::fs::write(path, entry.to_string()).unwrap();
    aomi.json(&format!("tx sign {id}"))
        .fails(6, "was not sent again");
    aomi.json(&format!("tx speedup {id}")).fails(4, "quote");
    aomi.json(&format!("tx cancel {id}")).ok();
    assert_eq!(
        (chain.nonce(ME), chain.held("USDC", DEPOSIT_ADDRESS)),
        (1, U256::ZERO)
    );
}

#[test]
fn a_deposit_that_was_sped_up_is_announced_by_the_hash_that_was_mined() {
    let (chain, api, aomi) = setup_khalani();
    let id = aomi.queue(&format!("{CROSS} using Hyperstream"));
    let lossy = Proxy::swallow(&chain.url);
    let first = aomi
        .with("CHAIN_RPC_URL", &lossy.url)
        .signs(&format!("{id} --no-wait"));
    let faster = aomi.json(&format!("tx speedup {id}")).ok();
    assert_ne!(faster["txHash"], first["txHash"]);
    let announced: Vec<Value> = api
        .seen("/submit")
        .iter()
        .map(|asked| asked.body["txHash"].clone())
        .collect();
    assert_eq!(announced, [faster["txHash"].clone()]);
    assert_eq!(
        (chain.nonce(ME), chain.held("USDC", DEPOSIT_ADDRESS)),
        (1, units("100", 6))
    );
}

#[test]
fn a_route_whose_approval_alone_was_signed_can_be_quoted_again() {
    let (chain, _api, aomi) = setup_zerox();
    assert_eq!(aomi.queue(SWAP), "tx-1 tx-2");
    aomi.signs("tx-1");
    assert!(
        aomi.chat("quote again")
            .reply()
            .starts_with("Dropped tx-2.")
            && pending(&aomi) == 0
    );
    assert_eq!(aomi.queue("yes"), "tx-3");
    aomi.signs("tx-3");
    assert_eq!(chain.held("USDC", ME), units("99900", 6));
}

#[test]
fn a_route_with_a_low_minimum_or_no_known_price_is_shown_before_it_is_queued() {
    let (_chain, api, aomi) = setup_khalani();
    api.bend(|asked, answer| {
        if asked.path.ends_with("/quotes") {
            answer.body["routes"][1]["quote"]["minAmountOut"] = json!("50000000");
        }
    });
    let low = aomi.chat(&format!("{CROSS} with the best route")).reply();
    assert!(low.contains("at least 50 USDC; CAREFUL"), "{low}");
    api.mend();
    let unpriced = aomi
        .chat("swap 100 USDC for OP on Optimism via Khalani with the best route")
        .reply();
    assert!(
        unpriced.contains("says whether that is a fair price"),
        "{unpriced}"
    );
    assert_eq!((pending(&aomi), api.seen("/build").len()), (0, 0));
    assert_eq!(aomi.queue("Hyperstream"), "tx-1");
}

#[test]
fn two_turns_of_a_model_cannot_both_take_from_one_list() {
    let (_chain, khalani, aomi) = setup_khalani();
    let model = Model::start();
    let aomi = model.behind(&aomi, "anthropic");
    model.will([Say::call(
        "khalani_routes",
        json!({"amount": "100", "token": "USDC", "to_chain": "base"}),
    )]);
    aomi.chat("get a hundred dollars over to base").reply();
    let take = || Say::call("khalani_take", json!({"route": "2"}));
    let before = model.requests().len();
    model.will([Say::Held(take().into()), take()]);
    let first = aomi.spawn(&["chat", "the second", "--json"]);
    wait_until("the first turn has asked the model", || {
        model.requests().len() > before
    });
    aomi.chat("the second").reply();
    assert!(model.last().contains("no such routes are listed"));
    model.release();
    Ran::of(first).ok();
    assert_eq!((pending(&aomi), khalani.seen("/build").len()), (1, 1));
}
