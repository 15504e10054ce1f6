//! One JSON-RPC server: a POST to it, what its reply means, and what has been learned about it.

use std::fmt;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::time::Duration;

use alloy::primitives::U64;
use reqwest::StatusCode;
use reqwest::header::HeaderMap;
use serde::Deserialize;
use serde_json::{Value, json};
use tokio::sync::OnceCell;

use super::message::{Message, Reply, RpcError};
use crate::chain::endpoint::{Endpoint, without_secrets};
use crate::chain::error::{RpcFailure, ServerRole};
use crate::chain::http::{BodyError, HttpClients, TransportError, read_body};
use crate::logging::RequestLog;
use crate::types::Untrusted;

const FIRST_BATCH_SIZE: usize = 100;
/// How many batches go out at once, to a server that has not failed.
const PARALLEL_BATCHES: usize = 8;

/// Why one attempt gave no answer, by what can be done about it.
pub enum AttemptError {
    /// Worth trying again.
    Transient(RpcFailure),
    /// Waiting will not help with this server.
    Permanent(RpcFailure),
    /// It may work with fewer messages at a time.
    BatchRefused(RpcFailure),
    WrongChain {
        expected: u64,
        found: u64,
    },
}

impl AttemptError {
    /// Whether the request is known not to have left this machine.
    pub fn was_never_sent(&self) -> bool {
        match self {
            Self::Transient(RpcFailure::Transport(error))
            | Self::Permanent(RpcFailure::Transport(error)) => error.was_never_sent(),
            _ => false,
        }
    }
}

impl From<TransportError> for AttemptError {
    fn from(error: TransportError) -> Self {
        if error.was_never_sent() && !error.is_timeout() {
            Self::Permanent(RpcFailure::Transport(error))
        } else {
            Self::Transient(RpcFailure::Transport(error))
        }
    }
}

pub struct RpcServer {
    pub endpoint: Endpoint,
    pub role: ServerRole,
    pub headers: HeaderMap,
    clients: HttpClients,
    request_timeout: Duration,
    chain_checked: OnceCell<()>,
    has_failed: AtomicBool,
    batch_size: AtomicUsize,
}

impl RpcServer {
    pub fn new(endpoint: Endpoint, clients: HttpClients, request_timeout: Duration) -> Self {
        Self {
            endpoint,
            role: ServerRole::Node,
            headers: HeaderMap::new(),
            clients,
            request_timeout,
            chain_checked: OnceCell::new(),
            has_failed: AtomicBool::new(false),
            batch_size: AtomicUsize::new(FIRST_BATCH_SIZE),
        }
    }

