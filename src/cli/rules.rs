//! `aomi contact` and `aomi policy`.

use serde_json::{Value, json};

use crate::flow::{Task, rules};
use crate::report::Report;
use crate::store::load_policy;
use crate::types::{Policy, Result};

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
        let entry = |name: &str, address: &alloy::primitives::Address| json!({"name": name, "address": address.to_string()});
        let (verb, (name, address)) = match self {
            Self::Add { name, address } => ("Added", rules::add_contact(task, name, address)?),
            Self::Remove { name } => ("Removed", rules::remove_contact(task, name)?),
            Self::List => {
                let contacts = task.contacts()?.by_name;
                let text: String = contacts
                    .iter()
                    .map(|(name, address)| format!("{name}  {address}\n"))
                    .collect();
                let entries: Vec<Value> = contacts
                    .iter()
                    .map(|(name, address)| entry(name, address))
                    .collect();
                return Ok(Report::new(
                    if text.is_empty() {
                        "No contacts".into()
                    } else {
                        text
                    },
                    json!({"contacts": entries}),
                ));
            }
        };
        Ok(Report::new(
            format!("{verb} {name}: {address}"),
            entry(&name, &address),
        ))
    }
}

#[derive(clap::Subcommand)]
pub enum PolicyCommand {
    /// Show the limits and the lists
    Show,
    /// Cap what leaves the wallet, as in "500 USDC/day". Periods: tx, hour, day, week, month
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
        Ok(report(&match self {
            Self::Show => load_policy(&task.engine.state)?,
            Self::Limit { limit } => rules::limit(task, &limit.join(" "))?,
            Self::Allow { address } => rules::list(task, address, true)?,
            Self::Deny { address } => rules::list(task, address, false)?,
            Self::Remove { rule } => rules::remove(task, &rule.join(" "))?,
        }))
    }
}

fn report(policy: &Policy) -> Report {
    let limits: Vec<String> = policy.limits.iter().map(ToString::to_string).collect();
    let [allow, deny] = [&policy.allowed, &policy.denied]
        .map(|list| list.iter().map(ToString::to_string).collect::<Vec<_>>());
    let rules = [("limit", &limits), ("allow", &allow), ("deny ", &deny)];
    let text: String = rules
        .iter()
        .flat_map(|(kind, list)| list.iter().map(move |rule| format!("{kind}  {rule}\n")))
        .collect();
    Report::new(
        if text.is_empty() {
            "No policy is set".into()
        } else {
            text
        },
        json!({"limits": limits, "allow": allow, "deny": deny}),
    )
}
