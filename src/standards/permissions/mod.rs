//! Signed permissions over an account: ERC-7710 delegations and Base's spend permissions.

mod budget;
mod caveats;
mod delegation;
mod delegation_abi;
mod erc7715;
mod error;
mod exchange;
mod managers;
mod permission;
mod reading;
mod spend;
mod state;
mod terms;

pub use budget::{Budget, parse_period};
pub use erc7715::Requested;
pub use error::PermissionError;
pub use permission::Permission;
pub use reading::{ERRORS, FUNCTIONS, MESSAGES};
pub use spend::{addOwnerAddressCall, isOwnerAddressCall};
pub use state::{PermissionState, Status};
pub use terms::{CallScope, Terms};
