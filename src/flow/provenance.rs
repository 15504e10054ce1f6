//! Whose word each request is, and what was asked of it.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use alloy::primitives::{Address, keccak256};
use serde::Deserialize;
use serde_json::json;
use uuid::Uuid;

use super::Task;
use crate::agent::{IntentReader, Thread, User};
use crate::protocol::Environment;
use crate::protocols::registry;
use crate::store::{Contacts, Sender, Session};
use crate::types::{Intent, Origin, Provenance, Request, RequestId, Result, Timestamp};

/// In milliseconds. A turn's message and its requests are stored in one write.
const SAME_WRITE: u64 = 1000;

/// What stands after one message to a backend or a model.
#[derive(Clone)]
pub(super) struct Heard {
    thread: Thread,
    pub intent: Arc<Intent>,
}

impl Heard {
    /// Only the messages from the same side count: the user's, or a program's.
    pub async fn read(task: &Task, session: &Session, message: &str, user: User) -> Result<Self> {
        let contacts = task.contacts()?;
        let reader = reader(task, &contacts, user)?;
        let asked = &session.conversation.asked;
        let is_relayed = task.settings.is_relayed;
        let stored = if is_relayed {
            &asked.relayed
        } else {
            &asked.typed
        };
        let mut thread = Thread::deserialize(stored).unwrap_or_default();
        // The first release kept no thread, and its log does not say which messages were relayed.
        let was_all_typed = session.relayed.is_empty() && !session.is_relaying;
        let has_talked = session.is_remote() || !session.conversation.model_memory.is_null();
        if asked.is_empty() && has_talked && was_all_typed && !is_relayed {
            thread = replay(&reader, session, Timestamp::now()).thread;
        }

        let id = Uuid::new_v4();
        reader.hear(&mut thread, message, id, Timestamp::now());
        let mut intent = reader.intent(&mut thread, message, id).await;
        if is_relayed {
            Arc::make_mut(&mut intent).slippage = None;
        }
        Ok(Self { thread, intent })
    }

    pub fn store(&self, task: &Task, session: &mut Session) {
        let asked = &mut session.conversation.asked;
        asked.intent = Some(self.intent.clone());
        if task.settings.is_relayed {
            asked.relayed = json!(self.thread);
        } else {
            asked.typed = json!(self.thread);
        }
    }
}

/// Records that a backend or a model has queued these requests, so that no yes renews their bounds.
pub(super) fn note_batch(session: &mut Session, queued: &[Request]) {
    let provenance = queued
        .first()
        .and_then(|one| one.proposal.provenance.as_ref());
    let Some(intent) = provenance.and_then(|provenance| provenance.intent.as_ref()) else {
        return;
    };
    let asked = &mut session.conversation.asked;
    for stored in [&mut asked.typed, &mut asked.relayed] {
        if let Ok(mut thread) = Thread::deserialize(&*stored) {
            thread.note_batch(intent.id);
            *stored = json!(thread);
        }
    }
}

/// The grammar has answered a message, so no later yes to a model is for the words before it.
pub(super) fn forget_requests(session: &mut Session) {
    let asked = &mut session.conversation.asked;
    if !asked.is_empty() {
        asked.typed = json!(Thread::default());
        asked.relayed = json!(Thread::default());
    }
}

/// For what a backend lists with no new message.
pub(super) fn last_intent(task: &Task, session: &Session, user: User) -> Result<Arc<Intent>> {
    if let Some(intent) = &session.conversation.asked.intent {
        return Ok(intent.clone());
    }
    let logged = logged_intent(task, session, user, Timestamp::now())?;
    Ok(Arc::new(logged.unwrap_or_else(|| Intent {
        id: session.id,
        ..Intent::default()
    })))
}

pub(super) fn of_each(
    task: &Task,
    session: &Session,
    requests: &[Request],
) -> Result<BTreeMap<RequestId, Provenance>> {
    let mut by_id = BTreeMap::new();
    for request in requests {
        let provenance = match &request.proposal.provenance {
            Some(stored) => stored.clone(),
            None => of_old_request(task, session, request)?,
        };
        by_id.insert(request.id, provenance);
    }
    Ok(by_id)
}

