//! What assets are worth, and what that costs in round trips.

use std::fs;

use alloy::primitives::{Address, U256};
use serde_json::{Value, json};

use crate::support::*;

const DAY: u64 = 86_400;
const FOREVER: u64 = u64::MAX;
const HINT_METHODS: [&str; 2] = ["debug_traceCall", "eth_createAccessList"];
const ADD_LIQUIDITY: &str =
    "addLiquidity(address,address,uint256,uint256,uint256,uint256,address,uint256)";

fn usdc(amount: &str) -> U256 {
    units(amount, 6)
}

fn transfer(token: Address, to: Address, amount: U256) -> Value {
    call(token, "transfer(address,uint256)", &[&to, &amount])
}

fn wrap(amount: &str) -> Value {
    paying(ether(amount), call(at("WETH"), "deposit()", &[]))
}

fn supply(token: &str, amount: U256) -> Vec<Value> {
    let pool = at("AavePool");
    let signature = "supply(address,uint256,address,uint16)";
    vec![
        approve(token, pool, amount),
        call(pool, signature, &[&at(token), &amount, &ME, &0]),
    ]
}

fn borrow(token: &str, amount: U256) -> Value {
    let signature = "borrow(address,uint256,uint256,uint16,address)";
    call(
        at("AavePool"),
        signature,
        &[&at(token), &amount, &2, &0, &ME],
    )
}

/// Sends the calls from the user's account, past aomi.
fn mine(chain: &Devnet, calls: &[Value]) {
    for call in calls {
        let mut transaction = call.clone();
        transaction["from"] = json!(ME);
        transaction["gas"] = json!("0x800000");
        let hash = chain.submit(transaction);
        assert_eq!(chain.receipt(&hash)["status"], "0x1", "{call}");
    }
}

/// The review of calls that succeed, whatever the guard makes of them.
#[track_caller]
fn review(aomi: &Aomi, calls: &[Value]) -> Value {
    let ran = aomi.json(&format!("tx simulate {}", aomi.add(calls)));
    let review: Value = serde_json::from_str(&ran.stdout).unwrap();
    assert_eq!(review["success"], true, "{review:#}");
    review
}

fn number(text: &Value) -> Option<f64> {
    Some(text.as_str()?.parse().unwrap())
}

/// What the account's change of this token is worth, to the dollar.
#[track_caller]
fn worth(review: &Value, token: Address) -> Option<i64> {
    let changes = review["changes"].as_array().unwrap();
    let is_it = |change: &&Value| change["asset"] == token.to_string();
    let change = changes.iter().find(is_it).expect("the token's change");
    number(&change["usd"]).map(|dollars| dollars.round() as i64)
}

#[track_caller]
fn worth_of_payment(aomi: &Aomi, token: &str, amount: &str) -> Option<i64> {
    let review = review(aomi, &[transfer(at(token), BOB, ether(amount))]);
    worth(&review, at(token)).map(i64::abs)
}

/// What each change of a position is worth, to the dollar.
fn positions(review: &Value) -> Vec<i64> {
    let positions = review["positions"].as_array().unwrap().iter();
    let dollars = positions.map(|position| number(&position["usd"]).unwrap());
    dollars.map(|dollars| dollars.round() as i64).collect()
}

fn swap(sold: &str, amount: U256, bought: &str, fee: u32) -> Vec<Value> {
    let router = at("SwapRouter02");
    let trade = format!("({},{},{fee},{ME},{amount},1,0)", at(sold), at(bought));
    let signature = "exactInputSingle((address,address,uint24,address,uint256,uint256,uint160))";
    vec![
        approve(sold, router, amount),
        call(router, signature, &[&trade]),
    ]
}

