//! Runs one turn, as a task of its own, and stores its result.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::sync::atomic::Ordering::SeqCst;
use std::time::{Duration, Instant};

use serde_json::json;
use tokio::time::timeout;
use uuid::Uuid;

use super::conversation::{Conversation, Lease, session_tag};
use super::reply::{HttpError, HttpResult};
use super::secret_store::SecretHolder;
use super::server::Server;
use super::turn_registry::{RunningTurn, TurnLimits};
use crate::agent::{
    Agent, BUILTIN_MODEL, Choice, Embedded, Model, Provider, Response, Turn, unless_interrupted,
};
use crate::protocol::Toolset;
use crate::report::hints;
use crate::types::{Code, Error, Progress, Result, Secret, locked};

/// A turn gets this much over the timeout: a model keeps to the timeout itself, and can then still
/// tell what it did.
const TIMEOUT_MARGIN: Duration = Duration::from_secs(5);

/// One of the server's places for a turn. It is free again when this is dropped, however the turn
/// ended.
pub struct TurnSlot {
    server: Arc<Server>,
    session: Uuid,
    pub lease: Lease,
    running: Arc<RunningTurn>,
}

impl Drop for TurnSlot {
    fn drop(&mut self) {
        self.server.turns.remove(self.lease.id);
    }
}

impl TurnSlot {
    pub fn take(server: &Arc<Server>, session: Uuid, owner: &str) -> HttpResult<Self> {
        let lease = Lease {
            id: Uuid::new_v4(),
            server: server.id,
        };
        let Some(running) = server.turns.add(lease.id, owner, limits_of(server)) else {
            server.require_open()?;
            return Err(HttpError::too_many("too many turns are running"));
        };
        let slot = Self {
            server: server.clone(),
            session,
            lease,
            running,
        };
        // Checked once the turn is counted, so that a closing server either refuses it or waits.
        server.require_open()?;
        Ok(slot)
    }

    /// Call it once the message and the lease are stored.
    pub fn start(self, conversation: Conversation, message: String, toolset: Toolset) {
        self.running.has_begun.store(true, SeqCst);
        let workers = self.server.workers.clone();
        workers.spawn(async move { self.run(&conversation, &message, toolset).await });
    }

    async fn run(&self, conversation: &Conversation, message: &str, toolset: Toolset) {
        let started = Instant::now();
        let default_model = &self.server.options.default_model;
        let model = conversation.model.as_ref().unwrap_or(default_model);
        let time_limit = self.server.networks.timeout + TIMEOUT_MARGIN;
        let work = Box::pin(self.respond(conversation, message, toolset, model));
        let outcome = match unless_interrupted(self, timeout(time_limit, work)).await {
            Some(Ok(outcome)) => outcome.and_then(refuse_routes),
            Some(Err(_elapsed)) => Err(out_of_time()),
            // Whoever stopped the turn has ended it in the database.
            None => return,
        };

        // If this fails, the next heartbeat ends the turn.
        let stored = self.store(message, &outcome, model != BUILTIN_MODEL).await;
        let failure = match &outcome {
            Ok(response) => response.failure.as_ref(),
            Err(error) => Some(error),
        };
        let code = json!(failure.map(|error| error.code));
        tracing::info!(
            session = session_tag(self.session),
            ms = started.elapsed().as_millis(),
            error = code.as_str(),
            stored = stored.is_ok(),
            "turn"
        );
    }

    /// Changes nothing if the conversation's lease is no longer this turn's.
    async fn store(
        &self,
        message: &str,
        outcome: &Result<Response>,
        is_model: bool,
    ) -> HttpResult<()> {
        let end_turn = |conversation: &mut Conversation| {
            if conversation.turn == Some(self.lease) {
                match outcome {
                    Ok(response) => conversation.end_turn(message, response, is_model),
                    Err(error) => conversation.fail_turn(error),
                }
            }
            Ok(())
        };
        let database = &self.server.database;
        database.update(self.session, None, end_turn).await?;
        Ok(())
    }

