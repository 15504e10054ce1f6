//! The rows of the chain table and the address book, as `data/` and `config.toml` write them.

use std::collections::BTreeMap;

use alloy::primitives::Address;
use serde::de::Error as _;
use serde::{Deserialize, Deserializer};

use crate::chain::endpoint::Endpoint;
use crate::types::{Asset, Token, TokenStatus, is_unprintable, parse_address};

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default)]
pub struct Tables {
    pub(super) chain: Vec<ChainRow>,
    pub(super) token: Vec<TokenRow>,
    pub(super) contract: Vec<ContractRow>,
    /// Endpoints that replace a chain's own, by its id or name.
    pub(super) rpc: BTreeMap<String, Vec<Endpoint>>,
    /// Endpoints that take a chain's transactions in place of those.
    pub(super) send: BTreeMap<String, Vec<Endpoint>>,
}

impl Tables {
    /// Appends the other's chains, tokens and contracts.
    pub(super) fn append(&mut self, other: Self) {
        self.chain.extend(other.chain);
        self.token.extend(other.token);
        self.contract.extend(other.contract);
    }
}

/// Chains that share a way of charging fees and a set of system contracts.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Family {
    #[default]
    Ethereum,
    OpStack,
    Arbitrum,
    Polygon,
}

/// `data/chains.toml` describes the fields.
#[derive(Clone, Debug, Deserialize)]
pub(super) struct ChainRow {
    pub id: u64,
    #[serde(deserialize_with = "printable_name")]
    pub name: String,
    #[serde(default)]
    pub aliases: Vec<String>,
    #[serde(deserialize_with = "printable_name")]
    pub native: String,
    #[serde(default)]
    pub family: Family,
    #[serde(default)]
    pub rpc: Vec<Endpoint>,
    pub explorer: Option<String>,
    #[serde(default)]
    pub min_tip_gwei: u64,
    pub book: Option<u64>,
    /// Every other field. One that no protocol declares is refused.
    #[serde(flatten)]
    pub settings: BTreeMap<String, toml::Value>,
}

impl ChainRow {
    /// The names of the fields above.
    pub const FIELDS: [&str; 9] = [
        "id",
        "name",
        "aliases",
        "native",
        "family",
        "rpc",
        "explorer",
        "min_tip_gwei",
        "book",
    ];
}

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct TokenRow {
    pub chain: u64,
    #[serde(deserialize_with = "printable_name")]
    pub symbol: String,
    #[serde(default)]
    pub name: String,
    #[serde(default)]
    pub aliases: Vec<String>,
    pub decimals: u8,
    /// A claim on staked coins, which the guard lets go nowhere without a second look.
    #[serde(default)]
    pub staking: bool,
    #[serde(deserialize_with = "checked_address")]
    pub address: Address,
}

impl TokenRow {
    pub fn token(&self) -> Token {
        Token {
            asset: Asset::Contract(self.address),
            symbol: self.symbol.clone(),
            decimals: Some(self.decimals),
            status: TokenStatus::Listed,
        }
    }

    pub fn answers_to(&self, word: &str) -> bool {
        self.symbol.eq_ignore_ascii_case(word)
            || self.name.eq_ignore_ascii_case(word)
            || self
                .aliases
                .iter()
                .any(|alias| alias.eq_ignore_ascii_case(word))
    }
}

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct ContractRow {
    pub chain: u64,
    pub key: String,
    #[serde(rename = "address", alias = "addresses")]
    #[serde(deserialize_with = "checked_addresses")]
    pub addresses: Vec<Address>,
}

/// One address, or a list of at least one.
fn checked_addresses<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Vec<Address>, D::Error> {
    let values = match toml::Value::deserialize(deserializer)? {
        toml::Value::Array(values) if !values.is_empty() => values,
        single => vec![single],
    };
    let mut addresses = Vec::new();
    for value in values {
        let Some(text) = value.as_str() else {
            return Err(D::Error::custom("expected an address, or a list of them"));
        };
        addresses.push(parse_address(text).map_err(D::Error::custom)?);
    }
    Ok(addresses)
}

fn checked_address<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Address, D::Error> {
    let text = String::deserialize(deserializer)?;
    parse_address(&text).map_err(D::Error::custom)
}

fn printable_name<'de, D: Deserializer<'de>>(deserializer: D) -> Result<String, D::Error> {
    let text = String::deserialize(deserializer)?;
    if text.is_empty() || text.chars().any(is_unprintable) {
        return Err(D::Error::custom("a name must be printable text"));
    }
    Ok(text)
}