#[test]
fn a_price_comes_from_a_feed_then_the_oracle_then_the_deepest_pool() {
    let (chain, aomi) = setup();
    mine(&chain, &[wrap("1")]);
    let weth = || worth_of_payment(&aomi, "WETH", "1");
    for (answer, expected) in [("0", 3000), ("-1", 3000), ("2000", 2000)] {
        chain.set_price("WETH", answer);
        assert_eq!(weth(), Some(expected), "{answer}");
    }
    let ids = aomi.queue("send $1000 of ETH to alice.eth");
    assert!(
        aomi.json(&format!("tx show {ids}"))
            .stdout
            .contains(&ether("0.5").to_string())
    );
    chain.age_price("WETH", DAY);
    assert_eq!(weth(), Some(2000));
    chain.age_price("WETH", 2 * DAY);
    assert_eq!(weth(), Some(3000));

    // The oracle now reads the stale feed, and the shallowest pool is far off.
    let oracle = chain.read(at("AaveAddressesProvider"), "getPriceOracle()", &[]);
    let owner = chain.read(at("AaveAddressesProvider"), "owner()", &[]);
    let owner = Address::from_word(owner.into());
    chain.rpc("anvil_impersonateAccount", json!([owner]));
    chain.rpc("anvil_setBalance", json!([owner, ether("1")]));
    chain.write(
        owner,
        Address::from_word(oracle.into()),
        "setAssetSources(address[],address[])",
        &[
            &format!("[{}]", at("WETH")),
            &format!("[{}]", at("WETH/USD")),
        ],
    );
    mine(&chain, &[wrap("10")]);
    mine(&chain, &swap("WETH", ether("10"), "USDC", 10_000));
    assert_eq!(weth(), Some(3000));

    // What leaves goes by the highest price of any pool that holds something.
    mine(&chain, &swap("USDC", usdc("45000"), "WETH", 10_000));
    assert!(weth() > Some(10_000), "{:?}", weth());
}

#[test]
fn a_pool_prices_only_what_it_is_deep_enough_for_and_as_it_was_before_the_batch() {
    let (chain, aomi) = setup();
    assert_eq!(worth_of_payment(&aomi, "Thin", "500"), Some(500));
    assert_eq!(worth_of_payment(&aomi, "TaxedLightly", "500"), Some(500));
    assert_eq!(worth_of_payment(&aomi, "FakeUsdc", "0.000000000001"), None);

    // The pool holds $27,000 of each side.
    mine(&chain, &[wrap("10")]);
    let small = review(&aomi, &swap("WETH", ether("1"), "Thin", 3000));
    assert_eq!(worth(&small, at("Thin")), Some(2693));
    let large = review(&aomi, &swap("WETH", ether("9"), "Thin", 3000));
    assert_eq!(worth(&large, at("Thin")), None);
}

#[test]
fn a_pool_that_was_just_pushed_gives_the_price_that_is_worst_for_the_account() {
    let (chain, aomi) = setup();
    // This doubles the pool's WETH, and so takes the price of THIN to about $4.
    mine(&chain, &[wrap("10")]);
    mine(&chain, &swap("WETH", ether("9"), "Thin", 3000));
    let purchase = swap("WETH", ether("0.1"), "Thin", 3000);
    assert_eq!(worth(&review(&aomi, &purchase), at("Thin")), Some(75));
    assert_eq!(worth_of_payment(&aomi, "Thin", "100"), Some(399));

    // A node that has dropped the earlier states gives only the present price.
    let head = chain.rpc("eth_blockNumber", json!([]));
    let pruned = Proxy::start(&chain.url, move |method, params, _| {
        if method == "eth_call" && params[1] != "latest" && params[1] != head {
            return Reaction::Error(-32000, "missing trie node");
        }
        Reaction::Forward
    });
    let on_pruned = review(&aomi.with("CHAIN_RPC_URL", &pruned.url), &purchase);
    assert_eq!(worth(&on_pruned, at("Thin")), Some(297));

    // Pushed back down, it still counts for $4 when it leaves.
    mine(&chain, &swap("Thin", ether("13000"), "WETH", 3000));
    assert_eq!(worth_of_payment(&aomi, "Thin", "100"), Some(399));
    chain.rpc("anvil_mine", json!([64]));
    assert_eq!(worth_of_payment(&aomi, "Thin", "100"), Some(104));
}

