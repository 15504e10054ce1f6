//! The batch that a model stages in one turn. It is queued whole, and only after it has passed a
//! simulation.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use alloy::primitives::Address;

use super::duplicates;
use crate::chain::{Networks, Node};
use crate::protocol::routes::Offers;
use crate::protocol::{ActionContext, Environment, Prompt, Step};
use crate::simulate::{Actor, Fork, Simulation, simulate};
use crate::types::{Error, MAX_BATCH, Payload, Proposal, Request, RequestId, Result, Timestamp};

const GO_AHEAD: &str = "Nothing is queued yet. Go ahead? Answer yes or no.";

#[derive(Default)]
pub struct StagedBatch<'a> {
    /// In their canonical spelling.
    steps: Vec<Step>,
    /// Each step's last call, with its chain. The calls before it only prepare it.
    final_calls: Vec<(u64, Payload)>,
    contexts: BTreeMap<u64, ActionContext<'a>>,
    pub proposals: Vec<Proposal>,
    pub has_passed: bool,
    /// A step came a second time, and was left out.
    pub has_skipped: bool,
}

pub enum Staging {
    Done(String),
    /// The step needs the user's own yes to this question.
    Asks {
        question: String,
        on_yes: Step,
    },
    /// Routes are listed in its place.
    Lists {
        reply: String,
        offers: Box<Offers>,
    },
}

impl<'a> StagedBatch<'a> {
    pub fn step_count(&self) -> usize {
        self.steps.len()
    }

    pub fn is_empty(&self) -> bool {
        self.proposals.is_empty()
    }

    pub async fn stage(
        &mut self,
        env: Environment<'a>,
        node: Arc<Node>,
        step: Step,
    ) -> Result<Staging> {
        let chain_id = node.chain.id;
        let step = step.on_chain(Some(chain_id));
        // A model that loops must not pay once for each round.
        let canonical = duplicates::canonical(&step, env.contacts, &env.networks.chains);
        if self.steps.contains(&canonical) {
            return Ok(self.skip());
        }
        if let Some(last) = self.steps.last()
            && let Some(reason) = env.registry.misplaced(last, &step)
        {
            return Err(Error::input(
                "that step cannot follow the one before it",
                reason,
            ));
        }
        let context = self
            .contexts
            .entry(chain_id)
            .or_insert_with(|| ActionContext::new(env, node));
        // More steps may follow, and they need gas too.
        context.steps = self.steps.len() + 1;
        let context_before = context.clone();
        let composed = step.run(context).await?;
        let proposals = composed.proposals(chain_id, env.account);
        let reply = composed.output.reply;
        match composed.prompt {
            Some(Prompt::Confirm { step, .. }) => {
                let question = format!("{reply}\n{GO_AHEAD}");
                let on_yes = step.on_chain(Some(chain_id));
                return Ok(Staging::Asks { question, on_yes });
            }
            Some(Prompt::Routes(offers)) => return Ok(Staging::Lists { reply, offers }),
            Some(Prompt::Revocations(_)) | None => {}
        }
        // The same call can be asked for in other words.
        if let Some(last) = proposals.last() {
            let final_call = (last.chain_id, last.payload.clone());
            if self.final_calls.contains(&final_call) {
                self.contexts.insert(chain_id, context_before);
                return Ok(self.skip());
            }
            self.final_calls.push(final_call);
        }
        let reply = format!("{reply}\nStaged {} call(s).", proposals.len());
        self.proposals.extend(proposals);
        self.steps.push(canonical);
        self.has_passed = false;
        if self.proposals.len() > MAX_BATCH {
            let cause = format!("that is over the limit of {MAX_BATCH} calls");
            return Err(Error::input(cause, "Do a part of it."));
        }
        Ok(Staging::Done(reply))
    }

    fn skip(&mut self) -> Staging {
        self.has_skipped = true;
        Staging::Done("That very step is staged already, and was not added again.".into())
    }

    /// What it would change, in words. A batch that would fail is an error.
    pub async fn simulate(&mut self, networks: &Networks) -> Result<String> {
        let Some(first) = self.proposals.first() else {
            return Ok("Nothing is staged.".into());
        };
        let from = first.from.ok_or_else(Error::no_wallet)?;
        let mut lines = vec!["The simulation passed.".to_owned()];
        let chain_ids: BTreeSet<u64> = self.calls().map(|call| call.chain_id).collect();
        for chain_id in chain_ids {
            let requests = self.requests_on(chain_id);
            let mut fork = Fork::open_for(networks.node(chain_id)?, None, from, &requests).await?;
            let simulation = simulate(&mut fork, Actor::Account(from), &requests, true).await?;
            require_success(&simulation)?;
            lines.extend(balance_changes(&simulation, from));
        }
        self.has_passed = true;
        Ok(lines.join("\n"))
    }

    fn calls(&self) -> impl Iterator<Item = &Proposal> {
        self.proposals
            .iter()
            .filter(|proposal| matches!(proposal.payload, Payload::Call(_)))
    }

    fn requests_on(&self, chain_id: u64) -> Vec<Request> {
        let calls = self.calls().filter(|call| call.chain_id == chain_id);
        let request = |(number, proposal): (u32, &Proposal)| Request {
            id: RequestId(number),
            queued_at: Timestamp::now(),
            proposal: proposal.clone(),
        };
        (1..).zip(calls).map(request).collect()
    }
}

fn require_success(simulation: &Simulation) -> Result<()> {
    let (Some(error), Some((number, step, reason))) = (simulation.error(), simulation.failure())
    else {
        return Ok(());
    };
    let description = &step.request.proposal.description;
    Err(Error::new(
        error.code,
        format!("the simulation failed at call {number} ({description}): {reason}"),
        "Mend the cause, or tell the user why it cannot be done.",
    ))
}

fn balance_changes(simulation: &Simulation, user: Address) -> Vec<String> {
    let evidence = &simulation.evidence;
    let mut lines = Vec::new();
    for change in &evidence.overall.changes {
        let holder = if change.holder == user {
            "The user".to_owned()
        } else {
            evidence.names.label(change.holder)
        };
        let verb = if change.is_loss() { "gives" } else { "gets" };
        lines.push(format!("{holder} {verb} {change}."));
    }
    lines
}
