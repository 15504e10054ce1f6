//! `aomi tx sign`, `speedup` and `cancel`.

use super::tx::parse_allowed;
use crate::flow::{self, Context, Replacement};
use crate::report::Report;
use crate::report::signing::{Confirmation, report};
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
    fn consent<'a>(&self, context: &'a Context) -> Confirmation<'a> {
        Confirmation {
            terminal: &*context.terminal,
            asks: !self.yes && context.terminal.is_attended(),
        }
    }
}

impl Args {
    pub fn run(&self, context: &Context) -> Result<Report> {
        let ids = parse_ids(&self.ids)?;
        let lifted = parse_allowed(&self.manner.allow)?;
        let consent = self.manner.consent(context);
        Ok(report(
            context,
            super::block_on(flow::sign(
                context,
                &ids,
                &lifted,
                !self.manner.no_wait,
                &consent,
            ))?,
        ))
    }
}

impl Replace {
    pub fn run(&self, context: &Context, replacement: Replacement) -> Result<Report> {
        let wish = (self.id.parse()?, replacement);
        let lifted = parse_allowed(&self.manner.allow)?;
        let consent = self.manner.consent(context);
        Ok(report(
            context,
            super::block_on(flow::replace(
                context,
                wish,
                &lifted,
                !self.manner.no_wait,
                &consent,
            ))?,
        ))
    }
}
