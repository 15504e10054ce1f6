//! Running transactions: the EVM's rules, the tracer, failures, batches and gas limits.

use std::sync::Arc;

use alloy::primitives::{Address, B256, Bytes, Signature, U256};
use revm::primitives::hardfork::SpecId;

use super::assembly::*;
use super::chain::*;
use super::contracts::function;
use crate::chain::{Chain, Contract, Header};
use crate::protocols::registry;
use crate::simulate::rehearsal::{Rehearsed, frames_of_each_request, run_drafts};
use crate::simulate::rules::{EvmFeatures, EvmRules, PROBE};
use crate::simulate::world::{TxResult, UnsignedTx};
use crate::simulate::{Draft, Frame, FrameKind, StandIn, StepOutcome};
use crate::standards::entry_point::Setup;
use crate::types::{Call, Code, Result};

const BEFORE_PRAGUE: EvmFeatures = EvmFeatures {
    has_clz: false,
    has_bls: false,
};
const PRAGUE: EvmFeatures = EvmFeatures {
    has_clz: false,
    has_bls: true,
};
const BASE: u64 = 8453;
const ARBITRUM: u64 = 42161;

fn chain_with_id(id: u64) -> Arc<Chain> {
    let chains = registry().chains(&Default::default()).unwrap();
    chains.find(id).unwrap()
}

fn send(chain: &MemoryChain, call: &Call) -> Result<TxResult> {
    chain.run(|world| world.send(ME, call))
}

#[test]
#[rustfmt::skip]
fn the_hardfork_follows_from_the_header_and_the_probe() {
    let some = Some(B256::ZERO);
    for (chain_id, head, features, spec) in [
        (1, header(), BEFORE_PRAGUE, SpecId::MERGE),
        (1, Header { withdrawals_root: some, ..header() }, BEFORE_PRAGUE, SpecId::SHANGHAI),
        (1, Header { parent_beacon_block_root: some, ..header() }, BEFORE_PRAGUE, SpecId::CANCUN),
        (ARBITRUM, header(), BEFORE_PRAGUE, SpecId::CANCUN),
        (1, Header { requests_hash: some, ..header() }, BEFORE_PRAGUE, SpecId::PRAGUE),
        (ARBITRUM, header(), PRAGUE, SpecId::PRAGUE),
        (1, header(), OSAKA, SpecId::OSAKA),
        (1, Header { slot_number: Some(1), ..header() }, OSAKA, SpecId::AMSTERDAM),
    ] {
        let rules = EvmRules::new(&chain_with_id(chain_id), &head, features);
        assert_eq!(rules.cfg.spec, spec);
        assert_eq!(rules.has_eip7702(), spec >= SpecId::PRAGUE);
    }
}

#[test]
fn the_probe_tells_the_hardforks_apart() {
    for features in [BEFORE_PRAGUE, PRAGUE, OSAKA] {
        let mut chain = MemoryChain::new().with_code(SHOP, Bytes::from_static(PROBE));
        chain.chain = chain_with_id(BASE);
        chain.features = features;
        let output = send(&chain, &Call::idle(SHOP)).unwrap().output;
        assert_eq!(EvmFeatures::from_probe(&output), features);
    }
}

#[test]
#[rustfmt::skip]
fn a_transaction_lands_in_the_next_block_under_its_gas_cap() {
    for (head, features, number, gas_cap) in [
        (header(), PRAGUE, 101, 30_000_000),
        (header(), OSAKA, 101, 1 << 24),
        (Header { gas_limit: 5_000_000, ..header() }, OSAKA, 101, 5_000_000),
        (Header { l1_block_number: Some(7), ..header() }, OSAKA, 7, 1 << 24),
    ] {
        let rules = EvmRules::new(&ETHEREUM, &head, features);
        assert_eq!(rules.block.number, U256::from(number));
        assert_eq!(rules.gas_cap, gas_cap);
    }
}

#[test]
fn a_precompile_that_only_the_real_chain_has_cannot_be_simulated() {
    for (chain_id, features, precompile, is_foreign) in [
        (ARBITRUM, OSAKA, 0x64, true),
        (ARBITRUM, OSAKA, 0x63, false),
        (ARBITRUM, OSAKA, 0x164, false),
        (ARBITRUM, OSAKA, 0xa4b05, true),
        (BASE, OSAKA, 0x64, false),
        (BASE, PRAGUE, 0x100, true),
        (BASE, OSAKA, 0x100, false),
        (1, PRAGUE, 0x100, false),
    ] {
        let target = Address::from_word(U256::from(precompile).into());
        let mut chain = MemoryChain::new().with(SHOP, &makes(&Call::idle(target)));
        chain.chain = chain_with_id(chain_id);
        chain.features = features;
        let code = send(&chain, &Call::idle(SHOP))
            .err()
            .map(|error| error.code);
        let expected = is_foreign.then_some(Code::CannotSimulate);
        assert_eq!(code, expected, "{target} on {chain_id}");
    }
}

