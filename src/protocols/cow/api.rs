//! CoW's order book API. What it says of an order counts only if it hashes to that order's id.

use alloy::primitives::{Address, Bytes, U256};
use reqwest::{Method, StatusCode};
use serde::Deserialize;
use serde_json::{Value, json};

use super::order::{Order, Side, Uid};
use crate::chain::{Api, ApiRequest, Chain, Declined, Networks, Node};
use crate::protocol::order_book::{OrderBookError, OrderStatus};
use crate::types::{Code, Error, Result, Untrusted, parse_uint, scale};

const URL: &str = "https://api.cow.fi";
const PAGE_SIZE: usize = 100;
const MOST_LISTED: usize = 1000;
const ECDSA_SIGNATURE_BYTES: usize = 65;

/// The book's name for a chain. A local node has Ethereum's contracts.
fn network_name(chain_id: u64) -> Option<&'static str> {
    match chain_id {
        1 | 31337 => Some("mainnet"),
        137 => Some("polygon"),
        42161 => Some("arbitrum_one"),
        8453 => Some("base"),
        11155111 => Some("sepolia"),
        _ => None,
    }
}

/// What the book says has become of an order.
#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Execution {
    pub uid: Uid,
    status: Untrusted,
    pub executed_sell_amount: U256,
    pub executed_buy_amount: U256,
}

pub struct ListedOrder {
    pub order: Order,
    pub execution: Execution,
}

impl ListedOrder {
    pub fn status(&self) -> OrderStatus {
        match self.execution.status.to_string().as_str() {
            "open" => OrderStatus::Open,
            "fulfilled" => OrderStatus::Fulfilled,
            "cancelled" => OrderStatus::Cancelled,
            "expired" => OrderStatus::Expired,
            _ => OrderStatus::Other(self.execution.status.clone()),
        }
    }

    /// The most that it can still sell.
    pub fn remaining(&self) -> U256 {
        let order = &self.order;
        let sold = self.execution.executed_sell_amount;
        let bought = self.execution.executed_buy_amount;
        match order.kind {
            Side::Sell => order.sell_amount.saturating_sub(sold),
            Side::Buy => self.limit_price_of(order.buy_amount.saturating_sub(bought)),
        }
    }

    /// What so much of the bought token costs at the order's limit.
    pub fn limit_price_of(&self, bought: U256) -> U256 {
        let whole = self.order.buy_amount.max(U256::ONE);
        scale(self.order.sell_amount, bought, whole)
    }

    /// What so much of the sold token brings at the order's limit.
    pub fn limit_proceeds_of(&self, sold: U256) -> U256 {
        let whole = self.order.sell_amount.max(U256::ONE);
        scale(self.order.buy_amount, sold, whole)
    }
}

pub struct BookApi<'a> {
    api: Api,
    network: &'static str,
    chain: &'a Chain,
}

impl<'a> BookApi<'a> {
    pub fn open(networks: &Networks, node: &'a Node) -> Result<Self> {
        let chain = &node.chain;
        let Some(network) = network_name(chain.id) else {
            return Err(Error::new(
                Code::Unsupported,
                format!("CoW has no order book for {chain}"),
                "Swap on Uniswap there.",
            ));
        };
        let api = networks.api("cow", URL)?;
        if node.is_local() && api.endpoint.url().domain() == Some("api.cow.fi") {
            return Err(Error::new(
                Code::Unsupported,
                "the node is on this machine and may be a fork, but the order book is the real one",
                "For a fork, put a book of your own in AOMI_COW_URL. \
                 For the real chain, use another node.",
            ));
        }
        Ok(Self {
            api,
            network,
            chain,
        })
    }

