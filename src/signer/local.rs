//! A private key in this process.

use std::sync::OnceLock;

use alloy::primitives::{Address, Signature};
use async_trait::async_trait;

use super::{ClearedRequest, SignKind, Signer};
use crate::types::{Result, Terminal};
use crate::wallet::{Key, Vault, Wallet};

/// A key whose address is known. A stored one stays locked until it is needed.
pub enum KeySource {
    /// From a flag or a variable.
    Given(Key),
    Stored(Wallet),
}

impl KeySource {
    pub fn address(&self) -> Address {
        match self {
            Self::Given(key) => key.address(),
            Self::Stored(wallet) => wallet.address,
        }
    }
}

pub(super) struct LocalSigner<'a> {
    source: KeySource,
    vault: &'a Vault,
    terminal: &'a dyn Terminal,
    unlocked: OnceLock<Key>,
}

impl<'a> LocalSigner<'a> {
    pub fn new(source: KeySource, vault: &'a Vault, terminal: &'a dyn Terminal) -> Self {
        Self {
            source,
            vault,
            terminal,
            unlocked: OnceLock::new(),
        }
    }

    fn key(&self) -> Result<&Key> {
        let wallet = match &self.source {
            KeySource::Given(key) => return Ok(key),
            KeySource::Stored(wallet) => wallet,
        };
        if let Some(key) = self.unlocked.get() {
            return Ok(key);
        }
        let key = self.vault.unlock(wallet, self.terminal)?;
        Ok(self.unlocked.get_or_init(|| key))
    }
}

#[async_trait]
impl Signer for LocalSigner<'_> {
    fn address(&self) -> Address {
        self.source.address()
    }

    fn supports(&self, _kind: SignKind) -> bool {
        true
    }

    async fn unlock(&self) -> Result<()> {
        self.key()?;
        Ok(())
    }

    async fn sign(&self, cleared: &ClearedRequest) -> Result<Signature> {
        let digest = cleared.request().digest()?;
        self.key()?.sign(digest)
    }
}
