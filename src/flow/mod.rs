//! What a user does. Each flow works on a [`Task`], returns data and prints nothing.

mod chat;
mod engine;
pub mod error;
pub mod follow_ups;
pub mod grant;
mod idempotency;
pub mod permissions;
pub mod preferences;
mod provenance;
mod queue_warnings;
pub mod rules;
pub mod secrets;
pub mod sending;
pub mod sessions;
mod settings;
pub mod signatures;
pub mod stage;
pub mod sync;
mod task;
pub mod wallets;

pub use chat::{Answered, ask};
pub use engine::{Engine, Lifetime, THREAD_STACK, block_on_new_runtime};
pub use idempotency::{Idempotent, Repeat, RequestOutcome};
pub use settings::{ApiKey, Sending, Settings};
pub use task::Task;

pub use crate::store::Host;
