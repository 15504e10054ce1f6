//! Cuts a message into clauses, one for each step.

use alloy::primitives::B256;

use super::lexicon::Lexicon;
use super::nouns::{self, Group, Noun};
use super::patterns;
use super::terms::{Item, Prep, Term, Topic, Verb, looked_at};
use super::venues::Venue;

#[derive(Clone, Debug, Default)]
pub struct Clause {
    pub items: Vec<Item>,
    /// A verb that goes without saying, as in "pay bob 5 USDC and alice 6 DAI".
    pub implied: Option<Verb>,
}

impl Clause {
    pub fn new(items: Vec<Item>) -> Self {
        Self {
            items,
            implied: None,
        }
    }

    pub fn terms(&self) -> impl Iterator<Item = &Term> {
        let terms = self.items.iter().map(|item| &item.term);
        terms.inspect(|_| looked_at(1))
    }

    pub fn has(&self, wanted: &Term) -> bool {
        self.terms().any(|term| term == wanted)
    }

    /// Whether it has one of these phrases, which have `|` between them.
    pub fn says(&self, phrases: &str) -> bool {
        self.items.iter().any(|item| item.is_among(phrases))
    }

    pub fn is_about(&self, topic: Topic) -> bool {
        self.has(&Term::Topic(topic))
    }

    pub fn is_about_any(&self, topics: &[Topic]) -> bool {
        self.topics().any(|topic| topics.contains(&topic))
    }

    pub fn topics(&self) -> impl Iterator<Item = Topic> {
        self.terms().filter_map(Term::topic)
    }

    pub fn has_topic(&self) -> bool {
        self.topics().next().is_some()
    }

    pub fn verbs(&self) -> impl Iterator<Item = Verb> {
        self.terms().filter_map(Term::verb).chain(self.implied)
    }

    pub fn has_verb(&self, wanted: Verb) -> bool {
        self.verbs().any(|verb| verb == wanted)
    }

    pub fn is_verbless(&self) -> bool {
        self.verbs().next().is_none()
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.terms().filter_map(Term::name)
    }

    pub fn hash(&self) -> Option<B256> {
        self.terms().find_map(Term::hash)
    }

    /// The venues that it names, or else the one that the agent is narrowed to.
    pub fn venues(&self, lexicon: &Lexicon<'_>) -> Vec<Venue> {
        let named = self.names().filter_map(|name| lexicon.venue(name));
        let named: Vec<Venue> = named.collect();
        match lexicon.venues.narrowed {
            Some(narrowed) if named.is_empty() => vec![narrowed],
            _ => named,
        }
    }

    pub fn has_question_word(&self) -> bool {
        self.terms().any(Term::opens_a_question)
    }

    /// Its groups, once the terms that `is_skipped` holds for are left out.
    pub fn groups(&self, is_skipped: fn(&Term) -> bool) -> Vec<Group> {
        let kept = self.terms().filter(|term| !is_skipped(term));
        nouns::groups(&kept.cloned().collect::<Vec<_>>())
    }

    pub fn nouns(&self) -> impl Iterator<Item = (Option<Prep>, Noun)> + use<> {
        let groups = self.groups(|term| term.is_noise() || *term == Term::Chatter);
        groups.into_iter().filter_map(|group| match group {
            Group::Noun(prep, noun) => Some((prep, noun)),
            _ => None,
        })
    }

    pub fn has_measured_noun(&self) -> bool {
        self.nouns().any(|(_, noun)| noun.measure.is_some())
    }

    /// Whether it only asks, and so must queue nothing.
    pub fn is_question(&self) -> bool {
        if self.has_question_word() || self.is_about(Topic::Quote) {
            return true;
        }
        let mut nouns = self.nouns();
        let has_amount = nouns.any(|(_, noun)| noun.measure.is_some() || noun.is_result);
        match self.verbs().max() {
            None => true,
            Some(_) if has_amount => false,
            Some(Verb::Request) if self.is_about(Topic::Withdrawals) => false,
            Some(Verb::Get | Verb::Give | Verb::Request) => !self.has(&Term::Prep(Prep::From)),
            Some(Verb::Bridge) => self.hash().is_some() || self.is_about(Topic::Status),
            Some(_) => self.is_about_any(&[Topic::Rates, Topic::Price, Topic::Gas, Topic::Help]),
        }
    }

