//! What a user does. Each flow returns data and prints nothing.

mod agents;
mod ask;
mod engine;
pub mod follow_ups;
pub mod grant;
mod once;
pub mod permissions;
pub mod preferences;
pub mod rules;
pub mod secrets;
pub mod sending;
pub mod sessions;
pub mod signatures;
pub mod stage;
pub mod sync;
mod task;
mod turns;
mod upgrade;
pub mod wallets;

pub use agents::{ApiKey, Host};
pub use ask::{Answered, ask};
pub use engine::Engine;
pub use once::{Idempotent, Repeat, RequestOutcome};
pub use task::{Sending, Settings, Task};

use crate::types::{Code, Error, Result};

/// Runs a flow that uses the network. Local commands start no runtime.
pub fn block_on<T>(flow: impl Future<Output = Result<T>>) -> Result<T> {
    let runtime = tokio::runtime::Builder::new_current_thread()
        .enable_all()
        .build()
        .map_err(|error| {
            Error::new(
                Code::Busy,
                format!("cannot start network I/O: {error}"),
                "Check the system's limit on open files.",
            )
        })?;
    let outcome = runtime.block_on(flow);
    // A name lookup that hangs must not hold up the exit.
    runtime.shutdown_background();
    outcome
}
