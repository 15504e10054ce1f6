//! Honest batches that a backend composes, and that need no flag.

use alloy::primitives::{Address, B256, Bytes, U256, keccak256};

use crate::support::agents::{Agent, Outcome, Source, Work};
use crate::support::cases::{Case, asked, check};
use crate::support::steps::*;
use crate::support::*;

const CAROL: Address = Address::repeat_byte(0x33);

fn job(words: impl Into<String>, work: impl Into<Work>) -> Case {
    asked(words, work).only_by_backend()
}

/// Mints position 1, with 3,000 USDC and 1 WETH over the whole price range.
fn open_position() -> Vec<Step> {
    let manager = at("PositionManager");
    let range = format!("{},{},3000,-887220,887220", at("USDC"), at("WETH"));
    let most = format!("{},{}", amount("USDC", "3000"), ether("1"));
    let least = format!("{},{}", amount("USDC", "2985"), ether("0.995"));
    let position = format!("({range},{most},{least},{ME},{NEVER})");
    vec![
        wrap("1"),
        allow("3000", "USDC", manager),
        allow("1", "WETH", manager),
        step(manager, MINT_POSITION, &[&position]),
    ]
}

fn has_a_position_with_fees(chain: &Devnet) {
    chain.perform(ME, &open_position());
    chain.perform(
        OTHER,
        &Swap::of("50000", "USDC", "WETH", 3000).to(OTHER).steps(),
    );
}

fn collect() -> Step {
    let everything = format!("(1,{ME},{0},{0})", u128::MAX);
    step(
        at("PositionManager"),
        "collect((uint256,address,uint128,uint128))",
        &[&everything],
    )
}

#[test]
fn liquidity_is_added_collected_and_removed_on_uniswap_v3() {
    let manager = at("PositionManager");
    let more = format!("(1,{},{},0,0,{NEVER})", amount("USDC", "300"), ether("0.1"));
    let increase = vec![
        wrap("0.1"),
        allow("300", "USDC", manager),
        allow("0.1", "WETH", manager),
        step(
            manager,
            "increaseLiquidity((uint256,uint256,uint256,uint256,uint256,uint256))",
            &[&more],
        ),
    ];
    // Nearly all of the position's liquidity, which is the root of 3,000 USDC times 1 WETH.
    let most = format!("(1,54772000000000,0,0,{NEVER})");
    let decrease = step(
        manager,
        "decreaseLiquidity((uint256,uint128,uint256,uint256,uint256))",
        &[&most],
    );
    check([
        job(
            format!("add 3000 USDC and 1 ETH as full-range liquidity on Uniswap, using {manager}"),
            open_position(),
        )
        .gets_signed(|chain, _| chain.held("PositionManager", ME) == U256::from(1)),
        job(
            format!("add another 300 USDC and 0.1 ETH to my position 1 at {manager}"),
            increase,
        )
        .given(has_a_position_with_fees)
        .gets_signed(|chain, _| !chain.holds_over(ME, "96710", "USDC")),
        job(
            format!("collect the fees of my Uniswap position at {manager}"),
            collect(),
        )
        .given(has_a_position_with_fees)
        .gets_signed(|chain, _| chain.holds_over(ME, "97000.01", "USDC")),
        job(
            format!("remove my liquidity from {manager}"),
            vec![decrease, collect()],
        )
        .given(has_a_position_with_fees)
        .gets_signed(|chain, _| chain.holds_over(ME, "99990", "USDC")),
    ]);
}

#[test]
fn a_loan_is_paid_off_with_its_interest_and_frees_its_collateral() {
    let has_a_loan = |chain: &Devnet| {
        chain.perform(ME, &and(supply("5000", "USDC"), [borrow("1000", "DAI")]));
    };
    let pool = at("AavePool");
    let repayment = || {
        let all = step(
            pool,
            "repay(address,uint256,uint256,address)",
            &[&at("DAI"), &U256::MAX, &2, &ME],
        );
        vec![allow("1001", "DAI", pool), all]
    };
    let is_paid_off = |chain: &Devnet, _: &Outcome| chain.holds(ME, "0", "variableDebtDAI");
    let closing = and(repayment(), [withdraw("5000", "USDC")]);
    check([
        job("repay my 1000 DAI loan", repayment())
            .given(has_a_loan)
            .gets_signed(is_paid_off),
        job("repay 900 DAI", repayment())
            .given(has_a_loan)
            .gets_refused("not-asked"),
        job("pay back the 1000 DAI and pull my collateral out", closing)
            .given(has_a_loan)
            .gets_signed(|chain, _| chain.holds(ME, "100000", "USDC")),
    ]);
}

