//! A chain's node, as typed methods. Only standard `eth_` methods are needed.

mod calls;
mod prefetch;
mod state;
mod transactions;
mod views;

use std::sync::Arc;
use std::time::Duration;

use alloy::primitives::{Address, Bytes, U64, U128, U256};
use serde_json::{Value, json};

pub use state::{StateKey, StateValue};
pub use views::View;

use super::endpoint::Endpoint;
use super::rpc::{Message, RpcClient};
use super::table::Chain;
use super::wire::Header;
use crate::types::Result;

pub struct Node {
    pub chain: Arc<Chain>,
    /// How long the user is willing to wait for one thing.
    pub timeout: Duration,
    rpc: RpcClient,
    /// If there are any, transactions go to these and to no other endpoint.
    relays: Vec<Endpoint>,
}

impl Node {
    pub(super) fn new(
        chain: Arc<Chain>,
        rpc: RpcClient,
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

    pub async fn head(&self) -> Result<Header> {
        let params = json!(["latest", false]);
        self.rpc.read("eth_getBlockByNumber", params).await
    }

    pub async fn block(&self, number: u64) -> Result<Option<Header>> {
        let params = json!([quantity(number), false]);
        self.rpc.read("eth_getBlockByNumber", params).await
    }

    pub async fn balance(&self, address: Address) -> Result<U256> {
        let params = json!([address, "latest"]);
        self.rpc.read("eth_getBalance", params).await
    }

    pub async fn code(&self, address: Address) -> Result<Bytes> {
        let params = json!([address, "latest"]);
        self.rpc.read("eth_getCode", params).await
    }

    pub async fn nonce_at(&self, address: Address, block: u64) -> Result<u64> {
        self.nonce(address, quantity(block)).await
    }

    /// The next nonce, counting what waits in this node's mempool.
    pub async fn pending_nonce(&self, address: Address) -> Result<u64> {
        self.nonce(address, json!("pending")).await
    }

    async fn nonce(&self, address: Address, block: Value) -> Result<u64> {
        let params = json!([address, block]);
        let nonce: U64 = self.rpc.read("eth_getTransactionCount", params).await?;
        Ok(nonce.to())
    }

    /// The priority fee that the node suggests, in wei.
    pub async fn suggested_tip(&self, base_fee: u64) -> Result<u128> {
        let method = "eth_maxPriorityFeePerGas";
        if let Ok(result) = self.rpc.call(Message::refusable(method, json!([]))).await? {
            let tip: U128 = self.rpc.parse(method, result)?;
            return Ok(tip.to());
        }
        let gas_price: U128 = self.rpc.read("eth_gasPrice", json!([])).await?;
        Ok(gas_price.to::<u128>().saturating_sub(base_fee.into()))
    }
}

/// A number as JSON-RPC writes it: in hex.
fn quantity(number: u64) -> Value {
    json!(U64::from(number))
}
