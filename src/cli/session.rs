//! `aomi session`.

use crate::flow::{Task, sessions, sync};
use crate::report::{self, Report, conversation};
use crate::types::Result;

#[derive(clap::Subcommand)]
pub enum Command {
    /// Show every session, with its topic and pending count
    List,
    /// Start an empty session and make it the active one
    New,
    /// Make a session the active one
    Resume {
        /// Its number, as in 3 or session-3, or its UUID
        #[arg(value_name = "SEL")]
        selector: String,
    },
    /// Delete a session. What it signed stays in the journal
    Delete {
        /// Its number, as in 3 or session-3, or its UUID
        #[arg(value_name = "SEL")]
        selector: String,
        /// Delete it even with pending or unsettled requests
        #[arg(short, long)]
        yes: bool,
    },
    /// Show the session's settings and counts
    Status,
    /// Show the conversation
    Log,
    /// Show what happened to the queue, and in a model's turns
    Events,
    /// Leave the active session; it can be resumed
    Close,
}

impl Command {
    pub fn run(&self, task: &Task) -> Result<Report> {
        match self {
            Self::List => list(task),
            Self::New => {
                let session = sessions::start(task)?;
                Ok(report::sessions::started(&session))
            }
            Self::Resume { selector } => {
                let session = sessions::resume(task, selector.parse()?)?;
                Ok(report::sessions::resumed(&session))
            }
            Self::Delete { selector, yes } => {
                let number = sessions::delete(task, selector.parse()?, *yes)?;
                Ok(report::sessions::deleted(number))
            }
            Self::Status => report::sessions::status(task, task.session()?.as_ref()),
            Self::Log => log(task),
            Self::Events => events(task),
            Self::Close => sessions::close(task).map(report::sessions::closed),
        }
    }
}

fn list(task: &Task) -> Result<Report> {
    // A damaged pointer to the active session must not hide the sessions.
    let active = match task.engine.sessions.active() {
        Ok(active) => active,
        Err(error) => {
            task.terminal.warn(&error.message);
            None
        }
    };
    Ok(report::sessions::list(sessions::list(task)?, active))
}

fn log(task: &Task) -> Result<Report> {
    let Some(session) = task.session()? else {
        return Ok(conversation::log_without_session());
    };
    let from_backend = task.block_on(async { Ok(sync::lines(task, &session).await) })?;
    Ok(conversation::log(&session, from_backend))
}

fn events(task: &Task) -> Result<Report> {
    let Some(session) = task.session()? else {
        return Ok(conversation::events_without_session());
    };
    let from_backend = task.block_on(async { Ok(sync::events(task, &session).await) })?;
    Ok(conversation::events(&session, from_backend))
}
