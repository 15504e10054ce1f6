//! The server's socket, its connections, and the signal that stops it.

use std::io;
use std::net::SocketAddr;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::time::Duration;

use axum::Router;
use hyper::body::Incoming;
use hyper::server::conn::http1;
use hyper::service::{Service, service_fn};
use hyper_util::rt::{TokioIo, TokioTimer};
use hyper_util::server::graceful::GracefulShutdown;
use hyper_util::service::TowerToHyperService;
use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::flag;
use tokio::net::{TcpListener, TcpSocket};
use tokio::time::sleep;

use crate::types::{Code, Error, Result};

const HEADER_TIMEOUT: Duration = Duration::from_secs(30);
const MAX_CONNECTIONS: usize = 8192;
const BACKLOG: u32 = 4096;

pub fn bind(address: SocketAddr) -> Result<TcpListener> {
    listen_on(address).map_err(|error| {
        let message = format!("cannot listen on {address}: {error}");
        Error::new(Code::Busy, message, "Give another with --listen.")
    })
}

fn listen_on(address: SocketAddr) -> io::Result<TcpListener> {
    let socket = match address {
        SocketAddr::V4(_) => TcpSocket::new_v4()?,
        SocketAddr::V6(_) => TcpSocket::new_v6()?,
    };
    socket.set_reuseaddr(cfg!(unix))?;
    socket.bind(address)?;
    socket.listen(BACKLOG)
}

/// Never returns. Each request carries its peer's `SocketAddr` as an extension.
pub async fn accept(listener: TcpListener, router: Router, connections: &GracefulShutdown) {
    let mut builder = http1::Builder::new();
    builder
        .timer(TokioTimer::new())
        .header_read_timeout(HEADER_TIMEOUT);
    loop {
        let (stream, peer) = match listener.accept().await {
            Ok(accepted) => accepted,
            Err(error) => {
                tracing::error!(cause = %error, "accept-error");
                sleep(Duration::from_millis(100)).await;
                continue;
            }
        };
        if connections.count() >= MAX_CONNECTIONS {
            tracing::debug!("too-many-connections");
            continue;
        }
        let _ = stream.set_nodelay(true);
        let router = TowerToHyperService::new(router.clone());
        let service = service_fn(move |mut request: http::Request<Incoming>| {
            request.extensions_mut().insert(peer);
            router.call(request)
        });
        let connection = builder.serve_connection(TokioIo::new(stream), service);
        tokio::spawn(connections.watch(connection));
    }
}

/// The first SIGINT or SIGTERM. A second one ends the process at once.
pub struct StopSignal(Arc<AtomicBool>);

impl StopSignal {
    pub fn listen() -> Self {
        let has_come = Arc::new(AtomicBool::new(false));
        for signal in [SIGINT, SIGTERM] {
            if flag::register_conditional_default(signal, has_come.clone()).is_ok() {
                let _ = flag::register(signal, has_come.clone());
            }
        }
        Self(has_come)
    }

    pub async fn wait(self) {
        while !self.0.load(SeqCst) {
            sleep(Duration::from_millis(50)).await;
        }
    }
}
