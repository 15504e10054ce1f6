//! What makes `aomi serve` safe to expose: origins, keys, secrets and caps.

use serde_json::{Value, json};

use crate::support::*;

const KEYS: [&str; 2] = ["alices-key-0123456789", "mallorys-key-0123456789"];

#[test]
fn it_refuses_web_pages_floods_and_a_public_address_without_keys() {
    let home = Server::home(NOWHERE);
    home.json("serve --listen 0.0.0.0:0")
        .fails(2, "needs API keys");
    home.json("serve --listen nowhere")
        .fails(2, "not a host and a port");
    home.json("serve --listen 127.0.0.1:0 --database-url postgres://me:hunter22@127.0.0.1:9/x?sslmode=bad")
        .fails(1, "cannot use the database");
    let server = Server::start(&home, &[]);
    let caller = server.caller();
    for (name, value) in [
        ("Origin", "https://evil.example"),
        ("Origin", "null"),
        ("Host", "evil.example:80"),
        ("Host", "localhost.evil.example"),
        ("Sec-Fetch-Site", "cross-site"),
    ] {
        assert_eq!(
            caller.with(name, value).post_chat("help"),
            403,
            "{name}: {value}"
        );
    }
    assert_eq!(
        caller.with("Host", "localhost:1").get("/api/state")["messages"],
        json!([])
    );
    assert_eq!(
        caller
            .ask("POST /api/simulate", &[], json!("x".repeat(1 << 20)))
            .0,
        413
    );
    assert_eq!(
        caller
            .ask(
                "POST /api/simulate",
                &[],
                json!({"transactions": vec![json!({}); 501]})
            )
            .0,
        413
    );
    let limited = Server::start(&home, &["--max-rate", "1"]);
    wait_until("it limits the rate", || {
        caller.at(&limited).status("GET /api/state") == 429
    });
    wait_until("it serves again", || {
        caller.at(&limited).status("GET /api/state") == 200
    });
}

#[test]
fn one_keys_sessions_and_secrets_are_invisible_to_another() {
    let (chain, aomi) = setup();
    let model = Model::start();
    let home = model
        .behind(&Server::home(&chain.url), "openai")
        .with("AOMI_SERVER_KEYS", &KEYS.join(", "));
    let server = Server::start(&home, &[]);
    let anonymous = server.caller();
    let none = || Value::Null;
    let [alice, mallory] = KEYS.map(|key| anonymous.with("X-API-Key", key));
    assert_eq!(
        [
            anonymous.post_chat("hi"),
            anonymous.with("X-API-Key", "guess").post_chat("hi")
        ],
        [401; 2]
    );
    model.will([Say::Calls(vec![crate::models::pay("7", BOB)])]);
    alice.chat("a very private message");
    let paid = json!({"type": "wallet:tx_complete", "payload": {"txHash": format!("0x{:064}", 1), "status": "success", "pending_tx_ids": [1]}});
    // As the protocol has it, these come with no key.
    anonymous.ok(
        "POST /api/system",
        &[("message", &paid.to_string())],
        none(),
    );
    let client = alice.session.to_string();
    let session = format!("/api/sessions/{}", alice.session);
    anonymous.ok(
        "POST /api/secrets",
        &[],
        json!({"client_id": client, "secrets": {"TOKEN": "alices-own-secret"}}),
    );
    anonymous.ok(
        "POST /api/control/provider-keys",
        &[],
        json!({"provider": "anthropic", "api_key": "alices-provider-key", "label": "work"}),
    );

    for route in [
        "GET /api/state",
        "GET /api/events",
        "GET /api/updates",
        "POST /api/interrupt",
        "GET /api/control/provider-keys",
        &format!("GET {session}"),
        &format!("DELETE {session}"),
    ] {
        assert_eq!(mallory.status(route), 404, "{route}");
    }
    assert_eq!(mallory.post_chat("what did she say?"), 404);
    let address = ME.to_string();
    assert_eq!(
        mallory.ok("GET /api/sessions", &[("public_key", &address)], none()),
        json!([])
    );
    assert_eq!(
        anonymous
            .ask("GET /api/sessions", &[("public_key", &address)], none())
            .0,
        401
    );
    assert_eq!(
        mallory.ok("DELETE /api/secrets", &[("client_id", &client)], none())["cleared"],
        false
    );
    server
        .caller()
        .with("X-API-Key", KEYS[1])
        .chat("what did this address do?");
    assert!(!model.last().contains("Send 7 USDC"));
    server
        .caller()
        .with("X-API-Key", KEYS[0])
        .chat("what did this address do?");
    assert!(model.last().contains("Send 7 USDC"));

    let stored = Server::stored(&home);
    let log = server.log();
    assert!(stored.contains("a very private message") && log.contains("POST /api/chat"));
    for secret in [
        "alices-own-secret",
        "alices-provider-key",
        KEYS[0],
        Model::KEY,
    ] {
        assert!(
            !stored.contains(secret) && !log.contains(secret),
            "{secret}"
        );
    }
    assert!(!log.contains("private") && !log.contains(&client));
    assert_eq!(
        alice.get("/api/control/provider-keys")["provider_keys"],
        json!([{"provider": "anthropic", "key_prefix": "", "label": "work", "is_active": true}])
    );
    assert_eq!(
        alice.ok(
            "DELETE /api/secrets/TOKEN",
            &[("client_id", &client)],
            none()
        )["deleted"],
        true
    );

    // The operator's key pays only for the model on offer. Our client brings its own, also before its first chat.
    let aomi = aomi
        .with("AOMI_BACKEND_URL", &server.url)
        .with("AOMI_API_KEY", KEYS[0]);
    aomi.json("secret add NOTE=hush-hush-hush").ok();
    aomi.json("chat hi --model openai:dear")
        .fails(1, "needs your openai key");
    aomi.json("chat hush-hush-hush")
        .fails(5, "one of your secrets");
    assert_eq!(
        aomi.json("chat hi --model openai:dear --provider-key openai:sk-her-own")
            .reply(),
        "Done."
    );
    assert!(model.last().contains("Bearer sk-her-own") && !model.last().contains("hush-hush"));
    assert_eq!(
        alice
            .at(&Server::start(&home.with("AOMI_SERVER_KEYS", ""), &[]))
            .status("GET /api/state"),
        404
    );
}
