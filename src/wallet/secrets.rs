//! Secrets other than wallets: `secrets.json` has their names, and where each is stored.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::SecretStore;
use super::secret_store::SecretHandle;
use crate::store::{Folder, Version};
use crate::types::{Result, Secret, Terminal};

const INDEX: &str = "secrets.json";

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub enum Purpose {
    /// From `secret add`, by its name.
    Named,
    /// A backend's API key, by the backend's URL.
    ApiKey,
    /// A model provider's key, by the provider.
    ProviderKey,
}

#[derive(Default, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
struct Index {
    format_version: Version,
    secrets: BTreeMap<Purpose, BTreeMap<String, SecretHandle>>,
}

pub struct Secrets {
    state: Folder,
    secret_store: SecretStore,
}

impl Secrets {
    pub fn new(state: &Folder, secret_store: SecretStore) -> Self {
        Self {
            state: state.clone(),
            secret_store,
        }
    }

    pub fn names(&self, purpose: Purpose) -> Result<Vec<String>> {
        Ok(self.handles(purpose)?.into_keys().collect())
    }

    pub fn get(
        &self,
        purpose: Purpose,
        name: &str,
        terminal: &dyn Terminal,
    ) -> Result<Option<Secret>> {
        let Some(handle) = self.handles(purpose)?.remove(name) else {
            return Ok(None);
        };
        let what = format!("the stored key for {name}");
        let bytes = self.secret_store.get(handle, &what, terminal)?;
        let Ok(text) = std::str::from_utf8(&bytes) else {
            let cause = format!("what is stored for {name} is not text");
            return Err(self.state.damaged(INDEX, cause));
        };
        Ok(Some(Secret::new(text)))
    }

    pub fn put(
        &self,
        purpose: Purpose,
        name: &str,
        secret: &Secret,
        terminal: &dyn Terminal,
    ) -> Result<()> {
        // An index that cannot be read stops this before anything is stored.
        self.handles(purpose)?;
        let bytes = secret.reveal().as_bytes();
        let handle = self.secret_store.put(bytes, None, terminal)?;
        let replaced = self.state.update_json(INDEX, |index: &mut Index| {
            let handles = index.secrets.entry(purpose).or_default();
            Ok(handles.insert(name.to_owned(), handle))
        })?;
        if let Some(replaced) = replaced {
            self.secret_store.discard(replaced, terminal);
        }
        Ok(())
    }

    /// Removes the one with this name, or all for that purpose. Returns their names.
    pub fn remove(
        &self,
        purpose: Purpose,
        name: Option<&str>,
        terminal: &dyn Terminal,
    ) -> Result<Vec<String>> {
        let removed = self.state.update_json(INDEX, |index: &mut Index| {
            let handles = index.secrets.entry(purpose).or_default();
            let matching = handles.extract_if(.., |known, _| name.is_none_or(|name| name == known));
            Ok(matching.collect::<Vec<_>>())
        })?;
        let mut names = Vec::new();
        for (name, handle) in removed {
            self.secret_store.discard(handle, terminal);
            names.push(name);
        }
        Ok(names)
    }

    fn handles(&self, purpose: Purpose) -> Result<BTreeMap<String, SecretHandle>> {
        let mut index: Index = self.state.read_json(INDEX)?.unwrap_or_default();
        Ok(index.secrets.remove(&purpose).unwrap_or_default())
    }
}
