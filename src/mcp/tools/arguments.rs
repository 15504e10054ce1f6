//! The tools' arguments. None takes a key, an endpoint, a path or a way past the guard.
//!
//! The doc comments here are what a model reads.

use alloy::primitives::U256;
use schemars::JsonSchema;
use serde::Deserialize;
use serde_json::{Map, Value};

use crate::decode::message_bytes;
use crate::flow::stage::{Addition, Calldata, Source};
use crate::store::BatchFile;
use crate::types::{Error, Result, parse_wei};

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct NoArguments {}

#[derive(Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
pub struct ChatArguments {
    /// What the user wants, as in "swap 100 USDC for WETH", or the answer to the last question
    pub message: String,
    /// A chain's id or name. It stays with the session
    pub chain: Option<Chain>,
    /// Start a new queue. Only for the first message of a task
    #[serde(default)]
    pub new_session: bool,
    /// The same key gives the same requests again, and queues nothing new
    pub idempotency_key: Option<String>,
}

#[derive(Deserialize, JsonSchema)]
#[serde(untagged)]
#[schemars(inline)]
pub enum Chain {
    Id(u64),
    Name(String),
}

/// Give one of `to`, `batch`, `typedData` and `message`.
#[derive(Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
pub struct AddArguments {
    /// Who to call or pay: a contact, a listed token, an ENS name or an address
    to: Option<String>,
    /// Whole wei, or with a unit as in "1.5ether"
    value: Option<String>,
    /// Raw calldata in hex
    data: Option<String>,
    /// In place of `data`, a function as in "transfer(address,uint256)"
    signature: Option<String>,
    /// The function's arguments, with amounts in base units
    #[serde(default)]
    args: Vec<String>,
    /// The params of EIP-5792's wallet_sendCalls, or a Safe Transaction Builder file
    batch: Option<Map<String, Value>>,
    /// An EIP-712 document
    typed_data: Option<Map<String, Value>>,
    /// An EIP-191 message: text, or bytes as 0x…
    message: Option<String>,
    /// What to call it in the queue
    description: Option<String>,
    /// A chain's id or name. It stays with the session
    pub chain: Option<Chain>,
    /// The same key gives the same requests again, and queues nothing new
    pub idempotency_key: Option<String>,
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct IdArguments {
    /// As in "tx-1"
    pub id: String,
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct BatchArguments {
    /// As in ["tx-1", "tx-2"], in the order they should run
    #[schemars(length(min = 1))]
    pub ids: Vec<String>,
}

#[derive(Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
pub struct SignArguments {
    /// All ids of the batch, in the order they should run
    #[schemars(length(min = 1))]
    pub ids: Vec<String>,
    /// Return once it is sent, and leave the rest to tx_status
    #[serde(default)]
    pub no_wait: bool,
}

impl Chain {
    /// As `--chain` takes it.
    pub fn word(&self) -> String {
        match self {
            Self::Id(id) => id.to_string(),
            Self::Name(name) => name.clone(),
        }
    }
}

impl AddArguments {
    pub fn addition(&self) -> Result<Addition> {
        Ok(Addition {
            source: self.source()?,
            trusted: false,
            description: self.description.clone(),
        })
    }

    fn source(&self) -> Result<Source> {
        let data = self.calldata()?;
        let describes_call =
            self.value.is_some() || self.data.is_some() || self.signature.is_some();
        match (&self.to, &self.batch, &self.typed_data, &self.message) {
            (Some(to), None, None, None) => {
                let value = match &self.value {
                    Some(text) => parse_wei(text)?,
                    None => U256::ZERO,
                };
                let to = to.clone();
                Ok(Source::Call { to, value, data })
            }
            _ if describes_call => Err(conflict()),
            (None, Some(batch), None, None) => {
                BatchFile::parse(&Value::Object(batch.clone())).map(Source::Batch)
            }
            (None, None, Some(document), None) => {
                Ok(Source::TypedData(Value::Object(document.clone())))
            }
            (None, None, None, Some(message)) => message_bytes(message).map(Source::Message),
            _ => Err(conflict()),
        }
    }

    fn calldata(&self) -> Result<Calldata> {
        match (&self.data, &self.signature) {
            (None, Some(signature)) => Ok(Calldata::Function {
                signature: signature.clone(),
                arguments: self.args.clone(),
            }),
            (data, None) if self.args.is_empty() => {
                Calldata::from_hex(data.as_deref().unwrap_or_default())
            }
            _ => Err(conflict()),
        }
    }
}

fn conflict() -> Error {
    Error::input(
        "these arguments do not go together",
        "Give `batch`, `typedData` or `message`, or `to` with `value` and either `data` or \
         `signature` and `args`.",
    )
}
