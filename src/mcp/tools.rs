//! The tools' arguments, and the flow behind each. None takes a key, an endpoint, a path or a way past the guard.

use alloy::primitives::U256;
use schemars::JsonSchema;
use serde::Deserialize;
use serde_json::{Map, Value, json};

use crate::decode::message_bytes;
use crate::flow::stage::{self, Addition, Calldata, Source};
use crate::flow::{self, Settings, Task};
use crate::report::consent::Confirmation;
use crate::report::{Report, queue, queueing, receipt, review, signing};
use crate::store::BatchFile;
use crate::types::{Error, RequestId, Result, Untrusted, parse_ids, parse_wei, require_shallow};

#[derive(Deserialize)]
#[serde(tag = "name", content = "arguments", rename_all = "snake_case")]
pub enum Call {
    Chat(Chat),
    TxList(Nothing),
    TxShow(One),
    TxAdd(Box<Add>),
    TxSimulate(Batch),
    TxStatus(One),
    TxReject(Batch),
    TxSign(Sign),
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Nothing {}

#[derive(Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
pub struct Chat {
    /// What the user wants, as in "swap 100 USDC for WETH", or the answer to the last question
    message: String,
    /// A chain's id or name. It stays with the session
    chain: Option<Chain>,
    /// Start a new queue. Only for the first message of a task
    #[serde(default)]
    new_session: bool,
    /// The same key gives the same requests again, and queues nothing new
    idempotency_key: Option<String>,
}

#[derive(Deserialize, JsonSchema)]
#[serde(untagged)]
#[schemars(inline)]
enum Chain {
    Id(u64),
    Name(String),
}

/// Give one of `to`, `batch`, `typedData` and `message`.
#[derive(Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
pub struct Add {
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
    chain: Option<Chain>,
    /// The same key gives the same requests again, and queues nothing new
    idempotency_key: Option<String>,
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct One {
    /// As in "tx-1"
    id: String,
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Batch {
    /// As in ["tx-1", "tx-2"], in the order they should run
    #[schemars(length(min = 1))]
    ids: Vec<String>,
}

#[derive(Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
pub struct Sign {
    /// All ids of the batch, in the order they should run
    #[schemars(length(min = 1))]
    ids: Vec<String>,
    /// Return once it is sent, and leave the rest to tx_status
    #[serde(default)]
    no_wait: bool,
}

impl Call {
    pub fn parse(name: &str, arguments: Value) -> Result<Self> {
        require_shallow(&arguments, "the arguments")?;
        // From text, so that a large number keeps every digit.
        serde_json::from_str(&json!({"name": name, "arguments": arguments}).to_string()).map_err(
            |error| {
                let cause = format!(
                    "the arguments do not fit {name}: {}",
                    Untrusted::excerpt(&error.to_string(), 300)
                );
                Error::input(cause, "Follow the tool's input schema.")
            },
        )
    }

    pub fn queues(&self) -> bool {
        matches!(self, Self::Chat(_) | Self::TxAdd(_))
    }

    /// Lays the arguments that are options on the command line over the server's own.
    pub fn adjust(&self, settings: &mut Settings) {
        let (chain, new_session) = match self {
            Self::Chat(chat) => (&chat.chain, chat.new_session),
            Self::TxAdd(add) => (&add.chain, false),
            _ => return,
        };
        if let Some(chain) = chain {
            settings.chain_is_flag = true;
            settings.chain = Some(match chain {
                Chain::Id(id) => id.to_string(),
                Chain::Name(name) => name.clone(),
            });
        }
        if new_session {
            (settings.new_session, settings.session) = (true, None);
        }
    }

    pub async fn run(self, task: &Task) -> Result<Report> {
        Ok(match self {
            Self::Chat(Chat {
                message,
                idempotency_key,
                ..
            }) => queueing::answered(
                task,
                &flow::ask(task, &message, idempotency_key.as_deref()).await?,
            ),
            Self::TxList(_) => match task.session()? {
                Some(session) => queue::list(Some(&flow::sync::refresh(task, session).await?)),
                None => queue::list(None),
            },
            Self::TxShow(One { id }) => queue::show(&flow::sending::show(task, id.parse()?)?),
            Self::TxAdd(add) => {
                let addition = Addition {
                    source: add.source()?,
                    trusted: false,
                    description: add.description,
                };
                queueing::staged(
                    task,
                    &stage::add(task, addition, add.idempotency_key.as_deref()).await?,
                )
            }
            Self::TxSimulate(Batch { ids }) => review::report(
                &flow::sending::review(task, &some_ids(&ids)?, &[]).await?,
                false,
            ),
            Self::TxStatus(One { id }) => receipt::status(
                task,
                id.parse()?,
                &flow::sending::status(task, id.parse()?).await?,
            ),
            Self::TxReject(Batch { ids }) => {
                let ids = some_ids(&ids)?;
                flow::sessions::reject(task, &ids).await?;
                queue::rejected(&ids)
            }
            Self::TxSign(Sign { ids, no_wait }) => {
                let consent = Confirmation {
                    terminal: &*task.terminal,
                    asks: false,
                };
                signing::report(
                    task,
                    flow::sending::sign(task, &some_ids(&ids)?, &[], !no_wait, &consent).await?,
                )
            }
        })
    }
}

fn some_ids(words: &[String]) -> Result<Vec<RequestId>> {
    match words.is_empty() {
        true => Err(Error::input(
            "no id was given",
            "tx_list shows what is pending.",
        )),
        false => parse_ids(words),
    }
}

impl Add {
    fn source(&self) -> Result<Source> {
        let misfit = || {
            Error::input(
                "these arguments do not go together",
                "Give `batch`, `typedData` or `message`, or `to` with `value` and either `data` or `signature` and `args`.",
            )
        };
        let data = match (&self.data, &self.signature) {
            (None, Some(signature)) => Calldata::Function {
                signature: signature.clone(),
                arguments: self.args.clone(),
            },
            (data, None) if self.args.is_empty() => {
                Calldata::from_hex(data.as_deref().unwrap_or_default())?
            }
            _ => return Err(misfit()),
        };
        let is_call = self.value.is_some() || self.data.is_some() || self.signature.is_some();
        match (&self.to, &self.batch, &self.typed_data) {
            (None, None, None) if !is_call => {
                message_bytes(self.message.as_ref().ok_or_else(misfit)?).map(Source::Message)
            }
            _ if self.message.is_some() => Err(misfit()),
            (Some(to), None, None) => {
                let value = self.value.as_deref().map_or(Ok(U256::ZERO), parse_wei)?;
                Ok(Source::Call {
                    to: to.clone(),
                    value,
                    data,
                })
            }
            (None, Some(batch), None) if !is_call => {
                BatchFile::parse(&batch.clone().into()).map(Source::Batch)
            }
            (None, None, Some(document)) if !is_call => {
                Ok(Source::TypedData(document.clone().into()))
            }
            _ => Err(misfit()),
        }
    }
}
