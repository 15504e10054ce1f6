//! What holds for any text.

use proptest::prelude::*;
use proptest::sample::Index;

use super::read;
use super::wordings::understood;
use crate::agent::grammar::terms::LOOKS;
use crate::agent::grammar::{Interpretation, remark};
use crate::protocols::registry;
use crate::types::seeded;

const PIECE: &str = "((send|swap|for|to|1|1.|%|,|0x|\\$|#|ETH|at least|on|and|my|the|it|nft|max|\
    call|f\\(|\\)|bob|'s|how much|aave|yes) ?)";

fn pieces(fewest: usize, most: usize) -> impl Strategy<Value = String> {
    proptest::string::string_regex(&format!("{PIECE}{{{fewest},{most}}}")).unwrap()
}

/// Work is counted in terms that were looked at, so the test needs no clock.
fn work(unit: &str, times: usize) -> usize {
    LOOKS.set(0);
    let _ = read(&format!("send {}", format!("{unit} ").repeat(times)));
    LOOKS.get()
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn no_text_panics(text in prop_oneof!["\\PC{0,60}", pieces(0, 14)]) {
        let _ = read(&text);
        remark(&text);
    }

    /// A condition or a negation that was skipped would turn a request into another one.
    #[test]
    fn a_foreign_word_anywhere_in_an_action_is_never_skipped(
        pick: Index,
        place: Index,
        word in "not|unless|never|77|later|zebra",
    ) {
        let mut actions = understood();
        actions.retain(|(_, step)| !registry().only_reads(step));
        let (sentence, step) = pick.get(&actions).clone();
        let mut words: Vec<&str> = sentence.split(' ').collect();
        words.insert(place.index(words.len() + 1), &word);
        prop_assert_ne!(read(&words.join(" ")).ok(), Some(Interpretation::Steps(vec![step])));
    }
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 48, ..seeded() })]

    #[test]
    fn the_work_grows_no_faster_than_the_text(unit in pieces(1, 5)) {
        prop_assert!(work(&unit, 400) <= 5 * work(&unit, 100) + 100);
    }
}
