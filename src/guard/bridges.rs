//! Judges payouts that no simulation can follow.

use alloy::primitives::Address;

use super::finding::{FindingKind, Findings, Grade, Location, Remedy};
use super::trust::{Trust, is_burn_address};
use crate::decode::{Claim, Destination};

/// The recipient on the other chain must be the signer. `is_exact` is false where the field holds
/// more than an address.
pub(super) fn judge_recipient(
    trust: &Trust<'_>,
    recipient: Address,
    is_exact: bool,
    at: &Location,
    findings: &mut Findings<'_>,
) {
    if !is_exact {
        let message = "the recipient on the other chain is not an address padded on the left";
        findings.add(at, FindingKind::DrainVector, recipient, message);
    } else if recipient.is_zero() {
        let message = "the bridge would pay out to the zero address";
        findings.add(at, FindingKind::FatalSink, recipient, message);
    } else if !trust.evidence.is_own(recipient) {
        let label = findings.names.label(recipient);
        let message = if is_burn_address(recipient) {
            format!("on the other chain this pays {label}, where it is lost")
        } else {
            format!("on the other chain this pays {label}, not you")
        };
        findings.add(at, FindingKind::DrainVector, recipient, message);
    }
}

pub(super) fn refuse_hidden_recipient(
    contract: Address,
    at: &Location,
    findings: &mut Findings<'_>,
) {
    let message = "who is paid for this cannot be read from it";
    findings.add(at, FindingKind::DrainVector, contract, message);
}

/// Judges where a bridge's call leads, and what runs there. Other claims are ignored.
pub(super) fn judge_far_side(
    is_foreign: bool,
    bridge: Address,
    claim: Claim,
    at: &Location,
    findings: &mut Findings<'_>,
) {
    let (kind, message) = match claim {
        Claim::Departs(departure) if departure.destination == Destination::Unlisted => (
            FindingKind::UnknownDestination,
            "the funds go to a chain that is not in the table, where you may have no account",
        ),
        Claim::RunsElsewhere => (
            FindingKind::Unexplained,
            "a message runs on the other chain, and what it does with the funds is not known",
        ),
        _ => return,
    };
    let grade = Grade::blocking_if(is_foreign, Remedy::Allow);
    findings.add_graded(at, kind, bridge, message, grade);
}
