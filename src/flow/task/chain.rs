//! Which chain a request is for, and through which endpoints.

use super::Task;
use crate::chain::Networks;
use crate::flow::engine::get_or_try_init;
use crate::store::Session;
use crate::types::Result;

impl Task {
    /// This request's nodes and APIs, over the engine's connections.
    pub fn networks(&self) -> Result<&Networks> {
        get_or_try_init(&self.networks, || {
            let clients = self.engine.http_clients.clone();
            Ok(self.new_networks()?.with_clients(clients))
        })
    }

    /// With connections of their own, for a front end that has its own runtime.
    pub fn new_networks(&self) -> Result<Networks> {
        let loaded = self.loaded_config()?;
        let mut apis = loaded.config.api.clone();
        apis.extend(self.settings.apis.clone());
        Ok(Networks::new(
            loaded.chains()?.clone(),
            self.settings.rpc_url.clone(),
            apis,
            self.settings.timeout,
        ))
    }

    /// The chain that a flag or a variable names.
    pub(in crate::flow) fn given_chain(&self) -> Result<Option<u64>> {
        let Some(name) = &self.settings.chain else {
            return Ok(None);
        };
        Ok(Some(self.networks()?.chains.find(name)?.id))
    }

    /// The chain for new requests. `None` leaves it to the given node, or else Ethereum.
    pub fn chain_id(&self, session: &Session) -> Result<Option<u64>> {
        let config = self.config()?;
        let chains = &self.networks()?.chains;
        let granted = self.permission()?.map(|permission| permission.chain_id);
        if let Some(chain_id) = self.given_chain()?.or(granted).or(session.chain_id) {
            return Ok(Some(chain_id));
        }
        let Some(name) = &config.default_chain else {
            return Ok(None);
        };
        let chain = chains
            .find(name)
            .map_err(|error| error.within("config.toml"))?;
        Ok(Some(chain.id))
    }
}
