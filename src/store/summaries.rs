//! A line for each session, without opening those that have not changed since the last list.

use std::collections::BTreeMap;
use std::path::Path;
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use alloy::primitives::Address;
use serde::{Deserialize, Serialize};
use uuid::Uuid;

use super::cache::{Cache, SESSION_INDEX};
use super::journal::Whereabouts;
use super::session::Session;
use super::sessions::Sessions;
use crate::types::{Result, Timestamp, Untrusted, checksummed};

/// A file's modification time is too coarse to tell apart two writes within this span.
const TIME_RESOLUTION: Duration = Duration::from_secs(2);

#[derive(Clone, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Summary {
    pub number: u32,
    pub id: Uuid,
    pub topic: Option<Untrusted>,
    /// Masked. `None` where what is stored is not a URL.
    pub backend: Option<String>,
    pub app: Option<String>,
    pub model: Option<String>,
    pub chain_id: Option<u64>,
    #[serde(serialize_with = "checksummed")]
    pub public_key: Option<Address>,
    pub pending_count: usize,
    pub signed_count: usize,
    pub created_at: Timestamp,
    pub updated_at: Timestamp,
}

impl From<&Session> for Summary {
    fn from(session: &Session) -> Self {
        Self {
            number: session.number,
            id: session.id,
            topic: session.title.clone(),
            backend: session.host.masked(),
            app: session.app.clone(),
            model: session.model.clone(),
            chain_id: session.chain_id,
            public_key: session.public_key,
            pending_count: session.pending().len(),
            signed_count: session.signed().len(),
            created_at: session.created_at,
            updated_at: session.updated_at,
        }
    }
}

/// A file's size, and its modification time in microseconds.
#[derive(PartialEq, Eq, Serialize, Deserialize)]
struct FileStamp(u64, u64);

/// The stamps of all the files that a summary is read from.
type Stamps = Vec<FileStamp>;

/// Takes the stamps that tell whether a summary in the index is still true.
struct Stamper<'a> {
    sessions: &'a Sessions,
    /// `None` where the journal cannot be listed.
    journal: Option<Whereabouts>,
    /// A file that was written since then gets no stamp, because its next write might not show.
    cutoff: SystemTime,
}

impl<'a> Stamper<'a> {
    fn new(sessions: &'a Sessions) -> Self {
        let cutoff = SystemTime::now().checked_sub(TIME_RESOLUTION);
        Self {
            sessions,
            journal: sessions.journal.whereabouts().ok(),
            cutoff: cutoff.unwrap_or(UNIX_EPOCH),
        }
    }

    /// `None` where the summary may not be kept.
    fn stamps(&self, summary: &Summary) -> Option<Stamps> {
        let journal_folders = self.journal.as_ref()?.folders_of(summary.id)?;
        let mut stamps = vec![self.stamp(&self.sessions.path(summary.number))?];
        for folder in journal_folders {
            stamps.push(self.stamp(&folder)?);
        }
        Some(stamps)
    }

    fn stamp(&self, path: &Path) -> Option<FileStamp> {
        let metadata = path.metadata().ok()?;
        let modified = metadata.modified().ok()?;
        if modified >= self.cutoff {
            return None;
        }
        let microseconds = modified.duration_since(UNIX_EPOCH).ok()?.as_micros();
        Some(FileStamp(metadata.len(), microseconds.try_into().ok()?))
    }
}

impl Sessions {
    /// By number. One that cannot be read comes with its error, and hides no other.
    pub fn summaries(
        &self,
        cache: &Cache,
        load: impl Fn(u32) -> Result<Session>,
    ) -> Result<Vec<(u32, Result<Summary>)>> {
        let stamper = Stamper::new(self);
        let mut old_index: BTreeMap<u32, (Stamps, Summary)> =
            cache.read(SESSION_INDEX).unwrap_or_default();
        let mut summaries = Vec::new();
        let mut stamps_by_number = BTreeMap::new();
        let mut has_new_entries = false;

        for number in self.numbers()? {
            if let Some((stamps, summary)) = old_index.remove(&number)
                && summary.number == number
                && stamper.stamps(&summary).as_ref() == Some(&stamps)
            {
                stamps_by_number.insert(number, stamps);
                summaries.push((number, Ok(summary)));
                continue;
            }
            let session = match load(number) {
                Ok(session) => session,
                Err(error) => {
                    summaries.push((number, Err(error)));
                    continue;
                }
            };
            let summary = Summary::from(&session);
            // One with a key in clear text is opened each time, so that the key can be moved.
            if !session.has_clear_keys()
                && let Some(stamps) = stamper.stamps(&summary)
            {
                stamps_by_number.insert(number, stamps);
                has_new_entries = true;
            }
            summaries.push((number, Ok(summary)));
        }

        let has_deleted_entries = !old_index.is_empty();
        if has_new_entries || has_deleted_entries {
            write_index(cache, &summaries, &stamps_by_number);
        }
        Ok(summaries)
    }
}

fn write_index(
    cache: &Cache,
    summaries: &[(u32, Result<Summary>)],
    stamps_by_number: &BTreeMap<u32, Stamps>,
) {
    let mut index = BTreeMap::new();
    for (number, summary) in summaries {
        if let Ok(summary) = summary
            && let Some(stamps) = stamps_by_number.get(number)
        {
            index.insert(number, (stamps, summary));
        }
    }
    cache.write(SESSION_INDEX, &index);
}
