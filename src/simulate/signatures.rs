//! What the chain says of something to be signed, and of a signature.

use std::sync::Arc;

use alloy::primitives::{Address, B256, Bytes, Signature, U256, eip191_hash_message, fixed_bytes};
use alloy::sol;
use alloy::sol_types::{SolCall, SolValue};

use super::evidence::Evidence;
use super::fork::Fork;
use super::safe::{self, SafeTransaction};
use super::world::World;
use crate::chain::{Chain, Node};
use crate::decode::{Reading, TypedData};
use crate::standards::erc20::DOMAIN_SEPARATORCall;
use crate::standards::nft;
use crate::types::{Asset, Call, Code, Error, Payload, Request, Result};

sol! {
    function isValidSignature(bytes32 hash, bytes signature) returns (bytes4);
}

/// What the signature of an account that is not deployed yet ends in.
const ERC6492_SUFFIX: B256 =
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
    /// Whether the verifying contract reports balances, as a token does.
    is_for_token: bool,
    safe_run: Option<Box<Evidence>>,
}

impl Examination {
    fn without_node(chain: &Arc<Chain>, from: Address, request: &Request) -> Result<Self> {
        let evidence = Evidence::of_words(chain, from, std::slice::from_ref(request))?;
        let payload = request.proposal.payload.clone();
        let (digest, typed) = digest(&payload)?;
        Ok(Self {
            evidence,
            payload,
            digest,
            typed,
            expected_domain: None,
            is_for_token: false,
            safe_run: None,
        })
    }

    /// As if the verifying contract had answered with `expected_domain`.
    #[cfg(test)]
    pub fn assuming(evidence: Evidence, expected_domain: Option<B256>) -> Self {
        let chain = &evidence.names.chain;
        let decoded = Self::without_node(chain, evidence.from, &evidence.requests[0]).unwrap();
        Self {
            evidence,
            expected_domain,
            ..decoded
        }
    }

    pub fn evidence(&self) -> &Evidence {
        &self.evidence
    }

    /// What a signed Safe transaction does when it runs, with the Safe as the account.
    pub fn safe_run(&self) -> Option<&Evidence> {
        self.safe_run.as_deref()
    }

    /// The typed data or the message that `digest` is the hash of.
    pub fn payload(&self) -> &Payload {
        &self.payload
    }

    pub fn digest(&self) -> B256 {
        self.digest
    }

    pub fn typed(&self) -> Option<&TypedData> {
        self.typed.as_ref()
    }

    pub fn expected_domain(&self) -> Option<B256> {
        self.expected_domain
    }

    pub fn is_for_token(&self) -> bool {
        self.is_for_token
    }

    /// A copy with what the fork says of the verifying contract.
    fn completed(&self, world: &mut World<'_>, contract: Address) -> Result<Self> {
        let owner = self.evidence.from;
        let id = U256::ZERO;
        let is_for_token = world.balance(Asset::Contract(contract), owner).is_some()
            || world
                .read(contract, &nft::balanceOfCall { owner, id })
                .is_some();
        let mut examination = Self {
            evidence: self.evidence.completed(world, Vec::new())?,
            expected_domain: world.read(contract, &DOMAIN_SEPARATORCall {}),
            is_for_token,
            ..self.clone()
        };
        let transaction = self.safe_reading().and_then(SafeTransaction::of);
        let Some(transaction) = transaction else {
            return Ok(examination.with_unknown_outcome("it lacks a field of a Safe's transaction"));
        };
        match transaction.run(world, &self.evidence)? {
            Ok(run) => examination.safe_run = Some(Box::new(run)),
            Err(reason) => {
                let why = format!("it fails on the fork: {reason}");
                return Ok(examination.with_unknown_outcome(&why));
            }
        }
        let chain = &self.evidence.names.chain;
        let only_pays = self
            .safe_reading()
            .is_some_and(|one| safe::only_pays(chain, one));
        if !only_pays && transaction.waits_for_others(world) {
            let why = "the Safe's earlier transactions run first, and may change what it does";
            return Ok(examination.with_unknown_outcome(why));
        }
        Ok(examination)
    }

    fn safe_reading(&self) -> Option<&Reading> {
        let mut readings = self.evidence.readings.iter();
        readings.find(|reading| reading.acts_for_owners())
    }

