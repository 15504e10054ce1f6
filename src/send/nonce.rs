//! Takes the account's turn to send: one process at a time, on a nonce that nothing else will use.

use std::time::{Duration, Instant};

use alloy::primitives::Address;

use super::{Plan, Tracker};
use crate::simulate::{Forecast, Fork};
use crate::store::{Journal, Lock, Status, Submission};
use crate::types::{Code, Error, Progress, Request, Result, Timestamp};

/// In seconds, like `LONGEST_HOLD`.
const LONGEST_LAG: u64 = 6;
/// Bundlers and private relays do not say what they hold. What went to one keeps its nonce this long.
const LONGEST_HOLD: u64 = 600;

/// Other processes wait until this is dropped.
pub struct Turn {
    /// Opened under the lock, so it shows what those before us sent.
    pub fork: Fork,
    /// The account's own nonce: that of a transaction, or of an operation's authorisation.
    pub(super) nonce: u64,
    /// The account's entries that may still run.
    open: Vec<Submission>,
    _lock: Lock,
}

impl Turn {
    /// Transactions and operations count apart. So an open one that was turned down, or is long overdue,
    /// can run beside what is signed now. If the two are equal, the user most likely asked anew.
    pub fn require_no_open_twin(&self, plan: &Plan, progress: &dyn Progress) -> Result<()> {
        let entry_point = plan
            .rehearsal
            .operation()
            .map(|operation| operation.entry_point.address);
        let calls = || {
            plan.rehearsal
                .evidence()
                .requests
                .iter()
                .filter_map(Request::call)
        };
        for open in self
            .open
            .iter()
            .filter(|open| open.entry_point != entry_point && !open.latest.cancels)
        {
            let id = open.first_id();
            let session = open.session;
            if open
                .requests
                .iter()
                .filter_map(|queued| queued.request.call())
                .all(|call| calls().any(|own| own == call))
            {
                let cause =
                    format!("{id} makes the same calls, is signed, and may still run beside this");
                let hint = format!(
                    "Nothing was signed. Run `aomi tx sign {id} --session {session}`, or `tx cancel` in its place."
                );
                return Err(Error::new(Code::Busy, cause, hint));
            }
            progress.warn(&format!(
                "{id} is signed and may still run beside this. The simulation cannot see it."
            ));
        }
        Ok(())
    }
}

/// What the journal's open entries mean for the next send.
#[derive(Default)]
struct Ahead {
    nonce: u64,
    is_delegating: bool,
    /// One that may still run, and that no nonce can safely follow.
    unseen: Option<Submission>,
    open: Vec<Submission>,
}

/// Only a plain transaction can queue behind another, and only from an account without code.
pub async fn take_turn(
    tracker: &Tracker<'_>,
    from: Address,
    is_plain: bool,
    forecast: &Forecast,
    progress: &dyn Progress,
) -> Result<Turn> {
    let Tracker { node, journal, .. } = tracker;
    progress.activity("Waiting for the account's turn");
    let lock = journal
        .lock_account(node.chain.id, from, node.timeout)
        .await?;
    let started = Instant::now();
    loop {
        // The pool first: what leaves it in between then shows in the fork.
        let Ahead {
            nonce,
            is_delegating,
            unseen,
            open,
        } = look_ahead(tracker, from, is_plain).await?;
        let mut fork = Fork::open(node.clone()).await?.expecting(forecast.clone());
        let mined = fork.nonce(from).await?;
        let waiting = nonce.saturating_sub(mined);
        let mut hint = "Nothing was signed. Run this again in a while.".to_owned();
        let obstacle = if is_behind(&fork, journal, from).await? {
            format!("the node has not reached the block of the last transaction of {from}")
        } else if let Some(unseen) = unseen {
            hint += &format!(
                " `aomi tx cancel {} --session {}` gives that one up.",
                unseen.first_id(),
                unseen.session
            );
            format!(
                "{} of {from} is signed and may still run",
                unseen.first_id()
            )
        } else if waiting > 0 && (!is_plain || is_delegating || !fork.code(from).await?.is_empty())
        {
            format!(
                "{from} has a pending transaction, and nodes take only one at a time from a delegated account"
            )
        } else {
            if waiting > 0 {
                progress.warn(&format!(
                    "{from} has {waiting} pending transaction(s) that the simulation cannot see."
                ));
            }
            return Ok(Turn {
                fork,
                nonce: nonce.max(mined),
                open,
                _lock: lock,
            });
        };
        if started.elapsed() > node.timeout {
            return Err(Error::new(Code::Busy, obstacle, hint));
        }
        progress.activity(&format!("Waiting: {obstacle}"));
        tokio::time::sleep(Duration::from_millis(250)).await;
    }
}

