//! The worst that a batch's own calls allow, with no checks around them.
//!
//! A call that reaches only contracts of the address book, and no pool, does what it did on the
//! fork. A trade brings only its calldata's minimum, and what a stranger's contract gives in return
//! for a payment is not guaranteed at all.

use std::collections::{BTreeMap, BTreeSet};

use alloy::primitives::{I256, U256};

use super::balances::{self, Balance};
use super::holdings::{self, Item};
use super::review::{AccountReview, signed};
use crate::decode::Claim;
use crate::protocol::ContractKind;
use crate::simulate::Transfer;
use crate::types::{Asset, Payout};

/// What the calldata of one step says of one asset.
#[derive(Default)]
struct Limits {
    least_bought: U256,
    /// By a call that pays out what the router holds.
    least_paid_out: U256,
    most_sold: Option<U256>,
    /// A trade sells all that the router holds of it, and so may undo what was bought.
    is_resold: bool,
    has_no_maximum: bool,
}

pub(super) fn bound_by_calldata(review: &mut AccountReview<'_>) {
    if !review.has_run() {
        return;
    }
    let mut balances = std::mem::take(&mut review.balances);
    for step in review.steps.clone() {
        let limits = limits_of(review, step);
        let flows = flows_of(review, &balances, step);
        // The user's own call to a contract of their choice is doubted only under a stated bound.
        let is_held = review.is_foreign() || !review.trust.mandate.bounds.is_empty();
        if limits.is_empty() && !(is_held && is_undecoded_trade(review, step, &flows)) {
            continue;
        }
        // A contract that is only named and moves nothing has shown no means to take anything.
        if flows.is_empty() && !holdings::calls_known_contract(review, step) {
            continue;
        }
        let assets: BTreeSet<Asset> = flows.keys().chain(limits.keys()).copied().collect();
        for asset in assets {
            let flow = flows.get(&asset).copied().unwrap_or_default();
            let limit = limits.get(&asset);
            let form = held_form(review, &balances, asset, flow);
            let index = balances::index_of(&mut balances, review, form, step);
            let balance = &mut balances[index];
            balance.traded = balance.traded.saturating_add(flow.unsigned_abs());
            if limit.is_some_and(|limit| limit.has_no_maximum) && form != Asset::Native {
                let all = balance.before.unwrap_or(U256::MAX);
                balance.is_bounded = false;
                balance.worst = balance.worst.min(-signed(all));
            } else {
                let least = least_flow(review, step, form, flow, limit);
                balance.worst = balance.worst.saturating_sub((flow - least).max(I256::ZERO));
            }
        }
    }
    review.balances = balances;
}

/// The least that the step's net flow of an asset can be.
fn least_flow(
    review: &AccountReview<'_>,
    step: usize,
    asset: Asset,
    flow: I256,
    limits: Option<&Limits>,
) -> I256 {
    if asset == Asset::Native && !flow.is_positive() {
        let call = review
            .trust
            .evidence
            .requests
            .get(step)
            .and_then(|one| one.call());
        let value = call.map_or(U256::ZERO, |call| call.value);
        // The refund of a purchase is not guaranteed. Another refund is taken as simulated.
        let most = limits.map(|limits| match limits.most_sold {
            Some(most) if !limits.is_resold && !limits.has_no_maximum => most.min(value),
            _ => value,
        });
        return most.map_or(flow, |most| flow.min(-signed(most)));
    }
    let Some(limits) = limits else {
        let is_at_risk = flow.is_positive() && has_market_value(review, asset, flow, step);
        return if is_at_risk { I256::ZERO } else { flow };
    };
    let bought = if limits.is_resold {
        U256::ZERO
    } else {
        limits.least_bought
    };
    let sold = match limits.most_sold {
        // The router may spend all that it was given, whatever it gave back on the fork.
        most if limits.is_resold => {
            let given = signed(sent_in_step(review, step, asset)).max(-flow);
            given + signed(most.unwrap_or_default())
        }
        Some(most) => signed(most),
        None => -flow.min(I256::ZERO),
    };
    signed(bought.max(limits.least_paid_out)) - sold
}

fn sent_in_step(review: &AccountReview<'_>, step: usize, asset: Asset) -> U256 {
    let mut sent = U256::ZERO;
    for transfer in &review.effects.transfers {
        if transfer.step == step && transfer.from == review.account && transfer.asset == asset {
            sent = sent.saturating_add(transfer.units);
        }
    }
    sent
}

/// A receipt that only its issuer vouches for, or a token with no price, is worth what that issuer
/// likes in any case.
fn has_market_value(review: &AccountReview<'_>, asset: Asset, flow: I256, step: usize) -> bool {
    let evidence = review.trust.evidence;
    let item = Item::of_balance(review.trust, &evidence.names.token(asset), None, flow, step);
    let backing = evidence.valuation.backing(asset, flow.unsigned_abs());
    item.is_gain
        && item.estimate.or(item.value).is_some()
        && backing.is_none_or(|one| one.is_vouched)
}

