//! Dollar values, from prices on the chain: Aave's oracle, and else Uniswap's pools against USDC.

use std::fmt;

use alloy::primitives::{Address, U256};
use alloy::sol;

use super::uniswap;
use crate::chain::{Contract, Node};
use crate::types::{Amount, Code, Decimal, Error, Result, Standing, Token, power_of_ten, scale};

sol! {
    function getPriceOracle() returns (address);
    function getAssetPrice(address asset) returns (uint256);
}

const DECIMALS: u8 = 8;
/// "$50 of USDC" means 50 USDC, whatever the market's last digits say.
const PEGGED: [&str; 7] = ["USDC", "USDC.e", "USDbC", "USDT", "USDT0", "DAI", "USDS"];

/// In hundred-millionths, as Aave counts.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Dollars(pub U256);

impl Dollars {
    /// The value of `amount`, where this is the price of one token.
    pub fn times(self, amount: &Amount) -> Self {
        Self(scale(
            amount.units,
            self.0,
            power_of_ten(amount.token.decimals.unwrap_or_default()),
        ))
    }
}

impl fmt::Display for Dollars {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let cents = format!(
            "{:0>3}",
            (self.0.saturating_add(U256::from(500_000)) / U256::from(1_000_000)).to_string()
        );
        let (whole, fraction) = cents.split_at(cents.len() - 2);
        let groups: Vec<_> = whole
            .as_bytes()
            .rchunks(3)
            .rev()
            .map(String::from_utf8_lossy)
            .collect();
        write!(f, "${}.{fraction}", groups.join(","))
    }
}

pub(super) fn is_pegged(token: &Token) -> bool {
    token.standing == Standing::Listed && PEGGED.contains(&token.symbol.as_str())
}

/// `None` for an asset that Aave's oracle does not know.
pub(super) async fn by_oracle(node: &Node, assets: &[Address]) -> Result<Vec<Option<Dollars>>> {
    let oracle = match node.chain.contract(Contract::AaveV3AddressesProvider) {
        Ok(provider) => node.view(provider, &getPriceOracleCall {}).await?,
        Err(_) => None,
    };
    let Some(oracle) = oracle else {
        return Ok(vec![None; assets.len()]);
    };
    let prices = node
        .view_all(
            assets
                .iter()
                .map(|&asset| (oracle, getAssetPriceCall { asset })),
        )
        .await?;
    Ok(prices
        .into_iter()
        .map(|price| price.filter(|price| !price.is_zero()).map(Dollars))
        .collect())
}

/// The price of each token, where the chain has one.
pub(super) async fn prices(node: &Node, tokens: &[Token]) -> Result<Vec<Option<Dollars>>> {
    let wrapped = node
        .chain
        .contract(Contract::WrappedNative)
        .unwrap_or_default();
    let mut prices = by_oracle(
        node,
        &tokens
            .iter()
            .map(|token| token.asset.address().unwrap_or(wrapped))
            .collect::<Vec<_>>(),
    )
    .await?;
    let Some(usdc) = node.chain.token_named("USDC") else {
        return Ok(prices);
    };
    for (price, token) in prices
        .iter_mut()
        .zip(tokens)
        .filter(|(price, _)| price.is_none())
    {
        let Some(one) = token.decimals.map(power_of_ten) else {
            continue;
        };
        let in_usdc = uniswap::market_worth(node, &token.amount(one), &usdc).await?;
        *price = in_usdc.map(|units| Dollars(power_of_ten(DECIMALS)).times(&usdc.amount(units)));
    }
    Ok(prices)
}

/// So many dollars of a token, rounded down.
pub(super) async fn worth(node: &Node, dollars: &Decimal, token: &Token) -> Result<Amount> {
    if is_pegged(token) {
        return Amount::new(dollars, token);
    }
    let price = prices(node, std::slice::from_ref(token))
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
        dollars.scaled(DECIMALS, "a dollar")?,
        power_of_ten(token.require_decimals()?),
        price.0,
    )))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn dollars_read_to_the_cent() {
        let text = |units: u64| Dollars(U256::from(units)).to_string();
        assert_eq!(
            [
                text(0),
                text(499_999),
                text(99_999_999),
                text(123_456_789_000_000)
            ],
            ["$0.00", "$0.00", "$1.00", "$1,234,567.89"]
        );
    }
}
