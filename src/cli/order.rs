//! `aomi order`.

use serde_json::{Value, json};

use super::block_on;
use crate::flow::follow_ups::orders;
use crate::flow::{Idempotent, Task};
use crate::protocols::cow::OrderState;
use crate::report::{Report, queueing};
use crate::types::{Amount, Result};

#[derive(clap::Subcommand)]
pub enum Command {
    /// Show the account's orders, the newest first
    List,
    /// Show fills and surplus, and why an order is not filling
    Status {
        /// Each an order's id, or its request, as in tx-2
        #[arg(required = true, value_name = "ID")]
        ids: Vec<String>,
    },
    /// Queue a cancellation
    Cancel {
        /// Each an order's id, or its request, as in tx-2
        #[arg(required = true, value_name = "ID")]
        ids: Vec<String>,
        /// By a transaction, which costs gas and binds every solver
        #[arg(long, alias = "onchain")]
        on_chain: bool,
    },
}

impl Command {
    pub fn run(&self, task: &Task) -> Result<Report> {
        let orders = match self {
            Self::List => block_on(orders::list(task))?,
            Self::Status { ids } => block_on(orders::status(task, ids))?,
            Self::Cancel { ids, on_chain } => {
                return Ok(queueing::staged(
                    task,
                    &Idempotent::Fresh(block_on(orders::cancel(task, ids, *on_chain))?),
                ));
            }
        };
        let text = orders
            .iter()
            .map(ToString::to_string)
            .collect::<Vec<_>>()
            .join("\n");
        Ok(Report::new(
            if text.is_empty() {
                "No orders".into()
            } else {
                text
            },
            json!({"orders": orders.iter().map(order_json).collect::<Vec<_>>()}),
        ))
    }
}

fn order_json(
    OrderState {
        uid,
        status,
        progress,
    }: &OrderState,
) -> Value {
    let mut json = progress
        .as_ref()
        .map_or(json!({}), |progress| json!(progress.order));
    (json["uid"], json["status"]) = (json!(uid), json!(status));
    if let Some(progress) = progress {
        let units = |amount: &Amount| json!(amount.units.to_string());
        [json["executedSellAmount"], json["executedBuyAmount"]] =
            progress.executed.each_ref().map(units);
        (json["surplus"], json["surplusToken"]) = (
            units(&progress.surplus),
            json!(progress.surplus.token.asset),
        );
        json["obstacles"] = progress
            .obstacles
            .iter()
            .map(|(code, message)| json!({"code": code, "message": message}))
            .collect();
    }
    json
}
