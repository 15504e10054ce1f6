//! One account's side of some steps, as the rules in this folder see it.

use std::ops::Range;

use alloy::primitives::{Address, I256, U256};

use super::asked::Asked;
use super::balances::{self, Balance};
use super::holdings::{self, Item};
use super::payments::{self, Payment};
use super::{checks, exposure, intent, standing, stated, worst_case, worth, wrapped_fallback};
use crate::chain::Names;
use crate::guard::assessment::{AssessedChange, Assessment};
use crate::guard::finding::{FindingKind, PaymentObjection, Remedy};
use crate::guard::strangers::Strangers;
use crate::guard::trust::Trust;
use crate::simulate::Effects;
use crate::types::{BalanceCheck, ExpectedChange};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Case {
    Simulated,
    /// The worst that the calldata and the checks allow.
    Worst,
}

/// A bound that one case breaks.
pub(super) struct Breach {
    pub kind: FindingKind,
    pub step: usize,
    pub subject: Address,
    pub message: String,
    pub remedy: Remedy,
    /// The user stated the bound for this command.
    pub is_stated: bool,
}

impl Breach {
    pub fn is_about_the_same(&self, other: &Self) -> bool {
        self.kind == other.kind
            && self.subject == other.subject
            && self.is_stated == other.is_stated
    }
}

#[derive(Clone)]
pub(super) struct AccountReview<'a> {
    pub trust: &'a Trust<'a>,
    /// Empty for typed data, where the claims stand in for them.
    pub effects: &'a Effects,
    pub steps: Range<usize>,
    pub account: Address,
    pub asked: Asked<'a>,
    pub objections: &'a [PaymentObjection],
    pub balances: Vec<Balance>,
    /// The same with the worst case that holds if no check does.
    unchecked: Vec<Balance>,
    pub payments: Vec<Payment>,
    /// Those on this account that the batch carries, or must carry.
    pub checks: Vec<BalanceCheck>,
}

impl<'a> AccountReview<'a> {
    pub fn new(
        trust: &'a Trust<'a>,
        effects: &'a Effects,
        account: Address,
        objections: &'a [PaymentObjection],
    ) -> Self {
        let steps = if trust.evidence.transactions.is_empty() {
            0..trust.evidence.requests.len()
        } else {
            effects.steps.clone()
        };
        let mut review = Self {
            trust,
            effects,
            asked: Asked::of(trust, &steps),
            steps,
            account,
            objections,
            balances: Vec::new(),
            unchecked: Vec::new(),
            payments: Vec::new(),
            checks: Vec::new(),
        };
        review.balances = balances::of(&review);
        review.payments = payments::of(&review);
        worst_case::bound_by_calldata(&mut review);
        exposure::widen_worst_case(&mut review);
        wrapped_fallback::widen_worst_case(&mut review);
        review.unchecked = review.balances.clone();
        standing::widen_worst_case(&mut review);
        checks::apply(checks::of(&review), &mut review);
        review
    }

    pub fn has_run(&self) -> bool {
        !self.trust.evidence.transactions.is_empty()
    }

    pub fn is_foreign(&self) -> bool {
        self.steps.clone().any(|step| self.trust.is_foreign(step))
    }

    pub fn strangers(&self) -> Strangers<'a> {
        Strangers {
            trust: self.trust,
            effects: self.effects,
            account: self.account,
        }
    }

    pub fn last_step(&self) -> usize {
        self.steps.end.saturating_sub(1)
    }

    /// What the account gains and loses.
    pub fn items(&self, case: Case) -> Vec<Item> {
        holdings::of_account(self, case)
    }

    pub fn breaches(&self, case: Case, names: &Names) -> Vec<Breach> {
        let mut breaches = stated::breaches(self, case);
        breaches.extend(worth::breach(self, case));
        let loses_value = breaches
            .iter()
            .any(|one| one.kind == FindingKind::ValueLoss);
        for breach in intent::breaches(self, case, names) {
            // One figure for the loss is enough.
            if !(loses_value && breach.kind == FindingKind::ValueLoss) {
                breaches.push(breach);
            }
        }
        breaches
    }

    /// On the user's own request only a stated bound blocks.
    pub fn blocks(&self, breach: &Breach) -> bool {
        breach.is_stated || self.is_foreign()
    }

    pub fn is_lifted(&self, breach: &Breach) -> bool {
        breach.remedy == Remedy::Allow && self.trust.mandate.lifted.contains(&breach.subject)
    }

    pub fn describe(&self, assessment: &mut Assessment) {
        for intent in &self.asked.intents {
            assessment.asked.push(intent.words.clone());
        }
        assessment.lines = lines_of(&self.balances);
        assessment.worth = worth::summary(self);
    }

    /// What the policy's limits count. One in dollars does not rely on a foreign batch's checks,
    /// since not every way to refill a balance is known.
    pub fn counted_lines(&self) -> Vec<AssessedChange> {
        let mut balances = self.balances.clone();
        if self.trust.has_limit_in_dollars() && self.is_foreign() {
            // Later rules only add balances, at the end.
            for (balance, unchecked) in balances.iter_mut().zip(&self.unchecked) {
                balance.worst = balance.worst.min(unchecked.worst);
                balance.is_bounded &= unchecked.is_bounded;
            }
        }
        lines_of(&balances)
    }

    pub fn expected_changes(&self) -> Vec<ExpectedChange> {
        let mut expected = Vec::new();
        for balance in self.balances.iter().filter(|one| one.may_change()) {
            expected.push(ExpectedChange {
                asset: balance.token.asset,
                id: balance.id,
                symbol: balance.token.symbol.clone(),
                decimals: balance.token.decimals,
                is_debt: balance.is_debt,
                simulated: balance.simulated,
                worst: balance.worst,
            });
        }
        expected
    }
}

fn lines_of(balances: &[Balance]) -> Vec<AssessedChange> {
    let mut lines = Vec::new();
    for balance in balances.iter().filter(|one| one.may_change()) {
        lines.push(AssessedChange {
            token: balance.token.clone(),
            id: balance.id,
            simulated: balance.simulated,
            worst: balance.is_bounded.then_some(balance.worst),
        });
    }
    lines
}

/// Far above any real supply, and low enough that no sum of such amounts overflows.
const LARGEST_BITS: usize = 200;

/// An amount that a hostile token or "all" makes absurd is cut down.
pub(super) fn signed(units: U256) -> I256 {
    I256::from_raw(units.min(U256::ONE << LARGEST_BITS))
}
