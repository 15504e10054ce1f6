//! Gives each word or phrase of a message its term.

use super::lexicon::Lexicon;
use super::terms::{Item, Term};
use super::{numbers, senses, words};

/// In words.
const LONGEST_PHRASE: usize = 7;
/// `0x` and 64 digits.
const HASH_LENGTH: usize = 66;

pub fn items(message: &str, lexicon: &Lexicon<'_>) -> Vec<Item> {
    let words = words::split(message);
    let lower: Vec<String> = words.iter().map(|word| word.to_lowercase()).collect();
    let mut items = Vec::<Item>::new();
    let mut index = 0;
    while let Some(word) = words.get(index) {
        let known = known_term(&lower[index..], items.last(), lexicon);
        let (length, mut term) = known.unwrap_or((1, Term::Name(word.clone())));
        let text = words[index..index + length].join(" ");
        index += length;
        if let Term::Number(_, power @ 0) = &mut term
            && let Some(scale) = lower.get(index).and_then(|next| numbers::scale(next))
        {
            *power = scale;
            index += 1;
        }
        if let Term::Name(name) = term {
            term = hash_or_name(name, lexicon);
        }
        items.push(Item { term, text });
    }
    senses::settle(items)
}

/// The longest phrase or the number that `words` begin with, and its length.
fn known_term(
    words: &[String],
    before: Option<&Item>,
    lexicon: &Lexicon<'_>,
) -> Option<(usize, Term)> {
    // "ETH mainnet" is a chain, but not in "2 ETH mainnet".
    let is_counted =
        before.is_some_and(|item| matches!(item.term, Term::Number(..) | Term::My | Term::Of));
    let is_before_mainnet = words.get(1).is_some_and(|word| word == "mainnet");
    let longest = if is_counted && is_before_mainnet {
        1
    } else {
        LONGEST_PHRASE.min(words.len())
    };
    for length in (1..=longest).rev() {
        if let Some(term) = lexicon.term(&words[..length].join(" ")) {
            return Some((length, term));
        }
    }
    let (length, digits) = numbers::leading_number(words)?;
    Some((length, Term::Number(digits, 0)))
}

fn hash_or_name(word: String, lexicon: &Lexicon<'_>) -> Term {
    if word.len() == HASH_LENGTH {
        return word.parse().map_or(Term::Name(word), Term::Hash);
    }
    Term::Name(without_possessive(&word, lexicon).to_owned())
}

/// Also where the apostrophe was left out, as in "bobs balance".
fn without_possessive<'w>(word: &'w str, lexicon: &Lexicon<'_>) -> &'w str {
    if let Some(owner) = word.strip_suffix("'s") {
        return owner;
    }
    if let Some(owner) = word.strip_suffix('s')
        && !lexicon.is_contact(word)
        && (lexicon.is_contact(owner) || owner.ends_with(".eth"))
    {
        return owner;
    }
    word
}
