//! Judges a batch by what its calls say and by what they did on the fork. It does no I/O.
//!
//! Only `judge` can build a `Cleared`, and nothing is signed without one.

mod calls;
mod finding;
mod holdings;
mod limits;
mod look_alike;
mod quotes;
mod refusal;
mod signatures;
mod trust;

use std::collections::BTreeSet;

use alloy::primitives::Address;

pub use finding::{Finding, FindingKind, Severity};
pub use refusal::Refusal;

use self::finding::Findings;
use self::trust::Trust;
use crate::chain::Names;
use crate::simulate::{Evidence, Examination, Rehearsal};
use crate::types::{Policy, Request, Spend, Spent, Timestamp};

/// What the user has said, by which a batch is judged.
pub struct Mandate {
    /// From this session's messages, the command line, and contacts.
    pub named: BTreeSet<Address>,
    /// Requests of this batch in which the user vouched for every address.
    pub vouched: Vec<Request>,
    /// Those that are an aggregator's call.
    pub routes: Vec<Request>,
    /// From `--allow`.
    pub lifted: BTreeSet<Address>,
    pub policy: Policy,
    /// What the account signed within the policy's longest period.
    pub history: Vec<Spent>,
    pub now: Timestamp,
}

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
    spending: Vec<Spend>,
    findings: Vec<Finding>,
}

impl<S> Cleared<'_, S> {
    pub fn subject(&self) -> &S {
        self.subject
    }

    /// What the subject's first signature spends, for the journal.
    pub fn spending(&self) -> &[Spend] {
        &self.spending
    }

    /// Warnings, and what `--allow` lifted.
    pub fn into_findings(self) -> Vec<Finding> {
        self.findings
    }
}

/// An error has every finding, also those that would not have stopped it.
pub fn judge<'a, S: Subject>(
    subject: &'a S,
    mandate: &Mandate,
    names: &Names,
) -> Result<Cleared<'a, S>, Vec<Finding>> {
    let evidence = subject.evidence();
    let trust = Trust { evidence, mandate };
    let mut findings = Findings::new(evidence, names);
    calls::judge(&trust, &mut findings);
    for effects in &evidence.transactions {
        holdings::judge(&trust, effects, &mut findings);
    }
    if let Some(examination) = subject.examination() {
        signatures::judge(examination, mandate.now, &mut findings);
    }
    quotes::judge(&trust, &mut findings);
    look_alike::judge(&trust, &mut findings);
    let spending = limits::judge(&trust, &mut findings)
        .into_iter()
        .next()
        .unwrap_or_default();
    let findings = findings.finish(&mandate.lifted);
    if findings.iter().any(Finding::stops) {
        Err(findings)
    } else {
        Ok(Cleared {
            subject,
            spending,
            findings,
        })
    }
}
