//! Amounts and accounts as people give them, and what they come to on a chain.

use alloy::primitives::{Address, Bytes, U256};
use serde::{Deserialize, Serialize};

use super::ActionContext;
use crate::chain::{Prices, TokenRef, data_costs, ens};
use crate::protocol::dollars;
use crate::types::{Amount, Asset, Call, Code, Decimal, Error, Result, Token, scale};

/// The gas that is kept for each step of a message that spends all of the native coin.
const GAS_PER_STEP: u64 = 600_000;
const PAYMENT_GAS: u64 = 21_000;

/// Shares are in percent.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub enum Quantity {
    Exact(Decimal, TokenRef),
    Dollars(Decimal, TokenRef),
    /// Of the balance; for Aave, of the deposit, the debt or what can be borrowed.
    Share(Decimal, TokenRef),
    /// Of what the step before gives. A token must be that one.
    Result(Decimal, Option<TokenRef>),
    /// What the last share left over.
    Rest(Option<TokenRef>),
}

impl Quantity {
    pub fn token(&self) -> Option<&TokenRef> {
        match self {
            Self::Exact(_, token) | Self::Dollars(_, token) | Self::Share(_, token) => Some(token),
            Self::Result(_, token) | Self::Rest(token) => token.as_ref(),
        }
    }

    /// The same amount, fixed so that it no longer moves with a balance or a price.
    pub fn fixed(amount: &Amount) -> Result<Self> {
        let token = amount
            .token
            .asset
            .address()
            .map_or(TokenRef::Native, TokenRef::Address);
        Ok(Self::Exact(amount.decimal()?, token))
    }

    /// A share is taken of the account's funds.
    pub async fn resolve(&self, context: &mut ActionContext<'_>) -> Result<Amount> {
        self.resolve_keeping(context, GAS_PER_STEP).await
    }

    /// A payment to an address without code takes little gas, so little needs to be kept for it.
    pub async fn resolve_for(
        &self,
        context: &mut ActionContext<'_>,
        to: Address,
    ) -> Result<Amount> {
        let is_plain = matches!(self, Self::Share(..))
            && context.steps == 1
            && context.node.code(to).await?.is_empty();
        self.resolve_keeping(context, if is_plain { PAYMENT_GAS } else { GAS_PER_STEP })
            .await
    }

    async fn resolve_keeping(&self, context: &mut ActionContext<'_>, gas: u64) -> Result<Amount> {
        let node = context.node.clone();
        let amount = match self {
            Self::Exact(number, token) => Amount::new(number, &token.resolve(&node).await?)?,
            Self::Dollars(number, token) => {
                dollars::worth(
                    context.registry,
                    &node,
                    number,
                    &token.resolve(&node).await?,
                )
                .await?
            }
            Self::Share(percent, token) => {
                let token = token.resolve(&node).await?;
                let (all, left) = context.funds(&token).await?;
                let kept = if token.asset == Asset::Native {
                    gas_money(context, gas).await?
                } else {
                    U256::ZERO
                };
                let free = left.saturating_sub(kept);
                if free.is_zero() {
                    let cause = format!(
                        "{} has no {token} to spare on {}",
                        context.account()?,
                        node.chain
                    );
                    return Err(Error::new(
                        Code::InsufficientBalance,
                        cause,
                        "Nothing was queued. `balance` shows what it has.",
                    ));
                }
                let units = if *percent == Decimal::hundred() {
                    free
                } else {
                    share_of(all, percent)?
                };
                context.rest = Some(token.amount(free.saturating_sub(units)));
                token.amount(units)
            }
            Self::Result(percent, token) => {
                // "Send half to bob and half to carol" divides one result.
                let left = context.rest.clone().filter(|_| context.previous.is_none());
                let whole = earlier(
                    context,
                    context.previous.clone().or(context.divided.clone()),
                    token.as_ref(),
                )
                .await?;
                let units = share_of(whole.units, percent)?;
                let rest = left
                    .map_or(whole.units, |left| left.units)
                    .checked_sub(units)
                    .ok_or_else(|| {
                        Error::input(
                            "those shares add up to more than there is",
                            "Nothing was queued. Give smaller ones.",
                        )
                    })?;
                (context.rest, context.dividing) =
                    (Some(whole.token.amount(rest)), Some(whole.clone()));
                whole.token.amount(units)
            }
            Self::Rest(token) => {
                let rest = context.rest.take();
                earlier(context, rest, token.as_ref()).await?
            }
        };
        match amount.units.is_zero() {
            true => Err(Error::input(
                "the amount is zero",
                "Give an amount above zero. In a shell, a message with $ needs single quotes.",
            )),
            false => Ok(amount),
        }
    }
}

/// Rounded down.
pub fn share_of(units: U256, percent: &Decimal) -> Result<U256> {
    let part = percent.scaled(6, "a percentage")?;
    let whole = U256::from(100_000_000);
    match part > whole {
        true => Err(Error::input(
            format!("{percent}% is more than there is"),
            "Give a share of up to 100%.",
        )),
        false => Ok(scale(units, part, whole)),
    }
}

async fn earlier(
    context: &ActionContext<'_>,
    amount: Option<Amount>,
    token: Option<&TokenRef>,
) -> Result<Amount> {
    let hint = "Nothing was queued. Give that step an amount of its own, as in \"100 USDC\" or \"all my USDC\".";
    let amount = amount
        .ok_or_else(|| Error::input("it is not clear what that is a share or the rest of", hint))?;
    let named: Option<Token> = match token {
        Some(token) => Some(token.resolve(&context.node).await?),
        None => None,
    };
    match named.filter(|named| named.asset != amount.token.asset) {
        Some(named) => Err(Error::input(
            format!("the step before gives {}, not {named}", amount.token),
            hint,
        )),
        None => Ok(amount),
    }
}

/// The most that the message's gas can cost, with room for prices to rise by half before it is signed.
async fn gas_money(context: &ActionContext<'_>, gas_per_step: u64) -> Result<U256> {
    let node = &context.node;
    let prices = Prices::current(node, &node.head().await?).await?;
    // A step's calldata is about a byte for each 500 gas, and does not compress well.
    let data: Bytes = (0..gas_per_step / 500)
        .map(|index| (index * 89 + 3) as u8)
        .collect();
    let cost = data_costs(node, &[&Call::new(Address::ZERO, data)])
        .await?
        .pop()
        .unwrap_or_default();
    let gas = U256::from(gas_per_step) + U256::from(cost.gas) * U256::from(2);
    let step =
        (gas * U256::from(prices.max)).saturating_add(cost.wei.saturating_mul(U256::from(2)));
    Ok(scale(step, U256::from(3 * context.steps), U256::from(2)))
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub enum Party {
    Me,
    Address(Address),
    Name(ens::Name),
    Contract(String),
}

impl Party {
    /// The address, and how it reads.
    pub async fn resolve(&self, context: &mut ActionContext<'_>) -> Result<(Address, String)> {
        let address = match self {
            Self::Me => context.account()?,
            Self::Address(address) => *address,
            Self::Contract(key) => {
                let role = context.registry.contract(key).ok_or_else(|| {
                    Error::input("that contract is not known", "Give its address.")
                })?;
                context.node.chain.contract(role)?
            }
            Self::Name(name) => {
                let address = ens::resolve(context.networks, &context.node, name).await?;
                context.named.push(address);
                return Ok((address, format!("{name} ({address})")));
            }
        };
        Ok((address, context.node.chain.label(address)))
    }
}
