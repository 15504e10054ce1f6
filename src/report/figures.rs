//! Amounts and dollars, short enough to take in at a glance. No rounding may mislead.

use alloy::primitives::U256;

use crate::types::{Amount, Dollars, decimal_text, power_of_ten};

const SIGNIFICANT_DIGITS: usize = 6;
/// A fee is an estimate anyway.
const FEE_DIGITS: usize = 3;
/// However large an amount is, it keeps this many decimal places.
const LEAST_DECIMALS: u8 = 2;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Rounding {
    /// For what was measured: its first digits, and `…` if more follow.
    Marked,
    /// For a minimum.
    Down,
    /// For a maximum.
    Up,
}

/// `0.0333055… WETH`.
pub(super) fn shortened(amount: &Amount) -> String {
    rounded(amount, Rounding::Marked)
}

pub(super) fn at_least(amount: &Amount) -> String {
    rounded(amount, Rounding::Down)
}

pub(super) fn at_most(amount: &Amount) -> String {
    rounded(amount, Rounding::Up)
}

pub(super) fn rounded(amount: &Amount, rounding: Rounding) -> String {
    amount_text(amount, rounding, SIGNIFICANT_DIGITS)
}

pub(super) fn fee_amount(amount: &Amount) -> String {
    amount_text(amount, Rounding::Up, FEE_DIGITS)
}

fn amount_text(amount: &Amount, rounding: Rounding, digits: usize) -> String {
    let token = &amount.token;
    let number = number_text(amount.units, token.decimals.unwrap_or(0), rounding, digits);
    match token.decimals {
        Some(_) => format!("{number} {token}"),
        None => format!("{number} base units of {token}"),
    }
}

/// Only decimal places are dropped, and never the first digit that is not zero.
fn number_text(units: U256, decimals: u8, rounding: Rounding, digits: usize) -> String {
    let surplus = units.to_string().len().saturating_sub(digits);
    let droppable = decimals.saturating_sub(LEAST_DECIMALS);
    let dropped = droppable.min(u8::try_from(surplus).unwrap_or(u8::MAX));
    let places = decimals - dropped;
    let (kept, rest) = units.div_rem(power_of_ten(dropped));
    if rest.is_zero() {
        return grouped(&decimal_text(kept, places));
    }
    match rounding {
        Rounding::Down => grouped(&decimal_text(kept, places)),
        Rounding::Up => grouped(&decimal_text(kept.saturating_add(U256::ONE), places)),
        Rounding::Marked => {
            // With its last zeros, or the mark would stand in the wrong place.
            let text = decimal_text(kept, places);
            let (whole, fraction) = text.split_once('.').unwrap_or((&text, ""));
            let width = usize::from(places);
            format!("{}.{fraction:0<width$}…", grouped(whole))
        }
    }
}

/// With a comma between thousands.
fn grouped(number: &str) -> String {
    let whole_length = number.find('.').unwrap_or(number.len());
    let mut text = String::new();
    for (index, digit) in number.chars().enumerate() {
        let starts_group =
            (1..whole_length).contains(&index) && (whole_length - index).is_multiple_of(3);
        if starts_group {
            text.push(',');
        }
        text.push(digit);
    }
    text
}

pub(super) fn is_under_a_cent(value: Dollars) -> bool {
    value.0 < power_of_ten(Dollars::DECIMALS - 2)
}

/// For the value of something, which is never shown as $0.00.
pub(super) fn dollars_text(value: Dollars) -> String {
    if is_under_a_cent(value) {
        return "<$0.01".into();
    }
    value.to_string()
}

/// A decimal number with every digit.
pub(super) fn dollars_json(value: Dollars) -> String {
    decimal_text(value.0, Dollars::DECIMALS)
}

pub(super) fn signed_dollars_json(value: Dollars, is_cost: bool) -> String {
    let is_negative = is_cost && !value.0.is_zero();
    let sign = if is_negative { "-" } else { "" };
    format!("{sign}{}", dollars_json(value))
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::types::Decimal;

    fn read(text: &str, decimals: u8) -> U256 {
        let number: Decimal = text.parse().unwrap();
        number.scaled(decimals, "it").unwrap()
    }

    #[test]
    fn a_minimum_is_rounded_down_a_maximum_up_and_the_rest_is_marked() {
        let dust = "0.000000000000000001";
        for (exact, expected) in [
            ("0", ["0", "0", "0"]),
            ("100", ["100", "100", "100"]),
            ("100000", ["100,000", "100,000", "100,000"]),
            (
                "0.033305570360808124",
                ["0.0333055…", "0.0333055", "0.0333056"],
            ),
            ("0.999999999999999999", ["0.999999…", "0.999999", "1"]),
            ("100.0000001", ["100.000…", "100", "100.001"]),
            (
                "1234567.891",
                ["1,234,567.89…", "1,234,567.89", "1,234,567.9"],
            ),
            (dust, [dust, dust, dust]),
        ] {
            let shown = [Rounding::Marked, Rounding::Down, Rounding::Up]
                .map(|rounding| number_text(read(exact, 18), 18, rounding, SIGNIFICANT_DIGITS));
            assert_eq!(shown, expected, "{exact}");
        }
    }

    #[test]
    fn dust_is_not_worth_nothing() {
        assert_eq!(dollars_text(Dollars(U256::from(999_999))), "<$0.01");
        assert_eq!(dollars_text(Dollars(U256::from(1_000_000))), "$0.01");
    }

    proptest! {
        #![proptest_config(crate::types::seeded())]

        #[test]
        fn the_exact_amount_lies_closely_between_its_roundings(
            limbs: [u64; 4],
            shift in 1usize..=256,
            decimals: u8,
        ) {
            let units = U256::from_limbs(limbs) >> shift;
            let shown = |rounding| number_text(units, decimals, rounding, SIGNIFICANT_DIGITS);
            let least = read(&shown(Rounding::Down), decimals);
            let most = read(&shown(Rounding::Up), decimals);
            prop_assert!(least <= units && units <= most);
            prop_assert!(most - least <= units / U256::from(100_000));
            let marked = shown(Rounding::Marked);
            prop_assert_eq!(marked.ends_with('…'), least != units);
            prop_assert_eq!(read(marked.trim_end_matches('…'), decimals), least);
        }
    }
}
