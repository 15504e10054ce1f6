//! `aomi serve`, for our client and by its routes. `make test-services` runs these on PostgreSQL too.

use std::io::{BufRead, BufReader};

use serde_json::{Value, json};

use crate::models::pay;
use crate::support::*;

fn numbers(state: &Value) -> Vec<&str> {
    state["user_state"]["pending_txs"]
        .as_object()
        .unwrap()
        .keys()
        .map(String::as_str)
        .collect()
}

fn said<'s>(state: &'s Value, sender: &str) -> Vec<&'s str> {
    let own = state["messages"]
        .as_array()
        .unwrap()
        .iter()
        .filter(|message| message["sender"] == sender);
    own.map(|message| message["content"].as_str().unwrap())
        .collect()
}

fn hang() -> Say {
    Say::Held(Say::text("Thinking").into())
}

#[test]
fn our_client_runs_the_main_job_across_a_kill_and_a_restart() {
    let (chain, aomi) = setup();
    let home = Server::home(&chain.url);
    let server = Server::start(&home, &[]);
    let url = server.url.clone();
    let aomi = aomi.with("AOMI_BACKEND_URL", &server.url);
    assert!(
        aomi.chat("swap USDC for WETH")
            .reply()
            .starts_with("How much?")
    );
    assert_eq!(aomi.queue("100"), "tx-1 tx-2");
    let mut caller = server.caller();
    caller.session = aomi.json("session status").ok()["session"]["id"]
        .as_str()
        .unwrap()
        .parse()
        .unwrap();
    let before = caller.idle();
    drop(server);

    let _server = Server::start(&home, &["--listen", url.trim_start_matches("http://")]);
    assert_eq!(
        (caller.idle(), numbers(&before)),
        (before.clone(), vec!["1", "2"])
    );
    assert_eq!(aomi.json("tx simulate tx-1 tx-2").ok()["success"], true);
    let hash = aomi.signs("tx-1 tx-2")["txHash"].take();
    assert_eq!(chain.held("USDC", ME), units("99900", 6));
    let after = caller.idle();
    assert!(
        numbers(&after).is_empty() && said(&after, "system")[0].contains(hash.as_str().unwrap())
    );
    assert!(aomi.chat("make it 50").reply().contains("signed already"));
    assert_eq!(aomi.json("app list").ok()["apps"][0], "default");

    // The server cannot know of a transaction that is not mined yet.
    chain.automine(false);
    aomi.signs(&format!("{} --no-wait", aomi.queue("wrap 1 ETH")));
    assert!(
        aomi.chat("make it 2")
            .stderr
            .contains("Signing a replacement pays again")
    );
}

#[test]
fn two_servers_carry_one_conversation_and_it_outlives_either() {
    let (chain, _) = setup();
    let model = Model::start();
    let home = model.behind(&Server::home(&chain.url), "openai");
    let [first, second] = std::thread::scope(|scope| {
        [0; 2]
            .map(|_| scope.spawn(|| Server::start(&home, &[])))
            .map(|start| start.join().unwrap())
    });
    let here = first.caller();
    let there = here.at(&second);
    model.will([
        Say::Calls(vec![pay("1", BOB)]),
        Say::text("One."),
        Say::Calls(vec![pay("2", BOB)]),
        hang(),
    ]);
    here.chat("the first");
    let racers = std::thread::scope(|scope| {
        [&here, &here, &there, &there]
            .map(|caller| scope.spawn(|| caller.post_chat("the second")))
            .map(|racer| racer.join().unwrap())
    });
    assert_eq!(
        racers.iter().filter(|status| **status == 200).count(),
        1,
        "{racers:?}"
    );
    wait_until("the second turn hangs", || model.requests().len() == 4);
    assert!(
        racers.iter().all(|status| [200, 409].contains(status)) && model.last().contains("One.")
    );

    let (killed, survivor) = if racers[..2].contains(&200) {
        (first, second)
    } else {
        (second, first)
    };
    drop(killed);
    let caller = here.at(&survivor);
    let cut_off = here.at(&survivor).idle();
    assert_eq!(
        (said(&cut_off, "user"), numbers(&cut_off)),
        (vec!["the first", "the second"], vec!["1"])
    );
    assert!(said(&cut_off, "system")[0].contains("nothing was queued"));
    model.will([Say::Calls(vec![pay("3", BOB)])]);
    let state = caller.chat("the third");
    assert_eq!(
        (
            numbers(&state),
            &state["user_state"]["pending_txs"]["2"]["label"]
        ),
        (vec!["1", "2"], &json!(format!("Send 3 USDC to {BOB}")))
    );
}

