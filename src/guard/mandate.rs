//! What the user has said, by which a batch is judged.

use std::collections::{BTreeMap, BTreeSet};

use alloy::primitives::Address;

use crate::types::{Bounds, IntentUse, Policy, Provenance, Request, RequestId, Spent, Timestamp};

pub struct Mandate {
    /// The addresses from this session's messages, the command line, and contacts.
    pub named: BTreeSet<Address>,
    /// The requests of this batch in which the user vouched for every address.
    pub vouched: Vec<Request>,
    /// The requests of this batch that are an aggregator's call.
    pub routes: Vec<Request>,
    /// The addresses about which the user lifted the blocks, for this one command.
    pub lifted: BTreeSet<Address>,
    pub bounds: Bounds,
    /// A request that is not here is the user's own, and has no intent.
    pub provenance: BTreeMap<RequestId, Provenance>,
    /// What earlier signatures did of the same intents.
    pub intent_use: Vec<IntentUse>,
    /// The user asked for plain transactions, which carry no checks.
    pub insists_on_plain: bool,
    /// The same command has signed steps before these, and goes on to others after them.
    pub has_later_steps: bool,
    /// For a batch as it would really be sent: those who gained something when its steps were
    /// simulated one by one.
    pub simulated_payees: Option<BTreeSet<Address>>,
    pub policy: Policy,
    /// What the account signed within the policy's longest period.
    pub history: Vec<Spent>,
    pub now: Timestamp,
}
