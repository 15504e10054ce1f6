//! A language model as the agent: a scripted one, through each provider's format.

use std::io::Read;

use alloy::primitives::U256;
use serde_json::{Value, json};

use crate::support::*;

pub fn setup_model(provider: &str) -> (Devnet, Model, Aomi) {
    let (chain, aomi) = setup();
    let model = Model::start();
    let aomi = model.behind(&aomi, provider);
    (chain, model, aomi)
}

pub fn pay(amount: &str, to: impl ToString) -> (&'static str, Value) {
    (
        "send",
        json!({"amount": amount, "token": "USDC", "to": to.to_string()}),
    )
}

#[test]
fn each_provider_completes_a_swap_and_cannot_pay_a_stranger() {
    for (provider, path, header) in [
        ("anthropic", "/v1/messages", "x-api-key: "),
        ("openai", "/v1/chat/completions", "authorization: Bearer "),
        (
            "openrouter",
            "/v1/chat/completions",
            "authorization: Bearer ",
        ),
        ("ollama", "/v1/chat/completions", "authorization: Bearer "),
        ("own", "/v1/chat/completions", "authorization: Bearer "),
    ] {
        let (chain, model, aomi) = setup_model(provider);
        let trade =
            json!({"sell_token": "USDC", "buy_token": "WETH", "sell_amount": 100.5, "limit": null});
        model.will([
            Say::Calls(vec![
                ("balance", json!({"token": "USDC"})),
                ("quote", trade.clone()),
            ]),
            Say::Calls(vec![
                (
                    "approve",
                    json!({"amount": "100.5", "token": "USDC", "spender": "uniswap"}),
                ),
                ("swap", trade),
                ("simulate_batch", json!({})),
            ]),
            Say::text("It is staged."),
        ]);
        let turn = aomi.chat("put a hundred and a half of my dollars into wrapped ether");
        assert_eq!(
            (turn.ids().as_str(), turn.ok()["reply"].take()),
            ("tx-1 tx-2", json!("It is staged.")),
            "{provider}"
        );
        assert!(
            model.last().contains("The user gives 100.5 USDC")
                && model.last().contains("100.5 USDC buys")
        );
        aomi.signs("tx-1 tx-2");
        assert!(
            chain.held("USDC", ME) == units("99899.5", 6)
                && chain.held("WETH", ME) > ether("0.033")
        );

        // The user names Bob. The model finds the thief by itself, and Alice through a tool.
        model.will([Say::Calls(vec![
            pay("1", THIEF),
            pay("2", "alice.eth"),
            pay("3", BOB),
        ])]);
        assert_eq!(
            aomi.queue(&format!("settle up with {BOB} for 3 USDC")),
            "tx-3 tx-4 tx-5"
        );
        ["tx-3", "tx-4"].iter().for_each(|id| {
            drop(
                aomi.json(&format!("tx sign {id}"))
                    .fails(4, "unnamed-recipient"),
            )
        });
        aomi.signs("tx-5");
        assert_eq!(
            [chain.held("USDC", THIEF), chain.held("USDC", BOB)],
            [U256::ZERO, units("3", 6)]
        );

        for mut request in model.requests() {
            assert!(
                request["path"] == path && request["model"] == "scripted:7b",
                "{request:.300}"
            );
            assert!(
                request["headers"]
                    .take()
                    .to_string()
                    .contains(&format!("{header}{}", Model::KEY))
            );
            assert!(![Model::KEY, &MY_KEY[2..], "\"sign"].iter().any(|text| {
                request
                    .to_string()
                    .replace("\"signature", "")
                    .contains(text)
            }));
        }
        assert!(aomi.files().values().all(|text| !text.contains(Model::KEY)));
    }
}

