//! Composes an order from the user's words. A quote gives only the price of the open side, and can
//! only tighten a limit.

use std::ops::RangeInclusive;

use alloy::primitives::{Address, U256, keccak256};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::json;

use super::api::BookApi;
use super::contracts::VAULT_RELAYER;
use super::funds::{Backing, reserved};
use super::order::{Order, Side, erc20};
use super::report::{OrderReport, Outcome};
use crate::chain::Node;
use crate::protocol::arguments::{Flag, Size, WholeNumber};
use crate::protocol::output::Text;
use crate::protocol::phrase::{Meaning, Wording};
use crate::protocol::trade::{SwapArgs, TOKEN_ARGUMENTS, Tolerance, Trade, is_limit_loose, now};
use crate::protocol::{
    Action, ActionContext, Calls, Composed, Placement, Prompt, Signable, Spec, Step, allowances,
    wrapping,
};
use crate::standards::erc7528::NATIVE;
use crate::types::{Asset, Code, Error, FollowUp, Result, scale};

// In seconds.
const MARKET_LIFETIME: u64 = 30 * 60;
const LIMIT_LIFETIME: u64 = 24 * 3600;
const LIFETIMES: RangeInclusive<u64> = 120..=365 * 24 * 3600;

const APP_DATA_VERSION: &str = "1.3.0";
/// A market order that may bring less of the chain's own price needs a yes. It allows 3% for fees
/// and price impact, and 0.5% for slippage.
const FAIR_PER_MILLE: u64 = 965;

pub struct PlaceOrder;

#[derive(Serialize, Deserialize, JsonSchema)]
pub struct OrderArgs {
    #[serde(flatten)]
    swap: SwapArgs,
    /// How long the order lasts, if the user said
    minutes: Option<WholeNumber>,
    /// The same, as the grammar gives it.
    #[schemars(skip)]
    seconds: Option<WholeNumber>,
    /// "true" only if the user allows it to fill in parts
    partially_fillable: Option<Flag>,
}

impl OrderArgs {
    fn is_limit_order(&self) -> bool {
        self.swap.limit.is_some()
    }

    /// In seconds.
    fn lifetime(&self) -> Result<u64> {
        let lifetime = match (self.seconds, self.minutes) {
            (Some(WholeNumber(seconds)), _) => seconds.saturating_to(),
            (None, Some(WholeNumber(minutes))) => minutes.saturating_to::<u64>().saturating_mul(60),
            (None, None) if self.is_limit_order() => LIMIT_LIFETIME,
            (None, None) => MARKET_LIFETIME,
        };
        if !LIFETIMES.contains(&lifetime) {
            return Err(Error::input(
                "an order lasts from 2 minutes to 365 days",
                "Nothing was queued. Give a time in between.",
            ));
        }
        Ok(lifetime)
    }

    /// The JSON document whose hash the order holds.
    fn app_data(&self) -> String {
        let class = if self.is_limit_order() {
            "limit"
        } else {
            "market"
        };
        let document = json!({
            "appCode": "aomi",
            "metadata": {"orderClass": {"orderClass": class}},
            "version": APP_DATA_VERSION,
        });
        document.to_string()
    }
}

impl Action for PlaceOrder {
    type Args = OrderArgs;
    type Output = OrderReport;

    const SPEC: Spec = Spec {
        wording: Wording::default_for(Meaning::Order),
        examples: &[
            "sell 100 USDC for at least 99 DAI within 2 hours",
            "swap 100 USDC for WETH on CoW",
        ],
        placement: Placement::Last("An order fills later, if at all, so it must be the last step."),
        identified_by: Some(TOKEN_ARGUMENTS),
        ..Spec::composes(
            "cow_order",
            "Stage a signed order on CoW Protocol, with its approval: a limit order with `limit`, \
             and otherwise at the market. It is a batch's last step.",
        )
    };

    async fn run(
        args: OrderArgs,
        context: &mut ActionContext<'_>,
    ) -> Result<Composed<OrderReport>> {
        let node = context.node.clone();
        let owner = context.account()?;
        let book = BookApi::open(context.env.networks, &node)?;
        let trade = args.swap.resolve(context).await?;
        let tolerance = Tolerance::resolve(context, &args.swap, &trade).await?;
        let order = unpriced_order(&node, &args, &trade, owner).await?;
        let draft = OrderDraft::price(&book, trade, order, owner, &tolerance).await?;
        context.resolved.quote = draft.quoted;

        if !args.is_limit_order()
            && let Some(outcome) = draft.doubt(context).await?
        {
            tracing::debug!("the market order's price needs a yes");
            let prompt = draft.confirmation(&args)?;
            return Ok(Composed::prompting(draft.report(outcome), prompt));
        }
        let calls = draft.fund(context, &book).await?;
        draft.compose(&node, calls, args.app_data())
    }
}

/// The order, with the exact amount on both sides until the open one is priced.
async fn unpriced_order(
    node: &Node,
    args: &OrderArgs,
    trade: &Trade,
    owner: Address,
) -> Result<Order> {
    let [sell_token, buy_contract] = trade.contracts(node)?;
    if sell_token == buy_contract {
        return Err(trade.nothing_to_trade());
    }
    let lifetime = args.lifetime()?;
    let valid_to = now(node).await?.saturating_add(lifetime);
    let Flag(partially_fillable) = args.partially_fillable.unwrap_or_default();
    let kind = if trade.exact.is_sale() {
        Side::Sell
    } else {
        Side::Buy
    };
    Ok(Order {
        sell_token,
        buy_token: trade.buy.asset.address().unwrap_or(NATIVE),
        receiver: Some(owner),
        sell_amount: trade.exact.units(),
        buy_amount: trade.exact.units(),
        valid_to: valid_to.try_into().unwrap_or(u32::MAX),
        app_data: keccak256(args.app_data()),
        // Solvers take their fee out of the price, within the limit.
        fee_amount: U256::ZERO,
        kind,
        partially_fillable,
        sell_token_balance: erc20(),
        buy_token_balance: erc20(),
    })
}

