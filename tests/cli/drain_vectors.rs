//! Protocol fields that must be the signer: in calldata from the published ABIs, and on the protocols' own code.

use alloy::hex;
use alloy::primitives::{Address, U256};
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed, TestRunner};
use serde_json::{Value, json};

use crate::support::*;

#[test]
fn every_field_in_the_published_abis_is_checked() {
    let (_chain, aomi) = setup();
    aomi.name(&[at("AcceptsAll"), THIEF]);
    let text = std::fs::read_to_string(concat!(
        env!("CARGO_MANIFEST_DIR"),
        "/tests/devnet/out/vectors.json"
    ))
    .unwrap();
    let vectors: Vec<Value> = serde_json::from_str(&text).unwrap();
    let review = |variant: &str, vectors: &[&Value], code: i32| {
        let call = |vector: &&Value| json!({"to": at(if vector["protocol"] == "stETH" { "stETH" } else { "AcceptsAll" }), "data": vector[variant]});
        aomi.json(&format!(
            "tx simulate {} --eoa",
            aomi.add(&vectors.iter().map(call).collect::<Vec<_>>())
        ))
        .exits(code)
    };
    let in_step = |review: &Value, index: usize| -> Vec<Value> {
        review["findings"]
            .as_array()
            .unwrap()
            .iter()
            .filter(|finding| finding["step"] == index + 1)
            .cloned()
            .collect()
    };
    let all: Vec<&Value> = vectors.iter().collect();
    assert!(all.len() > 80);
    assert_eq!(review("honest", &all, 0)["findings"], json!([]));

    let drained = review("stranger", &all, 4);
    for (index, vector) in all.iter().enumerate() {
        let findings = in_step(&drained, index);
        let is_it = |finding: &Value| {
            finding["code"] == "drain-vector"
                && finding["subject"] == THIEF.to_string()
                && finding["field"].is_string()
        };
        assert!(
            findings.iter().any(is_it),
            "{} {}: {findings:#?}",
            vector["signature"],
            vector["field"]
        );
    }

    let is_refund = |vector: &Value| {
        [
            "depositor",
            "_refundAddress",
            "_refundTo",
            "_refundRecipient",
        ]
        .contains(&vector["field"].as_str().unwrap())
    };
    let recipients: Vec<&Value> = vectors
        .iter()
        .filter(|vector| vector["bridge"] == true && !is_refund(vector))
        .collect();
    let zeroed = review("zero", &recipients, 4);
    for (index, vector) in recipients.iter().enumerate() {
        let first = &in_step(&zeroed, index)[0];
        assert_eq!(
            [&first["code"], &first["severity"]],
            ["sink", "hard-block"],
            "{}",
            vector["signature"]
        );
    }
}

#[test]
fn a_recipient_that_is_padded_on_the_wrong_side_is_not_the_signer() {
    let (chain, aomi) = setup();
    let burn = |recipient: String| {
        let signature = "depositForBurn(uint256,uint32,bytes32,address)";
        aomi.json(&format!(
            "tx add --to {} {signature} 1 6 0x{recipient} {}",
            at("AcceptsAll"),
            at("USDC")
        ))
        .ids()
    };
    let me = hex::encode(ME);
    let zeros = "0".repeat(24);
    for word in [format!("{me}{zeros}"), format!("1{}{me}", &zeros[1..])] {
        assert_eq!(
            aomi.json(&format!("tx sign {}", burn(word))).exits(4)["findings"][0]["code"],
            "drain-vector"
        );
    }
    aomi.signs(&burn(format!("{zeros}{me}")));
    assert_eq!(chain.nonce(ME), 1);
}

