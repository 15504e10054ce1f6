//! A chain's node, as typed questions. Only standard `eth_` methods are needed.

use std::ops::RangeInclusive;
use std::sync::Arc;
use std::time::Duration;

use alloy::primitives::{Address, B256, Bytes, U64, U128, U256};
use alloy::sol_types::SolCall;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::broadcast::broadcast;
use super::rpc::{Message, Rejection, Reply, Rpc};
use super::wire::{MinedLog, Sent};
use super::{Chain, Endpoint, Header, Receipt, describe_token, metadata_calls};
use crate::types::{Call, Result, Token, Untrusted};

/// A read-only call.
#[derive(Clone, Debug)]
pub struct Query {
    pub call: Call,
    pub from: Option<Address>,
    pub gas: Option<u64>,
    /// The latest block where `None`.
    pub block: Option<u64>,
}

impl Query {
    pub fn new(to: Address, function: &impl SolCall) -> Self {
        Call::new(to, function.abi_encode()).into()
    }
}

impl From<Call> for Query {
    fn from(call: Call) -> Self {
        Self {
            call,
            from: None,
            gas: None,
            block: None,
        }
    }
}

/// What a contract did with a read-only call. A node's own failure is never one of these.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Answer {
    Returned(Bytes),
    Reverted(Bytes),
}

impl Answer {
    pub fn returned(&self) -> Option<&Bytes> {
        match self {
            Self::Returned(data) => Some(data),
            Self::Reverted(_) => None,
        }
    }

    pub fn decode<C: SolCall>(&self) -> Option<C::Return> {
        C::abi_decode_returns_validate(self.returned()?).ok()
    }
}

/// Contracts that can be read without waiting: a fork, or answers that were fetched ahead.
pub trait State {
    fn chain(&self) -> &Chain;

    fn ask(&mut self, call: &Call) -> Answer;
}

