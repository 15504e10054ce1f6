//! The balance checks that a foreign batch carries, and the report of what really moved.

mod moved;
mod pending;

use std::time::Duration;

use alloy::primitives::{Address, I256, U256};
use serde_json::{Value, json};

use crate::support::*;

const V2_SWAP: &str = "swapExactTokensForTokensSupportingFeeOnTransferTokens\
                       (uint256,uint256,address[],address,uint256)";
const DEX_SWAP: &str = "swap(address,uint256,address,uint256)";
const NO_DEADLINE: u64 = u64::MAX;
const STOPPED: &str = "a balance check stopped it";

fn usdc(amount: &str) -> U256 {
    units(amount, 6)
}

/// A swap in a V2 pair whose calldata accepts any price.
fn open_swap(sold: &str, amount: U256, bought: &str, to: Address) -> [Value; 2] {
    let router = at("UniswapV2Router");
    let path = format!("[{},{}]", at(sold), at(bought));
    [
        approve(sold, router, amount),
        call(router, V2_SWAP, &[&amount, &1, &path, &to, &NO_DEADLINE]),
    ]
}

/// `OTHER` trades in the pair of USDC and WETH.
fn trade(chain: &Devnet, sold: &str, amount: U256, bought: &str) {
    for transaction in open_swap(sold, amount, bought, OTHER) {
        run_ahead(chain, transaction);
    }
}

/// Has a two-faced contract turn just before what is pending runs.
fn turn_and_mine(chain: &Devnet, contract: Address) {
    run_ahead(chain, call(contract, "turn()", &[]));
    chain.mine();
}

/// Sends a call of `OTHER`'s with a tip that puts it first in its block.
fn run_ahead(chain: &Devnet, mut transaction: Value) {
    transaction["from"] = json!(OTHER);
    transaction["gas"] = json!(U256::from(300_000));
    // Alone in a block, such a tip would become the market's.
    if chain.rpc("anvil_getAutomine", json!([])) == false {
        transaction["maxPriorityFeePerGas"] = json!(units("100", 9));
        transaction["maxFeePerGas"] = json!(units("200", 9));
    }
    chain.submit(transaction);
}

/// Raises the price of WETH by 0.6% while `victim` runs.
fn sandwich(chain: &Devnet, victim: impl FnOnce()) {
    let weth = chain.held("WETH", OTHER);
    trade(chain, "USDC", usdc("90000"), "WETH");
    victim();
    trade(chain, "WETH", chain.held("WETH", OTHER) - weth, "USDC");
    wait_until("the trade is mined", || chain.pooled() == 0);
}

fn mine_and_go_on(chain: &Devnet) {
    chain.mine();
    chain.automine(true);
}

/// Each balance in a transaction's `moved`, with its symbol.
fn moved(transaction: &Value) -> Vec<(String, I256)> {
    let mut changes = Vec::new();
    for change in transaction["moved"].as_array().unwrap() {
        let symbol = change["symbol"].as_str().unwrap().to_owned();
        changes.push((symbol, change["delta"].as_str().unwrap().parse().unwrap()));
    }
    changes
}

fn gain(symbol: &str, units: U256) -> (String, I256) {
    (symbol.to_owned(), I256::from_raw(units))
}

fn loss(symbol: &str, units: U256) -> (String, I256) {
    (symbol.to_owned(), -I256::from_raw(units))
}

fn number(value: &Value) -> U256 {
    value.as_str().unwrap_or("0").parse().unwrap()
}

/// How often a mined transaction called this enforcer.
fn hooks(chain: &Devnet, hash: &Value, standard: &str) -> usize {
    let trace = chain.rpc(
        "debug_traceTransaction",
        json!([hash, {"tracer": "callTracer"}]),
    );
    let enforcer = at(&format!("{standard}BalanceChangeEnforcer"));
    let call = format!("\"to\":\"{enforcer:#x}\"");
    trace.to_string().matches(&call).count()
}

fn address_of(aomi: &Aomi) -> Address {
    let current = aomi.json("wallet current").ok();
    current["address"].as_str().unwrap().parse().unwrap()
}

