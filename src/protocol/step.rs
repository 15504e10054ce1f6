//! One action with its arguments, as the grammar, a model or another action asks for it.

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use super::arguments::{Quantity, Size, TokenArg};
use super::phrase::Meaning;
use super::{Action, ActionContext, Composed, Placement, Registry, Rendered, Spec};
use crate::types::Result;

/// The arguments that give a step's amount, each with the one that gives its token.
const QUANTITIES: [(&str, &str); 3] = [
    ("amount", "token"),
    ("sell_amount", "sell_token"),
    ("buy_amount", "buy_token"),
];

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Step {
    pub action: String,
    pub arguments: Map<String, Value>,
    /// `None` for the session's chain.
    pub chain_id: Option<u64>,
}

impl Step {
    pub fn new(action: &str) -> Self {
        Self {
            action: action.to_owned(),
            arguments: Map::new(),
            chain_id: None,
        }
    }

    pub fn of<A: Action>(args: &A::Args) -> Self
    where
        A::Args: Serialize,
    {
        Self::with_arguments(A::SPEC.name, args)
    }

    pub(super) fn with_arguments(action: &str, args: &impl Serialize) -> Self {
        let mut step = Self::new(action);
        if let Ok(Value::Object(arguments)) = serde_json::to_value(args) {
            step.arguments = arguments;
            step.arguments.retain(|_, value| !value.is_null());
        }
        step
    }

    /// Sets one argument. `None` leaves it out.
    pub fn with(mut self, name: &str, value: impl Serialize) -> Self {
        match serde_json::to_value(value) {
            Ok(Value::Null) | Err(_) => self.arguments.shift_remove(name),
            Ok(value) => self.arguments.insert(name.to_owned(), value),
        };
        self
    }

    /// Sets `amount` and `token`.
    pub fn with_quantity(self, quantity: &Quantity) -> Self {
        self.with("amount", &quantity.amount)
            .with("token", &quantity.token)
    }

    pub fn on_chain(mut self, chain_id: Option<u64>) -> Self {
        self.chain_id = chain_id;
        self
    }

    /// The amount that it acts on.
    pub fn quantity(&self) -> Option<Quantity> {
        QUANTITIES.iter().find_map(|(amount, token)| {
            let amount = Size::deserialize(self.arguments.get(*amount)?).ok()?;
            let token = self.arguments.get(*token);
            let token = token.and_then(|token| TokenArg::deserialize(token).ok());
            Some(Quantity { amount, token })
        })
    }

    /// Whether the user set a limit, which holds only for this amount.
    pub fn has_limit(&self) -> bool {
        self.arguments.contains_key("limit")
    }

    pub async fn run(&self, context: &mut ActionContext<'_>) -> Result<Composed<Rendered>> {
        let action = context.env.registry.require_action(&self.action)?.action;
        context.resolved = Default::default();
        if !action.spec().only_reads() {
            context.begin_step();
        }
        let composed = action.run(&self.arguments, context).await?;
        tracing::debug!(
            action = self.action,
            calls = composed.calls.len(),
            "ran an action"
        );
        tracing::trace!(action = self.action, output = %composed.output.data, "its output");
        Ok(composed)
    }
}

/// What follows from the `Spec` of a step's action.
impl Registry {
    pub fn spec_of(&self, step: &Step) -> Option<Spec> {
        Some(self.action(&step.action)?.action.spec())
    }

    pub fn meaning_of(&self, step: &Step) -> Option<Meaning> {
        self.spec_of(step)?.wording.meaning
    }

    pub fn only_reads(&self, step: &Step) -> bool {
        self.spec_of(step).is_some_and(|spec| spec.only_reads())
    }

    /// For a step that is about an aggregator's route: the step that lists the routes afresh.
    pub fn listing_of(&self, step: &Step) -> Option<Step> {
        let Placement::Route { listing } = self.spec_of(step)?.placement else {
            return None;
        };
        let mut step = step.clone();
        step.action = listing.to_owned();
        step.arguments.shift_remove("offers");
        step.arguments.shift_remove("route");
        Some(step)
    }

    /// Why `next` cannot follow `earlier` in one batch.
    pub fn misplaced(&self, earlier: &Step, next: &Step) -> Option<&'static str> {
        if self.listing_of(earlier).is_some() || self.listing_of(next).is_some() {
            return Some(
                "An aggregator's route is checked against its quote only alone, \
                 so ask for it by itself.",
            );
        }
        match self.spec_of(earlier)?.placement {
            Placement::Last(reason) => Some(reason),
            Placement::AmongLast(reason) if earlier.action != next.action => Some(reason),
            _ => None,
        }
    }

    /// Whether `later` may be `earlier` said again, or with its amount corrected.
    pub fn are_alike(&self, earlier: &Step, later: &Step) -> bool {
        let token = |step: &Step| step.quantity()?.token;
        let Some(spec) = self.spec_of(earlier) else {
            return false;
        };
        if spec.only_reads()
            || earlier.chain_id != later.chain_id
            || token(earlier).is_none()
            || token(earlier) != token(later)
        {
            return false;
        }
        if let Some(listing) = self.listing_of(earlier) {
            return self
                .listing_of(later)
                .is_some_and(|other| other.action == listing.action);
        }
        let agree = |name: &&str| earlier.arguments.get(*name) == later.arguments.get(*name);
        match spec.identified_by {
            Some(names) => earlier.action == later.action && names.iter().all(agree),
            None => earlier == later,
        }
    }
}
