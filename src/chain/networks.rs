//! Which node a command talks to.

use std::collections::{BTreeMap, HashMap};
use std::fmt::Display;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use super::rpc::Rpc;
use super::{Api, Chain, Chains, Contract, Endpoint, Node};
use crate::types::{Code, Error, Result};

const ETHEREUM: u64 = 1;

pub struct Networks {
    pub chains: Chains,
    /// The user's endpoint for this command. It takes the place of any chain's own.
    pub chosen: Option<Endpoint>,
    /// By name, in place of the providers' own URLs. Under "NAME origin", in place of the scheme and the host.
    apis: BTreeMap<String, Endpoint>,
    opened: Mutex<HashMap<(String, String), Api>>,
    pub timeout: Duration,
    nodes: Mutex<HashMap<u64, Arc<Node>>>,
}

impl Networks {
    pub fn new(
        chains: Chains,
        chosen: Option<Endpoint>,
        apis: BTreeMap<String, Endpoint>,
        timeout: Duration,
    ) -> Self {
        Self {
            chains,
            chosen,
            apis,
            timeout,
            opened: Mutex::default(),
            nodes: Mutex::default(),
        }
    }

    pub fn has_api(&self, name: &str) -> bool {
        self.apis.contains_key(name)
    }

    /// One client for each, so that its connections and its root certificates are shared.
    pub fn api(&self, name: &str, default: &str) -> Result<Api> {
        let mut opened = self.opened.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(api) = opened.get(&(name.into(), default.into())) {
            return Ok(api.clone());
        }
        let endpoint = match (
            self.apis.get(name),
            self.apis.get(&format!("{name} origin")),
        ) {
            (Some(whole), _) => whole.clone(),
            (None, Some(origin)) => default.parse::<Endpoint>()?.at(origin),
            (None, None) => default.parse()?,
        };
        let client = endpoint.client(self.timeout).map_err(|error| {
            let cause = format!("cannot set up HTTP: {}", endpoint.explain(error));
            Error::new(
                Code::Unreachable,
                cause,
                "Check the system's certificates and proxy settings.",
            )
        })?;
        let api = Api {
            name: name.into(),
            endpoint,
            client,
            timeout: self.timeout,
            cache: Arc::default(),
        };
        opened.insert((name.into(), default.into()), api.clone());
        Ok(api)
    }

    /// Another chain's node, for a read that goes along with work on `node`. The chosen endpoint is not that chain's.
    pub fn beside(&self, node: &Arc<Node>, chain_id: u64) -> Result<Arc<Node>> {
        if chain_id == node.chain.id {
            return Ok(node.clone());
        }
        let chain = self.chains.find(chain_id)?;
        let rpc = Rpc::new(&chain.endpoints, Some(chain_id), self.timeout);
        Ok(Arc::new(Node::new(chain, rpc, Vec::new(), self.timeout)))
    }

    /// Where the names for `node`'s chain are kept: on it, or else on Ethereum.
    pub fn for_names(&self, node: &Arc<Node>) -> Result<Arc<Node>> {
        self.beside(
            node,
            if node.chain.contract(Contract::ENS_REGISTRY).is_ok() {
                node.chain.id
            } else {
                ETHEREUM
            },
        )
    }

    /// The node of the chain with this id or name. Nothing is sent until it is first used.
    pub fn node(&self, chain: impl Display) -> Result<Arc<Node>> {
        let chain = self.chains.find(chain)?;
        let endpoints = self
            .chosen
            .as_ref()
            .map_or(chain.endpoints.as_slice(), std::slice::from_ref);
        let rpc = Rpc::new(endpoints, Some(chain.id), self.timeout);
        Ok(self.keep(chain, rpc))
    }

    /// The node of `chain`; failing that the chosen endpoint, whatever its chain; failing that Ethereum's.
    pub async fn node_or_default(&self, chain: Option<u64>) -> Result<Arc<Node>> {
        match (chain, &self.chosen) {
            (None, Some(endpoint)) => {
                let mut rpc = Rpc::new(std::slice::from_ref(endpoint), None, self.timeout);
                let chain = self.chains.find(rpc.learn_chain_id().await?);
                Ok(self.keep(
                    chain.map_err(|error| error.within(format_args!("the node at {endpoint}")))?,
                    rpc,
                ))
            }
            _ => self.node(chain.unwrap_or(ETHEREUM)),
        }
    }

    /// One node per chain, so that its connection and its chain check are reused.
    fn keep(&self, chain: Arc<Chain>, rpc: Rpc) -> Arc<Node> {
        let mut nodes: MutexGuard<'_, _> =
            self.nodes.lock().unwrap_or_else(PoisonError::into_inner);
        // The chosen endpoint may be a fork, and what is signed for a fork must not reach the real chain.
        let relays = if self.chosen.is_some() {
            Vec::new()
        } else {
            chain.relays.clone()
        };
        nodes
            .entry(chain.id)
            .or_insert_with(|| Arc::new(Node::new(chain, rpc, relays, self.timeout)))
            .clone()
    }
}
