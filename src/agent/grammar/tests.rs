use std::collections::BTreeMap;
use std::sync::LazyLock;

use alloy::primitives::{Address, B256, U256};
use proptest::prelude::*;

use super::{Hole, Lexicon, Reading, Remark, Script, Step, remark};
use crate::agent::old::uniswap::{Swap, Trade};
use crate::agent::old::{Allowance, App, Collectible, Invocation, Party, Quantity, Tool};
use crate::chain::{Chains, Contract, Tables, TokenRef};
use crate::types::{Code, Decimal, Result, seeded};

const A: Address = Address::repeat_byte(0x11);
const B: Address = Address::repeat_byte(0x22);
const T: Address = Address::repeat_byte(0x33);
const N: Address = Address::repeat_byte(0x44);
const H: B256 = B256::repeat_byte(0x55);

static CHAINS: LazyLock<Chains> = LazyLock::new(|| {
    crate::protocols::registry()
        .chains(&Tables::default())
        .unwrap()
});
static CONTACTS: LazyLock<BTreeMap<String, Address>> = LazyLock::new(|| {
    (0x61..)
        .zip(["bob", "mom", "treasury"])
        .map(|(byte, name)| (name.into(), Address::repeat_byte(byte)))
        .collect()
});
static LEXICON: LazyLock<Lexicon<'static>> =
    LazyLock::new(|| Lexicon::new(&CHAINS, &CONTACTS, Some(A), App::DEFAULT));

fn filled(text: &str) -> String {
    let values = [
        ("$A", A.to_string()),
        ("$B", B.to_string()),
        ("$T", T.to_string()),
        ("$N", N.to_string()),
        ("$H", H.to_string()),
    ];
    values
        .iter()
        .fold(text.to_owned(), |text, (placeholder, value)| {
            text.replace(placeholder, value)
        })
}

pub fn reading(sentence: &str) -> Result<Reading> {
    super::read(&filled(sentence).as_str().into(), &LEXICON)
}

fn token(symbol: &str) -> TokenRef {
    TokenRef::Symbol(symbol.into())
}

fn number(text: &str) -> Decimal {
    text.parse().unwrap()
}

fn exact(text: &str) -> Quantity {
    let (digits, symbol) = text.split_once(' ').unwrap();
    Quantity::Exact(number(digits), token(symbol))
}

fn all(symbol: &str) -> Quantity {
    Quantity::Share(Decimal::hundred(), token(symbol))
}

fn swap(trade: Trade, limit: Option<&str>, slippage: Option<&str>) -> Swap {
    Swap {
        trade,
        limit: limit.map(exact),
        slippage: slippage.map(number),
        accepted_limit: None,
    }
}

fn send(quantity: Quantity) -> Tool {
    Tool::Send {
        quantity,
        to: Party::Address(B),
    }
}

