//! What a command that queues has to say: a turn with the agent, `tx add`, or either one repeated.

use schemars::JsonSchema;
use serde::Serialize;

use super::hints::{GivenFlags, account_flags};
use super::request::RequestJson;
use super::review::ReviewJson;
use super::summary::add_summary;
use super::{AsText, ErrorReport, Fields, Report};
use crate::flow::sending::Review;
use crate::flow::stage::Staged;
use crate::flow::{Answered, Idempotent, Repeat, RequestOutcome, Task};
use crate::types::{Error, Overrides, Page, PermissionId, Request, RequestId, list_ids};

#[derive(Serialize, JsonSchema)]
pub struct QueueingJson {
    /// The agent's answer or question, or a line about what was queued.
    reply: String,
    /// In the order that they should run.
    queued: Vec<QueuedJson>,
    /// The number of the session that the ids count in.
    session: u32,
    /// Whether the idempotency key was used before, so that nothing new was queued.
    repeated: bool,
    /// Where the requests were simulated.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(with = "SimulationJson")]
    simulation: Option<SimulationJson>,
    /// For a grant: the id that it will have.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(with = "String", extend("x-detail" = true))]
    permission: Option<PermissionId>,
}

impl Fields for QueueingJson {
    fn inner_error(&mut self) -> Option<&mut ErrorReport> {
        self.simulation.as_mut()?.error.as_mut()
    }
}

#[derive(Serialize, JsonSchema)]
struct QueuedJson {
    /// As in tx-1.
    id: AsText<RequestId>,
    #[serde(flatten)]
    request: RequestJson,
    /// `queued`, or for a repeated key what became of the request since.
    status: String,
}

#[derive(Serialize, JsonSchema)]
struct SimulationJson {
    #[serde(flatten)]
    review: ReviewJson,
    /// The error that signing would meet.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(with = "ErrorReport")]
    error: Option<ErrorReport>,
}

impl QueueingJson {
    fn new(session: u32, reply: &str, queued: &[Request]) -> Self {
        let queued = queued
            .iter()
            .map(|request| QueuedJson::new(request, RequestOutcome::Queued));
        Self {
            reply: reply.to_owned(),
            queued: queued.collect(),
            session,
            repeated: false,
            simulation: None,
            permission: None,
        }
    }
}

impl QueuedJson {
    fn new(request: &Request, outcome: RequestOutcome) -> Self {
        Self {
            id: AsText(request.id),
            request: RequestJson::from(request),
            status: outcome.to_string(),
        }
    }
}

/// A turn with the agent.
pub fn answered(task: &Task, outcome: &Idempotent<Answered>) -> Report {
    let answered = match outcome {
        Idempotent::Fresh(answered) => answered,
        Idempotent::Repeated(repeat) => return repeated(task, repeat),
    };
    let queued = &answered.queued;
    let mut json = QueueingJson::new(answered.session, &answered.reply, queued);
    let mut page = Page::default();
    let reply = reply_text(task, answered).trim_start_matches('\n');
    if !reply.is_empty() {
        page.add(reply);
    }
    for request in queued {
        page.add_gap();
        page.add(queued_text(request));
    }
    let given = GivenFlags::new(task, &Overrides::default());
    let error = answered.review.as_ref().and_then(Review::error);
    let error = error.map(|error| ErrorReport::after(&error, &given));
    if let Some(review) = &answered.review {
        add_passed(&mut page, task, review);
        json.simulation = Some(SimulationJson {
            review: ReviewJson::new(&review.parts, false),
            error: error.clone(),
        });
    }
    page.add_gap();
    if let Some(ErrorReport { message, hint, .. }) = &error {
        page.add(format!("This would not go through: {message}\n{hint}"));
    } else if !queued.is_empty() {
        let next = next_step(task, NextCommand::Sign, answered.session, queued);
        page.add(format!("Nothing is signed yet. {next}"));
    }
    let interruption = answered.is_interrupted.then(Error::interrupted);
    Report::of_page(&page, json).failing(interruption)
}

fn reply_text<'a>(task: &Task, answered: &'a Answered) -> &'a str {
    if task.terminal.has_streamed() {
        ""
    } else if answered.reply.is_empty() && answered.queued.is_empty() {
        "(no reply)"
    } else {
        &answered.reply
    }
}

