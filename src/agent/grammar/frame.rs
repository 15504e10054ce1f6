//! Gives each phrase of an action its role. A phrase with no role, or a role with two, ends the reading.

use std::mem::discriminant;

use alloy::primitives::B256;

use super::clauses::Clause;
use super::phrases::{self, Bound, Figure, Noun, Phrase, Size};
use super::terms::{Item, OrderWord, Prep, Term, Topic, Verb};
use super::words::is_address_like;
use super::{Gap, Hole, Lexicon, quoted, unclear};
use crate::agent::old::App;

/// What a debt, an approval or a withdrawal is anyway.
const STANDING: &str = "outstanding|current|open|active|existing|pending|given|granted|finished|ready|completed|matured|claimable|finalized|finalised|ever";

#[derive(Debug)]
pub struct Frame {
    pub verb: Verb,
    /// What leaves the wallet, or what the verb acts on.
    pub what: Noun,
    /// What is received.
    pub other: Noun,
    pub party: Option<Noun>,
    pub collection: Option<Noun>,
    pub chain: Option<String>,
    pub to_chain: Option<String>,
    pub venue: Option<App>,
    pub slippage: Option<Figure>,
    pub id: Option<String>,
    pub hash: Option<B256>,
    pub topics: Vec<Topic>,
    pub order: Vec<OrderWord>,
    /// "Pay 5 USDC for bob" may mean on his behalf.
    pays: bool,
    /// The chain stands before the verb, as in "on Base, …".
    pub leads_with_chain: bool,
    /// A bridge that may end in another token, which is `other`.
    converts: bool,
}

impl Frame {
    pub fn read(verb: Verb, clause: &Clause, lexicon: &Lexicon<'_>) -> Result<Self, Gap> {
        Self::read_as(verb, false, clause, lexicon)
    }

    pub fn read_crossing(clause: &Clause, lexicon: &Lexicon<'_>) -> Result<Self, Gap> {
        Self::read_as(Verb::Bridge, true, clause, lexicon)
    }

    fn read_as(
        verb: Verb,
        converts: bool,
        clause: &Clause,
        lexicon: &Lexicon<'_>,
    ) -> Result<Self, Gap> {
        let (what, other, party, collection, chain, to_chain, venue, slippage, id, hash, topics) =
            Default::default();
        let mut frame = Self {
            verb,
            what,
            other,
            party,
            collection,
            chain,
            to_chain,
            venue,
            slippage,
            id,
            hash,
            topics,
            order: Vec::new(),
            pays: clause
                .items
                .iter()
                .any(|item| item.text.to_lowercase().starts_with("pay")),
            leads_with_chain: false,
            converts,
        };
        frame.topics = clause
            .terms()
            .filter_map(|term| {
                if let Term::Topic(topic) = term {
                    Some(*topic)
                } else {
                    None
                }
            })
            .collect();
        frame.topics.extend(
            clause
                .has(&Term::Id)
                .then_some(Topic::Nft)
                .filter(|_| verb == Verb::Send),
        );
        let (lead, rest) = clause.items.split_at(
            clause
                .terms()
                .position(|term| matches!(term, Term::Verb(_)))
                .unwrap_or(0),
        );
        frame.take(lead, None, lexicon, true)?;
        frame.leads_with_chain = frame.chain.is_some();
        frame.take(rest, None, lexicon, false)?;
        Ok(frame)
    }

