//! Plain transactions, EIP-7702 batches, and what must hold before either is signed.

use alloy::hex;
use alloy::primitives::U256;
use serde_json::json;

use crate::support::*;

/// A payment to Bob, and then one that fails once `Switch` is closed.
fn two_payments(aomi: &Aomi) -> String {
    [
        aomi.queue(&format!("send 5 USDC to {BOB}")),
        aomi.queue(&format!("send 1 ETH to {}", at("Switch"))),
    ]
    .join(" ")
}

#[test]
fn one_call_is_a_plain_transaction_and_more_are_one_batch() {
    let (chain, aomi) = setup();
    let single = aomi.carry_out(&format!("send 1 ETH to {BOB}"));
    assert_eq!(
        [&single["executionKind"], &single["status"], &single["from"]],
        [&json!("eoa"), &json!("confirmed"), &json!(ME.to_string())]
    );
    assert!(chain.code(ME).is_empty());

    // Only the first batch needs an authorisation, which takes a nonce of its own.
    for (round, transaction_type, nonce) in [(1, "0x4", 3), (2, "0x2", 4)] {
        let batch = aomi.json(&format!("tx sign {}", two_payments(&aomi))).ok();
        assert_eq!(batch["executionKind"], "7702");
        assert_eq!(chain.receipt(&batch["txHash"])["type"], transaction_type);
        assert_eq!(
            hex::encode(chain.code(ME)),
            format!("ef0100{}", hex::encode(at("Simple7702Account")))
        );
        assert_eq!(chain.nonce(ME), nonce);
        assert_eq!(
            [chain.held("USDC", BOB), chain.eth(at("Switch"))],
            [units("5", 6), ether("1")].map(|one| one * U256::from(round))
        );
    }
}

#[test]
fn a_batch_is_all_or_nothing_on_chain() {
    let (chain, aomi) = setup();
    let ids = two_payments(&aomi);
    chain.automine(false);
    assert_eq!(
        aomi.json(&format!("tx sign {ids} --no-wait")).ok()["status"],
        "pending"
    );
    let tip = json!(U256::from(10).pow(U256::from(11)));
    let close = cast(&["calldata", "close()"]);
    chain.submit(
        json!({"from": OTHER, "to": at("Switch"), "data": close, "maxFeePerGas": tip, "maxPriorityFeePerGas": tip}),
    );
    chain.mine();

    for _ in 0..2 {
        assert_eq!(
            aomi.json(&format!("tx sign {ids}"))
                .fails(7, "reverted on chain")["status"],
            "reverted"
        );
    }
    assert_eq!(
        [chain.held("USDC", BOB), chain.eth(at("Switch"))],
        [U256::ZERO; 2]
    );
    assert_eq!((chain.nonce(ME), chain.pooled()), (2, 0));
    assert_eq!(aomi.json("tx list").ok()["signed"][1]["status"], "reverted");
}

#[test]
fn a_fresh_simulation_stops_what_passed_before() {
    let (chain, aomi) = setup();
    let ids = format!("{} {}", two_payments(&aomi), aomi.queue("wrap 1 ETH"));
    aomi.json(&format!("tx simulate {ids}")).ok();
    chain.write(OTHER, at("Switch"), "close()", &[]);
    for mode in ["--aa", "--eoa"] {
        aomi.json(&format!("tx sign {ids} {mode}"))
            .fails(3, "step 2 (tx-2): closed");
    }
    let simulation = aomi.json(&format!("tx simulate {ids}")).fails(3, "closed");
    let outcomes: Vec<_> = simulation["steps"]
        .as_array()
        .unwrap()
        .iter()
        .map(|step| step["success"].clone())
        .collect();
    assert_eq!(
        (json!(outcomes), &simulation["steps"][1]["revertReason"]),
        (json!([true, false, false]), &json!("closed"))
    );
    assert!(
        aomi.run(&["tx", "list"])
            .text()
            .contains("batch_status: Batch [1,2,3] failed at step 2: closed\n")
    );
    assert_eq!(chain.nonce(ME), 0);
}

#[test]
fn each_step_sees_the_last() {
    let (_chain, aomi) = setup();
    assert_eq!(aomi.queue("swap 100 USDC for WETH"), "tx-1 tx-2");
    aomi.json("tx simulate tx-2 tx-1")
        .fails(3, "the balance or the allowance is too low");
    aomi.json("tx simulate tx-1 tx-2").ok();
}

