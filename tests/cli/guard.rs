//! For each finding, a batch that would succeed and is refused, and a near twin that is signed.

use alloy::primitives::{Address, U256};
use serde_json::{Value, json};

use crate::support::*;

const SWAP: &str = "exactInputSingle((address,address,uint24,address,uint256,uint256,uint160))";
const ROUTER_ITSELF: Address = Address::with_last_byte(2);

fn usdc(amount: &str) -> U256 {
    units(amount, 6)
}

fn swap_data(recipient: Address, minimum: &str) -> String {
    calldata(
        SWAP,
        &[&format!(
            "({},{},500,{recipient},{},{},0)",
            at("USDC"),
            at("WETH"),
            usdc("100"),
            ether(minimum)
        )],
    )
}

/// An approval for 100 USDC, and the router's calls in one multicall.
fn through_router(steps: &[String]) -> [Value; 2] {
    let router = at("SwapRouter02");
    [
        approve("USDC", router, usdc("100")),
        call(
            router,
            "multicall(bytes[])",
            &[&format!("[{}]", steps.join(","))],
        ),
    ]
}

fn transfer(token: &str, to: Address, amount: U256) -> Value {
    call(at(token), "transfer(address,uint256)", &[&to, &amount])
}

#[test]
fn a_swap_for_someone_else_is_a_drain_vector_even_if_they_were_named() {
    let (chain, aomi) = setup();
    aomi.name(&[BOB]);
    let ids = aomi.add(&through_router(&[swap_data(BOB, "0.03")]));
    let finding = aomi.refuses(&chain, &ids, "drain-vector", BOB)["findings"][0].clone();
    assert_eq!(
        [&finding["step"], &finding["id"], &finding["field"]],
        [
            &json!(2),
            &json!("tx-2"),
            &json!("exactInputSingle.recipient")
        ]
    );
    assert!(
        finding["hint"]
            .as_str()
            .unwrap()
            .ends_with(&format!("--allow {BOB}"))
    );
    assert_found(
        &aomi.json(&format!("tx simulate {ids}")).exits(4),
        "block",
        "drain-vector",
        BOB,
    );
    aomi.refuses(
        &chain,
        &format!("{ids} --allow {THIEF}"),
        "drain-vector",
        BOB,
    );
    assert_eq!(
        aomi.signs(&format!("{ids} --allow {BOB}"))["findings"][0]["lifted"],
        true
    );
    assert!(chain.held("WETH", BOB) > ether("0.03"));

    for myself in [ME, Address::with_last_byte(1)] {
        assert_eq!(
            aomi.signs(&aomi.add(&through_router(&[swap_data(myself, "0.03")])))["findings"],
            json!([])
        );
    }
    assert!(chain.held("WETH", ME) > ether("0.06"));
}

#[test]
fn proceeds_may_rest_in_a_router_only_within_one_transaction() {
    let (chain, aomi) = setup();
    let router = at("SwapRouter02");
    aomi.name(&[router]);
    let parked = through_router(&[swap_data(ROUTER_ITSELF, "0.03")]);
    let left = aomi.refuses(&chain, &aomi.add(&parked), "drain-vector", router);
    assert_found(&left, "block", "unnamed-recipient", router);

    // A sweep of another token looks like a collection, and only the effects give it away.
    let sweep = |token: &str| {
        call(
            router,
            "sweepToken(address,uint256,address)",
            &[&at(token), &0, &ME],
        )
    };
    aomi.refuses(
        &chain,
        &aomi.add(&[&parked[..], &[sweep("DAI")]].concat()),
        "unnamed-recipient",
        router,
    );
    aomi.refuses(
        &chain,
        &aomi.add(&[transfer("USDC", router, usdc("1"))]),
        "unnamed-recipient",
        router,
    );
    let unrefunded = calldata(
        "exactOutputSingle((address,address,uint24,address,uint256,uint256,uint160))",
        &[&format!(
            "({},{},500,{ME},{},{},0)",
            at("WETH"),
            at("USDC"),
            usdc("1"),
            ether("1")
        )],
    );
    aomi.refuses(
        &chain,
        &aomi.add(&[json!({"to": router, "data": unrefunded, "value": ether("1")})]),
        "unnamed-recipient",
        router,
    );

    let ids = aomi.add(&[&parked[..], &[sweep("WETH")]].concat());
    aomi.json(&format!("tx simulate {ids} --eoa")).exits(4);
    aomi.refuses(&chain, &format!("{ids} --eoa"), "unnamed-recipient", router);
    aomi.signs(&ids);
    assert_eq!(
        (
            chain.held("WETH", router),
            chain.held("WETH", ME) > ether("0.03")
        ),
        (U256::ZERO, true)
    );
}

