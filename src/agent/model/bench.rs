//! The batch that a model builds in one turn. It is queued whole, and only after it has passed a simulation.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::agent::Turn;
use crate::agent::old::routes::Offers;
use crate::agent::old::{ActionContext, Tool};
use crate::agent::steps::{misplaced, proposals};
use crate::chain::{Networks, Node};
use crate::simulate::{Actor, Fork, simulate};
use crate::types::{Error, MAX_BATCH, Payload, Proposal, Request, RequestId, Result, Timestamp};

#[derive(Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Step {
    pub tool: Tool,
    pub chain_id: u64,
}

#[derive(Default)]
pub struct Bench<'a> {
    steps: Vec<Step>,
    /// Each step's last call, with its chain.
    points: Vec<(u64, Payload)>,
    contexts: BTreeMap<u64, ActionContext<'a>>,
    pub proposals: Vec<Proposal>,
    pub has_passed: bool,
    /// A step came a second time, and was left out.
    pub has_skipped: bool,
}

pub enum Staging {
    Done(String),
    /// The question, and the step that the user's yes allows.
    Asks(String, Box<Step>),
    /// Routes are listed in its place.
    Lists(String, Box<Offers>),
}

impl<'a> Bench<'a> {
    pub fn step_count(&self) -> usize {
        self.steps.len()
    }

    fn skip(&mut self) -> Staging {
        self.has_skipped = true;
        Staging::Done("That very step is staged already, and was not added again.".into())
    }

    pub async fn stage(
        &mut self,
        networks: &'a Networks,
        turn: &Turn<'a>,
        node: Arc<Node>,
        tool: Tool,
    ) -> Result<Staging> {
        let step = Step {
            tool,
            chain_id: node.chain.id,
        };
        // A model that loops must not pay once for each round.
        if self.steps.contains(&step) {
            return Ok(self.skip());
        }
        if let Some(why) = self
            .steps
            .last()
            .and_then(|last| misplaced(&last.tool, &step.tool))
        {
            return Err(Error::input(
                "that step cannot follow the one before it",
                why,
            ));
        }
        let context = self
            .contexts
            .entry(step.chain_id)
            .or_insert_with(|| ActionContext::new(networks, node, turn.account));
        // More steps may follow, and they need gas too.
        (context.sent, context.secrets, context.steps) =
            (turn.sent, turn.secrets, self.steps.len() + 1);
        let before = context.clone();
        let mut output = step.tool.run(context).await?;
        if let Some(tool) = output.on_yes.take() {
            return Ok(Staging::Asks(output.reply, Step { tool, ..step }.into()));
        }
        if let Some(offers) = output.offers.take() {
            return Ok(Staging::Lists(output.reply, offers.into()));
        }
        let staged = proposals(&step.tool, &mut output, step.chain_id, turn.account);
        // The same call can be asked for in other words. A step's last call is its point, and those before it prepare it.
        let is_twin = |new: &Proposal| self.points.contains(&(new.chain_id, new.payload.clone()));
        if staged.last().is_some_and(is_twin) {
            self.contexts.insert(step.chain_id, before);
            return Ok(self.skip());
        }
        self.points.extend(
            staged
                .last()
                .map(|last| (last.chain_id, last.payload.clone())),
        );
        let reply = format!("{}\nStaged {} call(s).", output.reply, staged.len());
        self.proposals.extend(staged);
        self.steps.push(step);
        self.has_passed = false;
        match self.proposals.len() > MAX_BATCH {
            true => Err(Error::input(
                format!("that is over the limit of {MAX_BATCH} calls"),
                "Do a part of it.",
            )),
            false => Ok(Staging::Done(reply)),
        }
    }

    /// What it would change. A batch that would fail is an error.
    pub async fn simulate(&mut self, networks: &Networks) -> Result<String> {
        let Some(first) = self.proposals.first() else {
            return Ok("Nothing is staged.".into());
        };
        let from = first.from.ok_or_else(Error::no_wallet)?;
        let mut lines = vec!["The simulation passed.".to_owned()];
        let calls = || {
            self.proposals
                .iter()
                .filter(|proposal| matches!(proposal.payload, Payload::Call(_)))
        };
        for chain_id in calls()
            .map(|proposal| proposal.chain_id)
            .collect::<BTreeSet<_>>()
        {
            let own = calls()
                .filter(|proposal| proposal.chain_id == chain_id)
                .cloned();
            let request = |(number, proposal)| Request {
                id: RequestId(number),
                queued_at: Timestamp::now(),
                proposal,
            };
            let requests: Vec<Request> = (1..).zip(own).map(request).collect();
            let mut fork = Fork::open_for(networks.node(chain_id)?, None, from, &requests).await?;
            let simulation = simulate(&mut fork, Actor::Account(from), &requests, true).await?;
            if let Some((error, (number, step, reason))) =
                simulation.error().zip(simulation.failure())
            {
                let cause = format!(
                    "the simulation failed at call {number} ({}): {reason}",
                    step.request.proposal.description
                );
                return Err(Error::new(
                    error.code,
                    cause,
                    "Mend the cause, or tell the user why it cannot be done.",
                ));
            }
            let evidence = &simulation.evidence;
            for change in &evidence.overall.changes {
                let holder = if change.holder == from {
                    "The user".into()
                } else {
                    evidence.names.label(change.holder)
                };
                lines.push(format!(
                    "{holder} {} {change}.",
                    if change.is_loss() { "gives" } else { "gets" }
                ));
            }
        }
        self.has_passed = true;
        Ok(lines.join("\n"))
    }
}