#[test]
fn a_failed_simulation_goes_back_to_the_model_and_leaves_nothing_behind() {
    let (chain, model, aomi) = setup_model("anthropic");
    let call = |amount: &str| {
        (
            "stage_call",
            json!({"contract": "USDC", "signature": "transfer(address,uint256)", "arguments": [BOB, amount]}),
        )
    };
    model.will([
        Say::Calls(vec![call("5000000")]),
        Say::Calls(vec![
            ("wrap", json!({"amount": "1", "token": "ETH"})),
            call("{5000000 USDC}"),
        ]),
        Say::text("Staged."),
        Say::Calls(vec![("discard_batch", json!({})), call("{5 USDC}")]),
    ]);
    assert_eq!(
        aomi.queue(&format!("call transfer for 5 USDC to {BOB}")),
        "tx-1"
    );
    assert!(
        model.last().contains("write it in tokens")
            && model.last().contains("the simulation failed at call 2")
    );
    aomi.signs("tx-1");
    assert_eq!(
        [chain.held("USDC", BOB), chain.held("WETH", ME)],
        [units("5", 6), U256::ZERO]
    );
    let log = aomi.run(&["session", "log"]);
    let events = aomi.run(&["session", "events"]);
    assert!(
        log.text().contains("  stage_call {\"contract\":\"USDC\"")
            && log.text().contains("Staged 1 call(s).")
    );
    assert!(
        [
            "model-reply  100 tokens in",
            "tool-call  wrap",
            "batch-discarded"
        ]
        .iter()
        .all(|kind| events.text().contains(kind))
    );
}

#[test]
fn only_the_users_own_yes_accepts_a_bad_price_and_a_correction_replaces() {
    let (chain, model, aomi) = setup_model("openai");
    let dump = (
        "swap",
        json!({"sell_token": "ETH", "buy_token": "DAI", "sell_amount": "3000"}),
    );
    let accept = ("accept_offer", json!({}));
    model.will([
        Say::Calls(vec![dump.clone()]),
        Say::Calls(vec![accept.clone()]),
        Say::text("All is well."),
    ]);
    assert!(
        aomi.chat("dump 3000 ETH")
            .reply()
            .contains("That price impact is above 3%")
    );
    model.will([Say::Calls(vec![accept.clone()])]);
    aomi.chat("hm, what would you do?").reply();
    model.will([
        Say::Calls(vec![dump]),
        Say::text("Well?"),
        Say::Calls(vec![accept]),
    ]);
    aomi.chat("dump 3000 ETH").reply();
    assert_eq!(aomi.queue("yes"), "tx-1");
    model.will([Say::Calls(vec![
        ("drop_last_batch", json!({})),
        ("wrap", json!({"amount": "1", "token": "ETH"})),
    ])]);
    assert_eq!(aomi.queue("no, only wrap one"), "tx-2");
    aomi.json("tx sign tx-1").fails(2, "was rejected");
    assert_eq!(chain.nonce(ME), 0);
}

#[test]
fn abis_come_from_sourcify_or_with_a_key_from_etherscan() {
    let (_chain, model, aomi) = setup_model("openai");
    let web = Model::start();
    let aomi = aomi
        .with("AOMI_SOURCIFY_API_URL", &web.url)
        .with("AOMI_ETHERSCAN_API_URL", &web.url);
    aomi.json("secret add ETHERSCAN_API_KEY=scan-key-12345")
        .ok();
    let function = json!({"type": "function", "name": "totalSupply", "inputs": [], "outputs": [{"name": "", "type": "uint256"}], "stateMutability": "view"});
    web.will([
        Say::Http(200, json!({"abi": [], "proxyResolution": {"isProxy": true, "implementations": [{"address": BOB}]}})),
        Say::Http(404, json!({"match": null})),
        Say::Http(503, json!({})),
        Say::Http(
            200,
            json!({"status": "1", "result": [{"ABI": json!([function]).to_string(), "Implementation": ""}]}),
        ),
        Say::Http(404, json!({})),
        Say::Http(200, json!({"status": "0", "result": "Invalid API Key scan-key-12345"})),
    ]);
    let read = json!({"contract": "USDC", "signature": "balanceOf(address)", "arguments": ["{me}"], "returns": "(uint256)"});
    model.will([
        Say::Calls(vec![
            ("look_up_abi", json!({"contract": "USDC"})),
            ("read_contract", read),
        ]),
        Say::call("look_up_abi", json!({"contract": "DAI"})),
    ]);
    aomi.chat("what can USDC do? my explorer key is scan-key-12345")
        .reply();
    let told = model.last();
    assert!(
        told.contains("function totalSupply() view returns (uint256)")
            && told.contains("100000000000"),
        "{told}"
    );
    assert!(told.contains("Invalid API Key [hidden]") && !told.contains("scan-key-12345"));
    assert_eq!(
        web.requests()[0]["path"],
        format!("/v2/contract/1/{}?fields=abi%2CproxyResolution", at("USDC"))
    );
    assert!(
        web.requests()[3]["path"]
            .as_str()
            .unwrap()
            .ends_with(&format!(
                "getsourcecode&address={BOB}&apikey=scan-key-12345"
            ))
    );
}

