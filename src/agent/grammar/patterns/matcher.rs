//! Whether a clause's items fit one form of a pattern. Every item must be taken by a part, or be
//! one that can change no request.

use crate::agent::grammar::lexicon::Lexicon;
use crate::agent::grammar::nouns::{self, Figure, Group, Measure, Noun};
use crate::agent::grammar::terms::{Item, Prep, Term};
use crate::agent::grammar::venues::Handler;
use crate::agent::grammar::vocabulary;
use crate::protocol::phrase::{PatternPart, Placeholder, ValueKind};

/// In items, as in "half of all of my USDC (0x…)".
const LONGEST_VALUE: usize = 10;

/// A clause that has all the words of a pattern, and perhaps not all of its values.
pub struct Match<'a> {
    pub handler: &'a Handler,
    pub(super) lexicon: &'a Lexicon<'a>,
    pub(super) form: &'a [PatternPart],
    /// In the pattern's order.
    pub(super) values: Vec<Given<'a>>,
    pub(super) chain: Option<NamedChain>,
}

impl Match<'_> {
    pub fn composes(&self) -> bool {
        !self.handler.spec.only_reads()
    }

    pub(super) fn missing(&self) -> usize {
        self.values.iter().filter(|one| one.noun.is_none()).count()
    }
}

#[derive(Clone)]
pub struct Given<'a> {
    pub placeholder: &'a Placeholder,
    pub noun: Option<Noun>,
}

#[derive(Clone)]
pub struct NamedChain {
    pub name: String,
    /// Nothing but noise stands before it.
    pub leads: bool,
}

pub struct Matcher<'a> {
    handler: &'a Handler,
    lexicon: &'a Lexicon<'a>,
    /// Without the chain.
    items: Vec<Item>,
    chain: Option<NamedChain>,
}

impl<'a> Matcher<'a> {
    pub fn new(handler: &'a Handler, items: &[Item], lexicon: &'a Lexicon<'a>) -> Self {
        let mut matcher = Self {
            handler,
            lexicon,
            items: items.to_vec(),
            chain: None,
        };
        matcher.chain = matcher.take_chain();
        matcher
    }

    /// Takes the first "on Base" or "on chain 8453" out of the items.
    fn take_chain(&mut self) -> Option<NamedChain> {
        let terms: Vec<&Term> = self.items.iter().map(|item| &item.term).collect();
        for start in 0..terms.len() {
            let (name, length) = match terms[start..] {
                [
                    Term::Prep(Prep::On),
                    Term::Network,
                    Term::Name(name) | Term::Number(name, 0),
                    ..,
                ]
                | [Term::Prep(Prep::On), Term::Name(name), Term::Network, ..] => (name, 3),
                [Term::Prep(Prep::On), Term::Name(name), ..] => (name, 2),
                _ => continue,
            };
            if self.lexicon.is_chain(name) && !self.lexicon.is_contact(name) {
                let chain = NamedChain {
                    name: name.clone(),
                    leads: self.are_skippable(&self.items[..start]),
                };
                self.items.drain(start..start + length);
                return Some(chain);
            }
        }
        None
    }

    /// The match that lacks the fewest values.
    pub fn fit(&self, form: &'a [PatternPart]) -> Option<Match<'a>> {
        let value_count = form
            .iter()
            .filter(|part| matches!(part, PatternPart::Value(_)));
        // "Pay 5 USDC to farm" is a payment if there is such a contact, and lacks no farm.
        let has_contact_as_word = form.iter().any(|part| match part {
            PatternPart::Word(words) => words.iter().any(|word| self.says_contact(word)),
            _ => false,
        });
        let most_missing = if has_contact_as_word {
            0
        } else {
            value_count.count()
        };
        let values = (0..=most_missing).find_map(|spare| self.values(form, &self.items, spare))?;
        Some(Match {
            handler: self.handler,
            lexicon: self.lexicon,
            form,
            values,
            chain: self.chain.clone(),
        })
    }

    fn says_contact(&self, word: &str) -> bool {
        self.lexicon.is_contact(word) && self.items.iter().any(|item| is_word(item, word))
    }

    /// The values of `parts` in `items`, of which `spare` may be missing.
    fn values(
        &self,
        parts: &'a [PatternPart],
        items: &[Item],
        spare: usize,
    ) -> Option<Vec<Given<'a>>> {
        let Some((part, later_parts)) = parts.split_first() else {
            return self.are_skippable(items).then(Vec::new);
        };
        if let Some(values) = self.values_with(part, later_parts, items, spare) {
            return Some(values);
        }
        // A missing value takes the preposition or the "and" before it along.
        let (placeholder, later_parts) = match parts {
            [PatternPart::Value(placeholder), rest @ ..] => (placeholder, rest),
            [
                PatternPart::Word(words),
                PatternPart::Value(placeholder),
                rest @ ..,
            ] if are_links(words) => (placeholder, rest),
            _ => return None,
        };
        let mut values = self.values(later_parts, items, spare.checked_sub(1)?)?;
        let noun = None;
        values.insert(0, Given { placeholder, noun });
        Some(values)
    }

