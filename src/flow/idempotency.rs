//! Under an idempotency key a command queues once, however often it is run.
//!
//! The key's record is written first, under the key's lock. Its result then goes into the session
//! in the same write as the requests, so no crash leaves one without the other.

use std::fmt;

use alloy::primitives::{B256, keccak256};
use serde_json::{Value, json};

use super::Task;
use super::error::IdempotencyError;
use crate::store::{IdempotencyRecord, IdempotencyResult, Selector, Session, Status, Version};
use crate::types::{Code, Error, Request, RequestId, Result};

/// In bytes.
const LONGEST_KEY: usize = 255;

pub enum Idempotent<T> {
    Fresh(T),
    Repeated(Repeat),
}

/// What a key gave the first time, and what has become of each request.
pub struct Repeat {
    pub session: u32,
    pub reply: String,
    pub requests: Vec<(Request, RequestOutcome)>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum RequestOutcome {
    Queued,
    Rejected,
    Signed(Status),
}

impl RequestOutcome {
    fn of(session: &Session, id: RequestId) -> Self {
        match session.signed_as(id) {
            Some(signed) => Self::Signed(signed.status),
            None if session.is_pending(id) => Self::Queued,
            None => Self::Rejected,
        }
    }
}

impl fmt::Display for RequestOutcome {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Queued => f.write_str("queued"),
            Self::Rejected => f.write_str("rejected"),
            Self::Signed(status) => status.fmt(f),
        }
    }
}

/// Runs `work`, unless `key` has queued something before. `content` is what the key stands for.
pub(super) async fn unless_repeated<T>(
    task: &Task,
    key: Option<&str>,
    content: Value,
    work: impl AsyncFnOnce(&IdempotencyKey<'_>) -> Result<T>,
) -> Result<Idempotent<T>> {
    if key.is_some_and(|key| key.trim().is_empty() || key.len() > LONGEST_KEY) {
        return Err(Error::input(
            format!("an idempotency key has 1 to {LONGEST_KEY} bytes, and is not blank"),
            "Give one that names this payment, as in invoice-42.",
        ));
    }
    let key = IdempotencyKey {
        task,
        hash: key.map(keccak256),
        content,
    };
    let Some(hash) = key.hash else {
        return work(&key).await.map(Idempotent::Fresh);
    };

    let _lock = task
        .engine
        .idempotency_keys
        .lock(hash, task.settings.timeout)
        .await?;
    if let Some(repeat) = key.earlier_result(hash).await? {
        tracing::debug!(
            session = repeat.session,
            "the idempotency key has queued before"
        );
        return Ok(Idempotent::Repeated(repeat));
    }
    work(&key).await.map(Idempotent::Fresh)
}

/// A command's key, while its lock is held. Where none was given, its methods do nothing.
pub(super) struct IdempotencyKey<'a> {
    task: &'a Task,
    hash: Option<B256>,
    content: Value,
}

