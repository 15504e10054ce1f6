//! Refuses a foreign batch that opens a position and then names it by its id.
//!
//! Ids are given out in order. Whoever opens a position earlier in the block takes the id that the
//! fork showed, and the later call then acts on another position. No balance check sees that.

use alloy::primitives::{Address, U256};

use super::finding::{FindingKind, Findings, Location};
use super::trust::Trust;
use crate::decode::Claim;
use crate::types::{Asset, GrantKind};

/// A step that names a position.
struct Mention {
    step: usize,
    keeper: Address,
    id: U256,
}

pub(super) fn judge(trust: &Trust<'_>, findings: &mut Findings<'_>) {
    for mention in in_calls(trust).into_iter().chain(in_transfers(trust)) {
        if trust.is_foreign(mention.step) && is_opened_by_batch(trust, &mention) {
            let message = format!(
                "it names position {}, which this batch opens, and in a block another position \
                 may have that id. Open it first, and ask for the rest once that is mined",
                mention.id
            );
            let at = Location::step(mention.step);
            findings.add(&at, FindingKind::NotEnforced, mention.keeper, message);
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
