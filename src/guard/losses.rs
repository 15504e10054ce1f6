//! Judges what left the signer's balance and turned up in nobody else's.
//!
//! Burning is how a receipt is redeemed, a debt repaid or a bridge crossed. With nothing in
//! return it is a loss.

use alloy::primitives::Address;

use super::finding::{FindingKind, Findings, Location};
use super::trust::Trust;
use crate::decode::Claim;
use crate::protocol::ContractKind;
use crate::simulate::{Change, Effects, UnmatchedLoss};
use crate::types::{Asset, is_small_share};

pub(super) fn judge(trust: &Trust<'_>, effects: &Effects, findings: &mut Findings<'_>) {
    for unmatched in &effects.unmatched_losses {
        let loss = &unmatched.loss;
        if is_small_share(unmatched.units, loss.loss()) {
            continue;
        }
        let token = loss.token.asset.address().unwrap_or_default();
        let at = Location::step(loss.step);
        let missing = Change {
            after: loss.before - unmatched.units,
            ..loss.clone()
        };
        if !unmatched.is_burned {
            let message = format!("{missing} of yours goes where the token does not show");
            findings.add(&at, FindingKind::UnnamedRecipient, token, message);
        } else if !is_redeemed(trust, effects, unmatched, token) {
            let kind = trust.sink_kind(Asset::Contract(token));
            let message = format!("{missing} of yours is burned, and you get nothing for it");
            findings.add(&at, kind, Address::ZERO, message);
        }
    }
}

fn is_redeemed(
    trust: &Trust<'_>,
    effects: &Effects,
    unmatched: &UnmatchedLoss,
    token: Address,
) -> bool {
    let records_position = matches!(
        trust.evidence.kind_of(token),
        Some(ContractKind::DepositToken { .. } | ContractKind::DebtToken { .. })
    );
    if records_position || trust.is_wrapped_native(token) {
        return true;
    }
    let mut unpaid_calls = unmatched.unpaid_calls.iter();
    unpaid_calls.all(|call| pays_elsewhere(trust, effects, *call, token))
}

/// Whether this top-level call bridges the token or redeems it for a recipient. Who that is, is
/// judged with the call's claims.
fn pays_elsewhere(trust: &Trust<'_>, effects: &Effects, call: usize, token: Address) -> bool {
    effects
        .claims
        .iter()
        .filter(|traced| traced.top_level_call == call)
        .any(|traced| match traced.claim {
            Claim::BridgePayee { .. } => trust.may_be_bridge(traced.contract),
            Claim::Payee(_) => traced.contract == token,
            _ => false,
        })
}
