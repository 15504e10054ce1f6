//! Judges what a batch does to an account as a whole: was it asked for, what is it worth, and
//! will the chain hold it to that?
//!
//! The same rules run on two cases. What the simulated case breaks is `not-asked` or `value-loss`.
//! What only the worst case breaks is `not-enforced`.

mod asked;
mod balances;
mod checks;
mod exposure;
mod gas;
mod health;
mod holdings;
mod intent;
mod mentions;
mod payments;
mod refills;
mod review;
mod rights;
mod standing;
mod stated;
mod tally;
mod worst_case;
mod worth;
mod wrapped_fallback;

use std::collections::BTreeSet;

use alloy::primitives::Address;

pub(super) use self::payments::passed_on_to;
use self::review::{AccountReview, Breach, Case};
use super::assessment::{AssessedChange, Assessment};
use super::finding::{FindingKind, Findings, Grade, Location, Remedy};
use super::trust::Trust;
use crate::decode::Reading;
use crate::types::{ExpectedChange, IntentUse, Origin};

/// What the rules leave for the review and for the journal.
#[derive(Default)]
pub(super) struct Judged {
    pub assessment: Assessment,
    /// For the limits: the account's, and those of each account that the batch acts through.
    pub lines: Vec<AssessedChange>,
    /// Of the first signature, as is `expected`.
    pub intent_use: Option<IntentUse>,
    pub expected: Vec<ExpectedChange>,
}

/// It runs after the rules on names, since it leaves alone a payment that those object to.
pub(super) fn judge(trust: &Trust<'_>, findings: &mut Findings<'_>) -> Judged {
    let evidence = trust.evidence;
    let mut judged = Judged::default();
    judged.assessment.origin = Some(origin(trust));
    let has_calls = evidence.requests.iter().any(|one| one.call().is_some());
    if has_calls && evidence.transactions.is_empty() {
        // The simulation failed, so there is no outcome.
        return judged;
    }

    let objections = findings.objections_to_payments();
    for account in accounts(trust) {
        let whole = AccountReview::new(trust, &evidence.overall, account, &objections);
        judge_account(&whole, findings);
        health::judge_reliance(&whole, findings);
        judged
            .assessment
            .checks
            .extend(whole.checks.iter().copied());
        judged.lines.extend(whole.counted_lines());
        if account == trust.signer() {
            gas::judge(&whole, findings);
            whole.describe(&mut judged.assessment);
            judged.intent_use = tally::for_journal(&whole);
            judged.expected = whole.expected_changes();
        }
    }

    for account in other_callers(trust) {
        let review = AccountReview::new(trust, &evidence.overall, account, &objections);
        health::judge_reliance(&review, findings);
        judged.lines.extend(review.counted_lines());
    }

    // Anyone can act between two transactions, so each must keep the account's worth by itself.
    if evidence.transactions.len() > 1 {
        for (index, effects) in evidence.transactions.iter().enumerate() {
            let part = AccountReview::new(trust, effects, trust.signer(), &objections);
            judge_part(&part, findings);
            if index == 0 {
                judged.intent_use = tally::for_journal(&part);
                judged.expected = part.expected_changes();
            }
        }
    }
    health::judge(trust, findings);
    judged
}

fn origin(trust: &Trust<'_>) -> Origin {
    let mut steps = 0..trust.evidence.requests.len();
    if steps.any(|step| trust.is_foreign(step)) {
        Origin::Foreign
    } else {
        Origin::Own
    }
}

/// The signer, and each Safe of the user's that the batch acts through.
fn accounts(trust: &Trust<'_>) -> Vec<Address> {
    let mut accounts = vec![trust.signer()];
    let safes = trust.evidence.safes().into_iter();
    accounts.extend(safes.filter(|safe| trust.is_only_named(*safe)));
    accounts
}

/// The smart accounts, other than Safes, that make calls on the user's word. The limits count their
/// worst case too.
fn other_callers(trust: &Trust<'_>) -> BTreeSet<Address> {
    let judged = accounts(trust);
    let calls = trust.evidence.readings.iter().flat_map(Reading::flatten);
    let mut callers: BTreeSet<Address> = calls.map(|call| call.caller).collect();
    callers.retain(|caller| trust.is_only_named(*caller) && !judged.contains(caller));
    callers
}

fn judge_account(review: &AccountReview<'_>, findings: &mut Findings<'_>) {
    let simulated = review.breaches(Case::Simulated, findings.names);
    let worst = review.breaches(Case::Worst, findings.names);
    report(review, simulated, worst, findings);
    worth::warn(review, findings);
}

fn judge_part(review: &AccountReview<'_>, findings: &mut Findings<'_>) {
    if findings.has(FindingKind::ValueLoss) || findings.has(FindingKind::NotEnforced) {
        return;
    }
    let simulated = Vec::from_iter(worth::breach(review, Case::Simulated));
    let worst = Vec::from_iter(worth::breach(review, Case::Worst));
    report(review, simulated, worst, findings);
}

fn report(
    review: &AccountReview<'_>,
    simulated: Vec<Breach>,
    worst: Vec<Breach>,
    findings: &mut Findings<'_>,
) {
    let mut is_blocked = false;
    for breach in &simulated {
        let blocks = review.blocks(breach);
        is_blocked |= blocks && !review.is_lifted(breach);
        let grade = Grade::blocking_if(blocks, breach.remedy.clone());
        let at = Location::step(breach.step);
        findings.add_graded(&at, breach.kind, breach.subject, &breach.message, grade);
    }
    if is_blocked {
        return;
    }
    for breach in worst {
        if !simulated
            .iter()
            .any(|known| known.is_about_the_same(&breach))
        {
            report_unenforced(review, breach, findings);
        }
    }
}

/// A breach that the fork did not show, and that nothing on the chain prevents.
fn report_unenforced(review: &AccountReview<'_>, breach: Breach, findings: &mut Findings<'_>) {
    let trust = review.trust;
    let mandate = trust.mandate;
    let at = Location::step(breach.step);
    let message = format!("at worst {}", breach.message);
    if !review.blocks(&breach) {
        let grade = Grade::blocking_if(false, breach.remedy);
        findings.add_graded(&at, breach.kind, breach.subject, message, grade);
        return;
    }

    let has_rules = !mandate.policy.limits.is_empty() || !mandate.bounds.is_empty();
    let blocks = has_rules || !mandate.insists_on_plain;
    let could_be_checked = !trust.evidence.can_carry_checks && !trust.is_only_signed;
    let remedy = if could_be_checked {
        Remedy::SendAtomically
    } else {
        breach.remedy
    };
    let message = format!("the chain would not hold it to this review: {message}");
    let grade = Grade::blocking_if(blocks, remedy);
    findings.add_graded(
        &at,
        FindingKind::NotEnforced,
        breach.subject,
        message,
        grade,
    );
}
