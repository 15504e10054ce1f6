//! The record of everything signed: one file per transaction or operation, written before it is
//! sent. Sessions only copy from here.
//!
//! | Folder | Holds |
//! |---|---|
//! | `reserved/` | What the signatures that are being made will spend |
//! | `open/` | Submissions whose outcome is not known |
//! | `done/SESSION/` | The other submissions |
//! | `signed/SESSION/` | Signatures over typed data and messages |
//! | `accounts/` | Each account's last mined transaction, and what its chains said of its entries |

mod chain_facts;
mod file_name;
mod message;
mod queries;
mod reservation;
mod spending;
mod submission;

use std::time::Duration;

use alloy::primitives::{Address, B256};
use serde::{Deserialize, Serialize};
use uuid::Uuid;

pub use chain_facts::{ChainFacts, EntryFacts, KnownPrice};
pub use message::SignedMessage;
pub(in crate::store) use queries::Whereabouts;
pub use reservation::{Reservation, SessionRequests};
pub use spending::SpendingEntry;
pub use submission::{Attempt, Author, Landing, Mined, Payer, SignedPayload, Status, Submission};

use super::{Folder, Lock, Version};
use crate::types::{Cause, Code, RequestId, Result, Timestamp};

/// An account's newest transaction that is known to be in a block.
#[derive(Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct LastMined {
    format_version: Version,
    pub hash: B256,
    pub block: u64,
    pub seen_at: Timestamp,
}

#[derive(Debug, thiserror::Error)]
pub enum JournalError {
    #[error("{id} changed while it was being replaced")]
    ChangedWhileReplacing { id: RequestId },
}

impl Cause for JournalError {
    fn code(&self) -> Code {
        Code::Busy
    }
}

/// Proof that the journal's lock is held.
#[must_use]
pub struct JournalLock {
    _lock: Lock,
}

#[derive(Clone)]
pub struct Journal {
    state: Folder,
}

impl Journal {
    pub fn new(state: &Folder) -> Self {
        Self {
            state: state.clone(),
        }
    }

    /// Whoever holds this chooses the account's next nonce on that chain.
    pub async fn lock_account(
        &self,
        chain_id: u64,
        account: Address,
        timeout: Duration,
    ) -> Result<Lock> {
        let name = format!("account-{chain_id}-{account:#x}");
        Lock::lasting(&self.state, &name, timeout).await
    }

    /// Held from counting what was spent until more is reserved or recorded, so that two
    /// processes cannot both spend the rest of a limit. It is never held while a signer works.
    pub fn lock(&self) -> Result<JournalLock> {
        let lock = Lock::brief(&self.state, "journal")?;
        Ok(JournalLock { _lock: lock })
    }

    /// Only `Sessions::record_signature` calls this, under the session's lock.
    pub(in crate::store) fn add_message(&self, message: &SignedMessage) -> Result<()> {
        let name = file_name::of_message(message);
        self.signed(message.session).write_json(&name, message)
    }

    /// A new entry comes only from `Sessions::record`, under the session's lock.
    pub(in crate::store) fn add(&self, submission: &Submission) -> Result<()> {
        let name = file_name::of_submission(submission);
        self.open().write_json(&name, submission)
    }

    /// The entry as it is on disk, which another process may have added to or closed.
    pub fn current(&self, submission: &Submission) -> Result<Submission> {
        let name = file_name::of_submission(submission);
        // In this order a file that is being closed shows up in at least one of the two.
        let open = self.open().read_json(&name)?;
        let done = self.done(submission.session).read_json(&name)?;
        Ok(done.or(open).unwrap_or_else(|| submission.clone()))
    }

    /// Stores an entry that has one more attempt than the one on disk.
    pub fn amend(&self, submission: &Submission, _lock: &JournalLock) -> Result<()> {
        let stored = self.current(submission)?;
        let adds_one_attempt = stored.earlier.len() + 1 == submission.earlier.len();
        if stored.status != Status::Pending || !adds_one_attempt {
            let id = submission.first_id();
            return Err(JournalError::ChangedWhileReplacing { id }.into());
        }
        self.add(submission)
    }

    /// Notes whether the latest attempt was rejected, if the entry is still open.
    pub fn mark_refused(&self, submission: &Submission, was_refused: bool) -> Result<()> {
        let _lock = self.lock()?;
        let mut stored = self.current(submission)?;
        let is_same_attempt = stored.latest.hash == submission.latest.hash;
        let is_open = stored.status == Status::Pending && is_same_attempt;
        if !is_open || stored.latest.was_refused == was_refused {
            return Ok(());
        }
        stored.latest.was_refused = was_refused;
        self.add(&stored)
    }

    /// Files a submission whose outcome is known. It returns false, and does nothing, if the entry
    /// has attempts that this outcome did not take into account.
    pub fn close(&self, submission: &Submission) -> Result<bool> {
        let _lock = self.lock()?;
        if self.current(submission)?.latest.hash != submission.latest.hash {
            return Ok(false);
        }
        if let Some(landing) = &submission.landing
            && matches!(landing.by, Author::Us(_))
        {
            self.set_last_mined(submission, landing)?;
        }
        // The copy comes first, so that at every moment one of the two folders has it.
        let name = file_name::of_submission(submission);
        self.done(submission.session)
            .write_json(&name, submission)?;
        self.open().remove(&name)?;
        Ok(true)
    }

    /// Takes back an outcome whose block has left the chain.
    pub fn reopen(&self, submission: &Submission) -> Result<()> {
        let _lock = self.lock()?;
        let mut stored = self.current(submission)?;
        if let Some(landing) = stored.landing.take() {
            stored.lost_block = Some(landing.block);
        }
        stored.status = Status::Pending;
        self.add(&stored)?;
        let name = file_name::of_submission(submission);
        self.done(submission.session).remove(&name)
    }

    pub fn last_mined(&self, chain_id: u64, account: Address) -> Result<Option<LastMined>> {
        let name = file_name::of_last_mined(chain_id, account);
        self.accounts().read_json(&name)
    }

    fn set_last_mined(&self, submission: &Submission, landing: &Landing) -> Result<()> {
        let last = LastMined {
            format_version: Version::default(),
            hash: landing.tx_hash,
            block: landing.block,
            seen_at: Timestamp::now(),
        };
        let name = file_name::of_last_mined(submission.chain_id, submission.from);
        self.accounts().write_json(&name, &last)
    }

    fn folder(&self, name: &str) -> Folder {
        self.state.child("journal").child(name)
    }

    fn accounts(&self) -> Folder {
        self.folder("accounts")
    }

    fn open(&self) -> Folder {
        self.folder("open")
    }

    fn done(&self, session: Uuid) -> Folder {
        self.folder("done").child(session.to_string())
    }

    fn signed(&self, session: Uuid) -> Folder {
        self.folder("signed").child(session.to_string())
    }
}
