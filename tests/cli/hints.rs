//! Hints and caches may change how long a command takes, and never what it says.

use std::fs;
use std::time::{Duration, SystemTime};

use alloy::primitives::{I256, U256};
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed, TestRunner};
use serde_json::{Value, json};

use crate::support::*;

const TOKENS: [&str; 3] = ["USDC", "DAI", "WETH"];

/// A node that answers, of the two methods that give hints, only this one.
fn offering(chain: &Devnet, offered: &'static str) -> Proxy {
    let node = chain.url.clone();
    let client = client();
    let ask = move |method: &str, params: Value| {
        post(
            &client,
            &node,
            &json!({"jsonrpc": "2.0", "id": 1, "method": method, "params": params}),
        )["result"]
            .take()
    };
    Proxy::start(&chain.url, move |method, params, _| match method {
        "debug_traceCall" | "eth_createAccessList" if method != offered => {
            Reaction::Error(-32601, "no such method")
        }
        // geth takes a state override here, and anvil does not.
        "eth_createAccessList" => {
            ask(
                "anvil_setCode",
                json!([ME, params[2][ME.to_string()]["code"]]),
            );
            let list = ask(method, json!([params[0], params[1]]));
            ask("anvil_setCode", json!([ME, "0x"]));
            Reaction::Result(list)
        }
        _ => Reaction::Forward,
    })
}

fn forget(aomi: &Aomi) {
    let _ = fs::remove_dir_all(aomi.file("cache"));
}

fn step((kind, size): (usize, u64)) -> Vec<Value> {
    let usdc = units(&size.to_string(), 6);
    let router = at("SwapRouter02");
    let pool = at("AavePool");
    let trade = format!("({},{},500,{ME},{usdc},0,0)", at("USDC"), at("WETH"));
    let swap = call(
        router,
        "exactInputSingle((address,address,uint24,address,uint256,uint256,uint160))",
        &[&trade],
    );
    match kind {
        0 => vec![approve("USDC", router, usdc), swap],
        1 => vec![
            approve("USDC", pool, usdc),
            call(
                pool,
                "supply(address,uint256,address,uint16)",
                &[&at("USDC"), &usdc, &ME, &0],
            ),
        ],
        2 => vec![call(
            at("DAI"),
            "transfer(address,uint256)",
            &[&BOB, &ether(&size.to_string())],
        )],
        3 => vec![paying(U256::from(size), call(at("WETH"), "deposit()", &[]))],
        // These two fail unless an earlier step has made room for them.
        4 => vec![call(at("WETH"), "withdraw(uint256)", &[&size])],
        _ => vec![swap],
    }
}

#[test]
fn every_kind_of_hint_gives_what_the_lazy_fork_gives_and_what_the_node_does() {
    let (chain, aomi) = setup();
    // Ahead of the clock, the simulated block's time does not move between runs.
    chain.skip(3600);
    let [lazy, traced, listed] =
        ["", "debug_traceCall", "eth_createAccessList"].map(|method| offering(&chain, method));
    let lying = Proxy::start(&chain.url, |method, _, _| match method {
        "debug_traceCall" => Reaction::Result(
            json!({at("USDC").to_string(): {"code": "0x00", "storage": {format!("0x{}", "0".repeat(64)): "0x1"}}}),
        ),
        "eth_createAccessList" => Reaction::Http(403, "no".into()),
        _ => Reaction::Forward,
    });
    let config = Config {
        cases: 10,
        max_shrink_iters: 0,
        rng_seed: RngSeed::Fixed(7702),
        failure_persistence: None,
        ..Config::default()
    };
    let batches = proptest::collection::vec((0..6usize, 1..3000u64), 1..4);
    let outcome = TestRunner::new(config).run(&batches, |steps| {
        let calls: Vec<Value> = steps.iter().copied().flat_map(step).collect();
        let line = format!("tx simulate {} --trace --allow {BOB}", aomi.add(&calls));
        let through = |node: &Proxy| aomi.with("CHAIN_RPC_URL", &node.url).json(&line).stdout;
        // What is remembered is of an earlier state.
        through(&traced);
        chain.write(OTHER, at("DAI"), "transfer(address,uint256)", &[&ME, &1]);
        let remembered = through(&lazy);
        for node in [&lazy, &traced, &listed, &lying] {
            forget(&aomi);
            prop_assert_eq!(&through(node), &remembered);
        }
        fs::read_dir(aomi.file("cache")).unwrap().for_each(|file| fs::write(file.unwrap().path(), "[\"0x").unwrap());
        prop_assert_eq!(&through(&lazy), &remembered);

        let simulated = serde_json::from_str::<Value>(&remembered).unwrap();
let before = TOKENS.map(|token| chain.held(token, ME));
        for (call, step) in calls.iter().zip(simulated["steps"].as_array().unwrap()) {
            let hash = chain.submit(
                json!({"from": ME, "to": call["to"], "data": call["data"], "value": call["value"], "gas": "0x1000000"}),
            );
            prop_assert_eq!(chain.receipt(&hash)["status"] == "0x1", step["success"] == true);
            // Aave's gas depends on the second in which it last accrued interest.
            prop_assert!(call["to"] == json!(at("AavePool")) || step["gasUsed"] == chain.cost(&hash).0, "{step}");
            if step["success"] == false {
                return Ok(());
            }
        }
        for (token, before) in TOKENS.into_iter().zip(before) {
            let change = simulated["changes"].as_array().unwrap().iter().find(|change| change["symbol"] == token);
            let delta = I256::from_raw(chain.held(token, ME).wrapping_sub(before)).to_string();
            prop_assert_eq!(change.map_or("0", |change| change["delta"].as_str().unwrap()), delta);
        }
        Ok(())
    });
    outcome.unwrap();
}

