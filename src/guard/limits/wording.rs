//! Says what a broken limit counted.

use alloy::primitives::{U256, U512};

use super::tally::SCALE;
use crate::chain::Names;
use crate::types::{Amount, Dollars, Limit, Spend, SpendKind, Token, decimal_text, power_of_ten};

/// A scaled sum of this many bits comes only from an unlimited allowance.
const UNLIMITED_BITS: usize = 240;

/// `added` are the batch's spends that count against the limit.
pub(super) fn over_limit(
    names: &Names,
    limit: &Limit,
    total: U512,
    earlier: U512,
    added: &[&Spend],
) -> String {
    let total = sum_text(limit, total);
    let mut message = format!("what leaves the wallet or stays approved comes to {total}");
    if limit.scope.period.seconds().is_some() {
        let earlier = sum_text(limit, earlier);
        message += &format!(", with the {earlier} signed earlier");
    }
    message += &format!("; your limit is {limit}");

    let is_plain = |spend: &&Spend| spend.via.is_none() && !spend.is_fee;
    if limit.scope.is_in_dollars() || added.len() > 1 || !added.iter().all(is_plain) {
        let items: Vec<String> = added
            .iter()
            .map(|spend| item(names, limit, spend))
            .collect();
        message += &format!("; this counts {}", items.join(", "));
    }
    message
}

fn sum_text(limit: &Limit, sum: U512) -> String {
    if sum.bit_len() >= UNLIMITED_BITS {
        return "an unlimited amount".into();
    }
    let sum = U256::saturating_from(sum);
    if limit.scope.is_in_dollars() {
        return Dollars(sum / power_of_ten(SCALE - Dollars::DECIMALS)).to_string();
    }
    format!("{} {}", decimal_text(sum, SCALE), limit.scope.token)
}

fn item(names: &Names, limit: &Limit, spend: &Spend) -> String {
    let dollars = spend.dollars.unwrap_or_default();
    if spend.is_interest {
        return format!("{dollars} for a day's interest");
    }
    if spend.units.is_zero() {
        return format!("{dollars} more that others gain");
    }
    let text = describe(names, spend);
    if limit.scope.is_in_dollars() && !amount_of(names, spend).is_unlimited() {
        return format!("{text} ({dollars})");
    }
    text
}

/// As in "5 USDC approved for bob".
pub(super) fn describe(names: &Names, spend: &Spend) -> String {
    let mut text = amount_of(names, spend).as_allowance();
    if spend.is_fee {
        return format!("up to {text} of gas");
    }
    if let Some(receipt) = spend.via {
        text += &format!(" as {}", names.label(receipt));
    }
    match spend.way {
        SpendKind::Opened(spender) => format!("{text} approved for {}", names.label(spender)),
        SpendKind::Left | SpendKind::Released(_) => format!("{text} that leaves"),
    }
}

fn amount_of(names: &Names, spend: &Spend) -> Amount {
    let token = Token {
        decimals: Some(spend.decimals),
        ..names.token(spend.asset())
    };
    token.amount(spend.units)
}
