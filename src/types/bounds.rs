//! The bounds that the user states outright, for one command.

use std::collections::BTreeSet;
use std::fmt;
use std::str::FromStr;

use alloy::primitives::Address;

use super::{Decimal, Error, Health, Millionths, Result, Untrusted, parse_address};

/// What one command says beside the requests' own intent.
#[derive(Clone, Debug, Default)]
pub struct Overrides {
    /// The guard's findings about these addresses do not stop the requests.
    pub lifted: BTreeSet<Address>,
    pub bounds: Bounds,
}

#[derive(Clone, Debug, Default)]
pub struct Bounds {
    pub max_out: Vec<StatedAmount>,
    pub min_in: Vec<StatedAmount>,
    /// As a share of what leaves.
    pub max_loss: Option<Millionths>,
    pub min_health: Option<Health>,
}

impl Bounds {
    pub fn is_empty(&self) -> bool {
        self.max_out.is_empty()
            && self.min_in.is_empty()
            && self.max_loss.is_none()
            && self.min_health.is_none()
    }
}

/// `100 USDC`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct StatedAmount {
    pub amount: Decimal,
    /// A listed symbol, or an address.
    pub token: String,
}

impl FromStr for StatedAmount {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let not_an_amount = || {
            Error::input(
                format!("\"{}\" is not an amount", Untrusted::excerpt(text, 80)),
                "Give a number and a token's symbol or address, in quotes: \"100 USDC\".",
            )
        };
        let words: Vec<&str> = text.split_whitespace().collect();
        let [amount, token] = words[..] else {
            return Err(not_an_amount());
        };
        let token = if token.starts_with("0x") {
            parse_address(token)?.to_string()
        } else {
            token.to_owned()
        };
        let amount = amount.parse().map_err(|_| not_an_amount())?;
        Ok(Self { amount, token })
    }
}

impl fmt::Display for StatedAmount {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {}", self.amount, self.token)
    }
}