/// The native coin stands for its wrapped token too.
fn limits_of(review: &AccountReview<'_>, step: usize) -> BTreeMap<Asset, Limits> {
    let trust = review.trust;
    let mut by_asset: BTreeMap<Asset, Limits> = BTreeMap::new();
    if let Some(quote) = trust
        .evidence
        .requests
        .get(step)
        .and_then(|one| one.route())
    {
        // The action that queued it has read this minimum in its calldata.
        if let Payout::Here { asset, least } = quote.payout {
            by_asset
                .entry(coin(review, asset))
                .or_default()
                .least_bought = least;
        }
        return by_asset;
    }

    let readings = trust.evidence.readings.get(step).map(|one| one.flatten());
    for reading in readings.unwrap_or_default() {
        let is_router = reading.to.is_some_and(|to| trust.may_be_called(to));
        if reading.caller != review.account || !is_router {
            continue;
        }
        for (_, claim) in &reading.claims {
            let Claim::Trades {
                sold,
                most,
                bought,
                least,
            } = *claim
            else {
                continue;
            };
            let proceeds = by_asset.entry(coin(review, bought)).or_default();
            if sold == bought && most.is_none() {
                proceeds.least_paid_out = proceeds.least_paid_out.saturating_add(least);
                continue;
            }
            // A stranger's token in the same call could take what rests in the router.
            let parks = reading
                .claims
                .iter()
                .any(|(_, claim)| *claim == Claim::Parks);
            if !(parks && review.strangers().take_part_in(step)) {
                proceeds.least_bought = proceeds.least_bought.saturating_add(least);
            }
            let price = by_asset.entry(coin(review, sold)).or_default();
            match most {
                Some(U256::MAX) => price.has_no_maximum = true,
                Some(most) => {
                    let earlier = price.most_sold.unwrap_or_default();
                    price.most_sold = Some(earlier.saturating_add(most));
                }
                None => price.is_resold = true,
            }
        }
    }
    by_asset
}

/// The account's net flow of each asset in one step. A token that announces nothing counts in the
/// last step that touched it.
fn flows_of(
    review: &AccountReview<'_>,
    balances: &[Balance],
    step: usize,
) -> BTreeMap<Asset, I256> {
    let mut flows: BTreeMap<Asset, I256> = BTreeMap::new();
    let mut announced: BTreeMap<Asset, I256> = BTreeMap::new();
    for transfer in review
        .effects
        .transfers
        .iter()
        .filter(|one| one.id.is_none())
    {
        let mut delta = I256::ZERO;
        if transfer.to == review.account {
            delta += signed(transfer.units);
        }
        if transfer.from == review.account {
            delta -= signed(transfer.units);
        }
        if delta.is_zero() {
            continue;
        }
        *announced.entry(transfer.asset).or_default() += delta;
        if transfer.step == step {
            *flows.entry(coin(review, transfer.asset)).or_default() += delta;
        }
    }
    for balance in balances
        .iter()
        .filter(|one| one.step == step && one.id.is_none())
    {
        let asset = balance.token.asset;
        let unannounced = balance.simulated - announced.get(&asset).copied().unwrap_or_default();
        // Wrapping announces no transfer, and is no trade.
        if unannounced.is_positive() && coin(review, asset) != Asset::Native {
            *flows.entry(asset).or_default() += unannounced;
        }
    }
    flows
}

/// Whether the account pays, and what comes back in this step depends on a stranger's contract or
/// on a pool's price.
fn is_undecoded_trade(
    review: &AccountReview<'_>,
    step: usize,
    flows: &BTreeMap<Asset, I256>,
) -> bool {
    let pays = review.effects.changes_of(review.account).any(|change| {
        let is_fungible_loss = change.is_loss() && change.id.is_none();
        is_fungible_loss && !is_redeemed(review, change.token.asset)
    });
    if !pays || only_redeems(review, flows) {
        return false;
    }
    let gets_a_token = flows
        .iter()
        .any(|(asset, flow)| flow.is_positive() && !is_receipt(review, *asset));
    (gets_a_token && pays_a_pool(review, step)) || review.strangers().take_part_in(step)
}

/// Handing a vault its own shares puts nothing at risk that it did not hold already.
fn only_redeems(review: &AccountReview<'_>, flows: &BTreeMap<Asset, I256>) -> bool {
    let mut given = flows
        .iter()
        .filter(|(_, flow)| flow.is_negative())
        .peekable();
    given.peek().is_some() && given.all(|(asset, _)| is_redeemed(review, *asset))
}

fn is_receipt(review: &AccountReview<'_>, asset: Asset) -> bool {
    let valuation = &review.trust.evidence.valuation;
    valuation.backing(asset, U256::ONE).is_some()
}

/// Whether it is a receipt, and all that the account gives of it is burned or goes to its issuer.
fn is_redeemed(review: &AccountReview<'_>, asset: Asset) -> bool {
    let transfers = review.effects.transfers.iter();
    let mut sent = transfers.filter(|one| one.asset == asset && one.from == review.account);
    is_receipt(review, asset)
        && sent.all(|one| one.to.is_zero() || Asset::Contract(one.to) == asset)
}

fn pays_a_pool(review: &AccountReview<'_>, step: usize) -> bool {
    let evidence = review.trust.evidence;
    let is_pool = |address| matches!(evidence.kind_of(address), Some(ContractKind::Pool { .. }));
    let mut reached = review.effects.reached.keys();
    let mut transfers = review.effects.transfers.iter();
    reached.any(|one| is_pool(*one)) && transfers.any(|one| one.step == step && is_pool(one.to))
}

fn coin(review: &AccountReview<'_>, asset: Asset) -> Asset {
    if review.trust.is_same_coin(asset, Asset::Native) {
        Asset::Native
    } else {
        asset
    }
}

/// Whether a flow of the native coin is in the coin itself, or in its wrapped token.
fn held_form(review: &AccountReview<'_>, balances: &[Balance], asset: Asset, flow: I256) -> Asset {
    let Some(wrapped) = review.trust.other_form(asset) else {
        return asset;
    };
    let moves = |form: Asset| {
        let mut transfers = review.effects.transfers.iter();
        let own_side = |one: &Transfer| if flow.is_negative() { one.from } else { one.to };
        transfers.any(|one| one.asset == form && own_side(one) == review.account)
    };
    let holds_coin = balances.iter().any(|one| one.token.asset == asset);
    if moves(wrapped) || !holds_coin {
        wrapped
    } else {
        asset
    }
}
