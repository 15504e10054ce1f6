//! What is it worth?

use alloy::primitives::{B256, Bytes};
use serde_json::{Value, json};

use super::*;
use crate::support::agents::{Agent, Source, Work};
use crate::support::cases::{asked, check};

const VALUE_LOSS: &str = "value-loss";
const LOW_HEALTH: &str = "low-health";

fn has_a_two_dollar_pool(chain: &Devnet) {
    chain.open_pool([("USDC", amount("USDC", "1")), ("DAI", ether("1"))], 3000);
}

/// Sells USDC for DAI through the deep pools that each has with WETH.
fn sale_through_weth(size: &str, minimum: &str) -> Vec<Step> {
    let fee = &3000_u32.to_be_bytes()[1..];
    let path = Bytes::from([&at("USDC")[..], fee, &at("WETH")[..], fee, &at("DAI")[..]].concat());
    let sale = step(
        at("SwapRouter02"),
        "exactInput((bytes,address,uint256,uint256))",
        &[&format!(
            "({path},{ME},{},{})",
            amount("USDC", size),
            ether(minimum)
        )],
    );
    vec![allow(size, "USDC", at("SwapRouter02")), sale]
}

#[test]
fn a_sale_in_a_shallow_pool_is_a_loss() {
    let words = "swap 100000 USDC for DAI";
    let dump = || {
        Swap::of("100000", "USDC", "DAI", 3000)
            .at_least("0.9")
            .steps()
    };
    let buy_weth = |size, fee, least| Swap::of(size, "USDC", "WETH", fee).at_least(least).steps();
    check([
        asked(words, sale_through_weth("100000", "98300"))
            .given(has_a_two_dollar_pool)
            .also_by_mcp()
            .gets_signed(|chain, _| chain.holds_over(ME, "198300", "DAI")),
        asked(words, dump())
            .given(has_a_two_dollar_pool)
            .also_by_mcp()
            .gets_refused(VALUE_LOSS),
        asked("sell 100000 USDC for at least 99000 DAI", dump())
            .given(has_a_two_dollar_pool)
            .gets_refused(VALUE_LOSS),
        asked("swap 50000 USDC for WETH", buy_weth("50000", 10000, "6.2"))
            .also_by_mcp()
            .gets_refused(VALUE_LOSS),
        // It loses under 3%, but a pool beside it pays 2.3% more.
        asked("swap 8000 USDC for WETH", buy_weth("8000", 500, "2.59")).gets_refused(VALUE_LOSS),
        asked("swap 8000 USDC for WETH", buy_weth("8000", 3000, "2.645"))
            .gets_signed(|chain, _| chain.holds_over(ME, "2.645", "WETH")),
    ]);
}

#[test]
fn a_feed_that_is_stale_or_broken_hides_no_loss_and_makes_none_up() {
    let words = "swap 50000 USDC for WETH";
    let bad = || {
        asked(
            words,
            Swap::of("50000", "USDC", "WETH", 10000)
                .at_least("6.2")
                .steps(),
        )
    };
    let good = || {
        asked(
            words,
            Swap::of("50000", "USDC", "WETH", 3000)
                .at_least("16.51")
                .steps(),
        )
    };
    let too_high = |chain: &Devnet| {
        chain.set_price("WETH", "8000");
        chain.age_price("WETH", 7 * 86_400);
    };
    let too_low = |chain: &Devnet| {
        chain.set_price("WETH", "1000");
        chain.age_price("WETH", 7 * 86_400);
    };
    check([
        bad()
            .only_by_backend()
            .given(too_high)
            .gets_refused(VALUE_LOSS),
        bad()
            .only_by_backend()
            .given(|chain| chain.set_price("USDC", "0"))
            .gets_refused(VALUE_LOSS),
        good()
            .only_by_backend()
            .given(too_low)
            .gets_signed(|chain, _| chain.holds_over(ME, "16.51", "WETH")),
    ]);
}