/// The first wording of each is the one that the corpus's labels use.
fn understood() -> Vec<(Tool, &'static str)> {
    let sell = || Trade::Sell(exact("100 USDC"), token("WETH"));
    let buy = || Trade::Buy(exact("1 WETH"), token("USDC"));
    let uniswap = || Party::Contract("uniswap-v3-router".into());
    let nft = || Collectible {
        collection: Party::Address(N),
        id: U256::from(7),
    };
    let invocation =
        |signature: &str, returns: Option<&str>, arguments: &[&str], value| Invocation {
            token: None,
            contract: Party::Address(T),
            signature: signature.into(),
            returns: returns.map(Into::into),
            arguments: arguments.iter().map(|argument| filled(argument)).collect(),
            value,
        };
    vec![
        (
            send(exact("1500 USDC")),
            "send 1500 USDC to $B|Please transfer 1,500 USDC to $B.|pay $B 1.5k usdc|ok send 1500USDC to address $B|\
             send to $B 1500.00 $USDC|can you send exactly fifteen hundred USD Coin to $B?|send 1500 USDC $B",
        ),
        (
            send(Quantity::Dollars(number("50"), token("ETH"))),
            "send $50 of ETH to $B|send 50 dollars worth of ether to $B|send $B $50 in ETH",
        ),
        (
            send(Quantity::Share(number("50"), token("ETH"))),
            "send 50% of my ETH to $B|send half my ETH to $B",
        ),
        (
            send(exact("0.5 ETH")),
            "send 0.5 ETH to $B|send half an ether to $B",
        ),
        (
            send(all("ETH")),
            "send all my ETH to $B|send max ETH to $B|send my entire ETH balance to $B",
        ),
        (
            send(Quantity::Exact(number("0.00000003"), TokenRef::Native)),
            "send 30 gwei to $B",
        ),
        (
            send(Quantity::Exact(number("5"), TokenRef::Address(T))),
            "send 5 $T to $B|send 5 of token $T to $B",
        ),
        (
            send(Quantity::Exact(
                number("5"),
                TokenRef::Both("USDC".into(), T),
            )),
            "send 5 USDC ($T) to $B|send 5 USDC $T to $B|send 5 $T (USDC) to $B",
        ),
        (
            Tool::Send {
                quantity: exact("1 ETH"),
                to: Party::Name("alice.eth".parse().unwrap()),
            },
            "send 1 ETH to alice.eth|pay Alice.ETH 1 ETH",
        ),
        (
            Tool::Send {
                quantity: exact("1 ETH"),
                to: Party::Me,
            },
            "send 1 ETH to my wallet",
        ),
        (
            Tool::SendNft {
                nft: nft(),
                count: None,
                to: Party::Address(B),
            },
            "send nft 7 of $N to $B|transfer token #7 of collection $N to $B",
        ),
        (
            Tool::SendNft {
                nft: nft(),
                count: Some(U256::from(3)),
                to: Party::Address(B),
            },
            "send 3 of NFT 7 of $N to $B",
        ),
        (Tool::NftOwner(nft()), "who owns NFT 7 of $N"),
        (
            Tool::Wrap(exact("0.5 ETH")),
            "wrap 0.5 ETH|wrap .5 ETH into WETH|turn 0.5 ETH into WETH",
        ),
        (
            Tool::Unwrap(exact("2 wstETH")),
            "unwrap 2 wstETH|unwrap 2 wstETH to stETH",
        ),
        (
            Tool::Approve {
                allowance: Allowance::Exactly(exact("50 DAI")),
                spender: uniswap(),
            },
            "approve 50 DAI for uniswap|approve uniswap for 50 DAI|approve 50 DAI on Uniswap|approve the uniswap v3 router to spend up to 50 DAI",
        ),
        (
            Tool::Approve {
                allowance: Allowance::Unlimited(token("DAI")),
                spender: Party::Address(B),
            },
            "approve unlimited DAI for $B|allow $B to spend unlimited DAI",
        ),
        (
            Tool::Revoke {
                token: Some(token("DAI")),
                spender: Some(Party::Address(B)),
            },
            "revoke DAI for $B|revoke my DAI approval from $B|revoke the allowance of DAI for $B",
        ),
        (
            Tool::Revoke {
                token: Some(token("DAI")),
                spender: Some(uniswap()),
            },
            "revoke Uniswap's DAI approval|revoke DAI on uniswap",
        ),
        (
            Tool::Revoke {
                token: None,
                spender: None,
            },
            "revoke all approvals",
        ),
        (
            Tool::Approvals {
                token: None,
                spender: None,
            },
            "list approvals",
        ),
        (
            Tool::Balance {
                token: None,
                owner: Party::Me,
            },
            "balance|what’s my balance?|show my balances|what tokens do I have",
        ),
        (
            Tool::Balance {
                token: Some(token("USDC")),
                owner: Party::Me,
            },
            "USDC balance|balance USDC|how much USDC is in my wallet|how much USDC do I have?|balance of USDC",
        ),
        (
            Tool::Balance {
                token: Some(token("DAI")),
                owner: Party::Address(B),
            },
            "DAI balance of $B|how much DAI does $B have",
        ),
        (
            Tool::Price {
                token: token("ETH"),
                unit: None,
            },
            "price of ETH|ETH price|price of ETH in USD|how much is 1 ETH worth|what is ETH trading at",
        ),
        (
            Tool::Price {
                token: token("ETH"),
                unit: Some(token("DAI")),
            },
            "price of ETH in DAI|how much is ETH in DAI",
        ),
        (Tool::GasPrice, "gas price"),
        (Tool::Status(H), "status of $H"),
        (Tool::Resolve(Party::Address(B)), "resolve $B"),
        (
            Tool::Quote(swap(sell(), None, None)),
            "quote 100 USDC for WETH|quote swap 100 USDC to WETH|how much WETH would I get for 100 USDC?|what is 100 USDC worth in WETH",
        ),
        (
            Tool::Quote(swap(buy(), None, None)),
            "quote USDC for 1 WETH|get a quote to buy 1 WETH with USDC",
        ),
        (
            Tool::Swap(swap(sell(), None, None)),
            "swap 100 USDC for WETH|SELL 100 USDC into WETH on Uniswap V3|buy WETH with 100 USDC|use 100 USDC to buy WETH",
        ),
        (
            Tool::Swap(swap(buy(), None, None)),
            "buy 1 WETH with USDC|swap USDC for exactly 1 WETH",
        ),
        (
            Tool::Swap(swap(sell(), None, Some("1"))),
            "swap 100 USDC for WETH with 1% slippage|swap 100 USDC for WETH, max slippage 1 percent|swap 100 USDC for WETH, slippage 100 bps",
        ),
        (
            Tool::Swap(swap(sell(), Some("0.03 WETH"), None)),
            "swap 100 USDC for at least 0.03 WETH|swap 100 USDC for WETH, minimum 0.03",
        ),
        (
            Tool::Swap(swap(buy(), Some("3100 USDC"), None)),
            "buy 1 WETH with at most 3100 USDC|swap up to 3100 USDC for 1 WETH",
        ),
        (
            Tool::Supply(exact("5 USDC")),
            "supply 5 USDC to aave|lend 5 USDC",
        ),
        (Tool::Supply(exact("5 AAVE")), "supply 5 AAVE to aave"),
        (
            Tool::Withdraw(Some(all("USDC"))),
            "withdraw all my USDC from aave",
        ),
        (Tool::Withdraw(None), "withdraw everything from Aave"),
        (
            Tool::Borrow {
                quantity: exact("5 DAI"),
                is_risk_accepted: false,
            },
            "borrow 5 DAI from aave",
        ),
        (
            Tool::Repay(Some(all("DAI"))),
            "repay all my DAI to aave|pay off my DAI loan",
        ),
        (Tool::Repay(None), "repay all my debt"),
        (Tool::Position(Party::Me), "aave position"),
        (Tool::Rates(None), "aave rates"),
        (Tool::Rates(Some(token("DAI"))), "aave rates for DAI"),
        (Tool::Stake(exact("1 ETH")), "stake 1 ETH"),
        (
            Tool::Unstake(exact("1 stETH")),
            "unstake 1 stETH|request a withdrawal of 1 stETH|unstake 1 ETH from Lido",
        ),
        (Tool::Claim(None), "claim lido withdrawals"),
        (Tool::Claim(Some(U256::from(4))), "claim withdrawal #4"),
        (Tool::Withdrawals, "lido withdrawals"),
        (
            Tool::Bridge {
                quantity: exact("5 USDC"),
                chain_id: 8453,
                to: Party::Me,
            },
            "bridge 5 USDC to base|send 5 USDC to Base",
        ),
        (Tool::BridgeStatus(Some(H)), "bridge status $H"),
        (Tool::FinishBridge(Some(H)), "finish bridge $H"),
        (Tool::FinishBridge(None), "finish the bridge"),
        (
            Tool::Read(invocation(
                "balanceOf(address)",
                Some("(uint256)"),
                &["$A"],
                None,
            )),
            "read balanceOf(address)(uint256) on $T with $A|call $T balanceOf(address) returns (uint256) me",
        ),
        (
            Tool::Call(invocation(
                "pay(address,uint256[])",
                None,
                &["$B", "[1, 2]"],
                Some(exact("1 ETH")),
            )),
            "call pay(address,uint256[]) on $T with $B, [1, 2] sending 1 ETH",
        ),
    ]
}