    /// Whether it can stand as a step by itself.
    fn has_head(&self, lexicon: &Lexicon<'_>) -> bool {
        !self.is_verbless()
            || self.has_question_word()
            || (self.is_about(Topic::Quote) && self.has_amount_term())
            || patterns::match_any(&self.items, lexicon)
    }

    fn names_a_party(&self, lexicon: &Lexicon<'_>) -> bool {
        self.names().any(|name| lexicon.is_party(name))
    }

    fn has_amount_term(&self) -> bool {
        self.terms()
            .any(|term| matches!(term, Term::Number(..) | Term::Share(_) | Term::Rest))
    }
}

/// What the clause that is being gathered has so far.
#[derive(Default)]
struct Gathered {
    has_head: bool,
    is_payment: bool,
    has_payee: bool,
}

/// A run of words between two joints starts a clause only if it has a verb of its own.
pub fn split(items: &[Item], lexicon: &Lexicon<'_>) -> Vec<Clause> {
    let is_joint = |item: &Item| matches!(item.term, Term::Join | Term::Then | Term::QuestionMark);
    let items = without_numbering(items);
    let mut clauses: Vec<Clause> = Vec::new();
    let mut last = Gathered::default();
    for run in items.chunk_by(|_, next| !is_joint(next)) {
        let mut run = Clause::new(run.to_vec());
        let mut has_head = run.has_head(lexicon);
        let has_payee = run.names_a_party(lexicon);
        if last.is_payment && last.has_payee && !has_head && has_payee && run.has_amount_term() {
            run.implied = Some(Verb::Send);
            has_head = true;
        }
        // As in "wrap 1 ETH, then my balance".
        let is_look_up = run.has(&Term::Then) && !run.has_amount_term() && run.has_topic();
        let starts_clause = last.has_head && (has_head || is_look_up);
        if starts_clause {
            last.is_payment = false;
            last.has_payee = false;
        }
        last.has_head |= has_head;
        last.is_payment |= run.has_verb(Verb::Send);
        last.has_payee |= has_payee;
        match clauses.last_mut() {
            Some(clause) if !starts_clause => clause.items.extend(run.items),
            _ => clauses.push(run),
        }
    }
    // "1 ETH to USDC" may only ask. With a limit it is a swap.
    if let [only] = &mut clauses[..]
        && !only.has_head(lexicon)
        && (only.has(&Term::Slippage) || only.has(&Term::AtLeast))
        && !only.has_topic()
    {
        only.implied = Some(Verb::Swap);
    }
    clauses
}

/// "1. wrap … 2. send …": only numbers that count up from one, each before a verb, are a list's.
fn without_numbering(items: &[Item]) -> Vec<Item> {
    let mut kept = Vec::<Item>::new();
    let mut next_number = 1;
    for (index, item) in items.iter().enumerate() {
        let mut item = item.clone();
        let is_at_start = kept.last().is_none_or(|last| {
            matches!(
                last.term,
                Term::Join | Term::Then | Term::Colon | Term::Filler | Term::Aside
            )
        });
        if item.term == Term::Number(next_number.to_string(), 0)
            && starts_with_verb(&items[index + 1..])
            && (is_at_start || next_number > 1)
        {
            item.term = Term::Join;
            next_number += 1;
        }
        kept.push(item);
    }
    kept
}

/// One full stop or colon may come first.
fn starts_with_verb(items: &[Item]) -> bool {
    let is_mark = |item: &Item| item.text == "." || item.term == Term::Colon;
    let first = items.iter().take(2).find(|item| !is_mark(item));
    first.is_some_and(|item| item.term.verb().is_some())
}
