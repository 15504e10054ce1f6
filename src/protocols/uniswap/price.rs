//! Prices before fees, from the pools that give the most.

use std::fmt;

use alloy::primitives::U256;
use async_trait::async_trait;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::path::best_quote;
use crate::chain::{Node, TokenRef};
use crate::protocol::arguments::TokenArg;
use crate::protocol::output::TokenAmount;
use crate::protocol::phrase::{Meaning, Wording};
use crate::protocol::trade::Trade;
use crate::protocol::{Action, ActionContext, Composed, Market, Spec};
use crate::types::{Amount, Code, Decimal, Result, Token};

const DEFAULT_UNIT: &str = "USDC";

pub struct Price;

#[derive(Deserialize, JsonSchema)]
pub struct PriceArgs {
    token: TokenArg,
    unit: Option<TokenArg>,
}

#[derive(Serialize, JsonSchema)]
pub struct SpotPrice {
    chain: String,
    /// One whole token.
    amount: TokenAmount,
    worth: TokenAmount,
    pools: String,
}

impl Action for Price {
    type Args = PriceArgs;
    type Output = SpotPrice;

    const SPEC: Spec = Spec {
        wording: Wording::default_for(Meaning::Price),
        examples: &["price of ETH"],
        is_in_every_app: true,
        ..Spec::reads(
            "price",
            "A token's price on Uniswap, in USDC unless `unit` says otherwise.",
        )
    };

    async fn run(args: PriceArgs, context: &mut ActionContext<'_>) -> Result<Composed<SpotPrice>> {
        let node = &context.node;
        let token = args.token.resolve(node).await?;
        let unit = match &args.unit {
            Some(unit) => unit.resolve(node).await?,
            None if token.symbol == DEFAULT_UNIT => node.chain.native.clone(),
            None => TokenRef::Symbol(DEFAULT_UNIT.into()).resolve(node).await?,
        };
        let one_token = Amount::new(&Decimal::one(), &token)?;
        let trade = Trade::sale(one_token.clone(), unit);
        let quote = best_quote(node, &trade).await?;
        Ok(Composed::answer(SpotPrice {
            chain: context.chain_name(),
            amount: one_token.into(),
            worth: trade.buy.amount(quote.spot_worth()).into(),
            pools: quote.path.describe(&node.chain),
        }))
    }
}

impl fmt::Display for SpotPrice {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "{} = {} (Uniswap V3 on {}, {}, before fees).",
            self.amount, self.worth, self.chain, self.pools
        )
    }
}

/// The V3 pools, as a source of prices for other protocols.
pub struct V3Market;

#[async_trait]
impl Market for V3Market {
    async fn worth(&self, node: &Node, amount: &Amount, unit: &Token) -> Result<Option<U256>> {
        let trade = Trade::sale(amount.clone(), unit.clone());
        if trade.has_one_contract(node) {
            return Ok(Some(amount.units));
        }
        match best_quote(node, &trade).await {
            Ok(quote) => Ok(Some(quote.spot_worth())),
            Err(error) if matches!(error.code, Code::NoRoute | Code::Unsupported) => Ok(None),
            Err(error) => Err(error),
        }
    }
}
