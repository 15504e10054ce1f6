//! What is not understood in a foreign request, and false alarms. A file is foreign.

mod false_alarms;
mod safes;

use alloy::primitives::{Address, B256, U256, keccak256};
use serde_json::{Value, json};

use crate::support::*;
use crate::typed_data::{document, queue};

fn namehash(name: &str) -> B256 {
    cast(&["namehash", name]).parse().unwrap()
}

/// 100 USDC for WETH, after its approval.
fn swap(recipient: Address) -> Vec<Value> {
    let router = at("SwapRouter02");
    let hundred = units("100", 6);
    let least = ether("0.0328");
    let params = format!(
        "({},{},500,{recipient},{hundred},{least},0)",
        at("USDC"),
        at("WETH")
    );
    let function = "exactInputSingle((address,address,uint24,address,uint256,uint256,uint160))";
    vec![
        approve("USDC", router, hundred),
        call(router, function, &[&params]),
    ]
}

fn beside_a_swap(step: Value) -> Vec<Value> {
    [swap(ME), vec![step]].concat()
}

/// A backend's answer to `message`, in the session of `aomi`.
fn answered(aomi: &Aomi, backend: &Backend, message: &str, steps: &[Value]) -> String {
    let first = 100 * backend.hits("POST /api/chat").len() + 100;
    let mut listed = json!({});
    for (index, step) in steps.iter().enumerate() {
        let mut step = step.clone();
        step["chainId"] = json!(31337);
        listed[(first + index).to_string()] = step;
    }
    backend.will_list("Here it is.", listed);
    aomi.chat(message).ids()
}

fn setup_backend() -> (Devnet, Backend, Aomi) {
    let (chain, aomi) = setup();
    let backend = Backend::start();
    let aomi = aomi.with("AOMI_BACKEND_URL", &backend.url);
    (chain, backend, aomi)
}

#[test]
fn a_name_is_not_handed_over_beside_a_swap() {
    let (chain, aomi) = setup();
    let registry = at("EnsRegistry");
    let resolver = at("EnsResolver");
    aomi.name(&[resolver]);
    let node = namehash("mine.eth");
    let points = calldata("setAddr(bytes32,address)", &[&node, &THIEF]);
    let subname = "setSubnodeRecord(bytes32,bytes32,address,address,uint64)";
    let label = keccak256("pay");
    for theft in [
        call(registry, "setOwner(bytes32,address)", &[&node, &THIEF]),
        call(registry, "setResolver(bytes32,address)", &[&node, &THIEF]),
        call(registry, subname, &[&node, &label, &ME, &THIEF, &0]),
        call(resolver, "multicall(bytes[])", &[&format!("[{points}]")]),
    ] {
        let ids = aomi.add(&beside_a_swap(theft));
        aomi.refuses(&chain, &ids, "undecoded", THIEF);
    }
    let operator = call(
        registry,
        "setApprovalForAll(address,bool)",
        &[&THIEF, &true],
    );
    aomi.refuses(&chain, &aomi.add(&[operator]), "unknown-spender", THIEF);
    let claims = at("Erc6909");
    aomi.name(&[claims]);
    let operator = call(claims, "setOperator(address,bool)", &[&THIEF, &true]);
    aomi.refuses(&chain, &aomi.add(&[operator]), "unknown-spender", THIEF);
}

#[test]
fn records_and_subnames_need_only_the_resolver_named() {
    let (chain, aomi) = setup();
    let registry = at("EnsRegistry");
    let resolver = at("EnsResolver");
    let node = namehash("mine.eth");
    let subnode = namehash("pay.mine.eth");
    let subname = "setSubnodeRecord(bytes32,bytes32,address,address,uint64)";
    let label = keccak256("pay");
    let creation = call(registry, subname, &[&node, &label, &ME, &resolver, &0]);
    assert_eq!(aomi.signs(&aomi.add(&[creation]))["findings"], json!([]));

    aomi.name(&[resolver]);
    let records = [
        call(resolver, "setAddr(bytes32,address)", &[&subnode, &ME]),
        call(
            resolver,
            "setText(bytes32,string,string)",
            &[&node, &"url", &"example"],
        ),
    ];
    assert_eq!(aomi.signs(&aomi.add(&records))["findings"], json!([]));
    let address = chain.read(resolver, "addr(bytes32)", &[&subnode]);
    assert_eq!(B256::from(address), ME.into_word());
}

