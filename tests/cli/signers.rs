//! Signing through a signer that is slow, deterministic, and refuses bare hashes.

use std::path::PathBuf;
use std::process::Child;
use std::time::Duration;

use alloy::primitives::{Address, U256};
use serde_json::{Value, json};

use crate::support::*;

const SIGNER: &str = "AOMI_TEST_SIGNER";
/// After this long a signature is rechecked against the chain.
const SLOW_ENOUGH_TO_RECHECK: Duration = Duration::from_millis(2200);

/// A command whose signer has been asked, and has not answered yet.
struct Waiting {
    process: Child,
    gate: PathBuf,
}

impl Waiting {
    fn start(aomi: &Aomi, line: &str) -> Self {
        let gate = aomi.scratch("gate");
        let gated = aomi
            .with(SIGNER, "slow")
            .with("AOMI_TEST_SIGNER_GATE", gate.to_str().unwrap());
        let args: Vec<&str> = line.split(' ').chain(["--json"]).collect();
        let process = gated.spawn(&args);
        wait_until("the signer is asked", || gate.exists());
        Self { process, gate }
    }

    fn answer(self) -> Ran {
        std::fs::remove_file(&self.gate).unwrap();
        Ran::of(self.process)
    }

    fn answer_late(self) -> Ran {
        std::thread::sleep(SLOW_ENOUGH_TO_RECHECK);
        self.answer()
    }

    fn kill(mut self) {
        self.process.kill().unwrap();
        self.process.wait().unwrap();
        std::fs::remove_file(&self.gate).unwrap();
    }
}

fn pay(aomi: &Aomi, what: &str) -> String {
    aomi.queue(&format!("send {what} to {BOB}"))
}

fn pay_twice(aomi: &Aomi) -> String {
    format!("{} {}", pay(aomi, "1 USDC"), pay(aomi, "2 USDC"))
}

fn usdc(amount: &str) -> U256 {
    units(amount, 6)
}

fn reservations(aomi: &Aomi) -> usize {
    std::fs::read_dir(aomi.file("journal/reserved"))
        .unwrap()
        .count()
}

fn smart_account(aomi: &Aomi) -> Address {
    let current = aomi.json("wallet current").ok();
    current["address"].as_str().unwrap().parse().unwrap()
}

fn sign_message(aomi: &Aomi) -> Value {
    aomi.signs(&aomi.json("tx add --message hello").ids())["signature"].take()
}

#[test]
fn it_signs_plain_transactions_a_batch_and_a_message() {
    let (chain, local) = setup();
    let aomi = local.with(SIGNER, "slow");

    aomi.signs(&format!("{} --eoa", pay_twice(&aomi)));
    assert_eq!(chain.held("USDC", BOB), usdc("3"));
    assert!(chain.code(ME).is_empty());

    aomi.signs(&pay_twice(&aomi));
    assert_eq!(chain.held("USDC", BOB), usdc("6"));
    assert!(chain.code(ME).starts_with(&[0xef, 0x01, 0x00]));

    let by_cast = cast(&["wallet", "sign", "--private-key", MY_KEY, "hello"]);
    assert_eq!(sign_message(&aomi), by_cast);
}

#[test]
fn it_signs_operations_except_over_a_bare_hash() {
    let (chain, bundler, local) = setup_bundled(&[]);
    let aomi = local
        .with(SIGNER, "slow")
        .with("AOMI_PAYMASTER_URL", &bundler.paymaster);

    // As typed data, with an authorisation.
    assert!(aomi.signs(&pay(&aomi, "1 USDC"))["userOpHash"].is_string());
    assert_eq!(chain.held("USDC", BOB), usdc("1"));

    // As an EIP-191 message, late enough to be rechecked.
    let simple = aomi.flagged("--account simple-0.7");
    chain.give_usdc(smart_account(&simple), "5");
    let line = format!("tx sign {}", pay(&simple, "2 USDC"));
    Waiting::start(&simple, &line).answer_late().ok();
    assert_eq!(chain.held("USDC", BOB), usdc("3"));

    let coinbase = aomi.flagged("--account coinbase");
    let account = smart_account(&coinbase);
    chain.give_usdc(account, "5");
    let refusal = coinbase.json(&format!("tx sign {}", pay(&coinbase, "4 USDC")));
    assert!(
        refusal.code != 0 && refusal.stdout.contains("cannot sign a bare hash"),
        "{refusal:?}"
    );
    assert_eq!(chain.held("USDC", BOB), usdc("3"));

    // That account's messages are typed data.
    let signature = sign_message(&coinbase);
    let signed = json!({"address": account, "signature": signature, "message": "hello"});
    assert_eq!(peer(json!(["viem.verify", chain.url, signed])), true);
}

