//! `aomi tx`: the queue.

use super::{add, overrides, sign};
use crate::flow::sending::{self, Replacement};
use crate::flow::{Task, sessions, sync};
use crate::report::{self, Report, queue};
use crate::types::{Result, parse_ids};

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
    /// Run requests in order on a local fork, and show what they would do and what the guard
    /// finds
    Simulate {
        /// The requests, in the order they should run
        #[arg(required = true, value_name = "ID")]
        ids: Vec<String>,
        /// Also show every call that each step makes
        #[arg(long)]
        trace: bool,
        #[command(flatten)]
        overrides: overrides::Flags,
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
            Self::List => list(task),
            Self::Show { id } => show(task, id),
            Self::Add(args) => args.run(task),
            Self::Export(args) => args.run(task),
            Self::Simulate {
                ids,
                trace,
                overrides,
            } => simulate(task, ids, overrides, *trace),
            Self::Sign(args) => args.run(task),
            Self::Status { id } => status(task, id),
            Self::Speedup(args) => args.run(task, Replacement::Faster),
            Self::Cancel(args) => args.run(task, Replacement::Nothing),
            Self::Reject { ids } => reject(task, ids),
        }
    }
}

fn list(task: &Task) -> Result<Report> {
    let Some(mut session) = task.session()? else {
        return Ok(queue::list(None));
    };
    if session.is_remote() {
        session = task.block_on(sync::refresh(task, session))?;
    }
    Ok(queue::list(Some(&session)))
}

fn show(task: &Task, id: &str) -> Result<Report> {
    let id = id.parse()?;
    let shown = sending::show(task, id)?;
    Ok(queue::show(id, &shown))
}

fn simulate(
    task: &Task,
    ids: &[String],
    flags: &overrides::Flags,
    with_trace: bool,
) -> Result<Report> {
    let ids = parse_ids(ids)?;
    let overrides = flags.parse()?;
    let review = task.block_on(sending::review(task, &ids, &overrides))?;
    Ok(report::review::report(
        task, &overrides, &review, with_trace,
    ))
}

fn status(task: &Task, id: &str) -> Result<Report> {
    let id = id.parse()?;
    let state = task.block_on(sending::status(task, id))?;
    Ok(report::status::report(task, id, &state))
}

fn reject(task: &Task, ids: &[String]) -> Result<Report> {
    let ids = parse_ids(ids)?;
    task.block_on(sessions::reject(task, &ids))?;
    Ok(queue::rejected(&ids))
}
