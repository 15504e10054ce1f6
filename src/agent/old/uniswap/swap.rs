//! Composes a swap: its limit, its approval where one is needed, and the router's call.

use alloy::primitives::aliases::{U24, U160};
use alloy::primitives::{Address, Bytes, U256};
use alloy::sol_types::SolCall;
use serde::{Deserialize, Serialize};

use super::abi;
use super::contracts::V3_ROUTER;
use super::market::{Pair, Trade, terms};
use super::route::{Exact, Quote, percent};
use super::wishes::Wishes;
use crate::agent::old::{ActionContext, Quantity, Tool, ToolOutput, allowances, weth};
use crate::chain::Node;
use crate::types::{Amount, Asset, Call, Decimal, Error, Result, Timestamp};

/// In millionths.
const IMPACT_TO_ASK_AT: u32 = 30_000;
const LIFETIME_SECONDS: u64 = 30 * 60;

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Swap {
    pub trade: Trade,
    /// The least to receive for a sale, or the most to pay for a purchase.
    pub limit: Option<Quantity>,
    /// In percent.
    pub slippage: Option<Decimal>,
    /// The limit, in base units, that the user saw in a quote and said yes to.
    pub accepted_limit: Option<U256>,
}

/// A swap at the present prices.
struct Offer {
    pair: Pair,
    quote: Quote,
    limit: Amount,
}

impl Offer {
    async fn find(context: &mut ActionContext<'_>, swap: &Swap, pair: Pair) -> Result<Self> {
        let wishes = Wishes::read(context, swap, &pair).await?;
        let quote = pair.best(&context.node).await?;
        let quoted = if matches!(pair.exact, Exact::In(_)) {
            quote.amount_out
        } else {
            quote.amount_in
        };
        Ok(Self {
            limit: wishes.limit(&pair, quoted)?,
            pair,
            quote,
        })
    }

    fn amounts(&self) -> [Amount; 2] {
        [
            self.pair.sell.amount(self.quote.amount_in),
            self.pair.buy.amount(self.quote.amount_out),
        ]
    }

    fn description(&self) -> String {
        let [paid, received] = self.amounts();
        let limit = &self.limit;
        match self.pair.exact {
            Exact::In(_) => format!("Swap {paid} for at least {limit}"),
            Exact::Out(_) => format!("Swap at most {limit} for {received}"),
        }
    }

    fn summary(&self, node: &Node) -> String {
        let [paid, received] = self.amounts();
        let expected = if matches!(self.pair.exact, Exact::In(_)) {
            format!("you get {received}")
        } else {
            format!("you pay {paid}")
        };
        format!(
            "{}.\nAt the present price {expected} ({}).",
            self.description(),
            terms(node, &self.quote)
        )
    }

    /// A yes gives this very amount, at no worse a limit.
    fn ask(&self, swap: &Swap, lead: String) -> Result<ToolOutput> {
        let warning = match self.quote.impact() > IMPACT_TO_ASK_AT {
            true => format!(
                "That price impact is above {}: the pool is shallow for this size, and you would lose the difference. ",
                percent(IMPACT_TO_ASK_AT)
            ),
            false => String::new(),
        };
        let on_yes = Tool::Swap(Swap {
            trade: self.pair.as_trade()?,
            accepted_limit: Some(self.limit.units),
            ..swap.clone()
        });
        Ok(ToolOutput::offer(
            format!(
                "{lead}\n{warning}Nothing is queued yet. Go ahead? Answer yes or no, or \"make it 50\"."
            ),
            on_yes,
        ))
    }
}

pub async fn quote(context: &mut ActionContext<'_>, swap: &Swap) -> Result<ToolOutput> {
    let pair = swap.trade.resolve(context).await?;
    let offer = Offer::find(context, swap, pair).await?;
    let [paid, received] = offer.amounts();
    offer.ask(
        swap,
        format!(
            "{paid} buys {received} ({}).",
            terms(&context.node, &offer.quote)
        ),
    )
}

