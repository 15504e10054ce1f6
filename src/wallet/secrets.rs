//! Secrets other than wallets: `secrets.json` has their names, and where each rests.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::SecretStore;
use super::secret_store::Ticket;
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
    secrets: BTreeMap<Purpose, BTreeMap<String, Ticket>>,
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
        Ok(self.tickets(purpose)?.into_keys().collect())
    }

    pub fn get(
        &self,
        purpose: Purpose,
        name: &str,
        terminal: &dyn Terminal,
    ) -> Result<Option<Secret>> {
        let open = |ticket: &Ticket| {
            let bytes =
                self.secret_store
                    .get(*ticket, &format!("the stored key for {name}"), terminal)?;
            std::str::from_utf8(&bytes).map(Secret::new).map_err(|_| {
                self.state
                    .damaged(INDEX, format!("what is stored for {name} is not text"))
            })
        };
        self.tickets(purpose)?.get(name).map(open).transpose()
    }

    pub fn put(
        &self,
        purpose: Purpose,
        name: &str,
        secret: &Secret,
        terminal: &dyn Terminal,
    ) -> Result<()> {
        self.tickets(purpose)?;
        let ticket = self
            .secret_store
            .put(secret.reveal().as_bytes(), None, terminal)?;
        let earlier = self.state.update_json(INDEX, |index: &mut Index| {
            Ok(index
                .secrets
                .entry(purpose)
                .or_default()
                .insert(name.to_owned(), ticket))
        })?;
        earlier
            .into_iter()
            .for_each(|earlier| self.secret_store.discard(earlier, terminal));
        Ok(())
    }

    /// Removes the one with this name, or all for that purpose. Returns their names.
    pub fn remove(
        &self,
        purpose: Purpose,
        name: Option<&str>,
        terminal: &dyn Terminal,
    ) -> Result<Vec<String>> {
        let removed: Vec<(String, Ticket)> =
            self.state.update_json(INDEX, |index: &mut Index| {
                Ok(index
                    .secrets
                    .entry(purpose)
                    .or_default()
                    .extract_if(.., |known, _| name.is_none_or(|name| name == known))
                    .collect())
            })?;
        removed
            .iter()
            .for_each(|(_, ticket)| self.secret_store.discard(*ticket, terminal));
        Ok(removed.into_iter().map(|(name, _)| name).collect())
    }

    fn tickets(&self, purpose: Purpose) -> Result<BTreeMap<String, Ticket>> {
        Ok(self
            .state
            .read_json::<Index>(INDEX)?
            .unwrap_or_default()
            .secrets
            .remove(&purpose)
            .unwrap_or_default())
    }
}
