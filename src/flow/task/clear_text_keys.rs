//! Moves the keys that the npm client kept in clear text into the vault.
//!
//! A key leaves its session file only after the vault has given it back. Where that fails the file
//! stays as it is, and the command goes on.

use super::Task;
use crate::chain::Endpoint;
use crate::store::{Host, Lock, Session};
use crate::types::{Result, Secret};
use crate::wallet::Key;

impl Task {
    /// Goes through all sessions, once, in a folder that only the npm client has written.
    pub fn adopt_npm_folder(&self) {
        if self.engine.sessions.is_adopted() {
            return;
        }
        let sessions = self.readable_sessions();
        if sessions.is_empty() {
            return;
        }
        let mut has_keys_left = false;
        for session in sessions {
            has_keys_left |= self.secured(session).has_clear_keys();
        }
        if !has_keys_left {
            // If this fails, the next command only looks again.
            let _ = self.engine.sessions.adopt();
        }
    }

    /// The active one comes first, because the first key becomes the current wallet.
    fn readable_sessions(&self) -> Vec<Session> {
        let mut numbers = self.engine.sessions.numbers().unwrap_or_default();
        let active = self.engine.sessions.active().unwrap_or_default();
        numbers.sort_by_key(|number| Some(*number) != active);

        let mut sessions = Vec::new();
        for number in numbers {
            match self.engine.sessions.load(number) {
                Ok(session) => sessions.push(session),
                Err(error) => self.terminal.warn(&format!(
                    "Any key in this file is still in clear text: {error}"
                )),
            }
        }
        sessions
    }

    /// The session with its keys moved, or as it was if they cannot be.
    pub(in crate::flow) fn secured(&self, session: Session) -> Session {
        if !session.has_clear_keys() {
            return session;
        }
        let number = session.number;
        match self.move_keys(number) {
            Ok(secured) => secured,
            Err(error) => {
                self.terminal.warn(&format!(
                    "session-{number} still holds a key in clear text, which could not be moved: \
                     {error}"
                ));
                session
            }
        }
    }

    fn move_keys(&self, number: u32) -> Result<Session> {
        let _lock = Lock::brief(&self.engine.state, "upgrade")?;
        let mut session = self.engine.sessions.load(number)?;
        if let Host::Remote(endpoint) = session.host()?
            && let Some(api_key) = &session.clear_text_keys.api_key
        {
            session = self.move_api_key(&session, &endpoint, api_key)?;
        }
        if let Some(private_key) = &session.clear_text_keys.private_key {
            session = self.move_private_key(number, private_key)?;
        }
        Ok(session)
    }

    fn move_api_key(
        &self,
        session: &Session,
        endpoint: &Endpoint,
        key: &Secret,
    ) -> Result<Session> {
        match self.stored_api_key(endpoint.reveal())? {
            None => self.store_api_key(endpoint.reveal(), key)?,
            Some(stored) if stored == *key => {}
            // The active session comes first, and an older one's key must not replace its key.
            Some(_) => self.store_api_key(&session.id.to_string(), key)?,
        }
        let number = session.number;
        let session = self.engine.sessions.update(number, |session| {
            session.clear_text_keys.api_key = None;
            Ok(session.clone())
        })?;
        self.terminal.note(&format!(
            "Moved the API key for {endpoint} out of session-{number}.json, into the vault."
        ));
        Ok(session)
    }

    fn move_private_key(&self, number: u32, text: &Secret) -> Result<Session> {
        let vault = &self.engine.vault;
        let terminal = &*self.terminal;
        let key = Key::parse(text.reveal())?;
        let wallet = match vault.find(&key.address().to_string()) {
            // The vault has a key for this address. It must open before this copy goes.
            Ok(wallet) if wallet.protection().is_some() => {
                vault.unlock(&wallet, terminal)?;
                wallet
            }
            _ => vault.add(&key, None, terminal)?,
        };
        if vault.current()?.is_none() {
            vault.select(&wallet.name)?;
        }
        let session = self.engine.sessions.update(number, |session| {
            session.clear_text_keys.private_key = None;
            session.wallet = Some(wallet.address);
            Ok(session.clone())
        })?;
        terminal.note(&format!(
            "Moved the clear-text private key of {} out of session-{number}.json, into the vault \
             as {} ({}). Backups of that file still hold it.",
            wallet.address,
            wallet.name,
            vault.place(&wallet).unwrap_or_default(),
        ));
        Ok(session)
    }
}
