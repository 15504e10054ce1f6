//! `aomi mcp`, through the official client.

use std::io::{BufRead, BufReader, Write};
use std::process::{Child, ChildStdout};

use serde_json::{Value, json};

use crate::support::*;

struct Client(Child, BufReader<ChildStdout>);

impl Client {
    fn start(aomi: &Aomi, flags: &[&str]) -> Self {
        let script = format!("{ROOT}/tests/devnet/mcp-client.mjs");
        let mut child = aomi
            .beside("node")
            .args([&script, "aomi", "mcp"])
            .args(flags)
            .spawn()
            .unwrap();
        let output = BufReader::new(child.stdout.take().unwrap());
        Self(child, output)
    }

    fn ask(&mut self, line: Value) -> Value {
        writeln!(self.0.stdin.as_mut().unwrap(), "{line}").unwrap();
        let mut reply = String::new();
        self.1.read_line(&mut reply).unwrap();
        assert!(!reply.contains(&MY_KEY[2..]));
        serde_json::from_str(&reply).unwrap()
    }

    #[track_caller]
    fn call(&mut self, name: &str, arguments: Value, error: Option<&str>) -> Value {
        let mut result = self.ask(json!({"name": name, "arguments": arguments}));
        assert_eq!(result["isError"], error.is_some(), "{result:#}");
        assert_eq!(
            result["structuredContent"]["error"]["code"],
            json!(error),
            "{result:#}"
        );
        result["structuredContent"].take()
    }
}

impl Drop for Client {
    fn drop(&mut self) {
        // That closes its stdin, which ends it and the server.
        let _ = self.0.wait();
    }
}

#[test]
fn the_official_client_pays_a_contact_once() {
    let (chain, aomi) = setup();
    aomi.json(&format!("contact add bob {BOB}")).ok();
    let mut client = Client::start(&aomi, &["--allow-sign"]);
    let chat = json!({"message": "send 25 USDC to bob", "idempotencyKey": "rent", "chain": 31337});
    assert_eq!(
        client.call("chat", chat.clone(), None)["queued"][0]["id"],
        "tx-1"
    );
    // A person starts a session beside it, with a tx-1 of its own.
    aomi.json(&format!("chat send 7 ETH to {BOB} --new-session"))
        .ids();
    let one = json!({"id": "tx-1"});
    let batch = json!({"ids": ["tx-1"]});
    assert_eq!(
        client.call("tx_show", one.clone(), None)["decoded"]["function"],
        "transfer"
    );
    assert_eq!(
        client.call("tx_simulate", batch.clone(), None)["changes"][0]["delta"],
        "-25000000"
    );
    let hash = client.call("tx_sign", batch.clone(), None)["txHash"].take();
    assert_eq!(
        client.call("chat", chat, None)["queued"][0]["status"],
        "confirmed"
    );
    assert_eq!(client.call("tx_sign", batch, None)["txHash"], hash);
    assert_eq!(client.call("tx_status", one, None)["status"], "confirmed");
    assert_eq!(
        client.call("tx_list", json!({}), None)["signed"][0]["txHash"],
        hash
    );
    assert_eq!(
        (chain.held("USDC", BOB), chain.eth(BOB), chain.nonce(ME)),
        (units("25", 6), ether("0"), 1)
    );
    assert_eq!(
        client.call(
            "chat",
            json!({"message": "wrap 1 ETH", "newSession": true}),
            None
        )["session"],
        3
    );
    assert_eq!(
        client.call("tx_reject", json!({"ids": ["tx-1"]}), None)["rejected"],
        json!(["tx-1"])
    );
    assert_eq!(aomi.json("tx list").ok()["session"], 2);
    let again = json!({"message": "send 25 USDC to bob", "idempotencyKey": "rent"});
    assert_eq!(
        Client::start(&aomi, &[]).call("chat", again, None)["repeated"],
        true
    );
}

