//! One tool call of a model.

use std::collections::BTreeMap;
use std::sync::Arc;

use rig_core::message::ToolCall;
use serde_json::{Map, Value};

use super::Model;
use super::batch::{StagedBatch, Staging};
use super::catalog::{self, BatchTool, CHAIN, Tool};
use super::error::ModelError;
use super::history::Called;
use super::state::{Question, TurnState};
use crate::agent::{LastBatch, Turn};
use crate::chain::Node;
use crate::protocol::arguments::NoArgs;
use crate::protocol::manifest::{Lookup, Manifest};
use crate::protocol::routes::Pick;
use crate::protocol::schema::{self, Schema, misfit};
use crate::protocol::{
    ActionContext, Composed, Effect, Environment, Prompt, Registered, Rendered, Step,
};
use crate::types::{Error, Result, Untrusted, list_ids};

/// In characters.
const LONGEST_RESULT: usize = 8_000;

pub struct ToolUse<'a, 'c> {
    model: &'c Model<'a>,
    turn: &'c Turn<'a>,
    env: Environment<'a>,
    request: &'c ToolCall,
    /// `None` for a name that the model made up.
    pub tool: Option<Tool<'c>>,
}

impl<'a, 'c> ToolUse<'a, 'c> {
    pub fn new(
        model: &'c Model<'a>,
        turn: &'c Turn<'a>,
        env: Environment<'a>,
        request: &'c ToolCall,
    ) -> Self {
        let tool = catalog::find(&model.toolset, request.function.name.as_str());
        Self {
            model,
            turn,
            env,
            request,
            tool,
        }
    }

    fn name(&self) -> &str {
        self.request.function.name.as_str()
    }

    /// For a tool that only reads.
    pub async fn read(&self) -> Result<String> {
        match self.tool {
            Some(Tool::Lookup(manifest, lookup)) => self.look_up(manifest, lookup).await,
            Some(Tool::Action(entry)) => Ok(self.run_alone(&entry).await?.output.reply),
            Some(Tool::Batch(_)) | None => Err(self.no_such_tool()),
        }
    }

    /// For any other.
    pub async fn write(&self, state: &mut TurnState<'a>) -> Result<String> {
        let entry = match self.tool {
            Some(Tool::Action(entry)) => entry,
            Some(Tool::Batch(tool)) => return self.manage_batch(tool, state).await,
            Some(Tool::Lookup(..)) | None => return Err(self.no_such_tool()),
        };
        match entry.action.spec().effect {
            Effect::ListsRoutes => self.list_routes(&entry, state).await,
            Effect::TakesRoute => self.take_route(&entry, state).await,
            Effect::Composes | Effect::Reads => {
                let (step, node) = self.step(&entry).await?;
                self.stage(step, node, state).await
            }
        }
    }

    /// The result as the model gets it, and as the user sees it.
    pub fn report(&self, outcome: Result<String>) -> Called {
        let is_error = outcome.is_err();
        let text = outcome
            .unwrap_or_else(|error| format!("Error: {error}. {}", self.turn.progress.hint(&error)));
        let mut result = self.model.without_secrets(&text);
        if let Some((end, _)) = result.char_indices().nth(LONGEST_RESULT) {
            result.replace_range(end.., "… (cut)");
        }
        // A name that was made up may be one that no provider takes back.
        let name = match self.tool {
            Some(_) => self.name(),
            None => "unknown_tool",
        };
        self.turn.progress.tool(name, &result, true);
        Called {
            name: name.into(),
            arguments: self.request.function.arguments.clone().into(),
            result,
            is_error,
        }
    }

    fn no_such_tool(&self) -> Error {
        misfit(format!(
            "there is no tool \"{}\"",
            Untrusted::excerpt(self.name(), 60)
        ))
    }

    fn show_activity(&self, text: &str) {
        self.turn.progress.activity(text);
        self.turn.progress.tool(self.name(), text, false);
    }

    fn arguments(&self, schema: &Schema) -> Result<Map<String, Value>> {
        if self.request.function.invalid_arguments.is_some() {
            return Err(misfit("the arguments are not a whole JSON object"));
        }
        schema.admit(self.name(), &self.request.function.arguments)
    }

    /// The step that the model asks for, and the node of its chain.
    async fn step(&self, entry: &Registered) -> Result<(Step, Arc<Node>)> {
        let mut step = Step::new(entry.action.spec().name);
        step.arguments = self.arguments(&catalog::schema_of(entry))?;
        let networks = self.env.networks;
        let node = match step.arguments.shift_remove(CHAIN) {
            Some(Value::String(chain)) => networks.node(chain)?,
            _ => networks.node_or_default(self.turn.chain_id).await?,
        };
        self.show_activity(&format!("Reading {}", node.chain.name));
        Ok((step, node))
    }

    /// Runs an action on the chain as it is, without the steps that are staged.
    async fn run_alone(&self, entry: &Registered) -> Result<Composed<Rendered>> {
        let (step, node) = self.step(entry).await?;
        step.run(&mut ActionContext::new(self.env, node)).await
    }

