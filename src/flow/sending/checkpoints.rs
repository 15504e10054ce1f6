//! Reserve, sign, commit: how every signature is made.
//!
//! | Step | Journal's lock | What happens |
//! |---|---|---|
//! | Reserve | held | The guard judges, and what it cleared counts against the policy's limits |
//! | Sign | free | The signer may take minutes. Other accounts and chains go on |
//! | Recheck | free | Only after a slow signature: is the nonce free, and the outcome the same? |
//! | Commit | held | The guard judges again, and the journal's entry is synced to disk |
//!
//! The caller broadcasts only after the commit. Until then the signature is only in memory: if a
//! step fails or the process dies, the reservation ends, and the request is still queued.
//!
//! The second judgement catches what changed without the chain: a quote that expired, a policy that
//! was tightened, or spending by an older `aomi`, which does not read reservations.

use std::sync::Arc;
use std::time::{Duration, SystemTime};

use super::reviewer::{Reviewed, Reviewer};
use super::signing::Signing;
use crate::chain::Node;
use crate::guard::{Cleared, Subject};
use crate::send::{self, Plan, PlanInput, ReservedNonce};
use crate::signer::Signer;
use crate::store::journal::{JournalLock, Reservation};
use crate::store::{Attempt, Submission};
use crate::types::{Clearance, Result};

/// A signature that takes longer than this, which is a block on many rollups, is rechecked.
const SLOW_SIGNATURE: Duration = Duration::from_secs(2);

/// The guard's two judgements around one signature.
pub(super) struct Checkpoints<'a> {
    pub reviewer: &'a Reviewer<'a>,
    /// What was shown. A refusal is reported as this, with the new findings.
    pub reviewed: &'a Reviewed,
    pub report: &'a mut Signing,
}

/// A transaction or an operation that is ready to be signed.
pub(super) struct CallsToSign<'a> {
    pub node: &'a Arc<Node>,
    pub input: &'a PlanInput<'a>,
    pub plan: &'a Plan,
    pub nonce: &'a ReservedNonce,
    pub signer: &'a dyn Signer,
}

impl Checkpoints<'_> {
    /// All the steps, for calls. `record` writes the journal's entry, and must fail if the requests
    /// are no longer pending.
    pub async fn sign_calls(
        &mut self,
        calls: CallsToSign<'_>,
        record: impl FnOnce(Attempt, &Clearance, &JournalLock) -> Result<Submission>,
    ) -> Result<Submission> {
        let plan = calls.plan;
        let (cleared, reservation) = self.reserve(&plan.rehearsal)?;

        // By the wall clock, which also runs while the machine sleeps.
        let started = SystemTime::now();
        let attempt = send::sign(&cleared, plan, calls.nonce, calls.signer).await?;
        let was_fast = started
            .elapsed()
            .is_ok_and(|elapsed| elapsed <= SLOW_SIGNATURE);

        let rechecked;
        let rehearsal = if was_fast {
            &plan.rehearsal
        } else {
            tracing::debug!("the signer was slow, so the chain is asked again");
            rechecked = send::recheck(calls.node, calls.input, plan, calls.nonce).await?;
            &rechecked
        };
        self.commit(rehearsal, reservation, |clearance, lock| {
            record(attempt, clearance, lock)
        })
    }

    /// A replacement reserves nothing, since the journal counts what it replaces already.
    pub fn reserve<'s, S: Subject>(
        &mut self,
        subject: &'s S,
    ) -> Result<(Cleared<'s, S>, Option<Reservation>)> {
        let journal = &self.reviewer.task.engine.journal;
        let lock = journal.lock()?;
        let cleared = self.judge(subject)?;
        if self.reviewer.replacing.is_some() || cleared.spending().is_empty() {
            return Ok((cleared, None));
        }
        let evidence = subject.evidence();
        let requests = self.reviewer.queued_requests(evidence);
        let reservation = journal.reserve(evidence.sender, requests, cleared.spending(), &lock)?;
        tracing::debug!(account = %evidence.sender, "reserved the spending");
        Ok((cleared, Some(reservation)))
    }

    /// Turns the reservation into a journal entry, with no moment in between at which another
    /// process could spend the same part of a limit.
    pub fn commit<T>(
        &mut self,
        subject: &impl Subject,
        reservation: Option<Reservation>,
        record: impl FnOnce(&Clearance, &JournalLock) -> Result<T>,
    ) -> Result<T> {
        let lock = self.reviewer.task.engine.journal.lock()?;
        if let Some(reservation) = reservation {
            reservation.release();
        }
        let cleared = self.judge(subject)?;
        record(cleared.clearance(), &lock)
    }

    fn judge<'s, S: Subject>(&mut self, subject: &'s S) -> Result<Cleared<'s, S>> {
        self.reviewer.judge(subject)?.map_err(|findings| {
            self.report.refuse(Reviewed {
                findings,
                ..self.reviewed.clone()
            })
        })
    }
}
