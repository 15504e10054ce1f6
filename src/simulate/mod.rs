//! Runs calls on a local fork of the chain, and reads what they did.
//!
//! - Running: `fork` and `snapshot` fetch state as it is needed, `world` runs transactions on it
//!   under the chain's `rules`, and `tracer` records their frames.
//! - Reading: `trace` picks the frames that lasted, and `balances`, `burns`, `approvals` and
//!   `resale` turn two states into `Effects`. `evidence` gathers those for the guard.
//! - Entry points: `simulate` for a batch as plain transactions, `rehearse` and `bundle` for what
//!   would really be sent, and `examine` for what is only signed.

mod actor;
mod approvals;
mod balances;
mod batch;
mod bundle;
mod burns;
mod change;
mod checks;
mod crossings;
mod effects;
mod error;
mod evidence;
mod forecast;
mod fork;
mod frame;
mod meter;
mod rehearsal;
mod resale;
mod resolvers;
mod rules;
mod safe;
pub mod signatures;
mod snapshot;
mod state;
#[cfg(test)]
mod tests;
mod trace;
mod tracer;
mod transfers;
mod valuation;
mod world;
mod writes;

pub use actor::{Actor, permission_state};
pub use approvals::Approval;
pub use batch::{Outlook, SimulatedStep, Simulation, StepOutcome, simulate, simulate_for};
pub use bundle::{Bundled, bundle};
pub use burns::UnmatchedLoss;
pub use change::Change;
pub use checks::{CarriedCheck, CheckError, WantedChecks};
pub use crossings::Crossing;
pub use effects::Effects;
#[cfg(test)]
pub use effects::{BadToken, Repayment};
pub use error::{OperationFailure, SimulationError};
pub use evidence::Evidence;
#[cfg(test)]
pub use evidence::GasUse;
pub use forecast::Forecast;
pub use fork::Fork;
pub use frame::{Frame, FrameKind};
pub use rehearsal::{Draft, Rehearsal, rehearse};
pub use signatures::{Examination, examine};
#[cfg(test)]
pub use trace::ProtocolPayment;
pub use trace::TracedClaim;
pub use tracer::StandIn;
pub use transfers::Transfer;
pub use valuation::{Backing, HealthChange, PositionChange, valuation_of};
pub use writes::OwnCall;
