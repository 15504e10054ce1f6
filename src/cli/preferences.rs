//! `aomi app`, `aomi model`, `aomi chain` and `aomi config`.

use crate::chain::Endpoint;
use crate::flow::{Host, Task, preferences};
use crate::report::{self, Report};
use crate::types::Result;

#[derive(clap::Subcommand)]
pub enum Choice {
    /// Show what there is to choose from
    List,
    /// Show the one in use
    Current,
    /// Use this one in the active session, and by default in new ones
    Set {
        /// One of those that `list` shows
        name: String,
    },
}

impl Choice {
    pub fn app(&self, task: &Task) -> Result<Report> {
        match self {
            Self::List => {
                let apps = task.block_on(preferences::apps(task))?;
                Ok(report::preferences::apps(apps, current_app(task)?))
            }
            Self::Current => current_app(task).map(report::preferences::app),
            Self::Set { name } => {
                preferences::set_app(task, name)?;
                Ok(report::preferences::app_set(name.clone()))
            }
        }
    }

    pub fn model(&self, task: &Task) -> Result<Report> {
        match self {
            Self::List => {
                let models = task.block_on(preferences::models(task))?;
                Ok(report::preferences::models(models, current_model(task)?))
            }
            Self::Current => current_model(task).map(report::preferences::model),
            Self::Set { name } => {
                task.block_on(preferences::set_model(task, name))?;
                Ok(report::preferences::model_set(name.clone()))
            }
        }
    }

    pub fn chain(&self, task: &Task) -> Result<Report> {
        match self {
            Self::List => {
                let chains = task.networks()?.chains.all();
                let current = task.chain_id(&task.session_or_blank()?)?;
                Ok(report::preferences::chains(chains, current))
            }
            Self::Current => {
                let chain = task.block_on(preferences::chain(task))?;
                Ok(report::preferences::chain(&chain))
            }
            Self::Set { name } => {
                let chain = task.block_on(preferences::set_chain(task, name))?;
                Ok(report::preferences::chain_set(&chain))
            }
        }
    }
}

fn current_app(task: &Task) -> Result<String> {
    task.app(&task.session_or_blank()?)
}

fn current_model(task: &Task) -> Result<String> {
    task.model(&task.session_or_blank()?)
}

#[derive(clap::Subcommand)]
pub enum ConfigCommand {
    /// Show the backend, the defaults, the endpoints and the folders
    Current,
    /// Choose the backend of new sessions
    SetBackend {
        /// Its URL, or "embedded" for the built-in agent
        url: String,
    },
    /// Choose a chain's endpoints, to be tried in order
    SetRpc {
        /// Its id or name
        #[arg(id = "for_chain", value_name = "CHAIN")]
        chain: String,
        /// With none, the chain goes back to its public ones
        #[arg(value_name = "URL")]
        urls: Vec<String>,
        /// Send transactions to all of these and to no others, as for private relays
        #[arg(long)]
        send: bool,
    },
}

impl ConfigCommand {
    pub fn run(&self, task: &Task) -> Result<Report> {
        match self {
            Self::Current => report::config::current(task),
            Self::SetBackend { url } => set_backend(task, url),
            Self::SetRpc { chain, urls, send } => set_rpc(task, chain, urls, *send),
        }
    }
}

fn set_backend(task: &Task, url: &str) -> Result<Report> {
    let host: Host = url.parse()?;
    if let Some(session) = preferences::set_backend(task, &host)? {
        let number = session.number;
        let own_host = session.host()?;
        task.terminal.note(&format!(
            "session-{number} stays with its own backend ({own_host}). Add --new-session to your \
             next chat."
        ));
    }
    Ok(report::config::backend_set(&host))
}

fn set_rpc(task: &Task, chain: &str, urls: &[String], for_sending: bool) -> Result<Report> {
    let mut endpoints: Vec<Endpoint> = Vec::new();
    for url in urls {
        endpoints.push(url.parse()?);
    }
    let chain = preferences::set_rpc(task, chain, &endpoints, for_sending)?;
    if for_sending {
        Ok(report::config::relays_set(&chain, &endpoints))
    } else {
        Ok(report::config::endpoints_set(&chain, &endpoints))
    }
}
