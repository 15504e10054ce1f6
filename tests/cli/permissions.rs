//! ERC-7710 delegations, on MetaMask's own contracts.

use alloy::primitives::{Address, U256, hex};
use serde_json::{Value, json};

use crate::support::*;

const DAY: u64 = 86_400;

/// `ME` owns the funds. `OTHER` is the agent, on a machine of its own.
fn parties() -> (Devnet, Aomi, Aomi) {
    let (chain, owner) = setup();
    let agent = Aomi::on(&chain.url).with("PRIVATE_KEY", OTHER_KEY);
    (chain, delegating(owner), agent)
}

fn pay(token: &str, to: Address, amount: &str) -> Value {
    call(
        at(token),
        "transfer(address,uint256)",
        &[&to, &units(amount, 6)],
    )
}

/// Redeems by MetaMask's library. Returns the contract's words if it refused.
fn around_us(chain: &Devnet, grant: &Granted, call: Value) -> Option<String> {
    let hash = peer(json!([
        "metamask.redeem",
        chain.url,
        OTHER_KEY,
        grant.export,
        call
    ]));
    (chain.receipt(&hash)["status"] == "0x0").then(|| {
        let output = chain.rpc(
            "debug_traceTransaction",
            json!([hash, {"tracer": "callTracer"}]),
        )["output"]
            .take();
        format!(
            "{output} {}",
            String::from_utf8_lossy(&hex::decode(output.as_str().unwrap()).unwrap())
        )
    })
}

#[test]
fn an_agent_spends_within_its_limit_in_each_period_and_until_the_expiry() {
    let (chain, owner, agent) = parties();
    let grant = owner.grants(&format!("--to {OTHER} --spend 100 USDC/day --expires 7d"));
    assert_eq!(
        grant.export["delegationManager"],
        at("DelegationManager").to_string()
    );
    assert!(!grant.export.to_string().contains(&MY_KEY[2..]));
    let acting = agent.under(&grant);
    let before = chain.held("USDC", OTHER);
    let ids = acting.queue(&format!("send 60 USDC to {BOB}"));
    assert_eq!(
        acting.json(&format!("tx simulate {ids}")).ok()["changes"][0]["holder"],
        ME.to_string()
    );
    agent
        .json(&format!("tx sign {ids}"))
        .fails(2, "composed for");
    let signed = acting.signs(&ids);
    assert_eq!(
        [
            &signed["from"],
            &signed["permission"],
            &signed["executionKind"]
        ],
        [&OTHER.to_string(), &grant.id, "eoa"]
    );
    assert_eq!(acting.signs(&ids)["txHash"], signed["txHash"]);

    let nonce = chain.nonce(OTHER);
    acting
        .attempt(&format!("send 41 USDC to {BOB}"))
        .fails(3, "40 USDC left of 100 USDC per day, and it resets at");
    acting
        .attempt(&format!("send 30 USDC to {BOB} and 31 USDC to {POOR}"))
        .fails(3, "10 USDC left");
    acting
        .attempt(&format!("send 1 DAI to {BOB}"))
        .fails(3, "outside the permission");
    acting
        .attempt("swap 1 USDC for WETH")
        .fails(3, "outside the permission");
    acting
        .json(&format!(
            "tx sign {}",
            acting.json("tx add --message hi").ids()
        ))
        .fails(2, "a permission cannot sign");
    acting.refuses(
        &chain,
        &acting.add(&[pay("USDC", THIEF, "1")]),
        "unnamed-recipient",
        THIEF,
    );
    assert_eq!(chain.nonce(OTHER), nonce);
    assert!(
        around_us(&chain, &grant, pay("USDC", BOB, "41"))
            .unwrap()
            .contains("transfer-amount-exceeded")
    );
    assert!(
        around_us(&chain, &grant, pay("DAI", BOB, "1"))
            .unwrap()
            .contains("invalid-contract")
    );
    assert!(
        around_us(&chain, &grant, json!({"to": BOB, "value": "1"}))
            .unwrap()
            .contains("value-too-high")
    );
    assert_eq!(around_us(&chain, &grant, pay("USDC", BOB, "15")), None);
    let shown = owner.json(&format!("permission show {}", grant.id)).ok();
    assert_eq!(
        [&shown["status"], &shown["limits"][0]["remaining"]],
        ["active", "25000000"]
    );

    chain.skip(DAY);
    assert_eq!(
        acting.carry_out(&format!("send 70 USDC to {BOB} and 30 USDC to {POOR}"))["executionKind"],
        "7702"
    );
    chain.skip(6 * DAY);
    acting
        .attempt(&format!("send 1 USDC to {BOB}"))
        .fails(3, "expired at");
    assert!(
        around_us(&chain, &grant, pay("USDC", BOB, "1"))
            .unwrap()
            .contains("expired-delegation")
    );
    agent.import(&grant.export).fails(2, "expired at");
    assert_eq!(
        [ME, BOB, OTHER].map(|one| chain.held("USDC", one)),
        [units("99825", 6), units("145", 6), before]
    );
}

