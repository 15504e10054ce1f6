//! `aomi permission`.

use std::path::PathBuf;

use serde_json::{Value, json};

use super::block_on;
use super::input::read_document;
use crate::flow::grant::{Wish, grant};
use crate::flow::{Idempotent, Task, permissions};
use crate::report::permission::{permission_json, permission_text};
use crate::report::{Report, queueing};
use crate::standards::permissions::Requested;
use crate::types::Result;

#[derive(clap::Subcommand)]
pub enum Command {
    /// Queue a grant that lets another key spend from this account, within limits that the chain enforces
    Grant(Grant),
    /// Show the permissions that were signed or imported here, with their state on the chain
    List,
    /// Show one, with what is left and when it resets
    Show {
        /// As in perm-1a2b3c4d5e6f
        id: String,
    },
    /// Print a signed grant as JSON for its agent. It holds no secret
    Export {
        /// As in perm-1a2b3c4d5e6f
        id: String,
    },
    /// Check a grant and keep it, for use with --permission
    Import {
        /// What `permission export` printed; - is stdin
        file: PathBuf,
    },
    /// Queue a revocation
    Revoke {
        /// As in perm-1a2b3c4d5e6f
        id: String,
    },
}

#[derive(clap::Args)]
pub struct Grant {
    /// The agent: an address, a contact or an ENS name
    #[arg(long, value_name = "ADDRESS", required_unless_present = "request")]
    to: Option<String>,
    /// A limit, as in "100 USDC/day". Periods: minute, hour, day, week, month. One for each token
    #[arg(long, value_name = "AMOUNT TOKEN/PERIOD")]
    spend: Vec<String>,
    /// Let the limits pay only this address. Repeat it for several
    #[arg(long, value_name = "ADDRESS")]
    recipient: Vec<String>,
    /// Also allow one function of one contract, with any arguments and outside the limits
    #[arg(long, value_name = "ADDRESS:SIGNATURE")]
    call: Vec<String>,
    /// When it ends: 30m, 12h, 7d, 4w, or a date
    #[arg(long, value_name = "WHEN")]
    expires: Option<String>,
    /// Take the terms from an ERC-7715 request; - is stdin
    #[arg(long, value_name = "FILE", conflicts_with_all = ["spend", "recipient", "call"])]
    request: Option<PathBuf>,
}

impl Command {
    pub fn run(self, task: &Task) -> Result<Report> {
        Ok(match self {
            Self::Grant(Grant {
                to,
                spend,
                recipient,
                call,
                expires,
                request,
            }) => {
                let request = request.as_deref().map(read_document).transpose()?;
                let request = request.map(|(name, document)| {
                    Requested::parse(&document).map_err(|error| error.within(name))
                });
                let wish = Wish {
                    to,
                    spend,
                    calls: call,
                    recipients: recipient,
                    expires,
                    request: request.transpose()?,
                };
                let (id, staged) = block_on(grant(task, &wish))?;
                queueing::staged(task, &Idempotent::Fresh(staged)).with("permission", json!(id))
            }
            Self::List => {
                let listed = block_on(permissions::list(task))?;
                let texts: Vec<String> = listed
                    .iter()
                    .map(|one| permission_text(&one.permission, one.standing.as_ref()))
                    .collect();
                let entries: Vec<Value> = listed
                    .iter()
                    .map(|one| permission_json(&one.permission, one.standing.as_ref().ok()))
                    .collect();
                Report::new(
                    if texts.is_empty() {
                        "No permissions".into()
                    } else {
                        texts.join("\n\n")
                    },
                    json!({"permissions": entries}),
                )
            }
            Self::Show { id } => {
                let (permission, standing) = block_on(permissions::show(task, id.parse()?))?;
                Report::new(
                    permission_text(&permission, Ok(&standing)),
                    permission_json(&permission, Some(&standing)),
                )
            }
            Self::Export { id } => {
                let grant = task.engine.permissions.get(id.parse()?)?.export();
                Report::new(format!("{grant:#}"), grant).verbatim()
            }
            Self::Import { file } => {
                let (name, document) = read_document(&file)?;
                let (permission, standing) = block_on(permissions::import(task, &document))
                    .map_err(|error| error.within(name))?;
                let text = format!(
                    "{}\n\nTo act by it, add --permission {}",
                    permission_text(&permission, Ok(&standing)),
                    permission.id()
                );
                Report::new(text, permission_json(&permission, Some(&standing)))
            }
            Self::Revoke { id } => queueing::staged(
                task,
                &Idempotent::Fresh(block_on(permissions::revoke(task, id.parse()?))?),
            ),
        })
    }
}