    /// A Safe's transaction whose outcome the fork cannot show counts as undecoded.
    fn with_unknown_outcome(mut self, why: &str) -> Self {
        for reading in &mut self.evidence.readings {
            if reading.acts_for_owners() {
                reading.gap = Some(why.to_owned());
            }
        }
        self
    }
}

/// The hash that a signature over this payload signs, and its typed data if it has any.
pub fn digest(payload: &Payload) -> Result<(B256, Option<TypedData>)> {
    match payload {
        Payload::TypedData(document) => {
            let typed = TypedData::parse(document)?;
            Ok((typed.digest, Some(typed)))
        }
        Payload::Message(bytes) => Ok((eip191_hash_message(bytes), None)),
        Payload::Call(_) | Payload::Delegation { .. } => Err(Error::new(
            Code::Usage,
            "that is a transaction",
            "Give typed data or a message.",
        )),
    }
}

/// The node is asked only about typed data that names a verifying contract.
pub async fn examine(node: Arc<Node>, from: Address, request: &Request) -> Result<Examination> {
    let decoded = Examination::without_node(&node.chain, from, request)?;
    let Some(contract) = decoded.typed().and_then(TypedData::verifying_contract) else {
        return Ok(decoded.with_unknown_outcome("it names no Safe to run it"));
    };
    let mut fork = Fork::open(node).await?;
    fork.run(|world| decoded.completed(world, contract)).await
}

/// Wraps a signature as ERC-6492 does, for an account that `deployment` would make.
pub fn for_undeployed(deployment: &Call, signature: Bytes) -> Bytes {
    let mut wrapped = (deployment.to, deployment.data.clone(), signature).abi_encode_params();
    wrapped.extend_from_slice(ERC6492_SUFFIX.as_slice());
    wrapped.into()
}

/// Whether the address's own key made it, in 65 bytes or in ERC-2098's 64. That needs no chain.
pub fn is_by_key(signer: Address, digest: B256, signature: &[u8]) -> bool {
    let Some(signature) = parse_ecdsa(signature) else {
        return false;
    };
    signature.recover_address_from_prehash(&digest).ok() == Some(signer)
}

fn parse_ecdsa(bytes: &[u8]) -> Option<Signature> {
    match bytes.len() {
        64 => Some(Signature::from_erc2098(bytes)),
        65 if matches!(bytes[64], 0 | 1 | 27 | 28) => Signature::from_raw(bytes).ok(),
        _ => None,
    }
}

/// The standard by which the account's code accepts the signature, if it does. Nothing is deployed
/// but on the fork.
pub async fn verify_by_code(
    fork: &mut Fork,
    signer: Address,
    digest: B256,
    signature: &Bytes,
) -> Result<Option<&'static str>> {
    let Some((deployment, signature)) = unwrap_erc6492(signature) else {
        return Ok(None);
    };
    let hash = digest;
    let check = Call::new(
        signer,
        isValidSignatureCall { hash, signature }.abi_encode(),
    );
    fork.run(|world| {
        if is_accepted(world, &check)? {
            return Ok(Some("ERC-1271"));
        }
        let Some(deployment) = &deployment else {
            return Ok(None);
        };
        world.send(VERIFIER, deployment)?;
        Ok(is_accepted(world, &check)?.then_some("ERC-6492"))
    })
    .await
}

/// The deployment that the signature carries, if any, and the account's own signature. `None`
/// where the wrapper is malformed.
fn unwrap_erc6492(signature: &Bytes) -> Option<(Option<Call>, Bytes)> {
    let Some(wrapped) = signature.strip_suffix(ERC6492_SUFFIX.as_slice()) else {
        return Some((None, signature.clone()));
    };
    let (factory, calldata, inner) = <(Address, Bytes, Bytes)>::abi_decode_params(wrapped).ok()?;
    Some((Some(Call::new(factory, calldata)), inner))
}

/// Whether the account answers `isValidSignature` with ERC-1271's magic value.
fn is_accepted(world: &mut World<'_>, check: &Call) -> Result<bool> {
    // A full transaction, so that what cannot be run here is an error and never a "no".
    let result = world.clone().send(VERIFIER, check)?;
    let magic = B256::right_padding_from(&isValidSignatureCall::SELECTOR);
    let is_magic = result.output.starts_with(magic.as_slice());
    Ok(result.failure.is_none() && is_magic && world.has_code(check.to))
}
