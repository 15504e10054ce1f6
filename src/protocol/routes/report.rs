//! The output of every action that lists or takes a route.

use std::fmt;

use schemars::JsonSchema;
use serde::Serialize;

use super::offers::basis_points;
use super::{Leg, Offers, Route};
use crate::protocol::output::{Labelled, Text, TokenAmount};
use crate::types::{Timestamp, Token, Untrusted, decimal_text};

#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct RouteReport {
    provider: &'static str,
    chain: String,
    paid: TokenAmount,
    wanted: Text<Token>,
    /// Null where the route ends on the same chain.
    arrival: Option<Arrival>,
    /// About the recipient, or empty.
    caution: String,
    outcome: Outcome,
}

#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
struct Arrival {
    chain: String,
    recipient: Labelled,
    /// What to say to learn whether the funds have arrived.
    status_request: &'static str,
}

#[derive(Serialize, JsonSchema)]
#[serde(
    tag = "kind",
    rename_all = "camelCase",
    rename_all_fields = "camelCase"
)]
pub(super) enum Outcome {
    Listed {
        /// Why the list is shown in place of what was asked for.
        reason: Option<String>,
        routes: Vec<RouteSummary>,
    },
    /// The route's call sends more of the native coin than the user has agreed to.
    UnquotedFee {
        route: RouteSummary,
        fee: TokenAmount,
    },
    Taken {
        route: RouteSummary,
        description: String,
        sign_by: Option<Text<Timestamp>>,
    },
}

#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub(super) struct RouteSummary {
    name: Text<Untrusted>,
    expected: TokenAmount,
    least: TokenAmount,
    /// Those that the provider names.
    fees: Vec<String>,
    /// Null where the chain has no price to compare with.
    cost: Option<Cost>,
    /// Null where it arrives in the same transaction.
    seconds: Option<u64>,
}

/// What a route gives less than the market price.
#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
struct Cost {
    amount: TokenAmount,
    percent: String,
    is_high: bool,
}

impl RouteSummary {
    pub(super) fn new(route: &Route, offers: &Offers, wanted: &Token) -> Self {
        let cost = offers.worth.map(|worth| {
            let lost = worth.saturating_sub(route.expected);
            Cost {
                amount: wanted.amount(lost).into(),
                percent: decimal_text(basis_points(lost, worth), 2),
                is_high: offers.is_dear(route),
            }
        });
        Self {
            name: Text(route.name.clone()),
            expected: wanted.amount(route.expected).into(),
            least: wanted.amount(route.least).into(),
            fees: route.fees.clone(),
            cost,
            seconds: route.seconds,
        }
    }
}

impl RouteReport {
    pub(super) fn new(
        provider: &'static str,
        chain: String,
        leg: &Leg,
        offers: &Offers,
        outcome: Outcome,
    ) -> Self {
        let arrival = leg.crossing.as_ref().map(|crossing| Arrival {
            chain: crossing.destination.chain.name.clone(),
            recipient: crossing.destination.recipient.clone(),
            status_request: crossing.status_request,
        });
        Self {
            provider,
            chain,
            paid: leg.paid.clone().into(),
            wanted: Text(leg.wanted.clone()),
            arrival,
            caution: offers.caution.clone(),
            outcome,
        }
    }

    fn write_list(&self, f: &mut fmt::Formatter<'_>, routes: &[RouteSummary]) -> fmt::Result {
        write!(f, "{} on {} for {}", self.paid, self.chain, self.wanted)?;
        if let Some(arrival) = &self.arrival {
            write!(f, " on {}, to {}", arrival.chain, arrival.recipient)?;
        }
        writeln!(f, ", through {}:", self.provider)?;
        for (index, route) in routes.iter().enumerate() {
            write!(f, "  {}. ", index + 1)?;
            self.write_route(f, route)?;
        }
        Ok(())
    }

    fn write_route(&self, f: &mut fmt::Formatter<'_>, route: &RouteSummary) -> fmt::Result {
        write!(f, "{}: you get {}; ", route.name, route.expected)?;
        if route.least.0.units != route.expected.0.units {
            write!(f, "at least {}; ", route.least)?;
        }
        for fee in &route.fees {
            write!(f, "{fee}; ")?;
        }
        match &route.cost {
            Some(cost) => write!(f, "{cost}; ")?,
            None => write!(
                f,
                "no pool on {} says whether that is a fair price; ",
                self.chain
            )?,
        }
        match route.seconds {
            None => writeln!(f, "it arrives at once."),
            Some(seconds @ ..120) => writeln!(f, "it takes about {seconds} s."),
            Some(seconds) => writeln!(f, "it takes about {} min.", seconds.div_ceil(60)),
        }
    }
}

impl fmt::Display for RouteReport {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.outcome {
            Outcome::Listed { reason, routes } => {
                if let Some(reason) = reason {
                    writeln!(f, "{reason}")?;
                }
                self.write_list(f, routes)?;
                f.write_str(&self.caution)
            }
            Outcome::UnquotedFee { route, fee } => {
                self.write_route(f, route)?;
                write!(
                    f,
                    "On top of that it takes a fee of {fee}, which its quote did not show."
                )
            }
            Outcome::Taken {
                route,
                description,
                sign_by,
            } => {
                writeln!(f, "{description}.")?;
                self.write_route(f, route)?;
                if let Some(arrival) = &self.arrival {
                    writeln!(f, "{arrival}")?;
                }
                if let Some(time) = sign_by {
                    writeln!(f, "Sign it by {time}.")?;
                }
                f.write_str(&self.caution)
            }
        }
    }
}

impl fmt::Display for Arrival {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "It goes to {}. What happens on {} cannot be checked here; afterwards, say \"{}\".",
            self.recipient, self.chain, self.status_request
        )
    }
}

impl fmt::Display for Cost {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.is_high {
            f.write_str("CAREFUL: ")?;
        }
        write!(
            f,
            "fees and spread come to {} ({}%)",
            self.amount, self.percent
        )
    }
}
