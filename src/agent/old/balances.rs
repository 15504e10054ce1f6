//! What an account holds.

use alloy::primitives::{Address, U256};

use super::context::not_a_token;
use super::{ActionContext, Party, ToolOutput, lookups};
use crate::chain::{Node, TokenRef};
use crate::protocol::dollars::Dollars;
use crate::standards::erc20::balanceOfCall;
use crate::types::{Amount, Asset, Result, Token};

pub(super) async fn report(
    context: &mut ActionContext<'_>,
    token: Option<&TokenRef>,
    owner: &Party,
) -> Result<ToolOutput> {
    let (owner, label) = lookups::with_name(context, owner).await?;
    let node = &context.node;
    let holdings = match token {
        Some(token) => vec![balance(node, &token.resolve(node).await?, owner).await?],
        None => all_listed(node, owner).await?,
    };
    let prices = context
        .registry
        .dollar_prices(
            node,
            &holdings
                .iter()
                .map(|held| held.token.clone())
                .collect::<Vec<_>>(),
        )
        .await?;
    let mut reply = format!("{label} holds on {}:", node.chain.name);
    let mut total = U256::ZERO;
    for (held, value) in holdings
        .iter()
        .zip(&prices)
        .map(|(held, price)| (held, price.map(|price| price.times(held))))
    {
        reply += &format!(
            "\n  {held}{}",
            value.map(|value| format!(" ({value})")).unwrap_or_default()
        );
        total = total.saturating_add(value.unwrap_or_default().0);
    }
    if prices.iter().flatten().count() > 1 {
        let rest = if prices.contains(&None) {
            ", without what has no price"
        } else {
            ""
        };
        reply += &format!("\nIn all {}{rest}.", Dollars(total));
    }
    Ok(ToolOutput::reply(reply))
}

/// The native coin, and every listed token of which there is any.
async fn all_listed(node: &Node, owner: Address) -> Result<Vec<Amount>> {
    let tokens: Vec<(Address, Token)> = node
        .chain
        .tokens()
        .filter_map(|token| Some((token.asset.address()?, token)))
        .collect();
    let balances = node
        .view_all(
            tokens
                .iter()
                .map(|(address, _)| (*address, balanceOfCall { owner })),
        )
        .await?;
    let held = tokens
        .iter()
        .zip(balances)
        .filter_map(|((_, token), units)| {
            Some(token.amount(units.filter(|units| !units.is_zero())?))
        });
    Ok([balance(node, &node.chain.native, owner).await?]
        .into_iter()
        .chain(held)
        .collect())
}

pub async fn balance(node: &Node, token: &Token, owner: Address) -> Result<Amount> {
    let units = match token.asset {
        Asset::Native => node.balance(owner).await?,
        Asset::Contract(address) => node
            .view(address, &balanceOfCall { owner })
            .await?
            .ok_or_else(|| not_a_token(token, "balanceOf"))?,
    };
    Ok(token.amount(units))
}
