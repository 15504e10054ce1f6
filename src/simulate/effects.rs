//! What some steps did, taken together. Calls and events only point the way: every figure is read
//! from the state before and after.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use alloy::primitives::{Address, U256};

use super::approvals::{self, Approval};
use super::holdings::{self, Change, Vanished};
use super::tracer::{Frame, FrameKind};
use super::world::World;
use crate::chain::Chain;
use crate::decode::{Claim, Reading};
use crate::protocols::registry;
use crate::types::{Asset, Token};

/// A claim that a call made while it really ran, at any depth.
#[derive(Clone, Debug)]
pub struct Traced {
    pub step: usize,
    /// Which of the signer's own calls it ran under.
    pub errand: usize,
    pub caller: Address,
    pub contract: Address,
    /// The function and its field.
    pub field: String,
    pub claim: Claim,
}

/// A payment that is part of a protocol's own work.
#[derive(Clone, Copy, Debug)]
pub struct Intake {
    pub holder: Address,
    pub asset: Asset,
    pub units: U256,
    /// The contract that took it under a bridge's function. That counts only if it is a bridge.
    pub bridge: Option<Address>,
}

#[derive(Clone, Debug, Default)]
pub struct Effects {
    /// Which of the batch's steps these are, from 0.
    pub steps: Range<usize>,
    /// Everyone's, the signer's among them.
    pub changes: Vec<Change>,
    /// The signer's.
    pub approvals: Vec<Approval>,
    pub claims: Vec<Traced>,
    pub intakes: Vec<Intake>,
    /// Whose debts in a lending market were paid, each with its step.
    pub relieved: Vec<(usize, Address)>,
    pub vanished: Vec<Vanished>,
    /// Contracts that were asked to move tokens and do not report balances.
    pub unreadable: BTreeSet<Address>,
    /// Each address that a lasting call reached, with the first step that did.
    pub reached: BTreeMap<Address, usize>,
    /// The step that wrote to the storage of the signer's own account.
    pub account_change: Option<usize>,
    /// Tokens that the signer bought and could not sell back, with the step and the reason.
    pub unsellable: Vec<(usize, Token, String)>,
}

/// The frames that lasted, each with its step.
pub(super) struct Trail<'a> {
    pub frames: Vec<(usize, &'a Frame)>,
    pub claims: Vec<Traced>,
}

impl<'a> Trail<'a> {
    /// The frames under each call that the owner itself makes.
    pub fn errands(&self, owner: Address) -> impl Iterator<Item = &[(usize, &'a Frame)]> {
        self.frames
            .chunk_by(move |_, (_, next)| next.from != owner || next.kind != FrameKind::Call)
    }
}

impl Effects {
    /// `steps` holds each step's frames, and the first of them has the number `first`.
    pub(super) fn read(
        before: &mut World<'_>,
        after: &mut World<'_>,
        owner: Address,
        first: usize,
        steps: &[&[Frame]],
    ) -> Self {
        let numbered = (first..)
            .zip(steps)
            .flat_map(|(step, frames)| frames.iter().map(move |frame| (step, frame)));
        let mut trail = Trail {
            frames: numbered.filter(|(_, frame)| frame.counts()).collect(),
            claims: Vec::new(),
        };
        let intakes = read_calls(after.chain, &mut trail, owner);
        let ledger = holdings::read(before, after, owner, &trail);
        let reached = trail
            .frames
            .iter()
            .rev()
            .map(|(step, frame)| (frame.to, *step))
            .collect();
        let account_change = after.has_written(owner, before).then(|| {
            let own_call = trail
                .frames
                .iter()
                .find(|(_, frame)| frame.to == owner && !frame.input.is_empty());
            own_call.map_or(first, |(step, _)| *step)
        });
        Self {
            steps: first..first + steps.len(),
            changes: ledger.changes,
            approvals: approvals::read(before, after, owner, &trail),
            intakes,
            relieved: Vec::new(),
            vanished: ledger.vanished,
            unreadable: ledger.unreadable,
            reached,
            account_change,
            unsellable: Vec::new(),
            claims: trail.claims,
        }
    }

