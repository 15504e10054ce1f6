//! Keys and secrets at rest, and the only code that holds a key's bytes.

mod error;
mod import;
mod key;
mod keystore;
mod os_keyring;
mod secret_store;
mod secrets;
mod vault;

pub use error::WalletError;
pub use import::{DEFAULT_PATH, from_keystore, from_mnemonic, holds_mnemonic};
pub use key::Key;
pub use secret_store::{Protection, SecretStore};
pub use secrets::{Purpose, Secrets};
pub use vault::{Vault, Wallet};
