//! A loan that the account keeps takes nothing away, and still costs interest.

use super::Transaction;
use super::list::SpendList;
use super::receipts;
use crate::types::{Dollars, Millionths, Spend};

/// A day's interest at about 110% a year, which a market asks when all of it is borrowed.
const DAILY_INTEREST: Millionths = Millionths(3_000);

/// It counts only in dollars, and only for a foreign request.
pub(super) fn add_to(list: &mut SpendList<'_>, transaction: &Transaction<'_>) {
    if !transaction.is_foreign() {
        return;
    }
    let trust = transaction.trust;
    for change in &transaction.effects.changes {
        let asset = change.token.asset;
        if !transaction.is_own(change.holder) || !receipts::is_debt(trust, asset) {
            continue;
        }
        let borrowed = trust.evidence.valuation.value(asset, change.gain());
        let interest = DAILY_INTEREST.of(borrowed.unwrap_or_default().0);
        if !interest.is_zero() {
            list.push(Spend {
                chain_id: trust.chain().id,
                dollars: Some(Dollars(interest)),
                is_interest: true,
                ..Spend::default()
            });
        }
    }
}
