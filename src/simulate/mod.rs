//! Runs calls on a local fork of the chain, and reads what they did.

mod actor;
mod approvals;
mod batch;
mod bundle;
mod effects;
mod error;
mod evidence;
mod forecast;
mod fork;
mod holdings;
mod rehearsal;
mod resale;
mod rules;
pub mod signatures;
mod tracer;
mod world;

// TEMPORARY
pub use actor::permission_state as standing;
pub use actor::{Actor, permission_state};
pub use approvals::Approval;
pub use batch::{Simulation, Step, StepOutcome, simulate};
pub use bundle::{Bundled, bundle};
pub use effects::Effects;
pub use error::{OperationFailure, SimulationError};
pub use evidence::Evidence;
pub use forecast::Forecast;
pub use fork::Fork;
pub use holdings::Change;
pub use rehearsal::{Draft, Rehearsal, rehearse};
pub use signatures::{Examination, examine};
pub use tracer::{Frame, FrameKind, StandIn};
