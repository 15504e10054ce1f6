//! `aomi order`.

use crate::flow::follow_ups::orders;
use crate::flow::{Idempotent, Task};
use crate::report::{self, Report, queueing};
use crate::types::Result;

/// The command's line in the help.
pub fn about() -> String {
    let book = orders::book_name().unwrap_or("an order book");
    format!("Signed orders on {book}")
}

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
        match self {
            Self::List => {
                let states = task.block_on(orders::list(task))?;
                Ok(report::orders::list(&states))
            }
            Self::Status { ids } => {
                let states = task.block_on(orders::status(task, ids))?;
                Ok(report::orders::list(&states))
            }
            Self::Cancel { ids, on_chain } => {
                let staged = task.block_on(orders::cancel(task, ids, *on_chain))?;
                Ok(queueing::staged(task, &Idempotent::Fresh(staged)))
            }
        }
    }
}
