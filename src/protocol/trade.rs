//! The arguments of the shared verb "swap", and the limit on a trade.

use alloy::primitives::{Address, U256, U512};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::arguments::{Percent, Quantity, Size, TokenArg, WholeNumber};
use super::schema::{misfit, not_text};
use super::{ActionContext, dollars};
use crate::chain::{Contract, Node};
use crate::types::{Amount, Cause, Code, Error, Millionths, Result, Timestamp, Token};

pub const MILLION: u32 = 1_000_000;
const DEFAULT_SLIPPAGE: Millionths = Millionths(5_000);
const MAX_SLIPPAGE: Millionths = Millionths(500_000);

/// For `Spec::identified_by`.
pub const TOKEN_ARGUMENTS: &[&str] = &["sell_token", "buy_token"];

/// One side has an exact amount. The other is the open side, and may have a limit.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
pub struct SwapArgs {
    // The grammar leaves it out where it follows from an earlier step. A model must give it.
    #[schemars(required)]
    pub sell_token: Option<TokenArg>,
    pub buy_token: TokenArg,
    pub sell_amount: Option<Size>,
    pub buy_amount: Option<Size>,
    /// In tokens, if the user set one: the least to get for a sell_amount, or the most to pay for
    /// a buy_amount
    pub limit: Option<Size>,
    /// The token that the limit was given in, by default that of the open side. A limit in
    /// dollars or as a share needs it.
    #[schemars(skip)]
    pub limit_token: Option<TokenArg>,
    /// Only if the user set one; otherwise it is 0.5
    pub slippage_percent: Option<Percent>,
    /// The limit, in base units, that the user saw in a quote and said yes to.
    #[schemars(skip)]
    pub accepted_limit: Option<WholeNumber>,
}

impl SwapArgs {
    pub async fn resolve(&self, context: &mut ActionContext<'_>) -> Result<Trade> {
        // A model's "5%" most likely means a slippage, and must not become a share of a balance.
        let is_limit_plain = matches!(self.limit, None | Some(Size::Exact(_)));
        if !is_limit_plain && self.limit_token.is_none() {
            return Err(misfit("limit is not a number of tokens"));
        }
        match (self.sold_quantity(), &self.buy_amount) {
            (Some(quantity), None) => self.resolve_sale(context, &quantity).await,
            (None, Some(size @ (Size::Exact(_) | Size::Dollars(_)))) => {
                self.resolve_purchase(context, size).await
            }
            _ => Err(misfit("give either sell_amount, or a number as buy_amount")),
        }
    }

    /// `None` for a purchase.
    pub(super) fn sold_quantity(&self) -> Option<Quantity> {
        Some(Quantity {
            amount: self.sell_amount.clone()?,
            token: self.sell_token.clone(),
        })
    }

    async fn resolve_sale(
        &self,
        context: &mut ActionContext<'_>,
        quantity: &Quantity,
    ) -> Result<Trade> {
        let buy = context.token(&self.buy_token).await?;
        let sold = quantity.resolve(context).await?;
        Ok(Trade::sale(sold, buy))
    }

    async fn resolve_purchase(
        &self,
        context: &mut ActionContext<'_>,
        size: &Size,
    ) -> Result<Trade> {
        let Some(sell_token) = &self.sell_token else {
            return Err(not_text("sell_token"));
        };
        let sell = context.token(sell_token).await?;
        // "$50 of ETH with USDC" spends the $50.
        if let Size::Dollars(number) = size
            && dollars::is_pegged(&sell)
        {
            let quantity = Quantity::new(Size::Exact(number.clone()), TokenArg::of(&sell));
            let sold = quantity.resolve(context).await?;
            let buy = context.token(&self.buy_token).await?;
            return Ok(Trade::sale(sold, buy));
        }
        let quantity = Quantity::new(size.clone(), self.buy_token.clone());
        let bought = quantity.resolve(context).await?;
        Ok(Trade {
            sell,
            buy: bought.token,
            exact: Exact::Out(bought.units),
        })
    }

    /// The same with the tokens and the amount of `trade`, so that it no longer moves with a
    /// balance or a price.
    pub fn fixed_to(&self, trade: &Trade) -> Result<Self> {
        let mut fixed = Self {
            sell_token: Some(TokenArg::of(&trade.sell)),
            buy_token: TokenArg::of(&trade.buy),
            sell_amount: None,
            buy_amount: None,
            // A purchase in dollars may have become a sale, and its limit keeps its token.
            limit_token: self.limit_quantity().and_then(|limit| limit.token),
            ..self.clone()
        };
        match trade.exact {
            Exact::In(units) => {
                fixed.sell_amount = Some(Size::Exact(trade.sell.amount(units).decimal()?));
            }
            Exact::Out(units) => {
                fixed.buy_amount = Some(Size::Exact(trade.buy.amount(units).decimal()?));
            }
        }
        Ok(fixed)
    }

