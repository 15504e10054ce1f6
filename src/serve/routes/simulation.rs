//! `/api/simulate`, for clients that do not simulate by themselves. It names no fee.

use std::sync::Arc;

use alloy::primitives::{Address, U256};
use axum::http::StatusCode;
use serde_json::{Value, json};

use crate::chain::{Node, number_in};
use crate::serve::gate::Visit;
use crate::serve::refusal::{Outcome, Refusal, Reply};
use crate::serve::turns::Slot;
use crate::serve::wire;
use crate::simulate::{Actor, Fork, Step, StepOutcome};
use crate::types::{
    Call, MAX_BATCH, Payload, Proposal, Request, RequestId, Result, Timestamp, Untrusted,
    decimal_text,
};

pub async fn simulate(visit: Visit) -> Outcome<Reply> {
    let owner = visit.require_key()?;
    let server = &visit.server;
    let entries = visit.body["transactions"]
        .as_array()
        .filter(|entries| !entries.is_empty());
    let entries = entries.ok_or_else(|| Refusal::bad("transactions is not a list of calls"))?;
    if entries.len() > MAX_BATCH {
        return Err(Refusal::new(
            StatusCode::PAYLOAD_TOO_LARGE,
            format!("that is over the limit of {MAX_BATCH} calls"),
        ));
    }
    let session = visit
        .read(visit.session.unwrap_or_default())
        .await?
        .unwrap_or_default();
    let from = wire::address(&visit.body["from"])?
        .or(session.address)
        .ok_or_else(|| Refusal::bad("from is missing"))?;
    let mut chains = Vec::new();
    for holder in entries.iter().chain([&visit.body]) {
        chains.extend(wire::chain_id(&holder["chain_id"])?);
    }
    if chains.iter().any(|chain| Some(chain) != chains.first()) {
        return Err(Refusal::bad("these calls are on several chains"));
    }
    let node = server
        .networks
        .node_or_default(
            chains
                .pop()
                .or(session.chain_id)
                .or(server.options.chain_id),
        )
        .await?;
    let requests = (1..)
        .zip(entries)
        .map(|(number, entry)| request(number, entry, node.chain.id))
        .collect::<Outcome<Vec<_>>>()?;
    // It can be as much work as a turn, so it counts as one and runs where they do.
    let slot = Slot::take(server, session.id, owner)?;
    let work = server
        .workers
        .spawn(async move { (run(node, from, &requests).await, slot).0 });
    let result = work.await.map_err(|_| {
        Refusal::new(
            StatusCode::INTERNAL_SERVER_ERROR,
            "the simulation was cut off",
        )
    })??;
    Ok(Reply(json!({"result": result})))
}

fn request(number: u32, entry: &Value, chain_id: u64) -> Outcome<Request> {
    let invalid = |field: &str| Refusal::bad(format!("call {number} has no valid {field}"));
    let data = if entry["data"].is_null() {
        Some("")
    } else {
        entry["data"].as_str()
    };
    let call = Call {
        to: wire::address(&entry["to"])?.ok_or_else(|| invalid("to"))?,
        value: if entry["value"].is_null() {
            U256::ZERO
        } else {
            number_in(&entry["value"]).ok_or_else(|| invalid("value"))?
        },
        data: data
            .and_then(|text| text.parse().ok())
            .ok_or_else(|| invalid("data"))?,
    };
    let label = Untrusted::excerpt(entry["label"].as_str().unwrap_or_default(), 300);
    Ok(Request {
        id: RequestId(number),
        queued_at: Timestamp::now(),
        proposal: Proposal::new(chain_id, None, Payload::Call(call), label),
    })
}

async fn run(node: Arc<Node>, from: Address, requests: &[Request]) -> Result<Value> {
    let simulation = crate::simulate::simulate(
        &mut Fork::open_for(node.clone(), None, from, requests).await?,
        Actor::Account(from),
        requests,
        true,
    )
    .await?;
    let step = |Step {
                    request,
                    outcome,
                    gas_used,
                    ..
                }: &Step| {
        let reason = match outcome {
            StepOutcome::Passed => None,
            StepOutcome::Failed(reason) => Some(reason.to_string()),
            StepOutcome::NotRun => Some("not run, because an earlier step failed".into()),
        };
        let tx = request.call().map(|Call { to, value, data }| {
            json!({"to": to.to_string(), "value_wei": value.to_string(), "value_eth": decimal_text(*value, 18), "data": data})
        });
        let label = &request.proposal.description;
        json!({"step": request.id.0, "label": label, "success": reason.is_none(), "revert_reason": reason, "gas_used": gas_used, "tx": tx})
    };
    Ok(json!({
        "batch_success": simulation.failure().is_none(),
        "stateful": true,
        "from": from.to_string(),
        "network": node.chain.name,
        "total_gas": simulation.total_gas(),
        "steps": simulation.steps.iter().map(step).collect::<Vec<_>>(),
    }))
}
