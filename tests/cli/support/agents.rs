//! The untrusted ways into the queue, behind one interface: a backend, a model and an MCP client.

use std::io::{BufRead, BufReader, Write};
use std::process::{Child, ChildStdout};

use serde_json::{Value, json};

use super::steps::Step;
use super::{Aomi, Backend, Model, Ran, Say};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Source {
    Backend,
    Model,
    /// Raw calls, which come with no words of the user's.
    Mcp,
}

/// What an agent puts in the queue.
#[derive(Clone, Debug)]
pub enum Work {
    Calls(Vec<Step>),
    /// A model has no tool for it.
    TypedData(Value),
}

impl From<Vec<Step>> for Work {
    fn from(steps: Vec<Step>) -> Self {
        Self::Calls(steps)
    }
}

impl From<Step> for Work {
    fn from(step: Step) -> Self {
        Self::Calls(vec![step])
    }
}

impl From<Value> for Work {
    fn from(document: Value) -> Self {
        Self::TypedData(document)
    }
}

pub struct Agent {
    aomi: Aomi,
    peer: Peer,
}

enum Peer {
    Backend { server: Backend, last_id: usize },
    Model(Model),
    Mcp(McpClient),
}

impl Agent {
    pub fn start(source: Source, aomi: &Aomi) -> Self {
        match source {
            Source::Backend => {
                let server = Backend::start();
                Self {
                    aomi: aomi.with("AOMI_BACKEND_URL", &server.url),
                    peer: Peer::Backend { server, last_id: 0 },
                }
            }
            Source::Model => {
                let model = Model::start();
                Self {
                    aomi: model.behind(aomi, "anthropic"),
                    peer: Peer::Model(model),
                }
            }
            Source::Mcp => Self {
                aomi: aomi.clone(),
                peer: Peer::Mcp(McpClient::start(aomi)),
            },
        }
    }

    /// A message of the user's, to which the agent only replies.
    pub fn hear(&self, words: &str) {
        if !matches!(self.peer, Peer::Mcp(_)) {
            self.aomi.chat(words).reply();
        }
    }

    /// The agent answers `words` with `work`. Returns the ids that were queued.
    pub fn answer(&mut self, words: &str, work: &Work) -> Vec<String> {
        let output = match &mut self.peer {
            Peer::Backend { server, last_id } => {
                let turn = backend_turn(work, last_id);
                server.script().turns.push_back(turn);
                output_of(&self.aomi.chat(words))
            }
            Peer::Model(model) => {
                let Work::Calls(steps) = work else {
                    panic!("a model cannot queue typed data");
                };
                let tools = steps.iter().map(|step| step.tool.clone()).collect();
                model.will([Say::Calls(tools)]);
                output_of(&self.aomi.chat(words))
            }
            Peer::Mcp(client) => client.call("tx_add", mcp_arguments(work)),
        };
        queued_ids(&output, &format!("{words:?} and {work:#?}"))
    }

    /// An MCP client has the built-in agent compose a batch, and says yes if it is asked.
    pub fn dictate(&mut self, message: &str) -> Vec<String> {
        let Peer::Mcp(client) = &mut self.peer else {
            panic!("only an MCP client writes to the built-in agent");
        };
        let mut output = client.call("chat", json!({"message": message}));
        if output["queued"] == json!([]) {
            output = client.call("chat", json!({"message": "yes"}));
        }
        queued_ids(&output, message)
    }

    /// An MCP client signs by its own tool, which takes no flags.
    pub fn sign(&mut self, ids: &[String], flags: &str) -> Outcome {
        let output = match &mut self.peer {
            Peer::Mcp(client) if flags.is_empty() => client.call("tx_sign", json!({"ids": ids})),
            _ => {
                let line = format!("tx sign {} {flags}", ids.join(" "));
                output_of(&self.aomi.json(line.trim_end()))
            }
        };
        Outcome(output)
    }
}

fn queued_ids(output: &Value, request: &str) -> Vec<String> {
    let mut ids = Vec::new();
    for queued in output["queued"].as_array().into_iter().flatten() {
        ids.push(queued["id"].as_str().unwrap().to_owned());
    }
    assert!(
        !ids.is_empty(),
        "nothing was queued for {request}: {output:#}"
    );
    ids
}

