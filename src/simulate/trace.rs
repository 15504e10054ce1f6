//! The frames of some steps that had an effect, and what their calldata claims.

use std::collections::BTreeMap;

use alloy::primitives::{Address, U256};

use super::frame::{Frame, FrameKind};
use crate::chain::Chain;
use crate::decode::{Claim, Departure, Reading};
use crate::protocols::registry;
use crate::standards::entry_point::deposits;
use crate::types::Asset;

/// A claim that a call made while it really ran, at any depth.
#[derive(Clone, Debug)]
pub struct TracedClaim {
    pub step: usize,
    /// Which of the account's own calls it ran under, from 0.
    pub top_level_call: usize,
    pub caller: Address,
    pub contract: Address,
    /// The function and its field.
    pub field: String,
    pub claim: Claim,
}

/// A payment that is part of a protocol's own work: a trade, a deposit or a bridge's transfer.
#[derive(Clone, Copy, Debug)]
pub struct ProtocolPayment {
    /// Who received it.
    pub holder: Address,
    pub asset: Asset,
    pub units: U256,
    /// The contract that took it under a bridge's function. That counts only if it is a bridge.
    pub bridge: Option<Address>,
}

#[derive(Clone, Copy)]
pub(super) struct TracedFrame<'a> {
    pub step: usize,
    /// Which of the account's own calls it ran under, from 0. One step can make several.
    pub top_level_call: usize,
    pub frame: &'a Frame,
}

#[derive(Default)]
pub(super) struct Trace<'a> {
    /// Without static calls and reverted ones.
    pub frames: Vec<TracedFrame<'a>>,
    pub claims: Vec<TracedClaim>,
    /// Deposits at an EntryPoint, and every payment under a bridge's function. Where a bridge keeps
    /// a deposit is its own business.
    pub protocol_payments: Vec<ProtocolPayment>,
    /// Each with the place in `frames` of the call that claims it.
    pub departures: Vec<(usize, Departure)>,
}

impl<'a> Trace<'a> {
    /// `steps` holds each step's frames, and the first of them has the number `first_step`.
    pub fn new(chain: &Chain, account: Address, first_step: usize, steps: &[&'a [Frame]]) -> Self {
        let frames = frames_with_effect(account, first_step, steps);
        let mut trace = Self::default();
        let mut bridge_call: Option<TracedFrame<'_>> = None;
        for (index, &traced) in frames.iter().enumerate() {
            let reading = decode(chain, traced.frame);
            let is_under_bridge = bridge_call.is_some_and(|outer| outer.contains(traced));
            if !is_under_bridge {
                bridge_call = is_bridge_function(&reading).then_some(traced);
            }
            if let Some(outer) = bridge_call {
                trace.add_bridge_payments(outer.frame.to, traced.frame, &reading);
            }
            trace.add_deposit(chain, traced.frame);
            trace.add_claims(traced, &reading);
            for (_, claim) in &reading.claims {
                if let Claim::Departs(departure) = *claim {
                    trace.departures.push((index, departure));
                }
            }
        }
        trace.frames = frames;
        trace
    }

    /// The frames under each call that the account itself makes.
    pub fn top_level_calls(&self) -> impl Iterator<Item = &[TracedFrame<'a>]> {
        self.frames
            .chunk_by(|one, next| one.top_level_call == next.top_level_call)
    }

    /// The frame at this place in `frames`, and all that ran inside it.
    pub fn tree(&self, index: usize) -> &[TracedFrame<'a>] {
        let Some([root, later @ ..]) = self.frames.get(index..) else {
            return &[];
        };
        let inside = later.iter().take_while(|next| root.contains(**next));
        &self.frames[index..=index + inside.count()]
    }

    /// Each address that a call reached, with the first step that did.
    pub fn reached(&self) -> BTreeMap<Address, usize> {
        let mut reached = BTreeMap::new();
        for traced in &self.frames {
            reached.entry(traced.frame.to).or_insert(traced.step);
        }
        reached
    }

    /// The first step that called a function of this account.
    pub fn first_step_calling(&self, account: Address) -> Option<usize> {
        self.frames
            .iter()
            .find(|traced| traced.frame.to == account && !traced.frame.input.is_empty())
            .map(|traced| traced.step)
    }

    pub fn has_transfer_of(&self, token: Asset) -> bool {
        let mut claims = self.claims.iter().map(|traced| traced.claim);
        claims.any(|claim| matches!(claim, Claim::Transfer { asset, .. } if asset == token))
    }

    fn add_claims(&mut self, traced: TracedFrame<'_>, reading: &Reading) {
        let function = reading.name.as_deref().unwrap_or_default();
        for (field, claim) in &reading.claims {
            self.claims.push(TracedClaim {
                step: traced.step,
                top_level_call: traced.top_level_call,
                caller: traced.frame.from,
                contract: traced.frame.to,
                field: format!("{function}.{field}"),
                claim: *claim,
            });
        }
    }

    fn add_deposit(&mut self, chain: &Chain, frame: &Frame) {
        if !frame.value.is_zero() && deposits::is_deposit(chain, frame.to, &frame.logs) {
            self.protocol_payments.push(ProtocolPayment {
                holder: frame.to,
                asset: Asset::Native,
                units: frame.value,
                bridge: None,
            });
        }
    }

    fn add_bridge_payments(&mut self, bridge: Address, frame: &Frame, reading: &Reading) {
        let mut add = |holder, asset, units| {
            self.protocol_payments.push(ProtocolPayment {
                holder,
                asset,
                units,
                bridge: Some(bridge),
            });
        };
        add(frame.to, Asset::Native, frame.value);
        for (_, claim) in &reading.claims {
            if let Claim::Transfer {
                asset, to, amount, ..
            } = *claim
            {
                add(to, asset, amount);
            }
        }
    }
}

impl TracedFrame<'_> {
    /// Whether the next frame of the trace still runs inside this one.
    fn contains(self, next: TracedFrame<'_>) -> bool {
        next.step == self.step && next.frame.depth > self.frame.depth
    }
}

fn frames_with_effect<'a>(
    account: Address,
    first_step: usize,
    steps: &[&'a [Frame]],
) -> Vec<TracedFrame<'a>> {
    let mut traced = Vec::new();
    let mut top_level_call = 0;
    for (index, &frames) in steps.iter().enumerate() {
        for frame in frames.iter().filter(|frame| frame.has_effect()) {
            if frame.is_call_by(account) && !traced.is_empty() {
                top_level_call += 1;
            }
            traced.push(TracedFrame {
                step: first_step + index,
                top_level_call,
                frame,
            });
        }
    }
    traced
}

/// Only an ordinary call is decoded. A proxy's delegate call would repeat its claims.
fn decode(chain: &Chain, frame: &Frame) -> Reading {
    if frame.kind != FrameKind::Call {
        return Reading::default();
    }
    let decoders = registry().decoders();
    decoders.read_frame(chain, frame.from, &frame.call())
}

fn is_bridge_function(reading: &Reading) -> bool {
    let mut claims = reading.claims.iter();
    claims.any(|(_, claim)| matches!(claim, Claim::BridgePayee { .. }))
}
