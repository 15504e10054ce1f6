//! A Safe's transactions, executed by an owner or only signed.

use alloy::hex;
use alloy::primitives::{Address, B256, U256};
use serde_json::{Value, json};

use super::{setup_backend, swap};
use crate::support::*;
use crate::typed_data::{document, queue};

const EXECUTE: &str =
    "execTransaction(address,uint256,bytes,uint8,uint256,uint256,uint256,address,address,bytes)";
const SAFE_TX: &str = "SafeTx(address to,uint256 value,bytes data,uint8 operation,\
    uint256 safeTxGas,uint256 baseGas,uint256 gasPrice,address gasToken,address refundReceiver,\
    uint256 nonce)";

fn delegated(mut call: Value) -> Value {
    call["operation"] = json!(1);
    call
}

fn operation(call: &Value) -> u64 {
    call["operation"].as_u64().unwrap_or(0)
}

fn multi_send(library: &str, calls: &[Value]) -> Value {
    let mut packed = String::from("0x");
    for call in calls {
        let to = &call["to"].as_str().unwrap()[2..];
        let data = &call["data"].as_str().unwrap()[2..];
        let length = data.len() / 2;
        packed += &format!("{:02x}{to}{:064x}{length:064x}{data}", operation(call), 0);
    }
    delegated(call(at(library), "multiSend(bytes)", &[&packed]))
}

fn execution(inner: &Value, signature: &str) -> Value {
    let [to, data] = ["to", "data"].map(|part| inner[part].as_str().unwrap());
    let zero = Address::ZERO;
    let operation = operation(inner);
    let args: [&dyn ToString; 10] = [
        &to, &0, &data, &operation, &0, &0, &0, &zero, &zero, &signature,
    ];
    call(at("Safe"), EXECUTE, &args)
}

/// An owner who sends the transaction needs no signature, only a marker.
fn executed(aomi: &Aomi, inner: &Value) -> String {
    let marker = format!("{}{}01", ME.into_word(), hex::encode(B256::ZERO));
    aomi.add(&[execution(inner, &marker)])
}

fn proposal(safe: Address, inner: &Value, nonce: u64) -> Value {
    let zero = Address::ZERO;
    let message = json!({
        "to": inner["to"], "value": 0, "data": inner["data"], "operation": operation(inner),
        "safeTxGas": 0, "baseGas": 0, "gasPrice": 0, "gasToken": zero, "refundReceiver": zero,
        "nonce": nonce,
    });
    let domain = json!({"chainId": 31337, "verifyingContract": safe});
    document(&domain, SAFE_TX, message)
}

fn pays(to: Address, amount: &str) -> Value {
    let args: [&dyn ToString; 2] = [&to, &units(amount, 6)];
    call(at("USDC"), "transfer(address,uint256)", &args)
}

#[test]
fn a_multi_send_passes_with_the_safe_named() {
    let (chain, aomi) = setup();
    let safe = at("Safe");
    aomi.name(&[safe, BOB]);
    let batch = multi_send("MultiSend", &swap(safe));
    assert_eq!(aomi.signs(&executed(&aomi, &batch))["findings"], json!([]));
    assert!(chain.held("WETH", safe) > ether("0.03"));

    let batch = multi_send("MultiSendCallOnly", &[pays(BOB, "5"), pays(ME, "5")]);
    let signed = aomi.signs(&queue(&aomi, &proposal(safe, &batch, 1)));
    assert_eq!(signed["findings"], json!([]));
    let mut relayed = execution(&batch, signed["signature"].as_str().unwrap());
    relayed["from"] = json!(OTHER);
    assert_eq!(chain.receipt(&chain.submit(relayed))["status"], "0x1");
    assert_eq!(chain.held("USDC", BOB), units("5", 6));
}

