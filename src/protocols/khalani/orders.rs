//! Khalani's orders: opening one for a deposit that was mined, and how far they have come.

use std::fmt;

use alloy::primitives::B256;
use async_trait::async_trait;
use reqwest::Method;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::api::{self, asset_in};
use crate::chain::{ApiRequest, Chain, Networks, number_in};
use crate::protocol::arguments::TxHash;
use crate::protocol::follow_up::DepositFollowUp;
use crate::protocol::output::Text;
use crate::protocol::phrase::{Meaning, Wording};
use crate::protocol::{Action, ActionContext, Composed, Sent, Spec};
use crate::types::{Asset, Result, Ticket, Token, Untrusted};

pub const STATUS_REQUEST: &str = "khalani status";
const MOST_ORDERS: usize = 30;
/// How many of a session's last deposits are looked for among the orders.
const MOST_DEPOSITS: usize = 5;

pub struct Announcer;

#[async_trait]
impl DepositFollowUp for Announcer {
    async fn announce(&self, networks: &Networks, ticket: &Ticket, hash: B256) -> Result<()> {
        let api = api::open(networks)?;
        let body = json!({
            "quoteId": ticket.quote_id,
            "routeId": ticket.route_id,
            "txHash": hash,
        });
        let request = ApiRequest::submit(Method::PUT, &["v1", "deposit", "submit"], body);
        match api.ask(&request).await? {
            Ok(reply) if reply["orderId"].is_string() => Ok(()),
            Ok(_) => Err(api.misshapen("orderId")),
            Err(declined) if declined.body["name"] == "DuplicateRecordException" => Ok(()),
            Err(declined) => Err(api.refusal(&declined)),
        }
    }

    fn status_request(&self) -> &'static str {
        STATUS_REQUEST
    }
}

pub struct Orders;

#[derive(Deserialize, JsonSchema)]
pub struct OrdersArgs {
    hash: Option<TxHash>,
}

#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct OrderList {
    deposits_without_order: Vec<UnannouncedDeposit>,
    /// Null for one that could not be read.
    orders: Vec<Option<RouteOrder>>,
}

#[derive(Serialize, JsonSchema)]
struct UnannouncedDeposit {
    hash: Text<B256>,
    /// Why Khalani could not be told of it.
    error: String,
}

#[derive(Serialize, JsonSchema)]
struct RouteOrder {
    id: Text<Untrusted>,
    paid: OrderSide,
    received: OrderSide,
    status: String,
    transactions: Vec<OrderTransaction>,
}

#[derive(Serialize, JsonSchema)]
struct OrderSide {
    /// With its token.
    amount: String,
    chain: String,
}

#[derive(Serialize, JsonSchema)]
struct OrderTransaction {
    /// `deposit`, `fill` or `refund`.
    kind: &'static str,
    hash: Text<B256>,
}

impl Action for Orders {
    type Args = OrdersArgs;
    type Output = OrderList;

    const SPEC: Spec = Spec {
        wording: Wording::shared(Meaning::RouteStatus),
        examples: &[STATUS_REQUEST],
        ..Spec::reads(
            "khalani_orders",
            "How far the account's Khalani orders are, or the one with this deposit.",
        )
    };

    /// A deposit of this session that Khalani has not heard of is announced first.
    async fn run(args: OrdersArgs, context: &mut ActionContext<'_>) -> Result<Composed<OrderList>> {
        let networks = context.env.networks;
        let wanted = args.hash.map(|TxHash(hash)| hash);
        let mut listed = fetch(context, wanted).await?;
        let mut deposits_without_order = Vec::new();
        let mut has_announced = false;
        for (ticket, hash) in last_deposits(context.env.sent, wanted) {
            if listed.iter().any(|order| is_for_deposit(order, hash)) {
                continue;
            }
            match Announcer.announce(networks, ticket, hash).await {
                Ok(()) => has_announced = true,
                Err(error) => deposits_without_order.push(UnannouncedDeposit {
                    hash: Text(hash),
                    error: error.to_string(),
                }),
            }
        }
        if has_announced {
            listed = fetch(context, wanted).await?;
        }

        let orders: Vec<_> = listed
            .iter()
            .map(|order| RouteOrder::read(networks, order))
            .collect();
        let is_unreadable = !orders.is_empty() && orders.iter().all(Option::is_none);
        if is_unreadable && deposits_without_order.is_empty() {
            return Err(api::open(networks)?.misshapen("order"));
        }
        Ok(Composed::answer(OrderList {
            deposits_without_order,
            orders,
        }))
    }
}

