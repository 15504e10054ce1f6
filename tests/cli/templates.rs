//! The bash templates, on the devnet.

use serde_json::{Value, json};

use crate::support::*;

/// Stands in for aomi, and kills the whole script once that has run a given number of times.
const SABOTEUR: &str = r#"aomi "$@"; code=$?; echo >> count; [ "$(wc -l < count)" -ne "$LAST" ] || kill -9 0; exit $code"#;

fn with_library(aomi: &Aomi, script: &str, args: &[&str], input: &str) -> Ran {
    aomi.bash(
        &format!("set -euo pipefail; source {ROOT}/templates/aomi-workflow.sh; {script}"),
        args,
        input,
    )
}

fn template(aomi: &Aomi, line: &str, input: &str) -> Ran {
    aomi.bash(&format!("{ROOT}/templates/{line}"), &[], input)
}

/// Kills it after its first command, then after its second, and so on, until a run gets through.
fn survive(aomi: &Aomi, line: &str) -> Ran {
    std::fs::write(aomi.scratch("saboteur"), SABOTEUR).unwrap();
    let run = |last: usize| {
        std::fs::write(aomi.scratch("count"), "").unwrap();
        template(
            &aomi
                .with("AOMI_CMD", "sh saboteur")
                .with("LAST", &last.to_string()),
            line,
            "",
        )
    };
    let (kills, ran) = (1..20)
        .map(run)
        .enumerate()
        .find(|(_, ran)| ran.code != -1)
        .unwrap();
    assert!(kills >= 2, "{ran:#?}");
    ran
}

#[test]
fn the_library_runs_a_task_and_asks_before_it_signs() {
    let (chain, aomi) = setup();
    let untouched = format!(
        "a=$(set +o; shopt); source {ROOT}/templates/aomi-workflow.sh; [[ $a == $(set +o; shopt) ]]"
    );
    aomi.bash(&untouched, &[], "").text();
    let queue = "aomi_chat_new 'swap 100 USDC for WETH' >&2; aomi tx add --to DAI --value 1 >&2; aomi_simulate tx-3 >&2 || echo $?";
    let listed = with_library(
        &aomi,
        &format!("{queue}; aomi_pending; echo; aomi_pending_passing"),
        &[],
        "",
    );
    assert_eq!(listed.text(), "3\ntx-1\ntx-2\ntx-3\n\ntx-1\ntx-2\n");
    for (script, answer) in [
        ("aomi_run_pending", ""),
        ("aomi_run_pending", "n\n"),
        ("aomi_sign tx-1 tx-2", "yep\n"),
    ] {
        let ran = with_library(&aomi, script, &[], answer);
        assert!(
            ran.code == 1 && ran.stderr.contains("-100 USDC") && chain.nonce(ME) == 0,
            "{ran:#?}"
        );
    }
    let script = "aomi_close >&2; aomi_resume_by_topic 'usdc FOR' >&2; aomi_run_pending --allow \"$1\" --rpc-url \"$2\"";
    let signed = with_library(
        &aomi.with("CHAIN_RPC_URL", NOWHERE),
        script,
        &[&BOB.to_string(), &chain.url],
        "y\n",
    );
    assert_eq!(
        (signed.ok()["status"].take(), chain.held("USDC", ME)),
        (json!("confirmed"), units("99900", 6))
    );
    assert_eq!(
        with_library(&aomi, "aomi_run_pending --yes", &[], "").code,
        3
    );
    let after_a_failure =
        "aomi_chat 'wrap 1 ETH' >&2; aomi_chat_new '' >&2 || true; aomi_run_pending --yes";
    assert_eq!(
        with_library(&aomi, after_a_failure, &[], "").ok()["status"],
        Value::Null
    );
    assert_eq!(
        with_library(&aomi, "aomi_resume_by_topic '.*'", &[], "").code,
        2
    );
    assert_eq!(
        with_library(&aomi, "aomi_pending --session 9", &[], "").code,
        2
    );
    let theirs = with_library(
        &aomi.with("USER_ADDR", &OTHER.to_string()),
        "aomi_chat 'wrap 1 ETH'",
        &[],
        "",
    );
    assert_eq!(theirs.ok()["queued"][0]["from"], OTHER.to_string());
}

#[test]
fn a_message_stays_text() {
    let (chain, aomi) = setup();
    for message in [
        "it's \"$(touch hit)\" `touch hit`; touch hit\n--json *",
        "--help",
        "-",
    ] {
        with_library(
            &aomi,
            "aomi_chat_new \"$1\" >&2; aomi_close >&2; aomi_resume_by_topic \"$1\"",
            &[message],
            "",
        )
        .ok();
        assert_eq!(
            aomi.json("session log").ok()["messages"][0]["content"]
                .as_str()
                .unwrap()
                .trim_end(),
            message
        );
    }
    let steps = format!("wrap 1 ETH\nsend \"2 USDC\" to '{BOB}'");
    with_library(
        &aomi,
        "aomi_chat \"$1\" >&2; aomi_run_pending --yes",
        &[&steps],
        "",
    )
    .ok();
    assert_eq!(
        [chain.held("WETH", ME), chain.held("USDC", BOB)],
        [ether("1"), units("2", 6)]
    );
    assert!(!aomi.scratch("hit").exists());
}

