//! The rights over the account's assets that a batch or a signature gives.

use alloy::primitives::U256;

use super::changes::Changes;
use super::figures::{at_most, dollars_text};
use crate::decode::{Claim, Grant, Reading};
use crate::simulate::{Approval, Evidence};
use crate::types::{Amount, Dollars, GrantKind};

/// All the times that a batch sets one allowance. The spender may use each before the next.
pub(super) struct Granted {
    pub total: U256,
    times: usize,
}

impl Granted {
    pub fn of(evidence: &Evidence, approval: &Approval) -> Self {
        let highest = approval.granted.unwrap_or_default();
        if !approval.kind.has_amount() || approval.token.amount(highest).is_unlimited() {
            return Self {
                total: highest,
                times: 1,
            };
        }
        let mut sum = U256::ZERO;
        let mut times = 0;
        for traced in &evidence.overall.claims {
            if let Claim::Grant(grant) = traced.claim
                && grant.owner == evidence.from
                && sets(&grant, approval)
            {
                sum = sum.saturating_add(grant.amount);
                times += 1;
            }
        }
        Self {
            total: sum.max(highest),
            times,
        }
    }
}

fn sets(grant: &Grant, approval: &Approval) -> bool {
    grant.kind == approval.kind
        && grant.asset == approval.token.asset
        && grant.spender == approval.spender
        && !grant.amount.is_zero()
}

/// Those that were set while the calls ran.
pub(super) fn of_run(changes: Changes<'_>) -> Vec<String> {
    let approvals = changes.evidence.overall.grants();
    let lines = approvals.map(|approval| approval_text(changes, approval));
    lines.collect()
}

fn approval_text(changes: Changes<'_>, approval: &Approval) -> String {
    let spender = changes.label(approval.spender);
    let token = &approval.token;
    let granted = Granted::of(changes.evidence, approval);
    let mut text = right_text(approval.kind, &token.amount(granted.total), &spender);
    if granted.total.is_zero() {
        return text;
    }
    if granted.times > 1 {
        text += &format!(" in all, by {} approvals", granted.times);
    }
    let remaining = token.amount(approval.remaining);
    let what_stays = if remaining.units.is_zero() {
        "nothing".into()
    } else if remaining.units == granted.total {
        "it".into()
    } else {
        allowance_text(&remaining)
    };
    format!("{text}; {what_stays} stays open")
}

/// Those that a signature gives, as its fields say.
pub(super) fn of_signature(changes: Changes<'_>) -> Vec<String> {
    let evidence = changes.evidence;
    let mut lines = Vec::new();
    for reading in evidence.readings.iter().flat_map(Reading::flatten) {
        for (_, claim) in &reading.claims {
            if let Claim::Grant(grant) = claim
                && grant.owner == evidence.from
            {
                let amount = changes.names.token(grant.asset).amount(grant.amount);
                let spender = changes.label(grant.spender);
                let mut line = right_text(grant.kind, &amount, &spender);
                if let Some(value) = value_of(changes, grant, &amount) {
                    line += &format!(", worth {}", dollars_text(value));
                }
                lines.push(line);
            }
        }
    }
    lines
}

fn value_of(changes: Changes<'_>, grant: &Grant, amount: &Amount) -> Option<Dollars> {
    if !grant.kind.has_amount() || amount.is_unlimited() || amount.units.is_zero() {
        return None;
    }
    changes.evidence.valuation.value(grant.asset, grant.amount)
}

fn right_text(kind: GrantKind, amount: &Amount, spender: &str) -> String {
    if amount.units.is_zero() {
        let token = &amount.token;
        return format!("revoked: the {} for {token} of {spender}", kind.name());
    }
    // The kind words its right with the exact amount.
    let right = kind.describe(amount);
    let right = right.replacen(&amount.as_allowance(), &allowance_text(amount), 1);
    format!("{spender} may {right}")
}

fn allowance_text(amount: &Amount) -> String {
    if amount.is_unlimited() {
        return amount.as_allowance();
    }
    at_most(amount)
}
