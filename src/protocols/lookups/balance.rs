//! What an account holds.

use std::fmt;

use alloy::primitives::{Address, U256};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::chain::Node;
use crate::protocol::arguments::{Party, TokenArg};
use crate::protocol::output::{Labelled, Text, TokenAmount};
use crate::protocol::phrase::{Meaning, Wording};
use crate::protocol::{Action, ActionContext, Composed, Spec, balance_of};
use crate::standards::erc20::balanceOfCall;
use crate::types::{Amount, Dollars, Result, Token};

pub struct Balance;

#[derive(Deserialize, JsonSchema)]
pub struct BalanceArgs {
    token: Option<TokenArg>,
    #[serde(default)]
    owner: Party,
}

#[derive(Serialize, JsonSchema)]
pub struct Holdings {
    chain: String,
    owner: Labelled,
    holdings: Vec<Holding>,
}

#[derive(Serialize, JsonSchema)]
struct Holding {
    amount: TokenAmount,
    /// Null for a token that has no price.
    value: Option<Text<Dollars>>,
}

impl Action for Balance {
    type Args = BalanceArgs;
    type Output = Holdings;
    const SPEC: Spec = Spec {
        wording: Wording::default_for(Meaning::Balance),
        examples: &["what is my balance", "how much USDC does <friend> have"],
        is_in_every_app: true,
        ..Spec::reads(
            "balance",
            "An account's balance of one token, or its holdings with dollar values.",
        )
    };

    async fn run(args: BalanceArgs, context: &mut ActionContext<'_>) -> Result<Composed<Holdings>> {
        let owner = args.owner.resolve_with_name(context).await?;
        let node = &context.node;
        let amounts = match args.token {
            Some(token) => {
                let token = token.resolve(node).await?;
                vec![balance_of(node, &token, owner.address).await?]
            }
            None => all_listed(node, owner.address).await?,
        };
        let tokens: Vec<Token> = amounts.iter().map(|amount| amount.token.clone()).collect();
        let prices = context.env.registry.dollar_prices(node, &tokens).await?;
        let mut holdings = Vec::new();
        for (amount, price) in amounts.into_iter().zip(prices) {
            holdings.push(Holding {
                value: price.map(|price| Text(price.times(&amount))),
                amount: amount.into(),
            });
        }
        Ok(Composed::answer(Holdings {
            chain: context.chain_name(),
            owner,
            holdings,
        }))
    }
}

/// The native coin, and every listed token of which there is any.
async fn all_listed(node: &Node, owner: Address) -> Result<Vec<Amount>> {
    let tokens: Vec<(Address, Token)> = node
        .chain
        .tokens()
        .filter_map(|token| Some((token.asset.address()?, token)))
        .collect();
    let questions: Vec<_> = tokens
        .iter()
        .map(|(address, _)| (*address, balanceOfCall { owner }))
        .collect();
    let balances = node.view_all(questions).await?;
    let mut amounts = vec![balance_of(node, &node.chain.native, owner).await?];
    for ((_, token), units) in tokens.iter().zip(balances) {
        if let Some(units) = units
            && !units.is_zero()
        {
            amounts.push(token.amount(units));
        }
    }
    Ok(amounts)
}

impl fmt::Display for Holdings {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "{} holds on {}:", self.owner, self.chain)?;
        let mut total = U256::ZERO;
        let mut priced = 0;
        for Holding { amount, value } in &self.holdings {
            match value {
                Some(Text(value)) => {
                    writeln!(f, "  {amount} ({value})")?;
                    total = total.saturating_add(value.0);
                    priced += 1;
                }
                None => writeln!(f, "  {amount}")?,
            }
        }
        let total = Dollars(total);
        if priced < 2 {
            Ok(())
        } else if priced < self.holdings.len() {
            write!(f, "In all {total}, without what has no price.")
        } else {
            write!(f, "In all {total}.")
        }
    }
}
