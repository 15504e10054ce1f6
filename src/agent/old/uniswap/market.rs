//! Trades, and prices.

use alloy::primitives::{Address, U256};
use serde::{Deserialize, Serialize};

use super::Uniswap;
use super::route::{self, Exact, Quote, percent};
use crate::agent::old::{ActionContext, Quantity, ToolOutput};
use crate::chain::{Contract, Node, TokenRef};
use crate::protocol::{Market, dollars};
use crate::types::{Amount, Code, Decimal, Error, Result, Token};

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub enum Trade {
    /// Sell exactly this much.
    Sell(Quantity, TokenRef),
    /// Buy exactly this much.
    Buy(Quantity, TokenRef),
}

/// A trade with its tokens looked up.
pub struct Pair {
    pub sell: Token,
    pub buy: Token,
    pub exact: Exact,
}

impl Trade {
    /// The one whose amount is not given.
    pub fn other_token(&self) -> &TokenRef {
        let (Self::Sell(_, token) | Self::Buy(_, token)) = self;
        token
    }

    pub fn quantity(&self) -> &Quantity {
        let (Self::Sell(quantity, _) | Self::Buy(quantity, _)) = self;
        quantity
    }

    pub async fn resolve(&self, context: &mut ActionContext<'_>) -> Result<Pair> {
        let (Self::Sell(quantity, other) | Self::Buy(quantity, other)) = self;
        let other = other.resolve(&context.node).await?;
        // "$50 of ETH with USDC" spends the $50.
        if let Self::Buy(Quantity::Dollars(number, wanted), _) = self
            && dollars::is_pegged(&other)
        {
            let paid = Quantity::Exact(number.clone(), TokenRef::Symbol(other.symbol.clone()))
                .resolve(context)
                .await?;
            return Ok(Pair {
                sell: other,
                buy: wanted.resolve(&context.node).await?,
                exact: Exact::In(paid.units),
            });
        }
        let Amount { units, token } = quantity.resolve(context).await?;
        Ok(match self {
            Self::Sell(..) => Pair {
                sell: token,
                buy: other,
                exact: Exact::In(units),
            },
            Self::Buy(..) => Pair {
                sell: other,
                buy: token,
                exact: Exact::Out(units),
            },
        })
    }
}

impl Pair {
    /// The two tokens as pools know them, where the native coin is the wrapped one.
    pub fn pooled(&self, node: &Node) -> Result<[Address; 2]> {
        let wrapped = node.chain.contract(Contract::WRAPPED_NATIVE)?;
        Ok([&self.sell, &self.buy].map(|token| token.asset.address().unwrap_or(wrapped)))
    }

    /// The same trade with its amount fixed.
    pub fn as_trade(&self) -> Result<Trade> {
        let reference = |token: &Token| {
            token
                .asset
                .address()
                .map_or(TokenRef::Native, TokenRef::Address)
        };
        Ok(match self.exact {
            Exact::In(units) => Trade::Sell(
                Quantity::fixed(&self.sell.amount(units))?,
                reference(&self.buy),
            ),
            Exact::Out(units) => Trade::Buy(
                Quantity::fixed(&self.buy.amount(units))?,
                reference(&self.sell),
            ),
        })
    }

    pub async fn best(&self, node: &Node) -> Result<Quote> {
        let [sell, buy] = self.pooled(node)?;
        let from = &self.sell;
        let to = &self.buy;
        if sell == buy {
            return Err(Error::input(
                format!("there is nothing to trade between {from} and {to}"),
                "Name two different tokens.",
            ));
        }
        route::best(node, sell, buy, self.exact).await?.ok_or_else(|| {
            Error::new(
                Code::NoRoute,
                format!("no Uniswap V3 pool on {} can fill this trade of {from} for {to}", node.chain),
                "The pair may have no pool, or too little in it. Try another pair, or a smaller trade.",
            )
        })
    }
}

pub(super) fn terms(node: &Node, quote: &Quote) -> String {
    let impact = percent(quote.impact().next_multiple_of(100));
    format!(
        "Uniswap V3 on {}, {}; price impact {impact}",
        node.chain.name,
        quote.route.describe(&node.chain)
    )
}

/// The price before fees, in the pools that give the most for one whole token.
pub async fn price(
    context: &ActionContext<'_>,
    token: &TokenRef,
    unit: Option<&TokenRef>,
) -> Result<ToolOutput> {
    let node = &context.node;
    let sell = token.resolve(node).await?;
    let buy = match unit {
        Some(unit) => unit.resolve(node).await?,
        None if sell.symbol == "USDC" => node.chain.native.clone(),
        None => TokenRef::Symbol("USDC".into()).resolve(node).await?,
    };
    let one = Amount::new(&Decimal::one(), &sell)?;
    let pair = Pair {
        sell,
        buy,
        exact: Exact::In(one.units),
    };
    let route = pair.best(node).await?.route;
    let worth: U256 = route.worth(one.units, false);
    let source = format!(
        "Uniswap V3 on {}, {}, before fees",
        node.chain.name,
        route.describe(&node.chain)
    );
    Ok(ToolOutput::reply(format!(
        "{one} = {} ({source}).",
        pair.buy.amount(worth)
    )))
}

/// What an amount is worth in `unit` before fees, where a pool can say.
pub async fn market_worth(node: &Node, amount: &Amount, unit: &Token) -> Result<Option<U256>> {
    let pair = Pair {
        sell: amount.token.clone(),
        buy: unit.clone(),
        exact: Exact::In(amount.units),
    };
    if pair.pooled(node).is_ok_and(|[one, other]| one == other) {
        return Ok(Some(amount.units));
    }
    match pair.best(node).await {
        Ok(quote) => Ok(Some(quote.route.worth(amount.units, false))),
        Err(error) if matches!(error.code, Code::NoRoute | Code::Unsupported) => Ok(None),
        Err(error) => Err(error),
    }
}

#[async_trait::async_trait]
impl Market for Uniswap {
    async fn worth(&self, node: &Node, amount: &Amount, unit: &Token) -> Result<Option<U256>> {
        market_worth(node, amount, unit).await
    }
}