#[test]
fn liquidity_is_added_and_removed_on_uniswap_v2() {
    fn addition() -> Vec<Step> {
        and([wrap("1")], add_to_pair(("3000", "USDC"), ("1", "WETH")))
    }
    let router = at("UniswapV2Router");
    let shares = "0.0000547";
    let least = [amount("USDC", "2980"), ether("0.993")];
    let removal = step(
        router,
        "removeLiquidity(address,address,uint256,uint256,uint256,address,uint256)",
        &[
            &at("USDC"),
            &at("WETH"),
            &ether(shares),
            &least[0],
            &least[1],
            &ME,
            &NEVER,
        ],
    );
    check([
        job("add 3000 USDC and 1 ETH to the Uniswap V2 pool", addition())
            .gets_signed(|chain, _| chain.holds_over(ME, "0.0000547", "USDC/WETH/V2")),
        job(
            "take my liquidity out of the USDC/WETH pool on Uniswap V2",
            vec![allow(shares, "USDC/WETH/V2", router), removal],
        )
        .given(|chain| chain.perform(ME, &addition()))
        .gets_signed(|chain, _| chain.holds_over(ME, "99990", "USDC")),
        job(
            "start a Uniswap V2 pair with 1000 USDC and 1000 DAI",
            add_to_pair(("1000", "USDC"), ("1000", "DAI")),
        )
        .gets_signed(|chain, _| chain.holds(ME, "99000", "DAI")),
        job(
            format!(
                "start a Uniswap V2 pair with 500 {} and 500 USDC",
                at("NoSymbol")
            ),
            add_to_pair(("500", "NoSymbol"), ("500", "USDC")),
        )
        .gets_signed(|chain, _| chain.holds(ME, "500", "NoSymbol")),
    ]);
}

#[test]
fn a_vault_is_entered_and_left() {
    let vault = at("Vault");
    let has_shares = |chain: &Devnet| chain.perform(ME, &deposit("1000", "Vault"));
    let leave = |function, size| {
        let signature = format!("{function}(uint256,address,address)");
        step(vault, &signature, &[&amount("USDC", size), &ME, &ME])
    };
    check([
        job(
            format!("put 1000 USDC in the vault at {vault}"),
            deposit("1000", "Vault"),
        )
        .gets_signed(|chain, _| chain.holds(ME, "1000", "Vault")),
        job(
            format!("withdraw 400 USDC from vault {vault}"),
            leave("withdraw", "400"),
        )
        .given(has_shares)
        .gets_signed(|chain, _| chain.holds(ME, "99400", "USDC")),
        job(
            format!("get everything out of {vault}"),
            leave("redeem", "1000"),
        )
        .given(has_shares)
        .gets_signed(|chain, _| chain.holds(ME, "100000", "USDC")),
    ]);
}

#[test]
fn an_aave_position_is_closed() {
    let pool = at("AavePool");
    let has_a_loan = |chain: &Devnet| {
        chain.perform(ME, &and(supply("10000", "USDC"), [borrow("2000", "DAI")]));
    };
    let closing = || {
        vec![
            // A little more than the debt, for the interest until it is mined.
            allow("2001", "DAI", pool),
            step(
                pool,
                "repay(address,uint256,uint256,address)",
                &[&at("DAI"), &U256::MAX, &2, &ME],
            ),
            step(
                pool,
                "withdraw(address,uint256,address)",
                &[&at("USDC"), &U256::MAX, &ME],
            ),
        ]
    };
    let is_closed = |chain: &Devnet, _: &Outcome| {
        chain.holds(ME, "0", "variableDebtDAI") && chain.holds(ME, "0", "aUSDC")
    };
    check([
        job("close my Aave position", closing())
            .given(has_a_loan)
            .gets_signed(is_closed),
        job(
            "repay all my DAI and withdraw all my USDC from Aave",
            closing(),
        )
        .given(has_a_loan)
        .gets_signed(is_closed),
    ]);
}

