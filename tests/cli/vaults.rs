//! ERC-4626 vaults, on OpenZeppelin's code.

use alloy::primitives::{Address, U256};
use serde_json::json;

use crate::support::*;

fn usdc(amount: &str) -> U256 {
    units(amount, 6)
}

/// Raises the price of a share, as yield does.
fn donate(chain: &Devnet, token: &str, vault: Address, amount: U256) {
    let function = "transfer(address,uint256)";
    chain.write(ME, at(token), function, &[&vault, &amount]);
}

/// Signs what a message queues, with no finding, and gives the reply.
#[track_caller]
fn sign(aomi: &Aomi, message: &str) -> String {
    let ran = aomi.chat(message);
    assert_eq!(aomi.signs(&ran.ids())["findings"], json!([]), "{message}");
    ran.ok()["reply"].as_str().unwrap().to_owned()
}

#[track_caller]
fn assert_says(reply: &str, part: &str) {
    assert!(reply.contains(part), "expected {part:?} in {reply:?}");
}

#[test]
fn a_deposit_earns_and_is_withdrawn() {
    let (chain, aomi) = setup();
    let vault = at("Vault");
    let before = chain.held("USDC", ME);
    let reply = sign(&aomi, &format!("deposit 100 USDC into vault {vault}"));
    assert_says(&reply, "Deposit 100 USDC");
    assert_says(&reply, "for about 100 vUSDC");
    assert_eq!(chain.held("USDC", ME), before - usdc("100"));
    assert_eq!(chain.held("Vault", ME), usdc("100"));
    assert_eq!(chain.allowance("USDC", ME, vault), U256::ZERO);

    let reply = sign(&aomi, &format!("withdraw 50 USDC from vault {vault}"));
    assert_says(&reply, "for about 50 vUSDC");
    assert_eq!(chain.held("USDC", ME), before - usdc("50"));

    donate(&chain, "USDC", vault, usdc("10"));
    let mine = aomi.chat(&format!("what is my position in vault {vault}"));
    assert_says(&mine.reply(), "has 59.999999 USDC");
    let named = aomi.chat(&format!("ERC-4626 position in vault {vault}"));
    assert_says(&named.reply(), "has 59.999999 USDC");
    let hers = aomi.chat(&format!("position of alice.eth in vault {vault}"));
    assert_says(&hers.reply(), "alice.eth");
    assert_says(&hers.reply(), "has 0 USDC");

    sign(&aomi, &format!("withdraw half from vault {vault}"));
    assert_eq!(chain.held("Vault", ME), usdc("25"));
    sign(&aomi, &format!("withdraw all from the vault {vault}"));
    assert_eq!(chain.held("Vault", ME), U256::ZERO);
    assert!(before - chain.held("USDC", ME) <= U256::from(2));
}

#[test]
fn all_leaves_no_dust_of_shares_with_more_decimals() {
    let (chain, aomi) = setup();
    let vault = at("CappedVault");
    sign(&aomi, &format!("deposit 100 DAI into vault {vault}"));
    donate(&chain, "DAI", vault, ether("7.77"));
    sign(&aomi, &format!("withdraw 33 DAI from vault {vault}"));
    sign(&aomi, &format!("withdraw all my DAI from vault {vault}"));
    assert_eq!(chain.held("CappedVault", ME), U256::ZERO);
}

#[test]
fn other_wordings_and_contacts_reach_the_vault() {
    let (chain, aomi) = setup();
    let vault = at("Vault");
    aomi.json(&format!("contact add savings {vault}")).ok();
    let steps = [
        ("deposit 50 USDC into vault savings", "50"),
        ("deposit 30 USDC in the ERC-4626 vault at VAULT", "80"),
        ("supply 20 USDC to ERC4626 VAULT", "100"),
        ("redeem 10 USDC from vault savings", "90"),
        ("redeem 10 VAULT from vault VAULT", "80"),
        ("redeem 10 USDC from the ERC-4626 vault VAULT", "70"),
        ("withdraw 10% from my savings vault", "63"),
        ("redeem everything from vault VAULT", "0"),
    ];
    for (message, shares) in steps {
        sign(&aomi, &message.replace("VAULT", &vault.to_string()));
        assert_eq!(chain.held("Vault", ME), usdc(shares), "{message}");
    }
}

#[test]
fn steps_build_on_each_other() {
    let (chain, aomi) = setup();
    let vault = format!("vault {}", at("Vault"));
    let message = format!("deposit 100 USDC into {vault} then withdraw half from {vault}");
    sign(&aomi, &message);
    assert_eq!(chain.held("Vault", ME), usdc("50"));
    let message = format!("withdraw all from {vault} and send it to {BOB}");
    aomi.carry_out(&message);
    assert_eq!(chain.held("Vault", ME), U256::ZERO);
    assert_eq!(chain.held("USDC", BOB), usdc("50"));

    let capped = format!("vault {}", at("CappedVault"));
    sign(&aomi, &format!("deposit 5000 DAI into {capped}"));
    let out = format!("withdraw 100 DAI from {capped}");
    aomi.chat(&format!("{out} then deposit 101 DAI into {capped}"))
        .fails(2, "takes at most 100 DAI more");
    sign(&aomi, &format!("{out} then deposit it into {capped}"));
    assert_eq!(chain.held("DAI", at("CappedVault")), ether("5000"));
}

#[test]
fn a_wrong_request_queues_nothing() {
    let (chain, aomi) = setup();
    let vault = at("Vault");
    let capped = at("CappedVault");
    let token = at("USDC");
    aomi.chat(&format!("withdraw all from vault {vault}"))
        .fails(3, "has no shares");
    sign(&aomi, &format!("deposit 100 USDC into vault {vault}"));
    let refused = |message: String, cause: &str| aomi.chat(&message).fails(2, cause);
    refused(format!("deposit 1 DAI into vault {vault}"), "not DAI");
    refused(format!("deposit 1 ETH into vault {vault}"), "not ETH");
    refused(format!("withdraw 1 DAI from vault {vault}"), "not DAI");
    refused(format!("redeem 1 from vault {vault}"), "has no token");
    refused(format!("withdraw all ETH from vault {vault}"), "not ETH");
    refused(format!("deposit 1 USDC into vault {BOB}"), "no working");
    refused(format!("deposit 1 USDC into vault {token}"), "no working");
    refused(format!("position in vault {token}"), "no working");
    refused(format!("deposit 5001 DAI into vault {capped}"), "at most");
    aomi.chat(&format!("withdraw 101 USDC from vault {vault}"))
        .fails(3, "has only 100 USDC");
    assert_eq!(chain.held("USDC", vault), usdc("100"));
    assert_eq!(chain.held("Vault", ME), usdc("100"));
}

#[test]
fn an_inflated_vault_is_refused() {
    let (chain, aomi) = setup();
    let vault = at("Vault");
    sign(&aomi, &format!("deposit 0.000001 USDC into vault {vault}"));
    donate(&chain, "USDC", vault, usdc("1000"));
    aomi.chat(&format!("deposit 100 USDC into vault {vault}"))
        .fails(2, "would buy no shares");
    aomi.chat(&format!("deposit 900 USDC into vault {vault}"))
        .fails(2, "worth only 500.000001 USDC");
    aomi.chat(&format!("withdraw 1 USDC from vault {vault}"))
        .fails(2, "would give 1 USDC for shares worth 500");
    assert_eq!(chain.held("Vault", ME), U256::ONE);
}
