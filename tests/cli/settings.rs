//! Apps, models, chains, the config, secrets and the prompt.

use serde_json::json;

use crate::support::*;

fn remote() -> (Backend, Aomi) {
    let backend = Backend::start();
    let aomi = Aomi::offline()
        .with("AOMI_BACKEND_URL", &backend.url)
        .with("AOMI_CHAIN_ID", "1");
    (backend, aomi)
}

#[track_caller]
fn assert_nowhere(secret: &str, aomi: &Aomi, runs: &[Ran]) {
    assert!(
        !format!("{:?}{runs:?}", aomi.files()).contains(secret),
        "{runs:#?}"
    );
}

#[test]
fn set_changes_the_session_and_the_default_and_a_flags_model_lasts_one_turn() {
    let (backend, aomi) = remote();
    assert_eq!(
        aomi.json("app list").ok()["apps"],
        json!(["default", "khalani"])
    );
    assert_eq!(
        aomi.json("model list").ok()["models"],
        json!(["small", "large"])
    );
    aomi.json("model set huge").fails(2, "refused the model");
    for line in [
        "model set small",
        "app set khalani",
        "chat a",
        "chat b --model large",
        "chat c",
        "chat d --new-session",
    ] {
        aomi.json(line).ok();
    }
    let told: Vec<String> = backend
        .hits("POST /api/control/model")
        .iter()
        .map(|hit| hit.query["rig"].clone())
        .collect();
    assert_eq!(told, ["huge", "small", "large", "small", "small"]);
    assert!(
        backend
            .hits("POST /api/chat")
            .iter()
            .all(|hit| hit.query["app"] == "khalani")
    );

    let unfixed = aomi.with("AOMI_CHAIN_ID", "");
    assert_eq!(unfixed.json("chain set base").ok()["chainId"], 8453);
    assert_eq!(
        backend.reports("wallet:state_changed"),
        [json!({"address": ME.to_string(), "chainId": 8453, "isConnected": true})]
    );
    unfixed.json("session new").ok();
    assert_eq!(unfixed.json("chain current").ok()["chainId"], 8453);
    assert_eq!(
        unfixed.json("chain list").ok()["chains"]
            .as_array()
            .unwrap()
            .len(),
        7
    );

    // The built-in agent is not held to a backend's defaults.
    let embedded = aomi.with("AOMI_BACKEND_URL", "embedded");
    embedded.json("chat help --new-session").reply();
    embedded
        .json("chat help --app delta")
        .fails(2, "has no app");
}

#[test]
fn the_config_is_edited_in_place_and_shows_no_key() {
    let (chain, aomi) = setup();
    let backend = Backend::start();
    let aomi = aomi.with("CHAIN_RPC_URL", "");
    aomi.configure("# mine\ndefault_chain = \"31337\"", &[]);
    let runs = [
        aomi.json(&format!(
            "config set-rpc 31337 {NOWHERE}/v2/rpc-secret {}",
            chain.url
        )),
        aomi.json("config current"),
    ];
    assert_eq!(
        runs[1].ok()["rpc"]["31337"],
        json!([format!("{NOWHERE}/…"), chain.url])
    );
    assert_nowhere("rpc-secret", &aomi, &runs);
    aomi.carry_out(&format!("send 1 ETH to {BOB}"));

    assert!(
        aomi.json(&format!("config set-backend {}/", backend.url))
            .stderr
            .contains("stays with its own backend")
    );
    assert_eq!(aomi.json("chat hi --new-session").reply(), "Hello.");
    aomi.json("config set-backend embedded").ok();
    assert!(
        aomi.json("chat balance --new-session")
            .reply()
            .contains("ETH")
    );
    aomi.json("config set-backend ftp://host")
        .fails(2, "not an http");
    assert!(
        std::fs::read_to_string(aomi.scratch("config/config.toml"))
            .unwrap()
            .contains("# mine")
    );
}

#[test]
fn secrets_leave_for_a_backend_after_a_notice_and_are_kept_nowhere() {
    let (backend, aomi) = remote();
    backend.will_list("Your secret is hunter22.", json!({}));
    let runs = [
        aomi.json("secret add A=hunter22=x B=other"),
        aomi.fed(&["secret", "add", "C", "--json"], b"hunter22\n"),
        aomi.json("secret list"),
        aomi.json("chat hi --provider-key anthropic:hunter22"),
        aomi.json("secret remove B"),
        aomi.json("secret clear"),
        aomi.json("secret add hunter22 A"),
        aomi.json("chat hi --provider-key hunter22"),
    ];
    assert!(
        [0, 3]
            .iter()
            .all(|run| runs[*run].stderr.contains("will now leave this machine"))
    );
    let sent = backend.hits("POST /api/secrets");
    assert_eq!(
        [&sent[0].body["secrets"], &sent[1].body["secrets"]],
        [
            &json!({"A": "hunter22=x", "B": "other"}),
            &json!({"C": "hunter22"})
        ]
    );
    assert_eq!(
        sent[0].body["client_id"],
        backend.hits("POST /api/chat")[0].query["client_id"]
    );
    assert_eq!(
        [&runs[2].ok()["secrets"], &runs[5].ok()["removed"]],
        [&json!(["A", "B", "C"]), &json!(["A", "C"])]
    );
    assert_eq!(
        ["DELETE /api/secrets/B", "DELETE /api/secrets"].map(|route| backend.hits(route).len()),
        [1, 1]
    );
    assert_eq!(
        backend.hits("POST /api/control/provider-keys")[0].body["api_key"],
        "hunter22"
    );
    assert!(backend.script().providers.is_empty() && runs[6..].iter().all(|ran| ran.code == 2));
    assert_nowhere("hunter22", &aomi, &runs);

    backend.script().hits.clear();
    aomi.json(&format!("secret add KEY={MY_KEY}"))
        .fails(2, "private key");
    aomi.chat(&format!("use {MY_KEY}")).fails(2, "private key");
    assert!(backend.script().hits.is_empty());
}

