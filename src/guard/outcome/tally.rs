//! What the requests of an intent have done: these steps, and the signatures before them.

use std::collections::{BTreeMap, BTreeSet};

use alloy::primitives::{Address, I256, U256};

use super::holdings::{self, Item};
use super::payments::{self, PayeeKind};
use super::review::{AccountReview, Case, signed};
use super::rights;
use crate::types::{Holding, IntentUse, Tallied};

#[derive(Clone, Default)]
pub(super) struct Tally(BTreeMap<Tallied, I256>);

impl Tally {
    /// Without what needs no asking: payments to those who are allowed, and the steps of the same
    /// batch that have no words.
    pub fn of_steps(review: &AccountReview<'_>, case: Case) -> Self {
        let mut tally = Self::default();
        let hidden = payments::steps_with_hidden_payee(review);
        for item in review.items(case) {
            if item.is_gain || !hidden.contains(&item.step) {
                tally.add_held(&item);
            }
        }
        for payment in review.payments.iter().filter(|one| one.item.is_gain) {
            for &(holding, units) in &payment.item.parts {
                // To repay someone's debt is to pay them.
                let what = match holding {
                    Holding::Debt(asset) => Holding::Wallet(asset),
                    other => other,
                };
                if payment.payee == PayeeKind::Allowed {
                    tally.add(Tallied::Held(what), signed(units));
                } else {
                    let to = payment.to;
                    tally.add(Tallied::Paid { to, what }, signed(units));
                }
            }
        }
        for right in rights::of(review) {
            if right.kind.has_amount() {
                let key = Tallied::Approved {
                    spender: right.spender,
                    asset: right.asset,
                };
                tally.add(key, right.change);
            }
        }
        for crossing in holdings::crossings(review) {
            if review.trust.intent(crossing.step).is_some() {
                let key = Tallied::Bridged {
                    asset: crossing.sent.token.asset,
                    to_chain: crossing.to_chain,
                };
                tally.add(key, signed(crossing.sent.units));
            }
        }
        tally.undo_steps_without_words(review);
        tally
    }

    pub fn with_earlier(mut self, review: &AccountReview<'_>) -> Self {
        let trust = review.trust;
        for earlier in &trust.mandate.intent_use {
            let mut intents = review.asked.intents.iter();
            let shares_intent = intents.any(|intent| earlier.intents.contains(&intent.id));
            if !shares_intent || earlier.chain_id != trust.chain().id {
                continue;
            }
            for &(key, amount) in &earlier.entries {
                self.add(key, amount);
            }
        }
        self
    }

    pub fn get(&self, key: Tallied) -> I256 {
        self.0.get(&key).copied().unwrap_or_default()
    }

    pub fn entries(&self) -> Vec<(Tallied, I256)> {
        let entries = self.0.iter().map(|(key, amount)| (*key, *amount));
        entries.filter(|(_, amount)| !amount.is_zero()).collect()
    }

    /// How much of it has left that nothing accounts for yet.
    pub fn deficit(&self, holding: Holding) -> U256 {
        self.get(Tallied::Held(holding))
            .min(I256::ZERO)
            .unsigned_abs()
    }

    pub fn surplus(&self, holding: Holding) -> U256 {
        self.positive(Tallied::Held(holding))
    }

    pub fn positive(&self, key: Tallied) -> U256 {
        self.get(key).max(I256::ZERO).unsigned_abs()
    }

    /// Accounts for this much of what has left.
    pub fn credit(&mut self, holding: Holding, units: U256) {
        self.add(Tallied::Held(holding), signed(units));
    }

    pub fn debit(&mut self, holding: Holding, units: U256) {
        self.add(Tallied::Held(holding), -signed(units));
    }

    fn add(&mut self, key: Tallied, amount: I256) {
        let sum = self.0.entry(key).or_default();
        *sum = sum.saturating_add(amount);
    }

    fn add_held(&mut self, item: &Item) {
        for &(holding, units) in &item.parts {
            if item.is_gain {
                self.credit(holding, units);
            } else {
                self.debit(holding, units);
            }
        }
    }

    /// A file or a call of the user's may be signed in one batch with an agent's requests. Its
    /// transfers are no use of their intent.
    fn undo_steps_without_words(&mut self, review: &AccountReview<'_>) {
        let trust = review.trust;
        let mut announced = BTreeSet::new();
        for transfer in &review.effects.transfers {
            let is_outgoing = transfer.from == review.account;
            if is_outgoing || transfer.to == review.account {
                announced.insert(transfer.asset);
            }
            if trust.intent(transfer.step).is_some() {
                continue;
            }
            let token = trust.evidence.names.token(transfer.asset);
            let units = signed(transfer.units);
            let item = |delta| Item::of_balance(trust, &token, transfer.id, delta, transfer.step);
            if is_outgoing {
                self.add_held(&item(units));
            }
            if transfer.to == review.account {
                self.add_held(&item(-units));
            }
            self.undo_payment(review, transfer.to, &item(units));
        }
        for item in review.items(Case::Simulated) {
            if !announced.contains(&item.source) && trust.intent(item.step).is_none() {
                let is_gain = !item.is_gain;
                self.add_held(&Item { is_gain, ..item });
            }
        }
    }

    fn undo_payment(&mut self, review: &AccountReview<'_>, to: Address, item: &Item) {
        let mut payments = review.payments.iter();
        let is_allowed = payments.any(|one| one.to == to && one.payee == PayeeKind::Allowed);
        for &(what, units) in &item.parts {
            if is_allowed {
                self.debit(what, units);
            } else {
                let paid = self.positive(Tallied::Paid { to, what });
                self.add(Tallied::Paid { to, what }, -signed(units.min(paid)));
            }
        }
    }
}

/// By the simulated case. `None` where the steps have no words.
pub(super) fn for_journal(review: &AccountReview<'_>) -> Option<IntentUse> {
    if !review.asked.has_words() {
        return None;
    }
    Some(IntentUse {
        intents: review.asked.intents.iter().map(|one| one.id).collect(),
        chain_id: review.trust.chain().id,
        entries: Tally::of_steps(review, Case::Simulated).entries(),
    })
}
