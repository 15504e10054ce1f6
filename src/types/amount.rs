//! Amounts in base units, and arithmetic on them.

use std::fmt;

use alloy::primitives::{U256, U512};

use super::{Decimal, Error, Result, Token, Untrusted, decimal_text};

/// Each unit of the native coin with its decimals. `gwei` is tried before `wei`, which ends it.
const NATIVE_UNITS: [(&str, u8); 4] = [("ether", 18), ("eth", 18), ("gwei", 9), ("wei", 0)];

/// A number of base units of one token.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Amount {
    pub units: U256,
    pub token: Token,
}

impl Amount {
    pub fn new(number: &Decimal, token: &Token) -> Result<Self> {
        let decimals = token.require_decimals()?;
        let units = number.scaled(decimals, token)?;
        Ok(token.amount(units))
    }

    /// In whole tokens.
    pub fn decimal(&self) -> Result<Decimal> {
        let decimals = self.token.require_decimals()?;
        Ok(Decimal::from_units(self.units, decimals))
    }

    /// Whether an allowance of this size is, in practice, no limit at all. Tokens that keep
    /// allowances in 96 bits report their own maximum.
    pub fn is_unlimited(&self) -> bool {
        self.units.bit_len() > 128 || self.units == U256::from((1u128 << 96) - 1)
    }

    /// The amount in words, where it is an allowance.
    pub fn as_allowance(&self) -> String {
        if self.is_unlimited() {
            format!("unlimited {}", self.token)
        } else {
            self.to_string()
        }
    }
}

impl fmt::Display for Amount {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.token.decimals {
            Some(decimals) => write!(f, "{} {}", decimal_text(self.units, decimals), self.token),
            None => write!(f, "{} base units of {}", self.units, self.token),
        }
    }
}

/// Whole wei, or a number with its unit.
pub fn parse_wei(text: &str) -> Result<U256> {
    let lower_case = text.trim().to_lowercase();
    for (unit, decimals) in NATIVE_UNITS {
        if let Some(number) = lower_case.strip_suffix(unit) {
            let number: Decimal = number.trim().parse().map_err(|_| not_an_amount(text))?;
            return number.scaled(decimals, unit);
        }
    }
    parse_uint(&lower_case).ok_or_else(|| not_an_amount(text))
}

fn not_an_amount(text: &str) -> Error {
    Error::input(
        format!("\"{}\" is not an amount", Untrusted::excerpt(text, 40)),
        "Give whole wei, or a unit as in 1.5ether or 20gwei.",
    )
}

/// A whole number in decimal digits, or in hex after `0x`.
pub fn parse_uint(text: &str) -> Option<U256> {
    let (digits, radix) = match text.strip_prefix("0x") {
        Some(digits) => (digits, 16),
        None => (text, 10),
    };
    // `U256` alone would also read "" and "1_0".
    if digits.is_empty() || !digits.chars().all(|c| c.is_digit(radix)) {
        return None;
    }
    U256::from_str_radix(digits, radix.into()).ok()
}

/// `units` times `numerator` over `denominator`, rounded down. Zero if the denominator is zero.
pub fn scale(units: U256, numerator: U256, denominator: U256) -> U256 {
    let product = U512::from(units) * U512::from(numerator);
    let quotient = product.checked_div(U512::from(denominator));
    U256::saturating_from(quotient.unwrap_or_default())
}

/// The base units in one whole token.
pub fn power_of_ten(decimals: u8) -> U256 {
    U256::from(10).saturating_pow(U256::from(decimals))
}

/// Whether `part` is at most 5% of `total`: the most that a token may take of a transfer.
pub fn is_small_share(part: U256, total: U256) -> bool {
    part <= total / U256::from(20)
}
