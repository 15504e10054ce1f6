//! Stands between aomi and a devnet, to make the node misbehave.

use std::sync::{Arc, Mutex};

use serde_json::{Value, json};

use super::Listener;

/// What happens to one JSON-RPC message.
pub enum Reaction {
    Forward,
    Result(Value),
    Error(i64, &'static str),
    /// The whole HTTP request gets this status and body, and nothing reaches the node.
    Http(u16, String),
    /// The node gets the message, and its reply is lost.
    LoseReply,
    /// The real result, changed on its way back.
    Edit(fn(&mut Value)),
}

pub struct Proxy {
    pub url: String,
    _listener: Listener,
    seen: Arc<Mutex<Vec<Value>>>,
}

impl Proxy {
    /// `react` gets each message's method and params, and the size of the batch that it came in.
    pub fn start(
        node: &str,
        mut react: impl FnMut(&str, &Value, usize) -> Reaction + Send + 'static,
    ) -> Self {
        let seen = Arc::<Mutex<Vec<Value>>>::default();
        let node = node.to_owned();
        let log = seen.clone();
        let client = super::devnet::client();
        let forward = move |message: &Value| -> Value { super::post(&client, &node, message) };
        let listener = Listener::start(move |request| {
            let body = &request.body;
            let messages = body
                .as_array()
                .cloned()
                .unwrap_or_else(|| vec![body.clone()]);
            log.lock()
                .unwrap()
                .extend(messages.iter().cloned().map(|mut message| {
                    message["headers"] = request.header_lines();
                    message
                }));
            let reply = |message: &Value| match react(
                message["method"].as_str().unwrap(),
                &message["params"],
                messages.len(),
            ) {
                Reaction::Forward => Ok(forward(message)),
                Reaction::Result(result) => {
                    Ok(json!({"jsonrpc": "2.0", "id": message["id"], "result": result}))
                }
                Reaction::Error(code, text) => Ok(
                    json!({"jsonrpc": "2.0", "id": message["id"], "error": {"code": code, "message": text}}),
                ),
                Reaction::Http(status, text) => Err((status, text)),
                Reaction::Edit(edit) => {
                    let mut reply = forward(message);
                    edit(&mut reply["result"]);
                    Ok(reply)
                }
                Reaction::LoseReply => {
                    forward(message);
                    Err((502, "Bad Gateway".into()))
                }
            };
            let (status, text) = match messages.iter().map(reply).collect::<Result<Vec<_>, _>>() {
                Ok(replies) if body.is_array() => (200, json!(replies).to_string()),
                Ok(replies) => (200, replies[0].to_string()),
                Err(failure) => failure,
            };
            request.respond(status, &text);
        });
        Self {
            url: listener.url.clone(),
            _listener: listener,
            seen,
        }
    }

    pub fn watch(node: &str) -> Self {
        Self::start(node, |_, _, _| Reaction::Forward)
    }

    /// A node that accepts every transaction and passes none on.
    pub fn swallow(node: &str) -> Self {
        Self::start(node, |method, _, _| match method {
            "eth_sendRawTransaction" => Reaction::Result(Value::Null),
            _ => Reaction::Forward,
        })
    }

    /// Each message, with the request's `headers`.
    pub fn seen(&self) -> Vec<Value> {
        self.seen.lock().unwrap().clone()
    }

    /// The different signed transactions and operations that aomi has sent.
    pub fn signed_transactions(&self) -> usize {
        let sends = self
            .seen()
            .into_iter()
            .filter(|message| message["method"].as_str().unwrap().starts_with("eth_send"));
        sends
            .map(|message| message["params"].to_string())
            .collect::<std::collections::HashSet<_>>()
            .len()
    }
}