    fn limit_quantity(&self) -> Option<Quantity> {
        let open_token = if self.sell_amount.is_some() {
            Some(self.buy_token.clone())
        } else {
            self.sell_token.clone()
        };
        Some(Quantity {
            amount: self.limit.clone()?,
            token: self.limit_token.clone().or(open_token),
        })
    }
}

/// The side of a trade that is fixed, in base units.
#[derive(Clone, Copy, Debug)]
pub enum Exact {
    In(U256),
    Out(U256),
}

impl Exact {
    pub fn units(self) -> U256 {
        let (Self::In(units) | Self::Out(units)) = self;
        units
    }

    pub fn is_sale(self) -> bool {
        matches!(self, Self::In(_))
    }

    /// Whether a quote for the open side is within a limit on it.
    pub fn meets(self, quoted: U256, limit: U256) -> bool {
        match self {
            Self::In(_) => quoted >= limit,
            Self::Out(_) => quoted <= limit,
        }
    }

    /// Of two limits on the open side, the one that is better for the user.
    pub fn stricter(self, one: U256, other: U256) -> U256 {
        match self {
            Self::In(_) => one.max(other),
            Self::Out(_) => one.min(other),
        }
    }

    /// The limit that allows this much slippage from a quote. It rounds in the user's favour.
    fn slipped(self, quoted: U256, Millionths(slippage): Millionths) -> U256 {
        let quoted = U512::from(quoted);
        let million = U512::from(MILLION);
        U256::saturating_from(match self {
            Self::In(_) => (quoted * U512::from(MILLION - slippage)).div_ceil(million),
            Self::Out(_) => quoted * U512::from(MILLION + slippage) / million,
        })
    }
}

/// A swap with its tokens and its exact amount looked up.
#[derive(Clone, Debug)]
pub struct Trade {
    pub sell: Token,
    pub buy: Token,
    pub exact: Exact,
}

impl Trade {
    pub fn sale(sold: Amount, buy: Token) -> Self {
        Self {
            sell: sold.token,
            buy,
            exact: Exact::In(sold.units),
        }
    }

    /// The token whose amount is not fixed.
    pub fn open_side(&self) -> &Token {
        match self.exact {
            Exact::In(_) => &self.buy,
            Exact::Out(_) => &self.sell,
        }
    }

    /// The contracts of the token sold and the token bought, where the native coin is the wrapped
    /// one.
    pub fn contracts(&self, node: &Node) -> Result<[Address; 2]> {
        let wrapped = node.chain.contract(Contract::WRAPPED_NATIVE)?;
        let sell = self.sell.asset.address().unwrap_or(wrapped);
        let buy = self.buy.asset.address().unwrap_or(wrapped);
        Ok([sell, buy])
    }

    /// Whether both sides are one token, or the native coin and its wrapped form.
    pub fn has_one_contract(&self, node: &Node) -> bool {
        self.contracts(node).is_ok_and(|[sell, buy]| sell == buy)
    }

    /// The error for a trade that `has_one_contract`.
    pub fn nothing_to_trade(&self) -> Error {
        Error::input(
            format!(
                "there is nothing to trade between {} and {}",
                self.sell, self.buy
            ),
            "Name two different tokens.",
        )
    }
}

/// What the user accepts on the open side: a limit of their own, a slippage from a quote, or both.
pub struct Tolerance {
    exact: Exact,
    limit: Option<U256>,
    slippage: Option<Millionths>,
}

impl Tolerance {
    pub async fn resolve(
        context: &mut ActionContext<'_>,
        args: &SwapArgs,
        trade: &Trade,
    ) -> Result<Self> {
        let limit = match args.limit_quantity() {
            Some(quantity) => Some(resolve_limit(context, &quantity, trade).await?),
            None => None,
        };
        let slippage = match &args.slippage_percent {
            Some(percent) => Some(read_slippage(percent)?),
            None if limit.is_some() => None,
            None => Some(DEFAULT_SLIPPAGE),
        };
        Ok(Self {
            exact: trade.exact,
            limit,
            slippage,
        })
    }

    /// The limit that the user stated.
    pub(super) fn limit(&self) -> Option<U256> {
        self.limit
    }

    /// Whether there is a slippage, which has no meaning without a quote.
    pub fn needs_quote(&self) -> bool {
        self.slippage.is_some()
    }

