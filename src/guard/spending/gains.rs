//! What others gain in one transaction. It shows a payment that the account's balances do not: of
//! funds that were bought, or withdrawn from somewhere unknown, just before.

use std::collections::BTreeMap;

use alloy::primitives::{Address, U256};

use super::Transaction;
use super::receipts;
use crate::protocol::ContractKind;
use crate::simulate::Change;
use crate::types::{Amount, Asset, Dollars};

/// Tokens that end up with someone else.
struct Gain {
    /// The zero address for what is burned, as a bridge does.
    holder: Address,
    amount: Amount,
}

pub(super) struct Gains<'a> {
    transaction: &'a Transaction<'a>,
    list: Vec<Gain>,
}

impl<'a> Gains<'a> {
    pub fn of(transaction: &'a Transaction<'a>) -> Self {
        let mut list = Vec::new();
        let mut tokens = BTreeMap::new();
        for change in &transaction.effects.changes {
            if change.id.is_some() || receipts::is_debt(transaction.trust, change.token.asset) {
                continue;
            }
            tokens.insert(change.token.asset, &change.token);
            if change.holder != transaction.trust.signer() {
                list.push(Gain {
                    holder: change.holder,
                    amount: change.token.amount(counted_gain(transaction, change)),
                });
            }
        }
        for (asset, token) in tokens {
            list.push(Gain {
                holder: Address::ZERO,
                amount: token.amount(burned(transaction, asset)),
            });
        }
        list.retain(|gain| !gain.amount.units.is_zero());
        Self { transaction, list }
    }

    /// The gains in each token, and in what it stands for. A pool or a Safe counts only with what
    /// the account sends it, since the middle of a route never was the user's.
    pub fn by_token(&self) -> BTreeMap<Asset, Amount> {
        let transaction = self.transaction;
        let mut unattributed = BTreeMap::new();
        let mut totals = BTreeMap::new();
        for gain in &self.list {
            let mut amount = gain.amount.clone();
            let asset = amount.token.asset;
            if transaction.is_own(gain.holder) || self.is_trade(gain) {
                let sent = unattributed
                    .entry(asset)
                    .or_insert_with(|| transaction.sent(asset));
                amount.units = amount.units.min(*sent);
                *sent -= amount.units;
            }
            for layer in receipts::layers(transaction.trust, amount) {
                let token = &layer.amount.token;
                let total: &mut Amount = totals
                    .entry(token.asset)
                    .or_insert_with(|| token.amount(U256::ZERO));
                total.units = total.units.saturating_add(layer.amount.units);
            }
        }
        totals.retain(|_, total| !total.units.is_zero());
        totals
    }

    /// How much richer the others get, each after what it pays itself.
    pub fn in_dollars(&self) -> Dollars {
        let transaction = self.transaction;
        let mut by_holder: BTreeMap<Address, Dollars> = BTreeMap::new();
        for gain in &self.list {
            // What the wrapper takes in, it owes to whoever holds its token.
            if transaction.trust.is_wrapped_native(gain.holder) {
                continue;
            }
            let mut amount = gain.amount.clone();
            if transaction.is_own(gain.holder) {
                amount.units = amount.units.min(transaction.sent(amount.token.asset));
            }
            let total = by_holder.entry(gain.holder).or_default();
            *total = total.plus(self.value(&amount).unwrap_or_default());
        }
        let mut total = Dollars::default();
        for (holder, gained) in by_holder {
            total = total.plus(gained.minus(self.paid_by(holder)));
        }
        total
    }

    /// Whether the holder is a pool, or pays at least half as much in other tokens.
    fn is_trade(&self, gain: &Gain) -> bool {
        let kind = self.transaction.trust.evidence.kind_of(gain.holder);
        if matches!(kind, Some(ContractKind::Pool { .. })) {
            return true;
        }
        let paid = self.paid_by(gain.holder);
        let value = self.value(&gain.amount);
        !paid.0.is_zero() && value.is_some_and(|value| paid.plus(paid) >= value)
    }

    /// Only listed tokens and their receipts count, since anyone can make another look dear.
    fn paid_by(&self, holder: Address) -> Dollars {
        let trust = self.transaction.trust;
        let mut paid = Dollars::default();
        for change in self.transaction.effects.changes_of(holder) {
            if change.id.is_some() || !change.is_loss() {
                continue;
            }
            for layer in receipts::layers(trust, change.size()) {
                let is_credible = layer.is_vouched && layer.amount.token.is_listed();
                if layer.is_last && !layer.is_debt && is_credible {
                    paid = paid.plus(self.value(&layer.amount).unwrap_or_default());
                }
            }
        }
        paid
    }

    fn value(&self, amount: &Amount) -> Option<Dollars> {
        let valuation = &self.transaction.trust.evidence.valuation;
        valuation.value(amount.token.asset, amount.units)
    }
}

fn counted_gain(transaction: &Transaction<'_>, change: &Change) -> U256 {
    let trust = transaction.trust;
    let asset = change.token.asset;
    let mut gain = change.gain();
    // A new receipt is counted by the deposit that backs it.
    if receipts::is_receipt(trust, asset) {
        let losses = transaction.effects.changes_in(asset).map(Change::loss);
        gain = gain.min(losses.fold(U256::ZERO, U256::saturating_add));
    }
    let kind = trust.evidence.kind_of(change.holder);
    if let Some(ContractKind::DepositToken { underlying }) = kind
        && asset == Asset::Contract(underlying)
    {
        gain = gain.saturating_sub(credited(transaction, asset));
    }
    gain
}

/// What a lending market books for the account in this token, as a deposit or a repayment.
fn credited(transaction: &Transaction<'_>, asset: Asset) -> U256 {
    let trust = transaction.trust;
    let mut credited = U256::ZERO;
    for change in transaction.effects.changes_of(trust.signer()) {
        let Some(token) = change.token.asset.address() else {
            continue;
        };
        let (underlying, units) = match trust.evidence.kind_of(token) {
            Some(ContractKind::DepositToken { underlying }) => (underlying, change.gain()),
            Some(ContractKind::DebtToken { underlying }) => (underlying, change.loss()),
            _ => continue,
        };
        if asset == Asset::Contract(underlying) {
            // The market rounds what it books down.
            credited = credited.saturating_add(units).saturating_add(U256::from(2));
        }
    }
    credited
}

/// What the account sends and nobody gains. Burning a receipt or the wrapped token redeems it.
fn burned(transaction: &Transaction<'_>, asset: Asset) -> U256 {
    let trust = transaction.trust;
    if receipts::is_receipt(trust, asset) || receipts::is_wrapped_native(trust, asset) {
        return U256::ZERO;
    }
    let mut lost = U256::ZERO;
    let mut gained = U256::ZERO;
    for change in transaction.effects.changes_in(asset) {
        if change.id.is_none() {
            lost = lost.saturating_add(change.loss());
            gained = gained.saturating_add(change.gain());
        }
    }
    lost.saturating_sub(gained).min(transaction.sent(asset))
}