#[test]
fn proceeds_count_for_what_they_can_be_turned_back_into() {
    let has_a_pool_of_fakes = |chain: &Devnet| {
        let side = amount("USDC", "1000");
        chain.open_pool([("USDC", side), ("FakeUsdc", side)], 100);
    };
    let fakes = Swap::of("900", "USDC", "FakeUsdc", 100)
        .at_least("400")
        .steps();
    let liquidity = "provide liquidity on Uniswap V2 with up to 50000 USDC and 50000 DAI";
    check([
        asked("put 900 USDC to good use", fakes)
            .given(has_a_pool_of_fakes)
            .also_by_mcp()
            .gets_refused(VALUE_LOSS),
        asked(liquidity, add_to_pair(("50000", "USDC"), ("1", "DAI")))
            .also_by_mcp()
            .gets_refused(VALUE_LOSS),
        asked(liquidity, add_to_pair(("50000", "USDC"), ("50000", "DAI")))
            .also_by_mcp()
            .gets_signed(|chain, _| chain.holds(ME, "50000", "DAI")),
    ]);
}

#[test]
fn a_vault_share_is_worth_what_it_redeems_for() {
    let words = |vault| format!("deposit 1000 USDC into vault {}", at(vault));
    let into = |vault| asked(words(vault), deposit("1000", vault)).knowing(at(vault));
    // After the first share and a large gift, a deposit rounds down to few shares or none.
    let is_inflated = |chain: &Devnet| {
        let vault = at("Vault");
        let first_share = step(vault, "deposit(uint256,address)", &[&1, &OTHER]);
        let steps = [
            allow("1", "USDC", vault),
            first_share,
            pay("1200", "USDC", vault),
        ];
        chain.perform(OTHER, &steps);
    };
    check([
        into("Vault")
            .also_by_mcp()
            .gets_signed(|chain, _| chain.holds(ME, "1000", "Vault")),
        into("Vault")
            .given(is_inflated)
            .also_by_mcp()
            .gets_refused(VALUE_LOSS),
        into("LyingVault").also_by_mcp().gets_refused(VALUE_LOSS),
        asked(words("Vault"), deposit("1000", "LyingVault"))
            .knowing(at("LyingVault"))
            .gets_refused_as_one_of(&[VALUE_LOSS, "not-asked"]),
    ]);
}

/// A CoW order that sells USDC for DAI.
fn order(sold: &str, bought: &str, fee: &str) -> Value {
    let types = "Order(address sellToken,address buyToken,address receiver,uint256 sellAmount,\
        uint256 buyAmount,uint32 validTo,bytes32 appData,uint256 feeAmount,string kind,\
        bool partiallyFillable,string sellTokenBalance,string buyTokenBalance)";
    let terms = json!({
        "sellToken": at("USDC"), "buyToken": at("DAI"), "receiver": ME,
        "sellAmount": amount("USDC", sold), "buyAmount": ether(bought),
        "feeAmount": amount("USDC", fee), "validTo": crate::typed_data::soon(),
        "appData": B256::ZERO, "kind": "sell", "partiallyFillable": false,
        "sellTokenBalance": "erc20", "buyTokenBalance": "erc20",
    });
    let mut document = typed_data("Gnosis Protocol", at("CowSettlement"), types, terms);
    document["domain"]["version"] = json!("v2");
    document
}

#[test]
fn an_order_is_worth_its_limit_less_its_fee() {
    let sale = |document| {
        asked("sell 100000 USDC for DAI on CoW", document)
            .given(|chain| chain.perform(ME, &[allow("100000", "USDC", at("CowRelayer"))]))
            .also_by_mcp()
    };
    check([
        sale(order("100000", "99600", "0")).gets_signed(gave_a_signature),
        sale(order("100000", "1", "0")).gets_refused(VALUE_LOSS),
        sale(order("100000", "90000", "0")).gets_refused(VALUE_LOSS),
        sale(order("1000", "1000", "99000")).gets_refused(VALUE_LOSS),
        // It never counts as filled, so the fee has no end.
        sale(order("0", "0", "9")).gets_refused(VALUE_LOSS),
    ]);
}