#[test]
fn a_signer_without_authorisations_sends_a_batch_only_from_a_delegated_account() {
    let (chain, local) = setup();
    let aomi = local.with(SIGNER, "no-authorization");
    let ids = pay_twice(&aomi);
    let refusal = aomi.json(&format!("tx sign {ids}"));
    assert_ne!(refusal.code, 0);
    for words in ["cannot sign an EIP-7702 authorisation", "--eoa"] {
        assert!(refusal.stdout.contains(words), "{refusal:?}");
    }
    assert_eq!(chain.held("USDC", BOB), U256::ZERO);

    local.signs(&local.json("wallet delegate simple").ids());
    aomi.signs(&ids);
    assert_eq!(chain.held("USDC", BOB), usdc("3"));
}

#[test]
fn equal_payments_get_different_hashes_and_each_lands_once() {
    let chain = Devnet::start(&[]);
    let send_from_a_new_folder = || {
        let aomi = Aomi::on(&chain.url).with(SIGNER, "slow");
        aomi.signs(&pay(&aomi, "1 USDC"))["txHash"].take()
    };
    // The same call on the same nonce, at the same prices.
    let snapshot = chain.rpc("evm_snapshot", json!([]));
    let undone = send_from_a_new_folder();
    chain.rpc("evm_revert", json!([snapshot]));
    let first = send_from_a_new_folder();
    assert_ne!(first, undone);

    let second = send_from_a_new_folder();
    assert_ne!(first, second);
    assert_eq!(chain.held("USDC", BOB), usdc("2"));
}

#[test]
fn a_kill_while_signing_reserves_nothing_and_a_retry_pays_once() {
    let (chain, aomi) = setup();
    aomi.run(&["policy", "limit", "500 USDC/day"]).text();
    let first = pay(&aomi, "300 USDC");
    let second = pay(&aomi, "300 USDC");

    let waiting = Waiting::start(&aomi, &format!("tx sign {first}"));
    aomi.json(&format!("tx simulate {second}"))
        .fails(4, "policy");
    waiting.kill();
    aomi.json(&format!("tx simulate {second}")).ok();
    assert_eq!(aomi.json("tx list").ok()["signed"], json!([]));
    assert_eq!(chain.held("USDC", BOB), U256::ZERO);

    for _ in 0..2 {
        aomi.with(SIGNER, "slow").signs(&first);
        assert_eq!(chain.held("USDC", BOB), usdc("300"));
    }
    assert_eq!(reservations(&aomi), 0);
}

#[test]
fn a_slow_signature_holds_its_part_of_a_limit_and_blocks_no_other_account_or_chain() {
    let (chain, aomi) = setup();
    let base = Devnet::start(&["--chain-id", "8453"]);
    let on_base = aomi
        .with("CHAIN_RPC_URL", &base.url)
        .with("AOMI_CHAIN_ID", "8453");
    aomi.run(&["policy", "limit", "1 ETH/day"]).text();
    let first = pay(&aomi, "0.6 ETH");
    let other = aomi.with("PRIVATE_KEY", OTHER_KEY);
    let of_other_account = pay(&other, "0.7 ETH");
    let over_the_limit = pay(&on_base, "0.6 ETH");
    let within_the_limit = pay(&on_base, "0.4 ETH");

    let waiting = Waiting::start(&aomi, &format!("tx sign {first}"));
    on_base
        .json(&format!("tx sign {over_the_limit}"))
        .fails(4, "policy");
    on_base.signs(&within_the_limit);
    other.signs(&of_other_account);
    assert_eq!(chain.eth(BOB), ether("0.7"));

    waiting.answer_late().ok();
    assert_eq!(chain.eth(BOB), ether("1.3"));
    assert_eq!(base.eth(BOB), ether("0.4"));
}

