//! `aomi session`.

use serde::Serialize;
use serde_json::{Value, json};

use super::block_on;
use crate::agent::Line;
use crate::flow::{Host, Task, sessions, sync};
use crate::report::{ErrorReport, NO_SESSION, Report};
use crate::store::{Sender, Session, Summary};
use crate::types::{MAX_MESSAGE, Result, Untrusted, list_ids};

#[derive(clap::Subcommand)]
pub enum Command {
    /// Show every session, with its topic and pending count
    List,
    /// Start an empty session and make it the active one
    New,
    /// Make a session the active one
    Resume {
        /// Its number, as in 3 or session-3, or its UUID
        #[arg(value_name = "SEL")]
        selector: String,
    },
    /// Delete a session. What it signed stays in the journal
    Delete {
        /// Its number, as in 3 or session-3, or its UUID
        #[arg(value_name = "SEL")]
        selector: String,
        /// Delete it even with pending or unsettled requests
        #[arg(short, long)]
        yes: bool,
    },
    /// Show the session's settings and counts
    Status,
    /// Show the conversation
    Log,
    /// Show what happened to the queue, and in a model's turns
    Events,
    /// Leave the active session; it can be resumed
    Close,
}

impl Command {
    pub fn run(&self, task: &Task) -> Result<Report> {
        let about = |report: fn(&Task, &Session) -> Result<Report>, nothing: Value| {
            task.session()?.map_or_else(
                || Ok(Report::new(NO_SESSION, nothing)),
                |session| report(task, &session),
            )
        };
        let now_active = |verb: &str, session: Session| {
            Report::new(
                format!("{verb} session-{}", session.number),
                json!({"session": Summary::from(&session)}),
            )
        };
        match self {
            Self::List => list(task),
            Self::New => Ok(now_active("Started", sessions::start(task)?)),
            Self::Resume { selector } => Ok(now_active(
                "Resumed",
                sessions::resume(task, selector.parse()?)?,
            )),
            Self::Delete { selector, yes } => {
                let number = sessions::delete(task, selector.parse()?, *yes)?;
                Ok(Report::new(
                    format!("Deleted session-{number}"),
                    json!({"deleted": number}),
                ))
            }
            Self::Status => about(status, json!({"session": null})),
            Self::Log => about(log, json!({"messages": []})),
            Self::Events => about(events, json!({"events": []})),
            Self::Close => {
                let closed = sessions::close(task)?;
                let text = closed.map_or_else(
                    || NO_SESSION.into(),
                    |number| format!("Closed session-{number}"),
                );
                Ok(Report::new(text, json!({"closed": closed})))
            }
        }
    }
}

fn topic(title: Option<&Untrusted>) -> String {
    title.map_or_else(|| "(no topic yet)".into(), ToString::to_string)
}

#[derive(Serialize)]
struct Entry {
    #[serde(flatten)]
    content: Content,
    active: bool,
}

#[derive(Serialize)]
#[serde(untagged)]
enum Content {
    Read(Summary),
    Unreadable { number: u32, error: ErrorReport },
}

fn list(task: &Task) -> Result<Report> {
    let active = task
        .engine
        .sessions
        .active()
        .inspect_err(|error| task.terminal.warn(&error.message))
        .ok()
        .flatten();
    let all = sessions::list(task)?;
    let line = |(number, session): &(u32, Result<Summary>)| {
        let marker = if active == Some(*number) { '*' } else { ' ' };
        match session {
            Ok(one) => {
                format!(
                    "{marker} session-{number}  {}  ({} pending)\n",
                    topic(one.topic.as_ref()),
                    one.pending_count
                )
            }
            Err(error) => format!("{marker} session-{number}  {}\n", error.message),
        }
    };
    let text = if all.is_empty() {
        "No sessions".into()
    } else {
        all.iter().map(line).collect::<String>()
    };
    let entry = |(number, session): (u32, Result<Summary>)| Entry {
        content: session.map_or_else(
            |error| Content::Unreadable {
                number,
                error: ErrorReport::from(&error),
            },
            Content::Read,
        ),
        active: active == Some(number),
    };
    Ok(Report::new(text, json!({}))
        .with_long("sessions", all.into_iter().map(entry).collect::<Vec<_>>()))
}

fn status(task: &Task, session: &Session) -> Result<Report> {
    let mut text = format!(
        "session-{}\n  id:      {}\n  topic:   {}",
        session.number,
        session.id,
        topic(session.title.as_ref())
    );
    let [app, model] = [task.app(session)?, task.model(session)?].map(Untrusted::new);
    text += &format!(
        "\n  backend: {}\n  app:     {app}\n  model:   {model}",
        Host::of(session)?
    );
    text.extend(
        session
            .chain_id
            .map(|chain_id| format!("\n  chain:   {chain_id}")),
    );
    text.extend(
        session
            .public_key
            .map(|address| format!("\n  address: {address}")),
    );
    text += &format!(
        "\n  pending: {}\n  signed:  {}",
        session.pending().len(),
        session.signed().len()
    );
    text += &format!(
        "\n  started: {}\n  updated: {}",
        session.created_at, session.updated_at
    );
    Ok(Report::new(
        text,
        json!({"session": Summary::from(session)}),
    ))
}

/// What was recorded here, and then whatever else a backend tells.
fn log(task: &Task, session: &Session) -> Result<Report> {
    let block = |heading: String, content: &Untrusted| {
        heading
            + "\n"
            + &content
                .lines()
                .map(|line| format!("  {line}\n"))
                .collect::<String>()
    };
    let mut text = String::new();
    for message in session.messages() {
        text += &block(
            format!(
                "{}  {}",
                message.timestamp,
                match message.sender {
                    Sender::User => "you",
                    Sender::Agent => "agent",
                    Sender::Tool => "tool",
                }
            ),
            &message.content,
        );
    }
    let mut retold = Vec::new();
    for line in block_on(async { Ok(sync::lines(task, session).await) })? {
        let (sender, content) = match line {
            Line::User(content) => ("user", content),
            Line::Agent(content) => ("agent", content),
            Line::System(content) => ("system", content),
            Line::Tool { name, result } => ("tool", format!("{name}: {result}")),
        };
        let content = Untrusted::excerpt(content.trim(), MAX_MESSAGE);
        if !session
            .messages()
            .iter()
            .any(|message| message.content.contains(&content))
        {
            text += &block(format!("from the backend: {sender}"), &content);
            retold.push(json!({"sender": sender, "content": content}));
        }
    }
    Ok(Report::new(
        if text.is_empty() {
            "No messages".into()
        } else {
            text
        },
        json!({"messages": session.messages(), "backendMessages": retold}),
    ))
}

fn events(task: &Task, session: &Session) -> Result<Report> {
    let own = session.events().iter().map(|event| {
        let about = event
            .text
            .as_ref()
            .map_or_else(|| list_ids(event.ids.iter().copied()), ToString::to_string);
        format!("{}  {}  {about}\n", event.timestamp, event.kind)
    });
    let remote = block_on(async { Ok(sync::events(task, session).await) })?;
    let text: String = own
        .chain(
            remote
                .iter()
                .map(|event| format!("from the backend  {}  {}\n", event.kind, event.text)),
        )
        .collect();
    let remote: Vec<Value> = remote
        .iter()
        .map(|event| json!({"type": event.kind, "text": event.text}))
        .collect();
    Ok(Report::new(
        if text.is_empty() {
            "No events".into()
        } else {
            text
        },
        json!({"events": session.events(), "backendEvents": remote}),
    ))
}
