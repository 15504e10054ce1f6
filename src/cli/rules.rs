//! `aomi contact` and `aomi policy`.

use crate::flow::{Task, rules};
use crate::report::{self, Report};
use crate::store::load_policy;
use crate::types::Result;

#[derive(clap::Subcommand)]
pub enum ContactCommand {
    /// Give an address a name. It then counts as named in every session
    Add {
        /// What to call it in messages
        name: String,
        /// 0x and 40 hex digits
        address: String,
    },
    /// Show the contacts
    List,
    /// Forget a contact
    Remove {
        /// The contact
        name: String,
    },
}

impl ContactCommand {
    pub fn run(&self, task: &Task) -> Result<Report> {
        match self {
            Self::Add { name, address } => {
                let (name, address) = rules::add_contact(task, name, address)?;
                Ok(report::rules::contact_added(&name, address))
            }
            Self::List => Ok(report::rules::contacts(&task.contacts()?)),
            Self::Remove { name } => {
                let (name, address) = rules::remove_contact(task, name)?;
                Ok(report::rules::contact_removed(&name, address))
            }
        }
    }
}

#[derive(clap::Subcommand)]
pub enum PolicyCommand {
    /// Show the limits and the lists
    Show,
    /// Cap what leaves the wallet, as in "500 USD/day" or "1 ETH/tx". Periods: tx, hour, day, week, month
    Limit {
        /// It replaces a limit on the same token and period
        #[arg(required = true, value_name = "AMOUNT TOKEN/PERIOD")]
        limit: Vec<String>,
    },
    /// Let an address be called, paid and approved without being named each time
    Allow {
        /// 0x and 40 hex digits
        address: String,
    },
    /// Refuse everything that involves an address
    Deny {
        /// 0x and 40 hex digits
        address: String,
    },
    /// Remove a limit, as in USDC/day, or an address from its list
    Remove {
        /// TOKEN/PERIOD, or an address
        #[arg(required = true)]
        rule: Vec<String>,
    },
}

impl PolicyCommand {
    pub fn run(&self, task: &Task) -> Result<Report> {
        let policy = match self {
            Self::Show => load_policy(&task.engine.state)?,
            Self::Limit { limit } => rules::limit(task, &limit.join(" "))?,
            Self::Allow { address } => rules::set_allowed(task, address, true)?,
            Self::Deny { address } => rules::set_allowed(task, address, false)?,
            Self::Remove { rule } => rules::remove(task, &rule.join(" "))?,
        };
        Ok(report::rules::policy(&policy))
    }
}
