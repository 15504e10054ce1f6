//! Queues requests without an agent, and writes them out for another wallet.

mod addition;
mod compose;
mod describe;
mod export;

use alloy::primitives::Address;

pub use self::addition::{Addition, Calldata, Source};
pub(super) use self::compose::resolve_address;
pub use self::export::export;
use super::Task;
use super::idempotency::{IdempotencyKey, Idempotent, unless_repeated};
use crate::types::{Proposal, Provenance, Request, Result, list_ids};

pub struct Staged {
    pub session: u32,
    pub reply: String,
    pub queued: Vec<Request>,
}

pub async fn add(task: &Task, addition: Addition, key: Option<&str>) -> Result<Idempotent<Staged>> {
    // A batch can be large, and its content matters only under a key.
    let content = match key {
        Some(_) => addition.content(),
        None => serde_json::Value::Null,
    };
    unless_repeated(task, key, content, async |key| {
        queue(task, addition, key).await
    })
    .await
}

async fn queue(task: &Task, addition: Addition, key: &IdempotencyKey<'_>) -> Result<Staged> {
    // Everything is checked before a session is started for it.
    let composed = compose::compose(task, addition).await?;

    let sessions = &task.engine.sessions;
    let number = task.session_to_write()?;
    key.claim(&sessions.load(number)?, false).await?;
    sessions.update(number, |session| {
        task.remember_options(session)?;
        if !task.settings.is_relayed {
            session.named.extend(composed.named);
        }
        let queued = session.queue(composed.proposals)?;
        let ids = list_ids(queued.iter().map(|request| request.id));
        let reply = format!("Queued {ids}, not simulated.");
        key.store_result(session, &reply, &queued);
        Ok(Staged {
            session: number,
            reply,
            queued,
        })
    })
}

/// Queues what a command of ours has composed. `named` holds the addresses that the user gave it.
pub(super) fn queue_composed(
    task: &Task,
    reply: String,
    mut proposals: Vec<Proposal>,
    named: &[Address],
) -> Result<Staged> {
    for proposal in &mut proposals {
        proposal.provenance = Some(Provenance::without_intent(task.origin()));
    }
    let number = task.session_to_write()?;
    task.engine.sessions.update(number, |session| {
        task.remember_options(session)?;
        session.named.extend(named);
        Ok(Staged {
            session: number,
            reply,
            queued: session.queue(proposals)?,
        })
    })
}
