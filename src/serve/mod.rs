//! `aomi serve`: the agent as a backend. It composes and simulates, and holds no key that can sign.
//!
//! Its log is the `tracing` events of this module, which never hold a message, a key or a
//! session's id.

mod client_request;
mod conversation;
mod database;
mod gate;
mod listener;
mod reply;
mod routes;
mod secret_store;
mod server;
mod turn;
mod turn_registry;
mod wire;

use std::sync::Arc;
use std::time::{Duration, Instant};

use hyper_util::server::graceful::GracefulShutdown;
use tokio::net::TcpListener;
use tokio::runtime::{Builder, Runtime};
use tokio::time::{sleep, timeout};

pub use server::Options;

use self::listener::StopSignal;
use self::server::Server;
use crate::chain::Networks;
use crate::flow::THREAD_STACK;
use crate::types::{Code, Error, Result};

const HEARTBEAT: Duration = Duration::from_secs(1);
/// How long running turns get to end after a signal.
const GRACE: Duration = Duration::from_secs(20);
/// Clients poll twice a second, and should see their turn's end.
const LAST_POLL: Duration = Duration::from_secs(1);
/// For the connections, and again for the database.
const CLOSE_TIMEOUT: Duration = Duration::from_secs(5);

/// Serves until SIGINT or SIGTERM.
pub fn run(options: Options, networks: Networks) -> Result<()> {
    let address = options.listen;
    if !address.ip().is_loopback() && options.api_keys.is_empty() {
        return Err(Error::new(
            Code::Usage,
            format!("{address} is not a loopback address, so the server needs API keys"),
            "Put them in AOMI_SERVER_KEYS, with commas between, or in --keys-file.",
        ));
    }
    let cores = std::thread::available_parallelism().map_or(2, usize::from);
    let requests = runtime(cores.min(4))?;
    let workers = runtime(cores.max(4))?;
    let outcome = requests.block_on(async {
        let listener = listener::bind(address)?;
        let stop = StopSignal::listen();
        let server = Server::open(options, networks, workers.handle().clone()).await?;
        serve(&Arc::new(server), listener, stop).await;
        Ok(())
    });
    requests.shutdown_background();
    workers.shutdown_background();
    outcome
}

fn runtime(threads: usize) -> Result<Runtime> {
    let runtime = Builder::new_multi_thread()
        .worker_threads(threads)
        .thread_stack_size(THREAD_STACK)
        .enable_all()
        .build();
    runtime.map_err(|error| {
        let message = format!("cannot start the server's threads: {error}");
        Error::new(Code::Busy, message, "Check the system's limits.")
    })
}

async fn serve(server: &Arc<Server>, listener: TcpListener, stop: StopSignal) {
    // Before the first turn, so that no other server takes that turn for a dead server's.
    let _ = server.heartbeat().await;
    warn_of_weak_settings(server);
    let address = listener.local_addr().unwrap_or(server.options.listen);
    tracing::info!(
        url = format!("http://{address}"),
        model = server.options.default_model,
        keys = server.key_count(),
        "listening"
    );

    let router = routes::router(server.clone());
    let connections = GracefulShutdown::new();
    tokio::select! {
        () = listener::accept(listener, router, &connections) => {}
        () = keep_beating(server) => {}
        () = drain_turns_after(stop, server) => {}
    }

    server.turns.end_streams();
    let _ = timeout(CLOSE_TIMEOUT, connections.shutdown()).await;
    // A turn that is still running is then a dead server's, and the next server to look ends it.
    let _ = server.database.retire(server.id).await;
    let _ = timeout(CLOSE_TIMEOUT, server.database.pool.close()).await;
    tracing::info!("closed");
}

fn warn_of_weak_settings(server: &Server) {
    let options = &server.options;
    if server.database.is_postgres && options.master_secret.is_none() {
        let text = "Servers that share a database need the same AOMI_SERVER_SECRET to share \
                    users' secrets.";
        tracing::warn!(text, "warning");
    }
    if options.api_keys.iter().any(|key| key.reveal().len() < 16) {
        let text = "An API key of under 16 characters can be guessed.";
        tracing::warn!(text, "warning");
    }
}

async fn keep_beating(server: &Server) {
    loop {
        sleep(HEARTBEAT).await;
        // The database's error has been logged, and the next beat tries again.
        let _ = server.heartbeat().await;
    }
}

/// After the signal, takes no more turns and waits for the running ones.
async fn drain_turns_after(stop: StopSignal, server: &Server) {
    stop.wait().await;
    server.begin_closing();
    tracing::info!(turns = server.turns.count(), "closing");
    let deadline = Instant::now() + GRACE;
    while server.turns.count() > 0 && Instant::now() < deadline {
        sleep(Duration::from_millis(50)).await;
        if server.turns.count() == 0 {
            sleep(LAST_POLL).await;
        }
    }
}
