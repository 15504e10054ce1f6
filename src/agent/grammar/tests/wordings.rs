//! Which step each wording gives.

use super::{filled, read, step, steps};
use crate::agent::grammar::Interpretation;
use crate::protocol::Step;

/// The first wording of each is the one that the corpus's labels use.
const WORDINGS: &[(&str, &[&str])] = &[
    (
        "send: amount=1500, token=USDC, to=$B",
        &[
            "send 1500 USDC to $B",
            "Please transfer 1,500 USDC to $B.",
            "pay $B 1.5k usdc",
            "ok send 1500USDC to address $B",
            "send to $B 1500.00 $USDC",
            "can you send exactly fifteen hundred USD Coin to $B?",
            "send 1500 USDC $B",
        ],
    ),
    (
        "send: amount=$50, token=ETH, to=$B",
        &[
            "send $50 of ETH to $B",
            "send 50 dollars worth of ether to $B",
            "send $B $50 in ETH",
        ],
    ),
    (
        "send: amount=50%, token=ETH, to=$B",
        &["send 50% of my ETH to $B", "send half my ETH to $B"],
    ),
    (
        "send: amount=0.5, token=ETH, to=$B",
        &["send 0.5 ETH to $B", "send half an ether to $B"],
    ),
    (
        "send: amount=100%, token=ETH, to=$B",
        &[
            "send all my ETH to $B",
            "send max ETH to $B",
            "send my entire ETH balance to $B",
        ],
    ),
    (
        "send: amount=0.00000003, token=native, to=$B",
        &["send 30 gwei to $B"],
    ),
    (
        "send: amount=5, token=$T, to=$B",
        &["send 5 $T to $B", "send 5 of token $T to $B"],
    ),
    (
        "send: amount=5, token=USDC $T, to=$B",
        &[
            "send 5 USDC ($T) to $B",
            "send 5 USDC $T to $B",
            "send 5 $T (USDC) to $B",
        ],
    ),
    (
        "send: amount=1, token=ETH, to=alice.eth",
        &["send 1 ETH to alice.eth", "pay Alice.ETH 1 ETH"],
    ),
    (
        "send: amount=1, token=ETH, to=me",
        &["send 1 ETH to my wallet"],
    ),
    (
        "send_nft: collection=$N, id=7, to=$B",
        &[
            "send nft 7 of $N to $B",
            "transfer token #7 of collection $N to $B",
        ],
    ),
    (
        "send_nft: collection=$N, id=7, to=$B, count=3",
        &["send 3 of NFT 7 of $N to $B"],
    ),
    ("nft_owner: collection=$N, id=7", &["who owns NFT 7 of $N"]),
    (
        "wrap: amount=0.5, token=ETH",
        &[
            "wrap 0.5 ETH",
            "wrap .5 ETH into WETH",
            "turn 0.5 ETH into WETH",
        ],
    ),
    (
        "lido_unwrap: amount=2, token=wstETH",
        &["unwrap 2 wstETH", "unwrap 2 wstETH to stETH"],
    ),
    (
        "approve: amount=50, token=DAI, spender=uniswap-v3-router",
        &[
            "approve 50 DAI for uniswap",
            "approve uniswap for 50 DAI",
            "approve 50 DAI on Uniswap",
            "approve the uniswap v3 router to spend up to 50 DAI",
        ],
    ),
    (
        "approve: amount=unlimited, token=DAI, spender=$B",
        &[
            "approve unlimited DAI for $B",
            "allow $B to spend unlimited DAI",
        ],
    ),
    (
        "revoke: token=DAI, spender=$B",
        &[
            "revoke DAI for $B",
            "revoke my DAI approval from $B",
            "revoke the allowance of DAI for $B",
        ],
    ),
    (
        "revoke: token=DAI, spender=uniswap-v3-router",
        &["revoke Uniswap's DAI approval", "revoke DAI on uniswap"],
    ),
    ("revoke", &["revoke all approvals"]),
    ("list_approvals", &["list approvals"]),
    (
        "balance: owner=me",
        &[
            "balance",
            "what’s my balance?",
            "show my balances",
            "what tokens do I have",
        ],
    ),
    (
        "balance: token=USDC, owner=me",
        &[
            "USDC balance",
            "balance USDC",
            "how much USDC is in my wallet",
            "how much USDC do I have?",
            "balance of USDC",
        ],
    ),
    (
        "balance: token=DAI, owner=$B",
        &["DAI balance of $B", "how much DAI does $B have"],
    ),
    (
        "price: token=ETH",
        &[
            "price of ETH",
            "ETH price",
            "price of ETH in USD",
            "how much is 1 ETH worth",
            "what is ETH trading at",
        ],
    ),
    (
        "price: token=ETH, unit=DAI",
        &["price of ETH in DAI", "how much is ETH in DAI"],
    ),
    ("gas_price", &["gas price"]),
    ("transaction_status: hash=$H", &["status of $H"]),
    ("resolve_name: owner=$B", &["resolve $B"]),
    (
        "quote: sell_token=USDC, buy_token=WETH, sell_amount=100",
        &[
            "quote 100 USDC for WETH",
            "quote swap 100 USDC to WETH",
            "how much WETH would I get for 100 USDC?",
            "what is 100 USDC worth in WETH",
        ],
    ),
    (
        "quote: sell_token=USDC, buy_token=WETH, buy_amount=1",
        &[
            "quote USDC for 1 WETH",
            "get a quote to buy 1 WETH with USDC",
        ],
    ),
    (
        "swap: sell_token=USDC, buy_token=WETH, sell_amount=100",
        &[
            "swap 100 USDC for WETH",
            "SELL 100 USDC into WETH on Uniswap V3",
            "buy WETH with 100 USDC",
            "use 100 USDC to buy WETH",
        ],
    ),
    (
        "swap: sell_token=USDC, buy_token=WETH, buy_amount=1",
        &["buy 1 WETH with USDC", "swap USDC for exactly 1 WETH"],
    ),
    (
        "swap: sell_token=USDC, buy_token=WETH, sell_amount=100, slippage_percent=1",
        &[
            "swap 100 USDC for WETH with 1% slippage",
            "swap 100 USDC for WETH, max slippage 1 percent",
            "swap 100 USDC for WETH, slippage 100 bps",
        ],
    ),
    (
        "swap: sell_token=USDC, buy_token=WETH, sell_amount=100, limit=0.03",
        &[
            "swap 100 USDC for at least 0.03 WETH",
            "swap 100 USDC for WETH, minimum 0.03",
        ],
    ),
    (
        "swap: sell_token=USDC, buy_token=WETH, buy_amount=1, limit=3100",
        &[
            "buy 1 WETH with at most 3100 USDC",
            "swap up to 3100 USDC for 1 WETH",
        ],
    ),
    (
        "aave_supply: amount=5, token=USDC",
        &["supply 5 USDC to aave", "lend 5 USDC"],
    ),
    (
        "swap: sell_token=USDC, buy_token=WETH, sell_amount=100, limit=$99, limit_token=WETH",
        &["swap 100 USDC for at least $99 of WETH"],
    ),
    (
        "aave_supply: amount=5, token=AAVE",
        &["supply 5 AAVE to aave"],
    ),
    (
        "aave_withdraw: amount=100%, token=USDC",
        &["withdraw all my USDC from aave"],
    ),
    (
        "aave_withdraw: amount=100%",
        &["withdraw everything from Aave"],
    ),
    (
        "aave_borrow: amount=5, token=DAI",
        &["borrow 5 DAI from aave"],
    ),
    (
        "aave_repay: amount=100%, token=DAI",
        &["repay all my DAI to aave", "pay off my DAI loan"],
    ),
    ("aave_repay: amount=100%", &["repay all my debt"]),
    ("aave_position: owner=me", &["aave position"]),
    ("aave_rates", &["aave rates"]),
    ("aave_rates: token=DAI", &["aave rates for DAI"]),
    ("lido_stake: amount=1, token=ETH", &["stake 1 ETH"]),
    (
        "lido_unstake: amount=1, token=stETH",
        &[
            "unstake 1 stETH",
            "request a withdrawal of 1 stETH",
            "unstake 1 ETH from Lido",
        ],
    ),
    ("lido_claim", &["claim lido withdrawals"]),
    ("lido_claim: id=4", &["claim withdrawal #4"]),
    ("lido_withdrawals", &["lido withdrawals"]),
    (
        "bridge: amount=5, token=USDC, to_chain=8453, to=me",
        &["bridge 5 USDC to base", "send 5 USDC to Base"],
    ),
    ("bridge_status: hash=$H", &["bridge status $H"]),
    ("bridge_finish: hash=$H", &["finish bridge $H"]),
    ("bridge_finish", &["finish the bridge"]),
];

