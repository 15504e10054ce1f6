//! The async runtime. It starts with the first flow that uses the network, so a local command has
//! none.

use std::sync::OnceLock;

use tokio::runtime::{Builder, Runtime};

use crate::flow::error::RuntimeError;
use crate::types::Result;

/// A flow needs as much stack on a runtime's thread as on the main one. An unoptimised build that
/// signs overflows the default of 2 MiB. Only what is touched takes memory.
pub const THREAD_STACK: usize = 16 << 20;

/// How long an engine will live.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Lifetime {
    /// Everything runs on the caller's thread.
    OneCommand,
    /// A worker thread tends the connections. It notices one that closes between two requests,
    /// and goes on while some request waits for a file lock or for the user.
    ManyRequests,
}

pub struct LazyRuntime {
    lifetime: Lifetime,
    started: OnceLock<Runtime>,
}

impl LazyRuntime {
    pub fn new(lifetime: Lifetime) -> Self {
        Self {
            lifetime,
            started: OnceLock::new(),
        }
    }

    /// Runs `flow` on the calling thread. Several threads may do so at once.
    pub fn block_on<T>(&self, flow: impl Future<Output = Result<T>>) -> Result<T> {
        let runtime = match self.started.get() {
            Some(runtime) => runtime,
            None => {
                let runtime = build(self.lifetime).map_err(RuntimeError)?;
                self.started.get_or_init(|| runtime)
            }
        };
        runtime.block_on(flow)
    }
}

impl Drop for LazyRuntime {
    fn drop(&mut self) {
        // A name lookup that hangs must not hold up the exit.
        if let Some(runtime) = self.started.take() {
            runtime.shutdown_background();
        }
    }
}

fn build(lifetime: Lifetime) -> std::io::Result<Runtime> {
    let mut builder = match lifetime {
        Lifetime::OneCommand => Builder::new_current_thread(),
        Lifetime::ManyRequests => Builder::new_multi_thread(),
    };
    builder
        .worker_threads(1)
        .thread_stack_size(THREAD_STACK)
        .enable_all()
        .build()
}

/// For a front end's own I/O. A flow goes through `Task::block_on`, where its connections live.
pub fn block_on_new_runtime<T>(work: impl Future<Output = Result<T>>) -> Result<T> {
    LazyRuntime::new(Lifetime::OneCommand).block_on(work)
}
