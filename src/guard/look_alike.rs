//! Warns of addresses and tokens that are made to be taken for others.

use alloy::hex;
use alloy::primitives::Address;

use super::finding::{FindingKind, Findings};
use super::trust::Trust;
use crate::types::{Asset, TokenStatus};

pub(super) fn judge(trust: &Trust<'_>, findings: &mut Findings<'_>) {
    let evidence = trust.evidence;
    let names = findings.names;
    let familiar: Vec<Address> = trust
        .mandate
        .named
        .iter()
        .copied()
        .chain([trust.signer()])
        .chain(trust.chain().addresses())
        .collect();
    let written = evidence
        .readings
        .iter()
        .enumerate()
        .flat_map(|(step, top)| {
            top.flatten()
                .into_iter()
                .flat_map(|reading| reading.addresses())
                .map(move |(_, address)| (step, address))
        });
    let involved = evidence
        .overall
        .changes
        .iter()
        .map(|change| (change.step, change.holder));
    for (step, address) in written
        .chain(involved)
        .filter(|(_, address)| *address != trust.signer() && !trust.is_known(*address))
    {
        if let Some(original) = familiar
            .iter()
            .find(|original| resembles(address, **original))
        {
            let message = format!(
                "{address} starts and ends like {}, but is another address",
                names.label(*original)
            );
            findings
                .in_effects_of(step)
                .add(FindingKind::LookAlike, address, message);
        }
        if let TokenStatus::Imitates(listed) = names.token(Asset::Contract(address)).standing {
            findings.in_effects_of(step).add(
                FindingKind::LookAlike,
                address,
                format!("{address} calls itself {listed}, and is not"),
            );
        }
    }
    for change in evidence.overall.changes_of(trust.signer()) {
        if let (TokenStatus::Imitates(listed), Some(address)) =
            (&change.token.standing, change.token.asset.address())
        {
            findings.in_effects_of(change.step).add(
                FindingKind::LookAlike,
                address,
                format!("{address} calls itself {listed}, and is not"),
            );
        }
    }
}

/// Wallets show the first and last few digits, so those are what a poisoner copies.
fn resembles(one: Address, other: Address) -> bool {
    let is_near = one != other && one[0] == other[0] && one[19] == other[19];
    is_near && {
        let [one, other] = [one, other].map(hex::encode);
        let head = one
            .bytes()
            .zip(other.bytes())
            .take_while(|(a, b)| a == b)
            .count();
        let tail = one
            .bytes()
            .rev()
            .zip(other.bytes().rev())
            .take_while(|(a, b)| a == b)
            .count();
        head >= 3 && tail >= 3 && head + tail >= 7
    }
}
