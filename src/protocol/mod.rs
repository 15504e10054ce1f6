//! What a protocol is to the rest of the program: the traits, and the facts that they speak in.

pub mod allowances;
mod apps;
pub mod arguments;
pub mod context;
pub mod dollars;
mod facts;
pub mod manifest;
mod registry;

use alloy::primitives::{Address, U256};

pub use apps::{App, Apps, ManifestFile, Toolset};
pub use arguments::{Party, Quantity};
pub use context::{ActionContext, Sent, ToolOutput};
pub use dollars::{Market, Oracle};
pub use facts::{Booking, ContractInfo, ContractKind, Position, TracedCall};
pub use registry::Registry;

use crate::chain::{Chain, Contract, Deployments, State};
use crate::decode::Decoders;
use crate::types::Call;

/// The app that has every protocol.
pub const DEFAULT_APP: &str = "default";

/// A protocol's names and addresses.
#[derive(Debug)]
pub struct Info {
    /// In lower case. `--app` takes it, and so does a request, as the venue.
    pub name: &'static str,
    /// As it is written in a sentence.
    pub title: &'static str,
    /// One line for `aomi app list`.
    pub description: &'static str,
    /// Other words and phrases for it as a venue, in lower case.
    pub aliases: &'static [&'static str],
    pub deployments: Deployments,
    /// The contract that is meant where the protocol is named as a spender.
    pub spender: Option<Contract>,
}

impl Info {
    pub const fn new(name: &'static str, title: &'static str, description: &'static str) -> Self {
        Self {
            name,
            title,
            description,
            aliases: &[],
            deployments: Deployments::NONE,
            spender: None,
        }
    }
}

/// Only `info` is required. A protocol with no actions is only decoded, and is no app.
pub trait Protocol: Sync {
    fn info(&self) -> &'static Info;

    /// How its calls, typed messages and reverts read.
    fn decoders(&self) -> Decoders {
        Decoders::NONE
    }

    /// Recognises a contract that the protocol created, such as a pool. The guard then lets it be
    /// called unnamed. Any contract can claim to be one, so one in the address book must confirm it.
    fn identify(&self, _address: Address, _state: &mut dyn State) -> Option<ContractInfo> {
        None
    }

    /// What the events of one call say that the protocol took in or booked. Only those of its own
    /// contracts may count.
    fn bookings(&self, _call: &TracedCall<'_>) -> Vec<Booking> {
        Vec::new()
    }

    /// The call that sells `amount` of `token` into `pool` at any price, if that pool is its own.
    /// The simulation tries it on a token that was just bought.
    fn sale(&self, _chain: &Chain, _pool: &ContractInfo, _sale: Sale) -> Option<Call> {
        None
    }

    /// The deposits and debts of `owner` that are not zero. `candidates` are contracts that the
    /// caller knows of, for a protocol that cannot list its own.
    fn positions(
        &self,
        _owner: Address,
        _candidates: &[Address],
        _state: &mut dyn State,
    ) -> Vec<Position> {
        Vec::new()
    }

    fn oracle(&self) -> Option<&dyn Oracle> {
        None
    }

    fn market(&self) -> Option<&dyn Market> {
        None
    }
}

/// A sale into a pool, for `Protocol::sale`.
#[derive(Clone, Copy, Debug)]
pub struct Sale {
    pub token: Address,
    pub amount: U256,
    pub seller: Address,
}
