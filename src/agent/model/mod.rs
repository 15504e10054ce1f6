//! A language model as the agent: it is asked, its tool calls are run, and it is asked again, until it has no more.

mod arguments;
mod bench;
mod briefing;
mod catalog;
mod history;
mod provider;
mod tools;
mod transport;

use std::time::Duration;

use async_trait::async_trait;
use rig_core::completion::{CompletionRequest, CompletionResponse, FinishReason};
use rig_core::message::{Message, ToolCall};
use serde::Deserialize;
use serde_json::json;

pub use provider::{Choice, Provider};

use self::history::{Called, Exchange, History, Round};
use self::tools::{DISCARDED, Desk};
use super::embedded::MEMORY_SPAN;
use super::escape::Escaper;
use super::grammar::{Remark, remark};
use super::{Agent, Response, Turn, unless_interrupted};
use crate::chain::Networks;
use crate::protocol::Toolset;
use crate::types::{Code, Error, Result, Secret, Timestamp, Untrusted, list_ids, without_keys_of};

const MAX_ROUNDS: usize = 16;
const MAX_CALLS_IN_ROUND: usize = 32;
const MAX_TOKENS: u64 = 300_000;
const MAX_REPLY_TOKENS: u64 = 8_192;
/// In bytes, for a provider that does not keep to that.
const LONGEST_TEXT: usize = 64 * 1024;
const RETRIES: u32 = 3;
const FIRST_PAUSE: Duration = Duration::from_millis(500);
const LONGEST_PAUSE: Duration = Duration::from_secs(30);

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
            .chain(&self.etherscan_key)
            .map(Secret::reveal);
        // A shorter one would match ordinary words.
        secrets
            .filter(|secret| secret.len() >= 8)
            .fold(text.to_owned(), |text, secret| {
                text.replace(secret, "[hidden]")
            })
    }
}

#[async_trait]
impl Agent for Model<'_> {
    async fn respond(&self, turn: Turn<'_>) -> Result<Response> {
        let mut history = History::deserialize(&turn.memory).unwrap_or_default();
        let is_yes = |(_, at): &(_, Timestamp)| {
            remark(turn.message) == Some(Remark::Yes)
                && Timestamp::now().seconds().abs_diff(at.seconds()) < MEMORY_SPAN
        };
        let accepted = history.offer.take().filter(is_yes).map(|(step, _)| step);
        let attempted = if accepted.is_some() {
            history.offer_steps
        } else {
            0
        };
        let desk = Desk {
            accepted,
            attempted,
            is_last_batch_stale: history.has_missed,
            routes: history.routes.take(),
            ..Desk::default()
        };
        let (rounds, notes, reply) = Default::default();
        let mut run = Run {
            model: self,
            turn: &turn,
            desk,
            rounds,
            notes,
            reply,
            tokens: 0,
        };
        let message = self.without_secrets(turn.message);
        let limit = self.networks.timeout;
        let work = tokio::time::timeout(limit, run.converse(history.messages(), &message));
        let failure = match unless_interrupted(turn.progress, work).await {
            Some(Ok(outcome)) => outcome.err(),
            Some(Err(_)) => {
                let cause = format!(
                    "the model's turn was not done after {} seconds",
                    limit.as_secs()
                );
                Some(Error::new(
                    Code::Unreachable,
                    cause,
                    "Try again, or raise --timeout.",
                ))
            }
            None => Some(Error::interrupted()),
        };
        let failure = failure.map(|error| error.with_first_hint("Nothing was queued."));
        run.conclude(failure.as_ref());
        let Run {
            desk,
            rounds,
            notes,
            reply,
            ..
        } = run;
        let has_tried = failure.is_some() || (desk.attempted > 0 && desk.offer.is_none());
        history.has_missed = desk.bench.proposals.is_empty() && (history.has_missed || has_tried);
        (history.offer_steps, history.routes) = (desk.attempted, desk.routes);
        history.offer = desk.offer.map(|(_, step)| (*step, Timestamp::now()));
        history.exchanges.push(Exchange {
            message: message.clone(),
            rounds,
        });
        history.slide();
        let memory = without_keys_of(&message, &json!(history).to_string());
        let memory = serde_json::from_str(&memory).unwrap_or_default();
        let reply = reply.trim().to_owned();
        Ok(Response {
            reply,
            proposals: desk.bench.proposals,
            withdrawn: desk.withdrawn,
            memory,
            notes,
            failure,
            ..Response::default()
        })
    }
}

