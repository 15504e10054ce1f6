//! A line for each session, without opening those that have not changed since the last list.

use std::collections::BTreeMap;
use std::path::Path;
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use alloy::primitives::Address;
use serde::{Deserialize, Serialize};
use uuid::Uuid;

use super::journal::Whereabouts;
use super::{Cache, Session, Sessions};
use crate::chain::Endpoint;
use crate::types::{Result, Timestamp, Untrusted, checksummed};

pub(super) const INDEX: &str = "sessions.json";
/// A file's time is too coarse to tell apart two writes within this span.
const SETTLING: Duration = Duration::from_secs(2);

#[derive(Clone, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Summary {
    pub number: u32,
    pub id: Uuid,
    pub topic: Option<Untrusted>,
    /// Masked. `None` where the stored URL is none.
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
        let masked = |url: &String| Some(url.parse::<Endpoint>().ok()?.to_string());
        Self {
            number: session.number,
            id: session.id,
            topic: session.title.clone(),
            backend: session
                .base_url
                .as_ref()
                .map_or_else(|| Some("embedded".into()), masked),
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

/// The size and the time, in microseconds, of all that a summary is read from.
type Stamp = Vec<(u64, u64)>;

fn mark(path: &Path, settled: SystemTime) -> Option<(u64, u64)> {
    let metadata = path.metadata().ok()?;
    let time = metadata.modified().ok().filter(|time| *time < settled)?;
    Some((
        metadata.len(),
        time.duration_since(UNIX_EPOCH)
            .ok()?
            .as_micros()
            .try_into()
            .ok()?,
    ))
}

impl Sessions {
    /// One that cannot be read comes with its error, and hides no other.
    pub fn summaries(
        &self,
        cache: &Cache,
        load: impl Fn(u32) -> Result<Session>,
    ) -> Result<Vec<(u32, Result<Summary>)>> {
        // Whatever is written from here on has a later time, and so is not kept.
        let settled = SystemTime::now()
            .checked_sub(SETTLING)
            .unwrap_or(UNIX_EPOCH);
        let journal: Option<Whereabouts> = self.journal.whereabouts().ok();
        let stamp = |summary: &Summary| -> Option<Stamp> {
            let paths = [self.path(summary.number)]
                .into_iter()
                .chain(journal.as_ref()?.folders_of(summary.id)?);
            paths.map(|path| mark(&path, settled)).collect()
        };
        let mut old: BTreeMap<u32, (Stamp, Summary)> = cache.read(INDEX).unwrap_or_default();
        let mut all = Vec::new();
        let mut stamps = Vec::new();
        let mut has_changed = false;
        for number in self.numbers()? {
            let kept = old.remove(&number).filter(|(then, summary)| {
                summary.number == number && stamp(summary).as_ref() == Some(then)
            });
            let (stamp, summary) = match kept {
                Some((stamp, summary)) => (Some(stamp), Ok(summary)),
                None => {
                    let session = load(number);
                    let is_safe = session
                        .as_ref()
                        .is_ok_and(|session| !session.has_clear_keys());
                    let summary = session.map(|session| Summary::from(&session));
                    let stamp = summary.as_ref().ok().filter(|_| is_safe).and_then(stamp);
                    has_changed |= stamp.is_some();
                    (stamp, summary)
                }
            };
            stamps.push(stamp);
            all.push((number, summary));
        }
        if has_changed || !old.is_empty() {
            let entries = stamps
                .iter()
                .zip(&all)
                .filter_map(|(stamp, (number, summary))| {
                    Some((number, (stamp.as_ref()?, summary.as_ref().ok()?)))
                });
            cache.write(INDEX, &entries.collect::<BTreeMap<_, _>>());
        }
        Ok(all)
    }
}
