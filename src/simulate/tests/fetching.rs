//! The loop that fetches missing state and runs the work again.

use std::time::Duration;

use alloy::primitives::{Address, U256};

use super::assembly::*;
use super::chain::*;
use crate::chain::StateKey;
use crate::simulate::SimulationError;
use crate::types::{Asset, Call, Code, Result};

fn slot(index: u64) -> StateKey {
    StateKey::Slot(SHOP, U256::from(index))
}

/// Slot 1 holds 2, slot 2 holds 3, and slot 3 holds 4.
fn chain_running(source: &str) -> MemoryChain {
    let mut chain = MemoryChain::new().with(SHOP, source);
    for index in 1..=3 {
        let key = (SHOP, U256::from(index));
        chain.slots.insert(key, U256::from(index + 1));
    }
    chain
}

/// The word that the shop returns.
fn answer(chain: &MemoryChain) -> Result<u64> {
    let result = chain.run(|world| world.send(ME, &Call::idle(SHOP)))?;
    assert_eq!(result.failure, None);
    Ok(U256::from_be_slice(&result.output).to())
}

/// How many slots each round trip asked for.
fn slots_per_round(chain: &MemoryChain) -> Vec<usize> {
    let is_slot = |key: &&StateKey| matches!(key, StateKey::Slot(..));
    let fetches = chain.fetches.borrow();
    let counts = fetches
        .iter()
        .map(|keys| keys.iter().filter(is_slot).count());
    counts.collect()
}

/// Reads the slots from `count` down to 1, and returns zero.
fn reads_slots(count: u32) -> String {
    let body = "DUP1 SLOAD POP 1 SWAP1 SUB";
    returns(format!("{count} again: {body} DUP1 @again JUMPI"))
}

#[test]
#[rustfmt::skip]
fn all_that_a_run_lacks_is_fetched_in_one_round_trip() {
    // The first round trip brings the accounts, and so the code.
    let rows: &[(String, u64, &[usize])] = &[
        (returns(7), 7, &[0]),
        (returns("1 SLOAD 2 SLOAD 3 SLOAD ADD ADD"), 9, &[0, 3]),
        // Each slot names the next. The first guess also reads slot 0.
        (returns("1 SLOAD SLOAD SLOAD"), 4, &[0, 2, 1, 1]),
        // A revert on a guess is not the result.
        (format!("1 SLOAD @set JUMPI {REVERT} set: {}", returns(7)), 7, &[0, 1]),
        (returns("99 BLOCKHASH"), 99, &[0, 0]),
        // A call may note 24 missing slots, and four times as many each time that is too few.
        (reads_slots(200), 0, &[0, 24, 96, 80]),
    ];
    for (source, expected, rounds) in rows {
        let chain = chain_running(source);
        assert_eq!(answer(&chain).unwrap(), *expected, "{source}");
        assert_eq!(slots_per_round(&chain), *rounds, "{source}");
    }
}

#[test]
#[rustfmt::skip]
fn a_forecast_saves_round_trips_and_cannot_change_the_result() {
    // The slots in the forecast, one that the node cannot give, and the round trips.
    let rows: &[(&[u64], Option<u64>, &[usize])] = &[
        (&[], None, &[0, 2, 1]),
        (&[1, 2], None, &[2]),
        (&[1, 9], None, &[2, 1]),
        (&[1, 2, 9], Some(9), &[3, 0, 2, 1]),
    ];
    for (forecast, unavailable, rounds) in rows {
        let mut chain = chain_running(&returns("1 SLOAD SLOAD"));
        chain.forecast = forecast.iter().copied().map(slot).collect();
        chain.unavailable = unavailable.map(slot);
        assert_eq!(answer(&chain).unwrap(), 3, "{forecast:?}");
        assert_eq!(slots_per_round(&chain), *rounds, "{forecast:?}");
    }
}

#[test]
fn a_step_that_fails_on_a_guess_does_not_hold_up_the_next() {
    let chain = MemoryChain::new();
    chain.effects(&[pays(FRIEND, 1), pays(THIEF, 1)]);
    assert!(chain.fetches.borrow()[0].contains(&StateKey::Account(THIEF)));
}

#[test]
fn state_that_cannot_be_fetched_ends_the_simulation() {
    let mut chain = chain_running(&returns("1 SLOAD"));
    chain.unavailable = Some(slot(1));
    assert_eq!(answer(&chain).unwrap_err().code, Code::Unreachable);
}

#[test]
fn work_that_takes_too_long_ends_the_simulation() {
    let mut chain = chain_running(&returns("1 SLOAD"));
    chain.time_limit = Duration::ZERO;
    let error = answer(&chain).unwrap_err();
    assert!(matches!(
        error.cause(),
        Some(SimulationError::TimedOut { .. })
    ));
}

#[test]
fn work_that_always_lacks_state_ends_after_400_round_trips() {
    let chain = MemoryChain::new();
    let outcome = chain.run(|world| {
        let round = U256::from(chain.fetches.borrow().len());
        Ok(world.code(Address::from_word(round.into())))
    });
    assert_eq!(outcome.unwrap_err().code, Code::CannotSimulate);
    assert_eq!(chain.fetches.borrow().len(), 400);
}

#[test]
fn work_that_burns_too_much_gas_has_no_result() {
    // Each read halts, and so uses all of its 500,000 gas.
    let chain = chain_running("INVALID");
    let reads = |count: usize| {
        chain.run(|world| {
            for _ in 0..count {
                world.balance(Asset::Contract(SHOP), ME);
            }
            Ok(())
        })
    };
    assert!(reads(2000).is_ok());
    assert_eq!(reads(2100).unwrap_err().code, Code::CannotSimulate);
}
