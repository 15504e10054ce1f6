//! A numbered list of routes, as a conversation remembers it.

use alloy::primitives::{Address, U256};
use serde::{Deserialize, Serialize};

use crate::protocol::Step;
use crate::types::{Ticket, Timestamp, Untrusted, scale};

/// In basis points. It is the same 3% as for a swap's price impact.
const COST_TO_ASK_AT: u64 = 300;

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Offers {
    /// The step that lists them, fixed so that it does not move with a balance, a price or a name.
    pub listing: Step,
    /// The action that takes one. It gets the listing's arguments, and `offers` with that route.
    pub take_action: String,
    pub account: Option<Address>,
    pub chain_id: u64,
    /// The highest output first.
    pub routes: Vec<Route>,
    /// What is paid, in the wanted token.
    pub worth: Option<U256>,
    /// A swap's minimum is the user's own. Any other is the provider's, and may be all it pays.
    pub is_minimum_users_own: bool,
    /// About the recipient, or empty.
    pub caution: String,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Route {
    pub name: Untrusted,
    pub expected: U256,
    pub least: U256,
    /// `None` where it arrives in the same transaction.
    pub seconds: Option<u64>,
    /// Those that the provider names.
    pub fees: Vec<String>,
    /// What the user has agreed to pay on top.
    pub native_fee: U256,
    pub expires_at: Timestamp,
    /// Until when a deposit is honoured.
    pub deadline: Option<Timestamp>,
    pub ticket: Option<Ticket>,
    /// It is paid by a plain transfer to a deposit address.
    pub is_transfer: bool,
}

impl Route {
    pub fn is_fresh(&self) -> bool {
        Timestamp::now() < self.expires_at
    }

    fn is_named(&self, name: &str) -> bool {
        self.name.to_string().eq_ignore_ascii_case(name)
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub enum Pick {
    /// From 1.
    Number(usize),
    Name(String),
    /// The highest output.
    Best,
    Fastest,
    Last,
    /// A plain yes, which does where there is one route.
    Only,
}

impl Offers {
    pub fn has_route(&self, name: &str) -> bool {
        self.routes.iter().any(|route| route.is_named(name))
    }

    /// The same with only the route that is meant, or why that is not clear.
    pub fn only(&self, pick: &Pick) -> Result<Self, String> {
        let routes = &self.routes;
        let count = routes.len();
        let route = match pick {
            Pick::Number(number) => number.checked_sub(1).and_then(|index| routes.get(index)),
            Pick::Name(name) => routes.iter().find(|route| route.is_named(name)),
            Pick::Only if count > 1 => return Err(format!("Which of the {count} routes?")),
            Pick::Best | Pick::Only => routes.first(),
            Pick::Fastest => routes.iter().min_by_key(|route| route.seconds),
            Pick::Last => routes.last(),
        };
        let route = route.ok_or_else(|| format!("That is not in the list, which has {count}."))?;
        Ok(Self {
            routes: vec![route.clone()],
            ..self.clone()
        })
    }

    /// The step that queues the route that is meant, or why that is not clear.
    pub fn take(&self, pick: &Pick) -> Result<Step, String> {
        Ok(self.only(pick)?.into_step())
    }

    /// The step that queues the first route.
    pub(super) fn into_step(self) -> Step {
        let step = Step {
            action: self.take_action.clone(),
            arguments: self.listing.arguments.clone(),
            chain_id: Some(self.chain_id),
        };
        step.with("offers", self)
    }

    /// Whether a route may give so much less than is paid that nobody should take it unseen.
    pub fn needs_a_look(&self) -> bool {
        self.routes
            .iter()
            .any(|route| self.worth.is_none() || self.is_dear(route))
    }

    pub fn is_dear(&self, route: &Route) -> bool {
        let Some(worth) = self.worth else {
            return false;
        };
        let counted = if self.is_minimum_users_own {
            route.expected
        } else {
            route.least
        };
        basis_points(worth.saturating_sub(counted), worth) > U256::from(COST_TO_ASK_AT)
    }
}

pub(super) fn basis_points(part: U256, whole: U256) -> U256 {
    scale(part, U256::from(10_000), whole)
}
