//! What all tasks share: the folders, and the stores in them.

use std::sync::OnceLock;

use crate::protocol::Apps;
use crate::store::{Cache, Config, Folder, Journal, Permissions, Sessions};
use crate::types::Secret;
use crate::wallet::{SecretStore, Secrets, Vault};

pub struct Engine {
    pub state: Folder,
    pub config_folder: Folder,
    pub passphrase: Option<Secret>,
    pub sessions: Sessions,
    pub journal: Journal,
    pub vault: Vault,
    pub secrets: Secrets,
    pub permissions: Permissions,
    pub cache: Cache,
    /// Loaded on first use, so that a local command pays nothing for them.
    pub(super) config: OnceLock<Config>,
    pub(super) apps: OnceLock<Apps>,
}

impl Engine {
    pub fn new(
        state: Folder,
        config_folder: Folder,
        passphrase: Option<Secret>,
        use_keyring: bool,
    ) -> Self {
        let secret_store = SecretStore::new(&state, passphrase.clone(), use_keyring);
        Self {
            sessions: Sessions::new(&state),
            journal: Journal::new(&state),
            vault: Vault::new(&state, secret_store.clone()),
            secrets: Secrets::new(&state, secret_store),
            permissions: Permissions::new(&state),
            cache: Cache::new(&state),
            config: OnceLock::new(),
            apps: OnceLock::new(),
            state,
            config_folder,
            passphrase,
        }
    }
}
