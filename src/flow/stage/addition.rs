//! What a user can queue without an agent.

use alloy::primitives::{Bytes, U256};
use serde_json::{Value, json};

use crate::chain::Contract;
use crate::store::{BatchCall, BatchFile};
use crate::types::{Error, Result};

pub struct Addition {
    pub source: Source,
    /// Vouches for every address inside the input.
    pub trusted: bool,
    pub description: Option<String>,
}

pub enum Source {
    /// `to` is an address, a contact, an ENS name or a listed token.
    Call {
        to: String,
        value: U256,
        data: Calldata,
    },
    Batch(BatchFile),
    TypedData(Value),
    Message(Bytes),
    /// New code for the key's own address. `None` clears it.
    Delegation(Option<Contract>),
}

pub enum Calldata {
    Raw(Bytes),
    Function {
        signature: String,
        arguments: Vec<String>,
    },
}

impl Calldata {
    pub fn from_hex(text: &str) -> Result<Self> {
        match alloy::hex::decode(text.trim()) {
            Ok(bytes) => Ok(Self::Raw(bytes.into())),
            Err(_) => Err(Error::input(
                "--data is not hex",
                "Give 0x and an even number of hex digits.",
            )),
        }
    }
}

impl Addition {
    /// What an idempotency key stands for. Its hash is stored, so this form must not change.
    pub(super) fn content(&self) -> Value {
        json!({
            "add": self.source.content(),
            "trusted": self.trusted,
            "description": self.description,
        })
    }
}

impl Source {
    fn content(&self) -> Value {
        match self {
            Self::Call { to, value, data } => {
                let to = to.to_lowercase();
                match data {
                    Calldata::Raw(data) => json!(["call", to, value, data]),
                    Calldata::Function {
                        signature,
                        arguments,
                    } => {
                        json!(["call", to, value, signature, arguments])
                    }
                }
            }
            Self::Batch(file) => {
                let mut calls = Vec::new();
                for BatchCall { call, .. } in &file.calls {
                    calls.push(json!([call.to, call.value, call.data]));
                }
                json!(["batch", file.chain_id, file.from, calls])
            }
            Self::TypedData(document) => json!(["typed data", document]),
            Self::Message(bytes) => json!(["message", bytes]),
            Self::Delegation(role) => json!(["delegation", role.map(|role| role.key)]),
        }
    }
}
