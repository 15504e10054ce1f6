//! `aomi tx sign`, `speedup` and `cancel`.

use super::tx::parse_allowed;
use crate::flow::sending::Replacement;
use crate::flow::{self, Task};
use crate::report::Report;
use crate::report::consent::Confirmation;
use crate::report::signing::report;
use crate::types::{Result, parse_ids};

#[derive(clap::Args)]
pub struct Args {
    /// The requests, in the order they should run
    #[arg(required = true, value_name = "ID")]
    ids: Vec<String>,
    #[command(flatten)]
    manner: Manner,
}

#[derive(clap::Args)]
pub struct Replace {
    /// Any request of the pending transaction or operation
    id: String,
    #[command(flatten)]
    manner: Manner,
}

#[derive(clap::Args)]
struct Manner {
    /// Lift the guard's findings about this address; give it once for each
    #[arg(long, value_name = "ADDRESS")]
    allow: Vec<String>,
    /// Do not ask on a terminal
    #[arg(short, long)]
    yes: bool,
    /// Return once the last transaction is sent, without waiting for it to be mined
    #[arg(long)]
    no_wait: bool,
}

impl Manner {
    fn consent<'a>(&self, task: &'a Task) -> Confirmation<'a> {
        Confirmation {
            terminal: &*task.terminal,
            asks: !self.yes && task.terminal.is_attended(),
        }
    }
}

impl Args {
    pub fn run(&self, task: &Task) -> Result<Report> {
        let ids = parse_ids(&self.ids)?;
        let lifted = parse_allowed(&self.manner.allow)?;
        let consent = self.manner.consent(task);
        Ok(report(
            task,
            super::block_on(flow::sending::sign(
                task,
                &ids,
                &lifted,
                !self.manner.no_wait,
                &consent,
            ))?,
        ))
    }
}

impl Replace {
    pub fn run(&self, task: &Task, replacement: Replacement) -> Result<Report> {
        let wish = (self.id.parse()?, replacement);
        let lifted = parse_allowed(&self.manner.allow)?;
        let consent = self.manner.consent(task);
        Ok(report(
            task,
            super::block_on(flow::sending::replace(
                task,
                wish,
                &lifted,
                !self.manner.no_wait,
                &consent,
            ))?,
        ))
    }
}
