//! The folder of sessions, and the pointer to the active one.

use std::collections::HashSet;
use std::fmt;
use std::path::PathBuf;
use std::str::FromStr;

use serde::{Deserialize, Serialize};
use uuid::Uuid;

use super::summaries::INDEX;
use super::{
    Cache, Folder, Journal, Lock, Queued, Session, SignedMessage, Status, Submission, Version,
};
use crate::chain::Endpoint;
use crate::types::{Code, Error, Result, Timestamp, Untrusted};

const ACTIVE: &str = "active-session.txt";
const COUNTER: &str = "last-session.json";

/// `3`, `session-3` or a session's UUID.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Selector {
    Number(u32),
    Id(Uuid),
}

impl FromStr for Selector {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let number = text
            .strip_prefix("session-")
            .unwrap_or(text)
            .parse()
            .map(Self::Number);
        number.or_else(|_| text.parse().map(Self::Id)).map_err(|_| {
            Error::input(
                format!("\"{}\" does not name a session", Untrusted::excerpt(text, 40)),
                "Give its number, as in 3 or session-3, or its UUID. `aomi session list` shows them.",
            )
        })
    }
}

impl fmt::Display for Selector {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Number(number) => write!(f, "session-{number}"),
            Self::Id(id) => write!(f, "session {id}"),
        }
    }
}

