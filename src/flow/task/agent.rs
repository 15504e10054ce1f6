//! Which agent answers: its host, its app and its model.

use super::Task;
use crate::agent::{BUILTIN_MODEL, Choice};
use crate::protocol::DEFAULT_APP;
use crate::protocols::is_builtin_app;
use crate::store::{Host, Session};
use crate::types::Result;

impl Task {
    /// Where a new session would go.
    pub fn default_host(&self) -> Result<Host> {
        match &self.settings.host {
            Some(host) => Ok(host.clone()),
            None => Ok(self.configured_host()?.unwrap_or(Host::Embedded)),
        }
    }

    pub(super) fn configured_host(&self) -> Result<Option<Host>> {
        let Some(url) = &self.config()?.backend_url else {
            return Ok(None);
        };
        match url.parse::<Host>() {
            Ok(host) => Ok(Some(host)),
            Err(error) => Err(error.within("config.toml")),
        }
    }

    pub fn app(&self, session: &Session) -> Result<String> {
        let configured = &self.config()?.default_app;
        if let Some(name) = self.settings.app.as_ref().or(session.app.as_ref()) {
            return Ok(name.clone());
        }
        // The config's default may be some backend's app, which the embedded agent goes without.
        if let Some(name) = configured
            && (session.is_remote() || is_builtin_app(name) || self.apps().has(name))
        {
            return Ok(name.clone());
        }
        Ok(DEFAULT_APP.to_owned())
    }

    pub fn model(&self, session: &Session) -> Result<String> {
        let configured = &self.config()?.default_model;
        if let Some(name) = self.settings.model.as_ref().or(session.model.as_ref()) {
            return Ok(name.clone());
        }
        // The config's default may be some backend's model, which the embedded agent goes without.
        if let Some(name) = configured
            && (session.is_remote() || name.parse::<Choice>().is_ok())
        {
            return Ok(name.clone());
        }
        Ok(BUILTIN_MODEL.to_owned())
    }
}
