//! Reserves the account's next nonce, for one process at a time.

use std::time::{Duration, Instant};

use alloy::primitives::Address;
use alloy::sol_types::SolCall;

use super::{Plan, SendError, Tracker};
use crate::chain::Node;
use crate::simulate::{Forecast, Fork};
use crate::standards::erc20::{approveCall, transferCall};
use crate::store::{Attempt, Journal, Lock, Status, Submission};
use crate::types::{Call, Code, Error, Progress, Request, Result, Timestamp};

/// How long a node may lag behind a receipt that it gave.
const LONGEST_LAG_SECONDS: u64 = 6;
/// Bundlers and private relays do not say what they hold. What went to one keeps its nonce this
/// long.
const LONGEST_HOLD_SECONDS: u64 = 600;
const POLL: Duration = Duration::from_millis(250);

/// Other processes wait to send from this account on this chain until this is dropped, or its
/// process dies. It is kept while the signer works, and until the broadcast is over.
pub struct ReservedNonce {
    /// The account's own nonce: that of a transaction, or of an operation's authorisation.
    pub(super) value: u64,
    /// The account's submissions that may still run.
    pending: Vec<Submission>,
    /// A foreign call's outcome may depend on them, so none of them may run before it.
    must_run_first: bool,
    _lock: Lock,
}

impl ReservedNonce {
    /// A foreign call is signed only on the state that it will run on. A pending submission with a
    /// nonce of another kind could change that state at any time.
    pub fn require_nothing_beside(&self, plan: &Plan) -> Result<()> {
        let mut pending = self.pending.iter();
        match pending.find(|other| other.entry_point != plan.entry_point()) {
            Some(other) if self.must_run_first => {
                let id = other.first_id();
                let session = other.session;
                Err(SendError::UnseenPending { id, session }.into())
            }
            _ => Ok(()),
        }
    }

    /// Transactions and operations have separate nonces. So a pending one of the other kind, which
    /// was rejected or is long overdue, can run beside what is signed now. If the two make the same
    /// calls, the user most likely asked anew, and would pay twice.
    pub fn require_no_pending_duplicate(&self, plan: &Plan, progress: &dyn Progress) -> Result<()> {
        for pending in &self.pending {
            if pending.entry_point == plan.entry_point() || pending.latest.cancels {
                continue;
            }
            let id = pending.first_id();
            if makes_every_call_of(plan, pending) {
                let session = pending.session;
                return Err(SendError::SameCallsPending { id, session }.into());
            }
            progress.warn(&format!(
                "{id} is signed and may still run beside this. The simulation cannot see it."
            ));
        }
        Ok(())
    }
}

fn makes_every_call_of(plan: &Plan, submission: &Submission) -> bool {
    let planned: Vec<_> = plan
        .evidence()
        .requests
        .iter()
        .filter_map(Request::call)
        .collect();
    let mut signed = submission
        .requests
        .iter()
        .filter_map(|queued| queued.request.call());
    signed.all(|call| planned.contains(&call))
}

/// What the mempool and the journal's open entries mean for the next send.
#[derive(Default)]
struct InFlight {
    next_nonce: u64,
    /// A transaction in the mempool is about to give the account code.
    is_delegating: bool,
    /// One that only a bundler or a private relay holds, so that no nonce can safely follow it.
    held_elsewhere: Option<Submission>,
    pending: Vec<Submission>,
}

impl InFlight {
    /// Whether a bundler is about to run an operation of the account.
    fn has_operation(&self) -> bool {
        let mut operations = self.pending.iter().filter(|one| one.is_operation());
        operations.any(|one| one.attempts().any(was_recently_accepted))
    }
}

