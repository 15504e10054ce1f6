//! `/api/simulate`, for clients that do not simulate by themselves. It names no fee.

use std::sync::Arc;

use alloy::primitives::{Address, Bytes, U256};
use serde_json::{Value, json};

use crate::chain::{Node, number_in};
use crate::serve::client_request::ClientRequest;
use crate::serve::reply::{HttpError, HttpResult, JsonReply};
use crate::serve::turn::TurnSlot;
use crate::serve::wire;
use crate::simulate::{self, Actor, Fork, SimulatedStep, StepOutcome};
use crate::types::{
    Call, MAX_BATCH, Payload, Proposal, Request, RequestId, Result, Timestamp, Untrusted,
    decimal_text,
};

pub async fn simulate(request: ClientRequest) -> HttpResult<JsonReply> {
    let server = &request.server;
    let owner = request.require_owner()?;
    let entries = listed_calls(&request.body)?;
    let id = request.session.unwrap_or_default();
    let conversation = request.load_conversation(id).await?.unwrap_or_default();
    let Some(from) = wire::read_address(&request.body["from"])?.or(conversation.address) else {
        return Err(HttpError::bad_request("from is missing"));
    };
    let chain_id = named_chain(&request.body, entries)?
        .or(conversation.chain_id)
        .or(server.options.chain_id);
    let node = server.networks.node_or_default(chain_id).await?;
    let mut batch = Vec::new();
    for (number, entry) in (1..).zip(entries) {
        batch.push(read_request(number, entry, node.chain.id)?);
    }

    // It can be as much work as a turn, so it counts as one and runs where they do.
    let slot = TurnSlot::take(server, conversation.id, owner)?;
    let work = server.workers.spawn(async move {
        let _held_until_done = slot;
        run(node, from, &batch).await
    });
    let Ok(result) = work.await else {
        return Err(HttpError::internal("the simulation was cut off"));
    };
    Ok(JsonReply(json!({"result": result?})))
}

fn listed_calls(body: &Value) -> HttpResult<&[Value]> {
    match body["transactions"].as_array() {
        Some(entries) if entries.len() > MAX_BATCH => {
            let cause = format!("that is over the limit of {MAX_BATCH} calls");
            Err(HttpError::too_large(cause))
        }
        Some(entries) if !entries.is_empty() => Ok(entries),
        _ => Err(HttpError::bad_request(
            "transactions is not a list of calls",
        )),
    }
}

/// The body and each call may name a chain, and all must name the same.
fn named_chain(body: &Value, entries: &[Value]) -> HttpResult<Option<u64>> {
    let mut chain_ids = Vec::new();
    for object in entries.iter().chain([body]) {
        if let Some(chain_id) = wire::read_chain_id(&object["chain_id"])? {
            chain_ids.push(chain_id);
        }
    }
    chain_ids.dedup();
    if chain_ids.len() > 1 {
        return Err(HttpError::bad_request("these calls are on several chains"));
    }
    Ok(chain_ids.pop())
}

fn read_request(number: u32, entry: &Value, chain_id: u64) -> HttpResult<Request> {
    let invalid =
        |field: &str| HttpError::bad_request(format!("call {number} has no valid {field}"));
    let to = wire::read_address(&entry["to"])?.ok_or_else(|| invalid("to"))?;
    let value = match &entry["value"] {
        Value::Null => U256::ZERO,
        given => number_in(given).ok_or_else(|| invalid("value"))?,
    };
    let data = match &entry["data"] {
        Value::Null => Bytes::new(),
        Value::String(text) => text.parse().map_err(|_| invalid("data"))?,
        _ => return Err(invalid("data")),
    };
    let payload = Payload::Call(Call { to, value, data });
    let label = Untrusted::excerpt(entry["label"].as_str().unwrap_or_default(), 300);
    Ok(Request {
        id: RequestId(number),
        queued_at: Timestamp::now(),
        proposal: Proposal::new(chain_id, None, payload, label),
    })
}

async fn run(node: Arc<Node>, from: Address, batch: &[Request]) -> Result<Value> {
    let mut fork = Fork::open_for(node.clone(), None, from, batch).await?;
    let simulation = simulate::simulate(&mut fork, Actor::Account(from), batch, true).await?;
    let steps: Vec<Value> = simulation.steps.iter().map(step_json).collect();
    Ok(json!({
        "batch_success": simulation.failure().is_none(),
        "stateful": true,
        "from": from.to_string(),
        "network": node.chain.name,
        "total_gas": simulation.total_gas(),
        "steps": steps,
    }))
}

fn step_json(step: &SimulatedStep) -> Value {
    let revert_reason = match &step.outcome {
        StepOutcome::Passed => None,
        StepOutcome::Failed(reason) => Some(reason.to_string()),
        StepOutcome::NotRun => Some("not run, because an earlier step failed".into()),
    };
    json!({
        "step": step.request.id.0,
        "label": step.request.proposal.description,
        "success": revert_reason.is_none(),
        "revert_reason": revert_reason,
        "gas_used": step.gas_used,
        "tx": step.request.call().map(call_json),
    })
}

fn call_json(call: &Call) -> Value {
    json!({
        "to": call.to.to_string(),
        "value_wei": call.value.to_string(),
        "value_eth": decimal_text(call.value, 18),
        "data": call.data,
    })
}
