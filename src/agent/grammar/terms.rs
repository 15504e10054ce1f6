//! Gives each word or phrase its part in a sentence.

use std::collections::HashMap;
use std::sync::LazyLock;

use alloy::primitives::B256;

use super::vocabulary::{ALIASES, VOCABULARY};
use super::words::{is_address_like, is_numeral, split};
use super::{Lexicon, senses};

const LONGEST_PHRASE: usize = 7;
const NUMBER_WORDS: [&str; 20] = [
    "zero",
    "one",
    "two",
    "three",
    "four",
    "five",
    "six",
    "seven",
    "eight",
    "nine",
    "ten",
    "eleven",
    "twelve",
    "thirteen",
    "fourteen",
    "fifteen",
    "sixteen",
    "seventeen",
    "eighteen",
    "nineteen",
];
const TENS: [&str; 8] = [
    "twenty", "thirty", "forty", "fifty", "sixty", "seventy", "eighty", "ninety",
];

/// The first few mean little by themselves: the rest of the clause says what they stand for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Verb {
    Request,
    Give,
    Get,
    Set,
    Cancel,
    Move,
    Put,
    Take,
    Send,
    Swap,
    Buy,
    Wrap,
    Unwrap,
    Approve,
    Revoke,
    Supply,
    Withdraw,
    Borrow,
    Repay,
    Stake,
    Unstake,
    Claim,
    Bridge,
    Finish,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Prep {
    To,
    Into,
    In,
    For,
    From,
    With,
    On,
    Of,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Topic {
    Balance,
    Have,
    Price,
    Cost,
    Receive,
    Quote,
    Gas,
    Status,
    Approvals,
    Position,
    Debt,
    Rates,
    Withdrawals,
    Who,
    Nft,
    Orders,
    Help,
}

/// A word after which nothing may be queued.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Hazard {
    Negation,
    Condition,
    Time,
    Past,
    Vague,
}

/// Which of an aggregator's routes a request takes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Rank {
    Best,
    Fastest,
    Named(&'static str),
}

/// What only a signed order has.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum OrderWord {
    Limit,
    Market,
    /// Whether it may fill in parts.
    Partial(bool),
    /// What leads a lifetime.
    Within,
    /// In seconds.
    Lifetime(u64),
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Term {
    Filler,
    /// Filler that also makes a question a request.
    Polite,
    /// Filler in a question only.
    Chatter,
    /// Filler in a deposit only.
    Purpose,
    Join,
    Then,
    Colon,
    QuestionMark,
    Aside,
    Hazard(Hazard),
    Ask,
    HowMuch,
    Show,
    Verb(Verb),
    Prep(Prep),
    Topic(Topic),
    ToSpend,
    By,
    Of,
    My,
    The,
    Me,
    Account,
    Network,
    /// What an earlier step gives.
    Result,
    Rest,
    /// In percent.
    Share(u8),
    Max,
    Unlimited,
    AtLeast,
    AtMost,
    Percent,
    Dollars,
    /// Of the native coin, with its decimal places.
    Subunit(i8),
    BasisPoints,
    Slippage,
    Order(OrderWord),
    Route(Rank),
    Id,
    /// As it was written, and the power of ten that follows it.
    Number(String, i8),
    Hash(B256),
    Name(String),
}

/// A term, and the words that it stands for.
#[derive(Clone, Debug)]
pub struct Item {
    pub term: Term,
    pub text: String,
}

#[cfg(test)]
thread_local! {
    pub static LOOKS: std::cell::Cell<usize> = const { std::cell::Cell::new(0) };
}

/// Each pass over terms reports to the test that holds the grammar to linear time.
pub fn looked_at(_count: usize) {
    #[cfg(test)]
    LOOKS.set(LOOKS.get() + _count);
}

static PHRASES: LazyLock<HashMap<&str, Term>> = LazyLock::new(|| {
    let known = VOCABULARY
        .iter()
        .flat_map(|(term, phrases)| phrases.split('|').map(|phrase| (phrase, term.clone())));
    let aliases = ALIASES.iter().flat_map(|(name, phrases)| {
        phrases
            .split('|')
            .map(|phrase| (phrase, Term::Name((*name).into())))
    });
    let halves = ["half a", "half an", "half of an", "half of one"]
        .map(|phrase| (phrase, Term::Number("0.5".into(), 0)));
    known.chain(aliases).chain(halves).collect()
});

