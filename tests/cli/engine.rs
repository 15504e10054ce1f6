//! One engine serves many requests: it shares connections, and nothing that could go stale.

use std::collections::HashSet;
use std::fs;
use std::io::{BufRead, BufReader, Write};
use std::net::{Shutdown, SocketAddr, TcpStream};
use std::process::{Child, ChildStdout};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};

use serde_json::{Value, json};

use crate::support::*;

/// One `aomi mcp --allow-sign` process, behind the official client.
struct McpServer {
    client: Child,
    replies: BufReader<ChildStdout>,
}

impl McpServer {
    fn start(aomi: &Aomi) -> Self {
        let script = format!("{ROOT}/tests/devnet/mcp-client.mjs");
        let mut command = aomi.beside("node");
        command.args([&script, "aomi", "mcp", "--allow-sign"]);
        let mut client = command.spawn().unwrap();
        let replies = BufReader::new(client.stdout.take().unwrap());
        Self { client, replies }
    }

    fn call(&mut self, name: &str, arguments: Value) -> Value {
        let line = json!({"name": name, "arguments": arguments});
        writeln!(self.client.stdin.as_mut().unwrap(), "{line}").unwrap();
        let mut reply = String::new();
        self.replies.read_line(&mut reply).unwrap();
        let mut result: Value = serde_json::from_str(&reply).unwrap();
        result["structuredContent"].take()
    }

    fn chat(&mut self, message: &str) -> Value {
        self.call("chat", json!({"message": message}))
    }
}

impl Drop for McpServer {
    fn drop(&mut self) {
        // That closes its stdin, which ends it and the server.
        let _ = self.client.wait();
    }
}

/// Passes requests on to a devnet, and keeps the connection that each came on.
struct ConnectionCounter {
    listener: Listener,
    connections: Arc<Mutex<Vec<(SocketAddr, TcpStream)>>>,
}

impl ConnectionCounter {
    fn start(node: &str) -> Self {
        let connections = Arc::<Mutex<Vec<_>>>::default();
        let seen = connections.clone();
        let node = node.to_owned();
        let agent = client();
        let listener = Listener::start(move |request| {
            let stream = request.line.try_clone().unwrap();
            let peer = stream.peer_addr().unwrap();
            seen.lock().unwrap().push((peer, stream));
            let reply = post(&agent, &node, &request.body);
            request.respond(200, &reply.to_string());
        });
        Self {
            listener,
            connections,
        }
    }

    /// The connections that were used since the last call.
    fn take_used(&self) -> HashSet<SocketAddr> {
        let mut connections = self.connections.lock().unwrap();
        connections.drain(..).map(|(peer, _)| peer).collect()
    }

    fn close_all(&self) {
        for (_, stream) in self.connections.lock().unwrap().drain(..) {
            let _ = stream.shutdown(Shutdown::Both);
        }
    }
}

#[track_caller]
fn assert_ok(result: &Value) {
    assert_eq!(result["ok"], true, "{result:#}");
}

#[test]
fn a_changed_config_counts_from_the_next_call() {
    let chain = Devnet::start(&[]);
    let first_node = Proxy::watch(&chain.url);
    let second_node = Proxy::watch(&chain.url);
    let aomi = Aomi::on("");
    let use_node = |node: &Proxy| aomi.configure("default_chain = 31337", &[(31337, &[&node.url])]);

    use_node(&first_node);
    let mut server = McpServer::start(&aomi);
    assert_ok(&server.chat("balance"));
    let asked_of_first = first_node.seen().len();
    assert!(asked_of_first > 0);

    use_node(&second_node);
    assert_ok(&server.chat("balance"));
    assert_eq!(first_node.seen().len(), asked_of_first);
    assert!(!second_node.seen().is_empty());

    aomi.configure("mistyped = 1", &[]);
    assert_eq!(server.chat("balance")["error"]["code"], "damaged-file");
    use_node(&second_node);
    assert_ok(&server.chat("balance"));
}

