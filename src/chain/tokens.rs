//! From what a user calls a token, or from a bare address, to a `Token`.

use alloy::primitives::Address;
use serde::{Deserialize, Serialize};

use super::{Chain, Node, Query, describe_token, metadata_calls};
use crate::types::{Code, Error, Result, Token, Untrusted};

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub enum TokenRef {
    /// The chain's own coin.
    Native,
    Symbol(String),
    Address(Address),
    /// A symbol and an address, which must be of one token.
    Both(String, Address),
}

impl TokenRef {
    /// A symbol means the listed token and nothing else. An address is asked what it is.
    pub async fn resolve(&self, node: &Node) -> Result<Token> {
        match self {
            Self::Native => Ok(node.chain.native.clone()),
            Self::Symbol(symbol) => listed_token(&node.chain, symbol),
            Self::Address(address) => token_at(node, *address).await,
            Self::Both(symbol, address) => named_token_at(node, symbol, *address).await,
        }
    }
}

fn listed_token(chain: &Chain, symbol: &str) -> Result<Token> {
    if let Some(token) = chain.token_named(symbol) {
        return Ok(token);
    }
    let symbol = Untrusted::excerpt(symbol, 40);
    let listed: Vec<String> = chain.tokens().map(|token| token.symbol).collect();
    Err(Error::new(
        Code::UnknownToken,
        format!("unknown token \"{symbol}\" on {chain}"),
        format!("Give the token's address, or one of {}.", listed.join(", ")),
    ))
}

async fn token_at(node: &Node, address: Address) -> Result<Token> {
    let chain = &node.chain;
    if let Some(token) = chain.token_at(address) {
        return Ok(token);
    }
    let queries = metadata_calls(address).map(Query::from);
    let answers = node.query_all(&queries).await?;
    let token = describe_token(chain, address, &answers);
    if token.decimals.is_none() && node.code(address).await?.is_empty() {
        return Err(Error::new(
            Code::UnknownToken,
            format!("{address} is not a token: it has no code on {chain}"),
            "Check the address, and that it belongs to this chain.",
        ));
    }
    Ok(token)
}

async fn named_token_at(node: &Node, symbol: &str, address: Address) -> Result<Token> {
    let chain = &node.chain;
    let token = token_at(node, address).await?;
    let is_that_token = match chain.token_named(symbol) {
        Some(listed) => listed == token,
        None => token.symbol.eq_ignore_ascii_case(symbol),
    };
    if is_that_token {
        return Ok(token);
    }
    let symbol = Untrusted::excerpt(symbol, 40);
    Err(Error::new(
        Code::UnknownToken,
        format!("{address} is not \"{symbol}\" on {chain}: it is {token}"),
        "Nothing was queued. Give only the one that you mean.",
    ))
}
