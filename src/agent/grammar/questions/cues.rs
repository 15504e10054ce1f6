//! What a question asks for.

use super::Question;
use super::subjects::{HOLDING_TOPICS, MARKET_TOPICS};
use crate::agent::grammar::nouns::Measure;
use crate::agent::grammar::terms::{Term, Topic, Verb};
use crate::agent::grammar::venues::Venue;
use crate::protocol::phrase::Meaning;

#[derive(Clone, Copy)]
pub enum Asked {
    Approvals,
    Balance,
    BridgeStatus,
    GasPrice,
    Name,
    NftOwner,
    Orders,
    OwnAddress,
    Position,
    Price,
    Quote,
    Rates,
    Transaction,
    Withdrawals,
    /// Nothing that can be answered.
    Nothing,
}

impl Question<'_> {
    /// A question often has the cues of several subjects, as "my balance at VENUE" has. The most
    /// particular one counts, so they are listed from that down. No protocol adds a row: it
    /// registers for a meaning, and its name is then a cue.
    pub(super) fn asked(&self) -> Asked {
        let clause = self.clause;
        let acts = self.acts();
        let has_token = !self.subjects.tokens.is_empty();
        let asks_how_much = clause.has(&Term::HowMuch);
        let cues = [
            (self.is_about_a_bridge(), Asked::BridgeStatus),
            (clause.is_about(Topic::Orders) && !acts, Asked::Orders),
            (self.is_about_placing_an_order(), Asked::Nothing),
            (clause.hash().is_some(), Asked::Transaction),
            (self.is_about_an_nft(), Asked::NftOwner),
            (self.is_about_gas(), Asked::GasPrice),
            (self.wants_a_quote(), Asked::Quote),
            (self.wonders_about_a_request(), Asked::Nothing),
            (self.is_about_approvals(), Asked::Approvals),
            (self.is_about_withdrawals(), Asked::Withdrawals),
            (self.is_about_interest(), Asked::Rates),
            (self.is_about_a_position(), Asked::Position),
            (acts, Asked::Nothing),
            (self.is_about_value(), self.price_or_balance()),
            (self.asks_who(), Asked::Name),
            (self.is_about_holdings(), Asked::Balance),
            (asks_how_much && self.has_an_owner(), Asked::Balance),
            (asks_how_much && has_token, Asked::Price),
            (self.asks_for_an_address(), Asked::Name),
            (self.asks_what_is_mine(), Asked::Balance),
            (self.has_ending("my address"), Asked::OwnAddress),
        ];
        let first = cues.into_iter().find(|(holds, _)| *holds);
        first.map_or(Asked::Nothing, |(_, asked)| asked)
    }

    fn acts(&self) -> bool {
        self.clause.verbs().any(Verb::acts)
    }

    fn has_amount(&self) -> bool {
        self.subjects.measured_token().is_some()
    }

    fn has_ending(&self, ending: &str) -> bool {
        let mut items = self.clause.items.iter();
        items.any(|item| item.text.ends_with(ending))
    }

    fn venues(&self) -> impl Iterator<Item = Venue> {
        let nouns = self.subjects.venues.iter();
        nouns.filter_map(|noun| self.lexicon.venue(noun.name.as_deref()?))
    }

    /// Whether it names a venue that serves this meaning.
    fn is_at(&self, meaning: Meaning) -> bool {
        self.venues()
            .any(|venue| self.lexicon.venues.serves(venue, meaning))
    }

    /// The same, where that venue does not also serve `other`.
    fn is_at_without(&self, meaning: Meaning, other: Meaning) -> bool {
        let venues = &self.lexicon.venues;
        self.venues()
            .any(|venue| venues.serves(venue, meaning) && !venues.serves(venue, other))
    }

    fn is_about_a_bridge(&self) -> bool {
        (self.clause.has_verb(Verb::Bridge) || self.is_at(Meaning::BridgeStatus))
            && !self.has_amount()
    }

    fn is_about_placing_an_order(&self) -> bool {
        let mut terms = self.clause.terms();
        terms.any(|term| matches!(term, Term::Order(_)))
            || self.is_at_without(Meaning::Order, Meaning::Quote)
    }

    fn is_about_an_nft(&self) -> bool {
        self.clause.is_about(Topic::Nft) || self.clause.has(&Term::Id)
    }

    fn is_about_gas(&self) -> bool {
        let says_gwei = self.clause.has(&Term::Subunit(9));
        (self.clause.is_about(Topic::Gas) || says_gwei) && !self.has_amount()
    }

    fn wants_a_quote(&self) -> bool {
        let subjects = &self.subjects;
        let says_price = self.clause.is_about(Topic::Price);
        if self.clause.is_about(Topic::Quote) && !(says_price && subjects.tokens.len() == 1) {
            return true;
        }
        let Some(measured) = subjects.measured_token() else {
            return false;
        };
        // "The price of 1 ETH in DAI" is a price.
        let is_one = measured.measure.as_ref().and_then(Measure::plain_digits) == Some("1");
        let is_unit_price = is_one && says_price && !self.acts();
        subjects.tokens.len() == 2 && subjects.parties.is_empty() && !is_unit_price
    }

    /// "Should I supply 5 USDC?"
    fn wonders_about_a_request(&self) -> bool {
        self.has_amount() && (self.acts() || !self.subjects.venues.is_empty())
    }

    fn is_about_approvals(&self) -> bool {
        let clause = self.clause;
        clause.is_about(Topic::Approvals)
            || clause.has_verb(Verb::Approve)
            || clause.has(&Term::ToSpend)
    }

    fn is_about_withdrawals(&self) -> bool {
        self.clause.is_about(Topic::Withdrawals)
            || self.clause.has_verb(Verb::Unstake)
            || self.is_at_without(Meaning::Withdrawals, Meaning::Position)
    }

    /// A rate between two tokens is a price, unless it is a lender's.
    fn is_about_interest(&self) -> bool {
        let is_at_lender = self.is_at(Meaning::Rates);
        if self.clause.is_about(Topic::Rates) {
            return is_at_lender || self.subjects.tokens.len() < 2;
        }
        let mut texts = self.clause.items.iter().map(|item| item.text.as_str());
        is_at_lender && texts.any(|text| ["pay", "paying", "earn", "charge"].contains(&text))
    }

    fn is_about_a_position(&self) -> bool {
        let clause = self.clause;
        clause.is_about_any(&[Topic::Position, Topic::Debt])
            || self.is_at(Meaning::Position)
            || self.is_at(Meaning::Supply)
            || (clause.has_verb(Verb::Borrow) && clause.has(&Term::HowMuch))
    }

    fn is_about_value(&self) -> bool {
        let clause = self.clause;
        if clause.is_about_any(&[Topic::Price, Topic::Rates]) {
            return true;
        }
        let is_own = self.is_about_holdings() || clause.has(&Term::My);
        let is_market = clause.is_about_any(MARKET_TOPICS) || clause.says("worth");
        is_market && !is_own && !self.subjects.tokens.is_empty()
    }

    /// "The value of my wallet" is a balance.
    fn price_or_balance(&self) -> Asked {
        let is_whole_wallet = self.subjects.tokens.is_empty() && self.clause.has(&Term::Me);
        if self.is_about_holdings() || is_whole_wallet {
            Asked::Balance
        } else {
            Asked::Price
        }
    }

    fn is_about_holdings(&self) -> bool {
        self.clause.is_about_any(HOLDING_TOPICS)
    }

    fn asks_who(&self) -> bool {
        self.clause.is_about(Topic::Who)
            && !self.subjects.parties.is_empty()
            && !self.is_about_holdings()
    }

    fn is_about_own_wallet(&self) -> bool {
        self.clause.has(&Term::My) || self.has_ending("wallet") || self.has_ending("account")
    }

    fn has_an_owner(&self) -> bool {
        self.is_about_own_wallet() || !self.subjects.parties.is_empty()
    }

    fn asks_for_an_address(&self) -> bool {
        self.clause.has(&Term::Account)
            && self.subjects.parties.len() == 1
            && self.subjects.tokens.is_empty()
    }

    fn asks_what_is_mine(&self) -> bool {
        self.clause.has_question_word() && !self.subjects.has_unknown && self.is_about_own_wallet()
    }
}
