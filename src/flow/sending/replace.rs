//! `tx speedup` and `tx cancel`: a further signature on the nonce of something that is pending.

use alloy::primitives::Address;

use super::follow;
use super::judging::{Judge, Reviewed};
use super::signing::{Consent, Preview, Signing, declined, falls_short, outcome_of};
use crate::flow::{Task, sync, wallets};
use crate::send::{self, Mode, Order, Plan, Tracker};
use crate::simulate::{Fork, simulate};
use crate::store::{Session, Status, Submission};
use crate::types::{
    Call, Code, Error, ExecutionKind, Payload, Proposal, Request, RequestId, Result, Untrusted,
    list_ids,
};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Replacement {
    /// The latest attempt again, at a higher price.
    Faster,
    Nothing,
}

/// `lifted` holds the addresses from `--allow`.
pub async fn replace(
    task: &Task,
    (id, replacement): (RequestId, Replacement),
    lifted: &[Address],
    wait: bool,
    consent: &dyn Consent,
) -> Result<Signing> {
    let session = task.require_session()?;
    let signed = session
        .signed_as(id)
        .map(|signed| follow::journalled(task, &session, signed))
        .transpose()?;
    let Some(submission) = signed.flatten() else {
        session
            .signed_as(id)
            .map_or_else(|| session.request(id).map(drop), |_| Ok(()))?;
        let hint = "Only what `aomi tx sign` has sent can be replaced. `aomi tx reject` drops what is still queued.";
        return Err(Error::new(
            Code::Usage,
            format!("{id} is not a pending transaction"),
            hint,
        ));
    };
    let tracker = task.tracker(submission.chain_id)?;
    let mut submission = tracker.recheck(&submission).await?;
    let cancels = replacement == Replacement::Nothing || submission.latest.cancels;
    let mut job = Job {
        task,
        session: &session,
        tracker: &tracker,
        consent,
        cancels,
        done: Signing::default(),
    };
    let mut outcome = Ok(());
    if submission.status == Status::Pending {
        outcome = match job.sign(&submission, lifted).await {
            Ok((amended, delivered)) => {
                submission = amended;
                follow::settle(task, session.number, &tracker, &submission, delivered, wait)
                    .await
                    .map(drop)
            }
            // Its simulation fails, for one, once it has run.
            Err(error) => tracker
                .look(&submission)
                .await
                .ok()
                .filter(|now| now.status != Status::Pending)
                .map(drop)
                .ok_or(error),
        };
    }
    let submission = follow::settle(
        task,
        session.number,
        &tracker,
        &task.engine.journal.current(&submission)?,
        Ok(()),
        false,
    )
    .await?;
    sync::report(task, session.number).await;
    crate::flow::follow_ups::deposits::announce(task, &submission).await;
    let error = outcome.and_then(|()| verdict(&submission, cancels)).err();
    let refused = job
        .done
        .refused
        .filter(|_| submission.status == Status::Pending);
    Ok(Signing {
        submissions: vec![submission],
        error,
        refused,
        ..job.done
    })
}

fn verdict(submission: &Submission, cancels: bool) -> Result<()> {
    match submission.status {
        Status::Cancelled if cancels => Ok(()),
        Status::Confirmed if cancels => Err(Error::new(
            Code::TooLate,
            format!(
                "{} has run, so it cannot be cancelled",
                list_ids(submission.ids())
            ),
            "Do not ask for it anew: it is done.",
        )),
        _ => outcome_of(submission),
    }
}

struct Job<'a> {
    task: &'a Task,
    session: &'a Session,
    tracker: &'a Tracker<'a>,
    consent: &'a dyn Consent,
    cancels: bool,
    done: Signing,
}

