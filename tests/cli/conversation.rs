//! Questions, answers, offers and changes of mind, each in a command of its own.

use alloy::primitives::U256;
use serde_json::json;

use crate::support::*;

#[test]
fn it_asks_for_one_thing_at_a_time() {
    let (chain, aomi) = setup();
    assert!(aomi.chat("send some USDC").reply().starts_with("How much?"));
    assert!(aomi.chat("25").reply().starts_with("To which address?"));
    assert!(aomi.chat("yes").reply().contains("more than a yes"));
    aomi.carry_out(&BOB.to_string());
    assert_eq!(chain.held("USDC", BOB), units("25", 6));
    // Another request ends the question.
    aomi.chat("send 1 ETH").reply();
    aomi.chat("gas price").reply();
    assert!(
        aomi.chat(&BOB.to_string())
            .reply()
            .contains("did not understand")
    );
}

#[test]
fn a_quote_is_changed_accepted_or_dropped() {
    let (chain, aomi) = setup();
    aomi.chat("how much WETH would I get for 100 USDC?").reply();
    assert!(
        aomi.chat("cancel that")
            .reply()
            .contains("Nothing was queued")
    );
    assert!(aomi.chat("yes").reply().contains("no open question"));
    aomi.chat("quote 100 USDC for WETH").reply();
    assert!(aomi.chat("make it 50").reply().starts_with("50 USDC buys"));
    aomi.carry_out("yes, go ahead");
    assert_eq!(chain.held("USDC", ME), units("99950", 6));
    assert!(aomi.chat("yes").reply().contains("no open question"));
}

#[test]
fn a_stale_quote_is_shown_again_before_it_is_queued() {
    let (chain, aomi) = setup();
    aomi.chat("quote 1 ETH for DAI").reply();
    Aomi::on(&chain.url)
        .with("PRIVATE_KEY", OTHER_KEY)
        .carry_out("swap 200 ETH for DAI");
    assert!(aomi.chat("yes").reply().contains("The price has moved"));
    aomi.carry_out("yes");
    assert!(chain.held("DAI", ME) > ether("102800"));
}

#[test]
fn a_change_of_mind_replaces_what_is_queued_and_never_what_is_signed() {
    let (chain, aomi) = setup();
    aomi.queue(&format!("send 100 USDC to {BOB}"));
    assert_eq!(aomi.queue("actually, make it 50"), "tx-2");
    aomi.json("tx sign tx-1").fails(2, "was rejected");
    aomi.signs("tx-2");
    assert!(aomi.chat("make it 10").reply().contains("signed already"));
    aomi.queue("swap 100 USDC for WETH");
    assert_eq!(aomi.chat("never mind").reply(), "Dropped tx-3 tx-4.");
    assert_eq!(
        (
            aomi.json("tx list").ok()["pending"].take(),
            chain.held("USDC", BOB)
        ),
        (json!([]), units("50", 6))
    );
}

#[test]
fn a_near_miss_is_queued_only_after_a_yes() {
    let (chain, aomi) = setup();
    assert!(
        aomi.chat("wrpa 1 ETH")
            .reply()
            .starts_with("Do you mean \"wrap 1 ETH\"?")
    );
    assert_eq!(chain.held("WETH", ME), U256::ZERO);
    aomi.carry_out("yes");
    assert_eq!(chain.held("WETH", ME), ether("1"));
    assert!(
        aomi.chat("swap 5 USCD for ETH").fails(2, "unknown token")["error"]["hint"]
            .as_str()
            .unwrap()
            .contains("Did you mean USDC?")
    );
}

#[test]
fn an_app_narrows_the_agent() {
    let (_chain, aomi) = setup();
    assert!(
        aomi.json("app list").ok()["descriptions"]["aave"]
            .as_str()
            .unwrap()
            .contains("borrow")
    );
    assert!(aomi.chat("hello").reply().contains("stake 1 ETH"));
    assert!(
        !aomi
            .json("chat help --app aave")
            .reply()
            .contains("stake 1 ETH")
    );
    assert!(
        aomi.chat("swap 1 ETH for USDC")
            .reply()
            .contains("the app uniswap")
    );
    assert_eq!(
        aomi.chat("deposit 5 USDC").ok()["queued"][1]["to"],
        at("AavePool").to_string()
    );
    aomi.json("chat swap 1 ETH for USDC --app default").ids();
}

#[test]
fn a_follow_up_acts_on_what_it_means_or_not_at_all() {
    let (chain, aomi) = setup();
    aomi.chat("how much is 1 ETH in USDC").reply();
    assert!(
        aomi.chat("great, thanks")
            .reply()
            .contains("only after a yes")
    );
    aomi.queue("swap 1 ETH for at least 2900 USDC");
    assert!(
        aomi.chat("make it 2")
            .reply()
            .contains("Your limit was for the old amount")
    );
    aomi.queue(&format!("send $50 of ETH to {BOB}"));
    assert!(aomi.chat("make it 60").reply().starts_with("In what unit?"));
    assert_eq!(aomi.queue("0.5 ETH"), "tx-3");
    assert!(
        aomi.chat("cancel the swap")
            .reply()
            .contains("only all of my last request")
    );
    aomi.chat("thanks").reply();
    let again = aomi.chat(&format!("send 0.5 ETH to {BOB}")).ok();
    assert!(
        again["reply"]
            .as_str()
            .unwrap()
            .contains("in addition to tx-3"),
        "{again}"
    );
    assert_eq!(aomi.chat("cancel that").reply(), "Dropped tx-4.");
    aomi.signs("tx-3");
    assert_eq!(chain.eth(BOB), ether("0.5"));

    aomi.chat("buy WETH").reply();
    aomi.carry_out("100 USDC");
    assert_eq!(chain.held("USDC", ME), units("99900", 6));
    aomi.chat(&format!(
        "wrap 1 ETH and send 60% to {BOB} and 60% to {OTHER}"
    ))
    .fails(2, "more than there is");
    aomi.carry_out(&format!(
        "wrap 1 ETH and send 30% to {BOB} and 70% to {OTHER}"
    ));
    assert_eq!(
        [chain.held("WETH", BOB), chain.held("WETH", OTHER)],
        [ether("0.3"), ether("0.7")]
    );
}