    /// The strictest of the limits on the open side. `None` if it needs a quote and has none.
    pub fn strictest(&self, quoted: Option<U256>) -> Option<U256> {
        let Some(slippage) = self.slippage else {
            return self.limit;
        };
        let slipped = self.exact.slipped(quoted?, slippage);
        match self.limit {
            Some(limit) => Some(self.exact.stricter(limit, slipped)),
            None => Some(slipped),
        }
    }

    /// The limit for a trade that runs at once, which the open side's quote must therefore meet.
    pub fn limit_at(&self, quoted: &Amount) -> Result<Amount> {
        let units = self.strictest(Some(quoted.units)).unwrap_or(quoted.units);
        let limit = quoted.token.amount(units);
        if self.exact.meets(quoted.units, limit.units) {
            return Ok(limit);
        }
        Err(Error::new(
            Code::SimulationFailed,
            format!("the swap would fail: the best quote is {quoted}, and your limit is {limit}"),
            "Nothing was queued. Ask again with a limit that the market can meet, or with none.",
        ))
    }
}

async fn resolve_limit(
    context: &mut ActionContext<'_>,
    quantity: &Quantity,
    trade: &Trade,
) -> Result<U256> {
    let limit = quantity.resolve(context).await?;
    let open = trade.open_side();
    if limit.token.asset != open.asset {
        let given = limit.token;
        return Err(Error::input(
            format!("the limit is in {given}, but the amount that can move is in {open}"),
            format!("Give the limit in {open}."),
        ));
    }
    Ok(limit.units)
}

pub fn read_slippage(Percent(percent): &Percent) -> Result<Millionths> {
    let slippage = Millionths(percent.scaled(4, "a slippage")?.saturating_to());
    if slippage > MAX_SLIPPAGE {
        return Err(Error::input(
            format!("a slippage above {MAX_SLIPPAGE} would give the trade away"),
            format!("Give a smaller one. The default is {DEFAULT_SLIPPAGE}."),
        ));
    }
    Ok(slippage)
}

/// Whether a limit leaves more than a tenth of the quote for someone else to take.
pub fn is_limit_loose(exact: Exact, quoted: U256, limit: U256) -> bool {
    exact.meets(quoted, limit) && limit.abs_diff(quoted) > quoted / U256::from(10)
}

/// The time that a deadline counts from: the chain's or the clock's, whichever is later.
pub async fn now(node: &Node) -> Result<u64> {
    let head = node.head().await?;
    Ok(head.timestamp.max(Timestamp::now().seconds()))
}

#[derive(Debug, thiserror::Error)]
pub enum TradeError {
    /// At a venue that cannot wrap or unwrap in place of the trade.
    #[error("there is nothing to trade between {sell} and {buy}")]
    NeedsWrapping { sell: Token, buy: Token },
}

impl Cause for TradeError {
    fn code(&self) -> Code {
        match self {
            Self::NeedsWrapping { .. } => Code::InvalidInput,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const SALE: Exact = Exact::In(U256::ONE);
    const PURCHASE: Exact = Exact::Out(U256::ONE);

    #[test]
    fn the_strictest_limit_holds_and_rounds_in_the_users_favour() {
        let half_percent = Some(DEFAULT_SLIPPAGE);
        for (exact, limit, slippage, quoted, expected) in [
            (SALE, None, half_percent, Some(1001), Some(996)),
            (PURCHASE, None, half_percent, Some(1001), Some(1006)),
            (SALE, Some(999), half_percent, Some(1000), Some(999)),
            (SALE, Some(900), half_percent, Some(1000), Some(995)),
            (PURCHASE, Some(1001), half_percent, Some(1000), Some(1001)),
            (PURCHASE, Some(1100), half_percent, Some(1000), Some(1005)),
            (SALE, Some(900), None, Some(1000), Some(900)),
            (SALE, Some(900), None, None, Some(900)),
            (SALE, Some(900), half_percent, None, None),
        ] {
            let units = |number: Option<u64>| number.map(U256::from);
            let tolerance = Tolerance {
                exact,
                limit: units(limit),
                slippage,
            };
            assert_eq!(
                tolerance.strictest(units(quoted)),
                units(expected),
                "{exact:?} {limit:?} {slippage:?} {quoted:?}"
            );
        }
    }

    #[test]
    fn only_a_limit_that_is_far_worse_than_the_quote_is_loose() {
        for (exact, limit, expected) in [
            (SALE, 899_u64, true),
            (SALE, 900, false),
            (SALE, 2000, false),
            (PURCHASE, 1101, true),
            (PURCHASE, 1100, false),
            (PURCHASE, 1, false),
        ] {
            let is_loose = is_limit_loose(exact, U256::from(1000), U256::from(limit));
            assert_eq!(is_loose, expected, "{exact:?} {limit}");
        }
    }
}
