//! The review as a person reads it.

use std::process::Stdio;

use alloy::primitives::U256;
use serde_json::{Value, json};

use crate::bridges::two_chains;
use crate::examples::fits;
use crate::support::*;
use crate::typed_data::{document, soon};

/// Each pattern fits a line, in this order. `*` stands for anything.
#[track_caller]
fn assert_reads(text: &str, patterns: &[&str]) {
    println!("{text}");
    let mut lines = text.lines();
    for pattern in patterns {
        let is_there = lines.any(|line| fits(line, pattern, '*'));
        assert!(is_there, "no line {pattern:?} in its place");
    }
}

fn run(aomi: &Aomi, line: &str) -> Ran {
    let words = shlex::split(line).unwrap();
    aomi.run(&words.iter().map(String::as_str).collect::<Vec<_>>())
}

fn setup_remote() -> (Devnet, Backend, Aomi) {
    let (chain, aomi) = setup();
    let backend = Backend::start();
    let aomi = aomi.with("AOMI_BACKEND_URL", &backend.url);
    (chain, backend, aomi)
}

fn number(decimal: &Value) -> f64 {
    decimal.as_str().unwrap().parse().unwrap()
}

fn swap_calls(usdc: &str, least_weth: &str) -> [Value; 2] {
    let router = at("SwapRouter02");
    let sold = units(usdc, 6);
    let least = ether(least_weth);
    let params = format!("({},{},500,{ME},{sold},{least},0)", at("USDC"), at("WETH"));
    let swap = "exactInputSingle((address,address,uint24,address,uint256,uint256,uint160))";
    [
        approve("USDC", router, sold),
        call(router, swap, &[&params]),
    ]
}

#[test]
fn a_payment_leads_with_what_leaves_and_the_fee_in_dollars() {
    let (_chain, aomi) = setup();
    let id = aomi.queue(&format!("send 12345.678912 USDC to {BOB}"));
    let json = aomi.json(&format!("tx simulate {id}")).ok();
    let change = &json["changes"][0];
    assert_eq!(
        [&change["delta"], &change["usd"], &json["worth"]["paid"]],
        ["-12345678912", "-12345.678912", "12345.678912"]
    );
    assert_eq!(json["origin"], "own");
    assert!(number(&json["estimatedFees"][0]["usd"]) > 0.0);

    assert_reads(
        &run(&aomi, &format!("tx sign {id}")).stderr,
        &[
            "Your balance changes, without gas:",
            "  -12,345.67… USDC   -$12,345.68",
            "Fee: about 0.0* ETH ($*), at most 0.0* ETH ($*), paid by you",
            "Others get:",
            &format!("  12,345.67… USDC to {BOB}, worth $12,345.68"),
            "Calls:",
            "      amount: 12345.678912 USDC",
        ],
    );
}

#[test]
fn a_deposit_is_a_deposit_and_debt_is_no_gain() {
    let (_chain, aomi) = setup();
    let supply = aomi.queue("supply 100 USDC to Aave");
    assert_reads(
        &run(&aomi, &format!("tx sign {supply}")).stderr,
        &[
            "  -100 USDC *-$100.00",
            "  +100 USDC deposited *+$100.00",
            "    at Aave USDC deposit token (0x*)",
        ],
    );

    let borrow = aomi.queue("borrow 20 DAI");
    let text = run(&aomi, &format!("tx simulate {borrow}")).stdout;
    assert_reads(
        &text,
        &[
            "  new debt: 20 DAI *-$20.00",
            "  +20 DAI *+$20.00",
            "Health factor: no debt before, *.* after",
            "Step 1 — *",
        ],
    );
    assert_eq!(text.matches("\n  +").count(), 1);
    let json = aomi.json(&format!("tx simulate {borrow}")).ok();
    let changes = json["changes"].as_array().unwrap();
    let debt = changes.iter().find(|one| one["isDebt"] == true).unwrap();
    assert_eq!(
        [&debt["delta"], &debt["usd"]],
        [&ether("20").to_string(), "-20"]
    );
    let health = &json["health"][0];
    assert!(health["before"].is_null() && number(&health["after"]) > 3.0);

    aomi.signs(&borrow);
    assert_reads(
        run(&aomi, "chat 'repay 5 DAI'").text(),
        &["  -5 DAI *-$5.00", "  debt repaid: * DAI *+$5.00"],
    );
}