    /// An answer takes the place of whatever the hole held.
    pub fn fill(&mut self, hole: Hole, answer: &[Item], lexicon: &Lexicon<'_>) -> Result<(), Gap> {
        let has = |fits: fn(&Term) -> bool| answer.iter().any(|item| fits(&item.term));
        let is_buying = self.other.size.is_some() && self.other.bound.is_none()
            || (self.verb == Verb::Buy && self.what.size.is_none());
        // "buy ETH", and then "100 USDC", counts the other side.
        let asked = if is_buying { &self.other } else { &self.what };
        let own = asked
            .name
            .as_deref()
            .and_then(|name| lexicon.symbol(name))
            .filter(|_| asked.size.is_none());
        let is_other = |item: &Item| matches!(&item.term, Term::Name(name) if lexicon.symbol(name).zip(own).is_some_and(|(a, b)| a != b));
        let is_buying = is_buying != (self.is_trade() && answer.iter().any(is_other));
        let prep = match hole {
            Hole::Amount if has(|term| *term == Term::Slippage) => self.slippage.take().and(None),
            Hole::Amount => {
                let side = if is_buying {
                    &mut self.other
                } else {
                    &mut self.what
                };
                let is_bare = answer.iter().all(|item| {
                    matches!(
                        item.term,
                        Term::Number(..) | Term::Filler | Term::Polite | Term::Join
                    )
                });
                if is_bare && !matches!(side.size.take(), None | Some(Size::Number(_))) {
                    return Err(Gap::Question(
                        "In what unit? Say it as in \"$60\", \"60%\" or \"60 USDC\".".into(),
                        Some(Hole::Amount),
                    ));
                }
                side.size = None;
                Some(if is_buying { Prep::Into } else { Prep::Of }).filter(|_| self.is_trade())
            }
            Hole::Paid => self
                .what
                .name
                .take()
                .and(None)
                .or(self.is_trade().then_some(Prep::Of)),
            Hole::Received => self.other.name.take().and(None).or(Some(Prep::Into)),
            Hole::Party => self.party.take().and(None).or(Some(Prep::To)),
            Hole::Target => {
                // Here "op" is the chain.
                self.converts = false;
                Some(Prep::To)
            }
            Hole::Venue => return Ok(()),
        };
        self.take(answer, prep, lexicon, false)
    }

    fn no_limits<T>(&self) -> Result<T, Gap> {
        unclear(match self.converts {
            true => {
                "A route to another chain takes no limit or slippage. Its quote has the least that you get."
            }
            false => "Slippage and limits belong to a swap, and this is none.",
        })
    }

    fn is_trade(&self) -> bool {
        matches!(self.verb, Verb::Swap | Verb::Buy)
    }

    fn take(
        &mut self,
        items: &[Item],
        mut default: Option<Prep>,
        lexicon: &Lexicon<'_>,
        is_lead: bool,
    ) -> Result<(), Gap> {
        let items: Vec<&Item> = items.iter().filter(|item| !self.is_spare(item)).collect();
        let terms: Vec<Term> = items.iter().map(|item| item.term.clone()).collect();
        for phrase in phrases::parse(&terms) {
            match phrase {
                Phrase::Slippage(share) if self.is_trade() => {
                    once(&mut self.slippage, share, "slippages")?
                }
                Phrase::Slippage(_) => return self.no_limits(),
                Phrase::Id(id) if matches!(self.verb, Verb::Send | Verb::Claim) => {
                    once(&mut self.id, id, "ids")?
                }
                Phrase::Id(id) => return stray(&id),
                Phrase::Noun(prep, noun) => {
                    // Otherwise "bob, send 5 USDC" would pay Bob.
                    let is_setting = noun.name.as_deref().is_some_and(|name| {
                        lexicon.is_chain(name) || Lexicon::venue(name).is_some()
                    });
                    let is_offered = noun.is_mine && noun.is_result;
                    if is_lead
                        && prep.is_none()
                        && !(is_setting && noun.size.is_none())
                        && !is_offered
                    {
                        return stray(
                            noun.name
                                .as_deref()
                                .unwrap_or("what stands before the verb"),
                        );
                    }
                    // In "buy 100 USDC of ETH", the counted token is what is spent.
                    let is_priced = self.other.size.is_some()
                        && self.other.name.is_some()
                        && self.what.name.is_none();
                    match prep.filter(|_| {
                        self.verb == Verb::Buy
                            && is_priced
                            && noun.size.is_none()
                            && noun.name.as_deref().is_some_and(|name| {
                                lexicon.symbol(name).is_some() || is_address_like(name)
                            })
                    }) {
                        Some(Prep::Of) => self.what = std::mem::replace(&mut self.other, noun),
                        Some(Prep::In) => {
                            return unclear(
                                "Which of the two do you pay with? Say it as in \"buy 1 ETH with USDC\".",
                            );
                        }
                        _ => self.assign(prep.or(default.take()), noun, lexicon)?,
                    }
                }
                Phrase::Stray(place) => match terms[place] {
                    Term::Hash(hash) if self.verb == Verb::Finish => {
                        once(&mut self.hash, hash, "hashes")?
                    }
                    // These only part one phrase from the next, or are left over from a topic.
                    Term::Verb(_)
                    | Term::Join
                    | Term::QuestionMark
                    | Term::Aside
                    | Term::The
                    | Term::Of
                    | Term::Account => {}
                    Term::Order(word) if self.is_trade() && word != OrderWord::Within => {
                        if self
                            .order
                            .iter()
                            .any(|other| discriminant(other) == discriminant(&word))
                        {
                            return twice("terms for the order");
                        }
                        self.order.push(word);
                    }
                    Term::Route(_) => {
                        return unclear(
                            "Only Khalani has routes to choose from. For those, add \"via Khalani\".",
                        );
                    }
                    Term::Then if place == 0 || is_lead => {}
                    Term::ToSpend | Term::Prep(Prep::With)
                        if matches!(self.verb, Verb::Approve | Verb::Revoke) => {}
                    Term::Prep(_) if terms.get(place + 1) == terms.get(place) => {}
                    // "Increase my deposit by", "reduce my debt by".
                    Term::By if matches!(self.verb, Verb::Supply | Verb::Repay | Verb::Borrow) => {}
                    Term::My => self.what.is_mine = true,
                    Term::Topic(_) if self.is_on_topic(items[place]) => {}
                    Term::Prep(_)
                        if matches!(
                            terms.get(place + 1),
                            None | Some(
                                Term::Verb(_)
                                    | Term::Hash(_)
                                    | Term::Topic(_)
                                    | Term::My
                                    | Term::The
                            )
                        ) => {}
                    _ => {
                        return stray(
                            &items[place..]
                                .iter()
                                .take(6)
                                .map(|item| item.text.as_str())
                                .collect::<Vec<_>>()
                                .join(" "),
                        );
                    }
                },
            }
        }
        Ok(())
    }

