//! What a change of balance means to its holder: a gain or a loss, of what, and worth how much.

use alloy::primitives::{Address, I256, U256};

use super::review::{AccountReview, Case};
use crate::decode::Claim;
use crate::guard::trust::Trust;
use crate::simulate::{Crossing, PositionChange};
use crate::types::{Asset, Dollars, Holding, Token, is_small_share};

#[derive(Clone)]
pub(super) struct Item {
    pub step: usize,
    /// A new debt is a loss, and a repayment a gain.
    pub is_gain: bool,
    /// The token, or the contract that keeps the position.
    pub source: Asset,
    /// In the underlying assets.
    pub parts: Vec<(Holding, U256)>,
    pub value: Option<Dollars>,
    /// The same by a pool that may be too shallow.
    pub estimate: Option<Dollars>,
    /// It is its one underlying asset, or turns into that one for one and at no risk.
    pub is_at_par: bool,
    /// Only a contract that the user did not choose gives it a value.
    pub is_disbelieved: bool,
    /// For the review.
    pub text: String,
}

impl Item {
    /// `delta` is the change of the token's balance.
    pub fn of_balance(
        trust: &Trust<'_>,
        token: &Token,
        id: Option<U256>,
        delta: I256,
        step: usize,
    ) -> Self {
        let asset = token.asset;
        let units = delta.unsigned_abs();
        let mut item = Self {
            step,
            is_gain: delta.is_positive(),
            source: asset,
            parts: vec![(Holding::Wallet(asset), units)],
            value: None,
            estimate: None,
            is_at_par: true,
            is_disbelieved: false,
            text: token.amount(units).to_string(),
        };
        if let Some(id) = id {
            let collection = asset.address().unwrap_or_default();
            item.parts = vec![(Holding::Nft { collection, id }, units)];
            item.text = format!("#{id} of {token}");
            return item;
        }

        let valuation = &trust.evidence.valuation;
        let backing = valuation.backing(asset, units);
        item.is_gain ^= backing.as_ref().is_some_and(|backing| backing.is_debt);
        item.value = if item.is_gain {
            valuation.least_value(asset, units)
        } else {
            valuation.value(asset, units)
        };
        item.estimate = valuation.estimate(asset, units);
        let Some(backing) = backing else {
            return item;
        };
        item.is_at_par = backing.is_vouched && backing.underlying.len() == 1;
        item.parts.clear();
        for amount in backing.underlying {
            let holding = if backing.is_debt {
                Holding::Debt(amount.token.asset)
            } else {
                Holding::Deposit(amount.token.asset)
            };
            item.parts.push((holding, amount.units));
        }
        item
    }

    fn of_position(position: &PositionChange) -> Self {
        let mut parts = Vec::new();
        let mut texts = Vec::new();
        for amount in &position.underlying {
            parts.push((Holding::Deposit(amount.token.asset), amount.units));
            texts.push(amount.to_string());
        }
        Self {
            step: position.step,
            is_gain: !position.is_loss,
            source: Asset::Contract(position.keeper),
            parts,
            value: position.value,
            estimate: position.value,
            is_at_par: false,
            is_disbelieved: false,
            text: format!("a position of {}", texts.join(" and ")),
        }
    }

    /// Any contract can claim to hold a deposit. Without the user's word for it, it is only a token
    /// with no price.
    fn disbelieved(mut self) -> Self {
        let units = self.parts.first().map_or(U256::ZERO, |(_, units)| *units);
        self.parts = vec![(Holding::Wallet(self.source), units)];
        self.is_disbelieved = self.value.is_some();
        self.value = None;
        self.estimate = None;
        self
    }
}

/// The holding that a token is, and how much of it. A pool's share stays a token here.
pub(super) fn normalised(trust: &Trust<'_>, holding: Holding, units: U256) -> (Holding, U256) {
    let Holding::Wallet(asset) = holding else {
        return (holding, units);
    };
    let Some(backing) = trust.evidence.valuation.backing(asset, units) else {
        return (holding, units);
    };
    match &backing.underlying[..] {
        [only] if units == U256::MAX => (Holding::Deposit(only.token.asset), units),
        [only] => (Holding::Deposit(only.token.asset), only.units),
        _ => (holding, units),
    }
}

