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
mod proceeds;
mod quotes;
mod recipients;
mod refusal;
mod signatures;
mod spending;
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
    findings: Vec<Finding>,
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

    /// The warnings, and the blocks that the user lifted.
    pub fn into_findings(self) -> Vec<Finding> {
        self.findings
    }
}

/// Runs every rule. An error has every finding, also those that would not have stopped the batch.
///
/// The order matters: where two rules raise the same finding, the first one words it.
pub fn judge<'a, S: Subject>(
    subject: &'a S,
    mandate: &Mandate,
    names: &Names,
) -> Result<Cleared<'a, S>, Vec<Finding>> {
    let evidence = subject.evidence();
    let trust = Trust { evidence, mandate };
    let spending = spending::of_each_signature(&trust);

    let mut findings = Findings::new(&evidence.requests, names);
    calls::judge(&trust, &mut findings);
    proceeds::judge(&trust, &mut findings);
    for transaction in &evidence.transactions {
        effects::judge(&trust, transaction, &mut findings);
    }
    if let Some(examination) = subject.examination() {
        signatures::judge(examination, mandate.now, &mut findings);
    }
    understanding::judge(&trust, &mut findings);
    quotes::judge(&trust, &mut findings);
    look_alike::judge(&trust, &mut findings);
    denied::judge(&trust, &mut findings);
    limits::judge(&trust, &spending, &mut findings);

    let findings = findings.finish(&mandate.lifted);
    if findings.iter().any(Finding::stops) {
        return Err(findings);
    }
    let first_signature = spending.into_iter().next();
    Ok(Cleared {
        subject,
        clearance: Clearance {
            spending: first_signature.map_or_else(Vec::new, |first| first.spends),
            review: ReviewRecord {
                chain_time: evidence.time,
                checks: evidence.checks.clone().unwrap_or_default(),
                ..ReviewRecord::default()
            },
        },
        findings,
    })
}
