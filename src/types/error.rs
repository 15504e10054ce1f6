//! The one error type: what kind of thing went wrong, its cause, and the next step.

use std::fmt;

use serde::Serialize;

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

#[derive(Clone, Debug, Serialize)]
pub struct Error {
    pub code: Code,
    /// The cause. Text from outside goes in through `Untrusted`.
    pub message: String,
    /// What the user can do next.
    pub hint: String,
}

impl Error {
    pub fn new(code: Code, message: impl Into<String>, hint: impl Into<String>) -> Self {
        Self {
            code,
            message: message.into(),
            hint: hint.into(),
        }
    }

    pub fn input(message: impl Into<String>, hint: impl Into<String>) -> Self {
        Self::new(Code::InvalidInput, message, hint)
    }

    pub fn no_wallet() -> Self {
        Self::new(
            Code::NoWallet,
            "no wallet is set",
            "Run `aomi wallet set` or `aomi wallet new`, or set PRIVATE_KEY. To chat and simulate, --public-key ADDRESS is enough.",
        )
    }

    pub fn interrupted() -> Self {
        Self::new(
            Code::Interrupted,
            "you stopped the turn",
            "Nothing was signed. `aomi tx list` shows what is queued.",
        )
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

impl std::error::Error for Error {}
