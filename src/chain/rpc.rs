//! JSON-RPC over HTTP: batches, bounded retries and failover.
//!
//! alloy's transports are not used because they print whole URLs and read replies of any size.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::time::{Duration, Instant};

use alloy::primitives::U64;
use futures_util::future::join_all;
use reqwest::header::HeaderMap;
use reqwest::{Client, StatusCode};
use serde_json::{Value, json};
use tokio::sync::OnceCell;

use super::{BodyError, Endpoint};
use crate::types::{Code, Error, Result, Untrusted};

const FIRST_BATCH_SIZE: usize = 100;
/// How many batches go out at once, to an endpoint that has not failed.
const WIDTH: usize = 8;
const RETRIES: u32 = 5;
const FIRST_PAUSE: Duration = Duration::from_millis(100);
const LONGEST_REQUEST: Duration = Duration::from_secs(15);

/// What a server is to the user, and the option that chooses it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Role(&'static str, &'static str);

impl Role {
    pub const NODE: Self = Self("node", "--rpc-url");
    pub const BUNDLER: Self = Self("bundler", "--bundler-url");
    pub const PAYMASTER: Self = Self("paymaster", "--paymaster-url");
}

pub struct Message {
    pub method: &'static str,
    pub params: Value,
    /// Which errors are an answer. Any other is the endpoint's fault, and the message is sent again.
    pub answers: fn(&Rejection) -> bool,
}

impl Message {
    /// A message that a working node always answers with a result.
    pub fn read(method: &'static str, params: Value) -> Self {
        Self {
            method,
            params,
            answers: |_| false,
        }
    }

    /// A message that a working node may turn down.
    pub fn refusable(method: &'static str, params: Value) -> Self {
        Self {
            method,
            params,
            answers: |rejection| !rejection.is_overload(),
        }
    }
}

/// A JSON-RPC error object.
#[derive(Clone, Debug)]
pub struct Rejection {
    pub code: i64,
    pub message: Untrusted,
    pub data: Value,
}

impl Rejection {
    pub fn mentions(&self, phrases: &[&str]) -> bool {
        let message = self.message.to_string().to_lowercase();
        phrases.iter().any(|phrase| message.contains(phrase))
    }

    fn is_overload(&self) -> bool {
        matches!(self.code, 429 | -32005 | -32016 | -32029 | -32090)
            || self.mentions(&[
                "rate limit",
                "rate-limit",
                "too many",
                "capacity",
                "quota",
                "try again",
                "batch",
            ])
    }
}

pub type Reply = Result<Value, Rejection>;

/// Why an exchange with one endpoint gave no answer.
enum Fault {
    /// Worth trying again.
    Passing(String),
    /// Waiting will not help with this endpoint.
    Lasting(String),
    /// It may work with fewer messages at a time.
    BatchRefused(String),
    OtherChain(u64),
}

struct Server {
    endpoint: Endpoint,
    headers: HeaderMap,
    client: OnceLock<Client>,
    chain_checked: OnceCell<()>,
    has_failed: AtomicBool,
    batch_size: AtomicUsize,
}

impl Server {
    fn scrub(&self, text: &str) -> Untrusted {
        let words = self
            .headers
            .values()
            .filter_map(|value| value.to_str().ok())
            .flat_map(str::split_whitespace);
        self.endpoint.scrub(
            &words
                .filter(|word| word.len() > 5)
                .fold(text.to_owned(), |text, word| text.replace(word, "…")),
        )
    }
}

pub struct Rpc {
    role: Role,
    servers: Vec<Server>,
    current: AtomicUsize,
    /// Every endpoint must report this id before any answer of it counts.
    chain_id: Option<u64>,
    timeout: Duration,
}