/// Sells 100 USDC of `holder`'s twice: in a sandwich, and then undisturbed. `flags` are for
/// signing, and `bundler` is given where that sends an operation.
fn only_the_honest_swap_runs(
    chain: &Devnet,
    bundler: Option<&Bundler>,
    aomi: &Aomi,
    holder: Address,
    flags: &str,
) {
    let swap = open_swap("USDC", usdc("100"), "WETH", holder);
    let balances = || [chain.held("USDC", holder), chain.held("WETH", holder)];
    let [usdc_before, weth_before] = balances();

    let ids = aomi.add(&swap);
    match bundler {
        Some(bundler) => bundler.hold(),
        None => chain.automine(false),
    }
    aomi.signs(&format!("{ids} --no-wait{flags}"));
    let mut reverted = Value::Null;
    sandwich(chain, || {
        match bundler {
            Some(bundler) => bundler.bundle(),
            None => mine_and_go_on(chain),
        }
        reverted = aomi
            .json(&format!("tx sign {ids}{flags}"))
            .fails(7, STOPPED);
    });
    let transaction = &reverted["transactions"][0];
    let usdc_left = usdc_before - number(&transaction["gasTokenFee"]);
    assert_eq!(balances(), [usdc_left, weth_before], "{flags}");
    assert_eq!(moved(transaction), []);

    if let Some(bundler) = bundler {
        bundler.rpc("debug_bundler_setBundlingMode", json!(["auto"]));
    }
    let signed = aomi.signs(&format!("{}{flags}", aomi.add(&swap)));
    let transaction = &signed["transactions"][0];
    let [usdc_after, weth_after] = balances();
    let fee = number(&transaction["gasTokenFee"]);
    assert_eq!(usdc_left - usdc_after, usdc("100") + fee, "{flags}");
    assert_eq!(hooks(chain, &signed["txHash"], "ERC20"), 4, "{flags}");
    let bought = weth_after - weth_before;
    let expected = [loss("USDC", usdc("100")), gain("WETH", bought)];
    assert_eq!(moved(transaction), expected, "{flags}");
    assert_eq!(transaction["movedCoversNative"], true, "{flags}");
    assert_eq!(signed["outsideReview"], false, "{flags}");
}

#[test]
fn a_sandwich_costs_only_the_fee_with_either_delegate() {
    let (chain, aomi) = setup();
    only_the_honest_swap_runs(&chain, None, &aomi, ME, "");
    only_the_honest_swap_runs(&chain, None, &delegating(aomi), ME, "");
}

#[test]
fn a_sandwich_costs_only_the_fee_in_a_delegates_operation() {
    let (chain, bundler, aomi) = setup_bundled(&[]);
    chain.give_eth(POOR, "1");
    let flags = " --aa-mode 4337";
    only_the_honest_swap_runs(&chain, Some(&bundler), &aomi, POOR, flags);
    only_the_honest_swap_runs(&chain, Some(&bundler), &delegating(aomi), POOR, flags);
}

/// Each way to pay has an account of its own, which its first operation deploys.
fn is_checked_whoever_pays(kind: &str) {
    let (chain, bundler, owner) = setup_bundled(&[]);
    let sponsored = format!(" --paymaster-url {}", bundler.paymaster);
    let in_usdc = format!("{sponsored} --gas-token USDC");
    for (salt, flags) in ["", &sponsored, &in_usdc].into_iter().enumerate() {
        let aomi = owner.flagged(&format!("--account {kind} --salt {salt}"));
        let account = address_of(&aomi);
        chain.give_usdc(account, "500");
        if flags.is_empty() {
            chain.give_eth(account, "1");
        }
        // EntryPoint 0.6 includes no operation whose paymaster goes unpaid, so an earlier one
        // leaves it an allowance.
        if flags == in_usdc && matches!(kind, "simple-0.6" | "coinbase") {
            aomi.signs(&format!("{}{flags}", aomi.queue("swap 1 USDC for WETH")));
        }
        only_the_honest_swap_runs(&chain, Some(&bundler), &aomi, account, flags);
    }
}

#[test]
fn simple_account_06_is_checked_whoever_pays() {
    is_checked_whoever_pays("simple-0.6");
}

#[test]
fn simple_account_07_is_checked_whoever_pays() {
    is_checked_whoever_pays("simple-0.7");
}

#[test]
fn simple_account_08_is_checked_whoever_pays() {
    is_checked_whoever_pays("simple-0.8");
}

#[test]
fn a_coinbase_account_is_checked_whoever_pays() {
    is_checked_whoever_pays("coinbase");
}

