//! Quotes a swap, and composes it: its limit, its approval where one is needed, and the router's
//! call.

use alloy::primitives::{Address, U256};

use super::contracts::V3_ROUTER;
use super::path::{PathQuote, best_quote};
use super::router::RouterSwap;
use super::terms::{SwapOutcome, Terms};
use crate::chain::Chain;
use crate::protocol::arguments::WholeNumber;
use crate::protocol::output::Text;
use crate::protocol::phrase::{Meaning, Wording};
use crate::protocol::trade::{
    self, Exact, SwapArgs, TOKEN_ARGUMENTS, Tolerance, Trade, is_limit_loose,
};
use crate::protocol::{
    Action, ActionContext, Calls, Composed, Placement, Prompt, Spec, Step, allowances, wrapping,
};
use crate::types::{Amount, Asset, Call, Error, Millionths, Result, Timestamp};

const LIFETIME_SECONDS: u64 = 30 * 60;

pub struct Quote;

impl Action for Quote {
    type Args = SwapArgs;
    type Output = Terms;

    const SPEC: Spec = Spec {
        wording: Wording::default_for(Meaning::Quote),
        examples: &["quote 1 ETH for DAI"],
        placement: Placement::Alone("Ask for a quote by itself."),
        identified_by: Some(TOKEN_ARGUMENTS),
        ..Spec::reads(
            "quote",
            "A Uniswap V3 quote. Give sell_amount or buy_amount.",
        )
    };

    async fn run(args: SwapArgs, context: &mut ActionContext<'_>) -> Result<Composed<Terms>> {
        let trade = args.resolve(context).await?;
        let offer = Offer::find(context, &args, trade).await?;
        let terms = offer.terms(&context.node.chain);
        Ok(Composed::prompting(terms, offer.confirmation(&args)?))
    }
}

pub struct Swap;

impl Action for Swap {
    type Args = SwapArgs;
    type Output = SwapOutcome;

    const SPEC: Spec = Spec {
        wording: Wording::default_for(Meaning::Swap),
        examples: &["swap 100 USDC for WETH", "buy 50 dollars of ETH with USDC"],
        identified_by: Some(TOKEN_ARGUMENTS),
        ..Spec::composes(
            "swap",
            "Stage a Uniswap V3 swap, with its approval. Give sell_amount or buy_amount.",
        )
    };

    async fn run(args: SwapArgs, context: &mut ActionContext<'_>) -> Result<Composed<SwapOutcome>> {
        let trade = args.resolve(context).await?;
        let [sell, buy] = trade.contracts(&context.node)?;
        let account = context.account()?;
        if sell == buy && trade.sell.asset != trade.buy.asset {
            return convert(context, &args, &trade).await;
        }
        if let Exact::In(units) = trade.exact {
            context.require(&trade.sell.amount(units)).await?;
        }

        let mut offer = Offer::find(context, &args, trade).await?;
        let exact = offer.trade.exact;
        let terms = offer.terms(&context.node.chain);
        let needs_yes = match args.accepted_limit {
            Some(WholeNumber(accepted)) => !exact.meets(offer.quoted, accepted),
            None => terms.has_high_impact(),
        };
        if needs_yes {
            let has_price_moved = args.accepted_limit.is_some();
            tracing::debug!(has_price_moved, "the swap needs a yes");
            let outcome = SwapOutcome::NeedsYes {
                terms,
                has_price_moved,
            };
            return Ok(Composed::prompting(outcome, offer.confirmation(&args)?));
        }
        if let Some(WholeNumber(accepted)) = args.accepted_limit {
            offer.limit = exact.stricter(offer.limit, accepted);
        }
        offer.compose(context, account).await
    }
}

