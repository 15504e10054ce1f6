//! Clauses that only ask. They queue nothing, so a word that is not known can be passed over.

use super::clauses::Clause;
use super::frame::Frame;
use super::phrases::{self, Noun, Phrase, Size};
use super::terms::{Item, Prep, Term, Topic, Verb};
use super::values::{party, spender, token};
use super::words::is_address_like;
use super::{Gap, Hole, Lexicon, Step, actions, routes, unclear};
use crate::agent::old::routes::Wish;
use crate::agent::old::{App, Collectible, Party, Tool};
use crate::types::parse_uint;

pub fn is_one(clause: &Clause) -> bool {
    let has_amount = clause
        .nouns()
        .any(|(_, noun)| noun.size.is_some() || noun.is_result);
    let is_look = [Topic::Rates, Topic::Price, Topic::Gas, Topic::Help]
        .into_iter()
        .any(|topic| clause.is_about(topic));
    match clause.verbs().max() {
        _ if clause.asks() || clause.is_about(Topic::Quote) => true,
        None => true,
        Some(Verb::Request) if clause.is_about(Topic::Withdrawals) => false,
        Some(Verb::Get | Verb::Give | Verb::Request) => {
            !has_amount && !clause.has(&Term::Prep(Prep::From))
        }
        Some(Verb::Bridge) => {
            !has_amount
                && clause
                    .terms()
                    .any(|term| matches!(term, Term::Hash(_) | Term::Topic(Topic::Status)))
        }
        Some(_) => is_look && !has_amount,
    }
}

/// The nouns of a question, by what they name.
#[derive(Default)]
struct Subjects {
    tokens: Vec<(Option<Prep>, Noun)>,
    parties: Vec<Noun>,
    venues: Vec<Noun>,
    chain: Option<String>,
    /// Words that are none of those.
    unknown: Vec<Noun>,
}

impl Subjects {
    fn of(clause: &Clause, lexicon: &Lexicon<'_>) -> Self {
        let is_market = [
            Topic::Price,
            Topic::Quote,
            Topic::Cost,
            Topic::Receive,
            Topic::Balance,
            Topic::Have,
        ]
        .into_iter()
        .any(|topic| clause.is_about(topic));
        let mut subjects = Self::default();
        for (prep, mut noun) in clause.nouns() {
            let Some(name) = noun.name.clone() else {
                continue;
            };
            let is_token = lexicon.symbol(&name).is_some();
            let is_placed = prep == Some(Prep::On) || noun.is_network;
            match () {
                () if noun.size.is_some() && (is_token || is_address_like(&name)) => {
                    subjects.tokens.push((prep, noun))
                }
                () if Lexicon::venue(&name).is_some()
                    && !(is_token
                        && is_market
                        && matches!(
                            prep,
                            None | Some(Prep::Of | Prep::For | Prep::To | Prep::Into)
                        )) =>
                {
                    subjects.venues.push(noun);
                }
                () if lexicon.is_chain(&name) && (is_placed || !is_token) => {
                    subjects.chain = Some(name)
                }
                () if is_token => {
                    subjects
                        .parties
                        .extend(noun.address.take_if(|(_, is_apart)| !*is_apart).map(
                            |(word, _)| Noun {
                                name: Some(word),
                                ..Noun::default()
                            },
                        ));
                    subjects.tokens.push((prep, noun));
                }
                () if lexicon.is_party(&name) => subjects.parties.push(noun),
                () if is_placed && subjects.chain.is_none() => subjects.chain = Some(name),
                () if prep == Some(Prep::Of)
                    || noun.size.is_some()
                    || (name.len() > 2 && name == name.to_uppercase()) =>
                {
                    subjects.tokens.push((prep, noun))
                }
                () => subjects.unknown.push(noun),
            }
        }
        subjects
    }

    fn is_at(&self, app: App) -> bool {
        self.venues
            .iter()
            .any(|noun| noun.name.as_deref().and_then(Lexicon::venue) == Some(app))
    }
}

/// `None` for a clause that asks for nothing known. With `is_strict`, no word may be passed over.
pub fn step(
    clause: &Clause,
    answers: &[(Hole, Vec<Item>)],
    is_strict: bool,
    lexicon: &Lexicon<'_>,
) -> Result<Option<Step>, Gap> {
    let mut subjects = Subjects::of(clause, lexicon);
    if is_strict && !subjects.unknown.is_empty() {
        return Ok(None);
    }
    let chain_id = subjects
        .chain
        .as_deref()
        .map(|name| lexicon.chain(name))
        .transpose()?;
    let routed = |tool| match tool {
        Tool::Quote(swap) if routes::is_at(App::ZEROX, clause, lexicon) => {
            Tool::Routes(Wish::Swap(swap), None)
        }
        tool => tool,
    };
    Ok(
        tool(clause, &mut subjects, answers, lexicon)?.map(|tool| Step {
            tool: routed(tool),
            chain_id,
        }),
    )
}

