//! What outlives one request: the stores, and whatever can be reused without going stale.
//!
//! | Shared | Why it cannot go stale |
//! |---|---|
//! | The parsed config, the chain table, the apps | Their files are read for each request |
//! | HTTP clients and their connections | They hold no answers |
//!
//! What a server has said is never shared: a node's chain id, which endpoints have failed, and an
//! API's replies all live in one request's `Networks`. A node can be restarted on another chain
//! between two requests, and the second must notice.

mod parse_cache;
mod runtime;

use std::sync::{Arc, OnceLock};

use self::parse_cache::ParseCache;
use self::runtime::LazyRuntime;
pub use self::runtime::{Lifetime, THREAD_STACK, block_on_new_runtime};
use crate::chain::{Chains, HttpClients};
use crate::protocol::Apps;
use crate::protocols::registry;
use crate::store::{
    Cache, Config, Folder, IdempotencyKeys, Journal, ManifestTexts, Permissions, Sessions,
};
use crate::types::{Result, Secret};
use crate::wallet::{SecretStore, Secrets, Vault};

/// Shared by `Arc`, also between threads. It reads no file and starts no thread until a task
/// needs one.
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
    pub(super) idempotency_keys: IdempotencyKeys,

    config: ParseCache<String, LoadedConfig>,
    apps: ParseCache<ManifestTexts, Apps>,
    pub(super) http_clients: HttpClients,
    /// A connection works only while the runtime that opened it runs, so the two live together.
    pub(super) runtime: LazyRuntime,
}

impl Engine {
    pub fn new(
        state: Folder,
        config_folder: Folder,
        passphrase: Option<Secret>,
        use_keyring: bool,
        lifetime: Lifetime,
    ) -> Self {
        let secret_store = SecretStore::new(&state, passphrase.clone(), use_keyring);
        Self {
            sessions: Sessions::new(&state),
            journal: Journal::new(&state),
            vault: Vault::new(&state, secret_store.clone()),
            secrets: Secrets::new(&state, secret_store),
            permissions: Permissions::new(&state),
            cache: Cache::new(&state),
            idempotency_keys: IdempotencyKeys::new(&state),
            config: ParseCache::new("config"),
            apps: ParseCache::new("apps"),
            http_clients: HttpClients::default(),
            runtime: LazyRuntime::new(lifetime),
            state,
            config_folder,
            passphrase,
        }
    }

    /// The config as it is on disk at this moment.
    pub(super) fn current_config(&self) -> Result<Arc<LoadedConfig>> {
        let text = Config::read_text(&self.config_folder)?;
        self.config.try_get(text, |text| {
            Ok(LoadedConfig {
                config: Config::parse(&self.config_folder, text)?,
                chains: OnceLock::new(),
            })
        })
    }

    /// The apps as their manifests are on disk at this moment.
    pub(super) fn current_apps(&self) -> Arc<Apps> {
        let texts = ManifestTexts::read(&self.config_folder);
        self.apps.get(texts, ManifestTexts::parse)
    }
}

/// One version of `config.toml`, and the chain table that follows from it.
pub(super) struct LoadedConfig {
    pub config: Config,
    chains: OnceLock<Chains>,
}

impl LoadedConfig {
    pub fn chains(&self) -> Result<&Chains> {
        get_or_try_init(&self.chains, || registry().chains(&self.config.tables))
    }
}

/// Stands in for `OnceLock::get_or_try_init`, which is not stable. A failure is not kept.
pub(super) fn get_or_try_init<T>(
    cell: &OnceLock<T>,
    init: impl FnOnce() -> Result<T>,
) -> Result<&T> {
    if let Some(value) = cell.get() {
        return Ok(value);
    }
    let value = init()?;
    Ok(cell.get_or_init(|| value))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn engine_in(folder: &tempfile::TempDir) -> Engine {
        let folder = Folder::new(folder.path());
        Engine::new(folder.clone(), folder, None, false, Lifetime::ManyRequests)
    }

    #[test]
    fn the_config_is_parsed_again_only_when_its_text_changes() {
        let folder = tempfile::tempdir().unwrap();
        let engine = engine_in(&folder);
        let write = |text| {
            engine
                .config_folder
                .write_text("config.toml", text)
                .unwrap()
        };

        write("default_app = 'one'");
        let first = engine.current_config().unwrap();
        assert!(Arc::ptr_eq(&first, &engine.current_config().unwrap()));

        // Of the same size, and perhaps within one tick of the file system's clock.
        write("default_app = 'two'");
        let second = engine.current_config().unwrap();
        assert_eq!(second.config.default_app.as_deref(), Some("two"));

        write("default_app = ");
        assert!(engine.current_config().is_err());
    }

    #[test]
    fn the_apps_are_parsed_again_only_when_a_manifest_changes() {
        let folder = tempfile::tempdir().unwrap();
        let engine = engine_in(&folder);
        let manifests = engine.config_folder.child("apps");

        let first = engine.current_apps();
        assert!(Arc::ptr_eq(&first, &engine.current_apps()));

        manifests.write_text("mine.toml", "").unwrap();
        assert!(engine.current_apps().has("mine"));

        manifests.remove("mine.toml").unwrap();
        assert!(!engine.current_apps().has("mine"));
    }
}