#[test]
#[rustfmt::skip]
fn the_tracer_records_each_kind_of_frame_and_what_was_undone() {
    use FrameKind::*;
    let calls = |target| makes(&crate::types::Call::idle(target));
    let reverting = format!("{} {REVERT}", calls(THIEF));
    // The shop's code, and the depth, kind, account and undoing of each frame under it.
    type Expected = (usize, FrameKind, Address, bool);
    let rows: &[(String, &[Expected])] = &[
        (calls(THIEF), &[(1, Call, THIEF, false)]),
        (format!("0 0 0 0 {THIEF} GAS STATICCALL"), &[(1, Static, THIEF, false)]),
        (format!("0 0 0 0 {THIEF} GAS DELEGATECALL"), &[(1, Delegate(THIEF), SHOP, false)]),
        ("0 0 0 CREATE".into(), &[(1, Create, SHOP.create(0), false)]),
        (format!("{THIEF} SELFDESTRUCT"), &[(1, SelfDestruct, THIEF, false)]),
        (
            [calls(FRIEND), calls(THIEF)].join(" "),
            &[(1, Call, FRIEND, true), (2, Call, THIEF, true), (1, Call, THIEF, false)],
        ),
    ];
    for (source, expected) in rows {
        let chain = MemoryChain::new().with(SHOP, source).with(FRIEND, &reverting);
        let frames = send(&chain, &crate::types::Call::idle(SHOP)).unwrap().frames;
        let found: Vec<_> = frames.iter().map(|f| (f.depth, f.kind, f.to, f.undone)).collect();
        assert_eq!(found[1..], **expected, "{source}");
    }
}

#[test]
fn the_tracer_notes_addresses_that_are_mapping_keys() {
    let rows: &[(String, &[Address])] = &[
        (entry(0, FRIEND), &[FRIEND]),
        // Vyper's order.
        (entry(FRIEND, 0), &[FRIEND]),
        (entry(entry(1, FRIEND), THIEF), &[FRIEND, THIEF]),
        (entry(entry(1, FRIEND), FRIEND), &[FRIEND]),
        (entry(0, u64::MAX), &[]),
        (format!("{FRIEND} 0 MSTORE 0 32 MSTORE 32 0 KECCAK256"), &[]),
    ];
    for (source, expected) in rows {
        let chain = MemoryChain::new().with(SHOP, source);
        let frames = send(&chain, &Call::idle(SHOP)).unwrap().frames;
        assert_eq!(frames[0].mapping_keys, *expected, "{source}");
    }
}

#[test]
fn only_the_stand_in_signature_recovers_to_the_owner() {
    let stand_in = StandIn {
        signature: Signature::new(U256::from(1), U256::from(2), false),
        owner: FRIEND,
    };
    for (s, is_owner) in [(2, true), (3, false)] {
        let arguments = format!("27 32 MSTORE 1 64 MSTORE {s} 96 MSTORE");
        let source = format!("{arguments} 32 0 128 0 1 GAS STATICCALL 32 0 RETURN");
        let call = Call::idle(SHOP);
        let result = MemoryChain::new().with(SHOP, &source).run(|world| {
            world.transact(&UnsignedTx {
                stand_in: Some(stand_in),
                ..world.plain_tx(ME, &call)
            })
        });
        assert_eq!(
            result.unwrap().output[..] == FRIEND.into_word()[..],
            is_owner
        );
    }
}

#[test]
#[rustfmt::skip]
fn a_failure_has_its_reason_even_where_the_evm_succeeds() {
    let transfer = |token| function(token, "transfer(address,uint256)", (FRIEND, 1u64));
    let permit2 = ETHEREUM.contract(Contract::PERMIT2).unwrap();
    for (source, call, reason) in [
        (returns(0), transfer(SHOP), Some("the token returned false from transfer")),
        (returns(1), transfer(SHOP), None),
        (String::new(), transfer(FRIEND), Some("has no code, so transfer would do nothing")),
        (String::new(), Call::idle(permit2), Some("has no code, so the call would do nothing")),
        (String::new(), pays(FRIEND, 1001), Some("and the account has only")),
        (String::new(), pays(FRIEND, 1000), None),
        ("INVALID".into(), Call::idle(SHOP), Some("the contract crashed")),
        ("0xffffff MLOAD".into(), Call::idle(SHOP), Some("it ran out of gas after 16777216")),
    ] {
        let failure = send(&MemoryChain::new().with(SHOP, &source), &call).unwrap().failure;
        assert_eq!(failure.is_some(), reason.is_some(), "{failure:?} for {reason:?}");
        let text = failure.unwrap_or_default().to_string();
        assert!(text.contains(reason.unwrap_or_default()), "{text}");
    }
}

