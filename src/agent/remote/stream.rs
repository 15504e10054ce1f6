//! Shows a turn's tool calls as they happen: from the event stream, or else from the polled state.

use std::collections::HashSet;
use std::convert::Infallible;
use std::sync::Mutex;
use std::time::Duration;

use reqwest::Response;
use serde_json::Value;

use super::client::Backend;
use super::request::BackendRequest;
use super::state::Line;
use crate::types::{Progress, locked};

/// The stream is optional, so a turn does not wait long for it.
const OPEN_TIMEOUT: Duration = Duration::from_secs(2);
/// In bytes.
const MAX_STREAM: usize = 32 << 20;

pub struct ToolFeed<'a> {
    backend: &'a Backend,
    progress: &'a dyn Progress,
    /// Both sources tell of the same calls, and each is shown once.
    shown: Mutex<HashSet<String>>,
}

impl<'a> ToolFeed<'a> {
    pub fn new(backend: &'a Backend, progress: &'a dyn Progress) -> Self {
        Self {
            backend,
            progress,
            shown: Mutex::default(),
        }
    }

    pub async fn subscribe(&self) -> Option<Response> {
        if !self.progress.wants_detail() {
            return None;
        }
        let opening = self.backend.open_stream(BackendRequest::get(&["updates"]));
        tokio::time::timeout(OPEN_TIMEOUT, opening).await.ok()?
    }

    /// Never returns: a stream that ends or breaks leaves the rest to polling.
    pub async fn follow(&self, stream: Option<Response>) -> Infallible {
        if let Some(stream) = stream {
            self.show_stream(stream).await;
        }
        std::future::pending().await
    }

    async fn show_stream(&self, mut stream: Response) {
        let mut line = Vec::new();
        let mut total = 0;
        while total < MAX_STREAM
            && let Ok(Some(chunk)) = stream.chunk().await
        {
            total += chunk.len();
            for part in chunk.split_inclusive(|byte| *byte == b'\n') {
                line.extend_from_slice(part);
                if line.ends_with(b"\n") {
                    self.show_update(&line);
                    line.clear();
                }
            }
        }
    }

    /// `line` is one line of server-sent events.
    fn show_update(&self, line: &[u8]) {
        let Some(data) = line.strip_prefix(b"data:") else {
            return;
        };
        let Ok(update) = serde_json::from_slice::<Value>(data) else {
            return;
        };
        let news = match update["type"].as_str() {
            Some("tool_update") => field_as_text(&update, "status"),
            Some("tool_complete") => field_as_text(&update, "result"),
            _ => return,
        };
        self.show_tool(&field_as_text(&update, "tool_name"), &news);
    }

    pub fn show_polled(&self, lines: &[Line]) {
        if !self.progress.wants_detail() {
            return;
        }
        for line in lines {
            match line {
                Line::Tool { name, result } => self.show_tool(name, result),
                Line::System(text) => {
                    let text = self.backend.quote(text, 300);
                    self.show_once(format!("system: {text}"));
                }
                Line::User(_) | Line::Agent(_) => {}
            }
        }
    }

    fn show_tool(&self, name: &str, news: &str) {
        let name = self.backend.quote(name, 80);
        let news = self.backend.quote(news, 300);
        self.show_once(format!("tool {name}: {news}"));
    }

    fn show_once(&self, text: String) {
        let is_new = locked(&self.shown).insert(text.clone());
        if is_new {
            self.progress.detail(&text);
        }
    }
}

fn field_as_text(object: &Value, name: &str) -> String {
    match object.get(name) {
        Some(Value::String(text)) => text.clone(),
        Some(other) => other.to_string(),
        None => String::new(),
    }
}
