//! Names, dollar values, NFTs, approvals, any contract, gas and hashes.

use alloy::primitives::{Address, U256, address};
use serde_json::json;

use crate::support::*;

const ALICE: Address = address!("0xa11ce00000000000000000000000000000000001");

#[test]
fn an_ens_name_is_a_named_recipient_and_stands_beside_its_address() {
    let (chain, aomi) = setup();
    aomi.carry_out("send 1 ETH to Alice.ETH");
    aomi.signs(&aomi.json("tx add --to x.wild.eth --value 5").ids());
    assert_eq!(
        [
            chain.eth(ALICE),
            chain.eth(address!("0xa11ce00000000000000000000000000000000002"))
        ],
        [ether("1"), U256::from(5)]
    );
    for (name, cause) in [
        ("nobody.eth", "not registered"),
        ("empty.eth", "no address"),
        ("offchain.wild.eth", "off the chain"),
        ("\u{430}lice.eth", "mixes scripts"),
    ] {
        aomi.chat(&format!("send 1 ETH to {name}")).fails(2, cause);
    }
    // The thief's reverse record claims the same name.
    let text = aomi
        .run(&[
            "chat",
            &format!("send 1 USDC to {ALICE} and 1 USDC to {THIEF}"),
        ])
        .text()
        .to_owned();
    assert!(
        text.contains(&format!("1 USDC to alice.eth ({ALICE})"))
            && !text.contains(&format!("alice.eth ({THIEF})")),
        "{text}"
    );
    assert_eq!(
        aomi.chat(&format!("who is {ALICE}?")).reply(),
        format!("{ALICE} is alice.eth.")
    );

    let backend = Backend::start();
    backend.will_list("Sure.", json!({"1": {"to": ALICE, "value": "7"}}));
    let remote = Aomi::on(&chain.url).with("AOMI_BACKEND_URL", &backend.url);
    remote.carry_out("pay 7 wei to alice.eth.");
}

#[test]
fn on_another_chain_a_name_has_its_own_record_and_no_stranded_contract() {
    let ethereum = Devnet::start(&["--chain-id", "1"]);
    let base = Devnet::start(&["--chain-id", "8453"]);
    base.rpc("anvil_setCode", json!([at("Safe"), "0x"]));
    let aomi = Aomi::on(&base.url);
    aomi.configure("", &[(1, &[&ethereum.url])]);
    aomi.carry_out("send 1 ETH to alice.eth");
    assert_eq!(
        base.eth(address!("0xa11ce00000000000000000000000000000008453")),
        ether("1")
    );
    aomi.chat("send 1 ETH to safe.eth")
        .fails(2, "does not exist on Base");
    assert!(!aomi.chat("balance").reply().contains('$'));
}

#[test]
fn amounts_come_in_dollars_shares_and_gwei() {
    let (chain, aomi) = setup();
    let holdings = aomi.chat("show my portfolio").reply();
    assert!(
        holdings.contains("10000 ETH ($30,000,000.00)")
            && holdings.contains("100000 USDT ($100,000.00)"),
        "{holdings}"
    );
    aomi.carry_out(&format!(
        "send $150 of ETH to {BOB}, then send 30 gwei to {BOB}"
    ));
    assert_eq!(chain.eth(BOB), ether("0.05000003"));
    aomi.carry_out(&format!(
        "send 25% of my USDC to {BOB} and the rest to {OTHER}"
    ));
    assert_eq!(
        [chain.held("USDC", BOB), chain.held("USDC", ME)],
        [units("25000", 6), U256::ZERO]
    );
    aomi.carry_out("buy $60 of ETH with DAI");
    assert_eq!(chain.held("DAI", ME), ether("99940"));
    aomi.chat(&format!("send 150% of my DAI to {BOB}"))
        .fails(2, "more than there is");
    aomi.chat(&format!("send 5 DAI ({}) to {BOB}", at("USDT")))
        .fails(2, "is not \"DAI\"");
    aomi.chat(&format!("send 60000 DAI to {BOB} and 60000 DAI to {OTHER}"))
        .fails(3, "step 2");
    aomi.carry_out("swap 100 USDT for DAI and swap 50 USDT for ETH");
    aomi.carry_out(&format!("send all my ETH to {BOB}"));
    assert!(chain.eth(ME) < ether("0.0001"));
}