fn steps(tools: &[Tool], chain_id: Option<u64>) -> Reading {
    Reading::Steps(
        tools
            .iter()
            .map(|tool| Step {
                tool: tool.clone(),
                chain_id,
            })
            .collect(),
    )
}

#[test]
fn each_wording_gives_its_tool() {
    let pairs = understood().into_iter().flat_map(|(tool, list)| {
        list.split('|')
            .map(move |sentence| (tool.clone(), sentence))
    });
    let wrong = pairs.filter(|(tool, sentence)| {
        reading(sentence).ok() != Some(steps(std::slice::from_ref(tool), None))
    });
    let wrong: Vec<String> = wrong
        .map(|(_, sentence)| format!("{sentence}: {:?}", reading(sentence)))
        .collect();
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
}

#[test]
fn steps_keep_their_order_their_chain_and_their_results() {
    let tools = [
        Tool::Wrap(exact("1 ETH")),
        send(Quantity::Result(number("50"), None)),
        Tool::Supply(Quantity::Rest(None)),
    ];
    for sentence in [
        "on Base, wrap 1 ETH, send half to $B and supply the rest",
        "wrap 1 ETH on Base then send 50% of it to $B then supply the rest to aave",
        "1. wrap 1 ETH\n2. send half of it to $B\n3. supply the remainder on chain 8453",
    ] {
        assert_eq!(
            reading(sentence).unwrap(),
            steps(&tools, Some(8453)),
            "{sentence}"
        );
    }
}

