//! How the tools are listed: what each is for, what it takes and gives, and what it can change.

use std::sync::Arc;

use rmcp::model::{Tool, ToolAnnotations};
use schemars::JsonSchema;

use super::arguments::{
    AddArguments, BatchArguments, ChatArguments, IdArguments, NoArguments, SignArguments,
};
use super::schema;
use crate::report::Fields;
use crate::report::queue::{QueueJson, RejectedJson, ShownJson};
use crate::report::queueing::QueueingJson;
use crate::report::review::ReviewJson;
use crate::report::signing::SigningJson;
use crate::report::status::StatusJson;

#[derive(Clone, Copy, PartialEq)]
enum Effect {
    Reads,
    Queues,
    Destroys,
}

pub fn list(may_sign: bool) -> Vec<Tool> {
    let mut tools = vec![
        tool::<ChatArguments, QueueingJson>(
            "chat",
            "Say what the user wants: send, swap, lend, stake, bridge, or a question about \
             balances and prices. It queues and simulates, and signs nothing. If `queued` is \
             empty, `reply` is an answer or a question.",
            Effect::Queues,
        ),
        tool::<NoArguments, QueueJson>(
            "tx_list",
            "The pending and the signed requests.",
            Effect::Reads,
        ),
        tool::<IdArguments, ShownJson>("tx_show", "One request, decoded in full.", Effect::Reads),
        tool::<AddArguments, QueueingJson>(
            "tx_add",
            "Queue a call, a batch or typed data without the agent.",
            Effect::Queues,
        ),
        tool::<BatchArguments, ReviewJson>(
            "tx_simulate",
            "Run requests in order on a local fork. It gives the balance changes in base units \
             and dollars, and the guard's findings.",
            Effect::Reads,
        ),
        tool::<IdArguments, StatusJson>(
            "tx_status",
            "Ask the chain what became of a request.",
            Effect::Reads,
        ),
        tool::<BatchArguments, RejectedJson>(
            "tx_reject",
            "Drop pending requests from the queue.",
            Effect::Destroys,
        ),
    ];
    if may_sign {
        tools.push(tool::<SignArguments, SigningJson>(
            "tx_sign",
            "Simulate, guard, sign and send. This moves real funds for good: sign only what the \
             user asked for and has seen. After a time-out or the error `pending`, call it again \
             with the same ids; it never sends twice.",
            Effect::Destroys,
        ));
    }
    tools
}

fn tool<Arguments: JsonSchema + 'static, Output: Fields>(
    name: &'static str,
    description: &'static str,
    effect: Effect,
) -> Tool {
    let annotations = ToolAnnotations::new()
        .read_only(effect == Effect::Reads)
        .destructive(effect == Effect::Destroys)
        .idempotent(effect != Effect::Queues);
    Tool::new(name, description, Arc::default())
        .with_input_schema::<Arguments>()
        .with_raw_output_schema(Arc::new(schema::of_result::<Output>()))
        .with_annotations(annotations)
}

#[cfg(test)]
mod tests {
    use super::list;

    /// A client puts the whole list into its model's context.
    #[test]
    fn the_list_is_short_and_needs_no_references() {
        let text = serde_json::to_string(&list(true)).unwrap();
        assert!(text.len() < 14_000, "{} bytes", text.len());
        assert!(!text.contains("$ref"), "{text}");
    }
}
