//! The steps that a session of format 1 may remember.

use serde::Deserialize;
use serde_json::{Value, json};

use crate::protocol::Step;
use crate::protocol::routes::{Offers, Pick};
use crate::protocols::format_1::upgrade_memory;
use crate::protocols::registry;

const BOB: &str = "0x70997970C51812dc3A010C7d01b50e0d17dc79C8";

fn usdc() -> Value {
    json!({"symbol": "USDC"})
}

fn five() -> Value {
    json!({"exact": ["5", usdc()]})
}

fn swap() -> Value {
    json!({
        "trade": {"buy": [five(), {"symbol": "DAI"}]},
        "limit": {"exact": ["6", {"symbol": "DAI"}]},
        "slippage": "0.1",
        "acceptedLimit": "0x10",
    })
}

fn crossing() -> Value {
    json!({"crossing": {"quantity": five(), "chainId": 8453, "token": null, "to": "me"}})
}

fn assert_runs(step: &Step) {
    let entry = registry().require_action(&step.action).unwrap();
    let parsed = entry.action.check(&step.arguments);
    assert!(parsed.is_ok(), "{step:?}: {parsed:?}");
}

/// Each tool, and the action with the arguments that it becomes.
fn cases() -> Vec<(Value, &'static str, Value)> {
    let hash = format!("0x{}", "ab".repeat(32));
    let nft = json!({"collection": {"address": BOB}, "id": "0x7"});
    let amount = json!({"amount": "5", "token": "USDC"});
    vec![
        (json!("gasPrice"), "gas_price", json!({})),
        (
            json!({"status": hash}),
            "transaction_status",
            json!({"hash": hash}),
        ),
        (
            json!({"balance": {"token": null, "owner": "me"}}),
            "balance",
            json!({"owner": "me"}),
        ),
        (
            json!({"send": {"quantity": {"result": ["50", null]}, "to": {"name": "bob.eth"}}}),
            "send",
            json!({"amount": "50% of previous", "to": "bob.eth"}),
        ),
        (
            json!({"wrap": {"share": ["100", "native"]}}),
            "wrap",
            json!({"amount": "100%", "token": "native"}),
        ),
        (
            json!({"wrap": {"rest": {"symbol": "stETH"}}}),
            "lido_wrap",
            json!({"amount": "rest", "token": "stETH"}),
        ),
        (
            json!({"approve": {
                "allowance": {"unlimited": {"both": ["USDC", BOB]}},
                "spender": {"contract": "aave-v3-pool"},
            }}),
            "approve",
            json!({
                "amount": "unlimited", "token": format!("USDC {BOB}"), "spender": "aave-v3-pool",
            }),
        ),
        (
            json!({"revoke": {"token": usdc(), "spender": null}}),
            "revoke",
            json!({"token": "USDC"}),
        ),
        (
            json!({"swap": swap()}),
            "swap",
            json!({
                "buy_amount": "5", "buy_token": "USDC", "sell_token": "DAI", "limit": "6",
                "slippage_percent": "0.1", "accepted_limit": "0x10",
            }),
        ),
        (
            json!({"order": {"swap": swap(), "lifetime": 600, "isPartial": true}}),
            "cow_order",
            json!({
                "buy_amount": "5", "buy_token": "USDC", "sell_token": "DAI", "limit": "6",
                "slippage_percent": "0.1", "accepted_limit": "0x10",
                "seconds": "600", "partially_fillable": "true",
            }),
        ),
        (
            json!({"routes": [crossing(), "best"]}),
            "khalani_send",
            json!({
                "amount": "5", "token": "USDC", "to_chain": "8453", "to": "me", "route": "best",
            }),
        ),
        (
            json!({"supply": {"dollars": ["5", usdc()]}}),
            "aave_supply",
            json!({"amount": "$5", "token": "USDC"}),
        ),
        (
            json!({"withdraw": null}),
            "aave_withdraw",
            json!({"amount": "100%"}),
        ),
        (json!({"repay": five()}), "aave_repay", amount.clone()),
        (
            json!({"borrow": {"quantity": five(), "is_risk_accepted": false}}),
            "aave_borrow",
            amount,
        ),
        (
            json!({"borrow": {"quantity": five(), "is_risk_accepted": true}}),
            "aave_borrow",
            json!({"amount": "5", "token": "USDC", "is_risk_accepted": true}),
        ),
        (json!({"claim": "0x4"}), "lido_claim", json!({"id": "0x4"})),
        (
            json!({"bridge": {
                "quantity": five(), "chain_id": 10, "to": {"address": BOB.to_lowercase()},
            }}),
            "bridge",
            json!({"amount": "5", "token": "USDC", "to_chain": "10", "to": BOB}),
        ),
        (
            json!({"sendNft": {"nft": nft, "count": null, "to": "me"}}),
            "send_nft",
            json!({"collection": BOB, "id": "0x7", "to": "me"}),
        ),
        (
            json!({"call": {
                "token": {"symbol": "WETH"}, "contract": "me", "signature": "deposit()",
                "returns": null, "arguments": [], "value": {"exact": ["1", "native"]},
            }}),
            "stage_call",
            json!({
                "contract": "WETH", "signature": "deposit()", "arguments": [],
                "is_literal": true, "value": "1", "value_token": "native",
            }),
        ),
    ]
}

#[test]
fn each_tool_becomes_a_step_that_its_action_takes() {
    for (tool, action, arguments) in cases() {
        let upgraded = upgrade_memory(&json!({"steps": [{"tool": tool, "chainId": 1}]}));
        let expected = json!({"action": action, "arguments": arguments, "chainId": 1});
        assert_eq!(upgraded["steps"][0], expected);
        assert_runs(&Step::deserialize(&expected).unwrap());
        assert_eq!(upgrade_memory(&upgraded), upgraded);
    }
}

#[test]
fn a_listed_route_can_still_be_taken() {
    let route = json!({
        "name": "Across", "expected": "0x5", "least": "0x4", "seconds": 30, "fees": [],
        "nativeFee": "0x0", "expiresAt": 0, "deadline": null, "ticket": null, "isTransfer": false,
    });
    let stored = json!({
        "wish": crossing(), "account": BOB, "chainId": 1, "routes": [route],
        "worth": null, "caution": "",
    });
    let offers = Offers::deserialize(upgrade_memory(&stored)).unwrap();
    let step = offers.take(&Pick::Only).unwrap();
    assert_eq!(step.action, "khalani_take");
    assert_runs(&step);
    assert_runs(&offers.listing);
    let taken = upgrade_memory(&json!({"tool": {"takeRoute": stored}, "chainId": 1}));
    assert_eq!(Step::deserialize(taken).unwrap().action, step.action);
}

#[test]
fn a_listed_approval_can_still_be_revoked() {
    let right = json!({"token": BOB, "spender": BOB, "keeper": {"permit2": BOB}});
    let upgraded = upgrade_memory(&json!({"rights": [right], "chainId": 1, "hasQueued": false}));
    let step = Step::deserialize(&upgraded["revocations"][0]).unwrap();
    assert_eq!(step.chain_id, Some(1));
    assert_runs(&step);
}

#[test]
fn what_a_model_wrote_is_never_taken_for_a_step() {
    let memory = json!({"exchanges": [{"arguments": {"tool": "gasPrice", "chainId": 1}}]});
    assert_eq!(upgrade_memory(&memory), memory);
}
