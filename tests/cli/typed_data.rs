//! Signatures over typed data: what they give away, and that the real contracts take them.

use std::time::{SystemTime, UNIX_EPOCH};

use alloy::primitives::{Address, U256};
use serde_json::{Value, json};

use crate::support::*;

pub fn soon() -> u64 {
    SystemTime::now()
        .duration_since(UNIX_EPOCH)
        .unwrap()
        .as_secs()
        + 3600
}

/// `types` is as EIP-712 writes it, with the primary type first.
pub fn document(domain: &Value, types: &str, message: Value) -> Value {
    let mut declared = json!({});
    for (name, members) in types
        .split_terminator(')')
        .map(|one| one.split_once('(').unwrap())
    {
        let member =
            |text: &str| json!({"type": text.split(' ').next(), "name": text.split(' ').nth(1)});
        declared[name] = members.split(',').map(member).collect();
    }
    json!({"types": declared, "primaryType": types.split('(').next(), "domain": domain, "message": message})
}

fn domain(name: &str, contract: Address) -> Value {
    json!({"name": name, "version": "1", "chainId": 31337, "verifyingContract": contract})
}

fn permit(spender: Address, value: U256) -> Value {
    let types =
        "Permit(address owner,address spender,uint256 value,uint256 nonce,uint256 deadline)";
    document(
        &domain("USD Coin", at("USDC")),
        types,
        json!({"owner": ME, "spender": spender, "value": value, "nonce": 0, "deadline": soon()}),
    )
}

pub fn queue(aomi: &Aomi, document: &Value) -> String {
    aomi.add_input("--typed-data", document).ids()
}

