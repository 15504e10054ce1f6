//! The record of everything signed: one file per transaction or operation, written before it is sent.
//!
//! `open/` holds those whose fate is not known, `done/SESSION/` the rest, and `signed/SESSION/`
//! the signatures over typed data. Sessions only copy from here.

mod submission;

pub use submission::{Attempt, Author, Landing, Mined, Payer, Sealed, Status, Submission};

use std::collections::{BTreeMap, BTreeSet};
use std::path::PathBuf;
use std::time::Duration;

use alloy::primitives::{Address, B256, Bytes};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use uuid::Uuid;

use super::{Folder, Lock, Queued, Version};
use crate::types::{Code, Error, Request, RequestId, Result, Spend, Spent, Timestamp};

/// A signature over typed data or a message.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct SignedMessage {
    pub format_version: Version,
    pub session: Uuid,
    pub request: Queued,
    pub from: Address,
    pub digest: B256,
    pub signature: Bytes,
    pub signed_at: Timestamp,
    pub spending: Vec<Spend>,
}

/// The name holds all that a lookup goes by, so that it opens only the files that concern it.
fn file_name(
    chain_id: u64,
    from: Address,
    session: Uuid,
    signed_at: Timestamp,
    first: RequestId,
) -> String {
    format!(
        "{}{session}_{}_{first}.json",
        account_prefix(chain_id, from),
        signed_at.seconds()
    )
}

fn entry_name(submission: &Submission) -> String {
    let Submission {
        chain_id,
        from,
        session,
        ..
    } = *submission;
    file_name(
        chain_id,
        from,
        session,
        submission.signed_at(),
        submission.first_id(),
    )
}

/// A name that does not say is taken to fit, so that no record is passed over.
fn first_id_fits(name: &str, wanted: impl Fn(RequestId) -> bool) -> bool {
    name.rsplit('_')
        .next()
        .and_then(|last| last.trim_end_matches(".json").parse().ok())
        .is_none_or(wanted)
}

/// An account's newest transaction that is known to be in a block.
#[derive(Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct LastMined {
    format_version: Version,
    pub hash: B256,
    pub block: u64,
    pub seen_at: Timestamp,
}

fn account_prefix(chain_id: u64, account: Address) -> String {
    format!("{chain_id}_{account:#x}_")
}

/// Which sessions have entries, and where.
pub(in crate::store) struct Whereabouts {
    open: BTreeSet<Uuid>,
    closed: [(Folder, BTreeSet<Uuid>); 2],
}

