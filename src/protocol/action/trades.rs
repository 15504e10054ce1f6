//! What a trade asks for, at whichever venue it is made.

use alloy::primitives::U256;

use crate::protocol::phrase::Meaning;
use crate::protocol::trade::{Exact, SwapArgs, Tolerance, Trade};
use crate::protocol::{ActionContext, Step};
use crate::types::{Holding, Millionths, Movement, Result, scale};

/// On top of our own maximum for a purchase, since the price moves until the calls are composed.
const PURCHASE_ROOM: Millionths = Millionths(15_000);

pub(super) async fn movement(args: &SwapArgs, context: &mut ActionContext<'_>) -> Result<Movement> {
    let mut most_sold = None;
    if let Some(quantity) = args.sold_quantity() {
        most_sold = Some(context.paid_amount(&quantity).await?.most);
    }
    let trade = args.resolve(context).await?;
    let tolerance = Tolerance::resolve(context, args, &trade).await?;
    let quote = quote(context, args, &trade, &tolerance).await;
    let own_limit = tolerance.strictest(quote);
    let gives = Holding::Wallet(trade.sell.asset);
    let gets = Holding::Wallet(trade.buy.asset);

    match trade.exact {
        Exact::In(sold) => {
            let most = most_sold.unwrap_or(sold);
            let for_most = |units| scale(units, most, sold);
            match quote {
                Some(units) => {
                    let proceeds = Movement::with_price_room(for_most(units));
                    context.expect_proceeds(trade.buy.amount(proceeds));
                }
                None => {
                    let paid = trade.sell.amount(most);
                    context.expect_worth_of(&paid, &trade.buy).await;
                }
            }
            let least = if trade.has_one_contract(&context.node) {
                most
            } else {
                for_most(tolerance.limit().unwrap_or_default())
            };
            Ok(Movement::Exchange {
                gives,
                most,
                gets,
                least,
                quoted: own_limit.map(for_most),
            })
        }
        Exact::Out(bought) => {
            context.expect_proceeds(trade.buy.amount(bought));
            let with_room = |units: U256| units.saturating_add(PURCHASE_ROOM.of(units));
            let most = tolerance.limit().or(own_limit.map(with_room));
            Ok(Movement::Exchange {
                gives,
                most: most.unwrap_or(U256::MAX),
                gets,
                least: bought,
                quoted: None,
            })
        }
    }
}

/// The open side's amount at the default venue, or in the quote that this step was composed by.
async fn quote(
    context: &ActionContext<'_>,
    args: &SwapArgs,
    trade: &Trade,
    tolerance: &Tolerance,
) -> Option<U256> {
    if trade.has_one_contract(&context.node) {
        return Some(trade.exact.units());
    }
    let is_needed = tolerance.needs_quote() || context.steps > 1;
    if context.resolved.has_run || !is_needed {
        return context.resolved.quote;
    }
    let mut specs = context.env.registry.actions().map(|one| one.action.spec());
    let quoting = specs
        .find(|spec| spec.wording.is_default && spec.wording.meaning == Some(Meaning::Quote))?;
    // A limit that the market cannot meet would make the quote fail.
    let unlimited = SwapArgs {
        limit: None,
        limit_token: None,
        ..args.fixed_to(trade).ok()?
    };
    let mut trial = context.clone();
    let step = Step::with_arguments(quoting.name, &unlimited);
    step.run(&mut trial).await.ok()?;
    trial.resolved.quote
}
