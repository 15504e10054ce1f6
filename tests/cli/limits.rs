//! Limits that hold: receipts, dollars, revocations, and the chain's time.

use std::fs;

use alloy::primitives::{Address, U256};
use serde_json::{Value, json};

use crate::support::*;
use crate::typed_data::{document, queue};

const DAY: u64 = 86_400;
const BOTH: [&str; 2] = ["500 USDC/day", "500 USD/day"];

fn usdc(amount: &str) -> U256 {
    units(amount, 6)
}

fn send(aomi: &Aomi, what: &str) -> String {
    aomi.queue(&format!("send {what} to {BOB}"))
}

fn transfer(token: Address, amount: U256) -> Value {
    call(token, "transfer(address,uint256)", &[&BOB, &amount])
}

fn set_limit(aomi: &Aomi, limit: &str) {
    aomi.json(&format!("policy limit {limit}")).ok();
}

/// The message of the limit that refuses these ids.
#[track_caller]
fn refusal(aomi: &Aomi, ids: &str) -> String {
    let output = aomi.json(&format!("tx sign {ids}")).exits(4);
    let mut findings = output["findings"].as_array().unwrap().iter();
    let finding = findings.find(|finding| finding["code"] == "policy");
    let finding = finding.unwrap_or_else(|| panic!("no limit is broken: {output:#}"));
    finding["message"].as_str().unwrap().to_owned()
}

/// Rewrites the journal's closed entries. `edit` gets each with its file's name.
fn edit_journal(aomi: &Aomi, edit: impl Fn(&mut Value, &mut String)) {
    for (path, text) in aomi.files() {
        if !path.to_string_lossy().contains("journal/done") {
            continue;
        }
        let mut entry: Value = serde_json::from_str(&text).unwrap();
        let mut name = path.file_name().unwrap().to_string_lossy().into_owned();
        edit(&mut entry, &mut name);
        fs::remove_file(&path).unwrap();
        fs::write(path.with_file_name(name), entry.to_string()).unwrap();
    }
}

#[test]
fn a_limit_in_dollars_is_set_shown_and_removed() {
    let aomi = Aomi::offline();
    for text in ["500 usd/day", "$500/day"] {
        let policy = aomi.run(&["policy", "limit", text, "--json"]).ok();
        assert_eq!(policy["limits"], json!(["500 USD/day"]));
    }
    let shown = aomi.run(&["policy", "show"]);
    assert_eq!(shown.text(), "limit  500 USD/day\n");
    assert_eq!(aomi.json("policy remove usd/day").ok()["limits"], json!([]));
}

#[test]
fn withdrawing_or_buying_first_changes_nothing() {
    let (chain, aomi) = setup();
    let vault = at("Vault");
    aomi.carry_out("supply 20000 USDC to Aave");
    aomi.carry_out(&format!("deposit 20000 USDC into vault {vault}"));
    chain.skip(DAY + 1);
    aomi.json(&format!("policy allow {BOB}")).ok();
    let pool = at("AavePool");
    let withdraw = |to: Address| {
        let function = "withdraw(address,uint256,address)";
        call(pool, function, &[&at("USDC"), &usdc("600"), &to])
    };
    let redeem = call(
        vault,
        "redeem(uint256,address,address)",
        &[&usdc("600"), &ME, &ME],
    );
    let route = format!(
        "({},{},500,{ME},{},{},0)",
        at("DAI"),
        at("USDC"),
        usdc("600"),
        ether("800")
    );
    let buy = call(
        at("SwapRouter02"),
        "exactOutputSingle((address,address,uint24,address,uint256,uint256,uint160))",
        &[&route],
    );
    let allow_router = approve("DAI", at("SwapRouter02"), ether("800"));
    let pay = transfer(at("USDC"), usdc("600"));
    let approve_shares = approve("Vault", BOB, usdc("600"));
    let batches = [
        aomi.add(&[withdraw(ME), pay.clone()]),
        aomi.add(&[withdraw(BOB)]),
        aomi.add(&[redeem.clone(), pay.clone()]),
        aomi.add(&[allow_router, buy, pay]),
        aomi.add(&[transfer(vault, usdc("600"))]),
        aomi.add(&[approve_shares]),
    ];
    for limit in BOTH {
        set_limit(&aomi, limit);
        for ids in &batches {
            for mode in ["--aa", "--eoa"] {
                refusal(&aomi, &format!("{ids} {mode}"));
            }
        }
        aomi.signs(&aomi.add(&[withdraw(ME)]));
        aomi.signs(&aomi.add(std::slice::from_ref(&redeem)));
        aomi.json(&format!("policy remove {limit}")).ok();
    }
    assert_eq!(chain.held("USDC", BOB), U256::ZERO);
    assert_eq!(chain.held("USDC", ME), usdc("62400"));
}

