//! What leaves in one transaction: the larger of the net loss and what others gain.
//!
//! That is taken for each token, and once more for all of them together in dollars. So what is
//! bought and paid on counts against the limits on both tokens, and once in dollars.

use std::collections::BTreeMap;

use alloy::primitives::{Address, U256};

use super::Transaction;
use super::gains::Gains;
use super::list::SpendList;
use super::losses::{self, Wrapped};
use super::receipts;
use crate::guard::strangers::Strangers;
use crate::simulate::{Change, Transfer};
use crate::types::{Amount, Asset, Dollars, Spend};

pub(super) fn add_to(list: &mut SpendList<'_>, transaction: &Transaction<'_>) {
    let gains = Gains::of(transaction);
    let mut spends = in_each_token(list, transaction, &gains);
    let lost = add_dollars(&mut spends, list, transaction);
    let handed_over = add_handed_over(&mut spends, list, transaction);
    for spend in spends.into_values() {
        list.push(spend);
    }

    let beyond_losses = gains.in_dollars().max(handed_over).minus(lost);
    if !beyond_losses.0.is_zero() {
        list.push(Spend {
            chain_id: transaction.trust.chain().id,
            dollars: Some(beyond_losses),
            ..Spend::default()
        });
    }
    for change in &transaction.effects.changes {
        let is_own_nft = change.id.is_some() && transaction.is_own(change.holder);
        if is_own_nft && change.is_loss() && !is_accounted_for(transaction, change) {
            list.add_nft(change);
        }
    }
    if transaction.is_foreign() {
        add_lent_nfts(list, transaction);
    }
}

/// What a foreign request hands to a contract outside the address book, or leaves within its reach,
/// has left, whatever comes back on the fork. It may come back as a position or a repayment, which
/// no check sees. Returns the value of all that.
fn add_handed_over(
    spends: &mut BTreeMap<Asset, Spend>,
    list: &SpendList<'_>,
    transaction: &Transaction<'_>,
) -> Dollars {
    let trust = transaction.trust;
    let mut by_asset: BTreeMap<Asset, U256> = BTreeMap::new();
    for transfer in transaction
        .effects
        .transfers
        .iter()
        .filter(|one| one.id.is_none())
    {
        let to = transfer.to;
        let is_stranger = !to.is_zero() && !transaction.is_own(to) && !trust.is_known(to);
        let is_from_own = transaction.is_own(transfer.from) && trust.is_foreign(transfer.step);
        if is_from_own && (is_stranger || may_be_swept(transaction, transfer)) {
            let sum = by_asset.entry(transfer.asset).or_default();
            *sum = sum.saturating_add(transfer.units);
        }
    }

    let mut total = Dollars::default();
    for (asset, units) in by_asset {
        let amount = trust.evidence.names.token(asset).amount(units);
        total = total.plus(list.spend_of(&amount).dollars.unwrap_or_default());
        // An unlisted token can announce what it likes, and a receipt counts as its underlying.
        if amount.token.is_listed() {
            let spend = spends
                .entry(asset)
                .or_insert_with(|| without_value(list, &amount, None));
            spend.units = spend.units.max(units);
        }
    }
    total
}

/// Whether it goes to a router, while a stranger may take what rests there.
fn may_be_swept(transaction: &Transaction<'_>, transfer: &Transfer) -> bool {
    let trust = transaction.trust;
    let role = trust.chain().role_of(transfer.to);
    let is_router = role.is_some_and(|role| role.may_spend() || role.is_open_to_all());
    let strangers = Strangers {
        trust,
        effects: transaction.effects,
        account: transfer.from,
    };
    is_router && strangers.may_sweep()
}

/// An NFT that is sent and comes back has left, since no check sees whether it was emptied.
fn add_lent_nfts(list: &mut SpendList<'_>, transaction: &Transaction<'_>) {
    let effects = transaction.effects;
    for transfer in &effects.transfers {
        if transfer.id.is_none() || !transaction.is_own(transfer.from) || transfer.to.is_zero() {
            continue;
        }
        let change = effects.change(transfer.from, transfer.asset, transfer.id);
        if !change.is_some_and(Change::is_loss) {
            list.add_nft(&Change {
                holder: transfer.from,
                token: transaction.trust.evidence.names.token(transfer.asset),
                id: transfer.id,
                before: U256::ONE,
                after: U256::ZERO,
                step: transfer.step,
            });
        }
    }
}

/// The spends are worth nothing yet, or have no price.
fn in_each_token(
    list: &SpendList<'_>,
    transaction: &Transaction<'_>,
    gains: &Gains<'_>,
) -> BTreeMap<Asset, Spend> {
    let mut spends = BTreeMap::new();
    for (asset, loss) in losses::of(transaction, Wrapped::Itself) {
        spends.insert(asset, without_value(list, &loss.amount, loss.via));
    }
    for (asset, gain) in gains.by_token() {
        let spend = spends
            .entry(asset)
            .or_insert_with(|| without_value(list, &gain, None));
        spend.units = spend.units.max(gain.units);
        // No sum of the others' gains has this one, and it is the account that pays it.
        let is_unpriced = list.spend_of(&gain).dollars.is_none();
        if is_unpriced && !transaction.sent(asset).is_zero() {
            spend.dollars = None;
        }
    }
    spends
}

fn without_value(list: &SpendList<'_>, amount: &Amount, via: Option<Address>) -> Spend {
    Spend {
        dollars: Some(Dollars::default()),
        via,
        ..list.spend_of(amount)
    }
}

/// Gives the spends the value of what is lost, and returns its sum.
fn add_dollars(
    spends: &mut BTreeMap<Asset, Spend>,
    list: &SpendList<'_>,
    transaction: &Transaction<'_>,
) -> Dollars {
    let mut total = Dollars::default();
    for (asset, loss) in losses::of(transaction, Wrapped::Native) {
        if !loss.is_last {
            continue;
        }
        let dollars = list.spend_of(&loss.amount).dollars;
        total = total.plus(dollars.unwrap_or_default());
        let nothing = loss.amount.token.amount(U256::ZERO);
        let spent_as = spent_as(spends, transaction, asset);
        let spend = spends
            .entry(spent_as)
            .or_insert_with(|| without_value(list, &nothing, loss.via));
        spend.dollars = spend.dollars.and(dollars);
    }
    total
}

/// A loss of the native coin may be one of its wrapped token alone.
fn spent_as(spends: &BTreeMap<Asset, Spend>, transaction: &Transaction<'_>, lost: Asset) -> Asset {
    if lost != Asset::Native || spends.contains_key(&lost) {
        return lost;
    }
    let mut assets = spends.keys().copied();
    let wrapped = assets.find(|asset| receipts::is_wrapped_native(transaction.trust, *asset));
    wrapped.unwrap_or(lost)
}

/// Whether the NFT stands for a position that counts as what is in it, or that is closed.
fn is_accounted_for(transaction: &Transaction<'_>, nft: &Change) -> bool {
    let effects = transaction.effects;
    let Some(collection) = nft.token.asset.address() else {
        return false;
    };
    let mut positions = effects.positions.iter();
    if positions.any(|position| position.keeper == collection && position.nft == nft.id) {
        return true;
    }
    let mut changes = effects.changes_in(nft.token.asset);
    let is_burned = !changes.any(|change| change.id == nft.id && !change.is_loss());
    let valuation = &transaction.trust.evidence.valuation;
    is_burned && valuation.keeps_positions(collection)
}
