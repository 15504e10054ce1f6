//! Arguments that are one plain value: a token, a chain, a number, a hash or a flag.

use std::fmt;
use std::str::FromStr;
use std::sync::Arc;

use alloy::primitives::{B256, U256};

use crate::chain::{Chain, Networks, Node, TokenRef};
use crate::protocol::schema::misfit;
use crate::types::{Decimal, Error, Result, Token, Untrusted, parse_address, parse_uint};

/// Stands for the chain's own coin, whatever its symbol.
const NATIVE: &str = "native";

/// `USDC`, `0x…`, `native`, or `USDC 0x…`, where both must be of one token.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct TokenArg(pub TokenRef);

text_argument!(TokenArg, "A symbol or an address");

impl TokenArg {
    pub fn of(token: &Token) -> Self {
        Self(
            token
                .asset
                .address()
                .map_or(TokenRef::Native, TokenRef::Address),
        )
    }

    pub async fn resolve(&self, node: &Node) -> Result<Token> {
        self.0.resolve(node).await
    }
}

impl FromStr for TokenArg {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        if let Some((symbol, address)) = text.rsplit_once(' ')
            && address.starts_with("0x")
        {
            return Ok(Self(TokenRef::Both(symbol.into(), parse_address(address)?)));
        }
        Ok(Self(match text {
            NATIVE => TokenRef::Native,
            address if address.starts_with("0x") => TokenRef::Address(parse_address(address)?),
            symbol => TokenRef::Symbol(symbol.into()),
        }))
    }
}

impl fmt::Display for TokenArg {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.0 {
            TokenRef::Native => f.write_str(NATIVE),
            TokenRef::Symbol(symbol) => f.write_str(symbol),
            TokenRef::Address(address) => write!(f, "{address}"),
            TokenRef::Both(symbol, address) => write!(f, "{symbol} {address}"),
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ChainArg(String);

text_argument!(ChainArg, ChainArg::DESCRIPTION);

impl ChainArg {
    pub const DESCRIPTION: &str = "A chain's name or id";

    pub fn of(chain_id: u64) -> Self {
        Self(chain_id.to_string())
    }

    pub fn resolve(&self, networks: &Networks) -> Result<Arc<Chain>> {
        networks.chains.find(&self.0)
    }
}

impl FromStr for ChainArg {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        Ok(Self(text.to_owned()))
    }
}

impl fmt::Display for ChainArg {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

/// A number that may have decimals.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Number(pub Decimal);

text_argument!(Number, "A number");

impl FromStr for Number {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        text.trim().parse().map(Self).map_err(|why| {
            let text = Untrusted::excerpt(text, 40);
            misfit(format!("\"{text}\" is not an amount: {why}"))
        })
    }
}

impl fmt::Display for Number {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

/// With or without its sign.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Percent(pub Decimal);

text_argument!(Percent, "In percent");

impl FromStr for Percent {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let Number(percent) = text.trim_end_matches('%').parse()?;
        Ok(Self(percent))
    }
}

impl fmt::Display for Percent {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct WholeNumber(pub U256);

text_argument!(WholeNumber, "A whole number");

impl FromStr for WholeNumber {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        parse_uint(text).map(Self).ok_or_else(|| {
            let text = Untrusted::excerpt(text, 40);
            misfit(format!("\"{text}\" is not a whole number"))
        })
    }
}

impl fmt::Display for WholeNumber {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct TxHash(pub B256);

text_argument!(TxHash, "A transaction's hash");

impl FromStr for TxHash {
    type Err = Error;

    /// The error does not repeat the text, which may be most of a key.
    fn from_str(text: &str) -> Result<Self> {
        text.parse()
            .map(Self)
            .map_err(|_| misfit("hash is not 0x and 64 hex digits"))
    }
}

impl fmt::Display for TxHash {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Flag(pub bool);

text_argument!(Flag, "\"true\" or \"false\"");

impl FromStr for Flag {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        text.parse().map(Self).map_err(|_| {
            let text = Untrusted::excerpt(text, 40);
            misfit(format!("\"{text}\" is not true or false"))
        })
    }
}

impl fmt::Display for Flag {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}
