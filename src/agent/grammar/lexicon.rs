//! What a name can stand for: a token, a chain, a protocol or an account.

use std::collections::{BTreeMap, HashMap};

use alloy::primitives::Address;

use super::terms::{Rank, Term};
use super::venues::{Handler, Venue, Venues};
use super::vocabulary;
use super::words::is_address_like;
use crate::chain::{Chains, ens};
use crate::protocol::arguments::Party;
use crate::protocol::phrase::{Meaning, Pattern, PatternPart};
use crate::protocol::{Registry, Toolset};
use crate::protocols::RESERVED_VENUE_WORDS;
use crate::types::{Result, parse_address};

const OTHER_TOKEN_NAMES: [(&str, &str); 3] =
    [("ethereum", "ETH"), ("matic", "POL"), ("wmatic", "WPOL")];
const BEFORE_A_ROUTE: [&str; 5] = ["via", "with", "using", "by", "through"];

pub struct Lexicon<'a> {
    /// By their names in lower case.
    contacts: &'a BTreeMap<String, Address>,
    pub account: Option<Address>,
    pub registry: &'static Registry,
    pub(super) venues: Venues,
    pub(super) patterns: Vec<(Handler, Pattern)>,
    chains: &'a Chains,
    /// From the symbols and names on any chain, in lower case.
    symbols: HashMap<String, String>,
    /// Each venue, by the one word that all of its names are read as.
    venue_words: HashMap<&'static str, Venue>,
    /// What protocols add to the vocabulary.
    protocol_terms: HashMap<String, Term>,
}

impl<'a> Lexicon<'a> {
    pub fn new(
        chains: &'a Chains,
        contacts: &'a BTreeMap<String, Address>,
        account: Option<Address>,
        toolset: &Toolset,
    ) -> Self {
        let mut lexicon = Self {
            contacts,
            account,
            registry: toolset.registry,
            venues: Venues::new(toolset),
            patterns: Vec::new(),
            chains,
            symbols: symbols_by_name(chains),
            venue_words: HashMap::new(),
            protocol_terms: HashMap::new(),
        };
        for handler in lexicon.venues.all.clone() {
            lexicon.learn(handler);
        }
        lexicon
    }

    fn learn(&mut self, handler: Handler) {
        let wording = handler.wording();
        let mut is_venue = wording.meaning.is_some_and(Meaning::takes_venue);
        for text in wording.patterns {
            match text.parse::<Pattern>() {
                Ok(pattern) => {
                    is_venue |= pattern
                        .forms
                        .iter()
                        .any(|form| form.contains(&PatternPart::Venue));
                    self.patterns.push((handler, pattern));
                }
                Err(mistake) => {
                    tracing::warn!(action = handler.spec.name, mistake, "skipped a pattern");
                }
            }
        }
        if is_venue {
            self.learn_venue(handler.venue);
        }
        for (symbol, names) in wording.token_names {
            for name in *names {
                let term = Term::Name((*symbol).into());
                self.protocol_terms.insert((*name).into(), term);
            }
        }
        for route in wording.route_names {
            for preposition in BEFORE_A_ROUTE {
                let phrase = format!("{preposition} {}", route.to_lowercase());
                let term = Term::Route(Rank::Named(route));
                self.protocol_terms.insert(phrase, term);
            }
        }
    }

    /// Unless it has a reserved word, a venue takes no name away from a contact or a token. So a
    /// protocol that is added never changes whom a request pays, or in what.
    fn learn_venue(&mut self, venue: Venue) {
        let mut names = vec![venue.0.name];
        names.extend(venue.0.aliases);
        let reserved = names
            .iter()
            .copied()
            .find(|name| RESERVED_VENUE_WORDS.contains(name));
        if reserved.is_none() && self.is_contact(venue.0.name) {
            return;
        }
        let word = reserved.unwrap_or(venue.0.name);
        self.venue_words.insert(word, venue);
        for name in names {
            if name != word && (reserved.is_some() || !self.is_token(name)) {
                let term = Term::Name(word.into());
                self.protocol_terms.insert(name.into(), term);
            }
        }
    }