    /// Words that say nothing that the verb does not.
    fn is_spare(&self, item: &Item) -> bool {
        let is_owed = || {
            STANDING
                .split('|')
                .any(|word| word.eq_ignore_ascii_case(&item.text))
        };
        match item.term {
            Term::Filler | Term::Polite | Term::Colon => true,
            Term::Purpose => matches!(self.verb, Verb::Supply | Verb::Stake),
            Term::Chatter => {
                matches!(
                    self.verb,
                    Verb::Repay | Verb::Revoke | Verb::Claim | Verb::Finish
                ) && is_owed()
            }
            Term::Topic(topic) => topic != Topic::Nft && self.is_on_topic(item),
            _ => false,
        }
    }

    fn is_on_topic(&self, item: &Item) -> bool {
        use Verb::*;
        let Term::Topic(topic) = item.term else {
            return false;
        };
        match topic {
            Topic::Balance => true,
            // These two spend from the wallet, and never a deposit.
            Topic::Position if matches!(self.verb, Swap | Repay) => {
                item.text.eq_ignore_ascii_case("position")
            }
            Topic::Position => matches!(self.verb, Withdraw | Unstake | Supply | Borrow),
            Topic::Debt => matches!(self.verb, Borrow | Repay),
            Topic::Approvals => matches!(self.verb, Approve | Revoke),
            Topic::Withdrawals => matches!(self.verb, Claim | Unstake | Withdraw),
            Topic::Status => self.verb == Finish,
            Topic::Nft => self.verb == Send,
            _ => false,
        }
    }