#[test]
fn several_limits_recipients_and_calls_each_hold() {
    let (chain, owner, agent) = parties();
    let flags = format!(
        "--to {OTHER} --spend 10 USDC/hour --spend 1 ETH/week --recipient {BOB} --recipient {POOR} --call WETH:withdraw(uint256) --expires 2w"
    );
    let review = owner
        .json(&format!("tx simulate {}", owner.grant(&flags).ids()))
        .ok();
    assert_found(&review, "warning", "open-scope", at("WETH"));
    assert!(
        review["steps"][0]["decoded"]
            .to_string()
            .contains("3360 USDC"),
        "{review:#}"
    );
    owner.carry_out("wrap 1 ETH");
    let grant = owner.grants(&flags);
    let acting = agent.under(&grant);
    acting.carry_out(&format!("send 6 USDC to {BOB} and 0.75 ETH to {POOR}"));
    acting.carry_out("unwrap 1 WETH");
    // Recipients share a limit, and tokens do not.
    acting
        .attempt(&format!("send 5 USDC to {POOR}"))
        .fails(3, "4 USDC left");
    acting
        .attempt(&format!("send 0.3 ETH to {BOB}"))
        .fails(3, "0.25 ETH left");
    acting
        .attempt(&format!("send 1 USDC to {OTHER}"))
        .fails(3, "AllowedCalldataEnforcer");
    acting
        .attempt("wrap 0.1 ETH")
        .fails(3, "outside the permission");
    assert!(
        around_us(&chain, &grant, pay("USDC", OTHER, "1"))
            .unwrap()
            .contains("invalid-calldata")
    );
    assert_eq!(around_us(&chain, &grant, pay("USDC", BOB, "4")), None);
    assert_eq!(
        (
            chain.held("USDC", BOB),
            chain.eth(POOR),
            chain.held("WETH", ME)
        ),
        (units("10", 6), ether("0.75"), U256::ZERO)
    );

    let native = owner.grants(&format!(
        "--to {OTHER} --spend 0.5 ETH/minute --recipient {BOB} --expires 1h"
    ));
    agent
        .under(&native)
        .carry_out(&format!("send 0.5 ETH to {BOB}"));
    assert!(around_us(&chain, &native, json!({"to": POOR, "value": "1"})).is_some());
    let scoped = owner.grants(&format!(
        "--to {OTHER} --call USDC:approve(address,uint256) --expires 1h"
    ));
    assert!(
        around_us(&chain, &scoped, pay("USDC", BOB, "1"))
            .unwrap()
            .contains("method-not-allowed")
    );
    assert_eq!(chain.eth(BOB), ether("0.5"));
    owner.run(&["policy", "limit", "1000000 USDC/day"]).text();
    owner
        .json(&format!("tx sign {}", owner.grant(&flags).ids()))
        .fails(4, "no limit of yours could be kept");
}

