//! Sessions and their files.

use std::collections::BTreeSet;
use std::fs;

use serde_json::{Value, json};

use crate::support::*;

const FIRST: &str = "sessions/session-1.json";

#[test]
fn with_no_session_reading_is_fine_and_writes_nothing() {
    let aomi = Aomi::offline();
    for args in [
        ["tx", "list"],
        ["session", "status"],
        ["session", "log"],
        ["session", "events"],
        ["session", "close"],
    ] {
        assert_eq!(aomi.run(&args).text(), "No active session\n");
    }
    assert_eq!(
        aomi.json("tx list").ok(),
        json!({"ok": true, "session": null, "pending": [], "signed": []})
    );
    aomi.json("tx sign tx-1").fails(2, "No active session");
    assert!(!aomi.file("").exists());
}

#[test]
fn each_session_has_its_own_queue_and_can_be_resumed() {
    let (_chain, aomi) = setup();
    aomi.queue("wrap 1 ETH");
    assert_eq!(
        aomi.run(&[
            "--new-session",
            "--json",
            "--prompt",
            "swap 100 USDC for WETH"
        ])
        .ids(),
        "tx-1 tx-2"
    );
    let listed =
        "  session-1  wrap 1 ETH  (1 pending)\n* session-2  swap 100 USDC for WETH  (2 pending)\n";
    assert_eq!(aomi.run(&["session", "list"]).text(), listed);

    assert_eq!(
        aomi.with("AOMI_SESSION", "session-1").queue("wrap 2 ETH"),
        "tx-2"
    );
    assert!(
        aomi.run(&["chat", "wrap 3 ETH", "--session", "2"])
            .text()
            .ends_with("aomi tx sign tx-3 --session 2\n")
    );
    let first = aomi.json("session status --session 1").ok()["session"].clone();
    assert_eq!(
        (
            &first["pendingCount"],
            fs::read_to_string(aomi.file("active-session.txt")).unwrap()
        ),
        (&json!(2), "2".into())
    );
    aomi.json(&format!("session resume {}", first["id"].as_str().unwrap()))
        .ok();
    assert_eq!(
        aomi.json("tx list").ok()["pending"][1]["value"],
        "2000000000000000000"
    );

    assert_eq!(aomi.json("session close").ok()["closed"], 1);
    assert_eq!(aomi.run(&["tx", "list"]).text(), "No active session\n");
    assert_eq!(aomi.chat("help").ok()["session"], 3);
    aomi.json("session resume 9")
        .fails(2, "there is no session-9");
    aomi.json("session resume ../x")
        .fails(2, "does not name a session");
}