    fn assign(
        &mut self,
        prep: Option<Prep>,
        mut noun: Noun,
        lexicon: &Lexicon<'_>,
    ) -> Result<(), Gap> {
        use Prep::*;
        let verb = self.verb;
        let grants = matches!(self.verb, Verb::Approve | Verb::Revoke);
        let takes_party = grants || matches!(verb, Verb::Send | Verb::Bridge);
        if noun.is_me {
            return match prep {
                Some(To) | None if verb == Verb::Send => once(&mut self.party, noun, "recipients"),
                _ => Ok(()),
            };
        }
        let name = noun.name.clone().unwrap_or_default();
        // "claim all Lido withdrawals", "withdraw all Aave deposits": the protocol is no token.
        if noun.size == Some(Size::Fraction(100))
            && Lexicon::venue(&name).is_some()
            && !self.topics.is_empty()
            && !self.is_trade()
        {
            let venue = Noun {
                name: noun.name.take(),
                ..Noun::default()
            };
            return self
                .assign(prep, noun, lexicon)
                .and_then(|()| self.assign(Some(On), venue, lexicon));
        }
        // "send it bob", "send all bob": a contact is no token.
        if takes_party
            && (noun.is_result || noun.size.is_some())
            && lexicon.is_party(&name)
            && !is_address_like(&name)
        {
            let party = Noun {
                name: noun.name.take(),
                ..Noun::default()
            };
            return self
                .assign(prep, noun, lexicon)
                .and_then(|()| self.assign(None, party, lexicon));
        }
        // "send 5 USDC 0x…" names a recipient, and "send 5 USDC 0x… to bob" the token twice.
        if takes_party
            && self.party.is_none()
            && !lexicon.is_party(&name)
            && matches!(noun.address, Some((_, false)))
        {
            self.collection = noun.address.take().map(|(address, _)| Noun {
                name: Some(address),
                ..Noun::default()
            });
        }
        if noun.size.is_none() && !noun.is_result {
            let venue = Lexicon::venue(&name);
            let is_token = lexicon.symbol(&name).is_some();
            let is_chain =
                lexicon.is_chain(&name) && !lexicon.contacts.contains_key(&name.to_lowercase());
            let is_traded = self.is_trade()
                && is_token
                && prep != Some(On)
                && (self.what.name.is_none() || self.other.name.is_none());
            // Of two accounts in "revoke 0x… for 0x…", the first was the token.
            if grants
                && self.what.name.is_none()
                && matches!(prep, Some(For | From | To))
                && (venue.is_some() || lexicon.is_party(&name))
            {
                self.what.name = self
                    .party
                    .take_if(|first| first.name.as_deref().is_some_and(is_address_like))
                    .and_then(|first| first.name);
            }
            let has_token = self.what.name.is_some() || self.what.is_result;
            match (prep, venue) {
                (None | Some(Of), Some(App::AAVE))
                    if !has_token
                        && (noun.is_mine || self.what.size.is_some())
                        && self.topics.is_empty()
                        && prep != Some(On) => {}
                (_, Some(_)) if grants => return once(&mut self.party, noun, "spenders"),
                (_, Some(venue)) if !is_traded => {
                    return if self
                        .venue
                        .replace(venue)
                        .is_none_or(|earlier| earlier == venue)
                    {
                        Ok(())
                    } else {
                        twice("protocols")
                    };
                }
                // "To ETH" is a token, and "to Ethereum" a chain. An address is a token only after "for".
                (Some(To | Into | For | In), _)
                    if self.converts
                        && (has_token || self.what.size.is_some())
                        && ((is_token && !(is_chain && (name.len() > 5 || noun.is_network)))
                            || (prep == Some(For) && is_address_like(&name))) =>
                {
                    return merge(&mut self.other, noun, lexicon);
                }
                (Some(On), _)
                    if self.converts
                        && is_chain
                        && self.to_chain.is_none()
                        && (self.other.name.is_some() || self.party.is_some()) =>
                {
                    return once(&mut self.to_chain, name, "destinations");
                }
                (Some(To | Into), _) if verb == Verb::Bridge && !lexicon.is_party(&name) => {
                    return once(&mut self.to_chain, name, "destinations");
                }
                (Some(On), _)
                    if verb == Verb::Send && lexicon.is_party(&name) && !is_address_like(&name) =>
                {
                    return once(&mut self.party, noun, "recipients");
                }
                (Some(On), _) if !is_address_like(&name) && (is_chain || !grants || !is_token) => {
                    return once(&mut self.chain, name, "chains");
                }
                (None | Some(From | In), _)
                    if is_chain
                        && (noun.is_network
                            || !is_token
                            || (has_token && !is_traded && prep != Some(In))
                            || name.len() > 5) =>
                {
                    return once(&mut self.chain, name, "chains");
                }
                (None | Some(Of | From | In | On), _)
                    if self.topics.contains(&Topic::Nft)
                        && is_address_like(&name)
                        && self.collection.is_none() =>
                {
                    return once(&mut self.collection, noun, "collections");
                }
                (Some(For), _)
                    if verb == Verb::Send
                        && self.party.is_none()
                        && lexicon.is_party(&name)
                        && !self.pays =>
                {
                    return once(&mut self.party, noun, "recipients");
                }
                (Some(To), _) if takes_party => return once(&mut self.party, noun, "recipients"),
                (Some(For | From | Of | On) | None, _)
                    if grants
                        && lexicon.is_party(&name)
                        && (has_token || !is_address_like(&name) || prep != Some(On)) =>
                {
                    return once(&mut self.party, noun, "spenders");
                }
                (Some(For | From), _) if grants && !is_token => {
                    return once(&mut self.party, noun, "spenders");
                }
                (None, _) if verb == Verb::Send && !is_token && self.party.is_none() => {
                    return once(&mut self.party, noun, "recipients");
                }
                _ => {}
            }
        }
        let is_received = match (verb, prep, noun.bound) {
            (Verb::Swap | Verb::Buy, _, Some(bound)) => bound == Bound::Least,
            (Verb::Approve, _, Some(Bound::Most)) => noun.bound.take().is_none(),
            (_, _, Some(_)) => return self.no_limits(),
            (Verb::Swap, None, _) => {
                self.what.name.is_some() && self.what.size.is_some() && noun.size.is_none()
            }
            (Verb::Swap, Some(With), _) => self.what.name.is_some() && noun.size.is_none(),
            (Verb::Swap, Some(In), _) => !matches!(
                self.what,
                Noun {
                    size: Some(Size::Dollars(_)),
                    name: None,
                    ..
                }
            ),
            (Verb::Swap, Some(To | Into | For), _) | (Verb::Buy, None | Some(Into), _) => true,
            (Verb::Buy, Some(In), _) => self.other.name.is_none(),
            (Verb::Swap | Verb::Buy, Some(Of | From | With | For), _) => false,
            (
                Verb::Wrap | Verb::Unwrap | Verb::Stake | Verb::Unstake,
                Some(To | Into | In | For),
                _,
            ) if self.what.name.is_some() || self.what.is_result => true,
            (Verb::Approve | Verb::Revoke, Some(For | To | On | With), _)
            | (_, None | Some(Of | In), _) => false,
            (Verb::Send, Some(With), _)
            | (Verb::Repay | Verb::Unstake | Verb::Withdraw, Some(For | On | From | With), _) => {
                false
            }
            (
                Verb::Wrap | Verb::Unwrap | Verb::Stake | Verb::Supply | Verb::Borrow,
                Some(For),
                _,
            ) if self.what.size.is_none() => false,
            _ if name.is_empty() => {
                return unclear("I did not understand what one of the amounts is for.");
            }
            _ => return stray(&name),
        };
        merge(
            if is_received {
                &mut self.other
            } else {
                &mut self.what
            },
            noun,
            lexicon,
        )
    }
}

