//! Sending transactions, and finding them, their receipts and their logs.

use std::ops::RangeInclusive;

use alloy::primitives::{Address, B256, Bytes};
use serde::Deserialize;
use serde_json::{Value, json};

use super::{Node, quantity};
use crate::chain::broadcast::broadcast;
use crate::chain::endpoint::Endpoint;
use crate::chain::rpc::{ExpectedErrors, Message};
use crate::chain::wire::{Header, MinedLog, Receipt, Transaction};
use crate::types::{Result, Untrusted};

const GET_RECEIPT: &str = "eth_getTransactionReceipt";
const GET_TRANSACTION: &str = "eth_getTransactionByHash";

impl Node {
    /// Hands over signed bytes, and returns the words of a refusal if no endpoint took them. If
    /// none answered, the error's `delivery` says whether any can have received them.
    pub async fn broadcast(&self, signed: &Bytes) -> Result<Option<Untrusted>> {
        if self.has_relays() {
            return broadcast(&self.relays, signed, self.timeout).await;
        }
        let endpoints: Vec<Endpoint> = self.rpc.endpoints().cloned().collect();
        broadcast(&endpoints, signed, self.timeout).await
    }

    /// Whether the node has the transaction, in its mempool or in a block.
    pub async fn knows(&self, hash: B256) -> Result<bool> {
        let transaction: Value = self.rpc.read(GET_TRANSACTION, json!([hash])).await?;
        Ok(!transaction.is_null())
    }

    pub async fn transaction(&self, hash: B256) -> Result<Option<Transaction>> {
        self.rpc.read(GET_TRANSACTION, json!([hash])).await
    }

    /// The transaction in this block that used the account's nonce.
    pub async fn transaction_using_nonce(
        &self,
        block: u64,
        account: Address,
        nonce: u64,
    ) -> Result<Option<Transaction>> {
        let params = json!([quantity(block), true]);
        let block: Value = self.rpc.read("eth_getBlockByNumber", params).await?;
        let items = block["transactions"].as_array().into_iter().flatten();
        let transactions: Vec<Transaction> = items
            .filter_map(|item| Transaction::deserialize(item).ok())
            .collect();
        for transaction in &transactions {
            if transaction.from == account && transaction.nonce == nonce {
                return Ok(Some(transaction.clone()));
            }
        }
        // An EIP-7702 authorisation can be in a block and have been skipped, so it counts only if
        // no transaction of the account does.
        let mut others = transactions.into_iter();
        Ok(others.find(|transaction| transaction.authorizes(account, nonce)))
    }

    /// `None` while the transaction is in no block that this node has.
    pub async fn receipt(&self, hash: B256) -> Result<Option<Receipt>> {
        let result: Value = self.rpc.read(GET_RECEIPT, json!([hash])).await?;
        if result["blockNumber"].is_null() {
            return Ok(None);
        }
        let receipt: Receipt = self.rpc.parse(GET_RECEIPT, result)?;
        if receipt.transaction_hash != hash {
            return Err(self.rpc.malformed(GET_RECEIPT));
        }
        Ok(Some(receipt))
    }

    /// The receipt of every transaction in the block, or `None` while any is missing.
    pub async fn receipts(&self, block: &Header) -> Result<Option<Vec<Receipt>>> {
        let message = Message::refusable("eth_getBlockReceipts", json!([quantity(block.number)]));
        let result = match self.rpc.call(message).await? {
            Ok(result) => result,
            Err(_) => self.receipts_by_hash(&block.transactions).await?,
        };
        let Ok(receipts) = serde_json::from_value::<Vec<Receipt>>(result) else {
            return Ok(None);
        };
        let hashes = receipts.iter().map(|receipt| &receipt.transaction_hash);
        let is_complete = hashes.eq(&block.transactions);
        Ok(is_complete.then_some(receipts))
    }

    /// A JSON list of receipts, for a node without `eth_getBlockReceipts`.
    async fn receipts_by_hash(&self, hashes: &[B256]) -> Result<Value> {
        let messages: Vec<Message> = hashes
            .iter()
            .map(|hash| Message::read(GET_RECEIPT, json!([hash])))
            .collect();
        let replies = self.rpc.call_all(&messages).await?;
        Ok(replies.into_iter().flatten().collect())
    }

    /// The logs with these topics, of one contract or of all. `None` if the node will not search
    /// that range.
    pub async fn logs(
        &self,
        contract: Option<Address>,
        topics: &[Option<B256>],
        blocks: RangeInclusive<u64>,
    ) -> Result<Option<Vec<MinedLog>>> {
        let mut filter = json!({
            "topics": topics,
            "fromBlock": quantity(*blocks.start()),
            "toBlock": quantity(*blocks.end()),
        });
        if let Some(contract) = contract {
            filter["address"] = json!(contract);
        }
        let message = Message::new("eth_getLogs", json!([filter]), ExpectedErrors::All);
        let Ok(result) = self.rpc.call(message).await? else {
            return Ok(None);
        };
        Ok(serde_json::from_value(result).ok())
    }
}
