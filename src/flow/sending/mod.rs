//! Reviewing, signing and following requests.

pub(super) mod follow;
pub(super) mod judging;
mod order;
pub(super) mod replace;
pub(super) mod review;
pub(super) mod sign;
pub(super) mod sign_message;
pub(super) mod signing;

pub use follow::{RequestState, status};
pub use judging::Reviewed;
pub use replace::{Replacement, replace};
pub use review::{Review, Shown, review, show};
pub use sign::sign;
pub use signing::{Consent, Preview, Signing};
