//! What can go wrong with any file.

use std::io;

use crate::types::{Cause, Code, Untrusted};

#[derive(Debug, thiserror::Error)]
pub enum FileError {
    #[error("cannot {action} {path}: {source}")]
    Io {
        action: &'static str,
        path: Untrusted,
        source: io::Error,
    },
    /// A file or a stream that the user gave.
    #[error("cannot read {name}: {source}")]
    UnreadableInput { name: String, source: io::Error },
    #[error("{path} is damaged: {reason}")]
    Damaged { path: Untrusted, reason: Untrusted },
    #[error("{path} has format version {version}, which is newer than this aomi knows")]
    NewerFormat { path: Untrusted, version: u64 },
}

impl Cause for FileError {
    fn code(&self) -> Code {
        match self {
            Self::Io { .. } => Code::Storage,
            Self::UnreadableInput { .. } => Code::InvalidInput,
            Self::Damaged { .. } => Code::DamagedFile,
            Self::NewerFormat { .. } => Code::NewerFormat,
        }
    }
}
