//! The bounds that a command states outright.

use serde_json::{Value, json};

use crate::support::*;

/// `tx sign` with these further arguments, which may hold blanks.
fn sign(aomi: &Aomi, ids: &str, flags: &[&str]) -> Ran {
    let words = ["tx", "sign", "--json"].into_iter().chain(ids.split(' '));
    aomi.run(&words.chain(flags.iter().copied()).collect::<Vec<_>>())
}

fn codes(output: &Value) -> Vec<String> {
    found(output, "block")
        .into_iter()
        .map(|(code, _)| code)
        .collect()
}

#[test]
fn a_stated_bound_stops_the_users_own_request() {
    let (chain, aomi) = setup();
    let payment = aomi.queue(&format!("send 5 USDC to {BOB}"));
    let refusal = sign(&aomi, &payment, &["--max-out", "4.99 USDC"]).exits(4);
    assert_eq!(codes(&refusal), ["not-asked"]);
    assert!(
        refusal["error"]["hint"]
            .as_str()
            .unwrap()
            .contains("--max-out \"5 USDC\"")
    );
    sign(
        &aomi,
        &payment,
        &["--max-out", "4 USDC", "--allow", &BOB.to_string()],
    )
    .exits(4);

    let swap = aomi.queue("swap 100 USDC for WETH");
    assert_eq!(
        codes(&sign(&aomi, &swap, &["--min-in", "0.034 WETH"]).exits(4)),
        ["not-asked"]
    );
    assert_eq!(
        codes(&sign(&aomi, &swap, &["--max-loss", "0.01%"]).exits(4)),
        ["value-loss"]
    );
    assert_eq!(chain.nonce(ME), 0);

    sign(&aomi, &payment, &["--max-out", "5 usdc"]).ok();
    // This is above the swap's own minimum, so a check holds the chain to it.
    sign(
        &aomi,
        &swap,
        &["--min-in", "0.0333 WETH", "--max-out", "100 USDC"],
    )
    .ok();
    assert_eq!(chain.held("USDC", BOB), units("5", 6));
    assert!(chain.held("WETH", ME) >= ether("0.0333"));

    aomi.carry_out("supply 1000 USDC to Aave");
    let loan = aomi.queue("borrow 500 DAI");
    assert_eq!(
        codes(&sign(&aomi, &loan, &["--min-health", "2"]).exits(4)),
        ["low-health"]
    );
    sign(&aomi, &loan, &["--min-health", "1.5"]).ok();
    assert_eq!(chain.held("DAI", ME), ether("100500"));
}

#[test]
fn a_stated_bound_widens_what_a_backend_is_held_to_and_only_that_far() {
    let (chain, aomi) = setup();
    let backend = Backend::start();
    let aomi = aomi.with("AOMI_BACKEND_URL", &backend.url);
    let fifty = call(
        at("USDC"),
        "transfer(address,uint256)",
        &[&BOB, &units("50", 6)],
    );
    backend.will_list("Done.", json!({"1": fifty}));
    let ids = aomi
        .flagged("--chain 31337")
        .queue(&format!("send 5 USDC to {BOB}"));

    aomi.refuses(&chain, &ids, "not-asked", BOB);
    sign(&aomi, &ids, &["--max-out", "49 USDC"]).exits(4);
    sign(&aomi, &ids, &["--max-out", "50 DAI"]).exits(4);
    sign(&aomi, &ids, &["--max-loss", "100%"]).exits(4);
    sign(&aomi, &ids, &["--max-out", "50 USDC"]).ok();
    assert_eq!(chain.held("USDC", BOB), units("50", 6));
}

#[test]
fn a_bound_that_makes_no_sense_signs_nothing() {
    let (chain, aomi) = setup();
    let ids = aomi.queue(&format!("send 5 USDC to {BOB}"));
    for (flag, value, cause) in [
        ("--max-out", "100", "is not an amount"),
        ("--max-out", "-1 USDC", "is not an amount"),
        ("--max-out", "100 USDX", "no listed token"),
        ("--max-out", "0.0000001 USDC", "decimal places"),
        ("--min-in", "1 0x12", "--min-in"),
        ("--max-loss", "10", "is not a percentage"),
        ("--max-loss", "ten%", "is not a percentage"),
        ("--min-health", "0.9", "is not a health factor"),
    ] {
        sign(&aomi, &ids, &[flag, value]).fails(2, cause);
    }
    assert_eq!(chain.nonce(ME), 0);
}
