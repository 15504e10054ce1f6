//! Runs turns, each as a task of its own, and ends those that nobody runs any more.

use std::collections::{BTreeMap, HashMap};
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use axum::http::StatusCode;
use serde_json::{Value, json};
use tokio::sync::broadcast;
use uuid::Uuid;

use super::Server;
use super::conversation::{Conversation, Lease};
use super::log::{log, tag};
use super::refusal::{Outcome, Refusal};
use super::safe::Holder;
use crate::agent::{
    Agent, BUILTIN_MODEL, Choice, Embedded, Model, Provider, Response, Turn, unless_interrupted,
};
use crate::protocol::Toolset;
use crate::report::hints;
use crate::types::{Code, Error, Progress, Result};

const CUT_OFF: &str = "The turn was cut off, and nothing was queued. Send the message again.";
/// A listener that falls this far behind misses updates, and holds nothing up.
const BACKLOG: usize = 64;

/// The turns on this server, by their leases, and who listens to which session.
#[derive(Default)]
pub struct Turns {
    running: Mutex<HashMap<Uuid, Arc<Running>>>,
    listeners: Mutex<HashMap<Uuid, broadcast::Sender<Value>>>,
}

#[derive(Default)]
struct Running {
    owner: String,
    /// Its lease is in the database.
    has_begun: AtomicBool,
    is_stopped: AtomicBool,
    draft: Mutex<String>,
}

fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Turns {
    pub fn count(&self) -> usize {
        locked(&self.running).len()
    }

    pub fn draft(&self, lease: Lease) -> Option<String> {
        locked(&self.running)
            .get(&lease.id)
            .map(|running| locked(&running.draft).clone())
    }

    pub fn stop(&self, lease: Lease) {
        locked(&self.running)
            .get(&lease.id)
            .inspect(|running| running.is_stopped.store(true, SeqCst));
    }

    pub fn listen(&self, session: Uuid) -> broadcast::Receiver<Value> {
        locked(&self.listeners)
            .entry(session)
            .or_insert_with(|| broadcast::channel(BACKLOG).0)
            .subscribe()
    }

    pub fn announce(&self, session: Uuid, mut update: Value) {
        update["session_id"] = json!(session);
        locked(&self.listeners)
            .get(&session)
            .map(|listeners| listeners.send(update));
    }

    pub fn end_streams(&self) {
        locked(&self.listeners).clear();
    }
}

/// One of the server's places for a turn. It is free again when this is dropped, however the turn ended.
pub struct Slot {
    server: Arc<Server>,
    session: Uuid,
    pub lease: Lease,
    running: Arc<Running>,
}

impl Drop for Slot {
    fn drop(&mut self) {
        locked(&self.server.turns.running).remove(&self.lease.id);
    }
}

impl Slot {
    pub fn take(server: &Arc<Server>, session: Uuid, owner: &str) -> Outcome<Self> {
        let mut all = locked(&server.turns.running);
        let most = server.options.max_turns;
        // Of several keys, no one may take all the places.
        let share = if server.owners.len() > 1 {
            most.div_ceil(2)
        } else {
            most
        };
        if server.is_closing.load(SeqCst) {
            return Err(Refusal::new(
                StatusCode::SERVICE_UNAVAILABLE,
                "this server is shutting down",
            ));
        }
        if all.len() >= most
            || all
                .values()
                .filter(|running| running.owner == owner)
                .count()
                >= share
        {
            return Err(Refusal::new(
                StatusCode::TOO_MANY_REQUESTS,
                "too many turns are running",
            ));
        }
        let lease = Lease {
            id: Uuid::new_v4(),
            server: server.id,
        };
        let running = Arc::new(Running {
            owner: owner.into(),
            ..Running::default()
        });
        all.insert(lease.id, running.clone());
        Ok(Self {
            server: server.clone(),
            session,
            lease,
            running,
        })
    }

    /// Call it once the message and the lease are stored.
    pub fn run(self, conversation: Conversation, message: String, toolset: Toolset) {
        self.running.has_begun.store(true, SeqCst);
        self.server.workers.clone().spawn(async move {
            let server = &self.server;
let started = Instant::now();
            let model = conversation.model.as_deref().unwrap_or(&server.options.default_model);
            let is_model = model != BUILTIN_MODEL;
            // A model keeps to the time itself, and can then still tell what it did.
            let limit = server.networks.timeout + Duration::from_secs(5);
            let work = tokio::time::timeout(limit, Box::pin(self.respond(&conversation, &message, toolset, model)));
            let Some(outcome) = unless_interrupted(&self, work).await else { return };
            let outcome = outcome.unwrap_or_else(|_| Err(Error::new(Code::Unreachable, "the turn was not done in time", "Try again."))).and_then(without_routes);
            let end = |stored: &mut Conversation| {
                match &outcome {
                    _ if stored.turn != Some(self.lease) => {}
                    Ok(response) => stored.end_turn(&message, response, is_model),
                    Err(error) => stored.abandon_turn(&format!("{error}. {}", hints::of(&error))),
                }
                Ok(())
            };
            // If this fails, the next round of `tend` ends the turn.
            let is_stored = server.database.update(self.session, None, end).await.is_ok();
            let error = outcome.map_or_else(Some, |response| response.failure).map(|error| error.code);
            log("turn", json!({"session": tag(self.session), "ms": started.elapsed().as_millis(), "error": error, "stored": is_stored}));
        });
    }

