//! `tx status`, `tx speedup` and `tx cancel`, replacements from elsewhere, and reorganisations.

use alloy::primitives::U256;
use serde_json::{Value, json};

use crate::support::*;

fn pending_payment(aomi: &Aomi, flags: &str) -> (String, Value) {
    let id = aomi.queue(&format!("send 5 USDC to {BOB}"));
    let sent = aomi.signs(&format!("{id} --no-wait{flags}"));
    (id, sent)
}

#[test]
fn status_follows_a_request_from_the_queue_to_its_receipt() {
    let (chain, aomi) = setup();
    let id = aomi.queue(&format!("send 5 USDC to {BOB}"));
    assert_eq!(aomi.json("tx status tx-1").ok()["status"], "queued");
    aomi.json("tx status tx-9").fails(2, "no request tx-9");
    aomi.json("tx speedup tx-1")
        .fails(2, "not a pending transaction");
    chain.automine(false);
    let hash = aomi.signs(&format!("{id} --no-wait"))["txHash"].take();
    let pending = aomi.json("tx status tx-1").ok();
    assert_eq!(
        [&pending["statusCode"], &pending["receipts"]],
        [&json!(100), &json!([])]
    );
    chain.mine();
    let status = aomi.json("tx status tx-1").ok();
    let receipt = chain.receipt(&hash);
    assert_eq!(
        [&status["status"], &status["statusCode"]],
        [&json!("confirmed"), &json!(200)]
    );
    for field in [
        "status",
        "blockHash",
        "blockNumber",
        "gasUsed",
        "transactionHash",
    ] {
        assert_eq!(status["receipts"][0][field], receipt[field]);
    }
    assert_eq!(
        status["receipts"][0]["logs"][0]["topics"],
        receipt["logs"][0]["topics"]
    );
    assert_eq!(
        aomi.json("tx list").ok()["signed"][0]["status"],
        "confirmed"
    );
    aomi.json("tx cancel tx-1").fails(1, "has run");
    assert_eq!(
        (
            aomi.json("tx speedup tx-1").ok()["txHash"].take(),
            chain.nonce(ME)
        ),
        (hash, 1)
    );
    aomi.with("CHAIN_RPC_URL", NOWHERE)
        .json("tx status tx-1")
        .fails(5, "cannot use the node");
}

#[test]
fn a_speedup_pays_once_and_a_waiting_signer_learns_of_it() {
    for flags in ["", " --aa"] {
        let (chain, aomi) = setup();
        aomi.run(&["policy", "limit", "5 USDC/day"]).text();
        chain.automine(false);
        let (id, first) = pending_payment(&aomi, flags);
        let proxy = Proxy::watch(&chain.url);
        let waiting = aomi
            .with("CHAIN_RPC_URL", &proxy.url)
            .spawn(&["tx", "sign", &id, "--json"]);
        wait_until("it waits", || proxy.signed_transactions() == 1);
        aomi.with("PRIVATE_KEY", OTHER_KEY)
            .json(&format!("tx speedup {id}"))
            .fails(2, "the key is that of");
        let faster = aomi.json(&format!("tx speedup {id} --no-wait")).ok()["txHash"].take();
        assert_ne!(faster, first["txHash"]);
        chain.mine();
        assert_eq!(Ran::of(waiting).ok()["txHash"], faster);
        assert_eq!(aomi.json("tx list").ok()["signed"][0]["txHash"], faster);
        assert_eq!(
            (chain.held("USDC", BOB), chain.pooled()),
            (units("5", 6), 0)
        );
    }
}

#[test]
fn the_first_attempt_may_still_win() {
    for command in ["speedup", "cancel"] {
        let (chain, aomi) = setup();
        chain.automine(false);
        let (id, first) = pending_payment(&aomi, "");
        let swallowing = Proxy::swallow(&chain.url);
        aomi.with("CHAIN_RPC_URL", &swallowing.url)
            .json(&format!("tx {command} {id} --no-wait"))
            .ok();
        chain.mine();
        assert_eq!(aomi.signs(&id)["txHash"], first["txHash"]);
        assert_eq!(
            (chain.held("USDC", BOB), chain.nonce(ME)),
            (units("5", 6), 1)
        );
    }
}

#[test]
fn a_cancelled_request_never_runs_and_frees_its_limit() {
    for flags in ["", " --aa"] {
        let (chain, aomi) = setup();
        aomi.run(&["policy", "limit", "5 USDC/day"]).text();
        chain.automine(false);
        let (id, _) = pending_payment(&aomi, flags);
        aomi.json(&format!("tx cancel {id} --no-wait")).ok();
        // This speeds up the cancellation, and does not bring the payment back.
        aomi.json(&format!("tx speedup {id} --no-wait")).ok();
        chain.mine();
        assert_eq!(
            aomi.json(&format!("tx cancel {id}")).ok()["status"],
            "cancelled"
        );
        aomi.json(&format!("tx sign {id}"))
            .fails(1, "you cancelled it");
        assert_eq!(
            aomi.json(&format!("tx status {id}")).ok()["statusCode"],
            400
        );
        assert_eq!(
            (
                chain.held("USDC", BOB),
                chain.nonce(ME),
                chain.code(ME).len()
            ),
            (U256::ZERO, 1, 0)
        );
        assert_eq!(pending_payment(&aomi, "").1["transactions"][0]["nonce"], 1);
    }
}

