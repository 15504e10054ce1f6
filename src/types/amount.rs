//! Numbers as people write them, and amounts in base units. No step goes through a float.

use std::fmt;
use std::str::FromStr;

use alloy::primitives::{U256, U512};
use serde::{Deserialize, Serialize};

use super::{Error, Result, Token, Untrusted};

/// A non-negative decimal number, exactly as given.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub struct Decimal {
    whole: String,
    /// Without trailing zeros.
    fraction: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DecimalError {
    Negative,
    /// A comma that is not a thousands separator, as in `1,5`.
    Ambiguous,
    Malformed,
}

impl fmt::Display for DecimalError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Negative => "an amount cannot be negative",
            Self::Ambiguous => "its comma could be a decimal mark or a separator",
            Self::Malformed => "it is not a plain decimal number",
        })
    }
}

impl FromStr for Decimal {
    type Err = DecimalError;

    fn from_str(text: &str) -> Result<Self, DecimalError> {
        if text.starts_with(['-', '−']) {
            return Err(DecimalError::Negative);
        }
        let (whole, fraction) = text.split_once('.').unwrap_or((text, ""));
        let numeric = |part: &str| part.bytes().all(|b| b.is_ascii_digit() || b == b',');
        if !numeric(whole) || !numeric(fraction) || !text.ends_with(|c: char| c.is_ascii_digit()) {
            return Err(DecimalError::Malformed);
        }
        let grouped = whole.split_once(',').is_none_or(|(first, rest)| {
            (1..=3).contains(&first.len())
                && !first.starts_with('0')
                && rest.split(',').all(|group| group.len() == 3)
        });
        if !grouped || fraction.contains(',') {
            return Err(DecimalError::Ambiguous);
        }
        Ok(Self {
            whole: whole.replace(',', "").trim_start_matches('0').to_owned(),
            fraction: fraction.trim_end_matches('0').to_owned(),
        })
    }
}

impl Decimal {
    pub fn one() -> Self {
        Self {
            whole: "1".into(),
            fraction: String::new(),
        }
    }

    fn from_units(units: U256, decimals: u8) -> Self {
        let width = usize::from(decimals);
        let digits = format!("{:0>width$}", units.to_string());
        let (whole, fraction) = digits.split_at(digits.len() - width);
        Self {
            whole: whole.trim_start_matches('0').to_owned(),
            fraction: fraction.trim_end_matches('0').to_owned(),
        }
    }

    pub fn hundred() -> Self {
        Self::one().shifted(2)
    }

    /// The number times 10^`places`.
    pub fn shifted(&self, places: i8) -> Self {
        let zeros = "0".repeat(places.unsigned_abs().into());
        let digits = format!("{zeros}{}{}{zeros}", self.whole, self.fraction);
        let (whole, fraction) =
            digits.split_at((zeros.len() + self.whole.len()).saturating_add_signed(places.into()));
        Self {
            whole: whole.trim_start_matches('0').to_owned(),
            fraction: fraction.trim_end_matches('0').to_owned(),
        }
    }

    /// The number times 10^`decimals`. `unit` names what is counted, for the error.
    pub fn scaled(&self, decimals: u8, unit: impl fmt::Display) -> Result<U256> {
        let shown = || Untrusted::excerpt(&self.to_string(), 40);
        let width = usize::from(decimals);
        if self.fraction.len() > width {
            return Err(Error::input(
                format!(
                    "{} has {} decimal places, but {unit} has only {decimals}",
                    shown(),
                    self.fraction.len()
                ),
                format!("Round it yourself to {decimals} decimal places or fewer."),
            ));
        }
        U256::from_str_radix(&format!("0{}{:0<width$}", self.whole, self.fraction), 10).map_err(
            |_| {
                Error::input(
                    format!("{} is too large for {unit}", shown()),
                    "Give a smaller amount.",
                )
            },
        )
    }
}

impl fmt::Display for Decimal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(if self.whole.is_empty() {
            "0"
        } else {
            &self.whole
        })?;
        if !self.fraction.is_empty() {
            write!(f, ".{}", self.fraction)?;
        }
        Ok(())
    }
}

impl TryFrom<String> for Decimal {
    type Error = DecimalError;

    fn try_from(text: String) -> Result<Self, DecimalError> {
        text.parse()
    }
}

impl From<Decimal> for String {
    fn from(number: Decimal) -> Self {
        number.to_string()
    }
}

/// `units` divided by 10^`decimals`, with every digit that is not a trailing zero.
pub fn decimal_text(units: U256, decimals: u8) -> String {
    Decimal::from_units(units, decimals).to_string()
}

