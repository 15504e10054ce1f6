//! Sponsorship, and gas paid in a token.

use alloy::primitives::U256;
use serde_json::{Value, json};

use crate::support::*;

fn payment(aomi: &Aomi, amount: &str) -> String {
    aomi.queue(&format!("send {amount} USDC to {BOB}"))
}

fn number(text: &Value) -> U256 {
    text.as_str().unwrap().parse().unwrap()
}

#[test]
fn the_approval_for_gas_is_bounded_shown_and_guarded() {
    let (chain, bundler, aomi) = setup_bundled(&[]);
    let aomi = aomi.with("AOMI_PAYMASTER_URL", &bundler.paymaster);
    let paymaster = at("Paymaster08");
    let id = payment(&aomi, "5");
    let approval = aomi
        .json(&format!("tx simulate {id} --gas-token USDC"))
        .ok()["approvals"][0]
        .take();
    assert!(
        approval["spender"] == paymaster.to_string()
            && number(&approval["amount"]) < units("10", 6),
        "{approval}"
    );

    aomi.json(&format!("policy deny {paymaster}")).ok();
    assert_found(
        &aomi
            .json(&format!("tx sign {id} --gas-token USDC"))
            .exits(4),
        "hard-block",
        "policy",
        paymaster,
    );
    aomi.json(&format!("policy remove {paymaster}")).ok();
    aomi.run(&["policy", "limit", "5 USDC/tx"]).text();
    aomi.json(&format!("tx sign {id} --gas-token USDC"))
        .fails(4, "your limit");
    aomi.run(&["policy", "limit", "50 USDC/tx"]).text();
    // Only the approval that aomi adds is the paymaster's due.
    let more = aomi.add(&[approve("USDC", paymaster, units("20", 6))]);
    assert_found(
        &aomi
            .json(&format!("tx sign {more} --gas-token USDC"))
            .exits(4),
        "block",
        "unknown-spender",
        paymaster,
    );

    for id in [id, payment(&aomi, "5")] {
        let before = chain.held("USDC", POOR);
        let ran = aomi.run(&["tx", "sign", &id, "--gas-token", "USDC"]);
        assert!(
            ran.stderr.contains("gas  Let the paymaster take up to")
                && ran.text().contains("USDC for"),
            "{ran:#?}"
        );
        let bound = units(
            ran.stderr
                .split("at most ")
                .nth(1)
                .unwrap()
                .split(' ')
                .next()
                .unwrap(),
            6,
        );
        let fee = before - chain.held("USDC", POOR) - units("5", 6);
        assert_eq!(fee + chain.allowance("USDC", POOR, paymaster), bound);
        assert!(
            fee > U256::ZERO && bound < fee * U256::from(5),
            "{fee} of {bound}"
        );
    }
    assert_eq!(
        (chain.held("USDC", BOB), chain.eth(POOR)),
        (units("10", 6), U256::ZERO)
    );
}

#[test]
fn a_token_that_cannot_pay_says_why() {
    let (chain, bundler, aomi) = setup_bundled(&[]);
    let id = payment(&aomi, "5");
    aomi.json(&format!("tx sign {id} --gas-token USDC"))
        .fails(2, "needs a paymaster");
    let aomi = aomi.with("AOMI_PAYMASTER_URL", &bundler.paymaster);
    aomi.json(&format!("tx sign {id} --gas-token ETH"))
        .fails(2, "native coin");
    aomi.json(&format!("tx sign {id} --gas-token DAI"))
        .fails(1, "Token is not supported");
    for amount in ["1000", "999.99"] {
        aomi.json(&format!(
            "tx sign {} --gas-token USDC",
            payment(&aomi, amount)
        ))
        .fails(3, "does not pay for the gas");
    }
    // With DAI in the place of WETH, the market says that one ETH is worth a dollar.
    aomi.configure(
        &format!(
            "contract = [{{ chain = 31337, key = 'wrapped-native', address = '{}' }}]",
            at("DAI")
        ),
        &[],
    );
    aomi.json(&format!("tx sign {id} --gas-token USDC"))
        .fails(1, "times the market's price");
    assert_eq!(chain.held("USDC", POOR), units("1000", 6));
}

#[test]
fn a_sponsor_that_would_take_tokens_or_pay_nothing_is_refused() {
    let (chain, bundler, aomi) = setup_bundled(&[]);
    let aomi = aomi.with("AOMI_PAYMASTER_URL", &bundler.paymaster);
    aomi.carry_out(&format!("approve 100 USDC for {}", at("Paymaster08")));
    chain.give_eth(POOR, "1");
    let id = payment(&aomi, "5");
    aomi.configure(
        &format!(
            "[[paymaster]]\nurl = '{}'\ncontext.token = '{}'",
            bundler.paymaster,
            at("USDC")
        ),
        &[],
    );
    aomi.json(&format!("tx sign {id}"))
        .fails(3, "USDC from the account that was not agreed to");
    let empty = Proxy::start(&bundler.paymaster, |method, _, _| match method {
        "pm_getPaymasterData" => Reaction::Result(json!({})),
        _ => Reaction::Forward,
    });
    aomi.with("AOMI_PAYMASTER_URL", &empty.url)
        .json(&format!("tx sign {id}"))
        .fails(1, "names no paymaster");
    assert_eq!(
        (chain.held("USDC", POOR), chain.eth(POOR)),
        (units("1000", 6), ether("1"))
    );
}

