//! `aomi serve`: the agent as a backend. It composes and simulates, and holds no key that can sign.

mod conversation;
mod database;
mod gate;
mod log;
mod refusal;
mod routes;
mod safe;
mod turns;
mod wire;

use std::collections::{BTreeMap, BTreeSet};
use std::net::SocketAddr;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::time::{Duration, Instant};

use hyper::body::Incoming;
use hyper::server::conn::http1;
use hyper::service::{Service, service_fn};
use hyper_util::rt::{TokioIo, TokioTimer};
use hyper_util::server::graceful::GracefulShutdown;
use hyper_util::service::TowerToHyperService;
use serde_json::json;
use tokio::net::{TcpListener, TcpSocket};
use tokio::runtime::{Builder, Handle, Runtime};
use tokio::time::{sleep, timeout};
use uuid::Uuid;

use self::database::Database;
use self::log::log;
use self::safe::Safe;
use crate::chain::Networks;
use crate::protocol::Apps;
use crate::store::Folder;
use crate::types::{Code, Error, Result, Secret};

const HEARTBEAT: Duration = Duration::from_secs(1);
/// How long running turns get to end after a signal.
const GRACE: Duration = Duration::from_secs(20);
/// Clients poll twice a second, and should see their turn's end.
const LAST_POLL: Duration = Duration::from_secs(1);
const HEADER_TIMEOUT: Duration = Duration::from_secs(30);
const MAX_CONNECTIONS: usize = 8192;

pub struct Options {
    pub listen: SocketAddr,
    pub folder: Folder,
    pub database_url: Option<Secret>,
    pub master_secret: Option<Secret>,
    pub api_keys: Vec<Secret>,
    pub default_model: String,
    /// The language models on offer, each with the operator's key.
    pub models: BTreeMap<String, Option<Secret>>,
    pub etherscan_key: Option<Secret>,
    pub apps: Apps,
    /// For a client that names none.
    pub chain_id: Option<u64>,
    pub max_turns: usize,
    pub max_rate: u32,
}

struct Server {
    id: Uuid,
    started: Instant,
    options: Options,
    /// The hashes of the API keys.
    owners: BTreeSet<String>,
    networks: Networks,
    database: Database,
    safe: Safe,
    turns: turns::Turns,
    rates: gate::Rates,
    /// Turns run apart from requests, so that a heavy simulation holds up no poll and no heartbeat.
    workers: Handle,
    is_closing: AtomicBool,
}

impl Server {
    /// Taking a key away also closes its sessions, and a server without keys opens none that had one.
    fn serves(&self, owner: &str) -> bool {
        self.owners.contains(owner) || (self.owners.is_empty() && owner.is_empty())
    }
}

fn runtime(threads: usize) -> Result<Runtime> {
    Builder::new_multi_thread()
        .worker_threads(threads)
        .enable_all()
        .build()
        .map_err(|error| {
            Error::new(
                Code::Busy,
                format!("cannot start the server's threads: {error}"),
                "Check the system's limits.",
            )
        })
}

/// Serves until SIGINT or SIGTERM.
pub fn run(options: Options, networks: Networks) -> Result<()> {
    if !options.listen.ip().is_loopback() && options.api_keys.is_empty() {
        let cause = format!(
            "{} is not a loopback address, so the server needs API keys",
            options.listen
        );
        return Err(Error::new(
            Code::Usage,
            cause,
            "Put them in AOMI_SERVER_KEYS, with commas between, or in --keys-file.",
        ));
    }
    let cores = std::thread::available_parallelism().map_or(2, usize::from);
    let front = runtime(cores.min(4))?;
    let workers = runtime(cores.max(4))?;
    let outcome = front.block_on(async {
        let listener = bind(options.listen)?;
        let signal = signal();
        let database = Database::open(options.database_url.as_ref(), &options.folder).await?;
        let server = Arc::new(Server {
            id: Uuid::new_v4(),
            started: Instant::now(),
            owners: options
                .api_keys
                .iter()
                .map(|key| gate::owner_of(key.reveal().as_bytes()))
                .collect(),
            safe: Safe::open(
                database.pool.clone(),
                options.master_secret.as_ref(),
                &options.folder,
            )?,
            turns: turns::Turns::default(),
            rates: gate::Rates::default(),
            workers: workers.handle().clone(),
            is_closing: AtomicBool::new(false),
            options,
            networks,
            database,
        });
        serve(&server, listener, signal).await;
        Ok(())
    });
    [front, workers]
        .into_iter()
        .for_each(Runtime::shutdown_background);
    outcome
}

