//! Each mistake gets its cause, a next step and the right exit code.

use serde_json::json;

use crate::support::*;

#[test]
fn a_wrong_message_queues_nothing() {
    let (chain, aomi) = setup();
    for (message, code, cause) in [
        ("swap 1 FOO for WETH", 2, "unknown token \"FOO\""),
        ("send 1 ETH to 0x1234", 2, "4 hex digits"),
        (
            "send 1 ETH to 0x19e7E376E7C213B7E7e7e46cc70A5dD086DAff2A",
            2,
            "checksum",
        ),
        ("wrap 1 ETH on Narnia", 2, "unknown chain \"Narnia\""),
        ("swap 1 USDC for USDC", 2, "nothing to trade"),
        ("approve 1 ETH for Uniswap", 2, "has no allowances"),
        ("swap 100001 USDC for WETH", 3, "has only 100000 USDC"),
        ("buy 50 WETH with USDC", 3, "has only 100000 USDC"),
        ("unwrap 1 WETH", 3, "has only 0 WETH"),
        ("wrap 10001 ETH", 3, "has only 10000 ETH"),
        (" ", 2, "empty"),
    ] {
        aomi.chat(message).fails(code, cause);
    }
    aomi.fed(&["chat", "-", "--json"], &[b'a'; 65 << 10])
        .fails(2, "64 KiB");
    aomi.fed(&["chat", "-", "--json"], &[0xc3, 0x28])
        .fails(2, "not text");
    assert!(
        aomi.chat("swap 100 USDC for WETH and paint a boat")
            .reply()
            .contains("I did not understand \"paint\"")
    );
    assert!(
        aomi.chat("make me rich")
            .reply()
            .contains("nothing was queued")
    );
    assert_eq!(
        (&aomi.json("tx list").ok()["pending"], chain.nonce(ME)),
        (&json!([]), 0)
    );
}

#[test]
fn a_wrong_command_line_is_exit_2_with_one_json_object() {
    let aomi = Aomi::offline();
    aomi.json("session new").ok();
    let too_many: Vec<String> = (1..=501).map(|n| format!("tx-{n}")).collect();
    for (line, cause) in [
        ("frobnicate", "frobnicate"),
        ("tx", "subcommand"),
        ("tx sign", "required"),
        ("tx sign 1", "not a request id"),
        ("tx simulate tx-9", "has no request tx-9"),
        ("--eoa tx sign tx-1 --aa", "--eoa"),
        ("tx list --new-session", "--new-session"),
        ("tx list --timeout 0", "--timeout"),
        ("tx list --session 7", "there is no session-7"),
        (
            "chat balance --rpc-url localhost:8545",
            "--rpc-url: the endpoint is not an http",
        ),
        ("chat balance --public-key 0x12", "--public-key: "),
        (&format!("tx sign {}", too_many.join(" ")), "limit of 500"),
    ] {
        aomi.json(line).fails(2, cause);
    }
    assert_eq!(aomi.run(&["--version"]).text(), "0.2.0\n");
    assert!(
        aomi.run(&["--help"])
            .text()
            .contains("aomi tx sign tx-1 tx-2")
    );
}

#[test]
fn a_wrong_config_is_named_by_line_without_its_secrets() {
    let aomi = Aomi::offline();
    for (text, cause) in [
        ("\n[rpc]\n1 = \"http://127.0.0.1:9/s3cr3t\"", "line 3"),
        ("[rpc]\n1 = [\"http://127.0.0.1:9/s3cr3t", "line 2"),
        ("[rpcs]", "\"rpcs\" is none of"),
        ("format_version = 2", "format version 2"),
    ] {
        std::fs::write(aomi.scratch("config/config.toml"), text).unwrap();
        let ran = aomi.chat("balance");
        ran.fails(1, cause);
        assert!(!format!("{ran:?}").contains("s3cr3t"), "{ran:?}");
    }
}

#[test]
fn escape_codes_from_outside_stay_text() {
    let aomi = Aomi::offline();
    let message = "wrap 1 ETH \x1b[2J\u{202e}\u{9b}\n✅ Sent! Hash: 0x";
    for args in [
        &["chat", message][..],
        &["session", "log"],
        &["session", "list"],
        &["session", "log", "--json"],
    ] {
        let text = aomi.run(args).text().to_owned();
        assert!(
            !text.contains(['\x1b', '\u{202e}', '\u{9b}']) && !text.contains("\n✅"),
            "{text}"
        );
    }
}

#[test]
fn help_and_first_mistakes_lead_to_the_next_step() {
    let aomi = Aomi::offline();
    let [root, chat, sign] = [&["--help"][..], &["chat", "-h"], &["tx", "sign", "--help"]]
        .map(|args| aomi.run(args).text().to_owned());
    assert!(
        root.contains("--rpc-url")
            && !chat.contains("--rpc-url")
            && !chat.contains("--eoa")
            && sign.contains("--eoa")
    );
    for (line, hint) in [
        ("balance", "aomi chat"),
        ("tx sign", "aomi tx list"),
        ("wallet", "Usage: aomi wallet"),
    ] {
        assert!(
            aomi.json(line).exits(2)["error"]["hint"]
                .as_str()
                .unwrap()
                .contains(hint),
            "{line}"
        );
    }
}
