//! What an aggregator provides, so that its routes can be listed and taken.

use alloy::primitives::{Address, Bytes, U256};
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::Route;
use crate::chain::{Chain, number_in};
use crate::protocol::cross_chain::Destination;
use crate::protocol::{Action, ActionContext};
use crate::types::{Amount, Call, Result, Ticket, Timestamp, Token};

pub const EXPIRED: &str = "That quote has expired.";

/// A service that quotes routes and writes their calldata. It is not trusted: the guard holds its
/// call to the quote that the user saw.
pub trait Aggregator {
    type Args: Serialize + Send + Sync;
    /// The action that lists its routes.
    type Listing: Action<Args = Self::Args>;
    /// The action that queues one that was listed.
    type Taking: Action;

    /// As it is written in a sentence, and in a queued quote.
    const NAME: &'static str;
    /// See `Offers::is_minimum_users_own`.
    const IS_MINIMUM_USERS_OWN: bool;

    /// Looks up what is asked for. The arguments come back fixed, so that they no longer move with
    /// a balance, a price or a name.
    fn resolve(
        context: &mut ActionContext<'_>,
        args: &Self::Args,
    ) -> impl Future<Output = Result<(Self::Args, Leg)>> + Send;

    /// In any order. `args` are the fixed ones.
    fn routes(
        context: &mut ActionContext<'_>,
        args: &Self::Args,
        leg: &Leg,
    ) -> impl Future<Output = Result<Vec<Route>>> + Send;

    /// Gets the call for a route, and refuses one that visibly departs from it.
    fn build(
        context: &ActionContext<'_>,
        leg: &Leg,
        route: &Route,
    ) -> impl Future<Output = Result<Built>> + Send;
}

/// What a route starts from and leads to.
pub struct Leg {
    pub paid: Amount,
    pub wanted: Token,
    /// `None` where it ends on the same chain.
    pub crossing: Option<Crossing>,
}

pub struct Crossing {
    pub destination: Destination,
    /// What the user says to learn whether the funds have arrived.
    pub status_request: &'static str,
}

impl Leg {
    pub fn destination(&self) -> Option<&Destination> {
        self.crossing.as_ref().map(|crossing| &crossing.destination)
    }

    /// The chain that it ends on.
    pub fn target<'a>(&'a self, here: &'a Chain) -> &'a Chain {
        match self.destination() {
            Some(destination) => &destination.chain,
            None => here,
        }
    }
}

/// What a provider gave for a route.
pub enum Built {
    Deposit(Deposit),
    /// The route's terms no longer hold, for this reason.
    Stale(&'static str),
}

/// The call that pays into a route.
pub struct Deposit {
    pub call: Call,
    /// Whether the callee takes the token by allowance.
    pub needs_allowance: bool,
    pub expires_at: Option<Timestamp>,
    /// Set where the provider must be told of the deposit once it is mined.
    pub ticket: Option<Ticket>,
}

/// Reads a transaction in the form of `eth_sendTransaction`.
pub fn call_in(transaction: &Value) -> Option<Call> {
    let to = Address::deserialize(&transaction["to"]).ok()?;
    let value = match &transaction["value"] {
        Value::Null => U256::ZERO,
        value => number_in(value)?,
    };
    let data = match &transaction["data"] {
        Value::Null => Bytes::new(),
        data => Bytes::deserialize(data).ok()?,
    };
    Some(Call { to, value, data })
}
