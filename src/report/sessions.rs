//! Sessions and their settings.

use alloy::primitives::Address;
use schemars::JsonSchema;
use serde::Serialize;
use uuid::Uuid;

use super::{AsText, ErrorReport, Fields, Millis, NO_SESSION, Report, marker, or_placeholder};
use crate::flow::Task;
use crate::store::{Session, Summary};
use crate::types::{Result, Untrusted, checksummed};

#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
struct SummaryJson {
    /// As in session-3.
    number: u32,
    /// A UUID, which a backend knows it by.
    id: AsText<Uuid>,
    /// What the conversation is about.
    topic: Option<AsText<Untrusted>>,
    /// Null for the embedded agent.
    backend: Option<String>,
    /// The agent's app, where the session has chosen one.
    app: Option<String>,
    /// The agent's model, where the session has chosen one.
    model: Option<String>,
    /// The chain for new requests, where the session has chosen one.
    chain_id: Option<u64>,
    /// The address that requests are composed for.
    // Its checksum takes a hash, which a long list as text should not pay for.
    #[serde(serialize_with = "checksummed")]
    #[schemars(with = "Option<String>")]
    public_key: Option<Address>,
    /// How many requests wait for a signature.
    pending_count: usize,
    /// How many were signed.
    signed_count: usize,
    /// When it was started.
    created_at: Millis,
    /// When it last changed.
    updated_at: Millis,
}

impl From<Summary> for SummaryJson {
    fn from(summary: Summary) -> Self {
        Self {
            number: summary.number,
            id: AsText(summary.id),
            topic: summary.topic.map(AsText),
            backend: summary.backend,
            app: summary.app,
            model: summary.model,
            chain_id: summary.chain_id,
            public_key: summary.public_key,
            pending_count: summary.pending_count,
            signed_count: summary.signed_count,
            created_at: Millis(summary.created_at),
            updated_at: Millis(summary.updated_at),
        }
    }
}

#[derive(Serialize, JsonSchema)]
struct SessionJson {
    /// Null where none is active.
    session: Option<SummaryJson>,
}

impl Fields for SessionJson {}

impl From<&Session> for SessionJson {
    fn from(session: &Session) -> Self {
        Self {
            session: Some(Summary::from(session).into()),
        }
    }
}

pub fn started(session: &Session) -> Report {
    let text = format!("Started session-{}", session.number);
    Report::new(text, SessionJson::from(session))
}

pub fn resumed(session: &Session) -> Report {
    let text = format!("Resumed session-{}", session.number);
    Report::new(text, SessionJson::from(session))
}

pub fn status(task: &Task, session: Option<&Session>) -> Result<Report> {
    let Some(session) = session else {
        return Ok(Report::new(NO_SESSION, SessionJson { session: None }));
    };
    let app = Untrusted::new(task.app(session)?);
    let model = Untrusted::new(task.model(session)?);
    let mut lines = vec![
        format!("session-{}", session.number),
        format!("id:      {}", session.id),
        format!("topic:   {}", topic(session.title.as_ref())),
        format!("backend: {}", session.host()?),
        format!("app:     {app}"),
        format!("model:   {model}"),
    ];
    if let Some(chain_id) = session.chain_id {
        lines.push(format!("chain:   {chain_id}"));
    }
    if let Some(address) = session.public_key {
        lines.push(format!("address: {address}"));
    }
    lines.push(format!("pending: {}", session.pending().len()));
    lines.push(format!("signed:  {}", session.signed().len()));
    lines.push(format!("started: {}", session.created_at));
    lines.push(format!("updated: {}", session.updated_at));
    Ok(Report::new(lines.join("\n  "), SessionJson::from(session)))
}

fn topic(title: Option<&Untrusted>) -> String {
    match title {
        Some(title) => title.to_string(),
        None => "(no topic yet)".into(),
    }
}

#[derive(Serialize, JsonSchema)]
struct SessionsJson {
    /// Every session in the state folder.
    sessions: Vec<ListedSessionJson>,
}

impl Fields for SessionsJson {}

#[derive(Serialize, JsonSchema)]
#[serde(untagged)]
enum ListedSessionJson {
    Readable {
        #[serde(flatten)]
        summary: SummaryJson,
        /// Whether commands use it by default.
        active: bool,
    },
    Unreadable {
        /// As in session-3.
        number: u32,
        /// Why its file cannot be read.
        error: ErrorReport,
        /// Whether commands use it by default.
        active: bool,
    },
}

/// `summaries` has each session's number, with its summary or why that could not be read.
pub fn list(summaries: Vec<(u32, Result<Summary>)>, active_number: Option<u32>) -> Report {
    let mut text = String::new();
    let mut sessions = Vec::with_capacity(summaries.len());
    for (number, summary) in summaries {
        let active = active_number == Some(number);
        let marker = marker(active);
        match summary {
            Ok(summary) => {
                let topic = topic(summary.topic.as_ref());
                let pending = summary.pending_count;
                text += &format!("{marker} session-{number}  {topic}  ({pending} pending)\n");
                let summary = SummaryJson::from(summary);
                sessions.push(ListedSessionJson::Readable { summary, active });
            }
            Err(error) => {
                text += &format!("{marker} session-{number}  {}\n", error.message);
                sessions.push(ListedSessionJson::Unreadable {
                    number,
                    error: ErrorReport::from(&error),
                    active,
                });
            }
        }
    }
    Report::new(
        or_placeholder(text, "No sessions"),
        SessionsJson { sessions },
    )
}

#[derive(Serialize, JsonSchema)]
struct DeletedJson {
    /// The session's number.
    deleted: u32,
}

impl Fields for DeletedJson {}

pub fn deleted(number: u32) -> Report {
    let text = format!("Deleted session-{number}");
    Report::new(text, DeletedJson { deleted: number })
}

#[derive(Serialize, JsonSchema)]
struct ClosedJson {
    /// The session's number. Null where none was active.
    closed: Option<u32>,
}

impl Fields for ClosedJson {}

pub fn closed(number: Option<u32>) -> Report {
    let text = match number {
        Some(number) => format!("Closed session-{number}"),
        None => NO_SESSION.into(),
    };
    Report::new(text, ClosedJson { closed: number })
}
