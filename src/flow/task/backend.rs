//! The client of a session's backend, and which API key it may carry.

use std::time::Duration;

use super::Task;
use crate::agent::{Backend, User};
use crate::chain::Endpoint;
use crate::flow::settings::ApiKey;
use crate::store::{Host, Session};
use crate::types::{Result, Secret};
use crate::wallet::Purpose;

impl Task {
    /// The session's backend, or `None` for the embedded agent. It carries no API key.
    pub(in crate::flow) fn backend(
        &self,
        session: &Session,
        timeout: Duration,
    ) -> Result<Option<Backend>> {
        let Host::Remote(endpoint) = session.host()? else {
            return Ok(None);
        };
        connect(session, endpoint, None, timeout).map(Some)
    }

    /// The same, for the routes that take the API key.
    pub(in crate::flow) fn keyed_backend(&self, session: &Session) -> Result<Option<Backend>> {
        let Host::Remote(endpoint) = session.host()? else {
            return Ok(None);
        };
        let api_key = self.api_key(session, &endpoint)?;
        connect(session, endpoint, api_key, self.settings.timeout).map(Some)
    }

    /// For a route that takes no key, and whose reply may still hold one.
    pub(in crate::flow) fn hide_api_key(&self, session: &Session, backend: &Backend) {
        // A key that cannot be read, or cannot be sent there, was not sent.
        if let Ok(Some(key)) = self.api_key(session, &backend.endpoint) {
            let _ = backend.confide(&key);
        }
    }

    /// An API key goes only to the backend that it was given for.
    fn api_key(&self, session: &Session, endpoint: &Endpoint) -> Result<Option<Secret>> {
        if let Some(given) = &self.settings.api_key {
            match self.host_of(given)? {
                Some(host) if host.endpoint() != Some(endpoint) => self.terminal.warn(&format!(
                    "The API key was given for {host}, so it is not sent to {endpoint}."
                )),
                _ => return Ok(Some(given.secret.clone())),
            }
        }
        // The npm client kept a key for each session.
        if let Some(key) = self.stored_api_key(&session.id.to_string())? {
            return Ok(Some(key));
        }
        self.stored_api_key(endpoint.reveal())
    }

    /// The host that a key was given for. `None` where it is for whichever is in use.
    fn host_of(&self, key: &ApiKey) -> Result<Option<Host>> {
        if key.host.is_some() || key.is_flag {
            return Ok(key.host.clone());
        }
        // A variable outlives any one session, so with no URL beside it, it is for the config's
        // backend.
        self.configured_host()
    }

    /// `name` is a backend's URL or a session's UUID.
    pub(super) fn stored_api_key(&self, name: &str) -> Result<Option<Secret>> {
        self.engine
            .secrets
            .get(Purpose::ApiKey, name, &*self.terminal)
    }

    pub(super) fn store_api_key(&self, name: &str, key: &Secret) -> Result<()> {
        self.engine
            .secrets
            .put(Purpose::ApiKey, name, key, &*self.terminal)
    }

    /// A key from the flag goes on working for its backend, as with the npm client. Call it once
    /// the key has worked.
    pub(in crate::flow) fn remember_api_key(&self, endpoint: &Endpoint) {
        let Some(given) = &self.settings.api_key else {
            return;
        };
        let host = given.host.as_ref();
        let is_for_another = host.is_some_and(|host| host.endpoint() != Some(endpoint));
        if !given.is_flag || is_for_another {
            return;
        }
        let Ok(stored) = self.stored_api_key(endpoint.reveal()) else {
            return;
        };
        if stored.as_ref() == Some(&given.secret) {
            return;
        }
        if let Err(error) = self.store_api_key(endpoint.reveal(), &given.secret) {
            self.terminal.warn(&format!(
                "The API key was not stored, so give it again next time: {error}"
            ));
        }
    }

    /// What a backend is told of the user.
    pub(in crate::flow) async fn user(&self, session: &Session) -> Result<User> {
        let chain_id = match self.chain_id(session)? {
            Some(chain_id) => Some(chain_id),
            None => self.default_nodes_chain_id().await?,
        };
        let address = self.account(session, chain_id).await?;
        Ok(User { address, chain_id })
    }

    /// A node that is down does not stop a conversation.
    async fn default_nodes_chain_id(&self) -> Result<Option<u64>> {
        match self.networks()?.node_or_default(None).await {
            Ok(node) => Ok(Some(node.chain.id)),
            Err(error) => {
                self.terminal
                    .warn(&format!("The chain is not known: {error}"));
                Ok(None)
            }
        }
    }
}

fn connect(
    session: &Session,
    endpoint: Endpoint,
    api_key: Option<Secret>,
    timeout: Duration,
) -> Result<Backend> {
    let client_id = session.client_id.unwrap_or(session.id);
    let mut backend = Backend::new(endpoint, session.id, client_id, api_key, timeout)?;
    backend.marks = session.backend.secret_marks.iter().copied().collect();
    Ok(backend)
}
