//! The errors of this layer whose next step depends on the front end.

use crate::types::{Cause, Code, Untrusted};

#[derive(Debug, thiserror::Error)]
pub enum AppError {
    #[error("the built-in agent has no app \"{name}\"")]
    Unknown { name: Untrusted, known: Vec<String> },
}

impl Cause for AppError {
    fn code(&self) -> Code {
        match self {
            Self::Unknown { .. } => Code::InvalidInput,
        }
    }
}
