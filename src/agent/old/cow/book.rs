//! CoW's order book API. What it says of an order counts only if it hashes to that order's id.

use alloy::primitives::{Address, Bytes, U256};
use reqwest::{Method, StatusCode};
use serde::Deserialize;
use serde_json::{Value, json};

use super::order::{Order, Side, Uid};
use crate::chain::{Api, Ask, Declined, Networks, Node};
use crate::types::{Code, Error, FollowUp, Result, Timestamp, Untrusted, parse_uint};

const URL: &str = "https://api.cow.fi";
/// A local node has Ethereum's contracts.
const NETWORKS: [(u64, &str); 6] = [
    (1, "mainnet"),
    (31337, "mainnet"),
    (137, "polygon"),
    (42161, "arbitrum_one"),
    (8453, "base"),
    (11155111, "sepolia"),
];
const PAGE: usize = 100;
const MOST_LISTED: usize = 1000;

pub(super) struct Book<'a> {
    api: Api,
    network: &'static str,
    node: &'a Node,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct Entry {
    pub uid: Uid,
    pub status: Untrusted,
    pub executed_sell_amount: U256,
    pub executed_buy_amount: U256,
}

impl<'a> Book<'a> {
    pub fn open(networks: &Networks, node: &'a Node) -> Result<Self> {
        let unsupported = |cause: String, hint: &str| Error::new(Code::Unsupported, cause, hint);
        let network = NETWORKS
            .iter()
            .find(|(id, _)| *id == node.chain.id)
            .map(|(_, network)| *network);
        let network = network.ok_or_else(|| {
            unsupported(
                format!("CoW has no order book for {}", node.chain),
                "Swap on Uniswap there.",
            )
        })?;
        let api = networks.api("cow", URL)?;
        if node.is_local() && api.endpoint.url().domain() == Some("api.cow.fi") {
            let cause =
                "the node is on this machine and may be a fork, but the order book is the real one"
                    .into();
            return Err(unsupported(
                cause,
                "For a fork, put a book of your own in AOMI_COW_URL. For the real chain, use another node.",
            ));
        }
        Ok(Self { api, network, node })
    }

    async fn send(
        &self,
        method: Method,
        route: &[&str],
        body: Value,
    ) -> Result<Result<Value, Declined>> {
        self.api
            .ask(&Ask::send(
                method,
                &[&[self.network, "api", "v1"], route].concat(),
                body,
            ))
            .await
    }

    /// What the open side comes to, with the fee: the least received for a sale, or the most paid for a purchase.
    pub async fn quote(&self, order: &Order, owner: Address) -> Result<Option<U256>> {
        let (field, exact) = match order.kind {
            Side::Sell => ("sellAmountBeforeFee", order.sell_amount),
            Side::Buy => ("buyAmountAfterFee", order.buy_amount),
        };
        let request = json!({"sellToken": order.sell_token, "buyToken": order.buy_token, "from": owner, "receiver": owner, "kind": order.kind, field: exact.to_string()});
        let reply = match self.send(Method::POST, &["quote"], request).await? {
            Err(declined) if declined.body["errorType"] == "NoLiquidity" => return Ok(None),
            reply => reply.map_err(|declined| {
                Error::new(
                    Code::NoRoute,
                    format!("CoW gives no quote: {}", declined.cause),
                    "Try another amount or pair.",
                )
            })?,
        };
        let quote = &reply["quote"];
        let number = |name: &str| parse_uint(quote[name].as_str()?);
        let address = |value: &Value| value.as_str()?.parse::<Address>().ok();
        let amounts = number("sellAmount")
            .zip(number("feeAmount"))
            .and_then(|(sold, fee)| sold.checked_add(fee))
            .zip(number("buyAmount"));
        let (paid, received) =
            amounts.ok_or_else(|| self.api.unusable("its quote has no amounts"))?;
        let (quoted, open) = if order.kind == Side::Sell {
            (paid, received)
        } else {
            (received, paid)
        };
        let is_owner = |value: &Value| {
            value.is_null() || address(value).is_some_and(|one| one == owner || one.is_zero())
        };
        let other = match () {
            () if [&quote["sellToken"], &quote["buyToken"]].map(address)
                != [Some(order.sell_token), Some(order.buy_token)] =>
            {
                "other tokens"
            }
            () if quoted != exact || quote["kind"] != json!(order.kind) || open.is_zero() => {
                "another amount"
            }
            () if !is_owner(&quote["receiver"]) || !is_owner(&reply["from"]) => "another receiver",
            () => return Ok(Some(open)),
        };
        Err(Error::new(
            Code::Refused,
            format!("the order book quoted for {other} than it was asked"),
            "Nothing was queued. Check its URL.",
        ))
    }