    pub fn changes_of(&self, holder: Address) -> impl Iterator<Item = &Change> {
        self.changes
            .iter()
            .filter(move |change| change.holder == holder)
    }

    /// Whether some call asked the token to pay this holder.
    pub fn was_sent_to(&self, change: &Change) -> bool {
        let pays = |traced: &Traced| matches!(traced.claim, Claim::Transfer { asset, to, .. } if (asset, to) == (change.token.asset, change.holder));
        self.claims.iter().any(pays)
    }

    /// The approvals that were set, as opposed to only used.
    pub fn grants(&self) -> impl Iterator<Item = &Approval> {
        self.approvals
            .iter()
            .filter(|approval| approval.granted.is_some())
    }

    /// Whether a user who agreed to `shown` should be asked again: a balance ends more than 0.5% of
    /// its change lower, or the approvals differ, those for `except` aside.
    pub fn fall_short_of(&self, shown: &Self, owner: Address, except: Option<Address>) -> bool {
        let gain_and_loss = |effects: &Self, like: &Change| {
            let change = effects
                .changes_of(owner)
                .find(|one| (one.token.asset, one.id) == (like.token.asset, like.id));
            change.map_or((U256::ZERO, U256::ZERO), |one| (one.gain(), one.loss()))
        };
        let margin = |units: U256| units / U256::from(200);
        let worse = self
            .changes_of(owner)
            .chain(shown.changes_of(owner))
            .any(|change| {
                let (gain, loss) = gain_and_loss(self, change);
                let (shown_gain, shown_loss) = gain_and_loss(shown, change);
                gain < shown_gain - margin(shown_gain)
                    || loss > shown_loss.saturating_add(margin(shown_loss))
            });
        let terms = |one: &Approval| (one.kind, one.token.asset, one.spender, one.granted);
        let counts = |one: &&Approval| Some(one.spender) != except;
        worse
            || !self
                .grants()
                .filter(counts)
                .map(terms)
                .eq(shown.grants().filter(counts).map(terms))
    }
}

/// Decodes every call, and notes what was paid under a bridge's call: where a bridge keeps a
/// deposit is its own business.
fn read_calls(chain: &Chain, trail: &mut Trail<'_>, owner: Address) -> Vec<Intake> {
    let mut intakes = Vec::new();
    let mut claims = Vec::new();
    let mut bridge: Option<(usize, &Frame)> = None;
    let errands = trail.errands(owner).enumerate();
    for (errand, &(step, frame)) in
        errands.flat_map(|(errand, frames)| frames.iter().map(move |one| (errand, one)))
    {
        bridge = bridge.filter(|(its_step, outer)| *its_step == step && frame.depth > outer.depth);
        let reading = if frame.kind == FrameKind::Call {
            registry()
                .decoders()
                .read_frame(chain, frame.from, &frame.call())
        } else {
            Reading::default()
        };
        if bridge.is_none()
            && reading
                .claims
                .iter()
                .any(|(_, claim)| matches!(claim, Claim::BridgePayee { .. }))
        {
            bridge = Some((step, frame));
        }
        let mut payments = vec![(frame.to, Asset::Native, frame.value)];
        for (field, claim) in reading.claims {
            if let Claim::Transfer {
                asset, to, amount, ..
            } = claim
            {
                payments.push((to, asset, amount));
            }
            let field = format!("{}.{field}", reading.name.as_deref().unwrap_or_default());
            claims.push(Traced {
                step,
                errand,
                caller: frame.from,
                contract: frame.to,
                field,
                claim,
            });
        }
        if let Some((_, outer)) = bridge {
            intakes.extend(payments.into_iter().map(|(holder, asset, units)| Intake {
                holder,
                asset,
                units,
                bridge: Some(outer.to),
            }));
        }
    }
    trail.claims = claims;
    intakes
}
