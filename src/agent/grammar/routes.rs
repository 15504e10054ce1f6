//! Requests for an aggregator's routes, and the answer that picks one.

use super::clauses::Clause;
use super::frame::Frame;
use super::terms::{Item, Prep, Rank, Term, Topic, Verb};
use super::values::{ask, party, quantity, token};
use super::words::split;
use super::{Gap, Hole, Lexicon, Remark, Step, questions, quoted, remarks, unclear, verbs};
use crate::agent::old::routes::{Crossing, Offers, Pick, Wish};
use crate::agent::old::{App, Party, Tool};

const AROUND_A_PICK: &str = "proceed go ahead with take use pick choose select queue i'll i let's lets want yes ok okay actually instead \
    please thanks the route option quote number no # via through , . !";
const AGAIN: [&str; 6] = [
    "quote again",
    "requote",
    "refresh",
    "refresh quote",
    "refresh routes",
    "new quote",
];

fn is_among(list: &str, word: &str) -> bool {
    list.split(' ').any(|known| known == word)
}

pub fn asks_again(message: &str) -> bool {
    let words: Vec<String> = split(&message.to_lowercase())
        .into_iter()
        .filter(|word| !is_among("please the a get it , . !", word))
        .collect();
    AGAIN.contains(&words.join(" ").as_str())
}

/// Only as the whole message. An error is a question.
pub fn pick(message: &str, offers: &Offers) -> Option<Result<Pick, String>> {
    let all = split(&message.to_lowercase());
    // "No, the second" corrects. "No second route" does not pick.
    let is_denial =
        all.first().is_some_and(|word| word == "no") && all.get(1).is_none_or(|word| word != ",");
    let words: Vec<&str> = all
        .iter()
        .map(String::as_str)
        .filter(|word| !is_among(AROUND_A_PICK, word))
        .collect();
    let ([word] | [word, "one"]) = words[..] else {
        return None;
    };
    let pick = match word {
        "one" | "1st" => Pick::Number(1),
        "two" | "2nd" => Pick::Number(2),
        "three" | "3rd" => Pick::Number(3),
        "best" | "cheapest" => Pick::Best,
        "fastest" | "quickest" => Pick::Fastest,
        "last" => Pick::Last,
        name if offers.has_route(name) => Pick::Name(name.to_owned()),
        _ => Pick::Number(remarks::place(word)? + 1),
    };
    let is_count = word.parse::<usize>().is_ok() || is_among("one two three", word);
    if is_count && remarks::read(message) == Some(Remark::Change(word.to_owned())) {
        return Some(Err(format!(
            "Is that a route or the amount? Say \"route {word}\" or \"make it {word}\"."
        )));
    }
    Some(Ok(pick)).filter(|_| !is_denial && all.iter().skip(1).all(|word| word != "no"))
}

pub(super) fn is_at(app: App, clause: &Clause, lexicon: &Lexicon<'_>) -> bool {
    let venues: Vec<App> = clause
        .terms()
        .filter_map(|term| {
            if let Term::Name(name) = term {
                Lexicon::venue(name)
            } else {
                None
            }
        })
        .collect();
    venues.contains(&app) || (lexicon.app == app && venues.is_empty())
}

