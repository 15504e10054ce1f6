//! An action: one thing that a user can ask a protocol for.
//!
//! It is written once. The grammar, a model's tools, the help and the manual's catalogue all come
//! from its `Spec` and from the schemas of its arguments and its output.

mod amounts;
mod movements;
mod trades;

use std::fmt::Display;

use futures_util::future::BoxFuture;
use schemars::JsonSchema;
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::{Map, Value};

use super::phrase::Wording;
use super::schema::{Schema, misfit};
use super::{ActionContext, Composed, Rendered, Step};
use crate::types::{Movement, Result, Untrusted};

/// An action reads the chain and composes calls. It never signs or sends.
pub trait Action: Sync {
    /// A flat struct of the types in `protocol::arguments`. Its doc comments are shown to a model.
    /// A field with `#[schemars(skip)]` can be set only by the grammar or by another action.
    type Args: DeserializeOwned + JsonSchema + Send;
    /// The result as data. Its `Display` is the reply.
    type Output: Serialize + JsonSchema + Display;
    const SPEC: Spec;

    fn run(
        args: Self::Args,
        context: &mut ActionContext<'_>,
    ) -> impl Future<Output = Result<Composed<Self::Output>>> + Send;

    /// What a step of this action asks for, whoever composes its calls. It must not fail only
    /// because `run` would. The default follows from the action's `Meaning`, or else its patterns.
    fn movements(
        step: &Step,
        context: &mut ActionContext<'_>,
    ) -> impl Future<Output = Result<Vec<Movement>>> + Send {
        step.default_movements(context)
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Spec {
    /// In snake case, and unique among all protocols. A model calls it by this name.
    pub name: &'static str,
    /// One or two sentences, for a model and for the manual.
    pub summary: &'static str,
    pub effect: Effect,
    /// How the grammar recognises a request for it.
    pub wording: Wording,
    /// Whole requests. The help shows the first, and the conformance test runs them all, in the
    /// order of the protocol's actions. `<name>` stands for an address that the user gives.
    pub examples: &'static [&'static str],
    pub placement: Placement,
    /// The arguments that, with the token, tell one use from another. Two steps that agree in
    /// them may be one step and its correction, so the user is asked. `None` means all arguments.
    pub identified_by: Option<&'static [&'static str]>,
    /// Whether it is there whichever app `--app` names.
    pub is_in_every_app: bool,
    /// False for an action that only the grammar or another action leads to.
    pub is_model_tool: bool,
}

impl Spec {
    /// For an action that never composes a call.
    pub const fn reads(name: &'static str, summary: &'static str) -> Self {
        Self {
            name,
            summary,
            effect: Effect::Reads,
            wording: Wording::NONE,
            examples: &[],
            placement: Placement::Anywhere,
            identified_by: None,
            is_in_every_app: false,
            is_model_tool: true,
        }
    }

    pub const fn composes(name: &'static str, summary: &'static str) -> Self {
        Self {
            effect: Effect::Composes,
            ..Self::reads(name, summary)
        }
    }

    pub fn only_reads(&self) -> bool {
        matches!(self.effect, Effect::Reads | Effect::ListsRoutes)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Effect {
    Reads,
    Composes,
    /// It only reads, and ends in `Prompt::Routes`.
    ListsRoutes,
    /// It composes one of the routes that were listed. `Offers::take` makes its step.
    TakesRoute,
}

/// Where a step may stand among the steps of one request.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Placement {
    Anywhere,
    /// Nothing may follow it, for this reason.
    Last(&'static str),
    /// Only further steps of the same action may follow it, for this reason.
    AmongLast(&'static str),
    /// A typed request may have no other step, for this reason.
    Alone(&'static str),
    /// It is about an aggregator's route, and so stands alone. `listing` is the action that lists
    /// the routes from the same arguments.
    Route {
        listing: &'static str,
    },
}

/// An `Action` with its types erased, as the registry holds it.
pub trait DynAction: Sync {
    fn spec(&self) -> Spec;

    fn arguments_schema(&self) -> Schema;

    #[cfg(test)]
    fn output_schema(&self) -> schemars::Schema;

    /// Whether `run` would accept these arguments.
    #[cfg(test)]
    fn check(&self, arguments: &Map<String, Value>) -> Result<()>;

    fn run<'a>(
        &self,
        arguments: &'a Map<String, Value>,
        context: &'a mut ActionContext<'_>,
    ) -> BoxFuture<'a, Result<Composed<Rendered>>>;

    fn movements<'a>(
        &self,
        step: &'a Step,
        context: &'a mut ActionContext<'_>,
    ) -> BoxFuture<'a, Result<Vec<Movement>>>;
}

impl<A: Action> DynAction for A {
    fn spec(&self) -> Spec {
        A::SPEC
    }

    fn arguments_schema(&self) -> Schema {
        Schema::of::<A::Args>()
    }

    #[cfg(test)]
    fn output_schema(&self) -> schemars::Schema {
        schemars::schema_for!(A::Output)
    }

    #[cfg(test)]
    fn check(&self, arguments: &Map<String, Value>) -> Result<()> {
        parse::<A::Args>(arguments).map(|_| ())
    }

    fn run<'a>(
        &self,
        arguments: &'a Map<String, Value>,
        context: &'a mut ActionContext<'_>,
    ) -> BoxFuture<'a, Result<Composed<Rendered>>> {
        Box::pin(async move {
            let args = parse(arguments)?;
            let composed = <A as Action>::run(args, context).await?;
            Ok(composed.map(|output| Rendered::of(&output)))
        })
    }

    fn movements<'a>(
        &self,
        step: &'a Step,
        context: &'a mut ActionContext<'_>,
    ) -> BoxFuture<'a, Result<Vec<Movement>>> {
        Box::pin(async move { <A as Action>::movements(step, context).await })
    }
}

impl Step {
    pub fn arguments_as<T: DeserializeOwned>(&self) -> Result<T> {
        parse(&self.arguments)
    }
}

fn parse<T: DeserializeOwned>(arguments: &Map<String, Value>) -> Result<T> {
    T::deserialize(arguments)
        .map_err(|error| misfit(Untrusted::excerpt(&error.to_string(), 300).to_string()))
}
