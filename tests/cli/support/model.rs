//! A scripted language model. It streams in Anthropic's Messages format or OpenAI's Chat Completions format, by the path.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex};

use serde_json::{Value, json};

use super::{Listener, Request};

use super::{Aomi, wait_until};

#[derive(Clone)]
pub enum Say {
    Text(String),
    /// Each tool with its arguments. A string is sent as their raw text.
    Calls(Vec<(&'static str, Value)>),
    /// That reply, without the events that end it.
    Cut(Box<Say>),
    /// That reply, with its end held back until `release`.
    Held(Box<Say>),
    /// That reply, said to have taken so many tokens, or with none to have run into the limit.
    Costing(Box<Say>, Option<u64>),
    Http(u16, Value),
}

impl Say {
    pub fn text(text: &str) -> Self {
        Self::Text(text.into())
    }

    pub fn call(name: &'static str, arguments: Value) -> Self {
        Self::Calls(vec![(name, arguments)])
    }
}

#[derive(Default)]
struct State {
    script: VecDeque<Say>,
    /// Each body, with its `path` and `headers` added.
    requests: Vec<Value>,
    is_released: bool,
}

pub struct Model {
    pub url: String,
    _listener: Listener,
    state: Arc<Mutex<State>>,
}

impl Model {
    pub const KEY: &str = "sk-test-0123456789-provider-key";

    pub fn start() -> Self {
        let state = Arc::<Mutex<State>>::default();
        let shared = state.clone();
        let listener = Listener::start(move |request| {
            let state = shared.clone();
            std::thread::spawn(move || serve(request, &state));
        });
        Self {
            url: listener.url.clone(),
            _listener: listener,
            state,
        }
    }

    /// An aomi that takes this for the provider.
    pub fn behind(&self, aomi: &Aomi, provider: &str) -> Aomi {
        let name = provider.to_uppercase();
        let aomi = aomi.with(&format!("AOMI_{name}_API_URL"), &format!("{}/v1", self.url));
        aomi.with(&format!("{name}_API_KEY"), Self::KEY)
            .with("AOMI_MODEL", &format!("{provider}:scripted:7b"))
    }

    /// Takes the place of what is left of the script. After its end the model says "Done."
    pub fn will(&self, script: impl IntoIterator<Item = Say>) {
        self.state.lock().unwrap().script = script.into_iter().collect();
    }

    pub fn release(&self) {
        self.state.lock().unwrap().is_released = true;
    }

    pub fn requests(&self) -> Vec<Value> {
        self.state.lock().unwrap().requests.clone()
    }

    /// All that it was sent last.
    pub fn last(&self) -> String {
        self.requests().last().unwrap().to_string()
    }
}

impl Drop for Model {
    fn drop(&mut self) {
        self.release();
    }
}

/// Both providers refuse a conversation in which a call and its result are parted.
fn is_paired(messages: &Value) -> bool {
    let mut open: Vec<&Value> = Vec::new();
    for message in messages.as_array().unwrap() {
        let parts = || {
            message["content"]
                .as_array()
                .into_iter()
                .chain(message["tool_calls"].as_array())
                .flatten()
        };
        for id in parts()
            .filter_map(|part| part.get("tool_use_id"))
            .chain(message.get("tool_call_id"))
        {
            let Some(at) = open.iter().position(|own| *own == id) else {
                return false;
            };
            open.remove(at);
        }
        if message["role"] != "tool" && !open.is_empty() {
            return false;
        }
        open.extend(
            parts()
                .filter(|part| part["type"] == "tool_use" || part["type"] == "function")
                .map(|part| &part["id"]),
        );
    }
    open.is_empty()
}

fn serve(request: Request, state: &Mutex<State>) {
    let mut body = request.body.clone();
    body["path"] = json!(request.target);
    body["headers"] = request.header_lines();
    let (mut say, number) = {
        let mut state = state.lock().unwrap();
        state.requests.push(body.clone());
        (
            state.script.pop_front().unwrap_or(Say::text("Done.")),
            state.requests.len(),
        )
    };
    if body["stream"] == true && !is_paired(&body["messages"]) {
        say = Say::Http(
            400,
            json!({"error": {"message": "a tool call is parted from its result"}}),
        );
    }
    let (content, tokens) = match &say {
        Say::Cut(inner) | Say::Held(inner) => (&**inner, Some(100)),
        Say::Costing(inner, tokens) => (&**inner, *tokens),
        other => (other, Some(100)),
    };
    let (start, end) = match content {
        Say::Http(status, body) => return request.respond(*status, &body.to_string()),
        _ if request.target == "/v1/messages" => anthropic(content, number, tokens),
        _ => openai(content, number, tokens),
    };
    let send = |text: &str| request.write(text);
    let chunk = |text: &str| format!("{:x}\r\n{text}\r\n", text.len());
    send(
        "HTTP/1.1 200 OK\r\ncontent-type: text/event-stream\r\ntransfer-encoding: chunked\r\nconnection: close\r\n\r\n",
    );
    send(&chunk(&start));
    if matches!(say, Say::Held(_)) {
        wait_until("the model is released", || {
            state.lock().unwrap().is_released
        });
    }
    if !matches!(say, Say::Cut(_)) {
        send(&chunk(&end));
    }
    send(&chunk(""));
}

fn pieces(value: &Value) -> Vec<String> {
    let chars: Vec<char> = value
        .as_str()
        .map_or_else(|| value.to_string(), str::to_owned)
        .chars()
        .collect();
    chars
        .chunks(7.max(chars.len() / 20))
        .map(String::from_iter)
        .collect()
}

fn anthropic(say: &Say, number: usize, tokens: Option<u64>) -> (String, String) {
    let event = |data: Value| {
        format!(
            "event: {}\ndata: {data}\n\n",
            data["type"].as_str().unwrap()
        )
    };
    let usage = json!({"input_tokens": tokens.unwrap_or(1), "output_tokens": 1});
    let message = json!({"id": "msg_1", "type": "message", "role": "assistant", "content": [], "model": "scripted", "stop_reason": null, "usage": usage});
    let mut start = event(json!({"type": "message_start", "message": message}))
        + &event(json!({"type": "ping"}));
    let mut block = |index: usize, block: Value, (kind, field): (&str, &str), content: &Value| {
        start +=
            &event(json!({"type": "content_block_start", "index": index, "content_block": block}));
        for piece in pieces(content) {
            start += &event(
                json!({"type": "content_block_delta", "index": index, "delta": {"type": kind, field: piece}}),
            );
        }
        start += &event(json!({"type": "content_block_stop", "index": index}));
    };
    let reason = match say {
        Say::Calls(calls) => {
            for (index, (name, arguments)) in calls.iter().enumerate() {
                let call = json!({"type": "tool_use", "id": format!("toolu_{number}_{index}"), "name": name, "input": {}});
                block(index, call, ("input_json_delta", "partial_json"), arguments);
            }
            "tool_use"
        }
        Say::Text(text) => {
            block(
                0,
                json!({"type": "text", "text": ""}),
                ("text_delta", "text"),
                &json!(text),
            );
            "end_turn"
        }
        _ => unreachable!(),
    };
    let delta =
        json!({"stop_reason": tokens.map_or("max_tokens", |_| reason), "stop_sequence": null});
    (
        start,
        event(json!({"type": "message_delta", "delta": delta, "usage": {"output_tokens": 9}}))
            + &event(json!({"type": "message_stop"})),
    )
}

fn openai(say: &Say, number: usize, tokens: Option<u64>) -> (String, String) {
    let event = |choices: Value, usage: Value| {
        let chunk = json!({"id": "chatcmpl-1", "object": "chat.completion.chunk", "created": 1, "model": "scripted", "choices": choices, "usage": usage});
        format!("data: {chunk}\n\n")
    };
    let delta = |delta: Value, reason: Option<&str>| {
        event(
            json!([{"index": 0, "delta": delta, "finish_reason": reason}]),
            Value::Null,
        )
    };
    let mut start = delta(json!({"role": "assistant", "content": ""}), None);
    let reason = match say {
        Say::Calls(calls) => {
            for (index, (name, arguments)) in calls.iter().enumerate() {
                let call = json!({"index": index, "id": format!("call_{number}_{index}"), "type": "function", "function": {"name": name, "arguments": ""}});
                let parts = pieces(arguments)
                    .into_iter()
                    .map(|piece| json!({"index": index, "function": {"arguments": piece}}));
                start.extend(
                    [call]
                        .into_iter()
                        .chain(parts)
                        .map(|part| delta(json!({"tool_calls": [part]}), None)),
                );
            }
            "tool_calls"
        }
        Say::Text(text) => {
            start.extend(
                pieces(&json!(text))
                    .into_iter()
                    .map(|piece| delta(json!({"content": piece}), None)),
            );
            "stop"
        }
        _ => unreachable!(),
    };
    let read = tokens.unwrap_or(1);
    let usage = json!({"prompt_tokens": read, "completion_tokens": 9, "total_tokens": read + 9, "cost": 0.00012});
    (
        start,
        delta(json!({}), Some(tokens.map_or("length", |_| reason)))
            + &event(json!([]), usage)
            + "data: [DONE]\n\n",
    )
}