    /// The first of these ids, in as many batches as the server is sent at once.
    pub fn next_batches<'a>(&self, ids: &'a [usize]) -> Vec<&'a [usize]> {
        let has_failed = self.has_failed.load(Relaxed);
        let count = if has_failed { 1 } else { PARALLEL_BATCHES };
        let size = self.batch_size.load(Relaxed);
        ids.chunks(size).take(count).collect()
    }

    pub fn mark_failed(&self) {
        self.has_failed.store(true, Relaxed);
    }

    pub fn set_batch_size(&self, size: usize) {
        tracing::debug!(size, "sending smaller batches");
        self.batch_size.store(size, Relaxed);
    }

    pub fn mark_chain_checked(&self) {
        // This fails only if it is marked already.
        let _ = self.chain_checked.set(());
    }

    /// Asks for the chain id, unless it has been found right before.
    pub async fn check_chain(&self, expected: u64) -> Result<(), AttemptError> {
        let check = || self.ask_for_chain(expected);
        self.chain_checked.get_or_try_init(check).await.copied()
    }

    async fn ask_for_chain(&self, expected: u64) -> Result<(), AttemptError> {
        let message = Message::read("eth_chainId", json!([]));
        let item = self.post(&message.to_json(0)).await?;
        match chain_id_in(&item["result"]) {
            Some(found) if found == expected => Ok(()),
            Some(found) => Err(AttemptError::WrongChain { expected, found }),
            None => Err(AttemptError::Transient(self.failure_in(item))),
        }
    }

    /// `body` is one request, or a batch of them.
    pub async fn post(&self, body: &Value) -> Result<Value, AttemptError> {
        let client = self.clients.get(&self.endpoint, self.request_timeout)?;
        let request = client
            .post(self.endpoint.url())
            .header("content-type", "application/json")
            .headers(self.headers.clone())
            .body(body.to_string());

        let mut log = RequestLog::start(self.role.name(), &self.endpoint, &MethodNames(body));
        let sent = request.send().await;
        log.record(&sent);

        let response = sent.map_err(|error| TransportError::new(&self.endpoint, error))?;
        let status = response.status();
        match read_body(response).await {
            Ok(bytes) => json_rpc_in(status, &bytes),
            Err(BodyError::TooLarge) => Err(AttemptError::Permanent(RpcFailure::TooLarge)),
            Err(BodyError::Broken(error)) => Err(TransportError::new(&self.endpoint, error).into()),
        }
    }

    /// `None` for an item that has neither a result nor an error.
    pub fn reply_in(&self, mut item: Value) -> Option<Reply> {
        let error = &item["error"];
        if error.is_null() {
            return Some(Ok(item.get_mut("result")?.take()));
        }
        let message = error["message"].as_str().or(error.as_str());
        Some(Err(RpcError {
            code: error["code"].as_i64().unwrap_or_default(),
            message: self.scrub(message.unwrap_or("an error")),
            data: error["data"].clone(),
        }))
    }

    /// What is wrong with an item that is not the expected reply.
    pub fn failure_in(&self, item: Value) -> RpcFailure {
        match self.reply_in(item) {
            Some(Err(error)) => RpcFailure::ErrorReply(error.message),
            _ => RpcFailure::Mismatched,
        }
    }

    /// The server's words, without a key from the headers or the URL.
    fn scrub(&self, text: &str) -> Untrusted {
        let header_words = self
            .headers
            .values()
            .filter_map(|value| value.to_str().ok())
            .flat_map(str::split_whitespace);
        self.endpoint.scrub(&without_secrets(text, header_words))
    }
}

pub fn chain_id_in(result: &Value) -> Option<u64> {
    let id = U64::deserialize(result).ok()?;
    Some(id.to())
}

fn json_rpc_in(status: StatusCode, body: &[u8]) -> Result<Value, AttemptError> {
    let refusal = RpcFailure::Status(status);
    match status {
        StatusCode::TOO_MANY_REQUESTS => return Err(AttemptError::Transient(refusal)),
        StatusCode::UNAUTHORIZED => return Err(AttemptError::Permanent(refusal)),
        _ => {}
    }
    // Some nodes put an ordinary JSON-RPC error under an HTTP error status.
    if let Ok(json) = serde_json::from_slice::<Value>(body)
        && (json.is_array() || json.get("error").is_some() || json.get("result").is_some())
    {
        return Ok(json);
    }
    Err(match status {
        StatusCode::BAD_REQUEST | StatusCode::PAYLOAD_TOO_LARGE => {
            AttemptError::BatchRefused(refusal)
        }
        _ if status.is_success() => AttemptError::Transient(RpcFailure::NotJsonRpc),
        _ if status.is_server_error() => AttemptError::Transient(refusal),
        _ => AttemptError::Permanent(refusal),
    })
}

/// The methods in a request's body, for the log: `eth_getBalance,eth_getStorageAt*12`.
struct MethodNames<'a>(&'a Value);

impl fmt::Display for MethodNames<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let requests = match self.0 {
            Value::Array(batch) => batch.as_slice(),
            single => std::slice::from_ref(single),
        };
        let mut counts: Vec<(&str, usize)> = Vec::new();
        for request in requests {
            let method = request["method"].as_str().unwrap_or_default();
            match counts.iter_mut().find(|(known, _)| *known == method) {
                Some((_, count)) => *count += 1,
                None => counts.push((method, 1)),
            }
        }
        for (index, (method, count)) in counts.into_iter().enumerate() {
            if index > 0 {
                f.write_str(",")?;
            }
            f.write_str(method)?;
            if count > 1 {
                write!(f, "*{count}")?;
            }
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_batch_is_logged_by_its_methods_alone() {
        let request = |method| Message::read(method, json!(["0x1234"])).to_json(0);
        let batch = json!(["eth_call", "eth_getCode", "eth_call"].map(request));
        assert_eq!(MethodNames(&batch).to_string(), "eth_call*2,eth_getCode");
        assert_eq!(MethodNames(&batch[1]).to_string(), "eth_getCode");
    }
}
