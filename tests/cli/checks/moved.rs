//! The report of what really moved.

use alloy::primitives::Address;
use serde_json::Value;

use super::{DEX_SWAP, gain, loss, moved, turn_and_mine, usdc};
use crate::support::*;

#[test]
fn an_outcome_outside_the_review_is_said_loudly_and_kept() {
    let (chain, aomi) = setup();
    let dex = at("Dex");
    aomi.name(&[dex]);
    let terms: [&dyn ToString; 4] = [&Address::ZERO, &ether("1"), &at("USDC"), &usdc("3000")];
    let id = aomi.add(&[paying(ether("1"), call(dex, DEX_SWAP, &terms))]);
    chain.automine(false);
    aomi.signs(&format!("{id} --eoa --no-wait"));
    let pending = aomi.json(&format!("tx status {id}")).ok();
    assert_eq!(pending["moved"], Value::Null);
    turn_and_mine(&chain, dex);

    assert_eq!(aomi.signs(&id)["outsideReview"], true);
    let status = aomi.json(&format!("tx status {id}")).ok();
    assert_eq!(
        moved(&status),
        [loss("ETH", ether("1")), gain("USDC", usdc("3"))]
    );
    let ran = aomi.run(&["tx", "status", &id]);
    assert!(ran.text().contains("moved:    -1 ETH"));
    assert!(ran.text().contains("OUTSIDE THE REVIEW: +3 USDC"));
}

#[test]
fn two_transactions_in_one_block_leave_the_native_coin_unknown() {
    let (chain, aomi) = setup();
    chain.automine(false);
    for payment in ["5 USDC", "1 ETH"] {
        let id = aomi.queue(&format!("send {payment} to {BOB}"));
        aomi.signs(&format!("{id} --no-wait"));
    }
    chain.mine();
    let status = aomi.json("tx status tx-1").ok();
    assert_eq!(moved(&status), [loss("USDC", usdc("5"))]);
    assert_eq!(status["movedCoversNative"], false);
    let ran = aomi.run(&["tx", "status", "tx-2"]);
    assert!(ran.text().contains("the native coin is not known"));
}

#[test]
fn deposits_debts_and_wrapping_stay_inside_their_reviews() {
    let (chain, aomi) = setup();
    for message in [
        "wrap 2 ETH",
        "unwrap 1 WETH",
        "stake 1 ETH",
        "supply 10000 USDC to aave",
        "borrow 1000 DAI",
        "supply 10 USDC to aave",
        "borrow 1 DAI",
        "repay all DAI",
        "withdraw all USDC from aave",
    ] {
        let signed = aomi.carry_out(message);
        let transaction = &signed["transactions"][0];
        assert_eq!(moved(transaction).len(), 2, "{message}: {transaction:#}");
        assert_eq!(signed["outsideReview"], false, "{message}: {transaction:#}");
        chain.skip(86_400);
    }
}

#[test]
fn a_node_that_cannot_say_what_moved_does_not_fail_the_command() {
    let (chain, aomi) = setup();
    let id = aomi.queue(&format!("send 5 USDC to {BOB}"));
    let mut has_sent = false;
    let pruned = Proxy::start(&chain.url, move |method, _, _| {
        has_sent |= method == "eth_sendRawTransaction";
        if has_sent && method == "eth_getBalance" {
            return Reaction::Error(-32000, "missing trie node");
        }
        Reaction::Forward
    });
    let signed = aomi.with("CHAIN_RPC_URL", &pruned.url).signs(&id);
    let transaction = &signed["transactions"][0];
    assert_eq!(moved(transaction), [loss("USDC", usdc("5"))]);
    assert_eq!(transaction["movedCoversNative"], false);
}