    async fn respond(
        &self,
        conversation: &Conversation,
        message: &str,
        toolset: Toolset,
        model: &str,
    ) -> Result<Response> {
        let server = &self.server;
        let networks = &self.server.networks;
        let unstored = |Refusal(_, cause)| Error::new(Code::Storage, cause, "Nothing was queued.");
        let own_secrets = server
            .safe
            .of_client(&conversation.owner, conversation.client_id)
            .await
            .map_err(unstored)?;
        let mut turn = Turn {
            message,
            account: conversation.address,
            chain_id: conversation.chain_id.or(server.options.chain_id),
            chain_is_fixed: false,
            contacts: &BTreeMap::new(),
            memory: conversation.grammar_memory.clone(),
            last_batch: conversation.last_batch(),
            sent: &conversation.sent(),
            recent: &[],
            secrets: &own_secrets,
            progress: self,
        };
        if model == BUILTIN_MODEL {
            return Embedded { networks, toolset }.respond(turn).await;
        }
        let choice = model.parse::<Choice>()?;
        let mut secrets = own_secrets.clone();
        let own = server
            .safe
            .get(
                &Holder::session(&conversation.owner, conversation.id),
                &choice.provider,
            )
            .await
            .map_err(unstored)?;
        // The operator's key pays only for the models that the operator offers.
        let own = own.or(secrets.remove(&choice.key_name()));
        let is_own = own.is_some();
        let key = own.or(server.options.models.get(model).cloned().flatten());
        let etherscan_key = secrets
            .remove("ETHERSCAN_API_KEY")
            .or(server.options.etherscan_key.clone());
        let provider = Provider::connect(networks, &choice, key)?;
        let recent = server
            .database
            .outcomes(conversation)
            .await
            .map_err(unstored)?;
        (turn.memory, turn.recent) = (conversation.model_memory.clone(), &recent);
        let mut response = Model {
            networks,
            toolset,
            provider,
            etherscan_key,
            secrets: secrets.into_values().collect(),
        }
        .respond(turn)
        .await?;
        if let Some(error) = response
            .failure
            .as_mut()
            .filter(|error| error.code == Code::Unreachable && !is_own)
        {
            *error = error
                .clone()
                .with_hint("Nothing was queued. Try again later, or tell this server's operator.");
        }
        Ok(response)
    }
}

/// A client cannot take a backend's word for a quote, and without one it could hold the calldata to nothing.
fn without_routes(response: Response) -> Result<Response> {
    match response
        .proposals
        .iter()
        .find_map(|proposal| proposal.quote.as_ref())
    {
        Some(quote) => Err(Error::new(
            Code::Unsupported,
            format!(
                "a route of {} can be checked only by the client that fetched its quote",
                quote.provider
            ),
            "Nothing was queued. Ask again with --backend-url embedded --new-session.",
        )),
        None => Ok(response),
    }
}

impl Progress for Slot {
    fn hint(&self, error: &Error) -> String {
        hints::of(error)
    }

    fn activity(&self, _: &str) {}

    fn note(&self, text: &str) {
        self.server.turns.announce(
            self.session,
            json!({"type": "system_notice", "result": text}),
        );
    }

    fn warn(&self, text: &str) {
        self.note(text);
    }

    fn detail(&self, text: &str) {
        self.tool(BUILTIN_MODEL, text, false);
    }

    fn wants_detail(&self) -> bool {
        true
    }

    fn tool(&self, name: &str, news: &str, is_done: bool) {
        let (kind, field) = if is_done {
            ("tool_complete", "result")
        } else {
            ("tool_update", "status")
        };
        self.server.turns.announce(
            self.session,
            json!({"type": kind, "tool_name": name, field: news}),
        );
    }

    fn stream(&self, piece: &str) {
        locked(&self.running.draft).push_str(piece);
    }

    fn is_interrupted(&self) -> bool {
        self.running.is_stopped.load(SeqCst)
    }
}

/// Says that this server is alive, stops its turns that were ended elsewhere, and ends the turns that nobody runs.
pub async fn tend(server: &Server) -> Outcome<()> {
    let Turns { running, listeners } = &server.turns;
    locked(listeners).retain(|_, sender| sender.receiver_count() > 0);
    server.database.beat(server.id).await?;
    let mut ended = locked(running).clone();
    ended.retain(|_, running| running.has_begun.load(SeqCst));
    for (session, lease) in server.database.leases(server.id).await? {
        ended.remove(&lease);
        if !locked(running).contains_key(&lease) {
            let cut_off = |stored: &mut Conversation| {
                if stored.turn.is_some_and(|turn| turn.id == lease) {
                    stored.abandon_turn(CUT_OFF);
                }
                Ok(())
            };
            // One that is deleted or damaged must not hold up the others.
            let _ = server.database.update(session, None, cut_off).await;
        }
    }
    ended
        .values()
        .for_each(|running| running.is_stopped.store(true, SeqCst));
    Ok(())
}