/// The turn to sign on the nonce that `replaced` holds.
pub async fn take_over(tracker: &Tracker<'_>, replaced: &Submission) -> Result<Turn> {
    let Tracker { node, journal, .. } = tracker;
    let lock = journal
        .lock_account(node.chain.id, replaced.from, node.timeout)
        .await?;
    let open = journal.unsettled(node.chain.id, replaced.from)?;
    let took_it = |other: &&Submission| {
        (other.entry_point, other.nonce) == (replaced.entry_point, replaced.nonce)
            && other.signed_at() > replaced.signed_at()
    };
    if let Some(heir) = open.iter().find(took_it) {
        let cause = format!(
            "{} has since taken the nonce of {}, and is pending",
            heir.first_id(),
            replaced.first_id()
        );
        return Err(Error::new(
            Code::Busy,
            cause,
            "Nothing new was sent. Only one of the two can run; wait for it.",
        ));
    }
    let mut fork = Fork::open(node.clone()).await?;
    let nonce = if replaced.entry_point.is_some() {
        fork.nonce(replaced.from).await?
    } else {
        replaced.nonce
    };
    Ok(Turn {
        fork,
        nonce,
        open: Vec::new(),
        _lock: lock,
    })
}

/// An entry that nobody holds gives up its nonce, so that at most one of the two can run.
async fn look_ahead(tracker: &Tracker<'_>, from: Address, is_plain: bool) -> Result<Ahead> {
    let node = &tracker.node;
    let mut ahead = Ahead {
        nonce: node.pending_nonce(from).await?,
        ..Ahead::default()
    };
    for earlier in tracker.journal.unsettled(node.chain.id, from)? {
        let earlier = tracker.look(&earlier).await?;
        let is_pending = earlier.status == Status::Pending;
        let is_transaction = earlier.entry_point.is_none();
        let delegates = earlier.attempt().delegate.is_some();
        let mut is_seen = is_transaction && earlier.mined().is_some();
        for attempt in earlier.attempts().filter(|_| is_transaction && is_pending) {
            is_seen = is_seen || node.knows(attempt.hash).await?;
        }
        let is_out_of_sight = if is_transaction {
            node.has_relays()
        } else {
            delegates || !is_plain
        };
        let is_held = earlier.attempts().any(|attempt| {
            !attempt.was_refused
                && Timestamp::now()
                    .seconds()
                    .saturating_sub(attempt.signed_at.seconds())
                    < LONGEST_HOLD
        });
        ahead.open.extend(is_pending.then(|| earlier.clone()));
        if is_seen {
            ahead.nonce = ahead
                .nonce
                .max(earlier.nonce.saturating_add(1 + u64::from(delegates)));
            ahead.is_delegating |=
                is_pending && earlier.attempts().any(|attempt| attempt.delegate.is_some());
        } else if is_pending && is_out_of_sight && is_held {
            ahead.unseen = Some(earlier);
        }
    }
    Ok(ahead)
}

/// Behind a load balancer a receipt can be ahead of `latest`. A node that has neither, some
/// seconds on, is a local chain that was reset.
async fn is_behind(fork: &Fork, journal: &Journal, from: Address) -> Result<bool> {
    let last = journal.last_mined(fork.node.chain.id, from)?;
    let Some(last) = last.filter(|last| last.block > fork.head.number) else {
        return Ok(false);
    };
    let is_recent = Timestamp::now().seconds().abs_diff(last.seen_at.seconds()) < LONGEST_LAG;
    Ok(is_recent || fork.node.receipt(last.hash).await?.is_some())
}
