//! Runs a message's steps in order. All of them are queued, or none.

use std::collections::BTreeMap;
use std::sync::Arc;

use alloy::primitives::Address;
use serde_json::json;
use uuid::Uuid;

use super::{Turn, intent};
use crate::chain::{Networks, Node};
use crate::protocol::routes::Offers;
use crate::protocol::{
    ActionContext, Composed, Environment, Placement, Prompt, Rendered, Step, Toolset,
};
use crate::types::{Intent, MAX_BATCH, Proposal, Result, Untrusted};

const ASK_YES_OR_NO: &str = "Nothing is queued yet. Go ahead? Answer yes or no.";
const ASK_YES_OR_AMOUNT: &str =
    "Nothing is queued yet. Go ahead? Answer yes or no, or \"make it 50\".";
const ASK_WHICH_ROUTE: &str =
    "Nothing is queued yet. Say \"proceed with the first one\", or a route's name.";

/// What came of a message's steps.
pub(super) struct Ran {
    pub reply: String,
    pub ending: Ending,
}

pub(super) enum Ending {
    Refused,
    /// The reply is a question, and a yes runs these steps.
    Offer(Vec<Step>),
    /// The reply numbers approvals, which these steps revoke.
    Approvals {
        revocations: Vec<Step>,
        chain_id: u64,
    },
    /// The reply numbers these routes.
    Routes {
        offers: Box<Offers>,
        named: Vec<Address>,
    },
    Composed {
        /// Each on the chain that it was composed for.
        steps: Vec<Step>,
        proposals: Vec<Proposal>,
        /// `None` where a step's effects cannot be foreseen.
        intent: Option<Box<Intent>>,
        /// Addresses that the user gave by an ENS name or picked from a list.
        named: Vec<Address>,
    },
}

fn refused(reply: String) -> Ran {
    Ran {
        reply,
        ending: Ending::Refused,
    }
}

/// `words` are those of the request that the steps come from.
pub(super) async fn run(
    networks: &Networks,
    toolset: &Toolset,
    turn: &Turn<'_>,
    words: &str,
    steps: Vec<Step>,
) -> Result<Ran> {
    if let Some(objection) = objection(toolset, &steps) {
        return Ok(refused(format!("{objection} Nothing was queued.")));
    }
    let env = Environment {
        registry: toolset.registry,
        networks,
        account: turn.account,
        contacts: turn.contacts,
        sent: turn.sent,
        secrets: turn.secrets,
        etherscan_key: None,
        progress: turn.progress,
    };
    let runner = StepRunner {
        env,
        turn,
        steps,
        contexts: BTreeMap::new(),
        replies: Vec::new(),
        proposals: Vec::new(),
        intent: Some(intent::blank(Uuid::new_v4(), words)),
    };
    runner.finish().await
}

/// Why these steps cannot run, whatever the chain says.
fn objection(toolset: &Toolset, steps: &[Step]) -> Option<String> {
    let registry = toolset.registry;
    for entry in steps
        .iter()
        .filter_map(|step| registry.action(&step.action))
    {
        if !toolset.offers(&entry) {
            return Some(format!(
                "That is a job of the app {}, and this session has only {}. Add --app default.",
                entry.info().name,
                toolset.name
            ));
        }
    }
    for pair in steps.windows(2) {
        if let Some(reason) = registry.misplaced(&pair[0], &pair[1]) {
            return Some(reason.to_owned());
        }
    }
    for spec in steps.iter().filter_map(|step| registry.spec_of(step)) {
        if let Placement::Alone(reason) = spec.placement
            && steps.len() > 1
        {
            return Some(reason.to_owned());
        }
    }
    None
}

struct StepRunner<'a> {
    env: Environment<'a>,
    turn: &'a Turn<'a>,
    steps: Vec<Step>,
    /// One for each chain.
    contexts: BTreeMap<u64, ActionContext<'a>>,
    replies: Vec<String>,
    proposals: Vec<Proposal>,
    intent: Option<Intent>,
}

