//! What a running server is made of, and its heartbeat.

use std::collections::{BTreeMap, BTreeSet};
use std::net::SocketAddr;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};

use alloy::primitives::keccak256;
use axum::http::StatusCode;
use tokio::runtime::Handle;
use uuid::Uuid;

use super::conversation::Conversation;
use super::database::{Database, StoredLease};
use super::reply::{HttpError, HttpResult};
use super::secret_store::DatabaseSecrets;
use super::turn_registry::TurnRegistry;
use crate::chain::Networks;
use crate::protocol::Apps;
use crate::store::Folder;
use crate::types::{Result, Secret};

const CUT_OFF: &str = "The turn was cut off, and nothing was queued. Send the message again.";

pub struct Options {
    pub listen: SocketAddr,
    pub folder: Folder,
    pub database_url: Option<Secret>,
    pub master_secret: Option<Secret>,
    pub api_keys: Vec<Secret>,
    pub default_model: String,
    /// The language models on offer, each with the operator's key.
    pub models: BTreeMap<String, Option<Secret>>,
    pub etherscan_key: Option<Secret>,
    pub apps: Apps,
    /// For a client that names none.
    pub chain_id: Option<u64>,
    pub max_turns: usize,
    pub max_rate: u32,
}

pub struct Server {
    pub id: Uuid,
    pub options: Options,
    pub networks: Networks,
    pub database: Database,
    pub secrets: DatabaseSecrets,
    pub turns: TurnRegistry,
    /// Turns run apart from requests, so that a heavy simulation holds up no poll and no heartbeat.
    pub workers: Handle,
    /// One for each API key.
    owners: BTreeSet<String>,
    is_closing: AtomicBool,
}

/// Sessions and secrets belong to an owner: the hash of an API key. Keys themselves are never
/// compared or stored.
pub fn owner_of(key: &[u8]) -> String {
    alloy::hex::encode(keccak256(key))
}

impl Server {
    pub async fn open(options: Options, networks: Networks, workers: Handle) -> Result<Self> {
        let folder = &options.folder;
        let database = Database::open(options.database_url.as_ref(), folder).await?;
        let master_secret = options.master_secret.as_ref();
        let secrets = DatabaseSecrets::open(database.pool.clone(), master_secret, folder)?;
        let keys = options.api_keys.iter();
        let owners = keys.map(|key| owner_of(key.reveal().as_bytes())).collect();
        Ok(Self {
            id: Uuid::new_v4(),
            options,
            networks,
            database,
            secrets,
            turns: TurnRegistry::default(),
            workers,
            owners,
            is_closing: AtomicBool::new(false),
        })
    }

    pub fn key_count(&self) -> usize {
        self.owners.len()
    }

    pub fn has_key(&self, key: &[u8]) -> bool {
        self.owners.contains(&owner_of(key))
    }

    /// Taking a key away also closes its sessions, and a server without keys opens none that had
    /// one.
    pub fn serves(&self, owner: &str) -> bool {
        if self.owners.is_empty() {
            owner.is_empty()
        } else {
            self.owners.contains(owner)
        }
    }

    pub fn begin_closing(&self) {
        self.is_closing.store(true, SeqCst);
    }

    pub fn require_open(&self) -> HttpResult<()> {
        if self.is_closing.load(SeqCst) {
            let cause = "this server is shutting down";
            return Err(HttpError::new(StatusCode::SERVICE_UNAVAILABLE, cause));
        }
        Ok(())
    }

    /// Says that this server is alive, ends the turns that nobody runs, and stops its own turns
    /// that were ended elsewhere.
    pub async fn heartbeat(&self) -> HttpResult<()> {
        self.turns.forget_closed_streams();
        self.database.mark_alive(self.id).await?;
        // Taken before the leases are read, so that a turn that begins meanwhile is left alone.
        let mut without_lease = self.turns.begun_leases();
        for stored in self.database.own_and_orphaned_leases(self.id).await? {
            without_lease.remove(&stored.lease_id);
            if !self.turns.is_running(stored.lease_id) {
                // A conversation that is deleted or damaged must not hold up the others.
                let _ = self.cut_off(stored).await;
            }
        }
        for lease_id in without_lease {
            self.turns.stop(lease_id);
        }
        Ok(())
    }

    async fn cut_off(&self, stored: StoredLease) -> HttpResult<()> {
        let abandon = |conversation: &mut Conversation| {
            if conversation.is_leased_as(stored.lease_id) {
                conversation.abandon_turn(CUT_OFF);
            }
            Ok(())
        };
        self.database.update(stored.session, None, abandon).await?;
        Ok(())
    }
}
