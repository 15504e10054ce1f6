//! `tx add` and `tx export`.

use alloy::primitives::U256;
use serde_json::{Value, json};

use crate::support::*;

fn offline() -> Aomi {
    Aomi::offline().with("AOMI_CHAIN_ID", "31337")
}

fn calls(queued: &Value) -> Vec<[Value; 3]> {
    queued["queued"]
        .as_array()
        .unwrap()
        .iter()
        .map(|request| ["to", "value", "data"].map(|name| request[name].clone()))
        .collect()
}

#[test]
fn a_call_by_signature_is_encoded_as_cast_encodes_it_and_needs_no_node() {
    let aomi = offline();
    let bob = BOB.to_string();
    for call in [
        &["transfer(address,uint256)", &bob, "1.5ether"][..],
        &[
            "f((address,int8[2])[],string,bytes,bool)",
            &format!("[({bob},[-1,2])]"),
            "a, \"b\"",
            "0x01",
            "true",
        ],
        &["function g(int256 change) returns (bool)", "-5"],
        &["h()"],
    ] {
        let queued = aomi
            .run(
                &[
                    &["tx", "add", "--json", "--to", &bob, "--value", "2gwei"],
                    call,
                ]
                .concat(),
            )
            .ok();
        assert_eq!(
            calls(&queued),
            [[
                json!(bob),
                json!("2000000000"),
                json!(cast(&[&["calldata"], call].concat()))
            ]]
        );
    }
    assert!(aomi.run(&["tx", "show", "tx-3"]).text().contains(
        "g on 0x2222222222222222222222222222222222222222, paying 0.000000002 ETH\n    change: -5"
    ));
    assert_eq!(
        aomi.run(&["tx", "list"])
            .text()
            .matches("batch_status: not simulated\n")
            .count(),
        4
    );
}

#[test]
fn a_batch_is_built_call_by_call() {
    let (chain, aomi) = setup();
    let ids = [
        "tx add --to WETH --value 1ether deposit()".to_owned(),
        format!(
            "tx add --to {} transfer(address,uint256) {BOB} 0.25ether",
            at("WETH")
        ),
        format!("tx add --to {BOB} --value 7"),
    ];
    aomi.signs(&ids.map(|line| aomi.json(&line).ids()).join(" "));
    assert_eq!(
        [chain.held("WETH", BOB), chain.eth(BOB)],
        [ether("0.25"), U256::from(7)]
    );
}

#[test]
fn an_export_in_either_form_comes_back_the_same_and_runs_elsewhere() {
    let (chain, aomi) = setup();
    let swap = aomi.chat("swap 100 USDC for WETH").ok();
    let payment = aomi.chat(&format!("send 1 ETH to {BOB}")).ok();
    for format in ["eip5792", "safe"] {
        let exported = aomi.run(&["tx", "export", "tx-1", "tx-2", "tx-3", "--format", format]);
        let imported = Aomi::offline()
            .with("PRIVATE_KEY", "")
            .add_input("--file", &serde_json::from_str(exported.text()).unwrap())
            .ok();
        assert_eq!(calls(&imported), [calls(&swap), calls(&payment)].concat());
        assert_eq!(
            [
                &imported["queued"][0]["chainId"],
                &imported["queued"][0]["from"]
            ],
            [&json!(31337), &json!(ME.to_string())]
        );
    }
    let batch = aomi.json("tx export tx-1 tx-2 tx-3").ok();
    assert_eq!(
        [&batch["chainId"], &batch["calls"][2]["value"]],
        ["0x7a69", "0xde0b6b3a7640000"]
    );
    for call in batch["calls"].as_array().unwrap() {
        chain
            .receipt(&chain.submit(
                json!({"from": batch["from"], "to": call["to"], "value": call["value"], "data": call["data"]}),
            ));
    }
    assert_eq!(
        [chain.held("USDC", ME), chain.eth(BOB)],
        [units("99900", 6), ether("1")]
    );
}