/// The summary of each part that did not fail.
fn add_passed(page: &mut Page, task: &Task, review: &Review) {
    for part in &review.parts {
        if part.simulation.failure().is_some() {
            continue;
        }
        let lead = if part.simulation.block.is_some() {
            "The simulation passed."
        } else if part.safe_run.is_some() {
            "The Safe's transaction was simulated."
        } else {
            "A signature cannot be simulated, so it was only read."
        };
        page.add_gap();
        page.add(lead);
        add_summary(page, task, part, None);
    }
}

/// Requests that were queued without the agent.
pub fn staged(task: &Task, outcome: &Idempotent<Staged>) -> Report {
    let staged = match outcome {
        Idempotent::Fresh(staged) => staged,
        Idempotent::Repeated(repeat) => return repeated(task, repeat),
    };
    let json = QueueingJson::new(staged.session, &staged.reply, &staged.queued);
    Report::new(staged_text(task, staged), json)
}

/// The requests that grant a permission.
pub fn staged_grant(task: &Task, permission: PermissionId, staged: &Staged) -> Report {
    let mut json = QueueingJson::new(staged.session, &staged.reply, &staged.queued);
    json.permission = Some(permission);
    Report::new(staged_text(task, staged), json)
}

fn staged_text(task: &Task, staged: &Staged) -> String {
    let blocks: Vec<String> = staged.queued.iter().map(queued_text).collect();
    let next = next_step(task, NextCommand::Simulate, staged.session, &staged.queued);
    format!("{}\n\n{} {next}", blocks.join("\n\n"), staged.reply)
}

fn repeated(task: &Task, repeat: &Repeat) -> Report {
    let session = repeat.session;
    let mut text = format!(
        "This idempotency key was used before, in session-{session}, so nothing new was queued."
    );
    let mut json = QueueingJson::new(session, &repeat.reply, &[]);
    json.repeated = true;
    let mut still_queued = Vec::new();
    for (request, outcome) in &repeat.requests {
        json.queued.push(QueuedJson::new(request, *outcome));
        if *outcome == RequestOutcome::Queued {
            text += &format!("\n\n{}", queued_text(request));
            still_queued.push(request.clone());
        } else {
            let description = &request.proposal.description;
            text += &format!("\n\n{}  {outcome}  {description}", request.id);
        }
    }
    if !still_queued.is_empty() {
        let next = next_step(task, NextCommand::Sign, session, &still_queued);
        text += &format!("\n\n{next}");
    }
    Report::new(text, json)
}

fn queued_text(request: &Request) -> String {
    let mut text = format!("⚡ Wallet request queued: {}", request.id);
    if let Some(call) = request.call() {
        text += &format!("\n   to:    {}", call.to);
        text += &format!("\n   value: {}", call.value);
    }
    text += &format!("\n   chain: {}", request.proposal.chain_id);
    text += &format!("\n   what:  {}", request.proposal.description);
    text
}

#[derive(Clone, Copy)]
enum NextCommand {
    Simulate,
    Sign,
}

impl NextCommand {
    fn name(self) -> &'static str {
        match self {
            Self::Simulate => "simulate",
            Self::Sign => "sign",
        }
    }

    fn takes_together(self, first: &Request, second: &Request) -> bool {
        match self {
            Self::Simulate => true,
            // A signature is made alone.
            Self::Sign => first.call().is_some() && second.call().is_some(),
        }
    }
}

fn next_step(task: &Task, command: NextCommand, session: u32, requests: &[Request]) -> String {
    let flags = repeated_flags(task, session);
    let mut lines = Vec::new();
    for batch in requests.chunk_by(|first, second| command.takes_together(first, second)) {
        let ids = list_ids(batch.iter().map(|request| request.id));
        lines.push(format!("aomi tx {} {ids}{flags}", command.name()));
    }
    format!("To go on: {}", lines.join(" && "))
}

/// The flags that the next command needs to mean the same session and account as this one.
fn repeated_flags(task: &Task, session: u32) -> String {
    let mut flags = String::new();
    // Ids count within a session, and a bare command might look in another one.
    if task.session_aside().is_some() {
        flags += &format!(" --session {session}");
    }
    for flag in account_flags(task) {
        flags += &format!(" {flag}");
    }
    flags
}