#[test]
fn a_name_or_a_balance_goes_only_to_whom_this_request_gives_it() {
    let (chain, backend, aomi) = setup_backend();
    let registry = at("EnsRegistry");
    let claims = at("Erc6909");
    let node = namehash("mine.eth");
    let gift = [call(registry, "setOwner(bytes32,address)", &[&node, &BOB])];
    backend.will_list("No.", json!({}));
    aomi.chat(&format!("is {BOB} or {claims} a scammer?")).ok();
    for message in ["swap 100 USDC for WETH", &format!("send 5 USDC to {BOB}")] {
        let ids = answered(&aomi, &backend, message, &gift);
        aomi.refuses(&chain, &ids, "undecoded", BOB);
    }
    for step in [
        call(claims, "setOperator(address,bool)", &[&BOB, &true]),
        call(claims, "approve(address,uint256,uint256)", &[&BOB, &1, &5]),
        call(claims, "transfer(address,uint256,uint256)", &[&BOB, &1, &5]),
    ] {
        let ids = answered(
            &aomi,
            &backend,
            "swap 100 USDC for WETH",
            &beside_a_swap(step),
        );
        let refusal = aomi.json(&format!("tx sign {ids}")).exits(4);
        assert_eq!(found(&refusal, "block")[0].0, "not-asked");
    }

    let message = format!("hand my ENS name over to {BOB}");
    aomi.signs(&answered(&aomi, &backend, &message, &gift));
    let owner = chain.read(registry, "owner(bytes32)", &[&node]);
    assert_eq!(B256::from(owner), BOB.into_word());
}

#[test]
fn a_collateral_flag_is_switched_only_on_the_users_own_word() {
    let (chain, aomi) = setup();
    let pool = at("AavePool");
    let usdc = at("USDC");
    aomi.carry_out("supply 1000 USDC to Aave");
    let function = "setUserUseReserveAsCollateral(address,bool)";
    let switch = call(pool, function, &[&usdc, &false]);
    let wrapped = format!("[({pool},0,{})]", switch["data"].as_str().unwrap());
    let wrapped = call(ME, "executeBatch((address,uint256,bytes)[])", &[&wrapped]);
    for batch in [vec![switch.clone()], beside_a_swap(switch), vec![wrapped]] {
        aomi.refuses(&chain, &aomi.add(&batch), "undecoded", pool);
    }

    let flags = || chain.read(pool, "getUserConfiguration(address)", &[&ME]);
    let before = flags();
    let unchanged = call(pool, function, &[&usdc, &true]);
    aomi.signs(&aomi.add(&[unchanged]));
    assert_eq!(flags(), before);
    let own = aomi.json(&format!("tx add --to {pool} {function} {usdc} false"));
    assert_found(&aomi.signs(&own.ids()), "warning", "undecoded", pool);
    assert_eq!(flags(), U256::ZERO);
}

#[test]
fn unknown_typed_data_is_refused_where_it_could_move_funds() {
    let (chain, aomi) = setup();
    let app = at("Marketplace");
    aomi.name(&[app, at("Thin"), at("Erc6909")]);
    let novelty = |contract: Address, data: &str| {
        let domain = json!({"chainId": 31337, "verifyingContract": contract});
        let message = json!({"price": 5, "terms": data});
        document(&domain, "Novelty(uint256 price,bytes terms)", message)
    };
    for contract in [ME, at("USDC"), at("Thin"), at("Erc6909"), at("Permit2")] {
        let id = queue(&aomi, &novelty(contract, "0x"));
        aomi.refuses(&chain, &id, "blind-signature", contract);
    }
    let with_call = novelty(app, &calldata("give(address)", &[&ME]));
    aomi.refuses(&chain, &queue(&aomi, &with_call), "blind-signature", app);
    aomi.signs(&queue(&aomi, &novelty(app, "0x")));

    let own = || {
        let novelty = novelty(at("USDC"), "0x");
        aomi.add_input("--trusted --typed-data", &novelty).ids()
    };
    assert_found(
        &aomi.signs(&own()),
        "warning",
        "blind-signature",
        at("USDC"),
    );
    aomi.json("policy limit 10 DAI/day").ok();
    aomi.refuses(&chain, &own(), "blind-signature", at("USDC"));
}

#[test]
fn a_bridge_shows_its_destination_and_is_held_to_it() {
    let (chain, aomi) = setup();
    let messenger = at("TokenMessenger");
    let amount = units("1000", 6);
    let burn = |domain: u32, fee: &str| {
        let function = "depositForBurn(uint256,uint32,bytes32,address,bytes32,uint256,uint32)";
        let me = ME.into_word();
        let fee = units(fee, 6);
        let usdc = at("USDC");
        let args: [&dyn ToString; 7] = [&amount, &domain, &me, &usdc, &B256::ZERO, &fee, &1000];
        aomi.add(&[
            approve("USDC", messenger, amount),
            call(messenger, function, &args),
        ])
    };
    aomi.refuses(&chain, &burn(5, "0"), "other-chain", messenger);
    let costly = aomi.json(&format!("tx sign {}", burn(6, "999"))).exits(4);
    assert_eq!(found(&costly, "block")[0].0, "value-loss");

    let honest = burn(6, "0.1");
    let review = aomi.run(&["tx", "show", honest.split(' ').next_back().unwrap()]);
    for line in ["destination: \"Base (chain 8453)\"", "maxFee: 0.1 USDC"] {
        assert!(review.text().contains(line), "{review:?}");
    }
    let before = chain.held("USDC", ME);
    aomi.signs(&honest);
    assert_eq!(chain.held("USDC", ME), before - amount);
}
