//! Who ends up holding what: the native coin, ERC-20, ERC-721 and ERC-1155.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;

use alloy::primitives::{Address, Log, U256, U512};
use alloy::sol_types::SolEvent;

use super::effects::Trail;
use super::tracer::Frame;
use super::world::World;
use crate::chain::State;
use crate::decode::Claim;
use crate::standards::{erc20, nft};
use crate::types::{Amount, Asset, Token};

/// One balance before and after, without gas.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Change {
    pub holder: Address,
    pub token: Token,
    /// An NFT's id.
    pub id: Option<U256>,
    pub before: U256,
    pub after: U256,
    /// The last step that touched it.
    pub step: usize,
}

impl Change {
    pub fn gain(&self) -> U256 {
        self.after.saturating_sub(self.before)
    }

    pub fn loss(&self) -> U256 {
        self.before.saturating_sub(self.after)
    }

    pub fn is_loss(&self) -> bool {
        self.after < self.before
    }

    pub fn size(&self) -> Amount {
        self.token.amount(self.before.abs_diff(self.after))
    }
}

/// The size of the change, without its sign.
impl fmt::Display for Change {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.id {
            Some(id) => write!(f, "{} of #{id} of {}", self.size().units, self.token),
            None => write!(f, "{}", self.size()),
        }
    }
}

/// Part of the signer's loss that turned up in nobody's balance.
#[derive(Clone, Debug)]
pub struct Vanished {
    pub loss: Change,
    pub units: U256,
    /// Whether it was destroyed, as opposed to hidden.
    pub is_burned: bool,
    /// Those of the signer's calls that may have burned it, and gave the signer nothing.
    pub unpaid_errands: Vec<usize>,
}

#[derive(Default)]
pub(super) struct Ledger {
    pub changes: Vec<Change>,
    pub vanished: Vec<Vanished>,
    pub unreadable: BTreeSet<Address>,
}

/// Whose balance of what may have moved, with the last step that suggested so.
#[derive(Default)]
struct Suspects {
    holders: BTreeMap<Address, usize>,
    /// Ids, each with whether it is ERC-721's.
    nfts: BTreeMap<(U256, bool), BTreeMap<Address, usize>>,
}

pub(super) fn read(
    before: &mut World<'_>,
    after: &mut World<'_>,
    owner: Address,
    trail: &Trail<'_>,
) -> Ledger {
    let mut ledger = Ledger::default();
    for (asset, suspects) in suspects(trail, owner) {
        let mut moved = nft_balances(before, after, asset, &suspects);
        // An NFT's balanceOf is only a count. It matters where the ids that were announced do not explain it.
        let explained = |one: &Moved| {
            let ids = moved.iter().filter(|nft| nft.holder == one.holder);
            ids.fold(one.before, |count, nft| {
                count.wrapping_add(nft.after).wrapping_sub(nft.before)
            }) == one.after
        };
        match fungible_balances(before, after, asset, owner, &suspects) {
            Some(balances) => moved.extend(
                balances
                    .into_iter()
                    .filter(|one| !explained(one))
                    .collect::<Vec<_>>(),
            ),
            None if moved.is_empty() && is_asked_to_transfer(trail, asset) => {
                ledger.unreadable.extend(asset.address())
            }
            None => {}
        }
        if moved.is_empty() {
            continue;
        }
        let token = after.token(asset);
        let change = |Moved {
                          holder,
                          id,
                          before,
                          after,
                          step,
                      }| Change {
            holder,
            token: token.clone(),
            id,
            before,
            after,
            step,
        };
        let changes: Vec<Change> = moved.into_iter().map(change).collect();
        let losses = changes
            .iter()
            .filter(|change| change.holder == owner && change.is_loss());
        ledger
            .vanished
            .extend(losses.filter_map(|loss| vanished(before, after, loss, &changes)));
        ledger.changes.extend(changes);
    }
    let gains = ledger
        .changes
        .iter()
        .filter(|change| change.holder == owner && !change.is_loss());
    let gains: BTreeSet<Asset> = gains.map(|change| change.token.asset).collect();
    for vanished in &mut ledger.vanished {
        vanished.unpaid_errands = unpaid_errands(trail, owner, vanished.loss.token.asset, &gains);
    }
    ledger.changes.sort_by_key(|change| !change.is_loss());
    ledger
}

/// Where a token announces no burn, any call that reached it may have made one.
fn unpaid_errands(
    trail: &Trail<'_>,
    owner: Address,
    token: Asset,
    gains: &BTreeSet<Asset>,
) -> Vec<usize> {
    let is_burn = |log: &Log| {
        let recipient = nft_movements(log)
            .first()
            .map(|(_, [_, to])| to.into_word());
        let is_transfer = log.topics().first() == Some(&nft::Transfer::SIGNATURE_HASH);
        recipient
            .or(log.topics().get(2).copied().filter(|_| is_transfer))
            .is_some_and(|to| to.is_zero())
    };
    let reaches = |frame: &Frame| Asset::Contract(frame.to) == token;
    let burns = |frame: &Frame| reaches(frame) && frame.logs.iter().any(is_burn);
    let is_announced = trail.frames.iter().any(|(_, frame)| burns(frame));
    let may_burn = |frame: &Frame| {
        if is_announced {
            burns(frame)
        } else {
            reaches(frame)
        }
    };
    let pays = |frame: &Frame| {
        (frame.to == owner && !frame.value.is_zero() && frame.from != owner)
            || (!reaches(frame) && gains.contains(&Asset::Contract(frame.to)))
    };
    let is_unpaid = |frames: &[(usize, &Frame)]| {
        frames.iter().any(|(_, frame)| may_burn(frame))
            && !frames.iter().any(|(_, frame)| pays(frame))
    };
    trail
        .errands(owner)
        .enumerate()
        .filter(|(_, frames)| is_unpaid(frames))
        .map(|(errand, _)| errand)
        .collect()
}