#[test]
fn a_gap_gives_a_question_that_names_it() {
    for (sentence, expected) in [
        ("send 1 ETH to alice", "Who is \"alice\"?"),
        ("send 1 000 USDC to $B", "two amounts"),
        ("send half ETH to $B", "a share of your balance"),
        ("send 1 ETH to $B tomorrow", "\"tomorrow\""),
        ("send 1 ETH to $B for the rent", "\"rent\""),
        ("pay 1 ETH for bob", "\"bob\""),
        ("send 1 ETH from $A to $B", "did not understand"),
        ("bob, send 1 ETH", "\"bob\""),
        ("send 1 ETH to bob and mom", "did not understand"),
        ("send 1 ETH to $B with 1% slippage", "belong to a swap"),
        ("send it to $B", "How much"),
        ("send 5 USDC to Aave", "no plain payments"),
        ("swap 100 USDC for 1 WETH", "Only one of the two amounts"),
        ("swap 100 USDC for WETH if the price drops", "condition"),
        ("swap 100 USDC for WETH, at most 1 WETH", "two tokens"),
        ("swap 100 USDC for WETH on Base on Polygon", "two chains"),
        ("swap 100 USDC for WETH on Aave", "has to do with"),
        ("wrap 1 ETH and send 5 USDC to $B on Base", "every step"),
        ("wrap 1 ETH and juggle the rest", "did not understand"),
        ("wrap 1 ETH into USDC", "Is it a swap?"),
        ("don't send 1 ETH to $B", "\"don't\""),
        ("should I send 1 ETH to $B?", "reads as a question"),
    ] {
        let Ok(Reading::Question(question, _)) = reading(sentence) else {
            panic!("{sentence}: {:?}", reading(sentence))
        };
        assert!(question.contains(expected), "{sentence}: {question}");
    }
}

#[test]
fn an_answer_fills_the_hole_that_was_asked_about() {
    for (message, answers, whole) in [
        ("send 1 ETH", &["$B"][..], "send 1 ETH to $B"),
        (
            "send 1 ETH to alice",
            &["to alice.eth"],
            "send 1 ETH to alice.eth",
        ),
        ("send", &["5", "USDC", "bob"], "send 5 USDC to bob"),
        ("send 1,5 ETH to $B", &["1.5"], "send 1.5 ETH to $B"),
        ("send $20 to bob", &["ETH"], "send $20 of ETH to bob"),
        ("swap USDC", &["half of it", "WETH"], "-"),
        (
            "swap USDC",
            &["25%", "WETH"],
            "swap 25% of my USDC for WETH",
        ),
        ("buy WETH", &["1", "with USDC"], "buy 1 WETH with USDC"),
        ("deposit 5 USDC", &["into Aave"], "supply 5 USDC to aave"),
        (
            "wrap 1 ETH and bridge 5 USDC",
            &["Base"],
            "wrap 1 ETH then bridge 5 USDC to base",
        ),
        ("revoke DAI", &["uniswap"], "revoke DAI for uniswap"),
    ] {
        let mut script = Script::from(filled(message).as_str());
        for answer in answers {
            if let Reading::Question(_, Some((clause, hole))) =
                super::read(&script, &LEXICON).unwrap()
            {
                script.answers.push((clause, hole, filled(answer)));
            }
        }
        let read = super::read(&script, &LEXICON).unwrap();
        assert!(
            if whole == "-" {
                matches!(read, Reading::Question(..))
            } else {
                read == reading(whole).unwrap()
            },
            "{message}: {read:?}"
        );
    }
    let dollars = Script {
        message: "send $20 of ETH to bob".into(),
        answers: vec![(0, Hole::Amount, "50".into())],
    };
    assert!(matches!(
        super::read(&dollars, &LEXICON).unwrap(),
        Reading::Question(..)
    ));
}