#[test]
fn liquidity_counts_as_what_it_holds_unless_it_is_taken_back() {
    let (chain, aomi) = setup();
    let manager = at("PositionManager");
    chain.open_pool([("USDC", usdc("5000")), ("DAI", ether("5000"))], 10_000);
    let hand_over = "transferFrom(address,address,uint256)";
    chain.write(OTHER, manager, hand_over, &[&OTHER, &ME, &1]);
    aomi.json(&format!("policy allow {manager}")).ok();
    aomi.json(&format!("policy allow {BOB}")).ok();
    let gift = aomi.add(&[call(manager, hand_over, &[&ME, &BOB, &1])]);
    let approval = aomi.add(&[call(manager, "approve(address,uint256)", &[&BOB, &1])]);
    for limit in BOTH {
        set_limit(&aomi, limit);
        refusal(&aomi, &gift);
        refusal(&aomi, &approval);
        aomi.json(&format!("policy remove {limit}")).ok();
    }

    let positions = calldata("positions(uint256)", &[&1]);
    let position = chain.rpc("eth_call", json!([{"to": manager, "data": positions}]));
    let eighth_word = &position.as_str().unwrap()[2 + 7 * 64..][..64];
    let liquidity = U256::from_str_radix(eighth_word, 16).unwrap();
    let all = format!("(1,{liquidity},0,0,{})", u64::MAX);
    let everything = format!("(1,{ME},{0},{0})", u128::MAX);
    let removal = aomi.add(&[
        call(
            manager,
            "decreaseLiquidity((uint256,uint128,uint256,uint256,uint256))",
            &[&all],
        ),
        call(
            manager,
            "collect((uint256,address,uint128,uint128))",
            &[&everything],
        ),
        call(manager, "burn(uint256)", &[&1]),
    ]);
    for limit in BOTH {
        set_limit(&aomi, limit);
    }
    aomi.signs(&format!("{removal} --allow {}", Address::ZERO));
    assert!(chain.held("USDC", ME) > usdc("104999"));
}

#[test]
fn unwrapping_first_changes_nothing() {
    let (chain, aomi) = setup();
    aomi.carry_out("wrap 5 ETH");
    chain.skip(DAY + 1);
    aomi.json(&format!("policy allow {BOB}")).ok();
    set_limit(&aomi, "1 ETH/day");
    let unwrap = call(at("WETH"), "withdraw(uint256)", &[&ether("2")]);
    let pay = json!({"to": BOB, "value": ether("2")});
    let message = refusal(&aomi, &aomi.add(&[unwrap.clone(), pay]));
    assert!(message.contains("comes to 2 ETH"), "{message}");
    aomi.signs(&aomi.add(&[unwrap]));
    aomi.signs(&send(&aomi, "2 WETH"));
    aomi.signs(&send(&aomi, "1 ETH"));
    assert_eq!(chain.eth(BOB), ether("1"));
}

#[test]
fn a_limit_in_dollars_counts_every_asset_and_needs_a_price() {
    let (chain, aomi) = setup();
    aomi.signs(&send(&aomi, "200 DAI"));
    set_limit(&aomi, "500 USD/day");
    aomi.carry_out(&format!("approve 100 USDC for {BOB}"));
    let message = refusal(&aomi, &send(&aomi, "0.1 ETH"));
    assert!(message.contains("0.1 ETH that leaves ($300."), "{message}");
    let unpriced = aomi.add(&[transfer(at("NoSymbol"), U256::ONE)]);
    assert!(refusal(&aomi, &unpriced).contains("no price"));
    refusal(&aomi, &aomi.queue("approve unlimited DAI for Uniswap"));
    let operator = call(
        at("PositionManager"),
        "setApprovalForAll(address,bool)",
        &[&BOB, &true],
    );
    assert!(refusal(&aomi, &aomi.add(&[operator])).contains("cannot count"));

    aomi.carry_out("swap 150 USDC for WETH");
    refusal(&aomi, &send(&aomi, "50 USDC"));
    chain.skip(DAY + 1);
    aomi.signs(&send(&aomi, "450 USDC"));
    assert_eq!(chain.held("USDC", BOB), usdc("450"));
}

