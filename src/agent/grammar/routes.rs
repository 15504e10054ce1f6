//! Requests at an aggregator of routes to other chains.

use super::clauses::Clause;
use super::lexicon::Lexicon;
use super::roles::Roles;
use super::terms::{Prep, Rank, Term, Topic, Verb};
use super::unclear::{Answer, Slot, Understood, ask, given_twice, quoted, unclear};
use super::values::{party_or_me, quantity, token};
use super::venues::Venue;
use super::verbs;
use crate::protocol::Step;
use crate::protocol::arguments::{ChainArg, TxHash};
use crate::protocol::phrase::Meaning;
use crate::protocol::routes::Pick;

/// `None` for a clause that is at no aggregator, or asks it for something else.
pub fn step(
    clause: &Clause,
    answers: &[Answer],
    lexicon: &Lexicon<'_>,
) -> Understood<Option<Step>> {
    let venues = &lexicon.venues;
    let mut places = clause.venues(lexicon).into_iter();
    let Some(aggregator) = places.find(|venue| venues.serves(*venue, Meaning::Routes)) else {
        return Ok(None);
    };
    if asks_for_status(clause)
        && let Some(handler) = venues.handler_at(aggregator, Meaning::RouteStatus)
    {
        return Ok(Some(handler.step().with("hash", clause.hash().map(TxHash))));
    }
    if !wants_a_route(clause, lexicon)? {
        return Ok(None);
    }
    let only_lists = clause.is_question();
    let mut clause = clause.clone();
    let pick = take_pick(&mut clause)?;
    if only_lists {
        remove_question_words(&mut clause);
    }
    let step = match venues.handler_at(aggregator, Meaning::TakeRoute) {
        Some(handler) if pick.is_some() && !only_lists => handler.step().with("route", pick),
        _ => venues.choose(Some(aggregator), Meaning::Routes)?.step(),
    };
    let roles = read_roles(&clause, answers, aggregator, lexicon)?;
    with_arguments(step, &roles, lexicon).map(Some)
}

fn asks_for_status(clause: &Clause) -> bool {
    let follows_one =
        clause.is_about_any(&[Topic::Status, Topic::Orders]) || clause.says("order|track|deposit");
    follows_one && !clause.has_measured_noun()
}

fn wants_a_route(clause: &Clause, lexicon: &Lexicon<'_>) -> Understood<bool> {
    if clause.is_question() {
        return Ok(clause.has_measured_noun() || clause.is_about(Topic::Quote));
    }
    if matches!(verbs::of(clause, lexicon)?, Verb::Bridge | Verb::Swap) {
        return Ok(true);
    }
    let only_moves = clause
        .verbs()
        .all(|verb| matches!(verb, Verb::Send | Verb::Move));
    Ok(only_moves && clause.names().any(|name| lexicon.is_chain(name)))
}

/// Takes the words that choose a route out of the clause.
fn take_pick(clause: &mut Clause) -> Understood<Option<Pick>> {
    let mut picks = Vec::new();
    for term in clause.terms() {
        match term {
            Term::Route(Rank::Best) => picks.push(Pick::Best),
            Term::Route(Rank::Fastest) => picks.push(Pick::Fastest),
            Term::Route(Rank::Named(name)) => picks.push(Pick::Name((*name).to_owned())),
            _ => {}
        }
    }
    if picks.len() > 1 {
        return given_twice("routes");
    }
    clause
        .items
        .retain(|item| !matches!(item.term, Term::Route(_)));
    Ok(picks.pop())
}

/// A question only lists, so the words that make it one can go. So can "me", "the" and "for"
/// before its amount, as in "show me the routes for 100 USDC".
fn remove_question_words(clause: &mut Clause) {
    let is_amount = |term: &Term| matches!(term, Term::Number(..) | Term::Dollars | Term::Share(_));
    let mut is_before_amount = clause.terms().any(is_amount);
    clause.items.retain(|item| {
        is_before_amount &= !is_amount(&item.term);
        match &item.term {
            Term::Prep(Prep::For) | Term::Me | Term::The => !is_before_amount,
            Term::Chatter | Term::Verb(_) => false,
            Term::Topic(Topic::Quote | Topic::Cost | Topic::Receive | Topic::Price) => false,
            term => !term.opens_a_question(),
        }
    });
}

fn read_roles<'a>(
    clause: &Clause,
    answers: &[Answer],
    aggregator: Venue,
    lexicon: &'a Lexicon<'a>,
) -> Understood<Roles<'a>> {
    let mut roles = Roles::read_route(clause, lexicon)?;
    if let Some(name) = &roles.received.name
        && roles.to_chain.is_none()
        && lexicon.is_chain(name)
    {
        return unclear(format!(
            "Is {} the chain or the token? Give the chain's full name, \
             as in \"to Optimism\" or \"for OP on Optimism\".",
            quoted(name)
        ));
    }
    roles.fill(answers)?;
    let has_other_venue = roles.venue.is_some_and(|venue| venue != aggregator);
    if roles.received.measure.is_some() || roles.loose_address.is_some() || has_other_venue {
        return unclear(
            "A route takes the amount to send, the chain, \
             and perhaps a token to get and a recipient.",
        );
    }
    Ok(roles)
}

fn with_arguments(step: Step, roles: &Roles<'_>, lexicon: &Lexicon<'_>) -> Understood<Step> {
    let quantity = quantity(&roles.object, false, Slot::Paid, lexicon)?;
    let Some(destination) = &roles.to_chain else {
        return ask("To which chain?", Slot::Target);
    };
    let recipient = party_or_me(roles.party.as_ref(), lexicon)?;
    Ok(step
        .with_quantity(&quantity)
        .with("to_chain", ChainArg::of(lexicon.chain_id(destination)?))
        .with("to_token", token(&roles.received, lexicon)?)
        .with("to", recipient)
        .on_chain(roles.chain_id()?))
}
