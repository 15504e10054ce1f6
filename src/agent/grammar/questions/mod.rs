//! Clauses that only ask. They queue nothing, so a word that is not known can be passed over.

mod cues;
mod subjects;

use self::cues::Asked;
use self::subjects::Subjects;
use super::clauses::Clause;
use super::lexicon::Lexicon;
use super::nouns::{Group, Noun};
use super::requests::TradeTerms;
use super::roles::Roles;
use super::terms::{Prep, Term, Topic, Verb};
use super::unclear::{Answer, Understood, unclear};
use super::values::{party_or_me, spender, token};
use crate::protocol::Step;
use crate::protocol::arguments::{Party, TokenArg, TxHash, WholeNumber};
use crate::protocol::phrase::Meaning;
use crate::types::parse_uint;

/// `None` for a clause that asks for nothing known. With `is_strict`, no word may be passed over.
pub fn step(
    clause: &Clause,
    answers: &[Answer],
    is_strict: bool,
    lexicon: &Lexicon<'_>,
) -> Understood<Option<Step>> {
    let subjects = Subjects::of(clause, lexicon);
    if is_strict && subjects.has_unknown {
        return Ok(None);
    }
    let chain_id = lexicon.optional_chain_id(subjects.chain.as_deref())?;
    let question = Question {
        clause,
        subjects,
        lexicon,
    };
    let step = question.step(answers)?;
    Ok(step.map(|step| step.on_chain(chain_id)))
}

struct Question<'a> {
    clause: &'a Clause,
    subjects: Subjects,
    lexicon: &'a Lexicon<'a>,
}

impl Question<'_> {
    fn step(&self, answers: &[Answer]) -> Understood<Option<Step>> {
        let hash = self.clause.hash().map(TxHash);
        let step = match self.asked() {
            Asked::Nothing => return Ok(None),
            Asked::NftOwner => return self.nft_owner(),
            Asked::Quote => self.quote(answers)?,
            Asked::Price => self.price()?,
            Asked::Approvals => self.approvals()?,
            Asked::GasPrice => self.begin(Meaning::GasPrice)?,
            Asked::Orders => self.begin(Meaning::Orders)?,
            Asked::Withdrawals => self.begin(Meaning::Withdrawals)?,
            Asked::BridgeStatus => self.begin(Meaning::BridgeStatus)?.with("hash", hash),
            Asked::Transaction => self.begin(Meaning::TransactionStatus)?.with("hash", hash),
            Asked::Rates => self.begin(Meaning::Rates)?.with("token", self.token(0)?),
            Asked::Position => self.begin(Meaning::Position)?.with("owner", self.owner()?),
            Asked::Name => self
                .begin(Meaning::ResolveName)?
                .with("owner", self.owner()?),
            Asked::OwnAddress => self.begin(Meaning::ResolveName)?.with("owner", Party::Me),
            Asked::Balance => self
                .begin(Meaning::Balance)?
                .with("token", self.token(0)?)
                .with("owner", self.owner()?),
        };
        Ok(Some(step))
    }

    /// The step of the action that has this meaning, with no arguments yet.
    fn begin(&self, meaning: Meaning) -> Understood<Step> {
        let venues = &self.lexicon.venues;
        let places = self.clause.venues(self.lexicon);
        // The default's name may stand there as a token, so any other comes first.
        let handlers = venues.handlers(meaning);
        let named = handlers.filter(|handler| places.contains(&handler.venue));
        if let Some(handler) = named.min_by_key(|handler| handler.wording().is_default) {
            return Ok(handler.step());
        }
        // One lender's rates are no answer to a question about another's.
        if let Some(verb) = meaning.verb_asked_about()
            && let Some(venue) = places.iter().find(|venue| venues.serves(**venue, verb))
        {
            return unclear(format!("I cannot look that up at {}.", venue.0.title));
        }
        Ok(venues.default_for(meaning)?.step())
    }

    fn token(&self, index: usize) -> Understood<Option<TokenArg>> {
        match self.subjects.tokens.get(index) {
            Some((_, noun)) => token(noun, self.lexicon),
            None => Ok(None),
        }
    }

    fn owner(&self) -> Understood<Party> {
        party_or_me(self.subjects.parties.first(), self.lexicon)
    }

    fn groups(&self) -> Vec<Group> {
        self.clause.groups(|term| *term == Term::Filler)
    }

    fn price(&self) -> Understood<Step> {
        let Some(token) = self.token(0)? else {
            return unclear("The price of which token?");
        };
        let step = self.begin(Meaning::Price)?;
        Ok(step.with("token", token).with("unit", self.token(1)?))
    }

    fn approvals(&self) -> Understood<Step> {
        let token = self.token(0)?;
        let noun = self
            .subjects
            .venues
            .first()
            .or(self.subjects.parties.first());
        let spender = noun.map(|noun| spender(noun, self.lexicon)).transpose()?;
        let step = self.begin(Meaning::Approvals)?;
        Ok(step.with("token", token).with("spender", spender))
    }

    fn nft_owner(&self) -> Understood<Option<Step>> {
        let collection = self.owner()?;
        let id = self.groups().into_iter().find_map(|group| match group {
            Group::Id(id) => parse_uint(&id).map(WholeNumber),
            _ => None,
        });
        if id.is_none() || collection == Party::Me || !self.clause.is_verbless() {
            return Ok(None);
        }
        let step = self.begin(Meaning::NftOwner)?;
        Ok(Some(step.with("collection", collection).with("id", id)))
    }

    fn quote(&self, answers: &[Answer]) -> Understood<Step> {
        let [(_, first), (_, second)] = &self.subjects.tokens[..] else {
            return unclear(
                "A quote takes an amount and two tokens, as in \"quote 100 USDC for WETH\".",
            );
        };
        let is_bare_amount = |noun: &Noun| noun.measure.is_some() && noun.name.is_none();
        if self.clause.nouns().any(|(_, noun)| is_bare_amount(&noun)) {
            return unclear("I did not understand one of those amounts. Put its token after it.");
        }
        let mut roles = Roles::new(Verb::Swap, self.lexicon);
        roles.object = first.clone();
        roles.received = second.clone();
        if !self.is_first_token_sold() {
            std::mem::swap(&mut roles.object, &mut roles.received);
        }
        roles.slippage = self.groups().into_iter().find_map(|group| match group {
            Group::Slippage(percent) => Some(percent),
            _ => None,
        });
        roles.fill(answers)?;
        let trade = TradeTerms::read(&roles, false, self.lexicon)?;
        Ok(trade.put_into(self.begin(Meaning::Quote)?))
    }

    /// A quote ends in an offer, so which side is sold must be plain: the counted one, unless it
    /// is what is wanted.
    fn is_first_token_sold(&self) -> bool {
        let clause = self.clause;
        let [(first_prep, first), (second_prep, second)] = &self.subjects.tokens[..] else {
            return false;
        };
        // "I need a quote" asks for no cost, and "what would 1 ETH cost" does.
        let mut after_opening = clause.terms().skip(2);
        let buys = clause.has_verb(Verb::Buy)
            || after_opening.any(|term| *term == Term::Topic(Topic::Cost));
        if first.measure.is_some() {
            return !buys || *first_prep == Some(Prep::With);
        }
        if !second.is_exact() {
            return !buys;
        }
        let asks_for_output = clause.has(&Term::HowMuch) || clause.is_about(Topic::Receive);
        match second_prep {
            Some(Prep::With) => false,
            Some(Prep::Into) => true,
            _ => buys || !asks_for_output,
        }
    }
}