impl Rpc {
    pub fn new(endpoints: &[Endpoint], chain_id: Option<u64>, timeout: Duration) -> Self {
        let server = |endpoint: &Endpoint| Server {
            endpoint: endpoint.clone(),
            headers: HeaderMap::new(),
            client: OnceLock::new(),
            chain_checked: OnceCell::new(),
            has_failed: AtomicBool::new(false),
            batch_size: AtomicUsize::new(FIRST_BATCH_SIZE),
        };
        let servers = endpoints.iter().map(server).collect();
        Self {
            role: Role::NODE,
            servers,
            current: AtomicUsize::new(0),
            chain_id,
            timeout,
        }
    }

    pub fn serving(mut self, role: Role, headers: HeaderMap) -> Self {
        self.servers
            .iter_mut()
            .for_each(|server| server.headers = headers.clone());
        Self { role, ..self }
    }

    pub fn endpoints(&self) -> impl Iterator<Item = &Endpoint> {
        self.servers.iter().map(|server| &server.endpoint)
    }

    /// Asks for the chain id, and holds every endpoint to it from then on.
    pub async fn learn_chain_id(&mut self) -> Result<u64> {
        let reply = self.one(Message::read("eth_chainId", json!([]))).await?;
        let id = chain_id_in(reply.ok()).ok_or_else(|| self.nonsense("eth_chainId"))?;
        self.chain_id = Some(id);
        let _ = self.server()?.chain_checked.set(());
        Ok(id)
    }

    /// The error for a result that does not have the shape its method promises.
    pub fn nonsense(&self, method: &str) -> Error {
        self.unreachable(&format!("its answer to {method} makes no sense"))
    }

    pub async fn one(&self, message: Message) -> Result<Reply> {
        let method = message.method;
        self.all(&[message])
            .await?
            .pop()
            .ok_or_else(|| self.nonsense(method))
    }

    /// One try at something that the endpoint need not offer. Its chain is not checked, so the result is only a hint.
    pub async fn attempt(&self, method: &str, params: &Value) -> Option<Value> {
        self.post(self.server().ok()?, &request(0, method, params))
            .await
            .ok()?
            .get_mut("result")
            .map(Value::take)
    }

    /// One reply for each message, in order.
    pub async fn all(&self, messages: &[Message]) -> Result<Vec<Reply>> {
        let mut replies: Vec<Option<Reply>> = vec![None; messages.len()];
        let mut failures = 0;
        let mut lasting = 0;
        let mut last_progress = Instant::now();
        loop {
            let server = self.server()?;
            let unanswered: Vec<usize> = (0..messages.len())
                .filter(|index| replies[*index].is_none())
                .collect();
            let width = if server.has_failed.load(Relaxed) {
                1
            } else {
                WIDTH
            };
            let chunks: Vec<&[usize]> = unanswered
                .chunks(server.batch_size.load(Relaxed))
                .take(width)
                .collect();
            let Some(chunk) = chunks.first() else {
                return Ok(replies.into_iter().flatten().collect());
            };
            let outcome = self.exchange(server, messages, &chunks, &mut replies).await;
            if unanswered.iter().any(|index| replies[*index].is_some()) {
                (failures, lasting, last_progress) = (0, 0, Instant::now());
            }
            server.has_failed.fetch_or(outcome.is_err(), Relaxed);
            let cause = match outcome {
                Ok(()) => continue,
                Err(Fault::OtherChain(found)) => return Err(self.other_chain(server, found)),
                Err(Fault::BatchRefused(_)) if chunk.len() > 1 => {
                    server.batch_size.store(chunk.len() / 2, Relaxed);
                    continue;
                }
                Err(Fault::Lasting(cause)) => {
                    lasting += 1;
                    cause
                }
                Err(Fault::Passing(cause) | Fault::BatchRefused(cause)) => {
                    // A rate limit counts each message of a batch, so a large one may never fit.
                    if failures > 0 && chunk.len() > 1 {
                        server.batch_size.store(chunk.len().div_ceil(4), Relaxed);
                    }
                    cause
                }
            };
            let out_of_time = last_progress.elapsed() >= self.timeout.min(LONGEST_REQUEST * 3);
            let tried_all = failures as usize + 1 >= self.servers.len();
            if lasting >= self.servers.len() || (tried_all && (failures >= RETRIES || out_of_time))
            {
                return Err(self.unreachable(&cause));
            }
            self.current.fetch_add(1, Relaxed);
            tokio::time::sleep(FIRST_PAUSE * 2u32.pow(failures.min(RETRIES))).await;
            failures += 1;
        }
    }

