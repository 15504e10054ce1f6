//! Reads, changes and writes back a JSON file, with other processes locked out meanwhile.

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::disk::Folder;
use super::lock::Lock;
use crate::types::Result;

impl Folder {
    /// Changes a file under its lock. If `change` fails, the file stays as it was.
    pub fn update_json<F, T>(
        &self,
        name: &str,
        change: impl FnOnce(&mut F) -> Result<T>,
    ) -> Result<T>
    where
        F: Default + Serialize + DeserializeOwned,
    {
        let _lock = Lock::brief(self, name.trim_end_matches(".json"))?;
        let mut file = self.read_json(name)?.unwrap_or_default();
        let outcome = change(&mut file)?;
        self.write_json(name, &file)?;
        Ok(outcome)
    }
}
