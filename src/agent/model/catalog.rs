//! The tools that a model is offered: the actions, the manifests' look-ups, and those that manage
//! the batch. None signs, sends, or takes a URL, a path or a secret.

use rig_core::completion::ToolDefinition;
use rig_core::message::ToolName;
use serde_json::{Value, json};

use crate::protocol::arguments::{ChainArg, NoArgs};
use crate::protocol::manifest::{Lookup, Manifest};
use crate::protocol::schema::Schema;
use crate::protocol::{Effect, Registered, Toolset};

/// The argument that every action takes beside its own.
pub const CHAIN: &str = "chain";

#[derive(Clone, Copy)]
pub enum Tool<'a> {
    Action(Registered),
    Batch(BatchTool),
    Lookup(&'a Manifest, &'a Lookup),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum BatchTool {
    AcceptOffer,
    Simulate,
    Discard,
    DropLast,
}

impl BatchTool {
    const ALL: [Self; 4] = [
        Self::AcceptOffer,
        Self::Simulate,
        Self::Discard,
        Self::DropLast,
    ];

    fn name(self) -> &'static str {
        match self {
            Self::AcceptOffer => "accept_offer",
            Self::Simulate => "simulate_batch",
            Self::Discard => "discard_batch",
            Self::DropLast => "drop_last_batch",
        }
    }

    fn description(self) -> &'static str {
        match self {
            Self::AcceptOffer => {
                "Stage the step that needed the user's own yes, after they have said just that."
            }
            Self::Simulate => "Run all that is staged on a fork, and see the balance changes.",
            Self::Discard => "Drop all that is staged in this turn.",
            Self::DropLast => {
                "Take back what an earlier turn queued last, when the user cancels or corrects it."
            }
        }
    }
}

impl Tool<'_> {
    pub fn name(&self) -> String {
        match self {
            Self::Action(entry) => entry.action.spec().name.to_owned(),
            Self::Batch(tool) => tool.name().to_owned(),
            Self::Lookup(manifest, lookup) => format!("{}_{}", manifest.key(), lookup.name()),
        }
    }

    /// Whether it can run beside the others of its round.
    pub fn only_reads(&self) -> bool {
        match self {
            Self::Action(entry) => entry.action.spec().effect == Effect::Reads,
            Self::Batch(_) => false,
            Self::Lookup(..) => true,
        }
    }

    /// Whether it adds a step to the batch.
    pub fn stages(&self) -> bool {
        match self {
            Self::Action(entry) => !entry.action.spec().only_reads(),
            Self::Batch(tool) => *tool == BatchTool::AcceptOffer,
            Self::Lookup(..) => false,
        }
    }

    fn definition(&self) -> Option<ToolDefinition> {
        let (description, parameters): (&str, Value) = match self {
            Self::Action(entry) => (entry.action.spec().summary, schema_of(entry).to_json()),
            Self::Batch(tool) => (tool.description(), Schema::of::<NoArgs>().to_json()),
            Self::Lookup(_, lookup) => (&lookup.description, lookup.schema()),
        };
        Some(ToolDefinition {
            name: ToolName::new(self.name()).ok()?,
            description: description.to_owned(),
            parameters,
        })
    }
}

/// An action's arguments, and the chain. A listed route has its chain already.
pub fn schema_of(entry: &Registered) -> Schema {
    let mut schema = entry.action.arguments_schema();
    if entry.action.spec().effect != Effect::TakesRoute {
        let chain = json!({"type": "string", "description": ChainArg::DESCRIPTION});
        schema.properties.insert(CHAIN.to_owned(), chain);
    }
    schema
}

fn tools(toolset: &Toolset) -> Vec<Tool<'_>> {
    let actions = toolset
        .actions()
        .filter(|entry| entry.action.spec().is_model_tool);
    let mut tools: Vec<Tool<'_>> = actions.map(Tool::Action).collect();
    tools.extend(BatchTool::ALL.map(Tool::Batch));
    let own_names: Vec<String> = tools.iter().map(Tool::name).collect();
    for manifest in &toolset.manifests {
        for lookup in manifest.tools() {
            let tool = Tool::Lookup(manifest, lookup);
            if !own_names.contains(&tool.name()) {
                tools.push(tool);
            }
        }
    }
    tools
}

pub fn definitions(toolset: &Toolset) -> Vec<ToolDefinition> {
    tools(toolset).iter().filter_map(Tool::definition).collect()
}

pub fn find<'a>(toolset: &'a Toolset, name: &str) -> Option<Tool<'a>> {
    tools(toolset).into_iter().find(|tool| tool.name() == name)
}