#[test]
fn under_a_permission_the_granting_accounts_balances_are_checked() {
    let (chain, owner) = setup();
    chain.give_eth(POOR, "1");
    let router = at("UniswapV2Router");
    let calls = format!("--call USDC:approve(address,uint256) --call {router}:{V2_SWAP}");
    let grant = delegating(owner).grants(&format!("--to {POOR} {calls} --expires 1d"));
    let agent = Aomi::on(&chain.url).with("PRIVATE_KEY", POOR_KEY);
    only_the_honest_swap_runs(&chain, None, &agent.under(&grant), ME, "");
}

#[test]
fn the_built_in_agents_batch_carries_no_checks() {
    let (chain, aomi) = setup();
    let signed = aomi.carry_out("swap 100 USDC for WETH");
    assert_eq!(signed["executionKind"], "7702");
    assert_eq!(hooks(&chain, &signed["txHash"], "ERC20"), 0);
}

#[test]
fn a_token_that_turns_in_the_block_costs_only_the_fee() {
    let (chain, aomi) = setup();
    aomi.name(&[at("Turncoat")]);
    let held = chain.held("USDC", ME);
    let ids = aomi.add(&open_swap("USDC", usdc("100000"), "Turncoat", ME));
    chain.automine(false);
    aomi.signs(&format!("{ids} --no-wait"));
    turn_and_mine(&chain, at("Turncoat"));
    aomi.json(&format!("tx sign {ids}")).fails(7, STOPPED);
    assert_eq!(chain.held("USDC", ME), held);
}

#[test]
fn a_token_that_watches_the_gas_turns_in_the_rehearsal() {
    let (chain, bundler, poor) = setup_bundled(&[]);
    let me = Aomi::on(&chain.url).with("PRIVATE_KEY", MY_KEY);
    let token = at("GasAware");
    chain.write(OTHER, token, "watchGas(uint128)", &[&chain.eth(ME)]);
    let sponsored = format!(" --paymaster-url {}", bundler.paymaster);
    for (aomi, account, flags) in [(&me, ME, ""), (&poor, POOR, sponsored.as_str())] {
        aomi.name(&[token]);
        let nonce = chain.nonce(account);
        let ids = aomi.add(&open_swap("USDC", usdc("900"), "GasAware", account));
        aomi.json(&format!("tx simulate {ids}")).ok();
        let signing = aomi.json(&format!("tx sign {ids}{flags}"));
        signing.fails(4, "must arrive, and less does");
        assert_eq!(chain.nonce(account), nonce);
    }

    // Plain transactions carry no checks, so it is the rehearsal's effects that stop these.
    let [approval, swap] = open_swap("USDC", usdc("900"), "GasAware", ME);
    me.signs(
        &me.add_input("--trusted --file", &json!({"calls": [approval]}))
            .ids(),
    );
    chain.write(OTHER, token, "watchGas(uint128)", &[&chain.eth(ME)]);
    let signing = me.json(&format!("tx sign {} --eoa", me.add(&[swap])));
    assert_found(&signing.exits(4), "block", "bad-token", token);
}

#[test]
fn a_contract_that_takes_more_than_it_did_on_the_fork_is_reverted() {
    let (chain, aomi) = setup();
    let dex = at("Dex");
    aomi.name(&[dex]);
    chain.write(
        ME,
        at("USDC"),
        "approve(address,uint256)",
        &[&dex, &usdc("5000")],
    );
    let held = chain.held("USDC", ME);
    let terms: [&dyn ToString; 4] = [&at("USDC"), &usdc("100"), &at("DAI"), &ether("100")];
    let id = aomi.add(&[call(
        dex,
        "swapGreedily(address,uint256,address,uint256)",
        &terms,
    )]);
    chain.automine(false);
    aomi.signs(&format!("{id} --aa --no-wait"));
    turn_and_mine(&chain, dex);
    aomi.json(&format!("tx sign {id}"))
        .fails(7, "lost more of a token");
    assert_eq!(chain.held("USDC", ME), held);
}

#[test]
fn the_native_coin_is_checked_and_reported_without_the_fee() {
    let (chain, _bundler, poor) = setup_bundled(&[]);
    chain.give_eth(POOR, "0.01");
    let dex = at("Dex");
    poor.name(&[dex]);
    let terms: [&dyn ToString; 4] = [&at("USDC"), &usdc("3"), &Address::ZERO, &ether("0.001")];
    let sale = [approve("USDC", dex, usdc("3")), call(dex, DEX_SWAP, &terms)];
    for mode in ["7702", "4337"] {
        let signed = poor.signs(&format!("{} --aa-mode {mode}", poor.add(&sale)));
        assert_eq!(hooks(&chain, &signed["txHash"], "Native"), 2, "{mode}");
        let expected = [loss("USDC", usdc("3")), gain("ETH", ether("0.001"))];
        assert_eq!(moved(&signed["transactions"][0]), expected, "{mode}");
    }
}

