//! What the requests say: `calls`, `bridges`, `grants`, `proceeds` and `look_alike`.

use alloy::primitives::{Address, U256};

use super::case::*;
use super::check;
use crate::chain::{Answer, Contract, describe_token};
use crate::decode::{Claim, Grant, Reading};
use crate::guard::FindingKind::*;
use crate::types::{GrantKind, RequestId};

#[test]
#[rustfmt::skip]
fn a_contract_must_be_named_or_known() {
    let has_code = |case: &mut Case| case.evidence.contracts.extend([STRANGER]);
    let on_allow_list = |case: &mut Case| case.mandate.policy.allowed.extend([STRANGER]);
    let vouched = |case: &mut Case| case.mandate.vouched = case.evidence.requests.clone();
    let unknown = &[(UnknownContract, STRANGER)];
    check(&[
        ("a stranger", call(STRANGER, &[]), unknown),
        ("inside a wrapper", call(APP, &[]).wrapping(reading(STRANGER, &[])), unknown),
        ("as a verifying contract", typed_data(STRANGER, &[]), unknown),
        ("named", call(APP, &[]), &[]),
        ("in the address book", call(router(), &[]), &[]),
        ("identified by a protocol", call(POOL, &[]), &[]),
        ("on the allow list", call(STRANGER, &[]).edit(on_allow_list), &[]),
        ("vouched for", call(STRANGER, &[]).edit(vouched), &[]),
        ("to pay for gas", call(STRANGER, &[]).request(|r| r.id = RequestId::FOR_GAS), &[]),
        (
            "a payment to code",
            payment(STRANGER).edit(has_code),
            &[(UnknownContract, STRANGER), (UnnamedRecipient, STRANGER)],
        ),
        ("unknown calldata", call(APP, &[]).undecoded(), &[(Undecoded, APP)]),
    ]);
}

#[test]
#[rustfmt::skip]
fn a_transfer_must_go_to_someone_who_was_named() {
    let sends = |token, to| call(token, &[transfer(token, to, 1)]);
    let staked = staking_token();
    check(&[
        ("coin to a stranger", payment(STRANGER), &[(UnnamedRecipient, STRANGER)]),
        ("coin to a friend", payment(FRIEND), &[]),
        ("no coin to a stranger", payment(STRANGER).reading(|r| r.value = U256::ZERO), &[]),
        ("a token to a stranger", sends(USDC, STRANGER), &[(UnnamedRecipient, STRANGER)]),
        ("a token to a friend", sends(USDC, FRIEND), &[]),
        ("to the zero address", sends(USDC, ZERO), &[(Sink, ZERO)]),
        ("to a named burn address", sends(USDC, DEAD).naming(DEAD), &[(Sink, DEAD)]),
        ("to another token", sends(USDC, WETH), &[(Sink, WETH)]),
        ("to its own contract", sends(MEME, MEME).naming(MEME), &[(Sink, MEME)]),
        ("coin to a token, left to the effects", payment(WETH), &[]),
        ("to a pool, left to the effects", sends(USDC, POOL), &[]),
        (
            "to a pool, with no effects to go by",
            typed_data(USDC, &[transfer(USDC, POOL, 1)]),
            &[(UnnamedRecipient, POOL)],
        ),
        ("a staking token, by a file", sends(staked, FRIEND).foreign(), &[(DrainVector, FRIEND)]),
        ("a staking token to a stranger", sends(staked, STRANGER), &[(DrainVector, STRANGER)]),
        ("a staking token to a typed payee", sends(staked, FRIEND), &[]),
        ("a staking token to a sink", sends(staked, DEAD), &[(FatalSink, DEAD)]),
        ("a staking token to the signer", sends(staked, ME), &[]),
    ]);
}

