//! Exclusive locks between processes. The system frees them when their holder dies.

use std::fs::{File, TryLockError};
use std::time::{Duration, Instant};

use super::disk::{Folder, io_failure};
use crate::types::{Code, Error, Result};

const POLL: Duration = Duration::from_millis(5);
/// File updates take milliseconds, so only a stopped process holds their lock this long.
const LONGEST_UPDATE: Duration = Duration::from_secs(60);

/// Held until dropped.
#[must_use]
pub struct Lock {
    _file: File,
}

impl Lock {
    /// For a file update. Never hold it across a network call, a prompt or a signature.
    pub fn brief(state: &Folder, name: &str) -> Result<Self> {
        let started = Instant::now();
        loop {
            if let Some(lock) = Self::try_acquire(state, name)? {
                return Ok(lock);
            }
            if started.elapsed() > LONGEST_UPDATE {
                return Err(still_held(name));
            }
            std::thread::sleep(POLL);
        }
    }

    /// For work that talks to the network or to a signer.
    pub async fn lasting(state: &Folder, name: &str, timeout: Duration) -> Result<Self> {
        let started = Instant::now();
        loop {
            if let Some(lock) = Self::try_acquire(state, name)? {
                return Ok(lock);
            }
            if started.elapsed() > timeout {
                return Err(still_held(name));
            }
            tokio::time::sleep(POLL).await;
        }
    }

    fn try_acquire(state: &Folder, name: &str) -> Result<Option<Self>> {
        let folder = state.child("locks");
        let file_name = format!("{name}.lock");
        let file = folder.touch(&file_name)?;
        match file.try_lock() {
            Ok(()) => Ok(Some(Self { _file: file })),
            Err(TryLockError::WouldBlock) => Ok(None),
            Err(TryLockError::Error(error)) => {
                Err(io_failure("lock", &folder.path(&file_name), error))
            }
        }
    }
}

fn still_held(name: &str) -> Error {
    Error::new(
        Code::Busy,
        format!("another aomi process still holds the lock on {name}"),
        "Let it finish or stop it, then run this again.",
    )
}
