//! Who is paid by a batch, as opposed to taking part in a trade or a deposit.

use std::collections::{BTreeMap, BTreeSet};

use alloy::primitives::{Address, U256};

use super::asked::{Asked, Mention};
use super::holdings::{self, Item};
use super::review::{AccountReview, signed};
use crate::decode::Claim;
use crate::guard::trust::Trust;
use crate::simulate::{Change, Effects};
use crate::types::{Asset, Movement, is_small_share};

#[derive(Clone)]
pub(super) struct Payment {
    pub to: Address,
    /// What the payee gains, with what it passes on. For a payee that gives something in return,
    /// that is here too, as a loss.
    pub item: Item,
    pub payee: PayeeKind,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum PayeeKind {
    /// The user allows it for this command or for good, or another finding is about it, which
    /// allowing it lifts. It may be paid any amount.
    Allowed,
    /// The user named it, and it only takes.
    Named,
    /// The user named it, and it gives something back.
    Trader,
}

pub(super) fn of(review: &AccountReview<'_>) -> Vec<Payment> {
    if !review.has_run() {
        return of_signature(review);
    }
    let trust = review.trust;
    let effects = review.effects;
    let forwarded = follow(trust, effects, review.account);
    let mut payments = Vec::new();
    for change in &effects.changes {
        let Some(payee) = kind_of(review, change.holder) else {
            continue;
        };
        let mut delta = signed(change.gain()) - signed(change.loss());
        if delta.is_positive() {
            delta = signed(with_transfer_fee(review, change));
        }
        let mut item = Item::of_balance(trust, &change.token, change.id, delta, change.step);
        if let Some(position) = holdings::position_behind(review, change.token.asset, change.id) {
            item.value = position.value;
            item.estimate = position.value;
        }
        let to = change.holder;
        payments.push(Payment { to, item, payee });
    }
    for (key, part) in forwarded {
        let Some(payee) = kind_of(review, key.payee) else {
            continue;
        };
        // Another rule has the holder's own gain, if it is named or allowed itself.
        if kind_of(review, key.holder).is_none() {
            let token = trust.evidence.names.token(key.asset);
            let item = Item::of_balance(trust, &token, None, signed(part.units), part.step);
            let to = key.payee;
            payments.push(Payment { to, item, payee });
        }
    }
    payments
}

fn of_signature(review: &AccountReview<'_>) -> Vec<Payment> {
    let trust = review.trust;
    let mut payments = Vec::new();
    for reading in trust.evidence.readings.iter().flat_map(|one| one.flatten()) {
        for (_, claim) in &reading.claims {
            if let Claim::Transfer {
                asset, to, amount, ..
            } = *claim
            {
                let token = trust.evidence.names.token(asset);
                let item = Item::of_balance(trust, &token, None, signed(amount), 0);
                let payee = kind_of(review, to).unwrap_or(PayeeKind::Allowed);
                payments.push(Payment { to, item, payee });
            }
        }
    }
    payments
}

/// `None` for the account itself, and for those whose gain is a protocol's own work.
fn kind_of(review: &AccountReview<'_>, holder: Address) -> Option<PayeeKind> {
    let trust = review.trust;
    if holder == review.account {
        return None;
    }
    let is_own = trust.evidence.is_own(holder);
    let is_objected_to = review.objections.iter().any(|one| one.subject == holder);
    let is_bridge = holdings::crossings(review)
        .iter()
        .any(|one| one.bridge == holder);
    if is_bridge {
        return None;
    }
    // Allowing a pool or a router pays it nothing that its own work accounts for.
    if is_own || is_objected_to || (trust.is_allowed(holder) && !trust.is_known(holder)) {
        return Some(PayeeKind::Allowed);
    }
    if !trust.is_only_named(holder) {
        return None;
    }
    if gives_something(review.effects, holder, review.account) {
        return Some(PayeeKind::Trader);
    }
    Some(PayeeKind::Named)
}

fn gives_something(effects: &Effects, holder: Address, account: Address) -> bool {
    effects.changes_of(holder).any(Change::is_loss) || issues_something(effects, holder, account)
}

/// Whether the account gets some of this contract's own token, or a position in it.
fn issues_something(effects: &Effects, contract: Address, account: Address) -> bool {
    let token = Asset::Contract(contract);
    let mut changes = effects.changes_of(account);
    let mut positions = effects.positions.iter();
    changes.any(|change| change.token.asset == token && !change.is_loss())
        || positions.any(|position| position.keeper == contract && !position.is_loss)
}

/// A payment is what was sent, also where the token keeps a small part of it.
fn with_transfer_fee(review: &AccountReview<'_>, gain: &Change) -> U256 {
    let mut sent = U256::ZERO;
    for traced in &review.effects.claims {
        if let Claim::Transfer {
            asset,
            from,
            to,
            amount,
        } = traced.claim
            && asset == gain.token.asset
            && from == review.account
            && to == gain.holder
        {
            sent = sent.saturating_add(amount);
        }
    }
    if gain.id.is_none() && sent > gain.gain() && is_small_share(sent - gain.gain(), sent) {
        return sent;
    }
    gain.gain()
}

/// How much of this gain came from a payee that was asked to be paid.
pub(in crate::guard) fn passed_on_to(trust: &Trust<'_>, effects: &Effects, gain: &Change) -> U256 {
    let mut total = U256::ZERO;
    for (key, part) in follow(trust, effects, trust.signer()) {
        if key.holder == gain.holder && key.asset == gain.token.asset && gain.id.is_none() {
            total = total.saturating_add(part.units);
        }
    }
    total
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct ForwardKey {
    holder: Address,
    asset: Asset,
    payee: Address,
}

#[derive(Clone, Copy, Default)]
struct Forwarded {
    units: U256,
    step: usize,
}

/// Follows each payment that may be passed on, and gives the parts that end up with others than
/// its payee.
fn follow(
    trust: &Trust<'_>,
    effects: &Effects,
    account: Address,
) -> BTreeMap<ForwardKey, Forwarded> {
    let mut parts: BTreeMap<ForwardKey, Forwarded> = BTreeMap::new();
    let senders: BTreeSet<Address> = effects.transfers.iter().map(|one| one.from).collect();
    for transfer in effects.transfers.iter().filter(|one| one.id.is_none()) {
        let asset = transfer.asset;
        let mut moved = Vec::new();
        if transfer.from != account {
            let mut left = transfer.units;
            for (key, part) in &mut parts {
                // What a later step takes out of the payee is the batch's doing, not the payee's.
                if key.holder == transfer.from && key.asset == asset && part.step == transfer.step {
                    let units = left.min(part.units);
                    part.units -= units;
                    left -= units;
                    moved.push((key.payee, units));
                }
            }
        } else if senders.contains(&transfer.to)
            && may_pass_on(trust, effects, account, transfer.step, transfer.to, asset)
        {
            moved.push((transfer.to, transfer.units));
        }
        for (payee, units) in moved {
            let holder = transfer.to;
            let part = parts
                .entry(ForwardKey {
                    holder,
                    asset,
                    payee,
                })
                .or_default();
            part.units = part.units.saturating_add(units);
            part.step = transfer.step;
        }
    }
    for (key, part) in &mut parts {
        let change = effects.change(key.holder, key.asset, None);
        part.units = part.units.min(change.map_or(U256::ZERO, Change::gain));
    }
    parts.retain(|key, part| {
        key.holder != key.payee && key.holder != account && !part.units.is_zero()
    });
    parts
}

/// Whether the step's words ask to pay this address. With no words, that is plain only where it
/// sells the account something of its own.
fn may_pass_on(
    trust: &Trust<'_>,
    effects: &Effects,
    account: Address,
    step: usize,
    payee: Address,
    asset: Asset,
) -> bool {
    if !trust.is_only_named(payee) {
        return false;
    }
    let mut changes = effects.changes_of(account);
    let gets_an_nft = changes.any(|change| change.id.is_some() && !change.is_loss());
    let asked = Asked::of(trust, &(step..step + 1));
    if !asked.has_words() {
        return gets_an_nft || issues_something(effects, payee, account);
    }
    let is_asked_payee = asked.movements().iter().any(|movement| {
        matches!(movement, Movement::Pay { to, what, .. } if *to == payee && what.asset() == asset)
    });
    let has_amount = matches!(asked.mention_of(asset), Mention::UpTo(_))
        || !asked.mentioned_dollars().0.is_zero()
        || super::stated::max_out(trust, asset).is_some();
    let mut mentions = asked.mentions_with(payee);
    is_asked_payee || (has_amount && mentions.any(|one| !one.is_trade || gets_an_nft))
}

/// The steps that another finding objects to for paying someone whom no balance shows: a burn, or
/// a credit inside a protocol. Allowing that finding allows the step's losses.
pub(super) fn steps_with_hidden_payee(review: &AccountReview<'_>) -> BTreeSet<usize> {
    let mut steps = BTreeSet::new();
    for objection in review.objections {
        let mut payments = review.payments.iter();
        let is_visible = payments.any(|one| one.to == objection.subject && one.item.is_gain);
        let crosses = holdings::crossings(review)
            .iter()
            .any(|one| one.step == objection.step);
        if !is_visible && !crosses {
            steps.insert(objection.step);
        }
    }
    steps
}
