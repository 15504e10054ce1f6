//! One run of `tx sign`: the ids that it was given, and how far it has got with them.

use alloy::primitives::Address;

use super::batches::simulate_and_note;
use super::consent::{Consent, ReviewedPlan};
use super::follow;
use super::reviewer::Reviewer;
use super::signing::{Signing, require_no_failure};
use crate::flow::Task;
use crate::flow::follow_ups::{deposits, signatures};
use crate::send::{Plan, PlanInput, Tracker};
use crate::signer::Signer;
use crate::simulate::Fork;
use crate::store::{Session, Signed, Status, Submission};
use crate::types::{Request, RequestId, Result, list_ids};

pub(super) struct SignCommand<'a> {
    pub task: &'a Task,
    pub ids: &'a [RequestId],
    /// Whether to wait for the outcome of the last transaction too.
    pub wait: bool,
    pub consent: &'a dyn Consent,
    pub session: Session,
    pub report: Signing,
}

impl<'a> SignCommand<'a> {
    /// The ids that the report does not cover yet.
    pub fn unreported(&self) -> Vec<RequestId> {
        let sent = self.report.submissions.iter().flat_map(Submission::ids);
        let recorded = self.report.records.iter().map(|record| record.id);
        let reported: Vec<RequestId> = sent.chain(recorded).collect();
        let mut ids = self.ids.to_vec();
        ids.retain(|id| !reported.contains(id));
        ids
    }

    /// Those of them that another command has signed.
    pub fn signed_elsewhere(&self) -> Vec<Signed> {
        let ids = self.unreported().into_iter();
        ids.filter_map(|id| self.session.signed_as(id).cloned())
            .collect()
    }

    /// The others. It fails if one of them is not in the queue.
    pub fn unsigned(&self) -> Result<Vec<Request>> {
        let mut requests = Vec::new();
        for id in self.unreported() {
            if self.session.signed_as(id).is_none() {
                requests.push(self.session.request(id)?.clone());
            }
        }
        Ok(requests)
    }

    pub fn plan_input<'b>(
        &self,
        signer: &'b dyn Signer,
        from: Address,
        requests: &'b [Request],
    ) -> Result<PlanInput<'b>>
    where
        'a: 'b,
    {
        let mut input = self.task.plan_input(signer.address(), from, requests)?;
        input.signer = Some(signer);
        // A person who is asked sees who pays, so their yes is the consent to pay.
        input.may_pay |= self.consent.asks();
        Ok(input)
    }

    /// Simulates, judges and plans a batch. `shown` is the plan that the user has seen.
    pub async fn plan(
        &mut self,
        reviewer: &Reviewer<'_>,
        fork: &mut Fork,
        input: &PlanInput<'_>,
        shown: Option<&Plan>,
    ) -> Result<ReviewedPlan> {
        let simulation = simulate_and_note(self.task, self.session.number, fork, input).await?;
        self.report
            .review_and_plan(reviewer, fork, input, simulation, shown)
            .await
    }

    /// The same on a fork of its own, to ask about. No nonce is reserved, so it is never signed.
    pub async fn preview(
        &mut self,
        reviewer: &Reviewer<'_>,
        tracker: &Tracker<'_>,
        input: &PlanInput<'_>,
    ) -> Result<ReviewedPlan> {
        let node = tracker.node.clone();
        let cache = Some(&self.task.engine.cache);
        let account = input.actor().account();
        let mut fork = Fork::open_for(node, cache, account, input.requests).await?;
        self.plan(reviewer, &mut fork, input, None).await
    }

    /// Reports on the ids that another command has signed, and sends their bytes again where the
    /// outcome is not known.
    pub async fn resume_signed(&mut self) -> Result<()> {
        let signed = self.signed_elsewhere();
        // An entry goes by its first id, which need not be among those given.
        let is_wanted = |id| signed.iter().any(|record| record.journal_id == Some(id));
        let submissions = self
            .task
            .engine
            .journal
            .of_session(self.session.id, is_wanted)?;
        for record in &signed {
            let was_sent = submissions
                .iter()
                .any(|submission| record.journal_id == Some(submission.first_id()));
            if !was_sent {
                self.report.records.push(record.clone());
            }
        }
        for record in &signed {
            if record.signature.is_some() {
                signatures::follow_up(self.task, &self.session, record.id, &mut self.report)
                    .await?;
            }
        }
        for submission in submissions {
            self.resume(submission).await?;
        }
        Ok(())
    }

    async fn resume(&mut self, submission: Submission) -> Result<()> {
        let task = self.task;
        let ids = list_ids(submission.ids());
        task.terminal
            .note(&format!("Signed before, so not signed again: {ids}"));
        let submission = follow::reconcile(task, self.session.number, submission).await;
        self.report.submissions.push(submission.clone());
        self.report.repeated += 1;
        if submission.status != Status::Pending {
            return require_no_failure(&submission);
        }

        deposits::require_unexpired(&submission)?;
        let tracker = task.tracker(submission.chain_id)?;
        let mut broadcast = tracker.broadcast(&submission).await;
        // An earlier attempt, or what another bundler has, may still be mined. So the wait goes on.
        if let Err(error) = &broadcast
            && (!submission.earlier.is_empty() || tracker.require_bundler(&submission).is_err())
        {
            task.terminal.warn(&error.message);
            broadcast = Ok(());
        }
        self.wait_for(&tracker, &submission, broadcast).await
    }

    /// Waits for the submission that was reported last, and reports its outcome in its place.
    pub async fn wait_for(
        &mut self,
        tracker: &Tracker<'_>,
        submission: &Submission,
        broadcast: Result<()>,
    ) -> Result<()> {
        // What comes after it is simulated on its result.
        let wait = self.wait || !self.unreported().is_empty();
        let session = self.session.number;
        let settled =
            follow::after_broadcast(self.task, session, tracker, submission, broadcast, wait)
                .await?;
        self.report.submissions.pop();
        self.report.submissions.push(settled.clone());
        require_no_failure(&settled)
    }
}
