//! Who ends up holding what: the native coin, ERC-20, ERC-721 and ERC-1155.
//!
//! The trace only says whose balances to compare. Every figure is read from the two states.

use std::collections::{BTreeMap, BTreeSet};

use alloy::primitives::{Address, Log, U256};
use alloy::sol_types::SolEvent;

use super::burns::{self, UnmatchedLoss};
use super::change::Change;
use super::frame::Frame;
use super::trace::Trace;
use super::world::World;
use crate::decode::Claim;
use crate::standards::nft::{self, NftId};
use crate::types::{Asset, Token};

#[derive(Default)]
pub(super) struct BalanceChanges {
    /// Everyone's, losses first.
    pub changes: Vec<Change>,
    pub unmatched_losses: Vec<UnmatchedLoss>,
    pub unreadable_tokens: BTreeSet<Address>,
}

pub(super) fn read(
    before: &mut World<'_>,
    after: &mut World<'_>,
    account: Address,
    trace: &Trace<'_>,
) -> BalanceChanges {
    let mut found = BalanceChanges::default();
    for (asset, candidates) in candidates(trace, account) {
        let Some(differences) = compare(before, after, asset, account, &candidates) else {
            if trace.has_transfer_of(asset)
                && let Some(token) = asset.address()
            {
                found.unreadable_tokens.insert(token);
            }
            continue;
        };
        if differences.is_empty() {
            continue;
        }
        let token = after.token(asset);
        let changes: Vec<Change> = differences.iter().map(|one| one.in_token(&token)).collect();
        let unmatched = burns::unmatched_losses(before, after, account, &changes);
        found.unmatched_losses.extend(unmatched);
        found.changes.extend(changes);
    }
    for unmatched in &mut found.unmatched_losses {
        let token = unmatched.loss.token.asset;
        unmatched.unpaid_calls = burns::unpaid_calls(trace, account, token, &found.changes);
    }
    found.changes.sort_by_key(|change| !change.is_loss());
    found
}

/// Addresses whose balance may have moved, each with the last step that suggested so.
type Holders = BTreeMap<Address, usize>;

/// Whose balances of one asset to compare.
#[derive(Default)]
struct Candidates {
    holders: Holders,
    /// The NFTs that events announced.
    nfts: BTreeMap<NftId, Holders>,
}

fn candidates(trace: &Trace<'_>, account: Address) -> BTreeMap<Asset, Candidates> {
    let mut by_asset: BTreeMap<Asset, Candidates> = BTreeMap::new();
    for traced in &trace.frames {
        let frame = traced.frame;
        if !frame.value.is_zero() {
            let native = by_asset.entry(Asset::Native).or_default();
            native.holders.insert(frame.from, traced.step);
            native.holders.insert(frame.to, traced.step);
        }
        // Every contract that ran is asked, because a token need not emit anything.
        let contract = by_asset.entry(Asset::Contract(frame.to)).or_default();
        contract.add_frame(frame, account, traced.step);
    }
    for traced in &trace.claims {
        if let Claim::Transfer {
            asset, from, to, ..
        } = traced.claim
        {
            let token = by_asset.entry(asset).or_default();
            token.holders.insert(from, traced.step);
            token.holders.insert(to, traced.step);
        }
    }
    by_asset
}

impl Candidates {
    fn add_frame(&mut self, frame: &Frame, account: Address, step: usize) {
        self.holders.entry(account).or_insert(step);
        for key in &frame.mapping_keys {
            self.holders.insert(*key, step);
        }
        for log in &frame.logs {
            self.add_log(log, account, step);
        }
    }

    fn add_log(&mut self, log: &Log, account: Address, step: usize) {
        // ERC-20 and ERC-721 share this event's signature, and its first two topics.
        if log.topics().first() == Some(&nft::Transfer::SIGNATURE_HASH) {
            for party in log.topics().iter().skip(1).take(2) {
                self.holders.insert(Address::from_word(*party), step);
            }
        }
        for transfer in nft::transfers_in(log) {
            let holders = self.nfts.entry(transfer.nft).or_default();
            holders.insert(transfer.from, step);
            holders.insert(transfer.to, step);
            holders.insert(account, step);
        }
    }
}