/// An order with its limit set, before it is queued.
struct OrderDraft {
    trade: Trade,
    order: Order,
    owner: Address,
    /// The open side's amount in the book's quote.
    quoted: Option<U256>,
    /// The open side's amount in the order.
    limit: U256,
}

impl OrderDraft {
    async fn price(
        book: &BookApi<'_>,
        trade: Trade,
        mut order: Order,
        owner: Address,
        tolerance: &Tolerance,
    ) -> Result<Self> {
        let quoted = match book.quote(&order, owner).await {
            // A limit stands without a market.
            Err(error) if error.code == Code::NoRoute && !tolerance.needs_quote() => None,
            quoted => quoted?,
        };
        let Some(limit) = tolerance.strictest(quoted) else {
            return Err(Error::new(
                Code::NoRoute,
                format!("no solver can trade {} for {}", trade.sell, trade.buy),
                "Try a limit order, or another amount.",
            ));
        };
        match order.kind {
            Side::Sell => order.buy_amount = limit,
            Side::Buy => order.sell_amount = limit,
        }
        Ok(Self {
            trade,
            order,
            owner,
            quoted,
            limit,
        })
    }

    /// A market order's price comes from the book, so it is held against the chain's own.
    async fn doubt(&self, context: &ActionContext<'_>) -> Result<Option<Outcome>> {
        let paid = self.trade.sell.amount(self.order.sell_amount);
        let buy = &self.trade.buy;
        let registry = context.env.registry;
        let Some(worth) = registry.market_worth(&context.node, &paid, buy).await? else {
            return Ok(Some(Outcome::PriceUnconfirmed));
        };
        let fair = scale(worth, U256::from(FAIR_PER_MILLE), U256::from(1000));
        if self.order.buy_amount >= fair {
            return Ok(None);
        }
        let worth = buy.amount(worth).into();
        Ok(Some(Outcome::BelowMarket { worth }))
    }

    /// A yes places a limit order with these very amounts.
    fn confirmation(&self, args: &OrderArgs) -> Result<Prompt> {
        let limit = self.trade.open_side().amount(self.limit);
        let swap = SwapArgs {
            limit: Some(Size::Exact(limit.decimal()?)),
            limit_token: None,
            slippage_percent: None,
            accepted_limit: None,
            ..args.swap.fixed_to(&self.trade)?
        };
        let accepted = OrderArgs {
            swap,
            minutes: None,
            seconds: Some(WholeNumber(U256::from(args.lifetime()?))),
            partially_fillable: args.partially_fillable,
        };
        Ok(Prompt::Confirm {
            step: Step::of::<PlaceOrder>(&accepted),
            invites_new_amount: false,
        })
    }

    /// The native coin is wrapped first. The allowance must also cover the orders that are still
    /// open.
    async fn fund(&self, context: &mut ActionContext<'_>, book: &BookApi<'_>) -> Result<Calls> {
        let node = context.node.clone();
        let order = &self.order;
        let mut calls = Calls::new();
        if self.trade.sell.asset == Asset::Native {
            calls = wrapping::wrap_native(context, order.sell_amount)
                .await?
                .calls;
        }
        let listed = node.chain.token_at(order.sell_token);
        let token = listed.unwrap_or_else(|| self.trade.sell.clone());
        context.spend(&token.amount(order.sell_amount)).await?;

        // The book could make up open orders, so they count only up to the present allowance.
        let claimed = reserved(book, order.sell_token, self.owner).await?;
        let backing = Backing::read(&node, order.sell_token, self.owner).await?;
        let for_others = claimed.min(backing.allowance);
        let needed = token.amount(order.sell_amount.saturating_add(for_others));
        let relayer = node.chain.contract(VAULT_RELAYER)?;
        calls.extend(allowances::for_spending(context, &needed, relayer).await?);
        Ok(calls)
    }

    fn compose(
        &self,
        node: &Node,
        calls: Calls,
        app_data: String,
    ) -> Result<Composed<OrderReport>> {
        let expires_at = self.order.expires_at();
        let is_loose = |quoted| is_limit_loose(self.trade.exact, quoted, self.limit);
        let open_side = self.trade.open_side();
        let report = self.report(Outcome::Composed {
            id: Text(self.order.uid(&node.chain, self.owner)?),
            expires_at: Text(expires_at),
            quote: self.quoted.map(|units| open_side.amount(units).into()),
            is_limit_loose: self.quoted.is_some_and(is_loose),
        });
        let signable = Signable {
            document: self.order.document(&node.chain)?,
            follow_up: FollowUp::PostOrder { app_data },
            description: format!("{}, until {expires_at}", report.terms()),
        };
        let mut composed = Composed::new(report, calls);
        composed.signable = Some(signable);
        Ok(composed)
    }

    fn report(&self, outcome: Outcome) -> OrderReport {
        OrderReport {
            is_sale: self.order.kind == Side::Sell,
            sell: self.trade.sell.amount(self.order.sell_amount).into(),
            buy: self.trade.buy.amount(self.order.buy_amount).into(),
            partially_fillable: self.order.partially_fillable,
            outcome,
        }
    }
}
