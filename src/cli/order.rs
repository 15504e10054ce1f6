//! `aomi order`.

use serde_json::{Value, json};

use super::block_on;
use crate::apps::cow::Standing;
use crate::flow::{Context, Once, orders};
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
    pub fn run(&self, context: &Context) -> Result<Report> {
        let orders = match self {
            Self::List => block_on(orders::list(context))?,
            Self::Status { ids } => block_on(orders::status(context, ids))?,
            Self::Cancel { ids, on_chain } => {
                return Ok(queueing::staged(
                    context,
                    &Once::Fresh(block_on(orders::cancel(context, ids, *on_chain))?),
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
    Standing {
        uid,
        status,
        progress,
    }: &Standing,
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
