//! The turns that run on this server, and the clients that listen to their updates.

use std::collections::{HashMap, HashSet};
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::sync::{Arc, Mutex};

use serde_json::{Value, json};
use tokio::sync::broadcast;
use uuid::Uuid;

use crate::types::locked;

/// A listener that falls this far behind misses updates, and holds nothing up.
const BACKLOG: usize = 64;

#[derive(Default)]
pub struct TurnRegistry {
    /// By the id of their lease.
    running: Mutex<HashMap<Uuid, Arc<RunningTurn>>>,
    /// By session.
    streams: Mutex<HashMap<Uuid, broadcast::Sender<Value>>>,
}

#[derive(Default)]
pub struct RunningTurn {
    owner: String,
    /// Its lease is in the database.
    pub has_begun: AtomicBool,
    pub is_stopped: AtomicBool,
    /// The reply so far.
    pub draft: Mutex<String>,
}

pub struct TurnLimits {
    pub total: usize,
    pub per_owner: usize,
}

impl TurnRegistry {
    /// `None` if one more turn would be over a limit.
    pub fn add(&self, lease_id: Uuid, owner: &str, limits: TurnLimits) -> Option<Arc<RunningTurn>> {
        let mut running = locked(&self.running);
        let of_owner = running.values().filter(|turn| turn.owner == owner).count();
        if running.len() >= limits.total || of_owner >= limits.per_owner {
            return None;
        }
        let turn = Arc::new(RunningTurn {
            owner: owner.into(),
            ..RunningTurn::default()
        });
        running.insert(lease_id, turn.clone());
        Some(turn)
    }

    pub fn remove(&self, lease_id: Uuid) {
        locked(&self.running).remove(&lease_id);
    }

    pub fn count(&self) -> usize {
        locked(&self.running).len()
    }

    pub fn is_running(&self, lease_id: Uuid) -> bool {
        locked(&self.running).contains_key(&lease_id)
    }

    /// Of the running turns whose lease has been stored.
    pub fn begun_leases(&self) -> HashSet<Uuid> {
        locked(&self.running)
            .iter()
            .filter(|(_, turn)| turn.has_begun.load(SeqCst))
            .map(|(lease_id, _)| *lease_id)
            .collect()
    }

    pub fn draft(&self, lease_id: Uuid) -> Option<String> {
        let turn = locked(&self.running).get(&lease_id)?.clone();
        Some(locked(&turn.draft).clone())
    }

    pub fn stop(&self, lease_id: Uuid) {
        if let Some(turn) = locked(&self.running).get(&lease_id) {
            turn.is_stopped.store(true, SeqCst);
        }
    }

    pub fn listen(&self, session: Uuid) -> broadcast::Receiver<Value> {
        locked(&self.streams)
            .entry(session)
            .or_insert_with(|| broadcast::Sender::new(BACKLOG))
            .subscribe()
    }

    pub fn announce(&self, session: Uuid, mut update: Value) {
        update["session_id"] = json!(session);
        if let Some(stream) = locked(&self.streams).get(&session) {
            // This fails only if every listener has left.
            let _ = stream.send(update);
        }
    }

    pub fn announce_title(&self, session: Uuid, title: Option<&str>) {
        self.announce(
            session,
            json!({"type": "title_changed", "new_title": title}),
        );
    }

    pub fn forget_closed_streams(&self) {
        locked(&self.streams).retain(|_, stream| stream.receiver_count() > 0);
    }

    pub fn end_streams(&self) {
        locked(&self.streams).clear();
    }
}
