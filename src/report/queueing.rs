//! What a command that queues has to say: a turn with the agent, `tx add`, or either one repeated.

use serde_json::{Value, json};

use super::queue::request_json;
use super::review::{outcome_text, review_json};
use super::{ErrorReport, Report, hints};
use crate::flow::stage::Staged;
use crate::flow::{Answered, Idempotent, Repeat, RequestOutcome, Task};
use crate::types::{Error, Request, list_ids};

pub fn answered(task: &Task, outcome: &Idempotent<Answered>) -> Report {
    let Answered {
        session,
        reply,
        queued,
        review,
        is_interrupted,
    } = match outcome {
        Idempotent::Fresh(answered) => answered,
        Idempotent::Repeated(repeat) => return repeated(task, repeat),
    };
    let mut text = match () {
        () if task.terminal.has_streamed() => String::new(),
        () if reply.is_empty() && queued.is_empty() => "(no reply)".into(),
        () => reply.clone(),
    };
    let mut json = fresh_json(*session, reply, queued);
    text.extend(
        queued
            .iter()
            .map(|request| format!("\n\n{}", queued_text(request))),
    );
    if let Some(review) = review {
        json["simulation"] = review_json(&review.parts, false);
        for part in review
            .parts
            .iter()
            .filter(|part| part.simulation.failure().is_none())
        {
            let lead = if part.simulation.block.is_some() {
                "The simulation passed."
            } else {
                "A signature cannot be simulated, so it was only read."
            };
            text += &format!("\n\n{lead}{}", outcome_text(part));
        }
    }
    if let Some(error) = review.as_ref().and_then(|review| review.error()) {
        text += &format!(
            "\n\nThis would not go through: {error}\n{}",
            hints::of(&error)
        );
        json["simulation"]["error"] = json!(ErrorReport::from(&error));
    } else if !queued.is_empty() {
        text += &format!(
            "\n\nNothing is signed yet. {}",
            next_step(task, "sign", *session, queued)
        );
    }
    Report::new(text.trim_start_matches('\n'), json)
        .failing(is_interrupted.then(Error::interrupted))
}

pub fn staged(task: &Task, outcome: &Idempotent<Staged>) -> Report {
    let Staged {
        session,
        reply,
        queued,
    } = match outcome {
        Idempotent::Fresh(staged) => staged,
        Idempotent::Repeated(repeat) => return repeated(task, repeat),
    };
    let blocks: Vec<String> = queued.iter().map(queued_text).collect();
    let text = format!(
        "{}\n\n{reply} {}",
        blocks.join("\n\n"),
        next_step(task, "simulate", *session, queued)
    );
    Report::new(text, fresh_json(*session, reply, queued))
}

fn repeated(
    task: &Task,
    Repeat {
        session,
        reply,
        requests,
    }: &Repeat,
) -> Report {
    let mut text = format!(
        "This idempotency key was used before, in session-{session}, so nothing new was queued."
    );
    for (request, fate) in requests {
        text += &match fate {
            RequestOutcome::Queued => format!("\n\n{}", queued_text(request)),
            fate => format!(
                "\n\n{}  {fate}  {}",
                request.id, request.proposal.description
            ),
        };
    }
    let open: Vec<Request> = requests
        .iter()
        .filter(|(_, fate)| *fate == RequestOutcome::Queued)
        .map(|(request, _)| request.clone())
        .collect();
    text.extend(
        (!open.is_empty()).then(|| format!("\n\n{}", next_step(task, "sign", *session, &open))),
    );
    let queued: Vec<Value> = requests
        .iter()
        .map(|(request, fate)| entry(request, *fate))
        .collect();
    Report::new(
        text,
        json!({"reply": reply, "queued": queued, "session": session, "repeated": true}),
    )
}

fn fresh_json(session: u32, reply: &str, queued: &[Request]) -> Value {
    let queued: Vec<Value> = queued
        .iter()
        .map(|request| entry(request, RequestOutcome::Queued))
        .collect();
    json!({"reply": reply, "queued": queued, "session": session, "repeated": false})
}

fn entry(request: &Request, fate: RequestOutcome) -> Value {
    let mut json = request_json(request);
    json["status"] = json!(fate.to_string());
    json
}

fn queued_text(request: &Request) -> String {
    let mut text = format!("⚡ Wallet request queued: {}", request.id);
    text.extend(
        request
            .call()
            .map(|call| format!("\n   to:    {}\n   value: {}", call.to, call.value)),
    );
    text + &format!(
        "\n   chain: {}\n   what:  {}",
        request.proposal.chain_id, request.proposal.description
    )
}

/// Ids count within a session, and a bare command might look in another one.
fn next_step(task: &Task, command: &str, session: u32, requests: &[Request]) -> String {
    // A signature is made alone.
    let batches = requests.chunk_by(|one, next| {
        command == "simulate" || (one.call().is_some() && next.call().is_some())
    });
    let is_aside = task.session_aside().is_some();
    let session = if is_aside {
        format!(" --session {session}")
    } else {
        String::new()
    };
    let mut account = task
        .settings
        .sending
        .smart_account
        .map(|smart| format!(" {smart}"))
        .unwrap_or_default();
    account.extend(
        task.settings
            .sending
            .permission
            .map(|id| format!(" --permission {id}")),
    );
    let line = |batch: &[Request]| {
        format!(
            "aomi tx {command} {}{session}{account}",
            list_ids(batch.iter().map(|request| request.id))
        )
    };
    format!(
        "To go on: {}",
        batches.map(line).collect::<Vec<_>>().join(" && ")
    )
}