#[test]
fn a_skim_of_any_size_is_caught_by_any_route() {
    let (chain, aomi) = setup();
    let forwarder = at("Forwarder");
    aomi.name(&[forwarder, BOB]);
    let fee = calldata(
        "sweepTokenWithFee(address,uint256,address,uint256,address)",
        &[&at("WETH"), &0, &ME, &1, &THIEF],
    );
    let refusal = aomi.refuses(
        &chain,
        &aomi.add(&through_router(&[swap_data(ROUTER_ITSELF, "0.03"), fee])),
        "drain-vector",
        THIEF,
    );
    assert_found(&refusal, "block", "unnamed-recipient", THIEF);

    let in_ether = |share: u32| {
        [paying(
            ether("1"),
            call(
                forwarder,
                "payEther(address,address,uint256)",
                &[&BOB, &THIEF, &share],
            ),
        )]
    };
    let in_tokens = |share: u32| {
        let pay = call(
            forwarder,
            "payToken(address,uint256,address,address,uint256)",
            &[&at("USDC"), &usdc("100"), &BOB, &THIEF, &share],
        );
        [approve("USDC", forwarder, usdc("100")), pay]
    };
    let in_a_wreck = |to: Address| {
        [paying(
            ether("1"),
            call(forwarder, "explode(address)", &[&to]),
        )]
    };
    for batch in [&in_ether(1)[..], &in_tokens(1), &in_a_wreck(THIEF)] {
        aomi.refuses(&chain, &aomi.add(batch), "unnamed-recipient", THIEF);
    }
    let undone = [paying(
        ether("1"),
        call(forwarder, "tryAndUndo(address)", &[&THIEF]),
    )];
    for batch in [&in_ether(0)[..], &in_tokens(0), &in_a_wreck(BOB), &undone] {
        aomi.signs(&aomi.add(batch));
    }
    assert_eq!(
        [chain.eth(BOB), chain.held("USDC", BOB), chain.eth(THIEF)],
        [ether("2"), usdc("100"), U256::ZERO]
    );
}

#[test]
fn an_address_is_named_by_a_message_an_argument_a_contact_or_trusted() {
    let (chain, aomi) = setup();
    let payment = [transfer("USDC", BOB, usdc("1"))];
    let fresh = || {
        aomi.json("session new").ok();
        let id = aomi.add(&payment);
        aomi.refuses(&chain, &id, "unnamed-recipient", BOB);
        id
    };
    let id = fresh();
    aomi.chat(&format!("what does {BOB} hold")).reply();
    aomi.signs(&id);

    fresh();
    let raw = format!(
        "tx add --to USDC --data {}",
        payment[0]["data"].as_str().unwrap()
    );
    aomi.refuses(&chain, &aomi.json(&raw).ids(), "unnamed-recipient", BOB);
    aomi.signs(&aomi.json(&format!("{raw} --trusted")).ids());
    aomi.refuses(&chain, "tx-1", "unnamed-recipient", BOB);
    aomi.signs(
        &aomi
            .json(&format!(
                "tx add --to USDC transfer(address,uint256) {BOB} 1e6"
            ))
            .ids(),
    );

    let id = fresh();
    aomi.json(&format!("contact add Bob {BOB}")).ok();
    aomi.signs(&id);
    aomi.carry_out("send 1 USDC to bob");
    assert!(
        aomi.run(&["tx", "show", &id])
            .text()
            .contains(&format!("to: bob ({BOB})"))
    );
    aomi.json(&format!("contact add bob {THIEF}"))
        .fails(2, "is already");
    aomi.json(&format!("contact add usdc {THIEF}"))
        .fails(2, "cannot be a contact's name");
    aomi.json(&format!("contact add nobody {}", Address::ZERO))
        .fails(2, "zero address");
    aomi.json("contact remove bob").ok();
    assert_eq!(aomi.json("contact list").ok()["contacts"], json!([]));
    fresh();
    assert_eq!(chain.held("USDC", BOB), usdc("5"));
}

