//! Refuses a foreign batch whose use of a position's id only the block can settle. No balance check
//! sees what is in a position.
//!
//! - Ids are given out in order. Whoever opens a position earlier in the block takes the id that the
//!   fork showed, and a later call of the batch then acts on another position.
//! - What a call leaves in a position depends on its pool's price. If the batch then sends the
//!   position away, that is not the remainder that the fork showed.

use alloy::primitives::{Address, U256};

use super::finding::{FindingKind, Findings, Location};
use super::trust::Trust;
use crate::decode::{Claim, Reading};
use crate::types::{Asset, GrantKind};

/// A step that names a position.
struct Mention {
    step: usize,
    keeper: Address,
    id: U256,
}

pub(super) fn judge(trust: &Trust<'_>, findings: &mut Findings<'_>) {
    let mut refuse = |mention: &Mention, message: String| {
        if trust.is_foreign(mention.step) {
            let at = Location::step(mention.step);
            findings.add(&at, FindingKind::NotEnforced, mention.keeper, message);
        }
    };
    let called = in_calls(trust);
    let sent = in_transfers(trust);
    for mention in called.iter().chain(&sent) {
        if is_opened_by_batch(trust, mention) {
            let message = format!(
                "it names position {}, which this batch opens, and in a block another position \
                 may have that id. Open it first, and ask for the rest once that is mined",
                mention.id
            );
            refuse(mention, message);
        }
    }
    for mention in &sent {
        if is_changed_by_batch(trust, mention) {
            let message = format!(
                "it changes position {} and sends it away, and its pool's price decides what \
                 leaves with it. Send it once the change is mined",
                mention.id
            );
            refuse(mention, message);
        }
    }
}

/// The calls that act on a position, or approve its NFT.
fn in_calls(trust: &Trust<'_>) -> Vec<Mention> {
    let evidence = trust.evidence;
    let mut mentions = Vec::new();
    for (step, outermost) in evidence.readings.iter().enumerate() {
        for reading in outermost.flatten() {
            let Some(keeper) = reading.to else {
                continue;
            };
            let is_keeper = evidence.valuation.keeps_positions(keeper);
            for (_, claim) in &reading.claims {
                let id = match *claim {
                    Claim::NamesPosition(id) => id,
                    // ERC-721's `approve` decodes as an allowance whose amount is the id.
                    Claim::Grant(grant) if is_keeper && grant.kind == GrantKind::Allowance => {
                        grant.amount
                    }
                    _ => continue,
                };
                mentions.push(Mention { step, keeper, id });
            }
        }
    }
    mentions
}

/// The positions that the account, or one of its Safes, sends away.
fn in_transfers(trust: &Trust<'_>) -> Vec<Mention> {
    let evidence = trust.evidence;
    let safes = evidence.safes();
    let mut mentions = Vec::new();
    for transfer in &evidence.overall.transfers {
        let is_own = transfer.from == trust.signer() || safes.contains(&transfer.from);
        if let (Some(keeper), Some(id)) = (transfer.asset.address(), transfer.id)
            && is_own
            && !transfer.to.is_zero()
            && evidence.valuation.keeps_positions(keeper)
        {
            let step = transfer.step;
            mentions.push(Mention { step, keeper, id });
        }
    }
    mentions
}

fn is_opened_by_batch(trust: &Trust<'_>, mention: &Mention) -> bool {
    let mut transfers = trust.evidence.overall.transfers.iter();
    transfers.any(|one| {
        one.from.is_zero()
            && one.asset == Asset::Contract(mention.keeper)
            && one.id == Some(mention.id)
    })
}

fn is_changed_by_batch(trust: &Trust<'_>, mention: &Mention) -> bool {
    let mut calls = trust.evidence.readings.iter().flat_map(Reading::flatten);
    calls.any(|call| call.to == Some(mention.keeper) && call.position_id() == Some(mention.id))
}
