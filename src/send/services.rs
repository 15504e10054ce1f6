//! Which bundler and which paymaster serve a chain: from the options, the config, or a preset.

use alloy::primitives::Address;

use super::bundler::Bundler;
use super::paymaster::Paymaster;
use super::providers::HostedProvider;
use super::{Providers, SendError};
use crate::chain::{Endpoint, Node, Service, ServiceRow};
use crate::types::Result;

#[derive(Clone, Copy)]
pub struct Services<'a> {
    pub providers: &'a Providers,
    pub bundlers: &'a [ServiceRow],
    pub paymasters: &'a [ServiceRow],
}

impl Services<'_> {
    /// Refuses options that would silently have no effect.
    pub(super) fn check(&self, node: &Node, with_token: bool) -> Result<()> {
        let providers = self.providers;
        let wants_alchemy = providers.chosen == Some(HostedProvider::Alchemy);
        if wants_alchemy && providers.alchemy_key.is_none() && providers.bundler_url.is_none() {
            return Err(SendError::NoAlchemyKey.into());
        }
        let needs_paymaster = with_token || providers.policy.is_some();
        if needs_paymaster && !self.has_paymaster(node, with_token) {
            let option = if with_token {
                "--gas-token"
            } else {
                "--gas-policy"
            };
            let chain = node.chain.to_string();
            return Err(SendError::OptionNeedsPaymaster { option, chain }.into());
        }
        Ok(())
    }

    /// Whether the user said which bundler to use, as opposed to leaving it to the default.
    pub(super) fn names_a_bundler(&self, node: &Node) -> bool {
        let given = self.providers.bundler_url.as_ref();
        self.providers.chosen.is_some() || self.pick(node, given, self.bundlers, None).is_some()
    }

    pub(super) fn bundler(&self, node: &Node) -> Result<Bundler> {
        let given = self.providers.bundler_url.as_ref();
        let preset = self.providers.preset_bundler(node.chain.id);
        let Some(row) = self.pick(node, given, self.bundlers, preset) else {
            let place = if node.is_local() {
                "a node on this machine".to_owned()
            } else {
                node.chain.to_string()
            };
            return Err(SendError::NoBundler { place }.into());
        };
        Ok(Bundler::new(Service::bundler(
            &row,
            node.chain.id,
            node.timeout,
        )))
    }

    pub(super) fn has_paymaster(&self, node: &Node, with_token: bool) -> bool {
        self.paymaster_row(node, with_token).is_some()
    }

    pub(super) fn paymaster(&self, node: &Node, token: Option<Address>) -> Option<Paymaster> {
        let row = self.paymaster_row(node, token.is_some())?;
        let provider = HostedProvider::behind(&row.url).or(self.providers.chosen);
        let policy = self.providers.policy_for(provider);
        let service = Service::paymaster(&row, node.timeout);
        Some(Paymaster::new(
            service,
            row.context,
            provider,
            policy,
            token,
        ))
    }

    fn paymaster_row(&self, node: &Node, with_token: bool) -> Option<ServiceRow> {
        let given = self.providers.paymaster_url.as_ref();
        let preset = self.providers.preset_paymaster(node.chain.id, with_token);
        self.pick(node, given, self.paymasters, preset)
    }

    fn pick(
        &self,
        node: &Node,
        given: Option<&Endpoint>,
        rows: &[ServiceRow],
        preset: Option<Endpoint>,
    ) -> Option<ServiceRow> {
        let for_this_chain = rows.iter().filter(|row| row.chain == Some(node.chain.id));
        let for_any_chain = rows.iter().filter(|row| row.chain.is_none());
        let mut rows = for_this_chain.chain(for_any_chain);

        // A row's headers and context go only to its own URL.
        if let Some(url) = given {
            let configured = rows.find(|row| row.url == *url).cloned();
            return Some(configured.unwrap_or_else(|| url.clone().into()));
        }
        // A local node gets no hosted service: it may be a fork, and a hosted bundler would run
        // the operation on the real chain.
        if self.providers.chosen.is_none()
            && let Some(row) = rows.find(|row| row.url.is_loopback() || !node.is_local())
        {
            return Some(row.clone());
        }
        if node.is_local() {
            return None;
        }
        preset.map(ServiceRow::from)
    }
}
