//! The user's spending policy, and the record of spending that its limits are counted from.

use std::collections::BTreeSet;
use std::fmt;
use std::str::FromStr;

use alloy::primitives::{Address, U256};
use serde::{Deserialize, Serialize};

use super::{Asset, Decimal, Dollars, Error, Result, Untrusted, parse_address, scale};

/// What a limit in dollars has in place of a token.
const USD: &str = "USD";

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
            Self::Month => return Some(Limit::LONGEST_PERIOD),
        };
        Some(hours * 3600)
    }
}

/// `500 USDC/day`, or `500 USD/day`.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub struct Limit {
    pub amount: Decimal,
    pub scope: LimitScope,
}

/// `USDC/day`. There is at most one limit for each.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct LimitScope {
    /// `USD`, an address, or a listed symbol, which means that token on every chain.
    pub token: String,
    pub period: Period,
}

impl Limit {
    /// No period is longer, in seconds.
    pub const LONGEST_PERIOD: u64 = 31 * 24 * 3600;
}

impl LimitScope {
    pub fn is_in_dollars(&self) -> bool {
        self.token == USD
    }
}

fn not_a_limit(text: &str) -> Error {
    Error::input(
        format!("\"{}\" is not a limit", Untrusted::excerpt(text, 80)),
        "Write it like \"500 USDC/day\" or \"500 USD/day\". The period is tx, hour, day, week or \
         month.",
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
        if token == "$" || token.eq_ignore_ascii_case(USD) {
            token = USD.to_owned();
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
        let spelled_out = match text.trim().strip_prefix('$') {
            Some(rest) => rest.trim().replacen('/', &format!(" {USD}/"), 1),
            None => text.trim().to_owned(),
        };
        let Some((amount, scope)) = spelled_out.split_once(' ') else {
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
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Spend {
    pub chain_id: u64,
    /// `None` for the native coin.
    pub token: Option<Address>,
    /// Only a listed token has one here, so that no other can pass for it. Gas in the native coin
    /// has none, since it counts only in dollars.
    pub symbol: Option<String>,
    pub decimals: u8,
    pub units: U256,
    pub way: SpendKind,
    /// What it counts against a limit in dollars, at the prices when it was signed. It is zero
    /// where another spend of the signature counts the same funds, and `None` without a price.
    #[serde(default)]
    pub dollars: Option<Dollars>,
    /// The receipt or the debt token that left or was approved, where `token` is what that stands
    /// for.
    #[serde(default)]
    pub via: Option<Address>,
    /// It is the most that the gas can cost.
    #[serde(default)]
    pub is_fee: bool,
    /// It is a day's interest on a new loan, in dollars only.
    #[serde(default)]
    pub is_interest: bool,
    /// The allowance was taken back. The spender may have been faster, so this is given back only
    /// as far as the chain shows that it was unused.
    #[serde(default)]
    pub is_revocation: bool,
    /// Which of the spender's allowances on the token is opened or released.
    #[serde(default)]
    pub source: AllowanceSource,
}

/// One spender can hold several allowances on one token, and ending one leaves the others open.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub enum AllowanceSource {
    /// The account's, in the token itself. The first release recorded every allowance so.
    #[default]
    Token,
    /// The account's, in Permit2.
    Permit2,
    /// A permit or a permission that the account signed. Whoever holds it can still use it after a
    /// revocation.
    Signature,
    /// One that a Safe gives.
    Safe,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub enum SpendKind {
    /// The tokens left the account.
    #[default]
    Left,
    /// An allowance for this spender stayed open.
    Opened(Address),
    /// That spender's allowance was used or taken back.
    Released(Address),
}

impl Spend {
    pub fn asset(&self) -> Asset {
        self.token.map_or(Asset::Native, Asset::Contract)
    }

    pub fn is_release(&self) -> bool {
        matches!(self.way, SpendKind::Released(_))
    }

    /// The same spend of another amount, at the same price.
    pub fn resized(&self, units: U256) -> Self {
        let dollars = self
            .dollars
            .map(|dollars| Dollars(scale(dollars.0, units, self.units)));
        Self {
            units,
            dollars,
            ..self.clone()
        }
    }

    /// The most that is spent by whichever runs of two signatures on one nonce. Only the first
    /// one's releases are kept.
    pub fn larger_of(first: &[Self], second: &[Self]) -> Vec<Self> {
        let mut larger = first.to_vec();
        for spend in second.iter().filter(|spend| !spend.is_release()) {
            match larger.iter_mut().find(|known| known.is_like(spend)) {
                Some(known) => {
                    known.units = known.units.max(spend.units);
                    known.dollars = known.dollars.max(spend.dollars);
                }
                None => larger.push(spend.clone()),
            }
        }
        larger
    }

    /// Whether the two differ only in size.
    fn is_like(&self, other: &Self) -> bool {
        self.token == other.token
            && self.symbol == other.symbol
            && self.way == other.way
            && self.via == other.via
            && self.source == other.source
            && self.is_fee == other.is_fee
    }
}

/// The spending of one earlier signature.
#[derive(Clone, Debug)]
pub struct Spent {
    /// The seconds that have passed on its chain since it took effect.
    pub age: u64,
    /// It has not been mined yet, so it counts however old it is, and has released nothing.
    pub is_pending: bool,
    pub spending: Vec<Spend>,
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_limit_in_dollars_has_one_spelling() {
        for text in ["500 USD/day", "500 usd/Day", "$500/day", "$ 500 /day"] {
            let limit: Limit = text.parse().unwrap();
            assert_eq!(limit.to_string(), "500 USD/day", "{text}");
        }
        for text in ["$500 USDC/day", "$/day", "$500", "500/day"] {
            assert!(text.parse::<Limit>().is_err(), "{text}");
        }
    }

    #[test]
    fn two_attempts_spend_the_larger_of_each_amount() {
        let spend = |is_fee, units: u64| Spend {
            units: U256::from(units),
            dollars: Some(Dollars::whole(units)),
            is_fee,
            ..Spend::default()
        };
        let payment = [spend(false, 7), spend(true, 2)];
        let cancellation = [spend(true, 3)];
        assert_eq!(
            Spend::larger_of(&payment, &cancellation),
            [spend(false, 7), spend(true, 3)]
        );
    }
}
