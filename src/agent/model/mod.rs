//! A language model as the agent: it is asked, its tool calls are run, and it is asked again, until
//! it has no more.

mod batch;
mod briefing;
mod catalog;
mod duplicates;
mod error;
mod history;
mod provider;
mod rounds;
mod state;
mod tool_use;
mod tools;
mod transport;

use async_trait::async_trait;
use serde::Deserialize;
use serde_json::json;

pub use error::ModelError;
pub use provider::{Choice, Provider};

use self::history::{Exchange, History};
use self::rounds::Rounds;
use self::state::TurnState;
use super::embedded::MEMORY_SPAN;
use super::grammar::{Remark, remark};
use super::{Agent, Response, Turn, unless_interrupted};
use crate::chain::Networks;
use crate::protocol::{Environment, Toolset};
use crate::protocols::format_1::upgrade_memory;
use crate::types::{Error, Result, Secret, Timestamp, without_keys_of};

/// A shorter secret would match ordinary words.
const SHORTEST_HIDDEN_SECRET: usize = 8;

pub struct Model<'a> {
    pub networks: &'a Networks,
    pub toolset: Toolset,
    pub provider: Provider,
    pub etherscan_key: Option<Secret>,
    /// Others that must not reach the model, should a message or a result hold one.
    pub secrets: Vec<Secret>,
}

/// Something that happened in a turn.
#[derive(Debug)]
pub enum Note {
    Tool {
        name: String,
        arguments: String,
        result: String,
    },
    Event {
        kind: &'static str,
        text: String,
    },
}

impl Model<'_> {
    fn without_secrets(&self, text: &str) -> String {
        let secrets = self
            .secrets
            .iter()
            .chain(&self.provider.key)
            .chain(&self.etherscan_key);
        let mut text = text.to_owned();
        for secret in secrets.map(Secret::reveal) {
            if secret.len() >= SHORTEST_HIDDEN_SECRET {
                text = text.replace(secret, "[hidden]");
            }
        }
        text
    }

    fn environment<'e>(&'e self, turn: &Turn<'e>) -> Environment<'e> {
        Environment {
            registry: self.toolset.registry,
            networks: self.networks,
            account: turn.account,
            contacts: turn.contacts,
            sent: turn.sent,
            secrets: turn.secrets,
            etherscan_key: self.etherscan_key.as_ref(),
            progress: turn.progress,
        }
    }
}

#[async_trait]
impl Agent for Model<'_> {
    async fn respond(&self, turn: Turn<'_>) -> Result<Response> {
        let mut history = History::deserialize(upgrade_memory(&turn.memory)).unwrap_or_default();
        let state = resume(&mut history, turn.message);
        let mut rounds = Rounds::new(self, &turn, self.environment(&turn), state);
        let message = self.without_secrets(turn.message);

        let limit = self.networks.timeout;
        let work = tokio::time::timeout(limit, rounds.converse(history.messages(), &message));
        let failure = match unless_interrupted(turn.progress, work).await {
            Some(Ok(outcome)) => outcome.err(),
            Some(Err(_)) => Some(
                ModelError::TimedOut {
                    seconds: limit.as_secs(),
                }
                .into(),
            ),
            None => Some(Error::interrupted()),
        };
        let failure = failure.map(|error| error.with_first_hint("Nothing was queued."));
        rounds.conclude(failure.as_ref());

        let state = rounds.state;
        let has_tried = failure.is_some() || (state.attempted > 0 && state.question.is_none());
        history.has_missed = state.batch.is_empty() && (history.has_missed || has_tried);
        history.offer_steps = state.attempted;
        history.routes = state.routes;
        history.offer = state
            .question
            .map(|question| (question.on_yes, Timestamp::now()));
        history.exchanges.push(Exchange {
            message: message.clone(),
            rounds: rounds.transcript,
        });
        history.slide();
        let memory = without_keys_of(&message, &json!(history).to_string());
        Ok(Response {
            reply: rounds.reply.trim().to_owned(),
            proposals: state.batch.proposals,
            withdrawn: state.withdrawn,
            memory: serde_json::from_str(&memory).unwrap_or_default(),
            notes: rounds.notes,
            failure,
            ..Response::default()
        })
    }
}

/// The state that a turn starts in. An open question lapses unless this message is a yes to it.
fn resume<'a>(history: &mut History, message: &str) -> TurnState<'a> {
    let mut state = TurnState {
        is_last_batch_stale: history.has_missed,
        routes: history.routes.take(),
        ..TurnState::default()
    };
    if let Some((step, asked_at)) = history.offer.take()
        && remark(message) == Some(Remark::Yes)
        && Timestamp::now().seconds().abs_diff(asked_at.seconds()) < MEMORY_SPAN
    {
        state.accepted = Some(step);
        state.attempted = history.offer_steps;
    }
    state
}
