//! Listing, following and cancelling orders.

use std::fmt;

use alloy::primitives::Address;
use async_trait::async_trait;
use futures_util::future::try_join_all;
use schemars::JsonSchema;
use serde::Serialize;
use serde_json::Value;

use super::api::BookApi;
use super::order::{self, Order, Uid};
use super::state::assess;
use crate::chain::Chain;
use crate::protocol::arguments::NoArgs;
use crate::protocol::order_book::{Connection, OrderBook, OrderId, OrderState, OrderStatus};
use crate::protocol::output::Text;
use crate::protocol::phrase::{Meaning, Wording};
use crate::protocol::{Action, ActionContext, Composed, Signable, Spec};
use crate::types::{Call, FollowUp, Result};

/// How many orders are looked up at once.
const CONCURRENCY: usize = 8;
const MOST_IN_A_REPLY: usize = 20;

pub struct CowBook;

#[async_trait]
impl OrderBook for CowBook {
    fn name(&self) -> &'static str {
        "CoW Protocol"
    }

    fn most_per_cancellation(&self) -> usize {
        128
    }

    fn parse_id(&self, text: &str) -> Result<OrderId> {
        Ok(Uid::parse(text)?.id())
    }

    fn id_of(&self, chain: &Chain, document: &Value, owner: Address) -> Result<OrderId> {
        Ok(Order::in_document(document)?.uid(chain, owner)?.id())
    }

    async fn list(&self, connection: Connection<'_>, owner: Address) -> Result<Vec<OrderState>> {
        let book = BookApi::open(connection.networks, connection.node)?;
        let mut states = Vec::new();
        for listed in book.orders_of(owner).await? {
            states.push(assess(connection, &listed).await?);
        }
        Ok(states)
    }

    async fn status(&self, connection: Connection<'_>, ids: &[OrderId]) -> Result<Vec<OrderState>> {
        let book = BookApi::open(connection.networks, connection.node)?;
        let mut states = Vec::new();
        for chunk in ids.chunks(CONCURRENCY) {
            let lookups = chunk.iter().map(|id| look_up(connection, &book, id));
            states.extend(try_join_all(lookups).await?);
        }
        Ok(states)
    }

    fn cancellation(&self, chain: &Chain, ids: &[OrderId]) -> Result<Signable> {
        let uids: Vec<Uid> = ids.iter().map(Uid::of).collect::<Result<_>>()?;
        let names: Vec<String> = uids.iter().map(|uid| uid.abbreviated()).collect();
        Ok(Signable {
            document: order::cancellation(chain, &uids)?,
            follow_up: FollowUp::CancelOrders,
            description: format!("Cancel the CoW order(s) {}", names.join(" ")),
        })
    }

    fn invalidation(&self, chain: &Chain, id: &OrderId) -> Result<(Call, String)> {
        let uid = Uid::of(id)?;
        let description = format!("Cancel the CoW order {} on the chain", uid.abbreviated());
        Ok((order::invalidation(chain, uid)?, description))
    }
}

async fn look_up(
    connection: Connection<'_>,
    book: &BookApi<'_>,
    id: &OrderId,
) -> Result<OrderState> {
    match book.order(Uid::of(id)?).await? {
        Some(listed) => assess(connection, &listed).await,
        None => Ok(OrderState {
            id: Text(id.clone()),
            status: Text(OrderStatus::Unknown),
            details: None,
        }),
    }
}

pub struct ListOrders;

#[derive(Serialize, JsonSchema)]
pub struct OrderList {
    /// The newest first.
    orders: Vec<OrderState>,
}

impl Action for ListOrders {
    type Args = NoArgs;
    type Output = OrderList;

    const SPEC: Spec = Spec {
        wording: Wording::default_for(Meaning::Orders),
        examples: &["my orders"],
        ..Spec::reads(
            "cow_orders",
            "The account's CoW orders, with fills and why one is not filling.",
        )
    };

    async fn run(_args: NoArgs, context: &mut ActionContext<'_>) -> Result<Composed<OrderList>> {
        let connection = Connection {
            registry: context.env.registry,
            networks: context.env.networks,
            node: &context.node,
        };
        let mut orders = CowBook.list(connection, context.account()?).await?;
        orders.truncate(MOST_IN_A_REPLY);
        Ok(Composed::answer(OrderList { orders }))
    }
}

impl fmt::Display for OrderList {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.orders.is_empty() {
            return f.write_str("You have no orders.");
        }
        for order in &self.orders {
            writeln!(f, "{order}")?;
        }
        Ok(())
    }
}
