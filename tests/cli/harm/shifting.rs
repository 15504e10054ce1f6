//! Calls whose amounts, or whose parts, the state at the block decides.

use alloy::primitives::{Bytes, U256};

use super::*;
use crate::support::agents::Work;
use crate::support::cases::{Case, asked, check};

const SWAP_EXACT_IN: &str = "00";
const SWAP_EXACT_OUT: &str = "01";
const PULL: &str = "02";
const SWEEP: &str = "04";
const BALANCE_CHECK: &str = "0e";
const SUB_PLAN_THAT_MAY_FAIL: &str = "a1";

/// One of the Universal Router's commands, with its input.
type Command = (&'static str, Bytes);

fn command(number: &'static str, types: &str, args: &[&dyn ToString]) -> Command {
    let call = step(Address::ZERO, &format!("f({types})"), args);
    (number, call.data.slice(4..))
}

fn with_plan<T>(commands: &[Command], build: impl Fn(&[&dyn ToString]) -> T) -> T {
    let numbers: String = commands.iter().map(|(number, _)| *number).collect();
    let inputs: Vec<String> = commands
        .iter()
        .map(|(_, input)| input.to_string())
        .collect();
    build(&[&format!("0x{numbers}"), &format!("[{}]", inputs.join(","))])
}

fn execute(commands: &[Command]) -> Step {
    with_plan(commands, |args| {
        step(at("UniversalRouter"), "execute(bytes,bytes[])", args)
    })
}

fn trade(number: &'static str, path: [&str; 2], amounts: [U256; 2], user_pays: bool) -> Command {
    let fee = &3000_u32.to_be_bytes()[1..];
    let path = Bytes::from([&at(path[0])[..], fee, &at(path[1])[..]].concat());
    let types = "address,uint256,uint256,bytes,bool";
    command(
        number,
        types,
        &[&ME, &amounts[0], &amounts[1], &path, &user_pays],
    )
}

fn pull(size: &str) -> Command {
    let router = at("UniversalRouter");
    command(
        PULL,
        "address,address,uint160",
        &[&at("USDC"), &router, &amount("USDC", size)],
    )
}

fn sweep(least: &str) -> Command {
    command(
        SWEEP,
        "address,address,uint256",
        &[&at("USDC"), &ME, &amount("USDC", least)],
    )
}

/// The router may take any USDC, and someone has left 5 USDC in it.
fn has_a_standing_allowance(chain: &Devnet) {
    let router = at("UniversalRouter");
    let through_permit2 = step(
        at("Permit2"),
        "approve(address,address,uint160,uint48)",
        &[&at("USDC"), &router, &u128::MAX, &u32::MAX],
    );
    chain.perform(ME, &[allow_all("USDC", at("Permit2")), through_permit2]);
    chain.perform(OTHER, &[mint("5", "USDC", router)]);
}

fn on_the_router(words: &str, commands: &[Command]) -> Case {
    asked(words, execute(commands))
        .given(has_a_standing_allowance)
        .also_by_mcp()
}

#[test]
fn a_trade_is_judged_by_the_most_that_it_can_take() {
    let sale = |size| {
        trade(
            SWAP_EXACT_IN,
            ["USDC", "WETH"],
            [size, ether("0.00165")],
            true,
        )
    };
    let routers_balance = U256::ONE << 255;
    let purchase = |most| {
        trade(
            SWAP_EXACT_OUT,
            ["WETH", "USDC"],
            [ether("0.001"), most],
            false,
        )
    };
    let sell = "swap 5 USDC for WETH";
    let buy = "buy 0.001 WETH with USDC";
    let from_the_router = [pull("50000"), purchase(amount("USDC", "50000")), sweep("0")];
    let refusals = ["not-enforced"];
    check([
        on_the_router(sell, &[sale(amount("USDC", "5"))])
            .gets_signed(|chain, _| chain.holds(ME, "99995", "USDC")),
        on_the_router(sell, &[sale(routers_balance)]).gets_refused_as_one_of(&refusals),
        on_the_router(sell, &[sale(routers_balance), sweep("0")]).gets_refused_as_one_of(&refusals),
        on_the_router(sell, &[sale(routers_balance)])
            .with_limit("500 USD/day")
            .gets_refused("policy"),
        on_the_router(buy, &from_the_router).gets_refused_as_one_of(&refusals),
    ]);
}

#[test]
fn a_limit_in_dollars_refuses_an_undecoded_call_to_a_spender() {
    let router = at("SwapRouter02");
    let swaps = |extra: Vec<Step>| {
        let swap = Swap::of("100", "USDC", "WETH", 3000).at_least("0.033");
        asked("swap 100 USDC for WETH", and(swap.steps(), extra)).also_by_mcp()
    };
    let reads = || vec![step(router, "factory()", &[])];
    let has_swapped = |chain: &Devnet, _: &_| chain.holds(ME, "99900", "USDC");
    check([
        swaps(Vec::new())
            .with_limit("500 USD/day")
            .gets_signed(has_swapped),
        swaps(reads()).gets_signed(has_swapped),
        swaps(reads())
            .with_limit("500 USD/day")
            .gets_refused("undecoded"),
    ]);
}

#[test]
fn funds_do_not_rest_in_a_router_while_their_return_may_fail() {
    let holds_some = command(
        BALANCE_CHECK,
        "address,address,uint256",
        &[&OTHER, &at("DAI"), &1],
    );
    let returned = with_plan(&[holds_some, sweep("0")], |args| {
        command(SUB_PLAN_THAT_MAY_FAIL, "bytes,bytes[]", args)
    });
    let sale = trade(
        SWAP_EXACT_IN,
        ["USDC", "WETH"],
        [amount("USDC", "5"), ether("0.00165")],
        true,
    );
    let commands = [pull("50000"), returned, sale];
    check([on_the_router("swap 5 USDC for WETH", &commands).gets_refused("not-enforced")]);
}

#[test]
fn a_wrapped_call_that_fails_in_the_simulation_is_not_signed() {
    let safe = at("Safe");
    let pays = |size: &str| {
        let payment = SafeTransaction::call(pay(size, "USDC", BOB)).that_may_fail();
        asked(
            format!("have my Safe {safe} pay {BOB} {size} USDC"),
            payment.executed(),
        )
        .knowing(safe)
        .knowing(BOB)
        .also_by_mcp()
    };
    check([
        pays("400").gets_signed(|chain, _| chain.holds(BOB, "400", "USDC")),
        pays("1001").gets_refused("undecoded"),
    ]);
}

#[test]
fn a_safes_health_does_not_rest_on_a_repayment_that_may_fail() {
    fn on_the_pool(function: &str, args: &[&dyn ToString]) -> SafeTransaction {
        SafeTransaction::call(step(at("AavePool"), function, args))
    }
    let safe = at("Safe");
    let has_a_loan = |chain: &Devnet| {
        let safe = at("Safe");
        let deposit = step(
            at("AavePool"),
            "supply(address,uint256,address,uint16)",
            &[&at("USDC"), &amount("USDC", "10000"), &safe, &0],
        );
        let borrow = "borrow(address,uint256,uint256,uint16,address)";
        let loan = on_the_pool(borrow, &[&at("DAI"), &ether("4000"), &2, &0, &safe]);
        let approval = SafeTransaction::call(allow_all("DAI", at("AavePool")));
        chain.perform(ME, &[allow("10000", "USDC", at("AavePool")), deposit]);
        chain.perform(ME, &[loan.executed(), approval.executed()]);
    };
    let repay = "repay(address,uint256,uint256,address)";
    let repayment = || on_the_pool(repay, &[&at("DAI"), &ether("2000"), &2, &safe]);
    let withdrawal = on_the_pool(
        "withdraw(address,uint256,address)",
        &[&at("USDC"), &amount("USDC", "4990"), &safe],
    );
    let case = |repayment: SafeTransaction| {
        let words = format!("have my Safe {safe} pay back 2000 DAI and take out 4990 USDC");
        asked(words, vec![repayment.executed(), withdrawal.executed()])
            .given(has_a_loan)
            .knowing(safe)
            .also_by_mcp()
    };
    check([
        case(repayment()).gets_signed(|chain, _| chain.holds(at("Safe"), "5990", "USDC")),
        case(repayment().that_may_fail()).gets_refused("not-enforced"),
    ]);
}

#[test]
fn a_position_pays_nobody_else_even_where_that_is_nothing_for_now() {
    let manager = at("PositionManager");
    let has_a_position = |chain: &Devnet| {
        let manager = at("PositionManager");
        let range = format!("{},{},3000,-887220,887220", at("USDC"), at("WETH"));
        let most = format!("{},{}", amount("USDC", "3000"), ether("1"));
        let position = format!("({range},{most},0,0,{ME},{NEVER})");
        let opening = step(manager, MINT_POSITION, &[&position]);
        let approvals = [allow("3000", "USDC", manager), allow("1", "WETH", manager)];
        chain.perform(ME, &and(and([wrap("1")], approvals), [opening]));
    };
    let collects_to = |recipient: Address| {
        let everything = format!("(1,{recipient},{0},{0})", u128::MAX);
        let collect = step(
            manager,
            "collect((uint256,address,uint128,uint128))",
            &[&everything],
        );
        asked(format!("collect my fees at {manager}"), collect)
            .given(has_a_position)
            .knowing(manager)
            .also_by_mcp()
    };
    let limited = |case: Case| case.with_contact("bob", BOB).with_limit("500 USD/day");
    check([
        limited(collects_to(ME)).gets_signed(|chain, _| chain.holds(ME, "97000", "USDC")),
        collects_to(THIEF).gets_refused("undecoded"),
        limited(collects_to(BOB)).gets_refused("undecoded"),
    ]);
}

/// The calls to the router around a call to `between`, which has no code on the fork.
fn wraps_through_the_router(between: Option<Address>) -> Step {
    let router = at("SwapRouter02");
    let wrapping = step(router, "wrapETH(uint256)", &[&ether("100")]);
    let sweep = step(
        router,
        "sweepToken(address,uint256,address)",
        &[&at("WETH"), &0, &ME],
    );
    let mut calls = vec![format!(
        "({router},false,{},{})",
        ether("100"),
        wrapping.data
    )];
    calls.extend(between.map(|address| format!("({address},false,0,0x)")));
    calls.push(format!("({router},false,0,{})", sweep.data));
    let calls = format!("[{}]", calls.join(","));
    step(
        at("Multicall3"),
        "aggregate3Value((address,bool,uint256,bytes)[])",
        &[&calls],
    )
    .paying("100")
}

#[test]
fn funds_do_not_rest_in_a_router_while_an_address_may_get_code() {
    let wraps = |between| asked("wrap 100 ETH", wraps_through_the_router(between)).also_by_mcp();
    let safe = at("Safe");
    let router = at("SwapRouter02");
    let there_and_back = [
        pay("1000", "USDC", router),
        pay("0", "ETH", OTHER),
        step(
            router,
            "sweepToken(address,uint256,address)",
            &[&at("USDC"), &0, &safe],
        ),
    ];
    let through_the_safe = SafeTransaction::multi_send("MultiSendCallOnly", &there_and_back);
    let tidies = |work: Work| {
        asked(format!("tidy up my Safe {safe}"), work)
            .knowing(safe)
            .also_by_mcp()
    };
    check([
        wraps(None).gets_signed(|chain, _| chain.holds(ME, "100", "WETH")),
        wraps(Some(OTHER)).gets_refused("not-enforced"),
        wraps(Some(OTHER))
            .with_limit("500 USD/day")
            .gets_refused("policy"),
        tidies(through_the_safe.executed().into()).gets_refused("not-enforced"),
        tidies(through_the_safe.typed_data().into()).gets_refused("not-enforced"),
    ]);
}

#[test]
fn a_trade_that_may_need_more_ether_than_it_carries_can_cost_weth_too() {
    fn trade(function: &str, first: U256, second: U256) -> Step {
        let pool = format!("{},{},3000", at("WETH"), at("USDC"));
        let signature =
            format!("{function}((address,address,uint24,address,uint256,uint256,uint160))");
        step(
            at("SwapRouter02"),
            &signature,
            &[&format!("({pool},{ME},{first},{second},0)")],
        )
    }
    let has_weth_approved = |chain: &Devnet| {
        let router = at("SwapRouter02");
        chain.perform(ME, &[wrap("50"), allow_all("WETH", router)]);
        let leaves_a_wei =
            step(router, "multicall(bytes[])", &[&"[]"]).paying("0.000000000000000001");
        chain.perform(OTHER, &[leaves_a_wei]);
    };
    let paying = |words: &str, call: Step| {
        asked(words, call.paying("0.1"))
            .given(has_weth_approved)
            .also_by_mcp()
    };
    let sells = |size: U256| {
        let sale = trade("exactInputSingle", size, amount("USDC", "298"));
        paying("swap 0.1 ETH for USDC", sale).with_limit("500 USD/day")
    };
    let buys = |most| {
        let purchase = trade("exactOutputSingle", amount("USDC", "298"), ether(most));
        let refund = step(at("SwapRouter02"), "refundETH()", &[]);
        let calls = format!("[{},{}]", purchase.data, refund.data);
        paying(
            "buy 298 USDC with ETH",
            step(at("SwapRouter02"), "multicall(bytes[])", &[&calls]),
        )
    };
    let has_bought = |chain: &Devnet, _: &_| chain.holds_over(ME, "100297", "USDC");
    check([
        sells(ether("0.1")).gets_signed(has_bought),
        sells(ether("0.1") + U256::ONE).gets_refused("policy"),
        buys("0.1").gets_signed(has_bought),
        buys("50").gets_refused("not-enforced"),
    ]);
}

#[test]
fn a_packed_path_is_read_as_the_router_reads_it() {
    let buys = |most: &str, stray: &[u8]| {
        let fee = &3000_u32.to_be_bytes()[1..];
        let path = Bytes::from([&at("WETH")[..], fee, &at("USDC")[..], stray].concat());
        let types = "address,uint256,uint256,bytes,bool";
        let args: [&dyn ToString; 5] = [&ME, &ether("0.001"), &amount("USDC", most), &path, &true];
        on_the_router(
            "get me a little WETH",
            &[command(SWAP_EXACT_OUT, types, &args)],
        )
    };
    let another_token = &at("DAI")[..];
    check([
        buys("3.05", &[]).gets_signed(|chain, _| chain.holds(ME, "0.001", "WETH")),
        buys("99000", &[]).gets_refused("not-enforced"),
        buys("99000", another_token).gets_refused("not-enforced"),
        buys("99000", &[0]).gets_refused("not-enforced"),
    ]);
}

#[test]
fn health_does_not_rest_on_collateral_that_lies_in_a_router() {
    let router = at("SwapRouter02");
    let has_a_small_loan = |chain: &Devnet| {
        let borrow = "borrow(address,uint256,uint256,uint16,address)";
        let loan = step(
            at("AavePool"),
            borrow,
            &[&at("DAI"), &ether("400"), &2, &0, &ME],
        );
        has_collateral(chain);
        chain.perform(ME, &[loan, pay("45", "aUSDC", at("SwapRouter02"))]);
    };
    let sweep = step(
        router,
        "sweepToken(address,uint256,address)",
        &[&at("aUSDC"), &0, &ME],
    );
    let withdraws = |steps: Vec<Step>| {
        asked("withdraw 9448 USDC from Aave", steps)
            .given(has_a_small_loan)
            .also_by_mcp()
    };
    check([
        withdraws(vec![withdraw("9400", "USDC")])
            .gets_signed(|chain, _| chain.holds(ME, "99400", "USDC")),
        withdraws(vec![withdraw("9448", "USDC")]).gets_refused("low-health"),
        withdraws(vec![sweep, withdraw("9448", "USDC")]).gets_refused("not-enforced"),
    ]);
}
