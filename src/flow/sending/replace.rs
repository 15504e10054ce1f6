//! `tx speedup` and `tx cancel`: a further signature on the nonce of something that is pending.

use alloy::primitives::Address;

use super::checkpoints::{CallsToSign, Checkpoints};
use super::consent::{self, Consent, ReviewedPlan, is_worse};
use super::reviewer::Reviewer;
use super::signing::{Signing, require_no_failure};
use super::{SigningError, follow};
use crate::account::smart_address;
use crate::flow::follow_ups::deposits;
use crate::flow::wallets::{self, KeyError};
use crate::flow::{Task, sync};
use crate::send::{self, Mode, Plan, PlanInput, Tracker};
use crate::signer::Signer;
use crate::simulate::{Fork, simulate_for};
use crate::store::{Session, Status, Submission};
use crate::types::{
    BalanceCheck, Call, Code, Error, ExecutionKind, Origin, Overrides, Payload, Proposal,
    Provenance, Request, RequestId, Result, Untrusted, list_ids,
};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Replacement {
    /// The latest attempt again, at a higher price.
    Faster,
    /// A call that only uses the nonce.
    Nothing,
}

pub async fn replace_pending(
    task: &Task,
    id: RequestId,
    replacement: Replacement,
    overrides: &Overrides,
    wait: bool,
    consent: &dyn Consent,
) -> Result<Signing> {
    let session = task.require_session()?;
    let sent = find_submission(task, &session, id)?;
    let tracker = task.tracker(sent.chain_id)?;
    let replaced = tracker.check_after_reorg(&sent).await?;
    let cancels = replacement == Replacement::Nothing || replaced.latest.cancels;
    let mut command = ReplaceCommand {
        task,
        session: &session,
        tracker: &tracker,
        replaced: &replaced,
        overrides,
        consent,
        cancels,
        report: Signing::default(),
    };
    let mut result = Ok(());
    if replaced.status == Status::Pending {
        result = command.run(wait).await;
    }

    let submission = task.engine.journal.current(&replaced)?;
    follow::update_session(task, session.number, &submission);
    sync::report(task, session.number).await;
    deposits::announce(task, &submission).await;

    let mut report = command.report;
    report.error = result
        .and_then(|()| require_wanted_outcome(&submission, cancels))
        .err();
    if submission.status != Status::Pending {
        report.refused = None;
    }
    report.submissions = vec![submission];
    Ok(report)
}

fn find_submission(task: &Task, session: &Session, id: RequestId) -> Result<Submission> {
    let submission = match session.signed_as(id) {
        Some(signed) => follow::submission_of(task, session, signed)?,
        None => {
            // An id that is not even queued gets its own error.
            session.request(id)?;
            None
        }
    };
    submission.ok_or_else(|| SigningError::NothingToReplace { id }.into())
}

fn require_wanted_outcome(submission: &Submission, cancels: bool) -> Result<()> {
    match submission.status {
        Status::Cancelled if cancels => Ok(()),
        Status::Confirmed if cancels => {
            let ids = list_ids(submission.ids());
            let message = format!("{ids} has run, so it cannot be cancelled");
            Err(Error::new(
                Code::TooLate,
                message,
                "Do not ask for it anew: it is done.",
            ))
        }
        _ => require_no_failure(submission),
    }
}

struct ReplaceCommand<'a> {
    task: &'a Task,
    session: &'a Session,
    tracker: &'a Tracker<'a>,
    replaced: &'a Submission,
    overrides: &'a Overrides,
    consent: &'a dyn Consent,
    cancels: bool,
    report: Signing,
}

/// The journal's entry with its new attempt, and how the broadcast of that went.
struct SentReplacement {
    submission: Submission,
    broadcast: Result<()>,
}

