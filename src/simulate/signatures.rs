//! What the chain says of something to be signed, and of a signature.

use std::sync::Arc;

use alloy::primitives::{Address, B256, Bytes, Signature, eip191_hash_message, fixed_bytes};
use alloy::sol;
use alloy::sol_types::{SolCall, SolValue};

use super::world::World;
use super::{Evidence, Fork};
use crate::chain::{Node, State};
use crate::decode::TypedData;
use crate::standards::erc20::DOMAIN_SEPARATORCall;
use crate::types::{Call, Code, Error, Payload, Request, Result};

sol! {
    function isValidSignature(bytes32 hash, bytes signature) returns (bytes4);
}

/// What an ERC-6492 signature ends in.
const UNDEPLOYED: B256 =
    fixed_bytes!("0x6492649264926492649264926492649264926492649264926492649264926492");
/// Any address that is nobody's.
const VERIFIER: Address = Address::repeat_byte(0x64);

/// Typed data or a message, with what the chain says about it. Only `examine` makes one.
#[derive(Clone, Debug)]
pub struct Examination {
    evidence: Evidence,
    payload: Payload,
    digest: B256,
    typed: Option<TypedData>,
    /// The verifying contract's own `DOMAIN_SEPARATOR()`, where it has one.
    expected_domain: Option<B256>,
}

impl Examination {
    pub fn evidence(&self) -> &Evidence {
        &self.evidence
    }

    pub fn digest(&self) -> B256 {
        self.digest
    }

    /// The typed data or the message that `digest` is the hash of.
    pub fn payload(&self) -> &Payload {
        &self.payload
    }

    pub fn typed(&self) -> Option<&TypedData> {
        self.typed.as_ref()
    }

    pub fn expected_domain(&self) -> Option<B256> {
        self.expected_domain
    }
}

/// What a signature over this is made of.
pub fn digest(payload: &Payload) -> Result<(B256, Option<TypedData>)> {
    match payload {
        Payload::TypedData(document) => {
            TypedData::parse(document).map(|typed| (typed.digest, Some(typed)))
        }
        Payload::Message(bytes) => Ok((eip191_hash_message(bytes), None)),
        _ => Err(Error::new(
            Code::Usage,
            "that is a transaction",
            "Give typed data or a message.",
        )),
    }
}

/// What names no contract needs no node.
pub async fn examine(node: Arc<Node>, from: Address, request: &Request) -> Result<Examination> {
    let words = Evidence::of_words(&node.chain, from, std::slice::from_ref(request))?;
    let (digest, typed) = digest(&request.proposal.payload)?;
    let (evidence, expected_domain) = match typed.as_ref().and_then(TypedData::verifying_contract) {
        None => (words, None),
        Some(contract) => {
            let work = |world: &mut World<'_>| {
                Ok((
                    words.clone().complete(world, Vec::new())?,
                    world.read(contract, &DOMAIN_SEPARATORCall {}),
                ))
            };
            Fork::open(node).await?.run(work).await?
        }
    };
    Ok(Examination {
        evidence,
        payload: request.proposal.payload.clone(),
        digest,
        typed,
        expected_domain,
    })
}

/// A signature for an account that `deployment` would make.
pub fn for_undeployed(deployment: &Call, signature: Bytes) -> Bytes {
    [
        (deployment.to, deployment.data.clone(), signature).abi_encode_params(),
        UNDEPLOYED.to_vec(),
    ]
    .concat()
    .into()
}

/// Whether the address's own key made it, in 65 bytes or in ERC-2098's 64. That needs no chain.
pub fn is_by_key(signer: Address, digest: B256, signature: &[u8]) -> bool {
    let parsed = match signature.len() {
        64 => Some(Signature::from_erc2098(signature)),
        65 if signature.last().is_some_and(|v| [0, 1, 27, 28].contains(v)) => {
            Signature::from_raw(signature).ok()
        }
        _ => None,
    };
    parsed.and_then(|signature| signature.recover_address_from_prehash(&digest).ok())
        == Some(signer)
}

/// The standard by which the account's code takes the signature, if it does. Nothing is deployed but on the fork.
pub async fn verify_by_code(
    fork: &mut Fork,
    signer: Address,
    digest: B256,
    signature: &Bytes,
) -> Result<Option<&'static str>> {
    let (preparation, signature) = match signature
        .strip_suffix(UNDEPLOYED.as_slice())
        .map(<(Address, Bytes, Bytes)>::abi_decode_params)
    {
        Some(Ok((factory, data, inner))) => (Some(Call::new(factory, data)), inner),
        Some(Err(_)) => return Ok(None),
        None => (None, signature.clone()),
    };
    let question = Call::new(
        signer,
        isValidSignatureCall {
            hash: digest,
            signature,
        }
        .abi_encode(),
    );
    let accepts = |world: &mut World<'_>| {
        // A full transaction, so that what cannot be run here is an error and never a "no".
        let run = world
            .clone()
            .transact(&world.attempt(VERIFIER, &question))?;
        let answer = run.frames.first().and_then(|frame| frame.output.get(..32));
        let is_magic =
            answer == Some(B256::right_padding_from(&isValidSignatureCall::SELECTOR).as_slice());
        Ok::<_, Error>(run.failure.is_none() && is_magic && !world.code(signer).is_empty())
    };
    fork.run(|world| {
        if accepts(world)? {
            return Ok(Some("ERC-1271"));
        }
        let Some(call) = &preparation else {
            return Ok(None);
        };
        world.transact(&world.attempt(VERIFIER, call))?;
        Ok(accepts(world)?.then_some("ERC-6492"))
    })
    .await
}