    fn read(&self, value: &Value) -> Result<(Order, Entry)> {
        let (order, entry) = Order::deserialize(value)
            .ok()
            .zip(Entry::deserialize(value).ok())
            .ok_or_else(|| self.api.unusable("its reply is not an order"))?;
        match order.uid(&self.node.chain, entry.uid.owner())? == entry.uid {
            true => Ok((order, entry)),
            false => Err(self
                .api
                .unusable("it gave an order that does not hash to its id")),
        }
    }

    pub async fn order(&self, uid: Uid) -> Result<Option<(Order, Entry)>> {
        let reply = self
            .api
            .get(
                &[self.network, "api", "v1", "orders", &uid.to_string()],
                &[],
            )
            .await?;
        Ok(reply
            .map(|value| self.read(&value))
            .transpose()?
            .filter(|(_, entry)| entry.uid == uid))
    }

    /// The newest first. Those that CoW's contract for ETH placed in the account's name are left out.
    pub async fn orders_of(&self, owner: Address) -> Result<Vec<(Order, Entry)>> {
        let path = [
            self.network,
            "api",
            "v1",
            "account",
            &owner.to_string(),
            "orders",
        ];
        let mut orders = Vec::new();
        for offset in (0..MOST_LISTED).step_by(PAGE) {
            let page = self
                .api
                .get(
                    &path,
                    &[
                        ("offset", &offset.to_string()),
                        ("limit", &PAGE.to_string()),
                    ],
                )
                .await?
                .unwrap_or_default();
            let page = page
                .as_array()
                .ok_or_else(|| self.api.unusable("its reply is not a list of orders"))?;
            for value in page.iter().filter(|value| {
                Uid::deserialize(&value["uid"]).is_ok_and(|uid| uid.owner() == owner)
            }) {
                orders.push(self.read(value)?);
            }
            if page.len() < PAGE {
                break;
            }
        }
        Ok(orders)
    }

    /// The book keeps an order under its id, so posting it again cannot make a second.
    async fn post(
        &self,
        order: &Order,
        owner: Address,
        app_data: &str,
        signature: &Bytes,
    ) -> Result<()> {
        let uid = order.uid(&self.node.chain, owner)?;
        if self.order(uid).await.is_ok_and(|found| found.is_some()) {
            return Ok(());
        }
        let mut body = json!(order);
        let scheme = if signature.len() == 65 {
            "eip712"
        } else {
            "eip1271"
        };
        for (name, value) in [
            ("appData", json!(app_data)),
            ("appDataHash", json!(order.app_data)),
            ("from", json!(owner)),
            ("signature", json!(signature)),
            ("signingScheme", json!(scheme)),
        ] {
            body[name] = value;
        }
        let reply = match self
            .send(
                Method::PUT,
                &["app_data", &order.app_data.to_string()],
                json!({"fullAppData": app_data}),
            )
            .await?
        {
            Ok(_) => self.send(Method::POST, &["orders"], body).await?,
            declined => declined,
        };
        match reply {
            Ok(given) if Uid::deserialize(&given).ok() == Some(uid) => Ok(()),
            Ok(_) => Err(self
                .api
                .unusable("it answered with the id of another order")),
            Err(declined)
                if declined.body["errorType"] == "DuplicatedOrder"
                    || self.order(uid).await?.is_some() =>
            {
                Ok(())
            }
            Err(declined) => Err(Error::new(
                Code::OrderRefused,
                format!("the order book did not take the order: {}", declined.cause),
                format!(
                    "Mend that and run the same command. The book has seen the signature, which holds until {}: before you ask anew, run `aomi order cancel --on-chain {uid}`.",
                    Timestamp::from_seconds(order.valid_to.into())
                ),
            )),
        }
    }

    async fn cancel(&self, uids: &Value, signature: &Bytes) -> Result<()> {
        match self
            .send(
                Method::DELETE,
                &["orders"],
                json!({"orderUids": uids, "signature": signature, "signingScheme": "eip712"}),
            )
            .await?
        {
            Err(declined) if declined.body["errorType"] != "AlreadyCancelled" => {
                let code = if declined.status == StatusCode::BAD_REQUEST {
                    Code::TooLate
                } else {
                    Code::OrderRefused
                };
                Err(Error::new(
                    code,
                    format!("the order book did not cancel: {}", declined.cause),
                    "See `aomi order list`. To cancel on the chain, add --on-chain.",
                ))
            }
            _ => Ok(()),
        }
    }
}

/// Brings a signed order or cancellation to the book.
pub async fn deliver(
    networks: &Networks,
    node: &Node,
    owner: Address,
    (document, follow_up): (&Value, &FollowUp),
    signature: &Bytes,
) -> Result<()> {
    let book = Book::open(networks, node)?;
    match follow_up {
        FollowUp::PostOrder { app_data } => {
            book.post(&Order::of(document)?, owner, app_data, signature)
                .await
        }
        _ => {
            book.cancel(&document["message"]["orderUids"], signature)
                .await
        }
    }
}
