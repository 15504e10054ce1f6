//! The failures around keys that a front end has advice for.

use alloy::primitives::Address;

use crate::types::{Cause, Code, Untrusted};

#[derive(Debug, thiserror::Error)]
pub enum WalletError {
    #[error("there is no wallet \"{given}\"")]
    UnknownWallet { given: Untrusted },
    #[error("{name} ({address}) is watch-only, so there is no key to sign with")]
    WatchOnly { name: String, address: Address },
    #[error("the passphrase does not open that keystore")]
    WrongImportPassphrase,
    #[error("the phrase's passphrase is not ASCII")]
    NonAsciiPassphrase,
}

impl Cause for WalletError {
    fn code(&self) -> Code {
        match self {
            Self::UnknownWallet { .. } | Self::WatchOnly { .. } => Code::NoWallet,
            Self::WrongImportPassphrase => Code::KeyLocked,
            Self::NonAsciiPassphrase => Code::InvalidInput,
        }
    }
}
