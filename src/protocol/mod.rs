//! What a protocol is to the rest of the program: the traits, and the facts that they speak in.

mod action;
pub mod allowances;
mod apps;
pub mod arguments;
mod composed;
mod context;
pub mod cross_chain;
pub mod dollars;
mod error;
mod facts;
pub mod follow_up;
pub mod manifest;
pub mod order_book;
pub mod output;
pub mod phrase;
mod positions;
mod registry;
pub mod routes;
pub mod schema;
mod step;
pub mod trade;
pub mod valuation;
pub mod wrapping;

use alloy::primitives::{Address, U256};

pub use action::{Action, DynAction, Effect, Placement, Spec};
pub use apps::{Apps, ManifestFile, Toolset};
pub use composed::{Calls, Composed, Prompt, Rendered, Signable};
pub use context::{ActionContext, Environment, Sent, balance_of, no_answer, not_a_token};
pub use dollars::{Market, Oracle};
pub use error::AppError;
pub use facts::{Booking, ContractInfo, ContractKind, Position, PositionKind, TracedCall};
pub use positions::{read_from_node, read_positions};
pub use registry::{Registered, Registry};
pub use step::Step;

use self::follow_up::FollowUps;
use self::order_book::OrderBook;
use self::valuation::Valuer;
use self::wrapping::Wrapper;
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
    /// Whether `--app` can narrow the agent to it.
    pub is_app: bool,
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
            is_app: true,
        }
    }
}

/// Only `info` is required.
pub trait Protocol: Sync {
    fn info(&self) -> &'static Info;

    /// What a user can ask of it, in the order in which their examples can run.
    fn actions(&self) -> &'static [&'static dyn DynAction] {
        &[]
    }

    /// How its calls, typed messages and reverts read.
    fn decoders(&self) -> Decoders {
        Decoders::NONE
    }

    /// Recognises a contract that the protocol created, such as a pool. The guard then lets it be
    /// called unnamed. Any contract can claim to be one, so one in the address book must confirm
    /// that.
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

    /// Dollar prices, for balances and for amounts such as "$50 of ETH".
    fn oracle(&self) -> Option<&dyn Oracle> {
        None
    }

    /// Prices, and what its tokens and positions stand for, to value a batch.
    fn valuer(&self) -> Option<&dyn Valuer> {
        None
    }

    /// A token of its own that "wrap" and "unwrap" lead to.
    fn wrapper(&self) -> Option<&dyn Wrapper> {
        None
    }

    /// What it needs done after a signature or a deposit.
    fn follow_ups(&self) -> Option<&dyn FollowUps> {
        None
    }

    /// Where its signed orders rest.
    fn order_book(&self) -> Option<&dyn OrderBook> {
        None
    }

    /// Prices of one token in another, where no oracle has them and to judge a quote.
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
