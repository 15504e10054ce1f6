//! Dollar values, from prices on the chain: an oracle's, and else a market's against USDC.

use alloy::primitives::{Address, U256};
use async_trait::async_trait;
use futures_util::future::try_join_all;

use super::Registry;
use crate::chain::{Contract, Node};
use crate::types::{Amount, Code, Decimal, Dollars, Error, Result, Token, power_of_ten, scale};

/// "$50 of USDC" means 50 USDC, whatever the market's last digits say.
const PEGGED: [&str; 7] = ["USDC", "USDC.e", "USDbC", "USDT", "USDT0", "DAI", "USDS"];

pub fn is_pegged(token: &Token) -> bool {
    token.is_listed() && PEGGED.contains(&token.symbol.as_str())
}

/// A source of dollar prices on the chain.
#[async_trait]
pub trait Oracle: Sync {
    /// One price for each asset: `None` for those that it does not know.
    async fn prices(&self, node: &Node, assets: &[Address]) -> Result<Vec<Option<Dollars>>>;
}

/// A place where tokens trade, as a source of prices.
#[async_trait]
pub trait Market: Sync {
    /// What `amount` is worth in base units of `unit`. `None` where the two do not trade.
    async fn worth(&self, node: &Node, amount: &Amount, unit: &Token) -> Result<Option<U256>>;
}

impl Registry {
    /// What `amount` is worth in base units of `unit`, by the first market that trades the two.
    pub async fn market_worth(
        &self,
        node: &Node,
        amount: &Amount,
        unit: &Token,
    ) -> Result<Option<U256>> {
        for protocol in self.protocols() {
            if let Some(market) = protocol.market()
                && let Some(units) = market.worth(node, amount, unit).await?
            {
                return Ok(Some(units));
            }
        }
        Ok(None)
    }

    /// The price of each token, where the chain has one.
    pub async fn dollar_prices(
        &self,
        node: &Node,
        tokens: &[Token],
    ) -> Result<Vec<Option<Dollars>>> {
        let mut prices = self.oracle_prices(node, tokens).await?;
        for (price, token) in prices.iter_mut().zip(tokens) {
            if price.is_none() {
                *price = self.market_price(node, token).await?;
            }
        }
        Ok(prices)
    }

    async fn oracle_prices(&self, node: &Node, tokens: &[Token]) -> Result<Vec<Option<Dollars>>> {
        let wrapped = node
            .chain
            .contract(Contract::WRAPPED_NATIVE)
            .unwrap_or_default();
        let assets: Vec<Address> = tokens
            .iter()
            .map(|token| token.asset.address().unwrap_or(wrapped))
            .collect();
        // All are asked at once, so that one which knows no price costs no round trip.
        let oracles = self.protocols().filter_map(|protocol| protocol.oracle());
        let questions: Vec<_> = oracles.map(|oracle| oracle.prices(node, &assets)).collect();
        let mut prices = vec![None; assets.len()];
        for answers in try_join_all(questions).await? {
            for (price, answer) in prices.iter_mut().zip(answers) {
                *price = price.or(answer);
            }
        }
        Ok(prices)
    }

    async fn market_price(&self, node: &Node, token: &Token) -> Result<Option<Dollars>> {
        let (Some(usdc), Some(decimals)) = (node.chain.token_named("USDC"), token.decimals) else {
            return Ok(None);
        };
        let one_token = token.amount(power_of_ten(decimals));
        let in_usdc = self.market_worth(node, &one_token, &usdc).await?;
        let one_dollar = Dollars(power_of_ten(Dollars::DECIMALS));
        Ok(in_usdc.map(|units| one_dollar.times(&usdc.amount(units))))
    }
}

/// So many dollars of a token, rounded down.
pub async fn worth(
    registry: &Registry,
    node: &Node,
    dollars: &Decimal,
    token: &Token,
) -> Result<Amount> {
    if is_pegged(token) {
        return Amount::new(dollars, token);
    }
    let price = registry
        .dollar_prices(node, std::slice::from_ref(token))
        .await?
        .pop()
        .flatten()
        .filter(|price| !price.0.is_zero());
    let price = price.ok_or_else(|| {
        Error::new(
            Code::NoRoute,
            format!("{token} has no dollar price on {}", node.chain),
            format!("Give the amount in {token}."),
        )
    })?;
    Ok(token.amount(scale(
        dollars.scaled(Dollars::DECIMALS, "a dollar")?,
        power_of_ten(token.require_decimals()?),
        price.0,
    )))
}