#[test]
fn an_operation_is_sped_up_and_cancelled_on_its_own_nonce() {
    let (chain, bundler, aomi) = setup_bundled(&[]);
    let sponsored = aomi.with("AOMI_PAYMASTER_URL", &bundler.paymaster);
    let account = aomi.json("wallet current --account simple-0.7").ok()["address"]
        .as_str()
        .unwrap()
        .parse()
        .unwrap();
    chain.give_usdc(account, "100");
    bundler.hold();
    for (flags, command, status, paid) in [
        ("", "speedup", "confirmed", "5"),
        ("", "cancel", "cancelled", "5"),
        (" --account simple-0.7", "cancel", "cancelled", "5"),
        (" --account simple-0.7", "speedup", "confirmed", "10"),
    ] {
        let id = aomi
            .json(&format!("chat send 5 USDC to {BOB}{flags}"))
            .ids();
        let first = sponsored.signs(&format!("{id} --no-wait{flags}"));
        aomi.json(&format!("tx {command} {id}"))
            .fails(1, "went through a paymaster");
        sponsored
            .with("AOMI_BUNDLER_URL", "")
            .json(&format!("tx {command} {id}"))
            .fails(2, "not set now");
        let second = sponsored.json(&format!("tx {command} {id} --no-wait")).ok();
        assert_ne!(first["userOpHash"], second["userOpHash"]);
        bundler.bundle();
        wait_until("it lands", || {
            aomi.json(&format!("tx status {id}")).ok()["status"] == status
        });
        assert_eq!(
            aomi.json(&format!("tx status {id}")).ok()["userOpHash"],
            second["userOpHash"]
        );
        assert_eq!(chain.held("USDC", BOB), units(paid, 6));
    }
}

#[test]
fn a_replacement_from_another_wallet_is_named_and_its_twin_is_warned_of() {
    for (amount, hint) in [("5000000", "a second time"), ("1", "Check that")] {
        let (chain, aomi) = setup();
        chain.automine(false);
        let (id, _) = pending_payment(&aomi, "");
        let data = calldata("transfer(address,uint256)", &[&BOB, &amount]);
        let price = units("100", 9);
        let rival = chain.submit(json!({
            "from": ME, "to": at("USDC"), "data": data, "nonce": "0x0", "maxFeePerGas": price, "maxPriorityFeePerGas": price,
        }));
        chain.mine();
        let status = aomi.json(&format!("tx status {id}")).ok();
        assert_eq!(
            [&status["status"], &status["replacedBy"]],
            [&json!("replaced"), &rival]
        );
        let error = aomi
            .json(&format!("tx sign {id}"))
            .fails(1, rival.as_str().unwrap());
        assert!(error["error"]["hint"].as_str().unwrap().contains(hint));
        assert_eq!(chain.held("USDC", BOB).to_string(), amount);
    }
}

#[test]
fn what_a_reorganisation_dropped_is_reported_and_sent_again_as_it_was() {
    for flags in ["--eoa", "--aa-mode 7702", "--aa-mode 4337"] {
        let (chain, bundler, aomi) = setup_bundled(&[]);
        chain.give_eth(POOR, "1");
        let id = aomi.queue(&format!("send 5 USDC to {BOB}"));
        let snapshot = chain.rpc("evm_snapshot", json!([]));
        let first = aomi.signs(&format!("{id} {flags}"));
        drop(bundler);
        chain.rpc("evm_revert", json!([snapshot]));
        chain.rpc("anvil_mine", json!([3]));
        let status = aomi.json(&format!("tx status {id}")).ok();
        assert_eq!(
            [&status["status"], &status["droppedFromBlock"]],
            [&json!("pending"), &first["transactions"][0]["block"]]
        );
        assert_eq!(
            (
                aomi.json("tx list").ok()["signed"][0]["status"].take(),
                chain.held("USDC", BOB)
            ),
            (json!("pending"), U256::ZERO)
        );

        let bundler = Bundler::start(&chain);
        let again = aomi
            .with("AOMI_BUNDLER_URL", &bundler.url)
            .with("PRIVATE_KEY", "")
            .signs(&id);
        assert_eq!(
            again["transactions"][0]["attempts"],
            first["transactions"][0]["attempts"]
        );
        assert_eq!(chain.held("USDC", BOB), units("5", 6));
    }
}