/// One that the first release or the npm client stored is judged by its session's agent.
fn of_old_request(task: &Task, session: &Session, request: &Request) -> Result<Provenance> {
    let is_relayed = session.relayed.contains(&request.id);
    let is_backends = session.is_remote() && !session.backend.own_ids.contains(&request.id);
    let is_from_chat = !session.is_remote() && came_with_message(session, request);
    let is_models = is_from_chat && !session.conversation.model_memory.is_null();
    if !is_relayed && !is_backends && !is_models {
        return Ok(Provenance::without_intent(Origin::Own));
    }
    let mut intent = None;
    if is_backends || is_from_chat {
        let user = User {
            address: request.proposal.from,
            chain_id: Some(request.proposal.chain_id),
        };
        intent = logged_intent(task, session, user, request.queued_at)?;
    }
    if is_relayed && let Some(intent) = &mut intent {
        intent.slippage = None;
    }
    Ok(Provenance {
        origin: Origin::Foreign,
        intent: intent.map(Arc::new),
    })
}

/// Whether it is in the first batch after a message, and was stored along with that.
fn came_with_message(session: &Session, request: &Request) -> bool {
    let mut messages = session.messages().iter();
    let Some(message) = messages.rfind(|message| message.timestamp <= request.queued_at) else {
        return false;
    };
    let said_at = message.timestamp;
    let mut batches = session.batches();
    let first_batch = batches.find(|batch| batch.timestamp >= said_at);
    let delay = request.queued_at.milliseconds() - said_at.milliseconds();
    delay < SAME_WRITE && first_batch.is_some_and(|batch| batch.ids.contains(&request.id))
}

/// What the log's messages ask for at `time`. `None` if it has none by then.
fn logged_intent(
    task: &Task,
    session: &Session,
    user: User,
    time: Timestamp,
) -> Result<Option<Intent>> {
    let contacts = task.contacts()?;
    let reader = reader(task, &contacts, user)?;
    let replayed = replay(&reader, session, time);
    let Some((id, message)) = &replayed.last else {
        return Ok(None);
    };
    // An address that is named and was never typed came from an ENS name.
    let mut names: Vec<Address> = session.named.iter().copied().collect();
    names.retain(|address| !replayed.typed.contains(address));
    Ok(Some(reader.past_intent(
        &replayed.thread,
        message,
        *id,
        &names,
    )))
}

#[derive(Default)]
struct Replayed {
    thread: Thread,
    /// The last message, with the id that a request in it has.
    last: Option<(Uuid, String)>,
    /// The addresses that stand in the messages.
    typed: BTreeSet<Address>,
}

fn replay(reader: &IntentReader<'_>, session: &Session, until: Timestamp) -> Replayed {
    let mut replayed = Replayed::default();
    let mut batches = session.batches().peekable();
    for (index, message) in session.messages().iter().enumerate() {
        if message.sender != Sender::User || message.timestamp > until {
            continue;
        }
        while batches
            .next_if(|batch| batch.timestamp < message.timestamp)
            .is_some()
        {
            replayed.thread.note_any_batch();
        }
        let lines: Vec<String> = message
            .content
            .lines()
            .map(|line| line.to_string())
            .collect();
        let text = lines.join("\n");
        let hash = keccak256(format!("{} {index}", session.id));
        let id = Uuid::from_slice(&hash[..16]).unwrap_or(session.id);
        reader.hear(&mut replayed.thread, &text, id, message.timestamp);
        replayed.typed.extend(Session::addresses_in(&text));
        replayed.last = Some((id, text));
    }
    if batches.next().is_some() {
        replayed.thread.note_any_batch();
    }
    replayed
}

fn reader<'a>(task: &'a Task, contacts: &'a Contacts, user: User) -> Result<IntentReader<'a>> {
    let env = Environment {
        registry: registry(),
        networks: task.networks()?,
        account: user.address,
        contacts: &contacts.by_name,
        sent: &[],
        secrets: task,
        etherscan_key: None,
        progress: &*task.terminal,
    };
    Ok(IntentReader::new(env, user.chain_id))
}
