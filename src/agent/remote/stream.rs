//! Shows a turn's tool calls as they happen: from the event stream, or else from the polled state.

use std::collections::HashSet;
use std::sync::{Mutex, PoisonError};
use std::time::Duration;

use reqwest::{Method, Response};
use serde_json::Value;

use super::Backend;
use super::client::Route;
use super::state::Line;
use crate::types::Progress;

/// The stream is optional, so a turn does not wait long for it.
const OPENING: Duration = Duration::from_secs(2);
const MAX_STREAM: usize = 32 << 20;

pub struct Commentary<'a> {
    backend: &'a Backend,
    progress: &'a dyn Progress,
    /// Both sources tell of the same calls.
    shown: Mutex<HashSet<String>>,
}

impl<'a> Commentary<'a> {
    pub fn new(backend: &'a Backend, progress: &'a dyn Progress) -> Self {
        Self {
            backend,
            progress,
            shown: Mutex::default(),
        }
    }

    pub async fn subscribe(&self) -> Option<Response> {
        let opening = tokio::time::timeout(
            OPENING,
            self.backend.open(Route::new(Method::GET, &["updates"])),
        );
        if self.progress.wants_detail() {
            opening.await.ok().flatten()
        } else {
            None
        }
    }

    /// Never returns: a stream that ends or breaks leaves the rest to polling.
    pub async fn follow(&self, stream: Option<Response>) -> std::convert::Infallible {
        if let Some(mut stream) = stream {
            let mut line = Vec::new();
            let mut total = 0;
            while let Some(piece) = stream
                .chunk()
                .await
                .ok()
                .flatten()
                .filter(|_| total < MAX_STREAM)
            {
                total += piece.len();
                for part in piece.split_inclusive(|byte| *byte == b'\n') {
                    line.extend_from_slice(part);
                    if part.ends_with(b"\n") {
                        self.update(&std::mem::take(&mut line));
                    }
                }
            }
        }
        std::future::pending().await
    }

    fn update(&self, line: &[u8]) {
        let Some(update) = line
            .strip_prefix(b"data:")
            .and_then(|data| serde_json::from_slice::<Value>(data).ok())
        else {
            return;
        };
        let text = |name: &str| {
            update[name].as_str().map_or_else(
                || update.get(name).map(Value::to_string).unwrap_or_default(),
                str::to_owned,
            )
        };
        match update["type"].as_str() {
            Some("tool_update") => self.tool(&text("tool_name"), &text("status")),
            Some("tool_complete") => self.tool(&text("tool_name"), &text("result")),
            _ => {}
        }
    }

    pub fn polled(&self, lines: &[Line]) {
        for line in lines.iter().filter(|_| self.progress.wants_detail()) {
            match line {
                Line::Tool { name, result } => self.tool(name, result),
                Line::System(text) => {
                    self.show(format!("system: {}", self.backend.quote(text, 300)))
                }
                Line::User(_) | Line::Agent(_) => {}
            }
        }
    }

    fn tool(&self, name: &str, news: &str) {
        self.show(format!(
            "tool {}: {}",
            self.backend.quote(name, 80),
            self.backend.quote(news, 300)
        ));
    }

    fn show(&self, text: String) {
        if self
            .shown
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .insert(text.clone())
        {
            self.progress.detail(&text);
        }
    }
}