/// One turn so far. It outlives the work, so that a turn that is cut short can still be told of.
struct Run<'a, 'r> {
    model: &'r Model<'a>,
    turn: &'r Turn<'a>,
    desk: Desk<'a>,
    rounds: Vec<Round>,
    notes: Vec<Note>,
    reply: String,
    tokens: u64,
}

fn failed(cause: impl Into<String>) -> Error {
    Error::new(
        Code::TurnFailed,
        cause,
        "Ask for less at a time, or try another model. `aomi session log` shows what it did.",
    )
}

impl Run<'_, '_> {
    async fn converse(&mut self, mut messages: Vec<Message>, message: &str) -> Result<()> {
        let node = self
            .model
            .networks
            .node_or_default(self.turn.chain_id)
            .await?;
        let briefing = self
            .model
            .without_secrets(&briefing::text(self.turn, &node.chain));
        let mut prompt = Message::user(message);
        for _ in 0..MAX_ROUNDS {
            let request = CompletionRequest::new(prompt.clone())
                .messages(messages.clone())
                .preamble(&briefing);
            let response = self
                .ask(
                    request
                        .tools(catalog::definitions(&self.model.toolset))
                        .max_tokens(MAX_REPLY_TOKENS),
                )
                .await?;
            messages.extend([prompt].into_iter().chain(response.message()));
            let calls: Vec<&ToolCall> = response.tool_calls().collect();
            if calls.len() > MAX_CALLS_IN_ROUND {
                return Err(failed(format!(
                    "the model made more than the limit of {MAX_CALLS_IN_ROUND} tool calls at once"
                )));
            }
            let called = tools::run(self.model, self.turn, &mut self.desk, &calls).await;
            prompt = Message::tool_results(
                called
                    .iter()
                    .zip(&calls)
                    .map(|(called, call)| called.answer(call))
                    .collect(),
            );
            self.notes.extend(called.iter().cloned().map(
                |Called {
                     name,
                     arguments,
                     result,
                     ..
                 }| Note::Tool {
                    name,
                    arguments: arguments.to_string(),
                    result,
                },
            ));
            self.rounds.push(Round {
                text: response.text(),
                calls: called,
            });
            if calls.is_empty() {
                match self.check().await? {
                    Some(complaint) => prompt = Message::user(complaint),
                    None => return Ok(()),
                }
            }
        }
        Err(failed(format!(
            "the model was not done after the limit of {MAX_ROUNDS} steps"
        )))
    }

    /// One whole reply. No tool has run for a reply that broke off, so asking again is harmless.
    async fn ask(&mut self, request: CompletionRequest) -> Result<CompletionResponse> {
        if self.tokens > MAX_TOKENS {
            return Err(failed(format!(
                "the turn has used more than the limit of {MAX_TOKENS} tokens"
            )));
        }
        let progress = self.turn.progress;
        let mut failures = 0;
        let response = loop {
            progress.activity("Waiting for the model");
            let mut escaper = Escaper::new("model");
            let start = self.reply.len();
            let provider = &self.model.provider;
            let outcome = provider
                .reply(request.clone(), |piece| self.say(&escaper.push(piece)))
                .await;
            self.say(&escaper.finish());
            self.end_line();
            let setback = match outcome {
                Ok(response) => break response,
                Err(setback) => setback,
            };
            self.reply.truncate(start);
            let pause = setback
                .retry_after
                .unwrap_or_default()
                .max(FIRST_PAUSE * 2u32.pow(failures));
            if !setback.is_passing || failures == RETRIES || pause > LONGEST_PAUSE {
                return Err(setback.error);
            }
            progress.warn(&format!("Trying again: {}", setback.error));
            self.notes.push(Note::Event {
                kind: "model-retry",
                text: setback.error.message,
            });
            tokio::time::sleep(pause).await;
            failures += 1;
        };
        let estimate = |value: serde_json::Value| value.to_string().len() as u64 / 4;
        let read = response
            .usage
            .input_tokens
            .unwrap_or_else(|| estimate(json!(request.chat_history)));
        let written = response
            .usage
            .output_tokens
            .unwrap_or_else(|| estimate(json!(response.choice)));
        self.tokens = self.tokens.saturating_add(read).saturating_add(written);
        self.notes.push(Note::Event {
            kind: "model-reply",
            text: format!("{read} tokens in, {written} out"),
        });
        match response.finish_reason() {
            _ if response.text().len() > LONGEST_TEXT => {
                Err(failed("the model's reply is over the limit of 64 KiB"))
            }
            Some(FinishReason::Length) => Err(failed(format!(
                "the model's reply was cut off at the limit of {MAX_REPLY_TOKENS} tokens"
            ))),
            Some(FinishReason::ContentFilter) => {
                Err(failed("the provider refused to finish the reply"))
            }
            Some(FinishReason::Other(reason)) => Err(failed(format!(
                "the model stopped early: {}",
                Untrusted::excerpt(&reason, 60)
            ))),
            _ if response.error.is_some() || response.aborted.is_some() => {
                Err(failed("the provider did not finish the reply"))
            }
            _ => Ok(response),
        }
    }

