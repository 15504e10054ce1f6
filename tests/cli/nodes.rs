//! Nodes that are down, slow, stingy, behind, or on another chain.

use alloy::primitives::U256;
use serde_json::{Value, json};

use crate::support::*;

#[test]
fn a_node_that_is_down_is_exit_5_and_its_key_stays_hidden() {
    let (chain, aomi) = setup();
    let id = aomi.queue("wrap 1 ETH");
    let echoing = Proxy::start(&chain.url, |_, _, _| {
        Reaction::Error(-32001, "unknown key s3cr3t-k3y")
    });
    let html = Proxy::start(&chain.url, |_, _, _| {
        Reaction::Http(200, "<html>s3cr3t-k3y".into())
    });
    for base in ["http://127.0.0.1:9", &echoing.url, &html.url] {
        let broken = aomi.with(
            "CHAIN_RPC_URL",
            &format!("{base}/v2/s3cr3t-k3y?key=s3cr3t-k3y"),
        );
        for command in [
            "chat balance",
            &format!("tx simulate {id}"),
            &format!("tx sign {id}"),
        ] {
            let ran = broken.json(&format!("{command} --timeout 1"));
            ran.fails(5, base);
            assert!(!format!("{ran:?}").contains("s3cr3t"), "{ran:?}");
        }
    }
    assert_eq!(aomi.json("tx list").ok()["pending"][0]["id"], id);
    assert_eq!(chain.nonce(ME), 0);
}

#[test]
fn a_node_that_never_answers_does_not_hang_the_command() {
    let silent = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    Aomi::on(&format!("http://{}", silent.local_addr().unwrap()))
        .json("chat balance --timeout 1")
        .fails(5, "in time");
}

#[test]
fn a_node_on_another_chain_is_refused_with_both_ids() {
    let (_chain, aomi) = setup();
    let id = aomi.queue("wrap 1 ETH");
    let other = Devnet::start(&["--chain-id", "1"]);
    for command in ["simulate", "sign"] {
        aomi.json(&format!("tx {command} {id} --rpc-url {}", other.url))
            .fails(2, "on chain 1, but this is for chain 31337");
    }
    aomi.json("chat balance --chain base")
        .fails(2, "on chain 31337, but this is for chain 8453");
    assert!(
        aomi.run(&["chat", "wrap 1 ETH on Base", "--chain", "31337", "--json"])
            .reply()
            .contains("Which one?")
    );
    assert_eq!(other.nonce(ME), 0);
}

#[test]
fn limits_on_rates_and_batches_change_no_result() {
    let (chain, aomi) = setup();
    let ids = aomi.queue("swap 100 USDC for WETH");
    let expected = aomi.json(&format!("tx simulate {ids}")).ok();
    let mut count = 0;
    let stingy = Proxy::start(&chain.url, move |method, _, batch| {
        assert!(method.starts_with("eth_") || method == "debug_traceCall");
        count += 1;
        match count % 29 {
            _ if batch > 3 => Reaction::Http(413, "batch too large".into()),
            5 => Reaction::Http(429, String::new()),
            14 => Reaction::Error(-32005, "rate limit exceeded"),
            23 if method == "eth_getStorageAt" => Reaction::Error(-32000, "header not found"),
            _ => Reaction::Forward,
        }
    });
    assert_eq!(
        aomi.with("CHAIN_RPC_URL", &stingy.url)
            .json(&format!("tx simulate {ids}"))
            .ok(),
        expected
    );
    let reads = stingy
        .seen()
        .into_iter()
        .filter(|message| message["method"] == "eth_getStorageAt");
    assert!(
        reads
            .map(|message| message["params"][2].clone())
            .all(|block| block == "0x0")
    );
}

#[test]
fn a_failed_read_never_becomes_zero() {
    let (chain, aomi) = setup();
    let id = aomi.queue(&format!("send 1 USDC to {BOB}"));
    for reaction in [
        || Reaction::Error(-32000, "missing trie node"),
        || Reaction::Result(Value::Null),
    ] {
        let pruned = Proxy::start(&chain.url, move |method, _, _| match method {
            "eth_getStorageAt" => reaction(),
            _ => Reaction::Forward,
        });
        aomi.with("CHAIN_RPC_URL", &pruned.url)
            .json(&format!("tx simulate {id}"))
            .fails(5, "cannot use the node");
    }
    assert!(
        aomi.run(&["tx", "list"])
            .text()
            .contains("Batch [1] passed")
    );
}

#[test]
fn the_next_endpoint_takes_over_from_a_dead_one() {
    let chain = Devnet::start(&["--chain-id", "1"]);
    let aomi = Aomi::on("");
    let silent = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    aomi.configure(
        "",
        &[(
            1,
            &[
                &format!("http://{}", silent.local_addr().unwrap()),
                &chain.url,
            ],
        )],
    );
    assert!(
        aomi.json("chat balance --timeout 2")
            .reply()
            .contains("10000 ETH")
    );
    aomi.configure("", &[(1, &["http://127.0.0.1:9", &chain.url])]);
    aomi.carry_out(&format!("send 1 ETH to {BOB}"));
    assert_eq!(chain.eth(BOB), ether("1"));
}