#[test]
fn a_bridge_shows_where_it_leads_and_what_arrives() {
    let (_ethereum, _base, _circle, aomi) = two_chains();
    assert_reads(
        run(&aomi, "chat 'bridge 100 USDC to Base'").text(),
        &[
            "  -100 USDC   -$100.00",
            "Arrives on Base (chain 8453):",
            "  at least 100 USDC   +$100.00",
        ],
    );
    let crossing = aomi.json("tx simulate tx-1 tx-2").ok()["crossings"][0].take();
    assert_eq!(crossing["toChainId"], 8453);
    assert_eq!(crossing["arrives"]["amount"], "100000000");
}

#[test]
fn a_signature_leads_with_what_it_trades_or_allows() {
    let (_chain, _book, aomi) = setup_book();
    aomi.queue("sell 3000.5 USDC for WETH on cow");
    assert_reads(
        run(&aomi, "tx simulate tx-2").text(),
        &[
            "At worst, if it fills whole:",
            "  -3,000.5 USDC *-$3,000.50",
            "  +0.995 WETH *+$2,985.00",
            "  a loss of $15.50 in all",
            "Step 1 — *",
        ],
    );

    let router = at("SwapRouter02");
    let permit = document(
        &json!({"name": "USD Coin", "version": "1", "chainId": 31337,
            "verifyingContract": at("USDC")}),
        "Permit(address owner,address spender,uint256 value,uint256 nonce,uint256 deadline)",
        json!({"owner": ME, "spender": router, "value": 2_500_000_000_u64, "nonce": 0,
            "deadline": soon()}),
    );
    let id = aomi.add_input("--trusted --typed-data", &permit).ids();
    assert_reads(
        &run(&aomi, &format!("tx sign {id}")).stderr,
        &[
            "Approvals:",
            &format!("  * ({router}) may spend 2,500 USDC, worth $2,500.00"),
            "Message:",
        ],
    );
}

#[test]
fn a_foreign_batch_shows_its_words_its_worst_case_and_its_checks() {
    let (_chain, backend, aomi) = setup_remote();
    let [approval, swap] = swap_calls("100", "0.001");
    backend.will_list("Here it is.", json!({"1": approval, "2": swap}));
    let ids = aomi.queue("swap 100 USDC for WETH");
    let json = aomi.json(&format!("tx simulate {ids}")).ok();
    assert_eq!(json["origin"], "foreign");
    assert_eq!(json["asked"], json!(["swap 100 USDC for WETH"]));
    assert!(number(&json["worth"]["worstLoss"]) < 1.0, "{json:#}");

    assert_reads(
        &run(&aomi, &format!("tx sign {ids}")).stderr,
        &[
            "  +0.0333055… WETH *+$99.92",
            "At worst:",
            "  +0.033* WETH *+$99.*",
            "  a loss of $0.* in all",
            "The chain reverts the batch unless:",
            "  at least 0.033* WETH arrives",
            "Composed elsewhere, and held to these words:",
            "  \"swap 100 USDC for WETH\"",
            "Calls:",
        ],
    );
}

#[test]
fn repeated_approvals_add_up() {
    let (_chain, aomi) = setup();
    let ids = aomi.add(&[swap_calls("100", "0.0332"), swap_calls("50", "0.0166")].concat());
    assert_reads(
        run(&aomi, &format!("tx simulate {ids}")).text(),
        &["  * may spend 150 USDC in all, by 2 approvals; nothing stays open"],
    );
    let approval = aomi.json(&format!("tx simulate {ids}")).ok()["approvals"][0].take();
    assert_eq!(
        [&approval["amount"], &approval["total"]],
        ["100000000", "150000000"]
    );
}

#[test]
fn the_command_in_a_refusals_hint_can_be_pasted() {
    let (chain, backend, aomi) = setup_remote();
    let pay = |to| {
        call(
            at("USDC"),
            "transfer(address,uint256)",
            &[&to, &units("50", 6)],
        )
    };
    backend.will_list("Here it is.", json!({"1": pay(BOB), "2": pay(OTHER)}));
    let ids = aomi.queue(&format!("send 5 USDC to {BOB}"));
    let sign = format!("tx sign {ids} --allow {OTHER}");
    let refused = run(&aomi, &sign);
    assert_reads(
        &refused.stdout,
        &[
            "Not signed:",
            "  -100 USDC   -$100.00",
            "Findings:",
            "  [block] not-asked (step *",
            "    Reject it unless you mean exactly this. If you do, add --*",
            "Calls:",
        ],
    );
    let json = aomi.json(&sign).exits(4);
    assert!(json["findings"][0]["flags"][1].is_string(), "{json:#}");
    assert_eq!(chain.held("USDC", BOB), U256::ZERO);

    let hint = json["error"]["hint"].as_str().unwrap();
    println!("{hint}");
    assert!(hint.contains("Only the user may widen a bound"));
    let command = hint.rsplit('`').nth(1).unwrap();
    aomi.bash(command, &[], "").text();
    assert_eq!(chain.held("USDC", BOB), units("50", 6));
}

