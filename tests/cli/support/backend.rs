//! A stand-in for a server of backend protocol 0.1. A test scripts its turns and its faults.

use std::collections::{BTreeMap, VecDeque};
use std::sync::{Arc, Mutex, MutexGuard};

use reqwest::Url;
use serde_json::{Value, json};

use super::{Listener, Request};

#[derive(Clone, Debug)]
pub struct Hit {
    /// As in `POST /api/chat`.
    pub route: String,
    pub query: BTreeMap<String, String>,
    /// By their names in lower case.
    pub headers: BTreeMap<String, String>,
    pub body: Value,
}

#[derive(Clone, Debug)]
pub enum Fault {
    Http(u16, String),
    /// These bytes, and then the connection closes.
    Raw(&'static str),
    Silence,
    Flood,
}

#[derive(Default)]
pub struct Script {
    /// What the next turns add to the state: messages, events and entries of the two queues.
    pub turns: VecDeque<Value>,
    /// How many more readings of the state find it busy.
    pub busy_for: usize,
    /// Whether it keeps listing what it was told is done.
    pub is_forgetful: bool,
    pub faults: BTreeMap<&'static str, Fault>,
    /// The stream's events. With none, there is no stream.
    pub updates: Vec<Value>,
    /// Each session's state, by its id.
    pub states: BTreeMap<String, Value>,
    pub providers: Vec<String>,
    pub hits: Vec<Hit>,
}

pub struct Backend {
    pub url: String,
    _listener: Listener,
    script: Arc<Mutex<Script>>,
}

impl Backend {
    pub fn start() -> Self {
        let script = Arc::<Mutex<Script>>::default();
        let shared = script.clone();
        let listener = Listener::start(move |request| {
            let script = shared.clone();
            std::thread::spawn(move || serve(request, &script));
        });
        Self {
            url: listener.url.clone(),
            _listener: listener,
            script,
        }
    }

    pub fn script(&self) -> MutexGuard<'_, Script> {
        self.script.lock().unwrap()
    }

    /// The next turn replies, and lists these transactions under these numbers.
    pub fn will_list(&self, reply: &str, transactions: Value) {
        self.script()
            .turns
            .push_back(json!({"messages": [{"sender": "agent", "content": reply}], "pending_txs": transactions}));
    }

    pub fn fail(&self, route: &'static str, fault: Fault) {
        self.script().faults.insert(route, fault);
    }

    pub fn hits(&self, route: &str) -> Vec<Hit> {
        self.script()
            .hits
            .iter()
            .filter(|hit| hit.route == route)
            .cloned()
            .collect()
    }

    /// The payloads of what was reported under this type.
    pub fn reports(&self, kind: &str) -> Vec<Value> {
        let all = self
            .hits("POST /api/system")
            .into_iter()
            .map(|hit| serde_json::from_str::<Value>(&hit.query["message"]).unwrap());
        all.filter(|report| report["type"] == kind)
            .map(|report| report["payload"].clone())
            .collect()
    }
}

fn serve(mut request: Request, script: &Mutex<Script>) {
    let url = Url::parse(&format!("http://backend{}", request.target)).unwrap();
    let hit = Hit {
        route: format!("{} {}", request.method, url.path()),
        query: url.query_pairs().into_owned().collect(),
        headers: request.headers.clone(),
        body: request.body.clone(),
    };
    let outcome = {
        let mut script = script.lock().unwrap();
        script.hits.push(hit.clone());
        script
            .faults
            .get(hit.route.as_str())
            .cloned()
            .unwrap_or_else(|| script.answer(&hit))
    };
    match outcome {
        Fault::Http(status, body) => request.respond(status, &body),
        Fault::Raw(bytes) => request.write(bytes),
        Fault::Silence => {}
        Fault::Flood => {
            request.write("HTTP/1.1 200 OK\r\n\r\n");
            let _ = std::io::copy(&mut std::io::repeat(b' '), &mut request.line);
        }
    }
}

impl Script {
    fn answer(&mut self, hit: &Hit) -> Fault {
        let session = hit.headers.get("x-session-id").cloned().unwrap_or_default();
        let blank = json!({"messages": [], "system_events": [], "user_state": {"pending_txs": {}, "pending_eip712s": {}}});
        let state = self.states.entry(session).or_insert(blank);
        let reply = match hit.route.as_str() {
            "POST /api/chat" | "GET /api/state" | "POST /api/interrupt" => {
                if let Some(message) = hit.query.get("message") {
                    state["messages"]
                        .as_array_mut()
                        .unwrap()
                        .push(json!({"sender": "user", "content": message}));
                    apply(
                        state,
                        &self.turns.pop_front().unwrap_or(
                            json!({"messages": [{"sender": "agent", "content": "Hello."}]}),
                        ),
                    );
                }
                self.busy_for = if hit.route.ends_with("interrupt") {
                    0
                } else {
                    self.busy_for.saturating_sub(1)
                };
                state["is_processing"] = json!(self.busy_for > 0);
                state.clone()
            }
            "POST /api/system" => {
                let payload =
                    serde_json::from_str::<Value>(&hit.query["message"]).unwrap()["payload"].take();
                let done = payload["pending_tx_ids"]
                    .as_array()
                    .into_iter()
                    .flatten()
                    .chain([&payload["pending_eip712_id"]]);
                for number in done.filter(|_| !self.is_forgetful) {
                    for queue in ["pending_txs", "pending_eip712s"] {
                        state["user_state"][queue]
                            .as_object_mut()
                            .unwrap()
                            .remove(&number.to_string());
                    }
                }
                json!({"res": null})
            }
            "GET /api/updates" if !self.updates.is_empty() => {
                return Fault::Http(
                    200,
                    self.updates
                        .iter()
                        .map(|update| format!("data: {update}\n\n"))
                        .collect(),
                );
            }
            "GET /api/events" => state["system_events"].clone(),
            "POST /api/secrets" => {
                let names = hit.body["secrets"].as_object().unwrap().keys();
                json!({"handles": names.map(|name| (name.clone(), json!(format!("$SECRET:{name}")))).collect::<Value>()})
            }
            "GET /api/control/apps" => json!(["default", "khalani"]),
            "GET /api/control/models" => json!(["small", "large"]),
            "POST /api/control/model" => {
                json!({"success": (["small", "large"].contains(&hit.query["rig"].as_str()))})
            }
            "GET /api/control/provider-keys" => {
                json!({"provider_keys": self.providers.iter().map(|name| json!({"provider": name, "is_active": true})).collect::<Value>()})
            }
            "POST /api/control/provider-keys" => {
                self.providers
                    .push(hit.body["provider"].as_str().unwrap().into());
                json!({"key": {}})
            }
            route if route.starts_with("DELETE /api/") => {
                self.providers
                    .retain(|name| !route.ends_with(&format!("provider-keys/{name}")));
                json!({"deleted": true, "cleared": true})
            }
            _ => return Fault::Http(404, String::new()),
        };
        Fault::Http(200, reply.to_string())
    }
}

fn apply(state: &mut Value, turn: &Value) {
    for (name, value) in turn.as_object().unwrap() {
        match name.as_str() {
            "messages" | "system_events" => state[name]
                .as_array_mut()
                .unwrap()
                .extend(value.as_array().unwrap().clone()),
            "pending_txs" | "pending_eip712s" => {
                state["user_state"][name]
                    .as_object_mut()
                    .unwrap()
                    .extend(value.as_object().unwrap().clone());
            }
            "title" => state[name] = value.clone(),
            _ => state["user_state"][name] = value.clone(),
        }
    }
}
