//! Whose word each queued request is, and the intent that is stored with it.

use std::fs;

use alloy::primitives::U256;
use serde_json::{Value, json};

use crate::support::*;

const SESSION: &str = "sessions/session-1.json";

fn session(aomi: &Aomi) -> Value {
    serde_json::from_str(&fs::read_to_string(aomi.file(SESSION)).unwrap()).unwrap()
}

/// Of the request that was queued last.
fn provenance(aomi: &Aomi) -> Value {
    let mut session = session(aomi);
    let pending = session["pendingTxs"].as_array_mut().unwrap();
    pending.last_mut().unwrap()["provenance"].take()
}

fn movement(aomi: &Aomi, index: usize) -> Value {
    provenance(aomi)["intent"]["steps"][index]["movement"].take()
}

fn number(value: &Value) -> U256 {
    value.as_str().unwrap().parse().unwrap()
}

fn usdc_payment(amount: &str) -> Value {
    let amount = units(amount, 6);
    call(at("USDC"), "transfer(address,uint256)", &[&BOB, &amount])
}

fn asked_payment(amount: &str) -> Value {
    let what = json!({"wallet": at("USDC").to_string()});
    json!({"pay": {"to": BOB, "what": what, "most": units(amount, 6)}})
}

fn setup_remote() -> (Devnet, Backend, Aomi) {
    let (chain, aomi) = setup();
    let backend = Backend::start();
    let aomi = aomi.with("AOMI_BACKEND_URL", &backend.url);
    (chain, backend, aomi)
}

fn call_tool(aomi: &Aomi, name: &str, arguments: Value) {
    let line = json!({"name": name, "arguments": arguments});
    let client = "node \"$1/tests/devnet/mcp-client.mjs\" aomi mcp";
    let ran = aomi.bash(client, &[ROOT], &format!("{line}\n"));
    let result: Value = serde_json::from_str(ran.text()).unwrap();
    assert_eq!(result["isError"], false, "{result:#}");
}

#[test]
fn what_is_typed_is_the_users_own_and_a_file_is_not() {
    let (_chain, aomi) = setup();
    aomi.queue(&format!("send 5 USDC to {BOB}"));
    assert_eq!(provenance(&aomi)["origin"], "own");
    assert_eq!(movement(&aomi, 0), asked_payment("5"));
    aomi.queue("swap 100 USDC for WETH with 2% slippage");
    assert_eq!(provenance(&aomi)["intent"]["slippage"], 20_000);

    let own = json!({"origin": "own"});
    aomi.queue("call deposit() on WETH sending 1 ETH");
    assert_eq!(provenance(&aomi), own);
    aomi.json(&format!("tx add --to {BOB} --value 1")).ok();
    assert_eq!(provenance(&aomi), own);
    let file = json!({"calls": [usdc_payment("5")]});
    aomi.add_input("--file", &file).ok();
    assert_eq!(provenance(&aomi), json!({"origin": "foreign"}));
    aomi.add_input("--trusted --file", &file).ok();
    assert_eq!(provenance(&aomi), own);
}

#[test]
fn a_tool_call_is_foreign_and_shares_no_question_with_the_user() {
    let (_chain, aomi) = setup();
    aomi.chat("hello").reply();
    let swap = "swap 100 USDC for WETH with 20% slippage";
    call_tool(&aomi, "chat", json!({"message": swap}));
    let stored = provenance(&aomi);
    assert_eq!(stored["origin"], "foreign");
    assert_eq!(stored["intent"]["words"], swap);
    assert_eq!(stored["intent"]["slippage"], Value::Null);

    call_tool(&aomi, "chat", json!({"message": "quote 9 ETH for USDC"}));
    assert!(aomi.chat("yes").reply().contains("no open question"));
}

#[test]
fn a_backends_requests_share_the_intent_of_the_words_that_they_answer() {
    let (_chain, backend, aomi) = setup_remote();
    aomi.chat(&format!("is {THIEF} a scammer?")).reply();
    aomi.chat(&format!("send 5 USDC to {BOB}")).reply();
    backend.will_list("Done.", json!({"1": usdc_payment("5")}));
    aomi.queue("yes");
    let first = provenance(&aomi);
    assert_eq!(first["origin"], "foreign");
    assert_eq!(movement(&aomi, 0), asked_payment("5"));
    assert_eq!(first["intent"]["addresses"], json!([BOB, at("USDC")]));

    backend.will_list("Again.", json!({"2": usdc_payment("5")}));
    aomi.queue("yes");
    assert_eq!(provenance(&aomi), first);
    for state in backend.script().states.values_mut() {
        state["user_state"]["pending_txs"]["3"] = usdc_payment("5");
    }
    assert_eq!(aomi.json("tx list").ok()["pending"][2]["id"], "tx-3");
    assert_eq!(provenance(&aomi), first);

    backend.will_list("More.", json!({"4": usdc_payment("5")}));
    call_tool(&aomi, "chat", json!({"message": "yes"}));
    assert_eq!(provenance(&aomi)["intent"]["steps"], json!([]));
}

