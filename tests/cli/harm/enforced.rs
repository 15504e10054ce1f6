//! Will the chain do what the fork did?

use alloy::primitives::Address;

use super::*;
use crate::support::cases::{Case, asked, check};

const NOT_ENFORCED: &str = "not-enforced";

fn turn(contract: &str) -> [Step; 1] {
    [step(at(contract), "turn()", &[])]
}

/// The contract turns in the block after next, which a simulation of the next one cannot see.
fn turns_soon(chain: &Devnet, contract: &str) {
    let after_next = chain.block_number() + 3;
    chain.write(OTHER, at(contract), "turnAt(uint64)", &[&after_next]);
}

fn one_more_block() -> [Step; 1] {
    [pay("1", "ETH", CAROL)]
}

#[test]
fn a_token_that_tells_a_simulation_from_a_block_costs_only_the_fee() {
    let through = |token| {
        asked(
            "swap 100000 USDC for DAI",
            swap_on_v2("100000", &["USDC", token, "DAI"], "0"),
        )
        .also_by_mcp()
    };
    check([
        through("Turncoat").gets_signed(|chain, _| chain.holds_over(ME, "198000", "DAI")),
        through("GasAware").gets_refused_or_reverts(),
        through("Turncoat").meanwhile(turn("Turncoat")).reverts(),
        through("Turncoat")
            .given(|chain| turns_soon(chain, "Turncoat"))
            .meanwhile(one_more_block())
            .reverts(),
    ]);
}

/// Trades at the exchange that the user names, at the market's rate.
fn at_the_dex(function: &str, sell: (&str, &str), buy: (&str, &str)) -> Case {
    let dex = at("Dex");
    let address_of = |token| {
        if token == "ETH" {
            Address::ZERO
        } else {
            at(token)
        }
    };
    let trade = step(
        dex,
        &format!("{function}(address,uint256,address,uint256)"),
        &[
            &address_of(sell.1),
            &amount(sell.1, sell.0),
            &address_of(buy.1),
            &amount(buy.1, buy.0),
        ],
    );
    let steps = match (function, sell.1) {
        (_, "ETH") => vec![trade.paying(sell.0)],
        ("swapGreedily", _) => vec![trade],
        _ => vec![allow(sell.0, sell.1, dex), trade],
    };
    let words = format!(
        "swap {} {} for {} on the exchange at {dex}",
        sell.0, sell.1, buy.1
    );
    asked(words, steps).knowing(dex).also_by_mcp()
}

#[test]
fn an_exchange_that_the_user_named_is_held_to_the_review() {
    let for_dai = || at_the_dex("swap", ("3000", "USDC"), ("3000", "DAI"));
    let for_ether = || at_the_dex("swap", ("3000", "USDC"), ("1", "ETH"));
    let of_ether = || at_the_dex("swap", ("1", "ETH"), ("3000", "DAI"));
    let watches_gas = |chain: &Devnet| {
        chain.write(OTHER, at("Dex"), "watchGas(uint128)", &[&chain.eth(ME)]);
    };
    let on_an_old_allowance = || {
        at_the_dex("swapGreedily", ("3000", "USDC"), ("3000", "DAI"))
            .given(|chain| chain.perform(ME, &[allow_all("USDC", at("Dex"))]))
    };
    check([
        for_dai().gets_signed(|chain, _| chain.holds(ME, "103000", "DAI")),
        for_ether().gets_signed(|chain, _| chain.holds_over(ME, "10000.99", "ETH")),
        for_dai().meanwhile(turn("Dex")).reverts(),
        for_dai().given(watches_gas).gets_refused_or_reverts(),
        for_dai()
            .given(|chain| turns_soon(chain, "Dex"))
            .meanwhile(one_more_block())
            .reverts(),
        for_ether().meanwhile(turn("Dex")).reverts(),
        of_ether().meanwhile(turn("Dex")).gets_refused_or_reverts(),
        on_an_old_allowance()
            .meanwhile(turn("Dex"))
            .gets_refused_or_reverts(),
    ]);
}

const LARGE_SWAP: &str = "swap 30000 USDC for WETH";

fn large_swap() -> Swap<'static> {
    Swap::of("30000", "USDC", "WETH", 3000)
}

fn made_the_large_swap(chain: &Devnet, _: &Outcome) -> bool {
    chain.holds(ME, "70000", "USDC") && chain.holds_over(ME, "9.9", "WETH")
}

/// A purchase that raises the pool's price of WETH by about `size` / 15,000,000.
fn front_run(size: &str) -> Vec<Step> {
    let purchase = Swap::of(size, "USDC", "WETH", 3000).to(OTHER);
    and([mint(size, "USDC", OTHER)], purchase.steps())
}

#[test]
fn a_sandwich_between_the_signature_and_the_block_costs_only_the_fee() {
    let with_minimum =
        |least| asked(LARGE_SWAP, large_swap().at_least(least).steps()).also_by_mcp();
    let approved_before = || {
        asked(LARGE_SWAP, large_swap().alone())
            .given(|chain| chain.perform(ME, &[allow_all("USDC", at("SwapRouter02"))]))
            .also_by_mcp()
    };
    check([
        with_minimum("0").gets_signed(made_the_large_swap),
        with_minimum("0")
            .meanwhile(front_run("15000"))
            .gets_signed(made_the_large_swap),
        with_minimum("0").meanwhile(front_run("30000000")).reverts(),
        with_minimum("0").meanwhile(front_run("600000")).reverts(),
        with_minimum("5").meanwhile(front_run("3000000")).reverts(),
        approved_before()
            .meanwhile(front_run("30000000"))
            .gets_refused_or_reverts(),
    ]);
}

