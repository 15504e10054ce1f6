//! The failures around a language model whose next step depends on the front end.

use crate::types::{Cause, Code, Untrusted};

#[derive(Debug, thiserror::Error)]
pub enum ModelError {
    #[error("the built-in agent has no model \"{0}\"")]
    UnknownModel(Untrusted),
    #[error("{model} needs your {provider} key")]
    NoKey {
        model: String,
        provider: String,
        key_name: String,
    },
    #[error("the provider refused the key")]
    KeyRefused { key_name: String },
    #[error("the model's turn was not done after {seconds} seconds")]
    TimedOut { seconds: u64 },
    /// The model went past a limit, or did not finish its reply.
    #[error("{0}")]
    TurnFailed(String),
    #[error("the user's last request queued nothing, and what is pending is from an earlier one")]
    StaleBatch,
}

impl Cause for ModelError {
    fn code(&self) -> Code {
        match self {
            Self::UnknownModel(_) | Self::NoKey { .. } | Self::StaleBatch => Code::InvalidInput,
            Self::KeyRefused { .. } | Self::TimedOut { .. } => Code::Unreachable,
            Self::TurnFailed(_) => Code::TurnFailed,
        }
    }
}
