//! Whatever holds the key: this process, a device, or a service.
//!
//! A signer is shown what it signs, and only what the guard cleared. It may take minutes, it may
//! refuse, and it may give the same signature for the same request every time. To add one, write
//! a file here that implements [`Signer`], and return it from [`open`].

mod local;
mod request;
#[cfg(debug_assertions)]
mod slow;

use alloy::primitives::{Address, Signature};
use async_trait::async_trait;

pub use local::KeySource;
pub use request::{SignKind, SignRequest};

use crate::guard::Cleared;
use crate::types::{Cause, Code, Result, Terminal};
use crate::wallet::Vault;

#[async_trait]
pub trait Signer: Send + Sync {
    /// Known without unlocking anything.
    fn address(&self) -> Address;

    /// Asked while a way to send is chosen, so before anything is signed.
    fn supports(&self, kind: SignKind) -> bool;

    /// Gets ready to sign, for instance by asking for a passphrase. No lock is held meanwhile.
    async fn unlock(&self) -> Result<()>;

    /// Callers go through [`sign`], which checks the result.
    async fn sign(&self, request: &ClearedRequest) -> Result<Signature>;
}

/// A request that was built from something that the guard cleared. Only [`sign`] makes one.
pub struct ClearedRequest(SignRequest);

impl ClearedRequest {
    pub fn request(&self) -> &SignRequest {
        &self.0
    }
}

#[derive(Debug, thiserror::Error)]
pub enum SignerError {
    #[error("the signer of {address} cannot sign {kind}")]
    Unsupported { address: Address, kind: SignKind },
    #[error("the signer gave a signature that is not by {address}")]
    WrongSignature { address: Address },
}

impl Cause for SignerError {
    fn code(&self) -> Code {
        match self {
            Self::Unsupported { .. } => Code::Unsupported,
            Self::WrongSignature { .. } => Code::WrongKey,
        }
    }
}

/// The signer for a key. It is still locked.
pub fn open<'a>(
    source: KeySource,
    vault: &'a Vault,
    terminal: &'a dyn Terminal,
) -> Box<dyn Signer + 'a> {
    let local = local::LocalSigner::new(source, vault, terminal);
    #[cfg(debug_assertions)]
    if let Some(options) = slow::Options::from_environment() {
        return Box::new(slow::SlowSigner::new(local, options));
    }
    Box::new(local)
}

pub fn require_support(signer: &dyn Signer, kind: SignKind) -> Result<()> {
    if signer.supports(kind) {
        return Ok(());
    }
    let address = signer.address();
    Err(SignerError::Unsupported { address, kind }.into())
}

/// Signs a request that the caller built from the subject of `_cleared`. The signature has a low
/// `s`, and recovers to the signer's address.
pub async fn sign<S: Sync>(
    signer: &dyn Signer,
    _cleared: &Cleared<'_, S>,
    request: SignRequest,
) -> Result<Signature> {
    let kind = request.kind();
    let address = signer.address();
    require_support(signer, kind)?;
    let digest = request.digest()?;

    tracing::debug!(%address, ?kind, "asking the signer");
    let signature = signer.sign(&ClearedRequest(request)).await?;

    // Nodes and most contracts reject a high `s` (EIP-2), which some key services produce.
    let signature = signature.normalized_s();
    if signature.recover_address_from_prehash(&digest).ok() != Some(address) {
        return Err(SignerError::WrongSignature { address }.into());
    }
    Ok(signature)
}
