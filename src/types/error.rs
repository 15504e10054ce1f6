//! The one error type: what kind of thing went wrong, its cause, and the next step.

use std::any::Any;
use std::fmt;
use std::sync::Arc;

use serde::Serialize;

use super::Untrusted;

pub type Result<T, E = Error> = std::result::Result<T, E>;

/// The stable name of a failure: `error.code` in JSON output.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Code {
    Usage,
    InvalidInput,
    UnknownToken,
    UnknownChain,
    UnknownName,
    UnknownRequest,
    UnknownSession,
    UnknownPermission,
    InvalidPermission,
    NoSession,
    NoWallet,
    NoSecret,
    WrongKey,
    WrongChain,
    IdempotencyConflict,
    ReplyLost,
    TurnFailed,
    InvalidSignature,
    OrderRefused,
    InsufficientBalance,
    SimulationFailed,
    CannotSimulate,
    Refused,
    NoRoute,
    Unreachable,
    Pending,
    Reverted,
    Replaced,
    Cancelled,
    TooLate,
    OperationRefused,
    NotSponsored,
    Incomplete,
    Declined,
    Interrupted,
    Unsupported,
    KeyLocked,
    DamagedFile,
    NewerFormat,
    Storage,
    Busy,
}

/// What went wrong in one layer, as data. It names no flag and no command: a front end adds
/// those, in `report/hints/`.
pub trait Cause: std::error::Error + Any + Send + Sync {
    fn code(&self) -> Code;
}

/// Failures that several layers share, and whose hints name a command.
#[derive(Debug, thiserror::Error)]
pub enum CommonError {
    #[error("no wallet is set")]
    NoWallet,
    #[error("you stopped the turn")]
    Interrupted,
    #[error("\"{0}\" is not a request id")]
    NotARequestId(Untrusted),
    #[error("\"{0}\" is not a permission's id")]
    NotAPermissionId(Untrusted),
}

impl Cause for CommonError {
    fn code(&self) -> Code {
        match self {
            Self::NoWallet => Code::NoWallet,
            Self::Interrupted => Code::Interrupted,
            Self::NotARequestId(_) | Self::NotAPermissionId(_) => Code::InvalidInput,
        }
    }
}

/// Whether the request that failed can have taken effect all the same. A read has no effect, so a
/// failed one is always `NotDelivered`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Delivery {
    /// It was never sent, or the server answered that it did not take it.
    NotDelivered,
    /// It left, and no usable answer came back.
    Unknown,
}

/// One part of what the user can do next.
#[derive(Clone, Debug)]
pub enum Hint {
    /// It holds in every front end, so it names no flag and no command.
    Advice(String),
    /// Whatever the front end has to say about this cause.
    For(Arc<dyn Cause>),
}

#[derive(Clone, Debug)]
pub struct Error {
    pub code: Code,
    /// Text from outside goes in through `Untrusted`.
    pub message: String,
    pub delivery: Delivery,
    cause: Option<Arc<dyn Cause>>,
    hints: Vec<Hint>,
}

impl<C: Cause> From<C> for Error {
    fn from(cause: C) -> Self {
        let cause: Arc<dyn Cause> = Arc::new(cause);
        Self {
            code: cause.code(),
            message: cause.to_string(),
            delivery: Delivery::NotDelivered,
            hints: vec![Hint::For(cause.clone())],
            cause: Some(cause),
        }
    }
}

impl Error {
    /// For a failure that no code branches on, and whose advice holds in every front end.
    pub fn new(code: Code, message: impl Into<String>, advice: impl Into<String>) -> Self {
        Self {
            code,
            message: message.into(),
            delivery: Delivery::NotDelivered,
            cause: None,
            hints: vec![Hint::Advice(advice.into())],
        }
    }

    /// The typed cause, if it is a `C`.
    pub fn cause<C: Cause>(&self) -> Option<&C> {
        let cause: &dyn Any = self.cause.as_deref()?;
        cause.downcast_ref()
    }

    pub fn hints(&self) -> &[Hint] {
        &self.hints
    }

    pub fn with_code(mut self, code: Code) -> Self {
        self.code = code;
        self
    }

    pub fn with_message(mut self, message: impl Into<String>) -> Self {
        self.message = message.into();
        self
    }

    pub fn with_delivery(mut self, delivery: Delivery) -> Self {
        self.delivery = delivery;
        self
    }

    /// Replaces the hints.
    pub fn with_hint(mut self, hint: impl Into<Hint>) -> Self {
        self.hints = vec![hint.into()];
        self
    }

    pub fn with_first_hint(mut self, hint: impl Into<Hint>) -> Self {
        self.hints.insert(0, hint.into());
        self
    }

    pub fn with_last_hint(mut self, hint: impl Into<Hint>) -> Self {
        self.hints.push(hint.into());
        self
    }

    pub fn input(message: impl Into<String>, hint: impl Into<String>) -> Self {
        Self::new(Code::InvalidInput, message, hint)
    }

    pub fn no_wallet() -> Self {
        CommonError::NoWallet.into()
    }

    pub fn interrupted() -> Self {
        CommonError::Interrupted.into()
    }

    pub fn too_deep(name: &str) -> Self {
        Self::input(
            format!("{name} is nested deeper than the limit of 64"),
            "Give a flatter document.",
        )
    }

    /// Says where the failure arose, such as the flag or the file that held a bad value.
    pub fn within(mut self, place: impl fmt::Display) -> Self {
        self.message = format!("{place}: {}", self.message);
        self
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

impl std::error::Error for Error {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        self.cause.as_deref()?.source()
    }
}

impl From<&str> for Hint {
    fn from(advice: &str) -> Self {
        Self::Advice(advice.to_owned())
    }
}

impl From<String> for Hint {
    fn from(advice: String) -> Self {
        Self::Advice(advice)
    }
}

impl<C: Cause> From<C> for Hint {
    fn from(cause: C) -> Self {
        Self::For(Arc::new(cause))
    }
}