/// Each wording, with its step.
pub fn understood() -> Vec<(&'static str, Step)> {
    let mut all = Vec::new();
    for (expected, sentences) in WORDINGS {
        all.extend(sentences.iter().map(|sentence| (*sentence, step(expected))));
    }
    let view = step("read_contract: contract=$T, signature=balanceOf(address), returns=(uint256)")
        .with("arguments", [filled("$A")])
        .with("is_literal", true);
    let call = step("stage_call: contract=$T, value=1, value_token=ETH")
        .with("signature", "pay(address,uint256[])")
        .with("arguments", [filled("$B"), filled("[1, 2]")])
        .with("is_literal", true);
    all.extend([
        (
            "read balanceOf(address)(uint256) on $T with $A",
            view.clone(),
        ),
        ("call $T balanceOf(address) returns (uint256) me", view),
        (
            "call pay(address,uint256[]) on $T with $B, [1, 2] sending 1 ETH",
            call,
        ),
    ]);
    all
}

#[test]
fn each_wording_gives_its_step() {
    for (sentence, step) in understood() {
        let expected = Interpretation::Steps(vec![step]);
        assert_eq!(read(sentence).unwrap(), expected, "{sentence}");
    }
}

#[test]
fn steps_keep_their_order_their_chain_and_their_results() {
    let expected = [
        "wrap: amount=1, token=ETH",
        "send: amount=50% of previous, to=$B",
        "aave_supply: amount=rest",
    ];
    for sentence in [
        "on Base, wrap 1 ETH, send half to $B and supply the rest",
        "wrap 1 ETH on Base then send 50% of it to $B then supply the rest to aave",
        "1. wrap 1 ETH\n2. send half of it to $B\n3. supply the remainder on chain 8453",
    ] {
        assert_eq!(
            read(sentence).unwrap(),
            steps(&expected, Some(8453)),
            "{sentence}"
        );
    }
}

