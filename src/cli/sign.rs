//! `aomi tx sign`, `speedup` and `cancel`.

use super::overrides;
use crate::flow::Task;
use crate::flow::sending::{self, Replacement};
use crate::report::consent::Confirmation;
use crate::report::{self, Report};
use crate::types::{Result, parse_ids};

#[derive(clap::Args)]
pub struct Args {
    /// The requests, in the order they should run
    #[arg(required = true, value_name = "ID")]
    ids: Vec<String>,
    #[command(flatten)]
    options: SigningOptions,
}

#[derive(clap::Args)]
pub struct Replace {
    /// Any request of the pending transaction or operation
    id: String,
    #[command(flatten)]
    options: SigningOptions,
}

#[derive(clap::Args)]
struct SigningOptions {
    #[command(flatten)]
    overrides: overrides::Flags,
    /// Do not ask on a terminal
    #[arg(short, long)]
    yes: bool,
    /// Return once the last transaction is sent, without waiting for it to be mined
    #[arg(long)]
    no_wait: bool,
}

impl SigningOptions {
    fn consent<'a>(&self, task: &'a Task) -> Confirmation<'a> {
        Confirmation {
            task,
            asks: !self.yes && task.terminal.is_attended(),
        }
    }
}

impl Args {
    pub fn run(&self, task: &Task) -> Result<Report> {
        let ids = parse_ids(&self.ids)?;
        let overrides = self.options.overrides.parse()?;
        let waits = !self.options.no_wait;
        let consent = self.options.consent(task);
        let signing = task.block_on(sending::sign(task, &ids, &overrides, waits, &consent))?;
        Ok(report::signing::report(task, &overrides, signing))
    }
}

impl Replace {
    pub fn run(&self, task: &Task, replacement: Replacement) -> Result<Report> {
        let id = self.id.parse()?;
        let overrides = self.options.overrides.parse()?;
        let waits = !self.options.no_wait;
        let consent = self.options.consent(task);
        let replacing =
            sending::replace_pending(task, id, replacement, &overrides, waits, &consent);
        let signing = task.block_on(replacing)?;
        Ok(report::signing::report(task, &overrides, signing))
    }
}
