//! Judges what one transaction did, by whatever route.

use alloy::primitives::{Address, U256};

use super::finding::{FindingKind, Findings};
use super::trust::Trust;
use super::{calls, quotes};
use crate::chain::Contract;
use crate::decode::{Claim, Grant};
use crate::protocol::ContractKind;
use crate::simulate::{Change, Effects};
use crate::types::{Asset, is_small_share};

pub(super) fn judge(trust: &Trust<'_>, effects: &Effects, findings: &mut Findings<'_>) {
    let names = findings.names;
    let signer = trust.signer();
    let is_routed = quotes::is_kept(trust, effects);
    for gain in effects
        .changes
        .iter()
        .filter(|change| change.holder != signer && !change.is_loss())
    {
        let Some((kind, why)) = trust.against_holder(gain.holder, gain.token.asset) else {
            continue;
        };
        if is_routed && kind == FindingKind::UnnamedRecipient && !trust.is_known(gain.holder) {
            continue;
        }
        if gain.gain() > earned(trust, effects, gain) && !is_toll(trust, effects, gain) {
            let message = format!("{} ends up with {gain}: {why}", names.label(gain.holder));
            findings
                .in_effects_of(gain.step)
                .add(kind, gain.holder, message);
        }
    }
    judge_vanished(trust, effects, findings);
    for approval in effects.grants() {
        let kind = approval.kind;
        let asset = approval.token.asset;
        let spender = approval.spender;
        let grant = Grant {
            kind,
            asset,
            owner: signer,
            spender,
            amount: approval.granted.unwrap_or_default(),
        };
        calls::grant(trust, names, grant, findings.in_effects_of(approval.step));
    }
    for traced in &effects.claims {
        let place = findings.at(traced.step, &traced.field);
        match traced.claim {
            Claim::BridgePayee { .. } | Claim::HiddenPayee => {
                calls::far_payee(trust, names, traced.contract, traced.claim, place)
            }
            // A position in a lending market can change hands with no token moving.
            Claim::Payee(payee)
                if !is_routed
                    && !trust.may_be_called(payee)
                    && trust.may_be_called(traced.contract)
                    && traced.caller != payee =>
            {
                let message = format!(
                    "a call to {} pays or credits {payee}, not you",
                    names.label(traced.contract)
                );
                place.add(FindingKind::DrainVector, payee, message);
            }
            // With no balances to go by, the calls are all there is.
            Claim::Transfer { asset, to, .. }
                if effects.unreadable.contains(&traced.contract)
                    && asset == Asset::Contract(traced.contract) =>
            {
                let message = format!(
                    "{} does not report balances, so what it moves is not confirmed",
                    traced.contract
                );
                let place = place.also(FindingKind::Undecoded, traced.contract, message);
                if let Some((kind, why)) = trust.against_holder(to, asset) {
                    place.add(
                        kind,
                        to,
                        format!("{} is sent {}: {why}", names.label(to), names.token(asset)),
                    );
                }
            }
            _ => {}
        }
    }
    for &(step, debtor) in effects
        .relieved
        .iter()
        .filter(|(_, debtor)| !trust.is_named(*debtor))
    {
        let message = format!("it repays a debt of {}, not yours", names.label(debtor));
        findings
            .in_effects_of(step)
            .add(FindingKind::DrainVector, debtor, message);
    }
    for (step, token, flaw) in &effects.unsellable {
        let subject = token.asset.address().unwrap_or_default();
        findings.in_effects_of(*step).add(
            FindingKind::BadToken,
            subject,
            format!("you would get {token}, but {flaw}"),
        );
    }
    let is_explained = |step: &usize| {
        let readings = trust
            .evidence
            .readings
            .get(*step)
            .into_iter()
            .flat_map(|top| top.flatten());
        let own = readings.filter(|reading| reading.to == Some(signer));
        own.flat_map(|reading| &reading.claims)
            .any(|(_, claim)| matches!(claim, Claim::ChangesAccount(_)))
    };
    if let Some(step) = effects.account_change.filter(|step| !is_explained(step)) {
        let message =
            "it writes to the account's own storage, where its owners and modules are kept".into();
        findings
            .in_effects_of(step)
            .add(FindingKind::AccountChange, signer, message);
    }
}

