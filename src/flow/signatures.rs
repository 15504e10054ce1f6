//! Checks a signature, whatever kind of account made it.

use alloy::primitives::{Address, B256, Bytes};

use super::Task;
use crate::decode::TypedData;
use crate::simulate::Fork;
use crate::simulate::signatures::{digest, is_by_key, verify_by_code};
use crate::types::{Payload, Result};

pub struct Verification {
    pub digest: B256,
    /// By which standard it is valid. `None` where it is not.
    pub method: Option<&'static str>,
}

/// An error means that it could not be checked.
pub async fn verify(
    task: &Task,
    signer: Address,
    payload: &Payload,
    signature: &Bytes,
) -> Result<Verification> {
    let (digest, typed_data) = digest(payload)?;
    if is_by_key(signer, digest, signature) {
        let method = Some("ECDSA");
        return Ok(Verification { digest, method });
    }
    let chain_id = chain_to_ask(task, typed_data.as_ref())?;
    let node = task.networks()?.node_or_default(chain_id).await?;
    let mut fork = Fork::open(node).await?;
    let method = verify_by_code(&mut fork, signer, digest, signature).await?;
    Ok(Verification { digest, method })
}

/// An account's code is asked on the chain that the signature is for, unless a flag names one.
fn chain_to_ask(task: &Task, typed_data: Option<&TypedData>) -> Result<Option<u64>> {
    let own_chain = task.chain_id(&task.session_or_blank()?)?;
    if !task.settings.chain_is_flag
        && let Some(written) = typed_data.and_then(TypedData::chain_id)
        && let Ok(chain_id) = u64::try_from(written)
    {
        return Ok(Some(chain_id));
    }
    Ok(own_chain)
}
