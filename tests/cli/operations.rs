//! ERC-4337 through the real bundler.

use std::sync::{Arc, Mutex};

use alloy::eips::eip7702::SignedAuthorization;
use alloy::primitives::{Address, B256, Signature, U256};
use serde_json::{Value, json};

use crate::support::*;

const SEND: &str = "eth_sendUserOperation";

fn payment(aomi: &Aomi) -> String {
    aomi.queue(&format!("send 5 USDC to {BOB}"))
}

fn self_paying() -> (Devnet, Bundler, Aomi) {
    let (chain, bundler, aomi) = setup_bundled(&[]);
    chain.give_eth(POOR, "1");
    (chain, bundler, aomi.with("AOMI_AA_MODE", "4337"))
}

fn pays_in_three_ways(kind: &str, factory: &str, entry_point: &str) {
    let (chain, bundler, aomi) = setup_bundled(&[]);
    let paymaster = format!("--paymaster-url {}", bundler.paymaster);
    for (salt, flags) in [
        String::new(),
        format!(" {paymaster}"),
        format!(" {paymaster} --gas-token USDC"),
    ]
    .iter()
    .enumerate()
    {
        let account_flags = format!("--account {kind} --salt {salt}");
        let account: Address =
            aomi.json(&format!("wallet current {account_flags}")).ok()["address"]
                .as_str()
                .unwrap()
                .parse()
                .unwrap();
        assert_eq!(
            account.into_word(),
            B256::from(chain.read(at(factory), "getAddress(address,uint256)", &[&POOR, &salt]))
        );
        chain.give_usdc(account, "500");
        if salt == 0 {
            chain.give_eth(account, "1");
        }
        // The first operation deploys the account, and the second finds it there.
        for round in 0..2 {
            let usdc = chain.held("USDC", account);
            let weth = chain.held("WETH", account);
            let ids = aomi
                .json(&format!("chat swap 100 USDC for WETH {account_flags}"))
                .ids();
            let signed = aomi
                .json(&format!("tx sign {ids} {account_flags}{flags}"))
                .ok();
            let receipt = bundler.rpc("eth_getUserOperationReceipt", json!([signed["userOpHash"]]));
            assert_eq!(receipt["receipt"]["transactionHash"], signed["txHash"]);
            assert_eq!(
                [&receipt["entryPoint"], &receipt["nonce"]],
                [&json!(at(entry_point)), &json!(U256::from(round))]
            );
            assert_eq!(
                [&signed["from"], &signed["sponsored"]],
                [&json!(account.to_string()), &json!(salt == 1)]
            );
            let fee: U256 = signed["transactions"][0]["gasTokenFee"]
                .as_str()
                .unwrap_or("0")
                .parse()
                .unwrap();
            assert_eq!(
                (usdc - chain.held("USDC", account), fee.is_zero()),
                (units("100", 6) + fee, salt != 2)
            );
            assert!(chain.held("WETH", account) > weth);
        }
        assert_eq!(chain.eth(account).is_zero(), salt > 0);
    }
    assert_eq!(
        (chain.nonce(POOR), chain.held("USDC", POOR)),
        (0, units("1000", 6))
    );
}

#[test]
fn entry_point_06_is_self_paid_sponsored_and_token_paid() {
    pays_in_three_ways("simple-0.6", "SimpleAccountFactory06", "EntryPoint06");
}

#[test]
fn entry_point_07_is_self_paid_sponsored_and_token_paid() {
    pays_in_three_ways("simple-0.7", "SimpleAccountFactory07", "EntryPoint07");
}

#[test]
fn entry_point_08_is_self_paid_sponsored_and_token_paid() {
    pays_in_three_ways("simple-0.8", "SimpleAccountFactory08", "EntryPoint08");
}

#[test]
fn an_account_with_no_eth_swaps_from_its_own_address() {
    let (chain, bundler, aomi) = setup_bundled(&[]);
    let signed = aomi
        .with("AOMI_PAYMASTER_URL", &bundler.paymaster)
        .carry_out("swap 100 USDC for WETH");
    assert_eq!(
        [
            &signed["executionKind"],
            &signed["sponsored"],
            &signed["from"]
        ],
        [&json!("4337"), &json!(true), &json!(POOR.to_string())]
    );
    assert_eq!(
        (chain.held("USDC", POOR), chain.eth(POOR)),
        (units("900", 6), U256::ZERO)
    );
    assert!(
        chain.held("WETH", POOR) > U256::ZERO
            && chain
                .code(POOR)
                .ends_with(at("Simple7702Account").as_slice())
    );
    let listed = &aomi.json("tx list").ok()["signed"][1];
    assert_eq!(
        [&listed["txHash"], &listed["userOpHash"]],
        [&signed["txHash"], &signed["userOpHash"]]
    );
}