/// Waits until the account can send. The fork is opened under the lock, so it shows what other
/// processes sent before. `foreign` are the calls to be sent that someone else composed.
pub async fn reserve_next_nonce(
    tracker: &Tracker<'_>,
    from: Address,
    is_plain: bool,
    foreign: &[Call],
    forecast: &Forecast,
    progress: &dyn Progress,
) -> Result<(ReservedNonce, Fork)> {
    let node = &tracker.node;
    progress.activity("Waiting for the account's turn");
    let lock = tracker
        .journal
        .lock_account(node.chain.id, from, node.timeout)
        .await?;
    let started = Instant::now();
    loop {
        // The mempool first: what is mined in between then shows in the fork.
        let mut in_flight = find_in_flight(tracker, from, is_plain).await?;
        let mut fork = Fork::open(node.clone()).await?.expecting(forecast.clone());
        let mined = fork.nonce(from).await?;
        let queued = in_flight.next_nonce.saturating_sub(mined);

        in_flight
            .pending
            .retain(|earlier| earlier.is_operation() || earlier.nonce >= mined);
        let is_any_unseen = queued > 0 || !in_flight.pending.is_empty();
        let must_run_first = is_any_unseen && may_depend_on_state(&mut fork, foreign).await?;

        let journal = tracker.journal;
        let mut obstacle =
            find_obstacle(&mut fork, journal, from, is_plain, &in_flight, queued).await?;
        if obstacle.is_none() && must_run_first && (queued > 0 || in_flight.has_operation()) {
            obstacle = Some(unseen_earlier(from));
        }
        if let Some(obstacle) = obstacle {
            if started.elapsed() > node.timeout {
                return Err(obstacle);
            }
            progress.activity(&format!("Waiting: {obstacle}"));
            tokio::time::sleep(POLL).await;
            continue;
        }

        if queued > 0 {
            progress.warn(&format!(
                "{from} has {queued} pending transaction(s) that the simulation cannot see."
            ));
        }
        let nonce = ReservedNonce {
            value: in_flight.next_nonce.max(mined),
            pending: in_flight.pending,
            must_run_first,
            _lock: lock,
        };
        tracing::debug!(%from, nonce = nonce.value, queued, "reserved a nonce");
        return Ok((nonce, fork));
    }
}

/// Reserves the nonce that `replaced` was signed for.
pub async fn reserve_nonce_of(
    tracker: &Tracker<'_>,
    replaced: &Submission,
    foreign: &[Call],
) -> Result<(ReservedNonce, Fork)> {
    let node = &tracker.node;
    let from = replaced.from;
    let lock = tracker
        .journal
        .lock_account(node.chain.id, from, node.timeout)
        .await?;
    let mut pending = Vec::new();
    for other in tracker.journal.unsettled(node.chain.id, from)? {
        let has_same_nonce =
            other.entry_point == replaced.entry_point && other.nonce == replaced.nonce;
        if has_same_nonce && other.signed_at() > replaced.signed_at() {
            let message = format!(
                "{} has since taken the nonce of {}, and is pending",
                other.first_id(),
                replaced.first_id()
            );
            let advice = "Nothing new was sent. Only one of the two can run; wait for it.";
            return Err(Error::new(Code::Busy, message, advice));
        }
        let could_run_beside = !foreign.is_empty() && other.entry_point != replaced.entry_point;
        if could_run_beside && tracker.check(&other).await?.status == Status::Pending {
            pending.push(other);
        }
    }

    let mut fork = Fork::open(node.clone()).await?;
    let value = if replaced.is_operation() {
        fork.nonce(from).await?
    } else {
        replaced.nonce
    };
    let must_run_first = may_depend_on_state(&mut fork, foreign).await?;
    if must_run_first && fork.nonce(from).await? < value {
        return Err(unseen_earlier(from));
    }
    let nonce = ReservedNonce {
        value,
        pending,
        must_run_first,
        _lock: lock,
    };
    Ok((nonce, fork))
}

/// Why the account cannot send yet, as the error to give if that lasts. `queued` counts its
/// transactions in the mempool.
async fn find_obstacle(
    fork: &mut Fork,
    journal: &Journal,
    from: Address,
    is_plain: bool,
    in_flight: &InFlight,
    queued: u64,
) -> Result<Option<Error>> {
    if is_behind(&fork.node, fork.head.number, journal, from).await? {
        return Ok(Some(busy(format!(
            "the node has not reached the block of the last transaction of {from}"
        ))));
    }
    if let Some(held) = &in_flight.held_elsewhere {
        let id = held.first_id();
        let session = held.session;
        return Ok(Some(
            SendError::NonceHeldElsewhere { id, from, session }.into(),
        ));
    }
    if queued == 0 {
        return Ok(None);
    }
    // Only a plain transaction can queue behind another, and only from an account without code.
    if is_plain && !in_flight.is_delegating && fork.code(from).await?.is_empty() {
        return Ok(None);
    }
    Ok(Some(busy(format!(
        "{from} has a pending transaction, and nodes take only one at a time from a delegated \
         account"
    ))))
}