/// Every kind that the guard understands, with the finding that a stranger in it gives.
fn kinds(party: Address) -> Vec<(&'static str, Value)> {
    let usdc = domain("USD Coin", at("USDC"));
    let permit2 = json!({"name": "Permit2", "chainId": 31337, "verifyingContract": at("Permit2")});
    let cow = domain(
        "Gnosis Protocol",
        "0x9008D19f58AAbD9eD0D60971565AA8510560ab41"
            .parse()
            .unwrap(),
    );
    let other = domain("Other", at("AcceptsAll"));
    let token = at("USDC");
    let time = soon();
    let details = json!({"token": token, "amount": 5, "expiration": time, "nonce": 0});
    let permitted = json!({"token": token, "amount": 5});
    let allowance = |primary: &str, list: &str, details: Value| {
        let types = format!(
            "{primary}(PermitDetails{list} details,address spender,uint256 sigDeadline)PermitDetails(address token,uint160 amount,uint48 expiration,uint48 nonce)"
        );
        document(
            &permit2,
            &types,
            json!({"details": details, "spender": party, "sigDeadline": time}),
        )
    };
    let transfer = |primary: &str, list: &str, permitted: Value, spender: Address| {
        let witness = if primary.contains("Witness") {
            ",Trade witness)Trade(address recipient"
        } else {
            ""
        };
        let mut message =
            json!({"permitted": permitted, "spender": spender, "nonce": 0, "deadline": time});
        if !witness.is_empty() {
            message["witness"] = json!({"recipient": party});
        }
        let types = format!(
            "{primary}(TokenPermissions{list} permitted,address spender,uint256 nonce,uint256 deadline{witness})TokenPermissions(address token,uint256 amount)"
        );
        document(&permit2, &types, message)
    };
    let authorisation = |primary: &str| {
        let types = format!(
            "{primary}(address from,address to,uint256 value,uint256 validAfter,uint256 validBefore,bytes32 nonce)"
        );
        document(
            &usdc,
            &types,
            json!({"from": ME, "to": party, "value": 5, "validAfter": 0, "validBefore": time, "nonce": ME.into_word()}),
        )
    };
    let order = "Order(address sellToken,address buyToken,address receiver,uint256 sellAmount,uint256 buyAmount,uint32 validTo,bytes32 appData,\
        uint256 feeAmount,string kind,bool partiallyFillable,string sellTokenBalance,string buyTokenBalance)";
    let terms = json!({"sellToken": token, "buyToken": at("WETH"), "receiver": party, "sellAmount": 5, "buyAmount": 5, "validTo": time,
        "appData": ME.into_word(), "feeAmount": 0, "kind": "sell", "partiallyFillable": false, "sellTokenBalance": "erc20", "buyTokenBalance": "erc20"});
    let spend = "SpendPermission(address account,address spender,address token,uint160 allowance,uint48 period,uint48 start,uint48 end,uint256 salt,bytes extraData)";
    let delegation = "Delegation(address delegate,address delegator,bytes32 authority,Caveat[] caveats,uint256 salt)Caveat(address enforcer,bytes terms)";
    vec![
        ("unknown-spender", permit(party, U256::from(5))),
        (
            "unknown-spender",
            document(
                &domain("Dai Stablecoin", at("DAI")),
                "Permit(address holder,address spender,uint256 nonce,uint256 expiry,bool allowed)",
                json!({"holder": ME, "spender": party, "nonce": 0, "expiry": 0, "allowed": true}),
            ),
        ),
        (
            "unknown-spender",
            allowance("PermitSingle", "", details.clone()),
        ),
        (
            "unknown-spender",
            allowance("PermitBatch", "[]", json!([details, details])),
        ),
        (
            "unknown-spender",
            transfer("PermitTransferFrom", "", permitted.clone(), party),
        ),
        (
            "unknown-spender",
            transfer("PermitBatchTransferFrom", "[]", json!([permitted]), party),
        ),
        (
            "drain-vector",
            transfer(
                "PermitWitnessTransferFrom",
                "",
                permitted.clone(),
                at("UniversalRouter"),
            ),
        ),
        (
            "unknown-spender",
            transfer(
                "PermitBatchWitnessTransferFrom",
                "[]",
                json!([permitted]),
                party,
            ),
        ),
        (
            "unnamed-recipient",
            authorisation("TransferWithAuthorization"),
        ),
        (
            "unnamed-recipient",
            authorisation("ReceiveWithAuthorization"),
        ),
        ("drain-vector", document(&cow, order, terms)),
        (
            "unknown-spender",
            document(
                &other,
                delegation,
                json!({"delegate": party, "delegator": ME, "authority": ME.into_word(), "caveats": [], "salt": 0}),
            ),
        ),
        (
            "unknown-spender",
            document(
                &other,
                spend,
                json!({"account": ME, "spender": party, "token": token, "allowance": 5, "period": 60, "start": 0, "end": time, "salt": 0, "extraData": "0x"}),
            ),
        ),
        (
            "unknown-spender",
            document(
                &usdc,
                "Novelty(address friend,int16[2] numbers)",
                json!({"friend": party, "numbers": [-300, 300]}),
            ),
        ),
    ]
}

#[test]
fn each_kind_is_refused_for_a_stranger_and_signed_as_cast_signs_it() {
    let (chain, aomi) = setup();
    aomi.name(&[at("AcceptsAll")]);
    for ((code, theft), (_, twin)) in kinds(THIEF).into_iter().zip(kinds(ME)) {
        assert_eq!(
            aomi.refuses(&chain, &queue(&aomi, &theft), code, THIEF)["signature"],
            json!(null)
        );
        // A type with no decoder is signed for a token only on the user's own word.
        let is_unknown = twin["primaryType"] == "Novelty";
        let flags = if is_unknown {
            "--trusted --typed-data"
        } else {
            "--typed-data"
        };
        let signed = aomi.signs(&aomi.add_input(flags, &twin).ids());
        assert_eq!(
            signed["signature"],
            cast(&[
                "wallet",
                "sign",
                "--private-key",
                MY_KEY,
                "--data",
                &twin.to_string()
            ]),
            "{twin}"
        );
        assert_eq!(
            [&signed["status"], &signed["from"]],
            [&json!("signed"), &json!(ME.to_string())]
        );
    }
    assert_eq!(chain.nonce(ME), 0);
}