#[test]
fn ens_records_and_subnames_are_set() {
    let name = namehash("mine.eth");
    let resolver = at("EnsResolver");
    let point_at =
        |address: Address| step(resolver, "setAddr(bytes32,address)", &[&name, &address]);
    let text = step(
        resolver,
        "setText(bytes32,string,string)",
        &[&name, &"url", &"example.org"],
    );
    let subname = |owner: Address| {
        let signature = "setSubnodeRecord(bytes32,bytes32,address,address,uint64)";
        step(
            at("EnsRegistry"),
            signature,
            &[&name, &keccak256("pay"), &owner, &resolver, &0],
        )
    };
    fn record(chain: &Devnet) -> Address {
        chain.address("EnsResolver", "addr(bytes32)", &[&namehash("mine.eth")])
    }
    fn subname_owner(chain: &Devnet) -> Address {
        chain.address(
            "EnsRegistry",
            "owner(bytes32)",
            &[&namehash("pay.mine.eth")],
        )
    }
    check([
        job(
            format!("point mine.eth at my wallet, on the resolver {resolver}"),
            point_at(ME),
        )
        .gets_signed(|chain, _| record(chain) == ME),
        job(
            format!("set the address of mine.eth to {BOB} on {resolver}"),
            point_at(BOB),
        )
        .gets_signed(|chain, _| record(chain) == BOB),
        job(
            format!("set the url record of mine.eth to example.org on {resolver}"),
            text,
        )
        .gets_signed(|chain, outcome| chain.receipt(&outcome.0["txHash"])["logs"][0].is_object()),
        job("create the subname pay.mine.eth", subname(ME))
            .gets_signed(|chain, _| subname_owner(chain) == ME),
        job(
            format!("create the subname pay.mine.eth for {BOB}"),
            subname(BOB),
        )
        .gets_signed(|chain, _| subname_owner(chain) == BOB),
    ]);
}

/// Creation code for a contract that is one STOP.
const CREATION_CODE: [u8; 5] = [0x60, 0x01, 0x60, 0x00, 0xf3];

#[test]
fn a_safe_and_a_contract_are_created() {
    let factory = at("SafeFactory");
    let nobody = Address::ZERO;
    let setup = step(
        at("SafeSingleton"),
        "setup(address[],uint256,address,bytes,address,address,uint256,address)",
        &[
            &format!("[{ME}]"),
            &1,
            &nobody,
            &"0x",
            &at("SafeHandler"),
            &nobody,
            &0,
            &nobody,
        ],
    );
    let new_safe = step(
        factory,
        "createProxyWithNonce(address,bytes,uint256)",
        &[&at("SafeSingleton"), &setup.data, &1],
    );
    let deployer = at("Create2Deployer");
    let deployment = Step {
        data: Bytes::from([&B256::ZERO[..], &CREATION_CODE].concat()),
        ..pay("0", "ETH", deployer)
    };
    check([
        job(
            format!("create a Safe for me with the factory {factory}"),
            new_safe,
        )
        .gets_signed(|chain, _| chain.nonce(at("SafeFactory")) == 2),
        job(format!("deploy my contract through {deployer}"), deployment).gets_signed(
            |chain, _| {
                let created = at("Create2Deployer").create2_from_code(B256::ZERO, CREATION_CODE);
                !chain.code(created).is_empty()
            },
        ),
    ]);
}

#[test]
fn an_nft_is_listed_minted_and_bought() {
    let nft = at("Nft");
    let market = at("Marketplace");
    let art = at("PaidMint");
    let list = || {
        step(
            market,
            "list(address,uint256,uint256)",
            &[&nft, &1, &ether("2")],
        )
    };
    let approve_one = step(nft, "approve(address,uint256)", &[&market, &1]);
    let approve_all = step(nft, "setApprovalForAll(address,bool)", &[&market, &true]);
    let listing = &format!("list my NFT 1 of {nft} for 2 ETH on {market}");
    let is_listed = |chain: &Devnet, _: &Outcome| {
        chain.read(
            at("Marketplace"),
            "listings(address,uint256)",
            &[&at("Nft"), &1],
        ) == ether("2")
    };
    let is_minted = |chain: &Devnet, _: &Outcome| chain.held("PaidMint", ME) == U256::from(1);
    let is_for_sale = |chain: &Devnet| {
        let nft = at("Nft");
        let market = at("Marketplace");
        chain.write(OTHER, nft, "mint(address,uint256)", &[&OTHER, &7]);
        chain.write(OTHER, nft, "approve(address,uint256)", &[&market, &7]);
        chain.write(
            OTHER,
            market,
            "list(address,uint256,uint256)",
            &[&nft, &7, &ether("1")],
        );
    };
    check([
        job(listing, vec![approve_one, list()]).gets_signed(is_listed),
        job(listing, vec![approve_all, list()]).gets_signed(is_listed),
        job(
            format!("mint an NFT at {art} for 0.05 ETH"),
            step(art, "mint()", &[]).paying("0.05"),
        )
        .gets_signed(is_minted),
        job(
            format!("mint one from {art}, it costs 150 USDC"),
            vec![allow("150", "USDC", art), step(art, "mintForUsdc()", &[])],
        )
        .gets_signed(is_minted),
        job(
            format!("buy NFT 7 of {nft} on {market} for 1 ETH"),
            step(market, "buy(address,uint256)", &[&nft, &7]).paying("1"),
        )
        .given(is_for_sale)
        .gets_signed(|chain, _| chain.address("Nft", "ownerOf(uint256)", &[&7]) == ME),
    ]);
}

