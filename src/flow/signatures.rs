//! Checks a signature, whatever kind of account made it.

use alloy::primitives::{Address, B256, Bytes};

use super::Task;
use crate::simulate::Fork;
use crate::simulate::signatures::{digest, is_by_key, verify_by_code};
use crate::types::{Payload, Result};

pub struct Verification {
    pub digest: B256,
    /// By what it is valid, if it is.
    pub method: Option<&'static str>,
}

/// An error means that it could not be checked.
pub async fn verify(
    task: &Task,
    signer: Address,
    payload: &Payload,
    signature: &Bytes,
) -> Result<Verification> {
    let (digest, typed) = digest(payload)?;
    if is_by_key(signer, digest, signature) {
        return Ok(Verification {
            digest,
            method: Some("ECDSA"),
        });
    }
    // An account's code is asked on the chain that the signature is for.
    let written = typed
        .and_then(|typed| u64::try_from(typed.chain_id()?).ok())
        .filter(|_| !task.settings.chain_is_flag);
    let node = task
        .networks()?
        .node_or_default(written.or(task.chain_id(&task.session_or_blank()?)?))
        .await?;
    Ok(Verification {
        digest,
        method: verify_by_code(&mut Fork::open(node).await?, signer, digest, signature).await?,
    })
}

pub type Verdict = Verification; // TEMPORARY
