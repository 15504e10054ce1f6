//! Judges a batch by what its calls say and by what they did on the fork. It does no I/O.
//!
//! Only `judge` can build a `Cleared`, and nothing is signed without one. Each file that it calls
//! holds one family of rules, and `tests/` has a table for each.

mod assessment;
mod bridges;
mod calls;
mod denied;
mod effects;
mod finding;
mod grants;
mod limits;
mod look_alike;
mod losses;
mod mandate;
mod outcome;
mod position_ids;
mod proceeds;
mod quotes;
mod recipients;
mod refusal;
mod signatures;
mod spending;
mod strangers;
#[cfg(test)]
mod tests;
mod trust;
mod understanding;

pub use assessment::{AssessedChange, Assessment, Worth};
pub use finding::{Finding, FindingKind, Remedy, Severity};
pub use mandate::Mandate;
pub use refusal::Refusal;

use self::finding::Findings;
use self::trust::Trust;
use crate::chain::Names;
use crate::simulate::{Evidence, Examination, Rehearsal};
use crate::types::{Clearance, ReviewRecord, Spend};

/// Something that may be signed, if the guard agrees.
pub trait Subject {
    fn evidence(&self) -> &Evidence;

    fn examination(&self) -> Option<&Examination> {
        None
    }
}

impl Subject for Evidence {
    fn evidence(&self) -> &Evidence {
        self
    }
}

impl Subject for Rehearsal {
    fn evidence(&self) -> &Evidence {
        self.evidence()
    }
}

impl Subject for Examination {
    fn evidence(&self) -> &Evidence {
        self.evidence()
    }

    fn examination(&self) -> Option<&Examination> {
        Some(self)
    }
}

/// Proof that the guard has nothing against its subject that the user has not lifted.
pub struct Cleared<'a, S> {
    subject: &'a S,
    clearance: Clearance,
}

impl<S> Cleared<'_, S> {
    pub fn subject(&self) -> &S {
        self.subject
    }

    /// What the subject's first signature spends, for the journal.
    pub fn spending(&self) -> &[Spend] {
        &self.clearance.spending
    }

    pub fn clearance(&self) -> &Clearance {
        &self.clearance
    }
}

/// Runs every rule. An error has every finding, also those that would not have stopped the batch.
pub fn judge<'a, S: Subject>(
    subject: &'a S,
    mandate: &Mandate,
    names: &Names,
) -> Result<Cleared<'a, S>, Vec<Finding>> {
    let (verdict, clearance) = run_rules(subject, mandate, names);
    let findings = verdict.findings;
    if findings.iter().any(Finding::stops) {
        return Err(findings);
    }
    Ok(Cleared { subject, clearance })
}

/// What the guard has to say, for a review. It clears nothing.
pub struct Verdict {
    pub findings: Vec<Finding>,
    pub assessment: Assessment,
}

pub fn assess(subject: &impl Subject, mandate: &Mandate, names: &Names) -> Verdict {
    run_rules(subject, mandate, names).0
}

/// The order matters: where two rules raise the same finding, the first one words it.
fn run_rules(subject: &impl Subject, mandate: &Mandate, names: &Names) -> (Verdict, Clearance) {
    let evidence = subject.evidence();
    let trust = Trust {
        evidence,
        mandate,
        is_only_signed: false,
    };
    let mut findings = Findings::new(&evidence.requests, names);
    judge_calls_and_effects(&trust, &mut findings);
    if let Some(examination) = subject.examination() {
        signatures::judge(examination, mandate.now, &mut findings);
    }
    understanding::judge_typed_data(&trust, subject.examination(), &mut findings);

    let safe_run = subject.examination().and_then(Examination::safe_run);
    let judged = match safe_run {
        Some(run) => {
            let as_safe = Trust {
                evidence: run,
                mandate,
                is_only_signed: true,
            };
            judge_calls_and_effects(&as_safe, &mut findings);
            outcome::judge(&as_safe, &mut findings)
        }
        None => outcome::judge(&trust, &mut findings),
    };
    let spending = spending::count(&trust, safe_run, &judged.lines);
    limits::judge(&trust, safe_run, &spending, &mut findings);

    let first_signature = spending.into_iter().next();
    let clearance = Clearance {
        spending: first_signature.map_or_else(Vec::new, |first| first.spends),
        review: ReviewRecord {
            chain_time: evidence.head_time,
            intent_use: judged.intent_use,
            expected: judged.expected,
            checks: evidence.checks.clone().unwrap_or_default(),
        },
    };
    let verdict = Verdict {
        findings: findings.finish(&mandate.lifted),
        assessment: judged.assessment,
    };
    (verdict, clearance)
}

/// The rules on who is called, paid and approved.
fn judge_calls_and_effects(trust: &Trust<'_>, findings: &mut Findings<'_>) {
    calls::judge(trust, findings);
    proceeds::judge(trust, findings);
    for transaction in &trust.evidence.transactions {
        effects::judge(trust, transaction, findings);
    }
    understanding::judge(trust, findings);
    position_ids::judge(trust, findings);
    quotes::judge(trust, findings);
    look_alike::judge(trust, findings);
    denied::judge(trust, findings);
}
