//! Requests for an aggregator's routes.

use super::{LEXICON, assert_asks, read, read_with, step, steps};
use crate::agent::grammar::Interpretation;
use crate::protocol::routes::Pick;

const PLAIN: &str = "khalani_routes: amount=100, token=USDC, to_chain=8453, to=me";

#[test]
fn a_route_reads_in_its_many_wordings() {
    let plain = || step(PLAIN);
    let for_eth = || plain().with("to_token", "ETH");
    let taken = step("khalani_send: amount=100, token=USDC, to_chain=8453, to=me")
        .with("route", Pick::Name("Across".into()));
    for (sentence, expected) in [
        ("bridge 100 USDC to Base via Khalani", plain()),
        ("please move 100 usdc to base using khalani", plain()),
        ("show me Khalani routes for 100 USDC to Base", plain()),
        (
            "quote 100 USDC to Base on Khalani with the best route",
            plain(),
        ),
        ("swap 100 USDC for ETH on Base via Khalani", for_eth()),
        (
            "via Khalani, swap 100 USDC on Optimism for ETH on Base",
            for_eth().on_chain(Some(10)),
        ),
        (
            "bridge 100 USDC from Ethereum to ETH on Base with Khalani",
            for_eth().on_chain(Some(1)),
        ),
        (
            "bridge 100 USDC to Base as WETH via Khalani",
            plain().with("to_token", "WETH"),
        ),
        (
            "send 100 USDC to $B on Base via Khalani",
            step(&PLAIN.replace("to=me", "to=$B")),
        ),
        ("bridge 100 USDC to Base on Khalani via Across", taken),
    ] {
        let expected = Interpretation::Steps(vec![expected]);
        assert_eq!(read(sentence).unwrap(), expected, "{sentence}");
    }
}

#[test]
fn an_answer_completes_a_route() {
    for (message, answer, expected) in [
        (
            "bridge 100 USDC via Khalani",
            "op",
            "khalani_routes: amount=100, token=USDC, to_chain=10, to=me",
        ),
        (
            "swap $100 to ETH on Base via Khalani",
            "USDC",
            "khalani_routes: amount=$100, token=USDC, to_chain=8453, to_token=ETH, to=me",
        ),
    ] {
        let answered = read_with(&LEXICON, message, &[answer]).unwrap();
        assert_eq!(answered, steps(&[expected], None), "{message}");
    }
}

#[test]
fn an_unclear_route_gives_no_step() {
    assert_asks(
        read("how much do I get if I bridge 100 USDC to Base on Khalani?"),
        "\"if\" sets a condition or a choice, and I can only do one thing now.",
    );
    for sentence in [
        "bridge 100 USDC to Base via Across",
        "swap 100 USDC for ETH via Khalani",
        "bridge 100 USDC to OP via Khalani with the best route",
        "swap 100 USDC on Base for ETH via Khalani",
        "bridge 100 USDC to Base for 99 USDC via Khalani",
        "bridge 100 USDC to Base via Khalani on Uniswap",
        "send 100 USDC to $B via Khalani",
        "don't bridge 100 USDC to Base via Khalani with the best route",
        "swap 100 USDC for WETH on 0x on Uniswap",
        "sell 1 WETH for at least 3000 USDC within 2 hours on 0x",
    ] {
        assert!(
            matches!(read(sentence), Ok(Interpretation::Question(..)) | Err(_)),
            "{sentence}: {:?}",
            read(sentence)
        );
    }
}
