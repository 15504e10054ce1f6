//! A signer for tests, which release builds do not contain. Like a hardware wallet it is slow and
//! deterministic, and it refuses bare hashes.
//!
//! `AOMI_TEST_SIGNER` selects it, with one of these values:
//!
//! | Value | It also |
//! |---|---|
//! | `slow` | |
//! | `no-authorization` | refuses EIP-7702 authorisations |
//! | `declining` | fails, as when a person rejects the request on the device |
//! | `wrong-key` | signs with another key |
//!
//! With `AOMI_TEST_SIGNER_GATE=PATH` it creates that file for each request, and signs only once
//! the test has removed it.

use std::path::PathBuf;
use std::time::Duration;

use alloy::primitives::{Address, Signature};
use async_trait::async_trait;

use super::local::LocalSigner;
use super::{ClearedRequest, SignKind, Signer};
use crate::types::{Code, Error, Result};
use crate::wallet::Key;

const DELAY: Duration = Duration::from_millis(50);

#[derive(PartialEq, Eq)]
enum Behaviour {
    Slow,
    NoAuthorization,
    Declining,
    WrongKey,
}

pub(super) struct Options {
    behaviour: Behaviour,
    gate: Option<PathBuf>,
}

impl Options {
    pub fn from_environment() -> Option<Self> {
        let behaviour = match std::env::var("AOMI_TEST_SIGNER").ok()?.as_str() {
            "slow" => Behaviour::Slow,
            "no-authorization" => Behaviour::NoAuthorization,
            "declining" => Behaviour::Declining,
            "wrong-key" => Behaviour::WrongKey,
            _ => return None,
        };
        let gate = std::env::var_os("AOMI_TEST_SIGNER_GATE").map(PathBuf::from);
        Some(Self { behaviour, gate })
    }
}

pub(super) struct SlowSigner<'a> {
    inner: LocalSigner<'a>,
    options: Options,
}

impl<'a> SlowSigner<'a> {
    pub fn new(inner: LocalSigner<'a>, options: Options) -> Self {
        Self { inner, options }
    }

    async fn wait(&self) -> Result<()> {
        tokio::time::sleep(DELAY).await;
        let Some(gate) = &self.options.gate else {
            return Ok(());
        };
        if let Err(error) = std::fs::write(gate, "") {
            let message = format!("the test signer cannot create its gate: {error}");
            return Err(Error::new(Code::Storage, message, "Nothing was signed."));
        }
        while gate.exists() {
            tokio::time::sleep(DELAY).await;
        }
        Ok(())
    }
}

#[async_trait]
impl Signer for SlowSigner<'_> {
    fn address(&self) -> Address {
        self.inner.address()
    }

    fn supports(&self, kind: SignKind) -> bool {
        match kind {
            SignKind::Transaction | SignKind::TypedData | SignKind::Message => true,
            SignKind::Authorization => self.options.behaviour != Behaviour::NoAuthorization,
            SignKind::BareHash => false,
        }
    }

    async fn unlock(&self) -> Result<()> {
        self.inner.unlock().await
    }

    async fn sign(&self, cleared: &ClearedRequest) -> Result<Signature> {
        self.wait().await?;
        match self.options.behaviour {
            Behaviour::Slow | Behaviour::NoAuthorization => self.inner.sign(cleared).await,
            Behaviour::WrongKey => Key::random().sign(cleared.request().digest()?),
            Behaviour::Declining => Err(Error::new(
                Code::Declined,
                "the signer declined",
                "Nothing was signed.",
            )),
        }
    }
}
