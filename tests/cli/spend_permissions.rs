//! Base's spend permissions: on a stand-in for the contracts, and beside Base's SDK.

use alloy::primitives::Address;
use serde_json::{Value, json};

use crate::support::*;

/// `POOR`'s Coinbase account has 500 USDC and 2 ETH. `OTHER` is the agent.
fn parties() -> (Devnet, Bundler, Address, Aomi, Aomi) {
    let (chain, bundler, owner) = setup_bundled(&[]);
    let owner = owner.flagged("--account coinbase");
    let account = owner.json("wallet current").ok()["address"]
        .as_str()
        .unwrap()
        .parse()
        .unwrap();
    chain.give_eth(account, "2");
    chain.give_usdc(account, "500");
    let agent = Aomi::on(&chain.url).with("PRIVATE_KEY", OTHER_KEY);
    (chain, bundler, account, owner, agent)
}

fn lower(value: &Value) -> String {
    value.to_string().to_lowercase()
}

/// The calls that the agent's account made itself.
fn calls_in(chain: &Devnet, signed: &Value) -> Value {
    let trace = chain.rpc(
        "debug_traceTransaction",
        json!([signed["txHash"], {"tracer": "callTracer"}]),
    );
    trace["calls"]
        .as_array()
        .unwrap()
        .iter()
        .map(|call| json!({"to": call["to"], "data": call["input"], "value": "0"}))
        .collect()
}

#[test]
fn typed_data_calls_and_periods_equal_those_of_bases_sdk() {
    let (chain, _bundler, account, owner, agent) = parties();
    owner
        .grant(&format!(
            "--to {OTHER} --spend 1 USDC/day --recipient {BOB} --expires 1d"
        ))
        .fails(2, "cannot enforce");
    let grant = owner.grants(&format!("--to {OTHER} --spend 100 USDC/day --expires 60h"));
    let acting = agent.under(&grant);
    let show = format!("permission show {}", grant.id);
    let mut sdk = Value::Null;
    for (days, count) in [(0, 3), (1, 2), (1, 2)] {
        chain.skip(days * 86_400);
        let now = u64::from_str_radix(
            &chain.rpc("eth_getBlockByNumber", json!(["latest", false]))["timestamp"]
                .as_str()
                .unwrap()[2..],
            16,
        );
        sdk = peer(
            json!(["base.spend", chain.url, grant.export, {"amount": "60000000", "recipient": BOB, "now": now.unwrap()}]),
        );
        let signed = acting.carry_out(&format!("send 60 USDC to {BOB}"));
        assert_eq!(
            (
                lower(&calls_in(&chain, &signed)),
                sdk["calls"].as_array().unwrap().len()
            ),
            (lower(&sdk["calls"]), count)
        );
        let shown = owner.json(&show).ok();
        let limit = &shown["limits"][0];
        let seconds = |time: &Value| time.as_u64().map(|time| time / 1000);
        // The SDK gives a period's last second, and for the last period the expiry.
        let end = seconds(&limit["resetsAt"])
            .map(|reset| reset - 1)
            .or(seconds(&shown["expiresAt"]));
        assert_eq!(
            [seconds(&limit["periodStart"]), end],
            ["start", "end"].map(|part| sdk["period"][part].as_u64())
        );
        acting
            .attempt(&format!("send 41 USDC to {BOB}"))
            .fails(3, "40 USDC left");
    }
    let mut ours = owner.json("tx show tx-2").ok()["typedData"].take();
    ours["types"]
        .as_object_mut()
        .unwrap()
        .remove("EIP712Domain");
    assert_eq!(
        (&ours, &grant.export["permissionHash"]),
        (&sdk["typedData"], &sdk["digest"])
    );
    assert_eq!(
        [account, BOB].map(|one| chain.held("USDC", one)),
        [units("320", 6), units("180", 6)]
    );

    let revocation = agent.json(&format!("permission revoke {}", grant.id));
    assert_eq!(
        revocation.ok()["queued"][0]["data"],
        sdk["revocation"]["data"]
    );
    agent.signs(&revocation.ids());
    acting
        .attempt(&format!("send 1 USDC to {BOB}"))
        .fails(3, "was revoked");
}

#[test]
fn the_native_coin_is_spent_until_the_owner_revokes() {
    let (chain, _bundler, _, owner, agent) = parties();
    let grant = owner.grants(&format!("--to {OTHER} --spend 1 ETH/week --expires 4w"));
    let mut altered = grant.export.clone();
    altered["permission"]["allowance"] = json!(ether("2").to_string());
    altered.as_object_mut().unwrap().remove("permissionHash");
    agent.import(&altered).fails(2, "did not sign");
    let acting = agent.under(&grant);
    let message = format!("send 0.25 ETH to {BOB}");
    acting
        .json(&format!("tx sign {} --eoa", acting.queue(&message)))
        .fails(2, "must not be parted");
    acting
        .attempt(&format!("send 1 USDC to {BOB}"))
        .fails(3, "outside the permission");
    acting.carry_out(&format!("{message} and 0.5 ETH to {POOR}"));
    owner.signs(&owner.json(&format!("permission revoke {}", grant.id)).ids());
    acting.attempt(&message).fails(3, "was revoked");
    assert_eq!(
        [BOB, POOR].map(|one| chain.eth(one)),
        [ether("0.25"), ether("0.5")]
    );
    // The manager is an owner by now, so a second grant is one signature.
    assert!(
        !owner
            .grant(&format!("--to {OTHER} --spend 1 USDC/day --expires 1d"))
            .ids()
            .contains(' ')
    );
}
