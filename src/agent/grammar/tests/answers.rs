//! Messages that answer the last turn.

use super::{LEXICON, assert_asks, read, read_with};
use crate::agent::grammar::{Remark, Script, Slot, interpret, remark};

#[test]
fn an_answer_fills_the_slot_that_was_asked_about() {
    for (message, answers, whole) in [
        ("send 1 ETH", &["$B"][..], "send 1 ETH to $B"),
        (
            "send 1 ETH to alice",
            &["to alice.eth"],
            "send 1 ETH to alice.eth",
        ),
        ("send", &["5", "USDC", "bob"], "send 5 USDC to bob"),
        ("send 1,5 ETH to $B", &["1.5"], "send 1.5 ETH to $B"),
        ("send $20 to bob", &["ETH"], "send $20 of ETH to bob"),
        ("swap USDC", &["half of it", "WETH"], "-"),
        (
            "swap USDC",
            &["25%", "WETH"],
            "swap 25% of my USDC for WETH",
        ),
        ("buy WETH", &["1", "with USDC"], "buy 1 WETH with USDC"),
        ("deposit 5 USDC", &["into Aave"], "supply 5 USDC to aave"),
        (
            "wrap 1 ETH and bridge 5 USDC",
            &["Base"],
            "wrap 1 ETH then bridge 5 USDC to base",
        ),
        ("revoke DAI", &["uniswap"], "revoke DAI for uniswap"),
    ] {
        let answered = read_with(&LEXICON, message, answers);
        if whole == "-" {
            assert_asks(answered, "\"it\" or \"that\"");
        } else {
            assert_eq!(answered.unwrap(), read(whole).unwrap(), "{message}");
        }
    }
    let dollars = Script {
        message: "send $20 of ETH to bob".into(),
        answers: vec![(0, Slot::Amount, "50".into())],
    };
    assert_asks(interpret(&dollars, &LEXICON), "In what unit?");
}

#[test]
fn only_a_bare_yes_is_a_yes() {
    for (sentence, expected) in [
        ("Yes, go ahead.", Some(Remark::Yes)),
        ("cancel that", Some(Remark::No)),
        ("actually, make it 50", Some(Remark::Change("50".into()))),
        ("revoke the second one", Some(Remark::Revoke(1))),
        ("yes but only half", None),
        ("yes?", None),
        ("great, thanks", Some(Remark::Thanks)),
        ("yes, thanks", Some(Remark::Yes)),
        ("no, don't", Some(Remark::No)),
        ("no, 50", Some(Remark::Change("50".into()))),
        ("don't cancel", None),
        ("", None),
    ] {
        assert_eq!(remark(sentence), expected, "{sentence}");
    }
}
