//! Lookups in the journal. They take no lock.

use std::collections::{BTreeMap, BTreeSet};
use std::path::PathBuf;

use alloy::primitives::Address;
use serde::de::DeserializeOwned;
use uuid::Uuid;

use super::{Journal, SignedMessage, Submission, file_name};
use crate::store::Folder;
use crate::types::{Request, RequestId, Result};

/// Which sessions have entries, and where.
pub(in crate::store) struct Whereabouts {
    open: BTreeSet<Uuid>,
    closed: Vec<(Folder, BTreeSet<Uuid>)>,
}

impl Whereabouts {
    /// The folders that change with each new entry of the session. `None` while one of its entries
    /// is open.
    pub fn folders_of(&self, session: Uuid) -> Option<impl Iterator<Item = PathBuf>> {
        if self.open.contains(&session) {
            return None;
        }
        let mut paths = Vec::new();
        for (folder, sessions) in &self.closed {
            if sessions.contains(&session) {
                paths.push(folder.path(&session.to_string()));
            }
        }
        Some(paths.into_iter())
    }
}

impl Journal {
    /// The account's submissions whose outcome is not known, from every session.
    pub fn unsettled(&self, chain_id: u64, account: Address) -> Result<Vec<Submission>> {
        let prefix = file_name::account_prefix(chain_id, account);
        read_where(&self.open(), |name| name.starts_with(&prefix))
    }

    /// A session's submissions, oldest first. `wanted` picks among them by their first id.
    pub fn of_session(
        &self,
        session: Uuid,
        wanted: impl Fn(RequestId) -> bool,
    ) -> Result<Vec<Submission>> {
        let infix = file_name::session_infix(session);
        let matches =
            |name: &str| name.contains(&infix) && file_name::first_id_matches(name, &wanted);
        // A file that is being closed or reopened shows up in at least one of the three reads, and
        // the last one counts.
        let mut by_id = BTreeMap::new();
        for folder in [self.done(session), self.open(), self.done(session)] {
            for submission in read_where::<Submission>(&folder, matches)? {
                by_id.insert(submission.first_id(), submission);
            }
        }
        let mut submissions: Vec<Submission> = by_id.into_values().collect();
        submissions.sort_by_key(Submission::signed_at);
        Ok(submissions)
    }

    /// A session's signatures over typed data and messages.
    pub fn messages(
        &self,
        session: Uuid,
        wanted: impl Fn(RequestId) -> bool,
    ) -> Result<Vec<SignedMessage>> {
        read_where(&self.signed(session), |name| {
            file_name::first_id_matches(name, &wanted)
        })
    }

    /// A request as it was when it was signed.
    pub fn request(&self, session: Uuid, id: RequestId) -> Result<Option<Request>> {
        let mut requests = Vec::new();
        for submission in self.of_session(session, |_| true)? {
            requests.extend(submission.requests);
        }
        for message in self.messages(session, |first| first == id)? {
            requests.push(message.request);
        }
        let found = requests.into_iter().find(|queued| queued.request.id == id);
        Ok(found.map(|queued| queued.request))
    }

    /// The account's last transactions, on any chain and in any session, oldest first.
    pub fn recent(&self, account: Address, count: usize) -> Result<Vec<Submission>> {
        let infix = file_name::account_infix(account);
        let mut folders = self.session_folders("done")?;
        folders.push(self.open());

        let mut files = Vec::new();
        for folder in &folders {
            for name in folder.names()? {
                if name.ends_with(".json") && name.contains(&infix) {
                    files.push((folder, name));
                }
            }
        }
        files.sort_by_key(|(_, name)| file_name::signing_time(name));

        let older = files.len().saturating_sub(count);
        let mut submissions = Vec::new();
        for (folder, name) in files.iter().skip(older) {
            if let Some(submission) = folder.read_json(name)? {
                submissions.push(submission);
            }
        }
        Ok(submissions)
    }

    pub(in crate::store) fn whereabouts(&self) -> Result<Whereabouts> {
        let open = sessions_named_in(&self.open())?;
        let mut closed = Vec::new();
        for folder in [self.folder("done"), self.folder("signed")] {
            let sessions = sessions_named_in(&folder)?;
            closed.push((folder, sessions));
        }
        Ok(Whereabouts { open, closed })
    }

    pub(super) fn session_folders(&self, parent: &str) -> Result<Vec<Folder>> {
        let parent = self.folder(parent);
        let mut folders = Vec::new();
        for name in parent.names()? {
            if name.parse::<Uuid>().is_ok() {
                folders.push(parent.child(name));
            }
        }
        Ok(folders)
    }
}

fn sessions_named_in(folder: &Folder) -> Result<BTreeSet<Uuid>> {
    let names = folder.names()?;
    let parts = names.iter().flat_map(|name| name.split('_'));
    Ok(parts.filter_map(|part| part.parse().ok()).collect())
}

pub(super) fn read_where<T: DeserializeOwned>(
    folder: &Folder,
    wanted: impl Fn(&str) -> bool,
) -> Result<Vec<T>> {
    let mut entries = Vec::new();
    for name in folder.names()? {
        if name.ends_with(".json")
            && wanted(&name)
            && let Some(entry) = folder.read_json(&name)?
        {
            entries.push(entry);
        }
    }
    Ok(entries)
}
