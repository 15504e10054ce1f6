//! What a user does. Each flow returns data and prints nothing.

mod agents;
mod ask;
mod context;
mod deposits;
mod follow;
pub mod grant;
mod judging;
mod once;
pub mod orders;
pub mod permissions;
pub mod preferences;
mod replace;
mod review;
pub mod rules;
pub mod secrets;
pub mod sessions;
mod sign;
mod sign_message;
pub mod signatures;
mod signing;
pub mod stage;
pub mod sync;
mod turns;
mod upgrade;
pub mod wallets;

pub use agents::{ApiKey, Host};
pub use ask::{Answered, ask};
pub use context::{Context, Sending, Settings};
pub use follow::{Standing, status};
pub use judging::Reviewed;
pub use once::{Fate, Once, Repeat};
pub use replace::{Replacement, replace};
pub use review::{Review, Shown, review, show};
pub use sign::sign;
pub use signing::{Consent, Preview, Signing};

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