impl Whereabouts {
    /// The folders that change with each new entry of the session. `None` while one of its entries is open.
    pub fn folders_of(&self, session: Uuid) -> Option<impl Iterator<Item = PathBuf>> {
        let own = self
            .closed
            .iter()
            .filter(move |(_, sessions)| sessions.contains(&session));
        (!self.open.contains(&session))
            .then(|| own.map(move |(folder, _)| folder.path(&session.to_string())))
    }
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
        Lock::lasting(
            &self.state,
            &format!("account-{chain_id}-{account:#x}"),
            timeout,
        )
        .await
    }

    /// Held from counting what was spent until the next signature is recorded, so that two
    /// processes cannot both spend the rest of a limit.
    pub fn lock(&self) -> Result<Lock> {
        Lock::brief(&self.state, "journal")
    }

    /// Only `Sessions::record_signature` calls this, under the session's lock.
    pub(in crate::store) fn add_message(&self, message: &SignedMessage) -> Result<()> {
        let Request { id, proposal, .. } = &message.request.request;
        let name = file_name(
            proposal.chain_id,
            message.from,
            message.session,
            message.signed_at,
            *id,
        );
        self.root()
            .child("signed")
            .child(message.session.to_string())
            .write_json(&name, message)
    }

    /// A new entry comes only from `Sessions::record`, under the session's lock.
    pub(in crate::store) fn add(&self, submission: &Submission) -> Result<()> {
        self.open().write_json(&entry_name(submission), submission)
    }

    /// The entry as it is on disk, which another process may have added to or closed.
    pub fn current(&self, submission: &Submission) -> Result<Submission> {
        let name = entry_name(submission);
        // In this order a file that is being closed shows up in at least one of the two.
        let open = self.open().read_json(&name)?;
        Ok(self
            .done(submission.session)
            .read_json(&name)?
            .or(open)
            .unwrap_or_else(|| submission.clone()))
    }

    /// Stores an entry that has one more attempt. The caller holds `lock`.
    pub fn amend(&self, submission: &Submission, _held: &Lock) -> Result<()> {
        let stored = self.current(submission)?;
        if stored.status != Status::Pending || stored.earlier.len() + 1 != submission.earlier.len()
        {
            let cause = format!(
                "{} changed while it was being replaced",
                submission.first_id()
            );
            return Err(Error::new(
                Code::Busy,
                cause,
                "Nothing new was sent. Look at it with `aomi tx status`.",
            ));
        }
        self.add(submission)
    }

    /// Notes whether the latest attempt was turned down, if that is news and the entry is still open.
    pub fn mark_refused(&self, submission: &Submission, was_refused: bool) -> Result<()> {
        let _lock = self.lock()?;
        let mut stored = self.current(submission)?;
        let is_open =
            stored.status == Status::Pending && stored.latest.hash == submission.latest.hash;
        let is_news = std::mem::replace(&mut stored.latest.was_refused, was_refused) != was_refused;
        if is_open && is_news {
            self.add(&stored)
        } else {
            Ok(())
        }
    }

    /// Files a submission whose fate is known. It returns false, and does nothing, if the entry has
    /// attempts that the verdict did not take into account.
    pub fn close(&self, submission: &Submission) -> Result<bool> {
        let _lock = self.lock()?;
        if self.current(submission)?.latest.hash != submission.latest.hash {
            return Ok(false);
        }
        if let Some(&Landing {
            block,
            tx_hash: hash,
            by: Author::Us(_),
            ..
        }) = submission.landing.as_ref()
        {
            let name = format!(
                "{}last.json",
                account_prefix(submission.chain_id, submission.from)
            );
            let last = LastMined {
                format_version: Version::default(),
                hash,
                block,
                seen_at: Timestamp::now(),
            };
            self.accounts().write_json(&name, &last)?;
        }
        // The copy comes first, so that at every moment one of the two folders has it.
        self.done(submission.session)
            .write_json(&entry_name(submission), submission)?;
        self.open().remove(&entry_name(submission)).map(|()| true)
    }

    /// Takes back a verdict whose block is gone.
    pub fn reopen(&self, submission: &Submission) -> Result<Submission> {
        let _lock = self.lock()?;
        let stored = self.current(submission)?;
        let lost_block = stored
            .landing
            .as_ref()
            .map(|landing| landing.block)
            .or(stored.lost_block);
        let reopened = Submission {
            status: Status::Pending,
            landing: None,
            lost_block,
            ..stored
        };
        self.add(&reopened)?;
        self.done(submission.session)
            .remove(&entry_name(submission))
            .map(|()| reopened)
    }

    pub fn last_mined(&self, chain_id: u64, account: Address) -> Result<Option<LastMined>> {
        self.accounts()
            .read_json(&format!("{}last.json", account_prefix(chain_id, account)))
    }

    /// The account's submissions of unknown fate, from every session.
    pub fn unsettled(&self, chain_id: u64, account: Address) -> Result<Vec<Submission>> {
        let prefix = account_prefix(chain_id, account);
        read_where(&self.open(), |name| name.starts_with(&prefix))
    }

    /// A session's submissions, oldest first. `wanted` picks among them by their first id.
    pub fn of_session(
        &self,
        session: Uuid,
        wanted: impl Fn(RequestId) -> bool,
    ) -> Result<Vec<Submission>> {
        let infix = format!("_{session}_");
        let belongs = |name: &str| name.contains(&infix) && first_id_fits(name, &wanted);
        // A file that is being closed or reopened shows up in at least one of the three, and the last one counts.
        let mut by_id = BTreeMap::new();
        for folder in [self.done(session), self.open(), self.done(session)] {
            by_id.extend(
                read_where(&folder, belongs)?
                    .into_iter()
                    .map(|one: Submission| (one.first_id(), one)),
            );
        }
        let mut all: Vec<Submission> = by_id.into_values().collect();
        all.sort_by_key(Submission::signed_at);
        Ok(all)
    }

    /// A session's signatures over typed data.
    pub fn messages(
        &self,
        session: Uuid,
        wanted: impl Fn(RequestId) -> bool,
    ) -> Result<Vec<SignedMessage>> {
        read_where(
            &self.root().child("signed").child(session.to_string()),
            |name| first_id_fits(name, &wanted),
        )
    }

    /// A request as it was when it was signed.
    pub fn request(&self, session: Uuid, id: RequestId) -> Result<Option<Request>> {
        let sent = self
            .of_session(session, |_| true)?
            .into_iter()
            .flat_map(|submission| submission.requests);
        let signed = self
            .messages(session, |first| first == id)?
            .into_iter()
            .map(|message| message.request);
        Ok(sent
            .chain(signed)
            .map(|queued| queued.request)
            .find(|request| request.id == id))
    }

    /// What the account has signed away on any chain and in any session, oldest first: all since
    /// `since`, in seconds, and whatever is still pending. `except` is left out.
    pub fn spent(
        &self,
        account: Address,
        since: u64,
        except: Option<&Submission>,
    ) -> Result<Vec<Spent>> {
        let infix = format!("_{account:#x}_");
        let is_recent = |name: &str| signing_time(name).is_none_or(|time| time >= since);
        // Only the sums are kept, since there may be many thousands.
        let reduced = |one: Submission| {
            let name = entry_name(&one);
            let at = one.signed_at();
            let is_pending = one.status == Status::Pending;
            (
                name,
                (is_pending || one.status == Status::Confirmed).then_some(Spent {
                    at,
                    is_pending,
                    spending: one.spending,
                }),
            )
        };
        let mut sent: BTreeMap<_, _> = read_where(&self.open(), |name| name.contains(&infix))?
            .into_iter()
            .map(reduced)
            .collect();
        for folder in self.in_sessions("done")? {
            sent.extend(
                read_where(&folder, |name| name.contains(&infix) && is_recent(name))?
                    .into_iter()
                    .map(reduced),
            );
        }
        except.map(|except| sent.remove(&entry_name(except)));
        let mut spent: Vec<Spent> = sent.into_values().flatten().collect();
        for folder in self.in_sessions("signed")? {
            let signed: Vec<SignedMessage> =
                read_where(&folder, |name| name.contains(&infix) && is_recent(name))?;
            spent.extend(signed.into_iter().map(|one| Spent {
                at: one.signed_at,
                is_pending: false,
                spending: one.spending,
            }));
        }
        spent.sort_by_key(|one| one.at);
        Ok(spent)
    }

    /// The account's last transactions, on any chain and in any session, oldest first.
    pub fn recent(&self, account: Address, count: usize) -> Result<Vec<Submission>> {
        let infix = format!("_{account:#x}_");
        let mut entries = Vec::new();
        for folder in self.in_sessions("done")?.into_iter().chain([self.open()]) {
            let names = folder
                .names()?
                .into_iter()
                .filter(|name| name.ends_with(".json") && name.contains(&infix));
            entries.extend(names.map(|name| (folder.clone(), name)));
        }
        entries.sort_by_key(|(_, name)| signing_time(name));
        let last = entries.iter().skip(entries.len().saturating_sub(count));
        last.filter_map(|(folder, name)| folder.read_json(name).transpose())
            .collect()
    }

    pub(in crate::store) fn whereabouts(&self) -> Result<Whereabouts> {
        let sessions = |folder: &Folder| -> Result<BTreeSet<Uuid>> {
            Ok(folder
                .names()?
                .iter()
                .flat_map(|name| name.split('_'))
                .filter_map(|part| part.parse().ok())
                .collect())
        };
        let closed = |kind: &str| {
            sessions(&self.root().child(kind)).map(|sessions| (self.root().child(kind), sessions))
        };
        Ok(Whereabouts {
            open: sessions(&self.open())?,
            closed: [closed("done")?, closed("signed")?],
        })
    }

    fn in_sessions(&self, kind: &str) -> Result<Vec<Folder>> {
        let folder = self.root().child(kind);
        Ok(folder
            .names()?
            .iter()
            .filter(|name| name.parse::<Uuid>().is_ok())
            .map(|name| folder.child(name))
            .collect())
    }

    fn root(&self) -> Folder {
        self.state.child("journal")
    }

    fn accounts(&self) -> Folder {
        self.root().child("accounts")
    }

    fn open(&self) -> Folder {
        self.root().child("open")
    }

    fn done(&self, session: Uuid) -> Folder {
        self.root().child("done").child(session.to_string())
    }
}

/// In seconds, from a file's name.
fn signing_time(name: &str) -> Option<u64> {
    name.rsplit('_').nth(1)?.parse().ok()
}

fn read_where<T: DeserializeOwned>(
    folder: &Folder,
    wanted: impl Fn(&str) -> bool,
) -> Result<Vec<T>> {
    let names = folder
        .names()?
        .into_iter()
        .filter(|name| name.ends_with(".json") && wanted(name));
    names
        .filter_map(|name| folder.read_json(&name).transpose())
        .collect()
}
