//! The folder of sessions, and the pointer to the active one.

use std::collections::HashSet;
use std::path::PathBuf;

use serde::{Deserialize, Serialize};
use uuid::Uuid;

use super::cache::{Cache, SESSION_INDEX};
use super::disk::{Folder, Version, shown};
use super::journal::{Journal, SignedMessage, Status, Submission};
use super::lock::Lock;
use super::selector::{Selector, SelectorError};
use super::session::{Host, Queued, Session, SessionError};
use super::session_file::SessionFile;
use crate::types::{Code, Result, Timestamp};

const ACTIVE: &str = "active-session.txt";
const COUNTER: &str = "last-session.json";

/// Keeps a deleted session's number from coming back, where a script could mistake the new
/// session for the old one.
#[derive(Default, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
struct CounterFile {
    format_version: Version,
    last_session: u32,
}

pub struct Sessions {
    state: Folder,
    folder: Folder,
    pub(super) journal: Journal,
}

impl Sessions {
    pub fn new(state: &Folder) -> Self {
        Self {
            state: state.clone(),
            folder: state.child("sessions"),
            journal: Journal::new(state),
        }
    }

    pub fn numbers(&self) -> Result<Vec<u32>> {
        let names = self.folder.names()?;
        let mut numbers: Vec<u32> = names.iter().filter_map(|name| number_in(name)).collect();
        numbers.sort_unstable();
        Ok(numbers)
    }

    pub fn active(&self) -> Result<Option<u32>> {
        let text = self.state.read_text(ACTIVE)?.unwrap_or_default();
        let text = text.trim();
        if text.is_empty() {
            return Ok(None);
        }
        let Ok(number) = text.parse() else {
            let path = shown(&self.state.path(ACTIVE));
            return Err(SessionError::DamagedActiveSession { path }.into());
        };
        Ok(self.exists(number).then_some(number))
    }

    pub fn activate(&self, number: Option<u32>) -> Result<()> {
        let _lock = self.lock_folder()?;
        match number {
            Some(number) => self.state.write_text(ACTIVE, &number.to_string()),
            None => self.state.remove(ACTIVE),
        }
    }

    pub fn find(&self, selector: Selector) -> Result<u32> {
        let found = match selector {
            Selector::Number(number) => self.exists(number).then_some(number),
            Selector::Id(id) => self.find_by_id(id)?,
        };
        found.ok_or_else(|| SelectorError::NotFound(selector).into())
    }

    fn find_by_id(&self, id: Uuid) -> Result<Option<u32>> {
        for number in self.numbers()? {
            if self.read(number).is_ok_and(|session| session.id == id) {
                return Ok(Some(number));
            }
        }
        Ok(None)
    }

    /// Starts a session, which becomes the active one unless it is detached.
    pub fn create(&self, host: &Host, is_detached: bool) -> Result<Session> {
        let _lock = self.lock_folder()?;
        self.create_locked(host, is_detached)
    }

    /// The active session, which is started if there is none. Of several racing processes one
    /// starts it.
    pub fn active_or_new(&self, host: &Host) -> Result<u32> {
        let _lock = self.lock_folder()?;
        match self.active()? {
            Some(number) => Ok(number),
            None => Ok(self.create_locked(host, false)?.number),
        }
    }

    /// Whether this program has been through the folder, as opposed to only the npm client.
    pub fn is_adopted(&self) -> bool {
        self.state.path(COUNTER).exists()
    }

    pub fn adopt(&self) -> Result<()> {
        let _lock = self.lock_folder()?;
        self.raise_counter(0)?;
        self.state.make_private()?;
        self.folder.make_private()
    }

    /// The session's file, with the journal laid over it.
    pub fn load(&self, number: u32) -> Result<Session> {
        let mut session = self.read(number)?;
        let mut settled = HashSet::new();
        for record in session.signed() {
            if record.status != Status::Pending {
                settled.insert(record.id);
            }
        }
        let may_have_news = |id| !settled.contains(&id);
        let submissions = self.journal.of_session(session.id, may_have_news)?;
        let messages = self.journal.messages(session.id, may_have_news)?;
        session.catch_up(&submissions, &messages);
        Ok(session)
    }

    /// Changes a session under its lock. If `change` fails, the file stays as it was.
    pub fn update<T>(
        &self,
        number: u32,
        change: impl FnOnce(&mut Session) -> Result<T>,
    ) -> Result<T> {
        let _lock = self.lock_session(number)?;
        let mut session = self.load(number)?;
        let outcome = change(&mut session)?;
        session.updated_at = Timestamp::now();
        self.write(session)?;
        Ok(outcome)
    }