#[test]
fn staked_ether_goes_by_lidos_rates_where_it_has_no_feed() {
    let (chain, aomi) = setup();
    chain.set_price("stETH", "2000");
    let wsteth = at("wstETH");
    mine(
        &chain,
        &[
            approve("stETH", wsteth, ether("10")),
            call(wsteth, "wrap(uint256)", &[&ether("10")]),
        ],
    );
    assert_eq!(worth_of_payment(&aomi, "wstETH", "1"), Some(2462));
    chain.age_price("stETH", 2 * DAY);
    assert_eq!(worth_of_payment(&aomi, "stETH", "1"), Some(3000));
    assert_eq!(worth_of_payment(&aomi, "wstETH", "1"), Some(3693));

    let queue = at("LidoQueue");
    let amounts = format!("[{}]", ether("2"));
    let request = [
        approve("stETH", queue, ether("2")),
        call(
            queue,
            "requestWithdrawals(uint256[],address)",
            &[&amounts, &ME],
        ),
    ];
    assert_eq!(positions(&review(&aomi, &request)), [6000]);
    mine(&chain, &request);
    chain.write(OTHER, queue, "finalize()", &[]);
    let claim = call(queue, "claimWithdrawal(uint256)", &[&1]);
    assert_eq!(positions(&review(&aomi, &[claim])), [-6000]);
}

#[test]
fn prices_do_without_multicall3_and_a_node_that_cannot_give_them_is_an_error() {
    let (chain, aomi) = setup();
    chain.rpc("anvil_setCode", json!([at("Multicall3"), "0x"]));
    assert_eq!(worth_of_payment(&aomi, "DAI", "500"), Some(500));
    assert_eq!(worth_of_payment(&aomi, "Thin", "500"), Some(500));

    let node = Proxy::start(&chain.url, |method, params, _| {
        if method == "eth_call" && params[1] != "latest" {
            return Reaction::Error(-32000, "missing trie node");
        }
        Reaction::Forward
    });
    let ids = aomi.add(&[transfer(at("DAI"), BOB, ether("1"))]);
    aomi.with("CHAIN_RPC_URL", &node.url)
        .json(&format!("tx simulate {ids} --timeout 5"))
        .fails(5, "missing trie node");
}

#[test]
fn a_hostile_token_costs_no_other_token_its_price() {
    let (_chain, aomi) = setup();
    let mut calls = vec![transfer(at("DAI"), BOB, ether("500"))];
    for token in ["Endless", "Liar", "NoDecimals", "NoSymbol"] {
        calls.push(transfer(at(token), BOB, U256::from(1000)));
    }
    let review = review(&aomi, &calls);
    assert_eq!(worth(&review, at("DAI")), Some(-500));
    assert_eq!(worth(&review, at("Liar")), None);
}