impl dyn State + '_ {
    /// `None` if the call reverts, or returns something else than the function declares.
    pub fn read<C: SolCall>(&mut self, contract: Address, function: &C) -> Option<C::Return> {
        self.ask(&Call::new(contract, function.abi_encode()))
            .decode::<C>()
    }

    /// A listed token, or else what the contract says of itself.
    pub fn token(&mut self, address: Address) -> Token {
        if let Some(token) = self.chain().token_at(address) {
            return token;
        }
        let answers = metadata_calls(address).map(|call| self.ask(&call));
        describe_token(self.chain(), address, &answers)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub enum StateKey {
    Account(Address),
    Slot(Address, U256),
    BlockHash(u64),
}

#[derive(Clone, Debug)]
pub enum StateValue {
    Account {
        address: Address,
        balance: U256,
        nonce: u64,
        code: Bytes,
    },
    Slot {
        address: Address,
        index: U256,
        value: U256,
    },
    BlockHash {
        number: u64,
        hash: B256,
    },
}

pub struct Node {
    pub chain: Arc<Chain>,
    /// How long the user is willing to wait for one thing.
    pub timeout: Duration,
    pub(super) rpc: Rpc,
    /// Where there are any, transactions go to these and to no other endpoint.
    relays: Vec<Endpoint>,
}

impl Node {
    pub(super) fn new(
        chain: Arc<Chain>,
        rpc: Rpc,
        relays: Vec<Endpoint>,
        timeout: Duration,
    ) -> Self {
        Self {
            chain,
            timeout,
            rpc,
            relays,
        }
    }

    /// Whether a pending transaction may be somewhere that this node cannot see.
    pub fn has_relays(&self) -> bool {
        !self.relays.is_empty()
    }

    /// Whether it runs on this machine, and so may be a fork of the chain that it claims to be.
    pub fn is_local(&self) -> bool {
        self.rpc.endpoints().any(Endpoint::is_loopback)
    }

    fn parse<T: DeserializeOwned>(&self, method: &str, reply: Option<Reply>) -> Result<T> {
        let result = reply
            .and_then(|reply| reply.ok())
            .and_then(|value| serde_json::from_value(value).ok());
        result.ok_or_else(|| self.rpc.nonsense(method))
    }

    async fn read<T: DeserializeOwned>(&self, method: &'static str, params: Value) -> Result<T> {
        self.parse(
            method,
            Some(self.rpc.one(Message::read(method, params)).await?),
        )
    }

    pub async fn head(&self) -> Result<Header> {
        self.read("eth_getBlockByNumber", json!(["latest", false]))
            .await
    }

    pub async fn block(&self, number: u64) -> Result<Option<Header>> {
        self.read("eth_getBlockByNumber", json!([tag(Some(number)), false]))
            .await
    }

    pub async fn balance(&self, address: Address) -> Result<U256> {
        self.read("eth_getBalance", json!([address, "latest"]))
            .await
    }

    pub async fn code(&self, address: Address) -> Result<Bytes> {
        self.read("eth_getCode", json!([address, "latest"])).await
    }

    pub async fn nonce_at(&self, address: Address, block: u64) -> Result<u64> {
        Ok(self
            .read::<U64>(
                "eth_getTransactionCount",
                json!([address, tag(Some(block))]),
            )
            .await?
            .to())
    }

    /// The next nonce, counting what waits in this node's pool.
    pub async fn pending_nonce(&self, address: Address) -> Result<u64> {
        Ok(self
            .read::<U64>("eth_getTransactionCount", json!([address, "pending"]))
            .await?
            .to())
    }

    /// The priority fee that the node suggests, in wei.
    pub async fn suggested_tip(&self, base_fee: u64) -> Result<u128> {
        let method = "eth_maxPriorityFeePerGas";
        match self.rpc.one(Message::refusable(method, json!([]))).await? {
            Ok(tip) => Ok(self.parse::<U128>(method, Some(Ok(tip)))?.to()),
            Err(_) => Ok(self
                .read::<U128>("eth_gasPrice", json!([]))
                .await?
                .to::<u128>()
                .saturating_sub(base_fee.into())),
        }
    }

    /// `None` while the transaction is in no block that this node has.
    pub async fn receipt(&self, hash: B256) -> Result<Option<Receipt>> {
        let method = "eth_getTransactionReceipt";
        let value: Value = self.read(method, json!([hash])).await?;
        if value["blockNumber"].is_null() {
            return Ok(None);
        }
        let receipt: Receipt = self.parse(method, Some(Ok(value)))?;
        if receipt.transaction_hash == hash {
            Ok(Some(receipt))
        } else {
            Err(self.rpc.nonsense(method))
        }
    }

    /// Whether the node has the transaction, in its pool or in a block.
    pub async fn knows(&self, hash: B256) -> Result<bool> {
        Ok(!self
            .read::<Value>("eth_getTransactionByHash", json!([hash]))
            .await?
            .is_null())
    }

    pub async fn transaction(&self, hash: B256) -> Result<Option<Sent>> {
        self.read("eth_getTransactionByHash", json!([hash])).await
    }

    /// Hands over signed bytes, and returns the words of a refusal if no endpoint took them.
    pub async fn broadcast(&self, signed: &Bytes) -> Result<Option<Untrusted>> {
        let own: Vec<Endpoint> = self.rpc.endpoints().cloned().collect();
        broadcast(
            if self.relays.is_empty() {
                &own
            } else {
                &self.relays
            },
            signed,
            self.timeout,
        )
        .await
    }

    /// The logs with these topics, of one contract or of all. `None` where the node will not search that range.
    pub async fn logs(
        &self,
        contract: Option<Address>,
        topics: &[Option<B256>],
        blocks: RangeInclusive<u64>,
    ) -> Result<Option<Vec<MinedLog>>> {
        let from = tag(Some(*blocks.start()));
        let to = tag(Some(*blocks.end()));
        let mut params = json!([{"topics": topics, "fromBlock": from, "toBlock": to}]);
        contract
            .into_iter()
            .for_each(|contract| params[0]["address"] = json!(contract));
        let reply = self
            .rpc
            .one(Message {
                method: "eth_getLogs",
                params,
                answers: |_| true,
            })
            .await?;
        Ok(reply
            .ok()
            .and_then(|logs| serde_json::from_value(logs).ok()))
    }

    /// The receipt of every transaction in the block, or `None` while any is missing.
    pub async fn receipts(&self, block: &Header) -> Result<Option<Vec<Receipt>>> {
        let whole = self
            .rpc
            .one(Message::refusable(
                "eth_getBlockReceipts",
                json!([tag(Some(block.number))]),
            ))
            .await?;
        let receipts = match whole {
            Ok(receipts) => receipts,
            Err(_) => {
                let message = |hash| Message::read("eth_getTransactionReceipt", json!([hash]));
                let replies = self
                    .rpc
                    .all(&block.transactions.iter().map(message).collect::<Vec<_>>())
                    .await?;
                replies.into_iter().flatten().collect()
            }
        };
        let receipts = serde_json::from_value::<Vec<Receipt>>(receipts).ok();
        Ok(receipts.filter(|receipts| {
            receipts
                .iter()
                .map(|one| &one.transaction_hash)
                .eq(&block.transactions)
        }))
    }

    /// The transaction in this block that used the account's nonce.
    pub async fn taker(&self, block: u64, account: Address, nonce: u64) -> Result<Option<Sent>> {
        let mut block: Value = self
            .read("eth_getBlockByNumber", json!([tag(Some(block)), true]))
            .await?;
        let all = block
            .get_mut("transactions")
            .and_then(Value::as_array_mut)
            .map(std::mem::take)
            .unwrap_or_default();
        let all: Vec<Sent> = all
            .into_iter()
            .filter_map(|one| serde_json::from_value(one).ok())
            .collect();
        // An authorisation can be in a block and have been skipped, so it counts only where no transaction does.
        let own = all
            .iter()
            .find(|one| (one.from, one.nonce) == (account, nonce));
        Ok(own
            .or_else(|| all.iter().find(|one| one.authorizes(account, nonce)))
            .cloned())
    }

    pub async fn query(&self, query: Query) -> Result<Answer> {
        self.query_all(&[query])
            .await?
            .pop()
            .ok_or_else(|| self.rpc.nonsense("eth_call"))
    }

    /// `None` where the contract does not answer as that function does.
    pub async fn view<C: SolCall>(
        &self,
        contract: Address,
        function: &C,
    ) -> Result<Option<C::Return>> {
        Ok(self
            .query(Query::new(contract, function))
            .await?
            .decode::<C>())
    }

    pub async fn view_all<C: SolCall>(
        &self,
        calls: impl IntoIterator<Item = (Address, C)>,
    ) -> Result<Vec<Option<C::Return>>> {
        let queries: Vec<Query> = calls
            .into_iter()
            .map(|(contract, function)| Query::new(contract, &function))
            .collect();
        Ok(self
            .query_all(&queries)
            .await?
            .iter()
            .map(Answer::decode::<C>)
            .collect())
    }

    /// Independent calls in one round trip.
    pub async fn query_all(&self, queries: &[Query]) -> Result<Vec<Answer>> {
        let message = |query: &Query| {
            let mut call = json!({"to": query.call.to, "data": query.call.data});
            if let Some(from) = query.from {
                call["from"] = json!(from);
                call["value"] = json!(query.call.value);
            }
            if let Some(gas) = query.gas {
                call["gas"] = json!(U64::from(gas));
            }
            Message {
                method: "eth_call",
                params: json!([call, tag(query.block)]),
                answers: is_execution_failure,
            }
        };
        let replies = self
            .rpc
            .all(&queries.iter().map(message).collect::<Vec<_>>())
            .await?;
        let answer = |reply: Reply| match reply {
            Err(rejection) => Ok(Answer::Reverted(
                serde_json::from_value(rejection.data).unwrap_or_default(),
            )),
            result => self.parse("eth_call", Some(result)).map(Answer::Returned),
        };
        replies.into_iter().map(answer).collect()
    }

    /// Runs creation code without deploying it. `None` where the node will not.
    pub async fn run_code(&self, code: Bytes, gas: u64) -> Result<Option<Bytes>> {
        let params = json!([{"data": code, "gas": U64::from(gas)}, "latest"]);
        let reply = self.rpc.one(Message::refusable("eth_call", params)).await?;
        Ok(reply
            .ok()
            .and_then(|value| serde_json::from_value(value).ok()))
    }

    /// The state under each key at one block, all of it or an error.
    pub async fn state(&self, keys: &[StateKey], block: u64) -> Result<Vec<StateValue>> {
        let at = tag(Some(block));
        let mut messages = Vec::new();
        for key in keys {
            match key {
                StateKey::Account(address) => messages.extend(
                    ["eth_getBalance", "eth_getTransactionCount", "eth_getCode"]
                        .map(|method| Message::read(method, json!([address, at]))),
                ),
                StateKey::Slot(address, index) => {
                    messages.push(Message::read(
                        "eth_getStorageAt",
                        json!([address, B256::from(*index), at]),
                    ));
                }
                StateKey::BlockHash(number) => {
                    messages.push(Message::read(
                        "eth_getBlockByNumber",
                        json!([tag(Some(*number)), false]),
                    ));
                }
            }
        }
        let mut replies = self.rpc.all(&messages).await?.into_iter();
        let value = |key: &StateKey| {
            Ok(match *key {
                StateKey::Account(address) => StateValue::Account {
                    address,
                    balance: self.parse("eth_getBalance", replies.next())?,
                    nonce: self
                        .parse::<U64>("eth_getTransactionCount", replies.next())?
                        .to(),
                    code: self.parse("eth_getCode", replies.next())?,
                },
                StateKey::Slot(address, index) => StateValue::Slot {
                    address,
                    index,
                    value: self.parse("eth_getStorageAt", replies.next())?,
                },
                StateKey::BlockHash(number) => {
                    let header: Header = self.parse("eth_getBlockByNumber", replies.next())?;
                    StateValue::BlockHash {
                        number,
                        hash: header.hash,
                    }
                }
            })
        };
        keys.iter().map(value).collect()
    }
}

fn tag(block: Option<u64>) -> Value {
    block.map_or_else(|| json!("latest"), |number| json!(U64::from(number)))
}

/// Whether the contract failed, as opposed to the node. Clients word this in many ways.
fn is_execution_failure(rejection: &Rejection) -> bool {
    let phrases = [
        "revert",
        "out of gas",
        "outofgas",
        "invalid opcode",
        "invalid jump",
        "evm error",
        "vm execution",
    ];
    rejection.code == 3 || rejection.mentions(&phrases)
}
