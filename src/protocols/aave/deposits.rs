//! Supplies and withdraws.

use std::fmt;

use alloy::primitives::U256;
use alloy::sol;
use schemars::JsonSchema;
use serde::Serialize;

use super::reserve::Rate;
use super::update::{Ceiling, HealthChange, Moved, Part, Update, closed, in_words};
use crate::protocol::arguments::Quantity;
use crate::protocol::output::{Text, TokenAmount};
use crate::protocol::phrase::{Meaning, Wording};
use crate::protocol::{Action, ActionContext, Composed, Spec};
use crate::types::{Amount, Code, Error, Result};

sol! {
    function supply(address asset, uint256 amount, address onBehalfOf, uint16 referralCode);
    function withdraw(address asset, uint256 amount, address to);
}

pub struct Supply;

#[derive(Serialize, JsonSchema)]
pub struct Supplied {
    chain: String,
    amount: TokenAmount,
    apy: Text<Rate>,
    health: HealthChange,
}

impl Action for Supply {
    type Args = Quantity;
    type Output = Supplied;
    const SPEC: Spec = Spec {
        wording: Wording::default_for(Meaning::Supply),
        examples: &["supply 100 USDC to Aave", "supply 1 ETH"],
        ..Spec::composes("aave_supply", "Stage a deposit at Aave V3.")
    };

    async fn run(
        quantity: Quantity,
        context: &mut ActionContext<'_>,
    ) -> Result<Composed<Supplied>> {
        let mut update = Update::begin(context).await?;
        let amount = quantity.resolve(context).await?;
        let reserve = update.market.reserve(&context.node, &amount.token).await?;
        if !reserve.configuration.is_open() {
            return Err(closed(&reserve, "deposits"));
        }
        let units = amount.units;
        let part = Part {
            reserve,
            amount,
            is_whole: false,
        };
        let reserve = &part.reserve;
        let deposit = part.in_reserve(units);
        update.prepare_payment(context, &part, units).await?;
        context.spend(&deposit).await?;
        let supply = supplyCall {
            asset: reserve.address,
            amount: units,
            onBehalfOf: context.account()?,
            referralCode: 0,
        };
        update.call_pool(&supply, format!("Supply {deposit} to Aave"));
        let supplied = reserve.supplied.saturating_add(units);
        update.market.set(reserve.address, supplied, reserve.debt);
        let output = Supplied {
            chain: context.chain_name(),
            apy: Text(reserve.supply_rate),
            amount: part.amount.into(),
            health: update.health(),
        };
        Ok(update.finish(context, output))
    }
}

impl fmt::Display for Supplied {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self {
            chain,
            amount,
            apy,
            health,
        } = self;
        writeln!(
            f,
            "Supply {amount} to Aave on {chain}. It earns {apy} a year at present."
        )?;
        health.fmt(f)
    }
}

pub struct Withdraw;

#[derive(Serialize, JsonSchema)]
pub struct Withdrawn {
    chain: String,
    withdrawn: Vec<Moved>,
    health: HealthChange,
}

impl Action for Withdraw {
    type Args = Quantity;
    type Output = Withdrawn;
    const SPEC: Spec = Spec {
        wording: Wording::default_for(Meaning::Withdraw),
        examples: &["withdraw 50 USDC from Aave"],
        ..Spec::composes(
            "aave_withdraw",
            "Stage a withdrawal from Aave. A share is of the deposit.",
        )
    };

    async fn run(
        quantity: Quantity,
        context: &mut ActionContext<'_>,
    ) -> Result<Composed<Withdrawn>> {
        let mut update = Update::begin(context).await?;
        let parts = update.parts(context, &quantity, Ceiling::Deposit).await?;
        let mut withdrawn = Vec::new();
        for part in parts {
            withdrawn.push(withdraw(context, &mut update, part).await?);
        }
        // Several tokens are no one result that a next step could take.
        if withdrawn.len() > 1 {
            context.begin_step();
        }
        let health = update.health();
        if health.after.0.can_be_liquidated() {
            let HealthChange { before, after } = health;
            return Err(Error::new(
                Code::InsufficientBalance,
                format!(
                    "that would take the health factor from {before} to {after}, \
                     and Aave allows none below 1"
                ),
                "Nothing was queued. Repay first, or withdraw less.",
            ));
        }
        let output = Withdrawn {
            chain: context.chain_name(),
            withdrawn,
            health,
        };
        Ok(update.finish(context, output))
    }
}

async fn withdraw(
    context: &mut ActionContext<'_>,
    update: &mut Update,
    part: Part,
) -> Result<Moved> {
    let reserve = &part.reserve;
    let units = part.amount.units;
    let withdraw = withdrawCall {
        asset: reserve.address,
        amount: if part.is_whole { U256::MAX } else { units },
        to: context.account()?,
    };
    let in_reserve = describe(&part.in_reserve(units), part.is_whole);
    update.call_pool(&withdraw, format!("Withdraw {in_reserve} from Aave"));
    // A deposit that was made in this very request can round down.
    let may_round_down = part.is_whole && context.steps > 1;
    let least = units - U256::from(may_round_down);
    update.take_payout(context, &part, least).await?;
    update
        .market
        .set(reserve.address, reserve.supplied - units, reserve.debt);
    Ok(Moved {
        description: describe(&part.amount, part.is_whole),
        is_whole: part.is_whole,
        amount: part.amount.into(),
    })
}

fn describe(amount: &Amount, is_whole: bool) -> String {
    if is_whole {
        format!("all your {} (about {amount})", amount.token)
    } else {
        amount.to_string()
    }
}

impl fmt::Display for Withdrawn {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let amounts = in_words(&self.withdrawn);
        writeln!(f, "Withdraw {amounts} from Aave on {}.", self.chain)?;
        self.health.fmt(f)
    }
}