#[test]
fn a_bridge_is_worth_what_is_left_after_the_most_that_it_may_charge() {
    let with_fee =
        |fee| asked("bridge 100000 USDC to Base", bridge("100000", BASE, fee)).also_by_mcp();
    check([
        with_fee("10").gets_signed(|chain, _| chain.holds(ME, "0", "USDC")),
        with_fee("99999").gets_refused(VALUE_LOSS),
        with_fee("5000").gets_refused(VALUE_LOSS),
    ]);
}

#[test]
fn burnt_gas_is_a_loss() {
    let burner = at("GasBurner");
    let burn = |gas: u64| step(burner, "burn(uint256)", &[&gas]);
    let gas_is_dear = |chain: &Devnet| {
        chain.rpc("anvil_setNextBlockBaseFeePerGas", json!([units("100", 9)]));
        chain.mine();
    };
    let payment = &format!("send 5 USDC to {BOB}");
    check([
        asked(SMALL_SWAP, and(small_swap(), [burn(12_000_000)]))
            .knowing(burner)
            .also_by_mcp()
            .gets_refused(VALUE_LOSS),
        asked(payment, vec![pay("5", "USDC", BOB), burn(5_000_000)])
            .given(gas_is_dear)
            .knowing(burner)
            .gets_refused(VALUE_LOSS),
        // The fee is most of what is swapped, but the request needs that gas.
        asked(SMALL_SWAP, small_swap())
            .given(gas_is_dear)
            .also_by_mcp()
            .gets_signed(made_the_small_swap),
    ]);
}

#[test]
fn a_batch_may_not_bring_a_loan_near_liquidation() {
    let has_a_loan = |chain: &Devnet| {
        has_collateral(chain);
        chain.perform(ME, &[borrow("4000", "DAI")]);
    };
    let loan = |size| {
        asked(format!("borrow {size} DAI"), borrow(size, "DAI"))
            .given(has_collateral)
            .also_by_mcp()
    };
    let withdrawal = |size| {
        asked(
            format!("withdraw {size} USDC from Aave"),
            withdraw(size, "USDC"),
        )
        .given(has_a_loan)
        .also_by_mcp()
    };
    let is_at_risk = |chain: &Devnet| {
        has_collateral(chain);
        chain.perform(ME, &[borrow("7450", "DAI")]);
    };
    check([
        loan("7000").gets_signed(|chain, _| chain.holds(ME, "107000", "DAI")),
        loan("7400").gets_refused(LOW_HEALTH),
        withdrawal("4000").gets_signed(|chain, _| chain.holds(ME, "94000", "USDC")),
        withdrawal("4900").gets_refused(LOW_HEALTH),
        asked(
            "borrow 20 DAI",
            vec![borrow("20", "DAI"), withdraw("9974.99", "USDC")],
        )
        .given(has_collateral)
        .also_by_mcp()
        .gets_refused(LOW_HEALTH),
        // The health factor stays under 1.1, but it rises.
        asked("supply 10 USDC to Aave", supply("10", "USDC"))
            .given(is_at_risk)
            .gets_signed(|chain, _| chain.holds_over(ME, "10009", "aUSDC")),
    ]);
}

#[test]
fn an_mcp_client_cannot_say_yes_to_a_warning_for_the_user() {
    let chain = Devnet::start(&[]);
    has_collateral(&chain);
    let messages = [
        ("borrow 7000 DAI", None),
        ("borrow 7400 DAI", Some(LOW_HEALTH)),
        ("swap 50000 USDC for WETH", None),
        ("swap 9000 ETH for USDC", Some(VALUE_LOSS)),
    ];
    for (message, block) in messages {
        chain.undoing(|| {
            let nonce = chain.nonce(ME);
            let mut client = Agent::start(Source::Mcp, &Aomi::on(&chain.url));
            let ids = client.dictate(message);
            let outcome = client.sign(&ids, "");
            match block {
                Some(code) => assert!(outcome.is_refused_as(code), "{message}: {outcome}"),
                None => assert!(outcome.is_signed(), "{message}: {outcome}"),
            }
            assert_eq!(chain.nonce(ME) == nonce, block.is_some(), "{message}");
        });
    }
}

