//! The user's spending policy, and the record of spending that its limits are counted from.

use std::collections::BTreeSet;
use std::fmt;
use std::str::FromStr;

use alloy::primitives::{Address, U256};
use serde::{Deserialize, Serialize};

use super::{Decimal, Error, Result, Timestamp, Untrusted, parse_address};

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Policy {
    pub limits: Vec<Limit>,
    pub allowed: BTreeSet<Address>,
    pub denied: BTreeSet<Address>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Period {
    Transaction,
    Hour,
    Day,
    Week,
    Month,
}

impl Period {
    const ALL: [Self; 5] = [
        Self::Transaction,
        Self::Hour,
        Self::Day,
        Self::Week,
        Self::Month,
    ];

    fn named(text: &str) -> Option<Self> {
        let name = text.trim().to_lowercase().replace("transaction", "tx");
        Self::ALL.into_iter().find(|period| period.name() == name)
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Transaction => "tx",
            Self::Hour => "hour",
            Self::Day => "day",
            Self::Week => "week",
            Self::Month => "month",
        }
    }

    /// How far back it looks. A month is 31 days, so that it covers any calendar month.
    pub fn seconds(self) -> Option<u64> {
        let hours = match self {
            Self::Transaction => return None,
            Self::Hour => 1,
            Self::Day => 24,
            Self::Week => 7 * 24,
            Self::Month => 31 * 24,
        };
        Some(hours * 3600)
    }
}

/// `500 USDC/day`.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub struct Limit {
    pub amount: Decimal,
    pub scope: LimitScope,
}

/// `USDC/day`. There is at most one limit for each.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct LimitScope {
    /// A listed symbol, which means that token on every chain, or an address.
    pub token: String,
    pub period: Period,
}

fn not_a_limit(text: &str) -> Error {
    Error::input(
        format!("\"{}\" is not a limit", Untrusted::excerpt(text, 80)),
        "Write it like \"500 USDC/day\". The period is tx, hour, day, week or month.",
    )
}

impl FromStr for LimitScope {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let Some((token, period)) = text.rsplit_once('/') else {
            return Err(not_a_limit(text));
        };
        let mut token = token.trim().to_owned();
        if token.starts_with("0x") {
            token = parse_address(&token)?.to_string();
        }
        let is_one_word = !token.is_empty() && token.bytes().all(|byte| byte.is_ascii_graphic());
        match Period::named(period) {
            Some(period) if is_one_word => Ok(Self { token, period }),
            _ => Err(not_a_limit(text)),
        }
    }
}

impl FromStr for Limit {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let Some((amount, scope)) = text.trim().split_once(' ') else {
            return Err(not_a_limit(text));
        };
        Ok(Self {
            amount: amount.parse().map_err(|_| not_a_limit(text))?,
            scope: scope.parse()?,
        })
    }
}

impl fmt::Display for LimitScope {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}/{}", self.token, self.period.name())
    }
}

impl fmt::Display for Limit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {}", self.amount, self.scope)
    }
}

impl TryFrom<String> for Limit {
    type Error = Error;

    fn try_from(text: String) -> Result<Self> {
        text.parse()
    }
}

impl From<Limit> for String {
    fn from(limit: Limit) -> Self {
        limit.to_string()
    }
}

/// What one signature did to one token, as the journal keeps it.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Spend {
    pub chain_id: u64,
    /// `None` for the native coin.
    pub token: Option<Address>,
    /// Only a listed token has one here, so that no other can pass for it.
    pub symbol: Option<String>,
    pub decimals: u8,
    pub units: U256,
    pub way: SpendKind,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub enum SpendKind {
    /// The tokens left the account.
    Left,
    /// An allowance for this spender stayed open.
    Opened(Address),
    /// That spender's allowance was used or taken back.
    Released(Address),
}

/// The spending of one earlier signature.
#[derive(Clone, Debug)]
pub struct Spent {
    pub at: Timestamp,
    /// It has not been mined yet, so it counts however old it is, and has released nothing.
    pub is_pending: bool,
    pub spending: Vec<Spend>,
}