#[test]
fn no_secret_goes_over_plain_http_beyond_loopback() {
    // Had a request been made, it would have reached this proxy and no other host.
    let proxy = Backend::start();
    let aomi = Aomi::offline()
        .with("HTTP_PROXY", &proxy.url)
        .with("AOMI_BACKEND_URL", "http://backend.invalid")
        .with("AOMI_CHAIN_ID", "1");
    for line in [
        "secret add A=hunter22",
        "chat hi --api-key hunter22",
        "chat hi --provider-key openai:hunter22",
    ] {
        aomi.json(line).fails(2, "plain HTTP");
    }
    assert!(proxy.script().hits.is_empty());
}

#[test]
fn with_the_built_in_agent_secrets_stay_in_the_vault_and_clear_spares_wallets() {
    let aomi = Aomi::offline().with("PRIVATE_KEY", "");
    let wallet = aomi.json("wallet new").ok();
    let runs = [
        aomi.json("secret add A=hunter22 B=hunter22"),
        aomi.json("secret list"),
    ];
    assert_eq!(runs[1].ok()["secrets"], json!(["A", "B"]));
    assert_nowhere("hunter22", &aomi, &runs);
    assert_eq!(aomi.json("secret clear").ok()["removed"], json!(["A", "B"]));
    assert_eq!(aomi.json("wallet current").ok(), wallet);
    assert_eq!(
        aomi.files()
            .values()
            .filter(|text| text.contains("ciphertext"))
            .count(),
        1
    );
}

#[test]
fn an_api_key_goes_only_to_the_backend_it_was_given_for() {
    let (first, aomi) = remote();
    let second = Backend::start();
    let elsewhere = format!("chat hi --new-session --backend-url {}", second.url);
    let runs = [
        aomi.json("chat hi --api-key sk-first"),
        aomi.json(&elsewhere),
        aomi.with("AOMI_API_KEY", "sk-first").json(&elsewhere),
    ];
    assert!(
        runs[2].stderr.contains("so it is not sent")
            && !format!("{:?}", second.script().hits).contains("sk-first")
    );
    aomi.json("app list").ok();
    assert_eq!(
        first.hits("GET /api/control/apps")[0].headers["x-api-key"],
        "sk-first"
    );
    assert_nowhere("sk-first", &aomi, &runs);
}

#[test]
fn the_prompt_talks_completes_signs_and_remembers() {
    let (chain, aomi) = setup();
    let aomi = aomi
        .with("TERM", "xterm")
        .with("NO_COLOR", "1")
        .with("AOMI_PASSPHRASE", "open");
    let converse = |exchanges: &[(&str, &str)]| {
        let mut terminal = aomi.attended(&[]);
        for (typed, expected) in exchanges {
            // The editor turns bracketed paste on when it is ready for a line.
            terminal.exp_string("\x1b[?2004h").unwrap();
            terminal.send_line(typed).unwrap();
            terminal.exp_string(expected).unwrap();
        }
        terminal.exp_eof().unwrap();
    };
    converse(&[
        ("/help", "/model RIG"),
        ("wrap 1 ETH", "queued: tx-1"),
        ("/tx sig\t t\t --yes", "Sent! Hash"),
        ("/model show", "builtin"),
        ("/key openai:hunter22", "Added"),
        ("/tx nonsense", "error"),
        ("wrap 2 ETH", "queued: tx-2"),
        ("/key show", "openai"),
        (":exit", ""),
    ]);
    assert_eq!(chain.held("WETH", ME), ether("1"));
    assert_nowhere("hunter22", &aomi, &[]);
    converse(&[
        ("\x1b[A", "queued: tx-3"),
        ("aomi tx show tx-3", "deposit"),
        ("/key clear", "Removed"),
        ("quit", ""),
    ]);
    assert_eq!(
        aomi.json("tx list").ok()["pending"][1]["value"],
        ether("2").to_string()
    );
}

#[test]
fn the_prompt_switches_a_backends_app_model_and_keys() {
    let (backend, aomi) = remote();
    let mut terminal = aomi.with("TERM", "dumb").attended(&[]);
    for line in [
        "/app khalani",
        "/model large",
        "/key openai:hunter22",
        "/key show",
        "hello",
        "/key clear",
        ":exit",
    ] {
        terminal.exp_string("aomi> ").unwrap();
        terminal.send_line(line).unwrap();
    }
    terminal.exp_eof().unwrap();
    assert_eq!(backend.hits("POST /api/chat")[0].query["app"], "khalani");
    assert_eq!(
        backend.hits("POST /api/control/model")[0].query["rig"],
        "large"
    );
    assert_eq!(
        backend
            .hits("DELETE /api/control/provider-keys/openai")
            .len(),
        1
    );
}