pub fn read(message: &str, lexicon: &Lexicon<'_>) -> Vec<Item> {
    let words = split(message);
    let lower: Vec<String> = words.iter().map(|word| word.to_lowercase()).collect();
    let mut items = Vec::<Item>::new();
    let mut at = 0;
    while let (Some(word), Some(rest)) = (words.get(at), lower.get(at..)) {
        let is_counted = items
            .last()
            .is_some_and(|last| matches!(last.term, Term::Number(..) | Term::My | Term::Of));
        let (length, term) = phrase(rest, is_counted, lexicon)
            .or_else(|| number(rest))
            .unwrap_or((1, Term::Name(word.clone())));
        let text = words[at..at + length].join(" ");
        at += length;
        let scale = lower.get(at).and_then(|next| scale(next));
        let term = match (term, scale) {
            (Term::Number(digits, 0), Some(places)) => {
                at += 1;
                Term::Number(digits, places)
            }
            (Term::Name(name), _) if name.len() == 66 => {
                name.parse().map_or(Term::Name(name), Term::Hash)
            }
            (Term::Name(name), _) => Term::Name(owner(&name, lexicon).to_owned()),
            (term, _) => term,
        };
        items.push(Item { term, text });
    }
    senses::settle(&mut items);
    items
}

/// A contact's name outranks a single word of ours.
fn phrase(words: &[String], is_counted: bool, lexicon: &Lexicon<'_>) -> Option<(usize, Term)> {
    // "ETH mainnet" is a chain, but not in "2 ETH mainnet".
    let longest = if is_counted && words.get(1).is_some_and(|word| word == "mainnet") {
        1
    } else {
        LONGEST_PHRASE
    };
    (1..=longest.min(words.len())).rev().find_map(|length| {
        let text = words[..length].join(" ");
        match lexicon.contacts.contains_key(&text) {
            true => Some((length, Term::Name(text))),
            false => PHRASES
                .get(text.as_str())
                .cloned()
                .or_else(|| lexicon.symbol_of_name(&text).map(Term::Name))
                .map(|term| (length, term)),
        }
    })
}

/// A name without its possessive ending, also where the apostrophe was left out.
fn owner<'w>(word: &'w str, lexicon: &Lexicon<'_>) -> &'w str {
    let is_contact = |name: &str| lexicon.contacts.contains_key(&name.to_lowercase());
    let bare = word
        .strip_suffix('s')
        .filter(|name| !is_contact(word) && (is_contact(name) || name.ends_with(".eth")));
    word.strip_suffix("'s").or(bare).unwrap_or(word)
}

fn scale(word: &str) -> Option<i8> {
    match word {
        "hundred" => Some(2),
        "k" | "thousand" => Some(3),
        "m" | "mil" | "million" => Some(6),
        _ => None,
    }
}

/// Digits, or words up to the thousands. Anything longer leaves two numbers, which no request takes.
fn number(words: &[String]) -> Option<(usize, Term)> {
    let first = words.first()?;
    if is_numeral(first) && !is_address_like(first) {
        return Some((1, Term::Number(first.clone(), 0)));
    }
    let unit = |word: &str| NUMBER_WORDS.iter().position(|known| *known == word);
    let tens = |word: &str| {
        TENS.iter()
            .position(|known| *known == word)
            .map(|index| 20 + 10 * index)
    };
    let digit = |word: &str| unit(word).filter(|digit| (1..10).contains(digit));
    let small = |words: &[String]| match words {
        [first, second, ..] if tens(first).is_some() && digit(second).is_some() => {
            Some((2, tens(first)? + digit(second)?))
        }
        [first, ..] => {
            let joined = || {
                first
                    .split_once('-')
                    .and_then(|(left, right)| Some(tens(left)? + digit(right)?))
            };
            unit(first)
                .or(tens(first))
                .or_else(joined)
                .map(|value| (1, value))
        }
        [] => None,
    };
    let (mut length, mut value) = match first.as_str() {
        "hundred" | "thousand" => (0, 1),
        _ => small(words)?,
    };
    if words.get(length).is_some_and(|word| word == "hundred") {
        let skip =
            length + 1 + usize::from(words.get(length + 1).is_some_and(|word| word == "and"));
        let more = words.get(skip..).and_then(small);
        (length, value) = more.map_or((length + 1, value * 100), |(count, more)| {
            (skip + count, value * 100 + more)
        });
    }
    if words.get(length).is_some_and(|word| word == "thousand") && length > 0 {
        let skip =
            length + 1 + usize::from(words.get(length + 1).is_some_and(|word| word == "and"));
        let rest = words.get(skip..words.len().min(skip + 5)).filter(|rest| {
            !rest.contains(&"thousand".into()) && rest.first().is_some_and(|word| !is_numeral(word))
        });
        if let Some((count, Term::Number(digits, _))) = rest.and_then(number) {
            (length, value) = (skip + count, value * 1000 + digits.parse::<usize>().ok()?);
        }
    }
    Some(if length == 0 {
        (1, Term::Number("1000".into(), 0))
    } else {
        (length, Term::Number(value.to_string(), 0))
    })
}
