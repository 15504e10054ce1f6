//! The protocols of this build, asked as one.

use std::sync::OnceLock;

use alloy::primitives::{Address, Bytes};

use super::{Booking, ContractInfo, DEFAULT_APP, DynAction, Info, Protocol, Sale, TracedCall};
use crate::chain::{Chain, Chains, Deployments, State, Tables};
use crate::decode::Catalog;
use crate::standards;
use crate::types::{Call, Error, Result, Untrusted};

pub struct Registry {
    protocols: &'static [&'static dyn Protocol],
    /// Built on first use, so that a command that decodes nothing does not pay for it.
    catalog: OnceLock<Catalog>,
}

/// An action, with the protocol that it belongs to.
#[derive(Clone, Copy)]
pub struct Registered {
    pub protocol: &'static dyn Protocol,
    pub action: &'static dyn DynAction,
}

impl Registered {
    pub fn info(&self) -> &'static Info {
        self.protocol.info()
    }
}

impl Registry {
    pub const fn new(protocols: &'static [&'static dyn Protocol]) -> Self {
        Self {
            protocols,
            catalog: OnceLock::new(),
        }
    }

    pub fn protocols(&self) -> impl Iterator<Item = &'static dyn Protocol> + use<> {
        self.protocols.iter().copied()
    }

    /// The protocols that `--app` can name.
    pub fn apps(&self) -> impl Iterator<Item = &'static Info> + use<> {
        self.protocols()
            .map(|protocol| protocol.info())
            .filter(|info| info.is_app)
    }

    /// Whether `--app` takes this name without any manifest.
    pub fn is_app(&self, name: &str) -> bool {
        name.eq_ignore_ascii_case(DEFAULT_APP)
            || self.apps().any(|info| info.name.eq_ignore_ascii_case(name))
    }

    pub fn actions(&self) -> impl Iterator<Item = Registered> + use<> {
        self.protocols().flat_map(|protocol| {
            protocol
                .actions()
                .iter()
                .map(move |&action| Registered { protocol, action })
        })
    }

    pub fn action(&self, name: &str) -> Option<Registered> {
        self.actions()
            .find(|entry| entry.action.spec().name == name)
    }

    pub fn require_action(&self, name: &str) -> Result<Registered> {
        self.action(name).ok_or_else(|| {
            let cause = format!("there is no action \"{}\"", Untrusted::excerpt(name, 60));
            Error::input(cause, "Nothing was queued. Say the whole request again.")
        })
    }

    /// The chain table with every protocol's addresses, and the user's rows on top.
    pub fn chains(&self, configured: &Tables) -> Result<Chains> {
        let deployments: Vec<Deployments> = self
            .protocols()
            .map(|protocol| protocol.info().deployments)
            .collect();
        Chains::load(&deployments, configured)
    }

    /// The decoders of the standards and of every protocol.
    pub fn decoders(&self) -> &Catalog {
        self.catalog.get_or_init(|| {
            let mut decoders = standards::DECODERS.to_vec();
            decoders.extend(self.protocols().map(|protocol| protocol.decoders()));
            Catalog::new(decoders)
        })
    }

    /// Why a call reverted, in words.
    pub fn explain_revert(&self, output: &Bytes) -> Untrusted {
        standards::explain_revert(self.decoders(), output)
    }

    pub fn identify(&self, address: Address, state: &mut dyn State) -> Option<ContractInfo> {
        self.protocols()
            .find_map(|protocol| protocol.identify(address, state))
    }

    pub fn sale(&self, chain: &Chain, pool: &ContractInfo, sale: Sale) -> Option<Call> {
        self.protocols()
            .find_map(|protocol| protocol.sale(chain, pool, sale))
    }

    pub fn bookings(&self, call: &TracedCall<'_>) -> Vec<Booking> {
        self.protocols()
            .flat_map(|protocol| protocol.bookings(call))
            .collect()
    }
}
