//! One turn with the agent: its reply is logged, and what it composed is queued and simulated.

use serde_json::{Value, json};

use super::once::{Idempotent, Ticket, once};
use super::sending::{Review, review};
use super::turns::{embedded_turn, model_turn, remote_turn};
use super::{Task, preferences, secrets, sync};
use crate::agent::{Note, Response, unless_interrupted};
use crate::store::{Sender, Session};
use crate::types::{Delivery, Error, MAX_MESSAGE, Request, Result};

pub struct Answered {
    pub session: u32,
    pub reply: String,
    pub queued: Vec<Request>,
    /// `None` where nothing was queued, or the simulation could not be made.
    pub review: Option<Review>,
    /// The user stopped the turn, and this is how far it got.
    pub is_interrupted: bool,
}

pub async fn ask(task: &Task, message: &str, key: Option<&str>) -> Result<Idempotent<Answered>> {
    if message.trim().is_empty() {
        return Err(Error::input(
            "the message is empty",
            "Say what you want, as in: aomi chat \"swap 100 USDC for WETH\"",
        ));
    }
    if message.len() > MAX_MESSAGE {
        return Err(Error::input(
            "the message is over the limit of 64 KiB",
            "Give a shorter one.",
        ));
    }
    // Bad input fails here, before a session is started for it.
    task.given_chain()?;
    secrets::refuse_wallet_keys(task, message, "the message")?;
    secrets::refuse_secrets(task, message)?;
    once(task, key, json!({"chat": message}), async |ticket| {
        converse(task, message, ticket).await
    })
    .await
}

async fn converse(task: &Task, message: &str, ticket: &Ticket<'_>) -> Result<Answered> {
    let session = task.session_to_talk()?;
    let backend = task.keyed_backend(&session)?;
    let choice = if backend.is_none() {
        preferences::choice(task, &task.model(&session)?)?
    } else {
        None
    };
    ticket.claim(&session, backend.is_some()).await?;
    let outcome = match (&backend, &choice) {
        (Some(backend), _) => remote_turn(task, &session, backend, message).await,
        (None, Some(choice)) => model_turn(task, &session, choice, message).await,
        (None, None) => embedded_turn(task, &session, message).await,
    };
    if outcome
        .as_ref()
        .is_err_and(|error| error.delivery == Delivery::NotDelivered)
    {
        ticket.release()?;
    }
    let (response, user) = outcome?;

    let Response {
        reply,
        proposals,
        listing,
        withdrawn,
        named,
        title,
        memory,
        is_interrupted,
        notes,
        failure,
    } = response;
    // A follow-up would queue outside the key, so that a repeated script could pay again.
    let is_closed = ticket.has_key() && backend.is_none() && choice.is_none() && !memory.is_null();
    if is_closed && proposals.is_empty() {
        task
            .terminal
            .note("Under an idempotency key no answer can follow. Give the whole request, with the same key.");
    }
    let memory = if is_closed { Value::Null } else { memory };
    let (queued, session) = task.engine.sessions.update(session.number, |session| {
        remember(task, session, message)?;
        // A question of the other kind of agent is no longer open.
        session.model_memory.get_mut("offer").map(Value::take);
        session.agent_memory = Value::Null;
        *(if choice.is_some() {
            &mut session.model_memory
        } else {
            &mut session.agent_memory
        }) = memory;
        session.say(Sender::User, message);
        for note in notes {
            match note {
                Note::Tool {
                    name,
                    arguments,
                    result,
                } => {
                    session.say(Sender::Tool, &format!("{name} {arguments}\n{result}"));
                    session.record_event("tool-call", &name);
                }
                Note::Event { kind, text } => session.record_event(kind, &text),
            }
        }
        session.say(Sender::Agent, &reply);
        session.title = title.or(session.title.take());
        session.backend.told_wallet = backend.as_ref().map(|_| (user.address, user.chain_id));
        session
            .named
            .extend(named.into_iter().filter(|_| !task.settings.is_relayed));
        // In one write with the new requests, so that the old and the new are never both there to sign.
        session.reject(&withdrawn)?;
        let own = session.queue(proposals)?;
        if choice.is_some() || own.iter().any(|request| request.route().is_some()) {
            session
                .twins_of(&own)
                .iter()
                .for_each(|warning| task.terminal.warn(warning));
        }
        if !own.is_empty() {
            session.last_batch = own.iter().map(|request| request.id).collect();
        }
        let queued = [own, sync::take_in(task, session, user, listing)?].concat();
        if !is_interrupted {
            ticket.fulfil(session, &reply, &queued);
        }
        Ok((queued, session.clone()))
    })?;
    if queued.is_empty() && !is_interrupted {
        ticket.release()?;
    }
    failure.map_or(Ok(()), Err)?;
    backend
        .iter()
        .for_each(|backend| task.remember_api_key(&backend.endpoint));

    // They are in the queue by now, and the user must learn their ids whatever else fails.
    let review = match queued.is_empty() || is_interrupted {
        true => None,
        false => {
            unless_interrupted(
                &*task.terminal,
                review::of_requests(task, &session, &queued, &[]),
            )
            .await
        }
    };
    let review = review.and_then(|review| {
        review
            .inspect_err(|error| {
                task.terminal
                    .warn(&format!("Queued, but not simulated: {error}"))
            })
            .ok()
    });
    Ok(Answered {
        session: session.number,
        reply,
        queued,
        review,
        is_interrupted,
    })
}

pub(super) fn remember(task: &Task, session: &mut Session, message: &str) -> Result<()> {
    if !task.settings.is_relayed {
        session.name_addresses_in(message);
    }
    session.app = task.settings.app.clone().or(session.app.take());
    task.remember_options(session)
}