impl IdempotencyKey<'_> {
    pub fn is_given(&self) -> bool {
        self.hash.is_some()
    }

    /// Call it before anything is queued or sent.
    pub async fn claim(&self, session: &Session, is_remote: bool) -> Result<()> {
        let Some(hash) = self.hash else {
            return Ok(());
        };
        let record = IdempotencyRecord {
            format_version: Version::default(),
            session: session.number,
            session_id: session.id,
            fingerprint: self.fingerprint(session).await?,
            is_remote,
        };
        self.task.engine.idempotency_keys.put(hash, &record)
    }

    /// Call it in the write that queues.
    pub fn store_result(&self, session: &mut Session, reply: &str, queued: &[Request]) {
        if let Some(hash) = self.hash
            && !queued.is_empty()
        {
            let result = IdempotencyResult::new(reply, queued);
            session.idempotency_results.insert(hash, result);
        }
    }

    /// Frees the key, once it is certain that nothing was queued.
    pub fn release(&self) -> Result<()> {
        let Some(hash) = self.hash else {
            return Ok(());
        };
        tracing::debug!("nothing was queued, so the idempotency key is free again");
        self.task.engine.idempotency_keys.remove(hash)
    }

    /// It is stored, so the list that is hashed must not change.
    async fn fingerprint(&self, session: &Session) -> Result<B256> {
        let task = self.task;
        let node = task
            .networks()?
            .node_or_default(task.chain_id(session)?)
            .await?;
        let owner = task.owner(session)?;
        let sending = &task.settings.sending;
        let smart_account = sending
            .smart_account
            .map(|account| (account.kind, account.salt));
        let parts = json!([
            self.content,
            owner,
            smart_account,
            node.chain.id,
            sending.permission
        ]);
        Ok(keccak256(parts.to_string()))
    }

    /// `None` where the key has queued nothing, so that the command may run.
    async fn earlier_result(&self, hash: B256) -> Result<Option<Repeat>> {
        let Some(record) = self.task.engine.idempotency_keys.get(hash)? else {
            return Ok(None);
        };
        let session = self.session_of(&record)?;
        let result = session.idempotency_results.get(&hash);
        if result.is_none() && !record.is_remote {
            return Ok(None);
        }
        self.require_in_reach(session.number)?;
        if self.fingerprint(&session).await? != record.fingerprint {
            return Err(other_content(&session, result));
        }
        let Some(result) = result else {
            let session = session.number;
            return Err(IdempotencyError::ReplyLost { session }.into());
        };
        self.return_to_session(session.number)?;

        let mut requests = Vec::new();
        for queued in &result.requests {
            let outcome = RequestOutcome::of(&session, queued.request.id);
            requests.push((queued.request.clone(), outcome));
        }
        Ok(Some(Repeat {
            session: session.number,
            reply: result.reply.clone(),
            requests,
        }))
    }

    /// The refusal shows nothing of what that session holds.
    fn require_in_reach(&self, session: u32) -> Result<()> {
        let confined_to = self.task.settings.confined_to.as_ref();
        if confined_to.is_none_or(|own| own.contains(&session)) {
            return Ok(());
        }
        Err(conflict(
            session,
            "which is out of this server's reach",
            "Ask the user whether it was paid, before you use another key.",
        ))
    }

    fn session_of(&self, record: &IdempotencyRecord) -> Result<Session> {
        let sessions = &self.task.engine.sessions;
        if sessions.find(Selector::Number(record.session)).is_ok() {
            let session = sessions.load(record.session)?;
            if session.id == record.session_id {
                return Ok(session);
            }
        }
        Err(conflict(
            record.session,
            "which was deleted",
            "Check on the chain whether it was paid, before you use another key.",
        ))
    }

    /// Ids count within a session, so the caller's next command must not look for them in another.
    fn return_to_session(&self, session: u32) -> Result<()> {
        let task = self.task;
        let settings = &task.settings;
        let sessions = &task.engine.sessions;
        if let Some(given) = settings.session
            && !settings.new_session
            && !settings.is_relayed
        {
            if sessions.find(given)? != session {
                return Err(IdempotencyError::UsedInOtherSession { session, given }.into());
            }
        } else if !settings.is_detached && sessions.active()? != Some(session) {
            sessions.activate(Some(session))?;
            task.terminal.note(&format!(
                "session-{session} has these requests, and is the active one again."
            ));
        }
        task.use_session(session);
        Ok(())
    }
}

fn other_content(session: &Session, result: Option<&IdempotencyResult>) -> Error {
    let mut advice = String::new();
    if let Some(last) = result.and_then(|result| result.requests.last()) {
        let description = &last.request.proposal.description;
        let outcome = RequestOutcome::of(session, last.request.id);
        advice = format!("The first was \"{description}\", which is {outcome}. ");
    }
    advice += "Under another key this would be one more request.";
    conflict(
        session.number,
        "with other content, or for another account or chain",
        &advice,
    )
}

fn conflict(session: u32, how: &str, advice: &str) -> Error {
    Error::new(
        Code::IdempotencyConflict,
        format!("this idempotency key was used in session-{session}, {how}"),
        format!("Nothing was queued. {advice}"),
    )
}