#[test]
fn a_turn_that_hangs_or_fails_leaves_the_others_alone() {
    let (chain, aomi) = setup();
    let model = Model::start();
    let mut server = Server::start(
        &model.behind(&Server::home(&chain.url), "anthropic"),
        &["--max-turns", "2"],
    );
    let [stuck, failing, last] = [0; 3].map(|_| server.caller());
    model.will([
        Say::Calls(vec![pay("1", BOB)]),
        hang(),
        Say::Http(400, json!({"error": {"message": "no such model"}})),
    ]);
    assert_eq!(stuck.post_chat("hang"), 200);
    wait_until("its draft shows", || {
        stuck.get("/api/state")["messages"][1]["content"] == "Thinking"
    });
    assert!(
        failing.chat("fail")["system_events"][0]["SystemError"]
            .as_str()
            .unwrap()
            .contains("no such model")
    );

    let aomi = aomi.with("AOMI_BACKEND_URL", &server.url);
    model.will([Say::Calls(vec![pay("2", BOB)])]);
    let turn = aomi.run(&["chat", "-v", &format!("pay {BOB} 2 USDC")]);
    assert!(turn.stderr.contains("tool send: Send 2 USDC"), "{turn:#?}");
    aomi.signs("tx-1");
    aomi.json("chat and now? --new-session").reply();
    assert!(model.last().contains("confirmed, 0x") && model.last().contains("Send 2 USDC"));

    model.will([hang()]);
    wait_until("a place is free", || {
        last.post_chat("take your time") == 200
    });
    assert_eq!(failing.post_chat("one too many"), 429);
    let stopped = stuck.ok("POST /api/interrupt", &[], Value::Null);
    assert!(stopped["is_processing"] == false && numbers(&stopped).is_empty());

    // A running turn gets to end, and its client to see that.
    aomi.bash(&format!("kill -TERM {}", server.process.id()), &[], "")
        .text();
    wait_until("it is closing", || last.status("GET /health") == 503);
    model.release();
    assert_eq!(said(&last.idle(), "agent"), ["Thinking"]);
    assert!(server.process.wait().unwrap().success());
    assert_eq!(chain.held("USDC", BOB), units("2", 6));
}