#[test]
fn gas_counts_at_its_most_while_pending_and_then_as_it_was_paid() {
    let (chain, aomi) = setup();
    let earlier = |aomi: &Aomi| {
        let message = refusal(aomi, &send(aomi, "600 USDC"));
        let dollars = message.split("with the $").nth(1).unwrap();
        units(dollars.split(' ').next().unwrap(), 2)
    };
    set_limit(&aomi, "500 USD/day");
    chain.automine(false);
    let id = send(&aomi, "100 USDC");
    aomi.signs(&format!("{id} --no-wait"));
    let pending = earlier(&aomi);
    assert!(pending > units("100", 2));
    aomi.json(&format!("tx speedup {id} --no-wait")).ok();
    assert!(earlier(&aomi) > pending);

    let before = chain.eth(ME);
    aomi.json(&format!("tx cancel {id} --no-wait")).ok();
    chain.mine();
    aomi.json(&format!("tx cancel {id}")).ok();
    let cents = (before - chain.eth(ME)) * units("3000", 2) / ether("1");
    assert!(!cents.is_zero() && earlier(&aomi).abs_diff(cents) <= U256::ONE);
}

#[test]
fn a_fee_in_a_token_counts_once() {
    let (chain, bundler, aomi) = setup_bundled(&[]);
    let aomi = aomi.with("AOMI_PAYMASTER_URL", &bundler.paymaster);
    set_limit(&aomi, "500 USDC/day");
    aomi.signs(&format!("{} --gas-token USDC", send(&aomi, "100 USDC")));
    let lost = usdc("1000") - chain.held("USDC", POOR);
    let message = refusal(&aomi, &send(&aomi, "600 USDC"));
    let earlier = message.split("with the ").nth(1).unwrap();
    assert!(lost > usdc("100"));
    assert_eq!(usdc(earlier.split(' ').next().unwrap()), lost);
}

#[test]
fn approving_again_counts_again_and_a_revocation_gives_back_what_was_unused() {
    for limit in BOTH {
        let (chain, aomi) = setup();
        set_limit(&aomi, limit);
        let approve = format!("approve 300 USDC for {OTHER}");
        aomi.carry_out(&approve);
        refusal(&aomi, &aomi.queue(&format!("approve 299 USDC for {OTHER}")));

        // The spender takes 200 in the revocation's own block.
        chain.automine(false);
        let revocation = aomi.queue(&format!("revoke USDC for {OTHER}"));
        aomi.signs(&format!("{revocation} --no-wait"));
        let pull = calldata(
            "transferFrom(address,address,uint256)",
            &[&ME, &THIEF, &usdc("200")],
        );
        let tip = units("100", 9);
        chain.submit(json!({
            "from": OTHER, "to": at("USDC"), "data": pull, "gas": "0x20000",
            "maxFeePerGas": tip, "maxPriorityFeePerGas": tip,
        }));
        chain.mine();
        chain.automine(true);
        assert_eq!(chain.held("USDC", THIEF), usdc("200"));
        refusal(&aomi, &send(&aomi, "301 USDC"));
        aomi.signs(&send(&aomi, "290 USDC"));
    }
}

#[test]
fn two_pending_revocations_give_back_once() {
    let (chain, aomi) = setup();
    set_limit(&aomi, "500 USDC/day");
    aomi.carry_out(&format!("approve 250 USDC for {BOB}"));
    let permit2 = call(
        at("Permit2"),
        "approve(address,address,uint160,uint48)",
        &[&at("USDC"), &BOB, &usdc("250"), &0],
    );
    aomi.signs(&format!("{} --allow {BOB}", aomi.add(&[permit2])));
    chain.automine(false);
    for _ in 0..2 {
        let revocation = aomi.add(&[approve("USDC", BOB, U256::ZERO)]);
        aomi.signs(&format!("{revocation} --no-wait"));
    }
    chain.mine();
    chain.automine(true);
    refusal(&aomi, &send(&aomi, "251 USDC"));
    aomi.signs(&send(&aomi, "250 USDC"));
}

#[test]
fn a_revoked_permission_gives_back_what_it_never_spent() {
    let one_rule = "--spend 100 USDC/hour";
    let two_rules = "--spend 100 USDC/hour --spend 1 DAI/hour";
    for spend in [one_rule, two_rules] {
        let (chain, owner) = setup();
        let owner = delegating(owner);
        let agent = Aomi::on(&chain.url).with("PRIVATE_KEY", OTHER_KEY);
        set_limit(&owner, "500 USDC/day");
        let grant = owner.grants(&format!("--to {OTHER} {spend} --expires 210m"));
        let acting = agent.under(&grant);
        acting.signs(&send(&acting, "60 USDC"));
        chain.skip(7200);
        let payment = send(&owner, "440 USDC");
        refusal(&owner, &payment);

        owner.signs(&owner.json(&format!("permission revoke {}", grant.id)).ids());
        refusal(&owner, &send(&owner, "441 USDC"));
        owner.signs(&payment);
        assert_eq!(chain.held("USDC", BOB), usdc("500"));
    }
}

