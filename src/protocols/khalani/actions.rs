//! Listing Khalani's routes, and taking one.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{api, deposit, orders, quotes};
use crate::chain::{Chain, TokenRef};
use crate::protocol::arguments::{ChainArg, Party, Quantity, TokenArg};
use crate::protocol::cross_chain::Destination;
use crate::protocol::phrase::{Meaning, Wording};
use crate::protocol::routes::{
    self, Aggregator, Built, Crossing, Leg, Offers, Pick, Route, RouteReport,
};
use crate::protocol::{Action, ActionContext, Composed, Effect, Placement, Spec};
use crate::types::{Error, Result, Token};

const LISTING: &str = "khalani_routes";
const PLACEMENT: Placement = Placement::Route { listing: LISTING };

#[derive(Serialize, Deserialize, JsonSchema)]
pub struct RouteArgs {
    #[serde(flatten)]
    quantity: Quantity,
    to_chain: ChainArg,
    /// A symbol or an address on the other chain, if it is not the same token
    to_token: Option<TokenArg>,
    to: Option<Party>,
}

pub struct ListRoutes;

impl Action for ListRoutes {
    type Args = RouteArgs;
    type Output = RouteReport;

    const SPEC: Spec = Spec {
        wording: Wording::shared(Meaning::Routes),
        effect: Effect::ListsRoutes,
        examples: &[
            "bridge 100 USDC to Base via Khalani",
            "swap 1 ETH for USDC on Base via Khalani",
        ],
        placement: PLACEMENT,
        ..Spec::reads(
            LISTING,
            "List Khalani's routes to another chain, with output, fees and duration. \
             Show them to the user, who picks one.",
        )
    };

    async fn run(
        args: RouteArgs,
        context: &mut ActionContext<'_>,
    ) -> Result<Composed<RouteReport>> {
        routes::list::<Hyperstream>(context, &args).await
    }
}

pub struct SendByRoute;

#[derive(Deserialize, JsonSchema)]
pub struct SendArgs {
    #[serde(flatten)]
    listing: RouteArgs,
    #[schemars(skip)]
    route: Pick,
}

impl Action for SendByRoute {
    type Args = SendArgs;
    type Output = RouteReport;

    const SPEC: Spec = Spec {
        wording: Wording {
            route_names: &["Across", "DeBridge", "Hyperstream"],
            ..Wording::shared(Meaning::TakeRoute)
        },
        examples: &["bridge 100 USDC to Base via Khalani with the fastest route"],
        placement: PLACEMENT,
        is_model_tool: false,
        ..Spec::composes(
            "khalani_send",
            "Stage the best, the fastest or a named route of Khalani's, as a batch's only step.",
        )
    };

    async fn run(args: SendArgs, context: &mut ActionContext<'_>) -> Result<Composed<RouteReport>> {
        routes::list_and_take::<Hyperstream>(context, &args.listing, &args.route).await
    }
}

pub struct Take;

/// A model gives only `route`. The agent picks by it, and `Offers::take` sets the others.
#[derive(Serialize, Deserialize, JsonSchema)]
pub struct TakeArgs {
    /// Its number in the list, or its name
    #[schemars(required)]
    route: Option<String>,
    #[serde(flatten)]
    #[schemars(skip)]
    listing: RouteArgs,
    #[schemars(skip)]
    offers: Offers,
}

impl Action for Take {
    type Args = TakeArgs;
    type Output = RouteReport;

    const SPEC: Spec = Spec {
        effect: Effect::TakesRoute,
        placement: PLACEMENT,
        ..Spec::composes(
            "khalani_take",
            "Stage the listed route that the user picked, as a batch's only step.",
        )
    };

    async fn run(args: TakeArgs, context: &mut ActionContext<'_>) -> Result<Composed<RouteReport>> {
        routes::take::<Hyperstream>(context, &args.listing, args.offers).await
    }
}

struct Hyperstream;

impl Aggregator for Hyperstream {
    type Args = RouteArgs;
    type Listing = ListRoutes;
    type Taking = Take;

    const NAME: &'static str = api::NAME;
    const IS_MINIMUM_USERS_OWN: bool = false;

    async fn resolve(
        context: &mut ActionContext<'_>,
        args: &RouteArgs,
    ) -> Result<(RouteArgs, Leg)> {
        let party = args.to.clone().unwrap_or_default();
        let destination = Destination::resolve(context, &args.to_chain, &party).await?;
        let paid = args.quantity.resolve(context).await?;
        let wanted = match &args.to_token {
            Some(token) => token.clone(),
            None => namesake(&paid.token, &destination.chain)?,
        };
        let chain_id = destination.chain.id;
        let there = context.env.networks.beside(&context.node, chain_id)?;
        let wanted = wanted.resolve(&there).await?;

        // "Me" stays so, since the account may be another by the time that a route is taken.
        let fixed_party = match party {
            Party::Me => Party::Me,
            _ => Party::Address(destination.recipient.address),
        };
        let fixed = RouteArgs {
            quantity: Quantity::fixed(&paid)?,
            to_chain: ChainArg::of(chain_id),
            to_token: Some(TokenArg::of(&wanted)),
            to: Some(fixed_party),
        };
        let crossing = Crossing {
            destination,
            status_request: orders::STATUS_REQUEST,
        };
        let leg = Leg {
            paid,
            wanted,
            crossing: Some(crossing),
        };
        Ok((fixed, leg))
    }

    async fn routes(
        context: &mut ActionContext<'_>,
        _args: &RouteArgs,
        leg: &Leg,
    ) -> Result<Vec<Route>> {
        quotes::fetch(context, leg).await
    }

    async fn build(context: &ActionContext<'_>, leg: &Leg, route: &Route) -> Result<Built> {
        deposit::build(context, leg, route).await
    }
}

/// The token with the same symbol on the other chain. Only a listed token's symbol can be believed.
fn namesake(token: &Token, target: &Chain) -> Result<TokenArg> {
    if !token.is_listed() {
        return Err(Error::input(
            format!("it is not known what {token} is on {target}"),
            "Name the token to get, as in \"for USDC on Base\".",
        ));
    }
    Ok(TokenArg(TokenRef::Symbol(token.symbol.clone())))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::protocol::{DynAction, Step};

    #[test]
    fn a_model_gives_only_the_route_and_that_alone_takes_nothing() {
        let schema = Take.arguments_schema();
        let names: Vec<&String> = schema.properties.keys().collect();
        assert_eq!(names, ["route"]);
        assert_eq!(schema.required, ["route"]);

        let step = Step::new("khalani_take").with("route", "1");
        assert!(Take.check(&step.arguments).is_err());
    }

    #[test]
    fn every_kind_of_pick_is_read_beside_the_listings_arguments() {
        for pick in [Pick::Fastest, Pick::Number(2), Pick::Name("across".into())] {
            let step = Step::new("khalani_send")
                .with("amount", "100")
                .with("token", "USDC")
                .with("to_chain", "8453")
                .with("route", &pick);
            assert_eq!(SendArgs::deserialize(&step.arguments).unwrap().route, pick);
        }
    }
}
