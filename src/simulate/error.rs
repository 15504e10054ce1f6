//! The ways a simulation fails that a caller branches on, or that a front end has advice for.

use alloy::primitives::Bytes;

use crate::standards::entry_point::OperationOutcome;
use crate::types::{Cause, Code, PermissionId, RequestId, Untrusted};

#[derive(Debug, thiserror::Error)]
pub enum SimulationError {
    /// A step of a batch failed when it ran as a plain transaction.
    #[error("the simulation failed at step {step} ({id}): {reason}")]
    StepFailed {
        /// From 1.
        step: usize,
        id: RequestId,
        reason: Untrusted,
        /// The permission that the batch ran under.
        permission: Option<PermissionId>,
    },
    #[error("{ids} failed when run as it would be sent: {reason}")]
    FailedAsSent { ids: String, reason: String },
    /// The operation's call passes alone, and the operation fails in the EntryPoint.
    #[error("{ids} failed when run as it would be sent: {reason}")]
    OperationFailed {
        ids: String,
        reason: Untrusted,
        failure: Box<OperationFailure>,
    },
    #[error("{id} changes an account's code, which no permission can")]
    DelegationUnderPermission { id: RequestId },
    #[error("the simulation was not done after {seconds} seconds")]
    TimedOut { seconds: u64 },
}

/// What the EntryPoint said of an operation that failed.
#[derive(Debug)]
pub enum OperationFailure {
    /// The whole bundle failed, with this revert data. It is empty where there was no revert.
    BundleReverted(Bytes),
    /// The bundle passed, and its events report that the operation did not.
    Unsuccessful(OperationOutcome),
}

impl Cause for SimulationError {
    fn code(&self) -> Code {
        match self {
            Self::StepFailed { .. } | Self::FailedAsSent { .. } | Self::OperationFailed { .. } => {
                Code::SimulationFailed
            }
            Self::DelegationUnderPermission { .. } => Code::Usage,
            Self::TimedOut { .. } => Code::CannotSimulate,
        }
    }
}
