//! Bounds the time and the memory of one run.

use std::cell::Cell;

use crate::types::{Code, Error, Result};

const MAX_GAS: u64 = 1_000_000_000;
/// A run that already rests on a guess only looks ahead for more missing state.
const LOOK_AHEAD_GAS: u64 = 100_000_000;
const MAX_TRACE_BYTES: usize = 256 << 20;

/// The work of one run, in all its copies of the world.
#[derive(Default)]
pub(super) struct Meter {
    gas: Cell<u64>,
    trace_bytes: Cell<usize>,
}

impl Meter {
    pub fn add_gas(&self, gas: u64) {
        self.gas.set(self.gas.get().saturating_add(gas));
    }

    /// Counts this many more bytes of trace, and says whether they may be kept.
    pub fn add_trace(&self, bytes: usize) -> bool {
        let total = self.trace_bytes.get().saturating_add(bytes);
        self.trace_bytes.set(total);
        total <= MAX_TRACE_BYTES
    }

    pub fn check(&self, has_guessed: bool) -> Result<()> {
        let max_gas = if has_guessed { LOOK_AHEAD_GAS } else { MAX_GAS };
        if self.gas.get() <= max_gas && self.trace_bytes.get() <= MAX_TRACE_BYTES {
            return Ok(());
        }
        Err(Error::new(
            Code::CannotSimulate,
            format!("checking this takes more than the limit of {MAX_GAS} gas or 256 MiB of trace"),
            "Split the batch. A single call that does this much cannot be checked here.",
        ))
    }
}