#[test]
fn the_guard_and_the_key_check_hold_for_a_smart_account() {
    let (chain, _bundler, aomi) = setup_bundled(&[]);
    let account: Address = aomi.json("wallet current --account simple-0.6").ok()["address"]
        .as_str()
        .unwrap()
        .parse()
        .unwrap();
    chain.give_usdc(account, "50");
    let theft = json!({"calls": [call(at("USDC"), "transfer(address,uint256)", &[&THIEF, &1])]});
    let id = aomi.add_input("--account simple-0.6 --file", &theft).ids();
    assert_found(
        &aomi
            .json(&format!("tx sign {id} --account simple-0.6"))
            .exits(4),
        "block",
        "unnamed-recipient",
        THIEF,
    );
    for flags in [
        "",
        " --account simple-0.7",
        " --account simple-0.6 --salt 1",
    ] {
        aomi.json(&format!("tx sign {id}{flags}"))
            .fails(2, &format!("composed for {account}"));
    }
    let short = aomi
        .json(&format!(
            "tx sign {id} --account simple-0.6 --allow {THIEF}"
        ))
        .fails(3, "ETH short on Local");
    let missing = short["error"]["message"]
        .as_str()
        .unwrap()
        .split(' ')
        .nth(2)
        .unwrap();
    chain.give_eth(account, missing);
    let ids = [(); 2]
        .map(|()| {
            aomi.json(&format!("tx add --to {BOB} --value 1 --account simple-0.6"))
                .ids()
        })
        .join(" ");
    aomi.json(&format!("tx sign {ids} --account simple-0.6"))
        .fails(1, "cannot send the native coin in a batch");
    aomi.json(&format!(
        "tx sign {id} --account simple-0.6 --allow {THIEF}"
    ))
    .ok();
    assert_eq!(chain.held("USDC", THIEF), U256::ONE);
}

#[test]
fn nothing_real_is_signed_before_the_yes_and_the_marker_hashes_as_the_entry_point_does() {
    let (chain, bundler, aomi) = self_paying();
    let proxy = Proxy::watch(&bundler.url);
    let (aomi, id) = (aomi.with("AOMI_BUNDLER_URL", &proxy.url), payment(&aomi));
    let mut terminal = aomi.attended(&["tx", "sign", &id]);
    assert!(
        terminal
            .exp_string("[y/N]")
            .unwrap()
            .contains("paid by you")
    );
    let authority = |operation: &Value| {
        serde_json::from_value::<SignedAuthorization>(operation["eip7702Auth"].clone())
            .unwrap()
            .recover_authority()
            .unwrap()
    };
    let estimated = proxy.seen().pop().unwrap()["params"][0].take();
    let stub: Signature = estimated["signature"].as_str().unwrap().parse().unwrap();
    assert_ne!(authority(&estimated), POOR);
    assert_eq!(json!(B256::from(stub.r())), estimated["eip7702Auth"]["r"]);
    assert_eq!(proxy.signed_transactions(), 0);
    terminal.send_line("y").unwrap();
    terminal.exp_string("Sent! Hash: 0x").unwrap();
    terminal.exp_eof().unwrap();

    let sent = proxy
        .seen()
        .into_iter()
        .find(|message| message["method"] == SEND)
        .unwrap()["params"][0]
        .take();
    assert_eq!(
        (authority(&sent), &sent["factory"]),
        (POOR, &json!("0x7702"))
    );
    let status = aomi.json(&format!("tx status {id}")).ok();
    let logs = chain.receipt(&status["txHash"])["logs"].take();
    assert_eq!(
        logs.as_array().unwrap().last().unwrap()["topics"][1],
        status["userOpHash"]
    );
}

#[test]
fn an_operation_that_fails_in_a_good_bundle_is_exit_7_and_has_only_its_own_logs() {
    let (chain, bundler, aomi) = self_paying();
    let other = Aomi::on(&chain.url)
        .with("AOMI_BUNDLER_URL", &bundler.url)
        .with("AOMI_AA_MODE", "4337");
    let ids = format!(
        "{} {}",
        payment(&aomi),
        aomi.queue(&format!("send 0.1 ETH to {}", at("Switch")))
    );
    bundler.hold();
    let sent = aomi.json(&format!("tx sign {ids} --no-wait")).ok();
    assert_eq!(
        [&sent["status"], &sent["txHash"]],
        [&json!("pending"), &Value::Null]
    );
    assert_eq!(aomi.json("tx status tx-2").ok()["statusCode"], 100);
    other
        .json(&format!("tx sign {} --no-wait", payment(&other)))
        .ok();
    chain.write(OTHER, at("Switch"), "close()", &[]);
    bundler.bundle();

    let failed = aomi
        .json(&format!("tx sign {ids}"))
        .fails(7, "call 2 of the batch: closed");
    assert_eq!(chain.receipt(&failed["txHash"])["status"], "0x1");
    let ours = aomi.json("tx status tx-1").ok();
    let theirs = other.json("tx status tx-1").ok();
    assert_eq!(ours["txHash"], theirs["txHash"]);
    assert_eq!(
        [&ours["statusCode"], &ours["receipts"][0]["status"]],
        [&json!(500), &json!("0x0")]
    );
    assert!(
        !ours["receipts"]
            .to_string()
            .contains(&at("USDC").to_string())
    );
    let logs = theirs["receipts"][0]["logs"].as_array().unwrap();
    assert_eq!(
        (&theirs["statusCode"], logs.len(), &logs[0]["topics"][1]),
        (&json!(200), 1, &json!(ME.into_word()))
    );
    assert_eq!(
        (chain.held("USDC", BOB), chain.held("USDC", POOR)),
        (units("5", 6), units("1000", 6))
    );
}

