//! Amounts as people give them, and what they come to on a chain.

use std::fmt;
use std::str::FromStr;

use alloy::primitives::{Address, Bytes, U256};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{Number, TokenArg};
use crate::chain::{Node, Prices, data_costs};
use crate::protocol::schema::misfit;
use crate::protocol::{ActionContext, dollars};
use crate::types::{Amount, Asset, Call, Code, Decimal, Error, Result, Token, scale};

/// The gas that is kept for each step of a request that spends all of the native coin.
const GAS_PER_STEP: u64 = 600_000;
const PAYMENT_GAS: u64 = 21_000;
const OF_PREVIOUS: &str = "% of previous";

/// How much, without the token. Shares are in percent.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Size {
    /// `1.5`
    Exact(Decimal),
    /// `$50`
    Dollars(Decimal),
    /// `25%` or `all`: of the balance, unless the action says of what else.
    Share(Decimal),
    /// `previous` or `50% of previous`: of what the step before gives.
    Previous(Decimal),
    /// `rest`: what the last share left over.
    Rest,
}

text_argument!(Size, Size::DESCRIPTION);

impl Size {
    pub const DESCRIPTION: &str = "In tokens, never in base units: \
        \"1.5\", \"$50\", \"25%\", \"all\", or \"previous\" for what the step before gives";

    pub fn all() -> Self {
        Self::Share(Decimal::hundred())
    }

    /// Whether it follows from an earlier step.
    pub fn is_linked(&self) -> bool {
        matches!(self, Self::Previous(_) | Self::Rest)
    }
}

impl FromStr for Size {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let text = text.to_lowercase();
        let number = |digits: &str| digits.parse().map(|Number(number)| number);
        if let Some(dollars) = text.strip_prefix('$') {
            return number(dollars).map(Self::Dollars);
        }
        if let Some(percent) = text.strip_suffix(OF_PREVIOUS) {
            return number(percent).map(Self::Previous);
        }
        if let Some(percent) = text.strip_suffix('%') {
            return number(percent).map(Self::Share);
        }
        match text.as_str() {
            "all" | "max" => Ok(Self::all()),
            "previous" => Ok(Self::Previous(Decimal::hundred())),
            "rest" => Ok(Self::Rest),
            digits => number(digits).map(Self::Exact),
        }
    }
}

impl fmt::Display for Size {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Exact(number) => write!(f, "{number}"),
            Self::Dollars(number) => write!(f, "${number}"),
            Self::Share(percent) => write!(f, "{percent}%"),
            Self::Previous(percent) => write!(f, "{percent}{OF_PREVIOUS}"),
            Self::Rest => f.write_str("rest"),
        }
    }
}

/// The arguments `amount` and `token`. Put it into an action's arguments with `#[serde(flatten)]`.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
pub struct Quantity {
    pub amount: Size,
    // The grammar leaves it out where it follows from an earlier step. A model must give it.
    #[schemars(required)]
    pub token: Option<TokenArg>,
}

impl Quantity {
    pub fn new(amount: Size, token: TokenArg) -> Self {
        Self {
            amount,
            token: Some(token),
        }
    }

    /// The same amount, fixed so that it no longer moves with a balance or a price.
    pub fn fixed(amount: &Amount) -> Result<Self> {
        Ok(Self::new(
            Size::Exact(amount.decimal()?),
            TokenArg::of(&amount.token),
        ))
    }

    pub async fn token_in(&self, context: &mut ActionContext<'_>) -> Result<Token> {
        match &self.token {
            Some(token) => context.token(token).await,
            None => Err(misfit("the amount has no token")),
        }
    }

    /// An amount above zero. A share is taken of the account's funds.
    pub async fn resolve(&self, context: &mut ActionContext<'_>) -> Result<Amount> {
        self.resolve_keeping(context, GAS_PER_STEP).await
    }

    /// A payment to an address without code takes little gas, so little is kept for it.
    pub async fn resolve_payment(
        &self,
        context: &mut ActionContext<'_>,
        to: Address,
    ) -> Result<Amount> {
        let is_plain = matches!(self.amount, Size::Share(_))
            && context.steps == 1
            && context.node.code(to).await?.is_empty();
        let gas = if is_plain { PAYMENT_GAS } else { GAS_PER_STEP };
        self.resolve_keeping(context, gas).await
    }

