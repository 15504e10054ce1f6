//! What can go wrong with a backend.

use reqwest::StatusCode;

use crate::chain::{BodyError, Endpoint, TransportError};
use crate::types::{Cause, Code, Delivery, Error, Untrusted};

/// The failures whose hints depend on the front end.
#[derive(Debug, thiserror::Error)]
pub enum BackendError {
    #[error("cannot use the backend at {0}: {1}")]
    KeyRefused(Endpoint, #[source] RequestFailure),
    #[error("cannot use the backend at {0}: {1}")]
    SessionOfAnotherKey(Endpoint, #[source] RequestFailure),
    #[error("cannot use the backend at {0}: {1}, so that URL does not speak backend protocol 0.1")]
    NotABackend(Endpoint, #[source] RequestFailure),
    /// The chat message left, and then this happened before the turn's end was seen.
    #[error(transparent)]
    TurnUnanswered(Error),
    #[error("the backend's turn failed: {0}")]
    TurnFailed(Untrusted),
    #[error("the backend refused the model \"{0}\"")]
    ModelRefused(Untrusted),
}

impl Cause for BackendError {
    fn code(&self) -> Code {
        match self {
            Self::KeyRefused(..) | Self::SessionOfAnotherKey(..) | Self::NotABackend(..) => {
                Code::Unreachable
            }
            Self::TurnUnanswered(error) => error.code,
            Self::TurnFailed(_) => Code::TurnFailed,
            Self::ModelRefused(_) => Code::InvalidInput,
        }
    }
}

/// For an error after the chat message left: the backend may be acting on it.
pub(super) fn turn_unanswered(error: Error) -> Error {
    Error::from(BackendError::TurnUnanswered(error)).with_delivery(Delivery::Unknown)
}

/// Why one HTTP request to a backend gave no JSON.
#[derive(Debug, thiserror::Error)]
pub enum RequestFailure {
    #[error("the message does not fit the limit of 65,000 bytes of a URL")]
    UrlTooLong,
    #[error("its URL can have no path")]
    UrlWithoutPath,
    #[error("the API key holds a character that no header can")]
    InvalidApiKey,
    #[error(transparent)]
    Transport(TransportError),
    #[error("it answered HTTP {status}{}", in_brackets(.words.as_ref()))]
    Status {
        status: StatusCode,
        words: Option<Untrusted>,
    },
    #[error("{}", BodyError::TOO_LARGE)]
    ReplyTooLarge,
    #[error("it did not answer in time")]
    ReplyTimedOut,
    #[error("its reply broke off")]
    ReplyBrokeOff,
    #[error("it answered with HTML, not JSON")]
    ReplyIsHtml,
    #[error("its reply is not JSON")]
    ReplyIsNotJson,
}

fn in_brackets(words: Option<&Untrusted>) -> String {
    match words {
        Some(words) => format!(" (\"{words}\")"),
        None => String::new(),
    }
}

impl RequestFailure {
    /// The status of an HTTP error.
    pub(super) fn status(&self) -> Option<u16> {
        match self {
            Self::Status { status, .. } => Some(status.as_u16()),
            _ => None,
        }
    }

    /// Whether the same request may work in a moment.
    pub(super) fn is_transient(&self) -> bool {
        match self {
            Self::Transport(error) => !error.is_connect() && !error.is_timeout(),
            Self::Status { status, .. } => {
                status.is_server_error() || *status == StatusCode::TOO_MANY_REQUESTS
            }
            Self::ReplyBrokeOff => true,
            _ => false,
        }
    }

    /// Whether the backend may have acted on the request.
    pub(super) fn may_have_arrived(&self) -> bool {
        match self {
            Self::UrlTooLong | Self::UrlWithoutPath | Self::InvalidApiKey => false,
            Self::Transport(error) => !error.is_connect(),
            Self::Status { status, .. } => !status.is_client_error() && !status.is_redirection(),
            Self::ReplyTooLarge
            | Self::ReplyTimedOut
            | Self::ReplyBrokeOff
            | Self::ReplyIsHtml
            | Self::ReplyIsNotJson => true,
        }
    }

    /// A missing route and a session that is not the caller's both give 404. The protocol has no
    /// error codes, so only the backend's words tell them apart.
    pub(super) fn names_a_missing_session(&self) -> bool {
        match self {
            Self::Status {
                words: Some(words), ..
            } => words.to_string().contains("no such session"),
            _ => false,
        }
    }
}