    async fn look_up(&self, manifest: &Manifest, lookup: &Lookup) -> Result<String> {
        let mut given = BTreeMap::new();
        for (name, value) in &self.request.function.arguments {
            if !schema::is_blank(value) {
                let text = schema::text(value).ok_or_else(|| schema::not_text(name))?;
                given.insert(name.clone(), text);
            }
        }
        let values = lookup.values(&given)?;
        manifest
            .run(lookup, &values, self.env.networks, self.env.secrets)
            .await
    }

    async fn list_routes(&self, entry: &Registered, state: &mut TurnState<'a>) -> Result<String> {
        let composed = self.run_alone(entry).await?;
        let reply = composed.output.reply;
        state.routes = None;
        state.unseen_routes = None;
        if let Some(Prompt::Routes(offers)) = composed.prompt {
            if offers.needs_a_look() {
                state.unseen_routes = Some(format!("{reply}\nNothing is queued yet."));
            }
            state.routes = Some(*offers);
        }
        Ok(reply)
    }

    async fn take_route(&self, entry: &Registered, state: &mut TurnState<'a>) -> Result<String> {
        let arguments = self.arguments(&catalog::schema_of(entry))?;
        if state.unseen_routes.is_some() {
            return Err(Error::input(
                "the user has not seen these routes, and will be shown them",
                "End your turn.",
            ));
        }
        let hint = "List them, and ask the user which one.";
        let offers = match &state.routes {
            Some(offers) if offers.take_action == self.name() => offers,
            _ => return Err(Error::input("no such routes are listed", hint)),
        };
        let pick = match arguments.get("route").and_then(Value::as_str) {
            Some(word) => word
                .parse()
                .map_or_else(|_| Pick::Name(word.to_owned()), Pick::Number),
            None => Pick::Only,
        };
        let step = offers.take(&pick).map_err(|why| Error::input(why, hint))?;
        let node = self.env.networks.node(offers.chain_id)?;
        self.stage(step, node, state).await
    }

    async fn stage(
        &self,
        step: Step,
        node: Arc<Node>,
        state: &mut TurnState<'a>,
    ) -> Result<String> {
        if let Some(given) = self.turn.chain_id
            && self.turn.chain_is_fixed
            && given != node.chain.id
        {
            let chain = &node.chain;
            let cause =
                format!("the user set chain {given} for this message, and this is for {chain}");
            return Err(Error::input(cause, "Ask them which."));
        }
        match state.batch.stage(self.env, node, step).await? {
            Staging::Done(reply) => {
                // Taking a route twice would pay twice.
                if state
                    .batch
                    .proposals
                    .iter()
                    .any(|proposal| proposal.quote.is_some())
                {
                    state.routes = None;
                }
                Ok(reply)
            }
            Staging::Lists { reply, offers } => {
                let list = format!("{reply}\nNothing is queued yet.");
                state.routes = Some(*offers);
                state.unseen_routes = Some(list.clone());
                Ok(format!(
                    "{list} The user will be shown this. \
                     End your turn, and take a route only on their word."
                ))
            }
            Staging::Asks { question, on_yes } => {
                let cause = format!(
                    "this needs the user's own yes, \
                     and they will be shown this question: {question}"
                );
                state.question = Some(Question {
                    text: question,
                    on_yes,
                });
                Err(Error::input(
                    cause,
                    "End your turn. After their yes, call accept_offer in this step's place.",
                ))
            }
        }
    }

    async fn manage_batch(&self, tool: BatchTool, state: &mut TurnState<'a>) -> Result<String> {
        self.arguments(&Schema::of::<NoArgs>())?;
        match tool {
            BatchTool::AcceptOffer => self.accept_offer(state).await,
            BatchTool::Simulate => {
                let count = state.batch.proposals.len();
                self.show_activity(&format!("Simulating {count} call(s)"));
                state.batch.simulate(self.env.networks).await
            }
            BatchTool::Discard => {
                state.batch = StagedBatch::default();
                state.attempted = 0;
                Ok("Nothing is staged now.".into())
            }
            BatchTool::DropLast => self.drop_last_batch(state),
        }
    }

    async fn accept_offer(&self, state: &mut TurnState<'a>) -> Result<String> {
        let Some(
            step @ Step {
                chain_id: Some(chain_id),
                ..
            },
        ) = state.accepted.clone()
        else {
            return Err(Error::input(
                "the user has not answered such a question with a plain yes",
                "Ask them.",
            ));
        };
        let node = self.env.networks.node(chain_id)?;
        self.stage(step, node, state).await
    }

    fn drop_last_batch(&self, state: &mut TurnState<'_>) -> Result<String> {
        match &self.turn.last_batch {
            LastBatch::Pending(_) if state.is_last_batch_stale => {
                Err(ModelError::StaleBatch.into())
            }
            LastBatch::Pending(ids) => {
                state.withdrawn.clone_from(ids);
                let ids = list_ids(ids.iter().copied());
                Ok(format!("{ids} will be dropped when this turn ends."))
            }
            LastBatch::Signed => Err(Error::input(
                "that batch is signed already",
                "Tell the user, and do not stage it again.",
            )),
            LastBatch::Gone => Ok("No such batch is pending.".into()),
        }
    }
}
