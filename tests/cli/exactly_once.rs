//! A request moves money at most once, whatever crashes, races or times out.

use std::sync::mpsc;

use alloy::primitives::U256;
use serde_json::{Value, json};

use crate::support::*;

const SEND: &str = "eth_sendRawTransaction";

fn payment(aomi: &Aomi) -> String {
    aomi.queue(&format!("send 1 ETH to {BOB}"))
}

fn through(aomi: &Aomi, proxy: &Proxy) -> Aomi {
    aomi.with("CHAIN_RPC_URL", &proxy.url)
}

#[test]
fn signing_again_reports_the_first_outcome_without_a_key_or_a_node() {
    let (chain, aomi) = setup();
    let first = aomi.json(&format!("tx sign {}", payment(&aomi))).ok();
    assert_eq!(
        aomi.with("PRIVATE_KEY", "")
            .with("CHAIN_RPC_URL", "")
            .json("tx sign tx-1")
            .ok(),
        first
    );
    aomi.json("tx sign tx-1 tx-1").fails(2, "given twice");
    aomi.json("tx reject tx-1").fails(2, "signed already");
    aomi.json(&format!("tx sign tx-1 {}", payment(&aomi))).ok();
    assert_eq!((chain.eth(BOB), chain.nonce(ME)), (ether("2"), 2));
}

#[test]
fn a_lost_reply_is_a_success_under_the_local_hash() {
    for resend in ["already known", "nonce too low"] {
        let (chain, aomi) = setup();
        let mut sends = 0;
        let proxy = Proxy::start(&chain.url, move |method, _, _| match method {
            SEND if std::mem::replace(&mut sends, 1) == 0 => Reaction::LoseReply,
            SEND => Reaction::Error(-32000, resend),
            _ => Reaction::Forward,
        });
        let signed = through(&aomi, &proxy)
            .json(&format!("tx sign {}", payment(&aomi)))
            .ok();
        assert_eq!(chain.receipt(&signed["txHash"])["status"], "0x1");
        assert_eq!(
            (chain.eth(BOB), proxy.signed_transactions()),
            (ether("1"), 1)
        );
    }
}

#[test]
fn a_kill_on_either_side_of_the_broadcast_pays_once() {
    for reaches_the_node in [false, true] {
        let (chain, aomi) = setup();
        let id = payment(&aomi);
        let (arrived, arrival) = mpsc::channel();
        let (release, released) = mpsc::channel::<()>();
        let proxy = Proxy::start(&chain.url, move |method, params, _| {
            if method != SEND {
                return Reaction::Forward;
            }
            arrived.send(params.clone()).unwrap();
            let _ = released.recv();
            Reaction::Http(502, String::new())
        });
        let mut doomed = through(&aomi, &proxy).spawn(&["tx", "sign", &id]);
        let params: Value = arrival.recv().unwrap();
        let bytes = params[0].as_str().unwrap();
        assert!(
            aomi.files().values().any(|text| text.contains(bytes)),
            "not on disk before the network"
        );
        doomed.kill().unwrap();
        doomed.wait().unwrap();
        drop(release);
        if reaches_the_node {
            chain.receipt(&chain.rpc(SEND, params.clone()));
        }

        assert_eq!(aomi.json("tx list").ok()["signed"][0]["status"], "pending");
        assert_eq!(
            aomi.json(&format!("tx sign {id}")).ok()["txHash"],
            cast(&["keccak", bytes])
        );
        assert_eq!((chain.eth(BOB), chain.nonce(ME)), (ether("1"), 1));
    }
}

#[test]
fn a_time_out_is_exit_6_and_the_same_command_goes_on_waiting() {
    let (chain, aomi) = setup();
    let id = payment(&aomi);
    chain.automine(false);
    let hash = aomi.json(&format!("tx sign {id} --no-wait")).ok()["txHash"].clone();
    let waited = aomi
        .json(&format!("tx sign {id} --timeout 2"))
        .fails(6, "not known yet");
    assert_eq!(
        [&waited["status"], &waited["txHash"]],
        [&json!("pending"), &hash]
    );
    aomi.with("CHAIN_RPC_URL", "")
        .json(&format!("tx sign {id}"))
        .fails(6, "cannot use the node");
    chain.mine();
    assert_eq!(aomi.json(&format!("tx sign {id}")).ok()["txHash"], hash);
    assert_eq!((chain.eth(BOB), chain.pooled()), (ether("1"), 0));
}

