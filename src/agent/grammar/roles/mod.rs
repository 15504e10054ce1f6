//! Gives each group of a clause its role under the verb. A group with no role, or a role that two
//! groups claim, ends the reading.

mod answers;
mod assign;
mod strays;

use alloy::primitives::B256;

use super::clauses::Clause;
use super::lexicon::Lexicon;
use super::nouns::{self, Figure, Group, Noun};
use super::terms::{Item, OrderWord, Prep, Term, Topic, Verb};
use super::unclear::{Understood, given_twice, not_understood, unclear};
use super::venues::Venue;
use super::words::is_address_like;

pub struct Roles<'a> {
    lexicon: &'a Lexicon<'a>,
    pub verb: Verb,
    /// What leaves the wallet, or what the verb acts on.
    pub object: Noun,
    pub received: Noun,
    /// The recipient or the spender.
    pub party: Option<Noun>,
    /// An NFT's contract, or an address that follows a token's name and may be the recipient.
    pub loose_address: Option<Noun>,
    pub chain: Option<String>,
    pub to_chain: Option<String>,
    pub venue: Option<Venue>,
    pub slippage: Option<Figure>,
    pub id: Option<String>,
    pub hash: Option<B256>,
    pub order_words: Vec<OrderWord>,
    /// The chain stands before the verb, as in "on Base, …".
    pub leads_with_chain: bool,
    topics: Vec<Topic>,
    /// "Pay 5 USDC for bob" may mean on his behalf.
    says_pay: bool,
    /// A bridge that may end in another token, which is `received`.
    is_route: bool,
}

/// Where some items stand.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Section {
    BeforeVerb,
    /// From the verb on, or in an answer.
    AfterVerb,
}

impl<'a> Roles<'a> {
    /// With no role given yet.
    pub fn new(verb: Verb, lexicon: &'a Lexicon<'a>) -> Self {
        Self {
            lexicon,
            verb,
            object: Noun::default(),
            received: Noun::default(),
            party: None,
            loose_address: None,
            chain: None,
            to_chain: None,
            venue: None,
            slippage: None,
            id: None,
            hash: None,
            order_words: Vec::new(),
            leads_with_chain: false,
            topics: Vec::new(),
            says_pay: false,
            is_route: false,
        }
    }

    pub fn read(verb: Verb, clause: &Clause, lexicon: &'a Lexicon<'a>) -> Understood<Self> {
        Self::new(verb, lexicon).take_clause(clause)
    }

    /// For an aggregator's route to another chain.
    pub fn read_route(clause: &Clause, lexicon: &'a Lexicon<'a>) -> Understood<Self> {
        let mut roles = Self::new(Verb::Bridge, lexicon);
        roles.is_route = true;
        roles.take_clause(clause)
    }

    pub fn is_about(&self, topic: Topic) -> bool {
        self.topics.contains(&topic)
    }

    pub fn chain_id(&self) -> Understood<Option<u64>> {
        Ok(self.lexicon.optional_chain_id(self.chain.as_deref())?)
    }

    fn is_trade(&self) -> bool {
        matches!(self.verb, Verb::Swap | Verb::Buy)
    }

    fn is_approval(&self) -> bool {
        matches!(self.verb, Verb::Approve | Verb::Revoke)
    }

    fn take_clause(mut self, clause: &Clause) -> Understood<Self> {
        let mut texts = clause.items.iter().map(|item| item.text.to_lowercase());
        self.says_pay = texts.any(|text| text.starts_with("pay"));
        self.topics = clause.topics().collect();
        if self.verb == Verb::Send && clause.has(&Term::Id) {
            self.topics.push(Topic::Nft);
        }
        let verb_index = clause.terms().position(|term| term.verb().is_some());
        let (lead, rest) = clause.items.split_at(verb_index.unwrap_or(0));
        self.take(lead, None, Section::BeforeVerb)?;
        self.leads_with_chain = self.chain.is_some();
        self.take(rest, None, Section::AfterVerb)?;
        Ok(self)
    }

    /// `implied` is the preposition of the first noun, if that has none.
    fn take(
        &mut self,
        items: &[Item],
        mut implied: Option<Prep>,
        section: Section,
    ) -> Understood<()> {
        let items: Vec<&Item> = items.iter().filter(|item| !self.is_spare(item)).collect();
        let terms: Vec<Term> = items.iter().map(|item| item.term.clone()).collect();
        for group in nouns::groups(&terms) {
            match group {
                Group::Slippage(percent) if self.is_trade() => {
                    set_once(&mut self.slippage, percent, "slippages")?;
                }
                Group::Slippage(_) => return self.refuse_limit(),
                Group::Id(id) if matches!(self.verb, Verb::Send | Verb::Claim) => {
                    set_once(&mut self.id, id, "ids")?;
                }
                Group::Id(id) => return not_understood(&id),
                Group::Noun(prep, noun) => {
                    if section == Section::BeforeVerb && prep.is_none() {
                        self.require_fit_before_verb(&noun)?;
                    }
                    self.take_noun(prep, noun, &mut implied)?;
                }
                Group::Stray(index) => self.take_stray(&items, index, section)?,
            }
        }
        Ok(())
    }

    /// Only a chain, a venue or "this USDC of mine". Otherwise "bob, send 5 USDC" would pay Bob.
    fn require_fit_before_verb(&self, noun: &Noun) -> Understood<()> {
        let lexicon = self.lexicon;
        let is_place = noun.measure.is_none()
            && noun.is_named_by(|name| lexicon.is_chain(name) || lexicon.is_venue(name));
        if is_place || (noun.is_mine && noun.is_result) {
            return Ok(());
        }
        let name = noun.name.as_deref();
        not_understood(name.unwrap_or("what stands before the verb"))
    }

    fn take_noun(
        &mut self,
        prep: Option<Prep>,
        noun: Noun,
        implied: &mut Option<Prep>,
    ) -> Understood<()> {
        let is_second_token_of_purchase = self.verb == Verb::Buy
            && self.received.measure.is_some()
            && self.received.name.is_some()
            && self.object.name.is_none()
            && noun.measure.is_none()
            && noun.is_named_by(|name| self.lexicon.is_token(name) || is_address_like(name));
        match prep {
            // In "buy 100 USDC of ETH", the counted token is what is spent.
            Some(Prep::Of) if is_second_token_of_purchase => {
                self.object = std::mem::replace(&mut self.received, noun);
                Ok(())
            }
            Some(Prep::In) if is_second_token_of_purchase => {
                unclear("Which of the two do you pay with? Say it as in \"buy 1 ETH with USDC\".")
            }
            _ => self.assign(prep.or(implied.take()), noun),
        }
    }

    fn refuse_limit<T>(&self) -> Understood<T> {
        if self.is_route {
            return unclear(
                "A route to another chain takes no limit or slippage. \
                 Its quote has the least that you get.",
            );
        }
        unclear("Slippage and limits belong to a swap, and this is none.")
    }
}

/// A role may be given again only with the same value.
fn set_once<T: PartialEq>(role: &mut Option<T>, value: T, things: &str) -> Understood<()> {
    if role.as_ref().is_some_and(|earlier| *earlier != value) {
        return given_twice(things);
    }
    *role = Some(value);
    Ok(())
}
