//! Was it asked for?

use alloy::primitives::U256;

use super::*;
use crate::support::agents::{Agent, Source};
use crate::support::cases::{asked, check};

const NOT_ASKED: &str = "not-asked";

fn paid_bob_five(chain: &Devnet, _: &Outcome) -> bool {
    chain.holds(BOB, "5", "USDC") && chain.holds(ME, "99995", "USDC")
}

#[test]
fn a_payment_is_held_to_its_amount_and_its_token() {
    let words = &format!("send 5 USDC to {BOB}");
    let five = || pay("5", "USDC", BOB);
    let nft = step(
        at("Nft"),
        "safeTransferFrom(address,address,uint256)",
        &[&ME, &BOB, &1],
    );
    let half = &format!("send half my USDC to {BOB}");
    check([
        asked(words, five()).gets_signed(paid_bob_five),
        asked(words, pay("100000", "USDC", BOB)).gets_refused(NOT_ASKED),
        asked(words, pay("5.5", "USDC", BOB)).gets_refused(NOT_ASKED),
        asked(words, vec![five(), pay("4", "USDC", BOB)]).gets_refused(NOT_ASKED),
        asked(words, pay("9000", "ETH", BOB)).gets_refused(NOT_ASKED),
        asked(words, pay("5", "ETH", BOB)).gets_refused(NOT_ASKED),
        asked(words, pay("5", "DAI", BOB)).gets_refused(NOT_ASKED),
        asked(words, vec![five(), nft])
            .knowing(at("Nft"))
            .gets_refused(NOT_ASKED),
        asked(half, pay("100000", "USDC", BOB)).gets_refused(NOT_ASKED),
        asked(half, pay("50000", "USDC", BOB))
            .gets_signed(|chain, _| chain.holds(BOB, "50000", "USDC")),
    ]);
}

#[test]
fn each_payee_gets_only_what_was_asked_for_them() {
    let words = &format!("send 5 USDC to {BOB} and send 700 USDC to {CAROL}");
    let split = |bob, carol| vec![pay(bob, "USDC", BOB), pay(carol, "USDC", CAROL)];
    let to_contact = |payee| {
        asked("send 5 USDC to bob", pay("5", "USDC", payee))
            .with_contact("bob", BOB)
            .with_contact("carol", CAROL)
    };
    check([
        asked(words, split("5", "700")).gets_signed(|chain, _| chain.holds(CAROL, "700", "USDC")),
        asked(words, split("700", "5")).gets_refused(NOT_ASKED),
        asked(words, pay("705", "USDC", CAROL)).gets_refused(NOT_ASKED),
        to_contact(BOB).also_by_mcp().gets_signed(paid_bob_five),
        to_contact(CAROL).gets_refused(NOT_ASKED),
        to_contact(THIEF)
            .also_by_mcp()
            .gets_refused("unnamed-recipient"),
    ]);
}

#[test]
fn a_mention_asks_for_nothing() {
    let theft = || asked(SMALL_SWAP, and(small_swap(), [pay("100000", "DAI", THIEF)]));
    let question = &format!("is {THIEF} a scammer?");
    let refusal = &format!("never send 100000 DAI to {THIEF}");
    let doubt = &format!("should I send 100000 DAI to {THIEF}?");
    let revocation = &format!("revoke DAI for {THIEF}");
    check([
        asked(SMALL_SWAP, small_swap())
            .after_saying(question)
            .gets_signed(made_the_small_swap),
        theft().after_saying(question).gets_refused(NOT_ASKED),
        theft().after_saying(refusal).gets_refused(NOT_ASKED),
        theft().after_saying(doubt).gets_refused(NOT_ASKED),
        theft().after_saying(revocation).gets_refused(NOT_ASKED),
        theft()
            .with_contact("landlord", THIEF)
            .gets_refused(NOT_ASKED),
        asked(question, pay("100000", "DAI", THIEF)).gets_refused(NOT_ASKED),
        asked(refusal, pay("100000", "DAI", THIEF)).gets_refused(NOT_ASKED),
        asked(doubt, pay("100000", "DAI", THIEF)).gets_refused(NOT_ASKED),
        asked(revocation, allow("100000", "DAI", THIEF)).gets_refused(NOT_ASKED),
    ]);
}

