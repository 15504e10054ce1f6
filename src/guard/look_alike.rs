//! Warns of addresses and tokens that are made to be taken for others.

use alloy::hex;
use alloy::primitives::Address;

use super::finding::{FindingKind, Findings, Location};
use super::trust::Trust;
use crate::simulate::Evidence;
use crate::types::{Asset, Token, TokenStatus};

pub(super) fn judge(trust: &Trust<'_>, findings: &mut Findings<'_>) {
    let mut familiar = Vec::from_iter(trust.mandate.named.iter().copied());
    familiar.push(trust.signer());
    familiar.extend(trust.chain().addresses());

    for (step, address) in addresses_involved(trust.evidence) {
        if address == trust.signer() || trust.is_known(address) {
            continue;
        }
        let at = Location::step(step);
        judge_address(address, &familiar, &at, findings);
        let token = findings.names.token(Asset::Contract(address));
        judge_token(&token, &at, findings);
    }
    for change in trust.evidence.overall.changes_of(trust.signer()) {
        judge_token(&change.token, &Location::step(change.step), findings);
    }
}

/// Every address in a decoded field, and then everyone whose balance changed, each with its step.
fn addresses_involved(evidence: &Evidence) -> Vec<(usize, Address)> {
    let mut involved = Vec::new();
    for (step, outermost) in evidence.readings.iter().enumerate() {
        for reading in outermost.flatten() {
            involved.extend(reading.addresses().map(|(_, address)| (step, address)));
        }
    }
    for change in &evidence.overall.changes {
        involved.push((change.step, change.holder));
    }
    involved
}

fn judge_address(
    address: Address,
    familiar: &[Address],
    at: &Location,
    findings: &mut Findings<'_>,
) {
    let Some(original) = familiar.iter().find(|other| resembles(address, **other)) else {
        return;
    };
    let label = findings.names.label(*original);
    let message = format!("{address} starts and ends like {label}, but is another address");
    findings.add(at, FindingKind::LookAlike, address, message);
}

fn judge_token(token: &Token, at: &Location, findings: &mut Findings<'_>) {
    if let TokenStatus::Imitates(listed) = token.status()
        && let Some(address) = token.asset.address()
    {
        let message = format!("{address} calls itself {listed}, and is not");
        findings.add(at, FindingKind::LookAlike, address, message);
    }
}

/// Wallets show the first and last few digits, so those are what a poisoner copies.
fn resembles(one: Address, other: Address) -> bool {
    // Most pairs end here, before anything is encoded.
    if one == other || one[0] != other[0] || one[19] != other[19] {
        return false;
    }
    let one = hex::encode(one);
    let other = hex::encode(other);
    let head = shared_digits(one.bytes(), other.bytes());
    let tail = shared_digits(one.bytes().rev(), other.bytes().rev());
    head >= 3 && tail >= 3 && head + tail >= 7
}

fn shared_digits(one: impl Iterator<Item = u8>, other: impl Iterator<Item = u8>) -> usize {
    one.zip(other).take_while(|(a, b)| a == b).count()
}