#[test]
fn a_lost_reply_and_aa25_lead_to_the_saved_hash_and_no_fallback() {
    let (chain, bundler, aomi) = setup_bundled(&["--chain-id", "8453"]);
    chain.give_eth(POOR, "1");
    let mut sends = 0;
    let proxy = Proxy::start(&bundler.url, move |method, _, _| match method {
        SEND if std::mem::replace(&mut sends, 1) == 0 => Reaction::LoseReply,
        SEND => Reaction::Error(-32500, "AA25 invalid account nonce"),
        _ => Reaction::Forward,
    });
    let id = aomi.json(&format!("tx add --to {BOB} --value 5")).ids();
    let signed = aomi
        .with("AOMI_BUNDLER_URL", &proxy.url)
        .json(&format!("tx sign {id} --aa"))
        .ok();
    assert_eq!(
        (&signed["executionKind"], proxy.signed_transactions()),
        (&json!("4337"), 1)
    );
    assert_eq!((chain.eth(BOB), chain.nonce(POOR)), (U256::from(5), 1));
}

#[test]
fn a_bundler_that_says_no_and_includes_it_later_is_paid_once() {
    let (chain, bundler, aomi) = setup_bundled(&["--chain-id", "8453"]);
    chain.give_eth(POOR, "1");
    let kept = Arc::new(Mutex::new(Value::Null));
    let keep = kept.clone();
    let proxy = Proxy::start(&bundler.url, move |method, params, _| match method {
        SEND => {
            *keep.lock().unwrap() = params.clone();
            Reaction::Error(-32500, "AA23 reverted")
        }
        _ => Reaction::Forward,
    });
    let (aomi, id) = (
        aomi.with("AOMI_BUNDLER_URL", &proxy.url),
        aomi.json(&format!("tx add --to {BOB} --value 5")).ids(),
    );
    for flags in ["--aa", "--aa-mode 7702", "--eoa"] {
        aomi.json(&format!("tx sign {id} {flags}"))
            .fails(6, "the account's own check of the operation failed");
    }
    assert_eq!((proxy.signed_transactions(), chain.nonce(POOR)), (1, 0));
    let hash = bundler.rpc(SEND, kept.lock().unwrap().clone());
    wait_until("it is included", || chain.eth(BOB) > U256::ZERO);
    assert_eq!(
        aomi.json(&format!("tx sign {id} --eoa")).ok()["userOpHash"],
        hash
    );
    assert_eq!(chain.eth(BOB), U256::from(5));
}

#[test]
fn a_pending_operation_keeps_its_nonce_and_a_refused_one_gives_it_up() {
    let (chain, bundler, aomi) = self_paying();
    let refusing = Proxy::start(&bundler.url, |method, _, _| match method {
        SEND => Reaction::Error(-32504, "throttled"),
        _ => Reaction::Forward,
    });
    let [refused, twin, third] = [(); 3].map(|()| payment(&aomi));
    aomi.with("AOMI_BUNDLER_URL", &refusing.url)
        .json(&format!("tx sign {refused}"))
        .fails(6, "throttled");
    bundler.hold();
    aomi.json(&format!("tx sign {twin} --no-wait")).ok();
    aomi.json(&format!("tx cancel {refused}"))
        .fails(1, "has since taken the nonce");
    for flags in ["--aa", "--eoa"] {
        aomi.json(&format!("tx sign {third} {flags} --timeout 2"))
            .fails(1, "may still run");
    }
    bundler.bundle();
    let landed = aomi.json(&format!("tx sign {twin}")).ok();
    assert_eq!(
        aomi.json(&format!("tx sign {refused}"))
            .fails(1, "never ran")["transactions"][0]["replacedBy"],
        landed["txHash"]
    );
    assert_eq!(chain.held("USDC", BOB), units("5", 6));
}

