//! JSON-RPC over HTTP: batches, bounded retries and failover.
//!
//! alloy's transports are not used because they print whole URLs and read replies of any size.

mod exchange;
mod message;
mod server;

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::{Duration, Instant};

use reqwest::header::HeaderMap;
use serde::de::DeserializeOwned;
use serde_json::{Value, json};

pub use message::{ExpectedErrors, Message, Reply, RpcError, Symptom};

use self::exchange::Exchange;
use self::server::{AttemptError, RpcServer, chain_id_in};
use super::endpoint::Endpoint;
use super::error::{ChainError, RpcFailure, ServerRole};
use super::http::HttpClients;
use crate::types::{Error, Result};

const RETRIES: u32 = 5;
const FIRST_PAUSE: Duration = Duration::from_millis(100);
const LONGEST_REQUEST: Duration = Duration::from_secs(15);
/// How long retries may go on without a single new answer.
const LONGEST_STALL: Duration = Duration::from_secs(45);

pub struct RpcClient {
    servers: Vec<RpcServer>,
    /// How often the client has moved on to the next server.
    failovers: AtomicUsize,
    /// Every server must report this id before any answer of it counts.
    chain_id: Option<u64>,
    timeout: Duration,
}

impl RpcClient {
    /// A client of a node, which tries the endpoints in order.
    pub fn new(
        endpoints: &[Endpoint],
        chain_id: Option<u64>,
        timeout: Duration,
        clients: &HttpClients,
    ) -> Self {
        let request_timeout = timeout.min(LONGEST_REQUEST);
        let servers = endpoints
            .iter()
            .map(|endpoint| RpcServer::new(endpoint.clone(), clients.clone(), request_timeout))
            .collect();
        Self {
            servers,
            failovers: AtomicUsize::new(0),
            chain_id,
            timeout,
        }
    }

    pub fn with_role(mut self, role: ServerRole, headers: &HeaderMap) -> Self {
        for server in &mut self.servers {
            server.role = role;
            server.headers = headers.clone();
        }
        self
    }

    pub fn endpoints(&self) -> impl Iterator<Item = &Endpoint> {
        self.servers.iter().map(|server| &server.endpoint)
    }

    /// Asks for the chain id, and holds every server to it from then on.
    pub async fn learn_chain_id(&mut self) -> Result<u64> {
        let result: Value = self.read("eth_chainId", json!([])).await?;
        let id = chain_id_in(&result).ok_or_else(|| self.malformed("eth_chainId"))?;
        self.chain_id = Some(id);
        self.current_server()?.mark_chain_checked();
        Ok(id)
    }

    /// The result of a method that a working server never turns down.
    pub async fn read<T: DeserializeOwned>(
        &self,
        method: &'static str,
        params: Value,
    ) -> Result<T> {
        match self.call(Message::read(method, params)).await? {
            Ok(result) => self.parse(method, result),
            Err(_) => Err(self.malformed(method)),
        }
    }

    pub async fn call(&self, message: Message) -> Result<Reply> {
        let method = message.method;
        let mut replies = self.call_all(&[message]).await?;
        replies.pop().ok_or_else(|| self.malformed(method))
    }

    /// One reply for each message, in order.
    pub async fn call_all(&self, messages: &[Message]) -> Result<Vec<Reply>> {
        let mut exchange = Exchange::new(messages);
        self.complete(&mut exchange).await?;
        Ok(exchange.into_replies())
    }

    /// Sends something signed. It is retried, so it must be harmless to repeat. An error's
    /// `delivery` says whether any attempt can have reached the server.
    pub async fn submit(&self, method: &'static str, params: Value) -> Result<Reply> {
        let messages = [Message::refusable(method, params)];
        let mut exchange = Exchange::new(&messages);
        let outcome = self.complete(&mut exchange).await;
        let delivery = exchange.delivery;
        outcome.map_err(|error| error.with_delivery(delivery))?;
        let reply = exchange.into_replies().pop();
        reply.ok_or_else(|| self.malformed(method).with_delivery(delivery))
    }

    /// One try at something that the server need not offer. Its chain is not checked, so the result
    /// is only a hint.
    pub async fn try_once(&self, method: &'static str, params: Value) -> Option<Value> {
        let server = self.current_server().ok()?;
        let body = Message::refusable(method, params).to_json(0);
        let mut item = server.post(&body).await.ok()?;
        item.get_mut("result").map(Value::take)
    }

    pub fn parse<T: DeserializeOwned>(&self, method: &'static str, result: Value) -> Result<T> {
        serde_json::from_value(result).map_err(|_| self.malformed(method))
    }

    /// The error for a result that does not have the shape its method promises.
    pub fn malformed(&self, method: &'static str) -> Error {
        self.unreachable(RpcFailure::Malformed(method))
    }