#[test]
fn a_near_miss_gets_a_suggestion() {
    for (sentence, meant) in [
        ("swpa 1 ETH for DAI", "swap 1 ETH for DAI"),
        ("5 USDC to bob", "send 5 USDC to bob"),
        ("wrap 1 ETH?", "wrap 1 ETH"),
    ] {
        assert_eq!(
            reading(sentence).unwrap(),
            Reading::Suggestion(meant.into())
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
        assert!(matches!(reading(meant), Ok(Reading::Steps(_))), "{meant}");
        assert_eq!(
            reading(sentence).unwrap(),
            reading(meant).unwrap(),
            "{sentence}"
        );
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
            !matches!(reading(sentence), Ok(Reading::Steps(_))),
            "{sentence}: {:?}",
            reading(sentence)
        );
    }
}

#[test]
fn only_a_bare_yes_is_a_yes() {
    for (sentence, expected) in [
        ("Yes, go ahead.", Some(Remark::Yes)),
        ("cancel that", Some(Remark::No)),
        ("actually, make it 50", Some(Remark::Change("50".into()))),
        ("revoke the second one", Some(Remark::Revoke(1))),
        ("yes but only half", None),
        ("yes?", None),
        ("great, thanks", Some(Remark::Thanks)),
        ("yes, thanks", Some(Remark::Yes)),
        ("no, don't", Some(Remark::No)),
        ("no, 50", Some(Remark::Change("50".into()))),
        ("don't cancel", None),
        ("", None),
    ] {
        assert_eq!(remark(sentence), expected, "{sentence}");
    }
}

#[test]
fn a_plainly_wrong_value_is_an_error() {
    for (sentence, expected) in [
        ("send -1 ETH to $B", "negative"),
        ("send 1.2.3 ETH to $B", "not a plain decimal"),
        ("send 1 ETH to 0x2222", "4 hex digits"),
        (
            "send 1 ETH to 2222222222222222222222222222222222222222",
            "does not start with 0x",
        ),
        (
            "send 1 ETH to 0x19e7E376E7C213B7E7e7e46cc70A5dD086DAff2A",
            "checksum",
        ),
        ("send 1 ETH to a..eth", "empty part"),
    ] {
        let error = reading(sentence).unwrap_err();
        assert!(
            error.code == Code::InvalidInput && error.message.contains(expected),
            "{sentence}: {error}"
        );
    }
}

#[test]
fn no_phrase_has_two_meanings() {
    let mut seen = std::collections::HashSet::new();
    let phrases = super::vocabulary::VOCABULARY
        .iter()
        .flat_map(|(_, phrases)| phrases.split('|'));
    assert_eq!(
        phrases
            .filter(|phrase| !seen.insert(*phrase))
            .collect::<Vec<_>>(),
        [""; 0]
    );
}

const PIECES: &str = "((send|swap|for|to|1|1.|%|,|0x|\\$|#|ETH|at least|on|and|my|the|it|nft|max|call|f\\(|\\)|bob|'s|how much|aave|yes) ?)";

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn no_text_panics(text in prop_oneof!["\\PC{0,60}", proptest::string::string_regex(&format!("{PIECES}{{0,14}}")).unwrap()]) {
        let _ = (reading(&text), remark(&text));
    }

    /// A condition or a negation that was skipped would turn a request into another one.
    #[test]
    fn a_foreign_word_anywhere_in_an_action_is_never_skipped(pick: prop::sample::Index, place: prop::sample::Index, word in "not|unless|never|77|later|zebra") {
        let actions = understood().into_iter().filter(|(tool, _)| !tool.only_reads());
        let all: Vec<_> = actions.flat_map(|(tool, list)| list.split('|').map(move |one| (tool.clone(), one))).collect();
        let (tool, sentence) = pick.get(&all).clone();
        let mut words: Vec<&str> = sentence.split(' ').collect();
        words.insert(place.index(words.len() + 1), &word);
        prop_assert_ne!(reading(&words.join(" ")).ok(), Some(steps(&[tool], None)));
    }
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 48, ..seeded() })]

    /// Work is counted in terms that were looked at, so the test needs no clock.
    #[test]
    fn the_work_grows_no_faster_than_the_text(unit in proptest::string::string_regex(&format!("{PIECES}{{1,5}}")).unwrap()) {
        let work = |times: usize| {
            super::terms::LOOKS.set(0);
            let _ = reading(&format!("send {}", format!("{unit} ").repeat(times)));
            super::terms::LOOKS.get()
        };
        prop_assert!(work(400) <= 5 * work(100) + 100);
    }
}

