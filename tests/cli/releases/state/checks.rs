//! What this build must still do with each release's state folder. `recorder.rs` says what is in it.

use std::fs;

use alloy::primitives::{Address, U256};
use serde_json::{Value, json};

use super::restore::Restored;
use super::subset::{Lists, losses, remove_fields};
use super::{ALLOWED, PASSPHRASE, SERVER_KEY, STRANGER, WEATHER_KEY, files_in, views};
use crate::releases::{assert_no_breaks, read_json, releases, run, typed_data};
use crate::support::*;

fn each_release() -> impl Iterator<Item = Restored> {
    releases()
        .into_iter()
        .map(|release| Restored::open(&release))
}

/// How much USDC an account gains while `action` runs.
fn usdc_gained(chain: &Devnet, account: Address, action: impl FnOnce()) -> U256 {
    let before = chain.held("USDC", account);
    action();
    chain.held("USDC", account) - before
}

#[test]
fn everything_reads_as_it_did() {
    each_release().for_each(|old| views::assert_unchanged(&old));
}

#[test]
fn an_idempotency_key_replays_and_queues_nothing() {
    for old in each_release() {
        let aomi = &old.aomi;
        let pending_counts = || -> Vec<Value> {
            let sessions = aomi.json("session list").ok()["sessions"].take();
            sessions
                .as_array()
                .unwrap()
                .iter()
                .map(|session| session["pendingCount"].clone())
                .collect()
        };
        let before = pending_counts();
        let permission = aomi.json("permission list").ok()["permissions"][0]["permission"].take();
        let agent = aomi
            .with("PRIVATE_KEY", OTHER_KEY)
            .with("AOMI_PERMISSION", permission.as_str().unwrap());
        let batch = json!({"calls": [{"to": STRANGER, "value": "0x1"}]});
        for (ran, id, status) in [
            (
                aomi.json("chat send 60 DAI to bob --idempotency-key paid"),
                "tx-1",
                "confirmed",
            ),
            (
                aomi.json("chat send 5 USDC to bob --idempotency-key unpaid"),
                "tx-1",
                "queued",
            ),
            (
                aomi.json("tx add --to bob --value 5 --idempotency-key rejected"),
                "tx-5",
                "rejected",
            ),
            (
                aomi.json("tx add --message hello --idempotency-key message"),
                "tx-3",
                "queued",
            ),
            (
                aomi.add_input("--idempotency-key typed --typed-data", &typed_data()),
                "tx-4",
                "queued",
            ),
            (
                aomi.add_input("--idempotency-key batch --file", &batch),
                "tx-5",
                "queued",
            ),
            (
                aomi.json("chat make it 6 --idempotency-key remote"),
                "tx-3",
                "queued",
            ),
            (
                agent.json("chat send 2 USDC to bob --idempotency-key delegated"),
                "tx-1",
                "confirmed",
            ),
        ] {
            assert_eq!(ran.ok()["repeated"], true, "{ran:?}");
            assert_eq!(ran.ids(), id);
            assert_eq!(ran.ok()["queued"][0]["status"], status);
        }
        for line in [
            "chat send 61 DAI to bob --idempotency-key paid",
            "tx add --to bob --value 7 --idempotency-key deleted",
        ] {
            assert_eq!(
                aomi.json(line).exits(2)["error"]["code"],
                "idempotency-conflict"
            );
        }
        assert_eq!(pending_counts(), before);
    }
}

#[test]
fn a_signed_request_is_not_sent_again() {
    for old in each_release() {
        let node = Proxy::watch(&old.chain.url);
        let session = |name| old.session(name).with("CHAIN_RPC_URL", &node.url);
        for (name, id, exit) in [
            ("outcomes", "tx-1", 0),
            ("outcomes", "tx-2", 1),
            ("outcomes", "tx-3", 1),
            ("outcomes", "tx-4", 7),
            ("signed", "tx-1", 0),
            ("signed", "tx-3", 0),
            ("signed", "tx-4", 0),
            ("signed", "tx-7", 0),
            ("operations", "tx-1", 0),
            ("backend", "tx-1", 0),
        ] {
            let again = session(name).json(&format!("tx sign {id}")).exits(exit);
            let released = old.view(name, &format!("tx status {id}"));
            assert_eq!(again["status"], released["status"], "{name} {id}");
            assert_eq!(again["txHash"], released["txHash"], "{name} {id}");
        }
        session("outcomes")
            .json("tx sign tx-5")
            .fails(2, "rejected");
        assert_eq!(node.signed_transactions(), 0);
    }
}