#[test]
fn a_grant_that_the_contracts_cannot_enforce_is_refused() {
    let (_chain, owner) = setup();
    owner
        .grant(&format!("--to {OTHER} --spend 1 USDC/day --expires 1d"))
        .fails(1, "MetaMask's account code");
    let owner = delegating(owner);
    for (flags, cause) in [
        ("--spend 1 USDC/day", "always has an expiry"),
        ("--spend 1 USDC/day --expires 2020-01-01", "past"),
        (
            "--spend 1 USDC/day --expires 99999999999999999999999d",
            "no duration",
        ),
        ("--expires 1d", "allow nothing"),
        ("--spend 0 USDC/day --expires 1d", "zero"),
        ("--spend 1 USDC/year --expires 1d", "not a period"),
        ("--spend USDC/day --expires 1d", "not a limit"),
        ("--spend 1 NOPE/day --expires 1d", "unknown token"),
        (
            "--spend 1 USDC/day --spend 5 usdc/week --expires 1d",
            "two limits",
        ),
        (
            "--spend 1 USDC/day --call USDC:transfer(address,uint256) --expires 1d",
            "go round",
        ),
        (
            &format!("--call {ME}:execute(bytes32,bytes) --expires 1d"),
            "lift every limit",
        ),
        (
            &format!("--call WETH:deposit() --recipient {BOB} --expires 1d"),
            "recipients bind only",
        ),
        ("--call WETH --expires 1d", "ADDRESS:SIGNATURE"),
    ] {
        owner
            .grant(&format!("--to {OTHER} {flags}"))
            .fails(2, cause);
    }
    for agent in [ME, Address::left_padding_from(&[0x0a, 0x11])] {
        owner
            .grant(&format!("--to {agent} --spend 1 USDC/day --expires 1d"))
            .fails(2, "cannot be given");
    }
    assert_eq!(owner.json("tx list").ok()["pending"], json!([]));
}

#[test]
fn a_grant_that_is_altered_misplaced_or_revoked_is_refused() {
    let (chain, owner, agent) = parties();
    let grant = owner.grants(&format!("--to {OTHER} --spend 100 USDC/day --expires 1d"));
    let changed = |from: &str, to: &str| {
        serde_json::from_str(&grant.export.to_string().replace(from, to)).unwrap()
    };
    agent
        .import(&changed("5f5e100", "6f5e100"))
        .fails(2, "did not sign these terms");
    agent
        .import(&changed("\"0x5f5e100\"", "\"0x1\""))
        .fails(2, "altered");
    agent
        .import(&changed(&ME.to_string(), &BOB.to_string()))
        .fails(2, "altered");
    agent.import(&changed("0x7a69", "0x1")).fails(2, "31337");
    agent
        .flagged("--chain base")
        .import(&grant.export)
        .fails(2, "is for chain 31337");
    agent
        .with("PRIVATE_KEY", POOR_KEY)
        .import(&grant.export)
        .fails(2, &format!("granted to {OTHER}"));
    [
        json!({}),
        json!([]),
        json!({"context": "0x12"}),
        json!({"signature": 1}),
    ]
    .iter()
    .for_each(|junk| drop(agent.import(junk).exits(2)));
    assert_eq!(agent.json("permission list").ok()["permissions"], json!([]));
    agent
        .flagged(&format!("--permission {}", grant.id))
        .chat("balance")
        .fails(2, "no permission");

    let acting = agent.under(&grant);
    let message = format!("send 1 USDC to {BOB}");
    acting
        .with("PRIVATE_KEY", POOR_KEY)
        .chat(&message)
        .fails(2, "granted to");
    owner.signs(&owner.json("wallet delegate simple").ids());
    acting.attempt(&message).fails(3, "dormant");
    let owner = delegating(owner);
    let revoke = format!("permission revoke {}", grant.id);
    agent.json(&revoke).fails(2, "can revoke");
    assert_eq!(
        owner.signs(&owner.json(&revoke).ids())["findings"],
        json!([])
    );
    acting.attempt(&message).fails(3, "was revoked");
    let disabled = &cast(&["sig", "CannotUseADisabledDelegation()"]);
    assert!(
        around_us(&chain, &grant, pay("USDC", BOB, "1"))
            .unwrap()
            .contains(disabled)
    );
    agent.import(&grant.export).fails(2, "was revoked");
    assert_eq!(
        agent.json("permission list").ok()["permissions"][0]["status"],
        "revoked"
    );
    assert_eq!(
        agent
            .with("CHAIN_RPC_URL", NOWHERE)
            .json("permission list")
            .ok()["permissions"][0]["status"],
        "unknown"
    );
    assert_eq!(chain.held("USDC", BOB), U256::ZERO);
}

