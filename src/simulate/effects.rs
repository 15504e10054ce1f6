//! What some steps did, taken together. Calls and events only point the way: every figure is read
//! from the state before and after.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use alloy::primitives::{Address, B256, U256};

use super::approvals::{self, Approval};
use super::balances;
use super::burns::UnmatchedLoss;
use super::change::Change;
use super::crossings::{self, Crossing};
use super::frame::{Frame, FrameKind};
use super::resolvers;
use super::trace::{ProtocolPayment, Trace, TracedClaim};
use super::transfers::{self, Transfer};
use super::valuation::{HealthChange, PositionChange};
use super::world::World;
use super::writes::{self, OwnCall};
use crate::decode::Claim;
use crate::types::{Asset, Token};

#[derive(Clone, Debug, Default)]
pub struct Effects {
    /// Which of the batch's steps these are, from 0.
    pub steps: Range<usize>,
    /// Everyone's, the account's among them.
    pub changes: Vec<Change>,
    /// The account's.
    pub approvals: Vec<Approval>,
    pub claims: Vec<TracedClaim>,
    pub protocol_payments: Vec<ProtocolPayment>,
    pub repayments: Vec<Repayment>,
    pub unmatched_losses: Vec<UnmatchedLoss>,
    /// Contracts that were asked to move tokens and do not report balances.
    pub unreadable_tokens: BTreeSet<Address>,
    /// Each address that a call with an effect reached, with the first step that did.
    pub reached: BTreeMap<Address, usize>,
    /// The step that wrote to the account's own storage.
    pub account_change: Option<usize>,
    pub own_calls: Vec<OwnCall>,
    /// The steps that went on after a call in them, other than a read, had failed.
    pub steps_with_failure: BTreeSet<usize>,
    /// Each name's hash, with a resolver that the name or its parent had before.
    pub resolvers_in_use: BTreeSet<(B256, Address)>,
    pub bad_tokens: Vec<BadToken>,
    /// Everyone's.
    pub transfers: Vec<Transfer>,
    pub crossings: Vec<Crossing>,
    /// The account's.
    pub positions: Vec<PositionChange>,
    /// One for each market in which the account's health factor changes.
    pub health: Vec<HealthChange>,
}

/// A debt in a lending market was paid.
#[derive(Clone, Copy, Debug)]
pub struct Repayment {
    pub step: usize,
    pub debtor: Address,
}

/// A token that the account bought and could not get rid of.
#[derive(Clone, Debug)]
pub struct BadToken {
    pub step: usize,
    pub token: Token,
    pub flaw: String,
}

impl Effects {
    /// `steps` holds each step's frames, and the first of them has the number `first_step`.
    pub(super) fn read(
        before: &mut World<'_>,
        after: &mut World<'_>,
        account: Address,
        first_step: usize,
        steps: &[&[Frame]],
    ) -> Self {
        let trace = Trace::new(after.chain, account, first_step, steps);
        let balances = balances::read(before, after, account, &trace);
        let mut account_change = None;
        if after.storage_differs(account, before) {
            account_change = Some(trace.first_step_calling(account).unwrap_or(first_step));
        }
        let approvals = approvals::read(before, after, account, &trace);
        Self {
            steps: first_step..first_step + steps.len(),
            changes: balances.changes,
            unmatched_losses: balances.unmatched_losses,
            unreadable_tokens: balances.unreadable_tokens,
            approvals,
            account_change,
            own_calls: writes::read(before, account, &trace),
            steps_with_failure: steps_with_failure(first_step, steps),
            resolvers_in_use: resolvers::in_use(before, &trace),
            reached: trace.reached(),
            transfers: transfers::read(&trace),
            crossings: crossings::read(after, &trace),
            claims: trace.claims,
            protocol_payments: trace.protocol_payments,
            // `Evidence` adds these, since they depend on which contracts it identifies.
            repayments: Vec::new(),
            bad_tokens: Vec::new(),
            positions: Vec::new(),
            health: Vec::new(),
        }
    }

    pub fn changes_of(&self, holder: Address) -> impl Iterator<Item = &Change> {
        self.changes
            .iter()
            .filter(move |change| change.holder == holder)
    }

    pub fn changes_in(&self, asset: Asset) -> impl Iterator<Item = &Change> {
        self.changes
            .iter()
            .filter(move |change| change.token.asset == asset)
    }

    /// One balance, if it changed. `id` is an NFT's.
    pub fn change(&self, holder: Address, asset: Asset, id: Option<U256>) -> Option<&Change> {
        self.changes_of(holder)
            .find(|change| change.token.asset == asset && change.id == id)
    }

    /// The change here of the same balance as `other`.
    pub(super) fn counterpart(&self, other: &Change) -> Option<&Change> {
        self.change(other.holder, other.token.asset, other.id)
    }

    /// Whether some call asked the token to pay this holder.
    pub fn was_sent_to(&self, change: &Change) -> bool {
        self.claims.iter().any(|traced| match traced.claim {
            Claim::Transfer { asset, to, .. } => asset == change.token.asset && to == change.holder,
            _ => false,
        })
    }

    /// The approvals that were set, as opposed to only used.
    pub fn grants(&self) -> impl Iterator<Item = &Approval> {
        self.approvals
            .iter()
            .filter(|approval| approval.granted.is_some())
    }

    /// Whether a user who agreed to `shown` should be asked again: a balance ends more than 0.5% of
    /// its change lower, or the approvals differ, those for the spender `except` aside.
    pub fn fall_short_of(&self, shown: &Self, owner: Address, except: Option<Address>) -> bool {
        for change in self.changes_of(owner).chain(shown.changes_of(owner)) {
            if is_worse(self.counterpart(change), shown.counterpart(change)) {
                return true;
            }
        }
        let grants = self.grants_except(except);
        let shown_grants = shown.grants_except(except);
        let mut pairs = grants.iter().zip(&shown_grants);
        grants.len() != shown_grants.len() || pairs.any(|(one, other)| !one.grants_same_as(other))
    }

    fn grants_except(&self, spender: Option<Address>) -> Vec<&Approval> {
        self.grants()
            .filter(|grant| Some(grant.spender) != spender)
            .collect()
    }
}

fn steps_with_failure(first_step: usize, steps: &[&[Frame]]) -> BTreeSet<usize> {
    let has_failed = |frame: &Frame| frame.failed && frame.kind != FrameKind::Static;
    let mut found = BTreeSet::new();
    for (index, frames) in steps.iter().enumerate() {
        if frames.iter().any(has_failed) {
            found.insert(first_step + index);
        }
    }
    found
}

/// `None` is a balance that does not change.
fn is_worse(actual: Option<&Change>, shown: Option<&Change>) -> bool {
    let half_percent = |units: U256| units / U256::from(200);
    let shown_gain = shown.map_or(U256::ZERO, Change::gain);
    let shown_loss = shown.map_or(U256::ZERO, Change::loss);
    let least_gain = shown_gain - half_percent(shown_gain);
    let most_loss = shown_loss.saturating_add(half_percent(shown_loss));
    actual.map_or(U256::ZERO, Change::gain) < least_gain
        || actual.map_or(U256::ZERO, Change::loss) > most_loss
}
