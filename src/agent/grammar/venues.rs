//! The actions that registered for the grammar's meanings, and which of them a request is for.

use super::unclear::{Slot, Understood, ask, listed, unclear};
use crate::protocol::phrase::{Meaning, Wording};
use crate::protocol::{Info, Spec, Step, Toolset};

/// A protocol, as the place where something is done.
#[derive(Clone, Copy, Debug)]
pub struct Venue(pub &'static Info);

impl PartialEq for Venue {
    fn eq(&self, other: &Self) -> bool {
        self.0.name == other.0.name
    }
}

/// An action that a request can lead to.
#[derive(Clone, Copy, Debug)]
pub struct Handler {
    pub venue: Venue,
    pub spec: Spec,
}

impl Handler {
    /// Its step, with no arguments yet.
    pub fn step(&self) -> Step {
        Step::new(self.spec.name)
    }

    pub fn wording(&self) -> &Wording {
        &self.spec.wording
    }

    /// Whether it takes the token `from` and gives `to`.
    pub fn converts(&self, from: &str, to: &str) -> bool {
        self.wording().conversions.contains(&(from, to))
    }

    pub fn takes(&self, symbol: &str) -> bool {
        let mut conversions = self.wording().conversions.iter();
        conversions.any(|(from, _)| from.eq_ignore_ascii_case(symbol))
    }

    pub fn gives(&self, symbol: &str) -> bool {
        let mut conversions = self.wording().conversions.iter();
        conversions.any(|(_, to)| *to == symbol)
    }
}

/// Also the actions outside the toolset, so that a request for one is told which app it needs.
pub struct Venues {
    pub all: Vec<Handler>,
    /// The protocol that the user narrowed the agent to, if any.
    pub narrowed: Option<Venue>,
}

impl Venues {
    pub fn new(toolset: &Toolset) -> Self {
        let all = toolset.registry.actions().map(|entry| Handler {
            venue: Venue(entry.info()),
            spec: entry.action.spec(),
        });
        Self {
            all: all.collect(),
            narrowed: toolset.protocol().map(Venue),
        }
    }

    pub fn handlers(&self, meaning: Meaning) -> impl Iterator<Item = &Handler> {
        let all = self.all.iter();
        all.filter(move |handler| handler.wording().meaning == Some(meaning))
    }

    pub fn handler_at(&self, venue: Venue, meaning: Meaning) -> Option<&Handler> {
        self.handlers(meaning)
            .find(|handler| handler.venue == venue)
    }

    pub fn serves(&self, venue: Venue, meaning: Meaning) -> bool {
        self.handler_at(venue, meaning).is_some()
    }

    pub fn meaning_of(&self, step: &Step) -> Option<Meaning> {
        let handler = self.all.iter().find(|one| one.spec.name == step.action)?;
        handler.wording().meaning
    }

    /// The handler at the named venue, or at the narrowed one where none is named.
    pub fn chosen(&self, named: Option<Venue>, meaning: Meaning) -> Option<&Handler> {
        self.handler_at(named.or(self.narrowed)?, meaning)
    }

    /// The chosen handler, or else the default.
    pub fn choose(&self, named: Option<Venue>, meaning: Meaning) -> Understood<&Handler> {
        match self.chosen(named, meaning) {
            Some(handler) => Ok(handler),
            None => self.default_for(meaning),
        }
    }

    /// The only handler, or the one that is declared the default. Otherwise the user must say.
    pub fn default_for(&self, meaning: Meaning) -> Understood<&Handler> {
        let mut candidates: Vec<&Handler> = self.handlers(meaning).collect();
        if candidates.iter().any(|one| one.wording().is_default) {
            candidates.retain(|one| one.wording().is_default);
        }
        match candidates[..] {
            [] => unclear("I did not understand what to do."),
            [only] => Ok(only),
            _ => self.ask_which("Where?", &[meaning]),
        }
    }

    pub fn ask_which<T>(&self, question: &str, meanings: &[Meaning]) -> Understood<T> {
        let known = listed(&self.titles(meanings), "and");
        ask(format!("{question} I know {known}."), Slot::Venue)
    }

    /// Of the protocols that serve any of these meanings, in the registry's order.
    pub fn titles(&self, meanings: &[Meaning]) -> Vec<&'static str> {
        let mut titles = Vec::new();
        for handler in &self.all {
            let meaning = handler.wording().meaning;
            if meaning.is_some_and(|meaning| meanings.contains(&meaning)) {
                titles.push(handler.venue.0.title);
            }
        }
        titles.dedup();
        titles
    }

    /// The protocol to name in an example of this meaning.
    pub fn example_title(&self, meaning: Meaning) -> &'static str {
        self.titles(&[meaning]).first().unwrap_or(&"a protocol")
    }
}