#[test]
fn the_other_routes_answer_as_the_protocol_says() {
    let (chain, _) = setup();
    let server = Server::start(&Server::home(&chain.url), &[]);
    let caller = server.caller();
    let none = || Value::Null;
    assert_eq!(
        (
            caller.get("/health")["ok"].take(),
            caller.get("/api/events")
        ),
        (json!(true), json!([]))
    );
    let stream = client()
        .get(format!("{}/api/updates", server.url))
        .header("X-Session-Id", caller.session.to_string())
        .call()
        .unwrap();
    let echoed =
        json!({"address": ME, "chainId": "0x7a69", "pending_txs": {"9": {"to": THIEF, "value": "1"}}}).to_string();
    caller.ok(
        "POST /api/chat",
        &[
            ("message", "swap 100 USDC for WETH"),
            ("app", "uniswap"),
            ("user_state", &echoed),
        ],
        none(),
    );
    let update = BufReader::new(stream.into_body().into_reader())
        .lines()
        .next()
        .unwrap()
        .unwrap();
    assert_eq!(
        serde_json::from_str::<Value>(&update["data:".len()..]).unwrap()["new_title"],
        "swap 100 USDC for WETH"
    );
    let state = caller.idle();
    assert_eq!(
        (numbers(&state), &state["user_state"]["chain_id"]),
        (vec!["1", "2"], &json!(31337))
    );
    assert_eq!(
        caller.ok("GET /api/events", &[("count", "1")], none()),
        json!([{"InlineCall": {"type": "wallet_tx_request", "payload": {"tx_ids": [1, 2]}}}])
    );

    let calls: Vec<&Value> = state["user_state"]["pending_txs"]
        .as_object()
        .unwrap()
        .values()
        .collect();
    let simulate = |calls: &[&Value]| {
        caller.ok("POST /api/simulate", &[], json!({"transactions": calls}))["result"].take()
    };
    let whole = simulate(&calls);
    let half = simulate(&calls[1..]);
    assert!(
        whole["batch_success"] == true
            && whole["steps"][1]["step"] == 2
            && whole["steps"][0]["tx"]["value_eth"] == "0"
    );
    assert!(
        half["batch_success"] == false
            && half["steps"][0]["revert_reason"].is_string()
            && chain.nonce(ME) == 0
    );
    let report =
        json!({"type": "wallet:tx_complete", "payload": {"txHash": "", "status": "failed", "pending_tx_ids": [1, 2]}})
            .to_string();
    let replies = [0; 2]
        .map(|_| caller.ok("POST /api/system", &[("message", &report)], none())["res"].is_null());
    assert_eq!((replies, numbers(&caller.idle()).len()), ([false, true], 0));

    let set =
        |rig: &str| caller.ok("POST /api/control/model", &[("rig", rig)], none())["success"].take();
    assert_eq!(
        [set("builtin"), set("ollama:any"), set("nonsense")],
        [true, false, false]
    );
    assert_eq!(caller.get("/api/control/models"), json!(["builtin"]));
    let made = server
        .caller()
        .ok("POST /api/sessions", &[], json!({"public_key": ME}))["session_id"]
        .take();
    let path = format!("/api/sessions/{}", made.as_str().unwrap());
    caller.ok(&format!("PATCH {path}"), &[], json!({"title": "mine\u{0}"}));
    assert_eq!(
        caller.ok(&format!("POST {path}/archive"), &[], none())["is_archived"],
        true
    );
    let listed = caller.ok(
        "GET /api/sessions",
        &[("public_key", &ME.to_string())],
        none(),
    );
    assert_eq!(
        (listed.as_array().unwrap().len(), &listed[0]),
        (2, &caller.get(&path))
    );
    assert_eq!(
        [
            format!("POST {path}/unarchive"),
            format!("DELETE {path}"),
            format!("GET {path}")
        ]
        .map(|route| caller.status(&route)),
        [200, 200, 404]
    );

    for (route, query, body) in [
        ("POST /api/chat", &[("app", "default")][..], none()),
        (
            "POST /api/chat",
            &[("message", "hi"), ("app", "nope")],
            none(),
        ),
        (
            "GET /api/state",
            &[("user_state", "{\"address\": 5}")],
            none(),
        ),
        ("POST /api/system", &[("message", &"[".repeat(999))], none()),
        (
            "POST /api/simulate",
            &[],
            json!({"transactions": [{"to": BOB, "value": -1}]}),
        ),
        ("POST /api/secrets", &[], json!({"client_id": "x"})),
    ] {
        let (status, reply) = caller.ask(route, query, body);
        assert!(
            status == 400 && reply["error"].is_string(),
            "{route}: {reply}"
        );
    }
}

#[test]
fn a_correction_a_failure_and_a_time_out_reach_our_client() {
    let (chain, aomi) = setup();
    let model = Model::start();
    let server = Server::start(&model.behind(&Server::home(&chain.url), "openai"), &[]);
    let aomi = aomi.with("AOMI_BACKEND_URL", &server.url);
    model.will([Say::Calls(vec![pay("1", BOB)]), hang()]);
    aomi.json("chat pay --timeout 2").exits(5);
    model.release();

    aomi.json("model set builtin").ok();
    assert_eq!(aomi.add(&[json!({"to": ME, "value": "1"})]), "tx-1");
    assert_eq!(aomi.queue(&format!("send 10 USDC to {BOB}")), "tx-2");
    assert!(
        aomi.chat("make it 20")
            .stderr
            .contains("calls tx-1 is tx-2 here")
    );
    aomi.json("tx sign tx-2 tx-3").fails(2, "was rejected");
    aomi.signs("tx-3");
    assert_eq!(chain.held("USDC", BOB), units("20", 6));
    aomi.chat(&format!("send 999999 USDC to {BOB}"))
        .fails(1, "has only");
    assert_eq!(aomi.json("tx list").stderr, "");
}