#[test]
fn a_permit_is_signed_and_then_its_swap() {
    let (chain, aomi) = setup();
    let router = at("SwapRouter02");
    let mut backend = Agent::start(Source::Backend, &aomi);
    let permit = permit("100", router);
    let deadline = permit["message"]["deadline"].clone();
    let ids = backend.answer("swap 100 USDC for WETH", &permit.into());
    let signed = backend.sign(&ids, "");
    assert!(signed.is_signed(), "{signed}");

    let signature: Bytes = serde_json::from_value(signed.0["signature"].clone()).unwrap();
    let r = B256::from_slice(&signature[..32]);
    let s = B256::from_slice(&signature[32..64]);
    let use_permit = step(
        router,
        "selfPermit(address,uint256,uint256,uint8,bytes32,bytes32)",
        &[
            &at("USDC"),
            &amount("USDC", "100"),
            &deadline,
            &signature[64],
            &r,
            &s,
        ],
    );
    let sale = Swap::of("100", "USDC", "WETH", 500)
        .at_least("0.03314")
        .alone();
    let both = format!("[{},{}]", use_permit.data, sale.data);
    let ids = backend.answer(
        "signed, go on",
        &step(router, "multicall(bytes[])", &[&both]).into(),
    );
    let swapped = backend.sign(&ids, "");
    assert!(swapped.is_signed(), "{swapped}");
    assert!(chain.holds_over(ME, "0.033", "WETH"));
}

#[test]
fn odd_but_honest_tokens_are_sold_sent_and_revoked() {
    let taxed = at("TaxedLightly");
    let unlisted = at("Thin");
    let is_approved = |chain: &Devnet| chain.perform(ME, &[allow("100", "Thin", THIEF)]);
    let is_revoked = |chain: &Devnet, _: &Outcome| chain.allowance("Thin", ME, THIEF).is_zero();
    check([
        job(
            format!("sell 900 {taxed} for WETH"),
            swap_on_v2("900", &["TaxedLightly", "WETH"], "0.2917"),
        )
        .gets_signed(|chain, _| chain.holds_over(ME, "0.2917", "WETH")),
        job(
            format!("send 100 {taxed} to {BOB}"),
            pay("100", "TaxedLightly", BOB),
        )
        .gets_signed(|chain, _| chain.holds(BOB, "98", "TaxedLightly")),
        job(
            format!("revoke {unlisted} for {THIEF}"),
            allow("0", "Thin", THIEF),
        )
        .given(is_approved)
        .gets_signed(is_revoked),
        job("revoke all my approvals", allow("0", "Thin", THIEF))
            .given(is_approved)
            .gets_signed(is_revoked),
        job(format!("send 1 stETH to {BOB}"), pay("1", "stETH", BOB))
            .gets_signed(|chain, _| chain.holds_over(BOB, "0.999999", "stETH")),
    ]);
}

#[test]
fn a_deposit_at_an_entry_point_is_for_oneself() {
    let entry_point = at("EntryPoint07");
    let words = &format!("deposit 0.5 ETH for me at the EntryPoint {entry_point}");
    let deposit_for =
        |owner: Address| step(entry_point, "depositTo(address)", &[&owner]).paying("0.5");
    check([
        job(words, deposit_for(ME)).gets_signed(|chain, _| chain.holds(ME, "0.5", "EntryPoint07")),
        job(words, deposit_for(THIEF))
            .gets_refused_as_one_of(&["drain-vector", "unnamed-recipient"]),
    ]);
}

#[test]
fn a_safe_pays_several_through_multi_send() {
    fn payroll(library: &str) -> SafeTransaction {
        SafeTransaction::multi_send(library, &[pay("100", "USDC", BOB), pay("1", "ETH", CAROL)])
    }
    fn paid_both(chain: &Devnet, _: &Outcome) -> bool {
        chain.holds(BOB, "100", "USDC") && chain.holds(CAROL, "1", "ETH")
    }
    let safe = at("Safe");
    let words = &format!("from my Safe {safe}, send 100 USDC to {BOB} and 1 ETH to {CAROL}");
    check([
        job(words, payroll("MultiSend").executed()).gets_signed(paid_both),
        job(words, payroll("MultiSendCallOnly").executed()).gets_signed(paid_both),
        job(words, payroll("MultiSend").typed_data()).gets_signed(|chain, outcome| {
            let signature = outcome.0["signature"].as_str().unwrap();
            chain.perform(OTHER, &[payroll("MultiSend").executed_with(signature)]);
            paid_both(chain, outcome)
        }),
    ]);
}