    async fn resolve_keeping(&self, context: &mut ActionContext<'_>, gas: u64) -> Result<Amount> {
        if let Some(amount) = context.resolved.amounts_of(self).pop() {
            return Ok(amount);
        }
        let node = context.node.clone();
        let amount = match &self.amount {
            Size::Exact(number) => Amount::new(number, &self.token_in(context).await?)?,
            Size::Dollars(number) => {
                let token = self.token_in(context).await?;
                dollars::worth(context.env.registry, &node, number, &token).await?
            }
            Size::Share(percent) => {
                let token = self.token_in(context).await?;
                share_of_funds(context, percent, &token, gas).await?
            }
            Size::Previous(percent) => self.share_of_previous(context, percent).await?,
            Size::Rest => {
                let rest = context.results.rest.take();
                self.earlier(&node, rest).await?
            }
        };
        if amount.units.is_zero() {
            return Err(Error::input(
                "the amount is zero",
                "Give an amount above zero. In a shell, a message with $ needs single quotes.",
            ));
        }
        context.resolved.note_amount(self, &amount);
        Ok(amount)
    }

    async fn share_of_previous(
        &self,
        context: &mut ActionContext<'_>,
        percent: &Decimal,
    ) -> Result<Amount> {
        // "Send half to bob and half to carol" divides one result: the second share has no
        // previous result of its own, and comes out of what the first one left.
        let results = &context.results;
        let (whole, left) = match &results.previous {
            Some(previous) => (Some(previous.clone()), None),
            None => (results.divided.clone(), results.rest.clone()),
        };
        let whole = self.earlier(&context.node, whole).await?;
        let units = share_of(whole.units, percent)?;
        let available = left.map_or(whole.units, |left| left.units);
        let Some(rest) = available.checked_sub(units) else {
            return Err(Error::input(
                "those shares add up to more than there is",
                "Nothing was queued. Give smaller ones.",
            ));
        };
        context.results.rest = Some(whole.token.amount(rest));
        context.results.dividing = Some(whole.clone());
        Ok(whole.token.amount(units))
    }

    /// An earlier step's amount, which must be of this quantity's token if that is given.
    async fn earlier(&self, node: &Node, amount: Option<Amount>) -> Result<Amount> {
        let hint = "Nothing was queued. Give that step an amount of its own, \
                    as in \"100 USDC\" or \"all my USDC\".";
        let Some(amount) = amount else {
            return Err(Error::input(
                "it is not clear what that is a share or the rest of",
                hint,
            ));
        };
        if let Some(token) = &self.token {
            let named = token.resolve(node).await?;
            if named.asset != amount.token.asset {
                let cause = format!("the step before gives {}, not {named}", amount.token);
                return Err(Error::input(cause, hint));
            }
        }
        Ok(amount)
    }
}

/// Rounded down.
pub fn share_of(units: U256, percent: &Decimal) -> Result<U256> {
    let part = percent.scaled(6, "a percentage")?;
    let whole = U256::from(100_000_000);
    if part > whole {
        let cause = format!("{percent}% is more than there is");
        return Err(Error::input(cause, "Give a share of up to 100%."));
    }
    Ok(scale(units, part, whole))
}

async fn share_of_funds(
    context: &mut ActionContext<'_>,
    percent: &Decimal,
    token: &Token,
    gas: u64,
) -> Result<Amount> {
    let funds = context.funds(token).await?;
    let kept_for_gas = match token.asset {
        Asset::Native => most_gas_cost(context, gas).await?,
        Asset::Contract(_) => U256::ZERO,
    };
    let free = funds.left.saturating_sub(kept_for_gas);
    if free.is_zero() {
        let owner = context.account()?;
        return Err(Error::new(
            Code::InsufficientBalance,
            format!("{owner} has no {token} to spare on {}", context.node.chain),
            "Nothing was queued. `balance` shows what it has.",
        ));
    }
    let units = if *percent == Decimal::hundred() {
        free
    } else {
        share_of(funds.total, percent)?
    };
    context.results.rest = Some(token.amount(free.saturating_sub(units)));
    Ok(token.amount(units))
}

/// The most that the request's gas can cost, with room for prices to rise by half before it is
/// signed.
async fn most_gas_cost(context: &ActionContext<'_>, gas_per_step: u64) -> Result<U256> {
    let node = &context.node;
    let prices = Prices::current(node, &node.head().await?).await?;
    // A step's calldata is about a byte for each 500 gas, and does not compress well.
    let data: Bytes = (0..gas_per_step / 500)
        .map(|index| (index * 89 + 3) as u8)
        .collect();
    let sample = Call::new(Address::ZERO, data);
    let data_cost = data_costs(node, &[&sample])
        .await?
        .pop()
        .unwrap_or_default();
    let two = U256::from(2);
    let gas = U256::from(gas_per_step) + U256::from(data_cost.gas) * two;
    let per_step = (gas * U256::from(prices.max)).saturating_add(data_cost.wei.saturating_mul(two));
    Ok(scale(per_step, U256::from(3 * context.steps), two))
}
