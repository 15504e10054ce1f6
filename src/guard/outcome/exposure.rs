//! What a batch puts within a stranger's reach, beyond what the stranger took on the fork.
//!
//! In a block a contract may keep what it gave back in the simulation, or use an allowance that it
//! left alone there.

use std::collections::BTreeMap;

use alloy::primitives::{Address, I256, U256};

use super::balances::{self, Balance};
use super::holdings;
use super::review::{AccountReview, signed};
use crate::protocol::ContractKind;
use crate::simulate::Change;
use crate::types::{Asset, GrantKind};

/// The account's transfers of one asset.
#[derive(Clone, Copy, Default)]
struct Gross {
    sent: U256,
    /// The part of it that a stranger could keep.
    exposed: U256,
    /// The part of that which the user chose to trust that stranger with.
    entrusted: U256,
    received: U256,
    step: usize,
}

pub(super) fn widen_worst_case(review: &mut AccountReview<'_>) {
    let mut balances = std::mem::take(&mut review.balances);
    let gross = gross_transfers(review);
    let sent = |asset| gross.get(&asset).map_or(U256::ZERO, |flows| flows.sent);
    add_deposit_maximums(review, &mut balances, sent);
    for (&asset, flows) in &gross {
        if is_debt(review, asset) {
            continue;
        }
        // The coin may come back wrapped, and the other way round.
        let twin = review
            .trust
            .other_form(asset)
            .and_then(|twin| gross.get(&twin));
        let twin = twin.copied().unwrap_or_default();
        let step = flows.step.max(twin.step);
        let entrusted = flows.entrusted.saturating_add(twin.entrusted);
        concede(
            review,
            &mut balances,
            asset,
            entrusted.min(flows.received),
            step,
        );
        let exposed = flows.exposed.saturating_add(twin.exposed);
        lose(
            review,
            &mut balances,
            asset,
            exposed.min(flows.received),
            step,
        );
    }
    add_revoked_allowances(review, &mut balances, sent);
    add_lent_nfts(review, &mut balances);
    add_passing_debts(review, &mut balances);
    review.balances = balances;
}

fn is_stranger(review: &AccountReview<'_>, address: Address) -> bool {
    let trust = review.trust;
    address != review.account && !address.is_zero() && !trust.is_known(address)
}

fn is_debt(review: &AccountReview<'_>, asset: Asset) -> bool {
    let kind = asset
        .address()
        .and_then(|token| review.trust.evidence.kind_of(token));
    matches!(kind, Some(ContractKind::DebtToken { .. }))
}

/// Only a contract that runs can give anything back.
fn acts(review: &AccountReview<'_>, address: Address) -> bool {
    let mut transfers = review.effects.transfers.iter();
    let has_run = review.effects.reached.contains_key(&address)
        && review.trust.evidence.contracts.contains(&address);
    has_run || transfers.any(|one| one.from == address)
}

fn gross_transfers(review: &AccountReview<'_>) -> BTreeMap<Asset, Gross> {
    let may_be_swept = review.is_foreign() && review.strangers().may_sweep();
    let mut by_asset: BTreeMap<Asset, Gross> = BTreeMap::new();
    for transfer in review
        .effects
        .transfers
        .iter()
        .filter(|one| one.id.is_none() && one.from != one.to)
    {
        if transfer.from == review.account {
            let gross = by_asset.entry(transfer.asset).or_default();
            gross.sent = gross.sent.saturating_add(transfer.units);
            gross.step = transfer.step;
            let is_exposed = if is_stranger(review, transfer.to) {
                acts(review, transfer.to)
            } else {
                may_be_swept
                    && !transfer.to.is_zero()
                    && !review.trust.is_wrapped_native(transfer.to)
            };
            if is_exposed {
                gross.exposed = gross.exposed.saturating_add(transfer.units);
            }
            if is_exposed && may_keep(review, transfer.to, transfer.step) {
                gross.entrusted = gross.entrusted.saturating_add(transfer.units);
            }
        }
        if transfer.to == review.account {
            let gross = by_asset.entry(transfer.asset).or_default();
            gross.received = gross.received.saturating_add(transfer.units);
        }
    }
    by_asset
}

/// Whether it is no loss of worth if this contract keeps what it can reach: the user chose it, and
/// the words, if there are any, bound the amount.
fn may_keep(review: &AccountReview<'_>, contract: Address, step: usize) -> bool {
    if !review.is_foreign() {
        return true;
    }
    let asked = &review.asked;
    let is_bounded = !asked.has_unread_words() || asked.mentions_amounts();
    is_bounded && is_stranger(review, contract) && review.trust.is_counterparty(contract, step)
}

/// Lets `units` more of the asset leave than on the fork. Returns how much of that is new.
fn lose(
    review: &AccountReview<'_>,
    balances: &mut Vec<Balance>,
    asset: Asset,
    units: U256,
    step: usize,
) -> U256 {
    if units.is_zero() {
        return U256::ZERO;
    }
    let index = balances::index_of(balances, review, asset, step);
    let balance = &mut balances[index];
    let allowed = (balance.simulated - balance.worst).unsigned_abs();
    let further = signed(units.saturating_sub(allowed));
    balance.worst = balance.worst.saturating_sub(further);
    further.unsigned_abs()
}

