//! What a signer is asked to sign, in a form that it can show to a person.

use std::fmt;

use alloy::consensus::{SignableTransaction, TypedTransaction};
use alloy::eips::eip7702::Authorization;
use alloy::primitives::{B256, Bytes, eip191_hash_message};
use serde_json::Value;

use crate::decode::TypedData;
use crate::types::Result;

#[derive(Clone, Debug)]
pub enum SignRequest {
    Transaction(Box<TypedTransaction>),
    /// An EIP-712 document, as for `eth_signTypedData_v4`.
    TypedData(Value),
    /// An EIP-191 message, without its prefix.
    Message(Bytes),
    /// An EIP-7702 authorisation.
    Authorization(Authorization),
    /// Only for an account whose contract verifies a signature over a hash with no prefix.
    BareHash(B256),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SignKind {
    Transaction,
    TypedData,
    Message,
    Authorization,
    BareHash,
}

impl SignRequest {
    pub fn kind(&self) -> SignKind {
        match self {
            Self::Transaction(_) => SignKind::Transaction,
            Self::TypedData(_) => SignKind::TypedData,
            Self::Message(_) => SignKind::Message,
            Self::Authorization(_) => SignKind::Authorization,
            Self::BareHash(_) => SignKind::BareHash,
        }
    }

    /// The 32 bytes that ECDSA signs.
    pub fn digest(&self) -> Result<B256> {
        Ok(match self {
            Self::Transaction(transaction) => transaction.signature_hash(),
            Self::TypedData(document) => TypedData::parse(document)?.digest,
            Self::Message(bytes) => eip191_hash_message(bytes),
            Self::Authorization(authorization) => authorization.signature_hash(),
            Self::BareHash(hash) => *hash,
        })
    }
}

impl fmt::Display for SignKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Transaction => "a transaction",
            Self::TypedData => "typed data",
            Self::Message => "a message",
            Self::Authorization => "an EIP-7702 authorisation",
            Self::BareHash => "a bare hash",
        })
    }
}