#[test]
fn a_hint_or_a_memory_saves_round_trips_and_a_relays_user_shows_no_node_the_calls() {
    let chain = Devnet::start(&["--chain-id", "1"]);
    let aomi = Aomi::on("");
    let line = format!(
        "tx simulate {}",
        aomi.with("CHAIN_RPC_URL", &chain.url)
            .queue("swap 100 USDC for WETH")
    );
    let rounds = |offered| {
        let node = offering(&chain, offered);
        // The wait for a hint grows with the time-out, so a busy machine does not lose it.
        aomi.with("CHAIN_RPC_URL", &node.url)
            .json(&format!("{line} --timeout 3600"))
            .ok();
        // Each batch numbers its messages from 0.
        node.seen()
            .iter()
            .filter(|message| {
                message["id"] == 0
                    && ["eth_getBalance", "eth_getStorageAt"]
                        .contains(&message["method"].as_str().unwrap())
            })
            .count()
    };
    assert_eq!(rounds(""), 1);
    let [lazy, traced, listed] = ["", "debug_traceCall", "eth_createAccessList"].map(|offered| {
        forget(&aomi);
        rounds(offered)
    });
    assert!(
        traced <= 3 && listed <= 3 && lazy > 3,
        "{lazy} {traced} {listed}"
    );

    forget(&aomi);
    let node = Proxy::watch(&chain.url);
    aomi.configure(&format!("send.1 = ['{NOWHERE}']"), &[(1, &[&node.url])]);
    aomi.json(&line).ok();
    assert!(
        node.seen()
            .iter()
            .all(|message| !message.to_string().contains("095ea7b3"))
    );
}

#[test]
fn the_list_of_sessions_sees_every_change_and_what_only_the_journal_has() {
    let (chain, aomi) = setup();
    let age = || {
        let folders = aomi
            .files()
            .into_keys()
            .flat_map(|path| [path.parent().unwrap().to_owned(), path]);
        let then = SystemTime::UNIX_EPOCH + Duration::from_secs(1_700_000_000 + chain.nonce(ME));
        folders.for_each(|path| fs::File::open(path).unwrap().set_modified(then).unwrap());
    };
    let counts = || {
        let list = aomi.json("session list").ok();
        ["pendingCount", "signedCount"].map(|name| list["sessions"][0][name].as_u64().unwrap())
    };
    aomi.queue("wrap 1 ETH");
    age();
    assert_eq!([counts(), counts()], [[1, 0]; 2]);
    assert!(
        fs::read_to_string(aomi.file("cache/sessions.json"))
            .unwrap()
            .contains("wrap 1 ETH")
    );

    // As after a crash: the journal has the transaction, and the session's file is as it was.
    let path = aomi.file("sessions/session-1.json");
    let text = fs::read(&path).unwrap();
    let time = fs::metadata(&path).unwrap().modified().unwrap();
    aomi.signs("tx-1");
    fs::write(&path, text).unwrap();
    age();
    fs::File::open(&path).unwrap().set_modified(time).unwrap();
    assert_eq!(counts(), [0, 1]);
    aomi.queue("wrap 2 ETH");
    assert_eq!(counts(), [1, 1]);
    aomi.json("session delete 1 --yes").ok();
    assert!(!aomi.file("cache/sessions.json").exists());
}
