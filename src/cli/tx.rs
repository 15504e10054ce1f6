//! `aomi tx`: the queue.

use alloy::primitives::Address;

use super::{add, block_on, sign};
use crate::flow::sending::Replacement;
use crate::flow::{self, Task};
use crate::report::queue::{list, rejected, show};
use crate::report::{Report, receipt, review};
use crate::types::{Result, parse_address, parse_ids};

#[derive(clap::Subcommand)]
pub enum Command {
    /// Show the pending and the signed requests
    List,
    /// Show one request, decoded in full
    Show {
        /// The request, as in tx-1
        id: String,
    },
    /// Queue a call, a batch file, typed data or a message, without an agent
    Add(add::Add),
    /// Write requests for another wallet or a Safe
    Export(add::Export),
    /// Run requests in order on a local fork, and show what they would do and what the guard finds
    Simulate {
        /// The requests, in the order they should run
        #[arg(required = true, value_name = "ID")]
        ids: Vec<String>,
        /// Also show every call that each step makes
        #[arg(long)]
        trace: bool,
        /// Lift the guard's findings about this address
        #[arg(long, value_name = "ADDRESS")]
        allow: Vec<String>,
    },
    /// Simulate, sign, send and wait. Repeating it never sends a request twice
    Sign(sign::Args),
    /// Ask the chain what became of a request
    Status {
        /// The request, as in tx-1
        id: String,
    },
    /// Sign a pending request again, on the same nonce and at a higher price
    Speedup(sign::Replace),
    /// Try to use a pending request's nonce for nothing, before it is mined
    Cancel(sign::Replace),
    /// Drop requests from the queue
    Reject {
        /// The requests to drop
        #[arg(required = true, value_name = "ID")]
        ids: Vec<String>,
    },
}

impl Command {
    pub fn run(&self, task: &Task) -> Result<Report> {
        match self {
            Self::List => match task.session()? {
                Some(session) if session.base_url.is_some() => {
                    Ok(list(Some(&block_on(flow::sync::refresh(task, session))?)))
                }
                session => Ok(list(session.as_ref())),
            },
            Self::Show { id } => Ok(show(&flow::sending::show(task, id.parse()?)?)),
            Self::Add(args) => args.run(task),
            Self::Export(args) => args.run(task),
            Self::Simulate { ids, trace, allow } => Ok(review::report(
                &block_on(flow::sending::review(
                    task,
                    &parse_ids(ids)?,
                    &parse_allowed(allow)?,
                ))?,
                *trace,
            )),
            Self::Sign(args) => args.run(task),
            Self::Status { id } => {
                let id = id.parse()?;
                Ok(receipt::status(
                    task,
                    id,
                    &block_on(flow::sending::status(task, id))?,
                ))
            }
            Self::Speedup(args) => args.run(task, Replacement::Faster),
            Self::Cancel(args) => args.run(task, Replacement::Nothing),
            Self::Reject { ids } => {
                let ids = parse_ids(ids)?;
                block_on(flow::sessions::reject(task, &ids))?;
                Ok(rejected(&ids))
            }
        }
    }
}

pub fn parse_allowed(words: &[String]) -> Result<Vec<Address>> {
    words
        .iter()
        .map(|word| parse_address(word).map_err(|error| error.within("--allow")))
        .collect()
}
