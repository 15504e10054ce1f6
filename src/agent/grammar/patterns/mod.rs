//! Holds a clause against the patterns that actions declare. `protocol::phrase::Pattern` describes
//! their language.

mod arguments;
mod matcher;

pub use matcher::Match;

use self::matcher::Matcher;
use super::lexicon::Lexicon;
use super::sequence::ClauseStep;
use super::terms::Item;
use super::unclear::{Answer, Slot, Unclear, Understood, listed, unclear};
use crate::protocol::Spec;
use crate::protocol::phrase::shown_example;

/// A longer clause fits no pattern, which bounds the work of matching.
const MAX_ITEMS: usize = 60;

pub fn match_any(items: &[Item], lexicon: &Lexicon<'_>) -> bool {
    !best_matches(items, lexicon).is_empty()
}

/// Those that lack the fewest values, one for each action. Among equals, those of the protocol
/// that the agent is narrowed to come first.
pub fn best_matches<'a>(items: &[Item], lexicon: &'a Lexicon<'a>) -> Vec<Match<'a>> {
    if items.len() > MAX_ITEMS {
        return Vec::new();
    }
    let mut matches = Vec::new();
    for (handler, pattern) in &lexicon.patterns {
        let matcher = Matcher::new(handler, items, lexicon);
        matches.extend(pattern.forms.iter().filter_map(|form| matcher.fit(form)));
    }
    let rank = |found: &Match<'_>| {
        let is_elsewhere = lexicon.venues.narrowed != Some(found.handler.venue);
        (found.missing(), is_elsewhere)
    };
    let best = matches.iter().map(rank).min();
    matches.retain(|found| Some(rank(found)) == best);
    matches.dedup_by_key(|found| found.handler.spec.name);
    matches
}

/// Decides between a clause's `matches` and what it gives as a shared verb or question.
///
/// A question passes over words, so any match outranks it. A request with a shared verb accounts
/// for every word, as a match does: it outranks one that lacks a value, and rivals a full one.
pub fn decide(
    matches: &[Match<'_>],
    shared: Understood<Option<ClauseStep>>,
    answers: &[Answer],
    follows: bool,
) -> Understood<Option<ClauseStep>> {
    let Some(first) = matches.first() else {
        return shared;
    };
    let rival = match &shared {
        Ok(Some(shared)) => first.lexicon.registry.spec_of(&shared.step),
        _ => None,
    };
    let rival = rival.filter(|spec| !spec.only_reads());
    // A venue is asked for before the other words are read, and any other slot after.
    let lacks_a_slot =
        matches!(shared, Err(Unclear::Question(_, Some(slot))) if slot != Slot::Venue);
    if first.missing() > 0 && (rival.is_some() || lacks_a_slot) {
        return shared;
    }
    let mut candidates: Vec<Spec> = matches.iter().map(|found| found.handler.spec).collect();
    if let Some(rival) = rival
        && candidates.iter().all(|spec| spec.name != rival.name)
    {
        candidates.push(rival);
    }
    if candidates.len() > 1 {
        return ask_which(&candidates);
    }
    first.step(answers, follows).map(Some)
}

fn ask_which<T>(candidates: &[Spec]) -> Understood<T> {
    let mut examples = Vec::new();
    for spec in candidates {
        let example = spec.examples.first().unwrap_or(&spec.name);
        examples.push(format!("\"{}\"", shown_example(example)));
    }
    let examples: Vec<&str> = examples.iter().map(String::as_str).collect();
    unclear(format!(
        "That can mean more than one thing. Say it as in {}.",
        listed(&examples, "or")
    ))
}
