//! What left the account and turned up in nobody's balance: it was burned, or the token hides it.

use std::collections::BTreeSet;

use alloy::primitives::{Address, Log, U256, U512};
use alloy::sol_types::SolEvent;

use super::change::Change;
use super::frame::Frame;
use super::trace::Trace;
use super::world::World;
use crate::standards::{erc20, nft};
use crate::types::Asset;

/// The part of one of the account's losses that is nobody's gain.
#[derive(Clone, Debug)]
pub struct UnmatchedLoss {
    pub loss: Change,
    pub units: U256,
    /// Whether it was destroyed, as opposed to hidden.
    pub is_burned: bool,
    /// The top-level calls that may have burned it, and that gave the account nothing.
    pub unpaid_calls: Vec<usize>,
}

/// `changes` are everyone's, in one asset. `unpaid_calls` is left empty, since it depends on the
/// other assets.
pub(super) fn unmatched_losses(
    before: &mut World<'_>,
    after: &mut World<'_>,
    account: Address,
    changes: &[Change],
) -> Vec<UnmatchedLoss> {
    let mut unmatched = Vec::new();
    for loss in changes {
        if loss.holder != account || !loss.is_loss() {
            continue;
        }
        let units = net_loss(changes, loss.id).min(loss.loss());
        if units.is_zero() {
            continue;
        }
        // A loss counts as hidden only where the token reports a supply that did not fall.
        let is_burned =
            loss.id.is_some() || supply_fell(before, after, loss.token.asset).unwrap_or(true);
        unmatched.push(UnmatchedLoss {
            loss: loss.clone(),
            units,
            is_burned,
            unpaid_calls: Vec::new(),
        });
    }
    unmatched
}

/// How much more all holders lost than gained.
fn net_loss(changes: &[Change], id: Option<U256>) -> U256 {
    let mut losses = U512::ZERO;
    let mut gains = U512::ZERO;
    for change in changes.iter().filter(|change| change.id == id) {
        losses += U512::from(change.loss());
        gains += U512::from(change.gain());
    }
    U256::saturating_from(losses.saturating_sub(gains))
}

/// `None` where the asset reports no supply.
fn supply_fell(before: &mut World<'_>, after: &mut World<'_>, asset: Asset) -> Option<bool> {
    let token = asset.address()?;
    let old_supply = before.read(token, &erc20::totalSupplyCall {})?;
    let new_supply = after.read(token, &erc20::totalSupplyCall {})?;
    Some(new_supply < old_supply)
}

/// The top-level calls that may have burned `token`, and that gave the account nothing.
pub(super) fn unpaid_calls(
    trace: &Trace<'_>,
    account: Address,
    token: Asset,
    changes: &[Change],
) -> Vec<usize> {
    let other_gains: BTreeSet<Asset> = changes
        .iter()
        .filter(|change| change.holder == account && !change.is_loss())
        .map(|change| change.token.asset)
        .filter(|asset| *asset != token)
        .collect();
    let mut all_frames = trace.frames.iter();
    let is_announced = all_frames.any(|traced| announces_burn(traced.frame, token));

    let mut unpaid = Vec::new();
    for (top_level_call, frames) in trace.top_level_calls().enumerate() {
        let mut may_burn = false;
        let mut may_pay = false;
        for frame in frames.iter().map(|traced| traced.frame) {
            let callee = Asset::Contract(frame.to);
            // Where the token announces no burn, any call that reached it may have made one.
            may_burn |= announces_burn(frame, token) || (!is_announced && callee == token);
            may_pay |= pays_native(frame, account) || other_gains.contains(&callee);
        }
        if may_burn && !may_pay {
            unpaid.push(top_level_call);
        }
    }
    unpaid
}

fn pays_native(frame: &Frame, account: Address) -> bool {
    frame.to == account && frame.from != account && !frame.value.is_zero()
}

fn announces_burn(frame: &Frame, token: Asset) -> bool {
    Asset::Contract(frame.to) == token && frame.logs.iter().any(is_transfer_to_zero)
}

fn is_transfer_to_zero(log: &Log) -> bool {
    if let Some(transfer) = nft::transfers_in(log).first() {
        return transfer.to.is_zero();
    }
    match log.topics() {
        [event, _from, to, ..] => *event == erc20::Transfer::SIGNATURE_HASH && to.is_zero(),
        _ => false,
    }
}
