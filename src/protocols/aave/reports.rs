//! An account's position, and the market's rates.

use std::fmt;

use alloy::primitives::{Address, U256};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::market::{Health, MarketView};
use super::reserve::{Rate, Reserve};
use crate::protocol::arguments::{Party, TokenArg};
use crate::protocol::output::{Labelled, Text, TokenAmount};
use crate::protocol::phrase::{Meaning, Wording};
use crate::protocol::{Action, ActionContext, Composed, Spec};
use crate::types::{Dollars, Result, Token};

pub struct ShowPosition;

#[derive(Deserialize, JsonSchema)]
pub struct PositionArgs {
    #[serde(default)]
    owner: Party,
}

#[derive(Serialize, JsonSchema)]
pub struct Statement {
    chain: String,
    owner: Labelled,
    supplied: Vec<Line>,
    borrowed: Vec<Line>,
    health: Text<Health>,
    /// How much more it can borrow.
    borrowable: Text<Dollars>,
}

#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
struct Line {
    amount: TokenAmount,
    value: Text<Dollars>,
    apy: Text<Rate>,
    is_collateral: bool,
}

impl Line {
    fn new(reserve: &Reserve, units: U256, rate: Rate, is_collateral: bool) -> Self {
        Self {
            amount: reserve.token.amount(units).into(),
            value: Text(reserve.value(units)),
            apy: Text(rate),
            is_collateral,
        }
    }
}

impl Action for ShowPosition {
    type Args = PositionArgs;
    type Output = Statement;
    const SPEC: Spec = Spec {
        wording: Wording::default_for(Meaning::Position),
        examples: &["aave position"],
        ..Spec::reads("aave_position", "Deposits, debts and the health factor.")
    };

    async fn run(
        args: PositionArgs,
        context: &mut ActionContext<'_>,
    ) -> Result<Composed<Statement>> {
        let owner = args.owner.resolve_with_name(context).await?;
        let mut market = MarketView::open(&context.node, owner.address).await?;
        market.load_all(&context.node).await?;
        let mut supplied = Vec::new();
        let mut borrowed = Vec::new();
        for reserve in &market.reserves {
            if !reserve.supplied.is_zero() {
                supplied.push(Line::new(
                    reserve,
                    reserve.supplied,
                    reserve.supply_rate,
                    reserve.is_collateral,
                ));
            }
            if !reserve.debt.is_zero() {
                borrowed.push(Line::new(reserve, reserve.debt, reserve.borrow_rate, false));
            }
        }
        Ok(Composed::answer(Statement {
            chain: context.chain_name(),
            owner,
            supplied,
            borrowed,
            health: Text(market.health()),
            borrowable: Text(market.headroom()),
        }))
    }
}

impl fmt::Display for Statement {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self {
            chain,
            owner,
            health,
            borrowable,
            ..
        } = self;
        if self.supplied.is_empty() && self.borrowed.is_empty() {
            return write!(
                f,
                "{owner} has no position at Aave on {chain}. Health factor: {health}."
            );
        }
        writeln!(f, "{owner} at Aave on {chain}:")?;
        for Line {
            amount,
            value,
            apy,
            is_collateral,
        } in &self.supplied
        {
            let role = if *is_collateral {
                ", as collateral"
            } else {
                ""
            };
            writeln!(
                f,
                "  supplied {amount} ({value}), earning {apy} a year{role}"
            )?;
        }
        for Line {
            amount, value, apy, ..
        } in &self.borrowed
        {
            writeln!(f, "  borrowed {amount} ({value}), costing {apy} a year")?;
        }
        write!(
            f,
            "Health factor: {health}. It can borrow {borrowable} more."
        )
    }
}

pub struct ShowRates;

#[derive(Deserialize, JsonSchema)]
pub struct RatesArgs {
    token: Option<TokenArg>,
}

#[derive(Serialize, JsonSchema)]
pub struct Rates {
    chain: String,
    reserves: Vec<ReserveRates>,
}

#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
struct ReserveRates {
    token: Text<Token>,
    /// Null where the reserve is closed.
    supply_apy: Option<Text<Rate>>,
    /// Null where it cannot be borrowed.
    borrow_apy: Option<Text<Rate>>,
}

impl Action for ShowRates {
    type Args = RatesArgs;
    type Output = Rates;
    const SPEC: Spec = Spec {
        wording: Wording::default_for(Meaning::Rates),
        examples: &["aave rates"],
        ..Spec::reads("aave_rates", "Aave's interest rates.")
    };

    async fn run(args: RatesArgs, context: &mut ActionContext<'_>) -> Result<Composed<Rates>> {
        let node = &context.node;
        let mut market = MarketView::open(node, Address::ZERO).await?;
        let reserves = match args.token {
            Some(token) => vec![market.reserve(node, &token.resolve(node).await?).await?],
            None => {
                market.load_all(node).await?;
                market
                    .reserves
                    .retain(|reserve| reserve.configuration.is_open());
                market.reserves
            }
        };
        let rates = |reserve: Reserve| {
            let configuration = reserve.configuration;
            ReserveRates {
                token: Text(reserve.token),
                supply_apy: configuration.is_open().then_some(Text(reserve.supply_rate)),
                borrow_apy: configuration
                    .can_be_borrowed()
                    .then_some(Text(reserve.borrow_rate)),
            }
        };
        Ok(Composed::answer(Rates {
            chain: context.chain_name(),
            reserves: reserves.into_iter().map(rates).collect(),
        }))
    }
}

impl fmt::Display for Rates {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "Aave's variable rates (APY) on {}:", self.chain)?;
        for reserve in &self.reserves {
            write!(f, "  {}: ", reserve.token)?;
            match (reserve.supply_apy, reserve.borrow_apy) {
                (None, _) => writeln!(f, "closed")?,
                (Some(supply), None) => writeln!(f, "supply {supply}; it cannot be borrowed")?,
                (Some(supply), Some(borrow)) => writeln!(f, "supply {supply}, borrow {borrow}")?,
            }
        }
        Ok(())
    }
}