/// Whether what any of the calls does could change with what the account sends before it. Only a
/// payment to an address without code, and a listed token's `transfer` and `approve`, cannot.
async fn may_depend_on_state(fork: &mut Fork, calls: &[Call]) -> Result<bool> {
    for call in calls {
        let is_fixed = if call.data.is_empty() {
            fork.code(call.to).await?.is_empty()
        } else {
            let selectors = [transferCall::SELECTOR, approveCall::SELECTOR];
            let is_simple = selectors.iter().any(|one| call.data.starts_with(one));
            is_simple && fork.node.chain.token_at(call.to).is_some()
        };
        if !is_fixed {
            return Ok(true);
        }
    }
    Ok(false)
}

fn unseen_earlier(from: Address) -> Error {
    busy(format!(
        "{from} has something pending that could change what a request composed elsewhere does"
    ))
}

fn busy(message: String) -> Error {
    Error::new(
        Code::Busy,
        message,
        "Nothing was signed. Run this again in a while.",
    )
}

/// If no node, bundler or relay can have an earlier submission, its nonce is used again. Then at
/// most one of the two can run.
async fn find_in_flight(tracker: &Tracker<'_>, from: Address, is_plain: bool) -> Result<InFlight> {
    let node = &tracker.node;
    let mut in_flight = InFlight {
        next_nonce: node.pending_nonce(from).await?,
        ..InFlight::default()
    };
    for earlier in tracker.journal.unsettled(node.chain.id, from)? {
        let earlier = tracker.check(&earlier).await?;
        let is_pending = earlier.status == Status::Pending;
        if is_pending {
            in_flight.pending.push(earlier.clone());
        }
        if node_has_transaction(node, &earlier).await? {
            // An authorisation uses a nonce of its own.
            let nonces_used = if earlier.attempt().delegate.is_some() {
                2
            } else {
                1
            };
            let following = earlier.nonce.saturating_add(nonces_used);
            in_flight.next_nonce = in_flight.next_nonce.max(following);
            let delegates = earlier.attempts().any(|attempt| attempt.delegate.is_some());
            in_flight.is_delegating |= is_pending && delegates;
        } else if is_pending && may_be_held_elsewhere(node, &earlier, is_plain) {
            in_flight.held_elsewhere = Some(earlier);
        }
    }
    Ok(in_flight)
}

/// Whether it is a transaction that is mined, or in the node's mempool.
async fn node_has_transaction(node: &Node, submission: &Submission) -> Result<bool> {
    if submission.is_operation() {
        return Ok(false);
    }
    if submission.mined().is_some() {
        return Ok(true);
    }
    if submission.status != Status::Pending {
        return Ok(false);
    }
    for attempt in submission.attempts() {
        if node.knows(attempt.hash).await? {
            return Ok(true);
        }
    }
    Ok(false)
}

/// Whether a bundler or a private relay may still run `earlier`, on a nonce that the next send
/// needs.
fn may_be_held_elsewhere(node: &Node, earlier: &Submission, next_is_plain: bool) -> bool {
    let could_collide = if earlier.is_operation() {
        // An operation uses a transaction's nonce only for its authorisation.
        earlier.attempt().delegate.is_some() || !next_is_plain
    } else {
        node.has_relays()
    };
    could_collide && earlier.attempts().any(was_recently_accepted)
}

fn was_recently_accepted(attempt: &Attempt) -> bool {
    let age = Timestamp::now()
        .seconds()
        .saturating_sub(attempt.signed_at.seconds());
    !attempt.was_refused && age < LONGEST_HOLD_SECONDS
}

/// Behind a load balancer a receipt can be ahead of `latest`. A node that has neither, some
/// seconds on, is a local chain that was reset.
async fn is_behind(node: &Node, head: u64, journal: &Journal, from: Address) -> Result<bool> {
    let Some(last) = journal.last_mined(node.chain.id, from)? else {
        return Ok(false);
    };
    if last.block <= head {
        return Ok(false);
    }
    let age = Timestamp::now().seconds().abs_diff(last.seen_at.seconds());
    Ok(age < LONGEST_LAG_SECONDS || node.receipt(last.hash).await?.is_some())
}