    /// What a phrase in lower case stands for. A contact's name outranks a phrase of ours.
    pub(super) fn term(&self, phrase: &str) -> Option<Term> {
        if self.contacts.contains_key(phrase) {
            return Some(Term::Name(phrase.into()));
        }
        if let Some(term) = vocabulary::term(phrase).or(self.protocol_terms.get(phrase)) {
            return Some(term.clone());
        }
        // A symbol stays as it was written, and only a name of several words is replaced.
        if !phrase.contains(' ') {
            return None;
        }
        self.symbols.get(phrase).cloned().map(Term::Name)
    }

    pub fn symbol(&self, word: &str) -> Option<&str> {
        self.symbols.get(&word.to_lowercase()).map(String::as_str)
    }

    pub fn symbol_or_word<'w>(&'w self, word: &'w str) -> &'w str {
        self.symbol(word).unwrap_or(word)
    }

    pub fn is_token(&self, word: &str) -> bool {
        self.symbol(word).is_some()
    }

    /// The symbols that are one typo away from this word.
    pub fn symbols_near(&self, word: &str) -> Vec<&str> {
        let word = word.to_lowercase().replace("bitcoin", "btc");
        let mut near = Vec::new();
        for (name, symbol) in &self.symbols {
            if word.len() < 12 && strsim::osa_distance(name, &word) == 1 {
                near.push(symbol.as_str());
            }
        }
        near.sort_unstable();
        near.dedup();
        near
    }

    pub fn chain_id(&self, word: &str) -> Result<u64> {
        Ok(self.chains.find(word)?.id)
    }

    pub fn optional_chain_id(&self, word: Option<&str>) -> Result<Option<u64>> {
        word.map(|word| self.chain_id(word)).transpose()
    }

    pub fn is_chain(&self, word: &str) -> bool {
        self.chains.all().iter().any(|chain| chain.answers_to(word))
    }

    pub(super) fn venue(&self, word: &str) -> Option<Venue> {
        let word = word.to_ascii_lowercase();
        self.venue_words.get(word.as_str()).copied()
    }

    pub fn is_venue(&self, word: &str) -> bool {
        self.venue(word).is_some()
    }

    pub fn contact(&self, word: &str) -> Option<Address> {
        self.contacts.get(&word.to_lowercase()).copied()
    }

    pub fn is_contact(&self, word: &str) -> bool {
        self.contact(word).is_some()
    }

    pub fn is_party(&self, word: &str) -> bool {
        self.is_contact(word) || is_address_like(word) || ens::Name::is_meant_by(word)
    }

    pub fn knows(&self, word: &str) -> bool {
        self.is_token(word) || self.is_party(word) || self.is_chain(word) || self.is_venue(word)
    }

    /// `None` for a word that is no account at all.
    pub fn party(&self, word: &str) -> Result<Option<Party>> {
        let party = if let Some(address) = self.contact(word) {
            Party::Address(address)
        } else if ens::Name::is_meant_by(word) {
            Party::Name(word.parse()?)
        } else if is_address_like(word) {
            Party::Address(parse_address(word)?)
        } else {
            return Ok(None);
        };
        Ok(Some(party))
    }
}

fn symbols_by_name(chains: &Chains) -> HashMap<String, String> {
    let mut symbols = HashMap::new();
    for chain in chains.all() {
        let native = chain.native.symbol.as_str();
        for (name, symbol) in chain.token_names().chain([(native, native)]) {
            // A name of one word, such as "Arbitrum", may be a chain's or a protocol's too. Such
            // a token goes by its symbol.
            let word_count = name.split(' ').count();
            if name == symbol || (2..=3).contains(&word_count) {
                symbols.insert(name.to_lowercase(), symbol.to_owned());
            }
        }
    }
    for (name, symbol) in OTHER_TOKEN_NAMES {
        symbols.insert(name.into(), symbol.into());
    }
    symbols
}