/// Keeps a deleted session's number from coming back, where a script could mistake it for the old one.
#[derive(Default, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
struct Counter {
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
        let number = |name: &String| {
            name.strip_prefix("session-")?
                .strip_suffix(".json")?
                .parse()
                .ok()
        };
        let mut numbers: Vec<u32> = self.folder.names()?.iter().filter_map(number).collect();
        numbers.sort_unstable();
        Ok(numbers)
    }

    pub fn active(&self) -> Result<Option<u32>> {
        let Some(text) = self
            .state
            .read_text(ACTIVE)?
            .filter(|text| !text.trim().is_empty())
        else {
            return Ok(None);
        };
        let number = text.trim().parse().map_err(|_| self.state.damaged(ACTIVE, "it does not hold a number").with_hint("Pick a session with `aomi session resume`, or start one with `aomi session new`."))?;
        Ok(self.exists(number).then_some(number))
    }

    pub fn activate(&self, number: Option<u32>) -> Result<()> {
        let _lock = Lock::brief(&self.state, "sessions")?;
        match number {
            Some(number) => self.state.write_text(ACTIVE, &number.to_string()),
            None => self.state.remove(ACTIVE),
        }
    }

    pub fn find(&self, selector: Selector) -> Result<u32> {
        let found = match selector {
            Selector::Number(number) => self.exists(number).then_some(number),
            Selector::Id(id) => self
                .numbers()?
                .into_iter()
                .find(|n| self.read(*n).is_ok_and(|one| one.id == id)),
        };
        found.ok_or_else(|| unknown(selector))
    }

    /// Starts a session, which becomes the active one unless it is detached.
    pub fn create(&self, backend: Option<&Endpoint>, is_detached: bool) -> Result<Session> {
        let _lock = Lock::brief(&self.state, "sessions")?;
        self.create_locked(backend, is_detached)
    }

    /// The active session, which is started if there is none. Of several racing processes one starts it.
    pub fn active_or_new(&self, backend: Option<&Endpoint>) -> Result<u32> {
        let _lock = Lock::brief(&self.state, "sessions")?;
        self.active()?
            .map_or_else(|| Ok(self.create_locked(backend, false)?.number), Ok)
    }

    /// Whether this program has been through the folder, as opposed to only the npm client.
    pub fn is_adopted(&self) -> bool {
        self.state.path(COUNTER).exists()
    }

    pub fn adopt(&self) -> Result<()> {
        let _lock = Lock::brief(&self.state, "sessions")?;
        self.raise_counter(0)?;
        [&self.state, &self.folder]
            .into_iter()
            .try_for_each(Folder::make_private)
    }

    pub fn load(&self, number: u32) -> Result<Session> {
        let mut session = self.read(number)?;
        let settled = session
            .signed()
            .iter()
            .filter(|signed| signed.status != Status::Pending);
        let settled: HashSet<_> = settled.map(|signed| signed.id).collect();
        let is_news = |id| !settled.contains(&id);
        session.catch_up(
            &self.journal.of_session(session.id, is_news)?,
            &self.journal.messages(session.id, is_news)?,
        );
        Ok(session)
    }

    /// Changes a session under its lock. If `change` fails, the file stays as it was.
    pub fn update<T>(
        &self,
        number: u32,
        change: impl FnOnce(&mut Session) -> Result<T>,
    ) -> Result<T> {
        let _lock = self.lock(number)?;
        let mut session = self.load(number)?;
        let outcome = change(&mut session)?;
        session.updated_at = Timestamp::now();
        self.folder.write_json(&file_name(number), &session)?;
        Ok(outcome)
    }

    /// Copies what the journal says of this entry now, even where the session has it as settled.
    pub fn refresh(&self, number: u32, submission: &Submission) -> Result<()> {
        self.update(number, |session| {
            session.catch_up(&[self.journal.current(submission)?], &[]);
            Ok(())
        })
    }

    pub fn record(&self, number: u32, submission: &Submission) -> Result<()> {
        self.if_pending(number, submission.session, &submission.requests, || {
            self.journal.add(submission)
        })
    }

    pub fn record_signature(&self, number: u32, message: &SignedMessage) -> Result<()> {
        self.if_pending(
            number,
            message.session,
            std::slice::from_ref(&message.request),
            || self.journal.add_message(message),
        )
    }

    /// Journals a signature, unless one of its requests was signed or rejected meanwhile.
    /// This is the one gate that keeps a request from being sent twice.
    fn if_pending(
        &self,
        number: u32,
        id: Uuid,
        requests: &[Queued],
        journal: impl FnOnce() -> Result<()>,
    ) -> Result<()> {
        let _lock = self.lock(number)?;
        let session = self.load(number)?;
        for signed in requests.iter().map(|queued| &queued.request) {
            if session.id != id || session.request(signed.id)? != signed {
                let cause = format!("{} changed on disk while it was being signed", signed.id);
                return Err(Error::new(
                    Code::UnknownRequest,
                    cause,
                    "Nothing was sent. Look at `aomi tx list`.",
                ));
            }
        }
        journal()
    }

    /// Removes the conversation and its queue. What it signed stays in the journal.
    pub fn delete(&self, number: u32) -> Result<()> {
        let _all = Lock::brief(&self.state, "sessions")?;
        let _lock = self.lock(number)?;
        self.raise_counter(0)?;
        if self.active().is_ok_and(|active| active == Some(number)) {
            self.state.remove(ACTIVE)?;
        }
        // The index has its topic.
        Cache::new(&self.state).forget(INDEX);
        self.folder.remove(&file_name(number))
    }

    fn create_locked(&self, backend: Option<&Endpoint>, is_detached: bool) -> Result<Session> {
        let session = Session::new(self.raise_counter(1)?, backend);
        self.folder
            .write_json(&file_name(session.number), &session)?;
        if !is_detached {
            self.state.write_text(ACTIVE, &session.number.to_string())?;
        }
        Ok(session)
    }

    /// Stores and returns the highest number in use so far, plus `step`.
    fn raise_counter(&self, step: u32) -> Result<u32> {
        let counter: Counter = self.state.read_json(COUNTER)?.unwrap_or_default();
        let highest = self
            .numbers()?
            .into_iter()
            .fold(counter.last_session, u32::max);
        let last_session = highest
            .checked_add(step)
            .ok_or_else(|| self.state.damaged(COUNTER, "no number is left"))?;
        self.state.write_json(
            COUNTER,
            &Counter {
                last_session,
                ..counter
            },
        )?;
        Ok(last_session)
    }

    fn read(&self, number: u32) -> Result<Session> {
        let session = self
            .folder
            .read_json::<Session>(&file_name(number))
            .map_err(|mut error| {
                if error.code == Code::DamagedFile {
                    error = error.with_last_hint("To go on without it, run `aomi session new`.");
                }
                error
            })?;
        let mut session = session.ok_or_else(|| unknown(Selector::Number(number)))?;
        session.number = number;
        Ok(session)
    }

    pub(super) fn path(&self, number: u32) -> PathBuf {
        self.folder.path(&file_name(number))
    }

    fn exists(&self, number: u32) -> bool {
        self.path(number).try_exists().unwrap_or(true)
    }

    fn lock(&self, number: u32) -> Result<Lock> {
        Lock::brief(&self.state, &format!("session-{number}"))
    }
}

fn file_name(number: u32) -> String {
    format!("session-{number}.json")
}

fn unknown(selector: Selector) -> Error {
    Error::new(
        Code::UnknownSession,
        format!("there is no {selector}"),
        "`aomi session list` shows the sessions.",
    )
}