    fn server(&self) -> Result<&Server> {
        let index = self.current.load(Relaxed).checked_rem(self.servers.len());
        index
            .and_then(|index| self.servers.get(index))
            .ok_or_else(|| {
                Error::new(
                    Code::Usage,
                    "this chain has no endpoint",
                    "Pass --rpc-url, or list one in config.toml.",
                )
            })
    }

    /// Sends each chunk of messages as a batch, all at once, and files the replies that count as answers.
    async fn exchange(
        &self,
        server: &Server,
        messages: &[Message],
        chunks: &[&[usize]],
        replies: &mut [Option<Reply>],
    ) -> Result<(), Fault> {
        // A node is only read through here, so its chain can be asked on the side. A bundler may be sent an operation.
        if self.role != Role::NODE {
            self.check_chain(server).await?;
        }
        let envelope = |&id: &usize| request(id, messages[id].method, &messages[id].params);
        let body = |chunk: &&[usize]| match chunk {
            [only] => envelope(only),
            many => many.iter().map(envelope).collect(),
        };
        let bodies: Vec<Value> = chunks.iter().map(body).collect();
        let (checked, answers) = tokio::join!(
            self.check_chain(server),
            join_all(bodies.iter().map(|body| self.post(server, body)))
        );
        checked?;
        let outcomes = chunks
            .iter()
            .zip(answers)
            .map(|(chunk, answer)| file(server, messages, chunk, answer?, replies));
        outcomes.collect::<Vec<_>>().into_iter().collect()
    }

    async fn check_chain(&self, server: &Server) -> Result<(), Fault> {
        let Some(expected) = self.chain_id else {
            return Ok(());
        };
        let check = || async {
            let item = self
                .post(server, &request(0, "eth_chainId", &json!([])))
                .await?;
            match chain_id_in(item.get("result").cloned()) {
                Some(found) if found == expected => Ok(()),
                Some(found) => Err(Fault::OtherChain(found)),
                None => Err(Fault::Passing(complaint(server, item))),
            }
        };
        server.chain_checked.get_or_try_init(check).await.copied()
    }

    async fn post(&self, server: &Server, body: &Value) -> Result<Value, Fault> {
        let broken = |error: reqwest::Error| match !error.is_timeout()
            && (error.is_connect() || error.is_builder())
        {
            true => Fault::Lasting(server.endpoint.explain(error)),
            false => Fault::Passing(server.endpoint.explain(error)),
        };
        let client = match server.client.get() {
            Some(client) => client,
            None => {
                let client = server
                    .endpoint
                    .client(self.timeout.min(LONGEST_REQUEST))
                    .map_err(broken)?;
                server.client.get_or_init(|| client)
            }
        };
        let request = client
            .post(server.endpoint.url())
            .header("content-type", "application/json");
        let response = request
            .headers(server.headers.clone())
            .body(body.to_string())
            .send()
            .await
            .map_err(broken)?;
        let status = response.status();
        let bytes = Endpoint::read_body(response)
            .await
            .map_err(|error| match error {
                BodyError::TooLarge => Fault::Lasting(BodyError::TOO_LARGE.into()),
                BodyError::Broken(error) => broken(error),
            })?;
        let refusal = format!("it answered HTTP {status}");
        let json = serde_json::from_slice::<Value>(&bytes).ok();
        // Some nodes put an ordinary JSON-RPC error under an HTTP error status.
        match (
            status,
            json.filter(|json| {
                json.is_array() || json.get("error").or(json.get("result")).is_some()
            }),
        ) {
            (StatusCode::TOO_MANY_REQUESTS, _) => Err(Fault::Passing(refusal)),
            (StatusCode::UNAUTHORIZED, _) => Err(Fault::Lasting(refusal)),
            (_, Some(json)) => Ok(json),
            (StatusCode::BAD_REQUEST | StatusCode::PAYLOAD_TOO_LARGE, _) => {
                Err(Fault::BatchRefused(refusal))
            }
            _ if status.is_success() => Err(Fault::Passing("its reply is not JSON-RPC".into())),
            _ if status.is_server_error() => Err(Fault::Passing(refusal)),
            _ => Err(Fault::Lasting(refusal)),
        }
    }

