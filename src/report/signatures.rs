//! A digest, and whether a signature is valid.

use alloy::primitives::{Address, B256};
use schemars::JsonSchema;
use serde::Serialize;

use super::{AsText, Fields, Report};
use crate::flow::signatures::Verification;
use crate::types::{Code, Error};

#[derive(Serialize, JsonSchema)]
struct DigestJson {
    /// What a signature would be over.
    digest: AsText<B256>,
}

impl Fields for DigestJson {}

pub fn digest(digest: B256) -> Report {
    let json = DigestJson {
        digest: AsText(digest),
    };
    Report::new(digest.to_string(), json)
}

#[derive(Serialize, JsonSchema)]
struct VerificationJson {
    /// Whether the signer signed this digest.
    valid: bool,
    /// How that was proved. Null where it is not valid.
    method: Option<&'static str>,
    /// What the signature should be over.
    digest: AsText<B256>,
}

impl Fields for VerificationJson {}

pub fn verification(signer: Address, verification: Verification) -> Report {
    let Verification { digest, method } = verification;
    let json = VerificationJson {
        valid: method.is_some(),
        method,
        digest: AsText(digest),
    };
    if let Some(method) = method {
        return Report::new(format!("Valid: {signer} signed it, by {method}"), json);
    }
    let error = Error::new(
        Code::InvalidSignature,
        format!("that is not a signature of {signer} over {digest}"),
        "Check the signer, the chain, and every byte of what was signed, a last line break too.",
    );
    Report::new("Invalid", json).failing(Some(error))
}
