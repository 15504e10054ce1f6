//! From a batch that the guard cleared to a transaction or an operation on chain, exactly once.
//!
//! `nonce` reserves the account's next nonce. `choice` picks a way to send, which `transaction` or
//! `operation` turns into a [`Plan`]. `sign` has it signed, and `recheck` looks at the chain again
//! if that took long. `tracker` broadcasts it, and `outcome` reads what became of it.

mod builder;
mod bundler;
mod checks;
mod choice;
mod error;
mod fee_entropy;
mod gas_token;
mod input;
mod nonce;
mod operation;
mod outcome;
mod paymaster;
mod plan;
mod providers;
mod recheck;
mod services;
mod sign;
mod tracker;
mod transaction;
mod wire;

pub use choice::plan;
pub use error::{SendAdvice, SendError};
pub use input::{Mode, PlanInput};
pub use nonce::{ReservedNonce, reserve_next_nonce, reserve_nonce_of};
pub use plan::Plan;
pub use providers::{HostedProvider, Providers};
pub use recheck::recheck;
pub use services::Services;
pub use sign::{
    add_attempt, message_request, new_submission, require_same_nonce, sign, sign_message,
};
pub use tracker::Tracker;
