//! Cuts a message into clauses, one for each step.

use super::Lexicon;
use super::phrases::{self, Noun, Phrase};
use super::terms::{Item, Prep, Term, Topic, Verb, looked_at};

#[derive(Clone, Debug, Default)]
pub struct Clause {
    pub items: Vec<Item>,
    /// A verb that goes without saying, as in "pay bob 5 USDC and alice 6 DAI".
    pub implied: Option<Verb>,
}

impl Clause {
    pub fn terms(&self) -> impl Iterator<Item = &Term> {
        self.items
            .iter()
            .map(|item| &item.term)
            .inspect(|_| looked_at(1))
    }

    pub fn has(&self, term: &Term) -> bool {
        self.terms().any(|own| own == term)
    }

    pub fn is_about(&self, topic: Topic) -> bool {
        self.has(&Term::Topic(topic))
    }

    pub fn verbs(&self) -> impl Iterator<Item = Verb> {
        self.terms()
            .filter_map(|term| {
                if let Term::Verb(verb) = term {
                    Some(*verb)
                } else {
                    None
                }
            })
            .chain(self.implied)
    }

    pub fn asks(&self) -> bool {
        self.terms()
            .any(|term| matches!(term, Term::Ask | Term::HowMuch | Term::Show))
    }

    pub fn nouns(&self) -> impl Iterator<Item = (Option<Prep>, Noun)> + use<> {
        let is_noise = |term: &&Term| {
            matches!(
                term,
                Term::Filler | Term::Polite | Term::Chatter | Term::Colon
            )
        };
        let terms: Vec<Term> = self
            .terms()
            .filter(|term| !is_noise(term))
            .cloned()
            .collect();
        phrases::parse(&terms).into_iter().filter_map(|phrase| {
            if let Phrase::Noun(prep, noun) = phrase {
                Some((prep, noun))
            } else {
                None
            }
        })
    }

    fn has_head(&self) -> bool {
        self.verbs().next().is_some()
            || self.asks()
            || (self.is_about(Topic::Quote) && self.has_amount())
    }

    fn names_a_party(&self, lexicon: &Lexicon<'_>) -> bool {
        self.terms()
            .any(|term| matches!(term, Term::Name(name) if lexicon.is_party(name)))
    }

    fn has_amount(&self) -> bool {
        self.terms()
            .any(|term| matches!(term, Term::Number(..) | Term::Share(_) | Term::Rest))
    }
}

/// A run of words between two joints starts a clause only if it has a verb of its own.
pub fn split(items: &[Item], lexicon: &Lexicon<'_>) -> Vec<Clause> {
    let is_joint = |item: &Item| matches!(item.term, Term::Join | Term::Then | Term::QuestionMark);
    let items = without_numbering(items);
    let mut clauses: Vec<Clause> = Vec::new();
    // Of the last clause: whether it has a head, and whether it is a payment with its payee.
    let mut has_head = false;
    let mut pays = false;
    let mut has_payee = false;
    for run in items.chunk_by(|_, next| !is_joint(next)) {
        let mut next = Clause {
            items: run.to_vec(),
            implied: None,
        };
        if pays && has_payee && !next.has_head() && next.names_a_party(lexicon) && next.has_amount()
        {
            next.implied = Some(Verb::Send);
        }
        let looks = next.has(&Term::Then)
            && !next.has_amount()
            && next.terms().any(|term| matches!(term, Term::Topic(_)));
        let starts = has_head && (next.has_head() || looks);
        if starts {
            (pays, has_payee) = (false, false);
        }
        has_head |= next.has_head();
        pays |= next.verbs().any(|verb| verb == Verb::Send);
        has_payee |= next.names_a_party(lexicon);
        match clauses.last_mut().filter(|_| !starts) {
            Some(last) => last.items.extend(next.items),
            None => clauses.push(next),
        }
    }
    // "1 ETH to USDC" may only ask. With a limit it is an order.
    if let [only] = &mut clauses[..]
        && !only.has_head()
        && only
            .terms()
            .any(|term| matches!(term, Term::Slippage | Term::AtLeast))
        && only.terms().all(|term| !matches!(term, Term::Topic(_)))
    {
        only.implied = Some(Verb::Swap);
    }
    clauses
}

/// "1. wrap … 2. send …": only numbers that count up from one, each before a verb, are a list's.
fn without_numbering(items: &[Item]) -> Vec<Item> {
    let mut kept = Vec::<Item>::new();
    let mut count = 1;
    for (at, item) in items.iter().enumerate() {
        let is_mark = |item: &&Item| item.text == "." || item.term == Term::Colon;
        let is_before_verb = items[at + 1..]
            .iter()
            .take(2)
            .find(|item| !is_mark(item))
            .is_some_and(|next| matches!(next.term, Term::Verb(_)));
        let opens = kept.last().is_none_or(|last| {
            matches!(
                last.term,
                Term::Join | Term::Then | Term::Colon | Term::Filler | Term::Aside
            )
        });
        let is_next = item.term == Term::Number(count.to_string(), 0)
            && is_before_verb
            && (opens || count > 1);
        count += usize::from(is_next);
        kept.push(if is_next {
            Item {
                term: Term::Join,
                text: item.text.clone(),
            }
        } else {
            item.clone()
        });
    }
    kept
}
