//! Stores a finished turn in its session, in one write.

use std::sync::Arc;

use serde_json::Value;

use super::local::{OPEN_OFFER, close_question};
use super::turn::{AgentKind, FinishedTurn, remember_input};
use crate::agent::{Note, Response};
use crate::flow::idempotency::IdempotencyKey;
use crate::flow::{Task, provenance, queue_warnings, sync};
use crate::store::{Sender, Session};
use crate::types::{
    Asset, Holding, IntentStep, Movement, Origin, Proposal, Provenance, Request, Result,
};

/// Returns the session as it was written, and the requests that the turn queued.
pub fn store_turn(
    task: &Task,
    number: u32,
    agent: &AgentKind,
    message: &str,
    turn: FinishedTurn,
    key: &IdempotencyKey<'_>,
) -> Result<(Session, Vec<Request>)> {
    let FinishedTurn {
        mut response,
        user,
        heard,
    } = turn;
    if key.is_given() && matches!(agent, AgentKind::Grammar) {
        allow_no_answer(task, &mut response);
    }
    let mut provenance = match &heard {
        Some(heard) => Provenance::foreign(heard.intent.clone()),
        None => provenance_by_grammar(task, &mut response),
    };
    allow_route_fee(&mut provenance, &response.proposals);
    task.engine.sessions.update(number, |session| {
        remember_input(task, session, message)?;
        store_memory(session, agent, response.memory);
        session.conversation.is_memory_relayed = task.settings.is_relayed;
        match &heard {
            // A backend's was stored before the message was sent.
            Some(_) if agent.is_remote() => {}
            Some(heard) => heard.store(task, session),
            None => provenance::forget_requests(session),
        }
        log_exchange(session, message, response.notes, &response.reply);
        if let Some(title) = response.title {
            session.title = Some(title);
        }
        session.backend.told_wallet = agent.is_remote().then(|| sync::told_wallet(user));
        if !task.settings.is_relayed {
            session.named.extend(response.named);
        }

        // In one write with the new requests, so that the old and the new are never both there to
        // sign.
        session.reject(&response.withdrawn)?;
        let mut queued = queue_proposals(task, session, agent, response.proposals, &provenance)?;
        if let Some(heard) = &heard {
            provenance::note_batch(session, &queued);
            let listed = sync::merge_listing(task, session, user, response.listing, &heard.intent)?;
            queued.extend(listed);
        }
        if !response.is_interrupted {
            key.store_result(session, &response.reply, &queued);
        }
        Ok((session.clone(), queued))
    })
}

/// An aggregator's calldata makes its whole batch foreign.
fn provenance_by_grammar(task: &Task, response: &mut Response) -> Provenance {
    let has_route = response.proposals.iter().any(|one| one.quote.is_some());
    let origin = if has_route {
        Origin::Foreign
    } else {
        task.origin()
    };
    let mut intent = response.intent.take();
    // A program cannot widen a bound.
    if task.settings.is_relayed
        && let Some(intent) = &mut intent
    {
        intent.slippage = None;
    }
    Provenance {
        origin,
        intent: intent.map(Arc::new),
    }
}

/// A route takes a fee in the native coin only after the user's yes to our own question.
fn allow_route_fee(provenance: &mut Provenance, proposals: &[Proposal]) {
    if let Some(route) = proposals.last()
        && let Some(quote) = &route.quote
        && !quote.fee.is_zero()
        && let Some(intent) = &mut provenance.intent
    {
        let movement = Movement::Spend {
            what: Holding::Wallet(Asset::Native),
            most: quote.fee,
        };
        Arc::make_mut(intent).steps.push(IntentStep {
            chain_id: route.chain_id,
            movement,
        });
    }
}

/// An answer would queue outside the idempotency key, so that a repeated script could pay again.
fn allow_no_answer(task: &Task, response: &mut Response) {
    if response.memory.is_null() {
        return;
    }
    response.memory = Value::Null;
    if response.proposals.is_empty() {
        task.terminal.note(
            "Under an idempotency key no answer can follow. Give the whole request, with the same \
             key.",
        );
    }
}

/// A question that the other kind of agent asked is no longer open.
fn store_memory(session: &mut Session, agent: &AgentKind, memory: Value) {
    match agent {
        AgentKind::Model(_) => {
            session.conversation.agent_memory = Value::Null;
            session.conversation.model_memory = memory;
        }
        AgentKind::Grammar | AgentKind::Remote(_) => {
            close_question(session, OPEN_OFFER);
            session.conversation.agent_memory = memory;
        }
    }
}

fn log_exchange(session: &mut Session, message: &str, notes: Vec<Note>, reply: &str) {
    session.say(Sender::User, message);
    for note in notes {
        match note {
            Note::Tool {
                name,
                arguments,
                result,
            } => {
                session.say(Sender::Tool, &format!("{name} {arguments}\n{result}"));
                session.conversation.add_agent_event("tool-call", &name);
            }
            Note::Event { kind, text } => session.conversation.add_agent_event(kind, &text),
        }
    }
    session.say(Sender::Agent, reply);
}

fn queue_proposals(
    task: &Task,
    session: &mut Session,
    agent: &AgentKind,
    mut proposals: Vec<Proposal>,
    provenance: &Provenance,
) -> Result<Vec<Request>> {
    for proposal in &mut proposals {
        proposal.provenance = Some(provenance.clone());
    }
    let queued = session.queue(proposals)?;
    let is_model = matches!(agent, AgentKind::Model(_));
    let has_route = queued.iter().any(|request| request.route().is_some());
    if is_model || has_route {
        queue_warnings::show(task, &session.duplicates_among(&queued));
    }
    if !queued.is_empty() {
        session.conversation.last_batch = queued.iter().map(|request| request.id).collect();
    }
    Ok(queued)
}
