//! Moves the keys that the npm client kept in clear text into the vault.
//!
//! A key leaves its session file only after the vault has given it back. Where that fails the file
//! stays as it is, and the command goes on.

use super::Task;
use super::agents::Host;
use crate::store::{Lock, Session};
use crate::types::{Error, Result, Secret};
use crate::wallet::{Key, Purpose};

impl Task {
    /// Goes through all sessions, once, in a folder that only the npm client has written.
    pub fn upgrade(&self) {
        if self.engine.sessions.is_adopted() {
            return;
        }
        let mut numbers = self.engine.sessions.numbers().unwrap_or_default();
        let active = self.engine.sessions.active().ok().flatten();
        // The first key becomes the current wallet.
        numbers.sort_by_key(|number| Some(*number) != active);
        let unread = |error: &Error| {
            self.terminal.warn(&format!(
                "Any key in this file is still in clear text: {error}"
            ))
        };
        let sessions: Vec<Session> = numbers
            .iter()
            .filter_map(|number| self.engine.sessions.load(*number).inspect_err(unread).ok())
            .collect();
        let outcomes: Vec<bool> = sessions
            .into_iter()
            .map(|session| self.secured(session).has_clear_keys())
            .collect();
        if !outcomes.is_empty() && !outcomes.contains(&true) {
            // Without the mark the next command only looks again.
            let _ = self.engine.sessions.adopt();
        }
    }

    pub(super) fn secured(&self, session: Session) -> Session {
        if !session.has_clear_keys() {
            return session;
        }
        self.secure(session.number).unwrap_or_else(|error| {
            self.terminal.warn(&format!(
                "session-{} still holds a key in clear text, which could not be moved: {error}",
                session.number
            ));
            session
        })
    }

    fn secure(&self, number: u32) -> Result<Session> {
        let _lock = Lock::brief(&self.engine.state, "upgrade")?;
        let terminal = &*self.terminal;
        let mut session = self.engine.sessions.load(number)?;
        if let (Some(api_key), Host::Remote(endpoint)) =
            (session.clear_api_key(), Host::of(&session)?)
        {
            // The active session comes first, and an older one's key must not replace its key.
            if self
                .engine
                .secrets
                .get(Purpose::ApiKey, endpoint.reveal(), terminal)?
                .is_none()
            {
                self.engine
                    .secrets
                    .put(Purpose::ApiKey, endpoint.reveal(), &api_key, terminal)?;
            } else if self
                .engine
                .secrets
                .get(Purpose::ApiKey, endpoint.reveal(), terminal)?
                .as_ref()
                != Some(&api_key)
            {
                self.engine.secrets.put(
                    Purpose::ApiKey,
                    &session.id.to_string(),
                    &api_key,
                    terminal,
                )?;
            }
            session = self.forget(number, |session| session.forget_api_key())?;
            terminal.note(&format!(
                "Moved the API key for {endpoint} out of session-{number}.json, into the vault."
            ));
        }
        let Some(key) = session
            .clear_private_key()
            .as_ref()
            .map(Secret::reveal)
            .map(Key::parse)
            .transpose()?
        else {
            return Ok(session);
        };
        let stored = self
            .engine
            .vault
            .find(&key.address().to_string())
            .ok()
            .filter(|wallet| wallet.protection().is_some());
        let wallet = match stored {
            Some(wallet) => self
                .engine
                .vault
                .unlock(&wallet, terminal)
                .map(|_| wallet)?,
            None => self.engine.vault.add(&key, None, terminal)?,
        };
        if self.engine.vault.current()?.is_none() {
            self.engine.vault.select(&wallet.name)?;
        }
        let session = self.forget(number, |session| session.forget_private_key(wallet.address))?;
        terminal.note(&format!(
            "Moved the clear-text private key of {} out of session-{number}.json, into the vault as {} ({}). Backups of that file still hold it.",
            wallet.address,
            wallet.name,
            self.engine.vault.place(&wallet).unwrap_or_default(),
        ));
        Ok(session)
    }

    fn forget(&self, number: u32, change: impl FnOnce(&mut Session)) -> Result<Session> {
        self.engine.sessions.update(number, |session| {
            change(session);
            Ok(session.clone())
        })
    }
}