fn tool(
    clause: &Clause,
    subjects: &mut Subjects,
    answers: &[(Hole, Vec<Item>)],
    lexicon: &Lexicon<'_>,
) -> Result<Option<Tool>, Gap> {
    let about = |topic| clause.is_about(topic);
    let does = |verb| clause.verbs().any(|own| own == verb);
    let hash = clause.terms().find_map(|term| {
        if let Term::Hash(hash) = term {
            Some(*hash)
        } else {
            None
        }
    });
    let is_market =
        about(Topic::Price) || about(Topic::Quote) || about(Topic::Cost) || about(Topic::Receive);
    // An address is a token where only a token makes sense, or where another one follows.
    let is_holding = about(Topic::Balance) || about(Topic::Have);
    let is_called_token = clause
        .items
        .iter()
        .any(|item| item.text.eq_ignore_ascii_case("token"));
    let leads = clause
        .terms()
        .find(|term| matches!(term, Term::Name(_) | Term::Topic(_)))
        .is_some_and(|term| matches!(term, Term::Name(_)));
    let could_be_token = is_market
        || (is_holding
            && subjects.tokens.is_empty()
            && (subjects.parties.len() > 1 || is_called_token || (leads && clause.has(&Term::My))));
    if let Some(at) = subjects.parties.iter().position(|noun| {
        could_be_token && !noun.is_account && noun.name.as_deref().is_some_and(is_address_like)
    }) {
        subjects.tokens.push((None, subjects.parties.remove(at)));
    }
    let nth_token = |index: usize| {
        subjects
            .tokens
            .get(index)
            .map_or(Ok(None), |(_, noun)| token(noun, lexicon))
    };
    let owner = || {
        subjects
            .parties
            .first()
            .map_or(Ok(Party::Me), |noun| party(noun, lexicon))
    };
    let sized = subjects
        .tokens
        .iter()
        .position(|(_, noun)| noun.size.is_some());
    let is_one =
        sized.is_none_or(|at| subjects.tokens[at].1.size == Some(Size::Number(("1".into(), 0))));
    let acts = clause.verbs().any(|verb| verb > Verb::Get);
    let is_in_wallet = clause
        .items
        .iter()
        .any(|item| item.text.ends_with("wallet") || item.text.ends_with("account"));
    let is_worth = clause
        .items
        .iter()
        .any(|item| item.text.eq_ignore_ascii_case("worth"));

    Ok(Some(match () {
        () if (does(Verb::Bridge) || subjects.is_at(App::BRIDGE)) && sized.is_none() => {
            Tool::BridgeStatus(hash)
        }
        () if about(Topic::Orders) && !acts => Tool::Orders,
        () if clause.terms().any(|term| matches!(term, Term::Order(_)))
            || subjects.is_at(App::COW) =>
        {
            return Ok(None);
        }
        () if hash.is_some() => return Ok(hash.map(Tool::Status)),
        () if about(Topic::Nft) || clause.has(&Term::Id) => return Ok(nft(clause, owner()?)),
        () if (about(Topic::Gas) || clause.has(&Term::Subunit(9))) && sized.is_none() => {
            Tool::GasPrice
        }
        () if sized.is_some()
            && subjects.tokens.len() == 2
            && !(is_one && about(Topic::Price) && !acts)
            && subjects.parties.is_empty() =>
        {
            return quote(clause, subjects, answers, lexicon).map(Some);
        }
        () if about(Topic::Quote) && !(subjects.tokens.len() == 1 && about(Topic::Price)) => {
            return quote(clause, subjects, answers, lexicon).map(Some);
        }
        () if sized.is_some() && (acts || !subjects.venues.is_empty()) => {
            return Ok(None);
        }
        () if about(Topic::Approvals) || does(Verb::Approve) || clause.has(&Term::ToSpend) => {
            let who = subjects.venues.first().or(subjects.parties.first());
            Tool::Approvals {
                token: nth_token(0)?,
                spender: who.map(|noun| spender(noun, lexicon)).transpose()?,
            }
        }
        () if about(Topic::Withdrawals) || subjects.is_at(App::LIDO) || does(Verb::Unstake) => {
            Tool::Withdrawals
        }
        () if about(Topic::Rates) && (subjects.tokens.len() < 2 || subjects.is_at(App::AAVE)) => {
            Tool::Rates(nth_token(0)?)
        }
        () if subjects.is_at(App::AAVE)
            && clause
                .items
                .iter()
                .any(|item| ["pay", "paying", "earn", "charge"].contains(&item.text.as_str())) =>
        {
            Tool::Rates(nth_token(0)?)
        }
        () if about(Topic::Position)
            || about(Topic::Debt)
            || subjects.is_at(App::AAVE)
            || (does(Verb::Borrow) && clause.has(&Term::HowMuch)) =>
        {
            Tool::Position(owner()?)
        }
        () if acts => return Ok(None),
        () if about(Topic::Price)
            || about(Topic::Rates)
            || (!is_holding
                && !clause.has(&Term::My)
                && (is_market || is_worth)
                && !subjects.tokens.is_empty()) =>
        {
            match nth_token(0)? {
                Some(token) if !is_holding => Tool::Price {
                    token,
                    unit: nth_token(1)?,
                },
                None if !is_holding && !clause.has(&Term::Me) => {
                    return unclear("The price of which token?");
                }
                token => Tool::Balance {
                    token,
                    owner: owner()?,
                },
            }
        }
        () if about(Topic::Who) && !subjects.parties.is_empty() && !is_holding => {
            Tool::Resolve(owner()?)
        }
        () if is_holding => Tool::Balance {
            token: nth_token(0)?,
            owner: owner()?,
        },
        () if clause.has(&Term::HowMuch)
            && (clause.has(&Term::My) || is_in_wallet || !subjects.parties.is_empty()) =>
        {
            Tool::Balance {
                token: nth_token(0)?,
                owner: owner()?,
            }
        }
        () if clause.has(&Term::HowMuch) && !subjects.tokens.is_empty() => match nth_token(0)? {
            Some(token) => Tool::Price {
                token,
                unit: nth_token(1)?,
            },
            None => return Ok(None),
        },
        () if clause.has(&Term::Account)
            && subjects.parties.len() == 1
            && subjects.tokens.is_empty() =>
        {
            Tool::Resolve(owner()?)
        }
        () if clause.asks()
            && subjects.unknown.is_empty()
            && (clause.has(&Term::My) || is_in_wallet) =>
        {
            Tool::Balance {
                token: nth_token(0)?,
                owner: owner()?,
            }
        }
        () if clause
            .items
            .iter()
            .any(|item| item.text.ends_with("my address")) =>
        {
            Tool::Resolve(Party::Me)
        }
        () => return Ok(None),
    }))
}

