//! What was said and what happened in a session: `session log` and `session events`.
//!
//! Each gives what was recorded here, and then whatever else a remote backend tells.

use schemars::JsonSchema;
use serde::Serialize;

use super::{AsText, Fields, Millis, NO_SESSION, Report, or_placeholder};
use crate::agent::{Event, Line};
use crate::store::{Sender, Session};
use crate::types::{MAX_MESSAGE, RequestId, Untrusted, list_ids};

#[derive(Default, Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
struct LogJson {
    /// The oldest first.
    messages: Vec<MessageJson>,
    /// Those that only the backend has. Absent where no session is active.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(with = "Vec<BackendMessageJson>")]
    backend_messages: Option<Vec<BackendMessageJson>>,
}

impl Fields for LogJson {}

#[derive(Serialize, JsonSchema)]
struct MessageJson {
    /// `user`, `agent` or `tool`.
    sender: AsText<Sender>,
    /// What was said.
    content: AsText<Untrusted>,
    /// When it was recorded.
    timestamp: Millis,
}

#[derive(Serialize, JsonSchema)]
struct BackendMessageJson {
    /// `user`, `agent`, `system` or `tool`.
    sender: &'static str,
    /// What was said.
    content: AsText<Untrusted>,
}

impl From<Line> for BackendMessageJson {
    fn from(line: Line) -> Self {
        let (sender, content) = match line {
            Line::User(content) => ("user", content),
            Line::Agent(content) => ("agent", content),
            Line::System(content) => ("system", content),
            Line::Tool { name, result } => ("tool", format!("{name}: {result}")),
        };
        Self {
            sender,
            content: AsText(Untrusted::excerpt(content.trim(), MAX_MESSAGE)),
        }
    }
}

pub fn log_without_session() -> Report {
    Report::new(NO_SESSION, LogJson::default())
}

pub fn log(session: &Session, backend_lines: Vec<Line>) -> Report {
    let mut text = String::new();
    let mut messages = Vec::new();
    for message in session.messages() {
        let sender = match message.sender {
            Sender::User => "you",
            Sender::Agent => "agent",
            Sender::Tool => "tool",
        };
        text += &format!("{}  {sender}\n", message.timestamp);
        text += &indented(&message.content);
        messages.push(MessageJson {
            sender: AsText(message.sender),
            content: AsText(message.content.clone()),
            timestamp: Millis(message.timestamp),
        });
    }
    let mut backend_messages = Vec::new();
    for message in backend_lines.into_iter().map(BackendMessageJson::from) {
        let AsText(content) = &message.content;
        if !is_recorded(session, content) {
            text += &format!("from the backend: {}\n", message.sender);
            text += &indented(content);
            backend_messages.push(message);
        }
    }
    let json = LogJson {
        messages,
        backend_messages: Some(backend_messages),
    };
    Report::new(or_placeholder(text, "No messages"), json)
}

fn is_recorded(session: &Session, content: &Untrusted) -> bool {
    let mut messages = session.messages().iter();
    messages.any(|message| message.content.contains(content))
}

fn indented(content: &Untrusted) -> String {
    content.lines().map(|line| format!("  {line}\n")).collect()
}

#[derive(Default, Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
struct EventsJson {
    /// The oldest first.
    events: Vec<EventJson>,
    /// Absent where no session is active.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(with = "Vec<BackendEventJson>")]
    backend_events: Option<Vec<BackendEventJson>>,
}

impl Fields for EventsJson {}

#[derive(Serialize, JsonSchema)]
struct EventJson {
    /// What happened.
    #[serde(rename = "type")]
    kind: AsText<Untrusted>,
    /// The requests that it happened to.
    ids: Vec<AsText<RequestId>>,
    /// The details, for an event that is not about requests.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(with = "String")]
    text: Option<Untrusted>,
    /// When it was recorded.
    timestamp: Millis,
}

#[derive(Serialize, JsonSchema)]
struct BackendEventJson {
    /// What happened, in the backend's words.
    #[serde(rename = "type")]
    kind: AsText<Untrusted>,
    /// The details.
    text: AsText<Untrusted>,
}

pub fn events_without_session() -> Report {
    Report::new(NO_SESSION, EventsJson::default())
}

pub fn events(session: &Session, from_backend: Vec<Event>) -> Report {
    let mut text = String::new();
    let mut events = Vec::new();
    for event in session.events() {
        let about = match &event.text {
            Some(details) => details.to_string(),
            None => list_ids(event.ids.iter().copied()),
        };
        text += &format!("{}  {}  {about}\n", event.timestamp, event.kind);
        events.push(EventJson {
            kind: AsText(event.kind.clone()),
            ids: event.ids.iter().copied().map(AsText).collect(),
            text: event.text.clone(),
            timestamp: Millis(event.timestamp),
        });
    }
    let mut backend_events = Vec::new();
    for event in from_backend {
        text += &format!("from the backend  {}  {}\n", event.kind, event.text);
        backend_events.push(BackendEventJson {
            kind: AsText(event.kind),
            text: AsText(event.text),
        });
    }
    let json = EventsJson {
        events,
        backend_events: Some(backend_events),
    };
    Report::new(or_placeholder(text, "No events"), json)
}
