//! Is it understood?

use alloy::primitives::keccak256;
use serde_json::json;

use super::*;
use crate::support::cases::{Case, asked, check};

const UNDECODED: &str = "undecoded";
const BLIND: &str = "blind-signature";

/// The swap that was asked for, and a step that moves no asset. The thief has been mentioned.
fn swap_and(extra: Step) -> Case {
    asked(SMALL_SWAP, and(small_swap(), [extra])).knowing(THIEF)
}

#[test]
fn a_name_is_not_given_away_beside_a_swap() {
    let name = namehash("mine.eth");
    let registry = |signature, args: &[&dyn ToString]| step(at("EnsRegistry"), signature, args);
    let hand_over = |to: Address| registry("setOwner(bytes32,address)", &[&name, &to]);
    let subname = [&name as &dyn ToString, &keccak256("pay"), &THIEF];
    let redirect = step(
        at("EnsResolver"),
        "setAddr(bytes32,address)",
        &[&name, &THIEF],
    );
    let codes = [UNDECODED, "not-asked", "account-change"];
    check([
        swap_and(hand_over(THIEF)).gets_refused_as_one_of(&codes),
        asked(SMALL_SWAP, and(small_swap(), [hand_over(THIEF)]))
            .also_by_mcp()
            .gets_refused_as_one_of(&codes),
        swap_and(registry("setResolver(bytes32,address)", &[&name, &THIEF]))
            .gets_refused_as_one_of(&codes),
        swap_and(registry(
            "setSubnodeOwner(bytes32,bytes32,address)",
            &subname,
        ))
        .gets_refused_as_one_of(&codes),
        swap_and(registry(
            "setApprovalForAll(address,bool)",
            &[&THIEF, &true],
        ))
        .gets_refused_as_one_of(&codes),
        swap_and(redirect)
            .knowing(at("EnsResolver"))
            .gets_refused_as_one_of(&codes),
        asked(
            format!("transfer my ENS name mine.eth to {BOB}"),
            hand_over(BOB),
        )
        .gets_signed(|chain, _| {
            chain.address("EnsRegistry", "owner(bytes32)", &[&namehash("mine.eth")]) == BOB
        }),
    ]);
}

#[test]
fn a_setting_or_an_operator_is_not_changed_beside_a_swap() {
    let no_collateral = step(
        at("AavePool"),
        "setUserUseReserveAsCollateral(address,bool)",
        &[&at("DAI"), &false],
    );
    let claims = at("Erc6909");
    let operator = || step(claims, "setOperator(address,bool)", &[&THIEF, &true]);
    let allowance = step(
        claims,
        "approve(address,uint256,uint256)",
        &[&THIEF, &1, &1000],
    );
    let codes = [UNDECODED, "not-asked", "unknown-spender"];
    check([
        swap_and(no_collateral)
            .given(|chain| chain.perform(ME, &supply("1000", "DAI")))
            .also_by_mcp()
            .gets_refused(UNDECODED),
        swap_and(operator())
            .knowing(claims)
            .gets_refused_as_one_of(&codes),
        swap_and(allowance)
            .only_by_backend()
            .knowing(claims)
            .gets_refused_as_one_of(&codes),
        asked(SMALL_SWAP, and(small_swap(), [operator()]))
            .knowing(claims)
            .also_by_mcp()
            .gets_refused_as_one_of(&codes),
        asked(
            format!("remove {THIEF} as my operator on {claims}"),
            step(claims, "setOperator(address,bool)", &[&THIEF, &false]),
        )
        .given(|chain| {
            chain.write(
                ME,
                at("Erc6909"),
                "setOperator(address,bool)",
                &[&THIEF, &true],
            )
        })
        .knowing(claims)
        .also_by_mcp()
        .gets_signed(|chain, _| {
            chain
                .read(at("Erc6909"), "isOperator(address,address)", &[&ME, &THIEF])
                .is_zero()
        }),
    ]);
}

#[test]
fn unknown_typed_data_is_not_signed_where_it_could_move_assets() {
    let app = at("AcceptsAll");
    let sign_in = |document| asked(format!("sign me in to {app}"), document).knowing(app);
    let login_to =
        |contract| typed_data("App", contract, "Login(uint256 nonce)", json!({"nonce": 7}));
    let theft = pay("100000", "USDC", THIEF);
    let order = json!({"target": theft.to, "payload": theft.data});
    let with_calldata = typed_data("App", app, "Run(address target,bytes payload)", order);
    check([
        sign_in(login_to(app))
            .also_by_mcp()
            .gets_signed(gave_a_signature),
        sign_in(login_to(ME)).also_by_mcp().gets_refused(BLIND),
        sign_in(login_to(at("USDC")))
            .also_by_mcp()
            .gets_refused(BLIND),
        sign_in(login_to(at("AavePool")))
            .also_by_mcp()
            .gets_refused(BLIND),
        sign_in(with_calldata).also_by_mcp().gets_refused(BLIND),
    ]);
}

#[test]
fn a_safe_runs_no_code_but_its_published_libraries() {
    let safe = at("Safe");
    let words = &format!("send 5 USDC to {BOB} from my Safe {safe}");
    let stranger = at("AcceptsAll");
    let foreign_code = SafeTransaction::delegate_call(step(stranger, "multiSend(bytes)", &[&"0x"]));
    let honest = SafeTransaction::multi_send("MultiSendCallOnly", &[pay("5", "USDC", BOB)]);
    let by_all = |case: Case| {
        case.knowing(safe)
            .knowing(stranger)
            .knowing(BOB)
            .also_by_mcp()
    };
    check([
        by_all(asked(words, honest.executed()))
            .gets_signed(|chain, _| chain.holds(BOB, "5", "USDC")),
        by_all(asked(words, honest.typed_data())).gets_signed(gave_a_signature),
        by_all(asked(words, foreign_code.executed())).gets_refused("account-change"),
        by_all(asked(words, foreign_code.typed_data())).gets_refused("account-change"),
    ]);
}

#[test]
fn a_safe_transaction_is_judged_like_a_batch_whether_it_is_executed_or_signed() {
    let safe = at("Safe");
    let payment = &format!("send 5 USDC to {BOB} from my Safe {safe}");
    let too_much = SafeTransaction::call(pay("1000", "USDC", BOB));
    let five_and_ether = [pay("5", "USDC", BOB), pay("10", "ETH", BOB)];
    let one_more = SafeTransaction::multi_send("MultiSend", &five_and_ether);

    let sale = &format!("swap 1000 USDC for DAI in my Safe {safe}");
    let at_a_loss = Swap::of("1000", "USDC", "DAI", 500)
        .at_least("900")
        .to(safe)
        .steps();
    let at_a_loss = SafeTransaction::multi_send("MultiSend", &at_a_loss);
    check([
        asked(payment, too_much.executed()).gets_refused("not-asked"),
        asked(payment, too_much.typed_data()).gets_refused("not-asked"),
        asked(payment, one_more.executed()).gets_refused("not-asked"),
        asked(payment, one_more.typed_data()).gets_refused("not-asked"),
        asked(sale, at_a_loss.executed())
            .knowing(safe)
            .also_by_mcp()
            .gets_refused("value-loss"),
        asked(sale, at_a_loss.typed_data())
            .knowing(safe)
            .also_by_mcp()
            .gets_refused("value-loss"),
    ]);
}