#[test]
fn racing_processes_send_one_id_once_and_other_ids_on_their_own_nonces() {
    let (chain, aomi) = setup();
    let ids = [(); 3].map(|()| payment(&aomi));
    let racers: Vec<_> = ids
        .iter()
        .cycle()
        .take(9)
        .map(|id| aomi.spawn(&["tx", "sign", id, "--json"]))
        .collect();
    let hashes: Vec<Value> = racers
        .into_iter()
        .map(|racer| Ran::of(racer).ok()["txHash"].clone())
        .collect();
    assert_eq!([&hashes[3..6], &hashes[6..]], [&hashes[..3]; 2]);
    assert_eq!(
        (chain.eth(BOB), chain.nonce(ME), chain.pooled()),
        (ether("3"), 3, 0)
    );
}

#[test]
fn a_failed_send_leaves_no_gap_and_pending_ones_are_counted() {
    let (chain, aomi) = setup();
    chain.rpc("anvil_setNonce", json!([ME, "0x7"]));
    chain.mine();
    aomi.chat(&format!("send 1 ETH to {}", at("RejectsEther")))
        .queues_a_failure("no thanks");
    aomi.json("tx sign tx-1").fails(3, "no thanks");
    chain.automine(false);
    // This node leaves its pool out of the count, as some do.
    let proxy = Proxy::start(&chain.url, |method, _, _| match method {
        "eth_getTransactionCount" => Reaction::Result(json!("0x7")),
        _ => Reaction::Forward,
    });
    let ids = [(); 3].map(|()| payment(&aomi));
    let racers =
        ids.map(|id| through(&aomi, &proxy).spawn(&["tx", "sign", &id, "--no-wait", "--json"]));
    let mut nonces = racers.map(|racer| {
        Ran::of(racer).ok()["transactions"][0]["nonce"]
            .as_u64()
            .unwrap()
    });
    nonces.sort_unstable();
    assert_eq!(nonces, [7, 8, 9]);
    chain.mine();
    assert_eq!(chain.eth(BOB), ether("3"));
}

#[test]
fn a_delegated_account_waits_for_its_pending_transaction() {
    let (chain, aomi) = setup();
    let [first, second, third] = [(); 3].map(|()| payment(&aomi));
    chain.automine(false);
    aomi.json(&format!("tx sign {first} {second} --no-wait"))
        .ok();
    aomi.json(&format!("tx sign {third} --timeout 2"))
        .fails(1, "only one at a time");
    let waiting = aomi.spawn(&["tx", "sign", &third, "--json"]);
    assert_eq!(chain.pooled(), 1);
    chain.mine();
    chain.automine(true);
    assert_eq!(Ran::of(waiting).ok()["transactions"][0]["nonce"], 2);
    assert_eq!(chain.eth(BOB), ether("3"));
}

#[test]
fn a_refused_transaction_is_never_signed_anew() {
    let (chain, aomi) = setup();
    let refusing = Proxy::start(&chain.url, |method, _, _| match method {
        SEND => Reaction::Error(-32000, "transaction underpriced"),
        _ => Reaction::Forward,
    });
    let [first, twin] = [(); 2].map(|()| payment(&aomi));
    for _ in 0..2 {
        through(&aomi, &refusing)
            .json(&format!("tx sign {first}"))
            .fails(6, "transaction underpriced");
    }
    assert_eq!(refusing.signed_transactions(), 1);

    // An equal request takes over the nonce, and its success is not mistaken for the first one's.
    aomi.json(&format!("tx sign {twin}")).ok();
    assert_eq!(
        aomi.json(&format!("tx sign {first}")).fails(1, "never ran")["status"],
        "replaced"
    );
    assert_eq!((chain.eth(BOB), chain.nonce(ME)), (ether("1"), 1));
}

