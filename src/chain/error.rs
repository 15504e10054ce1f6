//! The failures of this layer whose hints depend on the front end.

use std::fmt;

use reqwest::StatusCode;

use super::endpoint::Endpoint;
use super::http::{BodyError, TransportError};
use crate::types::{Cause, Code, Untrusted};

/// What a JSON-RPC server is to the user.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ServerRole {
    Node,
    Bundler,
    Paymaster,
}

impl ServerRole {
    pub fn name(self) -> &'static str {
        match self {
            Self::Node => "node",
            Self::Bundler => "bundler",
            Self::Paymaster => "paymaster",
        }
    }
}

impl fmt::Display for ServerRole {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}

#[derive(Debug, thiserror::Error)]
pub enum ChainError {
    #[error("this chain has no endpoint")]
    NoEndpoint,
    #[error("this chain has no endpoint")]
    NoBroadcastEndpoint,
    #[error("cannot use the {role} at {endpoint}: {failure}{}", others_note(*.has_others))]
    Unreachable {
        role: ServerRole,
        /// The last one that was tried.
        endpoint: Endpoint,
        #[source]
        failure: RpcFailure,
        has_others: bool,
    },
    #[error("the {role} at {endpoint} is on chain {found}, but this is for chain {expected}")]
    WrongChain {
        role: ServerRole,
        endpoint: Endpoint,
        expected: u64,
        found: u64,
    },
    #[error("the app {app} needs the secret {secret_name}")]
    NoApiKey { app: String, secret_name: String },
}

fn others_note(has_others: bool) -> &'static str {
    if has_others {
        ", and the chain's other endpoints did no better"
    } else {
        ""
    }
}

impl Cause for ChainError {
    fn code(&self) -> Code {
        match self {
            Self::NoEndpoint | Self::NoBroadcastEndpoint => Code::Usage,
            Self::Unreachable { .. } => Code::Unreachable,
            Self::WrongChain { .. } => Code::WrongChain,
            Self::NoApiKey { .. } => Code::NoSecret,
        }
    }
}

/// Why a JSON-RPC server gave no usable answer.
#[derive(Debug, thiserror::Error)]
pub enum RpcFailure {
    #[error(transparent)]
    Transport(TransportError),
    #[error("{}", BodyError::TOO_LARGE)]
    TooLarge,
    #[error("it answered HTTP {0}")]
    Status(StatusCode),
    #[error("its reply is not JSON-RPC")]
    NotJsonRpc,
    /// The message of a JSON-RPC error that a working server would not give.
    #[error("it answered \"{0}\"")]
    ErrorReply(Untrusted),
    #[error("it left a request unanswered")]
    Unanswered,
    #[error("its reply does not fit the request")]
    Mismatched,
    /// A result without the shape that this method promises.
    #[error("its answer to {0} makes no sense")]
    Malformed(&'static str),
}