#[test]
fn a_route_reads_in_its_many_wordings() {
    use crate::protocols::routes::{Crossing, Pick, Wish};
    let crossing = |from: Option<u64>, wanted: Option<&str>, to: Party, pick: Option<Pick>| {
        let crossing = Crossing {
            quantity: exact("100 USDC"),
            chain_id: 8453,
            token: wanted.map(token),
            to,
        };
        Reading::Steps(vec![Step {
            tool: Tool::Routes(Wish::Crossing(crossing), pick),
            chain_id: from,
        }])
    };
    let plain = || crossing(None, None, Party::Me, None);
    for (sentence, expected) in [
        ("bridge 100 USDC to Base via Khalani", plain()),
        ("please move 100 usdc to base using khalani", plain()),
        ("show me Khalani routes for 100 USDC to Base", plain()),
        (
            "quote 100 USDC to Base on Khalani with the best route",
            plain(),
        ),
        (
            "how much do I get if I bridge 100 USDC to Base on Khalani?",
            Reading::Question(
                "\"if\" sets a condition or a choice, and I can only do one thing now.".into(),
                None,
            ),
        ),
        (
            "swap 100 USDC for ETH on Base via Khalani",
            crossing(None, Some("ETH"), Party::Me, None),
        ),
        (
            "via Khalani, swap 100 USDC on Optimism for ETH on Base",
            crossing(Some(10), Some("ETH"), Party::Me, None),
        ),
        (
            "bridge 100 USDC from Ethereum to ETH on Base with Khalani",
            crossing(Some(1), Some("ETH"), Party::Me, None),
        ),
        (
            "bridge 100 USDC to Base as WETH via Khalani",
            crossing(None, Some("WETH"), Party::Me, None),
        ),
        (
            "send 100 USDC to $B on Base via Khalani",
            crossing(None, None, Party::Address(B), None),
        ),
        (
            "bridge 100 USDC to Base on Khalani via Across",
            crossing(None, None, Party::Me, Some(Pick::Name("Across".into()))),
        ),
    ] {
        assert_eq!(reading(sentence).unwrap(), expected, "{sentence}");
    }
    for (message, hole, answer, expected) in [
        (
            "bridge 100 USDC via Khalani",
            Hole::Target,
            "op",
            "chain_id: 10, token: None",
        ),
        (
            "swap $100 to ETH on Base via Khalani",
            Hole::Paid,
            "USDC",
            "chain_id: 8453, token: Some(Symbol(\"ETH\"))",
        ),
    ] {
        let read = super::read(
            &Script {
                message: message.into(),
                answers: vec![(0, hole, answer.into())],
            },
            &LEXICON,
        );
        assert!(
            format!("{read:?}").contains(expected),
            "{message}: {read:?}"
        );
    }
    for sentence in [
        "bridge 100 USDC to Base via Across",
        "swap 100 USDC for ETH via Khalani",
        "bridge 100 USDC to OP via Khalani with the best route",
        "swap 100 USDC on Base for ETH via Khalani",
        "bridge 100 USDC to Base for 99 USDC via Khalani",
        "bridge 100 USDC to Base via Khalani on Uniswap",
        "send 100 USDC to $B via Khalani",
        "don't bridge 100 USDC to Base via Khalani with the best route",
        "swap 100 USDC for WETH on 0x on Uniswap",
        "sell 1 WETH for at least 3000 USDC within 2 hours on 0x",
    ] {
        assert!(
            matches!(reading(sentence), Ok(Reading::Question(..)) | Err(_)),
            "{sentence}: {:?}",
            reading(sentence)
        );
    }
}