impl StepRunner<'_> {
    async fn finish(mut self) -> Result<Ran> {
        for index in 0..self.steps.len() {
            let node = self.node(self.steps[index].chain_id).await?;
            let chain = node.chain.clone();
            if let Some(given) = self.turn.chain_id
                && self.turn.chain_is_fixed
                && given != chain.id
            {
                return Ok(refused(format!(
                    "That is for {chain}, but --chain says {given}. Which one? Nothing was queued."
                )));
            }
            self.steps[index].chain_id = Some(chain.id);
            let composed = self.run_step(index, node).await?;
            let proposals = composed.proposals(chain.id, self.turn.account);
            self.replies.push(composed.output.reply);
            match composed.prompt {
                Some(Prompt::Confirm {
                    step,
                    invites_new_amount,
                }) => return Ok(self.offer(index, step, invites_new_amount)),
                Some(Prompt::Routes(offers)) => return Ok(self.list_routes(offers)),
                Some(Prompt::Revocations(revocations))
                    if self.steps.len() == 1 && !revocations.is_empty() =>
                {
                    return Ok(self.list_approvals(revocations, chain.id));
                }
                _ => self.proposals.extend(proposals),
            }
        }
        Ok(self.composed())
    }

    async fn node(&self, chain_id: Option<u64>) -> Result<Arc<Node>> {
        match chain_id {
            Some(chain_id) => self.env.networks.node(chain_id),
            None => self.env.networks.node_or_default(self.turn.chain_id).await,
        }
    }

    async fn run_step(&mut self, index: usize, node: Arc<Node>) -> Result<Composed<Rendered>> {
        let Environment {
            registry, progress, ..
        } = self.env;
        let step = &self.steps[index];
        let chain = node.chain.clone();
        let context = self
            .contexts
            .entry(chain.id)
            .or_insert_with(|| ActionContext::new(self.env, node));
        let composing = self.steps.iter().filter(|step| !registry.only_reads(step));
        context.steps = composing.count();

        progress.activity(&format!("Reading {}", chain.name));
        let call = json!({ &step.action: step.arguments }).to_string();
        let call = Untrusted::excerpt(&call, 500);
        progress.detail(&format!("tool on {chain}: {call}"));
        let composed = match step.run(context).await {
            Err(error) if self.steps.len() > 1 => {
                return Err(error.within(format_args!("step {}", index + 1)));
            }
            result => result?,
        };
        progress.detail(&format!("it composed {} call(s)", composed.calls.len()));

        if composed.prompt.is_none()
            && !registry.only_reads(step)
            && let Some(intent) = &mut self.intent
        {
            match step.movements_as_run(context).await {
                Ok(movements) => intent::add_step(intent, step, movements, context),
                Err(_) => self.intent = None,
            }
        }
        Ok(composed)
    }

    /// On a yes, `confirmed` takes the place of the step at `index`, and all steps run anew.
    fn offer(mut self, index: usize, confirmed: Step, invites_new_amount: bool) -> Ran {
        self.steps[index] = confirmed.on_chain(self.steps[index].chain_id);
        let question = if invites_new_amount {
            ASK_YES_OR_AMOUNT
        } else {
            ASK_YES_OR_NO
        };
        self.replies.push(question.into());
        let later = self.steps.len() - index - 1;
        if later > 0 {
            let note = format!("A yes also goes on to the {later} step(s) after it.");
            self.replies.push(note);
        }
        Ran {
            reply: self.replies.join("\n"),
            ending: Ending::Offer(self.steps),
        }
    }

    fn list_routes(mut self, offers: Box<Offers>) -> Ran {
        let question = match offers.routes.len() {
            1 => ASK_YES_OR_NO,
            _ => ASK_WHICH_ROUTE,
        };
        self.replies.push(question.into());
        let named = self.named();
        Ran {
            reply: self.replies.join("\n"),
            ending: Ending::Routes { offers, named },
        }
    }

    fn list_approvals(self, revocations: Vec<Step>, chain_id: u64) -> Ran {
        Ran {
            reply: self.replies.join("\n"),
            ending: Ending::Approvals {
                revocations,
                chain_id,
            },
        }
    }

    fn composed(self) -> Ran {
        if self.proposals.len() > MAX_BATCH {
            return refused(format!(
                "That is more than {MAX_BATCH} calls. Nothing was queued. Ask for a part of it."
            ));
        }
        Ran {
            reply: self.replies.join("\n"),
            ending: Ending::Composed {
                named: self.named(),
                steps: self.steps,
                proposals: self.proposals,
                intent: self.intent.map(Box::new),
            },
        }
    }

    fn named(&self) -> Vec<Address> {
        let contexts = self.contexts.values();
        contexts.flat_map(|context| context.named.clone()).collect()
    }
}