#[test]
fn going_from_sponsored_to_self_paid_takes_a_flag_or_a_yes() {
    let (chain, bundler, aomi) = setup_bundled(&[]);
    chain.give_eth(POOR, "1");
    let refusing = Proxy::start(&bundler.paymaster, |_, _, _| {
        Reaction::Error(-32000, "over the policy's budget")
    });
    let (aomi, id) = (
        aomi.with("AOMI_PAYMASTER_URL", &refusing.url),
        payment(&aomi, "5"),
    );
    for (aomi, code, cause) in [
        (&aomi, 1, "over the policy's budget"),
        (
            &aomi.with("AOMI_PAYMASTER_URL", NOWHERE),
            5,
            "the paymaster",
        ),
    ] {
        let refusal = aomi.json(&format!("tx sign {id}")).fails(code, cause);
        assert!(
            refusal["error"]["hint"]
                .as_str()
                .unwrap()
                .contains("--pay-gas")
        );
    }
    assert!(
        aomi.attended(&["tx", "sign", &id, "--yes"])
            .exp_eof()
            .unwrap()
            .contains("--pay-gas")
    );
    assert_eq!(chain.eth(POOR), ether("1"));

    let mut terminal = aomi.attended(&["tx", "sign", &id]);
    let question = terminal.exp_string("[y/N]").unwrap();
    assert!(
        question.contains("Falling back to EIP-7702") && question.contains("paid by you"),
        "{question}"
    );
    terminal.send_line("y").unwrap();
    terminal.exp_eof().unwrap();
    for (flags, kind) in [("--pay-gas", "7702"), ("--pay-gas --aa-mode 4337", "4337")] {
        let signed = aomi.signs(&format!("{} {flags}", payment(&aomi, "5")));
        assert_eq!(
            [&signed["executionKind"], &signed["sponsored"]],
            [&json!(kind), &json!(false)]
        );
    }
    assert_eq!(chain.held("USDC", BOB), units("15", 6));
}

#[test]
fn headers_policy_and_context_go_to_their_own_paymaster_and_stay_hidden() {
    let (chain, bundler, aomi) = setup_bundled(&[]);
    let [own, other] = [(); 2].map(|()| {
        Proxy::start(&bundler.paymaster, |_, _, _| {
            Reaction::Error(-32000, "bad key s3cr3t-k3y")
        })
    });
    let row = format!(
        "[[paymaster]]\nurl = '{}'\nheaders.Authorization = 'Bearer s3cr3t-k3y'\ncontext.tier = 2",
        own.url
    );
    aomi.configure(&row, &[]);
    let id = payment(&aomi, "5");
    let usdc = at("USDC").to_string();
    for (flags, context) in [
        ("--gas-policy p1", json!({"tier": 2, "policyId": "p1"})),
        ("--gas-token USDC", json!({"tier": 2, "token": usdc})),
        (
            &format!(
                "--gas-policy p1 --aa-provider pimlico --paymaster-url {}",
                own.url
            ),
            json!({"tier": 2, "sponsorshipPolicyId": "p1"}),
        ),
        (
            &format!(
                "--gas-policy p1 --gas-token USDC --aa-provider alchemy --paymaster-url {}",
                own.url
            ),
            json!({"tier": 2, "policyId": "p1", "erc20Context": {"tokenAddress": usdc}}),
        ),
    ] {
        let ran = aomi.json(&format!("tx sign {id} {flags}"));
        ran.fails(1, "bad key …");
        let asked = own.seen().pop().unwrap();
        assert_eq!(
            [&asked["params"][2], &asked["params"][3]],
            [&json!("0x7a69"), &context]
        );
        assert!(
            asked["headers"].to_string().contains("Bearer s3cr3t-k3y")
                && !format!("{ran:?}").contains("s3cr3t")
        );
    }
    aomi.json(&format!("tx sign {id} --paymaster-url {}", other.url))
        .exits(1);
    assert!(
        !json!(other.seen()).to_string().contains("s3cr3t")
            && other.seen()[0]["params"][3] == json!({})
    );
    aomi.configure(
        "[[paymaster]]\nurl = 'http://127.0.0.1:9'\nheaders = 's3cr3t-k3y'",
        &[],
    );
    assert!(
        !aomi
            .json(&format!("tx sign {id}"))
            .fails(1, "headers must be a table")
            .to_string()
            .contains("s3cr3t")
    );
    assert_eq!(chain.held("USDC", BOB), U256::ZERO);
}