    /// The same as `update`, for a change that cannot fail and returns nothing.
    pub fn edit(&self, number: u32, change: impl FnOnce(&mut Session)) -> Result<()> {
        self.update(number, |session| {
            change(session);
            Ok(())
        })
    }

    /// Copies what the journal says of this entry, even where the session has it as settled.
    pub fn refresh(&self, number: u32, submission: &Submission) -> Result<()> {
        self.update(number, |session| {
            let current = self.journal.current(submission)?;
            session.catch_up(&[current], &[]);
            Ok(())
        })
    }

    /// Journals a transaction or an operation, if all its requests are still pending.
    pub fn record(&self, number: u32, submission: &Submission) -> Result<()> {
        let _lock = self.lock_while_pending(number, submission.session, &submission.requests)?;
        self.journal.add(submission)
    }

    /// Journals a signature over typed data or a message, if its request is still pending.
    pub fn record_signature(&self, number: u32, message: &SignedMessage) -> Result<()> {
        let requests = std::slice::from_ref(&message.request);
        let _lock = self.lock_while_pending(number, message.session, requests)?;
        self.journal.add_message(message)
    }

    /// Takes the session's lock, and fails if one of `requests` was signed, rejected or altered
    /// meanwhile. This is the one gate that keeps a request from being sent twice.
    fn lock_while_pending(
        &self,
        number: u32,
        session_id: Uuid,
        requests: &[Queued],
    ) -> Result<Lock> {
        let lock = self.lock_session(number)?;
        let session = self.load(number)?;
        for queued in requests {
            let signed = &queued.request;
            if session.id != session_id || session.request(signed.id)? != signed {
                return Err(SessionError::ChangedWhileSigning(signed.id).into());
            }
        }
        Ok(lock)
    }

    /// Removes the conversation and its queue. What it signed stays in the journal.
    pub fn delete(&self, number: u32) -> Result<()> {
        let _folder_lock = self.lock_folder()?;
        let _session_lock = self.lock_session(number)?;
        self.raise_counter(0)?;
        if self.active().is_ok_and(|active| active == Some(number)) {
            self.state.remove(ACTIVE)?;
        }
        // The index has its topic.
        Cache::new(&self.state).forget(SESSION_INDEX);
        self.folder.remove(&file_name(number))
    }

    fn create_locked(&self, host: &Host, is_detached: bool) -> Result<Session> {
        let number = self.raise_counter(1)?;
        let session = Session::new(number, host);
        self.write(session.clone())?;
        if !is_detached {
            self.state.write_text(ACTIVE, &number.to_string())?;
        }
        tracing::debug!(session = number, is_detached, "started a session");
        Ok(session)
    }

    /// Stores and returns the highest number in use so far, plus `step`.
    fn raise_counter(&self, step: u32) -> Result<u32> {
        let mut counter: CounterFile = self.state.read_json(COUNTER)?.unwrap_or_default();
        let highest_on_disk = self.numbers()?.pop().unwrap_or_default();
        let highest = counter.last_session.max(highest_on_disk);
        let Some(raised) = highest.checked_add(step) else {
            return Err(self.state.damaged(COUNTER, "no number is left"));
        };
        counter.last_session = raised;
        self.state.write_json(COUNTER, &counter)?;
        Ok(raised)
    }

    fn read(&self, number: u32) -> Result<Session> {
        match self.folder.read_json::<SessionFile>(&file_name(number)) {
            Ok(Some(file)) => Ok(file.into_session(number)),
            Ok(None) => Err(SelectorError::NotFound(Selector::Number(number)).into()),
            Err(error) if error.code == Code::DamagedFile => {
                Err(error.with_last_hint(SessionError::DamagedSession(number)))
            }
            Err(error) => Err(error),
        }
    }

    fn write(&self, session: Session) -> Result<()> {
        let name = file_name(session.number);
        self.folder.write_json(&name, &SessionFile::from(session))
    }

    pub(super) fn path(&self, number: u32) -> PathBuf {
        self.folder.path(&file_name(number))
    }

    /// A file that cannot be looked at is taken to exist, so that reading it reports why.
    fn exists(&self, number: u32) -> bool {
        self.path(number).try_exists().unwrap_or(true)
    }

    /// Guards the counter and the pointer to the active session.
    fn lock_folder(&self) -> Result<Lock> {
        Lock::brief(&self.state, "sessions")
    }

    fn lock_session(&self, number: u32) -> Result<Lock> {
        Lock::brief(&self.state, &format!("session-{number}"))
    }
}

fn file_name(number: u32) -> String {
    format!("session-{number}.json")
}

fn number_in(file_name: &str) -> Option<u32> {
    let digits = file_name.strip_prefix("session-")?.strip_suffix(".json")?;
    digits.parse().ok()
}