fn suspects(trail: &Trail<'_>, owner: Address) -> BTreeMap<Asset, Suspects> {
    let mut all: BTreeMap<Asset, Suspects> = BTreeMap::new();
    for &(step, frame) in &trail.frames {
        if !frame.value.is_zero() {
            all.entry(Asset::Native)
                .or_default()
                .holders
                .extend([(frame.from, step), (frame.to, step)]);
        }
        // Every contract that ran is asked, because a token need not emit anything.
        let suspects = all.entry(Asset::Contract(frame.to)).or_default();
        suspects.holders.entry(owner).or_insert(step);
        suspects
            .holders
            .extend(frame.keys.iter().map(|key| (*key, step)));
        for log in &frame.logs {
            let parties = log
                .topics()
                .iter()
                .skip(1)
                .take(2)
                .map(|topic| (Address::from_word(*topic), step));
            if log.topics().first() == Some(&nft::Transfer::SIGNATURE_HASH) {
                suspects.holders.extend(parties);
            }
            for (id, parties) in nft_movements(log) {
                suspects
                    .nfts
                    .entry(id)
                    .or_default()
                    .extend([parties[0], parties[1], owner].map(|holder| (holder, step)));
            }
        }
    }
    for traced in &trail.claims {
        if let Claim::Transfer {
            asset, from, to, ..
        } = traced.claim
        {
            all.entry(asset)
                .or_default()
                .holders
                .extend([(from, traced.step), (to, traced.step)]);
        }
    }
    all
}

fn nft_movements(log: &Log) -> Vec<((U256, bool), [Address; 2])> {
    if let Ok(event) = nft::Transfer::decode_log(log) {
        vec![((event.id, true), [event.from, event.to])]
    } else if let Ok(event) = nft::TransferSingle::decode_log(log) {
        vec![((event.id, false), [event.from, event.to])]
    } else if let Ok(event) = nft::TransferBatch::decode_log(log) {
        event
            .ids
            .iter()
            .map(|id| ((*id, false), [event.from, event.to]))
            .collect()
    } else {
        Vec::new()
    }
}

fn is_asked_to_transfer(trail: &Trail<'_>, token: Asset) -> bool {
    trail
        .claims
        .iter()
        .any(|traced| matches!(traced.claim, Claim::Transfer { asset, .. } if asset == token))
}

struct Moved {
    holder: Address,
    id: Option<U256>,
    before: U256,
    after: U256,
    step: usize,
}

/// `None` for a contract that does not answer as a token.
fn fungible_balances(
    before: &mut World<'_>,
    after: &mut World<'_>,
    asset: Asset,
    owner: Address,
    suspects: &Suspects,
) -> Option<Vec<Moved>> {
    before
        .balance(asset, owner)
        .or_else(|| after.balance(asset, owner))?;
    let moved = suspects.holders.iter().map(|(&holder, &step)| {
        let [before, after] = [before.balance(asset, holder), after.balance(asset, holder)]
            .map(Option::unwrap_or_default);
        Moved {
            holder,
            id: None,
            before,
            after,
            step,
        }
    });
    Some(moved.filter(|one| one.before != one.after).collect())
}

fn nft_balances(
    before: &mut World<'_>,
    after: &mut World<'_>,
    asset: Asset,
    suspects: &Suspects,
) -> Vec<Moved> {
    let (Some(contract), mut moved) = (asset.address(), Vec::new()) else {
        return Vec::new();
    };
    for (&(id, is_erc721), holders) in &suspects.nfts {
        if is_erc721 {
            // Whoever owns it, named in an event or not.
            let owners = [
                before.read(contract, &nft::ownerOfCall { id }),
                after.read(contract, &nft::ownerOfCall { id }),
            ];
            let step = holders.values().copied().max().unwrap_or_default();
            for holder in owners
                .into_iter()
                .flatten()
                .filter(|holder| !holder.is_zero())
            {
                let [before, after] = owners.map(|owner| U256::from(owner == Some(holder)));
                moved.push(Moved {
                    holder,
                    id: Some(id),
                    before,
                    after,
                    step,
                });
            }
            continue;
        }
        let keyed = suspects
            .holders
            .iter()
            .filter(|(holder, _)| !holders.contains_key(*holder));
        for (&holder, &step) in holders.iter().chain(keyed) {
            let question = nft::balanceOfCall { owner: holder, id };
            let [before, after] = [
                before.read(contract, &question),
                after.read(contract, &question),
            ]
            .map(Option::unwrap_or_default);
            moved.push(Moved {
                holder,
                id: Some(id),
                before,
                after,
                step,
            });
        }
    }
    moved.retain(|one| one.before != one.after);
    moved
}

fn vanished(
    before: &mut World<'_>,
    after: &mut World<'_>,
    loss: &Change,
    all: &[Change],
) -> Option<Vanished> {
    let total = |size: fn(&Change) -> U256| {
        all.iter()
            .filter(|one| one.id == loss.id)
            .map(|one| U512::from(size(one)))
            .sum::<U512>()
    };
    let units = U256::saturating_from(total(Change::loss).saturating_sub(total(Change::gain)))
        .min(loss.loss());
    let contract = loss.token.asset.address();
    let mut supply_fell = || {
        let question = erc20::totalSupplyCall {};
        Some(before.read(contract?, &question)? > after.read(contract?, &question)?)
    };
    (!units.is_zero()).then(|| Vanished {
        loss: loss.clone(),
        units,
        is_burned: loss.id.is_some() || supply_fell().unwrap_or(true),
        unpaid_errands: Vec::new(),
    })
}
