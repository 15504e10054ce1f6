//! An agent on a backend that speaks protocol 0.1. Nothing that it says is trusted.

mod client;
mod routes;
mod state;
mod stream;

use std::time::Duration;

use async_trait::async_trait;
use serde_json::json;
use tokio::time::timeout;

pub use client::{Backend, MAY_HAVE_ARRIVED};
pub use routes::User;
pub use state::{Event, Line, State, TAKEN_BACK};

use self::stream::Commentary;
use super::escape::Escaper;
use super::{Agent, Response, Turn, unless_interrupted};
use crate::types::{Code, Delivery, Error, Progress, Result, Untrusted};

const FIRST_POLL: Duration = Duration::from_millis(50);
const SLOWEST_POLL: Duration = Duration::from_millis(500);
const INTERRUPTING: Duration = Duration::from_secs(5);

pub struct Remote<'a> {
    pub backend: &'a Backend,
    pub app: &'a str,
}

#[async_trait]
impl Agent for Remote<'_> {
    async fn respond(&self, turn: Turn<'_>) -> Result<Response> {
        let backend = self.backend;
        let user = User {
            address: turn.account,
            chain_id: turn.chain_id,
        };
        let seen = turn.memory["seenMessages"]
            .as_u64()
            .and_then(|seen| usize::try_from(seen).ok())
            .unwrap_or_default();
        turn.progress.activity("Waiting for the backend");
        let waiting = timeout(
            backend.timeout + Duration::from_millis(100),
            self.converse(&turn, user, seen),
        );
        let (state, is_interrupted) = match unless_interrupted(turn.progress, waiting).await {
            Some(Ok(state)) => (state?, false),
            Some(Err(_)) => {
                // Left running, it would queue its calls after the user has given up and asked again.
                let _ = timeout(INTERRUPTING.min(backend.timeout), backend.interrupt(user)).await;
                let cause = format!(
                    "it was not done in time, after {} s",
                    backend.timeout.as_secs()
                );
                return Err(backend
                    .unusable(&cause, MAY_HAVE_ARRIVED)
                    .with_delivery(Delivery::Unknown));
            }
            None => match timeout(INTERRUPTING, backend.interrupt(user)).await {
                Ok(Ok(state)) => (state, true),
                _ => {
                    return Err(Error::interrupted()
                        .with_hint(MAY_HAVE_ARRIVED)
                        .with_delivery(Delivery::Unknown));
                }
            },
        };
        state.warn(turn.progress);
        let lines = this_turn(&state.lines, seen);
        let failure = state.failure().filter(|_| !is_interrupted).map(|text| {
            Error::new(
                Code::TurnFailed,
                format!("the backend's turn failed: {text}"),
                "`aomi session log` shows what it did.",
            )
        });
        // Where the agent says nothing, the system's words are the only account of the turn.
        let is_silent = lines
            .iter()
            .all(|line| !matches!(line, Line::Agent(text) if !text.trim().is_empty()));
        let said = lines.iter().filter_map(|line| match line {
            Line::Agent(text) => Some(text.trim()),
            Line::System(text) if is_silent => Some(text.trim()),
            _ => None,
        });
        Ok(Response {
            reply: said
                .filter(|text| !text.is_empty())
                .map(|text| Escaper::whole("backend", text))
                .collect::<Vec<_>>()
                .join("\n\n"),
            memory: json!({"seenMessages": state.lines.len()}),
            listing: state.listing,
            title: state.title,
            is_interrupted,
            failure,
            ..Response::default()
        })
    }
}

impl Remote<'_> {
    /// Posts the message once, then polls until the backend is idle.
    async fn converse(&self, turn: &Turn<'_>, user: User, seen: usize) -> Result<State> {
        let commentary = Commentary::new(self.backend, turn.progress);
        let stream = commentary.subscribe().await;
        let polling = async {
            let mut state = self.backend.chat(turn.message, self.app, user).await?;
            let mut pause = FIRST_POLL;
            // Some backends hand out each event only once.
            let mut events = Vec::new();
            loop {
                commentary.polled(this_turn(&state.lines, seen));
                let fresh: Vec<Event> = state
                    .events
                    .drain(..)
                    .filter(|event| !events.contains(event))
                    .collect();
                events.extend(fresh);
                events.truncate(20);
                if !state.is_processing {
                    return Ok(State { events, ..state });
                }
                tokio::time::sleep(pause).await;
                pause = SLOWEST_POLL.min(pause * 2);
                state = self.backend.state(user).await.map_err(|error| {
                    error
                        .with_hint(MAY_HAVE_ARRIVED)
                        .with_delivery(Delivery::Unknown)
                })?;
            }
        };
        tokio::select! {
            biased;
            never = commentary.follow(stream) => match never {},
            state = polling => state,
        }
    }
}

impl State {
    /// The error that the last turn ended with, in place of a reply.
    pub fn failure(&self) -> Option<&Untrusted> {
        let turn = this_turn(&self.lines, 0);
        let is_told = |text: &Untrusted| {
            turn.iter().any(
                |line| matches!(line, Line::System(said) if Untrusted::excerpt(said, 500) == *text),
            )
        };
        let is_silent = !turn.iter().any(|line| matches!(line, Line::Agent(_)));
        let errors = self
            .events
            .iter()
            .filter(|event| is_silent && event.kind.to_string() == "SystemError");
        errors.map(|event| &event.text).find(|text| is_told(text))
    }

    /// Passes on the backend's errors and notices, and names each request that could not be read.
    pub fn warn(&self, progress: &dyn Progress) {
        for Event { kind, text } in self
            .events
            .iter()
            .filter(|event| Some(&event.text) != self.failure())
        {
            match kind.to_string().as_str() {
                "SystemError" => progress.warn(&format!("The backend reports an error: {text}")),
                "SystemNotice" => progress.note(&format!("The backend notes: {text}")),
                _ => {}
            }
        }
        for problem in self.malformed.iter().take(20) {
            progress.warn(&format!("Not queued, because it is malformed: {problem}"));
        }
    }
}

/// What follows the user's last message, and was not there at the end of the last turn.
fn this_turn(lines: &[Line], seen: usize) -> &[Line] {
    let after_user = lines
        .iter()
        .rposition(|line| matches!(line, Line::User(_)))
        .map(|last| last + 1);
    lines.get(after_user.unwrap_or(seen)..).unwrap_or(lines)
}