#[test]
fn plain_transactions_stop_at_the_first_failure() {
    let (chain, aomi) = setup();
    let ids = format!("{} {}", two_payments(&aomi), aomi.queue("wrap 1 ETH"));
    chain.automine(false);
    let signing = aomi.spawn(
        &format!("tx sign {ids} --eoa --json")
            .split(' ')
            .collect::<Vec<_>>(),
    );
    wait_until("the first is sent", || chain.pooled() == 1);
    chain
        .submit(json!({"from": OTHER, "to": at("Switch"), "data": cast(&["calldata", "close()"])}));
    chain.mine();
    let outcome = Ran::of(signing).fails(1, "tx-2 tx-3 not signed");
    assert_eq!(outcome["txHashes"].as_array().unwrap().len(), 1);
    assert_eq!(
        (chain.nonce(ME), chain.pooled(), chain.held("USDC", BOB)),
        (1, 0, units("5", 6))
    );
    assert_eq!(
        aomi.json("tx list").ok()["pending"]
            .as_array()
            .unwrap()
            .len(),
        2
    );
}

#[test]
fn a_batch_needs_a_delegate_with_code_and_keeps_a_foreign_one() {
    let (chain, aomi) = setup();
    let ids = two_payments(&aomi);
    let account_code = chain.code(at("Simple7702Account"));
    let foreign = format!("0xef0100{}", hex::encode(at("Multicall3")));
    for (address, code, cause) in [
        (
            at("Simple7702Account"),
            json!("0x"),
            "would confirm and do nothing",
        ),
        (at("Simple7702Account"), json!(account_code), ""),
        (ME, json!(foreign), "not a kind of account that aomi knows"),
    ] {
        chain.rpc("anvil_setCode", json!([address, code]));
        chain.mine();
        if !cause.is_empty() {
            let refusal = aomi.json(&format!("tx sign {ids}")).fails(1, cause);
            assert!(refusal["error"]["hint"].as_str().unwrap().contains("--eoa"));
            assert_eq!(chain.nonce(ME), 0);
        }
    }
    aomi.json(&format!("tx sign {ids} --eoa")).ok();
    assert_eq!(
        (chain.code(ME).to_string(), chain.held("USDC", BOB)),
        (foreign, units("5", 6))
    );
}

#[test]
fn the_fork_follows_the_chains_own_rules() {
    for hardfork in ["cancun", "prague"] {
        let chain = Devnet::start(&["--hardfork", hardfork]);
        let aomi = Aomi::on(&chain.url);
        // `PUSH1 0, CLZ`, which exists only from Osaka on.
        chain.rpc("anvil_setCode", json!([BOB, "0x60001e00"]));
        chain.mine();
        aomi.chat(&format!("send 1 ETH to {BOB}"))
            .queues_a_failure("crashed");
        let ids = aomi.queue("swap 100 USDC for WETH");
        let signing = aomi.json(&format!("tx sign {ids}"));
        if hardfork == "cancun" {
            signing.fails(1, "does not have EIP-7702")
        } else {
            signing.ok()
        };
    }
    let (chain, aomi) = setup();
    chain.rpc("anvil_setCode", json!([BOB, "0x60001e00"]));
    chain.mine();
    aomi.carry_out(&format!("send 1 ETH to {BOB}"));
    assert_eq!(chain.eth(BOB), ether("1"));
}

#[test]
fn too_little_for_gas_says_how_much_is_missing() {
    let (chain, aomi) = setup();
    let whole = aomi.queue(&format!("send 10000 ETH to {BOB}"));
    aomi.json(&format!("tx sign {whole}"))
        .fails(3, "0.000063 ETH short on Local");
    let halves = [(); 2]
        .map(|()| aomi.queue(&format!("send 5000 ETH to {BOB}")))
        .join(" ");
    for mode in ["--aa", "--eoa"] {
        aomi.json(&format!("tx sign {halves} {mode}"))
            .fails(3, "ETH short");
    }
    assert_eq!(chain.nonce(ME), 0);
}

#[test]
fn another_key_than_the_one_composed_for_is_refused() {
    let (chain, aomi) = setup();
    let watcher = aomi.with("PRIVATE_KEY", "");
    let id = watcher
        .run(&[
            "chat",
            "wrap 1 ETH",
            "--public-key",
            &OTHER.to_string(),
            "--json",
        ])
        .ids();
    watcher.json(&format!("tx simulate {id}")).ok();
    watcher.json(&format!("tx sign {id}")).fails(2, "no wallet");
    aomi.json(&format!("tx sign {id}")).fails(
        2,
        &format!("composed for {OTHER}, but the key is that of {ME}"),
    );
    aomi.json(&format!("tx sign {id} --private-key {OTHER_KEY}"))
        .ok();
    assert_eq!(
        (chain.nonce(ME), chain.held("WETH", OTHER)),
        (0, ether("1"))
    );
}

