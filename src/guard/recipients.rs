//! Judges everyone but the signer whose balance rose in a transaction.

use alloy::primitives::U256;

use super::finding::{FindingKind, Findings, Location};
use super::outcome;
use super::trust::Trust;
use crate::decode::Claim;
use crate::simulate::{Change, Effects};
use crate::types::{Asset, is_small_share};

/// `keeps_quote` says that the transaction is a route that does what its quote said.
pub(super) fn judge(
    trust: &Trust<'_>,
    effects: &Effects,
    keeps_quote: bool,
    findings: &mut Findings<'_>,
) {
    for gain in &effects.changes {
        let holder = gain.holder;
        if holder == trust.signer() || gain.is_loss() {
            continue;
        }
        let Some(objection) = trust.objection_to_holder(holder, gain.token.asset) else {
            continue;
        };
        let lacks_only_a_name =
            objection.kind == FindingKind::UnnamedRecipient && !trust.is_known(holder);
        if keeps_quote && lacks_only_a_name {
            continue;
        }
        if gain.gain() <= accounted_for(trust, effects, gain) {
            continue;
        }
        if lacks_only_a_name && is_passed_on(trust, effects, gain) {
            continue;
        }
        if is_transfer_fee(trust, effects, gain) {
            continue;
        }
        let label = findings.names.label(holder);
        let message = format!("{label} ends up with {gain}: {}", objection.reason);
        findings.add(&Location::step(gain.step), objection.kind, holder, message);
    }
}

/// Whether it comes from a payee that the user asked to pay, as when a mint pays its artist. A
/// payee that passes it on only when the batch is really sent is hiding that.
fn is_passed_on(trust: &Trust<'_>, effects: &Effects, gain: &Change) -> bool {
    let simulated = trust.mandate.simulated_payees.as_ref();
    simulated.is_none_or(|payees| payees.contains(&gain.holder))
        && gain.gain() <= outcome::passed_on_to(trust, effects, gain)
}

/// How much of the asset this holder took in as its protocol's job.
fn accounted_for(trust: &Trust<'_>, effects: &Effects, gain: &Change) -> U256 {
    if gain.token.asset == Asset::Native && wraps_native(trust, effects, gain) {
        return U256::MAX;
    }
    let paid = paid_to_protocol(trust, effects, gain);
    // A listed token that is a claim on another asset, as a wrapper is, holds that asset.
    if trust.is_listed_token(gain.holder) {
        return paid.saturating_add(pulled_by_holder(effects, gain));
    }
    paid
}

/// Whether the holder is the wrapped native token, or a listed token that the signer got some of.
fn wraps_native(trust: &Trust<'_>, effects: &Effects, gain: &Change) -> bool {
    let receipt = Asset::Contract(gain.holder);
    let got_receipt = effects
        .changes_of(trust.signer())
        .any(|own| own.token.asset == receipt && !own.is_loss());
    trust.is_wrapped_native(gain.holder) || (trust.is_listed_token(gain.holder) && got_receipt)
}

fn paid_to_protocol(trust: &Trust<'_>, effects: &Effects, gain: &Change) -> U256 {
    let mut total = U256::ZERO;
    for payment in &effects.protocol_payments {
        if payment.holder != gain.holder || payment.asset != gain.token.asset {
            continue;
        }
        if let Some(bridge) = payment.bridge
            && !trust.may_be_bridge(bridge)
        {
            continue;
        }
        total = total.saturating_add(payment.units);
    }
    total
}

/// What the holder itself asked the token to transfer to it.
fn pulled_by_holder(effects: &Effects, gain: &Change) -> U256 {
    let mut total = U256::ZERO;
    for traced in &effects.claims {
        let Claim::Transfer {
            asset, to, amount, ..
        } = traced.claim
        else {
            continue;
        };
        if traced.caller == gain.holder && to == gain.holder && asset == gain.token.asset {
            total = total.saturating_add(amount);
        }
    }
    total
}

/// Whether the gain is a token's own small charge on a transfer.
///
/// On the way in it may go anywhere, since `bad-token` bounds it. On the way out so may an
/// unknown token's, if it announces it. Any other may only be burned or kept by the token.
pub(super) fn is_transfer_fee(trust: &Trust<'_>, effects: &Effects, gain: &Change) -> bool {
    let asset = gain.token.asset;
    if gain.id.is_some() || asset == Asset::Native || effects.was_sent_to(gain) {
        return false;
    }
    let mut all_gains = U256::ZERO;
    let mut fees = U256::ZERO;
    for change in effects.changes_in(asset) {
        all_gains = all_gains.saturating_add(change.gain());
        if !effects.was_sent_to(change) {
            fees = fees.saturating_add(change.gain());
        }
    }
    if !is_small_share(fees, all_gains) {
        return false;
    }
    let own_change = effects
        .changes_in(asset)
        .find(|change| change.holder == trust.signer());
    let is_incoming = own_change.is_some_and(|change| !change.is_loss());
    let is_unknown = asset.address().is_some_and(|token| !trust.is_known(token));
    let is_open_tax = is_unknown && gain.gain() <= announced(effects, gain);
    is_incoming || is_open_tax || trust.is_sink(gain.holder, asset)
}

/// What the token's events say that the holder was paid.
fn announced(effects: &Effects, gain: &Change) -> U256 {
    let mut total = U256::ZERO;
    for transfer in &effects.transfers {
        if transfer.asset == gain.token.asset && transfer.to == gain.holder {
            total = total.saturating_add(transfer.units);
        }
    }
    total
}
