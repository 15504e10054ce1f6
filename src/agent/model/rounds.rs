//! The rounds of one turn: ask the model, run its tool calls, and check what it staged.

use std::time::Duration;

use rig_core::completion::{CompletionRequest, CompletionResponse, FinishReason};
use rig_core::message::{Message, ToolCall};
use serde::Serialize;
use serde_json::json;

use super::error::ModelError;
use super::history::Round;
use super::state::{DISCARDED, TurnState};
use super::{Model, Note, briefing, catalog, tools};
use crate::agent::Turn;
use crate::agent::escape::Escaper;
use crate::protocol::Environment;
use crate::types::{Code, Error, Result, Untrusted, list_ids};

const MAX_ROUNDS: usize = 16;
const MAX_CALLS_IN_ROUND: usize = 32;
const MAX_TOKENS: u64 = 300_000;
const MAX_REPLY_TOKENS: u64 = 8_192;
/// In bytes, for a provider that does not keep to that.
const LONGEST_TEXT: usize = 64 * 1024;
const RETRIES: u32 = 3;
const FIRST_PAUSE: Duration = Duration::from_millis(500);
const LONGEST_PAUSE: Duration = Duration::from_secs(30);
const FROM_AOMI: &str = "This is from aomi, and not from the user";

/// One turn so far. It outlives the work, so that a turn that is cut short can still be reported.
pub struct Rounds<'a, 'r> {
    model: &'r Model<'a>,
    turn: &'r Turn<'a>,
    env: Environment<'a>,
    tokens: u64,
    pub state: TurnState<'a>,
    pub transcript: Vec<Round>,
    pub notes: Vec<Note>,
    pub reply: String,
}

impl<'a, 'r> Rounds<'a, 'r> {
    pub fn new(
        model: &'r Model<'a>,
        turn: &'r Turn<'a>,
        env: Environment<'a>,
        state: TurnState<'a>,
    ) -> Self {
        Self {
            model,
            turn,
            env,
            tokens: 0,
            state,
            transcript: Vec::new(),
            notes: Vec::new(),
            reply: String::new(),
        }
    }

    pub async fn converse(&mut self, mut messages: Vec<Message>, message: &str) -> Result<()> {
        let node = self
            .env
            .networks
            .node_or_default(self.turn.chain_id)
            .await?;
        let briefing = self
            .model
            .without_secrets(&briefing::text(self.turn, &node.chain));
        let tools = catalog::definitions(&self.model.toolset);
        let mut prompt = Message::user(message);
        for _ in 0..MAX_ROUNDS {
            let request = CompletionRequest::new(prompt.clone())
                .messages(messages.clone())
                .preamble(&briefing)
                .tools(tools.clone())
                .max_tokens(MAX_REPLY_TOKENS);
            let response = self.ask(request).await?;
            messages.push(prompt);
            messages.extend(response.message());
            prompt = match self.run_calls(&response).await? {
                Some(results) => results,
                None => match self.check_batch().await? {
                    Some(complaint) => Message::user(complaint),
                    None => return Ok(()),
                },
            };
        }
        Err(failed(format!(
            "the model was not done after the limit of {MAX_ROUNDS} steps"
        )))
    }

    /// The results of the reply's tool calls. `None` if it made none, and so has ended its turn.
    async fn run_calls(&mut self, response: &CompletionResponse) -> Result<Option<Message>> {
        let calls: Vec<&ToolCall> = response.tool_calls().collect();
        if calls.len() > MAX_CALLS_IN_ROUND {
            return Err(failed(format!(
                "the model made more than the limit of {MAX_CALLS_IN_ROUND} tool calls at once"
            )));
        }
        let results = tools::run(self.model, self.turn, self.env, &mut self.state, &calls).await;
        let mut answers = Vec::new();
        for (called, call) in results.iter().zip(&calls) {
            answers.push(called.answer(call));
            self.notes.push(Note::Tool {
                name: called.name.clone(),
                arguments: called.arguments.to_string(),
                result: called.result.clone(),
            });
        }
        self.transcript.push(Round {
            text: response.text(),
            calls: results,
        });
        if answers.is_empty() {
            return Ok(None);
        }
        Ok(Some(Message::tool_results(answers)))
    }

    /// One whole reply, counted against the turn's tokens.
    async fn ask(&mut self, request: CompletionRequest) -> Result<CompletionResponse> {
        if self.tokens > MAX_TOKENS {
            return Err(failed(format!(
                "the turn has used more than the limit of {MAX_TOKENS} tokens"
            )));
        }
        let response = self.stream_with_retries(&request).await?;
        let usage = &response.usage;
        let read = usage
            .input_tokens
            .unwrap_or_else(|| estimate_tokens(&request.chat_history));
        let written = usage
            .output_tokens
            .unwrap_or_else(|| estimate_tokens(&response.choice));
        self.tokens = self.tokens.saturating_add(read).saturating_add(written);
        tracing::debug!(read, written, "the model replied");
        self.note("model-reply", format!("{read} tokens in, {written} out"));
        match why_unfinished(&response) {
            Some(cause) => Err(failed(cause)),
            None => Ok(response),
        }
    }

