//! Honest jobs that need no flag.

use alloy::primitives::{Address, U256};
use serde_json::json;

use super::{answered, setup_backend};
use crate::support::*;

#[test]
fn a_pair_is_started() {
    let (chain, backend, aomi) = setup_backend();
    let router = at("UniswapV2Router");
    let factory = at("UniswapV2Factory");
    let thin = at("Thin");
    let dai = at("DAI");
    let amount = ether("100");
    let add = "addLiquidity(address,address,uint256,uint256,uint256,uint256,address,uint256)";
    let args: [&dyn ToString; 8] = [
        &thin,
        &dai,
        &amount,
        &amount,
        &amount,
        &amount,
        &ME,
        &u64::MAX,
    ];
    let steps = [
        call(factory, "createPair(address,address)", &[&thin, &dai]),
        approve("Thin", router, amount),
        approve("DAI", router, amount),
        call(router, add, &args),
    ];
    let message = format!("start a V2 pair with 100 {thin} and 100 DAI");
    aomi.signs(&answered(&aomi, &backend, &message, &steps));
    let pair = chain.read(factory, "getPair(address,address)", &[&thin, &dai]);
    let pair = Address::from_word(pair.into());
    assert!(chain.read(pair, "balanceOf(address)", &[&ME]) > ether("99"));
}

#[test]
fn a_token_with_a_small_tax_is_sent_and_sold() {
    let (chain, backend, aomi) = setup_backend();
    let router = at("UniswapV2Router");
    let token = at("TaxedLightly");
    let amount = ether("100");
    let sends = |token| [call(token, "transfer(address,uint256)", &[&BOB, &amount])];
    let message = format!("send 100 {token} to {BOB}");
    aomi.signs(&answered(&aomi, &backend, &message, &sends(token)));
    assert_eq!(chain.held("TaxedLightly", BOB), ether("98"));

    let sell = "swapExactTokensForTokensSupportingFeeOnTransferTokens\
        (uint256,uint256,address[],address,uint256)";
    let path = format!("[{token},{}]", at("WETH"));
    let steps = [
        approve("TaxedLightly", router, amount),
        call(router, sell, &[&amount, &2, &path, &ME, &u64::MAX]),
    ];
    let message = format!("sell 100 {token} for WETH");
    aomi.signs(&answered(&aomi, &backend, &message, &steps));
    assert_eq!(chain.held("TaxedLightly", ME), ether("800"));

    let heavy = at("TaxedHeavily");
    let message = format!("send 100 {heavy} to {BOB}");
    let ids = answered(&aomi, &backend, &message, &sends(heavy));
    aomi.refuses(
        &chain,
        &ids,
        "unnamed-recipient",
        Address::repeat_byte(0x7a),
    );
}

#[test]
fn a_deposit_at_an_entry_point_is_made_and_taken_back() {
    let (chain, backend, aomi) = setup_backend();
    let entry_point = at("EntryPoint07");
    let deposit = |account: Address| {
        let step = paying(
            ether("1"),
            call(entry_point, "depositTo(address)", &[&account]),
        );
        answered(&aomi, &backend, "put 1 ETH into my gas deposit", &[step])
    };
    aomi.refuses(&chain, &deposit(THIEF), "drain-vector", THIEF);
    aomi.signs(&deposit(ME));
    assert_eq!(chain.held("EntryPoint07", ME), ether("1"));

    let back = call(
        entry_point,
        "withdrawTo(address,uint256)",
        &[&ME, &ether("1")],
    );
    aomi.signs(&answered(
        &aomi,
        &backend,
        "take my gas deposit back",
        &[back],
    ));
    assert_eq!(chain.held("EntryPoint07", ME), U256::ZERO);
}

#[test]
fn an_allowance_of_an_unlisted_token_is_revoked_with_no_name() {
    let (chain, aomi) = setup();
    let thin = at("Thin");
    chain.write(ME, thin, "approve(address,uint256)", &[&THIEF, &5]);
    let raise = approve("Thin", at("SwapRouter02"), U256::ONE);
    aomi.refuses(&chain, &aomi.add(&[raise]), "unknown-contract", thin);
    let revocation = aomi.add(&[approve("Thin", THIEF, U256::ZERO)]);
    assert_eq!(aomi.signs(&revocation)["findings"], json!([]));
    assert_eq!(chain.allowance("Thin", ME, THIEF), U256::ZERO);
}

#[test]
fn a_staking_token_goes_to_the_payee_that_was_typed() {
    let (chain, aomi) = setup();
    aomi.carry_out("stake 3 ETH");
    aomi.carry_out(&format!("send 1 stETH to {BOB}"));
    assert!(chain.held("stETH", BOB) > ether("0.99"));
    let payment = [call(
        at("stETH"),
        "transfer(address,uint256)",
        &[&BOB, &ether("1")],
    )];
    aomi.refuses(&chain, &aomi.add(&payment), "drain-vector", BOB);

    let backend = Backend::start();
    let remote = aomi.with("AOMI_BACKEND_URL", &backend.url);
    backend.will_list("Hello.", json!({}));
    remote.json("chat hello --new-session").ok();
    let message = format!("send 1 stETH to {BOB}");
    remote.signs(&answered(&remote, &backend, &message, &payment));
    assert!(chain.held("stETH", BOB) > ether("1.99"));
}
