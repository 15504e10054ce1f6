//! Hands over what the journal holds, and keeps the journal in step with the chain.

use std::sync::Arc;
use std::time::{Duration, Instant};

use alloy::primitives::B256;

use super::bundler::Bundler;
use super::{Services, fate};
use crate::chain::{Node, Receipt};
use crate::store::{Author, Journal, Landing, Sealed, Status, Submission};
use crate::types::{Code, Error, Result, list_ids};

const FIRST_POLL: Duration = Duration::from_millis(50);
const SLOWEST_POLL: Duration = Duration::from_secs(2);

pub struct Tracker<'a> {
    pub node: Arc<Node>,
    pub journal: &'a Journal,
    pub services: Services<'a>,
}

impl Tracker<'_> {
    /// Sends the latest attempt, which is safe to repeat. An error means only that it may not have
    /// arrived: a server that says no can still have passed it on.
    pub async fn deliver(&self, submission: &Submission) -> Result<()> {
        let refusal = match (&submission.latest.signed, submission.entry_point) {
            (Sealed::Transaction(bytes), _) => match self.node.broadcast(bytes).await {
                Ok(Some(_))
                    if self
                        .node
                        .knows(submission.latest.hash)
                        .await
                        .unwrap_or(false) =>
                {
                    Ok(None)
                }
                outcome => outcome.map(|refusal| {
                    refusal.map(|words| format!("the node turned it down: {words}"))
                }),
            },
            (Sealed::Operation { operation, .. }, entry_point) => {
                match self.bundler_for(submission) {
                    Ok(bundler) => {
                        let outcome = bundler
                            .send(operation, entry_point.unwrap_or_default())
                            .await;
                        outcome.map(|refusal| {
                            refusal.map(|words| format!("the bundler turned it down: {words}"))
                        })
                    }
                    Err(error) => Err(error),
                }
            }
        };
        let refusal = refusal.map_err(|error| unknown_fate(submission, &error.message))?;
        if refusal.is_some() != submission.latest.was_refused {
            // The mark only shortens the wait of the account's next send.
            let _ = self.journal.mark_refused(submission, refusal.is_some());
        }
        refusal.map_or(Ok(()), |cause| Err(unknown_fate(submission, &cause)))
    }

    /// An operation that was meant for one bundler does not go to the default one by oversight.
    pub fn require_bundler(&self, submission: &Submission) -> Result<()> {
        if submission.entry_point.is_some() {
            self.bundler_for(submission).map(drop)
        } else {
            Ok(())
        }
    }

    fn bundler_for(&self, submission: &Submission) -> Result<Bundler> {
        let meant = if let Sealed::Operation { bundler, .. } = &submission.latest.signed {
            bundler.as_str()
        } else {
            ""
        };
        let bundler = self.services.bundler(&self.node).ok();
        bundler
            .filter(|one| {
                one.0.endpoint.to_string() == meant || self.services.names_a_bundler(&self.node)
            })
            .ok_or_else(|| {
                Error::new(
                    Code::Usage,
                    format!("it went to the bundler at {meant}, which is not set now"),
                    "Give --bundler-url.",
                )
            })
    }

    /// Waits until the submission's fate is known, for as long as the user's time-out allows.
    pub async fn follow(&self, submission: &Submission) -> Result<Submission> {
        let started = Instant::now();
        let mut pause = FIRST_POLL;
        loop {
            let cause = match self.look(submission).await {
                Ok(settled) if settled.status != Status::Pending => return Ok(settled),
                Ok(_) => format!("it was not mined within {} s", self.node.timeout.as_secs()),
                Err(error) if error.code == Code::Unreachable => error.message,
                Err(error) => return Err(unknown_fate(submission, &error.message)),
            };
            if started.elapsed() >= self.node.timeout {
                return Err(unknown_fate(submission, &cause));
            }
            tokio::time::sleep(pause).await;
            pause = SLOWEST_POLL.min(pause * 2);
        }
    }

    /// Asks once, and closes the journal's entry if the answer is final.
    pub async fn look(&self, submission: &Submission) -> Result<Submission> {
        loop {
            let submission = self.journal.current(submission)?;
            let landing = match submission.entry_point {
                _ if submission.status != Status::Pending => None,
                None => fate::of_transaction(&self.node, &submission).await?,
                Some(entry_point) => {
                    fate::of_operation(
                        &self.node,
                        self.bundler_for(&submission).ok().as_ref(),
                        &submission,
                        entry_point,
                    )
                    .await?
                }
            };
            let Some(mut landing) = landing else {
                return Ok(submission);
            };
            if let Author::Another { made_same_call } = &mut landing.by
                && submission.entry_point.is_some()
            {
                *made_same_call = fate::has_twin(&self.node, &submission, landing.tx_hash).await;
            }
            let settled = landed(submission, landing);
            if self.journal.close(&settled)? {
                return Ok(settled);
            }
        }
    }

    /// Like `look`, but a verdict whose block has left the chain is taken back first.
    pub async fn recheck(&self, submission: &Submission) -> Result<Submission> {
        if let Some(Landing {
            block,
            block_hash,
            tx_hash,
            ..
        }) = submission.landing
        {
            let is_gone = match self.node.block(block).await? {
                Some(header) => header.hash != block_hash,
                None => self.is_short_of(block, tx_hash).await?,
            };
            if is_gone {
                self.journal.reopen(submission)?;
            }
        }
        self.look(submission).await
    }

    /// Nodes drop old blocks, and lag behind each other. A chain is shorter only if it stays so.
    async fn is_short_of(&self, block: u64, hash: B256) -> Result<bool> {
        for pause in [Duration::ZERO, SLOWEST_POLL] {
            tokio::time::sleep(pause).await;
            if self.node.head().await?.number >= block || self.node.receipt(hash).await?.is_some() {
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
        let receipt = self.node.receipt(hash).await?;
        Ok(receipt.map(|mut receipt| {
            if let Some(entry_point) = submission.entry_point {
                receipt.logs = fate::outcome_in(submission, entry_point, &receipt)
                    .map(|one| one.logs)
                    .unwrap_or_default();
                receipt.gas_used = mined.gas_used;
            }
            receipt
        }))
    }
}

fn landed(submission: Submission, landing: Landing) -> Submission {
    let cancels = |hash| {
        submission
            .attempts()
            .any(|attempt| attempt.hash == hash && attempt.cancels)
    };
    let status = match &landing.by {
        Author::Another { .. } => Status::Replaced,
        Author::Us(mined) if cancels(mined.attempt) => Status::Cancelled,
        Author::Us(mined) if mined.failure.is_some() => Status::Reverted,
        Author::Us(_) => Status::Confirmed,
    };
    let lost_block = submission
        .lost_block
        .filter(|lost| *lost != landing.block || status == Status::Replaced);
    Submission {
        status,
        landing: Some(landing),
        lost_block,
        ..submission
    }
}

fn unknown_fate(submission: &Submission, cause: &str) -> Error {
    let ids = list_ids(submission.ids());
    let id = submission.first_id();
    Error::new(
        Code::Pending,
        format!(
            "the outcome of {} is not known yet: {cause}",
            submission.latest.hash
        ),
        format!(
            "Run `aomi tx sign {ids}` again with the same options: it sends the same signed bytes, so nothing runs twice. \
             If it is stuck, use `aomi tx speedup {id}` or `aomi tx cancel {id}`. Do not ask for it anew."
        ),
    )
}