#[test]
fn a_safe_file_is_encoded_from_its_methods_and_simulated_as_the_safe() {
    let (_chain, aomi) = setup();
    let input = |name: &str, kind: &str| json!({"name": name, "type": kind, "internalType": kind});
    let pairs = json!({"name": "calls", "type": "tuple[]", "components": [input("target", "address"), input("callData", "bytes")]});
    let probe = calldata("decimals()", &[]);
    let file = json!({"version": "1.0", "chainId": "31337", "meta": {"createdFromSafeAddress": at("Safe")}, "transactions": [
        {"to": at("USDC"), "value": "0", "data": null,
         "contractMethod": {"name": "transfer", "payable": false, "inputs": [input("to", "address"), input("value", "uint256")]},
         "contractInputsValues": {"value": "5000000", "to": BOB}},
        {"to": at("Multicall3"), "value": "0", "data": null, "contractMethod": {"name": "aggregate", "inputs": [pairs]},
         "contractInputsValues": {"calls": json!([[at("USDC"), probe]]).to_string()}},
    ]});
    let utf16: Vec<u8> = format!("\u{feff}{file:#}")
        .replace('\n', "\r\n")
        .encode_utf16()
        .flat_map(u16::to_le_bytes)
        .collect();
    std::fs::write(aomi.scratch("batch.json"), utf16).unwrap();
    let queued = aomi.json("tx add --file batch.json --trusted").ok();
    assert_eq!(
        queued["queued"][1]["data"],
        calldata(
            "aggregate((address,bytes)[])",
            &[&format!("[({},{probe})]", at("USDC"))]
        )
    );
    let review = aomi.json("tx simulate tx-1 tx-2").ok();
    assert_eq!(
        [
            &review["changes"][0]["delta"],
            &review["changes"][0]["holder"]
        ],
        [&json!("-5000000"), &json!(at("Safe").to_string())]
    );
    aomi.json("tx sign tx-1").fails(2, "composed for");
}

#[test]
fn bad_input_names_its_cause_and_queues_nothing() {
    let aomi = offline();
    let good = json!({"to": BOB});
    let with = |name: &str, value: Value| json!({"calls": [good, {"to": BOB, name: value}]});
    for (document, cause) in [
        (json!([]), "it needs one list"),
        (json!({"calls": []}), "it has 0 calls"),
        (json!({"calls": vec![&good; 501]}), "the limit is 1 to 500"),
        (
            json!({"calls": [{"data": "0x00"}]}),
            "call 1: it has no \"to\"",
        ),
        (
            with("value", json!(1.5)),
            "call 2: its value is not a whole number",
        ),
        (with("value", json!("-1")), "call 2: its value"),
        (with("data", json!("0x123")), "call 2: its data is not hex"),
        (with("calldata", json!("0x12")), "\"calldata\" is not known"),
        (with("operation", json!(1)), "delegate call"),
        (
            with("capabilities", json!({"paymasterService": {}})),
            "requires the capability",
        ),
        (
            json!({"chainId": "0x3e7", "calls": [good]}),
            "unknown chain \"999\"",
        ),
    ] {
        aomi.add_input("--file", &document).fails(2, cause);
    }
    aomi.add_input(
        "--chain 1 --file",
        &json!({"chainId": "0xa", "calls": [good]}),
    )
    .fails(2, "for chain 10, but --chain says 1");
    aomi.add_input("--typed-data", &json!({"types": {}, "domain": {}}))
        .fails(2, "primaryType");
    let stdin = ["tx", "add", "--json", "--file", "-"];
    aomi.fed(&stdin, b"{\"calls\": [").fails(2, "is not JSON");
    for depth in [65, 100_000] {
        aomi.fed(
            &stdin,
            ["[".repeat(depth), "]".repeat(depth)].concat().as_bytes(),
        )
        .fails(2, "limit of 64");
    }
    aomi.fed(&stdin, &vec![b' '; 11 << 20])
        .fails(2, "limit of 10 MiB");
    for (line, cause) in [
        ("--file missing.json".to_owned(), "cannot open missing.json"),
        ("--to 0x12".into(), "--to: "),
        (format!("--to {BOB} --value 1.5"), "--value: "),
        (format!("--to {BOB} --value -1"), "--value: "),
        (format!("--to {BOB} --value 0.5wei"), "decimal places"),
        (format!("--to {BOB} --data 0xzz"), "not hex"),
        (
            format!("--to {BOB} transfer(address,uint256) {BOB}"),
            "takes 2 argument(s)",
        ),
        (format!("--to {BOB} --data 0x f()"), "cannot be used with"),
    ] {
        aomi.json(&format!("tx add {line}")).fails(2, cause);
    }
    assert_eq!(aomi.run(&["tx", "list"]).text(), "No active session\n");
}
