//! A foreign request does not run behind something that its simulation could not see.

use serde_json::{Value, json};

use super::usdc;
use crate::support::*;

const WAITS: &str = "could change what a request composed elsewhere does";

/// It stands for any call whose outcome depends on the chain's state.
fn wrap() -> Value {
    paying(ether("0.1"), call(at("WETH"), "deposit()", &[]))
}

#[test]
fn only_a_fixed_payment_queues_behind_a_pending_transaction() {
    let (chain, aomi) = setup();
    aomi.name(&[BOB]);
    chain.automine(false);
    let transfer = call(at("USDC"), "transfer(address,uint256)", &[&BOB, &usdc("1")]);
    let payment = json!({"to": BOB, "value": ether("1")});
    for call in [wrap(), transfer, payment] {
        aomi.signs(&format!("{} --no-wait", aomi.add(&[call])));
    }
    aomi.signs(&format!("{} --no-wait", aomi.queue("wrap 1 ETH")));

    let id = aomi.add(&[wrap()]);
    aomi.json(&format!("tx sign {id} --no-wait --timeout 2"))
        .fails(1, WAITS);
    assert_eq!(chain.pooled(), 4);
    chain.mine();
    chain.automine(true);
    aomi.signs(&id);
    assert_eq!(chain.nonce(ME), 5);
}

#[test]
fn a_foreign_transaction_waits_for_an_operation_and_is_not_sped_up_beside_one() {
    let (chain, bundler, aomi) = setup_bundled(&[]);
    chain.give_eth(POOR, "1");
    let pay = |flags: &str| {
        let id = aomi.queue(&format!("send 1 USDC to {BOB}"));
        aomi.signs(&format!("{id} --aa-mode 4337{flags}"));
    };
    pay("");
    bundler.hold();
    pay(" --no-wait");
    let id = aomi.add(&[wrap()]);
    aomi.json(&format!("tx sign {id} --timeout 2"))
        .fails(1, WAITS);
    bundler.bundle();

    // The node drops the foreign transaction, and the user's own operation goes out beside it.
    wait_until("it is mined", || chain.held("USDC", BOB) == usdc("2"));
    chain.automine(false);
    let sent = aomi.signs(&format!("{id} --no-wait"));
    chain.rpc("anvil_dropTransaction", json!([sent["txHash"]]));
    pay(" --no-wait");
    aomi.json(&format!("tx speedup {id} --no-wait"))
        .fails(1, "may still run and change");
    assert_eq!(chain.pooled(), 0);
}