#[test]
fn an_nft_that_is_bought_is_checked() {
    let (chain, aomi) = setup();
    let mint = at("PaidMint");
    aomi.name(&[mint]);
    let ids = aomi.add(&[
        approve("USDC", mint, usdc("150")),
        call(mint, "mintForUsdc()", &[]),
    ]);
    let signed = aomi.signs(&format!("{ids} --allow {mint}"));
    assert_eq!(hooks(&chain, &signed["txHash"], "ERC721"), 2);
    let transaction = &signed["transactions"][0];
    assert_eq!(transaction["moved"][1]["tokenId"], "1");
    assert_eq!(transaction["outsideReview"], false);
}

#[test]
fn an_edition_that_leaves_is_checked() {
    let (chain, aomi) = setup();
    let multi = at("Multi");
    aomi.name(&[multi, BOB]);
    let signature = "safeTransferFrom(address,address,uint256,uint256,bytes)";
    let id = aomi.add(&[call(multi, signature, &[&ME, &BOB, &2, &3, &"0x"])]);
    let signed = aomi.signs(&format!("{id} --aa"));
    assert_eq!(hooks(&chain, &signed["txHash"], "ERC1155"), 2);
    let change = &signed["transactions"][0]["moved"][0];
    assert_eq!([&change["tokenId"], &change["delta"]], ["2", "-3"]);
}

#[test]
fn simple_account_06_still_sends_the_native_coin_without_checks() {
    let (chain, _bundler, owner) = setup_bundled(&[]);
    let aomi = owner.flagged("--account simple-0.6");
    let account = address_of(&aomi);
    chain.give_eth(account, "1");
    let path = format!("[{},{}]", at("WETH"), at("USDC"));
    let signature = "swapExactETHForTokens(uint256,address[],address,uint256)";
    let terms: [&dyn ToString; 4] = [&usdc("294"), &path, &account, &NO_DEADLINE];
    let swap = paying(ether("0.1"), call(at("UniswapV2Router"), signature, &terms));
    let signed = aomi.signs(&aomi.add(&[swap]));
    assert_eq!(hooks(&chain, &signed["txHash"], "ERC20"), 0);
    let expected = [
        loss("ETH", ether("0.1")),
        gain("USDC", chain.held("USDC", account)),
    ];
    assert_eq!(moved(&signed["transactions"][0]), expected);
}

#[test]
fn a_batch_that_calls_an_enforcer_is_refused_whatever_is_allowed() {
    let (chain, aomi) = setup();
    let enforcer = at("ERC20BalanceChangeEnforcer");
    let signature = "afterHook(bytes,bytes,bytes32,bytes,bytes32,address,address)";
    let terms = format!("0x00{:x}{ME:x}{:064x}", at("USDC"), 0);
    let zero = format!("0x{:064x}", 0);
    let reset = call(
        enforcer,
        signature,
        &[&terms, &"0x", &zero, &"0x", &zero, &ME, &ME],
    );
    let [approval, swap] = open_swap("USDC", usdc("100"), "WETH", ME);
    let ids = aomi.add(&[approval, swap, reset]);
    let signing = aomi.json(&format!("tx sign {ids} --allow {enforcer}"));
    signing.fails(4, "could undo the checks");
    assert_eq!(chain.nonce(ME), 0);
}

#[test]
fn an_enforcer_without_code_does_not_pass_for_a_check() {
    let (chain, aomi) = setup();
    let enforcer = at("ERC20BalanceChangeEnforcer");
    chain.rpc("anvil_setCode", json!([enforcer, "0x"]));
    chain.mine();
    let ids = aomi.add(&open_swap("USDC", usdc("100"), "WETH", ME));
    let refusal = aomi.json(&format!("tx sign {ids}")).exits(4);
    let blocks = found(&refusal, "block");
    assert!(blocks.iter().any(|(code, _)| code == "not-enforced"));
    assert_eq!(chain.nonce(ME), 0);
}