#[test]
fn an_unsettled_transaction_settles_once() {
    for old in each_release() {
        let hash = old.view("unsettled", "tx status tx-1")["txHash"].take();
        let paid = usdc_gained(&old.chain, BOB, || {
            for _ in 0..2 {
                let settled = old.session("unsettled").signs("tx-1");
                assert_eq!(settled["status"], "confirmed");
                assert_eq!(settled["txHash"], hash);
            }
        });
        assert_eq!(paid, units("11", 6));
    }
}

#[test]
fn an_unsettled_operation_settles_once() {
    for old in each_release() {
        let bundler = Bundler::start(&old.chain);
        old.point_to_bundler(&bundler.url);
        let aomi = old
            .session("operations")
            .with("AOMI_BUNDLER_URL", &bundler.url);
        let hash = old.view("operations", "tx status tx-2")["userOpHash"].take();
        let paid = usdc_gained(&old.chain, BOB, || {
            for _ in 0..2 {
                let settled = aomi.signs("tx-2");
                assert_eq!(settled["status"], "confirmed");
                assert_eq!(settled["userOpHash"], hash);
            }
        });
        assert_eq!(paid, units("9", 6));
    }
}

#[test]
fn pending_requests_sign_with_the_stored_key_and_the_guard_knows_who_was_named() {
    for old in each_release() {
        let chain = &old.chain;
        let aomi = old.session("pending");
        let pays = |id: &str, account| usdc_gained(chain, account, || drop(aomi.signs(id)));
        assert_eq!(pays("tx-1", BOB), units("5", 6));
        assert_eq!(pays("tx-2", POOR), U256::from(7));
        assert_eq!(pays("tx-6", OTHER), U256::from(9));
        fs::write(aomi.scratch("typed.json"), typed_data().to_string()).unwrap();
        for (id, content) in [
            ("tx-3", "--message hello"),
            ("tx-4", "--typed-data typed.json"),
        ] {
            let signature = aomi.signs(id)["signature"].take();
            let verify =
                format!("signature verify {content} --signer {ME} --signature {signature}");
            assert_eq!(run(&aomi, &verify).ok()["valid"], true);
        }
        aomi.refuses(chain, "tx-5", "unnamed-recipient", STRANGER);
        old.session("relayed")
            .refuses(chain, "tx-1", "unnamed-recipient", POOR);
        aomi.json("tx sign tx-7").exits(3);
        aomi.signs("tx-8");
        assert!(chain.code(ME).ends_with(at("Simple7702Account").as_slice()));
        assert_eq!(aomi.queue("wrap 1 ETH"), "tx-9");
    }
}

#[test]
fn a_pending_order_is_posted_and_pending_routes_are_taken() {
    for old in each_release() {
        let book = OrderBook::start(&old.chain);
        let aomi = old.session("pending order").with("AOMI_COW_URL", &book.url);
        aomi.signs("tx-1");
        let uid = aomi.signs("tx-2")["orderUid"].take();
        assert_eq!(book.set(json!({}))["orders"][0]["uid"], uid);

        let api = old.khalani();
        let deposit = old
            .session("pending route")
            .with("AOMI_KHALANI_URL", &api.url)
            .signs("tx-1");
        assert_eq!(old.chain.held("USDC", DEPOSIT_ADDRESS), units("100", 6));
        assert_eq!(api.seen("/submit")[0].body["txHash"], deposit["txHash"]);

        let before = old.chain.held("WETH", ME);
        assert_eq!(
            old.session("pending 0x swap").signs("tx-1 tx-2")["findings"],
            json!([])
        );
        assert!(old.chain.held("WETH", ME) > before);
    }
}

