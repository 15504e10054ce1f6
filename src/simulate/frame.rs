//! One call in a transaction's tree of calls.

use std::collections::BTreeMap;

use alloy::primitives::{Address, Bytes, Log, U256};

use crate::types::Call;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum FrameKind {
    #[default]
    Call,
    /// It can change nothing.
    Static,
    /// It runs this other contract's code as its own.
    Delegate(Address),
    Create,
    SelfDestruct,
}

#[derive(Clone, Debug, Default)]
pub struct Frame {
    pub depth: usize,
    pub kind: FrameKind,
    pub from: Address,
    /// The account whose storage and balance it works on.
    pub to: Address,
    pub value: U256,
    pub input: Bytes,
    /// Its start only.
    pub output: Bytes,
    pub gas_used: u64,
    pub failed: bool,
    /// It failed, or a call around it did.
    pub undone: bool,
    pub logs: Vec<Log>,
    /// Addresses that it hashed, as a mapping does with its keys. They show whose balance or
    /// allowance a token touched, whatever its events say.
    pub mapping_keys: Vec<Address>,
    /// The slots of `to`'s storage that it wrote, each with the last value.
    pub written_slots: BTreeMap<U256, U256>,
}

impl Frame {
    pub fn call(&self) -> Call {
        Call {
            to: self.to,
            value: self.value,
            data: self.input.clone(),
        }
    }

    /// Whether anything that it did can have lasted.
    pub fn has_effect(&self) -> bool {
        !self.undone && self.kind != FrameKind::Static
    }

    /// Whether it is an ordinary call that this account makes.
    pub fn is_call_by(&self, account: Address) -> bool {
        self.kind == FrameKind::Call && self.from == account
    }
}

/// The gas that went into deploying contracts. A creation inside another counts once.
pub(super) fn creation_gas(frames: &[Frame]) -> u64 {
    let mut gas = 0_u64;
    let mut open_creation: Option<usize> = None;
    for frame in frames {
        if open_creation.is_some_and(|depth| frame.depth > depth) {
            continue;
        }
        open_creation = None;
        if frame.kind == FrameKind::Create && !frame.undone {
            gas = gas.saturating_add(frame.gas_used);
            open_creation = Some(frame.depth);
        }
    }
    gas
}

#[cfg(test)]
mod tests {
    use super::FrameKind::{Call, Create};
    use super::*;

    #[test]
    fn only_the_outermost_creations_that_lasted_count() {
        let rows = [
            (0, Call, false, 1000),
            (1, Create, false, 300),
            (2, Create, false, 100),
            (1, Create, true, 50),
            (1, Call, false, 40),
            (2, Create, false, 7),
        ];
        let frames = rows.map(|(depth, kind, undone, gas_used)| Frame {
            depth,
            kind,
            undone,
            gas_used,
            ..Frame::default()
        });
        assert_eq!(creation_gas(&frames), 307);
    }
}