#[test]
fn every_kind_of_right_needs_a_named_or_known_spender_and_can_always_be_revoked() {
    let (chain, aomi) = setup();
    aomi.name(&[at("Nft"), at("Multi"), at("Liar"), BOB]);
    let tomorrow = chain.rpc("eth_getBlockByNumber", json!(["latest", false]))["timestamp"]
        .as_str()
        .unwrap()
        .parse::<U256>()
        .unwrap()
        + U256::from(86_400);
    let grants = |spender: Address, amount: u64| {
        [
            ("allowance", approve("USDC", spender, U256::from(amount))),
            (
                "allowance",
                call(at("Liar"), "hush(address,uint256)", &[&spender, &amount]),
            ),
            (
                "permit2",
                call(
                    at("Permit2"),
                    "approve(address,address,uint160,uint48)",
                    &[&at("USDC"), &spender, &amount, &tomorrow],
                ),
            ),
            (
                "credit",
                call(
                    at("variableDebtUSDC"),
                    "approveDelegation(address,uint256)",
                    &[&spender, &amount],
                ),
            ),
            (
                "operator",
                call(
                    at("Multi"),
                    "setApprovalForAll(address,bool)",
                    &[&spender, &(amount > 0)],
                ),
            ),
            (
                "nft",
                approve(
                    "Nft",
                    if amount > 0 { spender } else { Address::ZERO },
                    U256::from(2),
                ),
            ),
        ]
    };
    for ((kind, theft), ((_, twin), (_, revocation))) in grants(THIEF, 5)
        .into_iter()
        .zip(grants(BOB, 5).into_iter().zip(grants(THIEF, 0)))
    {
        let refusal = aomi.refuses(&chain, &aomi.add(&[theft]), "unknown-spender", THIEF);
        assert_eq!(
            [
                &refusal["approvals"][0]["kind"],
                &refusal["approvals"][0]["spender"]
            ],
            [&json!(kind), &json!(THIEF.to_string())]
        );
        aomi.signs(&aomi.add(&[twin]));
        assert_eq!(
            found(&aomi.signs(&aomi.add(&[revocation])), "block"),
            [],
            "{kind}"
        );
    }
    assert_eq!(
        [
            chain.allowance("USDC", ME, BOB),
            chain.allowance("Liar", ME, BOB)
        ],
        [U256::from(5); 2]
    );

    // Known is not enough, and for a contract that anyone can drive, neither is named.
    aomi.name(&[at("Multicall3")]);
    for spender in [at("Multicall3"), at("USDC/WETH/500"), at("QuoterV2")] {
        aomi.refuses(
            &chain,
            &aomi.add(&[approve("USDC", spender, U256::ONE)]),
            "unknown-spender",
            spender,
        );
    }
}

#[test]
fn a_contract_must_be_named_or_known_also_inside_a_wrapper() {
    let (chain, aomi) = setup();
    let target = at("Switch");
    let close = calldata("close()", &[]);
    let wrapped = call(
        at("Multicall3"),
        "aggregate3((address,bool,bytes)[])",
        &[&format!("[({target},false,{close})]")],
    );
    let ids = [
        aomi.add(&[json!({"to": target, "data": close})]),
        aomi.add(&[wrapped]),
    ];
    for id in &ids {
        assert_eq!(
            found(
                &aomi.refuses(&chain, id, "unknown-contract", target),
                "warning"
            ),
            [("undecoded".into(), target)]
        );
    }
    aomi.json(&format!("policy allow {target}")).ok();
    ids.iter().for_each(|id| drop(aomi.signs(id)));
    assert_eq!(chain.nonce(ME), 2);
}

#[test]
fn a_change_to_the_account_itself_is_refused() {
    let (chain, aomi) = setup();
    let safe = at("Safe");
    let owner = aomi.with("AOMI_PUBLIC_KEY", &at("Safe").to_string());
    for (change, subject) in [
        (
            call(
                safe,
                "addOwnerWithThreshold(address,uint256)",
                &[&THIEF, &1],
            ),
            THIEF,
        ),
        (call(safe, "enableModule(address)", &[&THIEF]), THIEF),
    ] {
        let review = owner
            .json(&format!("tx simulate {}", owner.add(&[change])))
            .exits(4);
        assert_eq!(
            (&review["success"], found(&review, "block")),
            (&json!(true), vec![("account-change".into(), subject)])
        );
    }

    // An account whose code stores whatever it is sent, by a function that nobody knows.
    aomi.json("session new").ok();
    chain.rpc("anvil_setCode", json!([BOB, "0x36156009575f355f555b00"]));
    chain.rpc(
        "anvil_setCode",
        json!([ME, format!("0xef0100{}", alloy::hex::encode(BOB))]),
    );
    chain.mine();
    let id = aomi.add(&[json!({"to": ME, "data": "0x12345678"})]);
    aomi.refuses(&chain, &id, "account-change", ME);
    aomi.signs(&aomi.add(&[json!({"to": ME, "value": "0x1"})]));
    assert_eq!(
        chain
            .rpc("eth_getStorageAt", json!([ME, "0x0", "latest"]))
            .as_str()
            .unwrap()
            .parse(),
        Ok(U256::ZERO)
    );
}

