//! `--idempotency-key`.

use serde_json::json;

use crate::support::*;

#[test]
fn a_key_gives_the_same_requests_and_their_fate() {
    let (chain, aomi) = setup();
    let line = format!("chat send 1 ETH to {BOB} --idempotency-key ../rent --new-session");
    let racers: Vec<_> = (0..6)
        .map(|_| aomi.spawn(&line.split(' ').chain(["--json"]).collect::<Vec<_>>()))
        .collect();
    let results: Vec<_> = racers
        .into_iter()
        .map(|racer| Ran::of(racer).ok())
        .collect();
    assert_eq!(
        results
            .iter()
            .filter(|result| result["repeated"] == false)
            .count(),
        1
    );
    assert!(
        results
            .iter()
            .all(|result| result["queued"] == results[0]["queued"] && result["session"] == 1)
    );

    // Another session has a tx-1 too, and a script that signs the returned id must not meet that one.
    aomi.json(&format!("chat send 5 ETH to {BOB} --new-session"))
        .ids();
    aomi.json(&line.replace("--new-session", "--session 2"))
        .fails(2, "and not in session-2");
    aomi.json(&format!("{line} --detach")).ids();
    assert_eq!(aomi.json("tx list").ok()["session"], 2);
    for _ in 0..2 {
        aomi.signs(&aomi.json(&line).ids());
    }
    assert_eq!(
        (
            aomi.json(&line).ok()["queued"][0]["status"].take(),
            chain.eth(BOB)
        ),
        (json!("confirmed"), ether("1"))
    );

    for other in [
        line.replace("1 ETH", "2 ETH"),
        format!("{line} --chain base"),
        format!("{line} --public-key {OTHER}"),
    ] {
        assert!(
            aomi.json(&other).fails(2, "other content")["error"]["hint"]
                .as_str()
                .unwrap()
                .contains("which is confirmed")
        );
    }
    aomi.json("session delete 1").ok();
    aomi.json(&line).fails(2, "which was deleted");
}

#[test]
fn a_key_is_spent_only_by_queueing() {
    let aomi = Aomi::offline().with("AOMI_CHAIN_ID", "1");
    aomi.json("chat send 1 ETH --idempotency-key k").reply();
    assert!(
        aomi.chat(&BOB.to_string())
            .reply()
            .contains("did not understand")
    );
    aomi.json("chat wrap 1 ETH --idempotency-key k").exits(5);
    let add = |value: &str| {
        aomi.json(&format!(
            "tx add --to {BOB} --value {value} --idempotency-key k"
        ))
    };
    assert_eq!(
        [add("1ether").ids(), add("1000000000gwei").ids()],
        ["tx-1", "tx-1"]
    );
    add("2ether").fails(2, "other content");
    aomi.json("tx reject tx-1").ok();
    assert_eq!(add("1ether").ok()["queued"][0]["status"], "rejected");
    assert_eq!(aomi.json("tx list").ok()["pending"], json!([]));
    aomi.json("chat balance --idempotency-key=")
        .fails(2, "not blank");
    aomi.json("chat balance --detach")
        .fails(2, "starts a session");
}

#[test]
fn a_message_whose_reply_was_lost_does_not_reach_the_backend_twice() {
    let (_chain, aomi) = setup();
    let backend = Backend::start();
    let aomi = aomi.with("AOMI_BACKEND_URL", &backend.url);
    backend.fail("POST /api/chat", Fault::Raw(""));
    aomi.json("chat pay --idempotency-key k --timeout 1")
        .exits(5);
    assert_eq!(
        aomi.json("chat pay --idempotency-key k").exits(1)["error"]["code"],
        "reply-lost"
    );
    assert_eq!(backend.hits("POST /api/chat").len(), 1);
}