impl Job<'_> {
    /// Returns the entry with its new attempt, and how the delivery of that went.
    async fn sign(
        &mut self,
        replaced: &Submission,
        lifted: &[Address],
    ) -> Result<(Submission, Result<()>)> {
        let task = self.task;
        let tracker = self.tracker;
        let from = replaced.from;
        tracker.require_bundler(replaced)?;
        let signer = wallets::signer(task, self.session)?;
        let owner = signer.address();
        let account = match replaced.smart_account {
            Some(smart) => send::smart_address(&tracker.node, owner, smart).await?,
            None => owner,
        };
        if account != from {
            let cause = format!("it was sent from {from}, but the key is that of {owner}");
            return Err(Error::new(
                Code::WrongKey,
                cause,
                "Switch keys with `aomi wallet use` or PRIVATE_KEY.",
            ));
        }
        let requests = self.requests(replaced);
        let mut judge = Judge::new(task, self.session, &requests, lifted)?;
        judge.replacing = Some(replaced.clone());
        let kind = if self.cancels && replaced.entry_point.is_none() {
            ExecutionKind::Plain
        } else {
            replaced.kind
        };
        let given = task.order(tracker, owner, from, &requests)?;
        let permission = replaced
            .permission
            .filter(|_| !self.cancels)
            .map(|id| task.engine.permissions.get(id))
            .transpose()?;
        let smart_account = replaced.smart_account;
        let may_pay = given.may_pay || self.consent.asks();
        let order = Order {
            mode: Mode::Only(kind),
            permission: permission.as_ref(),
            smart_account,
            may_pay,
            replacing: Some(replaced),
            ..given
        };

        let mut agreed = None;
        if self.consent.asks() {
            let (reviewed, plan) = self
                .preview(&judge, &mut Fork::open(tracker.node.clone()).await?, &order)
                .await?;
            agreed = Some(self.ask(reviewed, plan)?);
        }
        let key = signer.unlock(task)?;
        let mut turn = send::take_over(tracker, replaced).await?;
        let (reviewed, plan) = self.preview(&judge, &mut turn.fork, &order).await?;
        match agreed {
            Some(agreed) if falls_short(&plan, &agreed) => {
                let cause = "the outcome has changed since you agreed to it";
                return Err(Error::new(
                    Code::Declined,
                    cause,
                    "Nothing new was signed. Run this again to see it.",
                ));
            }
            Some(_) => {}
            None => drop(self.ask(reviewed.clone(), plan.clone())?),
        }
        let amended = {
            let counting = task.engine.journal.lock()?;
            let cleared = judge.clear(&plan.rehearsal)?.map_err(|findings| {
                self.done.refuse(Reviewed {
                    findings,
                    ..reviewed
                })
            })?;
            let amended = send::sign_again(&cleared, &plan, &turn, &key, (replaced, self.cancels))?;
            task.engine.journal.amend(&amended, &counting)?;
            amended
        };
        let delivered = tracker.deliver(&amended).await;
        Ok((amended, delivered))
    }

    fn requests(&self, replaced: &Submission) -> Vec<Request> {
        if !self.cancels {
            return replaced
                .requests
                .iter()
                .map(|queued| queued.request.clone())
                .collect();
        }
        let description = Untrusted::new(format!(
            "Cancel {}: use its nonce and do nothing",
            list_ids(replaced.ids())
        ));
        let proposal = Proposal::new(
            replaced.chain_id,
            Some(replaced.from),
            Payload::Call(Call::idle(replaced.from)),
            description,
        );
        vec![Request {
            id: replaced.first_id(),
            queued_at: replaced.signed_at(),
            proposal,
        }]
    }

    async fn preview(
        &mut self,
        judge: &Judge<'_>,
        fork: &mut Fork,
        order: &Order<'_>,
    ) -> Result<(Reviewed, Plan)> {
        let simulation = simulate(fork, order.actor(), order.requests, true).await?;
        self.done
            .plan(self.task, judge, fork, order, simulation)
            .await
    }

    fn ask(&self, reviewed: Reviewed, plan: Plan) -> Result<Plan> {
        self.consent
            .obtain(&[Preview {
                reviewed,
                plan: Some(plan.clone()),
            }])
            .then_some(plan)
            .ok_or_else(declined)
    }
}