#[test]
fn a_recurring_buy_happens_once_in_its_period() {
    let (chain, aomi) = setup();
    let hash = survive(&aomi, "recurring-buy.sh 50 USDC WETH month").ok()["txHash"].take();
    assert_eq!(
        template(&aomi, "recurring-buy.sh 50 USDC WETH month", "").ok()["txHash"],
        hash
    );
    assert_eq!(
        template(&aomi, "recurring-buy.sh 60 usdc weth month", "").code,
        2
    );
    assert_eq!(
        template(
            &aomi,
            "recurring-buy.sh '5 USDC for DAI and swap 5' USDC WETH month",
            ""
        )
        .code,
        2
    );
    assert_eq!(chain.held("USDC", ME), units("99950", 6));

    // A run is killed with its swap queued, and the next comes after the deadline.
    std::fs::write(aomi.scratch("count"), "").unwrap();
    let line = "recurring-buy.sh 10 USDC DAI month";
    assert_eq!(
        template(
            &aomi.with("AOMI_CMD", "sh saboteur").with("LAST", "1"),
            line,
            ""
        )
        .code,
        -1
    );
    chain.rpc("evm_increaseTime", json!([3600]));
    chain.mine();
    (0..2).for_each(|_| drop(template(&aomi, line, "").ok()));
    assert_eq!(chain.held("USDC", ME), units("99940", 6));
    assert_eq!(aomi.json("session status").ok()["session"], Value::Null);
}

#[test]
fn a_payout_list_pays_each_row_once() {
    let (chain, aomi) = setup();
    let write = |rows: &str| {
        std::fs::write(
            aomi.scratch("list.csv"),
            format!("\u{feff}Id,Recipient,Amount,Token\r\n{rows}"),
        )
        .unwrap()
    };
    let rows = format!("a,{BOB},10,USDC\r\n\r\n\"b\", {BOB} ,10,USDC\r\nc,{POOR},0.5,ETH");
    for bad in [
        "d,$(touch hit),1,ETH",
        "d,bob,\"1,5\",ETH",
        "d,bob,all,ETH",
        "a,bob,1,ETH",
    ] {
        write(&format!("{rows}\n{bad}"));
        let ran = template(&aomi, "payout.sh list.csv --yes", "");
        assert!(ran.code == 2 && ran.stderr.contains("line 6"), "{ran:#?}");
    }
    write("e,base,5,USDC");
    assert!(
        template(&aomi, "payout.sh list.csv --yes", "")
            .stderr
            .contains("not a plain payment")
    );
    write(&rows);
    assert_eq!(
        (
            template(&aomi, "payout.sh list.csv", "").code,
            chain.nonce(ME)
        ),
        (1, 0)
    );
    assert_eq!(
        survive(&aomi, "payout.sh list.csv --yes")
            .text()
            .matches("\tconfirmed\t0x")
            .count(),
        3
    );
    write(&format!("d,{BOB},1,USDC\n{rows}\n"));
    template(&aomi, "payout.sh list.csv", "y\n").text();
    write(&rows.replace("0.5", "0.6"));
    assert_eq!(template(&aomi, "payout.sh list.csv --yes", "").code, 2);
    assert_eq!(
        (chain.held("USDC", BOB), chain.eth(POOR), chain.nonce(ME)),
        (units("21", 6), ether("0.5"), 4)
    );
}

#[test]
fn a_subscription_is_charged_once_in_each_period() {
    let (chain, owner) = setup();
    let grant =
        delegating(owner).grants(&format!("--to {OTHER} --spend 50 USDC/month --expires 45d"));
    let merchant = Aomi::on(&chain.url).with("PRIVATE_KEY", OTHER_KEY);
    merchant.import(&grant.export).ok();
    let line = format!("subscription.sh {} 9.99 {BOB}", grant.id);
    assert!(
        template(&merchant, &line.replace("9.99", "99.9"), "")
            .stderr
            .contains("over the limit")
    );
    for total in ["9.99", "19.98"] {
        assert_eq!(
            survive(&merchant, &line).ok()["txHash"],
            template(&merchant, &line, "").ok()["txHash"]
        );
        assert_eq!(chain.held("USDC", BOB), units(total, 6));
        chain.skip(30 * 86_400);
    }
    assert!(template(&merchant, &line, "").stderr.contains("is expired"));
    assert_eq!(chain.held("USDC", BOB), units("19.98", 6));
}
