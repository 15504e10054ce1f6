//! Messages that give a question, a suggestion or an error, and no step.

use super::{assert_asks, read};
use crate::agent::grammar::Interpretation;
use crate::types::Code;

#[test]
fn what_is_unclear_gives_a_question_that_names_it() {
    for (sentence, expected) in [
        ("send 1 ETH to alice", "Who is \"alice\"?"),
        ("send 1 000 USDC to $B", "two amounts"),
        ("send half ETH to $B", "a share of your balance"),
        ("send 1 ETH to $B tomorrow", "\"tomorrow\""),
        ("send 1 ETH to $B for the rent", "\"rent\""),
        ("pay 1 ETH for bob", "\"bob\""),
        ("send 1 ETH from $A to $B", "did not understand"),
        ("bob, send 1 ETH", "\"bob\""),
        ("send 1 ETH to bob and mom", "did not understand"),
        ("send 1 ETH to $B with 1% slippage", "belong to a swap"),
        ("deposit 5 DAI", "Where to? I know Aave and Lido."),
        ("withdraw 5 DAI", "From where? I know Aave and Lido."),
        ("send it to $B", "How much"),
        ("send 5 USDC to Aave", "no plain payments"),
        ("swap 100 USDC for 1 WETH", "Only one of the two amounts"),
        ("swap 100 USDC for WETH if the price drops", "condition"),
        ("swap 100 USDC for WETH, at most 1 WETH", "two tokens"),
        ("swap 100 USDC for WETH on Base on Polygon", "two chains"),
        ("swap 100 USDC for WETH on Aave", "has to do with"),
        ("wrap 1 ETH and send 5 USDC to $B on Base", "every step"),
        ("wrap 1 ETH and juggle the rest", "did not understand"),
        ("wrap 1 ETH into USDC", "Is it a swap?"),
        ("don't send 1 ETH to $B", "\"don't\""),
        ("should I send 1 ETH to $B?", "reads as a question"),
    ] {
        assert_asks(read(sentence), expected);
    }
}

#[test]
fn a_near_miss_gets_a_suggestion() {
    for (sentence, meant) in [
        ("swpa 1 ETH for DAI", "swap 1 ETH for DAI"),
        ("5 USDC to bob", "send 5 USDC to bob"),
        ("wrap 1 ETH?", "wrap 1 ETH"),
    ] {
        assert_eq!(
            read(sentence).unwrap(),
            Interpretation::Suggestion(meant.into())
        );
    }
}

#[test]
fn a_plainly_wrong_value_is_an_error() {
    for (sentence, expected) in [
        ("send -1 ETH to $B", "negative"),
        ("send 1.2.3 ETH to $B", "not a plain decimal"),
        ("send 1 ETH to 0x2222", "4 hex digits"),
        (
            "send 1 ETH to 2222222222222222222222222222222222222222",
            "does not start with 0x",
        ),
        (
            "send 1 ETH to 0x19e7E376E7C213B7E7e7e46cc70A5dD086DAff2A",
            "checksum",
        ),
        ("send 1 ETH to a..eth", "empty part"),
    ] {
        let error = read(sentence).unwrap_err();
        assert!(
            error.code == Code::InvalidInput && error.message.contains(expected),
            "{sentence}: {error}"
        );
    }
}
