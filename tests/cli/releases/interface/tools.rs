//! The tools that an MCP client and a language model are offered.

use std::collections::BTreeMap;
use std::io::{BufRead, BufReader, Write};
use std::process::{Child, ChildStdout};

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::hold;
use super::schema::{self, Direction};
use super::transcript::Transcript;
use crate::support::*;

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
struct Tool {
    #[serde(alias = "input_schema", alias = "parameters")]
    input_schema: Value,
    #[serde(default, skip_serializing_if = "Value::is_null")]
    output_schema: Value,
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    annotations: BTreeMap<String, Value>,
}

impl Tool {
    fn breaks(&self, current: &Self) -> Vec<String> {
        let input = schema::breaks(Direction::Input, &self.input_schema, &current.input_schema);
        let output = schema::breaks(
            Direction::Output,
            &self.output_schema,
            &current.output_schema,
        );
        let mut breaks = Vec::new();
        breaks.extend(input.iter().map(|why| format!("input{why}")));
        breaks.extend(output.iter().map(|why| format!("output{why}")));
        for (name, value) in &self.annotations {
            if current.annotations.get(name) != Some(value) {
                breaks.push(format!("{name} is no longer {value}"));
            }
        }
        breaks
    }
}

fn by_name(tools: &Value) -> BTreeMap<String, Tool> {
    let mut named = BTreeMap::new();
    for tool in tools.as_array().unwrap() {
        // OpenAI's format wraps each one.
        let tool = tool.get("function").unwrap_or(tool);
        let name = tool["name"].as_str().unwrap();
        named.insert(
            name.to_owned(),
            serde_json::from_value(tool.clone()).unwrap(),
        );
    }
    named
}

struct McpClient {
    server: Child,
    replies: BufReader<ChildStdout>,
}

impl McpClient {
    fn start(aomi: &Aomi, args: &[&str]) -> Self {
        let mut server = aomi.spawn(args);
        let replies = BufReader::new(server.stdout.take().unwrap());
        let mut client = Self { server, replies };
        let hello = json!({
            "protocolVersion": "2025-06-18",
            "capabilities": {},
            "clientInfo": {"name": "aomi-tests", "version": "1"},
        });
        client.request("initialize", hello);
        client.send(json!({"jsonrpc": "2.0", "method": "notifications/initialized"}));
        client
    }

    fn send(&mut self, message: Value) {
        writeln!(self.server.stdin.as_mut().unwrap(), "{message}").unwrap();
    }

    fn request(&mut self, method: &str, params: Value) -> Value {
        let id = uuid::Uuid::new_v4();
        self.send(json!({"jsonrpc": "2.0", "id": id, "method": method, "params": params}));
        let mut line = String::new();
        self.replies.read_line(&mut line).unwrap();
        let mut reply: Value = serde_json::from_str(&line).unwrap();
        assert!(reply["result"].is_object(), "{method}: {reply}");
        reply["result"].take()
    }
}

impl Drop for McpClient {
    fn drop(&mut self) {
        // That closes its stdin, which ends it.
        let _ = self.server.wait();
    }
}

#[test]
fn mcp_tools_keep_their_schemas_and_annotations() {
    let list = |args: &[&str]| {
        let mut client = McpClient::start(&Aomi::offline(), args);
        by_name(&client.request("tools/list", json!({}))["tools"])
    };
    let mut tools = list(&["mcp", "--allow-sign"]);
    hold("mcp-tools", &tools, Tool::breaks);
    tools.remove("tx_sign");
    assert!(tools.keys().eq(list(&["mcp"]).keys()));
}

#[test]
fn mcp_results_keep_their_fields() {
    let (_chain, aomi) = setup();
    aomi.json(&format!("contact add bob {BOB}")).ok();
    let mut client = McpClient::start(&aomi, &["mcp", "--allow-sign"]);
    let mut transcript = Transcript::default();
    let payment = json!({"message": "send 1 USDC to bob", "chain": 31337, "newSession": true, "idempotencyKey": "a"});
    let call = json!({"to": "USDC", "signature": "approve(address,uint256)", "args": [THIEF, "5"]});
    for (tool, case, arguments) in [
        ("chat", "a payment", payment.clone()),
        ("chat", "repeated", payment),
        ("tx_add", "a function", call),
        (
            "tx_add",
            "a value",
            json!({"to": "bob", "value": "1", "data": "0x", "description": "Tip", "chain": "31337"}),
        ),
        (
            "tx_add",
            "a batch",
            json!({"batch": {"calls": [{"to": BOB, "value": "0x1"}]}, "idempotencyKey": "b"}),
        ),
        (
            "tx_add",
            "typed data",
            json!({"typedData": crate::releases::typed_data()}),
        ),
        ("tx_add", "a message", json!({"message": "hello"})),
        ("tx_show", "a payment", json!({"id": "tx-1"})),
        ("tx_show", "unknown", json!({"id": "tx-99"})),
        ("tx_simulate", "a batch", json!({"ids": ["tx-1", "tx-2"]})),
        (
            "tx_sign",
            "a payment",
            json!({"ids": ["tx-1"], "noWait": false}),
        ),
        ("tx_sign", "refused", json!({"ids": ["tx-2"]})),
        ("tx_sign", "a message", json!({"ids": ["tx-6"]})),
        (
            "tx_sign",
            "an unknown argument",
            json!({"ids": ["tx-2"], "allow": [THIEF]}),
        ),
        ("tx_status", "confirmed", json!({"id": "tx-1"})),
        ("tx_reject", "one", json!({"ids": ["tx-2"]})),
        ("tx_list", "all", json!({})),
    ] {
        let result = client.request("tools/call", json!({"name": tool, "arguments": arguments}));
        transcript.add(&format!("mcp {tool}: {case}"), 0, &result);
    }
    transcript.hold("steps-mcp");
}

fn offered(model: &Model, aomi: &Aomi) -> BTreeMap<String, Tool> {
    aomi.json("chat hello --new-session").reply();
    by_name(&model.requests().last().unwrap()["tools"])
}

#[test]
fn a_model_is_offered_the_same_tools_in_each_format() {
    let (_chain, aomi) = setup();
    let model = Model::start();
    let aomi = aomi
        .with("ZEROX_API_KEY", ZEROX_KEY)
        .with("NEYNAR_API_KEY", NEYNAR_KEY);
    for provider in ["anthropic", "openai"] {
        let tools = offered(&model, &model.behind(&aomi, provider));
        hold(&format!("model-tools-{provider}"), &tools, Tool::breaks);
    }
}

#[test]
fn each_app_offers_a_model_the_same_tools() {
    let (_chain, aomi) = setup();
    let model = Model::start();
    let mut names = BTreeMap::new();
    for app in aomi.json("app list").ok()["apps"].as_array().unwrap() {
        let app = app.as_str().unwrap();
        let tools = offered(&model, &model.behind(&aomi, "openai").with("AOMI_APP", app));
        names.insert(app.to_owned(), Vec::from_iter(tools.into_keys()));
    }
    hold("model-tools-by-app", &names, |old, new| {
        let gone = old.iter().filter(|name| !new.contains(name));
        gone.map(|name| format!("{name} is gone")).collect()
    });
}