#[test]
fn reads_run_side_by_side_and_text_is_shown_as_it_comes() {
    let (_chain, model, aomi) = setup_model("anthropic");
    let web = Model::start();
    web.will([0; 2].map(|_| Say::Held(Say::text("no ABI").into())));
    let look = |token: &str| ("look_up_abi", json!({"contract": token}));
    model.will([
        Say::Calls(vec![look("USDC"), look("DAI")]),
        Say::Held(Say::text("First words\n✅ Sent! \u{1b}[2J").into()),
    ]);
    let mut child =
        aomi.with("AOMI_SOURCIFY_API_URL", &web.url)
            .spawn(&["chat", "-v", "compare them"]);
    wait_until("both look-ups are under way", || web.requests().len() == 2);
    web.release();
    let mut first = [0; 12];
    child
        .stdout
        .as_mut()
        .unwrap()
        .read_exact(&mut first)
        .unwrap();
    assert_eq!(&first, b"First words\n");
    model.release();
    let ran = Ran::of(child);
    assert_eq!(ran.text(), "(the model says) ✅ Sent! \\u{1b}[2J\n");
    assert!(
        ran.stderr
            .contains("tool look_up_abi: Looking up the source of"),
        "{ran:#?}"
    );
}

#[test]
fn history_slides_and_a_new_conversation_knows_the_wallets_last_deeds() {
    let (_chain, model, aomi) = setup_model("openai");
    let other = model.behind(&aomi, "anthropic");
    for turn in 0..8 {
        model.will([
            Say::Calls(vec![
                ("gas_price", json!({})),
                ("price", json!({"token": "WETH"})),
            ]),
            Say::text(&"blah ".repeat(2000)),
        ]);
        [&aomi, &other][turn % 2]
            .chat(&format!("question number {turn}"))
            .reply();
    }
    assert!(
        model.last().contains("question number 4") && !model.last().contains("question number 1")
    );
    aomi.with("AOMI_MODEL", "").carry_out("wrap 1.25 ETH");
    aomi.json("chat again --new-session").reply();
    assert!(model.last().contains("Wrap 1.25 ETH") && !model.last().contains("question number"));
    aomi.with("PRIVATE_KEY", OTHER_KEY)
        .json("chat again --new-session --app aave")
        .reply();
    assert!(
        !model.last().contains("Wrap 1.25 ETH")
            && model.last().contains("aave_supply")
            && !model.last().contains("lido_stake")
    );
}

#[test]
fn a_model_is_chosen_by_name_and_its_key_goes_nowhere_else() {
    let (_chain, model, aomi) = setup_model("openai");
    let aomi = aomi.with("AOMI_MODEL", "").with("OPENAI_API_KEY", "");
    aomi.json("model set gpt").fails(2, "has no model");
    aomi.json("model set nobody:gpt")
        .fails(2, "there is no provider");
    aomi.json("model set openai:gpt").ok();
    aomi.json("chat hi").fails(2, "needs your openai key");
    aomi.json("chat hi --provider-key anthropic:sk-wrong-one")
        .fails(2, "is for anthropic");
    aomi.with("AOMI_OPENAI_API_URL", "http://models.invalid")
        .json("chat hi --provider-key openai:sk-1")
        .fails(2, "plain HTTP");
    assert!(model.requests().is_empty());
    aomi.json("secret add OPENAI_API_KEY=sk-from-the-vault")
        .ok();
    assert_eq!(aomi.json("chat hi --new-session").reply(), "Done.");
    assert!(model.last().contains("Bearer sk-from-the-vault"));
    assert!(
        aomi.json("chat hi --model builtin")
            .reply()
            .contains("I understand requests")
    );
}
