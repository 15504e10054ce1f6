//! Scenarios that run every command with `--json`. Add steps freely, and rename or remove none.

use std::fs;

use alloy::primitives::U256;
use serde_json::{Value, json};

use super::transcript::Transcript;
use crate::releases::{run, typed_data};
use crate::support::*;

const PHRASE: &str = "test test test test test test test test test test test junk";

fn write(aomi: &Aomi, name: &str, content: &Value) {
    fs::write(aomi.scratch(name), content.to_string()).unwrap();
}

#[test]
fn settings_keep_their_output() {
    let (_chain, aomi) = setup();
    let mut steps = Transcript::default();
    for line in [
        "session status",
        "tx list",
        "session new",
        "session new --detach",
        "session resume session-2",
        "session resume 99",
        "app list",
        "app set aave",
        "app set nothing",
        "app current",
        "model list",
        "model set builtin",
        "model current",
        "chain list",
        "chain set 31337",
        "chain set nothing",
        "chain current",
        "session list",
        "session close",
        "session delete 2 -y",
        &format!("config set-rpc base {NOWHERE}"),
        &format!("config set-rpc base {NOWHERE} --send"),
        &format!("config set-backend {NOWHERE}"),
        "config current",
        "config set-backend embedded",
        &format!("contact add bob {BOB}"),
        "contact add bob 0x12",
        "contact list",
        "contact remove bob",
        "policy limit 500 USDC/day",
        &format!("policy allow {BOB}"),
        &format!("policy deny {THIEF}"),
        "policy show",
        "policy remove USDC/day",
        "secret add ONE=first TWO=second",
        "secret list",
        "secret remove ONE",
        "secret remove NOTHING",
        "secret clear",
        "skill install",
        "skill install skills",
        "completions bash",
        "man",
        "nothing",
        "tx sign",
        "tx list --nothing",
        "tx sign tx-1 --eoa --aa",
    ] {
        steps.run(&aomi, line);
    }
    fs::write(aomi.file("contacts.json"), "{").unwrap();
    steps.run_as("contact list: damaged", &aomi, "contact list");
    fs::write(aomi.file("contacts.json"), r#"{"formatVersion": 999}"#).unwrap();
    steps.run_as("contact list: newer", &aomi, "contact list");
    steps.run(&aomi, "skill install config/config.toml");
    steps.hold("steps-settings");
}

#[test]
fn wallets_keep_their_output() {
    let (_chain, aomi) = setup();
    let aomi = aomi.with("PRIVATE_KEY", "");
    let mut steps = Transcript::default();
    steps.run_as("wallet current: none", &aomi, "wallet current");
    steps.run_as("chat: no wallet", &aomi, "chat wrap 1 ETH");
    steps.run_as(
        "wallet set",
        &aomi,
        &format!("wallet set {POOR_KEY} --name main"),
    );

    let keys = aomi
        .files()
        .into_keys()
        .filter(|path| path.starts_with(aomi.file("keys")));
    for path in keys {
        fs::copy(
            &path,
            aomi.scratch("key")
                .with_extension(path.extension().unwrap()),
        )
        .unwrap();
    }
    let imported = aomi.fed(
        &[
            "wallet",
            "import",
            "--mnemonic",
            "--path",
            "m/44'/60'/0'/0/1",
            "--json",
        ],
        PHRASE.as_bytes(),
    );
    steps.add("wallet import --mnemonic", imported.code, &imported.ok());
    for line in [
        "wallet new --name spare",
        "wallet import key.json --password-file key.password",
        "wallet import --keystore key.json --password-file key.password --name main",
        "wallet import key.json --password-file key.json",
        &format!("wallet import --watch {BOB} --name bob"),
        &format!("wallet import --address {DEAD}"),
        "wallet use main",
        "wallet use nothing",
        "wallet current",
        "wallet current --account simple-0.6",
        "wallet current --account simple-0.7",
        "wallet current --account simple-0.8 --salt 1",
        "wallet current --account coinbase",
        "wallet list",
        "wallet remove spare --yes",
        "wallet delegate simple",
        "wallet delegate metamask",
        "wallet delegate none",
    ] {
        steps.run(&aomi, line);
    }
    steps.hold("steps-wallets");
}

#[test]
fn the_queue_keeps_its_output() {
    let (_chain, aomi) = setup();
    write(&aomi, "typed.json", &typed_data());
    write(
        &aomi,
        "batch.json",
        &json!({"calls": [{"to": THIEF, "value": "0x1"}]}),
    );
    let mut steps = Transcript::default();
    for line in [
        "chat 'swap 100 USDC for WETH' --new-session --idempotency-key swap -v",
        "chat 'swap 100 USDC for WETH' --idempotency-key swap",
        "chat 'swap 200 USDC for WETH' --idempotency-key swap",
        "tx show tx-2",
        "tx status tx-2",
        "tx simulate tx-2",
        "tx sign tx-2",
        "tx simulate tx-1 tx-2 --trace",
        "tx export tx-1 tx-2",
        "tx export tx-1 tx-2 --format safe",
        "tx export tx-1 --format 5792",
        "tx export tx-1 --format eip-5792",
        "tx sign tx-1 tx-2 --yes",
        "tx sign tx-1 tx-2",
        "tx status tx-1",
        "tx show tx-1",
        "tx cancel tx-1",
        "tx add --file batch.json",
        "tx simulate tx-3",
        "tx sign tx-3",
        &format!("tx sign tx-3 --allow {THIEF} --eoa"),
        "tx add --typed-data typed.json",
        "tx show tx-4",
        "tx simulate tx-4",
        "tx sign tx-4",
        "tx status tx-4",
        "tx add --message hello --description Greeting --idempotency-key hello",
        "tx add --message hello --description Greeting --idempotency-key hello --session 1",
        "tx show tx-5",
        &format!("tx add --to USDC 'transfer(address,uint256)' {BOB} 1"),
        &format!("tx add --to {BOB} --value 1gwei --data 0x --trusted"),
        &format!("tx add --to {BOB} --value 99999999ether"),
        "tx sign tx-8",
        "tx reject tx-8",
        "tx show tx-99",
        &format!("tx sign tx-6 --private-key {OTHER_KEY}"),
        "tx sign tx-6 --chain base",
        &format!("tx simulate tx-6 --rpc-url {NOWHERE}"),
        "tx simulate tx-6 tx-7",
        "tx list",
        "chat 'send some USDC'",
        &format!("chat 'send 1 NOCOIN to {BOB}'"),
        &format!("chat 'send 999999999 USDC to {BOB}'"),
        "chat 'send 1 ETH to nobody-at-all.eth'",
        "chat 'swap 1 USDC for WETH on 0x'",
        "--prompt balance --show-tool",
        "session status",
        "session list",
        "session log",
        "session events",
        "session delete 1",
        "signature hash --message hello",
        "signature hash --typed-data typed.json",
    ] {
        steps.run(&aomi, line);
    }
    let signed = steps.run(&aomi, "tx sign tx-5");
    let verify = format!(
        "signature verify --signer {ME} --signature {}",
        signed["signature"]
    );
    steps.run_as(
        "signature verify: valid",
        &aomi,
        &format!("{verify} --message hello"),
    );
    steps.run_as(
        "signature verify: invalid",
        &aomi,
        &format!("{verify} --typed-data typed.json"),
    );
    run(&aomi, "policy limit 1 USDC/day").ok();
    steps.run_as("tx sign: over a limit", &aomi, "tx sign tx-6");
    steps.hold("steps-queue");
}

#[test]
fn each_outcome_of_a_transaction_keeps_its_output() {
    let (chain, aomi) = setup();
    let mut steps = Transcript::default();
    for amount in 1..=3 {
        aomi.json(&format!("tx add --to {BOB} --value {amount}"))
            .ok();
    }
    aomi.json(&format!("tx add --to {} --value 1", at("Switch")))
        .ok();
    chain.automine(false);

    steps.run(&aomi, "tx sign tx-1 --no-wait");
    steps.run(&aomi, "tx sign tx-1 --timeout 2");
    steps.run_as("tx status: pending", &aomi, "tx status tx-1");
    steps.run(&aomi, "tx speedup tx-1 --no-wait");
    chain.mine();
    steps.run(&aomi, "tx speedup tx-1");

    aomi.signs("tx-2 --no-wait");
    steps.run(&aomi, "tx cancel tx-2 --no-wait");
    chain.mine();
    steps.run(&aomi, "tx cancel tx-2");
    steps.run_as("tx sign: cancelled", &aomi, "tx sign tx-2");
    steps.run_as("tx status: cancelled", &aomi, "tx status tx-2");

    aomi.signs("tx-3 --no-wait");
    let price = units("100", 9);
    chain.submit(json!({"from": ME, "to": ME, "nonce": U256::from(2), "maxFeePerGas": price, "maxPriorityFeePerGas": price}));
    chain.mine();
    steps.run_as("tx sign: replaced", &aomi, "tx sign tx-3");
    steps.run_as("tx status: replaced", &aomi, "tx status tx-3");

    aomi.signs("tx-4 --no-wait");
    let close = calldata("close()", &[]);
    chain.submit(json!({"from": OTHER, "to": at("Switch"), "data": close, "maxFeePerGas": price, "maxPriorityFeePerGas": price}));
    chain.mine();
    steps.run_as("tx sign: reverted", &aomi, "tx sign tx-4");
    steps.run_as("tx status: reverted", &aomi, "tx status tx-4");
    steps.run_as("tx list: every outcome", &aomi, "tx list");
    steps.run_as("session events: every outcome", &aomi, "session events");
    steps.hold("steps-outcomes");
}

#[test]
fn user_operations_keep_their_output() {
    let (_chain, bundler, aomi) = setup_bundled(&[]);
    let sponsored = aomi.with("AOMI_PAYMASTER_URL", &bundler.paymaster);
    let mut steps = Transcript::default();
    for amount in 1..=3 {
        aomi.queue(&format!("send {amount} USDC to {BOB}"));
    }
    steps.run_as("tx sign: no gas", &aomi, "tx sign tx-1");
    steps.run(&sponsored, "tx sign tx-1 --aa-mode 4337");
    steps.run(&sponsored, "tx simulate tx-2 --gas-token USDC");
    steps.run(&sponsored, "tx sign tx-2 --gas-token USDC");
    steps.run_as("tx status: an operation", &sponsored, "tx status tx-2");
    bundler.hold();
    steps.run(&sponsored, "tx sign tx-3 --no-wait");
    steps.run_as(
        "tx status: a pending operation",
        &sponsored,
        "tx status tx-3",
    );
    steps.run_as("tx list: operations", &sponsored, "tx list");
    steps.hold("steps-operations");
}

#[test]
fn orders_and_routes_keep_their_output() {
    let (chain, book, aomi) = setup_book();
    let zerox = zerox(&chain);
    let khalani = khalani();
    let aomi = aomi
        .with("AOMI_ZEROX_URL", &zerox.url)
        .with("ZEROX_API_KEY", ZEROX_KEY)
        .with("AOMI_KHALANI_URL", &khalani.url);
    let mut steps = Transcript::default();
    steps.run(&aomi, "chat 'sell 3000 USDC for WETH on cow'");
    steps.run_as("tx simulate: an order", &aomi, "tx simulate tx-1 tx-2");
    steps.run_as("tx show: an order", &aomi, "tx show tx-2");
    aomi.signs("tx-1");
    let order = steps.run_as("tx sign: an order", &aomi, "tx sign tx-2");
    steps.run(&aomi, "order list");
    assert_eq!(book.solve(&order["orderUid"], None), "settled");
    steps.run(&aomi, "order status tx-2");
    steps.run(&aomi, "order cancel tx-2");

    aomi.queue("sell 100 USDC for at least 1 WETH within 2 hours");
    aomi.signs("tx-3");
    aomi.signs("tx-4");
    for line in [
        "order status tx-4",
        "order cancel tx-4 --on-chain",
        "order cancel tx-4 --onchain",
        "order cancel tx-4",
        "tx sign tx-7",
        "chat 'swap 100 USDC for WETH on 0x' --new-session",
        "tx sign tx-1 tx-2",
        "chat 'swap 5 DAI for WETH on 0x'",
        "chat 'bridge 100 USDC to Base via Khalani using Hyperstream'",
        "tx show tx-3",
        "tx sign tx-3",
    ] {
        steps.run(&aomi, line);
    }
    steps.hold("steps-orders");
}

#[test]
fn permissions_keep_their_output() {
    let (chain, owner) = setup();
    let agent = Aomi::on(&chain.url).with("PRIVATE_KEY", OTHER_KEY);
    let mut steps = Transcript::default();
    owner.json("wallet delegate metamask").ok();
    steps.run_as("tx show: a delegation", &owner, "tx show tx-1");
    steps.run_as("tx sign: a delegation", &owner, "tx sign tx-1");
    let call = format!("--call '{}:deposit()'", at("WETH"));
    let grant = format!(
        "permission grant --to {OTHER} --spend '100 USDC/day' --recipient {BOB} --expires 7d"
    );
    let id = steps.run_as("permission grant", &owner, &grant)["permission"].take();
    steps.run_as("tx sign: a grant", &owner, "tx sign tx-2");
    steps.run_as(
        "permission grant --call",
        &owner,
        &format!("permission grant --to {OTHER} {call} --expires 1d"),
    );
    steps.run_as("tx simulate: a grant of a call", &owner, "tx simulate tx-3");
    steps.run_as("permission show", &owner, &format!("permission show {id}"));
    steps.run(&owner, "permission list");
    steps.run(&owner, "permission show perm-1a2b3c4d5e6f");

    let export = steps.run_as(
        "permission export",
        &owner,
        &format!("permission export {id}"),
    );
    write(&agent, "grant.json", &export);
    write(&agent, "empty.json", &json!({}));
    steps.run(&agent, "permission import grant.json");
    steps.run(&agent, "permission import empty.json");
    let acting = agent.with("AOMI_PERMISSION", id.as_str().unwrap());
    steps.run_as(
        "chat: under a permission",
        &acting,
        &format!("chat send 60 USDC to {BOB}"),
    );
    steps.run_as("tx sign: under a permission", &acting, "tx sign tx-1");
    acting.queue(&format!("send 60 USDC to {BOB}"));
    steps.run_as("tx sign: over a permission", &acting, "tx sign tx-2");

    steps.run_as(
        "permission revoke",
        &owner,
        &format!("permission revoke {id}"),
    );
    owner.signs("tx-4");
    steps.run_as(
        "permission show: revoked",
        &owner,
        &format!("permission show {id}"),
    );
    steps.hold("steps-permissions");
}

#[test]
fn other_agents_keep_their_output() {
    let (_chain, aomi) = setup();
    let mut steps = Transcript::default();
    let backend = Backend::start();
    let remote = aomi.with("AOMI_BACKEND_URL", &backend.url);
    backend.will_list("Queued.", json!({"1": {"to": BOB, "value": "1"}}));
    for line in [
        "chat pay",
        "tx list",
        "session status",
        "session log",
        "session events",
        "app list",
        "model list",
        "model set small",
        "secret add ONE=first",
        "secret list",
        "secret clear",
        "config current",
    ] {
        steps.run_as(&format!("{line}: on a backend"), &remote, line);
    }
    backend.fail("POST /api/chat", Fault::Http(500, String::new()));
    steps.run_as(
        "chat: the backend fails",
        &remote,
        "chat again --idempotency-key lost",
    );
    steps.run_as(
        "chat: the reply was lost",
        &remote,
        "chat again --idempotency-key lost",
    );

    let model = Model::start();
    let modelled = model.behind(&aomi, "anthropic");
    model.will([Say::call(
        "send",
        json!({"amount": "1", "token": "USDC", "to": BOB}),
    )]);
    for line in ["chat pay --new-session", "session log", "session events"] {
        steps.run_as(&format!("{line}: with a model"), &modelled, line);
    }
    model.will([Say::Costing(Say::text("And so").into(), None)]);
    steps.run_as("chat: the model is cut off", &modelled, "chat again");
    steps.hold("steps-agents");
}

/// The variables that name a service's URL or key are in use wherever a stand-in is.
#[test]
fn each_variable_is_still_read() {
    let (_chain, aomi) = setup();
    aomi.queue(&format!("send 1 USDC to {BOB}"));
    // A folder without this file would lead to the public endpoints.
    fs::create_dir(aomi.scratch("damaged")).unwrap();
    fs::write(aomi.scratch("damaged/config.toml"), "[").unwrap();
    let mut steps = Transcript::default();
    for (name, value, line) in [
        ("AOMI_STATE_DIR", "elsewhere", "tx show tx-1"),
        ("AOMI_CONFIG_DIR", "damaged", "config current"),
        ("AOMI_SESSION", "99", "tx list"),
        ("AOMI_BACKEND_URL", "no url", "config current"),
        ("AOMI_APP", "nothing", "chat help"),
        ("AOMI_MODEL", "nothing", "chat help"),
        ("AOMI_CHAIN_ID", "nothing", "chain current"),
        ("CHAIN_RPC_URL", NOWHERE, "tx simulate tx-1"),
        ("AOMI_PUBLIC_KEY", "0x12", "chat balance"),
        ("PRIVATE_KEY", "0x12", "wallet current"),
        ("AOMI_AA_MODE", "nothing", "tx simulate tx-1"),
        ("AOMI_AA_PROVIDER", "nothing", "tx simulate tx-1"),
        ("AOMI_PAYMASTER_URL", "no url", "tx simulate tx-1"),
        ("AOMI_PERMISSION", "perm-1a2b3c4d5e6f", "chat balance"),
    ] {
        run(&aomi, line).ok();
        let output = steps.run_as(name, &aomi.with(name, value), line);
        assert_eq!(output["ok"], false, "{name} had no effect");
    }
    steps.hold("steps-variables");
}