#[test]
fn the_log_and_the_events_tell_what_happened() {
    let (_chain, aomi) = setup();
    aomi.fed(&["chat", "-"], b"wrap 1 ETH\r\n").text();
    aomi.json("tx sign tx-1").ok();
    aomi.json(&format!("tx reject {}", aomi.queue("wrap 2 ETH")))
        .ok();
    let field = |list: &Value, name: &str| {
        json!(
            list.as_array()
                .unwrap()
                .iter()
                .map(|one| &one[name])
                .collect::<Vec<_>>()
        )
    };
    assert_eq!(
        field(&aomi.json("session log").ok()["messages"], "sender"),
        json!(["user", "agent", "user", "agent"])
    );
    let passed = "simulation-passed";
    let kinds = json!([
        "queued",
        passed,
        passed,
        "signed",
        "confirmed",
        "queued",
        passed,
        "rejected"
    ]);
    assert_eq!(
        field(&aomi.json("session events").ok()["events"], "type"),
        kinds
    );
    assert!(
        aomi.run(&["chat", "-v", "balance"])
            .stderr
            .contains(r#"{"balance":"#)
    );
}

#[test]
fn ids_and_session_numbers_are_never_used_twice() {
    let (chain, aomi) = setup();
    aomi.queue("swap 100 USDC for WETH");
    aomi.json("tx reject tx-2 tx-7")
        .fails(2, "has no request tx-7");
    aomi.json("tx reject tx-1 tx-2").ok();
    aomi.json("tx sign tx-2").fails(2, "tx-2 was rejected");
    assert_eq!(aomi.queue("wrap 1 ETH"), "tx-3");

    aomi.json("session delete 1").fails(1, "1 pending");
    aomi.json("session delete session-1 --yes").ok();
    assert_eq!(aomi.json("session new").ok()["session"]["number"], 2);
    assert_eq!(chain.nonce(ME), 0);
}

#[test]
fn a_chain_and_an_address_stay_with_their_session() {
    let chain = Devnet::start(&[]);
    let aomi = Aomi::on("").with("PRIVATE_KEY", "");
    aomi.configure("", &[(31337, &[&chain.url])]);
    aomi.json(&format!("chat balance --chain 31337 --public-key {OTHER}"))
        .reply();
    let request = aomi.chat("wrap 1 ETH").ok()["queued"][0].clone();
    assert_eq!(
        [&request["chainId"], &request["from"]],
        [&json!(31337), &json!(OTHER.to_string())]
    );
    aomi.run(&["chat", "wrap 1 ETH", "--new-session", "--json"])
        .fails(2, "no wallet");
}

#[test]
fn twenty_processes_lose_no_write() {
    let (_chain, aomi) = setup();
    let racers: Vec<_> = (1..=20)
        .map(|n| aomi.spawn(&["chat", &format!("send {n} ETH to {BOB}"), "--json"]))
        .collect();
    let ids: BTreeSet<String> = racers
        .into_iter()
        .map(|racer| Ran::of(racer).ids())
        .collect();
    let pending = aomi.json("tx list").ok()["pending"]
        .as_array()
        .unwrap()
        .clone();
    let values: BTreeSet<String> = pending
        .iter()
        .map(|request| request["value"].to_string())
        .collect();
    assert_eq!((ids.len(), values.len()), (20, 20));
}

#[test]
fn a_damaged_or_newer_file_is_named_and_left_alone() {
    let (chain, aomi) = setup();
    aomi.queue("wrap 1 ETH");
    let whole = fs::read_to_string(aomi.file(FIRST)).unwrap();
    for (text, cause) in [
        (
            whole[..whole.len() / 2].to_owned(),
            "session-1.json is damaged",
        ),
        (String::new(), "session-1.json is damaged"),
        ("[]".into(), "session-1.json is damaged"),
        ("[".repeat(100_000), "session-1.json is damaged"),
        (
            whole.replace("\"1000000000000000000\"", "\"lots\""),
            "tx-1 has no valid \"value\"",
        ),
        (
            whole.replace("\"1000000000000000000\"", "\"\""),
            "tx-1 has no valid \"value\"",
        ),
        (
            whole.replace("\"formatVersion\": 1", "\"formatVersion\": 2"),
            "format version 2",
        ),
    ] {
        fs::write(aomi.file(FIRST), &text).unwrap();
        for command in [
            "tx list",
            "tx sign tx-1",
            "tx reject tx-1",
            "chat balance",
            "session log",
            "session delete 1",
        ] {
            aomi.json(command).fails(
                1,
                if command.contains("delete") {
                    "session-1"
                } else {
                    cause
                },
            );
        }
        assert_eq!(fs::read_to_string(aomi.file(FIRST)).unwrap(), text);
    }
    aomi.run(&["chat", "wrap 1 ETH", "--new-session", "--json"])
        .ids();
    let sessions = aomi.json("session list").ok()["sessions"].clone();
    assert_eq!(
        [&sessions[0]["error"]["code"], &sessions[1]["pendingCount"]],
        [&json!("newer-format"), &json!(1)]
    );
    assert_eq!(chain.nonce(ME), 0);
}

#[test]
fn a_file_saved_by_another_program_reads_alike_and_keeps_its_fields() {
    let (_chain, aomi) = setup();
    aomi.queue("wrap 1 ETH");
    let expected = aomi.json("tx list").ok();
    let extra = "\"mine\": 100000000000000000000000000000000000000000001,";
    let text = fs::read_to_string(aomi.file(FIRST)).unwrap().replacen(
        '{',
        &format!("\u{feff}{{{extra}"),
        1,
    );
    let text = text
        .replace("\"kind\"", &format!("{extra} \"kind\""))
        .replace('\n', "\r\n");
    fs::write(
        aomi.file(FIRST),
        text.encode_utf16()
            .flat_map(u16::to_le_bytes)
            .collect::<Vec<_>>(),
    )
    .unwrap();
    assert_eq!(aomi.json("tx list").ok(), expected);
    aomi.chat("help").reply();
    assert_eq!(
        fs::read_to_string(aomi.file(FIRST))
            .unwrap()
            .matches(extra.trim_end_matches(','))
            .count(),
        2
    );
}

#[cfg(unix)]
#[test]
fn every_file_is_owner_only_and_versioned() {
    use std::os::unix::fs::PermissionsExt;
    let (_chain, aomi) = setup();
    aomi.json(&format!("wallet set {MY_KEY}")).ok();
    aomi.carry_out("wrap 1 ETH");
    let mode = |path: &std::path::Path| fs::metadata(path).unwrap().permissions().mode() & 0o777;
    for (path, text) in aomi.files() {
        assert_eq!(
            [mode(&path), mode(path.parent().unwrap())],
            [0o600, 0o700],
            "{path:?}"
        );
        if path
            .extension()
            .is_some_and(|extension| extension == "json")
            && !path.starts_with(aomi.file("cache"))
        {
            assert!(
                text.contains("\"formatVersion\": 1") || text.contains("\"version\": 3"),
                "{path:?}"
            );
        }
    }
}
