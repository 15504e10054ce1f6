//! What can go wrong with a session and its queue.

use crate::store::journal::Status;
use crate::types::{Cause, Code, RequestId, Untrusted};

#[derive(Debug, thiserror::Error)]
pub enum SessionError {
    #[error("{path} is damaged: it does not hold a number")]
    DamagedActiveSession { path: Untrusted },
    /// Adds its hint to the error of a damaged file that is a session.
    #[error("session-{0} is damaged")]
    DamagedSession(u32),
    #[error("a backend's URL cannot hold a user, a password or a query")]
    CredentialsInBackendUrl,
    #[error("session-{session} has no request {id}")]
    UnknownRequest { session: u32, id: RequestId },
    #[error("{id} is signed already, and its status is {status}")]
    AlreadySigned { id: RequestId, status: Status },
    #[error("{id} was rejected, so it is no longer in session-{session}")]
    Rejected { session: u32, id: RequestId },
    #[error("{0} changed on disk while it was being signed")]
    ChangedWhileSigning(RequestId),
    #[error("this session has run out of ids")]
    OutOfIds,
}

impl Cause for SessionError {
    fn code(&self) -> Code {
        match self {
            Self::DamagedActiveSession { .. } | Self::DamagedSession(_) => Code::DamagedFile,
            Self::CredentialsInBackendUrl => Code::InvalidInput,
            Self::UnknownRequest { .. }
            | Self::AlreadySigned { .. }
            | Self::Rejected { .. }
            | Self::ChangedWhileSigning(_) => Code::UnknownRequest,
            Self::OutOfIds => Code::Unsupported,
        }
    }
}
