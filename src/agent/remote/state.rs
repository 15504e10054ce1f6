//! A backend's state, read leniently: any field may be missing or null.

use serde_json::Value;

use super::client::Backend;
use super::queue::ListedQueue;
use crate::types::{Listing, MAX_BATCH, Progress, Result, Untrusted, field_in_either_case};

/// The event by which `aomi serve` says that a turn took requests back. The protocol has none.
pub const TAKEN_BACK: &str = "wallet_tx_withdrawn";
const SYSTEM_ERROR: &str = "SystemError";
const SYSTEM_NOTICE: &str = "SystemNotice";
/// In characters.
const LONGEST_EVENT: usize = 500;
const MOST_WARNINGS: usize = 20;

/// One line of a conversation.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Line {
    User(String),
    Agent(String),
    System(String),
    Tool { name: String, result: String },
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Event {
    pub kind: Untrusted,
    pub text: Untrusted,
}

#[derive(Debug, Default)]
pub struct BackendState {
    pub lines: Vec<Line>,
    pub events: Vec<Event>,
    pub title: Option<Untrusted>,
    pub is_processing: bool,
    pub listing: Listing,
    /// What was wrong with each entry that is not in `listing`.
    pub malformed: Vec<String>,
}

impl BackendState {
    /// `chain_id` is the session's, for entries that name none. The reply's own wallet and chain
    /// are never read.
    pub(super) fn read(backend: &Backend, reply: &Value, chain_id: Option<u64>) -> Result<Self> {
        require_state(backend, reply)?;
        let events = field_in_either_case(reply, "system_events", "systemEvents");
        let user_state = field_in_either_case(reply, "user_state", "userState");
        let is_processing = field_in_either_case(reply, "is_processing", "isProcessing");
        let title = reply["title"].as_str().filter(|title| !title.is_empty());
        let queue = ListedQueue::read(backend, user_state, chain_id);
        Ok(Self {
            lines: read_lines(backend, &reply["messages"]),
            events: Event::list(backend, events),
            title: title.map(|title| backend.quote(title, 80)),
            is_processing: *is_processing == true,
            listing: Listing {
                requests: queue.requests,
                is_whole: user_state.is_object() && queue.malformed.is_empty(),
                taken_back: taken_back_numbers(events),
            },
            malformed: queue.malformed,
        })
    }

    /// What follows the user's last message. If the backend lists none of the user's, what follows
    /// the `seen` lines of earlier turns.
    pub(super) fn lines_of_last_turn(&self, seen: usize) -> &[Line] {
        let is_from_user = |line: &Line| matches!(line, Line::User(_));
        let start = match self.lines.iter().rposition(is_from_user) {
            Some(index) => index + 1,
            None => seen,
        };
        self.lines.get(start..).unwrap_or(&self.lines)
    }

    /// The error that the last turn ended with, in place of a reply.
    pub fn failure(&self) -> Option<&Untrusted> {
        let mut system_lines = Vec::new();
        for line in self.lines_of_last_turn(0) {
            match line {
                Line::Agent(_) => return None,
                Line::System(text) => system_lines.push(Untrusted::excerpt(text, LONGEST_EVENT)),
                Line::User(_) | Line::Tool { .. } => {}
            }
        }
        for event in &self.events {
            if event.is(SYSTEM_ERROR) && system_lines.contains(&event.text) {
                return Some(&event.text);
            }
        }
        None
    }

    /// Passes on the backend's errors and notices, and names each request that could not be read.
    pub fn warn(&self, progress: &dyn Progress) {
        let failure = self.failure();
        for event in &self.events {
            if Some(&event.text) == failure {
                continue;
            }
            if event.is(SYSTEM_ERROR) {
                progress.warn(&format!("The backend reports an error: {}", event.text));
            } else if event.is(SYSTEM_NOTICE) {
                progress.note(&format!("The backend notes: {}", event.text));
            }
        }
        for problem in self.malformed.iter().take(MOST_WARNINGS) {
            progress.warn(&format!("Not queued, because it is malformed: {problem}"));
        }
    }
}

impl Event {
    pub(super) fn list(backend: &Backend, events: &Value) -> Vec<Self> {
        items(events)
            .filter_map(|item| Self::read(backend, item))
            .take(MAX_BATCH)
            .collect()
    }

    /// An event is `{KIND: TEXT}`, or `{"InlineCall": {"type": KIND, "payload": …}}`.
    fn read(backend: &Backend, item: &Value) -> Option<Self> {
        let (name, content) = item.as_object()?.iter().next()?;
        if name == "InlineCall" {
            let kind = content["type"].as_str()?;
            Some(Self::new(backend, kind, &content["payload"].to_string()))
        } else {
            Some(Self::new(backend, name, content.as_str()?))
        }
    }

    fn new(backend: &Backend, kind: &str, text: &str) -> Self {
        Self {
            kind: backend.quote(kind, 60),
            text: backend.quote(text, LONGEST_EVENT),
        }
    }

    fn is(&self, kind: &str) -> bool {
        self.kind.to_string() == kind
    }
}

fn require_state(backend: &Backend, reply: &Value) -> Result<()> {
    if !reply.is_object() {
        let advice = "Check that the URL is that of a backend.";
        return Err(backend.unusable("its reply is not a session's state", advice));
    }
    if let Some(words) = reply["error"].as_str()
        && reply["messages"].is_null()
    {
        let words = backend.quote(words, 200);
        let cause = format!("it answered with the error \"{words}\"");
        return Err(backend.unusable(&cause, "Try again later, or ask its operator."));
    }
    Ok(())
}

/// None, for a value that is not a list.
fn items(list: &Value) -> impl Iterator<Item = &Value> {
    list.as_array().into_iter().flatten()
}

/// A message gives a line for its tool's result, a line for its text, or both.
fn read_lines(backend: &Backend, messages: &Value) -> Vec<Line> {
    let text_of = |value: &Value| backend.scrub(value.as_str().unwrap_or_default());
    let mut lines = Vec::new();
    for message in items(messages) {
        let content = text_of(&message["content"]);
        let tool_result = field_in_either_case(message, "tool_result", "toolResult");
        if let Some([name, result]) = tool_result.as_array().map(Vec::as_slice) {
            lines.push(Line::Tool {
                name: text_of(name),
                result: text_of(result),
            });
            if content.is_empty() {
                continue;
            }
        }
        match message["sender"].as_str() {
            Some("user") => lines.push(Line::User(content)),
            Some("agent" | "assistant") => lines.push(Line::Agent(content)),
            Some(_) => lines.push(Line::System(content)),
            None => {}
        }
    }
    lines
}

fn taken_back_numbers(events: &Value) -> Vec<u32> {
    items(events)
        .map(|event| &event["InlineCall"])
        .filter(|call| call["type"] == TAKEN_BACK)
        .flat_map(|call| items(&call["payload"]["tx_ids"]))
        .filter_map(|number| u32::try_from(number.as_u64()?).ok())
        .take(MAX_BATCH)
        .collect()
}
