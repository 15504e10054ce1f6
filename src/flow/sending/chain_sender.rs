//! Sends one chain's requests, a transaction or an operation at a time, as a state machine.
//!
//! | State | Nonce | What it does | Next |
//! |---|---|---|---|
//! | `Reserve` | | Nothing is left | `Done` |
//! | | | Reserves the nonce; another command has signed some ids | `Resume` |
//! | | | Reserves the nonce | `Plan` |
//! | `Resume` | | Follows up what the other command signed | `Reserve` |
//! | `Plan` | held | Simulates, judges and plans; it is what was agreed | `Sign` |
//! | | | ... it is worse than what a person agreed to | `AskAgain` |
//! | | | ... so is a later one of several transactions | `AskAboutRest` |
//! | `AskAgain` | | Asks about the new plan | `Reserve` |
//! | `AskAboutRest` | | Previews all that is left, and asks about that | `Reserve` |
//! | `Sign` | held | Reserves the spending, signs, and commits to the journal | `Broadcast` |
//! | `Broadcast` | held | Sends the recorded bytes | `Confirm` |
//! | `Confirm` | | Waits for the outcome | `Reserve` |
//!
//! An error in any state ends the run. A state that holds the nonce owns the [`ReservedNonce`], so
//! the types show that nobody is asked, and no block is waited for, while it is held. Only `Sign`
//! signs, and only a plan that was made under the same reservation.

use alloy::primitives::{Address, U256};

use super::checkpoints::{CallsToSign, Checkpoints};
use super::command::SignCommand;
use super::consent::{self, ReviewedPlan, is_step_worse, is_worse};
use super::reviewer::Reviewer;
use crate::send::{self, Mode, Plan, PlanInput, ReservedNonce, Tracker};
use crate::signer::Signer;
use crate::simulate::{Forecast, Fork};
use crate::store::Submission;
use crate::types::{Request, Result};

enum State {
    Reserve,
    Resume,
    Plan(ReservedNonce, Box<Fork>),
    AskAgain(Box<ReviewedPlan>),
    AskAboutRest,
    Sign(ReservedNonce, Box<ReviewedPlan>),
    Broadcast(ReservedNonce, Box<Submission>),
    /// With how the broadcast went.
    Confirm(Box<Submission>, Result<()>),
    Done,
}

pub(super) struct ChainSender<'a, 'c> {
    pub command: &'a mut SignCommand<'c>,
    pub reviewer: &'a Reviewer<'a>,
    pub signer: &'a dyn Signer,
    pub tracker: &'a Tracker<'a>,
    pub from: Address,
    pub agreement: Agreement,
}

/// What was last shown to the user, and how much of it has been signed since.
pub(super) struct Agreement {
    shown: Option<Plan>,
    /// One of its transactions is signed. Only plain transactions leave others to follow.
    has_started: bool,
    /// What those that are signed were expected to cost, in wei.
    fees_paid: U256,
}

impl Agreement {
    pub fn to(shown: Option<Plan>) -> Self {
        Self {
            shown,
            has_started: false,
            fees_paid: U256::ZERO,
        }
    }

    fn compare(&self, plan: &Plan) -> Comparison {
        let Some(shown) = &self.shown else {
            return Comparison::NothingShown;
        };
        let has_worsened = if self.has_started {
            is_step_worse(plan, shown, self.fees_paid)
        } else {
            is_worse(plan, shown)
        };
        if has_worsened {
            Comparison::Worse
        } else {
            Comparison::AsShown
        }
    }
}

/// How a fresh plan compares with the one that was shown.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Comparison {
    NothingShown,
    AsShown,
    Worse,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Decision {
    Sign,
    ShowAndSign,
    AskAgain,
    AskAboutRest,
}

/// What to do with a fresh plan. Where a person is asked, only what they were shown is signed.
fn decide(asks: bool, has_started: bool, comparison: Comparison) -> Decision {
    if !asks {
        let is_first_sight = comparison == Comparison::NothingShown && !has_started;
        return if is_first_sight {
            Decision::ShowAndSign
        } else {
            Decision::Sign
        };
    }
    match comparison {
        Comparison::AsShown => Decision::Sign,
        Comparison::Worse | Comparison::NothingShown if has_started => Decision::AskAboutRest,
        Comparison::Worse | Comparison::NothingShown => Decision::AskAgain,
    }
}