/// The newest first.
fn last_deposits(sent: &[Sent], wanted: Option<B256>) -> Vec<(&Ticket, B256)> {
    let mut deposits = Vec::new();
    for transaction in sent.iter().rev() {
        if let Some(ticket) = &transaction.ticket
            && wanted.is_none_or(|hash| hash == transaction.hash)
        {
            deposits.push((ticket, transaction.hash));
        }
    }
    deposits.truncate(MOST_DEPOSITS);
    deposits
}

fn is_for_deposit(order: &Value, hash: B256) -> bool {
    B256::deserialize(&order["depositTxHash"]).is_ok_and(|deposit| deposit == hash)
}

async fn fetch(context: &ActionContext<'_>, deposit: Option<B256>) -> Result<Vec<Value>> {
    let api = api::open(context.env.networks)?;
    let account = context.account()?.to_string();
    let mut request = ApiRequest::get(&["v1", "orders", &account], &[("limit", "20")]);
    if let Some(hash) = deposit {
        request
            .query
            .push(("txHashSearch".into(), hash.to_string()));
    }
    let answer = api
        .pages(&request, "cursor", |page, _| cursor_in(page), has_enough)
        .await?;
    let mut orders = Vec::new();
    for page in answer.map_err(|declined| api.refusal(&declined))? {
        let Some(listed) = page["data"].as_array() else {
            return Err(api.misshapen("data"));
        };
        orders.extend_from_slice(listed);
    }
    orders.truncate(MOST_ORDERS);
    Ok(orders)
}

fn cursor_in(page: &Value) -> Option<String> {
    match &page["cursor"] {
        Value::String(text) => Some(text.clone()),
        Value::Number(number) => Some(number.to_string()),
        _ => None,
    }
}

fn has_enough(pages: &[Value]) -> bool {
    let lists = pages.iter().filter_map(|page| page["data"].as_array());
    lists.map(Vec::len).sum::<usize>() >= MOST_ORDERS
}

impl RouteOrder {
    fn read(networks: &Networks, order: &Value) -> Option<Self> {
        let status = match order["status"].as_str()? {
            "created" => "waiting for the deposit".into(),
            "deposited" | "published" => "on its way".into(),
            "refund_pending" => "not filled, and being refunded".into(),
            other => Untrusted::excerpt(other, 30).to_string(),
        };
        let mut transactions = Vec::new();
        for kind in ["deposit", "fill", "refund"] {
            if let Ok(hash) = B256::deserialize(&order["transactions"][kind]["txHash"]) {
                let hash = Text(hash);
                transactions.push(OrderTransaction { kind, hash });
            }
        }
        let side = |chain: &str, token: &str, amount: &str| {
            OrderSide::read(networks, &order[chain], &order[token], &order[amount])
        };
        Some(Self {
            id: Text(Untrusted::excerpt(order["id"].as_str()?, 40)),
            paid: side("fromChainId", "fromToken", "srcAmount")?,
            received: side("toChainId", "toToken", "destAmount")?,
            status,
            transactions,
        })
    }
}

impl OrderSide {
    fn read(networks: &Networks, chain_id: &Value, token: &Value, units: &Value) -> Option<Self> {
        let chain_id = chain_id.as_u64()?;
        let units = number_in(units)?;
        let chain = networks.chains.find(chain_id).ok();
        let listed = chain.as_ref().and_then(|chain| listed_token(chain, token));
        let amount = match listed {
            Some(token) => token.amount(units).to_string(),
            None => {
                let token = Untrusted::excerpt(token.as_str().unwrap_or("a token"), 44);
                format!("{units} base units of {token}")
            }
        };
        let chain = match chain {
            Some(chain) => chain.name.clone(),
            None => format!("chain {chain_id}"),
        };
        Some(Self { amount, chain })
    }
}

fn listed_token(chain: &Chain, token: &Value) -> Option<Token> {
    match asset_in(token)? {
        Asset::Native => Some(chain.native.clone()),
        Asset::Contract(address) => chain.token_at(address),
    }
}

impl fmt::Display for OrderList {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.deposits_without_order.is_empty() && self.orders.is_empty() {
            return f.write_str("Khalani has no such order of yours.");
        }
        for UnannouncedDeposit { hash, error } in &self.deposits_without_order {
            writeln!(
                f,
                "Your deposit {hash} has no order, so do not send it again: {error}."
            )?;
        }
        for order in &self.orders {
            match order {
                Some(order) => writeln!(f, "{order}")?,
                None => writeln!(f, "One more order could not be read.")?,
            }
        }
        Ok(())
    }
}

impl fmt::Display for RouteOrder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "Order {}, {} for {}: {}, says Khalani.",
            self.id, self.paid, self.received, self.status
        )?;
        for OrderTransaction { kind, hash } in &self.transactions {
            write!(f, "\n  {kind}: {hash}")?;
        }
        Ok(())
    }
}

impl fmt::Display for OrderSide {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} on {}", self.amount, self.chain)
    }
}