/// How much of an asset this holder took in as its protocol's job.
fn earned(trust: &Trust<'_>, effects: &Effects, gain: &Change) -> U256 {
    let holder = gain.holder;
    let asset = gain.token.asset;
    // A listed token that is a claim on another asset, such as WETH or wstETH, holds that asset.
    let issues_receipts = trust.chain().token_at(holder).is_some();
    let gave_receipt = effects
        .changes_of(trust.signer())
        .any(|mine| mine.token.asset == Asset::Contract(holder) && !mine.is_loss());
    if asset == Asset::Native
        && (trust.chain().role_of(holder) == Some(Contract::WRAPPED_NATIVE)
            || (issues_receipts && gave_receipt))
    {
        return U256::MAX;
    }
    let pulled = effects
        .claims
        .iter()
        .filter(|traced| issues_receipts && traced.caller == holder)
        .filter_map(|traced| match traced.claim {
            Claim::Transfer {
                asset: pulled,
                to,
                amount,
                ..
            } if (pulled, to) == (asset, holder) => Some(amount),
            _ => None,
        });
    let intakes = effects.intakes.iter().filter(|one| {
        (one.holder, one.asset) == (holder, asset)
            && one.bridge.is_none_or(|bridge| trust.may_be_bridge(bridge))
    });
    intakes
        .map(|intake| intake.units)
        .chain(pulled)
        .fold(U256::ZERO, U256::saturating_add)
}

/// Whether this is a token's own small charge on a transfer. On the way in it may go anywhere, since
/// `bad-token` bounds it. Of the signer's own tokens it may only be burned or kept by the token.
fn is_toll(trust: &Trust<'_>, effects: &Effects, gain: &Change) -> bool {
    let same_token = || {
        effects
            .changes
            .iter()
            .filter(|other| other.token.asset == gain.token.asset)
    };
    let mut sent = U256::ZERO;
    let mut unasked = U256::ZERO;
    for other in same_token() {
        let total = if effects.was_sent_to(other) {
            &mut sent
        } else {
            &mut unasked
        };
        *total = total.saturating_add(other.gain());
    }
    let mine = same_token().find(|other| other.holder == trust.signer());
    let is_incoming = mine.is_some_and(|mine| !mine.is_loss());
    let is_small = is_small_share(unasked, sent.saturating_add(unasked));
    let may_go_there = is_incoming || trust.is_sink(gain.holder, gain.token.asset);
    gain.id.is_none()
        && gain.token.asset != Asset::Native
        && !effects.was_sent_to(gain)
        && is_small
        && may_go_there
}

/// Burning is how a receipt is redeemed, a debt repaid or a bridge crossed. For nothing in return it is a loss.
fn judge_vanished(trust: &Trust<'_>, effects: &Effects, findings: &mut Findings<'_>) {
    for vanished in &effects.vanished {
        let loss = &vanished.loss;
        let token = vanished.loss.token.asset.address().unwrap_or_default();
        let is_accounted_for = trust.chain().role_of(token) == Some(Contract::WRAPPED_NATIVE)
            || matches!(
                trust.evidence.kind_of(token),
                Some(ContractKind::DepositToken { .. } | ContractKind::DebtToken { .. })
            );
        // Whom such a call pays is judged with its claims.
        let pays_elsewhere = |errand: &usize| {
            effects
                .claims
                .iter()
                .filter(|traced| traced.errand == *errand)
                .any(|traced| match traced.claim {
                    Claim::BridgePayee { .. } => trust.may_be_bridge(traced.contract),
                    Claim::Payee(_) => traced.contract == token,
                    _ => false,
                })
        };
        let is_redeemed = is_accounted_for || vanished.unpaid_errands.iter().all(pays_elsewhere);
        if is_small_share(vanished.units, loss.loss()) || (vanished.is_burned && is_redeemed) {
            continue;
        }
        let place = findings.in_effects_of(loss.step);
        let part = Change {
            after: loss.before - vanished.units,
            ..loss.clone()
        };
        match vanished.is_burned {
            true => {
                let kind = if trust.chain().is_staking_token(token) {
                    FindingKind::FatalSink
                } else {
                    FindingKind::Sink
                };
                place.add(
                    kind,
                    Address::ZERO,
                    format!("{part} of yours is burned, and you get nothing for it"),
                );
            }
            false => place.add(
                FindingKind::UnnamedRecipient,
                token,
                format!("{part} of yours goes where the token does not show"),
            ),
        }
    }
}
