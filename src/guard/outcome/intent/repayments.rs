//! A debt that is paid off costs a little more than the amount that the user last saw.

use crate::guard::outcome::review::AccountReview;
use crate::guard::outcome::tally::Tally;
use crate::types::{Holding, Movement};

/// Accounts for the interest on each debt that ends at zero, where the rest is accounted for.
pub(super) fn credit_interest(review: &AccountReview<'_>, done: &Tally, open: &mut Tally) {
    let valuation = &review.trust.evidence.valuation;
    for change in review.effects.changes_of(review.account) {
        let Some(backing) = valuation.backing(change.token.asset, change.loss()) else {
            continue;
        };
        let ([repaid], true) = (&backing.underlying[..], backing.is_debt) else {
            continue;
        };
        let paid_with = Holding::Wallet(repaid.token.asset);
        let interest = Movement::INTEREST_ROOM.of(repaid.units);
        let is_mostly_asked = open.deficit(paid_with) < done.deficit(paid_with);
        if change.after.is_zero() && is_mostly_asked && open.deficit(paid_with) <= interest {
            open.credit(paid_with, open.deficit(paid_with));
        }
    }
}
