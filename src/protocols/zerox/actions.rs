//! Quoting a sale through 0x, and taking that quote.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::contracts::ALLOWANCE_HOLDER;
use super::{api, calldata};
use crate::protocol::phrase::{Meaning, Wording};
use crate::protocol::routes::{
    self, Aggregator, Built, Deposit, Leg, Offers, Pick, Route, RouteReport,
};
use crate::protocol::trade::{Exact, SwapArgs, TOKEN_ARGUMENTS, Tolerance, TradeError};
use crate::protocol::{Action, ActionContext, Composed, Effect, Placement, Spec};
use crate::types::{Asset, Error, Result, Timestamp};

const LISTING: &str = "zerox_quote";
const PLACEMENT: Placement = Placement::Route { listing: LISTING };
/// 0x names no expiry. Taking a route asks again, so this only keeps an old figure from being
/// agreed to.
const LIFETIME_SECONDS: u64 = 300;

/// A model is offered only sales. The grammar may pass on a purchase, since "$50 of ETH with USDC"
/// is a sale too.
#[derive(Serialize, Deserialize, JsonSchema)]
#[schemars(transform = offer_only_sales)]
pub struct SaleArgs {
    #[serde(flatten)]
    swap: SwapArgs,
}

fn offer_only_sales(schema: &mut schemars::Schema) {
    if let Some(Value::Object(properties)) = schema.get_mut("properties") {
        properties.shift_remove("buy_amount");
    }
    if let Some(Value::Array(required)) = schema.get_mut("required") {
        required.push("sell_amount".into());
    }
}

pub struct Quote;

impl Action for Quote {
    type Args = SaleArgs;
    type Output = RouteReport;

    const SPEC: Spec = Spec {
        wording: Wording::shared(Meaning::Quote),
        effect: Effect::ListsRoutes,
        examples: &["quote 100 USDC for WETH on 0x"],
        placement: PLACEMENT,
        identified_by: Some(TOKEN_ARGUMENTS),
        ..Spec::reads(LISTING, "0x's best price for a sale, with its fees.")
    };

    async fn run(args: SaleArgs, context: &mut ActionContext<'_>) -> Result<Composed<RouteReport>> {
        routes::list::<SwapApi>(context, &args).await
    }
}

pub struct Swap;

impl Action for Swap {
    type Args = SaleArgs;
    type Output = RouteReport;

    const SPEC: Spec = Spec {
        wording: Wording::shared(Meaning::Swap),
        examples: &["swap 100 USDC for WETH on 0x"],
        placement: PLACEMENT,
        identified_by: Some(TOKEN_ARGUMENTS),
        ..Spec::composes(
            "zerox_swap",
            "Stage a swap through 0x, with its approval, as a batch's only step.",
        )
    };

    async fn run(args: SaleArgs, context: &mut ActionContext<'_>) -> Result<Composed<RouteReport>> {
        routes::list_and_take::<SwapApi>(context, &args, &Pick::Only).await
    }
}

pub struct Take;

/// `Offers::take` sets them all.
#[derive(Deserialize, JsonSchema)]
pub struct TakeArgs {
    #[serde(flatten)]
    #[schemars(skip)]
    listing: SaleArgs,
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
            "zerox_take",
            "Stage the quote that 0x gave last, once the user wants it.",
        )
    };

    async fn run(args: TakeArgs, context: &mut ActionContext<'_>) -> Result<Composed<RouteReport>> {
        routes::take::<SwapApi>(context, &args.listing, args.offers).await
    }
}

struct SwapApi;

impl Aggregator for SwapApi {
    type Args = SaleArgs;
    type Listing = Quote;
    type Taking = Take;

    const NAME: &'static str = "0x";
    const IS_MINIMUM_USERS_OWN: bool = true;

    async fn resolve(context: &mut ActionContext<'_>, args: &SaleArgs) -> Result<(SaleArgs, Leg)> {
        let trade = args.swap.resolve(context).await?;
        context.node.chain.contract(ALLOWANCE_HOLDER)?;
        let Exact::In(units) = trade.exact else {
            return Err(Error::input(
                "0x takes only an exact amount to sell",
                "Say how much to sell, or buy an exact amount on Uniswap.",
            ));
        };
        if trade.has_one_contract(&context.node) {
            let cause = TradeError::NeedsWrapping {
                sell: trade.sell,
                buy: trade.buy,
            };
            return Err(cause.into());
        }
        let swap = args.swap.fixed_to(&trade)?;
        let leg = Leg {
            paid: trade.sell.amount(units),
            wanted: trade.buy,
            crossing: None,
        };
        Ok((SaleArgs { swap }, leg))
    }

    async fn routes(
        context: &mut ActionContext<'_>,
        args: &SaleArgs,
        leg: &Leg,
    ) -> Result<Vec<Route>> {
        let trade = args.swap.resolve(context).await?;
        let tolerance = Tolerance::resolve(context, &args.swap, &trade).await?;
        let Some(price) = api::price(context, leg).await? else {
            return Ok(Vec::new());
        };
        let expected = leg.wanted.amount(price.buy_amount()?);
        let route = Route {
            name: price.sources(),
            expected: expected.units,
            least: tolerance.limit_at(&expected)?.units,
            fees: price.fees(leg, &context.node.chain.native),
            expires_at: Timestamp::from_seconds(Timestamp::now().seconds() + LIFETIME_SECONDS),
            ..Route::default()
        };
        Ok(vec![route])
    }

    async fn build(context: &ActionContext<'_>, leg: &Leg, route: &Route) -> Result<Built> {
        let Some(call) = api::call_with_minimum(context, leg, route).await? else {
            let reason = "The price has moved against you since that quote.";
            return Ok(Built::Stale(reason));
        };
        calldata::require_as_quoted(context, leg, route, &call).await?;
        Ok(Built::Deposit(Deposit {
            call,
            needs_allowance: leg.paid.token.asset != Asset::Native,
            expires_at: None,
            ticket: None,
        }))
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;
    use crate::protocol::{DynAction, Step};

    #[test]
    fn a_model_is_offered_only_sales_and_no_hidden_argument() {
        let schema = Swap.arguments_schema();
        let names: Vec<&String> = schema.properties.keys().collect();
        assert_eq!(
            names,
            [
                "sell_token",
                "buy_token",
                "sell_amount",
                "limit",
                "slippage_percent"
            ]
        );
        assert_eq!(schema.required, ["sell_token", "buy_token", "sell_amount"]);
        assert!(Take.arguments_schema().properties.is_empty());
    }

    #[test]
    fn a_route_is_taken_only_from_a_list() {
        let listing = Step::new(LISTING)
            .with("sell_token", "USDC")
            .with("buy_token", "native")
            .with("sell_amount", "100");
        assert!(Take.check(&listing.arguments).is_err());

        let offers = Offers {
            listing,
            take_action: Take::SPEC.name.into(),
            account: None,
            chain_id: 1,
            routes: vec![Route {
                seconds: Some(5),
                ..Route::default()
            }],
            worth: None,
            is_minimum_users_own: true,
            caution: String::new(),
        };
        let step = offers.take(&Pick::Only).unwrap();
        let args = TakeArgs::deserialize(&step.arguments).unwrap();
        assert_eq!(args.offers, offers);
        assert_eq!(json!(args.listing)["sell_amount"], "100");
    }
}