fn nft(clause: &Clause, collection: Party) -> Option<Tool> {
    let terms: Vec<Term> = clause
        .terms()
        .filter(|term| **term != Term::Filler)
        .cloned()
        .collect();
    let id = phrases::parse(&terms).into_iter().find_map(|phrase| {
        if let Phrase::Id(id) = phrase {
            parse_uint(&id)
        } else {
            None
        }
    });
    id.filter(|_| collection != Party::Me && clause.verbs().next().is_none())
        .map(|id| Tool::NftOwner(Collectible { collection, id }))
}

/// A quote ends in an offer, so which side is sold must be plain: the counted one, unless it is what is wanted.
fn quote(
    clause: &Clause,
    subjects: &Subjects,
    answers: &[(Hole, Vec<Item>)],
    lexicon: &Lexicon<'_>,
) -> Result<Tool, Gap> {
    let [(first_prep, first), (second_prep, second)] = &subjects.tokens[..] else {
        return unclear(
            "A quote takes an amount and two tokens, as in \"quote 100 USDC for WETH\".",
        );
    };
    let buys = clause.verbs().any(|verb| verb == Verb::Buy)
        || clause
            .terms()
            .skip(2)
            .any(|term| *term == Term::Topic(Topic::Cost));
    let is_first_sold = match (
        first.size.is_some(),
        second.size.is_some() && second.bound.is_none(),
    ) {
        (true, _) => !buys || *first_prep == Some(Prep::With),
        (false, true) if *second_prep == Some(Prep::With) => false,
        (false, true) => {
            buys || *second_prep == Some(Prep::Into)
                || !(clause.has(&Term::HowMuch) || clause.is_about(Topic::Receive))
        }
        (false, false) => !buys,
    };
    let mut frame = Frame::read(Verb::Swap, &Clause::default(), lexicon)?;
    (frame.what, frame.other) = if is_first_sold {
        (first.clone(), second.clone())
    } else {
        (second.clone(), first.clone())
    };
    let terms: Vec<Term> = clause
        .terms()
        .filter(|term| **term != Term::Filler)
        .cloned()
        .collect();
    frame.slippage = phrases::parse(&terms).into_iter().find_map(|phrase| {
        if let Phrase::Slippage(share) = phrase {
            Some(share)
        } else {
            None
        }
    });
    if clause
        .nouns()
        .any(|(_, noun)| noun.size.is_some() && noun.name.is_none())
    {
        return unclear("I did not understand one of those amounts. Put its token after it.");
    }
    answers
        .iter()
        .try_for_each(|(hole, answer)| frame.fill(*hole, answer, lexicon))?;
    Ok(Tool::Quote(actions::swap(&frame, false, lexicon)?))
}