#[test]
fn a_safes_payments_count_for_the_owner_who_signs_or_sends_them() {
    let (chain, aomi) = setup();
    let safe = at("Safe");
    let zero = Address::ZERO;
    chain.give_usdc(safe, "2000");
    aomi.json(&format!("policy allow {safe}")).ok();
    aomi.json(&format!("policy allow {BOB}")).ok();
    set_limit(&aomi, "500 USD/day");
    let data = |amount: &str| calldata("transfer(address,uint256)", &[&BOB, &usdc(amount)]);
    let executed = |amount: &str| {
        let function = "execTransaction(address,uint256,bytes,uint8,uint256,uint256,uint256,\
                        address,address,bytes)";
        let as_sender = format!("{}{}01", ME.into_word(), "0".repeat(64));
        let usdc = at("USDC");
        let data = data(amount);
        let args: [&dyn ToString; 10] =
            [&usdc, &0, &data, &0, &0, &0, &0, &zero, &zero, &as_sender];
        aomi.add(&[call(safe, function, &args)])
    };
    let signed = |amount: &str| {
        let types = "SafeTx(address to,uint256 value,bytes data,uint8 operation,\
                     uint256 safeTxGas,uint256 baseGas,uint256 gasPrice,address gasToken,\
                     address refundReceiver,uint256 nonce)";
        let message = json!({
            "to": at("USDC"), "value": 0, "data": data(amount), "operation": 0, "safeTxGas": 0,
            "baseGas": 0, "gasPrice": 0, "gasToken": zero, "refundReceiver": zero, "nonce": 1,
        });
        let domain = json!({"chainId": 31337, "verifyingContract": safe});
        queue(&aomi, &document(&domain, types, message))
    };
    refusal(&aomi, &executed("600"));
    aomi.signs(&executed("200"));
    refusal(&aomi, &signed("300"));
    aomi.signs(&signed("200"));
    refusal(&aomi, &send(&aomi, "100 USDC"));
    assert_eq!(chain.held("USDC", BOB), usdc("200"));
}

#[test]
fn a_period_starts_with_the_block_whatever_the_local_clock_said() {
    let (chain, aomi) = setup();
    set_limit(&aomi, "500 USDC/day");
    let second = send(&aomi, "400 USDC");
    let first = send(&aomi, "400 USDC");
    chain.automine(false);
    aomi.signs(&format!("{first} --no-wait"));
    chain.skip(2 * DAY);
    chain.automine(true);
    aomi.signs(&first);
    refusal(&aomi, &second);

    // As if the local clock had been a year behind.
    edit_journal(&aomi, |entry, name| {
        let signed_at = entry["latest"]["signedAt"].as_u64().unwrap() / 1000;
        let earlier = signed_at - 365 * DAY;
        entry["latest"]["signedAt"] = json!(earlier * 1000);
        *name = name.replace(&format!("_{signed_at}_"), &format!("_{earlier}_"));
    });
    chain.skip(DAY - 600);
    refusal(&aomi, &second);
    chain.skip(601);
    aomi.signs(&second);
    assert_eq!(chain.held("USDC", BOB), usdc("800"));
}

#[test]
fn each_chain_has_its_own_time() {
    let local = Devnet::start(&[]);
    let ethereum = Devnet::start(&["--chain-id", "1"]);
    let aomi = Aomi::on("");
    aomi.configure("", &[(31337, &[&local.url]), (1, &[&ethereum.url])]);
    set_limit(&aomi, "1 ETH/day");
    aomi.carry_out(&format!("send 1 ETH to {BOB} on 1"));
    let second = aomi.queue(&format!("send 1 ETH to {BOB} on 31337"));
    local.skip(2 * DAY);
    refusal(&aomi, &second);
    ethereum.skip(DAY + 1);
    aomi.signs(&second);
    assert_eq!(local.eth(BOB), ether("1"));
}

#[test]
fn an_entry_without_a_value_or_a_chain_time_is_valued_when_it_is_needed() {
    let (chain, aomi) = setup();
    aomi.signs(&send(&aomi, "400 DAI"));
    edit_journal(&aomi, |entry, _| {
        entry.as_object_mut().unwrap().remove("review");
        let dai = json!({
            "chainId": 31337, "token": at("DAI"), "symbol": "DAI", "decimals": 18,
            "units": ether("400"), "way": "left",
        });
        entry["spending"] = json!([dai]);
    });
    set_limit(&aomi, "500 USD/day");
    let payment = send(&aomi, "100 USDC");
    let message = refusal(&aomi, &payment);
    assert!(message.contains("with the $400."), "{message}");
    chain.skip(DAY + 1);
    aomi.signs(&payment);
}
