//! What the vocabulary and the actions of this build declare must be consistent.

use std::collections::HashSet;

use super::corpus::batches;
use super::{LEXICON, read};
use crate::agent::grammar::vocabulary::{self, VOCABULARY};
use crate::agent::grammar::{Interpretation, Lexicon};
use crate::protocol::Step;
use crate::protocol::phrase::{Meaning, Pattern, PatternPart, Wording, shown_example};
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

/// The step of this action that the example gives.
fn step_of_example(action: &str, example: &str) -> Step {
    let sentence = shown_example(&example.replace("<hash>", "$H"));
    let sentence = sentence.replacen("0x…", "$N", 1).replace("0x…", "$B");
    let mut steps = steps_of(&sentence).into_iter();
    let step = steps.find(|step| step.action == action);
    step.unwrap_or_else(|| panic!("\"{example}\" is no {action}: {:?}", read(&sentence)))
}

#[test]
fn every_example_leads_to_its_action() {
    for entry in registry().actions() {
        let spec = entry.action.spec();
        for example in spec.examples {
            assert_accepted(&step_of_example(spec.name, example));
        }
    }
}

/// All that the grammar may give an action with this meaning.
fn arguments_of_meaning(meaning: Meaning) -> String {
    use Meaning::*;
    const TRADE: &str =
        "sell_token buy_token sell_amount buy_amount limit limit_token slippage_percent";
    const ROUTE: &str = "amount token to_chain to_token to";
    const CALL: &str = "contract signature arguments value value_token is_literal";
    match meaning {
        Swap | Quote => TRADE.into(),
        Order => format!("{TRADE} seconds partially_fillable"),
        Supply | Withdraw | Borrow | Repay | Stake | Unstake | Wrap | Unwrap => {
            "amount token".into()
        }
        Claim => "id".into(),
        Bridge => "amount token to_chain to".into(),
        FinishBridge | BridgeStatus | RouteStatus | TransactionStatus => "hash".into(),
        Routes => ROUTE.into(),
        TakeRoute => format!("{ROUTE} route"),
        Orders | Withdrawals | GasPrice => String::new(),
        Position | ResolveName => "owner".into(),
        Rates => "token".into(),
        Send => "amount token to".into(),
        SendNft => "collection id to count".into(),
        Approve => "amount token spender".into(),
        Revoke | Approvals => "token spender".into(),
        CallContract => CALL.into(),
        ReadContract => format!("{CALL} returns"),
        Balance => "token owner".into(),
        Price => "token unit".into(),
        NftOwner => "collection id".into(),
    }
}

fn arguments_of_wording(wording: &Wording) -> Vec<String> {
    let shared = wording
        .meaning
        .map(arguments_of_meaning)
        .unwrap_or_default();
    let mut names: Vec<String> = shared.split_whitespace().map(str::to_owned).collect();
    for text in wording.patterns {
        for part in text.parse::<Pattern>().unwrap().forms.concat() {
            let PatternPart::Value(placeholder) = part else {
                continue;
            };
            if placeholder.is_amount() {
                names.push(placeholder.token_argument());
            }
            names.push(placeholder.argument);
        }
    }
    names
}

/// An argument that an action passed over could be the user's limit or recipient. One that it
/// reads is refused when it holds nonsense.
#[test]
fn an_action_reads_every_argument_that_its_wording_can_give() {
    for entry in registry().actions() {
        let spec = entry.action.spec();
        for name in arguments_of_wording(&spec.wording) {
            let example = spec.examples.first();
            let example = example.unwrap_or_else(|| panic!("{} has no example", spec.name));
            let step = step_of_example(spec.name, example).with(&name, [[0]]);
            let is_read = entry.action.check(&step.arguments).is_err();
            assert!(is_read, "the arguments of {} lack `{name}`", spec.name);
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