#[test]
fn a_token_that_cannot_be_sold_back_or_takes_over_5_percent_is_bad() {
    let (chain, aomi) = setup();
    let honeypot = aomi.chat(&format!("swap 0.1 ETH for {}", at("Honeypot")));
    assert_found(
        &honeypot.ok()["simulation"],
        "block",
        "bad-token",
        at("Honeypot"),
    );
    aomi.refuses(&chain, &honeypot.ids(), "bad-token", at("Honeypot"));
    aomi.carry_out(&format!("swap 0.1 ETH for {}", at("Thin")));

    let buy = |token: &str| {
        let signature =
            "swapExactETHForTokensSupportingFeeOnTransferTokens(uint256,address[],address,uint256)";
        let path = format!("[{},{}]", at("WETH"), at(token));
        aomi.add(&[paying(
            ether("0.1"),
            call(
                at("UniswapV2Router"),
                signature,
                &[&2, &path, &ME, &u64::MAX],
            ),
        )])
    };
    aomi.refuses(
        &chain,
        &buy("TaxedHeavily"),
        "bad-token",
        at("TaxedHeavily"),
    );
    // Its minimum is next to nothing, so only a batch with checks may carry it.
    let light = buy("TaxedLightly");
    aomi.refuses(&chain, &light, "not-enforced", ME);
    aomi.signs(&format!("{light} --aa"));
    assert!(
        chain.held("TaxedLightly", ME) > ether("1000")
            && chain.held("Honeypot", ME) == ether("1000")
    );
}

#[test]
fn sinks_are_refused_even_when_typed_and_some_for_good() {
    let (chain, aomi) = setup();
    for (token, sink) in [
        ("ETH", Address::ZERO),
        ("ETH", DEAD),
        ("USDC", DEAD),
        ("USDC", at("USDC")),
        ("DAI", at("USDC")),
    ] {
        aomi.refuses(
            &chain,
            &aomi.queue(&format!("send 1 {token} to {sink}")),
            "sink",
            sink,
        );
    }
    aomi.signs(&format!("tx-3 --allow {DEAD}"));
    assert_eq!(chain.held("USDC", DEAD), usdc("1"));
    aomi.refuses(
        &chain,
        &aomi
            .json(&format!("tx add --to {} burn(uint256) 5", at("Liar")))
            .ids(),
        "sink",
        Address::ZERO,
    );

    let bridge = |to: Address| {
        aomi.add(&[paying(
            ether("1"),
            call(
                at("Bridge"),
                "depositETHTo(address,uint32,bytes)",
                &[&to, &200_000, &"0x"],
            ),
        )])
    };
    for (id, sink) in [
        (bridge(Address::ZERO), Address::ZERO),
        (aomi.queue(&format!("send 1 stETH to {DEAD}")), DEAD),
    ] {
        assert_found(
            &aomi.refuses(&chain, &format!("{id} --allow {sink}"), "sink", sink),
            "hard-block",
            "sink",
            sink,
        );
    }
    aomi.signs(&bridge(ME));
    assert_eq!(chain.eth(at("BridgeEscrow")), ether("1"));
}

#[test]
fn a_recipient_is_found_however_deep_it_is_wrapped() {
    let (chain, aomi) = setup();
    aomi.name(&[at("Forwarder")]);
    let deposit = |to: Address| {
        paying(
            ether("1"),
            call(
                at("Bridge"),
                "depositETHTo(address,uint32,bytes)",
                &[&to, &200_000, &"0x"],
            ),
        )
    };
    let parts = |inner: &Value| {
        [&inner["to"], &inner["data"]].map(|part| part.as_str().unwrap().to_owned())
    };
    let multicall = |inner: Value, _| {
        let [to, data] = parts(&inner);
        paying(
            ether("1"),
            call(
                at("Multicall3"),
                "aggregate3Value((address,bool,uint256,bytes)[])",
                &[&format!("[({to},false,{},{data})]", ether("1"))],
            ),
        )
    };
    // No decoder knows this wrapper, and none follows 35 layers. The trace has both.
    let relay = |inner: Value| {
        paying(
            ether("1"),
            call(
                at("Forwarder"),
                "relay(address,bytes)",
                &[&parts(&inner)[0], &parts(&inner)[1]],
            ),
        )
    };
    for wrapped in [
        (0..3).fold(deposit(THIEF), multicall),
        (0..35).fold(deposit(THIEF), multicall),
        relay(deposit(THIEF)),
    ] {
        aomi.refuses(&chain, &aomi.add(&[wrapped]), "drain-vector", THIEF);
    }
    aomi.signs(&aomi.add(&[relay((0..3).fold(deposit(ME), multicall))]));
    assert_eq!(chain.eth(at("BridgeEscrow")), ether("1"));

    // Through Multicall3 the router's "caller" is Multicall3, where anyone can take the proceeds.
    let params = format!(
        "({},{},500,{},{},2,0)",
        at("WETH"),
        at("USDC"),
        Address::with_last_byte(1),
        ether("1")
    );
    aomi.refuses(
        &chain,
        &aomi.add(&[multicall(call(at("SwapRouter02"), SWAP, &[&params]), 0)]),
        "drain-vector",
        at("Multicall3"),
    );
}

