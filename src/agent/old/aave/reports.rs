//! An account's position, and the market's rates.

use alloy::primitives::Address;

use super::market::{Market, Reserve};
use crate::agent::old::{ActionContext, Party, ToolOutput, lookups};
use crate::chain::TokenRef;
use crate::types::Result;

pub async fn position(context: &mut ActionContext<'_>, owner: &Party) -> Result<ToolOutput> {
    let (owner, label) = lookups::with_name(context, owner).await?;
    let node = &context.node;
    let mut market = Market::open(node, owner).await?;
    market.load_all(node).await?;
    let supplied = market
        .reserves
        .iter()
        .filter(|reserve| !reserve.supplied.is_zero())
        .map(|reserve| {
            let amount = reserve.token.amount(reserve.supplied);
            let value = reserve.value(reserve.supplied);
            let role = if reserve.is_collateral {
                ", as collateral"
            } else {
                ""
            };
            format!(
                "\n  supplied {amount} ({value}), earning {} a year{role}",
                reserve.supply_rate
            )
        });
    let borrowed = market
        .reserves
        .iter()
        .filter(|reserve| !reserve.debt.is_zero())
        .map(|reserve| {
            let amount = reserve.token.amount(reserve.debt);
            let value = reserve.value(reserve.debt);
            format!(
                "\n  borrowed {amount} ({value}), costing {} a year",
                reserve.borrow_rate
            )
        });
    let (lines, chain): (String, _) = (supplied.chain(borrowed).collect(), &node.chain.name);
    Ok(ToolOutput::reply(match lines.is_empty() {
        true => format!(
            "{label} has no position at Aave on {chain}. Health factor: {}.",
            market.health()
        ),
        false => format!(
            "{label} at Aave on {chain}:{lines}\nHealth factor: {}. It can borrow {} more.",
            market.health(),
            market.headroom()
        ),
    }))
}

pub async fn rates(context: &ActionContext<'_>, token: Option<&TokenRef>) -> Result<ToolOutput> {
    let node = &context.node;
    let mut market = Market::open(node, Address::ZERO).await?;
    match token {
        Some(token) => drop(market.reserve(node, &token.resolve(node).await?).await?),
        None => market.load_all(node).await?,
    }
    let line = |reserve: &Reserve| match (reserve.is_open(), reserve.can_be_borrowed()) {
        (false, _) => format!("\n  {}: closed", reserve.token),
        (true, false) => format!(
            "\n  {}: supply {}; it cannot be borrowed",
            reserve.token, reserve.supply_rate
        ),
        (true, true) => {
            format!(
                "\n  {}: supply {}, borrow {}",
                reserve.token, reserve.supply_rate, reserve.borrow_rate
            )
        }
    };
    let lines: String = market
        .reserves
        .iter()
        .filter(|reserve| token.is_some() || reserve.is_open())
        .map(line)
        .collect();
    Ok(ToolOutput::reply(format!(
        "Aave's variable rates (APY) on {}:{lines}",
        node.chain.name
    )))
}