#[test]
fn the_policy_holds_and_earlier_spending_counts() {
    for old in each_release() {
        let aomi = old.session("prompt");
        aomi.refuses(
            &old.chain,
            &aomi.queue("send 20.01 DAI to bob"),
            "policy",
            at("DAI"),
        );
        aomi.carry_out("send 20 DAI to bob");
        assert_eq!(old.chain.held("DAI", BOB), ether("80"));
        let denied = aomi.json(&format!("tx add --to {THIEF} --value 1")).ids();
        assert_eq!(
            aomi.json(&format!("tx sign {denied}")).exits(4)["error"]["code"],
            "refused"
        );
        aomi.signs(&aomi.add(&[json!({"to": ALLOWED, "value": "0x1"})]));
    }
}

#[test]
fn a_permission_pays_and_is_revoked_and_a_pending_grant_is_kept() {
    for old in each_release() {
        let permissions = || old.aomi.json("permission list").ok()["permissions"].take();
        let id = permissions()[0]["permission"].as_str().unwrap().to_owned();
        let agent = old
            .session("agent")
            .with("PRIVATE_KEY", OTHER_KEY)
            .with("AOMI_PERMISSION", &id);
        assert_eq!(
            usdc_gained(&old.chain, BOB, || drop(agent.signs("tx-2"))),
            units("3", 6)
        );

        let owner = old.session("owner");
        owner.signs(&owner.json(&format!("permission revoke {id}")).ids());
        assert_eq!(permissions()[0]["status"], "revoked");
        old.session("pending grant").signs("tx-1");
        assert_eq!(permissions().as_array().unwrap().len(), 2);
    }
}

#[test]
fn the_vault_unlocks_and_the_config_applies() {
    for old in each_release() {
        let aomi = old.session("prompt");
        let weather = Web::start(|_| {
            Answer::ok(json!({"place": "Oslo", "days": [{"date": "Monday", "high": 4}]}))
        });
        let forecast = aomi
            .with("AOMI_WEATHER_URL", &weather.url)
            .chat("forecast for Oslo on weather")
            .reply();
        assert!(forecast.contains("Monday: up to 4 °C"), "{forecast}");
        assert_eq!(
            weather.seen("")[0].headers["authorization"],
            format!("Bearer {WEATHER_KEY}")
        );

        let model = Model::start();
        model
            .behind(&aomi, "openai")
            .with("OPENAI_API_KEY", "")
            .chat("hello")
            .reply();
        assert!(model.last().contains(&format!("Bearer {}", Model::KEY)));

        assert_eq!(
            aomi.chat("send 1 ZED to bob").ok()["queued"][0]["to"],
            at("USDT").to_string()
        );
        assert!(
            aomi.json("chain list").ok()["chains"]
                .to_string()
                .contains("Gnosis")
        );

        aomi.json("wallet use locked").ok();
        let id = aomi.json("tx add --message hello --new-session").ids();
        assert_eq!(
            old.aomi.json(&format!("tx sign {id}")).exits(1)["error"]["code"],
            "key-locked"
        );
        assert_eq!(
            old.aomi.with("AOMI_PASSPHRASE", PASSPHRASE).signs(&id)["from"],
            OTHER.to_string()
        );
    }
}

#[test]
fn each_conversation_goes_on_where_it_stopped() {
    for old in each_release() {
        let api = old.khalani();
        for (name, answer, expected) in [
            ("question", "bob", "25 USDC"),
            ("half a swap", "50", "50 USDC"),
            ("quote", "yes", "100 USDC"),
            ("suggestion", "yes", "100 USDC"),
            ("approvals", "revoke the first one", "DAI"),
            ("routes", "take Across", "100 USDC"),
            ("payment", "make it 50", "50 USDC"),
            ("swap", "make it 50", "50 USDC"),
            ("deposit", "make it 50", "50 USDC"),
            ("stake", "make it 50", "50 ETH"),
        ] {
            let aomi = old.session(name).with("AOMI_KHALANI_URL", &api.url);
            let turn = aomi.chat(answer);
            let queued = turn.ok()["queued"].take();
            assert!(queued.to_string().contains(expected), "{name}: {turn:?}");
            // A correction takes the place of what it corrects.
            let pending = aomi.json("tx list").ok()["pending"].take();
            assert_eq!(
                pending.as_array().unwrap().len(),
                queued.as_array().unwrap().len(),
                "{name}"
            );
        }
    }
}

