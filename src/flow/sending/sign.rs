//! Signs queued requests: simulate, get consent, journal, send, wait. An id that was signed before
//! is only followed up.

use alloy::primitives::{Address, U256};

use super::judging::{Judge, Reviewed};
use super::review::{by_chain, check_ids, composed_for, simulate_and_note};
use super::signing::{Consent, Preview, Signing, declined, falls_short, outcome_of, strays};
use super::{follow, sign_message};
use crate::flow::follow_ups::{deposits, signatures};
use crate::flow::{Task, sync, wallets};
use crate::send::{self, Mode, Order, Plan, Tracker};
use crate::simulate::{Actor, Forecast, Fork};
use crate::store::{Session, Signed, Status, Submission};
use crate::types::{Code, Error, Request, RequestId, Result, list_ids};
use crate::wallet::Key;

/// `lifted` holds the addresses from `--allow`. Without `wait`, the last transaction is sent and not followed.
pub async fn sign(
    task: &Task,
    ids: &[RequestId],
    lifted: &[Address],
    wait: bool,
    consent: &dyn Consent,
) -> Result<Signing> {
    check_ids(ids)?;
    let session = task.require_session()?;
    let batch: Vec<Request> = ids
        .iter()
        .filter_map(|id| session.request(*id).ok().cloned())
        .collect();
    let judge = (!batch.is_empty())
        .then(|| Judge::new(task, &session, &batch, lifted))
        .transpose()?;
    let mut job = Job {
        task,
        ids,
        wait,
        consent,
        session,
        done: Signing::default(),
    };
    let outcome = job.run(judge.as_ref()).await;
    // Only now, with the outcome on disk, is the backend told.
    sync::report(task, job.session.number).await;
    for submission in &job.done.submissions {
        deposits::announce(task, submission).await;
    }
    let unsent = list_ids(job.unsigned());
    let mut done = job.done;
    match outcome {
        Err(error)
            if done.submissions.is_empty() && done.refused.is_none() && done.order.is_none() =>
        {
            return Err(error);
        }
        Err(error) if done.submissions.is_empty() => done.error = Some(error),
        Err(error) => {
            done.error = Some(after_a_send(
                error,
                &unsent,
                done.submissions.len() > done.repeated,
            ))
        }
        Ok(()) => {}
    }
    Ok(done)
}

/// Exit codes 2 to 5 promise that nothing was sent, which no longer holds.
fn after_a_send(error: Error, unsent: &str, sent_now: bool) -> Error {
    let message = if unsent.is_empty() {
        error.message.clone()
    } else {
        format!("{}; {unsent} not signed", error.message)
    };
    let resume = "What is listed as sent stays sent. The same command goes on from there.";
    match error.code {
        Code::Pending | Code::Reverted | Code::Replaced | Code::Cancelled => {
            error.with_message(message)
        }
        code if !sent_now => error.with_code(code).with_message(message),
        Code::Unreachable => Error::new(Code::Pending, message, resume),
        _ => Error::new(Code::Incomplete, message, resume),
    }
}

struct Job<'a> {
    task: &'a Task,
    ids: &'a [RequestId],
    wait: bool,
    consent: &'a dyn Consent,
    session: Session,
    done: Signing,
}

impl<'a> Job<'a> {
    async fn run(&mut self, judge: Option<&Judge<'_>>) -> Result<()> {
        self.pending()?;
        self.follow_up().await?;
        let requests = self.pending()?;
        let Some(judge) = judge.filter(|_| !requests.is_empty()) else {
            return Ok(());
        };
        if let ([request], [_]) = (&requests[..], self.ids)
            && request.call().is_none()
        {
            return sign_message::sign(
                self.task,
                &self.session,
                request,
                judge,
                self.consent,
                &mut self.done,
            )
            .await;
        }
        requests
            .iter()
            .try_for_each(|request| request.require_call().map(drop))?;
        let signer = wallets::signer(self.task, &self.session)?;
        let owner = signer.address();
        let composed_for = composed_for(&requests)?;
        let mut batches = Vec::new();
        for (chain_id, batch) in by_chain(self.task, &requests)? {
            let from = wallets::sender(self.task, owner, chain_id, composed_for).await?;
            batches.push((self.task.tracker(chain_id)?, from, batch));
        }
        // With a person to ask, or a second chain that could fail, everything is shown before the first signature.
        let mut shown = Vec::new();
        if self.consent.asks() || batches.len() > 1 {
            for (tracker, from, batch) in &batches {
                shown.push(
                    self.preview_anew(judge, tracker, &self.order(tracker, owner, *from, batch)?)
                        .await?,
                );
            }
            self.ask(&shown)?;
        }
        let key = signer.unlock(self.task)?;
        let mut shown = shown.into_iter();
        for (tracker, from, _) in &batches {
            self.send_on(judge, tracker, &key, *from, shown.next())
                .await?;
        }
        Ok(())
    }

