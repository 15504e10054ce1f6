//! Which session a request reads, and which it queues in.

use super::Task;
use crate::flow::engine::get_or_try_init;
use crate::flow::error::TaskError;
use crate::store::{Selector, Session};
use crate::types::Result;

impl Task {
    /// The session that the options name, or else the active one.
    pub fn session(&self) -> Result<Option<Session>> {
        let sessions = &self.engine.sessions;
        let number = match self.settings.session {
            Some(selector) => Some(sessions.find(selector)?),
            None => sessions.active()?,
        };
        match number {
            Some(number) => self.load_session(number).map(Some),
            None => Ok(None),
        }
    }

    pub fn require_session(&self) -> Result<Session> {
        self.session()?.ok_or_else(|| TaskError::NoSession.into())
    }

    /// `session`, or a blank one where there is none, a new one is asked for, or another backend
    /// is given.
    pub fn session_or_blank(&self) -> Result<Session> {
        let given_host = self.settings.host.as_ref();
        if let Some(session) = self.session()?
            && !self.settings.new_session
            && given_host.is_none_or(|host| session.is_on(host))
        {
            return Ok(session);
        }
        Ok(Session::new(0, &self.default_host()?))
    }

    /// Loads a session, and first moves any key that it holds in clear text into the vault.
    pub(in crate::flow) fn load_session(&self, number: u32) -> Result<Session> {
        let session = self.engine.sessions.load(number)?;
        Ok(self.secured(session))
    }

    /// Starts a session on the backend that is given or configured.
    pub(in crate::flow) fn start_session(&self) -> Result<Session> {
        let host = self.default_host()?;
        self.engine
            .sessions
            .create(&host, self.settings.is_detached)
    }

    /// The session that new requests go to. It is started if need be.
    pub(in crate::flow) fn session_to_write(&self) -> Result<u32> {
        get_or_try_init(&self.session_in_use, || self.choose_session_to_write()).copied()
    }

    fn choose_session_to_write(&self) -> Result<u32> {
        if self.settings.new_session {
            return Ok(self.start_session()?.number);
        }
        match self.settings.session {
            Some(selector) => self.engine.sessions.find(selector),
            None => self.engine.sessions.active_or_new(&self.default_host()?),
        }
    }

    /// The session to talk in, started if need be. It stays with the backend that it began on.
    pub(in crate::flow) fn session_to_talk(&self) -> Result<Session> {
        let session = self.load_session(self.session_to_write()?)?;
        let own = session.host()?;
        let given = match &self.settings.host {
            Some(given) if *given != own => given,
            _ => return Ok(session),
        };
        self.engine.sessions.update(session.number, |session| {
            if session.move_if_unused(given) {
                return Ok(session.clone());
            }
            let error = TaskError::OtherBackend {
                session: session.number,
                own: Box::new(own),
                given: Box::new(given.clone()),
            };
            Err(error.into())
        })
    }

    /// The session that this request has queued in or tried to, or that has the requests of its
    /// idempotency key.
    pub fn session_in_use(&self) -> Option<u32> {
        self.session_in_use.get().copied()
    }

    /// Does nothing if a session is in use already.
    pub(in crate::flow) fn use_session(&self, number: u32) {
        self.session_in_use.get_or_init(|| number);
    }

    /// This request's session, where a later command that names none might take another.
    pub fn session_aside(&self) -> Option<Selector> {
        let settings = &self.settings;
        let may_be_inactive =
            settings.is_detached || settings.is_relayed || settings.session.is_some();
        match self.session_in_use() {
            Some(number) if may_be_inactive => Some(Selector::Number(number)),
            _ => settings.session,
        }
    }

    /// The chain and the address given with a request that queues stay with its session.
    pub(in crate::flow) fn remember_options(&self, session: &mut Session) -> Result<()> {
        session.chain_id = self.given_chain()?.or(session.chain_id);
        session.public_key = self.settings.public_key.or(session.public_key);
        session.is_relaying = self.settings.is_relayed;
        Ok(())
    }
}
