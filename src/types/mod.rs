//! Plain data that every layer shares.

mod account;
mod address;
mod amount;
mod bounds;
mod clearance;
mod decimal;
mod dollars;
mod error;
mod grant;
mod health;
mod intent;
mod json;
mod millionths;
mod mutex;
mod page;
mod permission;
mod policy;
mod quoted;
mod request;
mod secret;
mod terminal;
mod time;
mod token;
mod untrusted;

pub use account::{AccountKind, SmartAccount};
pub use address::parse_address;
pub use amount::{Amount, is_small_share, parse_uint, parse_wei, power_of_ten, scale};
pub use bounds::{Bounds, Overrides, StatedAmount};
pub use clearance::{
    BalanceCheck, CheckedBalance, Clearance, ExpectedChange, IntentUse, ReviewRecord, Tallied,
};
pub use decimal::{Decimal, DecimalError, decimal_text};
pub use dollars::Dollars;
pub use error::{Cause, Code, CommonError, Delivery, Error, Hint, Result};
pub use grant::GrantKind;
pub use health::Health;
pub use intent::{
    Holding, Intent, IntentStep, MentionedAsset, Mentions, Movement, Origin, Provenance,
};
pub use json::{checksummed, field_in_either_case, require_shallow};
pub use millionths::Millionths;
pub use mutex::locked;
pub use page::{Page, Tone};
pub use permission::PermissionId;
pub use policy::{AllowanceSource, Limit, LimitScope, Policy, Spend, SpendKind, Spent};
pub use quoted::{FarArrival, Payout, Quoted, Ticket};
pub use request::{
    Call, ExecutionKind, FollowUp, Listing, Payload, Proposal, Request, RequestId, list_ids,
    parse_ids,
};
pub use secret::{Secret, SecretMark, SecretSource};
pub use terminal::{Progress, Terminal};
pub use time::Timestamp;
pub use token::{Asset, Token, TokenStatus};
pub use untrusted::{Untrusted, is_unprintable, mask_keys, without_keys_of};

/// The most calls that one batch may hold.
pub const MAX_BATCH: usize = 500;
/// The largest input file, in bytes.
pub const MAX_FILE: usize = 10 << 20;
/// The longest chat message, in bytes.
pub const MAX_MESSAGE: usize = 64 * 1024;

/// Settings for property tests: a fixed seed and no files written.
#[cfg(test)]
pub fn seeded() -> proptest::test_runner::Config {
    proptest::test_runner::Config {
        rng_seed: proptest::test_runner::RngSeed::Fixed(7702),
        failure_persistence: None,
        ..Default::default()
    }
}
