//! Some messages on their way, and the replies that they have so far.

use futures_util::future::join_all;
use serde_json::Value;

use super::message::{Message, Reply, Symptom};
use super::server::{AttemptError, RpcServer};
use crate::chain::error::{RpcFailure, ServerRole};
use crate::types::Delivery;

/// A message's JSON-RPC id is its index.
pub struct Exchange<'a> {
    messages: &'a [Message],
    replies: Vec<Option<Reply>>,
    /// Whether any attempt can have brought a message to a server.
    pub delivery: Delivery,
}

impl<'a> Exchange<'a> {
    pub fn new(messages: &'a [Message]) -> Self {
        Self {
            messages,
            replies: vec![None; messages.len()],
            delivery: Delivery::NotDelivered,
        }
    }

    pub fn is_answered(&self, id: usize) -> bool {
        self.replies[id].is_some()
    }

    pub fn unanswered_ids(&self) -> Vec<usize> {
        let ids = 0..self.messages.len();
        ids.filter(|id| !self.is_answered(*id)).collect()
    }

    pub fn into_replies(self) -> Vec<Reply> {
        self.replies.into_iter().flatten().collect()
    }

    /// Posts the batches, all at once, and keeps the replies that count as answers. None counts
    /// unless the server is on `chain_id`.
    pub async fn attempt(
        &mut self,
        server: &RpcServer,
        chain_id: Option<u64>,
        batches: &[&[usize]],
    ) -> Result<(), AttemptError> {
        // A node is only read through here, so its chain is checked in parallel with the batches.
        // A bundler may be sent an operation, so its chain is checked first.
        if server.role != ServerRole::Node {
            check_chain(server, chain_id).await?;
        }
        let bodies: Vec<Value> = batches.iter().map(|ids| self.body(ids)).collect();
        let posts = join_all(bodies.iter().map(|body| server.post(body)));
        let (chain_check, responses) = tokio::join!(check_chain(server, chain_id), posts);
        for response in &responses {
            if !response.as_ref().is_err_and(AttemptError::was_never_sent) {
                self.delivery = Delivery::Unknown;
            }
        }
        chain_check?;

        // One batch's failure does not lose the answers to the others. The first is reported.
        let mut outcome = Ok(());
        for (ids, response) in batches.iter().zip(responses) {
            let recorded = response.and_then(|json| self.record(server, ids, json));
            outcome = outcome.and(recorded);
        }
        outcome
    }

    fn body(&self, ids: &[usize]) -> Value {
        match ids {
            [id] => self.messages[*id].to_json(*id),
            ids => ids
                .iter()
                .map(|id| self.messages[*id].to_json(*id))
                .collect(),
        }
    }

    /// Keeps the answers in the response to one batch. An error means that some are missing.
    fn record(
        &mut self,
        server: &RpcServer,
        ids: &[usize],
        response: Value,
    ) -> Result<(), AttemptError> {
        let items = match response {
            Value::Array(items) => items,
            item if ids.len() == 1 => vec![item],
            item => return Err(AttemptError::BatchRefused(server.failure_in(item))),
        };
        let mut problem = AttemptError::BatchRefused(RpcFailure::Unanswered);
        for item in items {
            let id = id_in(&item).filter(|id| ids.contains(id));
            let Some(reply) = server.reply_in(item) else {
                continue;
            };
            match (id, reply) {
                (Some(id), Ok(result)) => self.replies[id] = Some(Ok(result)),
                (None, Ok(_)) => {}
                (Some(id), Err(error)) if self.messages[id].is_answered_by(&error) => {
                    let method = self.messages[id].method;
                    tracing::trace!(method, code = error.code, "answered with an error");
                    self.replies[id] = Some(Err(error));
                }
                (_, Err(error)) => {
                    tracing::debug!(code = error.code, "unexpected JSON-RPC error");
                    problem = if error.shows(Symptom::BatchLimit) {
                        AttemptError::BatchRefused(RpcFailure::ErrorReply(error.message))
                    } else {
                        AttemptError::Transient(RpcFailure::ErrorReply(error.message))
                    };
                }
            }
        }
        if ids.iter().all(|id| self.is_answered(*id)) {
            Ok(())
        } else {
            Err(problem)
        }
    }
}

async fn check_chain(server: &RpcServer, chain_id: Option<u64>) -> Result<(), AttemptError> {
    match chain_id {
        Some(expected) => server.check_chain(expected).await,
        None => Ok(()),
    }
}

fn id_in(item: &Value) -> Option<usize> {
    usize::try_from(item["id"].as_u64()?).ok()
}