/// A `Change` whose token has not been looked up. Most candidates turn out not to need that.
struct Difference {
    holder: Address,
    id: Option<U256>,
    before: U256,
    after: U256,
    step: usize,
}

impl Difference {
    fn in_token(&self, token: &Token) -> Change {
        Change {
            holder: self.holder,
            token: token.clone(),
            id: self.id,
            before: self.before,
            after: self.after,
            step: self.step,
        }
    }
}

/// The balances of one asset that differ. `None` for a contract that does not answer as a token.
fn compare(
    before: &mut World<'_>,
    after: &mut World<'_>,
    asset: Asset,
    account: Address,
    candidates: &Candidates,
) -> Option<Vec<Difference>> {
    let mut differences = match asset {
        Asset::Native => Vec::new(),
        Asset::Contract(collection) => compare_nfts(before, after, collection, candidates),
    };
    let reports_balances =
        before.balance(asset, account).is_some() || after.balance(asset, account).is_some();
    if !reports_balances {
        return (!differences.is_empty()).then_some(differences);
    }
    let mut fungible = compare_fungible(before, after, asset, &candidates.holders);
    // An NFT's `balanceOf` is only a count. It matters where the announced ids do not explain it.
    fungible.retain(|count| !is_explained_by(count, &differences));
    differences.extend(fungible);
    Some(differences)
}

fn is_explained_by(count: &Difference, nfts: &[Difference]) -> bool {
    let mut expected = count.before;
    for nft in nfts.iter().filter(|nft| nft.holder == count.holder) {
        expected = expected.wrapping_add(nft.after).wrapping_sub(nft.before);
    }
    expected == count.after
}

fn compare_fungible(
    before: &mut World<'_>,
    after: &mut World<'_>,
    asset: Asset,
    holders: &Holders,
) -> Vec<Difference> {
    let mut differences = Vec::new();
    for (&holder, &step) in holders {
        differences.push(Difference {
            holder,
            id: None,
            before: before.balance(asset, holder).unwrap_or_default(),
            after: after.balance(asset, holder).unwrap_or_default(),
            step,
        });
    }
    differences.retain(|one| one.before != one.after);
    differences
}

fn compare_nfts(
    before: &mut World<'_>,
    after: &mut World<'_>,
    collection: Address,
    candidates: &Candidates,
) -> Vec<Difference> {
    let mut differences = Vec::new();
    for (nft, announced) in &candidates.nfts {
        if nft.is_erc721 {
            let step = announced.values().copied().max().unwrap_or_default();
            differences.extend(compare_erc721(before, after, collection, nft.id, step));
            continue;
        }
        let all_holders = candidates.holders.iter();
        let unannounced = all_holders.filter(|(holder, _)| !announced.contains_key(*holder));
        for (&holder, &step) in announced.iter().chain(unannounced) {
            let balance_of = nft::balanceOfCall {
                owner: holder,
                id: nft.id,
            };
            differences.push(Difference {
                holder,
                id: Some(nft.id),
                before: before.read(collection, &balance_of).unwrap_or_default(),
                after: after.read(collection, &balance_of).unwrap_or_default(),
                step,
            });
        }
    }
    differences.retain(|one| one.before != one.after);
    differences
}

/// Goes by `ownerOf`, whoever the event named.
fn compare_erc721(
    before: &mut World<'_>,
    after: &mut World<'_>,
    collection: Address,
    id: U256,
    step: usize,
) -> Vec<Difference> {
    let old_owner = before.read(collection, &nft::ownerOfCall { id });
    let new_owner = after.read(collection, &nft::ownerOfCall { id });
    let mut differences = Vec::new();
    for holder in [old_owner, new_owner].into_iter().flatten() {
        if holder.is_zero() {
            continue;
        }
        differences.push(Difference {
            holder,
            id: Some(id),
            before: U256::from(old_owner == Some(holder)),
            after: U256::from(new_owner == Some(holder)),
            step,
        });
    }
    differences
}
