//! What each of the account's calls wrote and moved by itself.

use std::collections::{BTreeMap, BTreeSet};

use alloy::primitives::{Address, Bytes};
use alloy::sol_types::SolEvent;

use super::frame::{Frame, FrameKind};
use super::trace::{Trace, TracedFrame};
use super::world::World;
use crate::standards::{erc20, nft};
use crate::types::Asset;

/// A call at any depth by the account, or by a contract that it calls, as that may be its Safe.
///
/// The parts of a `multicall` are calls of their own, and do not count for the one around them.
#[derive(Clone, Debug, Default)]
pub struct OwnCall {
    pub step: usize,
    pub caller: Address,
    pub contract: Address,
    pub input: Bytes,
    /// The contracts in whose storage it left a change.
    pub written: BTreeSet<Address>,
    /// The assets that it moved from or to the caller or the account, or set an allowance of.
    pub touched: BTreeSet<Asset>,
    /// Whether the contract called another, other than to read.
    pub calls_others: bool,
}

pub(super) fn read(before: &mut World<'_>, account: Address, trace: &Trace<'_>) -> Vec<OwnCall> {
    let writers = writers(before, trace);
    let mut callers = BTreeSet::from([account]);
    let mut calls = Vec::new();
    for (index, traced) in trace.frames.iter().enumerate() {
        let frame = traced.frame;
        if !is_function_call(frame) || !callers.contains(&frame.from) {
            continue;
        }
        if frame.from == account {
            callers.insert(frame.to);
        }
        let mut call = OwnCall {
            step: traced.step,
            caller: frame.from,
            contract: frame.to,
            input: frame.input.clone(),
            ..OwnCall::default()
        };
        for (offset, part) in own_frames(trace.tree(index)) {
            if writers.contains(&(index + offset)) {
                call.written.insert(part.to);
            }
            call.calls_others |= part.to != frame.to;
            add_touched(&mut call.touched, part, [account, frame.from]);
        }
        calls.push(call);
    }
    calls
}

/// The places in the trace of the frames that leave a slot other than they found it. A reentrancy
/// lock does not count, and a call that undoes an earlier one's write does.
fn writers(before: &mut World<'_>, trace: &Trace<'_>) -> BTreeSet<usize> {
    let mut latest = BTreeMap::new();
    let mut writers = BTreeSet::new();
    for (index, traced) in trace.frames.iter().enumerate() {
        let contract = traced.frame.to;
        for (&slot, &value) in &traced.frame.written_slots {
            let earlier = latest.insert((contract, slot), value);
            if value != earlier.unwrap_or_else(|| before.storage(contract, slot)) {
                writers.insert(index);
            }
        }
    }
    writers
}

/// A call, or a contract's delegate call to itself. One to a library or to the code behind a proxy
/// is only a part of its caller's work.
fn is_function_call(frame: &Frame) -> bool {
    frame.kind == FrameKind::Call || frame.kind == FrameKind::Delegate(frame.to)
}

/// A tree's frames with their places in it, without the further calls by the same caller.
fn own_frames<'a>(tree: &[TracedFrame<'a>]) -> Vec<(usize, &'a Frame)> {
    let Some(root) = tree.first() else {
        return Vec::new();
    };
    let mut frames = vec![(0, root.frame)];
    let mut skipped_depth = None;
    for (offset, traced) in tree.iter().enumerate().skip(1) {
        let frame = traced.frame;
        if skipped_depth.is_some_and(|depth| frame.depth > depth) {
            continue;
        }
        if is_function_call(frame) && frame.from == root.frame.from {
            skipped_depth = Some(frame.depth);
        } else {
            skipped_depth = None;
            frames.push((offset, frame));
        }
    }
    frames
}

fn add_touched(touched: &mut BTreeSet<Asset>, frame: &Frame, holders: [Address; 2]) {
    let involves = |from, to| from != to && (holders.contains(&from) || holders.contains(&to));
    if !frame.value.is_zero() && involves(frame.from, frame.to) {
        touched.insert(Asset::Native);
    }
    for log in &frame.logs {
        let moves_tokens = erc20::Transfer::decode_log(log)
            .is_ok_and(|event| !event.amount.is_zero() && involves(event.from, event.to));
        let sets_allowance =
            erc20::Approval::decode_log(log).is_ok_and(|event| holders.contains(&event.owner));
        let nfts = nft::transfers_in(log);
        let moves_nft = nfts.iter().any(|nft| involves(nft.from, nft.to));
        if moves_tokens || sets_allowance || moves_nft {
            touched.insert(Asset::Contract(log.address));
        }
    }
}
