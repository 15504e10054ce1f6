//! Which way a batch goes, and what is tried when that fails.

use alloy::primitives::U256;
use serde_json::json;

use crate::support::*;

fn payments(aomi: &Aomi, count: usize) -> String {
    (0..count)
        .map(|_| aomi.json(&format!("tx add --to {BOB} --value 1")).ids())
        .collect::<Vec<_>>()
        .join(" ")
}

#[test]
fn the_way_follows_the_chain_the_options_and_the_paymaster() {
    for (chain_id, batch) in [("1", "7702"), ("8453", "4337")] {
        let (chain, bundler, aomi) = setup_bundled(&["--chain-id", chain_id]);
        chain.give_eth(POOR, "1");
        let sponsored = aomi.with("AOMI_PAYMASTER_URL", &bundler.paymaster);
        let mut paid = 0;
        for (aomi, count, flags, kind) in [
            (&aomi, 1, "", "eoa"),
            (&aomi, 2, "", batch),
            (&aomi, 1, " --aa", batch),
            (&aomi.with("AOMI_AA_PROVIDER", "pimlico"), 1, "", batch),
            (&aomi, 1, " --aa-mode 7702", "7702"),
            (&aomi.with("AOMI_AA_MODE", "4337"), 1, "", "4337"),
            (
                &aomi
                    .with("AOMI_AA_MODE", "4337")
                    .with("AOMI_AA_PROVIDER", "alchemy"),
                2,
                " --eoa",
                "eoa",
            ),
            (&sponsored, 1, "", "4337"),
            (&sponsored, 1, " --aa-mode 7702", "7702"),
        ] {
            assert_eq!(
                aomi.signs(&format!("{}{flags}", payments(aomi, count)))["executionKind"],
                kind,
                "{count}{flags}"
            );
            paid += count;
        }
        assert_eq!(chain.eth(BOB), U256::from(paid));
    }
}

#[test]
fn a_fallback_is_announced_and_an_explicit_mode_is_kept_to() {
    let chain = Devnet::start(&["--chain-id", "8453"]);
    let aomi = Aomi::on(&chain.url).with(
        "AOMI_BUNDLER_URL",
        &format!("{NOWHERE}/rpc?apikey=s3cr3t-k3y"),
    );
    let ids = payments(&aomi, 2);
    let kept = aomi.json(&format!("tx sign {ids} --aa-mode 4337"));
    assert!(
        kept.fails(5, "cannot use the bundler")["error"]["hint"]
            .as_str()
            .unwrap()
            .contains("--eoa")
    );
    assert_eq!(chain.nonce(ME), 0);
    let fallen = aomi.json(&format!("tx sign {ids}"));
    assert!(
        fallen.ok()["executionKind"] == "7702"
            && fallen.stderr.contains("Falling back to EIP-7702")
    );
    assert!(!format!("{kept:?}{fallen:?}").contains("s3cr3t"));
    assert_eq!(chain.eth(BOB), U256::from(2));
}

#[test]
fn a_deposit_at_the_entry_point_pays_where_a_transaction_cannot() {
    let (chain, _bundler, aomi) = setup_bundled(&[]);
    let ids = aomi.queue("swap 100 USDC for WETH");
    for flags in ["", " --aa-mode 4337", " --eoa"] {
        let hint = aomi
            .json(&format!("tx sign {ids}{flags}"))
            .fails(3, "ETH short on Local")["error"]["hint"]
            .to_string();
        assert!(
            hint.contains("paymaster") && !hint.contains("--eoa"),
            "{hint}"
        );
    }
    let data = calldata("depositTo(address)", &[&POOR]);
    chain.receipt(
        &chain.submit(
            json!({"from": ME, "to": at("EntryPoint08"), "value": ether("1"), "data": data}),
        ),
    );
    let ran = aomi.json(&format!("tx sign {ids}"));
    assert!(ran.ok()["executionKind"] == "4337" && ran.stderr.contains("Falling back to ERC-4337"));
    assert_eq!(chain.held("USDC", POOR), units("900", 6));
}

#[test]
fn a_local_node_gets_no_hosted_bundler_and_a_bundler_of_another_chain_is_refused() {
    let (_other, bundler, _) = setup_bundled(&[]);
    let chain = Devnet::start(&["--chain-id", "8453"]);
    // Should the product ever reach for a hosted service here, the request goes nowhere.
    let aomi = Aomi::on(&chain.url)
        .with("HTTPS_PROXY", NOWHERE)
        .with("AOMI_BUNDLER_URL", "");
    let id = payments(&aomi, 1);
    aomi.with("PIMLICO_API_KEY", "key")
        .json(&format!("tx sign {id} --aa-mode 4337"))
        .fails(1, "no bundler is set");
    aomi.json(&format!("tx sign {id} --aa-provider alchemy"))
        .fails(2, "ALCHEMY_API_KEY");
    aomi.json(&format!("tx sign {id} --aa --bundler-url {}", bundler.url))
        .fails(2, "on chain 31337, but this is for chain 8453");
    assert_eq!(chain.nonce(ME), 0);
}

#[test]
fn options_that_contradict_each_other_are_bad_usage() {
    for (flags, cause) in [
        ("--eoa --aa-mode 4337", "--eoa excludes --aa-mode"),
        (
            "--eoa --aa-provider pimlico",
            "--eoa excludes --aa-provider",
        ),
        ("--eoa --account simple-0.7", "--eoa excludes --account"),
        ("--aa-mode 7702 --gas-token USDC", "excludes --gas-token"),
        ("--aa-mode 7579", "is no mode"),
        ("--aa-provider acme", "is no provider"),
        ("--account safe", "not a kind of account"),
        ("--salt 1", "--salt needs --account"),
        ("--account simple-0.7 --salt x", "not a whole number"),
        ("--bundler-url ftp://x", "--bundler-url"),
    ] {
        Aomi::offline()
            .json(&format!("tx sign tx-1 {flags}"))
            .fails(2, cause);
    }
}
