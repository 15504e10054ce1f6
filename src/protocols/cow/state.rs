//! How far an order has got, and why it gets no further.

use alloy::primitives::U256;
use serde_json::{Map, Value, json};

use super::api::ListedOrder;
use super::contracts::SETTLEMENT;
use super::funds::{Backing, token_at};
use super::order::{Side, filledAmountCall};
use crate::chain::Node;
use crate::protocol::order_book::{Connection, Obstacle, OrderDetails, OrderState, OrderStatus};
use crate::protocol::output::Text;
use crate::protocol::trade::now;
use crate::types::{Amount, Result, Token};

pub async fn assess(connection: Connection<'_>, listed: &ListedOrder) -> Result<OrderState> {
    let node = connection.node;
    let order = &listed.order;
    let (sell, buy) = tokio::try_join!(
        token_at(node, order.sell_token),
        token_at(node, order.buy_token)
    )?;
    let status = status(node, listed).await?;
    let obstacles = match status {
        OrderStatus::Open => obstacles(connection, listed, &sell, &buy).await?,
        OrderStatus::Expired => vec![Obstacle {
            code: "expiry",
            message: format!("it expired at {}", order.expires_at()),
        }],
        _ => Vec::new(),
    };
    let signed = match json!(order) {
        Value::Object(fields) => fields,
        _ => Map::new(),
    };
    let details = OrderDetails {
        signed,
        is_sale: order.kind == Side::Sell,
        sell: sell.amount(order.sell_amount).into(),
        buy: buy.amount(order.buy_amount).into(),
        expires_at: Text(order.expires_at()),
        sold: sell.amount(listed.execution.executed_sell_amount).into(),
        bought: buy.amount(listed.execution.executed_buy_amount).into(),
        surplus: surplus(listed, &sell, &buy).into(),
        obstacles,
    };
    Ok(OrderState {
        id: Text(listed.execution.uid.id()),
        status: Text(status),
        details: Some(details),
    })
}

/// The chain knows before the book that an open order is over.
async fn status(node: &Node, listed: &ListedOrder) -> Result<OrderStatus> {
    let status = listed.status();
    if status != OrderStatus::Open {
        return Ok(status);
    }
    let settlement = node.chain.contract(SETTLEMENT)?;
    let question = filledAmountCall {
        orderUid: listed.execution.uid.0.into(),
    };
    // `invalidateOrder` sets the filled amount to the maximum.
    if node.view(settlement, &question).await? == Some(U256::MAX) {
        return Ok(OrderStatus::Cancelled);
    }
    if u64::from(listed.order.valid_to) < now(node).await? {
        return Ok(OrderStatus::Expired);
    }
    Ok(OrderStatus::Open)
}

/// How much better than its limit the order has done, in the token of its open side.
fn surplus(listed: &ListedOrder, sell: &Token, buy: &Token) -> Amount {
    let sold = listed.execution.executed_sell_amount;
    let bought = listed.execution.executed_buy_amount;
    match listed.order.kind {
        Side::Sell => buy.amount(bought.saturating_sub(listed.limit_proceeds_of(sold))),
        Side::Buy => sell.amount(listed.limit_price_of(bought).saturating_sub(sold)),
    }
}

async fn obstacles(
    connection: Connection<'_>,
    listed: &ListedOrder,
    sell: &Token,
    buy: &Token,
) -> Result<Vec<Obstacle>> {
    let node = connection.node;
    let rest = sell.amount(listed.remaining());
    let wanted = buy.amount(listed.limit_proceeds_of(rest.units));
    let owner = listed.execution.uid.owner();
    let backing = Backing::read(node, listed.order.sell_token, owner).await?;
    let worth = connection.registry.market_worth(node, &rest, buy).await?;

    let mut obstacles = Vec::new();
    if backing.balance < rest.units {
        let balance = sell.amount(backing.balance);
        obstacles.push(Obstacle {
            code: "balance",
            message: format!("it needs {rest}, and the account holds {balance}"),
        });
    }
    if backing.allowance < rest.units {
        let allowance = sell.amount(backing.allowance);
        obstacles.push(Obstacle {
            code: "allowance",
            message: format!("it needs {rest}, and CoW's relayer may take {allowance}"),
        });
    }
    if let Some(worth) = worth
        && worth < wanted.units
    {
        let worth = buy.amount(worth);
        obstacles.push(Obstacle {
            code: "price",
            message: format!("it asks {wanted} for {rest}, which on Uniswap is worth {worth}"),
        });
    }
    Ok(obstacles)
}