/// An amount and its token may come apart, as in "send bob USDC, 5" or "5 to bob in USDC".
fn merge(side: &mut Noun, noun: Noun, lexicon: &Lexicon<'_>) -> Result<(), Gap> {
    let symbol = |name: &String| {
        lexicon
            .symbol(name)
            .map_or_else(|| name.clone(), str::to_owned)
    };
    if let Some((first, second)) = side
        .name
        .as_ref()
        .zip(noun.name.as_ref())
        .filter(|(first, second)| symbol(first) != symbol(second))
    {
        let unknown = [second, first]
            .into_iter()
            .find(|name| lexicon.symbol(name).is_none());
        return unknown.map_or_else(|| twice("tokens"), |name| stray(name));
    }
    let is_whole = |size: &Option<Size>| matches!(size, Some(Size::Fraction(100) | Size::Max));
    if side.size.is_some() && noun.size.is_some() && !(is_whole(&side.size) && is_whole(&noun.size))
    {
        return twice("amounts");
    }
    *side = Noun {
        bound: side.bound.or(noun.bound),
        size: side.size.take().or(noun.size),
        name: side.name.take().or(noun.name),
        address: side.address.take().or(noun.address),
        is_mine: side.is_mine || noun.is_mine,
        is_definite: side.is_definite || noun.is_definite,
        is_result: side.is_result || noun.is_result,
        ..noun
    };
    Ok(())
}

fn once<T: PartialEq>(role: &mut Option<T>, value: T, things: &str) -> Result<(), Gap> {
    if role.as_ref().is_some_and(|earlier| *earlier != value) {
        return twice(things);
    }
    *role = Some(value);
    Ok(())
}

fn twice<T>(things: &str) -> Result<T, Gap> {
    unclear(format!("That gives two {things}. Which one?"))
}

fn stray<T>(words: &str) -> Result<T, Gap> {
    unclear(format!("I did not understand {}.", quoted(words)))
}
