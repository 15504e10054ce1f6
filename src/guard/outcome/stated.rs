//! The amounts that the user stated for this command: the most that leaves, the least that arrives.

use std::collections::BTreeMap;

use alloy::primitives::U256;

use super::holdings;
use super::review::{AccountReview, Breach, Case};
use super::tally::Tally;
use crate::guard::finding::{FindingKind, Remedy};
use crate::guard::trust::Trust;
use crate::types::{Amount, Asset, Holding, StatedAmount, Token};

pub(super) fn max_out(trust: &Trust<'_>, asset: Asset) -> Option<U256> {
    let stated = resolved(trust, &trust.mandate.bounds.max_out, U256::ZERO);
    let of_asset = stated.into_iter().filter(|one| one.token.asset == asset);
    of_asset.map(|one| one.units).min()
}

pub(super) fn min_in(trust: &Trust<'_>, asset: Asset) -> Option<U256> {
    let stated = resolved(trust, &trust.mandate.bounds.min_in, U256::MAX);
    let of_asset = stated.into_iter().filter(|one| one.token.asset == asset);
    of_asset.map(|one| one.units).max()
}

/// Those whose token this chain has. A token that does not say its decimals counts in base units.
/// An amount that does not fit the token becomes `strictest`.
fn resolved(trust: &Trust<'_>, stated: &[StatedAmount], strictest: U256) -> Vec<Amount> {
    let mut amounts = Vec::new();
    for one in stated {
        let Some(token) = token_of(trust, one) else {
            continue;
        };
        let units = one
            .amount
            .scaled(token.decimals.unwrap_or_default(), &token);
        amounts.push(token.amount(units.unwrap_or(strictest)));
    }
    amounts
}

fn token_of(trust: &Trust<'_>, stated: &StatedAmount) -> Option<Token> {
    match stated.token.parse() {
        Ok(address) => Some(trust.evidence.names.token(Asset::Contract(address))),
        Err(_) => trust.chain().token_named(&stated.token),
    }
}

pub(super) fn breaches(review: &AccountReview<'_>, case: Case) -> Vec<Breach> {
    let mut breaches = too_much_out(review, case);
    if review.account == review.trust.signer() {
        breaches.extend(too_little_in(review, case));
    }
    breaches
}

#[derive(Clone, Copy, Default)]
struct Outflow {
    units: U256,
    step: usize,
}

/// The figure that a stated amount of this asset is compared with.
pub(super) fn outflow_of(review: &AccountReview<'_>, case: Case, asset: Asset) -> U256 {
    outflows(review, case)
        .get(&asset)
        .map_or(U256::ZERO, |one| one.units)
}

/// What leaves the wallet, a deposit or as a new debt counts in its underlying asset.
fn outflows(review: &AccountReview<'_>, case: Case) -> BTreeMap<Asset, Outflow> {
    let mut outflows: BTreeMap<Asset, Outflow> = BTreeMap::new();
    for item in review.items(case).iter().filter(|item| !item.is_gain) {
        let mut parts = item.parts.clone();
        // A receipt may be bounded by its own address too.
        let mut balances = review.balances.iter();
        if max_out(review.trust, item.source).is_some()
            && let Some(balance) =
                balances.find(|one| one.token.asset == item.source && one.id.is_none())
        {
            parts = vec![(
                Holding::Wallet(item.source),
                balance.change(case).unsigned_abs(),
            )];
        }
        for (holding, units) in parts {
            let outflow = outflows.entry(holding.asset()).or_default();
            outflow.units = outflow.units.saturating_add(units);
            outflow.step = item.step;
        }
    }
    outflows
}

/// Where no words say what else may leave, nothing else may.
fn too_much_out(review: &AccountReview<'_>, case: Case) -> Vec<Breach> {
    let trust = review.trust;
    if trust.mandate.bounds.max_out.is_empty() {
        return Vec::new();
    }
    let words_bound_the_rest = review.asked.has_words() && !review.asked.is_blank();
    let mut breaches = Vec::new();
    for (asset, Outflow { units, step }) in outflows(review, case) {
        let token = trust.evidence.names.token(asset);
        let left = token.amount(units);
        let message = match max_out(trust, asset) {
            Some(most) if units <= most => continue,
            Some(most) => format!("{left} leaves, and your bound is {}", token.amount(most)),
            None if words_bound_the_rest => continue,
            None => format!("{left} leaves, and your bounds are for other tokens"),
        };
        breaches.push(Breach {
            kind: FindingKind::NotAsked,
            step,
            subject: asset.address().unwrap_or(review.account),
            message,
            remedy: Remedy::MaxOut(left),
            is_stated: true,
        });
    }
    breaches
}

/// It counts what arrives in the wallet, as a deposit, as a repaid debt, and on another chain.
fn too_little_in(review: &AccountReview<'_>, case: Case) -> Vec<Breach> {
    let trust = review.trust;
    if trust.mandate.has_later_steps {
        return Vec::new();
    }
    let earlier = Tally::default().with_earlier(review);
    let mut breaches = Vec::new();
    for least in resolved(trust, &trust.mandate.bounds.min_in, U256::MAX) {
        let asset = least.token.asset;
        let units =
            arrived(review, case, asset).saturating_add(earlier.surplus(Holding::Wallet(asset)));
        if units >= least.units {
            continue;
        }
        let got = least.token.amount(units);
        breaches.push(Breach {
            kind: FindingKind::NotAsked,
            step: review.last_step(),
            subject: asset.address().unwrap_or(review.account),
            message: format!("{got} arrives, and your bound is {least}"),
            remedy: Remedy::MinIn(got),
            is_stated: true,
        });
    }
    breaches
}

fn arrived(review: &AccountReview<'_>, case: Case, asset: Asset) -> U256 {
    let mut balances = review.balances.iter();
    let own = balances.find(|one| one.token.asset == asset && one.id.is_none());
    let mut units = match own.map(|balance| balance.change(case)) {
        Some(change) if change.is_positive() => change.unsigned_abs(),
        _ => U256::ZERO,
    };
    for item in review.items(case) {
        if !item.is_gain || item.source == asset {
            continue;
        }
        for (holding, part) in item.parts {
            if holding.asset() == asset {
                units = units.saturating_add(part);
            }
        }
    }
    for crossing in holdings::crossings(review) {
        if let Some(arrives) = &crossing.arrives
            && arrives.token.asset == asset
        {
            units = units.saturating_add(arrives.units);
        }
    }
    units
}