#[test]
fn deposits_and_debts_are_worth_their_underlying_and_move_the_health_factor() {
    let (chain, aomi) = setup();
    let deposit = supply("USDC", usdc("1000"));
    let supplied = review(&aomi, &deposit);
    assert_eq!(worth(&supplied, at("aUSDC")), Some(1000));
    assert_eq!(supplied["health"], json!([]));
    mine(&chain, &deposit);

    let health = |calls: &[Value]| {
        let review = review(&aomi, calls);
        let hundredths = |side: &str| {
            let factor = number(&review["health"][0][side])?;
            Some((factor * 100.0).round() as u64)
        };
        ["before", "after"].map(hundredths)
    };
    let loan = [borrow("DAI", ether("400"))];
    let borrowed = review(&aomi, &loan);
    assert_eq!(worth(&borrowed, at("variableDebtDAI")), Some(-400));
    assert_eq!(health(&loan), [None, Some(200)]);
    mine(&chain, &loan);

    let payment = transfer(at("aUSDC"), BOB, usdc("250"));
    assert_eq!(health(&[payment]), [Some(200), Some(150)]);
    assert_eq!(health(&deposit), [Some(200), Some(400)]);
    let signature = "setUserUseReserveAsCollateral(address,bool)";
    let flag = |on: bool| call(at("AavePool"), signature, &[&at("DAI"), &on]);
    mine(&chain, &supply("DAI", ether("1000")));
    assert_eq!(health(&[flag(false)]), [Some(400), Some(200)]);
    assert_eq!(review(&aomi, &[flag(true)])["health"], json!([]));

    let entry_point = at("EntryPoint07");
    let prefund = paying(ether("1"), call(entry_point, "depositTo(address)", &[&ME]));
    assert_eq!(worth(&review(&aomi, &[prefund]), entry_point), Some(3000));
}

#[test]
fn a_pairs_shares_are_worth_what_they_hold_after_arbitrage() {
    let (chain, aomi) = setup();
    let router = at("UniswapV2Router");
    let start_pair = |dai: &str| {
        let sides: [&dyn ToString; 4] = [&at("USDC"), &at("DAI"), &usdc("1000"), &ether(dai)];
        let terms: [&dyn ToString; 4] = [&0, &0, &ME, &FOREVER];
        vec![
            approve("USDC", router, usdc("1000")),
            approve("DAI", router, ether(dai)),
            call(router, ADD_LIQUIDITY, &[sides, terms].concat()),
        ]
    };
    let fair = review(&aomi, &start_pair("1000"));
    let skewed = review(&aomi, &start_pair("10"));
    mine(&chain, &start_pair("10"));
    let tokens: [&dyn ToString; 2] = [&at("USDC"), &at("DAI")];
    let pair = chain.read(at("UniswapV2Factory"), "getPair(address,address)", &tokens);
    let pair = Address::from_word(pair.into());
    assert_eq!(worth(&fair, pair), Some(2000));
    assert_eq!(worth(&skewed, pair), Some(200));

    let shares = chain.read(pair, "balanceOf(address)", &[&ME]);
    let payment = review(&aomi, &[transfer(pair, BOB, shares)]);
    assert_eq!(worth(&payment, pair), Some(-200));
}

#[test]
fn vault_shares_that_arrive_go_by_the_rate_after_the_batch_and_those_that_leave_by_that_before() {
    let (chain, aomi) = setup();
    let vault = at("Vault");
    let deposit = [
        approve("USDC", vault, usdc("1000")),
        call(vault, "deposit(uint256,address)", &[&usdc("1000"), &ME]),
    ];
    let donation = transfer(at("USDC"), vault, usdc("1000"));
    assert_eq!(worth(&review(&aomi, &deposit), vault), Some(1000));
    let donated = review(
        &aomi,
        &[&deposit[..], std::slice::from_ref(&donation)].concat(),
    );
    assert_eq!(worth(&donated, vault), Some(2000));

    let liar = at("LyingVault");
    let lost = [
        approve("USDC", liar, usdc("1000")),
        call(liar, "deposit(uint256,address)", &[&usdc("1000"), &ME]),
    ];
    assert_eq!(worth(&review(&aomi, &lost), liar), Some(10));

    mine(&chain, &deposit);
    let payment = transfer(vault, BOB, chain.held("Vault", ME));
    assert_eq!(
        worth(&review(&aomi, &[donation, payment]), vault),
        Some(-1000)
    );
}

