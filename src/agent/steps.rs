//! Runs a message's steps in order. All of them are queued, or none.

use std::collections::BTreeMap;
use std::collections::btree_map::Entry;

use alloy::primitives::Address;
use serde_json::json;

use super::grammar::Step;
use super::{Embedded, Response, Turn};
use crate::agent::old::routes::Offers;
use crate::agent::old::{ActionContext, Right, Tool, ToolOutput};
use crate::protocol::Toolset;
use crate::types::{Error, MAX_BATCH, Payload, Proposal, Quoted, Result, Untrusted};

pub(super) enum Done {
    Refused(String),
    /// The reply is a question, and a yes runs these steps.
    Offered(String, Vec<Step>),
    /// The reply numbers these approvals, on this chain.
    Listed(String, Vec<Right>, u64),
    /// The reply numbers these routes.
    Routes(Box<Response>, Box<Offers>),
    /// With the steps, each on the chain that it was composed for.
    Composed(Box<Response>, Vec<Step>),
}

pub(super) async fn run(
    agent: &Embedded<'_>,
    turn: &Turn<'_>,
    mut steps: Vec<Step>,
) -> Result<Done> {
    if let Some(reply) = objection(&agent.toolset, &steps) {
        return Ok(Done::Refused(format!("{reply} Nothing was queued.")));
    }
    let count = steps.iter().filter(|step| !step.tool.only_reads()).count();
    let mut contexts = BTreeMap::new();
    let mut replies = Vec::new();
    let mut staged = Vec::new();
    for at in 0..steps.len() {
        let node = match steps[at].chain_id {
            Some(chain_id) => agent.networks.node(chain_id)?,
            None => agent.networks.node_or_default(turn.chain_id).await?,
        };
        let chain = node.chain.clone();
        let tool = steps[at].tool.clone();
        if let Some(given) = turn
            .chain_id
            .filter(|given| turn.chain_is_fixed && *given != chain.id)
        {
            return Ok(Done::Refused(format!(
                "That is for {chain}, but --chain says {given}. Which one? Nothing was queued."
            )));
        }
        steps[at].chain_id = Some(chain.id);
        let context = match contexts.entry(chain.id) {
            Entry::Occupied(entry) => entry.into_mut(),
            Entry::Vacant(entry) => {
                entry.insert(ActionContext::new(agent.networks, node, turn.account))
            }
        };
        (context.sent, context.secrets, context.steps) = (turn.sent, turn.secrets, count);
        turn.progress.activity(&format!("Reading {}", chain.name));
        turn.progress.detail(&format!(
            "tool on {chain}: {}",
            Untrusted::excerpt(&json!(tool).to_string(), 500)
        ));
        let place = |error: Error| {
            if steps.len() > 1 {
                error.within(format_args!("step {}", at + 1))
            } else {
                error
            }
        };
        let mut output = tool.run(context).await.map_err(place)?;
        turn.progress
            .detail(&format!("it composed {} call(s)", output.calls.len()));
        replies.push(output.reply.clone());
        if let Some(on_yes) = output.on_yes {
            steps[at].tool = on_yes;
            let more = steps.len() - at - 1;
            replies.extend(
                (more > 0).then(|| format!("A yes also goes on to the {more} step(s) after it.")),
            );
            return Ok(Done::Offered(replies.join("\n"), steps));
        }
        if let Some(offers) = output.offers {
            let response = Response {
                reply: output.reply,
                named: context.named.clone(),
                ..Response::default()
            };
            return Ok(Done::Routes(response.into(), offers.into()));
        }
        if steps.len() == 1 && !output.listed.is_empty() {
            return Ok(Done::Listed(replies.concat(), output.listed, chain.id));
        }
        staged.extend(proposals(&tool, &mut output, chain.id, turn.account));
    }
    if staged.len() > MAX_BATCH {
        return Ok(Done::Refused(format!(
            "That is more than {MAX_BATCH} calls. Nothing was queued. Ask for a part of it."
        )));
    }
    let named = contexts
        .into_values()
        .flat_map(|context| context.named)
        .collect();
    Ok(Done::Composed(
        Response {
            reply: replies.join("\n"),
            proposals: staged,
            named,
            ..Response::default()
        }
        .into(),
        steps,
    ))
}

/// Takes the calls out of what a tool gave.
pub(super) fn proposals(
    tool: &Tool,
    output: &mut ToolOutput,
    chain_id: u64,
    from: Option<Address>,
) -> Vec<Proposal> {
    let signature = if let Tool::Call(invocation) = tool {
        Some(&invocation.signature)
    } else {
        None
    };
    let chain_id = output.chain_id.unwrap_or(chain_id);
    let quote = output.quote.take();
    let count = output.calls.len();
    let propose = |(number, (call, description))| Proposal {
        signature: signature.cloned(),
        quote: quote.clone().map(|quote| {
            Quoted {
                is_approval: number < count,
                ..quote
            }
            .into()
        }),
        ..Proposal::new(
            chain_id,
            from,
            Payload::Call(call),
            Untrusted::new(description),
        )
    };
    let signable = output.signable.take().map(|one| Proposal {
        follow_up: Some(one.follow_up),
        ..Proposal::new(
            chain_id,
            from,
            Payload::TypedData(one.document),
            Untrusted::new(one.description),
        )
    });
    (1..)
        .zip(output.calls.drain(..))
        .map(propose)
        .chain(signable)
        .collect()
}

fn objection(toolset: &Toolset, steps: &[Step]) -> Option<String> {
    let other = steps
        .iter()
        .filter_map(|step| step.tool.app())
        .find(|own| !toolset.has(Some(*own)));
    let misplaced = steps
        .windows(2)
        .find_map(|pair| misplaced(&pair[0].tool, &pair[1].tool));
    match other {
        Some(other) => Some(format!(
            "That is a job of the app {}, and this session has only {}. Add --app default.",
            other.name, toolset.name
        )),
        None if misplaced.is_some() => misplaced.map(str::to_owned),
        None if steps.len() > 1 && steps.iter().any(|step| matches!(step.tool, Tool::Quote(_))) => {
            Some("Ask for a quote by itself.".into())
        }
        None => None,
    }
}

/// Why `next` cannot follow `earlier` in one batch.
pub(super) fn misplaced(earlier: &Tool, next: &Tool) -> Option<&'static str> {
    match (earlier, next) {
        _ if earlier.routed_wish().or(next.routed_wish()).is_some() => Some(
            "An aggregator's route is checked against its quote only alone, so ask for it by itself.",
        ),
        (Tool::Bridge { .. }, Tool::Bridge { .. }) => None,
        (Tool::Bridge { .. }, _) => Some(
            "A bridge takes minutes to settle, so it must be the last step. Ask for the rest once the funds have arrived.",
        ),
        (Tool::Order(_), _) => {
            Some("An order fills later, if at all, so it must be the last step.")
        }
        _ => None,
    }
}
