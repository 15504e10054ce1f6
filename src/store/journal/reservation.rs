//! What a signature will spend, counted against the policy's limits while a signer works on it.
//!
//! A reservation is two files: `ID.json` says what is reserved, and its holder keeps `ID.lock`
//! locked. It counts only while that lock is held, and the system frees the lock when the holder
//! dies. So nothing here needs to survive a crash, and nothing is synced. The lock has a file of
//! its own because Windows lets nobody read a locked file.

use std::fs::{self, File, TryLockError};
use std::io::ErrorKind;

use alloy::primitives::Address;
use serde::{Deserialize, Serialize};
use uuid::Uuid;

use super::{Journal, JournalLock};
use crate::store::disk::io_failure;
use crate::store::{Folder, Version};
use crate::types::{RequestId, Result, Spend, Spent, Timestamp};

/// Some requests of one session.
#[derive(Clone, Serialize, Deserialize)]
pub struct SessionRequests {
    pub session: Uuid,
    pub ids: Vec<RequestId>,
}

impl SessionRequests {
    fn overlaps(&self, other: &Self) -> bool {
        self.session == other.session && self.ids.iter().any(|id| other.ids.contains(id))
    }
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
struct ReservationFile {
    format_version: Version,
    account: Address,
    requests: SessionRequests,
    reserved_at: Timestamp,
    spending: Vec<Spend>,
}

/// Counts until it is dropped, or its process dies.
#[must_use]
pub struct Reservation {
    folder: Folder,
    id: Uuid,
    _lock: File,
}

impl Reservation {
    /// Ends it now, as dropping it would.
    pub fn release(self) {}
}

impl Drop for Reservation {
    fn drop(&mut self) {
        remove_files(&self.folder, self.id);
    }
}

impl Journal {
    pub fn reserve(
        &self,
        account: Address,
        requests: SessionRequests,
        spending: &[Spend],
        _lock: &JournalLock,
    ) -> Result<Reservation> {
        let folder = self.folder("reserved");
        // Under the journal's lock no reservation is half made, so one that is not held is dead.
        for id in ids_in(&folder)? {
            if !is_held(&folder, id)? {
                tracing::debug!(%id, "removing the reservation of a process that died");
                remove_files(&folder, id);
            }
        }

        let id = Uuid::new_v4();
        let content = ReservationFile {
            format_version: Version::default(),
            account,
            requests,
            reserved_at: Timestamp::now(),
            spending: spending.to_vec(),
        };
        // The content comes first: whoever finds the lock held can read all of it.
        let data = folder.touch(&data_name(id))?;
        serde_json::to_writer(&data, &content)
            .map_err(|error| io_failure("write", &folder.path(&data_name(id)), error.into()))?;
        let lock = folder.touch(&lock_name(id))?;
        // This waits only for a reader that is testing the lock at this moment.
        lock.lock()
            .map_err(|error| io_failure("lock", &folder.path(&lock_name(id)), error))?;
        Ok(Reservation {
            folder,
            id,
            _lock: lock,
        })
    }

    /// What live processes have reserved for this account, on any chain.
    ///
    /// A reservation for one of `own` is left out. A request is recorded only once, so it spends
    /// only once, however many processes are signing it.
    pub fn reserved(&self, account: Address, own: &SessionRequests) -> Result<Vec<Spent>> {
        let folder = self.folder("reserved");
        let mut reserved = Vec::new();
        for id in ids_in(&folder)? {
            if !is_held(&folder, id)? {
                continue;
            }
            let Some(file) = folder.read_json::<ReservationFile>(&data_name(id))? else {
                continue;
            };
            if file.account == account && !file.requests.overlaps(own) {
                reserved.push(Spent {
                    age: 0,
                    is_pending: true,
                    spending: file.spending,
                });
            }
        }
        Ok(reserved)
    }
}

fn ids_in(folder: &Folder) -> Result<Vec<Uuid>> {
    let names = folder.names()?;
    let stems = names.iter().filter_map(|name| name.strip_suffix(".json"));
    Ok(stems.filter_map(|stem| stem.parse().ok()).collect())
}

/// The test takes a shared lock, so that two readers do not mistake each other for the holder.
fn is_held(folder: &Folder, id: Uuid) -> Result<bool> {
    let path = folder.path(&lock_name(id));
    let file = match File::open(&path) {
        Ok(file) => file,
        Err(error) if error.kind() == ErrorKind::NotFound => return Ok(false),
        Err(error) => return Err(io_failure("read", &path, error)),
    };
    match file.try_lock_shared() {
        Ok(()) => Ok(false),
        Err(TryLockError::WouldBlock) => Ok(true),
        Err(TryLockError::Error(error)) => Err(io_failure("lock", &path, error)),
    }
}

/// A file that stays behind counts for nothing, and the next reservation tries again.
fn remove_files(folder: &Folder, id: Uuid) {
    for name in [lock_name(id), data_name(id)] {
        if let Err(error) = fs::remove_file(folder.path(&name)) {
            tracing::debug!(%error, name, "a reservation's file was not removed");
        }
    }
}

fn data_name(id: Uuid) -> String {
    format!("{id}.json")
}

fn lock_name(id: Uuid) -> String {
    format!("{id}.lock")
}

#[cfg(test)]
mod tests {
    use super::*;

    const ACCOUNT: Address = Address::repeat_byte(1);

    fn request(session: u128, id: u32) -> SessionRequests {
        SessionRequests {
            session: Uuid::from_u128(session),
            ids: vec![RequestId(id)],
        }
    }

    #[test]
    fn a_reservation_counts_for_the_accounts_other_requests_until_it_is_dropped() {
        let state = tempfile::tempdir().unwrap();
        let journal = Journal::new(&Folder::new(state.path()));
        let count = |account, own| journal.reserved(account, &own).unwrap().len();
        let lock = journal.lock().unwrap();
        let reservation = journal.reserve(ACCOUNT, request(1, 1), &[], &lock).unwrap();

        assert_eq!(count(ACCOUNT, request(1, 2)), 1);
        assert_eq!(count(ACCOUNT, request(2, 1)), 1);
        assert_eq!(count(ACCOUNT, request(1, 1)), 0);
        assert_eq!(count(Address::ZERO, request(1, 2)), 0);

        drop(reservation);
        assert_eq!(count(ACCOUNT, request(1, 2)), 0);
        assert!(journal.folder("reserved").names().unwrap().is_empty());
    }
}