    /// Sends one chain's requests, a transaction or an operation at a time.
    async fn send_on(
        &mut self,
        judge: &Judge<'_>,
        tracker: &Tracker<'a>,
        key: &Key,
        from: Address,
        mut shown: Option<(Reviewed, Plan)>,
    ) -> Result<()> {
        let task = self.task;
        let node = &tracker.node;
        let mut underway = false;
        let mut fees = U256::ZERO;
        let is_plain = self
            .order(tracker, key.address(), from, &self.batch_on(tracker)?)?
            .is_plain(node);
        loop {
            let coming = self.batch_on(tracker)?;
            let account = Actor::new(from, task.permission()?).account();
            let coming = coming.get(..1).filter(|_| underway).unwrap_or(&coming);
            let forecast = Forecast::of(node, Some(&task.engine.cache), account, coming).await;
            let mut turn =
                send::take_turn(tracker, from, is_plain, &forecast, &*task.terminal).await?;
            // Another process may have signed some of these while we waited.
            self.session = task.engine.sessions.load(self.session.number)?;
            if self
                .unsigned()
                .any(|id| self.session.signed_as(id).is_some())
            {
                drop(turn);
                self.follow_up().await?;
                if self.batch_on(tracker)?.is_empty() {
                    return Ok(());
                }
                continue;
            }
            let batch = self.batch_on(tracker)?;
            let order = self.order(tracker, key.address(), from, &batch)?;
            let order = if underway {
                Order {
                    requests: &batch[..1],
                    mode: Mode::PLAIN,
                    ..order
                }
            } else {
                order
            };
            let preview = self.preview(judge, &mut turn.fork, &order).await?;
            turn.require_no_open_twin(&preview.1, &*task.terminal)?;
            match &shown {
                Some((_, agreed))
                    if underway && self.consent.asks() && strays(&preview.1, agreed, fees) =>
                {
                    drop(turn);
                    task.terminal
                        .warn("The rest has changed since you agreed to it.");
                    (underway, fees) = (false, U256::ZERO);
                    let order = Order {
                        requests: &batch,
                        ..order
                    };
                    let rest = self.preview_anew(judge, tracker, &order).await?;
                    self.ask(std::slice::from_ref(&rest))?;
                    shown = Some(rest);
                    continue;
                }
                _ if underway => {}
                Some(agreed) if self.consent.asks() && falls_short(&preview.1, &agreed.1) => {
                    drop(turn);
                    task.terminal
                        .warn("The outcome has changed since you agreed to it.");
                    self.ask(std::slice::from_ref(&preview))?;
                    shown = Some(preview);
                    continue;
                }
                Some(_) => {}
                None => self.ask(std::slice::from_ref(&preview))?,
            }

            let (reviewed, plan) = preview;
            let submission = {
                let _counting = task.engine.journal.lock()?;
                let cleared = judge.clear(&plan.rehearsal)?.map_err(|findings| {
                    self.done.refuse(Reviewed {
                        findings,
                        ..reviewed
                    })
                })?;
                let submission = send::sign(&cleared, &plan, &turn, key, self.session.id)?;
                // On disk first: a crash after the broadcast must leave a hash to look up.
                task.engine
                    .sessions
                    .record(self.session.number, &submission)?;
                submission
            };
            self.done.submissions.push(submission.clone());
            task.terminal.activity("Sending");
            let delivered = tracker.deliver(&submission).await;
            drop(turn);
            self.wait_for(tracker, &submission, delivered).await?;
            if submission.requests.len() == batch.len() {
                return Ok(());
            }
            (underway, fees) = (true, fees.saturating_add(plan.expected_fee.units));
        }
    }