#[test]
fn a_changed_manifest_counts_from_the_next_call() {
    let (_chain, aomi) = setup();
    let mut server = McpServer::start(&aomi);
    let mut is_warned_of = || {
        server.chat("help")["notes"]
            .to_string()
            .contains("mine.toml")
    };
    assert!(!is_warned_of());

    let manifest = aomi.scratch("config/apps/mine.toml");
    fs::create_dir_all(manifest.parent().unwrap()).unwrap();
    fs::write(&manifest, "no manifest").unwrap();
    assert!(is_warned_of());

    fs::remove_file(&manifest).unwrap();
    assert!(!is_warned_of());
}

#[test]
fn a_changed_contact_and_policy_count_from_the_next_call() {
    let (chain, aomi) = setup();
    let mut server = McpServer::start(&aomi);
    let payment = json!({"to": "bob", "value": "1ether"});
    assert_eq!(server.call("tx_add", payment.clone())["ok"], false);

    aomi.json(&format!("contact add bob {BOB}")).ok();
    assert_eq!(server.call("tx_add", payment)["queued"][0]["id"], "tx-1");
    let batch = json!({"ids": ["tx-1"]});
    assert_ok(&server.call("tx_simulate", batch.clone()));

    aomi.json(&format!("policy deny {BOB}")).ok();
    assert_eq!(
        server.call("tx_sign", batch.clone())["error"]["code"],
        "refused"
    );
    assert_eq!(chain.nonce(ME), 0);

    aomi.json(&format!("policy remove {BOB}")).ok();
    assert_ok(&server.call("tx_sign", batch));
    assert_eq!(chain.eth(BOB), ether("1"));
}

#[test]
fn a_calls_options_end_with_it() {
    let (_chain, aomi) = setup();
    let mut server = McpServer::start(&aomi);
    let on_base = json!({"message": "balance", "chain": "base", "newSession": true});
    assert_eq!(server.call("chat", on_base)["error"]["code"], "wrong-chain");

    let queued = server.chat("wrap 1 ETH");
    assert_eq!(queued["session"], 1, "{queued:#}");
    assert_eq!(queued["queued"][0]["chainId"], 31337, "{queued:#}");
}

#[test]
fn a_node_that_moves_to_another_chain_is_noticed_by_the_next_call() {
    let chain = Devnet::start(&[]);
    let has_moved = Arc::new(AtomicBool::new(false));
    let node_has_moved = has_moved.clone();
    let node = Proxy::start(&chain.url, move |method, _, _| {
        if method == "eth_chainId" && node_has_moved.load(Ordering::SeqCst) {
            return Reaction::Result(json!("0x1"));
        }
        Reaction::Forward
    });
    let aomi = Aomi::on(&node.url);
    let mut server = McpServer::start(&aomi);
    assert_eq!(server.chat("wrap 1 ETH")["queued"][0]["id"], "tx-1");

    has_moved.store(true, Ordering::SeqCst);
    let signed = server.call("tx_sign", json!({"ids": ["tx-1"]}));
    assert_eq!(signed["error"]["code"], "wrong-chain", "{signed:#}");
    assert_eq!(node.signed_transactions(), 0);
}

#[test]
fn calls_share_connections_and_outlive_them() {
    let chain = Devnet::start(&[]);
    let node = ConnectionCounter::start(&chain.url);
    let aomi = Aomi::on(&node.listener.url);
    let mut server = McpServer::start(&aomi);
    assert_ok(&server.chat("balance"));
    let opened = node.take_used();

    assert_ok(&server.chat("balance"));
    assert!(!node.take_used().is_disjoint(&opened));

    assert_ok(&server.chat("balance"));
    node.close_all();
    assert_ok(&server.chat("balance"));
}

#[test]
fn the_prompts_lines_share_connections() {
    let chain = Devnet::start(&[]);
    let node = ConnectionCounter::start(&chain.url);
    let aomi = Aomi::on(&node.listener.url);
    let mut prompt = aomi.with("TERM", "dumb").attended(&[]);
    let mut connections_of_a_line = || {
        prompt.exp_string("aomi> ").unwrap();
        prompt.send_line("/chain current").unwrap();
        prompt.exp_string("31337").unwrap();
        node.take_used()
    };

    let opened = connections_of_a_line();
    assert_eq!(opened.len(), 1);
    assert_eq!(connections_of_a_line(), opened);
}