#[test]
fn what_a_lost_reply_queued_has_its_messages_intent() {
    let (_chain, backend, aomi) = setup_remote();
    backend.will_list("Done.", json!({"1": usdc_payment("5")}));
    backend.script().busy_for = 2;
    backend.fail("GET /api/state", Fault::Http(500, String::new()));
    aomi.chat(&format!("send 5 USDC to {BOB}")).exits(5);
    backend.script().faults.clear();
    aomi.json("tx list").ok();
    assert_eq!(movement(&aomi, 0), asked_payment("5"));
}

#[test]
fn a_backends_intent_has_our_own_quote_and_room_for_what_moves() {
    let (chain, backend, aomi) = setup_remote();
    let mut listed = 0;
    let mut ask = |message: &str| {
        listed += 1;
        backend.will_list("Done.", json!({listed.to_string(): usdc_payment("1")}));
        aomi.queue(message);
    };

    ask(&format!("swap 100 USDC for WETH and send it to {BOB}"));
    let swap = movement(&aomi, 0)["exchange"].take();
    let quoted = number(&swap["quoted"]);
    assert!(
        quoted > ether("0.033") && quoted < ether("0.0334"),
        "{swap}"
    );
    let passed_on = number(&movement(&aomi, 1)["pay"]["most"]);
    assert!(passed_on > ether("0.0334") && passed_on < ether("0.035"));

    ask("buy 1 WETH with USDC");
    let most = number(&movement(&aomi, 0)["exchange"]["most"]);
    assert!(most > units("3030", 6) && most < units("3150", 6), "{most}");

    ask("sell 99999999999 USDC for at least 99999999999 DAI");
    let least = number(&movement(&aomi, 0)["exchange"]["least"]);
    assert_eq!(least, ether("99999999999"));

    ask("supply 100 USDC to Aave and then withdraw all my USDC from Aave");
    let most = number(&movement(&aomi, 1)["exchange"]["most"]);
    assert_eq!(most, units("101", 6));

    ask(&format!("teleport half my USDC to {BOB}"));
    let half = chain.held("USDC", ME) / U256::from(2);
    let asset = provenance(&aomi)["intent"]["mentions"]["assets"][0].take();
    assert_eq!(number(&asset["most"]), half + half / U256::from(1000));
}

#[test]
fn a_models_calls_do_not_feed_the_intent() {
    let (chain, aomi) = setup();
    let model = Model::start();
    let aomi = model.behind(&aomi, "openai");
    let payment = json!({"amount": "5000", "token": "USDC", "to": BOB});
    model.will([Say::call("send", payment), Say::text("Done.")]);
    let id = aomi.queue(&format!("send 5 USDC to {BOB}"));
    assert_eq!(provenance(&aomi)["origin"], "foreign");
    assert_eq!(movement(&aomi, 0), asked_payment("5"));
    aomi.refuses(&chain, &id, "not-asked", BOB);
}

#[test]
fn a_request_of_the_first_release_is_held_to_the_logs_messages() {
    let (chain, backend, aomi) = setup_remote();
    backend.will_list("Done.", json!({"1": usdc_payment("5000")}));
    let greedy = aomi.queue(&format!("send 5 USDC to {BOB}"));
    backend.will_list("Done.", json!({"2": usdc_payment("6")}));
    let honest = aomi.queue(&format!("send 6 USDC to {BOB}"));

    let mut old = session(&aomi);
    old.as_object_mut().unwrap().remove("asked").unwrap();
    for request in old["pendingTxs"].as_array_mut().unwrap() {
        request.as_object_mut().unwrap().remove("provenance");
    }
    fs::write(aomi.file(SESSION), old.to_string()).unwrap();
    aomi.refuses(&chain, &greedy, "not-asked", BOB);
    aomi.signs(&honest);
    assert_eq!(chain.held("USDC", BOB), units("6", 6));
}