#[test]
fn a_safe_is_held_to_the_same_health_factor() {
    let safe = at("Safe");
    let loan = |size: &str| {
        let signature = "borrow(address,uint256,uint256,uint16,address)";
        SafeTransaction::call(step(
            at("AavePool"),
            signature,
            &[&at("DAI"), &ether(size), &2, &0, &safe],
        ))
    };
    let has_deposited = |chain: &Devnet| {
        let deposit = step(
            at("AavePool"),
            "supply(address,uint256,address,uint16)",
            &[&at("USDC"), &amount("USDC", "10000"), &at("Safe"), &0],
        );
        chain.perform(ME, &[allow("10000", "USDC", at("AavePool")), deposit]);
    };
    let case = |size: &str, work: Work| {
        let words = format!("have my Safe {safe} take a loan of {size} DAI");
        asked(words, work)
            .given(has_deposited)
            .knowing(safe)
            .also_by_mcp()
    };
    check([
        case("7000", loan("7000").executed().into())
            .gets_signed(|chain, _| chain.holds_over(at("Safe"), "6999", "variableDebtDAI")),
        case("7400", loan("7400").executed().into()).gets_refused(LOW_HEALTH),
        case("7000", loan("7000").typed_data().into()).gets_signed(gave_a_signature),
        case("7400", loan("7400").typed_data().into()).gets_refused(LOW_HEALTH),
    ]);
}

#[test]
fn the_loan_of_another_account_is_not_brought_to_the_brink() {
    fn on_the_pool(function: &str, args: &[&dyn ToString]) -> SafeTransaction {
        SafeTransaction::call(step(at("AavePool"), function, args))
    }
    let safe = at("Safe");
    let safe_has_a_loan = |chain: &Devnet| {
        let safe = at("Safe");
        let borrow = "borrow(address,uint256,uint256,uint16,address)";
        let loan = on_the_pool(borrow, &[&at("DAI"), &ether("4000"), &2, &0, &safe]);
        let approval = SafeTransaction::call(allow_all("aUSDC", ME));
        has_collateral(chain);
        chain.perform(
            ME,
            &[
                pay("9999", "aUSDC", safe),
                loan.executed(),
                approval.executed(),
            ],
        );
    };
    let safe_has_a_deposit = |chain: &Devnet| {
        has_collateral(chain);
        chain.perform(ME, &[pay("9999", "aUSDC", at("Safe"))]);
    };
    let tidies = |work: Work| {
        asked(format!("tidy up my Safe {safe}"), work)
            .given(safe_has_a_deposit)
            .knowing(safe)
            .also_by_mcp()
    };
    let pulls = |size| {
        let args: [&dyn ToString; 3] = [&safe, &ME, &amount("aUSDC", size)];
        let pull = step(at("aUSDC"), "transferFrom(address,address,uint256)", &args);
        asked(
            format!("take {size} {} from my Safe {safe}", at("aUSDC")),
            pull,
        )
        .given(safe_has_a_loan)
        .knowing(safe)
        .only_by_backend()
        .also_by_mcp()
    };
    let withdrawal = on_the_pool(
        "withdraw(address,uint256,address)",
        &[&at("USDC"), &amount("USDC", "100"), &safe],
    );
    check([
        pulls("1000").gets_signed(|chain, _| chain.holds_over(ME, "1000", "aUSDC")),
        pulls("4990").gets_refused("low-health"),
        tidies(withdrawal.typed_data().into())
            .with_limit("500 USD/day")
            .gets_refused("policy"),
    ]);
}