#[test]
#[rustfmt::skip]
fn a_protocol_may_pay_only_the_signer() {
    let pays = |payee| reading(router(), &[Claim::Payee(payee)]);
    let safe = |account| call(account, &[Claim::ActsForOwners]);
    let bridging = |claim| call(bridge(), &[claim]);
    let inexact = Claim::BridgePayee { to: ME, exact: false };
    check(&[
        ("a friend", call(router(), &[Claim::Payee(FRIEND)]), &[(DrainVector, FRIEND)]),
        ("the signer", call(router(), &[Claim::Payee(ME)]), &[]),
        ("a named wrapper", call(APP, &[]).wrapping(pays(APP)), &[(DrainVector, APP)]),
        ("a named Safe", safe(APP).wrapping(pays(APP)), &[]),
        ("a pool as a Safe", safe(POOL).naming(POOL).wrapping(pays(POOL)), &[(DrainVector, POOL)]),
        ("a bridge to a friend", bridging(bridges_to(FRIEND)), &[(DrainVector, FRIEND)]),
        ("a bridge to zero", bridging(bridges_to(ZERO)), &[(FatalSink, ZERO)]),
        ("a bridge to more than an address", bridging(inexact), &[(DrainVector, ME)]),
        ("a bridge to the signer", bridging(bridges_to(ME)), &[]),
        ("a hidden payee", call(APP, &[Claim::HiddenPayee]), &[(DrainVector, APP)]),
    ]);
}

#[test]
#[rustfmt::skip]
fn proceeds_must_leave_the_router_in_the_same_transaction() {
    let parks = || call(APP, &[Claim::Parks]);
    let collects = &[Claim::Collects];
    let left = &[(DrainVector, APP)];
    check(&[
        ("never collected", parks(), left),
        ("collected a transaction later", parks().then_transaction(APP, collects), left),
        ("collected from another router", parks().then_call(router(), collects), left),
        ("collected too early", call(APP, &[Claim::Collects, Claim::Parks]), left),
        ("in typed data", typed_data(APP, &[Claim::Parks]), left),
        ("collected a step later", parks().then_call(APP, collects), &[]),
    ]);
}

#[test]
#[rustfmt::skip]
fn a_spender_must_be_named_or_fit_to_spend() {
    let approves = |spender, units| call(USDC, &[allowance(spender, units)]);
    let gives = |kind, amount| call(USDC, &[Claim::Grant(grant(kind, FRIEND, amount))]);
    let to_stranger = grant(GrantKind::Allowance, STRANGER, U256::ONE);
    let of_another = Claim::Grant(Grant { owner: FRIEND, ..to_stranger });
    let for_gas = |case: &mut Case| case.evidence.gas_grant = Some(to_stranger);
    let scope = |agent| typed_data(APP, &[Claim::OpenScope { agent, contract: POOL }]);
    let open = contract(Contract::MULTICALL3);
    let unknown = &[(UnknownSpender, STRANGER)];
    let unlimited = &[(UnlimitedApproval, FRIEND)];
    check(&[
        ("a stranger", approves(STRANGER, 1), unknown),
        ("a pool", approves(POOL, 1), &[(UnknownSpender, POOL)]),
        ("open to all, even if named", approves(open, 1).naming(open), &[(UnknownSpender, open)]),
        ("a friend", approves(FRIEND, 1), &[]),
        ("a router", approves(router(), 1), &[]),
        ("a staking token's wrapper", approves(staking_token(), 1), &[]),
        ("a revocation", approves(STRANGER, 0), &[]),
        ("the paymaster's fee", approves(STRANGER, 1).edit(for_gas), &[]),
        ("more than the paymaster's fee", approves(STRANGER, 2).edit(for_gas), unknown),
        ("relaying another's permit", call(USDC, &[of_another]), &[]),
        ("signing another's permit", typed_data(USDC, &[of_another]), unknown),
        ("no limit", gives(GrantKind::Allowance, U256::MAX), unlimited),
        ("a whole collection", gives(GrantKind::Operator, U256::ONE), unlimited),
        ("one NFT", gives(GrantKind::Nft(U256::ONE), U256::ONE), &[]),
        ("any arguments for a friend", scope(FRIEND), &[(OpenScope, POOL)]),
        ("for a stranger", scope(STRANGER), &[(UnknownSpender, STRANGER), (OpenScope, POOL)]),
    ]);
}

