//! An agent on a backend that speaks protocol 0.1. Nothing that it says is trusted.

mod client;
mod error;
mod queue;
mod request;
mod routes;
mod state;
mod stream;

use std::time::Duration;

use async_trait::async_trait;
use serde_json::json;
use tokio::time::timeout;

pub use client::Backend;
pub use error::BackendError;
pub use routes::User;
pub use state::{Event, Line, TAKEN_BACK};

use self::error::turn_unanswered;
use self::state::BackendState;
use self::stream::ToolFeed;
use super::escape::Escaper;
use super::{Agent, Response, Turn, unless_interrupted};
use crate::types::{Error, Result};

const FIRST_POLL: Duration = Duration::from_millis(50);
const SLOWEST_POLL: Duration = Duration::from_millis(500);
const INTERRUPT_TIMEOUT: Duration = Duration::from_secs(5);
/// A turn gets this much longer than one request, so that a request's own timeout is reported.
const TURN_MARGIN: Duration = Duration::from_millis(100);
const MOST_EVENTS: usize = 20;

pub struct Remote<'a> {
    pub backend: &'a Backend,
    pub app: &'a str,
}

#[async_trait]
impl Agent for Remote<'_> {
    /// An error's `delivery` says whether the message can have reached the backend.
    async fn respond(&self, turn: Turn<'_>) -> Result<Response> {
        let user = User {
            address: turn.account,
            chain_id: turn.chain_id,
        };
        turn.progress.activity("Waiting for the backend");
        let time_limit = self.backend.timeout + TURN_MARGIN;
        let conversation = timeout(time_limit, self.converse(&turn, user));
        let finished = unless_interrupted(turn.progress, conversation).await;
        let is_interrupted = finished.is_none();
        let state = match finished {
            Some(Ok(state)) => state?,
            Some(Err(_elapsed)) => return Err(self.give_up(user).await),
            None => self.interrupt(user).await?,
        };

        state.warn(turn.progress);
        let failure = match state.failure() {
            Some(text) if !is_interrupted => Some(BackendError::TurnFailed(text.clone()).into()),
            _ => None,
        };
        Ok(Response {
            reply: reply_in(state.lines_of_last_turn(seen_lines(&turn))),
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
    /// Runs the turn, and shows its tool calls meanwhile.
    async fn converse(&self, turn: &Turn<'_>, user: User) -> Result<BackendState> {
        let feed = ToolFeed::new(self.backend, turn.progress);
        let stream = feed.subscribe().await;
        tokio::select! {
            biased;
            never = feed.follow(stream) => match never {},
            state = self.post_and_poll(turn, user, &feed) => state,
        }
    }

    /// Posts the message once, then polls until the backend is idle.
    async fn post_and_poll(
        &self,
        turn: &Turn<'_>,
        user: User,
        feed: &ToolFeed<'_>,
    ) -> Result<BackendState> {
        let mut state = self.backend.chat(turn.message, self.app, user).await?;
        let mut pause = FIRST_POLL;
        // Some backends hand out each event only once, so those of every poll are kept.
        let mut events = Vec::new();
        loop {
            feed.show_polled(state.lines_of_last_turn(seen_lines(turn)));
            state.events.retain(|event| !events.contains(event));
            events.append(&mut state.events);
            events.truncate(MOST_EVENTS);
            if !state.is_processing {
                state.events = events;
                return Ok(state);
            }
            tokio::time::sleep(pause).await;
            pause = SLOWEST_POLL.min(pause * 2);
            state = self.backend.state(user).await.map_err(turn_unanswered)?;
        }
    }

    /// Stops a turn that is out of time. Left running, it would queue its calls after the user has
    /// given up and asked again.
    async fn give_up(&self, user: User) -> Error {
        let backend = self.backend;
        tracing::debug!("interrupting a turn that is out of time");
        let time_limit = INTERRUPT_TIMEOUT.min(backend.timeout);
        let _ = timeout(time_limit, backend.interrupt(user)).await;
        let seconds = backend.timeout.as_secs();
        let cause = format!("it was not done in time, after {seconds} s");
        turn_unanswered(backend.unusable(&cause, ""))
    }

    /// Stops the turn because the user asked to.
    async fn interrupt(&self, user: User) -> Result<BackendState> {
        match timeout(INTERRUPT_TIMEOUT, self.backend.interrupt(user)).await {
            Ok(Ok(state)) => Ok(state),
            _ => Err(turn_unanswered(Error::interrupted())),
        }
    }
}

/// How many lines the conversation had at the end of the last turn.
fn seen_lines(turn: &Turn<'_>) -> usize {
    let seen = turn.memory["seenMessages"].as_u64().unwrap_or_default();
    usize::try_from(seen).unwrap_or_default()
}

/// What the agent said. If it said nothing, the system's words are the only account of the turn.
fn reply_in(lines: &[Line]) -> String {
    let mut of_agent = Vec::new();
    let mut of_system = Vec::new();
    for line in lines {
        match line {
            Line::Agent(text) if !text.trim().is_empty() => of_agent.push(text.trim()),
            Line::System(text) if !text.trim().is_empty() => of_system.push(text.trim()),
            _ => {}
        }
    }
    let said = if of_agent.is_empty() {
        of_system
    } else {
        of_agent
    };
    let paragraphs: Vec<String> = said
        .into_iter()
        .map(|text| Escaper::whole("backend", text))
        .collect();
    paragraphs.join("\n\n")
}
