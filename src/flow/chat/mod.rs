//! One turn with the agent: its reply is logged, and what it composed is queued and simulated.

mod local;
mod record;
mod remote;
mod turn;

use serde_json::json;

use self::turn::{AgentKind, FinishedTurn, TurnError};
use super::error::ChatError;
use super::idempotency::{IdempotencyKey, Idempotent, unless_repeated};
use super::sending::{Review, review};
use super::{Task, preferences, secrets};
use crate::agent::unless_interrupted;
use crate::store::Session;
use crate::types::{Error, MAX_MESSAGE, Overrides, Request, Result};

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
    // Bad input fails here, before a session is started for it.
    check_input(task, message)?;
    let content = json!({"chat": message});
    unless_repeated(task, key, content, async |key| {
        converse(task, message, key).await
    })
    .await
}

fn check_input(task: &Task, message: &str) -> Result<()> {
    if message.trim().is_empty() {
        return Err(ChatError::EmptyMessage.into());
    }
    if message.len() > MAX_MESSAGE {
        return Err(Error::input(
            "the message is over the limit of 64 KiB",
            "Give a shorter one.",
        ));
    }
    task.given_chain()?;
    secrets::refuse_wallet_keys(task, message, "the message")?;
    secrets::refuse_secrets(task, message)
}

async fn converse(task: &Task, message: &str, key: &IdempotencyKey<'_>) -> Result<Answered> {
    let session = task.session_to_talk()?;
    let agent = choose_agent(task, &session)?;
    tracing::debug!(
        session = session.number,
        agent = agent.name(),
        "starting a turn"
    );
    key.claim(&session, agent.is_remote()).await?;

    let mut turn = match run_turn(task, &session, &agent, message).await {
        Ok(turn) => turn,
        Err(TurnError::NothingQueued(error)) => {
            key.release()?;
            return Err(error);
        }
        Err(TurnError::BackendMayHaveQueued(error)) => return Err(error),
    };
    let reply = turn.response.reply.clone();
    let is_interrupted = turn.response.is_interrupted;
    let failure = turn.response.failure.take();

    let (session, queued) = record::store_turn(task, session.number, &agent, message, turn, key)?;
    if queued.is_empty() && !is_interrupted {
        key.release()?;
    }
    if let Some(failure) = failure {
        return Err(failure);
    }
    if let AgentKind::Remote(backend) = &agent {
        task.remember_api_key(&backend.endpoint);
    }

    let mut review = None;
    if !queued.is_empty() && !is_interrupted {
        review = simulate(task, &session, &queued).await;
    }
    Ok(Answered {
        session: session.number,
        reply,
        queued,
        review,
        is_interrupted,
    })
}

fn choose_agent(task: &Task, session: &Session) -> Result<AgentKind> {
    if let Some(backend) = task.keyed_backend(session)? {
        return Ok(AgentKind::Remote(Box::new(backend)));
    }
    match preferences::choice(task, &task.model(session)?)? {
        Some(choice) => Ok(AgentKind::Model(choice)),
        None => Ok(AgentKind::Grammar),
    }
}

async fn run_turn(
    task: &Task,
    session: &Session,
    agent: &AgentKind,
    message: &str,
) -> Result<FinishedTurn, TurnError> {
    match agent {
        AgentKind::Grammar => Ok(local::grammar_turn(task, session, message).await?),
        AgentKind::Model(choice) => Ok(local::model_turn(task, session, choice, message).await?),
        AgentKind::Remote(backend) => remote::turn(task, session, backend, message).await,
    }
}

/// The requests are in the queue already, and the user must learn their ids whatever fails here.
async fn simulate(task: &Task, session: &Session, queued: &[Request]) -> Option<Review> {
    let overrides = Overrides::default();
    let simulation = review::of_requests(task, session, queued, &overrides);
    match unless_interrupted(&*task.terminal, simulation).await? {
        Ok(review) => Some(review),
        Err(error) => {
            task.terminal
                .warn(&format!("Queued, but not simulated: {error}"));
            None
        }
    }
}