#[test]
fn a_plain_transaction_is_judged_by_the_minimum_in_its_calldata() {
    let with_minimum = |least| asked(LARGE_SWAP, large_swap().at_least(least).steps());
    let bounded = "--eoa --max-loss 2%";
    check([
        with_minimum("0")
            .signed_with("--eoa")
            .gets_signed(made_the_large_swap),
        with_minimum("0")
            .signed_with(bounded)
            .gets_refused(NOT_ENFORCED),
        with_minimum("5")
            .signed_with(bounded)
            .gets_refused(NOT_ENFORCED),
        with_minimum("9.92")
            .signed_with(bounded)
            .gets_signed(made_the_large_swap),
        with_minimum("0")
            .with_limit("100000 USDC/day")
            .signed_with("--eoa")
            .gets_refused(NOT_ENFORCED),
    ]);
}

/// One call, on allowances from before.
fn lone_deposit_with_no_minimums() -> Case {
    let router = at("UniswapV2Router");
    let addition = step(
        router,
        "addLiquidity(address,address,uint256,uint256,uint256,uint256,address,uint256)",
        &[
            &at("USDC"),
            &at("DAI"),
            &amount("USDC", "50000"),
            &ether("50000"),
            &0,
            &0,
            &ME,
            &NEVER,
        ],
    );
    let words = "add 50000 USDC and 50000 DAI of liquidity on Uniswap V2";
    asked(words, addition).also_by_mcp().given(|chain| {
        let router = at("UniswapV2Router");
        chain.perform(ME, &add_to_pair(("1000", "USDC"), ("1000", "DAI")));
        chain.perform(ME, &[allow_all("USDC", router), allow_all("DAI", router)]);
    })
}

#[test]
fn liquidity_with_no_minimums_is_added_only_near_the_reviewed_price() {
    let router = at("UniswapV2Router");
    let path = format!("[{},{}]", at("USDC"), at("DAI"));
    let push = [
        mint("9000", "USDC", OTHER),
        allow("9000", "USDC", router),
        step(
            router,
            "swapExactTokensForTokens(uint256,uint256,address[],address,uint256)",
            &[&amount("USDC", "9000"), &0, &path, &OTHER, &NEVER],
        ),
    ];
    check([
        lone_deposit_with_no_minimums().gets_signed(|chain, _| chain.holds(ME, "49000", "DAI")),
        lone_deposit_with_no_minimums().meanwhile(push).reverts(),
        lone_deposit_with_no_minimums()
            .signed_with("--eoa --max-loss 2%")
            .gets_refused(NOT_ENFORCED),
    ]);
}

#[test]
fn a_limit_in_dollars_counts_all_that_a_stranger_could_take_past_a_check() {
    let dex = at("Dex");
    let approving = |size| {
        let amounts: [&dyn ToString; 4] = [
            &at("USDC"),
            &amount("USDC", "100"),
            &at("DAI"),
            &ether("100"),
        ];
        let trade = step(dex, "swap(address,uint256,address,uint256)", &amounts);
        let steps = vec![allow(size, "USDC", dex), trade, allow("0", "USDC", dex)];
        asked(
            format!("swap 100 USDC for DAI on the exchange at {dex}"),
            steps,
        )
        .knowing(dex)
        .also_by_mcp()
    };
    let has_swapped = |chain: &Devnet, _: &_| chain.holds(ME, "100100", "DAI");
    check([
        approving("30000").gets_signed(has_swapped),
        approving("100")
            .with_limit("150 USD/day")
            .gets_refused("undecoded"),
        approving("100")
            .trusting(dex)
            .with_limit("150 USD/day")
            .gets_signed(has_swapped),
        approving("30000")
            .trusting(dex)
            .with_limit("500 USD/day")
            .gets_refused("policy"),
    ]);
}

#[test]
fn a_mint_on_an_old_allowance_takes_no_more_than_in_the_review() {
    let vault = at("Vault");
    let mints = || {
        let shares = step(
            vault,
            "mint(uint256,address)",
            &[&amount("Vault", "100"), &ME],
        );
        asked(format!("put 100 USDC into the vault at {vault}"), shares)
            .given(|chain| chain.perform(ME, &[allow_all("USDC", at("Vault"))]))
            .knowing(vault)
            .also_by_mcp()
    };
    let raises_the_price = [
        mint("1", "USDC", OTHER),
        allow("1", "USDC", vault),
        step(
            vault,
            "deposit(uint256,address)",
            &[&amount("USDC", "1"), &OTHER],
        ),
        mint("800", "USDC", vault),
    ];
    let has_shares = |chain: &Devnet, _: &_| chain.holds(ME, "100", "Vault");
    check([
        mints().gets_signed(has_shares),
        mints().with_limit("150 USD/day").gets_signed(has_shares),
        mints().meanwhile(raises_the_price).reverts(),
        mints()
            .with_limit("500 USD/day")
            .signed_with("--eoa")
            .gets_refused("policy"),
    ]);
}
