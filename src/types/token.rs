//! Assets, and what is known of a token.

use std::fmt;

use alloy::primitives::{Address, U256};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::{Amount, Error, Result};

/// Something an account can hold a balance of.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Asset {
    Native,
    Contract(Address),
}

impl Asset {
    pub fn address(self) -> Option<Address> {
        match self {
            Self::Native => None,
            Self::Contract(address) => Some(address),
        }
    }
}

impl fmt::Display for Asset {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Native => f.write_str("native"),
            Self::Contract(address) => write!(f, "{address}"),
        }
    }
}

impl Serialize for Asset {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}

impl<'de> Deserialize<'de> for Asset {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        match String::deserialize(deserializer)?.as_str() {
            "native" => Ok(Self::Native),
            address => address
                .parse()
                .map(Self::Contract)
                .map_err(serde::de::Error::custom),
        }
    }
}

/// How far a token's symbol can be believed.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum TokenStatus {
    /// From our table or the user's config.
    Listed,
    /// The contract's own claim.
    Unlisted,
    /// The contract gave no symbol that is safe to show.
    Nameless,
    /// The contract claims the symbol of this listed token.
    Imitates(String),
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Token {
    pub asset: Asset,
    /// Safe to print. It is the address where the contract's symbol is missing or misleading.
    pub symbol: String,
    /// `None` where the contract does not say: amounts then exist only in base units.
    pub decimals: Option<u8>,
    pub status: TokenStatus,
}

impl Token {
    pub fn status(&self) -> &TokenStatus {
        &self.status
    }

    /// Whether it comes from our table or the user's config, so that its symbol can be believed.
    pub fn is_listed(&self) -> bool {
        self.status == TokenStatus::Listed
    }

    pub fn require_decimals(&self) -> Result<u8> {
        self.decimals.ok_or_else(|| {
            Error::input(
                format!("{self} does not report its decimals, so an amount of it has no meaning"),
                "If you know them, list the token in config.toml.",
            )
        })
    }

    pub fn amount(&self, units: U256) -> Amount {
        Amount {
            units,
            token: self.clone(),
        }
    }
}

impl fmt::Display for Token {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.status() {
            TokenStatus::Listed | TokenStatus::Nameless => f.write_str(&self.symbol),
            TokenStatus::Unlisted => write!(f, "{} ({})", self.symbol, self.asset),
            TokenStatus::Imitates(listed) => write!(f, "{} (not the listed {listed})", self.symbol),
        }
    }
}