    /// The model has ended its turn. Returns what it must mend first.
    async fn check(&mut self) -> Result<Option<String>> {
        let staged = self.desk.bench.step_count();
        let attempted = self.desk.attempted;
        if (1..attempted).contains(&staged) {
            self.desk.empty_after_failure();
            let cause = format!(
                "the batch that failed had {attempted} steps, and only {staged} were staged again"
            );
            let complaint = format!(
                "This is from aomi, and not from the user: {cause}. {DISCARDED} If fewer steps do all that the user asked for, call discard_batch first."
            );
            self.notes.push(Note::Event {
                kind: "batch-discarded",
                text: cause,
            });
            return Ok(Some(complaint));
        }
        let bench = &mut self.desk.bench;
        if bench.has_passed || bench.proposals.is_empty() {
            return Ok(None);
        }
        self.turn.progress.activity("Simulating");
        match bench.simulate(self.model.networks).await {
            Ok(_) => Ok(None),
            Err(error) if error.code == Code::SimulationFailed => {
                self.desk.empty_after_failure();
                self.turn
                    .progress
                    .warn(&format!("The model's batch was dropped: {error}"));
                let complaint = format!(
                    "This is from aomi, and not from the user: {error}. {} {DISCARDED}",
                    self.turn.progress.hint(&error)
                );
                self.notes.push(Note::Event {
                    kind: "batch-discarded",
                    text: error.message,
                });
                Ok(Some(complaint))
            }
            Err(error) => Err(error),
        }
    }

    /// What came of the turn is told in our words, since the model's need not be true.
    fn conclude(&mut self, failure: Option<&Error>) {
        self.end_line();
        if failure.is_some() {
            self.desk = Desk::default();
        }
        // A whole batch that was staged after the question has taken its place.
        self.desk
            .offer
            .take_if(|_| !self.desk.bench.proposals.is_empty());
        if let Some((question, _)) = &self.desk.offer {
            self.say(&format!(
                "{}\n",
                question.replace(", or \"make it 50\"", "")
            ));
        } else if self.desk.attempted > 0 && self.desk.bench.proposals.is_empty() {
            self.say("Nothing was queued: a step failed. `aomi session log` shows why.\n");
        }
        if let Some(routes) = self
            .desk
            .shown
            .take()
            .filter(|_| self.desk.bench.proposals.is_empty())
        {
            self.say(&format!("{routes}\n"));
        }
        if self.desk.bench.has_skipped {
            self.say(
                "A step that came twice is queued once. To have it twice, ask for it again.\n",
            );
        }
        if !self.desk.withdrawn.is_empty() {
            self.say(&format!(
                "Dropped {}.\n",
                list_ids(self.desk.withdrawn.iter().copied())
            ));
        }
        let outcome = match failure {
            Some(error) => format!("the turn failed, and nothing was queued: {error}"),
            None => format!("{} call(s) were queued", self.desk.bench.proposals.len()),
        };
        self.rounds.push(Round {
            text: format!("(aomi: {outcome}.)"),
            ..Round::default()
        });
        self.notes.extend(failure.map(|error| Note::Event {
            kind: "turn-failed",
            text: error.message.clone(),
        }));
    }

    fn say(&mut self, text: &str) {
        if self.reply.len() < LONGEST_TEXT {
            self.reply += text;
            self.turn.progress.stream(text);
        }
    }

    fn end_line(&mut self) {
        if !self.reply.is_empty() && !self.reply.ends_with('\n') {
            self.say("\n");
        }
    }
}