impl ReplaceCommand<'_> {
    async fn run(&mut self, wait: bool) -> Result<()> {
        let sent = match self.prepare_and_send().await {
            Ok(sent) => sent,
            Err(error) => {
                // Once the first attempt has run, the replacement's simulation fails, for one.
                // Then that outcome is the news, and not the error.
                let settled = follow::if_settled(self.tracker, self.replaced).await;
                return if settled.is_some() {
                    Ok(())
                } else {
                    Err(error)
                };
            }
        };
        let session = self.session.number;
        follow::after_broadcast(
            self.task,
            session,
            self.tracker,
            &sent.submission,
            sent.broadcast,
            wait,
        )
        .await?;
        Ok(())
    }

    async fn prepare_and_send(&mut self) -> Result<SentReplacement> {
        let task = self.task;
        let replaced = self.replaced;
        self.tracker.require_bundler(replaced)?;
        let signer = wallets::signer(task, self.session)?;
        require_same_account(self.tracker, replaced, signer.address()).await?;

        let requests = if self.cancels {
            vec![cancellation_of(replaced)]
        } else {
            let queued = replaced.requests.iter();
            queued.map(|queued| queued.request.clone()).collect()
        };
        let mut reviewer = Reviewer::new(task, self.session, &requests, self.overrides)?;
        reviewer.replacing = Some(replaced.clone());

        let given = task.plan_input(signer.address(), replaced.from, &requests)?;
        let permission = match replaced.permission {
            Some(id) if !self.cancels => Some(task.engine.permissions.get(id)?),
            _ => None,
        };
        let kind = if self.cancels && !replaced.is_operation() {
            ExecutionKind::Plain
        } else {
            replaced.kind
        };
        let kept_checks: &[BalanceCheck] = if self.cancels {
            &[]
        } else {
            &replaced.review.checks
        };
        let input = PlanInput {
            signer: Some(&*signer),
            mode: Mode::Only(kind),
            permission: permission.as_ref(),
            smart_account: replaced.smart_account,
            may_pay: given.may_pay || self.consent.asks(),
            replacing: Some(replaced),
            kept_checks,
            ..given
        };

        let agreed = self.ask(&reviewer, &input).await?;
        signer.unlock().await?;
        self.send(&reviewer, &input, &*signer, agreed).await
    }

    /// Returns the plan that a person agreed to, where one is asked.
    async fn ask(
        &mut self,
        reviewer: &Reviewer<'_>,
        input: &PlanInput<'_>,
    ) -> Result<Option<Plan>> {
        if !self.consent.asks() {
            return Ok(None);
        }
        let mut fork = Fork::open(self.tracker.node.clone()).await?;
        let planned = self.plan(reviewer, &mut fork, input, None).await?;
        consent::require(self.consent, &[planned.preview()]).await?;
        Ok(Some(planned.plan))
    }

    /// Plans, signs and broadcasts, all while the nonce is reserved.
    async fn send(
        &mut self,
        reviewer: &Reviewer<'_>,
        input: &PlanInput<'_>,
        signer: &dyn Signer,
        agreed: Option<Plan>,
    ) -> Result<SentReplacement> {
        let replaced = self.replaced;
        let foreign = reviewer.foreign_calls(input.requests);
        let (nonce, mut fork) = send::reserve_nonce_of(self.tracker, replaced, &foreign).await?;
        let planned = self
            .plan(reviewer, &mut fork, input, agreed.as_ref())
            .await?;
        let plan = &planned.plan;
        match agreed {
            Some(agreed) if is_worse(plan, &agreed) => {
                let message = "the outcome has changed since you agreed to it";
                let advice = "Nothing new was signed. Run this again to see it.";
                return Err(Error::new(Code::Declined, message, advice));
            }
            Some(_) => {}
            None => self.consent.show(&[planned.preview()]),
        }
        send::require_same_nonce(plan, &nonce, replaced)?;
        nonce.require_nothing_beside(plan)?;

        let calls = CallsToSign {
            node: &self.tracker.node,
            input,
            plan,
            nonce: &nonce,
            signer,
        };
        let journal = self.tracker.journal;
        let cancels = self.cancels;
        let mut checkpoints = Checkpoints {
            reviewer,
            reviewed: &planned.reviewed,
            report: &mut self.report,
        };
        let signing = checkpoints.sign_calls(calls, |mut attempt, clearance, lock| {
            attempt.cancels = cancels;
            let submission = send::add_attempt(replaced, attempt, clearance);
            journal.amend(&submission, lock)?;
            Ok(submission)
        });
        let submission = signing.await?;
        let broadcast = self.tracker.broadcast(&submission).await;
        Ok(SentReplacement {
            submission,
            broadcast,
        })
    }

    async fn plan(
        &mut self,
        reviewer: &Reviewer<'_>,
        fork: &mut Fork,
        input: &PlanInput<'_>,
        shown: Option<&Plan>,
    ) -> Result<ReviewedPlan> {
        let outlook = input.outlook(&fork.node);
        let simulation = simulate_for(outlook, fork, input.actor(), input.requests).await?;
        self.report
            .review_and_plan(reviewer, fork, input, simulation, shown)
            .await
    }
}

async fn require_same_account(
    tracker: &Tracker<'_>,
    replaced: &Submission,
    owner: Address,
) -> Result<()> {
    let account = match replaced.smart_account {
        Some(smart) => smart_address(&tracker.node, owner, smart).await?,
        None => owner,
    };
    let from = replaced.from;
    if account != from {
        return Err(KeyError::SentByOtherAccount { from, owner }.into());
    }
    Ok(())
}

fn cancellation_of(replaced: &Submission) -> Request {
    let ids = list_ids(replaced.ids());
    let description = Untrusted::new(format!("Cancel {ids}: use its nonce and do nothing"));
    let payload = Payload::Call(Call::idle(replaced.from));
    Request {
        id: replaced.first_id(),
        queued_at: replaced.signed_at(),
        proposal: Proposal {
            provenance: Some(Provenance::without_intent(Origin::Own)),
            ..Proposal::new(replaced.chain_id, Some(replaced.from), payload, description)
        },
    }
}