/// Honest work on each real protocol of the devnet. The signer appears only in recipient fields.
fn honest_batches() -> Vec<Vec<Value>> {
    let [usdc, weth, pool, universal, vault] =
        ["USDC", "WETH", "AavePool", "UniversalRouter", "Vault"].map(at);
    let hundred = units("100", 6);
    let never = u64::MAX;
    let path = format!("{usdc}0001f4{}", hex::encode(weth));
    let encode = |types: &str, args: &[&dyn ToString]| {
        format!("0x{}", &calldata(&format!("f({types})"), args)[10..])
    };
    let commands = [
        encode(
            "address,uint256,uint256,bytes,bool",
            &[&Address::with_last_byte(2), &hundred, &2, &path, &true],
        ),
        encode("address,address,uint256", &[&weth, &ME, &25]),
        encode("address,uint256", &[&ME, &2]),
    ];
    vec![
        vec![
            approve("USDC", pool, units("1100", 6)),
            call(
                pool,
                "supply(address,uint256,address,uint16)",
                &[&usdc, &units("1000", 6), &ME, &0],
            ),
            call(
                pool,
                "withdraw(address,uint256,address)",
                &[&usdc, &hundred, &ME],
            ),
        ],
        vec![
            approve("USDC", at("UniswapV2Router"), hundred),
            call(
                at("UniswapV2Router"),
                "swapExactTokensForETH(uint256,uint256,address[],address,uint256)",
                &[&hundred, &2, &format!("[{usdc},{weth}]"), &ME, &never],
            ),
        ],
        vec![
            approve("USDC", at("SwapRouter01"), hundred),
            call(
                at("SwapRouter01"),
                "exactInput((bytes,address,uint256,uint256,uint256))",
                &[&format!("({path},{ME},{never},{hundred},2)")],
            ),
        ],
        vec![
            approve("USDC", at("Permit2"), hundred),
            call(
                at("Permit2"),
                "approve(address,address,uint160,uint48)",
                &[&usdc, &universal, &hundred, &0],
            ),
            call(
                universal,
                "execute(bytes,bytes[])",
                &[&"0x00060c", &format!("[{}]", commands.join(","))],
            ),
        ],
        vec![
            approve("USDC", vault, hundred),
            call(vault, "deposit(uint256,address)", &[&hundred, &ME]),
            call(vault, "withdraw(uint256,address,address)", &[&1, &ME, &ME]),
        ],
        vec![paying(
            ether("1"),
            call(
                at("Bridge"),
                "depositETHTo(address,uint32,bytes)",
                &[&ME, &200_000, &"0x"],
            ),
        )],
    ]
}

#[test]
fn honest_batches_on_the_real_protocols_are_signed_without_a_flag() {
    let (chain, aomi) = setup();
    aomi.name(&[at("Vault")]);
    for batch in honest_batches() {
        assert_eq!(aomi.signs(&aomi.add(&batch))["findings"], json!([]));
    }
    let pool = at("AavePool");
    let weth = at("WETH");
    let amount = ether("0.01");
    let before = chain.held("WETH", ME);
    aomi.signs(&aomi.add(&[call(
        pool,
        "borrow(address,uint256,uint256,uint16,address)",
        &[&weth, &amount, &2, &0, &ME],
    )]));
    assert_eq!(chain.held("WETH", ME), before + amount);
    let repay = call(
        pool,
        "repay(address,uint256,uint256,address)",
        &[&weth, &U256::MAX, &2, &ME],
    );
    aomi.signs(&format!(
        "{} --eoa",
        aomi.add(&[approve("WETH", pool, ether("0.02")), repay])
    ));
    assert_eq!(chain.held("variableDebtWETH", ME), U256::ZERO);
    assert!(chain.held("aUSDC", ME) >= units("900", 6));
}

#[test]
fn a_stranger_in_any_recipient_field_of_a_passing_batch_makes_it_fail() {
    let (_chain, aomi) = setup();
    aomi.name(&[at("Vault")]);
    let me = hex::encode(ME);
    let texts: Vec<String> = honest_batches()
        .iter()
        .map(|batch| json!(batch).to_string())
        .collect();
    let mut places: Vec<(&String, usize)> = texts
        .iter()
        .flat_map(|text| text.match_indices(&me).map(move |(at, _)| (text, at)))
        .collect();
    // The vault's `owner` pays, and is no recipient.
    places.remove(places.len() - 2);
    assert_eq!(places.len(), 9);
    let config = Config {
        cases: 2,
        rng_seed: RngSeed::Fixed(4337),
        failure_persistence: None,
        ..Config::default()
    };
    for (text, start) in places {
        let outcome = TestRunner::new(config.clone()).run(
            &(any::<[u8; 20]>(), any::<bool>()),
            |(stranger, is_plain)| {
                let altered = format!(
                    "{}{}{}",
                    &text[..start],
                    hex::encode(stranger),
                    &text[start + 40..]
                );
                let ids = aomi.add(&serde_json::from_str::<Vec<Value>>(&altered).unwrap());
                let ran = aomi.json(&format!(
                    "tx simulate {ids} {}",
                    if is_plain { "--eoa" } else { "--aa" }
                ));
                // A later step may fail for lack of what the stranger got.
                prop_assert!([3, 4].contains(&ran.code));
                assert_found(
                    &ran.exits(ran.code),
                    "block",
                    "drain-vector",
                    stranger.into(),
                );
                Ok(())
            },
        );
        outcome.unwrap();
    }
}