#[test]
fn a_terminal_shows_the_review_and_asks() {
    let (chain, aomi) = setup();
    let id = aomi.queue(&format!("send 5 USDC to {BOB}"));
    for (answer, ending, nonce) in [("", "you did not confirm", 0), ("y", "Sent! Hash: 0x", 1)] {
        let mut terminal = aomi.attended(&["tx", "sign", &id]);
        assert!(
            terminal
                .exp_string("Sign and send? [y/N]")
                .unwrap()
                .contains("-5 USDC")
        );
        terminal.send_line(answer).unwrap();
        assert!(terminal.exp_eof().unwrap().contains(ending));
        assert_eq!(chain.nonce(ME), nonce);
    }
    let id = aomi.queue(&format!("send 5 USDC to {BOB}"));
    assert!(
        !aomi
            .attended(&["tx", "sign", &id, "--yes"])
            .exp_eof()
            .unwrap()
            .contains("[y/N]")
    );
    assert_eq!(chain.held("USDC", BOB), units("10", 6));
}

#[test]
fn an_outcome_that_worsens_during_the_question_is_asked_about_again() {
    let (chain, aomi) = setup();
    let id = aomi.queue("swap 1 ETH for DAI with 20% slippage");
    let mut terminal = aomi.attended(&["tx", "sign", &id]);
    terminal.exp_string("[y/N]").unwrap();
    Aomi::on(&chain.url)
        .with("PRIVATE_KEY", OTHER_KEY)
        .carry_out("swap 200 ETH for DAI");
    terminal.send_line("y").unwrap();
    assert!(
        terminal
            .exp_string("[y/N]")
            .unwrap()
            .contains("has changed since you agreed")
    );
    terminal.send_line("n").unwrap();
    terminal.exp_eof().unwrap();
    assert_eq!(chain.nonce(ME), 0);
}

#[test]
fn a_later_plain_transaction_that_outgrows_the_agreed_fee_is_asked_about_again() {
    let (chain, aomi) = setup();
    let ids = two_payments(&aomi);
    let mut has_sent = false;
    let dearer = Proxy::start(&chain.url, move |method, _, _| {
        has_sent |= method == "eth_sendRawTransaction";
        if has_sent && method == "eth_maxPriorityFeePerGas" {
            Reaction::Result(json!(units("50", 9)))
        } else {
            Reaction::Forward
        }
    });
    let mut terminal = aomi.with("CHAIN_RPC_URL", &dearer.url).attended(
        &format!("tx sign {ids} --eoa")
            .split(' ')
            .collect::<Vec<_>>(),
    );
    terminal.exp_string("[y/N]").unwrap();
    terminal.send_line("y").unwrap();
    assert!(
        terminal
            .exp_string("[y/N]")
            .unwrap()
            .contains("The rest has changed")
    );
    terminal.send_line("n").unwrap();
    terminal.exp_eof().unwrap();
    assert_eq!(chain.nonce(ME), 1);
}

#[test]
fn ids_of_two_chains_go_each_to_its_own_endpoint() {
    let local = Devnet::start(&[]);
    let ethereum = Devnet::start(&["--chain-id", "1"]);
    let aomi = Aomi::on("");
    aomi.configure("", &[(31337, &[&local.url]), (1, &[&ethereum.url])]);
    let ids = [
        aomi.queue(&format!("send 1 ETH to {BOB}")),
        aomi.queue(&format!("send 2 ETH to {BOB} on 31337")),
    ]
    .join(" ");
    aomi.json(&format!("tx sign {ids} --rpc-url {}", local.url))
        .fails(2, "several chains");
    aomi.json("tx sign tx-1 --chain base")
        .fails(2, "tx-1 is for chain 1, but --chain says 8453");
    let signed = aomi.json(&format!("tx sign {ids}")).ok();
    assert!(
        signed["transactions"][0]["explorerUrl"]
            .as_str()
            .unwrap()
            .starts_with("https://etherscan.io/tx/0x")
    );
    assert_eq!(
        [ethereum.eth(BOB), local.eth(BOB)],
        [ether("1"), ether("2")]
    );
}