impl<'a, 'c: 'a> ChainSender<'a, 'c> {
    pub async fn run(mut self) -> Result<()> {
        let mut state = State::Reserve;
        loop {
            state = match state {
                State::Reserve => self.reserve().await?,
                State::Resume => self.resume().await?,
                State::Plan(nonce, fork) => self.plan(nonce, *fork).await?,
                State::AskAgain(planned) => self.ask_again(*planned).await?,
                State::AskAboutRest => self.ask_about_rest().await?,
                State::Sign(nonce, planned) => self.sign(nonce, &planned).await?,
                State::Broadcast(nonce, submission) => self.broadcast(nonce, submission).await,
                State::Confirm(submission, sent) => self.confirm(&submission, sent).await?,
                State::Done => return Ok(()),
            };
        }
    }

    async fn reserve(&mut self) -> Result<State> {
        let unsigned = self.unsigned()?;
        if unsigned.is_empty() {
            return Ok(State::Done);
        }
        let task = self.command.task;
        let node = &self.tracker.node;
        let input = self.next_input(&unsigned)?;
        let cache = Some(&task.engine.cache);
        let forecast = Forecast::of(node, cache, input.actor().account(), input.requests).await;
        let is_plain = input.is_plain(node);
        let (nonce, fork) = send::reserve_next_nonce(
            self.tracker,
            self.from,
            is_plain,
            &self.reviewer.foreign_calls(input.requests),
            &forecast,
            &*task.terminal,
        )
        .await?;

        // Another command may have signed some of these while this one waited for the nonce.
        self.command.session = task.engine.sessions.load(self.command.session.number)?;
        if !self.command.signed_elsewhere().is_empty() {
            return Ok(State::Resume);
        }
        Ok(State::Plan(nonce, Box::new(fork)))
    }

    async fn resume(&mut self) -> Result<State> {
        self.command.resume_signed().await?;
        Ok(State::Reserve)
    }

    async fn plan(&mut self, nonce: ReservedNonce, mut fork: Fork) -> Result<State> {
        let unsigned = self.unsigned()?;
        let input = self.next_input(&unsigned)?;
        let shown = self.agreement.shown.as_ref();
        let planning = self.command.plan(self.reviewer, &mut fork, &input, shown);
        let planned = planning.await?;
        nonce.require_no_pending_duplicate(&planned.plan, &*self.command.task.terminal)?;
        nonce.require_nothing_beside(&planned.plan)?;

        let consent = self.command.consent;
        let comparison = self.agreement.compare(&planned.plan);
        let decision = decide(consent.asks(), self.agreement.has_started, comparison);
        tracing::debug!(
            ?comparison,
            ?decision,
            "compared the plan with what was shown"
        );
        Ok(match decision {
            Decision::Sign => State::Sign(nonce, Box::new(planned)),
            Decision::ShowAndSign => {
                consent.show(&[planned.preview()]);
                State::Sign(nonce, Box::new(planned))
            }
            Decision::AskAgain => State::AskAgain(Box::new(planned)),
            Decision::AskAboutRest => State::AskAboutRest,
        })
    }

    async fn ask_again(&mut self, planned: ReviewedPlan) -> Result<State> {
        self.command
            .task
            .terminal
            .warn("The outcome has changed since you agreed to it.");
        self.ask(planned).await
    }

    async fn ask_about_rest(&mut self) -> Result<State> {
        self.command
            .task
            .terminal
            .warn("The rest has changed since you agreed to it.");
        let unsigned = self.unsigned()?;
        let mut input = self.command.plan_input(self.signer, self.from, &unsigned)?;
        input.mode = Mode::PLAIN;
        let planned = self
            .command
            .preview(self.reviewer, self.tracker, &input)
            .await?;
        self.ask(planned).await
    }

    /// The chain may move while a person thinks, so a yes leads to a fresh plan.
    async fn ask(&mut self, planned: ReviewedPlan) -> Result<State> {
        consent::require(self.command.consent, &[planned.preview()]).await?;
        self.agreement = Agreement::to(Some(planned.plan));
        Ok(State::Reserve)
    }

    async fn sign(&mut self, nonce: ReservedNonce, planned: &ReviewedPlan) -> Result<State> {
        let unsigned = self.unsigned()?;
        let input = self.next_input(&unsigned)?;
        let plan = &planned.plan;
        let calls = CallsToSign {
            node: &self.tracker.node,
            input: &input,
            plan,
            nonce: &nonce,
            signer: self.signer,
        };
        let sessions = &self.command.task.engine.sessions;
        let session = &self.command.session;
        let mut checkpoints = Checkpoints {
            reviewer: self.reviewer,
            reviewed: &planned.reviewed,
            report: &mut self.command.report,
        };
        let signing = checkpoints.sign_calls(calls, |attempt, clearance, _lock| {
            let submission = send::new_submission(plan, &nonce, attempt, clearance, session.id)?;
            // On disk first: a crash after the broadcast must leave a hash to look up.
            sessions.record(session.number, &submission)?;
            Ok(submission)
        });
        let submission = signing.await?;

        self.command.report.submissions.push(submission.clone());
        let agreement = &mut self.agreement;
        agreement.has_started = true;
        agreement.fees_paid = agreement.fees_paid.saturating_add(plan.expected_fee.units);
        Ok(State::Broadcast(nonce, Box::new(submission)))
    }

    /// The nonce is freed only afterwards, so that the next sender finds this in the mempool.
    async fn broadcast(&mut self, _nonce: ReservedNonce, submission: Box<Submission>) -> State {
        self.command.task.terminal.activity("Sending");
        let sent = self.tracker.broadcast(&submission).await;
        State::Confirm(submission, sent)
    }

    async fn confirm(&mut self, submission: &Submission, sent: Result<()>) -> Result<State> {
        self.command
            .wait_for(self.tracker, submission, sent)
            .await?;
        Ok(State::Reserve)
    }

    /// This chain's requests that are still to be signed.
    fn unsigned(&self) -> Result<Vec<Request>> {
        let mut requests = self.command.unsigned()?;
        requests.retain(|request| request.proposal.chain_id == self.tracker.node.chain.id);
        Ok(requests)
    }

    /// What to plan next: all that is unsigned, or only the next transaction of a batch that has
    /// started.
    fn next_input<'b>(&self, unsigned: &'b [Request]) -> Result<PlanInput<'b>>
    where
        'a: 'b,
    {
        let mut input = self.command.plan_input(self.signer, self.from, unsigned)?;
        if self.agreement.has_started {
            input.requests = unsigned.get(..1).unwrap_or_default();
            input.mode = Mode::PLAIN;
        }
        Ok(input)
    }
}

#[cfg(test)]
mod tests {
    use super::Comparison::{AsShown, NothingShown, Worse};
    use super::Decision::{AskAboutRest, AskAgain, ShowAndSign, Sign};
    use super::*;

    #[test]
    fn every_situation_has_its_decision() {
        // Whether a person is asked, whether the batch has started, and how the plan compares.
        for (asks, has_started, comparison, expected) in [
            (true, false, AsShown, Sign),
            (true, false, Worse, AskAgain),
            (true, false, NothingShown, AskAgain),
            (true, true, AsShown, Sign),
            (true, true, Worse, AskAboutRest),
            (true, true, NothingShown, AskAboutRest),
            (false, false, AsShown, Sign),
            (false, false, Worse, Sign),
            (false, false, NothingShown, ShowAndSign),
            (false, true, AsShown, Sign),
            (false, true, Worse, Sign),
            (false, true, NothingShown, Sign),
        ] {
            let decision = decide(asks, has_started, comparison);
            assert_eq!(decision, expected, "{asks} {has_started} {comparison:?}");
        }
    }
}