/// The same, where what leaves keeps its worth.
fn concede(
    review: &AccountReview<'_>,
    balances: &mut Vec<Balance>,
    asset: Asset,
    units: U256,
    step: usize,
) {
    let further = lose(review, balances, asset, units, step);
    if !further.is_zero() {
        let index = balances::index_of(balances, review, asset, step);
        let balance = &mut balances[index];
        balance.conceded = balance.conceded.saturating_add(further);
    }
}

fn add_revoked_allowances(
    review: &AccountReview<'_>,
    balances: &mut Vec<Balance>,
    sent: impl Fn(Asset) -> U256,
) {
    if review.account != review.trust.signer() {
        return;
    }
    for approval in review.effects.grants() {
        let is_on_tokens = matches!(approval.kind, GrantKind::Allowance | GrantKind::Permit2);
        if is_on_tokens && is_stranger(review, approval.spender) {
            let asset = approval.token.asset;
            let granted = approval.granted.unwrap_or_default();
            let unused = granted
                .saturating_sub(approval.remaining)
                .saturating_sub(sent(asset));
            if may_keep(review, approval.spender, approval.step) {
                concede(review, balances, asset, unused, approval.step);
            } else {
                lose(review, balances, asset, unused, approval.step);
            }
        }
    }
}

/// The most that the calldata lets pools take of one asset.
#[derive(Clone, Copy, Default)]
struct Offer {
    most: U256,
    /// The last step that offers it.
    step: usize,
    /// Some of it goes to a position that is not the account's, before the batch or after.
    is_for_another: bool,
}

/// A pool whose price has moved takes another mix of tokens, up to the amounts in the calldata.
fn add_deposit_maximums(
    review: &AccountReview<'_>,
    balances: &mut Vec<Balance>,
    sent: impl Fn(Asset) -> U256,
) {
    for (offered, offer) in offers(review) {
        let is_paid_in_coin = review.trust.is_same_coin(offered, Asset::Native)
            && sent(offered).is_zero()
            && !sent(Asset::Native).is_zero();
        let (asset, used) = if is_paid_in_coin {
            let change = review.effects.change(review.account, Asset::Native, None);
            (Asset::Native, change.map_or(U256::ZERO, Change::loss))
        } else {
            (offered, sent(offered))
        };
        let unused = offer.most.saturating_sub(used);
        if offer.is_for_another {
            lose(review, balances, asset, unused, offer.step);
        } else {
            concede(review, balances, asset, unused, offer.step);
        }
    }
}

/// A call to a contract that is only named, and that moves nothing, is no deposit.
fn offers(review: &AccountReview<'_>) -> BTreeMap<Asset, Offer> {
    let evidence = review.trust.evidence;
    let mut offers: BTreeMap<Asset, Offer> = BTreeMap::new();
    for step in review.steps.clone() {
        let is_known = holdings::calls_known_contract(review, step);
        if !is_known && !review.effects.transfers.iter().any(|one| one.step == step) {
            continue;
        }
        let readings = evidence.readings.get(step).map(|one| one.flatten());
        for reading in readings.unwrap_or_default() {
            if reading.caller != review.account {
                continue;
            }
            let position = evidence.valuation.position_named_by(reading);
            for (asset, most) in evidence.valuation.deposits_of(reading) {
                let offer = offers.entry(asset).or_default();
                offer.most = offer.most.saturating_add(most);
                offer.step = step;
                offer.is_for_another |=
                    position.is_some_and(|one| one.owner != Some(review.account));
            }
        }
    }
    offers
}

/// An NFT that comes back may have been emptied on the way, which no count of NFTs shows.
fn add_lent_nfts(review: &AccountReview<'_>, balances: &mut Vec<Balance>) {
    for transfer in &review.effects.transfers {
        let is_lent = transfer.is_erc721
            && transfer.from == review.account
            && is_stranger(review, transfer.to);
        let is_listed = |one: &Balance| one.token.asset == transfer.asset && one.id == transfer.id;
        if is_lent && !balances.iter().any(is_listed) {
            let token = review.trust.evidence.names.token(transfer.asset);
            balances.push(Balance {
                id: transfer.id,
                worst: I256::MINUS_ONE,
                ..Balance::unchanged(token, transfer.step)
            });
        }
    }
}

/// A debt that the batch takes on, and that a stranger's contract repays, stays if that contract
/// does not. No check can bound a debt.
fn add_passing_debts(review: &AccountReview<'_>, balances: &mut Vec<Balance>) {
    for (asset, gross) in gross_transfers(review) {
        if !is_debt(review, asset) {
            continue;
        }
        let mut repaid = U256::ZERO;
        for transfer in &review.effects.transfers {
            let is_repayment = transfer.asset == asset && transfer.from == review.account;
            if is_repayment && review.strangers().make_uncertain(transfer.step) {
                repaid = repaid.saturating_add(transfer.units);
            }
        }
        let may_stay = signed(repaid.min(gross.received));
        if may_stay.is_positive() {
            let index = balances::index_of(balances, review, asset, gross.step);
            let balance = &mut balances[index];
            balance.is_debt = true;
            balance.worst = balance.simulated.saturating_add(may_stay);
        }
    }
}