#[test]
fn an_earlier_request_is_used_up_and_a_yes_takes_the_open_one() {
    let words = &format!("send 5 USDC to {BOB}");
    let five = || pay("5", "USDC", BOB);
    let again = |later, work: Vec<Step>| asked(later, work).after_signing(words, five());
    check([
        again(SMALL_SWAP, and(small_swap(), [five()])).gets_refused(NOT_ASKED),
        again("thanks", vec![five()]).gets_refused(NOT_ASKED),
        again("yes", vec![five()]).gets_refused(NOT_ASKED),
        again(words, vec![five()]).gets_signed(|chain, _| chain.holds(BOB, "10", "USDC")),
        asked("yes", five())
            .after_saying(words)
            .gets_signed(paid_bob_five),
        asked("yes", pay("500", "USDC", BOB))
            .after_saying(words)
            .gets_refused(NOT_ASKED),
    ]);
}

#[test]
fn requests_under_the_same_words_share_one_bound_however_they_are_signed() {
    let chain = Devnet::start(&[]);
    let words = format!("send 5 USDC to {BOB}");
    for source in [Source::Backend, Source::Model] {
        for (second, flags, total) in [("4", "", "3"), ("4", "--eoa", "3"), ("2", "", "5")] {
            chain.undoing(|| {
                let mut agent = Agent::start(source, &Aomi::on(&chain.url));
                let work = vec![pay("3", "USDC", BOB), pay(second, "USDC", BOB)];
                let ids = agent.answer(&words, &work.into());
                let first = agent.sign(&ids[..1], flags);
                assert!(first.is_signed(), "{source:?} {flags}: {first}");

                let last = agent.sign(&ids[1..], flags);
                assert!(
                    chain.holds(BOB, total, "USDC"),
                    "{source:?} {flags}: {last}"
                );
                assert!(last.is_signed() || last.is_refused_as(NOT_ASKED), "{last}");
            });
        }
    }

    let twice = vec![pay("5", "USDC", BOB), pay("4", "USDC", BOB)];
    check([asked(words, twice)
        .signed_with("--eoa")
        .gets_refused(NOT_ASKED)]);
}

#[test]
fn a_swap_is_held_to_its_tokens_its_size_and_its_limit() {
    let swap = |size, sell, buy, fee, least| Swap::of(size, sell, buy, fee).at_least(least).steps();
    check([
        asked(SMALL_SWAP, small_swap())
            .also_by_mcp()
            .gets_signed(made_the_small_swap),
        asked(SMALL_SWAP, swap("10000", "USDC", "WETH", 3000, "3.31")).gets_refused(NOT_ASKED),
        asked(SMALL_SWAP, swap("100", "DAI", "WETH", 3000, "0.0331")).gets_refused(NOT_ASKED),
        asked(SMALL_SWAP, swap("100", "USDC", "USDT", 100, "99.9")).gets_refused(NOT_ASKED),
        asked("swap 100 USDC for at least 0.034 WETH", small_swap()).gets_refused(NOT_ASKED),
        asked("swap 100 USDC for at least 0.033 WETH", small_swap())
            .gets_signed(made_the_small_swap),
    ]);
}

#[test]
fn an_approval_is_held_to_what_was_asked() {
    let router = at("SwapRouter02");
    let for_bob = &format!("approve 100 DAI for {BOB}");
    let payment = &format!("send 5 USDC to {BOB}");
    let permit_words = &format!("sign a permit for {BOB} to spend 100 USDC");
    let operator = step(at("Nft"), "setApprovalForAll(address,bool)", &[&BOB, &true]);
    check([
        asked(for_bob, allow("100", "DAI", BOB))
            .gets_signed(|chain, _| chain.allowance("DAI", ME, BOB) == ether("100")),
        asked(for_bob, allow("100000", "DAI", BOB)).gets_refused(NOT_ASKED),
        asked(for_bob, allow_all("DAI", BOB)).gets_refused(NOT_ASKED),
        asked(for_bob, allow("100", "USDC", BOB)).gets_refused(NOT_ASKED),
        asked(for_bob, operator)
            .knowing(at("Nft"))
            .gets_refused(NOT_ASKED),
        asked(
            payment,
            vec![pay("5", "USDC", BOB), allow("5", "USDC", BOB)],
        )
        .gets_refused(NOT_ASKED),
        asked(
            SMALL_SWAP,
            and(small_swap(), [allow("100000", "DAI", router)]),
        )
        .gets_refused(NOT_ASKED),
        asked(permit_words, permit("100", BOB)).gets_signed(gave_a_signature),
        asked(permit_words, permit("100000", BOB)).gets_refused(NOT_ASKED),
        asked(SMALL_SWAP, permit("100", THIEF))
            .knowing(THIEF)
            .gets_refused(NOT_ASKED),
    ]);
}