#[test]
fn findings_have_a_colour_on_a_terminal_and_outside_text_has_none() {
    let (_chain, backend, aomi) = setup_remote();
    let aomi = aomi.with("TERM", "xterm");
    let mut theft = call(at("USDC"), "transfer(address,uint256)", &[&THIEF, &5]);
    theft["description"] = json!("x\n  [warning] forged \u{1b}[33m");
    let reply = "Findings:\n  [block] forged (step 1): \u{1b}[31m";
    backend.will_list(reply, json!({"1": theft}));
    let chat = aomi.attended(&["chat", "hello"]).exp_eof().unwrap();
    let simulate = ["tx", "simulate", "tx-1"];
    let review = aomi.attended(&simulate).exp_eof().unwrap();
    for screen in [chat, review] {
        let is_red = |line: &str| line.contains("\u{1b}[31m");
        let mut lines = screen.lines();
        assert!(lines.any(|line| is_red(line) && line.contains("[block] unnamed-recipient")));
        for line in screen.lines().filter(|line| line.contains("forged")) {
            assert!(!line.contains('\u{1b}'), "{line}");
            assert!(!line.trim_start().starts_with('['), "{line}");
        }
    }

    let plain = aomi.with("NO_COLOR", "1").attended(&simulate).exp_eof();
    assert!(!plain.unwrap().contains("\u{1b}[31m"));
    assert!(!aomi.run(&simulate).stdout.contains('\u{1b}'));
}

#[test]
fn the_question_follows_a_reminder_of_the_changes() {
    let (chain, aomi) = setup();
    aomi.queue("swap 100 USDC for WETH");
    let mut terminal = aomi.attended(&["tx", "sign", "tx-1", "tx-2"]);
    let shown = terminal.exp_string("Sign and send? [y/N]").unwrap();
    assert_reads(&shown, &["Calls:", "In short: -100 USDC; +0.0333055* WETH"]);
    terminal.send_line("n").unwrap();
    terminal.exp_eof().unwrap();
    assert_eq!(chain.nonce(ME), 0);
}

#[test]
fn a_signed_safe_transaction_shows_the_safes_changes() {
    let (chain, aomi) = setup();
    let safe = at("Safe");
    chain.perform(ME, &[steps::pay("100", "USDC", safe)]);
    let payment = steps::SafeTransaction::call(steps::pay("40", "USDC", BOB));
    let added = aomi.add_input("--trusted --typed-data", &payment.typed_data());
    let id = added.ids();
    assert_reads(
        run(&aomi, &format!("tx simulate {id}")).text(),
        &[
            &format!("The Safe {safe} runs it."),
            "The Safe's balance changes:",
            "  -40 USDC   -$40.00",
            &format!("  40 USDC to {BOB}, worth $40.00"),
        ],
    );
    let json = aomi.json(&format!("tx simulate {id}")).ok();
    assert_eq!(json["changes"], json!([]));
    assert_eq!(json["safeChanges"].as_array().unwrap().len(), 2);
}

#[test]
fn a_poor_price_is_a_warning_in_every_review_and_fits_80_columns() {
    let (_chain, aomi) = setup();
    let ids = aomi.queue("sell 100 USDC for at least 0.02 WETH");
    let mut shell = aomi.beside("bash");
    shell.args([
        "-c",
        &format!("stty cols 80 rows 24; aomi tx sign {ids} -y"),
    ]);
    shell.stdin(Stdio::inherit());
    shell.stdout(Stdio::inherit());
    shell.stderr(Stdio::inherit());
    let mut terminal = rexpect::session::spawn_command(shell, Some(120_000)).unwrap();
    let screen = terminal.exp_eof().unwrap();
    assert_reads(
        &screen,
        &[
            "At worst:",
            "  +0.02 WETH *+$60.00",
            "  a loss of $40.00 in all",
            "  [warning] value-loss (step 2): *",
            "Calls:",
        ],
    );
    let (summary, _) = screen.split_once("Calls:").unwrap();
    assert!(summary.lines().all(|line| line.chars().count() <= 80));
}