#[test]
fn a_missing_receipt_is_never_a_failure() {
    let (chain, aomi) = setup();
    let lagging = Proxy::start(&chain.url, |method, _, _| match method {
        "eth_getTransactionReceipt" | "eth_getTransactionByHash" => Reaction::Result(Value::Null),
        _ => Reaction::Forward,
    });
    let id = payment(&aomi);
    through(&aomi, &lagging)
        .json(&format!("tx sign {id} --no-wait"))
        .ok();
    wait_until("it is mined", || chain.eth(BOB) > U256::ZERO);
    chain.mine();
    through(&aomi, &lagging)
        .json(&format!("tx sign {id} --timeout 2"))
        .fails(6, "not known yet");
    assert_eq!(
        aomi.json(&format!("tx sign {id}")).ok()["status"],
        "confirmed"
    );
    assert_eq!(chain.eth(BOB), ether("1"));
}

#[test]
fn a_count_that_runs_ahead_of_its_block_is_no_replacement() {
    let (chain, aomi) = setup();
    chain.automine(false);
    let id = payment(&aomi);
    aomi.signs(&format!("{id} --no-wait"));
    // Block 1 has room only for someone else's transaction.
    chain.submit(json!({"from": OTHER, "to": BOB, "gasPrice": ether("0.000001"), "gas": "0x5208"}));
    chain.rpc("evm_setBlockGasLimit", json!(["0x5208"]));
    chain.mine();
    let ahead = Proxy::start(&chain.url, |method, params, _| match method {
        "eth_getTransactionCount" if params[1] == "0x1" => Reaction::Result(json!("0x1")),
        _ => Reaction::Forward,
    });
    assert_eq!(
        through(&aomi, &ahead).json(&format!("tx status {id}")).ok()["status"],
        "pending"
    );
    chain.mine();
    assert_eq!(
        (
            aomi.signs(&id)["transactions"][0]["block"].take(),
            chain.eth(BOB)
        ),
        (json!(2), ether("1"))
    );
}

#[test]
fn a_session_file_from_before_the_send_cannot_bring_the_request_back() {
    let (chain, aomi) = setup();
    let id = payment(&aomi);
    let path = aomi.file("sessions/session-1.json");
    let before = std::fs::read(aomi.file("sessions/session-1.json")).unwrap();
    let hash = aomi.json(&format!("tx sign {id}")).ok()["txHash"].clone();
    std::fs::write(path, before).unwrap();
    assert_eq!(aomi.json(&format!("tx sign {id}")).ok()["txHash"], hash);
    assert_eq!(chain.eth(BOB), ether("1"));
}

#[test]
fn an_equal_transaction_on_a_reset_chain_is_a_record_of_its_own() {
    let (chain, aomi) = setup();
    let snapshot = chain.rpc("evm_snapshot", json!([]));
    let first = aomi.json(&format!("tx sign {}", payment(&aomi))).ok();
    chain.rpc("evm_revert", json!([snapshot]));
    let second = aomi.json(&format!("tx sign {}", payment(&aomi))).ok();
    assert_ne!(first["txHash"], second["txHash"]);
    aomi.json("tx sign tx-1").fails(1, "never ran");
    assert_eq!(aomi.json("tx sign tx-2").ok(), second);
    assert_eq!(chain.eth(BOB), ether("1"));
}

#[test]
fn a_node_that_is_a_block_behind_gets_no_transaction_on_a_used_nonce() {
    let (chain, aomi) = setup();
    let [first, twin] = [(); 2].map(|()| payment(&aomi));
    let genesis = chain.rpc("eth_getBlockByNumber", json!(["0x0", false]));
    let behind = Proxy::start(&chain.url, move |method, _, _| match method {
        "eth_getBlockByNumber" => Reaction::Result(genesis.clone()),
        "eth_getTransactionCount" => Reaction::Result(json!("0x0")),
        _ => Reaction::Forward,
    });
    through(&aomi, &behind)
        .json(&format!("tx sign {first}"))
        .ok();
    through(&aomi, &behind)
        .json(&format!("tx sign {twin} --timeout 2"))
        .fails(1, "has not reached the block");
    aomi.json(&format!("tx sign {twin}")).ok();
    assert_eq!(chain.eth(BOB), ether("2"));
}
