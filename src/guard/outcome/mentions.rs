//! The upper bounds of a request that the grammar could not read.

use alloy::primitives::{Address, U256};

use super::asked::Mention;
use super::review::AccountReview;
use super::stated;
use super::tally::Tally;
use crate::types::{Asset, Dollars, Holding, Millionths, Tallied, power_of_ten, scale};

/// A composer converts dollars at a price of its own, and the other half of a pair or of a
/// purchase costs a little more than it is worth.
const CONVERSION_ROOM: Millionths = Millionths(30_000);

/// The most of this asset that the words give, by an amount of it or in dollars.
pub(super) fn most_of(review: &AccountReview<'_>, asset: Asset) -> U256 {
    if let Mention::UpTo(most) = review.asked.mention_of(asset) {
        return most;
    }
    let dollars = review.asked.mentioned_dollars();
    units_worth(review, asset, with_room(dollars))
}

/// The most that this address may be paid of a holding.
pub(super) fn most_for_payee(review: &AccountReview<'_>, to: Address, what: Holding) -> U256 {
    if review.asked.mentions_with(to).next().is_none() {
        return U256::ZERO;
    }
    if let Holding::Nft { .. } = what {
        return if names_nft(review, what) {
            U256::MAX
        } else {
            U256::ZERO
        };
    }
    let stated = stated::max_out(review.trust, what.asset());
    most_of(review, what.asset()).max(stated.unwrap_or_default())
}

fn names_nft(review: &AccountReview<'_>, nft: Holding) -> bool {
    let Holding::Nft { collection, id } = nft else {
        return false;
    };
    let mut mentions = review.asked.mentions_with(collection);
    mentions.any(|one| one.numbers.is_empty() || one.numbers.contains(&id))
}

/// Accounts for what has left within those bounds. Whether the account keeps its worth is for
/// another rule.
pub(super) fn credit(review: &AccountReview<'_>, tally: &mut Tally) {
    let asked = &review.asked;
    if !asked.has_unread_words() {
        return;
    }
    let mut budget = with_room(worth_of_amounts(review));
    let has_priced_amounts = budget > Dollars::default();
    for (key, _) in tally.entries() {
        let Tallied::Held(holding) = key else {
            continue;
        };
        tally.credit(holding, withdrawn(review, tally, holding));
        let deficit = tally.deficit(holding);
        let allowed = match asked.mention_of(holding.asset()) {
            Mention::UpTo(most) => most,
            // No amount in the words has a price to measure it by.
            Mention::WithoutAmount if !has_priced_amounts => U256::MAX,
            _ => unmentioned(review, holding, deficit, &mut budget),
        };
        tally.credit(holding, deficit.min(allowed));
    }
}

/// How much of a deposit is collateral that a repayment frees, and that only goes back to the wallet.
fn withdrawn(review: &AccountReview<'_>, tally: &Tally, holding: Holding) -> U256 {
    let asked = &review.asked;
    let Holding::Deposit(asset) = holding else {
        return U256::ZERO;
    };
    let has_amount = matches!(asked.mention_of(asset), Mention::UpTo(_));
    let mut mentions = asked.mentions();
    let repays = review
        .balances
        .iter()
        .any(|one| one.is_debt && one.simulated.is_negative());
    if has_amount || !repays || !mentions.any(|one| one.is_about_position) {
        return U256::ZERO;
    }
    let returned = tally.surplus(Holding::Wallet(asset));
    tally.deficit(holding).min(returned)
}

/// How much may leave of a holding that has no amount in the words. `budget` is what the amounts
/// that are there leave for such holdings.
fn unmentioned(
    review: &AccountReview<'_>,
    holding: Holding,
    deficit: U256,
    budget: &mut Dollars,
) -> U256 {
    let asked = &review.asked;
    let asset = holding.asset();
    let is_in_the_words = asked.mention_of(asset) != Mention::Absent
        || asset
            .address()
            .is_some_and(|token| asked.has_address(token));
    match holding {
        Holding::Nft { .. } if names_nft(review, holding) => return U256::MAX,
        Holding::Nft { .. } => return U256::ZERO,
        Holding::Debt(_) if !is_in_the_words => return U256::ZERO,
        // What a position stands for is judged by its worth, even where one side has no price.
        Holding::Deposit(_) if !asked.mentions_amounts() => return U256::MAX,
        _ => {}
    }
    let Some(value) = review.trust.evidence.valuation.value(asset, deficit) else {
        return if is_in_the_words {
            U256::MAX
        } else {
            U256::ZERO
        };
    };
    if !asked.mentions_amounts() {
        return U256::MAX;
    }
    if value > *budget {
        return U256::ZERO;
    }
    *budget = budget.minus(value);
    U256::MAX
}

fn worth_of_amounts(review: &AccountReview<'_>) -> Dollars {
    let trust = review.trust;
    let mut total = review.asked.mentioned_dollars();
    for one in review
        .asked
        .mentions()
        .flat_map(|mentions| &mentions.assets)
    {
        if let Some(most) = one.most
            && one.chain_id == trust.chain().id
        {
            let value = trust.evidence.valuation.value(one.asset, most);
            total = total.plus(value.unwrap_or_default());
        }
    }
    total
}

fn with_room(dollars: Dollars) -> Dollars {
    dollars.plus(Dollars(CONVERSION_ROOM.of(dollars.0)))
}

/// Zero for an asset with no price.
fn units_worth(review: &AccountReview<'_>, asset: Asset, dollars: Dollars) -> U256 {
    let evidence = review.trust.evidence;
    let one_token = power_of_ten(evidence.names.token(asset).decimals.unwrap_or_default());
    let price = evidence
        .valuation
        .value(asset, one_token)
        .unwrap_or_default();
    scale(one_token, dollars.0, price.0)
}
