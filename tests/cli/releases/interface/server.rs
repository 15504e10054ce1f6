//! Every route of `aomi serve`.

use std::io::{BufRead, BufReader};

use serde_json::{Value, json};

use super::transcript::Transcript;
use crate::support::*;

const API_KEY: &str = "test-server-key-0123456789abcdef";

#[test]
fn routes_keep_their_statuses_and_fields() {
    let chain = Devnet::start(&[]);
    let home = Aomi::on(&chain.url)
        .with("PRIVATE_KEY", "")
        .with("AOMI_SERVER_KEYS", API_KEY);
    let server = Server::start(&home, &[]);
    let caller = server.caller().with("X-API-Key", API_KEY);
    let id = caller.session.to_string();
    let address = ME.to_string();
    let mut transcript = Transcript::default();

    let updates = client()
        .get(format!("{}/api/updates", server.url))
        .header("X-Session-Id", &id)
        .call()
        .unwrap();
    let query = [
        ("message", "swap 100 USDC for WETH"),
        ("public_key", &address),
        ("client_id", &id),
    ];
    let (status, reply) = caller.ask("POST /api/chat", &query, Value::Null);
    // The rest depends on how far the turn has come.
    let early = json!({"is_processing": reply["is_processing"], "first": reply["messages"][0]});
    transcript.add("serve POST /api/chat", status.into(), &early);
    let update = BufReader::new(updates.into_body().into_reader())
        .lines()
        .next()
        .unwrap()
        .unwrap();
    let update = serde_json::from_str(update.strip_prefix("data:").unwrap()).unwrap();
    transcript.add("serve GET /api/updates", 200, &update);
    caller.idle();
    caller.chat("make it 50");

    let mut ask = |name: &str, query: &[(&str, &str)], body: Value| {
        let route = name.split(": ").next().unwrap().replace("{id}", &id);
        let (status, reply) = caller.ask(&route, query, body);
        transcript.add(&format!("serve {name}"), status.into(), &reply);
    };
    let report = json!({"type": "wallet:tx_complete", "payload": {"txHash": "", "status": "failed", "pending_tx_ids": [3, 4]}});
    let client_id = [("client_id", id.as_str())];
    let provider_key = json!({"provider": "openai", "api_key": Model::KEY, "label": "mine"});
    let calls = json!([{"to": BOB, "value": "1", "label": "Tip"}, {"to": at("USDC"), "data": "0x12345678"}]);
    ask("GET /health", &[], Value::Null);
    ask("GET /api/state", &[], Value::Null);
    ask("GET /api/events", &[("count", "9")], Value::Null);
    ask(
        "POST /api/simulate",
        &[],
        json!({"transactions": calls, "from": ME, "chain_id": 31337}),
    );
    ask(
        "POST /api/system",
        &[("message", &report.to_string())],
        Value::Null,
    );
    ask("POST /api/interrupt", &[], Value::Null);
    ask(
        "POST /api/secrets",
        &[],
        json!({"client_id": id, "secrets": {"ONE": "first", "TWO": "second"}}),
    );
    ask("DELETE /api/secrets/ONE", &client_id, Value::Null);
    ask("DELETE /api/secrets", &client_id, Value::Null);
    ask("GET /api/control/apps", &[], Value::Null);
    ask("GET /api/control/models", &[], Value::Null);
    ask(
        "POST /api/control/model",
        &[("rig", "builtin")],
        Value::Null,
    );
    ask("POST /api/control/provider-keys", &[], provider_key);
    ask("GET /api/control/provider-keys", &[], Value::Null);
    ask("DELETE /api/control/provider-keys/openai", &[], Value::Null);
    ask("POST /api/sessions", &[], json!({"public_key": ME}));
    ask(
        "GET /api/sessions",
        &[("public_key", &address)],
        Value::Null,
    );
    ask("GET /api/sessions/{id}", &[], Value::Null);
    ask("PATCH /api/sessions/{id}", &[], json!({"title": "Mine"}));
    ask("POST /api/sessions/{id}/archive", &[], Value::Null);
    ask("POST /api/sessions/{id}/unarchive", &[], Value::Null);
    ask("DELETE /api/sessions/{id}", &[], Value::Null);
    ask("GET /api/sessions/{id}: deleted", &[], Value::Null);
    ask("POST /api/chat: no message", &[], Value::Null);
    ask("GET /api/nothing", &[], Value::Null);

    for (case, caller) in [
        ("no key", server.caller()),
        (
            "a foreign origin",
            caller.with("Origin", "http://other.example"),
        ),
    ] {
        let (status, reply) = caller.ask("GET /api/control/apps", &[], Value::Null);
        transcript.add(
            &format!("serve GET /api/control/apps: {case}"),
            status.into(),
            &reply,
        );
    }
    transcript.hold("steps-server");
}
