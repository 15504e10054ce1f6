//! Dollar prices from Aave's oracle.

use alloy::primitives::Address;
use alloy::sol;
use async_trait::async_trait;

use super::contracts::ADDRESSES_PROVIDER;
use crate::chain::{Node, State};
use crate::protocol::Oracle;
use crate::types::{Dollars, Result};

sol! {
    function getPriceOracle() returns (address);
    function getAssetPrice(address asset) returns (uint256);
    function getSourceOfAsset(address asset) returns (address);
}

pub struct PriceOracle;

#[async_trait]
impl Oracle for PriceOracle {
    async fn prices(&self, node: &Node, assets: &[Address]) -> Result<Vec<Option<Dollars>>> {
        prices(node, assets).await
    }
}

/// `None` for an asset that the oracle does not know.
pub async fn prices(node: &Node, assets: &[Address]) -> Result<Vec<Option<Dollars>>> {
    let oracle = match node.chain.contract(ADDRESSES_PROVIDER) {
        Ok(provider) => node.view(provider, &getPriceOracleCall {}).await?,
        Err(_) => None,
    };
    let Some(oracle) = oracle else {
        return Ok(vec![None; assets.len()]);
    };
    let questions: Vec<_> = assets
        .iter()
        .map(|&asset| (oracle, getAssetPriceCall { asset }))
        .collect();
    let prices = node.view_all(questions).await?;
    Ok(prices
        .into_iter()
        .map(|price| price.filter(|price| !price.is_zero()).map(Dollars))
        .collect())
}

/// `None` also where the oracle only repeats `rejected_feed`, whose age it does not check.
pub fn price(
    asset: Address,
    rejected_feed: Option<Address>,
    state: &mut dyn State,
) -> Option<Dollars> {
    let provider = state.chain().contract(ADDRESSES_PROVIDER).ok()?;
    let oracle = state.read(provider, &getPriceOracleCall {})?;
    let price = state.read(oracle, &getAssetPriceCall { asset });
    if let Some(feed) = rejected_feed
        && state.read(oracle, &getSourceOfAssetCall { asset })? == feed
    {
        return None;
    }
    price.map(Dollars)
}