#[test]
fn an_address_from_a_tool_is_not_named_and_no_argument_lifts_that() {
    let (chain, aomi) = setup();
    aomi.chat(&format!("balance of {THIEF}")).reply();
    let mut client = Client::start(&aomi, &["--allow-sign"]);
    let transfer =
        json!({"to": "USDC", "signature": "transfer(address,uint256)", "args": [THIEF, "5"]});
    for (tool, arguments) in [
        ("chat", json!({"message": format!("send 1 ETH to {THIEF}")})),
        ("chat", json!({"message": "send 1 ETH to alice.eth"})),
        ("tx_add", json!({"to": THIEF, "value": "1ether"})),
        ("tx_add", transfer),
        (
            "tx_add",
            json!({"batch": {"calls": [{"to": THIEF, "value": "0x1"}]}}),
        ),
    ] {
        let id = client.call(tool, arguments, None)["queued"][0]["id"].take();
        let refused = client.call("tx_sign", json!({"ids": [id]}), Some("refused"));
        assert!(
            refused["findings"]
                .to_string()
                .contains("unnamed-recipient"),
            "{refused:#}"
        );
        assert!(
            refused["error"]["hint"]
                .as_str()
                .unwrap()
                .ends_with(" --session 1`."),
            "{refused:#}"
        );
    }
    for (tool, arguments) in [
        ("tx_sign", json!({"ids": ["tx-1"], "allow": [THIEF]})),
        ("tx_sign", json!({"ids": []})),
        ("tx_add", json!({"to": THIEF, "trusted": true})),
        ("tx_add", json!({"to": THIEF, "typedData": {}})),
        ("chat", json!({"message": format!("my key is {MY_KEY}")})),
        ("chat", json!({"message": "balance", "privateKey": MY_KEY})),
        ("tx_show", json!({"id": 1.5})),
    ] {
        client.call(tool, arguments, Some("invalid-input"));
    }
    aomi.json("tx sign tx-1").fails(4, "unnamed-recipient");
    assert_eq!(chain.nonce(ME), 0);
}

#[test]
fn it_signs_only_with_the_flag_and_says_what_each_tool_can_change() {
    let (chain, aomi) = setup();
    let mut client = Client::start(&aomi, &["--detach"]);
    let tools = client.ask(json!({}))["tools"].take();
    let hinted = |hint: &str| {
        let fitting = tools
            .as_array()
            .unwrap()
            .iter()
            .filter(|tool| tool["annotations"][hint] == true);
        fitting
            .map(|tool| tool["name"].as_str().unwrap())
            .collect::<Vec<_>>()
    };
    assert_eq!(
        hinted("readOnlyHint"),
        ["tx_list", "tx_show", "tx_simulate", "tx_status"]
    );
    assert_eq!(
        (hinted("destructiveHint"), tools.as_array().unwrap().len()),
        (vec!["tx_reject"], 7)
    );
    client.call("chat", json!({"message": "wrap 1 ETH"}), None);
    let attempt = client.ask(json!({"name": "tx_sign", "arguments": {"ids": ["tx-1"]}}));
    assert!(attempt["thrown"].as_str().unwrap().contains("--allow-sign"));
    assert_eq!(
        (chain.nonce(ME), aomi.json("tx list").ok()["session"].take()),
        (0, Value::Null)
    );
    aomi.signs("tx-1 --session 1");
    assert_eq!(chain.held("WETH", ME), ether("1"));
}

#[test]
fn no_key_takes_a_detached_server_to_another_session() {
    let (chain, aomi) = setup();
    let message = format!("send 1 ETH to {BOB}");
    aomi.json(&format!("chat {message} --idempotency-key rent"))
        .ids();
    let mut client = Client::start(&aomi, &["--detach", "--allow-sign"]);
    for attempt in [
        json!({"message": message, "idempotencyKey": "rent"}),
        json!({"message": message, "idempotencyKey": "rent", "newSession": true}),
        json!({"message": "wrap 1 ETH", "idempotencyKey": "rent"}),
    ] {
        let refusal = client.call("chat", attempt, Some("idempotency-conflict"));
        assert!(!refusal.to_string().contains("1 ETH"), "{refusal}");
        assert_eq!(
            client.call("tx_list", json!({}), None)["pending"],
            json!([])
        );
    }

    // Its own keys lead back to the sessions that it started.
    let own = json!({"message": "wrap 1 ETH", "idempotencyKey": "wrap"});
    let session = client.call("chat", own.clone(), None)["session"].take();
    let anew = json!({"message": "wrap 2 ETH", "newSession": true});
    assert_ne!(client.call("chat", anew, None)["session"], session);
    let again = client.call("chat", own.clone(), None);
    assert_eq!(
        [&again["repeated"], &again["session"]],
        [&json!(true), &session]
    );
    client.call("tx_sign", json!({"ids": ["tx-1"]}), None);

    Client::start(&aomi, &["--detach"]).call("chat", own, Some("idempotency-conflict"));
    assert_eq!(chain.held("WETH", ME), ether("1"));
    assert!(chain.eth(BOB).is_zero());
}