    /// Reports on the ids that are signed already, and sends their bytes again if their fate is open.
    async fn follow_up(&mut self) -> Result<()> {
        let signed: Vec<Signed> = self
            .unsigned()
            .filter_map(|id| self.session.signed_as(id).cloned())
            .collect();
        // An entry goes by its first id, which need not be among those given.
        let wanted = |id| signed.iter().any(|one| one.journal_id == Some(id));
        let submissions = self
            .task
            .engine
            .journal
            .of_session(self.session.id, wanted)?;
        let journalled = |one: &Signed| {
            submissions
                .iter()
                .any(|submission| Some(submission.first_id()) == one.journal_id)
        };
        self.done
            .records
            .extend(signed.iter().filter(|one| !journalled(one)).cloned());
        for record in signed.iter().filter(|one| one.signature.is_some()) {
            signatures::follow_up(self.task, &self.session, record.id, &mut self.done).await?;
        }
        for submission in submissions {
            self.task.terminal.note(&format!(
                "Signed before, so not signed again: {}",
                list_ids(submission.ids())
            ));
            let submission = follow::reconcile(self.task, self.session.number, submission).await;
            self.done.submissions.push(submission.clone());
            self.done.repeated += 1;
            if submission.status != Status::Pending {
                outcome_of(&submission)?;
                continue;
            }
            deposits::require_unexpired(&submission)?;
            let tracker = self.task.tracker(submission.chain_id)?;
            let delivered = match tracker.deliver(&submission).await {
                // What went out before may still be mined, so the wait goes on.
                Err(error)
                    if !submission.earlier.is_empty()
                        || tracker.require_bundler(&submission).is_err() =>
                {
                    self.task.terminal.warn(&error.message);
                    Ok(())
                }
                delivered => delivered,
            };
            self.wait_for(&tracker, &submission, delivered).await?;
        }
        Ok(())
    }

    /// Waits for the submission that was reported last.
    async fn wait_for(
        &mut self,
        tracker: &Tracker<'_>,
        submission: &Submission,
        delivered: Result<()>,
    ) -> Result<()> {
        let wait = self.wait || self.unsigned().next().is_some();
        let settled = follow::settle(
            self.task,
            self.session.number,
            tracker,
            submission,
            delivered,
            wait,
        )
        .await?;
        self.done.submissions.pop();
        self.done.submissions.push(settled.clone());
        outcome_of(&settled)
    }

    /// A person who is asked sees who pays, so their yes is the consent to pay.
    fn order<'b>(
        &self,
        tracker: &Tracker<'a>,
        owner: Address,
        from: Address,
        batch: &'b [Request],
    ) -> Result<Order<'b>>
    where
        'a: 'b,
    {
        let order = self.task.order(tracker, owner, from, batch)?;
        Ok(Order {
            may_pay: order.may_pay || self.consent.asks(),
            ..order
        })
    }

    async fn preview_anew(
        &mut self,
        judge: &Judge<'_>,
        tracker: &Tracker<'_>,
        order: &Order<'_>,
    ) -> Result<(Reviewed, Plan)> {
        let cache = Some(&self.task.engine.cache);
        let account = order.actor().account();
        self.preview(
            judge,
            &mut Fork::open_for(tracker.node.clone(), cache, account, order.requests).await?,
            order,
        )
        .await
    }

    /// The guard sees the steps first, so that a refusal comes before any complaint about fees or modes.
    async fn preview(
        &mut self,
        judge: &Judge<'_>,
        fork: &mut Fork,
        order: &Order<'_>,
    ) -> Result<(Reviewed, Plan)> {
        let simulation = simulate_and_note(
            self.task,
            self.session.number,
            fork,
            order.actor(),
            order.requests,
            order.mode,
        )
        .await?;
        self.done
            .plan(self.task, judge, fork, order, simulation)
            .await
    }

    fn ask(&self, previews: &[(Reviewed, Plan)]) -> Result<()> {
        let previews = previews.iter().cloned().map(|(reviewed, plan)| Preview {
            reviewed,
            plan: Some(plan),
        });
        if self.consent.obtain(&previews.collect::<Vec<_>>()) {
            Ok(())
        } else {
            Err(declined())
        }
    }

    /// The ids that the report does not cover yet.
    fn unsigned(&self) -> impl Iterator<Item = RequestId> + '_ {
        let Signing {
            submissions,
            records,
            ..
        } = &self.done;
        let reported = |id: RequestId| {
            submissions
                .iter()
                .flat_map(Submission::ids)
                .chain(records.iter().map(|one| one.id))
                .any(|one| one == id)
        };
        self.ids.iter().copied().filter(move |id| !reported(*id))
    }

    fn pending(&self) -> Result<Vec<Request>> {
        let ids = self
            .unsigned()
            .filter(|id| self.session.signed_as(*id).is_none());
        ids.map(|id| self.session.request(id).cloned()).collect()
    }

    fn batch_on(&self, tracker: &Tracker<'_>) -> Result<Vec<Request>> {
        Ok(self
            .pending()?
            .into_iter()
            .filter(|request| request.proposal.chain_id == tracker.node.chain.id)
            .collect())
    }
}
