//! Aave, on its own bytecode.

use alloy::primitives::U256;
use serde_json::json;

use crate::support::*;

/// In hundredths, by the pool's own count.
fn health(chain: &Devnet) -> U256 {
    let data = calldata("getUserAccountData(address)", &[&ME]);
    let words = chain.rpc(
        "eth_call",
        json!([{"to": at("AavePool"), "data": data}, "latest"]),
    );
    U256::from_str_radix(&words.as_str().unwrap()[322..], 16).unwrap() / ether("0.01")
}

/// Signs the message's batch, and holds the health factor that it promised to the pool's.
#[track_caller]
fn carry_out(chain: &Devnet, aomi: &Aomi, message: &str) {
    let ran = aomi.chat(message);
    assert_eq!(aomi.signs(&ran.ids())["findings"], json!([]), "{message}");
    let reply = ran.ok()["reply"].take();
    match reply
        .as_str()
        .unwrap()
        .rsplit_once(" now, ")
        .unwrap()
        .1
        .split(' ')
        .next()
        .unwrap()
    {
        "∞" => assert!(health(chain).bit_len() > 128, "{reply}"),
        promised => assert!(
            units(promised, 2).abs_diff(health(chain)) <= U256::ONE,
            "{reply}: {}",
            health(chain)
        ),
    }
}

#[test]
fn a_loan_is_opened_and_closed_in_part_and_in_full() {
    let (chain, aomi) = setup();
    carry_out(&chain, &aomi, "supply 10,000 USDC to Aave");
    carry_out(&chain, &aomi, "borrow 2000 DAI");
    assert_eq!(
        (chain.held("USDC", ME), chain.held("DAI", ME)),
        (units("90000", 6), ether("102000"))
    );
    let position = aomi.chat("what is my health factor?").reply();
    assert!(
        position.contains("supplied 10000 USDC ($10,000.00)") && position.contains("borrowed 2000"),
        "{position}"
    );
    assert!(aomi.chat("aave rates").reply().contains("DAI: supply 0.0"));
    aomi.chat("withdraw all my USDC from Aave")
        .fails(3, "allows none below 1");
    aomi.chat("repay 3000 DAI").fails(3, "owes only 2000");
    aomi.chat("borrow 9000 DAI").fails(3, "can borrow only");
    aomi.chat("supply 5 USDT").fails(1, "no market for USDT");
    carry_out(&chain, &aomi, "repay half my DAI debt");
    carry_out(&chain, &aomi, "withdraw 25% of my USDC from Aave");
    chain.rpc("evm_increaseTime", json!([600]));
    chain.mine();
    carry_out(
        &chain,
        &aomi,
        "pay off my loan and withdraw all my USDC from aave",
    );
    assert_eq!(
        [chain.held("variableDebtDAI", ME), chain.held("aUSDC", ME)],
        [U256::ZERO; 2]
    );
    assert!(
        chain.held("USDC", ME) >= units("100000", 6) && chain.held("DAI", ME) < ether("100000")
    );
}

#[test]
fn the_native_coin_goes_in_and_out_through_its_wrapped_form() {
    let (chain, aomi) = setup();
    carry_out(&chain, &aomi, "supply 10 ETH to Aave and borrow 1 ETH");
    assert_eq!(
        [chain.held("aWETH", ME), chain.held("WETH", ME)],
        [ether("10"), U256::ZERO]
    );
    assert!(chain.eth(ME).abs_diff(ether("9991")) < ether("0.01"));
    carry_out(&chain, &aomi, "repay half my ETH debt");
    carry_out(&chain, &aomi, "repay all my debt");
    carry_out(&chain, &aomi, "withdraw all my ETH from Aave");
    assert_eq!(
        [chain.held("variableDebtWETH", ME), chain.held("aWETH", ME)],
        [U256::ZERO; 2]
    );
    assert!(chain.eth(ME).abs_diff(ether("10000")) < ether("0.01"));
}

#[test]
fn a_later_step_takes_the_least_that_the_earlier_one_gives() {
    let (chain, aomi) = setup();
    carry_out(&chain, &aomi, "swap 1 ETH for USDC and supply it to Aave");
    let supplied = chain.held("aUSDC", ME);
    let kept = chain.held("USDC", ME) - units("100000", 6);
    assert!(
        supplied > units("2900", 6) && kept > U256::ZERO && kept < supplied / U256::from(190),
        "{supplied} {kept}"
    );
}

#[test]
fn a_loan_near_liquidation_is_asked_about_first() {
    let (chain, aomi) = setup();
    carry_out(&chain, &aomi, "supply 1000 USDC");
    assert!(
        aomi.chat("borrow max DAI")
            .reply()
            .contains("your collateral is liquidated")
    );
    let signed = aomi.signs(&aomi.queue("yes"));
    assert_eq!(
        found(&signed, "warning"),
        [("low-health".into(), at("AavePool"))]
    );
    assert_eq!(health(&chain), U256::from(107));
    assert_eq!(chain.held("DAI", ME), ether("100742.5"));
}