#[test]
fn a_signer_that_declines_or_has_another_key_leaves_the_request_queued() {
    let (chain, aomi) = setup();
    let id = pay(&aomi, "1 USDC");
    for (signer, code) in [("declining", "declined"), ("wrong-key", "wrong-key")] {
        let failed = aomi.with(SIGNER, signer).json(&format!("tx sign {id}"));
        assert_eq!(failed.exits(failed.code)["error"]["code"], code);
        assert_eq!(chain.held("USDC", BOB), U256::ZERO);
        assert_eq!(reservations(&aomi), 0);
    }
    aomi.signs(&id);
    assert_eq!(chain.held("USDC", BOB), usdc("1"));
}

#[test]
fn a_signature_that_went_stale_is_not_sent() {
    let (chain, aomi) = setup();
    let discards = |id: &str, meanwhile: &dyn Fn(), cause: &str| {
        let waiting = Waiting::start(&aomi, &format!("tx sign {id}"));
        meanwhile();
        let failed = waiting.answer_late();
        assert!(
            failed.code != 0 && failed.stdout.contains(cause),
            "{failed:?}"
        );
        assert_eq!(aomi.json("tx list").ok()["signed"], json!([]));
        assert_eq!(chain.held("USDC", BOB), U256::ZERO);
    };

    let rejected = pay(&aomi, "1 USDC");
    let reject = || {
        aomi.json(&format!("tx reject {rejected}")).ok();
    };
    discards(&rejected, &reject, "was rejected");

    let id = pay(&aomi, "2 USDC");
    discards(&id, &|| chain.give_eth(OTHER, "1"), "used the nonce");

    let tighten = || {
        aomi.run(&["policy", "limit", "1 USDC/day"]).text();
    };
    discards(&id, &tighten, "your limit");

    aomi.json("policy remove USDC/day").ok();
    aomi.signs(&id);
    assert_eq!(chain.held("USDC", BOB), usdc("2"));
}

#[test]
fn a_signature_whose_gas_can_no_longer_be_paid_is_not_recorded() {
    let (chain, _bundler, aomi) = setup_bundled(&[]);
    let aomi = aomi.with("PRIVATE_KEY", MY_KEY);
    // This delegates the account, so that an operation takes one signature.
    aomi.signs(&pay_twice(&aomi));
    let id = pay(&aomi, "1 USDC");
    let set_balance = |wei: U256| {
        chain.rpc("anvil_setBalance", json!([ME, wei]));
        chain.mine();
    };
    for way in ["--eoa", "--aa-mode 4337 --pay-gas"] {
        let waiting = Waiting::start(&aomi, &format!("tx sign {id} {way}"));
        set_balance(U256::ONE);
        waiting.answer_late().fails(3, "the outcome changed");
        assert_eq!(aomi.json("tx list").ok()["pending"][0]["id"], id, "{way}");
        set_balance(ether("1"));
    }
    let waiting = Waiting::start(&aomi, &format!("tx sign {id} --aa-mode 4337 --pay-gas"));
    waiting.answer_late().ok();
    assert_eq!(chain.held("USDC", BOB), usdc("4"));
}

#[test]
fn a_speedup_replaces_the_first_attempt_unless_that_is_mined_meanwhile() {
    let (chain, local) = setup();
    let aomi = local.with(SIGNER, "slow");
    let id = pay(&aomi, "1 USDC");
    chain.automine(false);
    let first = aomi.signs(&format!("{id} --no-wait"))["txHash"].take();

    let speedup = format!("tx speedup {id} --no-wait");
    let faster = Waiting::start(&aomi, &speedup).answer_late().ok()["txHash"].take();
    assert_ne!(faster, first);

    let waiting = Waiting::start(&aomi, &speedup);
    chain.mine();
    assert_eq!(waiting.answer_late().ok()["txHash"], faster);
    assert_eq!(chain.pooled(), 0);
    assert_eq!(chain.held("USDC", BOB), usdc("1"));
}
