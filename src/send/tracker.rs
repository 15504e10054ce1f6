//! Broadcasts what the journal holds, and keeps the journal in step with the chain.

use std::sync::Arc;
use std::time::{Duration, Instant};

use alloy::primitives::{B256, Bytes};
use serde_json::Value;

use super::bundler::Bundler;
use super::outcome::Measured;
use super::{SendError, Services, outcome};
use crate::chain::{Node, Receipt};
use crate::store::journal::SignedPayload;
use crate::store::{Author, Journal, Landing, Moved, Status, Submission};
use crate::types::{Code, Delivery, Error, Result};

const FIRST_POLL: Duration = Duration::from_millis(50);
const SLOWEST_POLL: Duration = Duration::from_secs(2);
/// The outcome is known by then, so its details must not hold up the report.
const DETAILS_TIMEOUT: Duration = Duration::from_secs(2);

pub struct Tracker<'a> {
    pub node: Arc<Node>,
    pub journal: &'a Journal,
    pub services: Services<'a>,
}

impl Tracker<'_> {
    /// Sends the latest attempt, which is safe to repeat. An error means only that it may not have
    /// arrived: a server that says no can still have passed it on.
    pub async fn broadcast(&self, submission: &Submission) -> Result<()> {
        let attempt = &submission.latest;
        let sent = match &attempt.signed {
            SignedPayload::Transaction(bytes) => self.send_to_node(bytes, attempt.hash).await,
            SignedPayload::Operation { operation, .. } => {
                self.send_to_bundler(submission, operation).await
            }
        };
        let rejection = sent.map_err(|error| outcome_unknown(submission, error.message))?;
        let was_refused = rejection.is_some();
        tracing::debug!(hash = %attempt.hash, was_refused, "broadcast");

        // The mark only shortens the wait of the account's next send, so it may fail.
        if was_refused != attempt.was_refused
            && let Err(error) = self.journal.mark_refused(submission, was_refused)
        {
            tracing::warn!(%error, "the journal did not note the server's answer");
        }
        match rejection {
            Some(reason) => Err(outcome_unknown(submission, reason)),
            None => Ok(()),
        }
    }

    /// Returns the reason if the node rejects it.
    async fn send_to_node(&self, bytes: &Bytes, hash: B256) -> Result<Option<String>> {
        let Some(reason) = self.node.broadcast(bytes).await? else {
            return Ok(None);
        };
        if self.node.knows(hash).await.unwrap_or(false) {
            return Ok(None);
        }
        Ok(Some(format!("the node turned it down: {reason}")))
    }

    /// Returns the reason if the bundler rejects it.
    async fn send_to_bundler(
        &self,
        submission: &Submission,
        operation: &Value,
    ) -> Result<Option<String>> {
        let bundler = self.bundler_for(submission)?;
        let entry_point = submission.entry_point.unwrap_or_default();
        let refusal = bundler.send(operation, entry_point).await?;
        Ok(refusal.map(|refusal| format!("the bundler turned it down: {refusal}")))
    }

    /// An operation that was meant for one bundler does not go to the default one by oversight.
    pub fn require_bundler(&self, submission: &Submission) -> Result<()> {
        if submission.is_operation() {
            self.bundler_for(submission)?;
        }
        Ok(())
    }

    fn bundler_for(&self, submission: &Submission) -> Result<Bundler> {
        let meant = match &submission.latest.signed {
            SignedPayload::Operation { bundler, .. } => bundler.clone(),
            SignedPayload::Transaction(_) => String::new(),
        };
        if let Ok(bundler) = self.services.bundler(&self.node)
            && (bundler.masked_url() == meant || self.services.names_a_bundler(&self.node))
        {
            return Ok(bundler);
        }
        Err(SendError::OtherBundler { bundler: meant }.into())
    }

    /// Waits until the submission's outcome is known, for as long as the user's timeout allows.
    pub async fn wait_for_outcome(&self, submission: &Submission) -> Result<Submission> {
        let timeout = self.node.timeout;
        let started = Instant::now();
        let mut pause = FIRST_POLL;
        loop {
            let reason = match self.check(submission).await {
                Ok(settled) if settled.status != Status::Pending => return Ok(settled),
                Ok(_) => format!("it was not mined within {} s", timeout.as_secs()),
                Err(error) if error.code == Code::Unreachable => error.message,
                Err(error) => return Err(outcome_unknown(submission, error.message)),
            };
            if started.elapsed() >= timeout {
                return Err(outcome_unknown(submission, reason));
            }
            tokio::time::sleep(pause).await;
            pause = SLOWEST_POLL.min(pause * 2);
        }
    }

    /// Asks the chain once, and closes the journal's entry if the answer is final.
    pub async fn check(&self, submission: &Submission) -> Result<Submission> {
        // It starts over if another process adds an attempt while the chain is being asked.
        loop {
            let submission = self.journal.current(submission)?;
            if submission.status != Status::Pending {
                return Ok(submission);
            }
            let Some(landing) = self.find_landing(&submission).await? else {
                return Ok(submission);
            };
            let mut settled = settle(submission, landing);
            self.add_details(&mut settled).await;
            if self.journal.close(&settled)? {
                tracing::debug!(id = %settled.first_id(), status = %settled.status, "settled");
                return Ok(settled);
            }
        }
    }

    /// Adds what moved, or which check reverted it, as far as the node can say.
    async fn add_details(&self, settled: &mut Submission) {
        let Some(block) = settled.landing.as_ref().map(|landing| landing.block) else {
            return;
        };
        let mut moved = Some(Moved::NOTHING);
        let mut failed_check = None;
        if settled.status == Status::Confirmed {
            moved = self.moved(settled, block).await;
        } else if settled.status == Status::Reverted && !settled.review.checks.is_empty() {
            let replay = outcome::failed_check(&self.node, settled, block);
            failed_check = briefly(replay).await.flatten();
        }
        if let Some(landing) = &mut settled.landing
            && let Author::Us(mined) = &mut landing.by
        {
            mined.moved = moved;
            if failed_check.is_some() {
                mined.failure = failed_check;
            }
        }
    }

    async fn moved(&self, confirmed: &Submission, block: u64) -> Option<Moved> {
        let holder = confirmed.holder()?;
        let (receipt, measured) = tokio::join!(
            briefly(self.receipt(confirmed)),
            briefly(Measured::read(&self.node, confirmed, holder, block)),
        );
        let Some(Ok(Some(receipt))) = receipt else {
            return None;
        };
        let measured = measured.unwrap_or_default();
        let chain = &self.node.chain;
        Some(outcome::what_moved(
            chain,
            confirmed,
            holder,
            &receipt.logs,
            &measured,
        ))
    }

    async fn find_landing(&self, submission: &Submission) -> Result<Option<Landing>> {
        let Some(entry_point) = submission.entry_point else {
            return outcome::of_transaction(&self.node, submission).await;
        };
        let bundler = self.bundler_for(submission).ok();
        outcome::of_operation(&self.node, bundler.as_ref(), submission, entry_point).await
    }

    /// Like `check`, but an outcome whose block has left the chain is taken back first.
    pub async fn check_after_reorg(&self, submission: &Submission) -> Result<Submission> {
        if let Some(landing) = &submission.landing
            && self.has_left_the_chain(landing).await?
        {
            tracing::debug!(block = landing.block, "a reorganisation dropped an outcome");
            self.journal.reopen(submission)?;
        }
        self.check(submission).await
    }

    async fn has_left_the_chain(&self, landing: &Landing) -> Result<bool> {
        if let Some(header) = self.node.block(landing.block).await? {
            return Ok(header.hash != landing.block_hash);
        }
        // Nodes drop old blocks, and lag behind each other. A chain is shorter only if it stays so.
        for pause in [Duration::ZERO, SLOWEST_POLL] {
            tokio::time::sleep(pause).await;
            let has_reached_it = self.node.head().await?.number >= landing.block;
            if has_reached_it || self.node.receipt(landing.tx_hash).await?.is_some() {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// The receipt of what ran. For an operation it is narrowed to that operation's logs and gas.
    pub async fn receipt(&self, submission: &Submission) -> Result<Option<Receipt>> {
        let Some((hash, mined)) = submission.tx_hash().zip(submission.mined()) else {
            return Ok(None);
        };
        let Some(mut receipt) = self.node.receipt(hash).await? else {
            return Ok(None);
        };
        if let Some(entry_point) = submission.entry_point {
            let own = outcome::in_bundle(submission, entry_point, &receipt);
            receipt.logs = own.map(|outcome| outcome.logs).unwrap_or_default();
            receipt.gas_used = mined.gas_used;
        }
        Ok(Some(receipt))
    }
}

/// `None` where the node takes too long over a detail.
async fn briefly<T>(asking: impl Future<Output = T>) -> Option<T> {
    tokio::time::timeout(DETAILS_TIMEOUT, asking).await.ok()
}

fn settle(mut submission: Submission, landing: Landing) -> Submission {
    let is_cancellation = |hash: B256| {
        submission
            .attempts()
            .any(|attempt| attempt.hash == hash && attempt.cancels)
    };
    let status = match &landing.by {
        Author::Another { .. } => Status::Replaced,
        Author::Us(mined) if is_cancellation(mined.attempt) => Status::Cancelled,
        Author::Us(mined) if mined.failure.is_some() => Status::Reverted,
        Author::Us(_) => Status::Confirmed,
    };
    // It is back at the height that it was dropped from, so there is nothing to report.
    if submission.lost_block == Some(landing.block) && status != Status::Replaced {
        submission.lost_block = None;
    }
    submission.status = status;
    submission.landing = Some(landing);
    submission
}

fn outcome_unknown(submission: &Submission, reason: String) -> Error {
    let cause = SendError::OutcomeUnknown {
        hash: submission.latest.hash,
        ids: submission.ids().collect(),
        first_id: submission.first_id(),
        reason,
    };
    Error::from(cause).with_delivery(Delivery::Unknown)
}
