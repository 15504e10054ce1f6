//! A local fork of a node's latest block.

use std::sync::Arc;

use alloy::primitives::{Address, Bytes};
use alloy::sol_types::SolCall;

use super::forecast::Forecast;
use super::rules::{EvmFeatures, EvmRules};
use super::snapshot::Snapshot;
use super::world::World;
use crate::chain::{Answer, Header, Node, State};
use crate::store::Cache;
use crate::types::{Call, Request, Result};

pub struct Fork {
    pub node: Arc<Node>,
    pub head: Header,
    snapshot: Snapshot,
    forecast: Forecast,
}

impl Fork {
    /// Forks at the node's latest block.
    pub async fn open(node: Arc<Node>) -> Result<Self> {
        let (head, features) = tokio::try_join!(node.head(), EvmFeatures::probe(&node))?;
        let rules = EvmRules::new(&node.chain, &head, features);
        tracing::debug!(block = head.number, spec = ?rules.cfg.spec, "forked the chain");
        Ok(Self {
            snapshot: Snapshot::new(node.chain.clone(), &head, rules),
            forecast: Forecast::default(),
            node,
            head,
        })
    }

    /// The same, with a forecast of what these requests read.
    pub async fn open_for(
        node: Arc<Node>,
        cache: Option<&Cache>,
        from: Address,
        requests: &[Request],
    ) -> Result<Self> {
        let forecast = async { Ok(Forecast::of(&node, cache, from, requests).await) };
        let (fork, forecast) = tokio::try_join!(Self::open(node.clone()), forecast)?;
        Ok(fork.expecting(forecast))
    }

    pub fn expecting(self, forecast: Forecast) -> Self {
        Self { forecast, ..self }
    }

    /// Keeps the keys that were read so far as the forecast for the same batch.
    pub(super) fn save_forecast(&mut self) {
        self.forecast.update(&self.snapshot.keys_read);
    }

    /// When the next block is taken to be, in seconds since 1970.
    pub fn time(&self) -> u64 {
        self.snapshot.rules.time()
    }

    pub fn has_eip7702(&self) -> bool {
        self.snapshot.rules.has_eip7702()
    }

    pub async fn nonce(&mut self, address: Address) -> Result<u64> {
        self.run(|world| Ok(world.account(address).nonce)).await
    }

    pub async fn code(&mut self, address: Address) -> Result<Bytes> {
        self.run(|world| Ok(world.code(address))).await
    }

    pub async fn ask(&mut self, call: &Call) -> Result<Answer> {
        self.run(|world| Ok(world.ask(call))).await
    }

    pub async fn read<C: SolCall>(
        &mut self,
        contract: Address,
        function: &C,
    ) -> Result<Option<C::Return>> {
        self.run(|world| Ok(world.read(contract, function))).await
    }

    /// Runs `work` on the state of the fork's block, once for each round of missing state.
    /// Nothing that it changes is kept.
    pub(super) async fn run<T>(&mut self, work: impl Fn(&mut World<'_>) -> Result<T>) -> Result<T> {
        let node = self.node.as_ref();
        self.snapshot.run(node, &self.forecast.keys, work).await
    }
}
