//! What supplying, withdrawing, borrowing and repaying have in common. The native coin goes in and
//! out through its wrapped form.

use std::fmt;

use alloy::primitives::U256;
use alloy::sol_types::SolCall;
use schemars::JsonSchema;
use serde::Serialize;

use super::market::{Health, MarketView};
use super::reserve::Reserve;
use crate::protocol::arguments::{Quantity, Size, share_of};
use crate::protocol::output::{Text, TokenAmount};
use crate::protocol::{ActionContext, Calls, Composed, allowances, wrapping};
use crate::types::{Amount, Asset, Call, Code, Error, Result};

/// One step's change to the account's position, while it is being composed.
pub struct Update {
    pub market: MarketView,
    health_before: Health,
    calls: Calls,
}

/// An amount in one reserve. Its token is the native coin where the user named that.
pub struct Part {
    pub reserve: Reserve,
    pub amount: Amount,
    /// It is all that there is.
    pub is_whole: bool,
}

/// What an amount may not exceed, and what a share is taken of.
#[derive(Clone, Copy)]
pub enum Ceiling {
    Deposit,
    Debt,
    Borrowable,
}

impl Ceiling {
    fn of(self, market: &MarketView, reserve: &Reserve) -> U256 {
        match self {
            Self::Deposit => reserve.supplied,
            Self::Debt => reserve.debt,
            Self::Borrowable => market.borrowable(reserve),
        }
    }

    /// `most` is how much there is, in words.
    fn exceeded(self, context: &ActionContext<'_>, most: &str) -> Result<Error> {
        let owner = context.account()?;
        let verb = match self {
            Self::Deposit => "has supplied",
            Self::Debt => "owes",
            Self::Borrowable => "can borrow",
        };
        Ok(Error::new(
            Code::InsufficientBalance,
            format!("{owner} {verb} {most} at Aave on {}", context.node.chain),
            "Nothing was queued. \"aave position\" shows the figures.",
        ))
    }
}

/// "All", with no token: every deposit, or every debt.
pub fn is_everything(quantity: &Quantity) -> bool {
    quantity.token.is_none() && quantity.amount == Size::all()
}

impl Update {
    /// Starts from where the request's earlier steps leave the market.
    pub async fn begin(context: &ActionContext<'_>) -> Result<Self> {
        let market = match context.kept::<MarketView>() {
            Some(market) => market,
            None => MarketView::open(&context.node, context.account()?).await?,
        };
        Ok(Self {
            health_before: market.health(),
            market,
            calls: Calls::new(),
        })
    }

    pub fn health(&self) -> HealthChange {
        HealthChange {
            before: Text(self.health_before),
            after: Text(self.market.health()),
        }
    }

    pub fn finish<T>(self, context: &mut ActionContext<'_>, output: T) -> Composed<T> {
        context.keep(self.market);
        Composed::new(output, self.calls)
    }

    /// One part for a quantity with a token, and one for each reserve for "everything".
    pub async fn parts(
        &mut self,
        context: &mut ActionContext<'_>,
        quantity: &Quantity,
        ceiling: Ceiling,
    ) -> Result<Vec<Part>> {
        if !is_everything(quantity) {
            return Ok(vec![self.part(context, quantity, ceiling).await?]);
        }
        self.market.load_all(&context.node).await?;
        let mut parts = Vec::new();
        for reserve in &self.market.reserves {
            let units = ceiling.of(&self.market, reserve);
            if !units.is_zero() {
                let amount = reserve.token.amount(units);
                context.resolved.note_amount(quantity, &amount);
                parts.push(Part {
                    reserve: reserve.clone(),
                    amount,
                    is_whole: true,
                });
            }
        }
        if parts.is_empty() {
            return Err(ceiling.exceeded(context, "nothing")?);
        }
        Ok(parts)
    }

    pub async fn part(
        &mut self,
        context: &mut ActionContext<'_>,
        quantity: &Quantity,
        ceiling: Ceiling,
    ) -> Result<Part> {
        let node = context.node.clone();
        let amount = match &quantity.amount {
            Size::Share(percent) => {
                let token = quantity.token_in(context).await?;
                let reserve = self.market.reserve(&node, &token).await?;
                token.amount(share_of(ceiling.of(&self.market, &reserve), percent)?)
            }
            _ => quantity.resolve(context).await?,
        };
        let reserve = self.market.reserve(&node, &amount.token).await?;
        let most = amount.token.amount(ceiling.of(&self.market, &reserve));
        if amount.units > most.units || amount.units.is_zero() {
            return Err(ceiling.exceeded(context, &format!("only {most}"))?);
        }
        context.resolved.note_amount(quantity, &amount);
        let is_whole = quantity.amount == Size::all();
        Ok(Part {
            reserve,
            amount,
            is_whole,
        })
    }

    /// Adds the calls that let the pool take up to `units`.
    pub async fn prepare_payment(
        &mut self,
        context: &mut ActionContext<'_>,
        part: &Part,
        units: U256,
    ) -> Result<()> {
        if part.is_native() {
            self.calls
                .extend(wrapping::wrap_native(context, units).await?.calls);
            context.begin_step();
        }
        let amount = part.in_reserve(units);
        self.calls
            .extend(allowances::for_spending(context, &amount, self.market.pool).await?);
        Ok(())
    }

    pub fn call_pool(&mut self, function: &impl SolCall, description: String) {
        let call = Call::new(self.market.pool, function.abi_encode());
        self.calls.push((call, description));
    }

    /// Records that the pool pays out `units`, and unwraps them if the native coin is wanted.
    pub async fn take_payout(
        &mut self,
        context: &mut ActionContext<'_>,
        part: &Part,
        units: U256,
    ) -> Result<()> {
        context.receive(part.in_reserve(units));
        if part.is_native() {
            self.calls
                .extend(wrapping::unwrap_native(context, units).await?.calls);
        }
        Ok(())
    }
}

impl Part {
    pub fn in_reserve(&self, units: U256) -> Amount {
        self.reserve.token.amount(units)
    }

    fn is_native(&self) -> bool {
        self.amount.token.asset == Asset::Native
    }
}

/// An amount that may stand for a whole deposit or debt, which grows until the call is mined.
#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct Moved {
    pub amount: TokenAmount,
    pub is_whole: bool,
    /// The same in words.
    pub description: String,
}

pub fn in_words(moved: &[Moved]) -> String {
    let descriptions: Vec<&str> = moved.iter().map(|one| one.description.as_str()).collect();
    descriptions.join(" and ")
}

#[derive(Serialize, JsonSchema)]
pub struct HealthChange {
    pub before: Text<Health>,
    pub after: Text<Health>,
}

impl fmt::Display for HealthChange {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "Health factor: {} now, {} after.",
            self.before, self.after
        )?;
        if self.after.0.is_risky() {
            f.write_str(" Below 1 your collateral is liquidated.")?;
        }
        Ok(())
    }
}

pub fn closed(reserve: &Reserve, to_what: &str) -> Error {
    Error::new(
        Code::Unsupported,
        format!("Aave's {} market is closed to {to_what}", reserve.token),
        "Nothing was queued. See \"aave rates\".",
    )
}
