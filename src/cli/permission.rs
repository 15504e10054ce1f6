//! `aomi permission`.

use std::path::{Path, PathBuf};

use super::input::read_document;
use crate::flow::grant::{GrantArguments, grant};
use crate::flow::{Idempotent, Task, permissions};
use crate::report::{self, Report, queueing};
use crate::standards::permissions::Requested;
use crate::types::Result;

#[derive(clap::Subcommand)]
pub enum Command {
    /// Queue a grant that lets another key spend from this account, within limits that the chain
    /// enforces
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
        match self {
            Self::Grant(arguments) => arguments.run(task),
            Self::List => {
                let stored = task.block_on(permissions::all(task))?;
                Ok(report::permissions::list(&stored))
            }
            Self::Show { id } => {
                let (permission, state) = task.block_on(permissions::show(task, id.parse()?))?;
                Ok(report::permissions::show(&permission, &state))
            }
            Self::Export { id } => {
                let permission = task.engine.permissions.get(id.parse()?)?;
                Ok(report::export::grant(&permission))
            }
            Self::Import { file } => import(task, &file),
            Self::Revoke { id } => {
                let staged = task.block_on(permissions::revoke(task, id.parse()?))?;
                Ok(queueing::staged(task, &Idempotent::Fresh(staged)))
            }
        }
    }
}

impl Grant {
    fn run(self, task: &Task) -> Result<Report> {
        let request = self.request.as_deref().map(read_request).transpose()?;
        let arguments = GrantArguments {
            to: self.to,
            spend: self.spend,
            calls: self.call,
            recipients: self.recipient,
            expires: self.expires,
            request,
        };
        let (id, staged) = task.block_on(grant(task, &arguments))?;
        Ok(queueing::staged_grant(task, id, &staged))
    }
}

fn read_request(path: &Path) -> Result<Requested> {
    let document = read_document(path)?;
    Requested::parse(&document.json).map_err(|error| error.within(document.name))
}

fn import(task: &Task, path: &Path) -> Result<Report> {
    let document = read_document(path)?;
    let imported = task.block_on(permissions::import(task, &document.json));
    let (permission, state) = imported.map_err(|error| error.within(document.name))?;
    Ok(report::permissions::imported(&permission, &state))
}
