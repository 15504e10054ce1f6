//! What the account and its Safes lose of each token in one transaction, receipts included.

use std::collections::BTreeMap;

use alloy::primitives::{Address, U256};

use super::Transaction;
use super::receipts::{self, Layer};
use crate::decode::Claim;
use crate::types::{Amount, Asset, Token};

/// A protocol rounds a withdrawal in its own favour, by this many base units and a millionth.
const ROUNDING_UNITS: u64 = 2;

/// What the wrapped native token counts as.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Wrapped {
    /// Itself, and also the native coin as far as it is unwrapped.
    Itself,
    Native,
}

pub(super) struct Loss {
    pub amount: Amount,
    /// A receipt or a debt token through which some of it is lost.
    pub via: Option<Address>,
    /// The token stands for no other.
    pub is_last: bool,
}

/// Each account's losses are added up, so that no Safe's gain hides what another pays.
pub(super) fn of(transaction: &Transaction<'_>, wrapped: Wrapped) -> BTreeMap<Asset, Loss> {
    let own = Ledger::of_signer(transaction, wrapped);
    let mut losses = BTreeMap::new();
    for entry in own.entries.values() {
        entry.add_to(&mut losses, entry.loss());
    }

    let mut own_gains = own.gains();
    for safe in &transaction.safes {
        let ledger = Ledger::of_holder(transaction, *safe, wrapped);
        for (asset, entry) in &ledger.entries {
            // What a Safe pays to the account is not lost.
            let gain = own_gains.entry(*asset).or_default();
            let returned = entry.loss().min(*gain);
            *gain -= returned;
            entry.add_to(&mut losses, entry.loss() - returned);
        }
    }
    losses
}

/// One holder's changes, by token.
struct Ledger<'a> {
    transaction: &'a Transaction<'a>,
    wrapped: Wrapped,
    entries: BTreeMap<Asset, Entry>,
}

struct Entry {
    token: Token,
    via: Option<Address>,
    is_last: bool,
    /// The token's own balance.
    balance: Net,
    /// The same, with its receipts, positions and debts.
    total: Net,
}

#[derive(Clone, Copy, Default)]
struct Net {
    lost: U256,
    gained: U256,
}

impl Net {
    fn add(&mut self, units: U256, is_loss: bool) {
        if is_loss {
            self.lost = self.lost.saturating_add(units);
        } else {
            self.gained = self.gained.saturating_add(units);
        }
    }

    fn loss(self) -> U256 {
        self.lost.saturating_sub(self.gained)
    }
}

impl Entry {
    /// A deposit counts, since it leaves the balance. Its withdrawal does not.
    fn loss(&self) -> U256 {
        let gained = self.total.gained;
        let rounding = gained / U256::from(1_000_000) + U256::from(ROUNDING_UNITS);
        if !gained.is_zero() && self.total.loss() <= rounding {
            return self.balance.loss();
        }
        self.balance.loss().max(self.total.loss())
    }

    fn add_to(&self, losses: &mut BTreeMap<Asset, Loss>, units: U256) {
        if units.is_zero() {
            return;
        }
        let loss = losses.entry(self.token.asset).or_insert_with(|| Loss {
            amount: self.token.amount(U256::ZERO),
            via: self.via,
            is_last: self.is_last,
        });
        loss.amount.units = loss.amount.units.saturating_add(units);
    }
}

impl<'a> Ledger<'a> {
    /// At the worst that the chain allows.
    fn of_signer(transaction: &'a Transaction<'a>, wrapped: Wrapped) -> Self {
        let trust = transaction.trust;
        let mut ledger = Self::of_holder(transaction, trust.signer(), wrapped);
        for (asset, units) in &transaction.shortfalls {
            let token = trust.evidence.names.token(*asset);
            ledger.add_balance_change(token.amount(*units), true);
        }
        for position in &transaction.effects.positions {
            for amount in &position.underlying {
                for mut layer in receipts::layers(trust, amount.clone()) {
                    layer.via = Some(position.keeper);
                    layer.is_vouched &= position.is_vouched && position.underlying.len() == 1;
                    ledger.add_layer(&layer, position.is_loss);
                }
            }
        }
        ledger
    }

    fn of_holder(transaction: &'a Transaction<'a>, holder: Address, wrapped: Wrapped) -> Self {
        let mut ledger = Self {
            transaction,
            wrapped,
            entries: BTreeMap::new(),
        };
        for change in transaction.effects.changes_of(holder) {
            if change.id.is_none() {
                ledger.add_balance_change(change.size(), change.is_loss());
            }
        }
        ledger.add_unconfirmed_transfers(holder);
        if wrapped == Wrapped::Itself {
            ledger.add_unwrapped();
        }
        ledger
    }

    fn add_balance_change(&mut self, amount: Amount, is_loss: bool) {
        for layer in receipts::layers(self.transaction.trust, amount) {
            self.add_layer(&layer, is_loss);
        }
    }

    /// For a token that does not report balances, the calldata is taken at its word.
    fn add_unconfirmed_transfers(&mut self, holder: Address) {
        let effects = self.transaction.effects;
        let names = &self.transaction.trust.evidence.names;
        for traced in &effects.claims {
            let Claim::Transfer {
                asset,
                from,
                amount,
                ..
            } = traced.claim
            else {
                continue;
            };
            if from == holder && effects.unreadable_tokens.contains(&traced.contract) {
                self.add_balance_change(names.token(asset).amount(amount), true);
            }
        }
    }

    /// What the holder loses of the wrapped token counts as the coin, as far as that is paid out.
    fn add_unwrapped(&mut self) {
        let trust = self.transaction.trust;
        let mut entries = self.entries.iter();
        let found = entries.find(|(asset, _)| receipts::is_wrapped_native(trust, **asset));
        let Some((&Asset::Contract(wrapper), entry)) = found else {
            return;
        };
        let paid_out = self.transaction.loss_of(wrapper, Asset::Native);
        let unwrapped = Layer {
            amount: trust.chain().native.amount(entry.loss().min(paid_out)),
            via: Some(wrapper),
            is_last: true,
            is_debt: false,
            is_vouched: true,
        };
        self.add_layer(&unwrapped, true);
    }

    /// `is_loss` says that the balance of the outermost token falls.
    fn add_layer(&mut self, layer: &Layer, is_loss: bool) {
        let trust = self.transaction.trust;
        let units = layer.amount.units;
        if units.is_zero() {
            return;
        }
        let mut token = &layer.amount.token;
        if self.wrapped == Wrapped::Native && receipts::is_wrapped_native(trust, token.asset) {
            token = &trust.chain().native;
        }
        let entry = self.entries.entry(token.asset).or_insert_with(|| Entry {
            token: token.clone(),
            via: None,
            is_last: false,
            balance: Net::default(),
            total: Net::default(),
        });
        entry.is_last |= layer.is_last;
        if layer.via.is_none() {
            entry.balance.add(units, is_loss);
        }
        // A token can claim to stand for anything, so such a claim never makes up for a loss.
        let is_poorer = is_loss != layer.is_debt;
        if is_poorer || layer.is_vouched {
            entry.total.add(units, is_poorer);
        }
        if is_poorer {
            entry.via = entry.via.or(layer.via);
        }
    }

    fn gains(&self) -> BTreeMap<Asset, U256> {
        let mut gains = BTreeMap::new();
        for (asset, entry) in &self.entries {
            gains.insert(*asset, entry.total.gained.saturating_sub(entry.total.lost));
        }
        gains
    }
}
