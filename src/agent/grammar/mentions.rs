//! The amounts, tokens, accounts and chains that stand in a text, whatever it means.

use alloy::primitives::U256;

use super::clauses::Clause;
use super::lexicon::Lexicon;
use super::nouns::{Bound, Figure, Group, Measure, Noun};
use super::scan;
use super::sentences::with_blanks;
use super::terms::{Hazard, Prep, Term, Topic, Verb};
use super::words::is_among;
use crate::chain::TokenRef;
use crate::protocol::arguments::{Party, Percent, Size};
use crate::types::{Decimal, DecimalError, parse_address, parse_uint};

/// What is put into one of these comes back as shares.
const POOLS: &str = "liquidity|vault";
const RIGHTS: &str = "list|sale|permit2|delegate|operator";
const PRONOUNS: &str = "it|him|her|them|there";
const AGREEMENTS: &str = "yes|yeah|yep|ok|okay|sure|fine|nice|cool|great|go ahead|proceed|proceed with|confirm|\
    continue|first|second|third|fourth|fifth|last|best|cheapest|fastest|quickest|1st|2nd|3rd|\
    route|option|again|retry";

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Extent {
    Unstated,
    Stated(Size),
    Unlimited,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct MentionedAmount {
    pub extent: Extent,
    /// An address here may turn out to be no token.
    pub token: Option<TokenRef>,
    /// The unknown word that it counts, which may be the symbol of a token that is not listed.
    pub label: Option<String>,
}

impl MentionedAmount {
    pub fn is_bare_number(&self) -> bool {
        let is_number = matches!(self.extent, Extent::Stated(Size::Exact(_)));
        is_number && self.token.is_none() && self.label.is_none()
    }
}

#[derive(Clone, Debug, Default)]
pub struct Mentioned {
    pub amounts: Vec<MentionedAmount>,
    /// The symbols of the tokens that a trade is to bring.
    pub wanted: Vec<String>,
    pub parties: Vec<Party>,
    /// Ids and counts of NFTs.
    pub numbers: Vec<U256>,
    /// How many NFTs it is about.
    pub count: Option<U256>,
    /// The chain that it is to be done on.
    pub source_chain: Option<u64>,
    pub other_chains: Vec<u64>,
    pub slippage: Option<Percent>,
    /// Its amounts are for each of the payees.
    pub is_for_each: bool,
    /// A share in it is of a deposit or a debt, and not of the wallet's balance.
    pub is_about_position: bool,
    pub is_payment: bool,
    pub is_trade: bool,
    pub grants_rights: bool,
    pub is_deposit: bool,
    pub is_mint: bool,
    pub asks_for_a_price: bool,
    /// It has "the same", for an amount that stands elsewhere.
    pub repeats_amount: bool,
    /// It has "it", "him" or "there", or ends in "in", for an account that stands elsewhere.
    pub points_at_party: bool,
    pub has_verb: bool,
    pub has_topic: bool,
    /// It has "it" or "that".
    pub refers_back: bool,
    /// It has a yes, or picks from a list.
    pub agrees: bool,
    pub unknown_words: usize,
}

pub fn mentioned(text: &str, lexicon: &Lexicon<'_>) -> Mentioned {
    let clause = Clause::new(scan::items(&with_blanks(text), lexicon));
    let mut mentioned = Mentioned::of_verbs(&clause);
    let is_skipped = |term: &Term| term.is_noise() || *term == Term::Chatter;
    let terms: Vec<&Term> = clause.terms().filter(|term| !is_skipped(term)).collect();
    let mut groups = clause.groups(is_skipped).into_iter().peekable();
    while let Some(group) = groups.next() {
        let counts_nfts = match groups.peek() {
            Some(Group::Stray(index)) => terms.get(*index) == Some(&&Term::Topic(Topic::Nft)),
            Some(Group::Id(_)) => true,
            _ => false,
        };
        match group {
            Group::Slippage(percent) => mentioned.slippage = decimal(&percent).map(Percent),
            Group::Id(digits) => mentioned.numbers.extend(parse_uint(&digits)),
            Group::Noun(_, noun) if counts_nfts && noun.name.is_none() => {
                let digits = noun.measure.as_ref().and_then(Measure::plain_digits);
                let number = digits.and_then(parse_uint);
                mentioned.numbers.extend(number);
                mentioned.count = mentioned.count.or(number);
            }
            Group::Noun(prep, noun) => mentioned.add_noun(&clause, prep, &noun, lexicon),
            Group::Stray(_) => {}
        }
    }
    for name in clause.names() {
        mentioned.add_parties_in(name, lexicon);
    }
    if clause.says("another") {
        mentioned.count_bare_numbers_in_its_token();
    }
    mentioned
}

impl Mentioned {
    fn of_verbs(clause: &Clause) -> Self {
        let has_any = |verbs: &[Verb]| clause.verbs().any(|verb| verbs.contains(&verb));
        let is_payment = has_any(&[Verb::Send, Verb::Give, Verb::Move]);
        let is_about_nft = clause.is_about(Topic::Nft) || clause.has(&Term::Id);
        let is_exchange = has_any(&[Verb::Swap, Verb::Buy]) || clause.says(POOLS);
        let sells_nft = is_about_nft && has_any(&[Verb::Swap]);
        let is_approval = clause.has_verb(Verb::Approve) || clause.is_about(Topic::Approvals);
        // "Each month" is a time.
        let mut after_each = clause
            .items
            .iter()
            .skip_while(|item| !item.is_among("each"));
        let has_each = after_each.next().is_some();
        let is_time = after_each.next().map(|item| &item.term) == Some(&Term::Hazard(Hazard::Time));
        let picks = clause.terms().any(|term| matches!(term, Term::Route(_)));
        let repeats_amount = clause
            .items
            .array_windows()
            .any(|[word, next]| word.is_among("same") && next.is_among("to|for|amount"));
        // In "25 of it", that is a token.
        let mut pairs = clause.items.array_windows();
        let has_pronoun =
            pairs.any(|[word, next]| word.term != Term::Of && next.is_among(PRONOUNS));
        let ends_in_in = clause.items.last().is_some_and(|item| item.is_among("in"));
        Self {
            is_for_each: (has_each && !is_time) || clause.says("apiece") || repeats_amount,
            is_deposit: has_any(&[Verb::Put, Verb::Supply, Verb::Stake]),
            is_mint: clause.says("mint"),
            asks_for_a_price: clause.is_about_any(&[Topic::Price, Topic::Quote]),
            repeats_amount,
            points_at_party: clause.verbs().count() == 1 && (has_pronoun || ends_in_in),
            is_about_position: has_any(&[Verb::Take, Verb::Borrow, Verb::Repay, Verb::Claim]),
            is_payment,
            is_trade: is_exchange && !is_payment && !is_about_nft,
            grants_rights: is_approval || sells_nft || clause.says(RIGHTS),
            has_verb: !clause.is_verbless(),
            has_topic: clause.has_topic(),
            refers_back: clause.has(&Term::Result),
            agrees: picks || clause.says(AGREEMENTS),
            ..Self::default()
        }
    }

    fn add_noun(
        &mut self,
        clause: &Clause,
        prep: Option<Prep>,
        noun: &Noun,
        lexicon: &Lexicon<'_>,
    ) {
        let name = noun.name.as_deref();
        let mut extent = noun.measure.as_ref().map_or(Extent::Unstated, extent);
        // "Empty my DAI balance".
        if extent == Extent::Unstated && noun.is_mine && clause.says("empty") {
            extent = Extent::Stated(Size::all());
        }
        if let Some(name) = name
            && extent == Extent::Unstated
            && (!lexicon.is_token(name) || name.eq_ignore_ascii_case("ethereum"))
            && let Ok(chain_id) = lexicon.chain_id(name)
        {
            // "Send it to my wallet on Base", "I need 1 ETH on Base".
            let is_for_me = clause
                .nouns()
                .any(|(prep, noun)| prep == Some(Prep::To) && noun.is_me);
            let is_needed = clause.is_verbless() && clause.says("i need|i want");
            let is_bridge = clause.has_verb(Verb::Bridge) || is_needed || is_for_me;
            match prep {
                Some(Prep::From) => self.source_chain = Some(chain_id),
                Some(Prep::On) if !is_bridge && self.source_chain.is_none() => {
                    self.source_chain = Some(chain_id);
                }
                _ => self.other_chains.push(chain_id),
            }
            return;
        }

        // A protocol may have its token's name.
        if extent == Extent::Unstated && noun.is_named_by(|name| lexicon.is_venue(name)) {
            return;
        }
        let symbol = name.and_then(|name| lexicon.symbol(name));
        if let Some(symbol) = symbol
            && self.is_wanted(clause, prep, noun)
        {
            self.wanted.push(symbol.to_owned());
            return;
        }
        let address = name.and_then(|name| parse_address(name).ok());
        let token = match (symbol, address) {
            (Some(symbol), _) => Some(TokenRef::Symbol(symbol.to_owned())),
            _ if matches!(noun.measure, Some(Measure::Native(_))) => Some(TokenRef::Native),
            _ if extent == Extent::Unstated => return,
            (None, address) => address.map(TokenRef::Address),
        };
        let label = name.filter(|name| !lexicon.knows(name)).map(str::to_owned);
        self.amounts.push(MentionedAmount {
            extent,
            token,
            label,
        });
    }

    /// Whether the noun is what a lone trade is to bring, and so need not leave.
    fn is_wanted(&self, clause: &Clause, prep: Option<Prep>, noun: &Noun) -> bool {
        if !self.is_trade
            || clause
                .verbs()
                .any(|verb| verb != Verb::Swap && verb != Verb::Buy)
        {
            return false;
        }
        if clause.verbs().count() != 1 {
            return noun.bound == Some(Bound::Least);
        }
        if clause.has_verb(Verb::Buy) {
            return matches!(prep, None | Some(Prep::Of));
        }
        let is_target = matches!(prep, Some(Prep::For | Prep::Into | Prep::To));
        is_target && (!self.amounts.is_empty() || noun.measure.is_none())
    }

    /// An address may be written onto other text, as in "to:0x…".
    fn add_parties_in(&mut self, word: &str, lexicon: &Lexicon<'_>) {
        let mut parties = Vec::new();
        if let Ok(Some(party)) = lexicon.party(word) {
            parties.push(party);
        } else {
            let pieces = word.split(|c: char| !c.is_ascii_alphanumeric());
            let addresses = pieces.filter_map(|piece| parse_address(piece).ok());
            parties.extend(addresses.map(Party::Address));
        }
        let is_agreement = is_among(AGREEMENTS, word);
        let is_known = lexicon.knows(word) || is_agreement || is_among(PRONOUNS, word);
        if parties.is_empty() && !is_known {
            self.unknown_words += 1;
        }
        for party in parties {
            if !self.parties.contains(&party) {
                self.parties.push(party);
            }
        }
    }

    /// "500 USDC for WETH, and another 500 for DAI".
    fn count_bare_numbers_in_its_token(&mut self) {
        let stated = self.stated_amounts();
        let tokens: Vec<TokenRef> = stated.filter_map(|one| one.token.clone()).collect();
        let [token] = &tokens[..] else {
            return;
        };
        for amount in self.amounts.iter_mut().filter(|one| one.is_bare_number()) {
            amount.token = Some(token.clone());
        }
    }

    pub fn stated_amounts(&self) -> impl Iterator<Item = &MentionedAmount> {
        let amounts = self.amounts.iter();
        amounts.filter(|amount| amount.extent != Extent::Unstated)
    }

    pub fn has_amount(&self) -> bool {
        self.stated_amounts().next().is_some()
    }

    /// Whether it has more than bare numbers, which may pick from a list.
    pub fn has_values(&self) -> bool {
        let is_bare = |amount: &MentionedAmount| {
            amount.token.is_none() && matches!(amount.extent, Extent::Stated(Size::Exact(_)))
        };
        !self.amounts.iter().all(is_bare)
            || !self.wanted.is_empty()
            || !self.parties.is_empty()
            || !self.other_chains.is_empty()
            || self.source_chain.is_some()
            || self.slippage.is_some()
    }

    /// Takes in a later message. Its amounts replace those of the same token. A correction also
    /// replaces the amounts of a lone token, and a lone party.
    pub fn amend(&mut self, mut later: Self, is_correction: bool) {
        let first = self.stated_amounts().next().cloned();
        if let Some(MentionedAmount { token, .. }) = first
            && self.stated_amounts().all(|amount| amount.token == token)
            && is_correction
            && later.has_amount()
        {
            self.amounts.retain(|amount| amount.token != token);
            for amount in &mut later.amounts {
                amount.token = amount.token.take().or(token.clone());
            }
        }
        for amount in later.stated_amounts() {
            self.amounts.retain(|earlier| earlier.token != amount.token);
        }
        if is_correction && self.parties.len() == 1 && !later.parties.is_empty() {
            self.parties.clear();
        }
        self.amounts.extend(later.amounts);
        self.wanted.extend(later.wanted);
        later.parties.retain(|party| !self.parties.contains(party));
        self.parties.extend(later.parties);
        self.numbers.extend(later.numbers);
        self.other_chains.extend(later.other_chains);
        self.source_chain = later.source_chain.or(self.source_chain);
        self.slippage = later.slippage.or(self.slippage.take());
        self.is_for_each |= later.is_for_each;
        self.grants_rights |= later.grants_rights;
    }
}

fn extent(measure: &Measure) -> Extent {
    let size = match measure {
        Measure::Number(figure) | Measure::Native(figure) => decimal(figure).map(Size::Exact),
        Measure::Dollars(figure) => decimal(figure).map(Size::Dollars),
        Measure::Percent(figure) => decimal(figure).map(Size::Share),
        Measure::Fraction(percent) => percent.to_string().parse().ok().map(Size::Share),
        Measure::Max | Measure::Rest => Some(Size::all()),
        Measure::Unlimited => return Extent::Unlimited,
    };
    Extent::Stated(size.unwrap_or(Size::Exact(Decimal::default())))
}

/// Of the two readings of "1,5", the smaller.
fn decimal(figure: &Figure) -> Option<Decimal> {
    let number = match figure.digits.parse::<Decimal>() {
        Err(DecimalError::Ambiguous) => figure.digits.replace('.', "").replace(',', ".").parse(),
        parsed => parsed,
    };
    Some(number.ok()?.shifted(figure.power))
}