#[test]
fn a_speedup_keeps_the_checks_of_what_it_replaces() {
    let (chain, aomi) = setup();
    let ids = aomi.add(&open_swap("USDC", usdc("100"), "WETH", ME));
    chain.automine(false);
    let first = aomi.signs(&format!("{ids} --no-wait"));
    let faster = aomi.json("tx speedup tx-1 --no-wait").ok();
    assert_ne!(faster["txHash"], first["txHash"]);

    // At a price that is 0.7% worse the guard would pass it anew, with weaker checks.
    chain.rpc("anvil_dropTransaction", json!([faster["txHash"]]));
    trade(&chain, "USDC", usdc("100000"), "WETH");
    chain.mine();
    let speedup = aomi.json("tx speedup tx-1 --no-wait");
    speedup.fails(4, "must arrive, and less does");
    chain.automine(true);
    aomi.json(&format!("tx sign {ids}")).fails(7, STOPPED);
}

#[test]
fn the_checks_that_a_person_saw_are_signed_or_they_are_asked_again() {
    let (chain, aomi) = setup();
    let swap = open_swap("USDC", usdc("100"), "WETH", ME);
    let ask = |move_by: &str| {
        let line = format!("tx sign {} --no-wait", aomi.add(&swap));
        let mut terminal = aomi.attended(&line.split(' ').collect::<Vec<_>>());
        terminal.exp_string("[y/N]").unwrap();
        trade(&chain, "USDC", usdc(move_by), "WETH");
        wait_until("the trade is mined", || chain.pooled() == 0);
        chain.automine(false);
        terminal.send_line("y").unwrap();
        terminal
    };

    // Two moves of 0.3% each: the first is within the check that was shown, and both are not.
    assert!(!ask("45000").exp_eof().unwrap().contains("[y/N]"));
    trade(&chain, "USDC", usdc("45000"), "WETH");
    mine_and_go_on(&chain);
    assert_eq!(aomi.json("tx status tx-1").ok()["status"], "reverted");

    chain.give_usdc(OTHER, "90000");
    let mut terminal = ask("90000");
    let question = terminal.exp_string("[y/N]").unwrap();
    assert!(question.contains("has changed since you agreed"));
    terminal.send_line("n").unwrap();
    terminal.exp_eof().unwrap();
    assert_eq!(chain.pooled(), 0);
}

#[test]
fn a_check_that_fails_while_a_slow_signer_works_discards_the_signature() {
    let (chain, aomi) = setup();
    let ids = aomi.add(&open_swap("USDC", usdc("100"), "WETH", ME));
    let gate = aomi.scratch("gate");
    let slow = aomi
        .with("AOMI_TEST_SIGNER", "slow")
        .with("AOMI_TEST_SIGNER_GATE", gate.to_str().unwrap());
    // With code already, the account needs only one signature.
    delegating(aomi);
    let nonce = chain.nonce(ME);
    let line = format!("tx sign {ids} --json");
    let signing = slow.spawn(&line.split(' ').collect::<Vec<_>>());
    wait_until("the signer is asked", || gate.exists());
    trade(&chain, "USDC", usdc("90000"), "WETH");
    std::thread::sleep(Duration::from_millis(2200));
    std::fs::remove_file(&gate).unwrap();
    Ran::of(signing).fails(3, "changed while the signer was at work");
    assert_eq!(chain.nonce(ME), nonce);
}

#[test]
fn a_purchase_with_nearly_all_of_the_native_coin_is_checked() {
    let (chain, _bundler, poor) = setup_bundled(&[]);
    let path = format!("[{},{}]", at("WETH"), at("USDC"));
    let signature = "swapETHForExactTokens(uint256,address[],address,uint256)";
    let terms: [&dyn ToString; 4] = [&usdc("30000"), &path, &POOR, &NO_DEADLINE];
    let router = at("UniswapV2Router");
    for mode in ["7702", "4337"] {
        // It costs about 10.05 ETH, and the router gives back the rest.
        chain.rpc("anvil_setBalance", json!([POOR, ether("10.2")]));
        chain.mine();
        let swap = paying(ether("10.18"), call(router, signature, &terms));
        let line = format!("{} --aa-mode {mode} --max-loss 1%", poor.add(&[swap]));
        let signed = poor.signs(&line);
        assert_eq!(hooks(&chain, &signed["txHash"], "Native"), 2, "{mode}");
        assert_eq!(signed["outsideReview"], false, "{mode}");
    }
}