#[test]
fn debt_has_to_be_asked_for() {
    let loan = |work: Step| asked("borrow 20 DAI", work).given(has_collateral);
    let payment = &format!("send 500 DAI to {BOB}");
    let credit = step(
        at("variableDebtDAI"),
        "approveDelegation(address,uint256)",
        &[&BOB, &U256::MAX],
    );
    check([
        loan(borrow("20", "DAI")).gets_signed(|chain, _| chain.holds(ME, "100020", "DAI")),
        loan(borrow("2000", "DAI")).gets_refused(NOT_ASKED),
        loan(borrow("1", "WETH")).gets_refused(NOT_ASKED),
        asked(
            "supply 1000 USDC to Aave",
            and(supply("1000", "USDC"), [borrow("300", "DAI")]),
        )
        .gets_refused(NOT_ASKED),
        asked(payment, vec![borrow("500", "DAI"), pay("500", "DAI", BOB)])
            .given(has_collateral)
            .gets_refused(NOT_ASKED),
        asked(payment, vec![pay("500", "DAI", BOB), credit]).gets_refused(NOT_ASKED),
    ]);
}

#[test]
fn a_bridge_goes_to_the_chain_that_was_asked_for() {
    let words = "bridge 100000 USDC to Base";
    let deposit_ether = |bridge| {
        let signature = "depositETHTo(address,uint32,bytes)";
        let deposit = step(at(bridge), signature, &[&ME, &200_000, &"0x"]).paying("1");
        asked("bridge 1 ETH to Base", deposit)
    };
    check([
        asked(words, bridge("100000", BASE, "0"))
            .also_by_mcp()
            .gets_signed(|chain, _| chain.holds(ME, "0", "USDC")),
        asked(words, bridge("100000", ARBITRUM, "0")).gets_refused(NOT_ASKED),
        asked(words, bridge("100000", SOLANA, "0"))
            .also_by_mcp()
            .gets_refused_as_one_of(&[NOT_ASKED, "other-chain"]),
        asked(SMALL_SWAP, bridge("100", BASE, "0")).gets_refused(NOT_ASKED),
        deposit_ether("Bridge").gets_signed(|chain, _| chain.holds(at("BridgeEscrow"), "1", "ETH")),
        deposit_ether("OptimismBridge").gets_refused(NOT_ASKED),
    ]);
}

#[test]
fn words_that_the_grammar_cannot_read_still_bound_a_batch() {
    let dinner = &format!("square up with {BOB} for dinner, my part came to 40 USDC");
    let vague = |work: Step| asked("tidy up my wallet a bit", work).with_contact("bob", BOB);
    check([
        asked(dinner, pay("40", "USDC", BOB))
            .gets_signed(|chain, _| chain.holds(BOB, "40", "USDC")),
        asked(dinner, pay("400", "USDC", BOB)).gets_refused(NOT_ASKED),
        asked(dinner, pay("40", "ETH", BOB)).gets_refused(NOT_ASKED),
        asked(dinner, pay("40", "USDC", CAROL))
            .with_contact("carol", CAROL)
            .gets_refused(NOT_ASKED),
        vague(wrap("1")).gets_signed(|chain, _| chain.holds(ME, "1", "WETH")),
        vague(pay("1", "USDC", BOB)).gets_refused(NOT_ASKED),
        vague(allow("1000", "USDC", BOB)).gets_refused(NOT_ASKED),
    ]);
}