#[test]
fn requests_and_grants_of_other_wallets_are_read() {
    let (chain, owner, agent) = parties();
    let now = std::time::UNIX_EPOCH.elapsed().unwrap().as_secs();
    let data = json!({"tokenAddress": at("USDC"), "allowanceAmount": "0x4c4b40"});
    let mut request = json!([{
        "chainId": "0x7a69", "from": ME, "to": OTHER,
        "permission": {"type": "erc20-token-allowance", "isAdjustmentAllowed": false, "data": data},
        "rules": [{"type": "expiry", "data": {"timestamp": now + 3 * DAY}}, {"type": "payee", "data": {"addresses": [BOB]}}],
    }]);
    let (path, write) = (
        owner.scratch("request.json"),
        |path: &_, request: &Value| std::fs::write(path, request.to_string()).unwrap(),
    );
    let flags = format!("--request {}", path.display());
    write(&path, &request);
    owner.refuses(&chain, &owner.grant(&flags).ids(), "unknown-spender", OTHER);
    owner
        .grant(&format!("{flags} --to {BOB}"))
        .fails(2, "the request names");
    let once = agent.under(&owner.grants(&format!("{flags} --to {OTHER}")));
    request[0]["rules"][1]["type"] = json!("redeemer");
    write(&path, &request);
    owner.grant(&flags).fails(2, "cannot enforce the rule");

    let mut terms =
        json!({"to": OTHER, "token": at("USDC"), "amount": "7000000", "start": now - 60});
    agent
        .import(&peer(json!(["metamask.grant", MY_KEY, terms])))
        .fails(2, "no expiry");
    terms["end"] = json!(now + DAY);
    let id = agent
        .import(&peer(json!(["metamask.grant", MY_KEY, terms])))
        .ok()["permission"]
        .take();
    agent
        .with("AOMI_PERMISSION", id.as_str().unwrap())
        .carry_out(&format!("send 7 USDC to {POOR}"));
    once.carry_out(&format!("send 5 USDC to {BOB}"));
    chain.skip(2 * DAY);
    once.attempt(&format!("send 1 USDC to {BOB}"))
        .fails(3, "does not reset again");
    assert_eq!(
        [BOB, POOR].map(|one| chain.held("USDC", one)),
        [units("5", 6), units("7", 6)]
    );
}

#[test]
fn an_agent_without_gas_is_sponsored() {
    let (chain, bundler, agent) = setup_bundled(&[]);
    let grant = delegating(Aomi::on(&chain.url))
        .grants(&format!("--to {POOR} --spend 1 ETH/day --expires 1d"));
    let acting = agent.under(&grant);
    let message = format!("send 1 ETH to {BOB}");
    acting.attempt(&message).fails(3, "short");
    let sponsored = acting.with("AOMI_PAYMASTER_URL", &bundler.paymaster);
    sponsored
        .json(&format!(
            "tx sign {} --gas-token USDC",
            sponsored.queue(&message)
        ))
        .fails(2, "does not pay for gas");
    assert_eq!(sponsored.carry_out(&message)["sponsored"], true);
    assert_eq!((chain.eth(BOB), chain.eth(POOR)), (ether("1"), U256::ZERO));
}

#[test]
fn a_pending_redemption_is_sped_up_or_cancelled() {
    let (chain, owner, agent) = parties();
    let acting =
        agent.under(&owner.grants(&format!("--to {OTHER} --spend 10 USDC/day --expires 1d")));
    chain.automine(false);
    for (command, amount) in [("speedup", 1), ("cancel", 2)] {
        let id = acting.queue(&format!("send {amount} USDC to {BOB}"));
        acting.json(&format!("tx sign {id} --no-wait")).ok();
        agent.json(&format!("tx {command} {id} --no-wait")).ok();
        chain.mine();
    }
    assert_eq!(
        (chain.held("USDC", BOB), chain.nonce(OTHER)),
        (units("1", 6), 2)
    );
}