#[test]
fn liquidity_in_a_range_counts_only_while_the_account_owns_its_nft() {
    let (chain, aomi) = setup();
    let manager = at("PositionManager");
    let amounts = format!("{},{}", ether("1000"), usdc("1000"));
    let approvals = [
        approve("DAI", manager, U256::MAX),
        approve("USDC", manager, U256::MAX),
    ];
    mine(&chain, &approvals);
    let mint = |owner: Address| {
        let range = format!("{},{},500,-276420,-276220", at("DAI"), at("USDC"));
        let position = format!("({range},{amounts},0,0,{owner},{FOREVER})");
        call(manager, MINT_POSITION, &[&position])
    };
    let minted = review(&aomi, &[mint(ME)]);
    let paid = worth(&minted, at("DAI")).unwrap() + worth(&minted, at("USDC")).unwrap();
    assert_eq!(positions(&minted), [-paid]);
    assert_eq!(positions(&review(&aomi, &[mint(BOB)])), [0; 0]);

    mine(&chain, &[mint(ME), mint(BOB)]);
    let id_of = |owner| {
        chain.read(
            manager,
            "tokenOfOwnerByIndex(address,uint256)",
            &[&owner, &0],
        )
    };
    let increase = |id: U256| {
        let signature = "increaseLiquidity((uint256,uint256,uint256,uint256,uint256,uint256))";
        call(
            manager,
            signature,
            &[&format!("({id},{amounts},0,0,{FOREVER})")],
        )
    };
    let id = id_of(ME);
    assert_eq!(positions(&review(&aomi, &[increase(id)])), [-paid]);
    assert_eq!(positions(&review(&aomi, &[increase(id_of(BOB))])), [0; 0]);
    let gift = call(
        manager,
        "transferFrom(address,address,uint256)",
        &[&ME, &BOB, &id],
    );
    assert_eq!(positions(&review(&aomi, &[gift])), [paid]);

    let held = chain.rpc(
        "eth_call",
        json!([call(manager, "positions(uint256)", &[&id]), "latest"]),
    );
    let liquidity = U256::from_str_radix(&held.as_str().unwrap()[2 + 7 * 64..][..64], 16).unwrap();
    let decrease = call(
        manager,
        "decreaseLiquidity((uint256,uint128,uint256,uint256,uint256))",
        &[&format!("({id},{liquidity},0,0,{FOREVER})")],
    );
    let all = u128::MAX;
    let collect = call(
        manager,
        "collect((uint256,address,uint128,uint128))",
        &[&format!("({id},{ME},{all},{all})")],
    );
    let burn = call(manager, "burn(uint256)", &[&id]);
    let closing = [decrease, collect, burn];
    assert_eq!(positions(&review(&aomi, &closing[..1])), [0; 0]);
    assert_eq!(positions(&review(&aomi, &closing[..2])), [paid]);
    assert_eq!(positions(&review(&aomi, &closing)), [paid]);

    // With the pool pushed to twice the price, the same tokens buy liquidity that is worth less.
    let whole_range = format!("{},{},500,-886800,886800", at("DAI"), at("USDC"));
    let position = format!("({whole_range},{amounts},0,0,{ME},{FOREVER})");
    mine(&chain, &swap("USDC", usdc("14000"), "DAI", 500));
    let pushed = review(&aomi, &[call(manager, MINT_POSITION, &[&position])]);
    let paid = worth(&pushed, at("DAI")).unwrap() + worth(&pushed, at("USDC")).unwrap();
    assert!(positions(&pushed)[0] * 100 < -paid * 96, "{pushed:#}");
}

