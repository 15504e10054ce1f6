//! What a request leaves out, and takes from the words just before it.

use crate::agent::grammar::{self, Extent, Lexicon, Mentioned, MentionedAmount};

/// Adds the amounts of a statement in the same message, as in "The price is 0.05 ETH".
pub(super) fn add_aside(said: &mut Mentioned, aside: &str, lexicon: &Lexicon<'_>) {
    // The number in "mint one" is no amount. That in "send 5" is.
    let only_counts = said.is_mint && said.stated_amounts().all(|one| one.token.is_none());
    if (!said.has_amount() || only_counts) && !grammar::tells_holdings(aside, lexicon) {
        let stated = grammar::mentioned(aside, lexicon);
        said.amounts.extend(stated.amounts);
        said.is_for_each |= stated.is_for_each;
    }
}

/// Adds what `said` points back at in the user's previous message.
pub(super) fn add_previous(said: &mut Mentioned, previous: &str, lexicon: &Lexicon<'_>) {
    if grammar::warns(previous, lexicon) {
        return;
    }
    let earlier = grammar::mentioned(previous, lexicon);
    add_same_amount(said, &earlier);
    add_token(said, &earlier);
    add_party(said, &earlier);
}

/// "Send 5 USDC to bob", and then "the same to carol".
fn add_same_amount(said: &mut Mentioned, earlier: &Mentioned) {
    let amounts: Vec<&MentionedAmount> = earlier.stated_amounts().collect();
    if let [amount] = amounts[..]
        && said.repeats_amount
        && !said.has_amount()
        && earlier.is_payment
    {
        said.amounts.push(amount.clone());
    }
}

/// "How much USDC do I have?", and then "send 25 to bob". After a question about a price, the
/// number may as well be dollars.
fn add_token(said: &mut Mentioned, earlier: &Mentioned) {
    let moves_tokens = said.is_payment || said.is_deposit || said.is_about_position;
    let goes_on = !said.has_verb && earlier.is_payment;
    let has_only_a_number = matches!(&said.amounts[..], [only] if only.is_bare_number());
    let mut tokens = earlier.amounts.iter().filter_map(|one| one.token.clone());
    if let (Some(token), None) = (tokens.next(), tokens.next())
        && has_only_a_number
        && (moves_tokens || goes_on)
        && !earlier.asks_for_a_price
    {
        said.amounts.push(MentionedAmount {
            extent: Extent::Unstated,
            token: Some(token),
            label: None,
        });
    }
}

/// "Is 0x… a vault?", and then "deposit 500 USDC into it".
fn add_party(said: &mut Mentioned, earlier: &Mentioned) {
    let fits_verb = said.is_payment || (said.is_deposit && !earlier.is_payment);
    // An unknown word may be the name of someone else.
    let points_back = said.points_at_party && fits_verb && said.unknown_words == 0;
    let mints_there = said.is_mint && earlier.is_mint;
    if let [party] = &earlier.parties[..]
        && said.parties.is_empty()
        && said.has_amount()
        && (points_back || mints_there)
    {
        said.parties.push(party.clone());
    }
}
