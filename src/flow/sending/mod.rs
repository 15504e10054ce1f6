//! Reviewing, signing and following requests.
//!
//! `sign` is where `tx sign` starts. It hands each chain's calls to the state machine in
//! `chain_sender`, and every signature, of any command, goes through `checkpoints`.

mod batches;
mod chain_sender;
mod checkpoints;
mod checks;
mod command;
mod consent;
mod error;
mod follow;
mod history;
mod options;
mod replace;
pub(super) mod review;
mod reviewer;
mod sign;
mod sign_message;
mod signing;

pub use consent::{Consent, Preview};
pub use error::SigningError;
pub use follow::{RequestState, status};
pub use replace::{Replacement, replace_pending};
pub use review::{Review, Shown, review, show};
pub use reviewer::Reviewed;
pub use sign::sign;
pub use signing::Signing;