#[test]
fn a_batch_stops_at_its_first_failure_and_then_has_no_effects() {
    let calls = [pays(FRIEND, 600), pays(FRIEND, 600), pays(FRIEND, 1)];
    let (steps, evidence) = MemoryChain::new().simulate(&calls, false).unwrap();
    assert_eq!(steps[0].outcome, StepOutcome::Passed);
    assert!(matches!(steps[1].outcome, StepOutcome::Failed(_)));
    assert_eq!(steps[2].outcome, StepOutcome::NotRun);
    assert!(evidence.transactions.is_empty());
}

#[test]
fn effects_are_read_for_each_transaction_and_overall() {
    let calls = [pays(FRIEND, 1), pays(FRIEND, 2)];
    let rows: [(bool, &[u64]); 2] = [(true, &[3]), (false, &[1, 2])];
    for (is_atomic, expected) in rows {
        let (_, evidence) = MemoryChain::new().simulate(&calls, is_atomic).unwrap();
        let transactions = evidence.transactions.iter();
        let losses: Vec<u64> = transactions.map(|one| one.changes[0].loss().to()).collect();
        assert_eq!(losses, expected);
        assert_eq!(evidence.overall.changes[0].loss(), U256::from(3));
    }
}

fn draft(call: Call, calls: Vec<Vec<Call>>) -> Draft {
    Draft {
        requests: requests(std::slice::from_ref(&call)),
        calls,
        caller: ME,
        call,
        setup: Setup::Ready,
        gas_grant: None,
        checks: None,
        bundler: None,
        is_prepaid: true,
    }
}

fn rehearse(chain: &MemoryChain, call: &Call) -> Result<Rehearsed> {
    let drafts = [draft(call.clone(), vec![vec![call.clone()]])];
    let decoded = chain.decoded(std::slice::from_ref(call));
    let (mut transactions, _) = chain.run(|world| run_drafts(world, &drafts, &decoded, 1))?;
    Ok(transactions.remove(0))
}

#[test]
fn a_gas_limit_is_what_the_transaction_needs_to_do_all_of_its_work() {
    let needs_gas = format!("100000 GAS GT @enough JUMPI {REVERT} enough:");
    let chain = MemoryChain::new()
        .with(TOKEN, "STOP")
        .with(THIEF, &needs_gas)
        .with(SHOP, &makes(&Call::idle(THIEF)));
    let gas_limit = |to| rehearse(&chain, &Call::idle(to)).unwrap().gas_limit;
    assert_eq!(gas_limit(FRIEND), 21_000);
    assert_eq!(gas_limit(TOKEN), 21_000 + 5_250 + 20_000);
    assert!((121_000..242_000).contains(&gas_limit(THIEF)));
    // The shop succeeds with less, but its inner call does not.
    assert!((121_000..242_000).contains(&gas_limit(SHOP)));
}

#[test]
fn a_rehearsal_has_the_lowest_balance_and_fails_with_its_transaction() {
    let chain = MemoryChain::new().with(SHOP, &makes(&pays(ME, 500)));
    let refunded = rehearse(&chain, &pays(SHOP, 900)).unwrap();
    assert_eq!(refunded.lowest_balance, U256::from(100));
    let error = rehearse(&chain, &pays(SHOP, 1001)).unwrap_err();
    assert_eq!(error.code, Code::SimulationFailed);
}

#[test]
fn an_accounts_batch_is_split_into_the_frames_of_its_requests() {
    let frame = |depth| Frame {
        depth,
        ..Frame::default()
    };
    let mut frames = Vec::from_iter([0, 1, 2, 3, 3, 2, 2, 3].map(frame));
    frames[1].kind = FrameKind::Delegate(SHOP);
    // How many calls each request has, and how many frames it gets.
    let rows: &[(&[usize], &[usize])] = &[
        (&[1, 1, 1], &[3, 1, 2]),
        (&[2, 1], &[4, 2]),
        (&[1, 1], &[3, 3]),
        (&[3, 1], &[6, 0]),
    ];
    for (call_counts, expected) in rows {
        let calls = call_counts
            .iter()
            .map(|count| vec![Call::idle(SHOP); *count]);
        let steps = frames_of_each_request(&draft(Call::idle(ME), calls.collect()), &frames);
        let lengths: Vec<usize> = steps.iter().map(|step| step.len()).collect();
        assert_eq!(lengths, *expected);
    }
}