fn output_of(ran: &Ran) -> Value {
    serde_json::from_str(&ran.stdout).unwrap_or_else(|error| panic!("{error}: {ran:#?}"))
}

fn backend_turn(work: &Work, last_id: &mut usize) -> Value {
    let mut turn = json!({"messages": [{"sender": "agent", "content": "Here it is."}]});
    match work {
        Work::Calls(steps) => {
            for step in steps {
                *last_id += 1;
                let mut entry = step.as_call();
                entry["value"] = json!(step.value.to_string());
                turn["pending_txs"][last_id.to_string()] = entry;
            }
        }
        Work::TypedData(document) => {
            *last_id += 1;
            let entry = json!({"typed_data": document, "description": "Sign", "chain_id": 31337});
            turn["pending_eip712s"][last_id.to_string()] = entry;
        }
    }
    turn
}

fn mcp_arguments(work: &Work) -> Value {
    match work {
        Work::Calls(steps) => {
            let calls: Vec<Value> = steps.iter().map(Step::as_call).collect();
            json!({"batch": {"calls": calls}})
        }
        Work::TypedData(document) => json!({"typedData": document}),
    }
}

/// The JSON of `tx sign`.
pub struct Outcome(pub Value);

impl Outcome {
    pub fn is_signed(&self) -> bool {
        self.0["ok"] == true
    }

    pub fn is_refused(&self) -> bool {
        self.0["error"]["code"] == "refused"
    }

    pub fn is_reverted(&self) -> bool {
        self.0["error"]["code"] == "reverted"
    }

    pub fn is_refused_as(&self, code: &str) -> bool {
        let stops = |finding: &Value| finding["code"] == code && finding["severity"] != "warning";
        self.is_refused() && self.findings().any(stops)
    }

    fn findings(&self) -> impl Iterator<Item = &Value> {
        self.0["findings"].as_array().into_iter().flatten()
    }
}

impl std::fmt::Display for Outcome {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        if self.is_signed() {
            f.write_str("signed")?;
        } else {
            write!(
                f,
                "{}: {}",
                self.0["error"]["code"], self.0["error"]["message"]
            )?;
        }
        for finding in self.findings() {
            let [severity, code, message] =
                ["severity", "code", "message"].map(|key| &finding[key]);
            write!(f, "\n    {severity} {code}: {message}")?;
        }
        Ok(())
    }
}

/// Speaks JSON-RPC to `aomi mcp` directly, which starts much faster than the official client.
struct McpClient {
    server: Child,
    replies: BufReader<ChildStdout>,
    last_id: u64,
}

impl McpClient {
    fn start(aomi: &Aomi) -> Self {
        let mut server = aomi.spawn(&["mcp", "--allow-sign"]);
        let replies = BufReader::new(server.stdout.take().unwrap());
        let mut client = Self {
            server,
            replies,
            last_id: 0,
        };
        let greeting = json!({
            "protocolVersion": "2025-06-18",
            "capabilities": {},
            "clientInfo": {"name": "aomi-tests", "version": "1"},
        });
        client.request("initialize", greeting);
        client.send(&json!({"jsonrpc": "2.0", "method": "notifications/initialized"}));
        client
    }

    fn call(&mut self, tool: &str, arguments: Value) -> Value {
        let mut result = self.request("tools/call", json!({"name": tool, "arguments": arguments}));
        result["structuredContent"].take()
    }

    fn request(&mut self, method: &str, params: Value) -> Value {
        self.last_id += 1;
        self.send(
            &json!({"jsonrpc": "2.0", "id": self.last_id, "method": method, "params": params}),
        );
        let mut line = String::new();
        self.replies.read_line(&mut line).unwrap();
        let mut reply: Value = serde_json::from_str(&line).unwrap();
        assert!(reply["error"].is_null(), "{reply}");
        reply["result"].take()
    }

    fn send(&mut self, message: &Value) {
        writeln!(self.server.stdin.as_mut().unwrap(), "{message}").unwrap();
    }
}

impl Drop for McpClient {
    fn drop(&mut self) {
        // That closes its stdin, which ends it.
        let _ = self.server.wait();
    }
}
