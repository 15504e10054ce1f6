//! A state folder as `@aomi-labs/client` 0.1.30 leaves it.

use std::fs;

use alloy::primitives::B256;
use serde_json::{Value, json};

use crate::support::*;

const SESSION: &str = "sessions/session-3.json";

fn npm_session(backend: &str) -> Value {
    let amount = units("5", 6);
    let hash = B256::repeat_byte(7);
    let approval = approve("USDC", at("SwapRouter02"), amount);
    let typed_data = json!({"domain": {"name": "Shop", "chainId": 31337}, "primaryType": "Visit",
        "types": {"Visit": [{"name": "count", "type": "uint8"}]}, "message": {"count": 1}});
    json!({
        "sessionId": "0b0e7c52-51d1-4f5e-9d3c-6f0a2b8e4a11", "clientId": "7c1f0d9a-3e42-4b6b-8a55-19c2d7e0f3b4", "localId": 3,
        "baseUrl": backend, "app": "default", "apiKey": "sk-from-npm", "publicKey": ME, "privateKey": MY_KEY, "chainId": 31337,
        "pendingTxs": [
            {"id": "tx-2", "kind": "transaction", "txId": 2, "to": approval["to"], "value": "0", "data": approval["data"],
                "description": "Approve", "timestamp": 1_790_000_000_000u64, "payload": {"pending_tx_id": 2}, "colour": "red"},
            {"id": "tx-3", "kind": "eip712_sign", "eip712Id": 3, "chainId": 31337, "description": "Visit", "payload": {"typed_data": typed_data}},
        ],
        "signedTxs": [{"id": "tx-1", "kind": "transaction", "txHash": hash, "txHashes": [hash], "executionKind": "eoa", "from": ME,
            "to": BOB, "value": "1", "chainId": 31337, "timestamp": 1_790_000_000_000u64}],
        "futureField": {"kept": [1, 2]}, "createdAt": 1_790_000_000_000u64, "updatedAt": 1_790_000_000_000u64,
    })
}

fn inherit(aomi: &Aomi, session: &Value) -> Aomi {
    fs::create_dir_all(aomi.file("sessions")).unwrap();
    fs::write(aomi.file("active-session.txt"), "3").unwrap();
    fs::write(aomi.file(SESSION), session.to_string()).unwrap();
    aomi.with("PRIVATE_KEY", "")
}

fn stored(aomi: &Aomi) -> Value {
    serde_json::from_str(&fs::read_to_string(aomi.file(SESSION)).unwrap()).unwrap()
}

#[test]
fn it_opens_whole_with_its_backend_gone_and_its_keys_move_to_the_vault() {
    let (chain, aomi) = setup();
    let old = npm_session(NOWHERE);
    let aomi = inherit(&aomi, &old);
    let listed = aomi.json("tx list");
    assert!(
        listed
            .stderr
            .contains(&format!("Moved the clear-text private key of {ME}")),
        "{listed:?}"
    );
    assert_eq!(
        [
            &listed.ok()["pending"][1]["id"],
            &listed.ok()["signed"][0]["txHash"]
        ],
        [&json!("tx-3"), &old["signedTxs"][0]["txHash"]]
    );
    let everything = format!("{:?}{listed:?}", aomi.files());
    assert!(!everything.contains(&MY_KEY[4..40]) && !everything.contains("sk-from-npm"));
    assert_eq!(stored(&aomi)["pendingTxs"][0]["colour"], "red");

    assert_eq!(aomi.signs("tx-1")["txHash"], old["signedTxs"][0]["txHash"]);
    assert_eq!(chain.nonce(ME), 0);
    aomi.signs("tx-2");
    aomi.signs("tx-3");
    assert_eq!(
        chain.allowance("USDC", ME, at("SwapRouter02")),
        units("5", 6)
    );
    let now = stored(&aomi);
    assert_eq!(
        [&now["futureField"], &now["signedTxs"][0]["txHashes"]],
        [&old["futureField"], &old["signedTxs"][0]["txHashes"]]
    );
    assert_eq!(aomi.json("session new").ok()["session"]["number"], 4);
}

#[test]
fn its_conversation_goes_on_and_what_npm_sent_is_not_queued_again() {
    let (_chain, aomi) = setup();
    let backend = Backend::start();
    let old = npm_session(&backend.url);
    let aomi = inherit(&aomi, &old);
    let again = json!({"to": BOB, "value": "1"});
    backend.will_list(
        "Welcome back.",
        json!({"1": again, "2": old["pendingTxs"][0], "4": again}),
    );
    let ran = aomi.chat("hello");
    assert!(
        ran.ids() == "tx-4" && !ran.stderr.contains("has changed"),
        "{ran:?}"
    );
    let chat = &backend.hits("POST /api/chat")[0];
    assert_eq!(
        [&chat.headers["x-session-id"], &chat.query["client_id"]],
        [&old["sessionId"], &old["clientId"]].map(|id| id.as_str().unwrap())
    );
    assert_eq!(chat.headers["x-api-key"], "sk-from-npm");
}

#[test]
fn a_key_that_cannot_be_moved_stays_and_a_newer_file_is_left_alone() {
    let aomi = inherit(&Aomi::offline(), &npm_session(NOWHERE));
    fs::write(aomi.file("wallets.json"), "{").unwrap();
    assert!(aomi.json("tx list").stderr.contains("could not be moved"));
    aomi.json("session delete 3 --yes").fails(1, "holds a key");
    assert_eq!(stored(&aomi)["privateKey"], MY_KEY);

    let mut newer = npm_session(NOWHERE);
    newer["formatVersion"] = json!(2);
    let aomi = inherit(&Aomi::offline(), &newer);
    for line in ["tx list", "chat hello", "session delete 3 --yes"] {
        assert_eq!(aomi.json(line).exits(1)["error"]["code"], "newer-format");
    }
    assert_eq!(stored(&aomi), newer);
}
