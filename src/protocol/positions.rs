//! Reads a protocol's positions, or anything else that a `State` gives, from a node.
//!
//! `Protocol::positions` reads state without waiting, as it does on the fork. So it runs with a
//! revert in place of every answer that is missing, those are fetched together, and it runs again.

use std::collections::HashMap;

use alloy::primitives::{Address, Bytes};

use super::{Position, Protocol};
use crate::chain::{Answer, Chain, Node, Query, State};
use crate::types::{Call, Code, Error, Result};

/// How many reads may each depend on the one before.
const MAX_ROUNDS: usize = 16;

struct Fetched<'a> {
    chain: &'a Chain,
    answers: HashMap<(Address, Bytes), Answer>,
    missing: Vec<Call>,
}

impl State for Fetched<'_> {
    fn chain(&self) -> &Chain {
        self.chain
    }

    fn ask(&mut self, call: &Call) -> Answer {
        if let Some(answer) = self.answers.get(&(call.to, call.data.clone())) {
            return answer.clone();
        }
        if !self.missing.contains(call) {
            self.missing.push(call.clone());
        }
        Answer::Reverted(Bytes::new())
    }
}

/// What `protocol` reports for `owner`, as the chain has it now.
pub async fn read_positions(
    node: &Node,
    protocol: &dyn Protocol,
    owner: Address,
    candidates: &[Address],
) -> Result<Vec<Position>> {
    read_from_node(node, protocol.info().title, |state| {
        protocol.positions(owner, candidates, state)
    })
    .await
}

/// What `read` finds in the contracts of the protocol `title`, as the chain has them now.
pub async fn read_from_node<T>(
    node: &Node,
    title: &str,
    read: impl Fn(&mut dyn State) -> T,
) -> Result<T> {
    let mut state = Fetched {
        chain: &node.chain,
        answers: HashMap::new(),
        missing: Vec::new(),
    };
    for _ in 0..MAX_ROUNDS {
        let found = read(&mut state);
        let missing = std::mem::take(&mut state.missing);
        if missing.is_empty() {
            return Ok(found);
        }
        let queries: Vec<Query> = missing.iter().cloned().map(Query::from).collect();
        let answers = node.query_all(&queries).await?;
        for (call, answer) in missing.into_iter().zip(answers) {
            state.answers.insert((call.to, call.data), answer);
        }
    }
    Err(Error::new(
        Code::Unsupported,
        format!("the contracts of {title} take more than {MAX_ROUNDS} rounds to read"),
        "Ask about fewer contracts at a time.",
    ))
}
