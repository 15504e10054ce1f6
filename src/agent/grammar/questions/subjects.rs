//! The nouns of a question, by what they name.

use crate::agent::grammar::clauses::Clause;
use crate::agent::grammar::lexicon::Lexicon;
use crate::agent::grammar::nouns::Noun;
use crate::agent::grammar::terms::{Prep, Term, Topic};
use crate::agent::grammar::words::is_address_like;

pub const MARKET_TOPICS: &[Topic] = &[Topic::Price, Topic::Quote, Topic::Cost, Topic::Receive];
pub const HOLDING_TOPICS: &[Topic] = &[Topic::Balance, Topic::Have];

#[derive(Default)]
pub struct Subjects {
    pub tokens: Vec<(Option<Prep>, Noun)>,
    pub parties: Vec<Noun>,
    pub venues: Vec<Noun>,
    pub chain: Option<String>,
    /// Whether some name is none of those.
    pub has_unknown: bool,
}

impl Subjects {
    pub fn of(clause: &Clause, lexicon: &Lexicon<'_>) -> Self {
        let is_about_tokens =
            clause.is_about_any(MARKET_TOPICS) || clause.is_about_any(HOLDING_TOPICS);
        let mut subjects = Self::default();
        for (prep, noun) in clause.nouns() {
            subjects.add(prep, noun, is_about_tokens, lexicon);
        }
        if subjects.may_have_token_address(clause) {
            let is_bare_address =
                |noun: &Noun| !noun.is_account && noun.is_named_by(is_address_like);
            if let Some(index) = subjects.parties.iter().position(is_bare_address) {
                let token = subjects.parties.remove(index);
                subjects.tokens.push((None, token));
            }
        }
        subjects
    }

    fn add(
        &mut self,
        prep: Option<Prep>,
        mut noun: Noun,
        is_about_tokens: bool,
        lexicon: &Lexicon<'_>,
    ) {
        use Prep::*;
        let Some(name) = noun.name.clone() else {
            return;
        };
        let is_token = lexicon.is_token(&name);
        let is_measured = noun.measure.is_some();
        let is_place = prep == Some(On) || noun.is_network;
        // A protocol's name may be a symbol too. It is the token in "price of X".
        let is_asked_as_token =
            is_token && is_about_tokens && matches!(prep, None | Some(Of | For | To | Into));
        let looks_like_symbol = name.len() > 2 && name == name.to_uppercase();
        if is_measured && (is_token || is_address_like(&name)) {
            self.tokens.push((prep, noun));
        } else if lexicon.is_venue(&name) && !is_asked_as_token {
            self.venues.push(noun);
        } else if lexicon.is_chain(&name) && (is_place || !is_token) {
            self.chain = Some(name);
        } else if is_token {
            if let Some(owner) = noun.take_adjacent_address() {
                self.parties.push(owner);
            }
            self.tokens.push((prep, noun));
        } else if lexicon.is_party(&name) {
            self.parties.push(noun);
        } else if is_place && self.chain.is_none() {
            self.chain = Some(name);
        } else if prep == Some(Of) || is_measured || looks_like_symbol {
            self.tokens.push((prep, noun));
        } else {
            self.has_unknown = true;
        }
    }

    /// An address is a token where only a token makes sense, or where another one follows.
    fn may_have_token_address(&self, clause: &Clause) -> bool {
        if clause.is_about_any(MARKET_TOPICS) {
            return true;
        }
        if !clause.is_about_any(HOLDING_TOPICS) || !self.tokens.is_empty() {
            return false;
        }
        // As in "my 0x… balance".
        let mut terms = clause.terms();
        let first = terms.find(|term| matches!(term, Term::Name(_) | Term::Topic(_)));
        let is_my_token = matches!(first, Some(Term::Name(_))) && clause.has(&Term::My);
        self.parties.len() > 1 || clause.says("token") || is_my_token
    }

    /// The first token that has an amount.
    pub fn measured_token(&self) -> Option<&Noun> {
        let mut nouns = self.tokens.iter().map(|(_, noun)| noun);
        nouns.find(|noun| noun.measure.is_some())
    }
}