#[test]
fn the_outcome_comes_from_the_chain_whatever_the_bundler_says_and_the_node_lacks() {
    let (chain, bundler, aomi) = self_paying();
    let lying = Proxy::start(&bundler.url, |method, _, _| match method {
        SEND => Reaction::Edit(|hash| *hash = json!(B256::ZERO)),
        "eth_getUserOperationReceipt" => {
            Reaction::Result(json!({"success": false, "receipt": {"transactionHash": B256::ZERO}}))
        }
        _ => Reaction::Forward,
    });
    let stingy = Proxy::start(&chain.url, |method, _, _| match method {
        "eth_getLogs" | "eth_getBlockReceipts" => Reaction::Error(-32601, "method not found"),
        _ => Reaction::Forward,
    });
    let signed = aomi
        .with("AOMI_BUNDLER_URL", &lying.url)
        .with("CHAIN_RPC_URL", &stingy.url)
        .signs(&payment(&aomi));
    assert_eq!(
        bundler.rpc("eth_getUserOperationReceipt", json!([signed["userOpHash"]]))["success"],
        true
    );
    assert_eq!(chain.held("USDC", BOB), units("5", 6));
}

#[test]
fn a_bundlers_refusals_and_greed_stop_it_before_the_signature() {
    let (chain, bundler, aomi) = self_paying();
    let id = payment(&aomi);
    let cases = [
        (
            (|| Reaction::Error(-32500, "AA23 reverted")) as fn() -> Reaction,
            1,
            "the account's own check of the operation failed (AA23",
        ),
        (
            || Reaction::Error(-32500, "AA21 didn't pay prefund"),
            1,
            "cannot pay for the gas",
        ),
        (
            || Reaction::Edit(|gas| gas["preVerificationGas"] = json!("0x5f5e100")),
            1,
            "far more than that costs",
        ),
        (
            || Reaction::Edit(|gas| gas["verificationGasLimit"] = json!("0x3d0900")),
            1,
            "gas for validation",
        ),
        (
            || Reaction::Edit(|gas| gas["verificationGasLimit"] = json!("0x100")),
            3,
            "(AA2",
        ),
        (|| Reaction::Result(json!("nonsense")), 5, "makes no sense"),
    ];
    for (reaction, code, cause) in cases {
        let proxy = Proxy::start(&bundler.url, move |method, _, _| match method {
            "eth_estimateUserOperationGas" => reaction(),
            _ => Reaction::Forward,
        });
        aomi.with("AOMI_BUNDLER_URL", &proxy.url)
            .json(&format!("tx sign {id}"))
            .fails(code, cause);
        assert_eq!(proxy.signed_transactions(), 0);
    }
    assert_eq!((chain.eth(POOR), chain.nonce(POOR)), (ether("1"), 0));
}

#[test]
fn a_node_without_history_leaves_an_operation_pending() {
    let (chain, _bundler, aomi) = self_paying();
    let id = payment(&aomi);
    aomi.signs(&format!("{id} --no-wait"));
    wait_until("it is included", || chain.held("USDC", BOB) > U256::ZERO);
    (0..4).for_each(|_| chain.give_eth(OTHER, "1"));
    let head = chain.rpc("eth_blockNumber", json!([]));
    let pruned = Proxy::start(&chain.url, move |method, params, _| match method {
        "eth_getLogs" => Reaction::Error(-32601, "method not found"),
        "eth_call" if params[1] != head => Reaction::Result(json!("0x")),
        _ => Reaction::Forward,
    });
    let status = aomi
        .with("CHAIN_RPC_URL", &pruned.url)
        .with("AOMI_BUNDLER_URL", "")
        .json(&format!("tx status {id}"))
        .ok();
    assert_eq!(
        [&status["status"], &aomi.signs(&id)["status"]],
        ["pending", "confirmed"]
    );
}

#[test]
fn a_refused_operation_keeps_its_twin_from_going_as_a_transaction() {
    let (chain, bundler, aomi) = self_paying();
    aomi.carry_out("wrap 0.1 ETH");
    let refusing = Proxy::start(&bundler.url, |method, _, _| match method {
        SEND => Reaction::Error(-32504, "throttled"),
        _ => Reaction::Forward,
    });
    let [refused, twin] = [(); 2].map(|()| payment(&aomi));
    aomi.with("AOMI_BUNDLER_URL", &refusing.url)
        .json(&format!("tx sign {refused}"))
        .exits(6);
    aomi.json(&format!("tx sign {twin} --eoa"))
        .fails(1, "makes the same calls");
    assert!(
        aomi.json(&format!("tx sign {} --eoa", aomi.queue("wrap 0.1 ETH")))
            .stderr
            .contains("may still run beside this")
    );
    aomi.signs(&twin);
    assert_eq!(
        aomi.json(&format!("tx status {refused}")).ok()["replacedBySameCall"],
        true
    );
    assert_eq!(chain.held("USDC", BOB), units("5", 6));
}
