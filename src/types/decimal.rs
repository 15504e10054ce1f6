//! Numbers as people write them. No step goes through a float.

use std::fmt;
use std::str::FromStr;

use alloy::primitives::U256;
use serde::{Deserialize, Serialize};

use super::{Error, Result, Untrusted};

/// A non-negative decimal number, exactly as given.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub struct Decimal {
    /// Without leading zeros.
    whole: String,
    /// Without trailing zeros.
    fraction: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum DecimalError {
    #[error("an amount cannot be negative")]
    Negative,
    /// A comma that is not a thousands separator, as in `1,5`.
    #[error("its comma could be a decimal mark or a separator")]
    Ambiguous,
    #[error("it is not a plain decimal number")]
    Malformed,
}

impl FromStr for Decimal {
    type Err = DecimalError;

    fn from_str(text: &str) -> Result<Self, DecimalError> {
        if text.starts_with(['-', '−']) {
            return Err(DecimalError::Negative);
        }
        let (whole, fraction) = text.split_once('.').unwrap_or((text, ""));
        let ends_in_digit = text.ends_with(|c: char| c.is_ascii_digit());
        if !is_digits_and_commas(whole) || !is_digits_and_commas(fraction) || !ends_in_digit {
            return Err(DecimalError::Malformed);
        }
        if !commas_separate_thousands(whole) || fraction.contains(',') {
            return Err(DecimalError::Ambiguous);
        }
        Ok(Self::from_digits(&whole.replace(',', ""), fraction))
    }
}

fn is_digits_and_commas(text: &str) -> bool {
    text.chars().all(|c| c.is_ascii_digit() || c == ',')
}

fn commas_separate_thousands(whole: &str) -> bool {
    let Some((first, rest)) = whole.split_once(',') else {
        return true;
    };
    (1..=3).contains(&first.len())
        && !first.starts_with('0')
        && rest.split(',').all(|group| group.len() == 3)
}

impl Decimal {
    pub fn one() -> Self {
        Self::from_digits("1", "")
    }

    pub fn hundred() -> Self {
        Self::from_digits("100", "")
    }

    fn from_digits(whole: &str, fraction: &str) -> Self {
        Self {
            whole: whole.trim_start_matches('0').to_owned(),
            fraction: fraction.trim_end_matches('0').to_owned(),
        }
    }

    /// `units` divided by 10^`decimals`.
    pub(super) fn from_units(units: U256, decimals: u8) -> Self {
        let width = usize::from(decimals);
        let digits = format!("{:0>width$}", units.to_string());
        let (whole, fraction) = digits.split_at(digits.len() - width);
        Self::from_digits(whole, fraction)
    }

    /// The number times 10^`places`.
    pub fn shifted(&self, places: i8) -> Self {
        let zeros = "0".repeat(places.unsigned_abs().into());
        let digits = format!("{zeros}{}{}{zeros}", self.whole, self.fraction);
        let old_point = zeros.len() + self.whole.len();
        let new_point = old_point.saturating_add_signed(places.into());
        let (whole, fraction) = digits.split_at(new_point);
        Self::from_digits(whole, fraction)
    }

    /// The number times 10^`decimals`. `unit` names what is counted, for the error.
    pub fn scaled(&self, decimals: u8, unit: impl fmt::Display) -> Result<U256> {
        let width = usize::from(decimals);
        let places = self.fraction.len();
        if places > width {
            let number = self.excerpt();
            return Err(Error::input(
                format!("{number} has {places} decimal places, but {unit} has only {decimals}"),
                format!("Round it yourself to {decimals} decimal places or fewer."),
            ));
        }
        let digits = format!("0{}{:0<width$}", self.whole, self.fraction);
        U256::from_str_radix(&digits, 10).map_err(|_| {
            let message = format!("{} is too large for {unit}", self.excerpt());
            Error::input(message, "Give a smaller amount.")
        })
    }

    fn excerpt(&self) -> Untrusted {
        Untrusted::excerpt(&self.to_string(), 40)
    }
}

impl fmt::Display for Decimal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.whole.is_empty() {
            f.write_str("0")?;
        } else {
            f.write_str(&self.whole)?;
        }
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
        fn amounts_survive_formatting_and_parsing(
            limbs: [u64; 4],
            shift in 0usize..=256,
            decimals: u8,
        ) {
            let original = U256::from_limbs(limbs) >> shift;
            let text = decimal_text(original, decimals);
            prop_assert_eq!(units(&text, decimals).unwrap(), original);
        }
    }
}