pub async fn swap(context: &mut ActionContext<'_>, swap: &Swap) -> Result<ToolOutput> {
    let node = context.node.clone();
    let pair = swap.trade.resolve(context).await?;
    let [sell, buy] = pair.pooled(&node)?;
    let account = context.account()?;
    if sell == buy && pair.sell.asset != pair.buy.asset {
        return rewrap(context, swap, &pair).await;
    }
    if let Exact::In(units) = pair.exact {
        context.require(&pair.sell.amount(units)).await?;
    }
    let mut offer = Offer::find(context, swap, pair).await?;
    let quoted = if matches!(offer.pair.exact, Exact::In(_)) {
        offer.quote.amount_out
    } else {
        offer.quote.amount_in
    };
    match (swap.accepted_limit, offer.pair.exact) {
        (Some(shown), Exact::In(_)) if shown <= quoted => {
            offer.limit.units = offer.limit.units.max(shown)
        }
        (Some(shown), Exact::Out(_)) if shown >= quoted => {
            offer.limit.units = offer.limit.units.min(shown)
        }
        (Some(_), _) => {
            return offer.ask(
                swap,
                format!(
                    "The price has moved against you since that quote.\n{}",
                    offer.summary(&node)
                ),
            );
        }
        (None, _) if offer.quote.impact() > IMPACT_TO_ASK_AT => {
            return offer.ask(swap, offer.summary(&node));
        }
        (None, _) => {}
    }

    let Offer { pair, quote, limit } = &offer;
    let [paid, received] = offer.amounts();
    let (most_paid, least_received) = if matches!(pair.exact, Exact::In(_)) {
        (paid, limit.clone())
    } else {
        (limit.clone(), received)
    };
    context.spend(&most_paid).await?;
    context.receive(least_received);
    let router = node.chain.contract(V3_ROUTER)?;
    let (mut calls, value) = match pair.sell.asset {
        Asset::Native => (Vec::new(), most_paid.units),
        Asset::Contract(_) => (
            allowances::for_spending(context, &most_paid, router).await?,
            U256::ZERO,
        ),
    };
    let deadline = node
        .head()
        .await?
        .timestamp
        .max(Timestamp::now().seconds())
        .saturating_add(LIFETIME_SECONDS);
    let data = router_steps(pair, quote, limit.units, account);
    let call = Call::new(
        router,
        abi::multicallCall {
            deadline: U256::from(deadline),
            data,
        }
        .abi_encode(),
    );
    calls.push((
        call.paying(value),
        format!("{} on Uniswap V3", offer.description()),
    ));
    let mut reply = format!(
        "{}\nIt must be mined by {}.",
        offer.summary(&node),
        Timestamp::from_seconds(deadline)
    );
    if limit.units.abs_diff(quoted) > quoted / U256::from(10) {
        reply += "\nCareful: your limit is more than 10% from the quote, and whoever trades just ahead of you can take \
                  the difference. Without a limit I allow 0.5%.";
    }
    Ok(ToolOutput {
        reply,
        calls,
        ..ToolOutput::default()
    })
}

/// Between the native coin and its wrapped form the rate is one to one, and no pool is needed.
async fn rewrap(context: &mut ActionContext<'_>, swap: &Swap, pair: &Pair) -> Result<ToolOutput> {
    if swap.limit.is_some() {
        let cause = format!(
            "{} and {} convert one to one, so a limit has no meaning",
            pair.sell, pair.buy
        );
        return Err(Error::input(cause, "Say it again without the limit."));
    }
    let (Exact::In(units) | Exact::Out(units)) = pair.exact;
    let call = match pair.sell.asset {
        Asset::Native => weth::wrapping(context, units).await?,
        Asset::Contract(_) => weth::unwrapping(context, units).await?,
    };
    Ok(ToolOutput::of(context, vec![call]))
}

fn router_steps(pair: &Pair, quote: &Quote, limit: U256, account: Address) -> Vec<Bytes> {
    let buys_native = pair.buy.asset == Asset::Native;
    let recipient = if buys_native {
        abi::ROUTER_ITSELF
    } else {
        account
    };
    let path = quote.route.path(pair.exact);
    let swap = match (quote.route.hops.as_slice(), pair.exact) {
        ([hop], Exact::In(amount)) => abi::exactInputSingleCall::new((abi::ExactInputSingle {
            tokenIn: hop.token_in,
            tokenOut: hop.token_out,
            fee: U24::from(hop.fee),
            recipient,
            amountIn: amount,
            amountOutMinimum: limit,
            sqrtPriceLimitX96: U160::ZERO,
        },))
        .abi_encode(),
        ([hop], Exact::Out(amount)) => abi::exactOutputSingleCall::new((abi::ExactOutputSingle {
            tokenIn: hop.token_in,
            tokenOut: hop.token_out,
            fee: U24::from(hop.fee),
            recipient,
            amountOut: amount,
            amountInMaximum: limit,
            sqrtPriceLimitX96: U160::ZERO,
        },))
        .abi_encode(),
        (_, Exact::In(amount)) => {
            let params = abi::ExactInput {
                path,
                recipient,
                amountIn: amount,
                amountOutMinimum: limit,
            };
            abi::exactInputCall { params }.abi_encode()
        }
        (_, Exact::Out(amount)) => {
            let params = abi::ExactOutput {
                path,
                recipient,
                amountOut: amount,
                amountInMaximum: limit,
            };
            abi::exactOutputCall { params }.abi_encode()
        }
    };
    let least_out = match pair.exact {
        Exact::In(_) => limit,
        Exact::Out(amount) => amount,
    };
    let unwrap = buys_native.then(|| {
        abi::unwrapWETH9Call {
            amountMinimum: least_out,
            recipient: account,
        }
        .abi_encode()
    });
    // The router keeps whatever ETH the swap did not use, for anyone to take.
    let refund = (pair.sell.asset == Asset::Native).then(|| abi::refundETHCall {}.abi_encode());
    [swap]
        .into_iter()
        .chain(unwrap)
        .chain(refund)
        .map(Bytes::from)
        .collect()
}