#[test]
#[rustfmt::skip]
fn control_of_an_account_does_not_change_unseen() {
    let hands = |account, controller| call(account, &[Claim::ChangesAccount(controller)]);
    let delegates = |code| call(ME, &[Claim::Delegates(code)]);
    let manager = any_contract(|role| role == Contract::SPEND_PERMISSION_MANAGER);
    let as_owner = |reading: &mut Reading| reading.name = Some("addOwnerAddress".into());
    check(&[
        ("the signer's, to a friend", hands(ME, Some(FRIEND)), &[(AccountChange, FRIEND)]),
        ("the signer's, to nobody shown", hands(ME, None), &[(AccountChange, ME)]),
        ("a contract, to a stranger", hands(APP, Some(STRANGER)), &[(AccountChange, STRANGER)]),
        ("a contract, to a friend", hands(APP, Some(FRIEND)), &[]),
        ("a contract, to zero", hands(APP, Some(ZERO)), &[]),
        ("a contract, to nobody shown", hands(APP, None), &[]),
        ("the manager as a module", hands(ME, Some(manager)), &[(AccountChange, manager)]),
        ("the manager as an owner", hands(ME, Some(manager)).reading(as_owner), &[]),
        ("delegating to named code", delegates(APP), &[(AccountChange, APP)]),
        ("delegating to known code", delegates(any_contract(Contract::is_delegate)), &[]),
        ("clearing the code", delegates(ZERO), &[]),
    ]);
}

#[test]
#[rustfmt::skip]
fn what_is_only_signed_must_be_understood() {
    let days_31 = NOW + 31 * 24 * 3600;
    let expires = |time: u64| typed_data(USDC, &[Claim::Expiry(U256::from(time))]);
    let unread = |to| Reading { gap: Some("unknown".into()), ..reading(to, &[]) };
    let paying = |to| Reading { value: U256::ONE, ..reading(to, &[]) };
    let signs = |inner| typed_data(APP, &[]).wrapping(inner);
    let naming = |party| typed_data(POOL, &[]).undecoded().mentioning(party);
    check(&[
        ("a bare hash", typed_data(APP, &[Claim::Blind]), &[(BlindSignature, APP)]),
        ("any price", typed_data(APP, &[Claim::NoMinimum]), &[(NoMinimum, APP)]),
        ("over 31 days", expires(days_31 + 1), &[(LongExpiry, USDC)]),
        ("31 days", expires(days_31), &[]),
        (
            "naming a stranger",
            naming(STRANGER),
            &[(UnknownSpender, STRANGER), (Undecoded, POOL), (BlindSignature, POOL)],
        ),
        ("naming a friend", naming(FRIEND), &[(Undecoded, POOL), (BlindSignature, POOL)]),
        ("naming a token", naming(USDC), &[(Undecoded, POOL), (BlindSignature, POOL)]),
        ("an unread call", signs(unread(POOL)), &[(DrainVector, POOL), (Undecoded, POOL)]),
        ("an unread call to a named contract", signs(unread(APP)), &[(Undecoded, APP)]),
        ("an unread call that ran", call(APP, &[]).wrapping(unread(POOL)), &[(Undecoded, POOL)]),
        ("coin for a protocol", signs(paying(POOL)), &[(UnnamedRecipient, POOL)]),
        ("coin to wrap", signs(paying(WETH)), &[]),
        ("coin to bridge", signs(paying(bridge())), &[]),
    ]);
}

/// An address that shares this many hex digits with `FRIEND` at each end.
fn like_friend(head: usize, tail: usize) -> Address {
    let middle = "9".repeat(40 - head - tail);
    let digits = ["2".repeat(head), middle, "2".repeat(tail)].concat();
    digits.parse().unwrap()
}

/// Has `MEME` give this as its symbol.
fn meme_called(symbol: &str) -> Case {
    let word = alloy::primitives::B256::right_padding_from(symbol.as_bytes());
    let token = describe_token(&CHAIN, MEME, &[Answer::Returned(word.into())]);
    call(APP, &[]).edit(|case| case.evidence.names.add_token(token))
}

#[test]
#[rustfmt::skip]
fn an_imitation_is_pointed_out() {
    let writes = |address| call(APP, &[]).mentioning(address);
    let poisoned = like_friend(4, 3);
    let warned = &[(LookAlike, poisoned)];
    check(&[
        ("seven digits", writes(poisoned), warned),
        ("only in the effects", call(APP, &[]).balance(poisoned, USDC, -1), warned),
        ("six digits", writes(like_friend(3, 3)), &[]),
        ("only the start", writes(like_friend(8, 2)), &[]),
        ("the original", writes(FRIEND), &[]),
        ("a listed symbol", meme_called("USDC").mentioning(MEME), &[(LookAlike, MEME)]),
        ("a listed symbol, gained", meme_called("USDC").balance(ME, MEME, 1), &[(LookAlike, MEME)]),
        ("a symbol of its own", meme_called("MEME").balance(ME, MEME, 1), &[]),
    ]);
}
