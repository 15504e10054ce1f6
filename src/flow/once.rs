//! `--idempotency-key`: a command that queues does so once, however often it is run.

use std::fmt;

use alloy::primitives::{B256, keccak256};
use serde_json::{Value, json};

use super::Task;
use crate::store::{Claim, Claims, KeyedResult, Selector, Session, Status, Version};
use crate::types::{Code, Error, Request, Result};

const LONGEST_KEY: usize = 255;

pub enum Idempotent<T> {
    Fresh(T),
    Repeated(Repeat),
}

/// What a key gave the first time, and where each request stands now.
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

impl fmt::Display for RequestOutcome {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Queued => f.write_str("queued"),
            Self::Rejected => f.write_str("rejected"),
            Self::Signed(status) => status.fmt(f),
        }
    }
}

/// The right to queue under a key. Without a key it does nothing.
pub(super) struct Ticket<'a> {
    task: &'a Task,
    claims: Claims,
    key: Option<B256>,
    content: Value,
}

/// Runs `work`, unless `key` has queued something before.
pub(super) async fn once<T>(
    task: &Task,
    key: Option<&str>,
    content: Value,
    work: impl AsyncFnOnce(&Ticket<'_>) -> Result<T>,
) -> Result<Idempotent<T>> {
    if key.is_some_and(|key| key.trim().is_empty() || key.len() > LONGEST_KEY) {
        let cause = format!("an idempotency key has 1 to {LONGEST_KEY} bytes, and is not blank");
        return Err(Error::input(
            cause,
            "Give one that names this payment, as in invoice-42.",
        ));
    }
    let ticket = Ticket {
        task,
        claims: Claims::new(&task.engine.state),
        key: key.map(keccak256),
        content,
    };
    let Some(key) = ticket.key else {
        return work(&ticket).await.map(Idempotent::Fresh);
    };
    let _lock = ticket.claims.lock(key, task.settings.timeout).await?;
    match ticket.earlier(key).await? {
        Some(repeat) => Ok(Idempotent::Repeated(repeat)),
        None => work(&ticket).await.map(Idempotent::Fresh),
    }
}

impl Ticket<'_> {
    /// Call it before anything is queued or sent.
    pub async fn claim(&self, session: &Session, is_remote: bool) -> Result<()> {
        let Some(key) = self.key else { return Ok(()) };
        let format_version = Version::default();
        let fingerprint = self.fingerprint(session).await?;
        let claim = Claim {
            format_version,
            session: session.number,
            session_id: session.id,
            fingerprint,
            is_remote,
        };
        self.claims.put(key, &claim)
    }

    /// Call it in the write that queues.
    pub fn fulfil(&self, session: &mut Session, reply: &str, queued: &[Request]) {
        let result = || KeyedResult {
            reply: reply.into(),
            requests: queued.iter().cloned().map(Into::into).collect(),
        };
        session.keyed.extend(
            self.key
                .filter(|_| !queued.is_empty())
                .map(|key| (key, result())),
        );
    }

    pub fn has_key(&self) -> bool {
        self.key.is_some()
    }

    /// Frees the key, once it is certain that nothing was queued.
    pub fn release(&self) -> Result<()> {
        self.key.map_or(Ok(()), |key| self.claims.remove(key))
    }

    async fn fingerprint(&self, session: &Session) -> Result<B256> {
        let task = self.task;
        let chain_id = task
            .networks()?
            .node_or_default(task.chain_id(session)?)
            .await?
            .chain
            .id;
        let smart = task
            .settings
            .sending
            .smart_account
            .map(|smart| (smart.kind, smart.salt));
        let permission = task.settings.sending.permission;
        Ok(keccak256(
            json!([
                self.content,
                task.owner(session)?,
                smart,
                chain_id,
                permission
            ])
            .to_string(),
        ))
    }

    async fn earlier(&self, key: B256) -> Result<Option<Repeat>> {
        let Some(claim) = self.claims.get(key)? else {
            return Ok(None);
        };
        let task = self.task;
        let number = claim.session;
        let conflict = |cause: &str, hint: &str| {
            let cause = format!("this idempotency key was used in session-{number}, {cause}");
            Err(Error::new(
                Code::IdempotencyConflict,
                cause,
                format!("Nothing was queued. {hint}"),
            ))
        };
        let exists = task.engine.sessions.find(Selector::Number(number)).is_ok();
        let session = exists
            .then(|| task.engine.sessions.load(number))
            .transpose()?;
        let Some(session) = session.filter(|session| session.id == claim.session_id) else {
            return conflict(
                "which was deleted",
                "Check on the chain whether it was paid, before you use another key.",
            );
        };
        let result = session.keyed.get(&key);
        if result.is_none() && !claim.is_remote {
            return Ok(None);
        }
        let fate = |request: &Request| match session.signed_as(request.id) {
            Some(signed) => RequestOutcome::Signed(signed.status),
            None if session.request(request.id).is_ok() => RequestOutcome::Queued,
            None => RequestOutcome::Rejected,
        };
        if self.fingerprint(&session).await? != claim.fingerprint {
            let first = result
                .and_then(|result| result.requests.last())
                .map(|last| &last.request);
            let first = first.map(|last| {
                format!(
                    "The first was \"{}\", which is {}. ",
                    last.proposal.description,
                    fate(last)
                )
            });
            let hint = format!(
                "{}Under another key this would be one more request.",
                first.unwrap_or_default()
            );
            return conflict("with other content, or for another account or chain", &hint);
        }
        let Some(KeyedResult { reply, requests }) = result else {
            return Err(Error::new(
                Code::ReplyLost,
                "the message under this idempotency key may have reached the backend, and its turn did not end here",
                format!(
                    "It was not sent again. `aomi tx list --session {number}` shows what the backend queued."
                ),
            ));
        };
        // Ids count within a session, so the caller's next command must not look for them in another.
        match task
            .settings
            .session
            .filter(|_| !task.settings.new_session && !task.settings.is_relayed)
        {
            Some(selector) if task.engine.sessions.find(selector)? != number => {
                return conflict(
                    &format!("and not in {selector}"),
                    &format!("Give --session {number}."),
                );
            }
            None if !task.settings.is_detached
                && task.engine.sessions.active()? != Some(number) =>
            {
                task.engine.sessions.activate(Some(number))?;
                task.terminal.note(&format!(
                    "session-{number} has these requests, and is the active one again."
                ));
            }
            _ => {}
        }
        let _ = task.in_use.set(number);
        let requests = requests
            .iter()
            .map(|queued| (queued.request.clone(), fate(&queued.request)))
            .collect();
        Ok(Some(Repeat {
            session: number,
            reply: reply.clone(),
            requests,
        }))
    }
}