/// A whole number in decimal digits, or in hex after `0x`. `U256` alone would also read "" and "1_0".
pub fn parse_uint(text: &str) -> Option<U256> {
    let (digits, radix) = text
        .strip_prefix("0x")
        .map_or((text, 10), |digits| (digits, 16));
    let is_plain = !digits.is_empty() && digits.chars().all(|c| c.is_digit(radix));
    U256::from_str_radix(digits, radix.into())
        .ok()
        .filter(|_| is_plain)
}

/// `units` times `numerator` over `denominator`, rounded down. Zero where the denominator is.
pub fn scale(units: U256, numerator: U256, denominator: U256) -> U256 {
    let product = U512::from(units) * U512::from(numerator);
    U256::saturating_from(
        product
            .checked_div(U512::from(denominator))
            .unwrap_or_default(),
    )
}

/// The base units in one whole token.
pub fn power_of_ten(decimals: u8) -> U256 {
    U256::from(10).saturating_pow(U256::from(decimals))
}

/// Whether `part` is at most 5% of `total`: the most that a token may take of a transfer.
pub fn is_small_share(part: U256, total: U256) -> bool {
    part <= total / U256::from(20)
}

/// A number of base units of one token.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Amount {
    pub units: U256,
    pub token: Token,
}

impl Amount {
    pub fn new(number: &Decimal, token: &Token) -> Result<Self> {
        Ok(token.amount(number.scaled(token.require_decimals()?, token)?))
    }

    /// In whole tokens.
    pub fn decimal(&self) -> Result<Decimal> {
        Ok(Decimal::from_units(
            self.units,
            self.token.require_decimals()?,
        ))
    }

    /// Whether an allowance of this size is, in practice, no limit at all. Tokens that keep
    /// allowances in 96 bits report their own maximum.
    pub fn is_unlimited(&self) -> bool {
        self.units.bit_len() > 128 || self.units == U256::from((1u128 << 96) - 1)
    }

    /// The amount as an allowance reads.
    pub fn as_allowance(&self) -> String {
        match self.is_unlimited() {
            true => format!("unlimited {}", self.token),
            false => self.to_string(),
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
    let lower = text.trim().to_lowercase();
    let units = [("ether", 18), ("eth", 18), ("gwei", 9), ("wei", 0)];
    let with_unit = units
        .into_iter()
        .find_map(|(unit, decimals)| Some((lower.strip_suffix(unit)?.trim(), unit, decimals)));
    let invalid = || {
        let cause = format!("\"{}\" is not an amount", Untrusted::excerpt(text, 40));
        Error::input(cause, "Give whole wei, or a unit as in 1.5ether or 20gwei.")
    };
    match with_unit {
        Some((number, unit, decimals)) => number
            .parse::<Decimal>()
            .map_err(|_| invalid())?
            .scaled(decimals, unit),
        None => parse_uint(&lower).ok_or_else(invalid),
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn units(text: &str, decimals: u8) -> Result<U256> {
        text.parse::<Decimal>().unwrap().scaled(decimals, "USDC")
    }

    #[test]
    fn numbers_scale_exactly() {
        for (text, expected) in [
            ("0.01", 10_000u64),
            ("0.2425510", 242_551),
            (".5", 500_000),
            ("1,000", 1_000_000_000),
            ("12,345,678.9", 12_345_678_900_000),
            ("007", 7_000_000),
        ] {
            assert_eq!(units(text, 6).unwrap(), U256::from(expected), "{text}");
        }
    }

    #[test]
    fn surplus_digits_and_overflow_are_errors() {
        assert!(
            units("1.1234567", 6)
                .unwrap_err()
                .message
                .contains("7 decimal places")
        );
        assert!(units("0.1", 0).is_err());
        assert!(
            units(&"9".repeat(78), 0)
                .unwrap_err()
                .message
                .contains("too large")
        );
    }

    #[test]
    fn unclear_numbers_are_told_apart() {
        use DecimalError::*;
        for (text, expected) in [
            ("-1", Negative),
            ("1,5", Ambiguous),
            ("0,100", Ambiguous),
            ("1000,000", Ambiguous),
            ("1.000,5", Ambiguous),
            ("1.5k", Malformed),
            ("1e18", Malformed),
            ("1.2.3", Malformed),
            ("1.", Malformed),
            ("", Malformed),
        ] {
            assert_eq!(text.parse::<Decimal>(), Err(expected), "{text}");
        }
    }

    proptest! {
        #![proptest_config(crate::types::seeded())]

        #[test]
        fn amounts_survive_formatting_and_parsing(limbs: [u64; 4], shift in 0usize..=256, decimals: u8) {
            let original = U256::from_limbs(limbs) >> shift;
            prop_assert_eq!(units(&decimal_text(original, decimals), decimals).unwrap(), original);
        }
    }
}