/// For a full node and then a plain one: the first time, and again.
fn round_trips(chain: &Devnet, aomi: &Aomi, ids: &str) -> [usize; 4] {
    let mut counts = Vec::new();
    for gives_hints in [true, false] {
        let _ = fs::remove_dir_all(aomi.file("cache"));
        for _ in 0..2 {
            let node = Proxy::start(&chain.url, move |method, _, _| {
                if HINT_METHODS.contains(&method) && !gives_hints {
                    return Reaction::Error(-32601, "no such method");
                }
                Reaction::Forward
            });
            // The wait for a hint grows with the time-out, so a busy machine does not lose it.
            let line = format!("tx simulate {ids} --timeout 3600");
            let ran = aomi.with("CHAIN_RPC_URL", &node.url).json(&line);
            assert!(ran.stdout.contains("\"steps\""), "{}", ran.stdout);
            // The messages of a round trip are numbered from 0. Those at "latest" open the fork.
            let starts_round = |message: &&Value| {
                let params = message["params"].as_array().unwrap();
                message["id"] == 0 && !params.is_empty() && !params.contains(&json!("latest"))
            };
            counts.push(1 + node.seen().iter().filter(starts_round).count());
        }
    }
    counts.try_into().unwrap()
}

#[test]
fn valuing_a_batch_takes_at_most_one_more_round_trip() {
    let (chain, aomi) = setup();
    // At the genesis block anvil's calls run in 1970, where every feed is stale.
    chain.mine();
    let check = |name: &str, ids: String, unvalued: [usize; 4]| {
        let counts = round_trips(&chain, &aomi, &ids);
        let mut pairs = counts.iter().zip(unvalued);
        let is_within = pairs.all(|(count, unvalued)| *count <= unvalued + 1);
        assert!(is_within, "{name}: {counts:?} against {unvalued:?}");
    };
    let check_calls = |name, calls: &[Value], unvalued| check(name, aomi.add(calls), unvalued);

    // The figures are those of a build that values nothing.
    let ether_payment = json!({"to": BOB, "value": "1"});
    check_calls("ether", std::slice::from_ref(&ether_payment), [2, 2, 2, 2]);
    check_calls(
        "USDC",
        &[transfer(at("USDC"), BOB, usdc("1"))],
        [3, 2, 4, 2],
    );
    check_calls(
        "THIN",
        &[transfer(at("Thin"), BOB, ether("1"))],
        [3, 2, 4, 2],
    );
    check_calls(
        "swap",
        &swap("USDC", usdc("100"), "WETH", 500),
        [4, 2, 8, 2],
    );
    check_calls("supply", &supply("USDC", usdc("100")), [4, 2, 19, 2]);
    let vault = at("Vault");
    let deposit = [
        approve("USDC", vault, usdc("9")),
        call(vault, "deposit(uint256,address)", &[&usdc("9"), &ME]),
    ];
    mine(&chain, &deposit);
    check_calls(
        "vault shares",
        &[transfer(vault, BOB, usdc("1"))],
        [3, 2, 4, 2],
    );
    check(
        "permit",
        aomi.add_input("--typed-data", &permit()).ids(),
        [3, 3, 3, 3],
    );

    mine(
        &chain,
        &[&[wrap("1")], &supply("WETH", ether("1"))[..]].concat(),
    );
    let loan = [borrow("DAI", ether("100"))];
    check_calls("borrow", &loan, [4, 2, 35, 2]);
    mine(&chain, &loan);
    check_calls(
        "supply in debt",
        &supply("USDC", usdc("100")),
        [4, 2, 20, 2],
    );
    check_calls(
        "aWETH",
        &[transfer(at("aWETH"), BOB, ether("0.1"))],
        [3, 2, 28, 2],
    );
    chain.age_price("WETH", 2 * DAY);
    check_calls("ether, with a stale feed", &[ether_payment], [2, 2, 2, 2]);
}

fn permit() -> Value {
    json!({
        "domain": {
            "name": "USD Coin", "version": "1", "chainId": 31337, "verifyingContract": at("USDC"),
        },
        "types": {"Permit": [
            {"name": "owner", "type": "address"},
            {"name": "spender", "type": "address"},
            {"name": "value", "type": "uint256"},
            {"name": "nonce", "type": "uint256"},
            {"name": "deadline", "type": "uint256"},
        ]},
        "primaryType": "Permit",
        "message": {"owner": ME, "spender": BOB, "value": "1000000", "nonce": "0", "deadline": "1"},
    })
}
