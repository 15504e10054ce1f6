//! Signed orders, and how far they have filled.

use schemars::JsonSchema;
use serde::Serialize;
use serde_json::{Map, Value};

use super::{AsText, Fields, Report, or_placeholder};
use crate::protocol::order_book::{OrderDetails, OrderState};
use crate::types::Asset;

#[derive(Serialize, JsonSchema)]
struct OrdersJson {
    /// In a list, the newest first.
    orders: Vec<OrderJson>,
}

impl Fields for OrdersJson {}

#[derive(Serialize, JsonSchema)]
struct OrderJson {
    /// The fields that were signed, under the protocol's own names.
    #[serde(flatten)]
    signed: Map<String, Value>,
    /// The order book's id for it.
    uid: String,
    /// `open`, `fulfilled`, `cancelled`, `expired`, `unknown`, or another word of the book's.
    status: String,
    /// Absent where the book does not have the order.
    #[serde(flatten)]
    progress: Option<ProgressJson>,
}

#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
struct ProgressJson {
    /// So far, in base units.
    executed_sell_amount: String,
    /// So far, in base units.
    executed_buy_amount: String,
    /// How much better than its limit it has done, in base units.
    surplus: String,
    /// The token that the surplus is in.
    surplus_token: AsText<Asset>,
    /// Why it is not filling.
    obstacles: Vec<ObstacleJson>,
}

#[derive(Serialize, JsonSchema)]
struct ObstacleJson {
    /// `balance`, `allowance`, `price` or `expiry`.
    code: &'static str,
    /// The same in words.
    message: String,
}

impl From<&OrderState> for OrderJson {
    fn from(order: &OrderState) -> Self {
        let details = order.details.as_ref();
        let signed = details.map(|details| details.signed.clone());
        Self {
            signed: signed.unwrap_or_default(),
            uid: order.id.to_string(),
            status: order.status.to_string(),
            progress: details.map(ProgressJson::from),
        }
    }
}

impl From<&OrderDetails> for ProgressJson {
    fn from(details: &OrderDetails) -> Self {
        let surplus = &details.surplus.0;
        let obstacles = details.obstacles.iter().map(|obstacle| ObstacleJson {
            code: obstacle.code,
            message: obstacle.message.clone(),
        });
        Self {
            executed_sell_amount: details.sold.0.units.to_string(),
            executed_buy_amount: details.bought.0.units.to_string(),
            surplus: surplus.units.to_string(),
            surplus_token: AsText(surplus.token.asset),
            obstacles: obstacles.collect(),
        }
    }
}

pub fn list(orders: &[OrderState]) -> Report {
    let blocks: Vec<String> = orders.iter().map(order_text).collect();
    let orders = orders.iter().map(OrderJson::from).collect();
    let text = or_placeholder(blocks.join("\n"), "No orders");
    Report::new(text, OrdersJson { orders })
}

fn order_text(order: &OrderState) -> String {
    if order.details.is_none() {
        return format!("{order}. If you signed it, the same `aomi tx sign` posts it");
    }
    order.to_string()
}