    fn unreachable(&self, cause: &str) -> Error {
        let place = self
            .server()
            .map(|server| format!(" at {}", server.endpoint))
            .unwrap_or_default();
        let others = if self.servers.len() > 1 {
            ", and the chain's other endpoints did no better"
        } else {
            ""
        };
        let Role(noun, flag) = self.role;
        Error::new(
            Code::Unreachable,
            format!("cannot use the {noun}{place}: {cause}{others}"),
            format!(
                "Check that the {noun} is running and its URL is right, or pass another with {flag}."
            ),
        )
    }

    fn other_chain(&self, server: &Server, found: u64) -> Error {
        let expected = self.chain_id.unwrap_or_default();
        let Role(noun, flag) = self.role;
        Error::new(
            Code::WrongChain,
            format!(
                "the {noun} at {} is on chain {found}, but this is for chain {expected}",
                server.endpoint
            ),
            format!(
                "Point {flag} or its variable at a {noun} of chain {expected}, or ask again with --chain {found}. A session keeps the chain that it was last given."
            ),
        )
    }
}

fn file(
    server: &Server,
    messages: &[Message],
    chunk: &[usize],
    answer: Value,
    replies: &mut [Option<Reply>],
) -> Result<(), Fault> {
    let items = match (answer, chunk) {
        (Value::Array(items), _) => items,
        (item, [_]) => vec![item],
        (item, _) => return Err(Fault::BatchRefused(complaint(server, item))),
    };
    let mut fault = Fault::BatchRefused("it left a request unanswered".into());
    for item in items {
        let id = item["id"]
            .as_u64()
            .and_then(|id| usize::try_from(id).ok())
            .filter(|id| chunk.contains(id));
        match (id, reply_in(server, item)) {
            (Some(id), Some(Ok(result))) => replies[id] = Some(Ok(result)),
            (Some(id), Some(Err(rejection))) if (messages[id].answers)(&rejection) => {
                replies[id] = Some(Err(rejection));
            }
            (_, Some(Err(rejection))) => {
                let cause = format!("it answered \"{}\"", rejection.message);
                let about_size = rejection.mentions(&["batch"]);
                fault = if about_size {
                    Fault::BatchRefused(cause)
                } else {
                    Fault::Passing(cause)
                };
            }
            _ => {}
        }
    }
    if chunk.iter().all(|index| replies[*index].is_some()) {
        Ok(())
    } else {
        Err(fault)
    }
}

fn request(id: usize, method: &str, params: &Value) -> Value {
    json!({"jsonrpc": "2.0", "id": id, "method": method, "params": params})
}

fn chain_id_in(result: Option<Value>) -> Option<u64> {
    serde_json::from_value::<U64>(result?)
        .ok()
        .map(|id| id.to())
}

fn reply_in(server: &Server, mut item: Value) -> Option<Reply> {
    match item.get("error").filter(|error| !error.is_null()) {
        Some(error) => Some(Err(Rejection {
            code: error["code"].as_i64().unwrap_or_default(),
            message: server.scrub(
                error["message"]
                    .as_str()
                    .or(error.as_str())
                    .unwrap_or("an error"),
            ),
            data: error["data"].clone(),
        })),
        None => item.get_mut("result").map(|result| Ok(result.take())),
    }
}

fn complaint(server: &Server, item: Value) -> String {
    match reply_in(server, item) {
        Some(Err(rejection)) => format!("it answered \"{}\"", rejection.message),
        _ => "its reply does not fit the request".into(),
    }
}