    /// The same where `part` is there, at the first item or after some that can be skipped.
    fn values_with(
        &self,
        part: &'a PatternPart,
        later_parts: &'a [PatternPart],
        mut items: &[Item],
        spare: usize,
    ) -> Option<Vec<Given<'a>>> {
        loop {
            let (first, rest) = items.split_first()?;
            match part {
                PatternPart::Word(words) if words.iter().any(|word| is_word(first, word)) => {
                    return self.values(later_parts, rest, spare);
                }
                PatternPart::Venue if self.is_own_venue(first) => {
                    return self.values(later_parts, rest, spare);
                }
                PatternPart::Value(placeholder) if !first.term.is_noise() => {
                    let nouns = leading_nouns(items, placeholder.kind);
                    if !nouns.is_empty() {
                        return nouns.into_iter().find_map(|(length, noun)| {
                            let mut values = self.values(later_parts, &items[length..], spare)?;
                            let noun = Some(noun);
                            values.insert(0, Given { placeholder, noun });
                            Some(values)
                        });
                    }
                }
                _ => {}
            }
            if !self.is_skippable(first) {
                return None;
            }
            items = rest;
        }
    }

    fn is_own_venue(&self, item: &Item) -> bool {
        let venue = item.term.name().and_then(|name| self.lexicon.venue(name));
        venue == Some(self.handler.venue)
    }

    fn are_skippable(&self, items: &[Item]) -> bool {
        items.iter().all(|item| self.is_skippable(item))
    }

    fn is_skippable(&self, item: &Item) -> bool {
        let only_reads = self.handler.spec.only_reads();
        match &item.term {
            Term::The | Term::My | Term::Account | Term::Aside => true,
            Term::Join | Term::Then | Term::QuestionMark => true,
            Term::Chatter | Term::Me => only_reads,
            term => term.is_noise() || (only_reads && term.opens_a_question()),
        }
    }
}

/// Whether the item is this word of a pattern, or a synonym of it.
pub fn is_word(item: &Item, word: &str) -> bool {
    let written = item.term.name().unwrap_or(&item.text);
    let has_synonyms = matches!(
        item.term,
        Term::Verb(_) | Term::Prep(_) | Term::Topic(_) | Term::Join
    );
    written.eq_ignore_ascii_case(word)
        || (has_synonyms && vocabulary::term(word) == Some(&item.term))
}

fn are_links(words: &[String]) -> bool {
    words.iter().all(|word| {
        matches!(
            vocabulary::term(word),
            Some(Term::Prep(_) | Term::Of | Term::Join)
        )
    })
}

/// Each way in which `items` begin with a value of this kind, with its length, the longest first.
fn leading_nouns(items: &[Item], kind: ValueKind) -> Vec<(usize, Noun)> {
    let mut found = Vec::new();
    for length in (1..=items.len().min(LONGEST_VALUE)).rev() {
        if !items[length - 1].term.is_noise()
            && let Some(noun) = value_noun(&items[..length], kind)
        {
            found.push((length, noun));
        }
    }
    found
}

/// The noun that all of `items` make, if it can be a value of this kind.
pub fn value_noun(items: &[Item], kind: ValueKind) -> Option<Noun> {
    let terms = items.iter().map(|item| item.term.clone());
    let terms: Vec<Term> = terms.filter(|term| !term.is_noise()).collect();
    let noun = match <[Group; 1]>::try_from(nouns::groups(&terms)).ok()? {
        [Group::Noun(None, noun)] => noun,
        [Group::Id(digits)] if kind == ValueKind::Number => Noun {
            measure: Some(Measure::Number(Figure { digits, power: 0 })),
            ..Noun::default()
        },
        _ => return None,
    };
    let is_bare_name = noun.measure.is_none() && !noun.is_result;
    let is_bare_measure = noun.name.is_none() && !noun.is_result;
    let fits = match kind {
        ValueKind::Amount | ValueKind::Portion => !noun.is_me && !noun.is_network,
        ValueKind::Token => is_bare_name && !noun.is_me && !noun.is_network,
        ValueKind::Address => is_bare_name && !noun.is_network && noun.second_name.is_none(),
        ValueKind::Chain => is_bare_name && !noun.is_me && noun.second_name.is_none(),
        ValueKind::Number => is_bare_measure && matches!(noun.measure, Some(Measure::Number(_))),
        ValueKind::Percent => is_bare_measure && matches!(noun.measure, Some(Measure::Percent(_))),
    };
    (fits && noun.bound.is_none()).then_some(noun)
}
