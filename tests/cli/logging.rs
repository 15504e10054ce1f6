//! The diagnostic log.

use serde_json::{Value, json};

use crate::support::*;

const PASSWORD: &str = "password-of-the-url";
const PATH_KEY: &str = "key-in-the-path";
const QUERY_KEY: &str = "key-in-the-query";
const PASSPHRASE: &str = "passphrase-of-the-keystore";
const API_KEY: &str = "key-of-the-backend";

/// The same server, with a secret in each part of the URL that can hold one.
fn with_secrets(url: &str) -> String {
    let host = url.trim_start_matches("http://");
    format!("http://alice:{PASSWORD}@{host}/v2/{PATH_KEY}?apikey={QUERY_KEY}")
}

fn most_verbose(aomi: &Aomi) -> Aomi {
    aomi.with("AOMI_LOG", "trace")
        .with("AOMI_PASSPHRASE", PASSPHRASE)
        .with("AOMI_API_KEY", API_KEY)
}

#[track_caller]
fn assert_no_secret(log: &str) {
    let secrets = [PASSWORD, PATH_KEY, QUERY_KEY, PASSPHRASE, API_KEY];
    for secret in secrets.into_iter().chain([&MY_KEY[2..], &POOR_KEY[2..]]) {
        assert!(!log.contains(secret), "{secret} is in:\n{log}");
    }
}

/// The lines for the HTTP requests to one kind of server.
fn calls<'a>(log: &'a str, service: &str) -> Vec<&'a str> {
    let mark = format!("http: call service={service} ");
    log.lines().filter(|line| line.contains(&mark)).collect()
}

#[track_caller]
fn assert_timed(log: &str, service: &str, method: &str) {
    let is_timed = |line: &&str| line.contains(method) && line.contains(" ms=");
    let found = calls(log, service).iter().any(is_timed);
    assert!(found, "no {method} of the {service} in:\n{log}");
}

#[test]
fn a_payment_shows_each_method_and_no_secret() {
    let chain = Devnet::start(&[]);
    let node = Proxy::watch(&chain.url);
    let aomi = most_verbose(&Aomi::on(&with_secrets(&node.url)));
    let message = format!("send 5 USDC to {BOB}");
    let chat = aomi.chat(&message);
    let sign = aomi.json(&format!("tx sign {}", chat.ids()));
    sign.ok();
    assert_eq!(chain.held("USDC", BOB), units("5", 6));

    let log = chat.stderr + &sign.stderr;
    assert_no_secret(&log);
    assert!(!log.contains(&message), "{log}");
    assert_timed(&log, "node", "eth_sendRawTransaction");
    assert_timed(&log, "node", "eth_getStorageAt*");
    for request in node.seen() {
        assert_timed(&log, "node", request["method"].as_str().unwrap());
        if request["method"] == "eth_sendRawTransaction" {
            let signed = request["params"][0].as_str().unwrap();
            assert!(!log.contains(&signed[signed.len() - 32..]), "{log}");
        }
    }
    for line in calls(&log, "node") {
        assert!(!line.contains("0x"), "a parameter is in: {line}");
    }
}

#[test]
fn a_failing_endpoint_cannot_put_its_url_or_control_codes_into_the_log() {
    let echo = Listener::start(|request| {
        let words = format!("\u{1b}[2J no access to {} with {PASSWORD}", request.target);
        let reply = json!({"id": 0, "error": {"code": -32000, "message": words}});
        request.respond(403, &reply.to_string());
    });
    let aomi = most_verbose(&Aomi::on(&with_secrets(&echo.url)));
    let ran = aomi.json("chat balance --timeout 1");
    ran.fails(5, "no access");
    assert_no_secret(&ran.stderr);
    assert_no_secret(&ran.stdout);
    assert_timed(&ran.stderr, "node", "eth_chainId");
    assert!(ran.stderr.contains("status=403"), "{ran:#?}");
    assert!(!ran.stderr.contains('\u{1b}'), "{ran:#?}");
}

#[test]
fn a_bundler_and_a_paymaster_are_logged() {
    let (_chain, bundler, aomi) = setup_bundled(&[]);
    let paymaster = Proxy::watch(&bundler.paymaster);
    let aomi = most_verbose(&aomi).with("AOMI_PAYMASTER_URL", &with_secrets(&paymaster.url));
    let id = aomi.queue(&format!("send 5 USDC to {BOB}"));
    let sign = aomi.json(&format!("tx sign {id}"));
    sign.ok();
    assert_timed(&sign.stderr, "paymaster", "pm_getPaymasterData");
    assert_timed(&sign.stderr, "bundler", "eth_sendUserOperation");
    assert_no_secret(&sign.stderr);
}

#[test]
fn a_web_api_is_logged_without_its_key_or_its_query() {
    let (_web, aomi) = markets();
    let aomi = most_verbose(&aomi).with("NEYNAR_API_KEY", NEYNAR_KEY);
    let ran = aomi.flagged("--app neynar").chat("who is fid 3");
    assert!(ran.reply().contains("@dwr"));
    assert_timed(&ran.stderr, "neynar", "GET");
    assert!(!ran.stderr.contains(NEYNAR_KEY), "{ran:#?}");
    assert!(!ran.stderr.contains("farcaster"), "{ran:#?}");
}