    async fn respond(
        &self,
        conversation: &Conversation,
        message: &str,
        toolset: Toolset,
        model: &str,
    ) -> Result<Response> {
        let server = &self.server;
        let secrets = server
            .secrets
            .of_client(&conversation.owner, conversation.client_id)
            .await
            .map_err(storage_error)?;
        let turn = Turn {
            message,
            account: conversation.address,
            chain_id: conversation.chain_id.or(server.options.chain_id),
            chain_is_fixed: false,
            contacts: &BTreeMap::new(),
            memory: conversation.grammar_memory.clone(),
            last_batch: conversation.last_batch(),
            sent: &conversation.sent(),
            recent: &[],
            secrets: &secrets,
            progress: self,
        };
        if model == BUILTIN_MODEL {
            let networks = &server.networks;
            return Embedded { networks, toolset }.respond(turn).await;
        }
        self.respond_by_model(conversation, turn, toolset, model, secrets.clone())
            .await
    }

    async fn respond_by_model(
        &self,
        conversation: &Conversation,
        turn: Turn<'_>,
        toolset: Toolset,
        model: &str,
        mut secrets: BTreeMap<String, Secret>,
    ) -> Result<Response> {
        let server = &self.server;
        let choice: Choice = model.parse()?;
        let holder = SecretHolder::session(&conversation.owner, conversation.id);
        let session_key = server.secrets.get(&holder, &choice.provider).await;
        let client_key = secrets.remove(&choice.key_name());
        let users_key = session_key.map_err(storage_error)?.or(client_key);
        let is_users_key = users_key.is_some();
        // The operator's key pays only for the models that the operator offers.
        let operators_key = server.options.models.get(model).cloned().flatten();
        let provider = Provider::connect(&server.networks, &choice, users_key.or(operators_key))?;

        let users_etherscan_key = secrets.remove("ETHERSCAN_API_KEY");
        let agent = Model {
            networks: &server.networks,
            toolset,
            provider,
            etherscan_key: users_etherscan_key.or(server.options.etherscan_key.clone()),
            secrets: secrets.into_values().collect(),
        };
        let recent = server.database.outcomes(conversation).await;
        let turn = Turn {
            memory: conversation.model_memory.clone(),
            recent: &recent.map_err(storage_error)?,
            ..turn
        };
        let mut response = agent.respond(turn).await?;
        if !is_users_key {
            response.failure = response.failure.map(refer_to_operator);
        }
        Ok(response)
    }
}

/// Of several keys, no one may take all the places.
fn limits_of(server: &Server) -> TurnLimits {
    let total = server.options.max_turns;
    let is_shared = server.key_count() > 1;
    let per_owner = if is_shared { total.div_ceil(2) } else { total };
    TurnLimits { total, per_owner }
}

fn out_of_time() -> Error {
    Error::new(
        Code::Unreachable,
        "the turn was not done in time",
        "Try again.",
    )
}

fn storage_error(error: HttpError) -> Error {
    Error::new(Code::Storage, error.to_string(), "Nothing was queued.")
}

/// The user can do nothing about a provider that fails on the operator's key.
fn refer_to_operator(error: Error) -> Error {
    if error.code != Code::Unreachable {
        return error;
    }
    error.with_hint("Nothing was queued. Try again later, or tell this server's operator.")
}

/// A client cannot take a backend's word for a quote, and without one it has nothing to check an
/// aggregator's calldata against.
fn refuse_routes(response: Response) -> Result<Response> {
    for proposal in &response.proposals {
        if let Some(quote) = &proposal.quote {
            let provider = &quote.provider;
            let message = format!(
                "a route of {provider} can be checked only by the client that fetched its quote"
            );
            let hint = "Nothing was queued. Ask again with --backend-url embedded --new-session.";
            return Err(Error::new(Code::Unsupported, message, hint));
        }
    }
    Ok(response)
}

impl Progress for TurnSlot {
    fn hint(&self, error: &Error) -> String {
        hints::of(error)
    }

    fn activity(&self, _: &str) {}

    fn note(&self, text: &str) {
        let update = json!({"type": "system_notice", "result": text});
        self.server.turns.announce(self.session, update);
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
        let update = if is_done {
            json!({"type": "tool_complete", "tool_name": name, "result": news})
        } else {
            json!({"type": "tool_update", "tool_name": name, "status": news})
        };
        self.server.turns.announce(self.session, update);
    }

    fn stream(&self, piece: &str) {
        locked(&self.running.draft).push_str(piece);
    }

    fn is_interrupted(&self) -> bool {
        self.running.is_stopped.load(SeqCst)
    }
}
