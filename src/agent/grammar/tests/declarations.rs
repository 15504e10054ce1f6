//! What the vocabulary and the actions of this build declare must be consistent.

use std::collections::HashSet;

use super::corpus::batches;
use super::{LEXICON, read};
use crate::agent::grammar::vocabulary::{self, VOCABULARY};
use crate::agent::grammar::{Interpretation, Lexicon};
use crate::protocol::Step;
use crate::protocol::phrase::{Pattern, PatternPart};
use crate::protocols::registry;

#[test]
fn no_phrase_has_two_meanings() {
    let mut seen = HashSet::new();
    for phrase in VOCABULARY.iter().flat_map(|(_, list)| list.split('|')) {
        assert!(seen.insert(phrase), "{phrase}");
    }
}

#[test]
fn a_meaning_has_one_default_at_most_and_one_action_at_a_venue() {
    let all = &LEXICON.venues.all;
    for (index, first) in all.iter().enumerate() {
        let meaning = first.wording().meaning;
        for second in &all[index + 1..] {
            if meaning.is_some() && meaning == second.wording().meaning {
                let are_defaults = first.wording().is_default && second.wording().is_default;
                let clash = are_defaults || first.venue == second.venue;
                assert!(!clash, "{} and {}", first.spec.name, second.spec.name);
            }
        }
    }
}

#[test]
fn every_pattern_is_valid_and_has_a_word_of_its_own() {
    assert_valid_patterns(&LEXICON);
}

pub fn assert_valid_patterns(lexicon: &Lexicon<'_>) {
    let is_own = |part: &PatternPart| match part {
        PatternPart::Word(words) => words.iter().all(|word| vocabulary::term(word).is_none()),
        PatternPart::Venue => true,
        PatternPart::Value(_) => false,
    };
    for handler in &lexicon.venues.all {
        for text in handler.wording().patterns {
            let pattern = text.parse::<Pattern>();
            let pattern = pattern.unwrap_or_else(|mistake| panic!("{text}: {mistake}"));
            let has_own = pattern.forms.iter().all(|form| form.iter().any(is_own));
            assert!(has_own, "{text}: it needs {{venue}} or a new word");
        }
    }
}

fn steps_of(sentence: &str) -> Vec<Step> {
    match read(sentence) {
        Ok(Interpretation::Steps(steps)) => steps,
        _ => Vec::new(),
    }
}

#[track_caller]
fn assert_accepted(step: &Step) {
    let action = registry().action(&step.action).unwrap().action;
    if let Err(error) = action.check(&step.arguments) {
        panic!("{step:?}: {error}");
    }
}

#[test]
fn every_example_leads_to_its_action() {
    for entry in registry().actions() {
        let spec = entry.action.spec();
        for example in spec.examples {
            let sentence = crate::protocol::phrase::shown_example(&example.replace("<hash>", "$H"));
            let sentence = sentence.replacen("0x…", "$N", 1).replace("0x…", "$B");
            let steps = steps_of(&sentence);
            let step = steps.iter().find(|step| step.action == spec.name);
            assert_accepted(step.unwrap_or_else(|| panic!("{example}: {:?}", read(&sentence))));
        }
    }
}

#[test]
fn an_action_accepts_the_arguments_that_the_grammar_gives_it() {
    for (_, cases) in batches() {
        for step in cases.iter().flat_map(|case| steps_of(&case.request)) {
            assert_accepted(&step);
        }
    }
}
