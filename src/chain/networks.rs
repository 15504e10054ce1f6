//! Which node and which web API a command talks to.

use std::collections::{BTreeMap, HashMap};
use std::fmt::Display;
use std::slice;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use super::rpc::RpcClient;
use super::{Api, Chain, Chains, Contract, Endpoint, HttpClients, Node, TransportError};
use crate::types::{Result, locked};

const ETHEREUM: u64 = 1;

pub struct Networks {
    pub chains: Chains,
    /// The user's endpoint for this command. It takes the place of any chain's own.
    pub chosen: Option<Endpoint>,
    pub timeout: Duration,
    /// Under an API's name, a URL in place of its own. Under "NAME origin", one in place of only
    /// its scheme and host.
    api_overrides: BTreeMap<String, Endpoint>,
    clients: HttpClients,
    /// By name and default URL, so that an API's cached replies are reused.
    apis: Mutex<HashMap<(String, String), Api>>,
    /// By chain id, so that a node's chain is checked only once.
    nodes: Mutex<HashMap<u64, Arc<Node>>>,
}

impl Networks {
    pub fn new(
        chains: Chains,
        chosen: Option<Endpoint>,
        api_overrides: BTreeMap<String, Endpoint>,
        timeout: Duration,
    ) -> Self {
        Self {
            chains,
            chosen,
            timeout,
            api_overrides,
            clients: HttpClients::default(),
            apis: Mutex::default(),
            nodes: Mutex::default(),
        }
    }

    /// Shares connections with whoever else has these clients.
    pub fn with_clients(mut self, clients: HttpClients) -> Self {
        self.clients = clients;
        self
    }

    /// Whether the user gave a URL for this API.
    pub fn has_api(&self, name: &str) -> bool {
        self.api_overrides.contains_key(name)
    }

    pub fn api(&self, name: &str, default_url: &str) -> Result<Api> {
        let key = (name.to_owned(), default_url.to_owned());
        let mut apis = locked(&self.apis);
        if let Some(api) = apis.get(&key) {
            return Ok(api.clone());
        }
        let endpoint = self.api_endpoint(name, default_url)?;
        let client = self.clients.get(&endpoint, self.timeout);
        let client = client.map_err(TransportError::into_setup_error)?;
        let api = Api::new(name, endpoint, client, self.timeout);
        apis.insert(key, api.clone());
        Ok(api)
    }

    fn api_endpoint(&self, name: &str, default_url: &str) -> Result<Endpoint> {
        if let Some(endpoint) = self.api_overrides.get(name) {
            return Ok(endpoint.clone());
        }
        let default: Endpoint = default_url.parse()?;
        match self.api_overrides.get(&format!("{name} origin")) {
            Some(origin) => Ok(default.at(origin)),
            None => Ok(default),
        }
    }

    /// The node of the chain with this id or name. Nothing is sent until it is first used.
    pub fn node(&self, chain: impl Display) -> Result<Arc<Node>> {
        let chain = self.chains.find(chain)?;
        let endpoints = match &self.chosen {
            Some(endpoint) => slice::from_ref(endpoint),
            None => &chain.endpoints,
        };
        let rpc = self.rpc(endpoints, Some(chain.id));
        Ok(self.shared_node(chain, rpc))
    }

    /// The node of `chain`; failing that the chosen endpoint, whatever its chain; failing that
    /// Ethereum's.
    pub async fn node_or_default(&self, chain: Option<u64>) -> Result<Arc<Node>> {
        if let Some(chain_id) = chain {
            return self.node(chain_id);
        }
        let Some(endpoint) = &self.chosen else {
            return self.node(ETHEREUM);
        };
        let mut rpc = self.rpc(slice::from_ref(endpoint), None);
        let chain_id = rpc.learn_chain_id().await?;
        tracing::debug!(chain_id, "taking the chain from the chosen endpoint");
        match self.chains.find(chain_id) {
            Ok(chain) => Ok(self.shared_node(chain, rpc)),
            Err(error) => Err(error.within(format!("the node at {endpoint}"))),
        }
    }

    /// A node of `chain_id`, for a read that goes along with work on `node`. The chosen endpoint
    /// belongs to `node`'s chain, so any other chain uses its own endpoints.
    pub fn beside(&self, node: &Arc<Node>, chain_id: u64) -> Result<Arc<Node>> {
        if chain_id == node.chain.id {
            return Ok(node.clone());
        }
        let chain = self.chains.find(chain_id)?;
        let rpc = self.rpc(&chain.endpoints, Some(chain_id));
        Ok(Arc::new(Node::new(chain, rpc, Vec::new(), self.timeout)))
    }

    /// Where the ENS names for `node`'s chain are kept: on it, or else on Ethereum.
    pub fn for_names(&self, node: &Arc<Node>) -> Result<Arc<Node>> {
        if node.chain.contract(Contract::ENS_REGISTRY).is_ok() {
            return Ok(node.clone());
        }
        self.beside(node, ETHEREUM)
    }

    fn rpc(&self, endpoints: &[Endpoint], chain_id: Option<u64>) -> RpcClient {
        RpcClient::new(endpoints, chain_id, self.timeout, &self.clients)
    }

    /// The chain's node if it has one already, and otherwise a new one on `rpc`.
    fn shared_node(&self, chain: Arc<Chain>, rpc: RpcClient) -> Arc<Node> {
        // The chosen endpoint may be a fork, and what is signed for a fork must not reach the real
        // chain.
        let relays = match self.chosen {
            Some(_) => Vec::new(),
            None => chain.relays.clone(),
        };
        locked(&self.nodes)
            .entry(chain.id)
            .or_insert_with(|| Arc::new(Node::new(chain, rpc, relays, self.timeout)))
            .clone()
    }
}