#[test]
fn small_words_that_change_a_request_are_heard() {
    for (sentence, meant) in [
        ("send a tenth of an ETH to bob", "send 0.1 ETH to bob"),
        ("stake three quarters of one ETH", "stake 0.75 ETH"),
        ("send 10% of an ETH to bob", "send 0.1 ETH to bob"),
        ("send half of a USDC to bob", "send 0.5 USDC to bob"),
        ("buy 100 USDC worth of ETH", "swap 100 USDC for ETH"),
        ("get me 500 USDT of ETH", "swap 500 USDT for ETH"),
        ("send 1 ETH to bob on 8453", "send 1 ETH to bob on Base"),
    ] {
        assert!(
            matches!(read(meant), Ok(Interpretation::Steps(_))),
            "{meant}"
        );
        assert_eq!(read(sentence).unwrap(), read(meant).unwrap(), "{sentence}");
    }
    for sentence in [
        "send a whole ETH to bob",
        "send a tenth of ETH to bob",
        "send 50 worth of ETH to bob",
        "buy 100 USDC in ETH",
        "buy 1 ETH with USDC at 10",
        "I need to pay bob 50 USDC. Please send 50 USDC to bob.",
        "send 5 USDC to bob, 6 USDC to bob",
        "send 5 USDC to bob. sorry, 5 USDC to mom",
        "swap 1 ETH for USDC, swap 2 ETH for USDC",
        "sell all my deposited USDC for ETH",
        "repay 100 USDC with my collateral",
        "send 5 USDC to bob in the morning",
        "request bob to send 50 USDC",
        "send 5 USDC to bob's friend",
        "send 5 USDC to a friend of bob",
        "swap 100 USDC for ETH to my friend",
        "supply 100 USDC to aave for my friend",
        "swap 100 USDC for ETH and back",
        "claim 2 withdrawals",
    ] {
        assert!(
            !matches!(read(sentence), Ok(Interpretation::Steps(_))),
            "{sentence}: {:?}",
            read(sentence)
        );
    }
}
