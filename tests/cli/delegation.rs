//! `wallet delegate`, and accounts that have code already.

use alloy::primitives::{Address, U256};
use serde_json::json;

use crate::support::*;

fn delegate_of(chain: &Devnet, account: Address) -> Option<Address> {
    chain.code(account).get(3..).map(Address::from_slice)
}

#[test]
fn the_code_is_set_kept_and_cleared_only_on_command() {
    let (chain, bundler, aomi) = setup_bundled(&[]);
    chain.give_eth(POOR, "1");
    let queued = aomi.json("wallet delegate metamask").ok()["queued"][0].take();
    assert_eq!(
        [&queued["kind"], &queued["delegate"]],
        [
            &json!("delegation"),
            &json!(at("MetaMaskDelegator").to_string())
        ]
    );
    assert_eq!(delegate_of(&chain, POOR), None);
    assert!(
        aomi.run(&["tx", "show", "tx-1"])
            .text()
            .contains("MetaMask delegator")
    );
    aomi.json("tx export tx-1")
        .fails(2, "no batch file can say");
    aomi.json(&format!("tx sign tx-1 {}", aomi.queue("wrap 0.1 ETH")))
        .fails(2, "changes the account's code");
    assert_eq!(aomi.signs("tx-1")["findings"], json!([]));

    let sponsored = format!("--paymaster-url {}", bundler.paymaster);
    for flags in [
        "--aa-mode 7702",
        "--aa-mode 4337",
        &sponsored,
        &format!("{sponsored} --gas-token USDC"),
    ] {
        aomi.signs(&format!(
            "{} {flags}",
            [(); 2]
                .map(|()| aomi.json(&format!("tx add --to {BOB} --value 1")).ids())
                .join(" ")
        ));
        assert_eq!(delegate_of(&chain, POOR), Some(at("MetaMaskDelegator")));
    }
    assert_eq!(chain.eth(BOB), U256::from(8));

    for (word, flags, code) in [
        ("simple", sponsored.as_str(), Some(at("Simple7702Account"))),
        ("none", &sponsored, None),
    ] {
        aomi.signs(&format!(
            "{} {flags}",
            aomi.json(&format!("wallet delegate {word}")).ids()
        ));
        assert_eq!(delegate_of(&chain, POOR), code);
    }
}

#[test]
fn a_pending_sponsored_delegation_can_be_cancelled_at_its_own_entry_point() {
    let (chain, bundler, aomi) = setup_bundled(&[]);
    let aomi = aomi.with("AOMI_PAYMASTER_URL", &bundler.paymaster);
    bundler.hold();
    aomi.signs(&format!(
        "{} --no-wait",
        aomi.json("wallet delegate metamask").ids()
    ));
    aomi.json("tx cancel tx-1 --no-wait").ok();
    bundler.bundle();
    wait_until("it lands", || {
        aomi.json("tx status tx-1").ok()["status"] == "cancelled"
    });
    assert_eq!(
        chain.read(
            at("EntryPoint07"),
            "getNonce(address,uint192)",
            &[&POOR, &0]
        ),
        U256::ONE
    );
}

#[test]
fn foreign_code_can_be_replaced_and_never_queued() {
    let (chain, aomi) = setup();
    chain.rpc(
        "anvil_setCode",
        json!([ME, format!("0xef0100{:x}", at("Multicall3"))]),
    );
    chain.mine();
    let id = aomi.json("wallet delegate simple").ids();
    let path = aomi.file("sessions/session-1.json");
    let honest = std::fs::read_to_string(&path).unwrap();
    let [known, foreign] = ["Simple7702Account", "Switch"].map(|name| format!("{:#x}", at(name)));
    std::fs::write(&path, honest.replace(&known, &foreign)).unwrap();
    aomi.json(&format!("tx sign {id}"))
        .fails(4, "account-change");
    std::fs::write(&path, honest).unwrap();
    aomi.signs(&format!("{id} --eoa"));
    assert_eq!(delegate_of(&chain, ME), Some(at("Simple7702Account")));

    chain.rpc("anvil_setCode", json!([at("MetaMaskDelegator"), "0x"]));
    chain.mine();
    aomi.json("wallet delegate metamask")
        .fails(1, "has no code");
    aomi.json("wallet delegate simple --account simple-0.7")
        .fails(2, "only the key's own address");
}
