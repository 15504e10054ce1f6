//! What a review says happened: NFTs, tokens that lie, errors and traces.

use alloy::primitives::U256;
use serde_json::{Value, json};

use crate::support::*;

fn deltas(changes: &Value) -> Vec<String> {
    let line = |change: &Value| {
        format!(
            "{} {}",
            change["delta"].as_str().unwrap(),
            change["tokenId"].as_str().unwrap_or("-")
        )
    };
    changes.as_array().unwrap().iter().map(line).collect()
}

#[test]
fn nfts_are_followed_by_id() {
    let (chain, aomi) = setup();
    aomi.name(&[at("Nft"), at("Multi"), at("Forwarder"), BOB]);
    let batches = |to| {
        [
            call(
                at("Nft"),
                "safeTransferFrom(address,address,uint256)",
                &[&ME, &to, &2],
            ),
            call(
                at("Multi"),
                "safeBatchTransferFrom(address,address,uint256[],uint256[],bytes)",
                &[&ME, &to, &"[1,2]", &"[3,4]", &"0x"],
            ),
        ]
    };
    for ((theft, gift), expected) in batches(THIEF)
        .into_iter()
        .zip(batches(BOB))
        .zip([&["-1 2"][..], &["-3 1", "-4 2"]])
    {
        let refusal = aomi.refuses(&chain, &aomi.add(&[theft]), "unnamed-recipient", THIEF);
        assert_eq!(deltas(&refusal["changes"]), expected);
        assert_eq!(refusal["otherChanges"][0]["holder"], THIEF.to_string());
        aomi.signs(&aomi.add(&[gift]));
    }
    assert_eq!(
        chain.read(at("Multi"), "balanceOf(address,uint256)", &[&BOB, &2]),
        U256::from(4)
    );

    // Taken by a named operator, through a call that no decoder knows.
    let taking = calldata("transferFrom(address,address,uint256)", &[&ME, &THIEF, &1]);
    let batch = [
        approve("Nft", at("Forwarder"), U256::ONE),
        call(
            at("Forwarder"),
            "relay(address,bytes)",
            &[&at("Nft"), &taking],
        ),
    ];
    aomi.refuses(&chain, &aomi.add(&batch), "unnamed-recipient", THIEF);
}

#[test]
fn balances_are_believed_and_events_are_not() {
    let (chain, aomi) = setup();
    let liar = at("Liar");
    let refusal = aomi.refuses(
        &chain,
        &aomi.queue(&format!("send 100 {liar} to {BOB}")),
        "unnamed-recipient",
        THIEF,
    );
    assert_eq!(refusal["changes"][0]["delta"], format!("-{}", ether("101")));

    let boast = aomi
        .json(&format!(
            "tx simulate {}",
            aomi.add(&[call(liar, "boast(address,uint256)", &[&THIEF, &5])])
        ))
        .ok();
    assert_eq!(
        [
            &boast["changes"],
            &boast["otherChanges"],
            &boast["approvals"]
        ],
        [&json!([]); 3]
    );
    aomi.refuses(
        &chain,
        &aomi.add(&[call(liar, "lose(uint256)", &[&5])]),
        "unnamed-recipient",
        liar,
    );
}

#[test]
fn a_contract_that_never_stops_gets_a_bounded_run_and_an_honest_report() {
    let (chain, aomi) = setup();
    let endless = at("Endless");
    let add = |call: &str| aomi.json(&format!("tx add --to {endless} {call}")).ids();
    aomi.json(&format!("tx sign {}", add("spin()")))
        .fails(3, "ran out of gas");
    aomi.json(&format!("tx sign {}", add("flood(uint256) 3000")))
        .fails(3, "256 MiB of trace");
    assert_eq!(chain.nonce(ME), 0);

    let review = aomi
        .json(&format!(
            "tx simulate {}",
            add(&format!("transfer(address,uint256) {BOB} 5"))
        ))
        .ok();
    assert!(
        review["findings"][0]["message"]
            .as_str()
            .unwrap()
            .contains("does not report balances"),
        "{review:#}"
    );
    aomi.refuses(
        &chain,
        &aomi.add(&[call(endless, "transfer(address,uint256)", &[&THIEF, &5])]),
        "unnamed-recipient",
        THIEF,
    );
}

#[test]
fn custom_errors_and_panics_are_put_in_words() {
    let (_chain, aomi) = setup();
    for (kind, reason) in [
        (
            0,
            format!("ERC20InsufficientBalance(sender: {ME}, balance: 1, needed: 2)"),
        ),
        (1, "panic 0x12: division or modulo by zero".into()),
        (
            2,
            format!("the undecoded error {}", cast(&["sig", "Odd(uint256)"])),
        ),
        (3, "\\u{1b}".into()),
    ] {
        let id = aomi
            .json(&format!(
                "tx add --to {} fail(uint256) {kind}",
                at("Forwarder")
            ))
            .ids();
        let ran = aomi.run(&["tx", "simulate", &id, "--trace"]);
        assert!(
            ran.code == 3 && ran.stdout.matches(&reason).count() == 2,
            "{ran:#?}"
        );
        assert!(!ran.stdout.contains(['\x1b', '\u{202e}']));
    }
    let borrow = call(
        at("AavePool"),
        "borrow(address,uint256,uint256,uint16,address)",
        &[&at("WETH"), &1, &2, &0, &ME],
    );
    aomi.json(&format!("tx simulate {}", aomi.add(&[borrow])))
        .fails(3, "too little collateral");
}

#[test]
fn calls_read_in_plain_words_and_the_trace_shows_the_tree() {
    let (_chain, aomi) = setup();
    assert_eq!(aomi.queue("swap 100 USDC for ETH"), "tx-1 tx-2");
    let shown = aomi.with("CHAIN_RPC_URL", "").run(&["tx", "show", "tx-2"]);
    let traced = aomi.run(&["tx", "simulate", "tx-1", "tx-2", "--trace"]);
    let trace = traced.text().rsplit("  trace:").next().unwrap();
    let filters = vec![
        (r"\d{4}-\d\d-\d\d [\d:]+ UTC", "[time]"),
        ("calldata: 0x5ae401dc[0-9a-f]+", "calldata: [hex]"),
    ];
    insta::with_settings!({filters => filters}, { insta::assert_snapshot!(format!("{}{trace}", shown.text())) });

    let decoded = aomi.json("tx show tx-2").ok()["decoded"].clone();
    assert_eq!(
        [&decoded["function"], &decoded["calls"][1]["function"]],
        ["multicall", "unwrapWETH9"]
    );
    let frames = aomi.json("tx simulate tx-1 tx-2 --trace").ok()["steps"][1]["trace"].clone();
    assert!(
        frames
            .as_array()
            .unwrap()
            .iter()
            .any(|frame| frame["to"] == ME.to_string() && frame["value"] != "0")
    );
}