#[test]
fn a_backend_is_logged_without_the_message() {
    let backend = Backend::start();
    let aomi = most_verbose(&Aomi::offline()).with("AOMI_BACKEND_URL", &backend.url);
    let ran = aomi.json("chat something-private --chain 1");
    ran.ok();
    assert_timed(&ran.stderr, "backend", "POST /api/chat");
    assert!(!ran.stderr.contains("something-private"), "{ran:#?}");
    assert_no_secret(&ran.stderr);
}

#[test]
fn the_level_decides_what_is_shown_and_stdout_never_changes() {
    let run = |level: &str| Aomi::offline().with("AOMI_LOG", level).chat("balance");
    let quiet = run("");
    quiet.fails(5, "cannot use the node");
    assert!(quiet.stderr.starts_with("error: "), "{quiet:#?}");
    for (level, has_warning, has_calls) in [
        ("off", false, false),
        ("error", false, false),
        ("warn", true, false),
        ("info", true, false),
        ("DEBUG", true, true),
        ("trace", true, true),
    ] {
        let ran = run(level);
        let log = ran.stderr.strip_suffix(&quiet.stderr).unwrap();
        assert_eq!(ran.stdout, quiet.stdout, "{level}");
        assert_eq!(log.is_empty(), !has_warning, "{level}: {log}");
        assert_eq!(log.contains("giving up"), has_warning, "{level}: {log}");
        assert_eq!(log.contains("no-connection"), has_calls, "{level}: {log}");
    }
}

#[test]
fn a_value_that_is_no_level_is_refused() {
    let aomi = Aomi::offline().with("AOMI_LOG", "hyper=trace");
    let ran = aomi.json("session list");
    let error = ran.fails(2, "AOMI_LOG: \"hyper=trace\" is not a log level");
    assert!(error["error"]["hint"].as_str().unwrap().contains("debug"));
}

#[test]
fn a_closed_stderr_does_not_stop_a_payment() {
    let (chain, aomi) = setup();
    let id = aomi.queue(&format!("send 1 ETH to {BOB}"));
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    let mut command = most_verbose(&aomi).command(&["tx", "sign", &id, "--json"]);
    let output = command.stderr(writer).output().unwrap();
    assert!(output.status.success(), "{output:?}");
    assert_eq!(chain.eth(BOB), ether("1"));
}

#[test]
fn mcp_keeps_stdout_for_its_protocol_and_its_library_out_of_the_log() {
    let initialize = json!({
        "jsonrpc": "2.0",
        "id": 1,
        "method": "initialize",
        "params": {
            "protocolVersion": "2025-06-18",
            "capabilities": {},
            "clientInfo": {"name": "a-private-client", "version": "1"},
        },
    });
    let initialized = json!({"jsonrpc": "2.0", "method": "notifications/initialized"});
    let input = format!("{initialize}\n{initialized}\n");
    let ran = most_verbose(&Aomi::offline()).fed(&["mcp"], input.as_bytes());
    let reply: Value = serde_json::from_str(&ran.stdout).unwrap();
    assert_eq!(reply["id"], 1);
    assert!(!ran.stderr.contains("a-private-client"), "{ran:#?}");
}

/// The server's log, once one turn that reads the chain has ended.
fn log_of_a_turn(home: &Aomi) -> Vec<Value> {
    let server = Server::start(home, &[]);
    let caller = server.caller();
    assert_eq!(caller.status("GET /nowhere"), 404);
    caller.chat("what is my balance");
    wait_until("the turn is logged", || server.log().contains("\"turn\""));
    serde_json::from_str(&server.log()).unwrap()
}

#[test]
fn a_server_logs_its_requests_and_turns_by_default() {
    let chain = Devnet::start(&[]);
    let log = log_of_a_turn(&Server::home(&chain.url));
    for line in &log {
        let fields: Vec<&String> = line.as_object().unwrap().keys().collect();
        let expected = match line["event"].as_str().unwrap() {
            "request" => ["time", "event", "route", "status", "ms", "session"],
            "turn" => ["time", "event", "session", "ms", "error", "stored"],
            other => panic!("unexpected event {other}"),
        };
        assert_eq!(fields, expected);
        assert!(line["time"].is_u64() && line["ms"].is_u64(), "{line}");
    }
    assert_eq!(log[0]["route"], Value::Null);
    assert_eq!(log[0]["status"], 404);
}

#[test]
fn a_verbose_server_still_logs_only_json_and_no_secret() {
    let chain = Devnet::start(&[]);
    let node = Proxy::watch(&chain.url);
    let home = Server::home(&with_secrets(&node.url)).with("AOMI_LOG", "trace");
    let log = log_of_a_turn(&home);
    let is_call = |line: &Value| line["service"] == "node" && line["level"] == "debug";
    assert!(log.iter().any(is_call), "{log:#?}");
    let text = json!(log).to_string();
    assert_no_secret(&text);
    assert!(
        !text.contains("my balance") && !text.contains("SELECT"),
        "{text}"
    );
}