    /// No tool has run for a reply that broke off, so asking again is harmless.
    async fn stream_with_retries(
        &mut self,
        request: &CompletionRequest,
    ) -> Result<CompletionResponse> {
        let progress = self.turn.progress;
        let provider = &self.model.provider;
        let mut failures = 0;
        loop {
            progress.activity("Waiting for the model");
            let mut escaper = Escaper::new("model");
            let reply_so_far = self.reply.len();
            let outcome = provider
                .reply(request.clone(), |piece| self.say(&escaper.push(piece)))
                .await;
            self.say(&escaper.finish());
            self.end_line();
            let failure = match outcome {
                Ok(response) => return Ok(response),
                Err(failure) => failure,
            };
            self.reply.truncate(reply_so_far);
            let backoff = FIRST_PAUSE * 2u32.pow(failures);
            let pause = failure.retry_after.unwrap_or_default().max(backoff);
            if !failure.is_retryable || failures == RETRIES || pause > LONGEST_PAUSE {
                return Err(failure.error);
            }
            progress.warn(&format!("Trying again: {}", failure.error));
            self.note("model-retry", failure.error.message);
            tokio::time::sleep(pause).await;
            failures += 1;
        }
    }

    /// The model has ended its turn. Returns what it must mend first.
    async fn check_batch(&mut self) -> Result<Option<String>> {
        let staged = self.state.batch.step_count();
        let attempted = self.state.attempted;
        if (1..attempted).contains(&staged) {
            let cause = format!(
                "the batch that failed had {attempted} steps, and only {staged} were staged again"
            );
            let complaint = format!(
                "{FROM_AOMI}: {cause}. {DISCARDED} \
                 If fewer steps do all that the user asked for, call discard_batch first."
            );
            self.state.empty_after_failure(staged);
            self.note("batch-discarded", cause);
            return Ok(Some(complaint));
        }
        if self.state.batch.has_passed || self.state.batch.is_empty() {
            return Ok(None);
        }
        let progress = self.turn.progress;
        progress.activity("Simulating");
        match self.state.batch.simulate(self.env.networks).await {
            Ok(_) => Ok(None),
            Err(error) if error.code == Code::SimulationFailed => {
                self.state.empty_after_failure(staged);
                progress.warn(&format!("The model's batch was dropped: {error}"));
                let hint = progress.hint(&error);
                let complaint = format!("{FROM_AOMI}: {error}. {hint} {DISCARDED}");
                self.note("batch-discarded", error.message);
                Ok(Some(complaint))
            }
            Err(error) => Err(error),
        }
    }

    /// What came of the turn is told in our words, since the model's need not be true.
    pub fn conclude(&mut self, failure: Option<&Error>) {
        self.end_line();
        if failure.is_some() {
            self.state = TurnState::default();
        }
        // A whole batch that was staged after the question has taken its place.
        if !self.state.batch.is_empty() {
            self.state.question = None;
            self.state.unseen_routes = None;
        }
        for line in closing_lines(&self.state) {
            self.say(&format!("{line}\n"));
        }
        let outcome = match failure {
            Some(error) => format!("the turn failed, and nothing was queued: {error}"),
            None => format!("{} call(s) were queued", self.state.batch.proposals.len()),
        };
        self.transcript.push(Round {
            text: format!("(aomi: {outcome}.)"),
            calls: Vec::new(),
        });
        if let Some(error) = failure {
            self.note("turn-failed", error.message.clone());
        }
    }

    fn note(&mut self, kind: &'static str, text: String) {
        self.notes.push(Note::Event { kind, text });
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

fn closing_lines(state: &TurnState<'_>) -> Vec<String> {
    let mut lines = Vec::new();
    if let Some(question) = &state.question {
        lines.push(question.text.clone());
    } else if state.attempted > 0 && state.batch.is_empty() {
        lines.push("Nothing was queued: a step failed. `aomi session log` shows why.".into());
    }
    if let Some(routes) = &state.unseen_routes {
        lines.push(routes.clone());
    }
    if state.batch.has_skipped {
        lines.push(
            "A step that came twice is queued once. To have it twice, ask for it again.".into(),
        );
    }
    if !state.withdrawn.is_empty() {
        lines.push(format!(
            "Dropped {}.",
            list_ids(state.withdrawn.iter().copied())
        ));
    }
    lines
}

fn failed(cause: String) -> Error {
    ModelError::TurnFailed(cause).into()
}

/// For a provider that does not count them: about four bytes of JSON each.
fn estimate_tokens(content: &impl Serialize) -> u64 {
    json!(content).to_string().len() as u64 / 4
}

fn why_unfinished(response: &CompletionResponse) -> Option<String> {
    if response.text().len() > LONGEST_TEXT {
        return Some("the model's reply is over the limit of 64 KiB".into());
    }
    match response.finish_reason() {
        Some(FinishReason::Length) => Some(format!(
            "the model's reply was cut off at the limit of {MAX_REPLY_TOKENS} tokens"
        )),
        Some(FinishReason::ContentFilter) => {
            Some("the provider refused to finish the reply".into())
        }
        Some(FinishReason::Other(reason)) => Some(format!(
            "the model stopped early: {}",
            Untrusted::excerpt(&reason, 60)
        )),
        _ if response.error.is_some() || response.aborted.is_some() => {
            Some("the provider did not finish the reply".into())
        }
        _ => None,
    }
}