#[test]
fn a_model_is_shown_its_history_and_its_offer_is_accepted() {
    for old in each_release() {
        let model = Model::start();
        model.will([Say::call("accept_offer", json!({}))]);
        let turn = model.behind(&old.session("model"), "anthropic").chat("yes");
        assert_eq!(
            turn.ok()["queued"][0]["value"],
            ether("3000").to_string(),
            "{turn:?}"
        );
        let history = model.requests()[0]["messages"].to_string();
        for text in [
            "how is the gas?",
            "gas_price",
            "no_such_tool",
            "Gas is cheap today.",
            "That is a bad price.",
        ] {
            assert!(history.contains(text), "{text} is not in {history}");
        }
    }
}

#[test]
fn the_server_goes_on_with_its_conversation() {
    for old in each_release() {
        let aomi = old.session("backend");
        let mut caller = old.server.caller().with("X-API-Key", SERVER_KEY);
        caller.session =
            serde_json::from_value(aomi.json("session status").ok()["session"]["id"].take())
                .unwrap();
        let pending = || -> Vec<String> {
            let state = caller.get("/api/state");
            state["user_state"]["pending_txs"]
                .as_object()
                .unwrap()
                .keys()
                .cloned()
                .collect()
        };
        assert_eq!(pending(), ["3"]);
        let listed = caller.ok(
            "GET /api/sessions",
            &[("public_key", &ME.to_string())],
            Value::Null,
        );
        assert_eq!(listed[0]["session_id"], json!(caller.session));
        let keys = caller.get("/api/control/provider-keys")["provider_keys"].take();
        assert_eq!(keys[0]["key_prefix"], Model::KEY[..7]);
        assert_eq!(keys[0]["label"], "mine");

        let turn = aomi.chat("50");
        assert_eq!(turn.ids(), "tx-4 tx-5");
        assert!(turn.ok()["queued"].to_string().contains("50 USDC"));
        assert_eq!(
            usdc_gained(&old.chain, BOB, || drop(aomi.signs("tx-3"))),
            units("6", 6)
        );
        assert_eq!(pending(), ["4", "5"]);
        assert_eq!(
            aomi.json("secret remove REMOTE_SECRET").ok()["removed"],
            json!(["REMOTE_SECRET"])
        );
    }
}

#[test]
fn a_rewritten_file_loses_no_field() {
    for old in each_release() {
        let aomi = &old.aomi;
        let mut files = vec![
            "contacts.json".to_owned(),
            "policy.json".into(),
            "secrets.json".into(),
            "wallets.json".into(),
        ];
        files.extend(
            files_in(&aomi.file("sessions"))
                .iter()
                .map(|name| format!("sessions/{}", name.display())),
        );
        let before: Vec<Value> = files
            .iter()
            .map(|file| read_json(&aomi.file(file)))
            .collect();

        let mut highest = 0;
        for session in aomi.json("session list").ok()["sessions"]
            .as_array()
            .unwrap()
        {
            aomi.json(&format!(
                "tx add --message more --session {}",
                session["number"]
            ))
            .ok();
            highest = highest.max(session["number"].as_u64().unwrap());
        }
        for line in [
            &format!("contact add other {OTHER}"),
            "policy limit 1 WETH/week",
            "secret add ZONE=value",
            &format!("wallet import --watch {POOR}"),
            "wallet use main",
        ] {
            aomi.json(line).ok();
        }
        // The number of a deleted session is not used again.
        assert_eq!(
            aomi.json("session new").ok()["session"]["number"],
            highest + 2
        );

        let mut breaks = Vec::new();
        for (file, mut released) in files.iter().zip(before) {
            let current: Value = read_json(&aomi.file(file));
            assert_ne!(current, released, "{file} was not written");
            remove_fields(&mut released, &["updatedAt", "lastRequestId", "isRelaying"]);
            breaks.extend(losses(
                &format!("{file}: "),
                &released,
                &current,
                Lists::MayGrow,
            ));
        }
        assert_no_breaks(&old.release, &breaks);
    }
}
