//! A turn of the agent in this process: the grammar, or a language model with the same tools.

use serde_json::Value;

use super::turn::{FinishedTurn, TurnInput, resolve_names, respond};
use crate::agent::{Choice, Embedded, Model, Provider, User, unless_interrupted};
use crate::flow::provenance::Heard;
use crate::flow::{Task, preferences, secrets};
use crate::store::{Session, Submission};
use crate::types::{Error, Result};

/// How many of the account's last transactions a model is told of.
const RECENT_TRANSACTIONS: usize = 5;
/// How many requests of each it is told of.
const REQUESTS_PER_TRANSACTION: usize = 10;

/// The parts of a model's memory that wait for the user's answer.
pub const OPEN_OFFER: &str = "offer";
const OPEN_ROUTES: &str = "routes";

pub async fn grammar_turn(task: &Task, session: &Session, message: &str) -> Result<FinishedTurn> {
    let toolset = preferences::toolset(task, &task.app(session)?)?;
    if task.settings.provider_key.is_some() {
        let warning = "The built-in agent uses no language model, so --provider-key was not used.";
        task.terminal.warn(warning);
    }
    let memory = take_grammar_memory(task, session)?;
    let input = TurnInput {
        message,
        user: user(task, session).await?,
        memory,
        recent: &[],
    };
    let agent = Embedded {
        networks: task.networks()?,
        toolset,
    };
    let turn = respond(task, session, &agent, input);
    match unless_interrupted(&*task.terminal, turn).await {
        Some(outcome) => outcome,
        None => Err(Error::interrupted()),
    }
}

pub async fn model_turn(
    task: &Task,
    session: &Session,
    choice: &Choice,
    message: &str,
) -> Result<FinishedTurn> {
    let toolset = preferences::toolset(task, &task.app(session)?)?;
    let networks = task.networks()?;
    let provider_key = secrets::provider_key(task, choice)?;
    let agent = Model {
        networks,
        toolset,
        provider: Provider::connect(networks, choice, provider_key)?,
        etherscan_key: secrets::named(task, "ETHERSCAN_API_KEY")?,
        secrets: task.settings.keys.values().cloned().collect(),
    };
    let user = user(task, session).await?;
    let recent = recent_transactions(task, user)?;
    let input = TurnInput {
        message,
        user,
        memory: take_model_memory(task, session)?,
        recent: &recent,
    };
    let answering = respond(task, session, &agent, input);
    let hearing = Heard::read(task, session, message, user);
    let (turn, heard) = tokio::try_join!(answering, hearing)?;
    let mut turn = FinishedTurn {
        heard: Some(heard),
        ..turn
    };
    if turn.response.failure.is_none() {
        turn.response.named = resolve_names(task, message, user.chain_id).await;
    }
    Ok(turn)
}

async fn user(task: &Task, session: &Session) -> Result<User> {
    let chain_id = task.chain_id(session)?;
    let address = task.account(session, chain_id).await?;
    Ok(User { address, chain_id })
}

/// It leaves the file, so that two processes cannot both answer one question. The user and a
/// program never answer each other's.
fn take_grammar_memory(task: &Task, session: &Session) -> Result<Value> {
    if session.conversation.agent_memory.is_null() {
        return Ok(Value::Null);
    }
    task.engine.sessions.update(session.number, |session| {
        let memory = session.conversation.agent_memory.take();
        if session.conversation.is_memory_relayed != task.settings.is_relayed {
            return Ok(Value::Null);
        }
        Ok(memory)
    })
}

/// Its open questions leave the file, so that two processes cannot both act on one yes or one list
/// of routes.
fn take_model_memory(task: &Task, session: &Session) -> Result<Value> {
    task.engine.sessions.update(session.number, |session| {
        let memory = session.conversation.model_memory.clone();
        close_question(session, OPEN_OFFER);
        close_question(session, OPEN_ROUTES);
        Ok(memory)
    })
}

pub fn close_question(session: &mut Session, name: &str) {
    if let Some(question) = session.conversation.model_memory.get_mut(name) {
        *question = Value::Null;
    }
}

fn recent_transactions(task: &Task, user: User) -> Result<Vec<String>> {
    let Some(account) = user.address else {
        return Ok(Vec::new());
    };
    let submissions = task.engine.journal.recent(account, RECENT_TRANSACTIONS)?;
    Ok(submissions.iter().map(describe).collect())
}

fn describe(submission: &Submission) -> String {
    let signed_at = submission.signed_at();
    let mut heading = format!(
        "{signed_at}, chain {}, {}",
        submission.chain_id, submission.status
    );
    if let Some(hash) = submission.tx_hash() {
        heading += &format!(", {hash}");
    }
    let mut descriptions = Vec::new();
    for queued in submission.requests.iter().take(REQUESTS_PER_TRANSACTION) {
        descriptions.push(queued.request.proposal.description.to_string());
    }
    format!("{heading}: {}", descriptions.join("; "))
}
