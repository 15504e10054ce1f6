//! One request: its options, its terminal, and its view of the engine.
//!
//! Each file here settles one choice, from the options, the session and the config in that order.

mod account;
mod agent;
mod backend;
mod chain;
mod clear_text_keys;
mod session;

use std::sync::{Arc, OnceLock};

pub(super) use self::account::require_fit;
use super::engine::{Engine, LoadedConfig, get_or_try_init};
use super::error::TaskError;
use super::settings::Settings;
use crate::chain::Networks;
use crate::protocol::Apps;
use crate::standards::permissions::Permission;
use crate::store::{Config, Contacts};
use crate::types::{Origin, Result, Terminal};

/// What it loads, it loads on first use and then keeps, so one request sees one config.
pub struct Task {
    pub settings: Settings,
    pub terminal: Arc<dyn Terminal>,
    pub engine: Arc<Engine>,
    config: OnceLock<Arc<LoadedConfig>>,
    apps: OnceLock<Arc<Apps>>,
    networks: OnceLock<Networks>,
    permission: OnceLock<Permission>,
    /// The session that this request queues in, so that it starts only one.
    session_in_use: OnceLock<u32>,
}

impl Engine {
    pub fn task(self: &Arc<Self>, settings: Settings, terminal: Arc<dyn Terminal>) -> Task {
        Task {
            settings,
            terminal,
            engine: self.clone(),
            config: OnceLock::new(),
            apps: OnceLock::new(),
            networks: OnceLock::new(),
            permission: OnceLock::new(),
            session_in_use: OnceLock::new(),
        }
    }
}

impl Task {
    /// Runs a flow that uses the network.
    pub fn block_on<T>(&self, flow: impl Future<Output = Result<T>>) -> Result<T> {
        self.engine.runtime.block_on(flow)
    }

    fn loaded_config(&self) -> Result<&LoadedConfig> {
        let loaded = get_or_try_init(&self.config, || self.engine.current_config())?;
        Ok(loaded)
    }

    pub(super) fn config(&self) -> Result<&Config> {
        Ok(&self.loaded_config()?.config)
    }

    pub fn apps(&self) -> &Apps {
        self.apps.get_or_init(|| self.engine.current_apps())
    }

    pub fn contacts(&self) -> Result<Contacts> {
        Contacts::load(&self.engine.state)
    }

    /// Whose word this request's input is.
    pub(super) fn origin(&self) -> Origin {
        if self.settings.is_relayed {
            Origin::Foreign
        } else {
            Origin::Own
        }
    }

    /// Goes on with a removal only after a yes on the terminal.
    pub(super) fn confirm(&self, risk: &str, question: &str) -> Result<()> {
        let terminal = &self.terminal;
        if terminal.is_attended() && terminal.confirm(&format!("Careful: {risk}. {question}")) {
            return Ok(());
        }
        let risk = risk.to_owned();
        Err(TaskError::RemovalNotConfirmed { risk }.into())
    }
}
