//! Losses dressed up as a protocol's work, and the honest batches that they imitate.

use alloy::hex;
use alloy::primitives::{Address, U256};
use serde_json::{Value, json};

use crate::support::*;

fn usdc(amount: &str) -> U256 {
    units(amount, 6)
}

#[test]
fn a_bridges_calldata_does_not_make_a_bridge() {
    let (chain, aomi) = setup();
    let deposit = |to: Address, value: U256| {
        paying(
            value,
            call(to, "depositETHTo(address,uint32,bytes)", &[&ME, &1, &"0x"]),
        )
    };
    aomi.name(&[DEAD, at("Liar")]);
    for (target, code) in [
        (DEAD, "sink"),
        (at("Simple7702Account"), "unnamed-recipient"),
    ] {
        aomi.refuses(
            &chain,
            &aomi.add(&[deposit(target, ether("1"))]),
            code,
            target,
        );
    }
    // Neither a real deposit nor a gain in another call pays for a burn.
    let burn = call(at("Liar"), "burn(uint256)", &[&ether("5")]);
    for decoy in [
        deposit(at("Bridge"), U256::ONE),
        paying(U256::ONE, call(at("WETH"), "deposit()", &[])),
    ] {
        aomi.refuses(
            &chain,
            &aomi.add(&[burn.clone(), decoy.clone()]),
            "sink",
            Address::ZERO,
        );
        aomi.signs(&aomi.add(&[decoy]));
    }
}

#[test]
fn a_pair_is_due_only_what_its_side_of_the_deal_is_worth() {
    let (chain, aomi) = setup();
    let pair = at("USDC/WETH/V2");
    let router = at("UniswapV2Router");
    aomi.carry_out("wrap 1 ETH");
    let pay =
        |token: &str, amount: U256| call(at(token), "transfer(address,uint256)", &[&pair, &amount]);
    let take = |wei: U256| {
        call(
            pair,
            "swap(uint256,uint256,address,bytes)",
            &[&0, &wei, &ME, &"0x"],
        )
    };
    let lopsided = [
        pay("USDC", usdc("1000")),
        pay("WETH", ether("0.001")),
        call(pair, "mint(address)", &[&ME]),
    ];
    for gift in [&[pay("USDC", usdc("1000")), take(U256::ONE)][..], &lopsided] {
        aomi.refuses(&chain, &aomi.add(gift), "unnamed-recipient", pair);
    }

    let add = "addLiquidityETH(address,uint256,uint256,uint256,address,uint256)";
    let add = paying(
        ether("1"),
        call(
            router,
            add,
            &[&at("USDC"), &usdc("300"), &2, &2, &ME, &u64::MAX],
        ),
    );
    assert_eq!(
        aomi.signs(&aomi.add(&[approve("USDC", router, usdc("300")), add]))["findings"],
        json!([])
    );
    let share = chain.held("USDC/WETH/V2", ME);
    let remove = "removeLiquidityETH(address,uint256,uint256,uint256,address,uint256)";
    let remove = call(
        router,
        remove,
        &[&at("USDC"), &share, &2, &2, &ME, &u64::MAX],
    );
    assert_eq!(
        aomi.signs(&aomi.add(&[approve("USDC/WETH/V2", router, share), remove]))["findings"],
        json!([])
    );
    assert!(chain.held("USDC", ME) > usdc("99999.99"));
}

#[test]
fn a_strangers_debt_is_not_repaid_through_any_route() {
    let (chain, aomi) = setup();
    let pool = at("AavePool");
    let token = at("USDC");
    let debtor = at("Multicall3");
    // Anyone can drive Multicall3, so its position is anyone's.
    let as_debtor = |inner: Value| {
        let calls = format!(
            "[({},{})]",
            inner["to"].as_str().unwrap(),
            inner["data"].as_str().unwrap()
        );
        call(debtor, "aggregate((address,bytes)[])", &[&calls])
    };
    let supply = call(
        pool,
        "supply(address,uint256,address,uint16)",
        &[&token, &usdc("1000"), &debtor, &0],
    );
    let borrow = call(
        pool,
        "borrow(address,uint256,uint256,uint16,address)",
        &[&token, &usdc("100"), &2, &0, &debtor],
    );
    for mut step in [
        approve("USDC", pool, U256::MAX),
        supply,
        as_debtor(borrow),
        as_debtor(approve("USDC", pool, U256::MAX)),
    ] {
        (step["from"], step["gas"]) = (json!(OTHER), json!("0x200000"));
        assert_eq!(chain.receipt(&chain.submit(step))["status"], "0x1");
    }
    aomi.name(&[at("Forwarder")]);
    let repay = as_debtor(call(
        pool,
        "repay(address,uint256,uint256,address)",
        &[&token, &usdc("50"), &2, &debtor],
    ));
    let hidden = call(
        at("Forwarder"),
        "relay(address,bytes)",
        &[&debtor, &repay["data"].as_str().unwrap()],
    );
    let ids = aomi.add(&[
        call(token, "transfer(address,uint256)", &[&debtor, &usdc("50")]),
        hidden,
    ]);
    aomi.refuses(&chain, &ids, "drain-vector", debtor);
}

#[test]
fn what_a_safe_does_on_its_owners_word_is_judged_too() {
    let (chain, aomi) = setup();
    let safe = at("Safe");
    let router = at("SwapRouter02");
    aomi.name(&[safe]);
    // An owner who sends the transaction needs no signature, only this marker.
    let approval = format!("{}{}01", ME.into_word(), hex::encode([0; 32]));
    let as_safe = |inner: Value| {
        let function = "execTransaction(address,uint256,bytes,uint8,uint256,uint256,uint256,address,address,bytes)";
        let [to, data] =
            [&inner["to"], &inner["data"]].map(|part| part.as_str().unwrap().to_owned());
        aomi.add(&[call(
            safe,
            function,
            &[
                &to,
                &0,
                &data,
                &0,
                &0,
                &0,
                &0,
                &Address::ZERO,
                &Address::ZERO,
                &approval,
            ],
        )])
    };
    let swap = |recipient: Address| {
        let params = format!(
            "({},{},500,{recipient},{},{},0)",
            at("USDC"),
            at("WETH"),
            usdc("100"),
            ether("0.0328")
        );
        call(
            router,
            "exactInputSingle((address,address,uint24,address,uint256,uint256,uint160))",
            &[&params],
        )
    };
    aomi.refuses(
        &chain,
        &as_safe(approve("USDC", THIEF, usdc("100"))),
        "unknown-spender",
        THIEF,
    );
    let takeover = call(
        safe,
        "addOwnerWithThreshold(address,uint256)",
        &[&THIEF, &1],
    );
    aomi.refuses(&chain, &as_safe(takeover), "account-change", THIEF);
    aomi.signs(&as_safe(approve("USDC", router, usdc("100"))));
    aomi.refuses(&chain, &as_safe(swap(THIEF)), "drain-vector", THIEF);
    assert_eq!(aomi.signs(&as_safe(swap(safe)))["findings"], json!([]));
    assert!(chain.held("WETH", safe) > ether("0.03"));
}