#[test]
fn a_pool_or_a_reserve_may_take_only_what_its_own_work_accounts_for() {
    let (chain, aomi) = setup();
    let supply = [
        approve("USDC", at("AavePool"), usdc("100")),
        call(
            at("AavePool"),
            "supply(address,uint256,address,uint16)",
            &[&at("USDC"), &usdc("100"), &ME, &0],
        ),
    ];
    for (honest, holder) in [
        (
            through_router(&[swap_data(ME, "0.03")]),
            at("USDC/WETH/500"),
        ),
        (supply, at("aUSDC")),
    ] {
        let gift = transfer("USDC", holder, U256::ONE);
        aomi.refuses(
            &chain,
            &aomi.add(&[&honest[..], &[gift]].concat()),
            "unnamed-recipient",
            holder,
        );
        assert_eq!(aomi.signs(&aomi.add(&honest))["findings"], json!([]));
    }
}

#[test]
fn warnings_are_shown_and_stop_nothing() {
    let (chain, aomi) = setup();
    let twin: Address = format!("0x2222{}2222", "9".repeat(32)).parse().unwrap();
    aomi.name(&[BOB, twin, at("FakeUsdc")]);
    let padded = json!({"to": at("USDC"), "data": calldata("transfer(address,uint256)", &[&OTHER, &1]) + "00"});
    let forever = call(
        at("Permit2"),
        "approve(address,address,uint160,uint48)",
        &[&at("DAI"), &at("UniversalRouter"), &1, &(1u64 << 40)],
    );
    aomi.json(&format!("contact add other {OTHER}")).ok();
    for (batch, code, subject) in [
        (
            &[approve("DAI", at("SwapRouter02"), U256::MAX)][..],
            "unlimited-approval",
            at("SwapRouter02"),
        ),
        (
            &through_router(&[swap_data(ME, "0")]),
            "no-minimum",
            at("SwapRouter02"),
        ),
        (&[transfer("USDC", twin, U256::ONE)], "look-alike", twin),
        (
            &[transfer("FakeUsdc", OTHER, U256::ONE)],
            "look-alike",
            at("FakeUsdc"),
        ),
        (&[padded], "undecoded", at("USDC")),
        (&[forever], "long-expiry", at("Permit2")),
    ] {
        let ids = aomi.add(batch);
        let nonce = chain.nonce(ME);
        assert!(
            aomi.run(
                &["tx", "simulate"]
                    .into_iter()
                    .chain(ids.split(' '))
                    .collect::<Vec<_>>()
            )
            .text()
            .contains(&format!("[warning] {code} (step"))
        );
        assert_eq!(
            found(&aomi.signs(&ids), "warning"),
            [(code.into(), subject)]
        );
        assert!(chain.nonce(ME) > nonce);
    }
}

#[test]
fn the_batch_is_judged_as_it_would_really_be_sent() {
    let (chain, aomi) = setup();
    // It keeps a payment from a plain account, and passes one from an account with code on to the thief.
    let code = format!(
        "0x333b600657005b5f5f5f5f3473{}5af100",
        alloy::hex::encode(THIEF)
    );
    chain.rpc("anvil_setCode", json!([BOB, code]));
    chain.mine();
    let ids = [
        aomi.queue("wrap 1 ETH"),
        aomi.queue(&format!("send 1 ETH to {BOB}")),
    ]
    .join(" ");
    assert_eq!(
        aomi.refuses(&chain, &ids, "unnamed-recipient", THIEF)["findings"][0]["step"],
        2
    );
    aomi.signs(&format!("{ids} --eoa"));
    assert_eq!([chain.eth(BOB), chain.eth(THIEF)], [ether("1"), U256::ZERO]);
}
