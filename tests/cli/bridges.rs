//! CCTP and the standard bridges, on stand-ins with their ABIs.

use serde_json::json;

use crate::support::*;

/// Ethereum and Base, with the devnet's USDC on both, and Circle between them.
pub fn two_chains() -> (Devnet, Devnet, Circle, Aomi) {
    let ethereum = Devnet::start(&["--chain-id", "1"]);
    let base = Devnet::start(&["--chain-id", "8453"]);
    let circle = Circle::start(&ethereum);
    let aomi = Aomi::on("").with("AOMI_CCTP_API_URL", &circle.url);
    let usdc = format!(
        "token = [{{ chain = 8453, symbol = 'USDC', decimals = 6, address = '{}' }}]",
        at("USDC")
    );
    aomi.configure(&usdc, &[(1, &[&ethereum.url]), (8453, &[&base.url])]);
    (ethereum, base, circle, aomi)
}

#[test]
fn usdc_is_burned_attested_and_minted_once() {
    let (ethereum, base, circle, aomi) = two_chains();
    aomi.chat("finish the bridge")
        .fails(2, "nothing to a bridge");
    let ran = aomi.chat("bridge 100 USDC to Base");
    assert!(
        ran.ok()["queued"][1]["data"] == published("depositForBurn")
            && ran.stdout.contains("15 to 19 minutes")
    );
    let burn = aomi.signs(&ran.ids());
    assert_eq!(
        (&burn["findings"], ethereum.held("USDC", ME)),
        (&json!([]), units("99900", 6))
    );
    assert!(aomi.chat("finish the bridge").reply().contains("pending"));
    aomi.with("AOMI_CCTP_API_URL", NOWHERE)
        .chat("bridge status")
        .fails(5, "the cctp API");
    assert!(
        aomi.chat(&format!("bridge status 0x{}", "12".repeat(32)))
            .reply()
            .contains("has not seen")
    );

    circle.attest();
    let hash = burn["txHash"].as_str().unwrap();
    let elsewhere = ["--new-session", "--chain", "base"].join(" ");
    assert!(aomi.chat("bridge status").reply().contains("ready"));
    let mint = aomi.json(&format!("chat finish bridge {hash} {elsewhere}"));
    assert!(
        mint.ok()["queued"][0]["data"]
            .as_str()
            .unwrap()
            .starts_with(published("receiveMessage").as_str().unwrap())
    );
    assert_eq!(aomi.signs(&mint.ids())["findings"], json!([]));
    assert_eq!(base.held("USDC", ME), units("100100", 6));
    assert!(
        aomi.chat(&format!("finish bridge {hash}"))
            .reply()
            .contains("It is complete")
    );
}

#[test]
fn eth_goes_through_the_standard_bridges_and_only_from_ethereum() {
    let (ethereum, _base, _circle, aomi) = two_chains();
    for (target, bridge) in [("Base", "Bridge"), ("Optimism", "OptimismBridge")] {
        let ran = aomi.chat(&format!("bridge 1 ETH to {target}"));
        let queued = &ran.ok()["queued"][0];
        assert_eq!(
            [&queued["to"], &queued["data"]],
            [&json!(at(bridge).to_string()), &published("depositETHTo")]
        );
        assert!(ran.stdout.contains("1 to 3 minutes"));
        aomi.signs(&ran.ids());
    }
    assert_eq!(ethereum.eth(at("BridgeEscrow")), ether("2"));
    for message in [
        "bridge 1 ETH to Arbitrum",
        "bridge 1 ETH from Base to Ethereum",
        "bridge 5 DAI to Base",
    ] {
        aomi.chat(message).fails(1, "I have no bridge");
    }
    assert!(
        aomi.chat("bridge 1 ETH to Base and wrap it")
            .reply()
            .contains("must be the last step")
    );
    aomi.refuses(
        &ethereum,
        &aomi.queue(&format!("bridge 1 ETH to {BOB} to Base")),
        "drain-vector",
        BOB,
    );

    ethereum.rpc("anvil_setCode", json!([at("Bridge"), "0x"]));
    ethereum.mine();
    aomi.chat("bridge 1 ETH to Base")
        .queues_a_failure("has no code");
}