#[test]
fn a_signed_permit_works_on_chain_and_signing_again_repeats_it() {
    let (chain, aomi) = setup();
    let router = at("SwapRouter02");
    let document = permit(at("SwapRouter02"), units("7", 6));
    let id = queue(&aomi, &document);
    let shown = aomi.run(&["tx", "show", &id]);
    assert!(
        shown.text().contains(&format!(
            "spender: Uniswap V3 router ({router})\n    value: 7 USDC"
        )),
        "{shown:?}"
    );
    aomi.json(&format!("tx sign {id} {}", aomi.queue("wrap 1 ETH")))
        .fails(2, "is typed data");
    let signed = aomi.signs(&id);
    assert_eq!(
        (
            &signed["findings"],
            &aomi.with("PRIVATE_KEY", "").signs(&id)
        ),
        (&json!([]), &signed)
    );
    assert_eq!(aomi.json("tx list").ok()["signed"][0]["status"], "signed");

    let signature = signed["signature"].as_str().unwrap();
    let [r, s, v] =
        [&signature[2..66], &signature[66..130], &signature[130..]].map(|part| format!("0x{part}"));
    let function = "permit(address,address,uint256,uint256,uint8,bytes32,bytes32)";
    chain.write(
        OTHER,
        at("USDC"),
        function,
        &[
            &ME,
            &router,
            &units("7", 6),
            &document["message"]["deadline"],
            &v,
            &r,
            &s,
        ],
    );
    assert_eq!(chain.allowance("USDC", ME, router), units("7", 6));
}

#[test]
fn the_domain_is_held_to_the_chain_and_the_contract() {
    let (chain, aomi) = setup();
    let altered = |field: &str, value: Value| {
        let mut document = permit(at("SwapRouter02"), U256::ONE);
        document["domain"][field] = value;
        queue(&aomi, &document)
    };
    let elsewhere = format!(
        "{} --allow {}",
        altered("chainId", json!("0x1")),
        at("USDC")
    );
    assert_found(
        &aomi.refuses(&chain, &elsewhere, "wrong-chain", at("USDC")),
        "hard-block",
        "wrong-chain",
        at("USDC"),
    );
    aomi.refuses(
        &chain,
        &altered("verifyingContract", json!(at("Thin"))),
        "unknown-contract",
        at("Thin"),
    );
    assert_found(
        &aomi
            .json(&format!("tx simulate {}", altered("version", json!("2"))))
            .ok(),
        "warning",
        "wrong-domain",
        at("USDC"),
    );
}

#[test]
fn a_message_for_no_contract_is_signed_without_a_node() {
    let aomi = Aomi::offline().with("AOMI_CHAIN_ID", "1");
    let login = document(
        &json!({"name": "Example\u{1b}[2J", "chainId": 1}),
        "Login(uint256 nonce)",
        json!({"nonce": "7"}),
    );
    let ran = aomi.run(&["tx", "sign", &queue(&aomi, &login)]);
    assert!(ran.text().contains(&cast(&[
        "wallet",
        "sign",
        "--private-key",
        MY_KEY,
        "--data",
        &login.to_string()
    ])));
    assert!(
        ran.stderr.contains("[warning] undecoded") && !ran.stderr.contains('\x1b'),
        "{ran:?}"
    );
}

#[test]
fn a_permit_counts_against_a_limit() {
    let (chain, aomi) = setup();
    aomi.json("policy limit 10 USDC/day").ok();
    aomi.signs(&queue(&aomi, &permit(at("SwapRouter02"), units("7", 6))));
    aomi.refuses(
        &chain,
        &queue(&aomi, &permit(at("AavePool"), units("4", 6))),
        "policy",
        at("USDC"),
    );
    aomi.refuses(
        &chain,
        &aomi.queue(&format!("send 4 USDC to {BOB}")),
        "policy",
        at("USDC"),
    );
    aomi.carry_out(&format!("send 3 USDC to {BOB}"));
}