fn bind(address: SocketAddr) -> Result<TcpListener> {
    let listen = || {
        let socket = if address.is_ipv4() {
            TcpSocket::new_v4()
        } else {
            TcpSocket::new_v6()
        }?;
        socket.set_reuseaddr(cfg!(unix))?;
        socket.bind(address)?;
        socket.listen(4096)
    };
    listen().map_err(|error| {
        Error::new(
            Code::Busy,
            format!("cannot listen on {address}: {error}"),
            "Give another with --listen.",
        )
    })
}

/// It listens from the call on, and not only once it is awaited.
fn signal() -> impl Future<Output = ()> {
    let has_come = Arc::new(AtomicBool::new(false));
    for signal in [signal_hook::consts::SIGINT, signal_hook::consts::SIGTERM] {
        // A second one ends the process at once.
        let _ = signal_hook::flag::register_conditional_default(signal, has_come.clone())
            .and_then(|_| signal_hook::flag::register(signal, has_come.clone()));
    }
    async move {
        while !has_come.load(SeqCst) {
            sleep(Duration::from_millis(50)).await;
        }
    }
}

async fn serve(server: &Arc<Server>, listener: TcpListener, signal: impl Future<Output = ()>) {
    // Before the first turn, so that no other server takes it for a dead one's.
    let _ = turns::tend(server).await;
    if server.database.is_postgres && server.options.master_secret.is_none() {
        log(
            "warning",
            json!({"text": "Servers that share a database need the same AOMI_SERVER_SECRET to share users' secrets."}),
        );
    }
    if server
        .options
        .api_keys
        .iter()
        .any(|key| key.reveal().len() < 16)
    {
        log(
            "warning",
            json!({"text": "An API key of under 16 characters can be guessed."}),
        );
    }
    let address = listener.local_addr().unwrap_or(server.options.listen);
    log(
        "listening",
        json!({"url": format!("http://{address}"), "model": server.options.default_model, "keys": server.owners.len()}),
    );
    let connections = GracefulShutdown::new();
    let tending = async {
        loop {
            sleep(HEARTBEAT).await;
            let _ = turns::tend(server).await;
        }
    };
    let closing = async {
        signal.await;
        server.is_closing.store(true, SeqCst);
        log("closing", json!({"turns": server.turns.count()}));
        let deadline = Instant::now() + GRACE;
        while server.turns.count() > 0 && Instant::now() < deadline {
            sleep(Duration::from_millis(50)).await;
            if server.turns.count() == 0 {
                sleep(LAST_POLL).await;
            }
        }
    };
    tokio::select! {
        () = accept(server, listener, &connections) => {}
        () = tending => {}
        () = closing => {}
    }
    server.turns.end_streams();
    let _ = timeout(LAST_POLL * 5, connections.shutdown()).await;
    // What is still running is then a dead server's, and the next one to look ends it.
    let _ = server.database.retire(server.id).await;
    let _ = timeout(LAST_POLL * 5, server.database.pool.close()).await;
    log("closed", json!({}));
}

async fn accept(server: &Arc<Server>, listener: TcpListener, connections: &GracefulShutdown) {
    let router = routes::router(server.clone());
    let mut builder = http1::Builder::new();
    builder
        .timer(TokioTimer::new())
        .header_read_timeout(HEADER_TIMEOUT);
    loop {
        match listener.accept().await {
            Ok(_) if connections.count() >= MAX_CONNECTIONS => {}
            Ok((stream, peer)) => {
                let _ = stream.set_nodelay(true);
                let router = TowerToHyperService::new(router.clone());
                let service = service_fn(move |mut request: http::Request<Incoming>| {
                    request.extensions_mut().insert(peer);
                    router.call(request)
                });
                tokio::spawn(
                    connections.watch(builder.serve_connection(TokioIo::new(stream), service)),
                );
            }
            Err(error) => {
                log("accept-error", json!({"cause": error.to_string()}));
                sleep(Duration::from_millis(100)).await;
            }
        }
    }
}