#[test]
fn a_safe_runs_no_other_code_even_if_it_is_named() {
    let (chain, aomi) = setup();
    let safe = at("Safe");
    let code = at("AcceptsAll");
    aomi.name(&[safe, code]);
    let direct = delegated(call(code, "run()", &[]));
    let inside = multi_send("MultiSend", std::slice::from_ref(&direct));
    for inner in [direct, inside] {
        aomi.refuses(&chain, &executed(&aomi, &inner), "account-change", code);
        let id = queue(&aomi, &proposal(safe, &inner, 0));
        aomi.refuses(&chain, &id, "account-change", code);
    }
    let theft = multi_send("MultiSend", &[pays(THIEF, "5")]);
    aomi.refuses(&chain, &executed(&aomi, &theft), "unnamed-recipient", THIEF);
    let blind = call(safe, "approveHash(bytes32)", &[&B256::ZERO]);
    aomi.refuses(&chain, &aomi.add(&[blind]), "blind-signature", safe);
}

#[test]
fn a_signed_transaction_is_judged_by_what_it_does() {
    let (chain, aomi) = setup();
    let safe = at("Safe");
    let pool = at("AavePool");
    let usdc = at("USDC");
    let undeployed = Address::repeat_byte(0x5a);
    aomi.name(&[safe, undeployed, BOB]);
    let signing = |inner: &Value| queue(&aomi, &proposal(safe, inner, 0));

    aomi.refuses(
        &chain,
        &signing(&pays(BOB, "1001")),
        "blind-signature",
        safe,
    );
    let amount = units("100", 6);
    let supply = "supply(address,uint256,address,uint16)";
    let mut steps = vec![
        approve("USDC", pool, amount),
        call(pool, supply, &[&usdc, &amount, &safe, &0]),
    ];
    aomi.signs(&signing(&multi_send("MultiSend", &steps)));
    let later = |inner: &Value| queue(&aomi, &proposal(safe, inner, 7));
    let deposit = multi_send("MultiSend", &steps);
    aomi.refuses(&chain, &later(&deposit), "blind-signature", safe);
    aomi.signs(&later(&multi_send("MultiSend", &[pays(BOB, "5")])));
    let switch = "setUserUseReserveAsCollateral(address,bool)";
    steps.push(call(pool, switch, &[&usdc, &false]));
    let hidden = multi_send("MultiSend", &steps);
    aomi.refuses(&chain, &signing(&hidden), "undecoded", pool);
    aomi.refuses(&chain, &executed(&aomi, &hidden), "undecoded", pool);

    let mut refunded = proposal(safe, &pays(BOB, "5"), 0);
    refunded["message"]["gasPrice"] = json!(1);
    refunded["message"]["safeTxGas"] = json!(100_000);
    refunded["message"]["gasToken"] = json!(usdc);
    refunded["message"]["refundReceiver"] = json!(THIEF);
    let refusal = aomi.refuses(&chain, &queue(&aomi, &refunded), "drain-vector", THIEF);
    assert_found(&refusal, "block", "unnamed-recipient", THIEF);

    chain.write(
        ME,
        usdc,
        "transfer(address,uint256)",
        &[&undeployed, &amount],
    );
    let batch = multi_send("MultiSend", &[pays(BOB, "5")]);
    aomi.signs(&queue(&aomi, &proposal(undeployed, &batch, 0)));
    assert_eq!(chain.held("USDC", BOB), U256::ZERO);
}

#[test]
fn a_signed_transaction_is_held_to_what_was_asked() {
    let (_chain, backend, aomi) = setup_backend();
    let safe = at("Safe");
    let sign = |number: &str, amount: &str| {
        let typed_data = proposal(safe, &pays(BOB, amount), 0);
        let listed = json!({number: {"typed_data": typed_data}});
        let turn = json!({"messages": [], "pending_eip712s": listed});
        backend.script().turns.push_back(turn);
        let id = aomi
            .chat(&format!("have my Safe {safe} pay {BOB} 5 USDC"))
            .ids();
        aomi.json(&format!("tx sign {id}"))
    };
    assert_eq!(found(&sign("1", "900").exits(4), "block")[0].0, "not-asked");
    assert_eq!(sign("2", "5").ok()["status"], "signed");
}