pub(super) fn of_account(review: &AccountReview<'_>, case: Case) -> Vec<Item> {
    let trust = review.trust;
    let positions = own_positions(review);
    let mut items = Vec::new();
    for balance in &review.balances {
        let delta = balance.change(case);
        let position = position_behind(review, balance.token.asset, balance.id);
        let is_handed_over = position.is_some_and(|position| is_handed_over(review, position));
        if delta.is_zero() || (position.is_some() && !is_handed_over) {
            continue;
        }
        let mut item = Item::of_balance(trust, &balance.token, balance.id, delta, balance.step);
        if let Some(position) = position {
            item.value = position.value;
            item.estimate = position.value;
        }
        let backing = trust
            .evidence
            .valuation
            .backing(item.source, delta.unsigned_abs());
        let is_vouched = backing.is_none_or(|backing| backing.is_vouched);
        items.push(believed(trust, item, is_vouched));
    }
    for position in positions {
        if !is_handed_over(review, position) {
            let item = Item::of_position(position);
            items.push(believed(trust, item, position.is_vouched));
        }
    }
    if case == Case::Worst && adds_liquidity_unchecked(review) {
        items.retain(|item| !(item.is_gain && item.parts.len() > 1));
    }
    items
}

/// Liquidity that is added at a price which someone has moved can be worth next to nothing.
fn adds_liquidity_unchecked(review: &AccountReview<'_>) -> bool {
    let trust = review.trust;
    let is_at_any_price = |step: usize| {
        let reading = trust.evidence.readings.get(step);
        trust.is_foreign(step)
            && reading.is_some_and(|one| one.claims_anywhere(Claim::AddsAtAnyPrice))
    };
    review.checks.is_empty() && review.steps.clone().any(is_at_any_price)
}

fn own_positions<'a>(review: &AccountReview<'a>) -> &'a [PositionChange] {
    if review.account == review.trust.signer() {
        &review.effects.positions
    } else {
        &[]
    }
}

/// The account's position that this NFT stands for, if it arrives or leaves.
pub(super) fn position_behind<'a>(
    review: &AccountReview<'a>,
    collection: Asset,
    id: Option<U256>,
) -> Option<&'a PositionChange> {
    own_positions(review).iter().find(|position| {
        let is_keeper = Asset::Contract(position.keeper) == collection;
        is_keeper && position.nft.is_some() && position.nft == id
    })
}

/// Whether the position's NFT goes to someone else, as opposed to being closed.
fn is_handed_over(review: &AccountReview<'_>, position: &PositionChange) -> bool {
    let mut changes = review.effects.changes_in(Asset::Contract(position.keeper));
    position.is_loss
        && position.nft.is_some()
        && changes.any(|change| change.id == position.nft && !change.is_loss())
}

fn believed(trust: &Trust<'_>, item: Item, is_vouched: bool) -> Item {
    let source = item.source.address().unwrap_or_default();
    if !item.is_gain || is_vouched || trust.is_counterparty(source, item.step) {
        return item;
    }
    item.disbelieved()
}

/// Those that go through a real bridge, a quoted route, or a bridge that the user asked for and
/// that took the funds.
pub(super) fn crossings<'a>(review: &AccountReview<'a>) -> Vec<&'a Crossing> {
    let trust = review.trust;
    let mut believed = Vec::new();
    for crossing in &review.effects.crossings {
        let sent = &crossing.sent;
        let taken = sent_in_step(review, crossing.step, sent.token.asset);
        let is_paid_for = is_small_share(sent.units.saturating_sub(taken), sent.units);
        let is_real = trust.is_known_bridge(crossing.bridge)
            || is_route(review, crossing.step)
            || trust.is_counterparty(crossing.bridge, crossing.step);
        if is_real && is_paid_for {
            believed.push(crossing);
        }
    }
    believed
}

pub(super) fn is_route(review: &AccountReview<'_>, step: usize) -> bool {
    let request = review.trust.evidence.requests.get(step);
    request.is_some_and(|request| request.route().is_some())
}

/// By the step's transfers, or by the balance where the token announces none.
fn sent_in_step(review: &AccountReview<'_>, step: usize, asset: Asset) -> U256 {
    let trust = review.trust;
    let mut sent = U256::ZERO;
    for transfer in &review.effects.transfers {
        let is_own = transfer.step == step && transfer.from == review.account;
        if is_own && trust.is_same_coin(transfer.asset, asset) {
            sent = sent.saturating_add(transfer.units);
        }
    }
    let change = review.effects.change(review.account, asset, None);
    sent.max(change.map_or(U256::ZERO, |change| change.loss()))
}

/// The contract that a step calls, or that verifies its message.
pub(super) fn callee(review: &AccountReview<'_>, step: usize) -> Option<Address> {
    review.trust.evidence.readings.get(step)?.to
}

/// Whether the account calls a known contract in this step, by itself or inside a wrapper.
pub(super) fn calls_known_contract(review: &AccountReview<'_>, step: usize) -> bool {
    let Some(outermost) = review.trust.evidence.readings.get(step) else {
        return false;
    };
    outermost.flatten().iter().any(|call| {
        call.caller == review.account && call.to.is_some_and(|to| review.trust.is_known(to))
    })
}