#[test]
fn a_broadcast_goes_to_every_endpoint_and_one_acceptance_is_success() {
    let chain = Devnet::start(&["--chain-id", "1"]);
    let refusing = || {
        Proxy::start(&chain.url, |method, _, _| match method {
            "eth_sendRawTransaction" => Reaction::Error(-32000, "no thanks"),
            _ => Reaction::Forward,
        })
    };
    let first = refusing();
    let last = Proxy::watch(&chain.url);
    let aomi = Aomi::on("");
    aomi.configure("", &[(1, &[&first.url, NOWHERE, &last.url])]);
    aomi.carry_out(&format!("send 1 ETH to {BOB}"));
    assert_eq!(
        [first.signed_transactions(), last.signed_transactions()],
        [1, 1]
    );

    // Private relays take the place of the others, but not of a chosen endpoint, which may be a fork.
    let relays = [refusing(), Proxy::watch(&chain.url)];
    aomi.json(&format!(
        "config set-rpc ethereum {} {} --send",
        relays[0].url, relays[1].url
    ))
    .ok();
    aomi.carry_out(&format!("send 1 ETH to {BOB}"));
    aomi.with("CHAIN_RPC_URL", &chain.url)
        .carry_out(&format!("send 1 ETH to {BOB}"));
    assert_eq!(
        [&first, &last, &relays[0], &relays[1]].map(Proxy::signed_transactions),
        [1; 4]
    );
    assert_eq!(chain.eth(BOB), ether("3"));
}

#[test]
fn a_transaction_that_only_a_relay_has_keeps_its_nonce() {
    let chain = Devnet::start(&["--chain-id", "1"]);
    let aomi = Aomi::on("");
    let relay = Proxy::start(&chain.url, |_, _, _| Reaction::Result(Value::Null));
    aomi.configure(
        &format!("send.1 = ['{}']", relay.url),
        &[(1, &[&chain.url])],
    );
    let [first, second] = [(); 2].map(|()| aomi.queue(&format!("send 1 ETH to {BOB}")));
    aomi.signs(&format!("{first} --no-wait"));
    aomi.json(&format!("tx sign {second} --timeout 2"))
        .fails(1, "tx-1 of");
    chain.receipt(&chain.rpc("eth_sendRawTransaction", relay.seen()[0]["params"].clone()));
    assert_eq!(
        aomi.signs(&format!("{second} --no-wait"))["transactions"][0]["nonce"],
        1
    );
}

#[test]
fn the_next_step_waits_for_the_block_of_the_receipt() {
    let (chain, aomi) = setup();
    let ids = aomi.queue("swap 100 USDC for WETH");
    let genesis = chain.rpc("eth_getBlockByNumber", json!(["0x0", false]));
    let mut stale_reads = 0;
    let behind = Proxy::start(&chain.url, move |method, params, _| match method {
        "eth_sendRawTransaction" => {
            stale_reads = 5;
            Reaction::Forward
        }
        "eth_getBlockByNumber" if params[0] == "latest" && stale_reads > 0 => {
            stale_reads -= 1;
            Reaction::Result(genesis.clone())
        }
        _ => Reaction::Forward,
    });
    aomi.with("CHAIN_RPC_URL", &behind.url)
        .json(&format!("tx sign {ids} --eoa"))
        .ok();
    assert_eq!(chain.held("USDC", ME), units("99900", 6));
}

#[test]
fn polygon_gets_at_least_its_floor_as_a_tip() {
    let chain = Devnet::start(&["--chain-id", "137"]);
    let signed = Aomi::on(&chain.url).carry_out(&format!("send 1 POL to {BOB}"));
    let transaction = chain.rpc("eth_getTransactionByHash", json!([signed["txHash"]]));
    assert_eq!(transaction["maxPriorityFeePerGas"], json!(units("25", 9)));
}

#[test]
fn a_rollups_charge_for_data_is_counted() {
    // Stand-ins that return a fixed figure: one ETH of L1 fee, and 65,536 L1 gas.
    let base = Devnet::start(&["--chain-id", "8453"]);
    base.rpc(
        "anvil_setCode",
        json!([
            "0x420000000000000000000000000000000000000F",
            "0x670de0b6b3a764000060005260206000f3"
        ]),
    );
    let aomi = Aomi::on(&base.url);
    aomi.json(&format!(
        "tx sign {}",
        aomi.queue(&format!("send 9999 ETH to {BOB}"))
    ))
    .fails(3, "1.000063 ETH short on Base");

    let arbitrum = Devnet::start(&["--chain-id", "42161"]);
    arbitrum.rpc(
        "anvil_setCode",
        json!([
            "0x00000000000000000000000000000000000000C8",
            "0x6201000060005260606000f3"
        ]),
    );
    let signed = Aomi::on(&arbitrum.url).carry_out(&format!("send 1 ETH to {BOB}"));
    let transaction = arbitrum.rpc("eth_getTransactionByHash", json!([signed["txHash"]]));
    assert_eq!(transaction["gas"], json!(U256::from(21_000 + 2 * 65_536)));
}

#[test]
fn arbitrums_built_in_contracts_cannot_be_simulated_and_are_not_called_reverts() {
    let chain = Devnet::start(&["--chain-id", "42161"]);
    // A contract that calls ArbSys, whose code on Arbitrum is one invalid opcode.
    chain.rpc(
        "anvil_setCode",
        json!([BOB, "0x600060006000600060645afa00"]),
    );
    chain.rpc(
        "anvil_setCode",
        json!(["0x0000000000000000000000000000000000000064", "0xfe"]),
    );
    chain.mine();
    let aomi = Aomi::on(&chain.url);
    let id = aomi.queue(&format!("send 1 ETH to {BOB}"));
    assert!(
        aomi.run(&["tx", "list"])
            .text()
            .contains("batch_status: not simulated")
    );
    aomi.json(&format!("tx sign {id}"))
        .fails(3, "cannot simulate here");
    assert_eq!(chain.nonce(ME), 0);
}