    /// Sends and resends until every message has its answer, or the retries are used up.
    async fn complete(&self, exchange: &mut Exchange<'_>) -> Result<()> {
        let mut stall = Stall::begin();
        loop {
            let server = self.current_server()?;
            let unanswered = exchange.unanswered_ids();
            let batches = server.next_batches(&unanswered);
            let Some(first_batch) = batches.first() else {
                return Ok(());
            };
            let batch_size = first_batch.len();

            let outcome = exchange.attempt(server, self.chain_id, &batches).await;
            if unanswered.iter().any(|id| exchange.is_answered(*id)) {
                stall = Stall::begin();
            }
            let Err(error) = outcome else {
                continue;
            };

            server.mark_failed();
            let failure = match error {
                AttemptError::WrongChain { expected, found } => {
                    return Err(wrong_chain(server, expected, found));
                }
                AttemptError::BatchRefused(_) if batch_size > 1 => {
                    server.set_batch_size(batch_size / 2);
                    continue;
                }
                AttemptError::Permanent(failure) => {
                    stall.permanent_failures += 1;
                    failure
                }
                AttemptError::Transient(failure) | AttemptError::BatchRefused(failure) => {
                    // A rate limit counts each message of a batch, so a large one may never fit.
                    if stall.retries > 0 && batch_size > 1 {
                        server.set_batch_size(batch_size.div_ceil(4));
                    }
                    failure
                }
            };
            if stall.is_hopeless(self.servers.len(), self.timeout) {
                tracing::warn!(origin = %server.endpoint, retries = stall.retries, "giving up");
                return Err(self.unreachable(failure));
            }
            self.failovers.fetch_add(1, Relaxed);
            stall.pause_before_retry().await;
        }
    }

    fn current_server(&self) -> Result<&RpcServer> {
        let failovers = self.failovers.load(Relaxed);
        match failovers.checked_rem(self.servers.len()) {
            Some(index) => Ok(&self.servers[index]),
            None => Err(ChainError::NoEndpoint.into()),
        }
    }

    fn unreachable(&self, failure: RpcFailure) -> Error {
        let server = match self.current_server() {
            Ok(server) => server,
            Err(error) => return error,
        };
        Error::from(ChainError::Unreachable {
            role: server.role,
            endpoint: server.endpoint.clone(),
            failure,
            has_others: self.servers.len() > 1,
        })
    }
}

fn wrong_chain(server: &RpcServer, expected: u64, found: u64) -> Error {
    Error::from(ChainError::WrongChain {
        role: server.role,
        endpoint: server.endpoint.clone(),
        expected,
        found,
    })
}

/// What has gone wrong since the last new answer.
struct Stall {
    since: Instant,
    retries: u32,
    permanent_failures: usize,
}

impl Stall {
    fn begin() -> Self {
        Self {
            since: Instant::now(),
            retries: 0,
            permanent_failures: 0,
        }
    }

    /// Every server gets one attempt, however long that takes.
    fn is_hopeless(&self, server_count: usize, timeout: Duration) -> bool {
        if self.permanent_failures >= server_count {
            return true;
        }
        let has_tried_all = self.retries as usize + 1 >= server_count;
        let is_out_of_time = self.since.elapsed() >= timeout.min(LONGEST_STALL);
        has_tried_all && (self.retries >= RETRIES || is_out_of_time)
    }

    async fn pause_before_retry(&mut self) {
        let pause = FIRST_PAUSE * 2u32.pow(self.retries.min(RETRIES));
        self.retries += 1;
        tracing::debug!(
            retry = self.retries,
            pause_ms = pause.as_millis(),
            "retrying"
        );
        tokio::time::sleep(pause).await;
    }
}

#[cfg(test)]
mod tests {
    use std::net::TcpListener;

    use super::*;
    use crate::types::Delivery;

    fn client_of(listener: &TcpListener, chain_id: Option<u64>) -> RpcClient {
        let url = format!("http://{}", listener.local_addr().unwrap());
        let timeout = Duration::from_millis(300);
        RpcClient::new(
            &[url.parse().unwrap()],
            chain_id,
            timeout,
            &HttpClients::default(),
        )
    }

    async fn delivery_of_submission(client: &RpcClient) -> Delivery {
        let outcome = client.submit("eth_sendRawTransaction", json!([])).await;
        outcome.unwrap_err().delivery
    }

    #[tokio::test]
    async fn only_a_submission_that_left_may_have_been_delivered() {
        let silent = TcpListener::bind("127.0.0.1:0").unwrap();
        let node = client_of(&silent, None);
        assert_eq!(delivery_of_submission(&node).await, Delivery::Unknown);

        let read = node.read::<Value>("eth_blockNumber", json!([])).await;
        assert_eq!(read.unwrap_err().delivery, Delivery::NotDelivered);

        // It never says which chain it is on, so it is never sent the submission.
        let bundler = client_of(&silent, Some(1)).with_role(ServerRole::Bundler, &HeaderMap::new());
        assert_eq!(
            delivery_of_submission(&bundler).await,
            Delivery::NotDelivered
        );

        let closed = client_of(&TcpListener::bind("127.0.0.1:0").unwrap(), None);
        assert_eq!(
            delivery_of_submission(&closed).await,
            Delivery::NotDelivered
        );
    }
}