    fn path<'p>(&self, route: &[&'p str]) -> Vec<&'p str> {
        [&[self.network, "api", "v1"], route].concat()
    }

    async fn get(&self, route: &[&str], query: &[(&str, &str)]) -> Result<Option<Value>> {
        self.api.get(&self.path(route), query).await
    }

    /// For a request that the book acts on.
    async fn send(
        &self,
        method: Method,
        route: &[&str],
        body: Value,
    ) -> Result<Result<Value, Declined>> {
        let request = ApiRequest::submit(method, &self.path(route), body);
        self.api.ask(&request).await
    }

    /// What the open side comes to, with the fee: the least received for a sale, or the most paid
    /// for a purchase. `None` where there is no liquidity.
    pub async fn quote(&self, order: &Order, owner: Address) -> Result<Option<U256>> {
        let mut body = json!({
            "sellToken": order.sell_token,
            "buyToken": order.buy_token,
            "from": owner,
            "receiver": owner,
            "kind": order.kind,
        });
        match order.kind {
            Side::Sell => body["sellAmountBeforeFee"] = order.sell_amount.to_string().into(),
            Side::Buy => body["buyAmountAfterFee"] = order.buy_amount.to_string().into(),
        }
        let request = ApiRequest::send(Method::POST, &self.path(&["quote"]), body);
        match self.api.ask(&request).await? {
            Ok(reply) => self.open_side_in(&reply, order, owner).map(Some),
            Err(declined) if declined.body["errorType"] == "NoLiquidity" => Ok(None),
            Err(declined) => Err(Error::new(
                Code::NoRoute,
                format!("CoW gives no quote: {}", declined.cause),
                "Try another amount or pair.",
            )),
        }
    }

    /// Refuses a quote for anything else than was asked.
    fn open_side_in(&self, reply: &Value, order: &Order, owner: Address) -> Result<U256> {
        let quote = &reply["quote"];
        let (Some(paid), Some(received)) = (paid_in(quote), units_in(&quote["buyAmount"])) else {
            return Err(self.api.unusable("its quote has no amounts"));
        };
        if address_in(&quote["sellToken"]) != Some(order.sell_token)
            || address_in(&quote["buyToken"]) != Some(order.buy_token)
        {
            return Err(quoted_for("other tokens"));
        }
        let (has_exact_amount, open) = match order.kind {
            Side::Sell => (paid == order.sell_amount, received),
            Side::Buy => (received == order.buy_amount, paid),
        };
        if !has_exact_amount || quote["kind"] != json!(order.kind) || open.is_zero() {
            return Err(quoted_for("another amount"));
        }
        if !stands_for(&quote["receiver"], owner) || !stands_for(&reply["from"], owner) {
            return Err(quoted_for("another receiver"));
        }
        Ok(open)
    }

    fn read(&self, value: &Value) -> Result<ListedOrder> {
        let (Ok(order), Ok(execution)) = (Order::deserialize(value), Execution::deserialize(value))
        else {
            return Err(self.api.unusable("its reply is not an order"));
        };
        if order.uid(self.chain, execution.uid.owner())? != execution.uid {
            let flaw = "it gave an order that does not hash to its id";
            return Err(self.api.unusable(flaw));
        }
        Ok(ListedOrder { order, execution })
    }

    pub async fn order(&self, uid: Uid) -> Result<Option<ListedOrder>> {
        let Some(reply) = self.get(&["orders", &uid.to_string()], &[]).await? else {
            return Ok(None);
        };
        let listed = self.read(&reply)?;
        Ok((listed.execution.uid == uid).then_some(listed))
    }

    /// The newest first. Those that CoW's contract for ETH placed in the account's name are left
    /// out.
    pub async fn orders_of(&self, owner: Address) -> Result<Vec<ListedOrder>> {
        let account = owner.to_string();
        let limit = PAGE_SIZE.to_string();
        let mut orders = Vec::new();
        for offset in (0..MOST_LISTED).step_by(PAGE_SIZE) {
            let offset = offset.to_string();
            let query = [("offset", offset.as_str()), ("limit", limit.as_str())];
            let reply = self.get(&["account", &account, "orders"], &query).await?;
            let Some(Value::Array(page)) = reply else {
                return Err(self.api.unusable("its reply is not a list of orders"));
            };
            for value in &page {
                if Uid::deserialize(&value["uid"]).is_ok_and(|uid| uid.owner() == owner) {
                    orders.push(self.read(value)?);
                }
            }
            if page.len() < PAGE_SIZE {
                break;
            }
        }
        Ok(orders)
    }

    /// The book keeps an order under its id, so posting it again cannot make a second.
    pub async fn post(
        &self,
        order: &Order,
        owner: Address,
        app_data: &str,
        signature: &Bytes,
    ) -> Result<()> {
        let uid = order.uid(self.chain, owner)?;
        if let Ok(Some(_)) = self.order(uid).await {
            tracing::debug!("the book has the order already");
            return Ok(());
        }
        let declined = match self.submit(order, owner, app_data, signature).await? {
            Ok(given) if Uid::deserialize(&given).ok() == Some(uid) => return Ok(()),
            Ok(_) => {
                let flaw = "it answered with the id of another order";
                return Err(self.api.unusable(flaw));
            }
            Err(declined) => declined,
        };
        if declined.body["errorType"] == "DuplicatedOrder" || self.order(uid).await?.is_some() {
            return Ok(());
        }
        let refusal = OrderBookError::OrderRefused {
            reason: declined.cause,
            id: uid.id(),
            expires_at: order.expires_at(),
        };
        Err(refusal.into())
    }

    /// Sends the app data, and then the order that holds its hash.
    async fn submit(
        &self,
        order: &Order,
        owner: Address,
        app_data: &str,
        signature: &Bytes,
    ) -> Result<Result<Value, Declined>> {
        let hash = order.app_data.to_string();
        let document = json!({"fullAppData": app_data});
        let stored = self
            .send(Method::PUT, &["app_data", &hash], document)
            .await?;
        if stored.is_err() {
            return Ok(stored);
        }
        let scheme = if signature.len() == ECDSA_SIGNATURE_BYTES {
            "eip712"
        } else {
            "eip1271"
        };
        let mut body = json!(order);
        body["appData"] = json!(app_data);
        body["appDataHash"] = json!(order.app_data);
        body["from"] = json!(owner);
        body["signature"] = json!(signature);
        body["signingScheme"] = json!(scheme);
        self.send(Method::POST, &["orders"], body).await
    }

    pub async fn cancel(&self, uids: &Value, signature: &Bytes) -> Result<()> {
        let body = json!({
            "orderUids": uids,
            "signature": signature,
            "signingScheme": "eip712",
        });
        let Err(declined) = self.send(Method::DELETE, &["orders"], body).await? else {
            return Ok(());
        };
        if declined.body["errorType"] == "AlreadyCancelled" {
            return Ok(());
        }
        let refusal = OrderBookError::CancellationRefused {
            reason: declined.cause,
            is_too_late: declined.status == StatusCode::BAD_REQUEST,
        };
        Err(refusal.into())
    }
}

fn units_in(value: &Value) -> Option<U256> {
    parse_uint(value.as_str()?)
}

fn address_in(value: &Value) -> Option<Address> {
    value.as_str()?.parse().ok()
}

/// What a quote sells, with its fee.
fn paid_in(quote: &Value) -> Option<U256> {
    let sold = units_in(&quote["sellAmount"])?;
    sold.checked_add(units_in(&quote["feeAmount"])?)
}

/// Null and the zero address mean the owner too.
fn stands_for(value: &Value, owner: Address) -> bool {
    value.is_null() || address_in(value).is_some_and(|given| given == owner || given.is_zero())
}

fn quoted_for(other: &str) -> Error {
    Error::new(
        Code::Refused,
        format!("the order book quoted for {other} than it was asked"),
        "Nothing was queued. Check its URL.",
    )
}