/// `None` for a clause that is not for Khalani.
pub(super) fn khalani(
    clause: &Clause,
    answers: &[(Hole, Vec<Item>)],
    lexicon: &Lexicon<'_>,
) -> Result<Option<Step>, Gap> {
    if !is_at(App::KHALANI, clause, lexicon) {
        return Ok(None);
    }
    let asks = questions::is_one(clause);
    let has_amount = clause.nouns().any(|(_, noun)| noun.size.is_some());
    let follows = clause.is_about(Topic::Status)
        || clause.is_about(Topic::Orders)
        || clause
            .items
            .iter()
            .any(|item| is_among("order track deposit", &item.text.to_lowercase()));
    if follows && !has_amount {
        let hash = clause.terms().find_map(|term| {
            if let Term::Hash(hash) = term {
                Some(*hash)
            } else {
                None
            }
        });
        return Ok(Some(Step {
            tool: Tool::RouteStatus(hash),
            chain_id: None,
        }));
    }
    let names_chain = clause
        .terms()
        .any(|term| matches!(term, Term::Name(name) if lexicon.is_chain(name)));
    let crosses = match asks {
        true => has_amount || clause.is_about(Topic::Quote),
        false => {
            matches!(verbs::of(clause, lexicon)?, Verb::Bridge | Verb::Swap)
                || (names_chain
                    && clause
                        .verbs()
                        .all(|verb| matches!(verb, Verb::Send | Verb::Move)))
        }
    };
    if !crosses {
        return Ok(None);
    }
    let mut clause = clause.clone();
    let rank = take_rank(&mut clause)?;
    // A question only lists, so the words that make it one can go.
    clause.items.retain(|item| {
        let is_asking = matches!(
            item.term,
            Term::Ask
                | Term::HowMuch
                | Term::Show
                | Term::Chatter
                | Term::Verb(_)
                | Term::Topic(Topic::Quote | Topic::Cost | Topic::Receive | Topic::Price)
        );
        !(asks && is_asking)
    });
    let amount = clause
        .terms()
        .position(|term| matches!(term, Term::Number(..) | Term::Dollars | Term::Share(_)));
    let lead = amount.filter(|_| asks).unwrap_or_default();
    let is_leading =
        |item: &mut Item| matches!(item.term, Term::Prep(Prep::For) | Term::Me | Term::The);
    clause.items.extract_if(..lead, is_leading).for_each(drop);
    let mut frame = Frame::read_crossing(&clause, lexicon)?;
    if let Some(name) = frame
        .other
        .name
        .as_deref()
        .filter(|name| frame.to_chain.is_none() && lexicon.is_chain(name))
    {
        return unclear(format!(
            "Is {} the chain or the token? Give the chain's full name, as in \"to Optimism\" or \"for OP on Optimism\".",
            quoted(name)
        ));
    }
    answers
        .iter()
        .try_for_each(|(hole, answer)| frame.fill(*hole, answer, lexicon))?;
    if frame.other.size.is_some()
        || frame.collection.is_some()
        || frame.venue.is_some_and(|venue| venue != App::KHALANI)
    {
        return unclear(
            "A route takes the amount to send, the chain, and perhaps a token to get and a recipient.",
        );
    }
    let quantity = quantity(&frame.what, false, Hole::Paid, lexicon)?;
    let Some(target) = &frame.to_chain else {
        return ask("To which chain?", Hole::Target);
    };
    let to = frame
        .party
        .as_ref()
        .map_or(Ok(Party::Me), |noun| party(noun, lexicon))?;
    let crossing = Crossing {
        quantity,
        chain_id: lexicon.chain(target)?,
        token: token(&frame.other, lexicon)?,
        to,
    };
    let chain_id = frame
        .chain
        .as_deref()
        .map(|name| lexicon.chain(name))
        .transpose()?;
    Ok(Some(Step {
        tool: Tool::Routes(Wish::Crossing(crossing), rank.filter(|_| !asks)),
        chain_id,
    }))
}

/// Takes the words that choose a route out of the clause.
fn take_rank(clause: &mut Clause) -> Result<Option<Pick>, Gap> {
    let ranks: Vec<Term> = clause
        .items
        .extract_if(.., |item| matches!(item.term, Term::Route(_)))
        .map(|item| item.term)
        .collect();
    match ranks[..] {
        [] => Ok(None),
        [Term::Route(Rank::Best)] => Ok(Some(Pick::Best)),
        [Term::Route(Rank::Fastest)] => Ok(Some(Pick::Fastest)),
        [Term::Route(Rank::Named(name))] => Ok(Some(Pick::Name(name.to_owned()))),
        _ => unclear("That gives two routes. Which one?"),
    }
}