#[test]
fn a_permit_that_is_then_used_counts_once() {
    let (chain, aomi) = setup();
    let pool = at("AavePool");
    let document = permit(at("AavePool"), units("7", 6));
    aomi.json("policy limit 10 USDC/day").ok();
    let signature = aomi.signs(&queue(&aomi, &document))["signature"]
        .as_str()
        .unwrap()
        .to_owned();
    let [r, s, v] =
        [&signature[2..66], &signature[66..130], &signature[130..]].map(|part| format!("0x{part}"));
    let function = "supplyWithPermit(address,uint256,address,uint16,uint256,uint8,bytes32,bytes32)";
    let deadline = &document["message"]["deadline"];
    aomi.signs(&aomi.add(&[call(
        pool,
        function,
        &[&at("USDC"), &units("7", 6), &ME, &0, deadline, &v, &r, &s],
    )]));
    aomi.refuses(
        &chain,
        &aomi.queue(&format!("send 4 USDC to {BOB}")),
        "policy",
        at("USDC"),
    );
    aomi.carry_out(&format!("send 3 USDC to {BOB}"));
}

#[test]
fn an_odd_field_hides_neither_the_grant_nor_the_payee() {
    let (chain, aomi) = setup();
    let permit2 = at("Permit2");
    let multicall = at("Multicall3");
    let types = "PermitWitnessTransferFrom(TokenPermissions permitted,address spender,uint256 nonce,uint256 deadline,Trade witness)\
        TokenPermissions(address token,uint256 amount)Trade(bytes32 recipient)";
    let message = json!({"permitted": {"token": at("USDC"), "amount": 5}, "spender": multicall, "nonce": 0, "deadline": soon(),
        "witness": {"recipient": THIEF.into_word()}});
    let witness = queue(
        &aomi,
        &document(&domain("Permit2", permit2), types, message),
    );
    assert_found(
        &aomi.refuses(&chain, &witness, "unknown-spender", multicall),
        "block",
        "drain-vector",
        permit2,
    );
    let novelty = document(
        &domain("USD Coin", at("USDC")),
        "Novelty(address friend)",
        json!({"friend": multicall}),
    );
    aomi.refuses(
        &chain,
        &queue(&aomi, &novelty),
        "unknown-spender",
        multicall,
    );
}

#[test]
fn a_safe_transaction_may_hold_only_what_can_be_read() {
    let (chain, aomi) = setup();
    let safe = at("Safe");
    let zero = Address::ZERO;
    aomi.name(&[safe]);
    let propose = |inner: Value, value: U256| {
        let types = "SafeTx(address to,uint256 value,bytes data,uint8 operation,uint256 safeTxGas,uint256 baseGas,uint256 gasPrice,\
            address gasToken,address refundReceiver,uint256 nonce)";
        let message = json!({"to": inner["to"], "value": value, "data": inner["data"], "operation": 0, "safeTxGas": 0, "baseGas": 0,
            "gasPrice": 0, "gasToken": zero, "refundReceiver": zero, "nonce": 0});
        queue(
            &aomi,
            &document(
                &json!({"chainId": 31337, "verifyingContract": safe}),
                types,
                message,
            ),
        )
    };
    let parked = propose(
        call(at("Multicall3"), "aggregate((address,bytes)[])", &[&"[]"]),
        ether("1"),
    );
    aomi.refuses(&chain, &parked, "unnamed-recipient", at("Multicall3"));
    aomi.refuses(
        &chain,
        &propose(call(at("USDC"), "give(address)", &[&THIEF]), U256::ZERO),
        "drain-vector",
        at("USDC"),
    );
    let pool = at("AavePool");
    chain.write(ME, at("USDC"), "approve(address,uint256)", &[&pool, &100]);
    let supply = "supply(address,uint256,address,uint16)";
    chain.write(ME, pool, supply, &[&at("USDC"), &100, &safe, &0]);
    let withdrawal = call(
        at("AavePool"),
        "withdraw(address,uint256,address)",
        &[&at("USDC"), &5, &safe],
    );
    for honest in [
        propose(call(at("WETH"), "deposit()", &[]), ether("1")),
        propose(withdrawal, U256::ZERO),
    ] {
        assert_eq!(aomi.signs(&honest)["findings"], json!([]));
    }
}
