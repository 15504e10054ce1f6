//! A numbered list of routes, as it is shown and remembered.

use alloy::primitives::{Address, U256};
use serde::{Deserialize, Serialize};

use super::{Leg, Wish, khalani, zerox};
use crate::agent::old::{ActionContext, ToolOutput, bridges};
use crate::types::{Code, Error, Result, Ticket, Timestamp, Untrusted, decimal_text, scale};

const MOST_ROUTES: usize = 10;
/// In hundredths of a percent: as for a swap's price impact.
const COST_TO_ASK_AT: u64 = 300;

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Offers {
    pub(super) wish: Wish,
    pub(super) account: Option<Address>,
    pub chain_id: u64,
    /// The highest output first.
    pub(super) routes: Vec<Route>,
    /// What is paid, in the wanted token.
    pub(super) worth: Option<U256>,
    /// About the recipient, or empty.
    pub(super) caution: String,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct Route {
    pub name: Untrusted,
    pub expected: U256,
    pub least: U256,
    /// `None` where it arrives in the same transaction.
    pub seconds: Option<u64>,
    /// Those that the provider names.
    pub fees: Vec<String>,
    /// What the user has agreed to pay on top.
    pub native_fee: U256,
    pub expires_at: Timestamp,
    /// Until when a deposit is honoured.
    pub deadline: Option<Timestamp>,
    pub ticket: Option<Ticket>,
    /// It is paid by a plain transfer to a deposit address.
    pub is_transfer: bool,
}

impl Route {
    pub fn is_fresh(&self) -> bool {
        Timestamp::now() < self.expires_at
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub enum Pick {
    /// From 1.
    Number(usize),
    Name(String),
    /// The highest output.
    Best,
    Fastest,
    Last,
    /// A plain yes, which does where there is one route.
    Only,
}

impl Offers {
    pub(super) async fn fetch(context: &mut ActionContext<'_>, leg: &Leg) -> Result<Self> {
        let mut routes = match &leg.wish {
            Wish::Swap(swap) => zerox::routes(context, leg, swap).await?,
            Wish::Crossing(_) => khalani::routes(context, leg).await?,
        };
        if routes.is_empty() {
            let cause = format!(
                "{} has no route from {} to {} on {}",
                leg.provider(),
                leg.paid,
                leg.wanted,
                leg.target
            );
            return Err(Error::new(
                Code::NoRoute,
                cause,
                "Nothing was queued. Try another amount or another token.",
            ));
        }
        routes.sort_by_key(|route| std::cmp::Reverse(route.expected));
        routes.truncate(MOST_ROUTES);
        let caution = match &leg.recipient {
            Some((to, label)) => bridges::caution(&context.node, *to, label, &leg.target)
                .await?
                .unwrap_or_default(),
            None => String::new(),
        };
        let account = context.account().ok();
        let chain_id = context.node.chain.id;
        Ok(Self {
            wish: leg.wish.clone(),
            account,
            chain_id,
            routes,
            worth: leg.worth(context).await?,
            caution,
        })
    }

    pub fn wish(&self) -> &Wish {
        &self.wish
    }

    pub fn has_route(&self, name: &str) -> bool {
        self.routes
            .iter()
            .any(|route| route.name.to_string().eq_ignore_ascii_case(name))
    }

    /// The same with only the route that is meant, or why that is not clear.
    pub fn only(&self, pick: &Pick) -> Result<Self, String> {
        let routes = &self.routes;
        let count = self.routes.len();
        let route = match pick {
            Pick::Number(number) => number.checked_sub(1).and_then(|index| routes.get(index)),
            Pick::Name(name) => routes
                .iter()
                .find(|route| route.name.to_string().eq_ignore_ascii_case(name)),
            Pick::Only if count > 1 => return Err(format!("Which of the {count} routes?")),
            Pick::Best | Pick::Only => routes.first(),
            Pick::Fastest => routes.iter().min_by_key(|route| route.seconds),
            Pick::Last => routes.last(),
        };
        let route = route.ok_or_else(|| format!("That is not in the list, which has {count}."))?;
        Ok(Self {
            routes: vec![route.clone()],
            ..self.clone()
        })
    }

    /// Whether any of its routes may give so much less than is paid that nobody should take it unseen.
    pub fn needs_a_look(&self) -> bool {
        self.routes
            .iter()
            .any(|route| self.worth.is_none() || self.is_dear(route))
    }

    /// A swap's minimum is the user's own. Any other is the provider's, and may be all that arrives.
    fn is_dear(&self, route: &Route) -> bool {
        let counted = if matches!(self.wish, Wish::Swap(_)) {
            route.expected
        } else {
            route.least
        };
        self.worth.is_some_and(|worth| {
            scale(worth.saturating_sub(counted), U256::from(10_000), worth)
                > U256::from(COST_TO_ASK_AT)
        })
    }

    /// What is lost on the way, and that in hundredths of a percent.
    fn cost(&self, route: &Route) -> Option<(U256, U256)> {
        let lost = self.worth?.saturating_sub(route.expected);
        Some((lost, scale(lost, U256::from(10_000), self.worth?)))
    }

    pub(super) fn line(&self, context: &ActionContext<'_>, leg: &Leg, route: &Route) -> String {
        let [expected, least] = [route.expected, route.least].map(|units| leg.wanted.amount(units));
        let mut parts = vec![format!("{}: you get {expected}", route.name)];
        parts.extend((route.least != route.expected).then(|| format!("at least {least}")));
        parts.extend(route.fees.iter().cloned());
        parts.push(match self.cost(route) {
            Some((lost, share)) => format!(
                "{}fees and spread come to {} ({}%)",
                if self.is_dear(route) { "CAREFUL: " } else { "" },
                leg.wanted.amount(lost),
                decimal_text(share, 2)
            ),
            None => format!(
                "no pool on {} says whether that is a fair price",
                context.node.chain.name
            ),
        });
        parts.push(match route.seconds {
            None => "it arrives at once".into(),
            Some(seconds @ ..120) => format!("it takes about {seconds} s"),
            Some(seconds) => format!("it takes about {} min", seconds.div_ceil(60)),
        });
        format!("{}.", parts.join("; "))
    }

    /// `lead` says why it is shown in place of what was asked for.
    pub(super) fn shown(self, context: &ActionContext<'_>, leg: &Leg, lead: &str) -> ToolOutput {
        let to = leg
            .recipient
            .as_ref()
            .map(|(_, label)| format!(" on {}, to {label}", leg.target.name));
        let paid = &leg.paid;
        let here = &context.node.chain.name;
        let mut lines = vec![
            lead.to_owned(),
            format!(
                "{paid} on {here} for {}{}, through {}:",
                leg.wanted,
                to.unwrap_or_default(),
                leg.provider()
            ),
        ];
        lines.extend(
            (1..)
                .zip(&self.routes)
                .map(|(number, route)| format!("  {number}. {}", self.line(context, leg, route))),
        );
        lines.push(self.caution.clone());
        lines.push(match self.routes.len() {
            1 => "Nothing is queued yet. Go ahead? Answer yes or no.".into(),
            _ => "Nothing is queued yet. Say \"proceed with the first one\", or a route's name."
                .into(),
        });
        lines.retain(|line| !line.is_empty());
        ToolOutput {
            offers: Some(self),
            ..ToolOutput::reply(lines.join("\n"))
        }
    }
}
