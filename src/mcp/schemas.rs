//! How the tools are listed: what each is for, what it takes and gives, and what it can change.

use std::sync::Arc;

use rmcp::model::{Tool, ToolAnnotations};
use schemars::JsonSchema;
use serde_json::{Value, json};

use super::tools::{Add, Batch, Chat, Nothing, One, Sign};

#[derive(Clone, Copy, PartialEq)]
enum Effect {
    Reads,
    Queues,
    Destroys,
}

pub fn tools(may_sign: bool) -> Vec<Tool> {
    let text = json!({"type": "string"});
    let flag = json!({"type": "boolean"});
    let maybe = json!({"type": ["string", "null"]});
    let request = json!({"id": text, "kind": text, "chainId": {"type": "integer"}, "to": maybe, "value": maybe, "data": maybe, "description": text});
    let findings = list(json!({"code": text, "severity": text, "subject": text, "message": text}));
    let simulation = json!({
        "success": flag,
        "totalGas": {"type": "integer"},
        "steps": list(json!({"id": text, "success": flag, "revertReason": maybe})),
        "changes": list(json!({"asset": text, "symbol": text, "delta": text})),
        "approvals": list(json!({"token": text, "spender": text, "amount": text})),
        "findings": findings,
    });
    let queued = json!({"reply": text, "queued": list(request.clone()), "session": {"type": "integer"}, "repeated": flag, "simulation": object(simulation.clone())});
    let outcome = json!({"id": text, "status": maybe, "txHash": maybe});
    let mut tools = vec![
        tool::<Chat>(
            "chat",
            "Say what the user wants: send, swap, lend, stake, bridge, or a question about balances and prices. It \
             queues and simulates, and signs nothing. If `queued` is empty, `reply` is an answer or a question.",
            Effect::Queues,
            queued.clone(),
        ),
        tool::<Nothing>(
            "tx_list",
            "The pending and the signed requests.",
            Effect::Reads,
            json!({"pending": list(request.clone()), "signed": list(outcome.clone())}),
        ),
        tool::<One>(
            "tx_show",
            "One request, decoded in full.",
            Effect::Reads,
            request,
        ),
        tool::<Add>(
            "tx_add",
            "Queue a call, a batch or typed data without the agent.",
            Effect::Queues,
            queued,
        ),
        tool::<Batch>(
            "tx_simulate",
            "Run requests in order on a local fork. It gives the balance changes in base units, and the guard's findings.",
            Effect::Reads,
            simulation,
        ),
        tool::<One>(
            "tx_status",
            "Ask the chain what became of a request.",
            Effect::Reads,
            outcome,
        ),
        tool::<Batch>(
            "tx_reject",
            "Drop pending requests from the queue.",
            Effect::Destroys,
            json!({"rejected": {"type": "array", "items": text}}),
        ),
    ];
    tools.extend(may_sign.then(|| {
        tool::<Sign>(
            "tx_sign",
            "Simulate, guard, sign and send. This moves real funds for good: sign only what the user asked for and has \
             seen. After a time-out or the error `pending`, call it again with the same ids; it never sends twice.",
            Effect::Destroys,
            json!({"status": maybe, "txHash": maybe, "userOpHash": maybe, "signature": maybe, "findings": findings}),
        )
    }));
    tools
}

fn tool<Arguments: JsonSchema + 'static>(
    name: &'static str,
    about: &'static str,
    effect: Effect,
    mut fields: Value,
) -> Tool {
    let text = json!({"type": "string"});
    fields["ok"] = json!({"type": "boolean"});
    fields["error"] = object(json!({"code": text, "message": text, "hint": text}));
    fields["notes"] = json!({"type": "array", "items": text});
    let output = [
        ("type", json!("object")),
        ("properties", fields),
        ("required", json!(["ok"])),
    ];
    let hints = ToolAnnotations::new()
        .read_only(effect == Effect::Reads)
        .destructive(effect == Effect::Destroys)
        .idempotent(effect != Effect::Queues);
    Tool::new(name, about, Arc::default())
        .with_input_schema::<Arguments>()
        .with_raw_output_schema(Arc::new(
            output
                .into_iter()
                .map(|(name, value)| (name.to_owned(), value))
                .collect(),
        ))
        .with_annotations(hints)
}

fn object(properties: Value) -> Value {
    json!({"type": "object", "properties": properties})
}

fn list(properties: Value) -> Value {
    json!({"type": "array", "items": object(properties)})
}
