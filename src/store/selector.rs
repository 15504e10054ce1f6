//! How the user names a session.

use std::fmt;
use std::str::FromStr;

use uuid::Uuid;

use crate::types::{Cause, Code, Error, Result, Untrusted};

/// `3`, `session-3` or a session's UUID.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Selector {
    Number(u32),
    Id(Uuid),
}

#[derive(Debug, thiserror::Error)]
pub enum SelectorError {
    #[error("\"{0}\" does not name a session")]
    Malformed(Untrusted),
    #[error("there is no {0}")]
    NotFound(Selector),
}

impl Cause for SelectorError {
    fn code(&self) -> Code {
        match self {
            Self::Malformed(_) => Code::InvalidInput,
            Self::NotFound(_) => Code::UnknownSession,
        }
    }
}

impl FromStr for Selector {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let digits = text.strip_prefix("session-").unwrap_or(text);
        if let Ok(number) = digits.parse() {
            return Ok(Self::Number(number));
        }
        if let Ok(id) = text.parse() {
            return Ok(Self::Id(id));
        }
        Err(SelectorError::Malformed(Untrusted::excerpt(text, 40)).into())
    }
}

impl fmt::Display for Selector {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Number(number) => write!(f, "session-{number}"),
            Self::Id(id) => write!(f, "session {id}"),
        }
    }
}