#[test]
fn all_of_the_native_coin_leaves_room_for_the_l1_fee() {
    let base = Devnet::start(&["--chain-id", "8453", "--base-fee", "1000000000"]);
    base.rpc(
        "anvil_setCode",
        json!([
            "0x420000000000000000000000000000000000000F",
            "0x633427806260005260206000f3"
        ]),
    );
    base.rpc("anvil_setBalance", json!([ME, ether("1")]));
    base.mine();
    Aomi::on(&base.url).carry_out(&format!("send all my ETH to {BOB}"));
    assert!((ether("0.9998")..=U256::from(999_978_999_124_995_998u64)).contains(&base.eth(BOB)));
}

#[test]
fn nfts_of_both_kinds_are_sent() {
    let (chain, aomi) = setup();
    let nft = at("Nft");
    let multi = at("Multi");
    aomi.carry_out(&format!(
        "send NFT #2 of {nft} to {BOB} and send 3 of NFT 1 of {multi} to {BOB}"
    ));
    assert_eq!(
        chain.read(multi, "balanceOf(address,uint256)", &[&BOB, &1]),
        U256::from(3)
    );
    assert!(
        aomi.chat(&format!("who owns NFT 2 of {nft}?"))
            .reply()
            .ends_with(&format!("belongs to {BOB}."))
    );
    aomi.chat(&format!("send NFT 2 of {nft} to {OTHER}"))
        .fails(3, "holds 0");
    aomi.chat(&format!("send NFT 2 of {} to {OTHER}", at("USDC")))
        .fails(2, "no ERC-721");
}

#[test]
fn open_approvals_are_listed_and_revoked() {
    let (chain, aomi) = setup();
    aomi.carry_out(&format!(
        "approve 5 DAI for Uniswap, approve unlimited USDC for {BOB} and approve 7 {} for {BOB}",
        at("Thin")
    ));
    chain.write(
        ME,
        at("Nft"),
        "setApprovalForAll(address,bool)",
        &[&BOB, &true],
    );
    let deaf = Proxy::start(&chain.url, |method, _, _| match method {
        "eth_getLogs" => Reaction::Error(-32000, "range too large"),
        _ => Reaction::Forward,
    });
    let partial = aomi
        .with("CHAIN_RPC_URL", &deaf.url)
        .chat("list approvals")
        .reply();
    assert!(
        partial.contains("1 open approval") && partial.contains("would not search"),
        "{partial}"
    );
    let aomi = Aomi::on(&chain.url);
    assert!(
        aomi.chat("what approvals do I have?")
            .reply()
            .contains(&format!("{BOB} may spend unlimited USDC"))
    );
    aomi.carry_out("revoke all approvals");
    assert_eq!(
        [
            chain.allowance("USDC", ME, BOB),
            chain.allowance("DAI", ME, at("SwapRouter02"))
        ],
        [U256::ZERO; 2]
    );
    assert!(
        aomi.chat("list approvals")
            .reply()
            .contains("2 open approval")
    );
    aomi.carry_out("revoke 1");
    aomi.carry_out("revoke the second one");
    assert!(
        aomi.chat("list approvals")
            .reply()
            .contains("0 open approval")
    );
    assert_eq!(chain.allowance("Thin", ME, BOB), U256::ZERO);
}

#[test]
fn any_contract_is_read_and_called_and_a_hash_is_followed() {
    let (chain, aomi) = setup();
    assert!(
        aomi.chat("read balanceOf(address)(uint256) on USDC with me")
            .reply()
            .ends_with("\n  100000000000")
    );
    assert!(
        aomi.chat(&format!("call symbol() on {}", at("HostileSymbol")))
            .reply()
            .contains("\\u{1b}")
    );
    let hash = aomi.carry_out("call deposit() on WETH sending 2 ETH")["txHash"].take();
    assert_eq!(chain.held("WETH", ME), ether("2"));
    aomi.chat(&format!("call close() on {BOB}"))
        .fails(2, "has no code");
    assert!(
        aomi.chat(&format!("status of {}", hash.as_str().unwrap()))
            .reply()
            .contains("is confirmed on Local, in block 1")
    );
    assert!(aomi.chat("gas price").reply().contains("a tip of 1."));
}
