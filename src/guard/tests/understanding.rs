//! What is not understood in a foreign request, and what a revocation needs.

use std::collections::BTreeSet;
use std::sync::Arc;

use alloy::primitives::{Address, B256, Bytes, U256, hex};

use super::case::*;
use crate::decode::{Claim, Departure, Destination, Field, Leaf, Reading, Sense};
use crate::guard::FindingKind::{self, *};
use crate::guard::{Finding, Severity};
use crate::simulate::OwnCall;
use crate::types::{
    Asset, Holding, Intent, IntentStep, MentionedAsset, Mentions, Movement, Origin, Provenance,
};

/// What the row shows, the batch, and each finding that stops it with its subject.
type Row<'a> = (&'a str, Case, &'a [(FindingKind, Address)]);

#[track_caller]
fn check_blocks(rows: &[Row<'_>]) {
    let mut wrong = Vec::new();
    for (name, case, expected) in rows {
        let blocks = case.findings().into_iter().filter(Finding::stops);
        let found: Vec<_> = blocks.map(|one| (one.kind, one.subject)).collect();
        if found != *expected {
            wrong.push(format!("{name}: expected {expected:?}, got {found:?}"));
        }
    }
    assert!(wrong.is_empty(), "\n{}", wrong.join("\n"));
}

const UNKNOWN_FUNCTION: [u8; 4] = hex!("0xdeadbeef");
const APPROVE: [u8; 4] = hex!("0x095ea7b3");

/// A call by the signer that changes the storage of the contract that it calls.
fn write_to(contract: Address) -> OwnCall {
    OwnCall {
        caller: ME,
        contract,
        input: UNKNOWN_FUNCTION.into(),
        written: BTreeSet::from([contract]),
        ..OwnCall::default()
    }
}

fn running(case: Case, own_call: OwnCall) -> Case {
    case.effects(|effects| effects.own_calls.push(own_call))
}

fn asked(case: Case, intent: Intent) -> Case {
    let provenance = Provenance {
        origin: Origin::Foreign,
        intent: Some(Arc::new(intent)),
    };
    case.edit(|case| {
        let id = case.evidence.requests[0].id;
        case.mandate.provenance.insert(id, provenance);
    })
}

fn naming(address: Address) -> Intent {
    Intent {
        addresses: BTreeSet::from([address]),
        mentions: Some(Mentions::default()),
        ..Intent::default()
    }
}

#[test]
#[rustfmt::skip]
fn an_undecoded_write_to_a_known_contract_must_move_something() {
    let own = |write: OwnCall| running(call(write.contract, &[]).undecoded(), write);
    let foreign = |write| own(write).foreign();
    let touching = |token| {
        OwnCall { touched: BTreeSet::from([Asset::Contract(token)]), ..write_to(POOL) }
    };
    let writing = |written| OwnCall { written, ..write_to(POOL) };
    let decoded = |reading: &mut Reading| reading.explained = Some(UNKNOWN_FUNCTION.into());
    let by = |caller| {
        let inner = Reading { caller, ..reading(POOL, &[]) };
        running(call(caller, &[]).wrapping(inner), OwnCall { caller, ..write_to(POOL) }).foreign()
    };
    let by_app = OwnCall { caller: APP, ..write_to(POOL) };
    let hidden = OwnCall { input: APPROVE.into(), ..write_to(APP) };
    let wrapper_of = |write| running(call(ME, &[]), write).foreign();
    let trusted = |case: &mut Case| case.mandate.policy.allowed.extend([POOL]);
    let lifted = |case: &mut Case| case.mandate.lifted.extend([POOL]);
    let unexplained = &[(Unexplained, POOL)];
    check_blocks(&[
        ("a write", foreign(write_to(POOL)), unexplained),
        ("on a named contract that is known", foreign(write_to(POOL)).naming(POOL), unexplained),
        ("beside a call that moves", running(foreign(touching(USDC)), write_to(POOL)), unexplained),
        ("a transfer that no balance shows", foreign(touching(MEME)), unexplained),
        ("by the user's Safe", by(APP), unexplained),
        ("a function that a wrapper hides", foreign(hidden), &[(Unexplained, APP)]),
        ("a contract that it hides", wrapper_of(write_to(STRANGER)), &[(Unexplained, STRANGER)]),
        ("the user's own", own(write_to(POOL)), &[]),
        ("it moves a token", foreign(touching(USDC)), &[]),
        ("it is decoded", foreign(write_to(POOL)).reading(decoded), &[]),
        ("it writes nothing", foreign(writing(BTreeSet::new())), &[]),
        ("it writes to a new contract", foreign(writing(BTreeSet::from([STRANGER]))), &[]),
        ("on a contract that is only named", foreign(write_to(APP)), &[]),
        ("by a router", by(router()), &[]),
        ("a named contract's own work", running(call(APP, &[]), by_app).foreign(), &[]),
        ("on the allow list", foreign(write_to(POOL)).edit(trusted), &[]),
        ("allowed", foreign(write_to(POOL)).edit(lifted), &[]),
    ]);
}

#[test]
#[rustfmt::skip]
fn what_has_no_amount_goes_only_to_whom_it_was_asked_for() {
    let hands = |to| call(APP, &[Claim::HandsOver(Some(to))]);
    let name = B256::repeat_byte(1);
    let resolves = || call(APP, &[Claim::SetsResolver { name, resolver: STRANGER }]).foreign();
    let in_use_for = |name| {
        move |case: &mut Case| case.evidence.overall.resolvers_in_use.extend([(name, STRANGER)])
    };
    let owns = |controller| call(APP, &[Claim::ChangesAccount(controller)]);
    let usdc = Asset::Contract(USDC);
    let movement = Movement::Pay { to: FRIEND, what: Holding::Wallet(usdc), most: U256::ONE };
    let payment = Intent { steps: vec![IntentStep { chain_id: 1, movement }], ..naming(FRIEND) };
    let assets = vec![MentionedAsset { chain_id: 1, asset: usdc, most: Some(U256::ONE) }];
    let mentions = Some(Mentions { assets, ..Mentions::default() });
    let unread_payment = Intent { mentions, ..naming(FRIEND) };
    let unasked = &[(Unexplained, FRIEND)];
    let runs = || call(APP, &[Claim::DelegateCall(FRIEND)]);
    check_blocks(&[
        ("a name, to a stranger", hands(STRANGER).foreign(), &[(Unexplained, STRANGER)]),
        ("to zero", hands(ZERO).foreign(), &[(Unexplained, ZERO)]),
        ("to no address", call(APP, &[Claim::HandsOver(None)]).foreign(), &[(Unexplained, APP)]),
        ("to someone named earlier", asked(hands(FRIEND), naming(APP)), unasked),
        ("to a payee", asked(hands(FRIEND), payment), unasked),
        ("to whom an amount stands beside", asked(hands(FRIEND), unread_payment), unasked),
        ("to whom the request names", asked(hands(FRIEND), naming(FRIEND)), &[]),
        ("to someone named, by a file", hands(FRIEND).foreign(), &[]),
        ("to the signer", hands(ME).foreign(), &[]),
        ("the user's own", hands(STRANGER), &[]),
        ("a new resolver", resolves(), &[(Unexplained, STRANGER)]),
        ("another name's", resolves().edit(in_use_for(B256::ZERO)), &[(Unexplained, STRANGER)]),
        ("the name's own", resolves().edit(in_use_for(name)), &[]),
        ("a contract", asked(owns(Some(FRIEND)), naming(APP)), &[(AccountChange, FRIEND)]),
        ("a contract, as asked", asked(owns(Some(FRIEND)), naming(FRIEND)), &[]),
        ("a contract, to nobody", asked(owns(None), naming(FRIEND)), &[(AccountChange, APP)]),
        ("a contract that is asked about", asked(owns(None), naming(APP)), &[]),
        ("a delegate call to named code", runs().foreign(), &[(AccountChange, FRIEND)]),
        ("the user's own delegate call", runs(), &[]),
    ]);
}

fn with_field(case: Case, path: &str, leaf: Leaf) -> Case {
    let field = Field {
        path: path.into(),
        leaf,
        sense: Sense::Plain,
    };
    case.reading(|reading| reading.fields.push(field))
}

#[test]
#[rustfmt::skip]
fn unknown_typed_data_is_signed_only_where_it_can_do_little() {
    let own = |to| typed_data(to, &[]).undecoded();
    let unknown = |to| own(to).foreign();
    let holding = |path, start: &[u8], length| {
        let mut bytes = start.to_vec();
        bytes.resize(length, 0);
        with_field(unknown(APP), path, Leaf::Bytes(Bytes::from(bytes)))
    };
    let with_target = |case| with_field(case, "calls[0].to", Leaf::Address(APP));
    let failed_safe = || typed_data(APP, &[Claim::ActsForOwners]).undecoded();
    let approves_hash = || call(APP, &[Claim::Blind]);
    let blind = &[(BlindSignature, APP)];
    check_blocks(&[
        ("for the account", unknown(ME), &[(BlindSignature, ME)]),
        ("for a token", unknown(USDC), &[(BlindSignature, USDC)]),
        ("for a known contract", unknown(POOL), &[(BlindSignature, POOL)]),
        ("with calldata", holding("x", &UNKNOWN_FUNCTION, 68), blind),
        ("with padded calldata", holding("x", &APPROVE, 96), blind),
        ("with a call", with_target(holding("calls[0].data", &UNKNOWN_FUNCTION, 32)), blind),
        ("a Safe's that fails", failed_safe().foreign(), blind),
        ("a call that approves a hash", approves_hash().foreign(), blind),
        ("for a named app", unknown(APP), &[]),
        ("with a hash", with_target(holding("salt", &UNKNOWN_FUNCTION, 32)), &[]),
        ("with encoded terms", holding("data", &[], 64), &[]),
        ("the user's own", own(USDC), &[]),
        ("the user's own for a Safe", failed_safe(), &[]),
        ("the user's own approval of a hash", approves_hash(), &[]),
    ]);
}

#[test]
#[rustfmt::skip]
fn a_bridge_must_lead_to_a_listed_chain_and_run_nothing_there() {
    let to = |destination| Claim::Departs(Departure {
        asset: None,
        amount: U256::ONE,
        destination,
        least: None,
        arrives_as: None,
    });
    let bridging = |claim| call(bridge(), &[claim]).foreign();
    let unlisted = to(Destination::Unlisted);
    let traced = call(APP, &[]).traced(APP, bridge(), unlisted).foreign();
    check_blocks(&[
        ("an unlisted chain", bridging(unlisted), &[(UnknownDestination, bridge())]),
        ("only in the trace", traced, &[(UnknownDestination, bridge())]),
        ("a hook", bridging(Claim::RunsElsewhere), &[(Unexplained, bridge())]),
        ("a listed chain", bridging(to(Destination::Listed(10))), &[]),
        ("a named bridge's own chain", bridging(to(Destination::NotShown)), &[]),
    ]);
    let own = call(bridge(), &[unlisted]).findings();
    assert_eq!((own[0].kind, own[0].severity), (UnknownDestination, Severity::Warning));
}

#[test]
#[rustfmt::skip]
fn a_revocation_needs_no_name_if_nothing_else_happens() {
    let revokes = || call(MEME, &[allowance(STRANGER, 0)]);
    let calling = OwnCall { calls_others: true, ..write_to(MEME) };
    let raises = |effects: &mut crate::simulate::Effects| {
        effects.approvals[0].token.asset = Asset::Contract(MEME);
    };
    let unknown = &[(UnknownContract, MEME)];
    check_blocks(&[
        ("a revocation", running(revokes(), write_to(MEME)), &[]),
        ("a lower allowance", call(MEME, &[Claim::LowersAllowance]), &[]),
        ("an allowance", call(MEME, &[allowance(FRIEND, 1)]), unknown),
        ("it calls another contract", running(revokes(), calling), unknown),
        ("it moves the token", revokes().moves(MEME, ME, FRIEND, 5), unknown),
        ("it raises an allowance", revokes().approval(FRIEND, 0, None, 5).effects(raises), unknown),
        ("it is paid", revokes().reading(|reading| reading.value = U256::ONE), unknown),
        ("it is only signed", typed_data(MEME, &[allowance(STRANGER, 0)]), unknown),
    ]);
}