/// Between the native coin and its wrapped form the rate is one to one, and no pool is needed.
async fn convert(
    context: &mut ActionContext<'_>,
    args: &SwapArgs,
    trade: &Trade,
) -> Result<Composed<SwapOutcome>> {
    if args.limit.is_some() {
        let cause = format!(
            "{} and {} convert one to one, so a limit has no meaning",
            trade.sell, trade.buy
        );
        return Err(Error::input(cause, "Say it again without the limit."));
    }
    let units = trade.exact.units();
    let composed = match trade.sell.asset {
        Asset::Native => wrapping::wrap_native(context, units).await?,
        Asset::Contract(_) => wrapping::unwrap_native(context, units).await?,
    };
    Ok(composed.map(|conversion| SwapOutcome::Converted { conversion }))
}

/// A trade at the present prices.
struct Offer {
    trade: Trade,
    quote: PathQuote,
    /// The open side's amount in the quote.
    quoted: U256,
    /// The worst that the open side may come to.
    limit: U256,
}

impl Offer {
    async fn find(context: &mut ActionContext<'_>, args: &SwapArgs, trade: Trade) -> Result<Self> {
        let tolerance = Tolerance::resolve(context, args, &trade).await?;
        let quote = best_quote(&context.node, &trade).await?;
        let quoted = match trade.exact {
            Exact::In(_) => quote.amount_out,
            Exact::Out(_) => quote.amount_in,
        };
        context.resolved.quote = Some(quoted);
        let limit = tolerance.limit_at(&trade.open_side().amount(quoted))?.units;
        Ok(Self {
            trade,
            quote,
            quoted,
            limit,
        })
    }

    fn terms(&self, chain: &Chain) -> Terms {
        let Millionths(impact) = self.quote.impact();
        Terms {
            chain: chain.name.clone(),
            is_sale: self.trade.exact.is_sale(),
            paid: self.trade.sell.amount(self.quote.amount_in).into(),
            received: self.trade.buy.amount(self.quote.amount_out).into(),
            limit: self.trade.open_side().amount(self.limit).into(),
            pools: self.quote.path.describe(chain),
            price_impact: Text(Millionths(impact.next_multiple_of(100))),
        }
    }

    /// A yes swaps this very amount, at no worse a limit.
    fn confirmation(&self, args: &SwapArgs) -> Result<Prompt> {
        let mut accepted = args.fixed_to(&self.trade)?;
        accepted.accepted_limit = Some(WholeNumber(self.limit));
        Ok(Prompt::Confirm {
            step: Step::of::<Swap>(&accepted),
            invites_new_amount: true,
        })
    }

    fn most_paid(&self) -> Amount {
        self.trade.sell.amount(match self.trade.exact {
            Exact::In(units) => units,
            Exact::Out(_) => self.limit,
        })
    }

    fn least_received(&self) -> Amount {
        self.trade.buy.amount(match self.trade.exact {
            Exact::In(_) => self.limit,
            Exact::Out(units) => units,
        })
    }

    async fn compose(
        &self,
        context: &mut ActionContext<'_>,
        account: Address,
    ) -> Result<Composed<SwapOutcome>> {
        let most_paid = self.most_paid();
        context.spend(&most_paid).await?;
        context.receive(self.least_received());

        let router = context.node.chain.contract(V3_ROUTER)?;
        let mut calls = Calls::new();
        let mut value = U256::ZERO;
        match most_paid.token.asset {
            Asset::Native => value = most_paid.units,
            Asset::Contract(_) => {
                calls = allowances::for_spending(context, &most_paid, router).await?;
            }
        }
        let now = trade::now(&context.node).await?;
        let deadline = now.saturating_add(LIFETIME_SECONDS);
        let swap = RouterSwap {
            trade: &self.trade,
            path: &self.quote.path,
            limit: self.limit,
            account,
        };
        let call = Call::new(router, swap.calldata(deadline)).paying(value);
        let terms = self.terms(&context.node.chain);
        calls.push((call, format!("{} on Uniswap V3", terms.description())));

        let outcome = SwapOutcome::Composed {
            terms,
            deadline: Text(Timestamp::from_seconds(deadline)),
            is_limit_loose: is_limit_loose(self.trade.exact, self.quoted, self.limit),
        };
        Ok(Composed::new(outcome, calls))
    }
}
